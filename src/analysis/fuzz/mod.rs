//! Play-testing: looks for matches that show a fault of the rules, and for what play never reaches.
//!
//! Part of the time goes to uniform playouts at the engine's full speed. Only their endings are seen, so the [`screen`]
//! picks those that look faulty or new, to be played again by their numbers. Part goes to the biased matches of [`swarm`]
//! testing, which are followed state by state ([`trace`](super::trace)) and watched for [`coverage`]. The rest goes to playing on from
//! an [`archive`] of states with rare [`features`]. The best match for each kind of fault is then made shorter
//! ([`shrink`]) and traced to its rules ([`diagnose`]).

mod archive;
mod clause_coverage;
mod coverage;
mod diagnose;
mod features;
mod findings;
mod fuzzer;
mod report;
mod screen;
mod shrink;
mod swarm;
mod worker;

pub(crate) use diagnose::diagnose;
pub use fuzzer::Fuzzer;
pub use report::{Fault, FuzzProgress, FuzzReport};
pub(crate) use shrink::shrink;
