//! Passes that make a circuit smaller. Each is a function from circuit to circuit.
//!
//! A pass keeps the outputs' values in every state, reachable or not, for every legal joint move.

mod constants;
mod factor;
mod merge;
mod move_sets;
mod recut;
mod rewrite;

pub(crate) use constants::{assume, fold_constant_moves};
pub(crate) use merge::merge;
pub(crate) use recut::recut_loops;

use crate::circuit::aig::Circuit;

pub(crate) type Pass = (&'static str, fn(&Circuit) -> Circuit);

/// Factoring gathers the moves that a frame rule lists, so that they can be complemented as one set.
pub(crate) const PASSES: &[Pass] = &[
    ("constant moves", fold_constant_moves),
    ("merge", merge),
    ("factor", factor::factor),
    ("merge", merge),
    ("move sets", move_sets::shrink),
    ("merge", merge),
    ("factor", factor::factor),
    ("merge", merge),
];
