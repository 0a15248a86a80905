//! Which names are variables, with a warning wherever a student may have meant otherwise.

use std::collections::{HashMap, HashSet};

use super::formula::{Formula, Written};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Source, Span};
use crate::syntax::ast::{Term, TermKind};
use crate::syntax::error::SyntaxError;
use crate::term::{Syntax, looks_like_variable};

/// What identifies a variable: `?x` and `x` are one.
pub(crate) fn variable_key(spelling: &str) -> &str {
    spelling.strip_prefix('?').filter(|name| !name.is_empty()).unwrap_or(spelling)
}

/// The rule for variables, and what has been learnt from the texts read so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Variables {
    /// If present, these are the variables, and capitals mean nothing.
    pub(crate) declared: Option<HashSet<Box<str>>>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// How many times `_` has been read. Each becomes `_#N`, which no user can write.
    anonymous: usize,
    /// The first name that only its capital makes a variable.
    capitalised: Option<Diagnostic>,
    quantifies_lower_case: bool,
}

impl Variables {
    /// Whether a name that no quantifier binds is a variable.
    pub(crate) fn includes(&self, name: &str, syntax: Syntax) -> bool {
        let by_initial = || syntax == Syntax::Infix && looks_like_variable(name);
        name.starts_with('?') || self.declared.as_ref().map_or_else(by_initial, |names| names.contains(name))
    }

    pub(super) fn mark_term(&mut self, term: &mut Term, syntax: Syntax, source: &Source) -> Marked {
        VariableResolver::new(self, syntax, source).term(term)?;
        self.warn(capitalised_constant(term, source).filter(|_| self.declared.is_none()));
        Ok(())
    }

    pub(super) fn mark_formula(&mut self, formula: &mut Written, source: &Source) -> Marked {
        let mut marking = VariableResolver::new(self, Syntax::Infix, source);
        for part in formula.preorder() {
            if let Formula::Quantified(_, variable, _) = part {
                marking
                    .quantified
                    .entry(variable_key(&variable.name).into())
                    .or_insert(Quantified { first: variable.span, open_scopes: 0 });
                marking.variables.quantifies_lower_case |= variable.name.starts_with(char::is_lowercase);
            }
        }
        marking.formula(formula)?;
        let suspect = marking.suspect.filter(|_| !marking.has_variables);
        self.warn(suspect);
        if self.quantifies_lower_case {
            self.warn(self.capitalised.clone());
        }
        Ok(())
    }

    /// One warning of each kind is enough to explain the notation.
    fn warn(&mut self, warning: Option<Diagnostic>) {
        let is_new = |new: &Diagnostic| self.warnings.iter().all(|old| old.code() != new.code());
        let warning = warning.filter(is_new);
        self.warnings.extend(warning);
    }
}

/// Whether textbooks would take this name for a variable.
pub(crate) fn is_textbook_variable(name: &str) -> bool {
    name.strip_prefix(|c| ('u'..='z').contains(&c)).is_some_and(|rest| rest.chars().all(char::is_numeric))
}

/// A warning if an atom has a variable that textbooks would take for a constant. They write `Owns(x, Hat)`, with a
/// capital on relations and constants; so a relation with a capital, and an argument that is a capitalised word or a
/// capital beside a textbook variable, is taken for that notation.
pub(crate) fn capitalised_constant(atom: &Term, source: &Source) -> Option<Diagnostic> {
    let leaves = || atom.subterms().skip(1).filter(|term| term.arguments().is_empty());
    let has_textbook_variable = leaves().any(|term| !term.is_variable() && is_textbook_variable(&term.name));
    let is_word = |name: &str| name.chars().filter(|c| c.is_lowercase()).count() > 1;
    let is_suspect = |term: &&Term| {
        term.is_variable()
            && term.name.starts_with(char::is_uppercase)
            && (has_textbook_variable || is_word(&term.name))
    };
    let suspect = leaves().find(is_suspect).filter(|_| atom.name.starts_with(char::is_uppercase))?;
    Some(capitalised(&suspect.name, source, suspect.span))
}

fn capitalised(name: &str, source: &Source, span: Span) -> Diagnostic {
    let message = format!("`{name}` is a variable, since it starts with a capital");
    Diagnostic::warning("capitalised", message, source, span)
        .with_hint("with `--vars x`, or any other list of variables, it is a constant")
}

pub(super) type Marked = Result<(), SyntaxError>;

/// The quantifiers of one name.
struct Quantified {
    first: Span,
    /// How many of them are around the place that is being read.
    open_scopes: usize,
}

