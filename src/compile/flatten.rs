//! Flattens a rule's `and`, `or` and `not` into Horn clauses with negated atoms.
//!
//! Disjunctions are [multiplied out](super::dnf) while that stays small. Past that, and for any negation that
//! is more than an atom over bound variables, a helper relation stands for the subformula.

use std::collections::hash_map::Entry;

use super::dnf::alternatives;
use super::lower::{Condition, Lowered, Occurrence};
use super::program::{Clause, Literal, LiteralKind, Program, RelationId, RuleId};
use crate::base::diagnostic::Diagnostic;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::hash::{IdMap, IdSet};
use crate::base::limits::{Limit, Limits};
use crate::base::source::Span;
use crate::term::{Bindings, TermId, Variable};

/// The work that solving the equalities of one rule may take.
const MAX_EQUALITY_WORK: u64 = 20_000_000;

/// # Errors
/// If the rule's equalities build a term that nests past the limit. The later stages recurse over terms.
pub(super) fn flatten(program: &mut Program, rule: &Lowered, limits: &Limits) -> Result<()> {
    let pending = vec![(rule.relation, rule.head, &rule.body)];
    let helpers = IdMap::default();
    let mut flattener = Flattener { program, rule: rule.rule, limits, pending, helpers, equality_work: 0 };
    while let Some((relation, head, body)) = flattener.pending.pop() {
        for conjuncts in alternatives(&flattener.program.terms, body) {
            flattener.add_clause(relation, head, &conjuncts)?;
        }
    }
    Ok(())
}

/// The variables of one conjunct.
struct Sharing {
    /// Those that the rest of the clause has too.
    shared: Vec<Variable>,
    has_local: bool,
}

struct Flattener<'a> {
    program: &'a mut Program,
    rule: RuleId,
    limits: &'a Limits,
    equality_work: u64,
    /// Heads and bodies that are still to be flattened.
    pending: Vec<(RelationId, TermId, &'a Condition)>,
    /// So that a subformula that was copied into several clauses has one helper.
    helpers: IdMap<(*const Condition, Vec<Variable>), (RelationId, TermId)>,
}

impl<'a> Flattener<'a> {
    fn add_clause(
        &mut self,
        relation: RelationId,
        mut head: TermId,
        conjuncts: &[&'a Condition],
    ) -> Result<()> {
        let mut equalities = Bindings::default();
        let mut has_equality = false;
        let mut body = Vec::new();
        for (&conjunct, Sharing { shared, has_local }) in
            conjuncts.iter().zip(self.shared_variables(head, conjuncts))
        {
            let (kind, span) = match *conjunct {
                Condition::Literal(Literal { kind, span }) => (kind, span),
                Condition::Equal(left, right, span) => {
                    if self.equality_work + equalities.work() > MAX_EQUALITY_WORK {
                        return Err(self.too_deep());
                    }
                    has_equality = true;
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
        if has_equality {
            self.equality_work += equalities.work();
            self.substitute(&equalities, relation, &mut head, &mut body)?;
        }
        let mut seen = IdSet::default();
        body.retain(|literal| seen.insert(literal.kind));
        if body.is_empty() && self.program.terms.is_ground(head) {
            if let Entry::Vacant(new) = self.program.fact_rules.entry(head) {
                new.insert(self.rule);
                self.program.relations[relation].facts.push(head);
            }
            return Ok(());
        }
        let clause =
            Clause { rule: self.rule, relation, head, body, stratum: 0, reachable: false, fault: None };
        let id = self.program.clauses.push(clause);
        self.program.relations[relation].clauses.push(id);
        self.program.relations[relation].heads.insert(&self.program.terms, head, id);
        Ok(())
    }

    /// Applies the equalities to all terms of a clause at once, so that what those share is rebuilt once.
    fn substitute(
        &mut self,
        equalities: &Bindings,
        relation: RelationId,
        head: &mut TermId,
        body: &mut [Literal],
    ) -> Result<()> {
        let terms = &mut self.program.terms;
        let mut parts = vec![*head];
        for literal in body.iter() {
            match literal.kind {
                LiteralKind::Positive(_, atom) | LiteralKind::Negative(_, atom) => parts.push(atom),
                LiteralKind::Distinct(left, right) => parts.extend([left, right]),
            }
        }
        let all = terms.apply(self.program.relations[relation].name, &parts);
        let all = equalities.resolve(terms, all);
        if terms.has_variable_below(all, self.limits.nesting.saturating_add(1)) {
            return Err(self.too_deep());
        }
        let mut parts = terms.arguments(all).iter().copied();
        *head = parts.next().unwrap_or(*head);
        for literal in body {
            literal.kind = literal.kind.map_terms(|old| parts.next().unwrap_or(old));
        }
        Ok(())
    }

    fn too_deep(&self) -> Error {
        let Program { source, rules, .. } = &*self.program;
        let levels = self.limits.nesting;
        let message =
            format!("reached the limit on nesting: this rule's equalities chain over {levels} levels");
        let diagnostic = Diagnostic::error("too-deep", message, source, rules[self.rule].span)
            .with_hint("build the term with a recursive relation instead, or raise the limit");
        Error::diagnosed(ErrorKind::Limit(Limit::Nesting), vec![diagnostic])
    }

    /// How each conjunct shares its variables. A variable that occurs in negations alone is local to each of them.
    fn shared_variables(&self, head: TermId, conjuncts: &[&Condition]) -> Vec<Sharing> {
        let terms = &self.program.terms;
        let own: Vec<_> = conjuncts.iter().map(|conjunct| conjunct.occurrences(terms)).collect();
        let mut positive: IdSet<Variable> = terms.variables(head).into_iter().collect();
        let mut seen = positive.clone();
        let mut repeated = IdSet::default();
        for &Occurrence { variable, is_positive } in own.iter().flatten() {
            if is_positive {
                positive.insert(variable);
            }
            if !seen.insert(variable) {
                repeated.insert(variable);
            }
        }
        let split = |own: &Vec<Occurrence>| {
            let variables = own.iter().map(|occurrence| occurrence.variable);
            let shared: Vec<_> = variables.filter(|v| positive.contains(v) && repeated.contains(v)).collect();
            Sharing { has_local: shared.len() < own.len(), shared }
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
