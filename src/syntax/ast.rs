//! Rules as they were written, with the place of each part.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::error::SyntaxError;
use super::names::Names;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::term::Syntax;

/// A whole rule file.
#[derive(Clone, Debug)]
pub(crate) struct Description {
    pub(crate) syntax: Syntax,
    pub(crate) rules: Vec<Rule>,
    /// The relations that are declared `dynamic`, and so may have no rules on purpose.
    pub(crate) dynamic: Vec<Functor>,
    pub(crate) translation: Translation,
}

/// What comes with the rules of a file in Stanford's dialect. It is empty for any other file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Translation {
    /// Rules that the dialect takes for granted. Each has the span of the sentence that it serves.
    pub(crate) implied: Vec<Rule>,
    pub(crate) renamed: Renamed,
    /// Literals that have no translation, in the order of the file.
    pub(crate) refused: Vec<Diagnostic>,
    pub(crate) scope: Option<Arc<Scope>>,
}

/// A name in lower case, and an arity.
pub(crate) type Functor = (String, usize);

/// What the names of a file in Stanford's dialect mean to its built-ins, also in a later query.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scope {
    /// The relations that the file has, which hide a built-in.
    pub(super) relations: HashSet<Functor>,
    /// For each function that `:=` defines, the relation between its arguments and its value.
    pub(super) functions: HashMap<Functor, String>,
    /// Whether a variable can hold a term that `evaluate` would go into.
    pub(super) has_quoted_expression: bool,
    pub(super) names: Names,
}

/// The relations of a file that had to make way for a keyword of GDL.
#[derive(Clone, Debug, Default)]
pub(crate) struct Renamed(pub(super) Vec<Renaming>);

#[derive(Clone, Debug)]
pub(super) struct Renaming {
    pub(super) written: &'static str,
    pub(super) arity: usize,
    pub(super) translated: String,
}

impl Renamed {
    /// Only Stanford's dialect renames anything, and it always does.
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The name that an atom of the file has in the translation.
    pub(crate) fn translated<'a>(&'a self, atom: &'a Term) -> &'a str {
        self.0.iter().find(|it| atom.is(it.written, it.arity)).map_or(&atom.name, |it| &it.translated)
    }

    /// The name that a relation of the translation has in the file.
    pub(crate) fn written<'a>(&self, name: &'a str) -> &'a str {
        self.0.iter().find(|it| it.translated == name).map_or(name, |it| it.written)
    }
}

/// Stanford's `action :: condition ==> effects`.
#[derive(Clone, Debug)]
pub(crate) struct Operation {
    pub(crate) action: Term,
    pub(crate) condition: Vec<Formula>,
    pub(crate) effects: Vec<Effect>,
    pub(crate) span: Span,
}

/// Stanford's `head := value`, which defines a function for `evaluate`.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub(crate) head: Term,
    pub(crate) value: Term,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Effect {
    pub(crate) atom: Term,
    pub(crate) deletes: bool,
}

/// `head` holds if every formula of `body` does. A fact has an empty body, and its head's span.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub(crate) head: Term,
    pub(crate) body: Vec<Formula>,
    pub(crate) span: Span,
}

