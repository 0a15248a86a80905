//! Grounding: from clauses to a circuit, in three steps.
//!
//! 1. [`reachability`] finds every atom that can ever hold, by semi-naive evaluation of the delete relaxation.
//! 2. [`instantiate`] works top-down from the game's questions and writes each atom as a formula over those.
//! 3. [`break_cycles`] cuts the formulas' cycles at loop nodes.
//!
//! Static relations are left to the prover, so they may be infinite.

mod atoms;
mod break_cycles;
mod decompose;
mod instantiate;
mod join;
mod propositions;
mod reachability;
mod relax;
mod static_relations;

use std::sync::Arc;
use std::time::Duration;

use crate::base::budget::{Budget, Exhausted};
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::circuit::Circuit;
use crate::circuit::propositions::Propositions;
use crate::compile::Program;
use crate::term::Terms;
use atoms::Atoms;

/// The budget for grounding a game and laying out its circuit.
pub(crate) fn budget(limits: &Limits, time: Duration, cancel: &CancelToken) -> Budget {
    let refusal = |exhausted| match exhausted {
        Exhausted::Work(work) => Error::limit(Limit::PropnetTime, format!("it needs over {work} steps")),
        Exhausted::Time(time) => Error::limit(Limit::PropnetTime, format!("it needs over {time:.2?}")),
        Exhausted::Memory(bytes) => {
            Error::limit(Limit::PropnetMemory, format!("it needs over {} MiB", bytes >> 20))
        }
    };
    Budget::new(cancel, refusal).with_time(time).with_memory(limits.propnet_memory)
}

/// Returns the circuit, what its inputs and outputs stand for, and the store that those terms are in.
pub(crate) fn ground(
    program: &Arc<Program>,
    limits: &Limits,
    budget: &mut Budget,
) -> Result<(Circuit, Propositions, Terms)> {
    let mut atoms = Atoms::new(program, limits, budget);
    let reached = tracing::info_span!("reach").in_scope(|| reachability::find_reachable_atoms(&mut atoms));
    if tracing::enabled!(tracing::Level::DEBUG) {
        atoms::log_largest_views(&atoms);
    }
    reached?;
    let _stage = tracing::info_span!("ground").entered();
    let mut propositions = propositions::collect(&mut atoms)?;
    let (formulas, outputs) = instantiate::instantiate_rules(&mut atoms, &propositions)?;
    let circuit = break_cycles::break_cycles(&formulas, &outputs, &propositions, atoms.budget)?;
    let terms = propositions.move_to_new_store(program, atoms.terms());
    Ok((circuit, propositions, terms))
}
