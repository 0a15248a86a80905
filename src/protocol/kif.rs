//! Takes KIF text apart without reading it as terms. Nothing here recurses, so any nesting is safe.

use logos::Logos;

use crate::base::diagnostic::cut_short;
use crate::syntax::KifToken as Token;

/// The first word or whole list of a text, and what follows it.
pub(super) fn first(text: &str) -> Option<(&str, &str)> {
    let mut start = None;
    let mut depth = 0_usize;
    for (token, span) in Token::lexer(text).spanned() {
        let start = *start.get_or_insert(span.start);
        match token {
            Ok(Token::Open) => depth += 1,
            Ok(Token::Close) => depth = depth.checked_sub(1)?,
            _ => {}
        }
        if depth == 0 {
            return Some((&text[start..span.end], &text[span.end..]));
        }
    }
    None
}

/// The items of what [`first`] found, if that is a list.
pub(super) fn items(list: &str) -> Option<impl Iterator<Item = &str>> {
    let mut rest = list.strip_prefix('(')?.strip_suffix(')')?;
    Some(std::iter::from_fn(move || {
        let (item, after) = first(rest)?;
        rest = after;
        Some(item)
    }))
}

/// Joins the tokens of a text with as few spaces as usual, after `respell` has seen each word. `(noop)` becomes
/// `noop`, since the two mean the same here and differ elsewhere.
pub(super) fn rewrite(text: &str, mut respell: impl FnMut(&str) -> String) -> String {
    let tokens: Vec<&str> = Token::lexer(text).spanned().map(|(_, span)| &text[span]).collect();
    let mut rest = &tokens[..];
    let mut written = String::new();
    let is_connective = |word: &str| ["or", "and"].iter().any(|keyword| word.eq_ignore_ascii_case(keyword));
    while let Some(token) = rest.first() {
        if *token != ")" && !written.is_empty() && !written.ends_with('(') {
            written.push(' ');
        }
        let (text, length) = match *rest {
            ["(", word, ")", ..] if !"()".contains(word) && !is_connective(word) => (respell(word), 3),
            ["(" | ")", ..] => (token.to_string(), 1),
            _ => (respell(token), 1),
        };
        written += &text;
        rest = &rest[length..];
    }
    written
}

/// The start of some text from outside, on one line and safe to show.
pub(super) fn excerpt(text: &str, max_chars: usize) -> String {
    cut_short(text.trim().chars().map(|c| if c.is_control() { ' ' } else { c }), max_chars)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_item_ends_where_its_parentheses_balance() {
        assert_eq!(first(" (a (b)) ; )\n c"), Some(("(a (b))", " ; )\n c")));
        assert_eq!(first("noop (explanation \":-(\")").unwrap().0, "noop");
        assert_eq!([first("(a ; )"), first(") a"), first(" ")], [None; 3]);
        assert_eq!(items("(a (b c) ; d\n e)").unwrap().collect::<Vec<_>>(), ["a", "(b c)", "e"]);
    }

    #[test]
    fn rewriting_evens_out_spacing_and_empty_arguments() {
        assert_eq!(
            rewrite("( <= ( NOOP ) ; so\n (or) ( p  A ) )", str::to_lowercase),
            "(<= noop (or) (p a))"
        );
    }
}
