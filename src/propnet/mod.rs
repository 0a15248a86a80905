//! The propositional network: a game as a Boolean circuit.
//!
//! [`ground`] makes the circuit, [`optimise`] shrinks it and [`modes`] splits it by turn. Two evaluators run it:
//! [`stepwise`] for one state at a time, and [`lanes`] for playouts. Building may be declined; a circuit that was
//! built cannot fail.

mod lanes;
mod phases;
mod sample;
mod stepwise;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use lanes::{Batch, Finished, Lanes, MAX_LANES, Stop, Width};
pub(crate) use stepwise::Stepwise;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::circuit::optimise::{PASSES, Pass};
use crate::circuit::{Circuit, Propositions, Wire, optimise};
use crate::compile::Program;
use crate::ground;
use crate::term::{TermId, Terms};
use lanes::LaneCode;
use phases::Modes;
use sample::Sample;
use stepwise::{Nets, PlayingNet};

/// What a stepwise step costs in the lanes' unit, a vector operation: once, and for each count that it adjusts.
const STEP_COST: usize = 300;
const COUNT_COST: usize = 4;

/// Immutable, and shared by all threads.
#[derive(Debug)]
pub(crate) struct Propnet {
    pub(crate) legend: Propositions,
    /// For each goal of the legend, its value if that is an integer.
    pub(crate) scores: Vec<Option<i32>>,
    /// The circuit as it was grounded, after each pass, and in each mode.
    pub(crate) history: Vec<Size>,
    /// About how many stepwise steps take as long as one pass of the lanes.
    steps_per_pass: f64,
    nets: Arc<Nets>,
    lanes: LaneCode,
}

/// What a circuit uses at one stage of the build.
#[derive(Clone, Debug)]
pub(crate) struct Size {
    pub(crate) stage: Stage,
    /// Those that can be true in a next state.
    pub(crate) fluents: usize,
    /// Those that can be legal.
    pub(crate) moves: usize,
    pub(crate) gates: usize,
    pub(crate) inputs: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Stage {
    Grounded,
    Pass(&'static str),
    /// The circuit for the states in which, of the fluents that define modes, just these are true.
    Mode(Vec<TermId>),
}

impl Size {
    fn of(circuit: &Circuit, stage: Stage) -> Self {
        let possible = |wires: &[Wire]| wires.iter().filter(|&&wire| wire != Wire::FALSE).count();
        let (gates, inputs) = circuit.size(circuit.outputs.roots());
        Self {
            stage,
            fluents: possible(&circuit.outputs.next),
            moves: possible(&circuit.outputs.legal),
            gates,
            inputs,
        }
    }
}

impl Propnet {
    /// Builds a game's propnet in at most `time`. Also returns the store that the legend's terms are in.
    pub(crate) fn new(
        program: &Arc<Program>,
        limits: &Limits,
        time: Duration,
        optimise: bool,
    ) -> Result<(Self, Terms)> {
        Self::with_passes(program, limits, time, if optimise { PASSES } else { &[] })
    }

    fn with_passes(
        program: &Arc<Program>,
        limits: &Limits,
        time: Duration,
        passes: &[Pass],
    ) -> Result<(Self, Terms)> {
        let budget = &mut ground::budget(limits, time, &Default::default());
        let (mut circuit, legend, vocabulary) = ground::ground(program, limits, budget)?;
        let mut history = vec![Size::of(&circuit, Stage::Grounded)];
        let stage = tracing::info_span!("optimise").entered();
        for &(name, pass) in passes {
            budget.check()?;
            circuit = pass(&circuit);
            history.push(Size::of(&circuit, Stage::Pass(name)));
        }
        drop(stage);

        let _stage = tracing::info_span!("lay out").entered();
        budget.check()?;
        let general = PlayingNet::new(&circuit, std::slice::from_ref(&circuit));
        budget.check()?;
        let sample =
            Sample::play(&general, &legend.initial_state(), circuit.roles.len(), budget.time_left() / 100);
        let modes = Modes::find(&circuit, &sample);
        let by_mode = specialise(&circuit, &modes, passes, budget).unwrap_or_default();
        for (mode, circuit) in by_mode.iter().enumerate() {
            let fluents =
                modes.values(mode).filter(|&(_, value)| value).map(|(n, _)| legend.fluents[n as usize]);
            history.push(Size::of(circuit, Stage::Mode(fluents.collect())));
        }
        let lanes = LaneCode::new(&circuit, &modes, &by_mode);
        let mut work = sample.work(&general, |_| 0);
        let modal_net = (!by_mode.is_empty()).then(|| PlayingNet::new(&circuit, &by_mode)).filter(|net| {
            let modal_work = sample.work(net, |state| modes.of(state).unwrap_or(0));
            work = work.min(modal_work);
            work == modal_work
        });
        let steps_per_pass = lanes.typical_cost() as f64 / (STEP_COST + COUNT_COST * work) as f64;
        let modal_net = modal_net.map(|net| (modes, net));
        let nets = Arc::new(Nets::new(&circuit, &legend, general, modal_net));
        let scores = legend.goals.terms.iter().map(|&goal| program.integer(&vocabulary, goal)).collect();
        Ok((Self { legend, scores, history, steps_per_pass, nets, lanes }, vocabulary))
    }

    /// About how many times faster a batch of playouts is on the lanes than one by one.
    pub(crate) fn gain_of_lanes(&self, playouts: u64) -> f64 {
        // A batch lasts as long as its longest match, so about a third of the lanes stand idle.
        playouts.min(MAX_LANES as u64) as f64 / (1.5 * self.steps_per_pass.max(1.0))
    }

    /// A new evaluator, in the initial state.
    pub(crate) fn stepwise(&self) -> Stepwise {
        Stepwise::new(self.nets.clone(), self.legend.initial_state())
    }
}

/// A circuit for each mode. They are optional, so there are none if they would use a third of the time left.
fn specialise(circuit: &Circuit, modes: &Modes, passes: &[Pass], budget: &Budget) -> Option<Vec<Circuit>> {
    let reserve = budget.time_left() / 3 * 2;
    let mut playing_only = circuit.clone();
    playing_only.outputs.goals.clear();
    playing_only.outputs.sees.clear();
    let for_mode = |mode| {
        let assumed = optimise::assume(&playing_only, &modes.values(mode).collect::<Vec<_>>());
        passes
            .iter()
            .try_fold(assumed, |circuit, (_, pass)| (budget.time_left() > reserve).then(|| pass(&circuit)))
    };
    (0..modes.len()).map(for_mode).collect()
}
