//! Which literal of a resolvent runs next.
//!
//! Tests and lookups with one outcome at most go first. Then come the literals with a finite search, the most constrained
//! before the rest. The remainder keep the author's order, since each may rely on those before it to keep it finite; but
//! one that is sure to be infinite goes last, and one that a [probe](super::rivals) has found finite goes first.

use super::search::Deduction;
use crate::compile::{ClauseId, LiteralKind, RelationId, has_infinite_answers};
use crate::term::TermId;

/// Lower goes first, and ties go by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// A `distinct` or a lookup that leaves at most one way on.
    Immediate,
    /// A probe has found all its answers.
    Probed,
    Finite {
        unconstrained: bool,
        unknowns: u32,
        /// The facts to look at; rules count as more than any.
        facts: usize,
    },
    MaybeInfinite,
    /// It has infinitely many answers, if any, until more is bound.
    Infinite,
    /// Its relation may need an argument that is still unbound.
    Unready,
    UnreadyAndInfinite,
}

impl Deduction<'_> {
    /// The rank and position of the best literal that is not in `skipped`; `None` if no such literal can run.
    pub(super) fn select(
        &mut self,
        clause: ClauseId,
        literals: &[TermId],
        skipped: &[usize],
    ) -> Option<(Rank, usize)> {
        let mut best: Option<(Rank, usize)> = None;
        for (position, (literal, &atom)) in self.program.clauses[clause].body.iter().zip(literals).enumerate()
        {
            if atom == self.proved || skipped.contains(&position) {
                continue;
            }
            if !matches!(literal.kind, LiteralKind::Positive(..)) && !self.terms.is_ground(atom) {
                continue;
            }
            let rank = match literal.kind.call() {
                Some((relation, _)) if self.program.relations[relation].built_in.is_none() => {
                    self.rank(relation, atom)
                }
                Some((relation, _)) => match self.program.computed_fact(self.terms, relation, atom) {
                    Some(Ok(_)) => Rank::Immediate,
                    _ => continue,
                },
                None => Rank::Immediate,
            };
            if rank == Rank::Immediate {
                return Some((rank, position));
            } else if best.is_none_or(|(best, _)| rank < best) {
                best = Some((rank, position));
            }
        }
        best
    }

    fn rank(&mut self, relation: RelationId, atom: TermId) -> Rank {
        if !self.program.relations[relation].clauses.is_empty() && self.has_been_probed(atom) {
            return Rank::Probed;
        }
        let terms = &*self.terms;
        let definition = &self.program.relations[relation];
        let unknowns = terms.open_size(atom);
        let unconstrained = unknowns == terms.size(atom);
        let is_free = |position: usize| terms.functor(terms.arguments(atom)[position]).is_none();
        let is_unbound = |&position: &usize| !terms.is_ground(terms.arguments(atom)[position]);
        let is_infinite = !definition.is_finite && has_infinite_answers(self.program, relation, is_free);
        self.cache.budget.count(1);
        if definition.clauses.is_empty() {
            match self.cache.facts.estimate(self.program, terms, relation, atom) {
                facts @ 2.. => Rank::Finite { unconstrained, unknowns, facts },
                _ => Rank::Immediate,
            }
        } else if definition.required_inputs.iter().any(is_unbound) {
            if is_infinite { Rank::UnreadyAndInfinite } else { Rank::Unready }
        } else if definition.is_finite {
            Rank::Finite { unconstrained, unknowns, facts: usize::MAX }
        } else if is_infinite {
            Rank::Infinite
        } else {
            Rank::MaybeInfinite
        }
    }
}
