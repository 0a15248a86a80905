//! The text for people that several commands share.

pub(crate) mod board;
pub(crate) mod diagnostics;
mod excerpt;
pub(crate) mod explanation;
pub(crate) mod fault;
pub(crate) mod progress;
pub(crate) mod step;
pub(crate) mod summary;
pub(crate) mod text;
pub(crate) mod warnings;
