//! The active set of the given-clause loop, indexed for finding resolution partners and for subsumption.
//!
//! Lookups may return too many clauses, never too few. A removed clause stays in the indices, and is skipped.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::Literal;
use super::clause::{Clause, ClauseId};
use super::subsume::FeatureMask;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::index::{IdVec, id_type};
use crate::base::sort::DynSort;
use crate::term::{PatternIndex, TermId, Terms};

id_type! {
    /// A place in the active set.
    MemberId
}

#[derive(Debug)]
struct Member {
    clause: ClauseId,
    mask: FeatureMask,
    removed: bool,
}

#[derive(Debug, Default)]
pub(super) struct ActiveSet {
    members: IdVec<MemberId, Member>,
    /// The literals to resolve upon, with their positions, by sign.
    eligible: [PatternIndex<(MemberId, usize)>; 2],
    /// Each clause under its key atom alone.
    keys: PatternIndex<MemberId>,
    /// Each clause under all its atoms.
    atoms: PatternIndex<MemberId>,
}

/// The atom likely to match the fewest others: the largest, and of those the newest.
fn key(terms: &Terms, clause: &Clause) -> Option<TermId> {
    clause.literals.iter().map(|literal| literal.atom).max_by_key(|&atom| (terms.size(atom), atom))
}

impl ActiveSet {
    pub(super) fn insert(&mut self, terms: &Terms, id: ClauseId, clause: &Clause, eligible: &[usize]) {
        let mask = FeatureMask::new(terms, clause);
        let slot = self.members.push(Member { clause: id, mask, removed: false });
        for &n in eligible {
            let Literal { atom, positive } = clause.literals[n];
            self.eligible[usize::from(positive)].insert(terms, atom, (slot, n));
        }
        if let Some(atom) = key(terms, clause) {
            self.keys.insert(terms, atom, slot);
        }
        for literal in &clause.literals {
            self.atoms.insert(terms, literal.atom, slot);
        }
    }

    pub(super) fn remove(&mut self, slot: MemberId) {
        self.members[slot].removed = true;
    }

    /// The clauses, each with a position, whose eligible literal may resolve with this one.
    pub(super) fn partners(&self, terms: &Terms, literal: Literal) -> Vec<(ClauseId, usize)> {
        let found = self.eligible[usize::from(!literal.positive)].candidates(terms, literal.atom);
        let present = found.into_iter().filter(|&(slot, _)| !self.members[slot].removed);
        present.map(|(slot, n)| (self.members[slot].clause, n)).collect()
    }

    /// The clauses that may subsume this one or cut one of its literals, the newest first.
    pub(super) fn more_general(
        &self,
        terms: &Terms,
        clause: &Clause,
        budget: &mut Budget,
    ) -> Result<Vec<ClauseId>> {
        let mask = FeatureMask::new(terms, clause);
        let mut found = Vec::new();
        for literal in &clause.literals {
            let candidates = self.present(self.keys.candidates(terms, literal.atom), budget)?;
            let members = candidates.map(|(_, member)| member);
            found.extend(members.filter(|member| member.mask.may_affect(&mask)).map(|m| m.clause));
        }
        found.dyn_sort_by_key(|&id| Reverse(id));
        found.dedup();
        Ok(found)
    }

    /// The clauses that this one may subsume or cut a literal from.
    pub(super) fn more_specific(
        &self,
        terms: &Terms,
        clause: &Clause,
        budget: &mut Budget,
    ) -> Result<Vec<(MemberId, ClauseId)>> {
        let mask = FeatureMask::new(terms, clause);
        let mut slots = key(terms, clause).map(|atom| self.atoms.candidates(terms, atom)).unwrap_or_default();
        slots.dedup();
        let found = self.present(slots, budget)?.filter(|(_, member)| mask.may_affect(&member.mask));
        Ok(found.map(|(slot, member)| (slot, member.clause)).collect())
    }

    fn present<'a>(
        &'a self,
        slots: SmallVec<[MemberId; 8]>,
        budget: &mut Budget,
    ) -> Result<impl Iterator<Item = (MemberId, &'a Member)> + use<'a>> {
        // Looking at a mask is much cheaper than any other step.
        budget.spend(1 + slots.len() / 16)?;
        Ok(slots.into_iter().map(|slot| (slot, &self.members[slot])).filter(|(_, member)| !member.removed))
    }
}
