//! Memoizing resolution.
//!
//! The questions that a game asks at every step go to the [`machine`], which works on ground terms alone. What
//! it cannot do, and every free query, goes to the general [`solver`].

mod answer;
mod explain;
mod inquiry;
mod machine;
mod questions;
mod solver;

pub use answer::Answer;
pub(crate) use explain::{Explanation, Line, Origin, Reason};
pub(crate) use inquiry::{PreparedQuery, QueryCache};
pub(crate) use machine::{GaveUp, ProcedureId, Vm};
pub(crate) use questions::{GameQuery, Prover};
pub(crate) use solver::{AnswerMode, EarleySolver};
