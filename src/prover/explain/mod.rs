//! Why a query holds, or why not, as a tree of lines in terms of the source.
//!
//! The tree is a list in reading order, built from a stack, since a proof can be of any depth. A helper relation
//! never shows: its proof takes its place, and where it fails the line has the text that it stands for.

mod explainer;
mod explanation;

pub(crate) use explainer::{Explainer, Obstacle};
pub use explanation::{Change, Explanation, FluentHistory, Origin, ProofLine, Reason};
