//! Memoizing resolution.
//!
//! The questions that a game asks at every step go to the [`vm`], which works on ground terms alone. What
//! it cannot do, and every free query, goes to the general [`earley`].

mod answer;
mod earley;
mod explain;
mod game;
mod prepared;
mod vm;

pub use answer::Answer;
pub(crate) use earley::{AnswerMode, EarleySolver};
pub use explain::{Change, Explanation, FluentHistory, Origin, ProofLine, Reason};
pub(crate) use explain::{Explainer, Obstacle};
pub(crate) use game::{GameQuery, Prover};
pub(crate) use prepared::{PreparedQuery, QueryCache};
pub(crate) use vm::{GaveUp, ProcedureId, Vm};
