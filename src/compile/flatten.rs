//! Flattens a rule's `and`, `or` and `not` into Horn clauses with negated atoms.
//!
//! Disjunctions are [multiplied out](super::dnf) while that stays small. Past that, and for any negation that
//! is more than an atom over bound variables, a helper relation stands for the subformula.

use std::collections::hash_map::Entry;

use super::dnf::alternatives;
use super::lower::{Condition, Lowered};
use super::program::{Clause, Literal, LiteralKind, Program, RelationId, RuleId};
use crate::base::hash::{IdMap, IdSet};
use crate::base::source::Span;
use crate::term::{Bindings, TermId, Variable};

pub(super) fn flatten(program: &mut Program, rule: &Lowered) {
    let pending = vec![(rule.relation, rule.head, &rule.body)];
    let mut flattener = Flattener { program, rule: rule.rule, pending, helpers: IdMap::default() };
    while let Some((relation, head, body)) = flattener.pending.pop() {
        for conjuncts in alternatives(&flattener.program.terms, body) {
            flattener.add_clause(relation, head, &conjuncts);
        }
    }
}

struct Flattener<'a> {
    program: &'a mut Program,
    rule: RuleId,
    /// Heads and bodies that are still to be flattened.
    pending: Vec<(RelationId, TermId, &'a Condition)>,
    /// So that a subformula that was copied into several clauses has one helper.
    helpers: IdMap<(*const Condition, Vec<Variable>), (RelationId, TermId)>,
}

impl<'a> Flattener<'a> {
    fn add_clause(&mut self, relation: RelationId, mut head: TermId, conjuncts: &[&'a Condition]) {
        let mut equalities = Bindings::default();
        let mut body = Vec::new();
        for (&conjunct, (shared, has_local)) in conjuncts.iter().zip(self.shared_variables(head, conjuncts)) {
            let (kind, span) = match *conjunct {
                Condition::Literal(Literal { kind, span }) => (kind, span),
                Condition::Equal(left, right, span) => {
                    match equalities.unify(&self.program.terms, left, right) {
                        Ok(()) => continue,
                        Err(_) => (self.falsehood(), span),
                    }
                }
                Condition::Not(ref inner, span) => {
                    let (relation, atom) = match **inner {
                        Condition::Literal(Literal {
                            kind: LiteralKind::Positive(relation, atom), ..
                        }) if !has_local => (relation, atom),
                        _ => self.helper("some", inner, shared, span),
                    };
                    (LiteralKind::Negative(relation, atom), span)
                }
                Condition::And(_, span) | Condition::Or(_, span) => {
                    let (relation, atom) = self.helper("or", conjunct, shared, span);
                    (LiteralKind::Positive(relation, atom), span)
                }
            };
            body.push(Literal { kind, span });
        }
        let terms = &mut self.program.terms;
        head = equalities.resolve(terms, head);
        for literal in &mut body {
            literal.kind = literal.kind.map_terms(|term| equalities.resolve(terms, term));
        }
        let mut seen = IdSet::default();
        body.retain(|literal| seen.insert(literal.kind));
        if body.is_empty() && terms.is_ground(head) {
            if let Entry::Vacant(new) = self.program.fact_rules.entry(head) {
                new.insert(self.rule);
                self.program.relations[relation].facts.push(head);
            }
            return;
        }
        let clause =
            Clause { rule: self.rule, relation, head, body, stratum: 0, reachable: false, fault: None };
        let id = self.program.clauses.push(clause);
        self.program.relations[relation].clauses.push(id);
        self.program.relations[relation].heads.insert(&self.program.terms, head, id);
    }

    /// For each conjunct, the variables that it shares with the rest of the clause, and whether it has others.
    /// A variable that occurs in negations alone is local to each of them.
    fn shared_variables(&self, head: TermId, conjuncts: &[&Condition]) -> Vec<(Vec<Variable>, bool)> {
        let terms = &self.program.terms;
        let own: Vec<_> = conjuncts.iter().map(|conjunct| conjunct.occurrences(terms)).collect();
        let mut positive: IdSet<Variable> = terms.variables(head).into_iter().collect();
        let (mut seen, mut repeated) = (positive.clone(), IdSet::default());
        for &(variable, is_positive) in own.iter().flatten() {
            positive.extend(is_positive.then_some(variable));
            repeated.extend((!seen.insert(variable)).then_some(variable));
        }
        let split = |own: &Vec<(Variable, bool)>| {
            let variables = own.iter().map(|occurrence| occurrence.0);
            let shared: Vec<_> = variables.filter(|v| positive.contains(v) && repeated.contains(v)).collect();
            let has_local = shared.len() < own.len();
            (shared, has_local)
        };
        own.iter().map(split).collect()
    }

    fn helper(
        &mut self,
        kind: &str,
        body: &'a Condition,
        shared: Vec<Variable>,
        span: Span,
    ) -> (RelationId, TermId) {
        let Self { program, pending, helpers, .. } = self;
        *helpers.entry((body, shared)).or_insert_with_key(|(_, shared)| {
            // No syntax allows `;` in a name, so this one is not the user's.
            let name = program.symbols.intern(&format!("{kind};{}", program.relations.len()));
            let relation = program.declare(name, shared.len());
            program.relations[relation].helper_for = Some(span);
            let arguments: Vec<_> = shared.iter().map(|&variable| program.terms.variable(variable)).collect();
            let head = program.terms.apply(name, &arguments);
            pending.push((relation, head, body));
            (relation, head)
        })
    }

    /// A test that never passes, for an equality between terms that cannot be equal.
    fn falsehood(&mut self) -> LiteralKind {
        let constant = self.program.terms.apply(self.program.symbols.intern("distinct"), &[]);
        LiteralKind::Distinct(constant, constant)
    }
}
