//! Prefix KIF: terms, then their reading as rules.

mod lexer;
mod split;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, missing_debug_implementations)]
    grammar,
    "/syntax/kif/grammar.rs"
);

use super::ast::{Formula, Rule, Term, TermKind};
use super::error::{SyntaxError, check_nesting};
use super::parsed_file::{ParsedFile, end_of_line, located};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::source::{Source, Span};
pub(crate) use lexer::Token;
use lexer::tokens;

/// `code` is the file's text, with its prose blanked.
pub(super) fn read(file: &mut ParsedFile, code: &str, limits: &Limits) -> Result<()> {
    let source = file.source.clone();
    let tokens = without_foreign_comments(code, &mut file.foreign_comments);
    let tokens = unwrapped(&tokens);
    for sentence in split::sentences(code, tokens) {
        let sentence = &tokens[sentence];
        let parsed = parse(&source, limits, sentence)?;
        match parsed.and_then(|terms| terms.into_iter().map(rule).collect::<Result<Vec<_>, _>>()) {
            Ok(rules) => file.rules.extend(rules),
            Err(error) => file.skip(sentence, error),
        }
    }
    Ok(())
}

/// The tokens of a file. Where a sentence or a literal would start, `%`, `#` and `//` start a comment; their places go
/// to `signs`. Anywhere else they are symbols.
fn without_foreign_comments(text: &str, signs: &mut Vec<Span>) -> Vec<(Token, Span)> {
    let mut kept = Vec::new();
    let mut comment_end = 0;
    let mut depth = 0_usize;
    let mut is_in_rule = false;
    for (token, span) in tokens(text) {
        let word = &text[span.range()];
        let follows_open = matches!(kept.last(), Some((Token::Open, _)));
        match token {
            _ if span.start < comment_end => continue,
            Token::Open => depth += 1,
            Token::Close => depth = depth.saturating_sub(1),
            _ if depth == 1 && follows_open => is_in_rule = word == "<=",
            _ if (depth == 0 || depth == 1 && is_in_rule) && comment_sign_length(word) > 0 => {
                signs.push(Span { end: span.start + comment_sign_length(word) as u32, ..span });
                comment_end = end_of_line(text, span);
                continue;
            }
            _ => {}
        }
        kept.push((token, span));
    }
    kept
}

/// The length of another language's sign for a comment at the start of a word; 0 if it has none.
pub(super) fn comment_sign_length(word: &str) -> usize {
    let is_sign = word.starts_with('%') || word.starts_with("//") || word.bytes().all(|byte| byte == b'#');
    if is_sign { word.len() - word.trim_start_matches(['%', '/', '#']).len() } else { 0 }
}

pub(super) fn terms(source: &Source, limits: &Limits) -> Result<Result<Vec<Term>, SyntaxError>> {
    parse(source, limits, unwrapped(&tokens(source.text())))
}

pub(super) fn query(source: &Source, limits: &Limits) -> Result<Result<Vec<Formula>, SyntaxError>> {
    let terms = parse(source, limits, &tokens(source.text()))?;
    Ok(terms.and_then(|terms| match terms.is_empty() {
        true => Err(SyntaxError::syntax("the query is empty", Span::default())
            .with_hint("ask for a sentence, such as `role(R)` or `(role ?r)`")),
        false => terms.into_iter().map(Term::into_formula).collect(),
    }))
}

/// Looks inside the one outer list that the match protocol puts around rules and joint moves.
fn unwrapped(tokens: &[(Token, Span)]) -> &[(Token, Span)] {
    let [(Token::Open, _), inside @ .., (Token::Close, _)] = tokens else { return tokens };
    if !matches!(inside.first(), Some((Token::Open, _))) {
        return tokens;
    }
    // In `((a) b) (c)`, the first parenthesis and the last are no pair.
    let mut depth = 0_i64;
    let mut lowest = 0;
    for (token, _) in inside {
        depth += i64::from(*token == Token::Open) - i64::from(*token == Token::Close);
        lowest = lowest.min(depth);
    }
    if depth == 0 && lowest < 0 { tokens } else { inside }
}

/// The outer error is the limit on nesting, which ends all reading.
fn parse(
    source: &Source,
    limits: &Limits,
    tokens: &[(Token, Span)],
) -> Result<Result<Vec<Term>, SyntaxError>> {
    let mut nestings = tokens.iter().map(|&(token, span)| (token.nesting(), span));
    if let Some(error) = check_nesting(source, limits, &mut nestings)? {
        return Ok(Err(error));
    }
    let parsed = grammar::TermsParser::new().parse(source.text(), located(tokens));
    Ok(parsed.map_err(|error| {
        SyntaxError::from_parser(error, source.text())
            .with_hint("a list starts with a name, as in `(cell ?x 1)`")
    }))
}

fn rule(term: Term) -> Result<Rule, SyntaxError> {
    match term {
        Term { name, kind: TermKind::Compound(parts), span } if &*name == "<=" => {
            let mut parts = parts.into_iter();
            let headless = || {
                SyntaxError::syntax("this rule has no head", span)
                    .with_hint("a rule is `(<= head literal ...)`")
            };
            let head = parts.next().ok_or_else(headless)?.into_atom()?;
            let body = parts.map(Term::into_formula).collect::<Result<_, _>>()?;
            Ok(Rule { head, body, span })
        }
        fact => Ok(Rule::new(fact.into_atom()?, [])),
    }
}
