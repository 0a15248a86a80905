//! Memoizing resolution.
//!
//! The questions that a game asks at every step go to the [`vm`], which works on ground terms alone. What
//! it cannot do, the [`resolver`] hands to the general [`earley`], which also answers every free query.

mod answer;
mod earley;
mod explain;
mod game;
mod prepared;
mod resolver;
mod vm;

pub use answer::Answer;
pub(crate) use earley::AnswerMode;
pub(crate) use explain::Obstacle;
pub use explain::{Change, Explanation, FluentHistory, Origin, ProofLine, Reason};
pub(crate) use game::{GameQuery, Prover};
pub(crate) use prepared::{PreparedQuery, QueryCache};
pub(crate) use resolver::{Fallback, QUESTION_WORK, Resolver};
pub(crate) use vm::ProcedureId;
