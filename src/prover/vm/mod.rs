//! The fast path of the prover: tabled resolution on ground terms.
//!
//! Each relation is compiled, once for each pattern of bound arguments that calls it, into instructions over
//! registers ([`plan`], [`join_order`], [`statistics`], [`code`]). [`eval`] runs them and fills the [`tables`], of which [`edb`]
//! keeps those for facts, fluents and moves. A call that is made in state after state is specialised into a
//! [`residual`] program. Whatever does not fit (an answer with a variable, a very deep derivation, a spent budget)
//! is a [`GaveUp`], never a wrong answer.

mod code;
mod edb;
mod eval;
mod join_order;
mod plan;
mod residual;
mod statistics;
mod tables;

pub(crate) use code::ProcedureId;
pub(super) use eval::{GaveUp, Vm};
