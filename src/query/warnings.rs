//! Where a query, or the rules that it is asked of, may not mean what their author meant.

use crate::base::diagnostic::{Diagnostic, arguments, quoted};
use crate::base::source::Source;
use crate::compile::{Dependency, Hints, Program, RelationId};
use crate::syntax::ast::{Formula, Rule, Term, atoms};
use crate::syntax::first_order::capitalised_constant;
use crate::syntax::{Part, is_built_in, parts};
use crate::term::TUPLE_NAME;

/// A query gets no more warnings of its own than this.
const MAX_WARNINGS: usize = 100;

/// The names that the parser writes for tuples, lists and connectives, and `if` of Stanford's dialect.
const NOTATION: [&str; 7] = [TUPLE_NAME, "cons", "nil", "and", "or", "not", "if"];

/// In each text, the first capital that makes a variable of what looks like a constant. The spans are `source`'s.
pub(super) fn about_capitals<'a>(rules: impl Iterator<Item = &'a Rule>, source: &Source) -> Vec<Diagnostic> {
    let all =
        rules.flat_map(|rule| std::iter::once(&rule.head).chain(atoms(&rule.body).map(|(atom, _)| atom)));
    let mut found: Vec<_> = all.filter_map(|atom| capitalised_constant(atom, source)).collect();
    found.dedup_by(|next, first| std::ptr::eq(next.source().text(), first.source().text()));
    found.retain(|warning| warning.source().declared_variables().is_none());
    found
}

/// `has_moves` is whether a joint move is being made.
pub(super) fn about_query(
    program: &Program,
    source: &Source,
    query: &[Formula],
    has_moves: bool,
) -> Vec<Diagnostic> {
    let mut checker = QueryChecker {
        program,
        source,
        has_moves,
        hints: Hints::new(program),
        asked: Vec::new(),
        found: Vec::new(),
    };
    for (atom, negation) in atoms(query) {
        checker.atom(atom, negation.is_some());
    }
    checker.found.extend(checker.hints.undefined_below(checker.asked));
    checker.found
}

struct QueryChecker<'a> {
    program: &'a Program,
    source: &'a Source,
    has_moves: bool,
    hints: Hints<'a>,
    /// The relations that the query names.
    asked: Vec<RelationId>,
    found: Vec<Diagnostic>,
}

impl QueryChecker<'_> {
    fn add(&mut self, warning: Diagnostic) {
        if self.found.len() < MAX_WARNINGS && self.found.iter().all(|old| old.message() != warning.message())
        {
            self.found.push(warning);
        }
    }

    fn warn(&mut self, code: &'static str, term: &Term, message: String, hint: impl Into<String>) {
        self.add(Diagnostic::warning(code, message, self.source, term.span).with_hint(hint));
    }

    fn atom(&mut self, atom: &Term, is_negated: bool) {
        if self.source.declared_variables().is_none()
            && let Some(warning) = capitalised_constant(atom, self.source)
        {
            self.add(warning);
        }
        self.relation(atom);
        self.fluent_arity(atom);
        // Only Stanford's dialect has formulas and expressions among the arguments.
        let is_stanford = self.program.scope.is_some();
        // In a game nothing matches an unknown name, so to deny it says nothing. `distinct` takes any name.
        let must_be_known = is_negated && self.program.is_game && !is_stanford && !atom.is("distinct", 2);
        for (part, term) in parts(atom).skip(1) {
            match part {
                _ if term.is_variable() || NOTATION.contains(&&*term.name) => {}
                Part::Goal if is_stanford => self.relation(term),
                Part::Expression if is_stanford && is_built_in(&term.name.to_lowercase()) => {}
                _ => self.symbol(term, must_be_known),
            }
        }
    }

    fn relation(&mut self, atom: &Term) {
        let program = self.program;
        let name = program.renamed.translated(atom);
        let arity = atom.arguments().len();
        if !self.hints.is_defined(name, arity) && !self.hints.is_defined(&atom.name, arity) {
            let message =
                format!("no fact or rule defines {}", quoted(format_args!("{}/{arity}", atom.name)));
            let hint = self.hints.for_undefined(name, arity);
            return self.warn("undefined-relation", atom, message, hint);
        }
        let Some(relation) = program.relation_named(name, arity) else { return };
        self.asked.push(relation);
        if program.is_game && !self.has_moves && program.relations[relation].dependency == Dependency::Moves {
            let message = format!("{} depends on the moves, and none is being made", quoted(&atom.name));
            self.warn("no-joint-move", atom, message, "give one with `--does`, or in the repl with `does`");
        }
    }

    fn fluent_arity(&mut self, atom: &Term) {
        if let [fluent] = atom.arguments()
            && ["true", "next", "init"].iter().any(|keyword| atom.is(keyword, 1))
            && !self.hints.is_fluent(&fluent.name, fluent.arguments().len())
            && let Some(arity) = self.hints.fluent_arity(&fluent.name).filter(|_| !fluent.is_variable())
        {
            let message =
                format!("no fluent {} has {}", quoted(&fluent.name), arguments(fluent.arguments().len()));
            self.warn("unknown-symbol", fluent, message, format!("it has {arity}"));
        }
    }

    /// A name that the rules lack is a slip if something else was probably meant, or if it `must_be_known`.
    fn symbol(&mut self, term: &Term, must_be_known: bool) {
        let symbols = &self.program.symbols;
        let name = &*term.name;
        let known = symbols.get(name);
        let has_new_capital = name.starts_with(char::is_uppercase)
            && known.is_none_or(|known| !symbols.spelling(known).starts_with(char::is_uppercase));
        let is_quoted = self.source.text()[term.span.range()].starts_with('\'');
        let may_be_variable =
            term.arguments().is_empty() && !is_quoted && self.source.declared_variables().is_none();
        if may_be_variable && has_new_capital {
            let hint = format!("in KIF a variable starts with `?`: write `?{name}`");
            return self.warn("unknown-symbol", term, format!("{} is a constant", quoted(name)), hint);
        }
        // One number is no slip for another.
        if known.is_some() || name.parse::<i64>().is_ok() {
            return;
        }
        let hint = match self.hints.nearest_symbol(name) {
            Some(near) => format!("did you mean {}?", self.hints.quote(near)),
            None if must_be_known => "nothing matches it, so its negation always holds".into(),
            None => return,
        };
        self.warn("unknown-symbol", term, format!("the rules do not have {}", self.hints.quote(name)), hint);
    }
}