impl Rule {
    /// A rule that a translation makes, at the place of its head.
    pub(super) fn new(head: Term, body: impl IntoIterator<Item = Formula>) -> Self {
        Self { span: head.span, head, body: body.into_iter().collect() }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Formula {
    /// A relation applied to terms; `distinct` is one too. Never a variable.
    Atom(Term),
    Not(Box<Formula>, Span),
    And(Vec<Formula>, Span),
    Or(Vec<Formula>, Span),
}

#[derive(Clone, Debug)]
pub(crate) struct Term {
    /// As written; a variable's includes its `?`, if it has one.
    pub(crate) name: Box<str>,
    pub(crate) kind: TermKind,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum TermKind {
    /// Within a rule, variables with the same `key` are the same variable.
    Variable {
        key: Box<str>,
    },
    Constant,
    /// Written with parentheses, perhaps around no arguments.
    Compound(Vec<Term>),
}

impl Term {
    /// A name applied to arguments; a constant if there are none.
    pub(super) fn apply(name: &str, arguments: Vec<Self>, span: Span) -> Self {
        let kind = if arguments.is_empty() { TermKind::Constant } else { TermKind::Compound(arguments) };
        Self { name: name.into(), kind, span }
    }

    /// A name written with parentheses.
    pub(super) fn compound(name: &str, mut arguments: Vec<Self>, span: Span) -> Self {
        arguments.shrink_to_fit();
        Self { name: name.into(), kind: TermKind::Compound(arguments), span }
    }

    /// Letter case matters in a variable's name only if it has no `?`. A lone `_` is fresh each time.
    pub(super) fn variable(name: &str, span: Span) -> Self {
        let key = match name {
            "_" => format!("_;{}", span.start),
            _ if name.starts_with('?') => name.to_lowercase(),
            _ => name.to_owned(),
        };
        Self { name: name.into(), kind: TermKind::Variable { key: key.into() }, span }
    }

    pub(crate) fn arguments(&self) -> &[Term] {
        match &self.kind {
            TermKind::Compound(arguments) => arguments,
            _ => &[],
        }
    }

    pub(crate) fn is_variable(&self) -> bool {
        self.key().is_some()
    }

    /// What identifies a variable within its rule.
    pub(crate) fn key(&self) -> Option<&str> {
        if let TermKind::Variable { key } = &self.kind { Some(key) } else { None }
    }

    /// Whether this is `name`, in any letter case, applied to `arity` arguments.
    pub(crate) fn is(&self, name: &str, arity: usize) -> bool {
        !self.is_variable() && self.arguments().len() == arity && self.name.eq_ignore_ascii_case(name)
    }

    /// What identifies a relation or a function: its name in lower case, and its arity.
    pub(crate) fn functor(&self) -> Functor {
        (self.name.to_lowercase(), self.arguments().len())
    }

    /// The term itself and every term inside it, left to right.
    pub(crate) fn subterms(&self) -> impl Iterator<Item = &Self> + Clone {
        let mut pending = smallvec::SmallVec::<[&Self; 8]>::from_slice(&[self]);
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.arguments().iter().rev());
            Some(next)
        })
    }

    /// Checks that the term can stand as a head or a literal.
    pub(super) fn into_atom(self) -> Result<Self, SyntaxError> {
        if self.is_variable() {
            let hint = if self.name.starts_with('?') {
                "a variable can only be an argument"
            } else {
                "a name that starts with a capital or `_` is a variable, unless `(` follows it at once"
            };
            Err(SyntaxError::syntax("a variable cannot stand for a sentence", self.span).with_hint(hint))
        } else if &*self.name == "<=" {
            Err(SyntaxError::syntax("a rule cannot stand here", self.span)
                .with_hint("a rule is `(<= head literal ...)`, and never part of another"))
        } else if self.is_misspelt_rule() {
            let sign = Span { start: self.span.start, end: self.arguments()[0].span.start };
            Err(SyntaxError::syntax(format!("`{}` does not make a rule", self.name), sign)
                .with_hint("in KIF a rule is `(<= head literal ...)`, with its head first"))
        } else {
            Ok(self)
        }
    }

    /// Whether this is a rule with another sign for `<=`. A sign that may also name a comparison counts only if it
    /// has a keyword among its arguments.
    fn is_misspelt_rule(&self) -> bool {
        const KEYWORDS: [&str; 8] = ["init", "next", "legal", "goal", "terminal", "true", "does", "not"];
        let is_keyword = |term: &Self| {
            KEYWORDS.iter().any(|&word| {
                term.name.eq_ignore_ascii_case(word) && term.arguments().is_empty() == (word == "terminal")
            })
        };
        match &*self.name {
            "⇐" | "⟸" | "←" | "⟵" | ":-" => self.arguments().len() > 1,
            "<-" | "<--" | "<==" | "=<" | "≤" | "<" | "=" | "=>" | "->" | "⇒" | "→" => {
                self.arguments().iter().any(is_keyword)
            }
            _ => false,
        }
    }

