//! The proof of an atom, from the derivations that the solver kept.

use super::{Claim, Explainer, Line, Origin, Pending, Reason};
use crate::base::error::Result;
use crate::base::sort::DynSort;
use crate::compile::{LiteralKind, RelationId};
use crate::prover::earley::AnswerMode;
use crate::term::TermId;

impl Explainer<'_> {
    /// Finds a proof of some instance of a goal, if there is one.
    pub(super) fn prove(
        &mut self,
        depth: usize,
        relation: RelationId,
        goal: TermId,
    ) -> Result<Option<Pending>> {
        let Some(answer) = self.recorder.solve(self.terms, relation, goal, AnswerMode::One)?.pop() else {
            return Ok(None);
        };
        let claim =
            if self.is_helper(relation) { None } else { Some(Claim::Atom(self.export_atom(None, answer)?)) };
        Ok(Some(Pending::Proof { depth, claim, answer, instance: answer }))
    }

    /// One step of a proof. A helper has no claim, and its conditions stand where it would.
    pub(super) fn proof(
        &mut self,
        depth: usize,
        claim: Option<Claim>,
        answer: TermId,
        instance: TermId,
    ) -> Result<Vec<Pending>> {
        let line = |claim: Option<Claim>, reason, origin| {
            Vec::from_iter(claim.map(|claim| Pending::Line(Line { depth, claim, reason, origin })))
        };
        let Some(derivation) = self.recorder.derivation(answer).cloned() else {
            return Ok(match self.program.fact_rules.get(&answer) {
                Some(&rule) => line(claim, Reason::Fact, self.origin(rule)),
                None => line(claim, Reason::State, Origin::None),
            });
        };
        let (id, clause) = (derivation.clause, &self.program.clauses[derivation.clause]);
        let origin = self.origin(clause.rule);
        let said = self.untranslated(answer);
        if let Some(&(_, answer)) =
            derivation.premises.iter().find(|&&(_, premise)| self.untranslated(premise) == said)
        {
            // The step only leads into the translation of Stanford's dialect.
            return Ok(vec![Pending::Proof { depth, claim, answer, instance: answer }]);
        } else if clause.body.is_empty() {
            return Ok(line(claim, Reason::Fact, origin));
        } else if claim.is_some() && !self.explained.insert(self.terms.canonical(instance)) {
            return Ok(line(claim, Reason::Above, Origin::None));
        }
        let mut parts = line(claim, Reason::Rule, origin);
        let depth = depth + parts.len();

        let atom_at = |position: usize| clause.body[position].kind.call().map(|(_, atom)| atom);
        let premises =
            derivation.premises.iter().filter_map(|&(position, premise)| Some((atom_at(position)?, premise)));
        let bindings = self.bind(id, premises.chain([(clause.head, instance)]));
        let mut as_written: Vec<usize> = (0..clause.body.len()).collect();
        as_written.dyn_sort_by_key(|&position| clause.body[position].span);
        for position in as_written {
            let claim = self.claim(id, position, &bindings)?;
            let premise = derivation.premises.iter().find(|&&(at, _)| at == position);
            parts.push(match (clause.body[position].kind, premise) {
                (LiteralKind::Positive(relation, atom), Some(&(_, answer))) => {
                    let claim = Some(claim).filter(|_| !self.is_helper(relation));
                    Pending::Proof { depth, claim, answer, instance: bindings.resolve(self.terms, atom) }
                }
                (LiteralKind::Distinct(..), _) => {
                    Pending::Line(Line { depth, claim, reason: Reason::Differ, origin: Origin::None })
                }
                _ => Pending::Line(Line { depth, claim, reason: Reason::Unprovable, origin: Origin::None }),
            });
        }
        Ok(parts)
    }
}
