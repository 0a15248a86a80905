//! What every layer uses: errors, sources, limits, the budget, the clock, threads, random numbers and small containers.

pub(crate) mod bits;
pub(crate) mod budget;
pub(crate) mod cancel;
pub(crate) mod clock;
pub(crate) mod diagnostic;
pub(crate) mod error;
pub(crate) mod fork;
pub(crate) mod graph;
pub(crate) mod hash;
pub(crate) mod index;
pub(crate) mod input;
pub(crate) mod limits;
pub(crate) mod location;
pub(crate) mod markup;
pub(crate) mod memory;
pub(crate) mod queue;
pub(crate) mod random;
pub(crate) mod sort;
pub(crate) mod source;
pub(crate) mod spelling;
pub(crate) mod stack;
pub(crate) mod threads;
