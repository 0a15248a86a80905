//! Prolog's directives. Every relation is tabled and can be told more, so `table` and `dynamic` change no answer.

use super::Tokens;
use super::lexer::{Token, unquoted};
use crate::base::diagnostic::quoted;
use crate::base::source::Span;
use crate::syntax::ast::Functor;
use crate::syntax::error::SyntaxError;
use crate::syntax::parsed_file::{ParsedFile, extent, indentation};

/// Records the directives in `file`, and returns the other tokens.
pub(super) fn take_out(file: &mut ParsedFile, text: &str, tokens: &Tokens) -> Vec<(Token, Span)> {
    let mut kept: Vec<(Token, Span)> = Vec::with_capacity(tokens.len());
    let mut rest = tokens;
    while let Some((&first, others)) = rest.split_first() {
        let follows_stop = kept.last().is_none_or(|&(last, _)| last == Token::Stop);
        if !starts_directive(text, rest, follows_stop) {
            kept.push(first);
            rest = others;
            continue;
        }
        let directive;
        (directive, rest) = rest.split_at(length(text, rest));
        match dynamic_relations(text, directive) {
            Ok(relations) => {
                file.dynamic.extend(relations);
                file.asides.push(extent(directive));
            }
            Err(error) => file.skip(directive, error),
        }
    }
    kept
}

/// Where no full stop ends the sentence before, `:-` may start its body. But no body starts as `table p/2` does.
fn starts_directive(text: &str, tokens: &Tokens, follows_stop: bool) -> bool {
    let word = |at: usize| tokens.get(at).map_or("", |(_, span)| &text[span.range()]);
    let is_declaration = || ["table", "dynamic"].contains(&word(1)) && (word(3) == "/" || word(4) == "/");
    let has_name = || tokens.get(1).is_some_and(|&(token, _)| token == Token::Name);
    word(0) == ":-" && has_name() && (follows_stop || is_declaration())
}

/// A directive ends with a full stop, or else with a line that ends in a number or in its last parenthesis.
fn length(text: &str, tokens: &Tokens) -> usize {
    let mut depth = 0_usize;
    for (at, &(token, span)) in tokens.iter().enumerate() {
        match token {
            Token::Stop => return at + 1,
            Token::Open | Token::OpenList => depth += 1,
            Token::Close | Token::CloseList => depth = depth.saturating_sub(1),
            _ => {}
        }
        let may_end = text[span.range()].ends_with(|c: char| c.is_ascii_digit() || c == ')' || c == ']');
        let starts_sentence = |&(next, span): &(Token, Span)| {
            matches!(next, Token::Name | Token::If) && indentation(text, span).is_some()
        };
        if depth == 0 && may_end && tokens.get(at + 1).is_some_and(starts_sentence) {
            return at + 1;
        }
    }
    tokens.len()
}

/// The relations that a directive declares dynamic.
fn dynamic_relations(text: &str, directive: &Tokens) -> Result<Vec<Functor>, SyntaxError> {
    let (_, place) = directive[1];
    let name = &text[place.range()];
    if !["table", "dynamic"].contains(&name) {
        let message = format!("the directive {} is not supported", quoted(name));
        return Err(SyntaxError::new("directive", message, place)
            .with_hint("remove it; only `table` and `dynamic` are accepted, since they change no answer"));
    }
    let is_punctuation = |word: &str| ["(", ")", "[", "]", ",", "."].contains(&word);
    let words = directive[2..].iter().map(|(_, span)| &text[span.range()]);
    let words: Vec<&str> = words.filter(|word| !is_punctuation(word)).collect();
    let relations = indicators(&words).ok_or_else(|| {
        SyntaxError::new("directive", format!("`{name}` takes only names with their arities"), place)
            .with_hint("list them as in `path/2, edge/2`; modes such as `min` are not supported")
    })?;
    Ok(if name == "dynamic" { relations } else { Vec::new() })
}

/// Reads `p/1 q/2`. An option after `as` is skipped if it only says how to keep a table.
fn indicators(mut words: &[&str]) -> Option<Vec<Functor>> {
    let mut found = Vec::new();
    loop {
        words = match words {
            [] => return (!found.is_empty()).then_some(found),
            [name, "/", arity, rest @ ..] => {
                found.push((unquoted(name).to_lowercase(), arity.parse().ok()?));
                rest
            }
            ["as", "incremental" | "subsumptive" | "variant" | "shared" | "private", rest @ ..] => rest,
            _ => return None,
        };
    }
}
