//! The passive set of the given-clause loop: every clause of a search, and the order in which they are selected.
//!
//! The lightest clause is selected, except that at a fixed age-weight ratio the oldest is. That makes the search
//! fair: every clause is selected in the end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::clause::{Clause, ClauseId, Literal, sorted};
use crate::base::hash::IdSet;
use crate::base::index::IdVec;
use crate::term::TermId;

/// One turn in this many goes to the oldest clause.
const TURNS_PER_OLDEST: u64 = 5;

#[derive(Default)]
pub(super) struct PassiveSet {
    pub(super) clauses: IdVec<ClauseId, Clause>,
    seen: IdSet<(Box<[Literal]>, Option<TermId>)>,
    waiting: IdVec<ClauseId, bool>,
    by_weight: BinaryHeap<Reverse<(u64, ClauseId)>>,
    /// No clause before this one is waiting.
    oldest: u32,
    pub(super) turns: u64,
    /// A generous estimate, which covers the indices and the slack of growing tables.
    pub(super) bytes: usize,
    /// Whether a clause was dropped for its size.
    pub(super) lost_clauses: bool,
}

impl PassiveSet {
    /// Stores a clause unless the same one has been stored before.
    pub(super) fn insert(&mut self, clause: Clause) -> Option<ClauseId> {
        if !self.seen.insert((sorted(&clause.literals), clause.answer)) {
            return None;
        }
        self.bytes += 300 + size_of::<Literal>() * (clause.literals.len() + clause.literals.capacity());
        self.waiting.push(false);
        Some(self.clauses.push(clause))
    }

    pub(super) fn enqueue(&mut self, id: ClauseId, weight: u64) {
        self.waiting[id] = true;
        self.by_weight.push(Reverse((weight, id)));
    }

    pub(super) fn next_given(&mut self) -> Option<ClauseId> {
        self.turns += 1;
        loop {
            let id = if self.turns.is_multiple_of(TURNS_PER_OLDEST) {
                let mut younger = self.waiting.iter().skip(self.oldest as usize);
                self.oldest += younger.position(|&waits| waits)? as u32;
                ClauseId(self.oldest)
            } else {
                let Reverse((_, lightest)) = self.by_weight.pop()?;
                lightest
            };
            if std::mem::take(&mut self.waiting[id]) {
                return Some(id);
            }
        }
    }

    /// A clause and all that it was derived from, parents first.
    pub(super) fn ancestry(&self, last: ClauseId) -> Vec<(ClauseId, Clause)> {
        let mut needed = IdSet::from_iter([last]);
        let mut found = Vec::new();
        for (id, clause) in self.clauses.entries().rev() {
            if needed.contains(&id) {
                needed.extend(clause.origin.parents());
                found.push((id, clause.clone()));
            }
        }
        found.reverse();
        found
    }
}
