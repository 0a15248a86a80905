//! `hornet check`.

use std::io::Write;
use std::path::PathBuf;

use hornet::{Diagnostic, Severity, sort_by_cause, try_check};

use crate::args::{LimitArgs, read_rules};
use crate::exit::{Exit, Outcome, PipeTolerantStdout, exit_for, write_json};
use crate::render::diagnostics::{print_all, print_error};
use crate::render::text::{counted, printable};

/// Report the errors and warnings in rule files
///
/// Reports every problem in one run, each with its place, a code and a hint, and the likeliest cause first. The exit code is 1 if there is an
/// error; warnings alone leave it 0.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Rule files, `-` for standard input, or names of bundled games
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    limits: LimitArgs,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    diagnostics: Vec<Entry<'a>>,
}

#[derive(serde::Serialize)]
struct Entry<'a> {
    severity: String,
    code: &'a str,
    message: &'a str,
    file: &'a str,
    line: usize,
    column: usize,
    hint: Option<&'a str>,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let (limits, mut out) = (self.limits.limits(), PipeTolerantStdout);
        let (mut exits, mut all) = (Vec::new(), Vec::new());
        for path in &self.files {
            let checked =
                read_rules(path, &limits).and_then(|source| Ok((try_check(&source, &limits)?, source)));
            match checked {
                Ok((mut found, source)) => {
                    sort_by_cause(&mut found);
                    let errors = found.iter().filter(|it| it.severity() == Severity::Error).count();
                    exits.extend((errors > 0).then_some(Exit::No));
                    if self.json {
                        all.extend(found);
                    } else {
                        print_all(&found);
                        writeln!(
                            out,
                            "{}: {}",
                            printable(source.name()),
                            summary(errors, found.len() - errors)
                        )?;
                    }
                }
                Err(error) => {
                    print_error(&error);
                    exits.push(exit_for(&error));
                    all.extend_from_slice(error.diagnostics());
                }
            }
        }
        if self.json {
            let mut out = std::io::BufWriter::new(out);
            write_json(&mut out, &Report { diagnostics: all.iter().map(entry).collect() })?;
            out.flush()?;
        }
        // A file that could not be checked at all matters most.
        Ok([Exit::Usage, Exit::Limit, Exit::No]
            .into_iter()
            .find(|exit| exits.contains(exit))
            .unwrap_or(Exit::Done))
    }
}

fn summary(errors: usize, warnings: usize) -> String {
    let counts = [(errors, "error", "errors"), (warnings, "warning", "warnings")].into_iter();
    let parts: Vec<_> =
        counts.filter(|it| it.0 > 0).map(|(count, one, many)| counted(count as u64, one, many)).collect();
    if parts.is_empty() { "no problems".to_owned() } else { parts.join(", ") }
}

fn entry(diagnostic: &Diagnostic) -> Entry<'_> {
    Entry {
        severity: diagnostic.severity().to_string(),
        code: diagnostic.code(),
        message: diagnostic.message(),
        file: diagnostic.source().name(),
        line: diagnostic.line(),
        column: diagnostic.column(),
        hint: diagnostic.hint(),
    }
}
