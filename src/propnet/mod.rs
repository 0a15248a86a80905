//! The propositional network: a game's circuit, laid out for its evaluators.
//!
//! [`phases`] splits the circuit by turn. For one state at a time, the [`Evaluator`] runs it as [`bitboard`] code or
//! [`incremental`]ly, whichever costs less; for many at once there are the [`lanes`]. Building may be declined; a
//! circuit that was built cannot fail.

mod bitboard;
mod build;
mod catalog;
mod evaluator;
mod incremental;
mod lanes;
mod layout;
mod legal;
mod matrix;
mod phases;
mod sample;
mod stats;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use catalog::Catalog;
pub(crate) use evaluator::{Evaluator, LegalBits};
pub(crate) use lanes::{GoalFinder, LaneStates, Lanes, MAX_LANES, NO_MOVE, Starts, Width};
pub(crate) use matrix::BitMatrix;
pub(crate) use stats::{BuildStage, CircuitStats};

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::circuit::Circuit;
use crate::circuit::optimise::Pass;
use crate::codegen::cpu::Isa;
use crate::codegen::jit_isa;
use crate::compile::Program;
use crate::ground::Grounded;
use crate::primitives::GameId;
use bitboard::Planes;
use build::Circuits;
use evaluator::Plan;
use lanes::LaneCode;
use legal::RowLoops;

// What things cost, in the units of `Propnet::step_cost`. `benches/costs.py` fits them.
/// A step, beside its evaluation.
const STEP_COST: usize = 135;
/// An op of the lanes.
const VECTOR_OP_COST: f64 = 1.13;

/// A batch lasts as long as its longest match, so about a third of the lanes stand idle.
const BUSY_SHARE: f64 = 2.0 / 3.0;

/// How a circuit is run for one state at a time. Not a stable option: tests use it to reach each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Evaluation {
    /// Whichever should be the fastest.
    #[default]
    Auto,
    /// By propagating changes.
    Incremental,
    /// As bitboard code, by the portable interpreter.
    Interpreted,
    /// As bitboard code, compiled for the processor.
    Native,
}

impl Evaluation {
    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::Auto | Self::Incremental => "incremental",
            Self::Interpreted => "bitboards, interpreted",
            Self::Native => "bitboards, in machine code",
        }
    }
}

/// How to build a propnet. None of it changes an answer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings<'a> {
    pub(crate) passes: &'a [Pass],
    pub(crate) evaluation: Evaluation,
    /// About how many states the job will ask about one at a time.
    pub(crate) single_steps: u64,
}

/// Immutable, and shared by all threads.
#[derive(Debug)]
pub(crate) struct Propnet {
    pub(crate) catalog: Arc<Catalog>,
    /// The optimised circuit, for proofs about it.
    pub(crate) circuit: Circuit,
    /// The circuit as it was grounded, after each pass, and in each phase.
    pub(crate) stats: Vec<CircuitStats>,
    /// Never [`Evaluation::Auto`].
    pub(crate) evaluation: Evaluation,
    plan: Plan,
    row_loops: RowLoops,
    step_cost: usize,
    /// About what one step takes on all of the lanes.
    pass_cost: f64,
    lanes: Arc<LaneCode>,
}

impl Propnet {
    pub(crate) fn new(
        game: GameId,
        program: &Program,
        grounded: Grounded,
        settings: Settings,
        budget: &mut Budget,
    ) -> Result<Self> {
        let Grounded { circuit, propositions, terms } = grounded;
        let mut catalog = Arc::new(Catalog::new(game, propositions, program, &terms));
        let (circuits, incremental) = Circuits::new(circuit, &catalog, settings.passes, budget)?;

        let planes =
            || Planes::new(&catalog.propositions, circuits.phases.fluents(), &terms, &program.symbols);
        let chosen = circuits.choose(incremental, settings, jit_isa(), planes, budget)?;
        if let Some(layout) = chosen.layout {
            catalog = Arc::new(Arc::unwrap_or_clone(catalog).with_layout(layout));
        }

        let isa = if settings.evaluation == Evaluation::Interpreted { Isa::Portable } else { Isa::host() };
        let lanes = LaneCode::new(catalog.clone(), &circuits.optimised, &circuits.phases, &circuits.by_phase);
        tracing::debug!(lanes = lanes.typical_cost(), "ops a pass");
        Ok(Self {
            catalog,
            row_loops: RowLoops::new(isa, circuits.sample.typical_moves()),
            circuit: circuits.optimised,
            stats: circuits.stats,
            evaluation: chosen.evaluation,
            plan: chosen.plan,
            step_cost: STEP_COST + chosen.cost,
            pass_cost: VECTOR_OP_COST * lanes.typical_cost() as f64,
            lanes: Arc::new(lanes),
        })
    }

    /// About what a step takes for one state at a time, in ops of bitboard code on the general registers of x86-64.
    pub(crate) fn step_cost(&self) -> f64 {
        self.step_cost as f64
    }

    /// The same for a step of one playout, in a batch of so many on the lanes.
    pub(crate) fn lanes_cost(&self, playouts: u64) -> f64 {
        if self.catalog.propositions.omits_goals {
            return f64::INFINITY;
        }
        // The costs were fitted on x86-64. A pass on NEON takes about what one on AVX2 does, for half as many lanes.
        let lanes = if Width::widest() == Width::Neon { MAX_LANES / 2 } else { MAX_LANES };
        let busy_lanes = playouts.min(lanes as u64) as f64 * BUSY_SHARE;
        self.pass_cost.max(self.step_cost()) / busy_lanes
    }

    /// The less of those two.
    pub(crate) fn playout_cost(&self, playouts: u64) -> f64 {
        if playouts > 1 { self.step_cost().min(self.lanes_cost(playouts)) } else { self.step_cost() }
    }

    /// A new evaluator, in the initial state.
    pub(crate) fn evaluator(&self) -> Evaluator {
        Evaluator::new(&self.catalog, &self.plan, self.row_loops)
    }

    pub(crate) fn lanes(&self) -> Lanes {
        Lanes::new(self.lanes.clone())
    }

    pub(crate) fn lane_states(&self) -> LaneStates {
        LaneStates::new(self.lanes.clone())
    }
}