    /// Reads `(and ...)`, `(or ...)` and `(not ...)` as connectives, and any other term as an atom.
    pub(super) fn into_formula(self) -> Result<Formula, SyntaxError> {
        let connective = ["and", "or", "not"].into_iter().find(|name| self.name.eq_ignore_ascii_case(name));
        match (connective, self) {
            (Some(connective), Self { kind: TermKind::Compound(arguments), span, .. }) => {
                let mut parts = Vec::with_capacity(arguments.len());
                for argument in arguments {
                    parts.push(argument.into_formula()?);
                }
                Formula::connect(connective, parts, span)
            }
            (_, atom) => atom.into_atom().map(Formula::Atom),
        }
    }
}

impl Formula {
    fn connect(connective: &str, mut parts: Vec<Self>, span: Span) -> Result<Self, SyntaxError> {
        match connective {
            "and" => Ok(Self::And(parts, span)),
            "or" => Ok(Self::Or(parts, span)),
            _ if parts.len() == 1 => Ok(Self::Not(Box::new(parts.remove(0)), span)),
            _ => Err(SyntaxError::syntax("`not` takes exactly one formula", span)
                .with_hint("negate each formula by itself, or join them with `and` or `or`")),
        }
    }

    /// The same formulas, with each atom replaced, from left to right.
    pub(super) fn replace_atoms(formulas: &[Self], replace: &mut dyn FnMut(&Term) -> Self) -> Vec<Self> {
        let mut replaced = Vec::with_capacity(formulas.len());
        for formula in formulas {
            replaced.push(formula.with_atoms(replace));
        }
        replaced
    }

    fn with_atoms(&self, replace: &mut dyn FnMut(&Term) -> Self) -> Self {
        match self {
            Self::Atom(atom) => replace(atom),
            Self::Not(inner, span) => Self::Not(Box::new(inner.with_atoms(replace)), *span),
            Self::And(parts, span) => Self::And(Self::replace_atoms(parts, replace), *span),
            Self::Or(parts, span) => Self::Or(Self::replace_atoms(parts, replace), *span),
        }
    }

    /// Whether this is a negated `distinct`.
    pub(crate) fn is_equality(&self) -> bool {
        matches!(self, Self::Not(inner, _) if matches!(&**inner, Self::Atom(atom) if atom.is("distinct", 2)))
    }

    pub(crate) fn span(&self) -> Span {
        match self {
            Self::Atom(atom) => atom.span,
            Self::Not(_, span) | Self::And(_, span) | Self::Or(_, span) => *span,
        }
    }
}

/// Every formula of a body at any depth, left to right, with the span of the outermost `not` around it.
pub(crate) fn subformulas(body: &[Formula]) -> impl Iterator<Item = (&Formula, Option<Span>)> {
    let mut pending: Vec<_> = body.iter().rev().map(|formula| (formula, None)).collect();
    std::iter::from_fn(move || {
        let (next, negation) = pending.pop()?;
        match next {
            Formula::Atom(_) => {}
            Formula::Not(inner, span) => pending.push((inner, negation.or(Some(*span)))),
            Formula::And(parts, _) | Formula::Or(parts, _) => {
                pending.extend(parts.iter().rev().map(|part| (part, negation)));
            }
        }
        Some((next, negation))
    })
}

/// The atoms among [`subformulas`].
pub(crate) fn atoms(body: &[Formula]) -> impl Iterator<Item = (&Term, Option<Span>)> {
    subformulas(body).filter_map(|(formula, negation)| match formula {
        Formula::Atom(atom) => Some((atom, negation)),
        _ => None,
    })
}

/// Every term of a body at any depth, left to right.
pub(crate) fn body_terms(body: &[Formula]) -> impl Iterator<Item = &Term> {
    atoms(body).flat_map(|(atom, _)| atom.subterms())
}

/// Connects parts; a single part stands for itself.
pub(crate) fn joined<T>(connect: fn(Vec<T>, Span) -> T, mut parts: Vec<T>, span: Span) -> T {
    if parts.len() == 1 { parts.remove(0) } else { connect(parts, span) }
}
