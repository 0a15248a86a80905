//! First-order formulas and their terms, as textbooks write them in Unicode or ASCII.

mod formula;
mod lexer;
mod print;
mod tree;
mod variables;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, missing_debug_implementations)]
    grammar,
    "/syntax/first_order/grammar.rs"
);

pub(crate) use formula::{Formula, Junction, Quantifier, Written};
pub(crate) use print::{Notation, Printer};
pub(crate) use variables::{Variables, capitalised_constant, is_textbook_variable, variable_key};

use super::ast::Term;
use super::error::{Nesting, SyntaxError, as_input_error, check_nesting, too_deep};
use super::kif;
use super::parsed_file::located;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limits;
use crate::base::source::{Source, Span};
use crate::term::Syntax;
use lexer::{Spanned, Token};

/// A file of something else entirely should not fill the screen.
const MAX_ERRORS: usize = 10;

#[derive(Debug)]
pub(crate) struct Sentence {
    pub(crate) formula: Written,
    /// Whether it was written in ASCII, apart from its names.
    pub(crate) ascii: bool,
}

pub(crate) fn parse_term(source: &Source, variables: &mut Variables, limits: &Limits) -> Result<Term> {
    let text = source.text();
    let whole = Span::new(0, text.len());
    // No infix term starts with a parenthesis.
    let syntax = if text.trim_start().starts_with('(') { Syntax::Kif } else { Syntax::Infix };
    let mut term = if syntax == Syntax::Kif {
        let mut terms = as_input_error(source, kif::terms(source, limits)?)?;
        let only = terms.pop().filter(|_| terms.is_empty());
        as_input_error(source, only.ok_or_else(|| SyntaxError::syntax("expected one term", whole)))?
    } else {
        let tokens = lexer::term_tokens(text, whole);
        as_input_error(source, check(source, limits, &tokens, whole)?)?;
        let hint = "write a term as `f(X,a)`, or in KIF as `(f ?x a)`";
        let parsed = parse(Token::StartTerm, &tokens, &tree::Builder::new(0))
            .map_err(|error| SyntaxError::from_parser(error, text).with_hint(hint));
        let Formula::Atom(term) = as_input_error(source, parsed)?.formula else {
            unreachable!("the start symbol is a term")
        };
        term
    };
    as_input_error(source, variables.mark_term(&mut term, syntax, source))?;
    Ok(term)
}

/// Reads a whole text as one formula.
pub(crate) fn parse_formula(source: &Source, variables: &mut Variables, limits: &Limits) -> Result<Sentence> {
    as_input_error(source, sentence(source, Span::new(0, source.text().len()), variables, limits)?)
}

/// Reads the formulas of a file. Each starts on a new line, and goes on while it is plainly unfinished.
pub(crate) fn parse_lines(
    source: &Source,
    variables: &mut Variables,
    limits: &Limits,
) -> Result<Vec<Sentence>> {
    let mut lines = Vec::new();
    let mut start = 0;
    for line in source.text().split('\n') {
        if !lexer::is_blank(line) {
            lines.push(Span::new(start, start + line.len()));
        }
        start += line.len() + 1;
    }
    let mut sentences = Vec::new();
    let mut errors = Vec::new();
    let mut rest = &lines[..];
    while !rest.is_empty() && errors.len() < MAX_ERRORS {
        let mut count = lines_of_formula(source.text(), rest);
        let mut parsed = sentence(source, Span { end: rest[count - 1].end, ..rest[0] }, variables, limits)?;
        // A bracket that is never closed should not take the following formulas with it.
        if count > 1 && parsed.is_err() && !starts_with_connective(source.text(), rest[1]) {
            count = 1;
            parsed = sentence(source, rest[0], variables, limits)?;
        }
        match parsed {
            Ok(sentence) => sentences.push(sentence),
            Err(error) => errors.push(error.diagnostic(source)),
        }
        rest = &rest[count..];
    }
    if errors.is_empty() { Ok(sentences) } else { Err(Error::diagnosed(ErrorKind::Input, errors)) }
}

