//! What the infix grammar builds from the parts of a sentence.

use crate::base::source::Span;
use crate::syntax::ast::{Effect, Formula, Operation, Rule, Term, TermKind, joined};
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
    Operation(Operation),
}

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
        Ok(Self::Rule(Rule { head: head.into_atom()?, body, span }))
    }

    pub(super) fn operation(
        action: Term,
        condition: Option<Formula>,
        effects: Formula,
        end: usize,
    ) -> Result<Self, SyntaxError> {
        let span = Span { end: end as u32, ..action.span };
        let condition = condition.map(conjuncts).unwrap_or_default();
        Ok(Self::Operation(Operation {
            action: action.into_atom()?,
            condition,
            effects: listed(effects)?,
            span,
        }))
    }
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

fn listed(effects: Formula) -> Result<Vec<Effect>, SyntaxError> {
    let (mut found, mut pending) = (Vec::new(), vec![(effects, false)]);
    while let Some((next, deletes)) = pending.pop() {
        match next {
            Formula::Atom(atom) => found.push(Effect { atom, deletes }),
            Formula::Not(inner, _) if !deletes => pending.push((*inner, true)),
            Formula::And(parts, _) if !deletes => {
                pending.extend(parts.into_iter().rev().map(|part| (part, false)))
            }
            other => {
                return Err(SyntaxError::syntax("this cannot be an effect", other.span())
                    .with_hint("effects are facts to add, or to delete with `~`, joined by `&`"));
            }
        }
    }
    Ok(found)
}
