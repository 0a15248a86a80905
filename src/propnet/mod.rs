//! The propositional network: a game's circuit, laid out for its evaluators.
//!
//! [`phases`] splits the circuit by turn. [`incremental`] runs it for one state at a time, and [`lanes`] for
//! playouts. Building may be declined; a circuit that was built cannot fail.

mod catalog;
mod incremental;
mod lanes;
mod phases;
mod sample;
mod stats;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use catalog::Catalog;
pub(crate) use incremental::Incremental;
pub(crate) use lanes::{GoalFinder, LaneStates, Lanes, MAX_LANES, NO_MOVE, Starts, Width};
pub(crate) use stats::{BuildStage, CircuitStats};

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::circuit::Circuit;
use crate::circuit::optimise::{self, Pass};
use crate::compile::Program;
use crate::ground;
use crate::primitives::GameId;
use crate::term::Terms;
use incremental::{Nets, TransitionNet};
use lanes::LaneCode;
use phases::Phases;
use sample::Sample;

/// What an incremental step costs in the lanes' unit, a vector operation: once, and for each count that it adjusts.
const STEP_COST: usize = 300;
const COUNT_COST: usize = 4;

/// Immutable, and shared by all threads.
#[derive(Debug)]
pub(crate) struct Propnet {
    pub(crate) catalog: Arc<Catalog>,
    /// The circuit as it was grounded, after each pass, and in each phase.
    pub(crate) stats: Vec<CircuitStats>,
    /// About how many single steps take as long as one pass of the lanes.
    steps_per_pass: f64,
    nets: Arc<Nets>,
    lanes: Arc<LaneCode>,
}

impl Propnet {
    /// Builds a game's propnet. Also returns the store that the catalog's terms are in.
    pub(crate) fn new(
        game: GameId,
        program: &Arc<Program>,
        limits: &Limits,
        passes: &[Pass],
        budget: &mut Budget,
    ) -> Result<(Self, Terms)> {
        let (mut circuit, propositions, terms) = ground::ground(program, limits, budget)?;
        let catalog = Arc::new(Catalog::new(game, propositions, program, &terms));
        let mut stats = vec![CircuitStats::of(&circuit, BuildStage::Grounded)];
        let stage = tracing::info_span!("optimise").entered();
        for &(name, pass) in passes {
            budget.check()?;
            circuit = pass(&circuit);
            stats.push(CircuitStats::of(&circuit, BuildStage::Pass(name)));
        }
        drop(stage);

        let _stage = tracing::info_span!("lay out").entered();
        budget.check()?;
        let general = TransitionNet::new(&circuit, std::slice::from_ref(&circuit));
        budget.check()?;
        let sample = Sample::play(&general, &catalog, budget.time_left() / 100)?;
        let phases = Phases::find(&circuit, &sample.transitions());
        let by_phase = specialise(&circuit, &phases, passes, budget).unwrap_or_default();
        for (phase, circuit) in by_phase.iter().enumerate() {
            let fluents = phases.values(phase).filter(|&(_, value)| value);
            let fluents = fluents.map(|(fluent, _)| catalog.propositions.fluents[fluent]);
            stats.push(CircuitStats::of(circuit, BuildStage::Phase(fluents.collect())));
        }
        let lanes = Arc::new(LaneCode::new(catalog.clone(), &circuit, &phases, &by_phase));
        let mut work = sample.work(&general, |_| 0);
        let phased_net =
            (!by_phase.is_empty()).then(|| TransitionNet::new(&circuit, &by_phase)).filter(|net| {
                let phased_work = sample.work(net, |state| phases.of(state).unwrap_or(0));
                work = work.min(phased_work);
                work == phased_work
            });
        let steps_per_pass = lanes.typical_cost() as f64 / (STEP_COST + COUNT_COST * work) as f64;
        let phased_net = phased_net.map(|net| (phases, net));
        let nets = Arc::new(Nets::new(&circuit, &catalog.propositions, general, phased_net));
        Ok((Self { catalog, stats, steps_per_pass, nets, lanes }, terms))
    }

    /// About how many times faster a batch of playouts is on the lanes than one by one.
    pub(crate) fn gain_of_lanes(&self, playouts: u64) -> f64 {
        if self.catalog.propositions.omits_goals {
            return 0.0;
        }
        // A batch lasts as long as its longest match, so about a third of the lanes stand idle.
        playouts.min(MAX_LANES as u64) as f64 / (1.5 * self.steps_per_pass.max(1.0))
    }

    /// A new evaluator, in the initial state.
    pub(crate) fn incremental(&self) -> Incremental {
        Incremental::new(self.nets.clone(), self.catalog.initial_state())
    }

    pub(crate) fn lanes(&self) -> Lanes {
        Lanes::new(self.lanes.clone())
    }

    pub(crate) fn lane_states(&self) -> LaneStates {
        LaneStates::new(self.lanes.clone())
    }
}

/// A circuit for each phase. They are optional, so there are none if they would use a third of the time left.
fn specialise(circuit: &Circuit, phases: &Phases, passes: &[Pass], budget: &Budget) -> Option<Vec<Circuit>> {
    let reserve = budget.time_left() / 3 * 2;
    let mut playing_only = circuit.clone();
    playing_only.outputs.goals.clear();
    playing_only.outputs.sees.clear();
    let for_phase = |phase| {
        let assumed = optimise::assume(&playing_only, &phases.values(phase).collect::<Vec<_>>());
        passes
            .iter()
            .try_fold(assumed, |circuit, (_, pass)| (budget.time_left() > reserve).then(|| pass(&circuit)))
    };
    (0..phases.len()).map(for_phase).collect()
}
