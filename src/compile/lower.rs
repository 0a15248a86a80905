//! From a rule's syntax tree to interned terms, with each negation pushed down as far as it can go.

use std::collections::HashMap;
use std::sync::Arc;

use super::program::{Literal, LiteralKind, Program, RelationId, RuleId, SourceRule};
use crate::base::index::IdVec;
use crate::base::sort::DynSort;
use crate::base::source::Span;
use crate::syntax::ast::{self, TermKind, joined};
use crate::syntax::first_order::Junction;
use crate::term::{TermId, Terms, Variable};

/// A rule body, or part of one.
pub(super) enum Condition {
    /// `Positive` or `Distinct`.
    Literal(Literal),
    Equal(TermId, TermId, Span),
    Not(Box<Condition>, Span),
    And(Vec<Condition>, Span),
    Or(Vec<Condition>, Span),
}

#[derive(Clone, Copy)]
pub(super) struct Occurrence {
    pub(super) variable: Variable,
    /// Whether it occurs outside every negation.
    pub(super) is_positive: bool,
}

impl Condition {
    /// Whether it may bind variables, rather than only test them.
    pub(super) fn can_bind(&self) -> bool {
        !matches!(self, Self::Not(..) | Self::Literal(Literal { kind: LiteralKind::Distinct(..), .. }))
    }

    /// Its variables in order, each once.
    pub(super) fn occurrences(&self, terms: &Terms) -> Vec<Occurrence> {
        let mut found = Vec::new();
        let mut pending = vec![(self, true)];
        while let Some((next, is_positive)) = pending.pop() {
            let kind = match next {
                Self::Literal(literal) => literal.kind,
                Self::Equal(left, right, _) => LiteralKind::Distinct(*left, *right),
                Self::Not(inner, _) => {
                    pending.push((inner, false));
                    continue;
                }
                Self::And(parts, _) | Self::Or(parts, _) => {
                    pending.extend(parts.iter().map(|part| (part, is_positive)));
                    continue;
                }
            };
            found.extend(
                kind.variables(terms).into_iter().map(|variable| Occurrence { variable, is_positive }),
            );
        }
        found.dyn_sort_by_key(|it| (it.variable, !it.is_positive));
        found.dedup_by_key(|it| it.variable);
        found
    }
}

pub(super) struct Lowered {
    pub(super) rule: RuleId,
    pub(super) relation: RelationId,
    pub(super) head: TermId,
    pub(super) body: Condition,
}

pub(super) fn lower(program: &mut Program, rule: &ast::Rule) -> Lowered {
    let mut lowering = Lowering { program, numbers: HashMap::new(), names: IdVec::default() };
    let (relation, head) = lowering.atom(&rule.head);
    let body = Condition::And(lowering.parts(&rule.body, Junction::And), rule.span);
    let variables = lowering.names;
    let written = SourceRule { span: rule.span, relation, head, variables, is_implied: false };
    Lowered { rule: program.rules.push(written), relation, head, body }
}

struct Lowering<'a> {
    program: &'a mut Program,
    numbers: HashMap<&'a str, Variable>,
    names: IdVec<Variable, Arc<str>>,
}

impl<'a> Lowering<'a> {
    /// The parts of a conjunction or else a disjunction, with those of the same kind inside it spliced in.
    fn parts(&mut self, formulas: &'a [ast::Formula], junction: Junction) -> Vec<Condition> {
        let mut conditions = Vec::with_capacity(formulas.len());
        let mut pending: Vec<&ast::Formula> = formulas.iter().rev().collect();
        while let Some(formula) = pending.pop() {
            match spliced(formula, junction) {
                Some(parts) => pending.extend(parts.iter().rev()),
                None => conditions.push(self.condition(formula)),
            }
        }
        conditions
    }

    fn condition(&mut self, formula: &'a ast::Formula) -> Condition {
        match formula {
            ast::Formula::Atom(atom) => {
                Condition::Literal(Literal { kind: self.test(atom), span: atom.span })
            }
            ast::Formula::Not(inner, span) => negate(self.condition(inner), *span),
            ast::Formula::And(parts, span) => joined(Condition::And, self.parts(parts, Junction::And), *span),
            ast::Formula::Or(parts, span) => joined(Condition::Or, self.parts(parts, Junction::Or), *span),
        }
    }

    fn test(&mut self, atom: &'a ast::Term) -> LiteralKind {
        if atom.is("distinct", 2) {
            return LiteralKind::Distinct(self.term(&atom.arguments()[0]), self.term(&atom.arguments()[1]));
        }
        let (relation, atom) = self.atom(atom);
        LiteralKind::Positive(relation, atom)
    }

    fn atom(&mut self, atom: &'a ast::Term) -> (RelationId, TermId) {
        let name = self.program.symbols.intern(&atom.name);
        (self.program.declare(name, atom.arguments().len()), self.term(atom))
    }

    fn term(&mut self, term: &'a ast::Term) -> TermId {
        if let TermKind::Variable { key } = &term.kind {
            let number = *self.numbers.entry(key).or_insert_with(|| self.names.push((*term.name).into()));
            return self.program.terms.variable(number);
        }
        let symbol = self.program.symbols.intern(&term.name);
        if term.arguments().is_empty() {
            self.program.symbols.spell_constant(symbol, matches!(term.kind, TermKind::Compound(_)));
        }
        let mut arguments = Vec::with_capacity(term.arguments().len());
        for argument in term.arguments() {
            arguments.push(self.term(argument));
        }
        self.program.terms.apply(symbol, &arguments)
    }
}

fn spliced(formula: &ast::Formula, into: Junction) -> Option<&[ast::Formula]> {
    match formula {
        ast::Formula::And(parts, _) if into == Junction::And || parts.len() == 1 => Some(parts),
        ast::Formula::Or(parts, _) if into == Junction::Or || parts.len() == 1 => Some(parts),
        _ => None,
    }
}

/// A negated conjunction stays whole, since its parts may share a variable that is local to it.
fn negate(condition: Condition, span: Span) -> Condition {
    match condition {
        Condition::Literal(Literal { kind: LiteralKind::Distinct(left, right), .. }) => {
            Condition::Equal(left, right, span)
        }
        Condition::Equal(left, right, _) => {
            Condition::Literal(Literal { kind: LiteralKind::Distinct(left, right), span })
        }
        Condition::Or(parts, _) => {
            Condition::And(parts.into_iter().map(|part| negate(part, span)).collect(), span)
        }
        // Two negations differ from none, in that they bind nothing. Three are the same as one.
        Condition::Not(inner, _) if matches!(*inner, Condition::Not(..)) => *inner,
        other => Condition::Not(Box::new(other), span),
    }
}
