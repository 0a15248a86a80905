//! Rewrites the built-ins of a body into ordinary literals, helper rules, and the built-ins that are computed.
//!
//! What comes out is still in the dialect. [`evaluate`](super::evaluate) and [`count`](super::count) have the long cases.

use std::collections::HashMap;

use super::build::{distinct, equal, extended, not, variable};
use super::built_ins::{is_built_in, is_computed};
use crate::base::diagnostic::{arguments, quoted};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::source::{Source, Span};
use crate::syntax::ast::{Formula, Rule, Scope, Term, TermKind};
use crate::syntax::error::SyntaxError;
use crate::term::BuiltIn;

/// `mutex` compares every pair.
const MAX_MUTEX_ARGUMENTS: usize = 200;

#[derive(Default)]
pub(super) struct Expander {
    pub(super) scope: Scope,
    /// The rules that the rewritten bodies call.
    pub(super) helpers: Vec<Rule>,
    pub(super) refused: Vec<SyntaxError>,
    /// The places of the literals that only Hornet's engines can run.
    pub(super) computed: Vec<(Box<str>, Span)>,
    /// How often each variable occurs positively in the conjunctions around the literal at hand.
    pub(super) outer_variables: HashMap<String, i32>,
    member: Option<String>,
    variables_made: usize,
}

/// A query's formulas with their built-ins rewritten, and the rules that they then call.
pub(crate) fn expand_query(
    scope: &Scope,
    query: &[Formula],
    source: &Source,
) -> Result<(Vec<Formula>, Vec<Rule>)> {
    let mut expander = Expander::new(scope.clone());
    let formulas = expander.body(&[], query);
    match expander.refused.into_iter().next() {
        Some(refusal) => Err(Error::diagnosed(ErrorKind::Input, vec![refusal.diagnostic(source)])),
        None => Ok((formulas, expander.helpers)),
    }
}

impl Expander {
    pub(super) fn new(scope: Scope) -> Self {
        Self { scope, ..Self::default() }
    }

    /// `heads` are the atoms of the sentence that lie outside its body.
    pub(super) fn body(&mut self, heads: &[&Term], body: &[Formula]) -> Vec<Formula> {
        let body = self.formulas(body);
        self.expand_counts(heads, body)
    }

    fn formulas(&mut self, formulas: &[Formula]) -> Vec<Formula> {
        Formula::replace_atoms(formulas, &mut |atom| self.literal(atom))
    }

    /// The formula that an argument of a quantifier spells.
    pub(super) fn goal(&mut self, term: &Term) -> Formula {
        let mut parts = Vec::new();
        if matches!((&*term.name, term.arguments()), ("and" | "or", [_, ..]) | ("not", [_])) {
            for argument in term.arguments() {
                parts.push(self.goal(argument));
            }
        }
        match (&term.kind, &*term.name) {
            (TermKind::Constant, "true") => Formula::And(parts, term.span),
            (TermKind::Constant, "false") => Formula::Or(parts, term.span),
            (TermKind::Variable { .. }, _) => {
                self.refuse(term, "a variable cannot stand for a formula".into())
            }
            _ if parts.is_empty() => self.literal(term),
            (_, "and") => Formula::And(parts, term.span),
            (_, "or") => Formula::Or(parts, term.span),
            _ => Formula::Not(Box::new(parts.remove(0)), term.span),
        }
    }

    fn literal(&mut self, atom: &Term) -> Formula {
        let name = atom.name.to_lowercase();
        if self.scope.relations.contains(&atom.functor()) || !(is_built_in(&name) || atom.is("true", 2)) {
            return Formula::Atom(atom.clone());
        }
        match (&*name, atom.arguments()) {
            ("exists", [_, goal]) => Formula::Not(Box::new(not(self.goal(goal))), atom.span),
            ("evaluate", [expression, value]) => self.evaluation(atom, expression, value),
            _ => self.simple_built_in(atom),
        }
    }

    /// Kept out of the recursion's stack frames.
    #[inline(never)]
    fn simple_built_in(&mut self, atom: &Term) -> Formula {
        let name = atom.name.to_lowercase();
        let span = atom.span;
        match (&*name, atom.arguments()) {
            ("same", [left, right]) => equal(left, right, span),
            ("mutex", all) if all.len() <= MAX_MUTEX_ARGUMENTS => {
                let pairs = (0..all.len()).flat_map(|at| all[..at].iter().map(move |left| (left, &all[at])));
                Formula::And(pairs.map(|(left, right)| distinct(left, right, span)).collect(), span)
            }
            ("member", both @ [_, _]) => Formula::Atom(extended(&self.member(span), both, &[], span)),
            ("countofall", all @ [_, _, _]) => Formula::Atom(self.computed("countofall", all.to_vec(), span)),
            (_, all) if is_computed(atom) => Formula::Atom(self.computed(&name, all.to_vec(), span)),
            _ => self.refuse_built_in(atom),
        }
    }

    /// An atom of a built-in, even if the file has a relation of that name.
    pub(super) fn computed(&mut self, name: &str, arguments: Vec<Term>, span: Span) -> Term {
        self.computed.push((name.into(), span));
        let is_hidden = self.scope.relations.contains(&(name.to_owned(), arguments.len()));
        match is_hidden || ["countofall", "precedes"].contains(&name) {
            true => Term::apply(&format!("{name}{}", BuiltIn::RESERVED), arguments, span),
            false => Term::apply(name, arguments, span),
        }
    }

    pub(super) fn refuse_built_in(&mut self, term: &Term) -> Formula {
        let name = term.name.to_lowercase();
        let exists = BuiltIn::named(&name, 2).is_some()
            || ["same", "mutex", "member", "exists", "evaluate", "countofall", "if"].contains(&&*name);
        let with =
            if exists { format!(" with {}", arguments(term.arguments().len())) } else { String::new() };
        self.refuse(term, format!("the built-in {} is not supported{with}", quoted(&term.name)))
    }

    /// Records the refusal, and returns a literal in its place. The compiler marks the clauses with that literal as faulty.
    pub(super) fn refuse(&mut self, term: &Term, message: String) -> Formula {
        let hint = "state what it computes as facts and rules, or with integer arithmetic";
        self.refused.push(SyntaxError::new("built-in", message, term.span).with_hint(hint));
        Formula::Atom(Term::apply(&term.name, term.arguments().to_vec(), term.span))
    }

    /// The name of the relation for `member`, whose rules are made on first use.
    fn member(&mut self, span: Span) -> String {
        let define = || {
            let name = self.scope.names.fresh("element");
            let [item, other, rest] = ["Item", "Other", "Rest"].map(|name| variable(name, span));
            let within = |list: &Term| extended(&name, &[], &[&item, list], span);
            let list = |first| extended("cons", &[], &[first, &rest], span);
            self.helpers.push(Rule::new(within(&list(&item)), []));
            self.helpers.push(Rule::new(within(&list(&other)), [Formula::Atom(within(&rest))]));
            name
        };
        self.member.get_or_insert_with(define).clone()
    }

    pub(super) fn fresh_variable(&mut self, span: Span) -> Term {
        self.variables_made += 1;
        variable(&format!("_Value{}", self.variables_made), span)
    }
}