/// How many of these lines the first formula takes. It goes on inside brackets, after a connective or a quantifier,
/// and at a line that starts with a connective.
fn lines_of_formula(text: &str, lines: &[Span]) -> usize {
    let mut depth = 0_i64;
    for (at, &line) in lines.iter().enumerate() {
        let tokens = lexer::formula_tokens(text, line);
        for (token, _) in &tokens {
            depth +=
                i64::from(token.nesting() == Nesting::Open) - i64::from(token.nesting() == Nesting::Close);
        }
        let is_open = match tokens[..] {
            [.., (Token::Binder(_) | Token::Not, _)] | [.., (Token::Binder(_), _), (Token::Dot, _)] => true,
            _ => tokens.last().is_some_and(|(last, _)| last.is_binary()),
        };
        let is_continued = || lines.get(at + 1).is_some_and(|&next| starts_with_connective(text, next));
        if depth <= 0 && !is_open && !is_continued() {
            return at + 1;
        }
    }
    lines.len()
}

fn starts_with_connective(text: &str, line: Span) -> bool {
    lexer::formula_tokens(text, line).first().is_some_and(|(first, _)| first.is_binary())
}

/// The outer error is the limit on nesting, which ends all reading.
fn sentence(
    source: &Source,
    part: Span,
    variables: &mut Variables,
    limits: &Limits,
) -> Result<Result<Sentence, SyntaxError>> {
    let text = source.text();
    let tokens = lexer::formula_tokens(source.text(), part);
    if let Err(error) = check(source, limits, &tokens, part)? {
        return Ok(Err(error));
    }
    let builder = tree::Builder::new(limits.nesting);
    let parsed = parse(Token::StartSentence, &tokens, &builder);
    if let Some(at) = builder.too_deep.get() {
        let width = text[at..].chars().next().map_or(0, char::len_utf8);
        return Err(too_deep(source, limits, Span::new(at, at + width)));
    }
    let is_ascii =
        |&(token, span): &Spanned| matches!(token, Token::Name(_)) || text[span.range()].is_ascii();
    Ok(parsed.map_err(|error| explain(error, text)).and_then(|nested| {
        let mut sentence = Sentence { formula: nested.formula, ascii: tokens.iter().all(is_ascii) };
        variables.mark_formula(&mut sentence.formula, source)?;
        Ok(sentence)
    }))
}

fn parse<'text>(
    start: Token<'text>,
    tokens: &[Spanned<'text>],
    builder: &tree::Builder,
) -> Result<tree::Nested, lalrpop_util::ParseError<usize, Token<'text>, SyntaxError>> {
    grammar::TextParser::new().parse(builder, located(&[&[(start, Span::default())], tokens].concat()))
}

/// Finds the errors that show without the grammar, which would word them less clearly.
fn check(
    source: &Source,
    limits: &Limits,
    tokens: &[Spanned],
    part: Span,
) -> Result<Result<(), SyntaxError>> {
    let unbalanced =
        check_nesting(source, limits, &mut tokens.iter().map(|&(token, span)| (token.nesting(), span)))?;
    let misplaced = tokens.iter().find_map(|&(token, span)| match token {
        Token::Equality => Some(
            SyntaxError::new("equality", "equality is not supported", span)
                .with_hint("use a relation such as `equal(x,y)`, and state the axioms that you need for it"),
        ),
        Token::Quantifier(_) => Some(
            SyntaxError::syntax("this quantifier has no variable", span)
                .with_hint("write `∀x P(x)` or `forall x P(x)`"),
        ),
        _ => None,
    });
    let empty = tokens
        .is_empty()
        .then(|| SyntaxError::syntax("there is nothing to read", part).with_hint("write, say, `P(a)`"));
    let unbalanced = unbalanced.map(|error| error.with_hint("brackets must pair up"));
    Ok(misplaced.or(unbalanced).or(empty).map_or(Ok(()), Err))
}

/// The lists of what could have come next are long, so they are put in a word.
fn explain(mut error: lalrpop_util::ParseError<usize, Token, SyntaxError>, text: &str) -> SyntaxError {
    use lalrpop_util::ParseError::{UnrecognizedEof, UnrecognizedToken};
    if let UnrecognizedEof { expected, .. } | UnrecognizedToken { expected, .. } = &mut error {
        let meanings = [("binder", "formula"), ("\"&\"", "connective")];
        if let Some((_, word)) = meanings.iter().find(|(terminal, _)| expected.iter().any(|e| e == terminal))
        {
            *expected = vec![(*word).to_owned()];
        }
    }
    SyntaxError::from_parser(error, text)
        .with_hint("the connectives are ¬ ∧ ∨ ⇒ ⇔ ∀ ∃, or ~ & | => <=> forall exists")
}
