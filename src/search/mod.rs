//! Exact search of a game's states, on either engine: all that can be [`reachable`], and a role's [`minimax`] value.
//!
//! A search leaves what it proves in its [`transpositions`], from which [`best_play`] reads moves and matches.

mod best_play;
mod bounds;
mod cycles;
mod effort;
mod minimax;
mod node;
mod ordering;
mod reachable;
mod table;
mod transpositions;

use std::time::Duration;

pub(crate) use best_play::{BestPlay, JointMove};
pub(crate) use bounds::{Bounds, Question};
pub(crate) use effort::{Effort, Halt};
pub(crate) use minimax::{Minimax, goal_range};
pub(crate) use ordering::{NOMINAL_GAIN_OF_LANES, Ordering, has_lanes};
pub(crate) use reachable::{Event, explore};
pub(crate) use table::Fingerprint;

use crate::base::budget::{Budget, Exhausted};
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limit;
use crate::base::random::Random;
use crate::game::{Choices, Engine, Game, Reasoner, State};

pub(crate) const DEFAULT_MEMORY: u64 = 4 << 30;

/// A budget whose errors name the limits of a search.
pub(crate) fn budget(time: Duration, bytes: u64, cancel: &CancelToken) -> Budget {
    let refusal = |exhausted| match exhausted {
        Exhausted::Memory(_) => Error::limit(Limit::SearchMemory, format!("it needs over {exhausted}")),
        Exhausted::Work(_) | Exhausted::Time(_) => Error::limit(Limit::SearchTime, "it has run out"),
    };
    Budget::new(cancel, refusal).with_time(time).with_memory(bytes)
}

/// Whether an error only means that a search's [`budget`] was spent, or that it was cancelled.
pub(crate) fn is_stop(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Cancelled
            | ErrorKind::Limit(Limit::SearchTime | Limit::SearchMemory | Limit::SystemMemory)
    )
}

/// Whether a search has ended. To run out of steps, time or memory is no error.
pub(crate) fn has_ended(outcome: Result<(), Halt>) -> Result<bool> {
    match outcome {
        Ok(()) => Ok(true),
        Err(Halt::Failed(error)) if !is_stop(&error) => Err(error),
        Err(_) => Ok(false),
    }
}

/// Shows `goes_on` the choices at each step of one random match, and returns whether that ended before it said to stop.
/// The product of the numbers of joint moves so far is Knuth's estimate of the width of the tree at that depth.
pub(crate) fn probe_branching(
    reasoner: &mut Reasoner,
    mut state: State,
    goes_on: &mut dyn FnMut(&Choices) -> bool,
) -> Result<bool> {
    let mut random = Random::for_match(0, 0);
    let mut choices = Choices::default();
    for _ in 0..reasoner.game().limits().match_steps {
        reasoner.load_choices(&state, &mut choices)?;
        if choices.len() == 0 {
            return Ok(true);
        } else if !goes_on(&choices) {
            break;
        }
        reasoner.advance(&mut state, &random.pick_each(choices.by_role()))?;
    }
    Ok(false)
}

/// The work that a step is charged, so that the clock is read often enough on a slow engine.
fn step_work(game: &Game) -> usize {
    if game.stepper() == Engine::Prover { 1024 } else { 16 }
}
