//! Where the rules for a goal stop: at the first literal that cannot be satisfied together with those before it.

use super::{Claim, Explainer, Line, Pending, Reason};
use crate::base::error::{ErrorKind, Result};
use crate::base::hash::IdSet;
use crate::compile::{Clause, ClauseId, Literal, LiteralKind, RelationId, RuleId};
use crate::term::{Bindings, TermId};

/// The query, the rules for its failing literal, and the rules for theirs. More would bury the first.
pub(super) const LEVELS: u32 = 3;

impl Explainer<'_> {
    /// A line for each way in which a rule for the goal, which has no answer, fails.
    pub(super) fn failure(
        &mut self,
        depth: usize,
        relation: RelationId,
        goal: TermId,
        levels: u32,
    ) -> Result<Vec<Pending>> {
        let (mut parts, mut shown) = (Vec::new(), std::collections::HashSet::new());
        let mut clauses = self.program.relations[relation].heads.candidates(self.terms, goal);
        clauses.retain(|clause| {
            self.unifies(self.program.clauses[*clause].rule, self.program.clauses[*clause].head, goal)
        });
        for &id in &clauses {
            let clause = &self.program.clauses[id];
            let Some((position, bindings)) = self.stop(id, goal)? else { continue };
            let claim = self.claim(id, position, &bindings)?;
            // The clauses of a rule with a disjunction may all stop at a literal that they share.
            if !shown.insert((clause.rule, claim.written(self.program.syntax))) {
                continue;
            }
            let test = clause.body[position].kind.map_terms(|term| bindings.resolve(self.terms, term));
            if let LiteralKind::Positive(relation, atom) = test
                && self.program.rules[clause.rule].is_implied
                && self.says_the_same(atom, goal)
            {
                // The step only leads into the translation of Stanford's dialect.
                parts.push(Pending::Failure { depth, relation, goal: atom, levels });
                continue;
            }
            let reason = self.reason(test);
            parts.push(Pending::Line(Line { depth, claim, reason, origin: self.origin(clause.rule) }));
            let (depth, levels) = (depth + 1, levels - 1);
            match test {
                LiteralKind::Negative(relation, atom) => parts.extend(self.prove(depth, relation, atom)?),
                LiteralKind::Positive(relation, goal)
                    if levels > 0 && self.explained.insert(self.terms.canonical(goal)) =>
                {
                    parts.push(Pending::Failure { depth, relation, goal, levels });
                }
                _ => {}
            }
        }
        // Equalities are compiled into a clause's head, so a rule can match although none of its clauses does.
        let tried: IdSet<RuleId> = clauses.iter().map(|&clause| self.program.clauses[clause].rule).collect();
        for rule in self.rules_for(relation, goal).into_iter().filter(|rule| !tried.contains(rule)) {
            let claim = Claim::Text(self.text(self.program.rules[rule].span), Vec::new());
            parts.push(Pending::Line(Line {
                depth,
                claim,
                reason: Reason::Fails,
                origin: self.origin(rule),
            }));
        }
        Ok(parts)
    }

    /// The position of the literal at which a clause stops, with one way to get there. `None` if it does not stop.
    fn stop(&mut self, id: ClauseId, goal: TermId) -> Result<Option<(usize, Bindings)>> {
        let clause = &self.program.clauses[id];
        let mut reached = None;
        for count in 0..=clause.body.len() {
            // Showing only the next literal lets the solver merge all proofs that agree on it.
            let variables =
                clause.body.get(count).map(|next| next.kind.variables(self.terms)).unwrap_or_default();
            let variables: Vec<TermId> =
                variables.into_iter().map(|variable| self.terms.variable(variable)).collect();
            let shown = self.terms.apply(self.program.relations[clause.relation].name, &variables);
            match self.solver.witness(self.terms, id, goal, count, shown) {
                Ok(Some(values)) => reached = Some((count, vec![(shown, values)])),
                Ok(None) => {
                    return Ok(reached.map(|(position, values)| {
                        (position, self.bind(id, values.into_iter().chain([(clause.head, goal)])))
                    }));
                }
                Err(interrupted) if interrupted.kind() == ErrorKind::Cancelled => return Err(interrupted),
                // These literals rely on later ones to bind their variables or to bound their search.
                Err(_) => reached = Some((count, Vec::new())),
            }
        }
        Ok(None)
    }

    /// Why a literal fails, as far as that shows without looking into rules.
    fn reason(&mut self, test: LiteralKind) -> Reason {
        let (program, keywords) = (self.program, self.program.keywords);
        let LiteralKind::Positive(relation, atom) = test else { return Reason::Fails };
        // This is how Stanford's dialect reaches the state.
        let reads_state = |clause: &Clause| {
            program.rules[clause.rule].is_implied
                && matches!(clause.body[..], [Literal { kind: LiteralKind::Positive(read, _), .. }] if read == keywords.true_)
        };
        match program.relations[relation].clauses[..] {
            [] if program.is_game && relation == keywords.true_ => Reason::NotInState,
            [] if program.is_game && relation == keywords.does => Reason::NoMove,
            [only] if reads_state(&program.clauses[only]) => Reason::NotInState,
            _ if !self.is_helper(relation) && self.rules_for(relation, atom).is_empty() => Reason::NoMatch,
            _ => Reason::Fails,
        }
    }

    fn says_the_same(&mut self, atom: TermId, other: TermId) -> bool {
        let (left, right) = (self.untranslated(atom), self.untranslated(other));
        self.terms.functor(atom) != self.terms.functor(other)
            && self.terms.functor(left) == self.terms.functor(right)
    }

    /// The source rules whose heads unify with a goal.
    fn rules_for(&mut self, relation: RelationId, goal: TermId) -> Vec<RuleId> {
        let rules = self.program.rules.entries().filter(|(_, rule)| rule.relation == relation);
        rules.filter(|&(id, rule)| self.unifies(id, rule.head, goal)).map(|(id, _)| id).collect()
    }

    fn unifies(&mut self, rule: RuleId, head: TermId, goal: TermId) -> bool {
        let goal = self.terms.shift(goal, self.program.rules[rule].variables.len() as u32);
        Bindings::default().unify_afresh(self.terms, goal, head)
    }
}
