//! From a rule's syntax tree to interned terms, with each negation pushed down as far as it can go.

use std::collections::HashMap;
use std::sync::Arc;

use super::program::{Literal, LiteralKind, Program, RelationId, RuleId, SourceRule};
use crate::base::index::IdVec;
use crate::base::sort::DynSort;
use crate::base::source::Span;
use crate::syntax::ast::{self, TermKind, joined};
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

impl Condition {
    /// Whether it may bind variables, rather than only test them.
    pub(super) fn can_bind(&self) -> bool {
        !matches!(self, Self::Not(..) | Self::Literal(Literal { kind: LiteralKind::Distinct(..), .. }))
    }

    /// Its variables in order, each with whether it occurs outside every negation.
    pub(super) fn occurrences(&self, terms: &Terms) -> Vec<(Variable, bool)> {
        let (mut found, mut pending) = (Vec::new(), vec![(self, true)]);
        while let Some((next, positive)) = pending.pop() {
            let kind = match next {
                Self::Literal(literal) => literal.kind,
                Self::Equal(left, right, _) => LiteralKind::Distinct(*left, *right),
                Self::Not(inner, _) => {
                    pending.push((inner, false));
                    continue;
                }
                Self::And(parts, _) | Self::Or(parts, _) => {
                    pending.extend(parts.iter().map(|part| (part, positive)));
                    continue;
                }
            };
            found.extend(kind.variables(terms).into_iter().map(|variable| (variable, positive)));
        }
        found.dyn_sort_by_key(|&(variable, positive)| (variable, !positive));
        found.dedup_by_key(|occurrence| occurrence.0);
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
    let body = Condition::And(lowering.parts(&rule.body, true), rule.span);
    let variables = lowering.names;
    Lowered {
        rule: program.rules.push(SourceRule {
            span: rule.span,
            relation,
            head,
            variables,
            is_implied: false,
        }),
        relation,
        head,
        body,
    }
}

struct Lowering<'a> {
    program: &'a mut Program,
    numbers: HashMap<&'a str, Variable>,
    names: IdVec<Variable, Arc<str>>,
}

impl<'a> Lowering<'a> {
    /// The parts of a conjunction or else a disjunction, with those of the same kind inside it spliced in.
    fn parts(&mut self, formulas: &'a [ast::Formula], is_conjunction: bool) -> Vec<Condition> {
        let mut conditions = Vec::with_capacity(formulas.len());
        let mut pending: Vec<&ast::Formula> = formulas.iter().rev().collect();
        while let Some(formula) = pending.pop() {
            match spliced(formula, is_conjunction) {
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
            ast::Formula::And(parts, span) => joined(Condition::And, self.parts(parts, true), *span),
            ast::Formula::Or(parts, span) => joined(Condition::Or, self.parts(parts, false), *span),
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

fn spliced(formula: &ast::Formula, into_conjunction: bool) -> Option<&[ast::Formula]> {
    match formula {
        ast::Formula::And(parts, _) if into_conjunction || parts.len() == 1 => Some(parts),
        ast::Formula::Or(parts, _) if !into_conjunction || parts.len() == 1 => Some(parts),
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
