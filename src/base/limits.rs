//! The budgets that turn a runaway into a refusal.

use std::fmt;
use std::time::Duration;

/// How much Hornet may spend before it refuses with [`ErrorKind::Limit`](crate::ErrorKind::Limit).
///
/// ```
/// let mut limits = hornet::Limits::default();
/// limits.match_steps = 500;
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Limits {
    /// The size of a rule file in bytes. Default: 64 MiB.
    pub file_size: u64,
    /// Levels of nesting in the source. Default: 1,000. Reading takes up to 2 KiB of stack for each.
    pub nesting: usize,
    /// Joint moves in one match. Default: 10,000.
    pub match_steps: u32,
    /// Inference steps for one query. Default: 50 million.
    pub query_work: u64,
    /// Bytes of tables and terms for one query. Default: 768 MiB.
    pub query_memory: u64,
    /// Symbols in one state or one answer. A state that keeps growing is refused sooner. Default: 1 million.
    pub term_size: u32,
    /// The time to build a propnet on an idle machine. It is counted as work, so a busy or a slow machine takes longer,
    /// and accepts the same games. Default: 10 s.
    pub propnet_time: Duration,
    /// Bytes to build a propnet. Default: 2 GiB.
    pub propnet_memory: u64,
    /// The time to decide one first-order entailment. Default: 8 s.
    pub proof_time: Duration,
}

impl Limits {
    /// A bound on the levels of nesting in a text that passes these limits.
    pub(crate) fn max_levels_in(&self, text: &str) -> usize {
        self.nesting.min(text.len())
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            file_size: 64 << 20,
            nesting: 1000,
            match_steps: 10_000,
            query_work: 50_000_000,
            query_memory: 768 << 20,
            term_size: 1_000_000,
            propnet_time: Duration::from_secs(10),
            propnet_memory: 2 << 30,
            proof_time: Duration::from_secs(8),
        }
    }
}

/// Names the limit that was reached. Most are fields of [`Limits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// [`Limits::file_size`].
    FileSize,
    /// [`Limits::nesting`].
    Nesting,
    /// [`Limits::match_steps`].
    MatchSteps,
    /// [`Limits::query_work`].
    QueryWork,
    /// [`Limits::query_memory`].
    QueryMemory,
    /// [`Limits::term_size`].
    TermSize,
    /// [`Limits::propnet_time`].
    PropnetTime,
    /// [`Limits::propnet_memory`].
    PropnetMemory,
    /// [`Limits::proof_time`].
    ProofTime,
    /// The time given to a [`Solver`](crate::analysis::Solver) or a [`Verifier`](crate::analysis::Verifier).
    SearchTime,
    /// The memory given to one of those.
    SearchMemory,
    /// The memory that the machine, the process's resource limits and its control groups leave. No setting of Hornet
    /// raises it.
    SystemMemory,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::FileSize => "file size",
            Self::Nesting => "nesting",
            Self::MatchSteps => "steps in a match",
            Self::QueryWork => "work for a query",
            Self::QueryMemory => "memory for a query",
            Self::TermSize => "the size of a state or an answer",
            Self::PropnetTime => "time to build a propnet",
            Self::PropnetMemory => "memory to build a propnet",
            Self::ProofTime => "time for a proof",
            Self::SearchTime => "time for a search",
            Self::SearchMemory => "memory for a search",
            Self::SystemMemory => "the memory that the system gives",
        })
    }
}
