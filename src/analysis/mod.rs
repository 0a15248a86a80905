//! Questions about a whole game.

pub(crate) mod bench;
pub(crate) mod fuzz;
pub(crate) mod parallel;
pub(crate) mod perft;
pub(crate) mod simulate;
pub(crate) mod stats;
pub(crate) mod tournament;
