//! The infix syntaxes: Stanford's, Prolog's and that of lecture notes, and the operations of Stanford's dialect.

mod directives;
mod lexer;
mod sentence;
mod split;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, missing_debug_implementations)]
    grammar,
    "/syntax/infix/grammar.rs"
);

pub(super) use lexer::{Token, block_comments, tokens};

use lalrpop_util::ParseError;

use super::ast::{Formula, Term};
use super::error::{Nesting, SyntaxError, check_nesting};
use super::parsed_file::{ParsedFile, blanked, end_of_line, indentation, located};
use super::stanford;
use crate::base::diagnostic::quoted;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::sort::DynSort;
use crate::base::source::{Source, Span};
use sentence::{Parsed, Sentence};

type Tokens = [(Token, Span)];

/// `code` is the file's text, with its prose blanked.
pub(super) fn read(file: &mut ParsedFile, code: &str, limits: &Limits) -> Result<()> {
    let source = file.source.clone();
    file.asides = block_comments(code);
    let text = &*blanked(code, &file.asides);
    let tokens = without_foreign_comments(file, parser_tokens(&source, text));
    let mut tokens = directives::take_out(file, text, &tokens);
    file.is_stanford = tokens.iter().any(|&(token, _)| token == Token::Operation);
    if !file.is_stanford {
        for (token, span) in &mut tokens {
            if token.is_stanford_only() || text[span.range()].starts_with('"') {
                *token = Token::Junk;
            }
        }
    }
    let mut rest = tokens.as_slice();
    let mut margin = 0;
    while let Some(&(_, first)) = rest.first() {
        margin = indentation(text, first).unwrap_or(margin);
        let sentence;
        (sentence, rest) = rest.split_at(split::sentence_length(text, rest, margin));
        let parsed = match parse(&source, limits, sentence, Token::StartSentence)? {
            Ok(Parsed::Sentence(sentence)) => sentence,
            Ok(_) => unreachable!("the start symbol is a sentence"),
            Err(error) => Err(error),
        };
        match parsed {
            Ok(Sentence::Rule(rule)) => file.rules.push(rule),
            Ok(Sentence::Operations(operations)) => file.operations.extend(operations),
            Ok(Sentence::Definition(definition)) => file.definitions.push(definition),
            Err(error) => file.skip(sentence, error),
        }
    }
    file.skipped.dyn_sort_by_key(|&(span, _)| span);
    Ok(())
}

/// Drops the comments that start with KIF's `;`, and reports the first.
fn without_foreign_comments(file: &mut ParsedFile, tokens: Vec<(Token, Span)>) -> Vec<(Token, Span)> {
    let text = file.source.text();
    let mut kept = Vec::new();
    let mut comment_end = 0;
    let mut has_body = false;
    for (at, &(token, span)) in tokens.iter().enumerate() {
        if span.start < comment_end {
            continue;
        }
        if &text[span.range()] == ";" && starts_comment(text, span, &tokens[at + 1..], has_body) {
            if comment_end == 0 {
                let message = "`;` does not start a comment in infix, where it means \"or\"";
                let error = SyntaxError::syntax(message, span).with_hint("a comment starts with `%`");
                file.skipped.push((span, error.diagnostic(&file.source)));
            }
            comment_end = end_of_line(text, span);
            continue;
        }
        has_body = token != Token::Stop && (has_body || matches!(token, Token::If | Token::Operation));
        kept.push((token, span));
    }
    kept
}

/// Whether a `;` cannot mean "or": it is doubled, words follow it as in prose, or it starts a line outside any body.
fn starts_comment(text: &str, sign: Span, following: &Tokens, is_in_body: bool) -> bool {
    let on_the_line = following.iter().take(3).take_while(|&&(_, span)| indentation(text, span).is_none());
    let words = on_the_line.take_while(|&&(token, _)| token.is_word() || token == Token::Or).count();
    let has_or = following[..words].iter().any(|&(token, _)| token == Token::Or);
    let is_doubled = text[sign.end as usize..].starts_with(';');
    let starts_line = indentation(text, sign).is_some();
    let words_of_prose = if starts_line { 2 } else { 3 };
    is_doubled || !has_or && words >= words_of_prose || starts_line && !is_in_body
}