/// The pass over one term or formula.
struct VariableResolver<'a> {
    variables: &'a mut Variables,
    syntax: Syntax,
    source: &'a Source,
    quantified: HashMap<Box<str>, Quantified>,
    has_variables: bool,
    /// The first constant that looks like a variable.
    suspect: Option<Diagnostic>,
}

impl<'a> VariableResolver<'a> {
    fn new(variables: &'a mut Variables, syntax: Syntax, source: &'a Source) -> Self {
        Self { variables, syntax, source, quantified: HashMap::new(), has_variables: false, suspect: None }
    }

    fn atom(&mut self, atom: &mut Term) -> Marked {
        self.application(atom, "a formula")?;
        // A quantified name is a variable on purpose.
        let is_free =
            |warning: &Diagnostic| !self.quantified.contains_key(&self.source.text()[warning.range()]);
        let suspect = capitalised_constant(atom, self.source).filter(is_free);
        self.variables.warn(suspect.filter(|_| self.variables.declared.is_none()));
        Ok(())
    }

    fn formula(&mut self, formula: &mut Written) -> Marked {
        match formula {
            Formula::Atom(atom) => self.atom(atom),
            Formula::Quantified(_, variable, body) => {
                let key: Box<str> = variable_key(&variable.name).into();
                self.quantified.entry(key.clone()).and_modify(|it| it.open_scopes += 1);
                self.formula(body)?;
                self.quantified.entry(key).and_modify(|it| it.open_scopes -= 1);
                Ok(())
            }
            _ => {
                for part in formula.parts_mut() {
                    self.formula(part)?;
                }
                Ok(())
            }
        }
    }

    fn term(&mut self, term: &mut Term) -> Marked {
        if matches!(term.kind, TermKind::Compound(_)) {
            return self.application(term, "a function");
        }
        self.leaf(term);
        Ok(())
    }

    /// Marks the arguments of a term whose own name must be no variable.
    fn application(&mut self, term: &mut Term, role: &str) -> Marked {
        let in_scope = self.quantified.get(&term.name).is_some_and(|it| it.open_scopes > 0);
        if in_scope || term.name.starts_with('?') {
            return Err(self.not_first_order(term, role));
        }
        if let TermKind::Compound(arguments) = &mut term.kind {
            for argument in arguments {
                self.term(argument)?;
            }
        }
        Ok(())
    }

    fn not_first_order(&self, term: &Term, role: &str) -> SyntaxError {
        let message = format!("the variable `{}` cannot stand for {role}", term.name);
        SyntaxError::new("not-first-order", message, term.span)
            .with_hint("variables stand for objects, as in `∀x P(x)`, with no space before the `(`")
    }

    fn leaf(&mut self, term: &mut Term) {
        let name = &*term.name;
        let span = term.span;
        let by_rule = self.variables.includes(name, self.syntax);
        match self.quantified.get(variable_key(name)) {
            Some(&Quantified { first, open_scopes: 0 }) => {
                let message = format!("`{name}` is free here, outside the scope of its quantifier");
                let hint = "a quantifier binds as tightly as `¬`; put its scope in parentheses";
                let warning = self.warning("outside-scope", message, span, hint);
                self.variables.warn(Some(warning.with_note(first, "quantified here")));
            }
            Some(_) => {}
            None if name == "_" && self.syntax == Syntax::Infix => {
                self.variables.anonymous += 1;
                term.name = format!("_#{}", self.variables.anonymous).into();
            }
            None if self.variables.declared.is_some() && !by_rule => return,
            None if !by_rule => {
                if self.suspect.is_none() && is_textbook_variable(name) {
                    let hint =
                        format!("for a variable, quantify it, write `?{name}`, or pass `--vars {name}`");
                    self.suspect =
                        Some(self.warning("constant", format!("`{name}` is a constant"), span, &hint));
                }
                return;
            }
            None => {
                let by_capital = self.variables.declared.is_none() && name.starts_with(char::is_uppercase);
                if by_capital && self.variables.capitalised.is_none() {
                    self.variables.capitalised = Some(capitalised(name, self.source, span));
                }
            }
        }
        self.has_variables = true;
        term.kind = TermKind::Variable { key: variable_key(&term.name).into() };
    }

    fn warning(&self, code: &'static str, message: String, span: Span, hint: &str) -> Diagnostic {
        Diagnostic::warning(code, message, self.source, span).with_hint(hint)
    }
}
