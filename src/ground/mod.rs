//! Grounding: from clauses to a circuit, in three steps.
//!
//! 1. [`reachability`] finds every atom that can ever hold, by semi-naive evaluation of the delete relaxation.
//! 2. [`instantiate`] works top-down from the game's questions and writes each atom as a formula over those.
//! 3. [`break_cycles`] cuts the formulas' cycles at loop nodes.
//!
//! If arithmetic leaves the fluents without an end, step 1 stops early, and [`frontier`] proves that this was far enough.
//!
//! Static relations are left to the prover, so they may be infinite. So are `goal` and `sees`, if they cost too much.
//!
//! Every decision here depends on counted work and never on a clock. The fluents and the moves depend on no
//! decision at all, since every [`Demand`] gives the same ones.

mod atoms;
mod break_cycles;
mod budget;
mod decompose;
mod demand;
mod final_fluents;
mod frontier;
mod instantiate;
mod join;
mod propositions;
mod prover;
mod reachability;
mod relax;
mod rule_plan;
mod view;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use budget::budget;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::circuit::propositions::{ByRole, Propositions};
use crate::circuit::{Circuit, Outputs, Wire};
use crate::compile::{Program, RelationId};
use crate::term::Terms;
use atoms::Atoms;
use budget::{charge_for_layout, lower_work_limit, work_in};
use demand::Demand;
use frontier::Frontier;
use instantiate::{Formulas, Instantiator};
use reachability::Reachability;

/// A game whose relaxation takes less work than this is not worth the extra rules of demand on bound calls.
const SMALL_GAME: Duration = Duration::from_millis(100);

/// How many rounds of arithmetic the first attempt follows.
const FIRST_GENERATIONS: usize = 8;

/// A game as a circuit.
pub(crate) struct Grounded {
    pub(crate) circuit: Circuit,
    /// What the circuit's inputs and outputs stand for.
    pub(crate) propositions: Propositions,
    /// The store that those terms are in.
    pub(crate) terms: Terms,
}

impl Grounded {
    /// Puts the propositions in a store that has started as a clone of the program's.
    pub(crate) fn move_terms(&mut self, program: &Program, store: &mut Terms) {
        self.propositions.move_terms(program, &self.terms, store);
        self.terms = store.clone();
    }
}

pub(crate) fn ground(program: &Arc<Program>, limits: &Limits, budget: &mut Budget) -> Result<Grounded> {
    let mut generations = FIRST_GENERATIONS;
    let (mut circuit, mut propositions, terms) = loop {
        let Instantiated { formulas, outputs, mut propositions, terms, frontier } =
            ground_formulas(program, limits, budget, generations)?;
        // Only the formulas outlive the first two steps.
        budget.check_memory(formulas.memory())?;
        let circuit = break_cycles::break_cycles(&formulas, &outputs, &propositions, budget)?;
        if let Some(cubes) = frontier.cubes_within(&circuit, &propositions.initial, budget)? {
            propositions.exact_in = cubes;
            break (circuit, propositions, terms);
        }
        generations *= 4;
    };
    if let Err(error) = charge_for_layout(budget, &circuit) {
        if error.is_transient() {
            return Err(error);
        }
        circuit.outputs.goals.clear();
        circuit.outputs.sees.clear();
        propositions.omit_goals_and_percepts();
        charge_for_layout(budget, &circuit)?;
    }
    tracing::debug!(work = budget.spent(), propositions.omits_goals, propositions.omits_percepts);
    Ok(Grounded { circuit, propositions, terms })
}

/// The result of the first two steps.
struct Instantiated {
    formulas: Formulas,
    outputs: Outputs,
    propositions: Propositions,
    terms: Terms,
    frontier: Frontier,
}

