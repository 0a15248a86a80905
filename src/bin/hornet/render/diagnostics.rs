//! Errors and warnings as people read them, on standard error.

use std::collections::BTreeMap;
use std::io::Write;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use hornet::{Diagnostic, Error, ErrorKind, Limit, Severity};

use crate::render::excerpt::{Excerpt, Mark, excerpts};
use crate::render::text::{grouped, printable, printable_lines};

/// A diagnostic with its source line, in colours that `anstream` strips where they are unwanted.
fn render(diagnostic: &Diagnostic) -> String {
    let level = if diagnostic.severity() == Severity::Error { Level::ERROR } else { Level::WARNING };
    let path = printable(diagnostic.source().name());
    let excerpts = excerpts(diagnostic);
    // The renderer counts columns in what it is given, which is wrong where the start of a line is left out.
    let is_clipped = excerpts.iter().any(|excerpt| excerpt.starts_mid_line);
    let origin =
        is_clipped.then(|| Origin::path(&path).line(diagnostic.line()).char_column(diagnostic.column()));
    let snippets = excerpts.into_iter().map(|Excerpt { text, first_line, marks, .. }| {
        let annotations = marks.into_iter().map(|Mark { range, note }| match note {
            None => AnnotationKind::Primary.span(range),
            Some(note) => AnnotationKind::Context.span(range).label(shortened(note)),
        });
        Snippet::source(text)
            .path((!is_clipped).then_some(path.as_str()))
            .line_start(first_line)
            .annotations(annotations)
    });
    let hint = diagnostic.hint().map(|hint| Level::HELP.message(shortened_lines(hint)));
    let title = level.primary_title(shortened(diagnostic.message())).id(diagnostic.code());
    Renderer::styled().render(&[title.elements(origin).elements(snippets).elements(hint)])
}

/// A message may quote the user's text, which may be huge or hold control characters.
fn shortened(message: &str) -> String {
    const KEPT: usize = 200;
    match (message.char_indices().nth(KEPT), message.char_indices().nth_back(KEPT)) {
        (Some((head, _)), Some((tail, _))) if head < tail => {
            printable(&format!("{}...{}", &message[..head], &message[tail..]))
        }
        _ => printable(message),
    }
}

/// A hint may go on with lines of rules to paste.
fn shortened_lines(hint: &str) -> String {
    hint.lines().map(shortened).collect::<Vec<_>>().join("\n")
}

/// Prints diagnostics, but not so many of one kind that the others scroll away.
pub(crate) fn print_all(diagnostics: &[Diagnostic]) {
    const MAX_OF_A_KIND: u64 = 100;
    let mut counts: BTreeMap<&str, u64> = BTreeMap::new();
    for (number, diagnostic) in diagnostics.iter().enumerate() {
        let count = counts.entry(diagnostic.code()).or_default();
        *count += 1;
        if *count <= MAX_OF_A_KIND {
            print(&format!("{}{}", if number > 0 { "\n" } else { "" }, render(diagnostic)));
        }
    }
    for (code, count) in counts.into_iter().filter(|&(_, count)| count > MAX_OF_A_KIND) {
        let more = grouped(count - MAX_OF_A_KIND);
        print_titled(Level::NOTE, &format!("{more} more of `{code}`; `hornet check --json` lists them all"));
    }
}

pub(crate) fn print_error(error: &Error) {
    if error.diagnostics().is_empty() {
        print_message(error.message());
    }
    print_all(error.diagnostics());
    if let ErrorKind::Limit(limit) = error.kind()
        && let Some(option) = option_for(limit)
    {
        print_titled(Level::HELP, &format!("`{option}` raises this limit"));
    }
}

pub(crate) fn print_message(message: &str) {
    print_titled(Level::ERROR, message);
}

pub(crate) fn print_warning(message: &str) {
    print_titled(Level::WARNING, message);
}

/// A diagnostic on one line, for a command whose job is something else.
pub(crate) fn print_briefly(warning: &Diagnostic) {
    let hint = shortened_lines(warning.hint().unwrap_or_default());
    print_warning(&format!("{}; {hint}", shortened(&warning.to_string())));
}

/// Says in one line that a game's rules look wrong, if they do.
pub(crate) fn point_to_check(warnings: &[Diagnostic]) {
    if let Some(first) = warnings.first() {
        let problem = shortened(&first.to_string());
        print_warning(&format!("{problem}, so it is false; `hornet check` says more"));
    }
}

fn print_titled(level: Level<'_>, message: &str) {
    print(&Renderer::styled().render(&[Group::with_title(level.primary_title(printable_lines(message)))]));
}

fn print(text: &str) {
    // If standard error is closed, there is nowhere left to say so.
    let _ = writeln!(anstream::stderr(), "{text}");
}

/// The option that raises a limit.
fn option_for(limit: Limit) -> Option<&'static str> {
    Some(match limit {
        Limit::FileSize => "--max-file-size",
        Limit::Nesting => "--max-nesting",
        Limit::MatchSteps => "--max-steps",
        Limit::QueryWork => "--max-query-work",
        Limit::QueryMemory => "--max-query-memory",
        Limit::TermSize => "--max-term-size",
        Limit::PropnetTime => "--max-propnet-time",
        Limit::PropnetMemory => "--max-propnet-memory",
        Limit::ProofTime => "--max-proof-time",
        _ => return None,
    })
}
