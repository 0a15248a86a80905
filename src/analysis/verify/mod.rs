//! Proves or refutes that a game is sound.
//!
//! Two threads race. The [`explicit`] one plays matches and searches all states. The [`symbolic`] one asks a SAT solver
//! about the circuit: it guesses [`candidates`], proves some of them to be [`invariants`], and uses them for [`induction`] and for a [`ranking`]. Both hand their
//! results to the [`judge`], which has the prover replay each counterexample.

mod candidates;
mod explicit;
mod induction;
mod invariants;
mod judge;
mod ranking;
mod report;
mod samples;
mod sat;
mod symbolic;
mod unroll;
mod verifier;

pub use report::{Counterexample, ProofMethod, Property, Verdict, Verification};
pub use verifier::Verifier;
