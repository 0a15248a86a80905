//! Which engine answers a question. Both give the same answers, and their costs are counted, so a machine's load changes
//! neither the answer nor the choice.

use std::ops::ControlFlow;
use std::time::Duration;

use super::context::ProverTrial;
use super::loaded::Game;
use super::options::{Engine, Workload};
use super::prover_machine::ProverMachine;
use crate::base::limits::Limits;
use crate::base::random::Random;
use crate::primitives::{Ending, play_out};
use crate::propnet::Propnet;

// `benches/costs.py` fits these two.
/// The seconds that a unit of [`Propnet::step_cost`] takes on an idle machine.
const OP_SECONDS: f64 = 0.2e-9;
/// A unit of the prover's work, in those units.
const PROVER_WORK_COST: f64 = 24.0;

/// The counts are rough, so the propnet has the benefit of the doubt.
const MIN_SPEED_UP: f64 = 0.7;

/// What a job of unknown size is taken to need on the prover.
const UNKNOWN_JOB: Duration = Duration::from_secs(4);

/// However small its job was said to be, a reasoner works this long before it starts another build.
const MIN_PATIENCE: Duration = Duration::from_secs(1);

/// The trial of the prover ends after this many steps, or this much work. One question may not take more either.
const TRIAL_STEPS: usize = 1000;
const TRIAL_WORK: u64 = 500_000;

/// The steps in a match, if none ended in the trial.
const TYPICAL_LENGTH: f64 = 60.0;

impl Game {
    /// The engine that now answers for the [`Workload`] that the game was loaded with: [`Engine::Prover`] or
    /// [`Engine::Propnet`]. Under [`Engine::Auto`] that can change, since the propnet may come later.
    pub fn engine(&self) -> Engine {
        self.engine_for(self.options().workload.playouts_at_once())
    }

    /// The engine that answers for one state at a time.
    #[inline]
    pub(crate) fn stepper(&self) -> Engine {
        self.engine_for(1)
    }

    /// The engine that plays a batch of so many playouts.
    #[inline]
    pub(crate) fn engine_for(&self, playouts: u64) -> Engine {
        match self.propnet() {
            Some(propnet) if self.beats_the_prover(propnet.playout_cost(playouts)) => Engine::Propnet,
            _ => Engine::Prover,
        }
    }

    /// Whether so many playouts are faster on the lanes than one by one on either engine.
    pub(crate) fn suits_lanes(&self, playouts: u64) -> bool {
        self.propnet().is_some_and(|propnet| {
            let cost = propnet.lanes_cost(playouts);
            cost < propnet.step_cost() && self.beats_the_prover(cost)
        })
    }

    /// The propnet, if it has been built and this game may use it.
    #[inline]
    pub(crate) fn propnet(&self) -> Option<&Propnet> {
        self.context().propnet.get().filter(|_| self.options().engine != Engine::Prover)
    }

    fn beats_the_prover(&self, step_cost: f64) -> bool {
        self.options().engine == Engine::Propnet || self.prover_trial().step_cost / step_cost > MIN_SPEED_UP
    }

    /// The reason for the choice of [engine](Self::engine), as `inspect` prints it.
    pub(crate) fn reason_for_engine(&self) -> String {
        if self.options().engine == self.engine() {
            return "it was asked for".to_owned();
        }
        if let Some(propnet) = self.propnet() {
            let cost = propnet.playout_cost(self.options().workload.playouts_at_once());
            let speed_up = self.prover_trial().step_cost / cost;
            return format!("the propnet is about {speed_up:.1} times as fast for this job");
        }
        match self.context().builds.read().refusals.last() {
            Some(refusal) => format!("the propnet declined: {}", refusal.error.message()),
            None => "the propnet has not been built".to_owned(),
        }
    }

    /// About how long the job ahead would take on the prover.
    pub(super) fn time_on_prover(&self) -> Duration {
        let steps = match self.options().workload {
            Workload::Unknown => return UNKNOWN_JOB,
            Workload::Time(time) | Workload::PlayoutTime(time) => return time,
            Workload::States(states) => states as f64,
            Workload::Playouts(playouts) => playouts as f64 * self.prover_trial().match_length,
        };
        let seconds = steps * self.prover_trial().step_cost * OP_SECONDS;
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    }

    /// The prover's work after which a reasoner starts a build of the propnet: its job has then outlasted the estimate.
    pub(super) fn patience(&self) -> u64 {
        if self.options().engine != Engine::Auto {
            return u64::MAX;
        }
        let time = self.time_on_prover().max(MIN_PATIENCE);
        (time.as_secs_f64() / (OP_SECONDS * PROVER_WORK_COST)) as u64
    }

    fn prover_trial(&self) -> &ProverTrial {
        self.context().get_or_make(&self.context().prover_trial, || self.try_prover())
    }

    /// An error counts as a very costly step. The job itself will meet it, and report it.
    #[cold]
    fn try_prover(&self) -> ProverTrial {
        let limits = Limits { query_work: self.limits().query_work.min(TRIAL_WORK), ..self.limits().clone() };
        let mut prover = ProverMachine::new(self.context().clone(), &limits);
        // The work so far, at each step.
        let mut totals = vec![0];
        let mut matches = 0;
        while totals.len() <= TRIAL_STEPS {
            prover.set_state(&self.context().initial_terms);
            let played = play_out(&mut prover, Random::for_match(0, matches), u32::MAX, |prover| {
                totals.push(prover.work());
                let is_enough = totals.len() > TRIAL_STEPS || totals.len() > 4 && prover.work() > TRIAL_WORK;
                Ok(if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            });
            totals.push(prover.work());
            match played {
                Ok((_, Ending::TooLong)) => break,
                Err(_) => {
                    let step_cost = TRIAL_WORK as f64 * PROVER_WORK_COST;
                    return ProverTrial { step_cost, match_length: TYPICAL_LENGTH };
                }
                Ok(_) => matches += 1,
            }
        }
        // The prover learns as it goes, so the later steps say more about a long job.
        let later = &totals[(totals.len() - 1) / 2..];
        let step_work = (prover.work() - later[0]).max(1) as f64 / (later.len() - 1) as f64;
        let steps = totals.len() as f64;
        let match_length = if matches > 0 { steps / matches as f64 } else { steps.max(TYPICAL_LENGTH) };
        tracing::debug!(prover_work = step_work, "a step");
        ProverTrial { step_cost: step_work * PROVER_WORK_COST, match_length }
    }
}
