//! Players, and the matches that they play.

pub(crate) mod baselines;
pub(crate) mod builtin;
pub(crate) mod host;
pub(crate) mod interactive;
pub(crate) mod match_state;
pub(crate) mod mcts;
pub(crate) mod player;
pub(crate) mod player_error;

use crate::base::error::Error;
use crate::base::limits::Limit;
use crate::game::Game;

/// The number of threads to use unless told otherwise.
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The error for a match that has passed the limit on steps.
pub(crate) fn too_long(game: &Game, number: u64) -> Error {
    Error::limit(
        Limit::MatchSteps,
        format!("match {number} has not ended after {} steps", game.limits().match_steps),
    )
}
