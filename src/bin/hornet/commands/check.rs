//! `hornet check`.

use std::io::Write;
use std::path::{Path, PathBuf};

use hornet::{Diagnostic, Limits, Result, Severity, Source, sort_by_cause, try_check};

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
    diagnostics: Vec<DiagnosticJson<'a>>,
}

#[derive(serde::Serialize)]
struct DiagnosticJson<'a> {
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
        let limits = self.limits.limits();
        let mut out = PipeTolerantStdout;
        let mut exits = Vec::new();
        let mut all = Vec::new();
        for path in &self.files {
            let (source, found) = match check_file(path, &limits) {
                Ok(checked) => checked,
                Err(error) => {
                    print_error(&error);
                    exits.push(exit_for(&error));
                    all.extend_from_slice(error.diagnostics());
                    continue;
                }
            };
            let errors = found.iter().filter(|it| it.severity() == Severity::Error).count();
            exits.push(if errors > 0 { Exit::No } else { Exit::Done });
            if self.json {
                all.extend(found);
            } else {
                print_all(&found);
                writeln!(out, "{}: {}", printable(source.name()), summary(errors, found.len() - errors))?;
            }
        }
        if self.json {
            let mut out = std::io::BufWriter::new(out);
            write_json(&mut out, &Report { diagnostics: all.iter().map(to_json).collect() })?;
            out.flush()?;
        }
        // A file that could not be checked at all matters most.
        let worst = [Exit::Usage, Exit::Limit, Exit::No].into_iter().find(|exit| exits.contains(exit));
        Ok(worst.unwrap_or(Exit::Done))
    }
}

fn check_file(path: &Path, limits: &Limits) -> Result<(Source, Vec<Diagnostic>)> {
    let source = read_rules(path, limits)?;
    let mut found = try_check(&source, limits)?;
    sort_by_cause(&mut found);
    Ok((source, found))
}

fn summary(errors: usize, warnings: usize) -> String {
    let error_count = counted(errors as u64, "error", "errors");
    let warning_count = counted(warnings as u64, "warning", "warnings");
    match (errors, warnings) {
        (0, 0) => "no problems".to_owned(),
        (_, 0) => error_count,
        (0, _) => warning_count,
        _ => format!("{error_count}, {warning_count}"),
    }
}

fn to_json(diagnostic: &Diagnostic) -> DiagnosticJson<'_> {
    DiagnosticJson {
        severity: diagnostic.severity().to_string(),
        code: diagnostic.code(),
        message: diagnostic.message(),
        file: diagnostic.source().name(),
        line: diagnostic.line(),
        column: diagnostic.column(),
        hint: diagnostic.hint(),
    }
}
