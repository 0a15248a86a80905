//! Progress through one clause: from its head, and from each premise, on to the next literal that needs a table.
//!
//! Tests and lookups with one outcome at most are done on the spot, so most steps never make a [`Resolvent`].

use smallvec::SmallVec;

use super::search::{Resolvent, Search, Status, TUPLE, TableId, Task};
use super::select::Rank;
use crate::base::error::{Error, ErrorKind, Result};
use crate::compile::{ClauseId, LiteralKind};
use crate::term::TermId;

/// A [`Resolvent`] while it is worked on.
pub(super) struct Draft {
    pub(super) table: TableId,
    pub(super) clause: ClauseId,
    /// The answer, and then the literals.
    pub(super) parts: SmallVec<[TermId; 12]>,
    fresh: u32,
    /// Empty unless derivations are kept.
    pub(super) premises: Vec<(usize, TermId)>,
}

/// A goal whose variables are apart from those of the clauses that it is to meet.
#[derive(Clone, Copy)]
pub(super) struct Call {
    pub(super) table: TableId,
    pub(super) goal: TermId,
    /// What a proof of the goal gives to the table.
    pub(super) answer: TermId,
    /// Greater than every variable of the above, and of the clauses.
    pub(super) fresh: u32,
}

impl Search<'_> {
    /// Resolves a call with a clause, of which only the first `count` literals matter.
    pub(super) fn enter(&mut self, call: Call, id: ClauseId, count: usize) -> Result<()> {
        let clause = &self.program.clauses[id];
        if self.tables[call.table].status == Status::Complete || !self.unify(call.goal, clause.head)? {
            return Ok(());
        } else if let Some(fault) = &clause.fault {
            return Err(Error::diagnosed(ErrorKind::Rules, vec![(**fault).clone()]));
        }
        let mut parts = SmallVec::from_slice(&[call.answer]);
        parts.extend(clause.body.iter().enumerate().map(|(position, literal)| match literal.kind {
            _ if position >= count => self.proved,
            LiteralKind::Positive(_, atom) | LiteralKind::Negative(_, atom) => atom,
            LiteralKind::Distinct(left, right) => self.terms.apply(TUPLE, &[left, right]),
        }));
        let mut draft =
            Draft { table: call.table, clause: id, parts, fresh: call.fresh, premises: Vec::new() };
        self.instantiate(&mut draft)?;
        self.proceed(draft)
    }

    /// Moves past a literal: a negation that holds, or a positive one if it unifies with the premise.
    pub(super) fn pass(
        &mut self,
        resolvent: Resolvent,
        position: usize,
        premise: Option<TermId>,
    ) -> Result<()> {
        let Resolvent { table, clause, term, fresh } = resolvent;
        let (parts, premises) =
            (SmallVec::from_slice(self.terms.arguments(term)), self.premises.get(&resolvent));
        let mut draft =
            Draft { table, clause, parts, fresh, premises: premises.cloned().unwrap_or_default() };
        if self.prove_literal(&mut draft, position, premise)? { self.proceed(draft) } else { Ok(()) }
    }

    fn proceed(&mut self, mut draft: Draft) -> Result<()> {
        while let Some((Rank::Immediate, position)) = self.select(draft.clause, &draft.parts[1..], &[]) {
            let atom = draft.parts[position + 1];
            let (passes, premise) = match self.program.clauses[draft.clause].body[position].kind {
                LiteralKind::Distinct(..) => {
                    (self.terms.arguments(atom)[0] != self.terms.arguments(atom)[1], None)
                }
                LiteralKind::Negative(relation, _) => {
                    (!self.solver.facts.contains(self.program, relation, atom), None)
                }
                LiteralKind::Positive(relation, _) => {
                    let fact = self.solver.facts.candidates(self.program, self.terms, relation, atom).pop();
                    (fact.is_some(), fact)
                }
            };
            if !passes || !self.prove_literal(&mut draft, position, premise)? {
                return Ok(());
            }
        }
        if draft.parts[1..].iter().all(|&literal| literal == self.proved) {
            return self.conclude(draft);
        }
        let Draft { table, clause, parts, fresh, premises } = draft;
        let resolvent = Resolvent { table, clause, term: self.terms.apply(TUPLE, &parts), fresh };
        if self.resolvents.insert(resolvent) {
            self.stack.push(Task::Step(resolvent));
            if !premises.is_empty() {
                self.scattered += 64 + size_of_val(&premises[..]);
                self.premises.insert(resolvent, premises);
            }
        }
        self.spend_on(resolvent.term)
    }

    /// Returns false if the premise does not unify with the literal.
    fn prove_literal(&mut self, draft: &mut Draft, position: usize, premise: Option<TermId>) -> Result<bool> {
        let atom = std::mem::replace(&mut draft.parts[position + 1], self.proved);
        self.spend(2 + draft.parts.len() as u64 / 8)?;
        let Some(premise) = premise else { return Ok(true) };
        if self.solver.derivations.is_some() {
            draft.premises.push((position, premise));
        }
        let renamed = self.terms.shift(premise, draft.fresh);
        draft.fresh += self.terms.open_size(premise);
        if !self.unify(renamed, atom)? {
            return Ok(false);
        } else if !self.terms.is_ground(atom) {
            self.instantiate(draft)?;
        }
        Ok(true)
    }

    /// Starts new bindings. Where there is a choice they keep the right side's variables, which have names.
    pub(super) fn unify(&mut self, left: TermId, right: TermId) -> Result<bool> {
        self.spend(1 + u64::from(self.terms.open_size(left)) + u64::from(self.terms.open_size(right)))?;
        Ok(self.bindings.unify_afresh(self.terms, left, right))
    }

    fn instantiate(&mut self, draft: &mut Draft) -> Result<()> {
        for part in &mut draft.parts {
            if !self.terms.is_ground(*part) {
                *part = self.bindings.resolve(self.terms, *part);
                self.spend_on(*part)?;
            }
        }
        Ok(())
    }
}
