//! The terms and names of one problem, and new names that collide with none of them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::{Formula, Literal};
use crate::base::index::IdVec;
use crate::syntax::ast;
use crate::syntax::first_order::{self, Notation, Printer, variable_key};
use crate::term::{SymbolId, Symbols, Syntax, Term, TermId, Terms, Variable};

/// Letter case tells names apart, but `?x` and the variable `x` are one.
///
/// All of the user's text must be taken in before a new name is made.
#[derive(Debug, Default)]
pub(crate) struct Signature {
    pub(crate) terms: Terms,
    symbols: Symbols,
    /// As first written, with the `?` if there was one.
    spellings: IdVec<Variable, Arc<str>>,
    variables: HashMap<Arc<str>, Variable>,
    /// In lower case, so that new names stay distinct for a reader of KIF too.
    taken: HashSet<String>,
    /// For each family of new names, how many have been tried.
    tried: HashMap<String, usize>,
}

impl Signature {
    pub(crate) fn new() -> Self {
        Self { symbols: Symbols::case_sensitive(), ..Self::default() }
    }

    /// Keeps a name from being used as a new one.
    pub(crate) fn reserve(&mut self, name: &str) {
        self.taken.insert(name.to_lowercase());
    }

    fn symbol(&mut self, name: &str) -> SymbolId {
        self.reserve(name);
        self.symbols.intern(name)
    }

    fn variable(&mut self, spelling: &str) -> Variable {
        let key = variable_key(spelling);
        self.reserve(key);
        *self.variables.entry(key.into()).or_insert_with(|| self.spellings.push(spelling.into()))
    }

    fn variable_term(&mut self, spelling: &str) -> TermId {
        let variable = self.variable(spelling);
        self.terms.variable(variable)
    }

    pub(crate) fn import(&mut self, term: &Term) -> TermId {
        let mut done: Vec<TermId> = Vec::new();
        for (name, arity) in term.nodes().rev() {
            let Some(arity) = arity else {
                done.push(self.variable_term(name));
                continue;
            };
            let symbol = self.symbol(name);
            let arguments: Vec<TermId> = done.drain(done.len() - arity..).rev().collect();
            done.push(self.terms.apply(symbol, &arguments));
        }
        done[0]
    }

    pub(crate) fn lower_term(&mut self, term: &ast::Term) -> TermId {
        if term.is_variable() {
            return self.variable_term(&term.name);
        }
        let symbol = self.symbol(&term.name);
        let mut arguments = Vec::new();
        for argument in term.arguments() {
            arguments.push(self.lower_term(argument));
        }
        self.terms.apply(symbol, &arguments)
    }

    pub(crate) fn lower(&mut self, written: &first_order::Written) -> Formula {
        use first_order::Written;
        let mut formula = match written {
            Written::Atom(atom) => Formula::Atom(self.lower_term(atom)),
            Written::Not(_) => Formula::Not(Box::default()),
            Written::Join(junction, parts) => Formula::Join(*junction, vec![Formula::default(); parts.len()]),
            Written::Implies(_) => Formula::Implies(Box::default()),
            Written::Iff(_) => Formula::Iff(Box::default()),
            Written::Quantified(quantifier, variable, _) => {
                Formula::Quantified(*quantifier, self.variable(&variable.name), Box::default())
            }
        };
        for (part, written) in formula.parts_mut().iter_mut().zip(written.parts()) {
            *part = self.lower(written);
        }
        formula
    }

    /// The first free name among the stems, then the stems with 1, with 2 and so on.
    fn fresh_name(&mut self, stems: &[&str]) -> String {
        let tried = self.tried.entry(stems.concat()).or_default();
        loop {
            let name = numbered(stems, *tried);
            *tried += 1;
            if self.taken.insert(variable_key(&name).to_lowercase()) {
                return name;
            }
        }
    }

