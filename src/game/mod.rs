//! What a game player calls each turn: [`Game`], its [`State`]s, [`Role`]s and [`Move`]s, and a [`Reasoner`].
//!
//! A game is its rules, with both engines behind it. [`load`] is the way from text to a game, which has the prover at
//! once. [`build`] adds the propnet when something needs it or repays it, and [`costs`] says which engine answers. A
//! [`machine`] takes each question there, whichever of the two [`forms`] the game's states have.

mod batch;
mod build;
mod bundled;
mod context;
mod costs;
mod encoding;
mod forms;
mod joint_moves;
mod legal_set;
mod load;
mod loaded;
mod machine;
pub(crate) mod move_input;
mod options;
mod parse;
mod propnet_build;
mod prover_machine;
mod query;
mod reasoner;
mod start;
mod states;
#[cfg(test)]
mod tests;

pub use batch::Batch;
pub use encoding::Encoding;
pub(crate) use joint_moves::Choices;
pub use joint_moves::JointMoves;
pub use legal_set::LegalSet;
pub use loaded::Game;
pub use options::{Engine, Information, Options, Workload};
pub use propnet_build::PropnetBuild;
pub use reasoner::Reasoner;

pub use crate::primitives::{Ending, Move, Playout, Playouts, Role, State};
