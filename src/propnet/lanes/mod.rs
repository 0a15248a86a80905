//! The bit-sliced evaluator, for many matches at once. A wire is a vector whose bit *i*, or *lane*, belongs to match
//! *i*, so one AND advances hundreds of matches.
//!
//! [`code`] compiles a circuit, through [`schedule`] and [`assemble`], to each [`program`] that a step needs.
//! [`kernels`] run those on the [`slots`], interpreted or [`lower`]ed to machine code, and [`select`] moves. They are
//! compiled for each kind of [`vector`], and [`dispatch`] picks one.
//! [`playouts`] drives them through random matches, and [`states`] through moves that the caller chooses.

mod assemble;
mod code;
mod dispatch;
mod kernels;
mod lower;
mod op;
mod playouts;
mod program;
mod schedule;
mod section;
mod select;
#[cfg(any(target_arch = "aarch64", target_arch = "x86_64"))]
mod simd;
mod slots;
mod states;
mod vector;

pub(super) use code::LaneCode;
pub(crate) use playouts::{GoalFinder, Lanes, Starts};
pub(crate) use states::{LaneStates, NO_MOVE};
pub(crate) use vector::{MAX_LANES, Width};
#[cfg(test)]
pub(super) use {kernels::Kernels, program::Program};
