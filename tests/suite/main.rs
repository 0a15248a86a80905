//! The integration tests, in one binary so that they link once.

mod api;
#[cfg(feature = "cli")]
mod asking;
mod batch;
#[cfg(feature = "cli")]
mod check_command;
#[cfg(feature = "cli")]
mod commands;
mod differential;
#[cfg(feature = "cli")]
mod docs;
mod engines;
mod formulas;
#[cfg(feature = "cli")]
mod fuzz;
mod games;
mod generated;
#[cfg(feature = "cli")]
mod hosting;
mod language;
mod layers;
mod logic;
mod players;
mod queries;
mod rule_files;
#[cfg(feature = "cli")]
mod seeds;
mod serving;
mod support;
#[cfg(feature = "cli")]
mod terminal;
mod traits;
