//! The values that pass between a game, its engines and its users: roles, moves, states and playouts.

mod handles;
mod playout;
mod rollout;

pub(crate) use handles::{GameId, Version};
pub use handles::{Move, Role, State};
pub use playout::{Ending, Playout, Playouts};
pub(crate) use rollout::{Rollout, play_out};
