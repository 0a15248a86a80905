//! Questions about a whole game.
//!
//! | Job | Question | Report |
//! |---|---|---|
//! | [`Simulation`] | How do many matches end, at random or among players? | [`Summary`] |
//! | [`Fuzzer`] | Does some match show a fault of the rules? | [`FuzzReport`] |
//! | [`Verifier`] | Can it be proved that no match does? | [`Verification`] |
//! | [`Solver`] | What can each role guarantee, and how? | [`Solution`] |
//! | [`Perft`] | How many paths of each length are there? | [`PathCounts`] |
//! | [`Benchmark`] | How fast are random matches? | [`BenchReport`] |
//! | [`Inspection`] | What did the compiler make of the rules? | Itself |
//!
//! Every long job is set up by `with_*` methods and started by `run`. `with_cancel_token` lets another thread, or the
//! job's own callback, stop it. `run_with_progress` also takes that callback, which sees the results so far and is
//! called on the calling thread. A report serialises to the JSON of the matching command.
//!
//! ```
//! use hornet::analysis::Simulation;
//! use hornet::{CancelToken, Game};
//!
//! let (game, token) = (Game::bundled("nim")?, CancelToken::new());
//! let endless = Simulation::new(&game, 0..u64::MAX).with_cancel_token(token.clone());
//! let summary = endless.run_with_progress(|so_far| {
//!     if so_far.matches >= 1000 {
//!         token.cancel();
//!     }
//! })?;
//! assert!(summary.interrupted && summary.matches >= 1000);
//! # Ok::<(), hornet::Error>(())
//! ```

mod bench;
mod chart;
pub(crate) mod fuzz;
mod inspect;
mod parallel;
mod perft;
mod shard;
mod simulate;
mod solve;
mod stats;
mod summary;
#[cfg(test)]
mod tests;
pub(crate) mod trace;
mod verify;

pub use bench::{BenchReport, Benchmark};
pub use fuzz::{Fault, FuzzProgress, FuzzReport, Fuzzer};
pub use inspect::{ChangesWith, CircuitInfo, ClauseInfo, Inspection, RelationInfo};
pub use perft::{PathCounts, Perft};
pub use shard::Shard;
pub use simulate::Simulation;
pub use solve::{Solution, Solver};
pub use summary::{FaultCount, Scores, Summary};
pub use trace::FaultKind;
pub use verify::{Counterexample, ProofMethod, Property, Verdict, Verification, Verifier};
