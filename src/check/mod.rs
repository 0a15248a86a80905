//! Everything that is wrong, or looks wrong, in a rule file.
//!
//! Errors come from reading and compiling. Warnings come from the sentences as written ([`notation`], [`nonstandard`],
//! [`variables`], [`stanford`]), from the rules that they stand for ([`relations`], [`domains`]), from the clauses ([`clauses`],
//! [`unreachable`]), and from random matches ([`dynamic`], [`declarations`], [`dead_end`], [`secrets`]). A warning must be true, and
//! one slip should give one diagnostic.

mod clauses;
mod dead_end;
mod declarations;
mod domains;
mod dynamic;
mod nonstandard;
mod notation;
mod relations;
mod report;
mod secrets;
mod stanford;
mod unreachable;
mod variables;

use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::sort::DynSort;
use crate::base::source::{Source, Span};
use crate::base::stack;
use crate::compile::compile;
use crate::syntax;
use report::Report;

/// Finds the errors and warnings in a game's rules, in the order of the text.
///
/// It reads on after a syntax error. If the rules have no error, it also plays seeded matches for about half a second,
/// to find what only shows in play. [`sort_by_cause`] puts the result in the order in which to mend it.
///
/// ```
/// use hornet::{Limits, Severity, Source};
///
/// let rules = Source::new("solo.kif", "(role me)\n(<= (legal me go) (true ready)\n(<= terminal (true gone))");
/// let found = hornet::check(&rules, &Limits::default());
/// let error = found.iter().find(|it| it.severity() == Severity::Error).unwrap();
/// assert_eq!((error.code(), error.line()), ("unclosed", 2));
/// ```
#[must_use]
pub fn check(source: &Source, limits: &Limits) -> Vec<Diagnostic> {
    try_check(source, limits).unwrap_or_else(|error| match error.diagnostics() {
        [] => vec![
            Diagnostic::error("too-large", error.message(), source, Span::default())
                .with_hint("raise the limit on file size"),
        ],
        diagnostics => diagnostics.to_vec(),
    })
}

/// Like [`check()`], but tells a text that could not be checked from one that has errors.
///
/// # Errors
/// If the text passes [`Limits::file_size`] or [`Limits::nesting`].
pub fn try_check(source: &Source, limits: &Limits) -> Result<Vec<Diagnostic>> {
    stack::with_room(limits.max_levels_in(source.text()), || run_checks(source, limits))
}

fn run_checks(source: &Source, limits: &Limits) -> Result<Vec<Diagnostic>> {
    let reading = syntax::read(source, limits)?;
    if let [(_, unread)] = &reading.skipped[..]
        && unread.code() == "prose"
    {
        return Ok(vec![unread.clone()]);
    }
    let mut report = Report::new(&reading);
    notation::check(&reading, &mut report);
    nonstandard::check(&reading, &mut report);
    variables::check(&reading, &mut report);
    if reading.is_stanford {
        stanford::check(&reading, &mut report);
    }

    let mut found: Vec<Diagnostic> = reading.skipped.iter().map(|(_, error)| error.clone()).collect();
    found.extend(reading.prose_warning.clone());
    let description = reading.into_description();
    let (program, problems) = compile(source, &description, true, limits)?;
    found.extend(problems.into_iter().filter(|it| it.code() != "no-role" || !report.may_be_unread("role")));
    relations::check(&description, &program, &found, &mut report);
    domains::check(&description, &mut report);
    let mut terms = program.terms.clone();
    clauses::check(&program, &mut terms, &description, &mut report);
    unreachable::check(&program, &mut terms, &mut report);
    drop((terms, description));

    if found.iter().all(|problem| problem.severity() == Severity::Warning) {
        found.extend(dynamic::check(program, limits, &mut report));
    }
    found.extend(report.finish());
    found.dyn_sort_by_key(|problem| problem.range().start);
    Ok(found)
}

/// Puts the diagnostics of one text in the order in which to mend them: the likeliest cause of the others comes first.
///
/// ```
/// let rules = "(role r) (legal r go) (goal r 100) (next (at home))\n(<= terminal (true (at home)) (rol r))";
/// let mut found = hornet::check(&hornet::Source::new("typo.kif", rules), &hornet::Limits::default());
/// hornet::sort_by_cause(&mut found);
/// assert_eq!(found[0].hint(), Some("did you mean `role`?"));
/// assert_eq!(found[1].code(), "endless");
/// ```
pub fn sort_by_cause(diagnostics: &mut [Diagnostic]) {
    diagnostics.dyn_sort_by_key(|diagnostic| diagnostic.rank);
}
