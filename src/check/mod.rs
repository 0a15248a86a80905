//! Everything that is wrong, or looks wrong, in a rule file.
//!
//! Errors come from reading and compiling. Warnings come from the sentences as written ([`nonstandard`], [`variables`]),
//! from the rules that they stand for ([`relations`]), from the clauses ([`clauses`], [`unreachable`]), and from a few
//! random matches ([`dynamic`]). A warning must be true, and one slip should give one diagnostic.

mod clauses;
mod dynamic;
mod nonstandard;
mod relations;
mod report;
mod unreachable;
mod variables;

use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::sort::DynSort;
use crate::base::source::{Source, Span};
use crate::compile::compile;
use crate::syntax;
use report::Report;

/// Finds the errors and warnings in a game's rules, in the order of the text.
///
/// It reads on after a syntax error. If the rules have no error, it also plays a few short seeded matches, for
/// up to half a second, to find what only shows in play.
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
    let reading = syntax::read(source, limits)?;
    let mut report = Report::new(&reading);
    nonstandard::check(&reading, &mut report);
    variables::check(&reading, &mut report);

    let mut found: Vec<Diagnostic> = reading.skipped.iter().map(|skipped| skipped.1.clone()).collect();
    let description = reading.into_description();
    let (program, problems) = compile(source, &description, true);
    found.extend(problems.into_iter().filter(|it| it.code() != "no-role" || !report.may_be_unread("role")));
    relations::check(&description, &mut report);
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
