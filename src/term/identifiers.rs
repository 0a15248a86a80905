//! Which names each syntax can spell. The infix lexer and every printer go by these.

use std::borrow::Cow;

/// The function that a bare tuple such as `(1,2)` stands for, as in Prolog.
pub(crate) const TUPLE_NAME: &str = ",";

/// Whether KIF reads this as one symbol. Every name in any syntax must be, since JSON holds KIF.
pub(crate) fn is_symbol(name: &str) -> bool {
    !name.is_empty()
        && !name.starts_with('?')
        && !name.contains(|c: char| c.is_whitespace() || "();".contains(c))
}

/// Whether infix can write this without quotes: a number, or letters, digits and `_` with inner hyphens.
pub(crate) fn is_plain_name(name: &str) -> bool {
    let is_word = |part: &str| !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || c == '_');
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    name.split('-').all(is_word) || name.strip_prefix('-').unwrap_or(name).splitn(2, '.').all(is_digits)
}

/// Whether infix reads this as a variable when no parenthesis follows it.
pub(crate) fn looks_like_variable(name: &str) -> bool {
    name.starts_with(|c: char| c.is_uppercase() || c == '_' || c == '?')
}

/// A symbol as infix writes it: in single quotes if it is not plain, or if `must_quote`.
pub(crate) fn infix_name(name: &str, must_quote: bool) -> Cow<'_, str> {
    if is_plain_name(name) && !must_quote {
        name.into()
    } else {
        format!("'{}'", name.replace('\'', "''")).into()
    }
}