    /// A new symbol applied to these variables.
    pub(super) fn fresh_term(&mut self, stems: &[&str], variables: &[Variable]) -> TermId {
        let name = self.fresh_name(stems);
        let arguments: Vec<TermId> =
            variables.iter().map(|&variable| self.terms.variable(variable)).collect();
        self.terms.apply(self.symbols.intern(&name), &arguments)
    }

    /// A new variable whose name recalls an old one.
    pub(super) fn fresh_variable(&mut self, like: Variable) -> Variable {
        let old = self.spellings[like].clone();
        let stem = old.trim_end_matches(|c: char| c.is_ascii_digit());
        let name = self.fresh_name(&[if variable_key(stem).is_empty() { "?x" } else { stem }]);
        self.variable(&name)
    }

    /// Symbols made from now on have this id or a higher one.
    pub(super) fn next_symbol(&self) -> SymbolId {
        SymbolId(self.symbols.ids().count() as u32)
    }

    /// Forgets the variables' names, and calls the first `count` x, y, z and so on, in the user's style. The
    /// variables to `keep` get new numbers after those, and are returned as terms.
    pub(super) fn respell_variables(&mut self, count: usize, keep: &[Variable]) -> Vec<TermId> {
        let kept: Vec<Arc<str>> = keep.iter().map(|&variable| self.spellings[variable].clone()).collect();
        let keys: HashSet<&str> = kept.iter().map(|spelling| variable_key(spelling)).collect();
        let stems = match self.spellings.first().and_then(|spelling| spelling.chars().next()) {
            Some('?') => ["?x", "?y", "?z", "?u", "?v", "?w"],
            Some(initial) if initial.is_lowercase() => ["x", "y", "z", "u", "v", "w"],
            _ => ["X", "Y", "Z", "U", "V", "W"],
        };
        let names = (0..).map(|number| numbered(&stems, number));
        let free = |name: &String| self.symbols.get(name).is_none() && !keys.contains(variable_key(name));
        let names: Vec<String> = names.filter(free).take(count).collect();
        self.spellings.truncate(0);
        self.variables.clear();
        for name in &names {
            self.variable(name);
        }
        kept.iter().map(|spelling| self.variable_term(spelling)).collect()
    }

    pub(crate) fn spelling(&self, variable: Variable) -> &Arc<str> {
        &self.spellings[variable]
    }

    /// The caller has checked the term's size.
    pub(crate) fn export(&self, term: TermId) -> Term {
        self.export_from(&self.terms, term)
    }

    /// Like [`export`](Self::export), while the store is on loan.
    pub(crate) fn export_from(&self, terms: &Terms, term: TermId) -> Term {
        Term::from_store_named(terms, &self.symbols, term, |variable| {
            variable_key(&self.spellings[variable]).into()
        })
    }

    /// A term in infix, with its variables spelled as the user's are.
    pub(crate) fn term_text(&self, term: TermId) -> String {
        let spell = |name: &str| self.spellings[self.variables[name]].to_string();
        self.export(term).verbatim(Syntax::Infix, spell)
    }

    pub(crate) fn clause_text(&self, literals: &[Literal], notation: &Notation) -> String {
        let texts: Vec<String> = literals.iter().map(|l| self.formula_text(&l.formula(), notation)).collect();
        format!("{{{}}}", texts.join(", "))
    }

    pub(crate) fn formula_text(&self, formula: &Formula, notation: &Notation) -> String {
        let atom = &|&atom: &TermId| match self.term_text(atom) {
            // Without parentheses, these would read back as truth values.
            text if ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word)) => text + "()",
            text => text,
        };
        Printer { notation, atom, variable: &|&variable| self.spellings[variable].to_string() }.print(formula)
    }
}

fn numbered(stems: &[&str], number: usize) -> String {
    match (stems[number % stems.len()], number / stems.len()) {
        (stem, 0) => stem.to_owned(),
        (stem, round) => format!("{stem}{round}"),
    }
}