/// Ground terms, in which any symbol of KIF may stand unquoted, in any letter case.
pub(super) fn terms(source: &Source, limits: &Limits) -> Result<Result<Vec<Term>, SyntaxError>> {
    let text = source.text();
    let mut words: Vec<(Token, Span)> = Vec::new();
    let without_stop = text.trim_end().strip_suffix(").").map_or(text, |rest| &text[..=rest.len()]);
    for (token, span) in tokens(without_stop) {
        match (token, words.last_mut()) {
            (Token::Open | Token::Close | Token::Comma, _) => words.push((token, span)),
            (_, Some((Token::Name | Token::Variable, last))) if last.end == span.start => last.end = span.end,
            _ if text[span.range()].starts_with('?') => words.push((Token::Variable, span)),
            _ => words.push((Token::Name, span)),
        }
    }
    Ok(parse(source, limits, &words, Token::StartTerms)?.map(|parsed| match parsed {
        Parsed::Terms(terms) => terms,
        _ => unreachable!("the start symbol is a list of terms"),
    }))
}

pub(super) fn query(source: &Source, limits: &Limits) -> Result<Result<Vec<Formula>, SyntaxError>> {
    let code = blanked(source.text(), &block_comments(source.text()));
    let parsed = parse(source, limits, &parser_tokens(source, &code), Token::StartFormula)?;
    Ok(parsed.and_then(|parsed| {
        let Parsed::Formula(formula) = parsed else { unreachable!("the start symbol is a formula") };
        let formulas = sentence::conjuncts(formula);
        sentence::check_has_no_effects(&formulas)?;
        Ok(formulas)
    }))
}

/// To the grammar, a quoted name or a string is a name. If the source declares its variables, capitals mean nothing.
fn parser_tokens(source: &Source, text: &str) -> Vec<(Token, Span)> {
    let classify =
        |(token, span): (Token, Span)| match (token, source.declared_variables(), &text[span.range()]) {
            (Token::Quoted | Token::String, ..) => (Token::Name, span),
            (Token::Name | Token::Variable, Some(declared), word)
                if word != "_" && !word.starts_with('?') =>
            {
                let is_variable = declared.iter().any(|name| **name == *word)
                    && !text[span.end as usize..].starts_with('(');
                (if is_variable { Token::Variable } else { Token::Name }, span)
            }
            _ => (token, span),
        };
    tokens(text).map(classify).collect()
}

/// The outer error is the limit on nesting, which ends all reading.
fn parse(
    source: &Source,
    limits: &Limits,
    tokens: &Tokens,
    start: Token,
) -> Result<Result<Parsed, SyntaxError>> {
    let unbalanced = check_nesting(source, limits, &mut nestings(tokens))?;
    if let Some(error) = junk(source.text(), tokens).or(unbalanced) {
        return Ok(Err(error));
    }
    let tokens = match tokens {
        [sentence @ .., (Token::Stop, _)] if !sentence.is_empty() => sentence,
        _ => tokens,
    };
    let mut tokens = [&[(start, Span::default())], tokens].concat();
    for at in 1..tokens.len() {
        if let [(name @ Token::Name, span), (Token::Open, _)] = &mut tokens[at - 1..=at]
            && stanford::QUANTIFIERS.contains(&&source.text()[span.range()])
        {
            *name = Token::Quantifier;
        }
    }
    let parsed = grammar::TextParser::new().parse(source.text(), located(&tokens));
    Ok(parsed.map_err(|error| explain(error, source.text())))
}

