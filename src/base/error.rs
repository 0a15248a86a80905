//! The library's one error type.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::base::diagnostic::Diagnostic;
use crate::base::limits::Limit;

/// The result of any operation that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. If the cause is in some text, [`diagnostics`](Self::diagnostics) say where.
///
/// ```
/// let error = hornet::Game::parse("(role me)\n(<= terminal (not terminal))").unwrap_err();
/// assert_eq!(error.kind(), hornet::ErrorKind::Rules);
/// let cause = &error.diagnostics()[0];
/// assert_eq!((cause.code(), cause.line()), ("negative-cycle", 2));
/// ```
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    diagnostics: Vec<Diagnostic>,
    /// Only ever read, so a panic cannot leave it half changed.
    source: Option<Arc<AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>>>,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or a connection could not be read or written.
    Io,
    /// The rules are at fault, as written or in play.
    Rules,
    /// A move, state, query or record does not make sense.
    Input,
    /// A move is not legal in the state where it was played.
    IllegalMove,
    /// A state, move or role belongs to another game.
    OtherGame,
    /// The chosen engine or player cannot handle this game.
    Unsupported,
    /// A budget is spent.
    Limit(Limit),
    /// A [`CancelToken`](crate::CancelToken) stopped the work.
    Cancelled,
}

impl Error {
    /// An error with no place in any text.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), diagnostics: Vec::new(), source: None }))
    }

    /// Keeps the error that caused this one, for [`source`](std::error::Error::source).
    ///
    /// ```
    /// use std::error::Error as _;
    ///
    /// let cause = "x".parse::<u32>().unwrap_err();
    /// let error = hornet::Error::new(hornet::ErrorKind::Input, "bad depth").with_source(cause);
    /// assert!(error.source().unwrap().is::<std::num::ParseIntError>());
    /// ```
    #[must_use]
    pub fn with_source(mut self, source: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        self.0.source = Some(Arc::new(AssertUnwindSafe(source.into())));
        self
    }

    /// A failed read or write; `action` says what was tried.
    pub(crate) fn io(action: impl fmt::Display, cause: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, format!("{action}: {cause}")).with_source(cause)
    }

    /// Whether the same work might succeed at another time.
    pub(crate) fn is_transient(&self) -> bool {
        matches!(self.kind(), ErrorKind::Cancelled | ErrorKind::Limit(Limit::SystemMemory))
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "interrupted")
    }

    pub(crate) fn game_over() -> Self {
        Self::new(ErrorKind::IllegalMove, "the game is over, so no move is legal")
    }

    /// An error that these diagnostics explain. The first gives the message.
    pub(crate) fn diagnosed(kind: ErrorKind, diagnostics: Vec<Diagnostic>) -> Self {
        let message = diagnostics.first().map(|first| first.message().to_owned()).unwrap_or_default();
        Self(Box::new(Details { kind, message, diagnostics, source: None }))
    }

    /// A spent budget; `what` says what went past it.
    pub(crate) fn limit(limit: Limit, what: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Limit(limit), format!("reached the limit on {limit}: {what}"))
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The places in the text that caused this error; empty if it has none.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_ref().map(|source| &*source.0 as _)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.diagnostics() {
            [] => f.write_str(self.message()),
            [only] => only.fmt(f),
            [first, rest @ ..] => write!(f, "{first} (and {} more)", rest.len()),
        }
    }
}
