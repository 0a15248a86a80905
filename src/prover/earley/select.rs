//! Picks the literal of a resolvent that runs next, by what is bound at that moment.
//!
//! Literals with a finite search go first, the most constrained of them before the rest. The others keep the
//! author's order, since each may rely on those before it to keep it finite; but one that is sure to be infinite goes last.

use super::search::Search;
use crate::compile::{ClauseId, LiteralKind, RelationId, has_infinite_answers};
use crate::term::TermId;

/// Lower goes first, and ties go by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// A `distinct` or a lookup that leaves at most one way on.
    Immediate,
    Finite {
        unconstrained: bool,
        unknowns: u32,
        /// The facts to look at; rules count as more than any.
        facts: usize,
    },
    MaybeInfinite,
    /// It has infinitely many answers, if any, until more is bound.
    Endless,
    /// Its relation may need an argument that is still unbound.
    Unready,
    UnreadyAndEndless,
}

impl Search<'_> {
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
            let rank = match literal.kind {
                LiteralKind::Positive(relation, _) => self.rank(relation, atom),
                _ if !self.terms.is_ground(atom) => continue,
                LiteralKind::Negative(relation, _) => self.rank(relation, atom),
                LiteralKind::Distinct(..) => Rank::Immediate,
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
        let (terms, definition) = (&*self.terms, &self.program.relations[relation]);
        let unknowns = terms.open_size(atom);
        let unconstrained = unknowns == terms.size(atom);
        let is_free = |position: usize| terms.functor(terms.arguments(atom)[position]).is_none();
        let is_endless = !self.program.relations[relation].is_finite
            && has_infinite_answers(self.program, relation, is_free);
        self.solver.budget.count(1);
        if definition.clauses.is_empty() {
            match self.solver.facts.estimate(self.program, terms, relation, atom) {
                facts @ 2.. => Rank::Finite { unconstrained, unknowns, facts },
                _ => Rank::Immediate,
            }
        } else if definition
            .required_inputs
            .iter()
            .any(|&needed| !terms.is_ground(terms.arguments(atom)[needed]))
        {
            if is_endless { Rank::UnreadyAndEndless } else { Rank::Unready }
        } else if self.program.relations[relation].is_finite {
            Rank::Finite { unconstrained, unknowns, facts: usize::MAX }
        } else if is_endless {
            Rank::Endless
        } else {
            Rank::MaybeInfinite
        }
    }
}
