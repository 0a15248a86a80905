//! A game as an and-inverter graph: what the grounder makes and the evaluators run.

mod aig;
pub(crate) mod optimise;
pub(crate) mod propositions;
mod signed;
pub(crate) mod strata;

pub(crate) use aig::{Builder, Circuit, FluentId, MoveId, Node, NodeId, Outputs, Wire, WireSpan};
pub(crate) use propositions::Propositions;
pub(crate) use signed::Signed;
