//! Shorthands for the terms and formulas that a translation makes.

use crate::base::source::Span;
use crate::syntax::ast::{Formula, Term, TermKind};

/// A variable of the translation's own. No variable of the file has a `;` in its key.
pub(super) fn variable(name: &str, span: Span) -> Term {
    Term { name: name.into(), kind: TermKind::Variable { key: format!(";{name}").into() }, span }
}

pub(super) fn constant(name: impl ToString, span: Span) -> Term {
    Term::apply(&name.to_string(), Vec::new(), span)
}

/// `name(term)`.
pub(super) fn wrapped(name: &str, term: Term) -> Term {
    let span = term.span;
    Term::apply(name, vec![term], span)
}

/// `name(first..., more...)`.
pub(super) fn extended(name: &str, first: &[Term], more: &[&Term], span: Span) -> Term {
    Term::apply(name, first.iter().chain(more.iter().copied()).cloned().collect(), span)
}

/// `name(X1,...,Xn)`, with the arity and the span of `like`.
pub(super) fn most_general(name: &str, like: &Term) -> Term {
    let arguments = (1..=like.arguments().len()).map(|n| variable(&format!("X{n}"), like.span));
    Term::apply(name, arguments.collect(), like.span)
}

pub(super) fn not(formula: Formula) -> Formula {
    let span = formula.span();
    Formula::Not(Box::new(formula), span)
}

pub(super) fn distinct(left: &Term, right: &Term, span: Span) -> Formula {
    Formula::Atom(extended("distinct", &[], &[left, right], span))
}

pub(super) fn equal(left: &Term, right: &Term, span: Span) -> Formula {
    not(distinct(left, right, span))
}
