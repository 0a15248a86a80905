//! Picks the engine. Both give the same answers, so timing may decide.

use std::time::{Duration, Instant};

use super::{Engine, Game, Options, Workload};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::random::Random;

/// How long a propnet may take to build when the job's size is not known.
const DEFAULT_WAIT: Duration = Duration::from_secs(2);
/// Nobody notices a wait this short, so it is always worth a try.
const UNNOTICED_WAIT: Duration = Duration::from_millis(100);
/// How long each engine is timed for.
const TRIAL: Duration = Duration::from_millis(5);
/// A question that takes more inferences than this is not waited for, since the job will ask it again.
const TRIAL_WORK: u64 = 500_000;
/// The timing is rough, so the propnet has the benefit of the doubt.
const MIN_SPEED_UP: f64 = 0.7;

/// Takes the game on the prover, and returns it on the engine that the options call for.
pub(super) fn choose_engine(on_prover: Game, options: &Options) -> Result<Game> {
    let (most, optimise) = (options.limits.propnet_time, !options.skips_optimiser);
    let (game, reason) = match options.engine {
        Engine::Prover => return Ok(on_prover.with_reason("it was asked for".to_owned())),
        Engine::Propnet => (on_prover.on_propnet(most, optimise)?, "it was asked for".to_owned()),
        Engine::Auto => {
            let prover = Pace::of(&on_prover);
            match on_prover.on_propnet(worthwhile_wait(options.workload, &prover).min(most), optimise) {
                Err(declined) => (on_prover, format!("the propnet declined: {}", declined.message())),
                Ok(on_propnet) => {
                    let speed_up = batch_gain(&on_propnet, options.workload) * prover.per_state
                        / Pace::of(&on_propnet).per_state;
                    let reason = format!("the propnet is about {speed_up:.1} times as fast for this job");
                    (if speed_up > MIN_SPEED_UP { on_propnet } else { on_prover }, reason)
                }
            }
        }
    };
    tracing::info!(engine = %game.engine(), reason);
    Ok(game.with_reason(reason))
}

impl Game {
    /// On the prover, the same game with at most this much work for a query.
    fn with_query_work(&self, most: u64) -> Self {
        if self.propnet().is_some() {
            return self.clone();
        }
        let limits = Limits { query_work: most.min(self.limits().query_work), ..self.limits().clone() };
        Self::assemble(
            self.program().terms.clone(),
            self.program().clone(),
            &limits,
            &self.0.initial.words,
            None,
        )
    }

    /// This game, or the same on the prover if that is faster one state at a time, as it is beside a huge circuit.
    pub(crate) fn fastest_for_single_states(&self) -> Result<Self> {
        let options = Options { engine: Engine::Prover, limits: self.limits().clone(), ..Options::default() };
        let on_prover = self.with_options(&options)?;
        let speed_up = Pace::of(&on_prover).per_state / Pace::of(self).per_state;
        Ok(if speed_up > MIN_SPEED_UP { self.clone() } else { on_prover })
    }
}

/// How much the lanes add to the propnet's speed, if the job can use them.
fn batch_gain(game: &Game, workload: Workload) -> f64 {
    let playouts = match workload {
        Workload::Playouts(playouts) => playouts,
        Workload::PlayoutTime(_) => u64::MAX,
        Workload::Unknown | Workload::States(_) | Workload::Time(_) => 0,
    };
    game.propnet().map_or(1.0, |propnet| propnet.gain_of_lanes(playouts).max(1.0))
}

/// Half of what the job would take on the prover: so a propnet that is declined after all adds no more.
fn worthwhile_wait(workload: Workload, prover: &Pace) -> Duration {
    let seconds = match workload {
        Workload::Unknown => return DEFAULT_WAIT,
        Workload::Time(time) | Workload::PlayoutTime(time) => time.as_secs_f64(),
        Workload::States(states) => states as f64 * prover.per_state,
        Workload::Playouts(playouts) => playouts as f64 * prover.match_length * prover.per_state,
    };
    Duration::try_from_secs_f64(seconds / 2.0).unwrap_or(Duration::MAX).max(UNNOTICED_WAIT)
}

/// How fast an engine plays a game at random.
struct Pace {
    /// In seconds.
    per_state: f64,
    /// A guess, if no match ended in time.
    match_length: f64,
}

impl Pace {
    /// Stops at an error, which the job itself will meet and report.
    fn of(game: &Game) -> Self {
        const TYPICAL_LENGTH: f64 = 60.0;
        const ENOUGH_STATES: u32 = 200;
        let game = &game.with_query_work(TRIAL_WORK);
        let (mut reasoner, mut random) = (game.reasoner(), Random::for_match(0, 0));
        let (mut state, begun) = (game.initial_state(), Instant::now());
        // The first step pays for setting up, so it is not timed.
        let mut outcome = reasoner.advance_randomly(&mut state, &mut random);
        let (start, mut states, mut matches) = (if outcome.is_ok() { Instant::now() } else { begun }, 0, 0);
        while outcome.is_ok() && states < ENOUGH_STATES && start.elapsed() < TRIAL {
            if let Ok(false) = outcome {
                state = game.initial_state();
                matches += 1;
            }
            outcome = reasoner.advance_randomly(&mut state, &mut random);
            states += 1;
        }
        let states = f64::from(states.max(1));
        let match_length = if matches > 0 { states / f64::from(matches) } else { states.max(TYPICAL_LENGTH) };
        Self { per_state: start.elapsed().as_secs_f64().max(1e-9) / states, match_length }
    }
}
