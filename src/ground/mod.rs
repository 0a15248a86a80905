//! Rules to a circuit, in three steps.
//!
//! [`reach`] finds every atom that can ever hold, bottom-up. [`expand`] then works top-down from the game's
//! questions and writes each atom as a formula over those, and [`untangle`] cuts the formulas' cycles.
//! Relations that never change are left to the prover, so they may be infinite.

mod atoms;
mod decompose;
mod expand;
mod join;
mod oracle;
mod reach;
mod relax;
mod survey;
mod untangle;

use std::sync::Arc;
use std::time::Duration;

use crate::base::budget::{Budget, Exhausted};
use crate::base::cancel::CancelToken;
use crate::base::diagnostic::Diagnostic;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::{Limit, Limits};
use crate::circuit::Circuit;
use crate::circuit::propositions::Propositions;
use crate::compile::{ClauseId, Program};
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
    let reached = tracing::info_span!("reach").in_scope(|| reach::reach(&mut atoms));
    if tracing::enabled!(tracing::Level::DEBUG) {
        survey::log_largest_views(&atoms);
    }
    reached?;
    let _stage = tracing::info_span!("ground").entered();
    let mut legend = survey::legend(&mut atoms)?;
    let (formulas, outputs) = expand::expand(&mut atoms, &legend)?;
    let circuit = untangle::untangle(&formulas, &outputs, &legend, atoms.budget)?;
    let vocabulary = legend.move_to_new_store(program, atoms.terms());
    Ok((circuit, legend, vocabulary))
}

/// The refusal of a clause that may be reached with a variable unbound. The prover can tell if it ever is.
fn unbound(program: &Program, clause: ClauseId) -> Error {
    let message = "the propnet cannot ground this rule, since nothing binds one of its variables";
    let diagnostic = Diagnostic::error("unbound-variable", message, &program.source, program.span_of(clause));
    Error::diagnosed(ErrorKind::Unsupported, vec![diagnostic])
}
