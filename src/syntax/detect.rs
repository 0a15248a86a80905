//! Tells the syntax from the content.
//!
//! Nearly any text is KIF of some sort, so trying one parser and then the other would misread an infix file
//! that has a slip in it. Instead the marks that only one syntax leaves are counted.

use std::cmp::Ordering;

use super::infix::{Token, block_comments, tokens};
use super::parsed_file::blanked;
use crate::term::{Syntax, is_symbol};

pub(super) fn of_rules(text: &str) -> Syntax {
    if starts_as_kif(text) {
        return Syntax::Kif;
    } else if text.trim_start().starts_with('%') {
        return Syntax::Infix;
    }
    let starts_with_block_comment = text.trim_start().starts_with("/*");
    let text = &*blanked(text, &block_comments(text));
    if starts_with_block_comment {
        return if starts_as_kif(text) { Syntax::Kif } else { Syntax::Infix };
    }
    let by_comment = || match text.chars().find(|c| matches!(c, ';' | '%')) {
        Some('%') => Syntax::Infix,
        _ => Syntax::Kif,
    };
    by_marks(text, 1).unwrap_or_else(by_comment)
}

/// No infix sentence starts with a parenthesis.
pub(super) fn starts_as_kif(text: &str) -> bool {
    code(text).next().is_some_and(|line| line.starts_with('('))
}

/// Terms have no operators, so `~` or `&` is part of a name.
pub(super) fn of_terms(text: &str) -> Syntax {
    by_marks(text, 0).unwrap_or(Syntax::Kif)
}

/// `None` for such as `terminal`, `(p)` or `p ; q`.
pub(super) fn of_query(text: &str) -> Option<Syntax> {
    by_marks(text, 1)
}

/// The lines that are left when whatever may be a comment is cut off.
fn code(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().filter_map(|line| line.split([';', '%']).next());
    lines.map(str::trim).filter(|line| !line.is_empty())
}

/// The syntax that has left more marks; `None` in a tie. Each operator of infix counts as `operator_weight` marks.
fn by_marks(text: &str, operator_weight: usize) -> Option<Syntax> {
    let mut infix = 0_usize;
    let mut kif = 0_usize;
    let mut depth = 0_usize;
    let mut previous = None;
    let mut count = 0;
    for line in code(text) {
        let mut previous_end = None;
        for (token, span) in tokens(line) {
            let after_word = previous.is_some_and(Token::is_word);
            let touches = previous_end == Some(span.start);
            match token {
                Token::Open if depth == 0 && after_word && touches && count == 1 => {
                    return Some(Syntax::Infix);
                }
                Token::Open if depth == 0 && after_word && touches => infix += 1,
                Token::Open if depth == 0 && previous_end.is_none() && after_word => kif += 1,
                Token::If | Token::Equal | Token::Unequal if previous == Some(Token::Open) => kif += 1,
                Token::Comma if previous == Some(Token::Open) => kif += 1,
                Token::Equal | Token::Unequal if depth > 0 => {}
                // In KIF, `(p a' b')` has two names with a prime.
                Token::Quoted
                    if (depth > 0 || touches) && !is_symbol(line[span.range()].trim_matches('\'')) => {}
                Token::Comma | Token::Quoted => infix += 1,
                _ if token.is_word() => kif += usize::from(depth > 0 && after_word && !touches),
                Token::Open | Token::Close | Token::NotWord => {}
                _ => infix += operator_weight,
            }
            match token {
                Token::Open => depth += 1,
                Token::Close => depth = depth.saturating_sub(1),
                _ => {}
            }
            previous = Some(token);
            previous_end = Some(span.end);
            count += 1;
        }
    }
    match infix.cmp(&kif) {
        Ordering::Greater => Some(Syntax::Infix),
        Ordering::Less => Some(Syntax::Kif),
        Ordering::Equal => None,
    }
}
