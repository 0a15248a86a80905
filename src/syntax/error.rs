//! What every grammar shares: the guard on nesting, and the wording of a syntax error.

use lalrpop_util::ParseError;

use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::{Limit, Limits};
use crate::base::source::{Source, Span};

/// Why some text cannot be parsed. Boxed, so that a recursive function's frames stay small.
#[derive(Clone, Debug)]
pub(crate) struct SyntaxError(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    code: &'static str,
    message: String,
    span: Span,
    hint: &'static str,
}

impl SyntaxError {
    pub(crate) fn new(code: &'static str, message: impl Into<String>, span: Span) -> Self {
        let hint = "look for a missing or stray symbol here, or just before";
        Self(Box::new(Details { code, message: message.into(), span, hint }))
    }

    pub(crate) fn syntax(message: impl Into<String>, span: Span) -> Self {
        Self::new("syntax", message, span)
    }

    pub(crate) fn with_hint(mut self, hint: &'static str) -> Self {
        self.0.hint = hint;
        self
    }

    /// Words a parser's complaint. A terminal such as `"("` is shown as it is, and one such as `name` as
    /// "a name".
    pub(crate) fn from_parser<T>(error: ParseError<usize, T, Self>, text: &str) -> Self {
        let (span, expected) = match error {
            ParseError::User { error } => return error,
            ParseError::UnrecognizedToken { token: (start, _, end), expected } => {
                (Span::new(start, end), expected)
            }
            ParseError::ExtraToken { token: (start, _, end) } => (Span::new(start, end), Vec::new()),
            ParseError::UnrecognizedEof { location, expected } => (Span::new(location, location), expected),
            ParseError::InvalidToken { location } => (Span::new(location, location), Vec::new()),
        };
        let found = if span.start == span.end { "nothing more".into() } else { quoted(&text[span.range()]) };
        let described = expected.iter().map(|terminal| match terminal.strip_prefix('"') {
            Some(symbol) => format!("`{}`", symbol.trim_end_matches('"')),
            None => format!("a {terminal}"),
        });
        let message = match described.collect::<Vec<_>>().as_slice() {
            [] => format!("expected the end, found {found}"),
            [only] => format!("expected {only}, found {found}"),
            [others @ .., last] => format!("expected {} or {last}, found {found}", others.join(", ")),
        };
        Self::syntax(message, span)
    }

    pub(crate) fn diagnostic(self, source: &Source) -> Diagnostic {
        Diagnostic::error(self.0.code, self.0.message, source, self.0.span).with_hint(self.0.hint)
    }
}

/// A syntax error in a move or a query is the fault of the input, not of the rules.
pub(super) fn as_input_error<T>(source: &Source, parsed: Result<T, SyntaxError>) -> Result<T> {
    parsed.map_err(|error| Error::diagnosed(ErrorKind::Input, vec![error.diagnostic(source)]))
}

/// What a token does to the depth of nesting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Nesting {
    Open,
    Close,
    /// An operator that puts what follows it one level deeper, such as `~`.
    Prefix,
    /// An operator whose operands form a flat list, such as `&`. It ends the reach of a `Prefix`.
    Separator,
    Other,
}

/// Checks the tokens of one sentence before they are parsed. Returns a syntax error if its parentheses do not match.
///
/// # Errors
/// If they nest past the limit.
pub(crate) fn check_nesting(
    source: &Source,
    limits: &Limits,
    tokens: &mut dyn Iterator<Item = (Nesting, Span)>,
) -> Result<Option<SyntaxError>> {
    // Each open parenthesis, with the depth just inside it.
    let mut open: Vec<(Span, usize)> = Vec::new();
    let mut depth = 0;
    for (nesting, span) in tokens {
        match nesting {
            Nesting::Open | Nesting::Prefix if depth >= limits.nesting => {
                return Err(too_deep(source, limits, span));
            }
            Nesting::Open => {
                depth += 1;
                open.push((span, depth));
            }
            Nesting::Prefix => depth += 1,
            Nesting::Separator => depth = open.last().map_or(0, |&(_, inside)| inside),
            Nesting::Close => match open.pop() {
                Some((_, inside)) => depth = inside - 1,
                None => {
                    let error = SyntaxError::new("unopened", "this parenthesis closes nothing", span);
                    return Ok(Some(error.with_hint("remove it, or an earlier one that closes too much")));
                }
            },
            Nesting::Other => {}
        }
    }
    Ok(open.first().map(|&(span, _)| {
        let message = match open.len() {
            1 => "this parenthesis is never closed".to_owned(),
            count => format!("this parenthesis is never closed; {count} are missing"),
        };
        SyntaxError::new("unclosed", message, span)
            .with_hint("a `)` is missing between here and the next sentence")
    }))
}

/// The error for the token that passes the limit on nesting.
pub(crate) fn too_deep(source: &Source, limits: &Limits, span: Span) -> Error {
    let message = format!("reached the limit on nesting: more than {} levels", limits.nesting);
    let error = SyntaxError::new("too-deep", message, span)
        .with_hint("give the inner parts names of their own, or raise the limit");
    Error::diagnosed(ErrorKind::Limit(Limit::Nesting), vec![error.diagnostic(source)])
}
