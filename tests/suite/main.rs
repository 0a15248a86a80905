//! The integration tests, in one binary so that they link once.

mod analysis;
mod api;
mod arithmetic;
mod batch;
mod boards;
#[cfg(feature = "cli")]
mod cli_check;
#[cfg(feature = "cli")]
mod cli_fuzz;
#[cfg(feature = "cli")]
mod cli_match;
#[cfg(feature = "cli")]
mod cli_play;
#[cfg(feature = "cli")]
mod cli_query;
#[cfg(feature = "cli")]
mod commands;
mod differential;
#[cfg(feature = "cli")]
mod docs;
mod engines;
mod evaluators;
mod flatten;
mod games;
mod generated;
mod grounding;
mod hidden;
mod language;
mod large_games;
mod layers;
mod logic;
#[cfg(all(feature = "cli", target_os = "linux"))]
mod low_memory;
mod players;
mod positions;
mod queries;
mod records;
mod rule_files;
#[cfg(feature = "cli")]
mod seeds;
mod server;
mod sessions;
mod slips;
mod small_stack;
mod solve;
mod support;
mod traits;
mod verify;
