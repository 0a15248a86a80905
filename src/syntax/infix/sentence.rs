//! What the infix grammar builds from the parts of a sentence.

use std::collections::VecDeque;

use crate::base::source::Span;
use crate::syntax::ast::{
    Definition, Effect, Formula, Operation, Rule, Term, TermKind, atoms, body_terms, joined,
};
use crate::syntax::error::SyntaxError;
use crate::term::TUPLE_NAME;

/// The result for each start symbol.
pub(crate) enum Parsed {
    Sentence(Result<Sentence, SyntaxError>),
    Formula(Formula),
    Terms(Vec<Term>),
}

pub(crate) enum Sentence {
    Rule(Rule),
    /// An operation, and one more for each conditional effect in it.
    Operations(Vec<Operation>),
    Definition(Definition),
}

/// No name has a space, so this atom can mark a conjunction as `(condition ==> effects)`.
const CONDITIONAL: &str = " ==> ";

/// Each conditional effect repeats the conditions around it. This bounds the symbols in those copies.
const MAX_COPIED: usize = 1_000_000;

impl Sentence {
    /// A rule, or a fact if there is no body. `end` is where the body ends.
    pub(super) fn rule(head: Term, body: Option<(Formula, usize)>) -> Result<Self, SyntaxError> {
        if truth_value(&head).is_some() {
            let message = format!("`{}` cannot be the head of a rule", head.name);
            return Err(SyntaxError::new("reserved-head", message, head.span)
                .with_hint("`true` and `false` are built in; give this relation another name"));
        }
        let span = body.as_ref().map_or(head.span, |&(_, end)| Span { end: end as u32, ..head.span });
        let body = body.map(|(body, _)| conjuncts(body)).unwrap_or_default();
        check_has_no_effects(&body)?;
        Ok(Self::Rule(Rule { head: head.into_atom()?, body, span }))
    }

    pub(super) fn operation(
        action: Term,
        condition: Option<Formula>,
        effects: Formula,
        end: usize,
    ) -> Result<Self, SyntaxError> {
        let span = Span { end: end as u32, ..action.span };
        let action = action.into_atom()?;
        let condition = condition.map(conjuncts).unwrap_or_default();
        let mut operations = Vec::new();
        let mut pending = VecDeque::from([(condition, effects)]);
        let mut copied = 0;
        while let Some((condition, effects)) = pending.pop_front() {
            check_has_no_effects(&condition)?;
            let (effects, conditionals) = listed(effects)?;
            let size = body_terms(&condition).chain(action.subterms()).count();
            copied += size * conditionals.len();
            if copied > MAX_COPIED {
                return Err(SyntaxError::syntax("this operation has too many conditional effects", span)
                    .with_hint("give its condition a relation of its own"));
            }
            let within = |(inner, effects)| ([condition.clone(), conjuncts(inner)].concat(), effects);
            pending.extend(conditionals.into_iter().map(within));
            operations.push(Operation { action: action.clone(), condition, effects, span });
        }
        Ok(Self::Operations(operations))
    }

    pub(super) fn definition(head: Term, value: Term) -> Result<Self, SyntaxError> {
        let span = Span { end: value.span.end, ..head.span };
        Ok(Self::Definition(Definition { head: head.into_atom()?, value, span }))
    }
}

pub(super) fn conditional_effects(condition: Formula, effects: Formula, span: Span) -> Formula {
    // As the only part of a disjunction, it is not spliced into a conjunction around it.
    let marked = vec![Formula::Atom(Term::apply(CONDITIONAL, Vec::new(), span)), condition, effects];
    Formula::Or(vec![Formula::And(marked, span)], span)
}

pub(super) fn check_has_no_effects(body: &[Formula]) -> Result<(), SyntaxError> {
    let Some((mark, _)) = atoms(body).find(|(atom, _)| &*atom.name == CONDITIONAL) else { return Ok(()) };
    Err(SyntaxError::syntax("`==>` cannot stand in a condition", mark.span)
        .with_hint("`(condition ==> effects)` is an effect of an operation"))
}

/// `[a,b]` as `cons(a,cons(b,nil))`.
pub(super) fn list(items: Vec<Term>, span: Span) -> Term {
    let nil = Term::apply("nil", Vec::new(), span);
    items.into_iter().rfold(nil, |tail, head| Term::apply("cons", vec![head, tail], span))
}

pub(super) fn cons(head: Term, tail: Term) -> Term {
    connected("cons", vec![head, tail])
}

/// `name(parts)`, for an operator between the parts. A single part stands for itself.
pub(super) fn connected(name: &str, mut parts: Vec<Term>) -> Term {
    let span = Span { end: parts[parts.len() - 1].span.end, ..parts[0].span };
    if parts.len() == 1 { parts.remove(0) } else { Term::apply(name, parts, span) }
}

pub(super) fn literal(term: Term) -> Result<Formula, SyntaxError> {
    match truth_value(&term) {
        Some(true) => Ok(Formula::And(Vec::new(), term.span)),
        Some(false) => Ok(Formula::Or(Vec::new(), term.span)),
        None => term.into_formula(),
    }
}

pub(super) fn inequality(left: Term, right: Term, end: usize) -> Formula {
    let span = Span { end: end as u32, ..left.span };
    Formula::Atom(Term::apply("distinct", vec![left, right], span))
}

/// One term in parentheses is that term.
pub(super) fn tuple(parts: Vec<Term>, span: Span) -> Term {
    joined(|parts, span| Term::apply(TUPLE_NAME, parts, span), parts, span)
}

fn truth_value(term: &Term) -> Option<bool> {
    if matches!(term.kind, TermKind::Constant) { term.name.parse().ok() } else { None }
}

pub(super) fn conjuncts(formula: Formula) -> Vec<Formula> {
    match formula {
        Formula::And(parts, _) if !parts.is_empty() => parts,
        other => vec![other],
    }
}

/// A condition, and the effects that it guards.
type Conditional = (Formula, Formula);

fn listed(effects: Formula) -> Result<(Vec<Effect>, Vec<Conditional>), SyntaxError> {
    let mut found = Vec::new();
    let mut conditionals = Vec::new();
    let mut pending = vec![(effects, false)];
    while let Some((next, deletes)) = pending.pop() {
        match next {
            Formula::Atom(atom) => found.push(Effect { atom, deletes }),
            Formula::Not(inner, _) if !deletes => pending.push((*inner, true)),
            Formula::And(parts, _) if !deletes => {
                pending.extend(parts.into_iter().rev().map(|part| (part, false)))
            }
            Formula::Or(mut marked, _) if !deletes && marked.len() == 1 => {
                let mut parts = conjuncts(marked.remove(0)).into_iter().skip(1);
                conditionals.extend(parts.next().zip(parts.next()));
            }
            other => {
                return Err(SyntaxError::syntax("this cannot be an effect", other.span())
                    .with_hint("effects are facts to add, or to delete with `~`, joined by `&`"));
            }
        }
    }
    Ok((found, conditionals))
}