/// Demand on bound calls can shrink the relaxation by orders of magnitude, but it can also enlarge it, even without
/// end, and the rules alone do not tell which. So this tries without it briefly, then with it, then without it again.
fn ground_formulas(
    program: &Arc<Program>,
    limits: &Limits,
    budget: &mut Budget,
    generations: usize,
) -> Result<Instantiated> {
    let required = Demand::required(program);
    let bound_calls = Demand::of_bound_calls(program, budget)?;
    if !bound_calls.is_same_as(&required) {
        let optional = [program.keywords.sees, program.keywords.goal];
        let attempts = [
            (&required, work_in(SMALL_GAME).min(budget.work_left() / 2), &optional[..]),
            (&bound_calls, budget.work_left() / 2, &[]),
        ];
        for (demand, work, also) in attempts {
            let max_work = lower_work_limit(budget, work);
            match reach(program, limits, budget, demand, generations, also) {
                Ok(mut reachability) => {
                    reachability.atoms().budget.set_max_work(max_work);
                    return instantiate(reachability);
                }
                Err(error) if error.is_transient() => return Err(error),
                Err(_) => budget.set_max_work(max_work),
            }
        }
    }
    instantiate(reach(program, limits, budget, &required, generations, &[])?)
}

/// Starts afresh, and finds the atoms of the transitions and of the questions in `also`.
fn reach<'a>(
    program: &'a Arc<Program>,
    limits: &'a Limits,
    budget: &'a mut Budget,
    demand: &Demand,
    generations: usize,
    also: &[RelationId],
) -> Result<Reachability<'a>> {
    let _stage = tracing::info_span!("reach").entered();
    budget.release_memory();
    let mut reachability =
        Reachability::of_transitions(Atoms::new(program, limits, budget), demand, generations)?;
    reachability.reach(also)?;
    tracing::debug!(reached = reachability.atoms().budget.spent());
    Ok(reachability)
}

fn instantiate(mut reachability: Reachability) -> Result<Instantiated> {
    let _stage = tracing::info_span!("ground").entered();
    let initial = reachability.initial_fluents().to_vec();
    let frontier = reachability.frontier().to_vec();
    let atoms = reachability.atoms();
    let program = atoms.program;
    let mut propositions = propositions::of_transitions(atoms, &initial)?;
    let frontier = Frontier::new(program, atoms.terms(), &propositions, &frontier);
    let mut instantiator = Instantiator::new(atoms, &propositions);
    let mut outputs = instantiator.transitions(atoms, &propositions)?;
    if let Some(percepts) = try_question(&mut reachability, &mut instantiator, program.keywords.sees)? {
        (propositions.percepts, outputs.sees) = percepts;
        propositions.omits_percepts = false;
    }
    if let Some(goals) = try_question(&mut reachability, &mut instantiator, program.keywords.goal)? {
        (propositions.goals, outputs.goals) = goals;
        propositions.omits_goals = false;
    }
    reachability.atoms().log_costs();
    // A new store leaves the grounder's atoms behind.
    let mut terms = program.terms.clone();
    propositions.move_terms(program, reachability.atoms().terms(), &mut terms);
    Ok(Instantiated { formulas: instantiator.into_formulas(), outputs, propositions, terms, frontier })
}

/// Grounds `goal` or `sees`. Returns `None` if it cannot be grounded, or would take over a quarter of the time limit
/// or two thirds of the work that is left.
fn try_question(
    reachability: &mut Reachability,
    instantiator: &mut Instantiator,
    question: RelationId,
) -> Result<Option<(ByRole, Vec<Wire>)>> {
    let atoms = reachability.atoms();
    let work = work_in(atoms.limits.propnet_time / 4).min(atoms.budget.work_left() / 3 * 2);
    let max_work = lower_work_limit(atoms.budget, work);
    let result = reachability.reach(&[question]).and_then(|()| {
        let atoms = reachability.atoms();
        let list = propositions::by_role(atoms, question)?;
        instantiator.question(atoms, question, &list).map(|wires| (list, wires))
    });
    let atoms = reachability.atoms();
    atoms.budget.set_max_work(max_work);
    match result {
        Err(error) if error.is_transient() => Err(error),
        Err(error) => {
            tracing::info!(omitted = atoms.program.relation_name(question), reason = error.message());
            Ok(None)
        }
        Ok(grounded) => Ok(Some(grounded)),
    }
}
