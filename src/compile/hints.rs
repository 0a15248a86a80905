//! What may have been meant by a name that the rules do not define.

use super::arithmetic_hint::{Successors, is_arithmetic};
use super::program::{Clause, Program, RelationId};
use crate::base::diagnostic::{Diagnostic, arguments, quoted};
use crate::base::hash::IdSet;

use crate::base::spelling::nearest;
use crate::syntax;
use crate::term::{Syntax, infix_name};

/// Only this many unknown names get a suggestion, since each is compared with every known name.
const MAX_SUGGESTIONS: usize = 100;

/// What other languages call `distinct`.
const INEQUALITIES: [&str; 10] =
    ["dif", "diff", "different", "neq", "ne", "not_equal", "notequal", "!=", "\\=", "<>"];

pub(crate) struct Hints<'a> {
    program: &'a Program,
    /// How many unknown names have asked for a suggestion.
    suggestions: usize,
    /// `None` until a hint about arithmetic needs it.
    successors: Option<Successors>,
}

impl<'a> Hints<'a> {
    pub(crate) fn new(program: &'a Program) -> Self {
        Self { program, suggestions: 0, successors: None }
    }

    /// Whether a relation has rules, or holds without any.
    pub(crate) fn is_defined(&self, name: &str, arity: usize) -> bool {
        self.program.relation_named(name, arity).is_some_and(|relation| self.is_known(relation))
            || name.eq_ignore_ascii_case("distinct") && arity == 2
            || self.program.scope.is_some() && syntax::is_built_in(&name.to_lowercase())
    }

    fn is_known(&self, relation: RelationId) -> bool {
        let program = self.program;
        program.relations[relation].is_declared
            || program.is_input(relation)
            || program.relations[relation].helper_for.is_some()
            || program.relations[relation].built_in.is_some()
    }

    pub(crate) fn is_fluent(&self, name: &str, arity: usize) -> bool {
        self.program.symbols.get(name).is_some_and(|name| self.program.fluents.contains(&(name, arity)))
    }

    /// The least number of arguments that a fluent of this name has.
    pub(crate) fn fluent_arity(&self, name: &str) -> Option<usize> {
        let name = self.program.symbols.get(name)?;
        self.program.fluents.iter().filter(|&&(other, _)| other == name).map(|&(_, arity)| arity).min()
    }

    /// A name for a message. In infix rules, a quoted name is shown as it was typed, without its percent-encoding.
    pub(crate) fn quote(&self, name: &str) -> String {
        let is_encoded = self.program.syntax == Syntax::Infix && name.starts_with('\'');
        quoted(if is_encoded { infix_name(name, false) } else { name.into() })
    }

    /// The hint for a relation that has no rules.
    pub(crate) fn for_undefined(&mut self, name: &str, arity: usize) -> String {
        let program = self.program;
        if program.renamed.written(name) != name {
            return "it is always false: in Stanford's dialect it is no keyword, so it needs rules".into();
        } else if self.is_fluent(name, arity) {
            return format!("{} is a fluent; test it inside `true`", self.quote(name));
        }
        let searched = self.names_to_search();
        let known = program.relations.entries().take(searched).filter(|&(id, _)| self.is_known(id));
        let known: Vec<_> =
            known.map(|(_, relation)| (&**program.symbols.name(relation.name), relation.arity)).collect();
        if let Some((_, defined)) = known.iter().filter(|(other, _)| other.eq_ignore_ascii_case(name)).min() {
            return format!("{} is defined with {}, not {arity}", self.quote(name), arguments(*defined));
        }
        if arity == 2 && INEQUALITIES.contains(&name.to_lowercase().as_str()) {
            return "did you mean `distinct`?".into();
        }
        if is_arithmetic(name, arity) {
            // `leq` is near `geq`, but is no slip for it.
            let others =
                known.iter().filter(|&&(other, count)| count == arity && !is_arithmetic(other, arity));
            return match nearest(name, &mut others.map(|&(other, _)| other)) {
                Some(other) => format!("did you mean {}?", self.quote(other)),
                None => self.for_arithmetic(name, arity),
            };
        }
        match nearest(
            name,
            &mut known.iter().map(|&(other, _)| other).chain(["distinct", "not", "or", "and"]),
        ) {
            Some(other) => format!("did you mean {}?", self.quote(other)),
            None => "it is always false; define it, or remove it".into(),
        }
    }

    fn for_arithmetic(&mut self, name: &str, arity: usize) -> String {
        let program = self.program;
        if program.scope.is_some() {
            return "it is always false; the built-ins include `plus`, `minus`, `times`, `less` and `leq`"
                .into();
        }
        self.successors.get_or_insert_with(|| Successors::new(program)).hint(program, name, arity)
    }

    /// Counts one more unknown name, and returns how many known ones it may be compared with: all, or none.
    fn names_to_search(&mut self) -> usize {
        self.suggestions += 1;
        if self.suggestions > MAX_SUGGESTIONS { 0 } else { usize::MAX }
    }

    /// The symbol of the rules that a name is a likely slip for.
    pub(crate) fn nearest_symbol(&mut self, name: &str) -> Option<&'a str> {
        let searched = self.names_to_search();
        let symbols = &self.program.symbols;
        nearest(name, &mut symbols.ids().take(searched).map(|symbol| &**symbols.name(symbol)))
    }

    /// The first use of each relation that has no rules. In a game, only the clauses that play can reach count.
    pub(crate) fn undefined_relations(mut self) -> Vec<Diagnostic> {
        let is_game = self.program.is_game;
        self.undefined_in(&|clause| clause.reachable || !is_game)
    }

    /// The same, among the clauses that a question about these relations can reach.
    pub(crate) fn undefined_below(&mut self, mut pending: Vec<RelationId>) -> Vec<Diagnostic> {
        let calls = self.program.call_graph();
        let mut reached = IdSet::default();
        while let Some(relation) = pending.pop() {
            if reached.insert(relation) {
                pending.extend(calls[relation.0 as usize].iter().copied().map(RelationId));
            }
        }
        self.undefined_in(&|clause| reached.contains(&clause.relation))
    }

    fn undefined_in(&mut self, counts: &dyn Fn(&Clause) -> bool) -> Vec<Diagnostic> {
        let program = self.program;
        let mut reported = IdSet::default();
        let mut found = Vec::new();
        for clause in program.clauses.iter().filter(|it| counts(it) && !program.rules[it.rule].is_implied) {
            for literal in &clause.body {
                if let Some((id, _)) = literal.kind.call()
                    && !self.is_known(id)
                    && reported.insert(id)
                {
                    let message =
                        format!("{} is used but never defined", self.quote(program.relation_name(id)));
                    let relation = &program.relations[id];
                    let hint = self.for_undefined(program.symbols.name(relation.name), relation.arity);
                    found.push(
                        Diagnostic::warning("undefined-relation", message, &program.source, literal.span)
                            .with_hint(hint),
                    );
                }
            }
        }
        found
    }
}
