//! Where a query, or the rules that it is asked of, may not mean what their author meant.

use crate::base::diagnostic::{Diagnostic, arguments, quoted};
use crate::base::source::Source;
use crate::base::spelling::nearest;
use crate::compile::{Dependency, Hints, Program};
use crate::syntax::ast::{Formula, Rule, Term, atoms};
use crate::syntax::first_order::capitalised_constant;

/// No more of a query's atoms are looked at, since each may be compared with every name.
const MAX_ATOMS: usize = 100;

/// In each text, the first capital that makes a variable of what looks like a constant. The spans are `source`'s.
pub(super) fn about_capitals<'a>(rules: impl Iterator<Item = &'a Rule>, source: &Source) -> Vec<Diagnostic> {
    let all = rules.flat_map(|rule| std::iter::once(&rule.head).chain(atoms(&rule.body).map(|atom| atom.0)));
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
    let (mut hints, mut found) = (Hints::new(program), Vec::<Diagnostic>::new());
    for (atom, _) in atoms(query).take(MAX_ATOMS) {
        let (name, arity) = (program.renamed.translated(atom), atom.arguments().len());
        let warning = |code, message, hint: String| {
            Diagnostic::warning(code, message, source, atom.span).with_hint(hint)
        };
        let relation = program.symbols.get(name).and_then(|name| program.by_functor.get(&(name, arity)));
        let reads_moves = relation.is_some_and(|&id| program.relations[id].dependency == Dependency::Moves);
        let capital = capitalised_constant(atom, source).filter(|_| source.declared_variables().is_none());
        let new = if !hints.is_defined(name, arity) && !hints.is_defined(&atom.name, arity) {
            let message =
                format!("no fact or rule defines {}", quoted(format_args!("{}/{arity}", atom.name)));
            Some(warning("undefined-relation", message, hints.for_undefined(name, arity)))
        } else if program.is_game && reads_moves && !has_moves {
            let message = format!("{} depends on the moves, and none is being made", quoted(&atom.name));
            Some(warning(
                "no-joint-move",
                message,
                "give one with `--does`, or in the repl with `does`".into(),
            ))
        } else {
            unknown_symbol(program, &hints, atom, source)
        };
        for new in capital.into_iter().chain(new) {
            if found.iter().all(|old| (old.code(), old.message()) != (new.code(), new.message())) {
                found.push(new);
            }
        }
    }
    found
}

/// The first name among an atom's arguments that the rules lack, if something else was probably meant.
fn unknown_symbol(program: &Program, hints: &Hints, atom: &Term, source: &Source) -> Option<Diagnostic> {
    let warning = |term: &Term, message: String, hint: String| {
        Some(Diagnostic::warning("unknown-symbol", message, source, term.span).with_hint(hint))
    };
    if let [fluent] = atom.arguments()
        && ["true", "next", "init"].iter().any(|keyword| atom.is(keyword, 1))
        && !hints.is_fluent(&fluent.name, fluent.arguments().len())
        && let Some(arity) = hints.fluent_arity(&fluent.name).filter(|_| !fluent.is_variable())
    {
        let (name, found) = (quoted(&fluent.name), arguments(fluent.arguments().len()));
        return warning(fluent, format!("no fluent {name} has {found}"), format!("it has {arity}"));
    }
    atom.subterms().skip(1).filter(|term| !term.is_variable()).take(MAX_ATOMS).find_map(|term| {
        let (name, known) = (&*term.name, program.symbols.get(&term.name));
        let has_new_capital =
            known.is_none_or(|known| !program.symbols.spelling(known).starts_with(char::is_uppercase));
        let may_be_variable = term.arguments().is_empty() && source.declared_variables().is_none();
        if may_be_variable && name.starts_with(char::is_uppercase) && has_new_capital {
            let hint = format!("in KIF a variable starts with `?`: write `?{name}`");
            return warning(term, format!("{} is a constant", quoted(name)), hint);
        } else if known.is_some() {
            return None;
        }
        let near = nearest(name, &mut program.symbols.ids().map(|symbol| &**program.symbols.name(symbol)))?;
        warning(
            term,
            format!("the rules do not have {}", quoted(name)),
            format!("did you mean {}?", quoted(near)),
        )
    })
}
