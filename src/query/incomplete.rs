//! Whether a text stops short, so that a prompt should read another line.

use crate::base::error::Error;
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::base::stack;
use crate::syntax;

/// Whether the last of these rules is unfinished, as after an operator or inside a parenthesis.
///
/// ```
/// let is_incomplete = |text| hornet::query::is_incomplete_rules(text, &hornet::Limits::default());
/// assert!(is_incomplete("p(X) :-") && is_incomplete("(<= (p ?x)"));
/// assert!(!is_incomplete("p(X) :- q(X)") && !is_incomplete("(p a))"));
/// ```
pub fn is_incomplete_rules(text: &str, limits: &Limits) -> bool {
    let source = Source::new("", text);
    stack::with_room(limits.max_levels_in(text), || {
        syntax::parse_rules(&source, limits).is_err_and(is_at_end)
    })
}

/// Like [`is_incomplete_rules`], for a query.
pub fn is_incomplete_query(text: &str, limits: &Limits) -> bool {
    let source = Source::new("", text);
    stack::with_room(limits.max_levels_in(text), || {
        syntax::parse_query(&source, limits).is_err_and(is_at_end)
    })
}

/// A syntax error without width is one that found the end of the text.
fn is_at_end(error: Error) -> bool {
    error.diagnostics().last().is_some_and(|last| last.code() == "unclosed" || last.range().is_empty())
}
