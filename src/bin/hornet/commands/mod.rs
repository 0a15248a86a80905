//! A file for each command: its arguments, the call to the library, and the text for people.

pub(crate) mod bench;
pub(crate) mod check;
pub(crate) mod cnf;
pub(crate) mod completions;
pub(crate) mod convert;
pub(crate) mod entails;
pub(crate) mod fuzz;
pub(crate) mod games;
pub(crate) mod inspect;
pub(crate) mod legal;
pub(crate) mod match_;
pub(crate) mod perft;
pub(crate) mod play;
pub(crate) mod query;
pub(crate) mod repl;
pub(crate) mod replay;
pub(crate) mod serve;
pub(crate) mod simulate;
pub(crate) mod solve;
pub(crate) mod unify;
pub(crate) mod verify;
pub(crate) mod why;