/// Words the parser's complaint.
fn explain(mut error: ParseError<usize, Token, SyntaxError>, text: &str) -> SyntaxError {
    if let ParseError::UnrecognizedToken { expected, .. } | ParseError::UnrecognizedEof { expected, .. } =
        &mut error
    {
        // Only Stanford's dialect has these, and they are seldom what is missing.
        expected.retain(|it| !["quantifier", "\"[\"", "\"!\"", "\":=\""].contains(&it.as_str()));
    }
    let hint = match &error {
        ParseError::UnrecognizedToken { token: (_, Token::If | Token::Operation, _), .. } => {
            "a head is one atom; or does the sentence before this one end in an operator?"
        }
        ParseError::UnrecognizedToken { token: (_, Token::Effects, _), .. } => {
            "an operation is `move :: condition ==> effects`"
        }
        _ => return SyntaxError::from_parser(error, text),
    };
    SyntaxError::from_parser(error, text).with_hint(hint)
}

/// Each item of a list is one level deeper than the one before.
fn nestings(tokens: &Tokens) -> impl Iterator<Item = (Nesting, Span)> {
    let mut open = Vec::new();
    tokens.iter().map(move |&(token, span)| {
        match token.nesting() {
            Nesting::Open => open.push(token),
            Nesting::Close => drop(open.pop()),
            _ if token == Token::Comma && open.last() == Some(&Token::OpenList) => {
                return (Nesting::Prefix, span);
            }
            _ => {}
        }
        (token.nesting(), span)
    })
}

/// The first run of characters that belong to no token, with a guess at what was meant.
fn junk(text: &str, tokens: &Tokens) -> Option<SyntaxError> {
    let mut rest = tokens.iter().skip_while(|(token, _)| *token != Token::Junk);
    let &(_, mut span) = rest.next()?;
    for (_, next) in rest.take_while(|(token, _)| *token == Token::Junk) {
        if next.start == span.end {
            span.end = next.end;
        }
    }
    let found = &text[span.range()];
    if found.ends_with("/*") {
        let error = SyntaxError::new("unclosed", "this comment is never closed", span);
        return Some(error.with_hint("end it with `*/`"));
    }
    let hint = match found {
        "?-" => "a rule file holds no queries; ask with `hornet query`",
        "<" | ">" | "=<" | ">=" | "≤" | "≥" | "=:=" | "=\\=" => {
            "GDL has no arithmetic; use a relation such as `less(X,Y)`, and `hornet check` gives rules for it"
        }
        "<-" | "<--" | "<==" | "←" | "⟵" | "⟸" | ":" => "the sign for \"if\" is `<=` or `:-`",
        "->" | "-->" | "=>" | "→" | "⟶" | "⇒" | "⟹" => {
            "a rule has its head first: `head <= body`, or `head :- body`"
        }
        "^" | "/\\" | "⋀" => "the sign for \"and\" is `&`, `∧` or a comma; a rule is `head <= a & b`",
        "\\/" | "⋁" => "the sign for \"or\" is `|`, `∨` or `;`",
        "!" | "∼" => "the sign for \"not\" is `~`, `¬` or `not`",
        _ if found.contains(['"', '“', '”', '‘', '’']) => {
            "leave out the quotes, or use straight single ones"
        }
        _ if found.starts_with(['/', '#']) => "a comment starts with `%`",
        _ if found.contains(char::is_control) => "remove this control character",
        _ if found.starts_with('[') => {
            "only Stanford's dialect has lists; nest a function, as in `cons(a,nil)`"
        }
        _ if found.starts_with('\'') => "a quoted name ends on its line, and a quote inside it is doubled",
        _ => {
            "there are no arithmetic signs: use a relation such as `plus(X,Y,Z)`, and `hornet check` gives rules for it; \
            put a name that has other than letters, digits and `_` in single quotes"
        }
    };
    Some(SyntaxError::syntax(format!("{} has no meaning here", quoted(found)), span).with_hint(hint))
}
