//! How a command ends, and the exit code for it.

use std::io::{self, Write};
use std::process::ExitCode;

use hornet::{Error, ErrorKind};

use crate::render::diagnostics;
use crate::render::text::is_obeyed;

pub(crate) type Outcome = Result<Exit, Failure>;

/// The exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    /// Done, or yes.
    Done = 0,
    /// No; or the rules, moves or game are at fault.
    No = 1,
    /// Wrong usage, or a file that cannot be read.
    Usage = 2,
    /// A limit was reached, or the propnet declined the game.
    Limit = 3,
    /// Ctrl-C or SIGTERM cut the job short; the number is the one that shells give for Ctrl-C.
    Interrupted = 130,
}

/// Why a command stopped early.
#[derive(Debug)]
pub(crate) enum Failure {
    Library(Error),
    /// Arguments that parse, but make no sense.
    Usage(String),
    /// A text that makes no sense, where exit code 1 would be taken for an answer.
    Unreadable(Error),
    /// Writing the results failed.
    Output(io::Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

/// Standard output for a command whose exit code is a verdict: a reader that leaves early must not change that.
pub(crate) struct PipeTolerantStdout;

impl PipeTolerantStdout {
    fn unless_closed<T>(result: io::Result<T>, otherwise: T) -> io::Result<T> {
        match result {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(otherwise),
            other => other,
        }
    }
}

impl Write for PipeTolerantStdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Self::unless_closed(io::stdout().write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Self::unless_closed(io::stdout().flush(), ())
    }
}

/// Writes a value as one line of JSON, with an escape for each character that a terminal would obey.
pub(crate) fn write_json(out: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    write_json_text(out, serde_json::to_string(value)?)
}

fn write_json_text(out: &mut dyn Write, mut line: String) -> io::Result<()> {
    if line.bytes().any(|byte| byte >= 0x7f) {
        let escaped = |c: char| if is_obeyed(c) { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() };
        line = line.chars().map(escaped).collect();
    }
    line.push('\n');
    out.write_all(line.as_bytes())
}

/// Reports a failure on standard error, and picks the exit code.
pub(crate) fn exit_code(outcome: Outcome) -> ExitCode {
    let exit = outcome.unwrap_or_else(|failure| match failure {
        // The reader has all that it wants, as with `| head`.
        Failure::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => Exit::Done,
        Failure::Output(error) => {
            diagnostics::print_message(&format!("cannot write the output: {error}"));
            Exit::Usage
        }
        Failure::Usage(message) => {
            diagnostics::print_message(&message);
            Exit::Usage
        }
        Failure::Unreadable(error) => {
            diagnostics::print_error(&error);
            Exit::Usage
        }
        Failure::Library(error) => {
            diagnostics::print_error(&error);
            exit_for(&error)
        }
    });
    ExitCode::from(exit as u8)
}

pub(crate) fn exit_for(error: &Error) -> Exit {
    match error.kind() {
        ErrorKind::Io => Exit::Usage,
        ErrorKind::Cancelled => Exit::Interrupted,
        ErrorKind::Limit(_) | ErrorKind::Unsupported => Exit::Limit,
        _ => Exit::No,
    }
}
