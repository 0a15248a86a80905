//! Players, and the matches that they play.

pub(crate) mod baselines;
pub(crate) mod belief;
pub(crate) mod builtin;
pub(crate) mod history;
pub(crate) mod host;
pub(crate) mod interactive;
pub(crate) mod match_state;
pub(crate) mod mcts;
pub(crate) mod player;
pub(crate) mod player_error;
