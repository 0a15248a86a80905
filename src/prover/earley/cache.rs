//! What the solver keeps from one query to the next.

use super::facts::Facts;
use crate::base::budget::Budget;
use crate::base::hash::IdMap;
use crate::base::limits::Limits;
use crate::compile::ClauseId;
use crate::term::TermId;

/// How an answer was first found. Its premises were all found before it, so following them ends.
#[derive(Clone, Debug)]
pub(crate) struct Derivation {
    pub(crate) clause: ClauseId,
    /// For each positive literal, its position in the body and the fact or answer that it unified with.
    pub(crate) premises: Vec<(usize, TermId)>,
}

/// The answers of complete tables, by goal.
#[derive(Debug, Default)]
pub(super) struct Memo {
    pub(super) answers: IdMap<TermId, Box<[TermId]>>,
    pub(super) bytes: usize,
}

#[derive(Debug)]
pub(super) struct Cache {
    pub(super) limits: Limits,
    pub(super) budget: Budget,
    pub(super) facts: Facts,
    /// Indexed by [`Dependency`](crate::compile::Dependency).
    pub(super) memos: [Memo; 3],
    /// By answer; kept only on request.
    pub(super) derivations: Option<IdMap<TermId, Derivation>>,
}

impl Cache {
    pub(super) fn new(limits: &Limits, budget: Budget, facts: Facts) -> Self {
        Self { limits: limits.clone(), budget, facts, memos: Default::default(), derivations: None }
    }

    /// About how many bytes the remembered answers take.
    pub(super) fn memory(&self) -> usize {
        self.memos.iter().map(|memo| memo.bytes).sum()
    }
}
