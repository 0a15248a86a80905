//! A problem in a text, with its place.

use std::fmt;
use std::ops::Range;

use crate::base::location::Location;
use crate::base::source::{Source, Span};

/// Whether a [`Diagnostic`] stops the rules from running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The rules cannot run.
    Error,
    /// The rules run, but may not mean what their author meant.
    Warning,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Error => "error",
            Self::Warning => "warning",
        })
    }
}

/// How directly a diagnostic points at a slip, from most to least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    /// The text cannot be read or compiled.
    Error,
    /// The text at this very place looks mistyped.
    Slip,
    /// An error that play ran into.
    PlayError,
    /// Something is missing or unbound, perhaps through a slip elsewhere.
    #[default]
    Gap,
    /// Common in sound games too.
    Suspect,
    /// A fault of a sample match.
    PlayFault,
    /// Hornet gives it the intended meaning.
    Style,
}

/// One problem in a rule file or a query.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub(crate) severity: Severity,
    pub(crate) rank: Rank,
    code: &'static str,
    message: String,
    source: Source,
    span: Span,
    hint: Option<String>,
    notes: Vec<(Span, String)>,
}

impl Diagnostic {
    pub(crate) fn error(code: &'static str, message: impl Into<String>, source: &Source, span: Span) -> Self {
        Self {
            severity: Severity::Error,
            rank: Rank::Error,
            code,
            message: message.into(),
            source: source.clone(),
            span,
            hint: None,
            notes: Vec::new(),
        }
    }

    pub(crate) fn warning(
        code: &'static str,
        message: impl Into<String>,
        source: &Source,
        span: Span,
    ) -> Self {
        Self { severity: Severity::Warning, rank: Rank::Gap, ..Self::error(code, message, source, span) }
    }

    pub(crate) fn with_hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// Adds a remark on another place in the same text.
    pub(crate) fn with_note(mut self, span: Span, note: impl Into<String>) -> Self {
        self.notes.push((span, note.into()));
        self
    }

    /// Whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// A stable name for this kind of problem, such as `negative-cycle`.
    pub fn code(&self) -> &str {
        self.code
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    /// The text that has the problem.
    pub fn source(&self) -> &Source {
        let (source, _) = self.source.locate(self.span);
        source
    }

    /// The bytes of [`Source::text`] that are at fault.
    pub fn range(&self) -> Range<usize> {
        self.location().range()
    }

    /// The line where the problem starts, from 1.
    pub fn line(&self) -> usize {
        self.location().line()
    }

    /// The column where the problem starts, in characters from 1.
    pub fn column(&self) -> usize {
        self.location().column()
    }

    fn location(&self) -> Location {
        Location::new(&self.source, self.span)
    }

    /// Other ranges of the same text that bear on the problem, each with a remark.
    pub fn notes(&self) -> impl Iterator<Item = (Range<usize>, &str)> {
        self.notes.iter().filter_map(|(span, note)| {
            let (source, span) = self.source.locate(*span);
            std::ptr::eq(source, self.source()).then(|| (span.range(), note.as_str()))
        })
    }
}

/// Some of the user's text for a message, in backquotes and cut short if it is long.
pub(crate) fn quoted(text: impl fmt::Display) -> String {
    format!("`{}`", cut_short(text.to_string().chars(), 80))
}

/// `1 argument`, `2 arguments`.
pub(crate) fn arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}

/// The first `most` characters of a text, and dots if it has more.
pub(crate) fn cut_short(mut text: impl Iterator<Item = char>, most: usize) -> String {
    let start: String = text.by_ref().take(most).collect();
    if text.next().is_some() { start + "..." } else { start }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}: {}", self.source().name(), self.line(), self.column(), self.message)
    }
}
