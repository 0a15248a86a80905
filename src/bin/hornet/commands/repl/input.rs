//! Where entries come from: a line editor on a terminal, and otherwise a script.

use std::io::{self, BufRead, IsTerminal, Read};
use std::path::PathBuf;

use hornet::{Error, ErrorKind, Limit, Limits, Result, Source};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Editor, Helper};

use super::entry::{Entry, is_unfinished};

pub(crate) enum EntrySource {
    Terminal(Box<Editor<Continuation, FileHistory>>),
    /// `ahead` is a line that has been read, and belongs to the next entry.
    Script {
        limits: Limits,
        ahead: Option<String>,
    },
}

impl EntrySource {
    pub(crate) fn open(limits: &Limits) -> Result<Self> {
        if !io::stdin().is_terminal() {
            return Ok(Self::Script { limits: limits.clone(), ahead: None });
        }
        let mut editor = Editor::new().map_err(unreadable)?;
        editor.set_helper(Some(Continuation(limits.clone())));
        // There is no history at first, and a session works without one.
        let _ = history_file().map(|path| editor.load_history(&path));
        Ok(Self::Terminal(Box::new(editor)))
    }

    /// The next whole entry; `None` at the end.
    pub(crate) fn read(&mut self) -> Result<Option<String>> {
        match self {
            Self::Terminal(editor) => match editor.readline("> ") {
                Ok(entry) => {
                    let _ = editor.add_history_entry(entry.trim_end());
                    let _ = history_file().map(|path| editor.append_history(&path));
                    Ok(Some(entry))
                }
                Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
                Err(ReadlineError::Eof) => Ok(None),
                Err(error) => Err(unreadable(error)),
            },
            Self::Script { limits, ahead } => read_entry(limits, ahead),
        }
    }
}

fn read_entry(limits: &Limits, ahead: &mut Option<String>) -> Result<Option<String>> {
    let first = if ahead.is_some() { ahead.take() } else { read_line(limits)? };
    let Some(mut entry) = first else { return Ok(None) };
    loop {
        let must_go_on = is_unfinished(&entry, limits);
        // A rule without its full stop may go on, which only the next line can tell.
        let may_go_on = matches!(Entry::parse(&entry), Entry::Tell(_) | Entry::Sentences(_))
            && !entry.ends_with(['.', '\n']);
        if must_go_on || may_go_on {
            *ahead = read_line(limits)?;
        }
        match ahead.take_if(|line| must_go_on || starts_with_operator(line)) {
            Some(line) => entry.extend(["\n", &line]),
            None => return Ok(Some(entry)),
        }
    }
}

fn starts_with_operator(line: &str) -> bool {
    ["&", "|", ",", "∧", "∨", ":-", "<=", "⇐"].iter().any(|operator| line.trim_start().starts_with(operator))
}

fn read_line(limits: &Limits) -> Result<Option<String>> {
    let mut bytes = Vec::new();
    let mut input = io::stdin().lock().take(limits.file_size.saturating_add(1));
    input.read_until(b'\n', &mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limits.file_size {
        let limit = Limit::FileSize;
        let message =
            format!("reached the limit on {limit}: a line is longer than {} bytes", limits.file_size);
        return Err(Error::new(ErrorKind::Limit(limit), message));
    }
    Ok((!bytes.is_empty()).then(|| Source::from_bytes("", &bytes).text().trim_end().to_owned()))
}

/// Where the XDG base directory specification keeps such state.
fn history_file() -> Option<PathBuf> {
    let chosen = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let folder = chosen.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("hornet");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read standard input: {error}"))
}

/// Makes Enter start another line while the entry is unfinished.
pub(crate) struct Continuation(Limits);

impl Validator for Continuation {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        let goes_on = is_unfinished(context.input(), &self.0);
        Ok(if goes_on { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl Helper for Continuation {}

impl rustyline::highlight::Highlighter for Continuation {}

impl rustyline::completion::Completer for Continuation {
    type Candidate = String;
}

impl rustyline::hint::Hinter for Continuation {
    type Hint = String;
}
