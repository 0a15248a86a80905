//! The tokens of first-order formulas.
//!
//! Two things depend on context and are settled here, so that the grammar needs one token of lookahead: a word
//! such as `and` is a keyword only outside arguments, and a quantifier takes in its variables.

use std::collections::HashSet;

use logos::Logos;

use super::formula::Quantifier;
use crate::base::source::Span;
use crate::syntax::error::Nesting;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(skip(r"(%|#|//)[^\n]*", allow_greedy = true))]
// LaTeX's spaces, sizes of brackets and signs for mathematics.
#[logos(skip r"\\[,;:! ()\[\]]|\\\\|\\q?quad|\\left|\\right|\\[bB]igg?[lr]?|\$")]
// Outside ASCII: the alphabets, subscripts and ideographs, but no mathematical notation.
#[logos(subpattern letter = r"[A-Za-z0-9_\u{c0}-\u{167f}\u{1e00}-\u{1fff}\u{2070}-\u{209c}\u{3040}-\u{d7a3}]")]
pub(crate) enum Token<'text> {
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("[")]
    OpenSquare,
    #[token("]")]
    CloseSquare,
    #[token(",")]
    Comma,
    #[regex(r"[.:]")]
    Dot,
    #[regex(r"[¬~∼!-]|\\\+|\\neg|\\lnot|\\sim")]
    Not,
    #[regex(r"[∧&^]|&&|/\\|\\land|\\wedge|\\&")]
    And,
    #[regex(r"[∨|]|\|\||\\/|\\lor|\\vee")]
    Or,
    #[regex(r"[⇒→⊃⟹⟶]|==?>|--?>|\\([rR]ight|[lL]ongright)arrow|\\to|\\implies|\\supset")]
    Implies,
    #[regex(r"[⇐←⟸⟵]|<=|<-|:-|\\([lL]eft|[lL]ongleft)arrow|\\gets|\\impliedby")]
    If,
    #[regex(r"[⇔↔≡⟺⟷]|<==?>|<--?>|\\([lL]eft|[lL]ongleft)rightarrow|\\iff|\\equiv")]
    Iff,
    #[regex(r"⊤|\\top", |_| true)]
    #[regex(r"⊥|\\bot", |_| false)]
    Truth(bool),
    #[regex(r"∀|\\forall", |_| Quantifier::All)]
    #[regex(r"∃|\\exists", |_| Quantifier::Exists)]
    Quantifier(Quantifier),
    #[regex(r"[=≠]|==|!=|~=|/=|\\=|<>|\\neq?")]
    Equality,
    #[regex(r"\??(?&letter)((?&letter)|['′]|-(?&letter))*|-[0-9]+")]
    #[regex(r"\\(text|textit|mathit|mathrm|mathsf|operatorname)\{(?&letter)+\}", in_braces)]
    Name(&'text str),
    /// A quantifier with one variable.
    Binder((Quantifier, &'text str)),
    /// A character that belongs to no token.
    Stray,
    /// These come from no text: one is put in front to tell the parser what to read.
    StartSentence,
    StartTerm,
}

fn in_braces<'text>(lexer: &logos::Lexer<'text, Token<'text>>) -> &'text str {
    lexer.slice().trim_end_matches('}').split_once('{').map_or("", |(_, inside)| inside)
}

impl Token<'_> {
    /// Whether it stands between two formulas.
    pub(super) fn is_binary(self) -> bool {
        matches!(self, Self::And | Self::Or | Self::Implies | Self::If | Self::Iff)
    }

    pub(super) fn nesting(self) -> Nesting {
        match self {
            Self::Open | Self::OpenSquare => Nesting::Open,
            Self::Close | Self::CloseSquare => Nesting::Close,
            _ => Nesting::Other,
        }
    }
}

/// Whether a line has only a comment, if that. `;` starts one only here: after a formula, it may mean "or".
pub(super) fn is_blank(line: &str) -> bool {
    line.trim_start().starts_with(';') || Token::lexer(line).next().is_none()
}

pub(super) type Spanned<'text> = (Token<'text>, Span);

/// The tokens of a part of a text, with every word a name.
pub(super) fn term_tokens(text: &str, part: Span) -> Vec<Spanned<'_>> {
    let offset = part.start as usize;
    let place = |at: std::ops::Range<usize>| Span::new(offset + at.start, offset + at.end);
    let tokens = Token::lexer(&text[part.range()]).spanned();
    tokens.map(|(token, at)| (token.unwrap_or(Token::Stray), place(at))).collect()
}

pub(super) fn formula_tokens<'text>(text: &'text str, part: Span) -> Vec<Spanned<'text>> {
    let rest = term_tokens(text, part);
    let as_argument = |three: &[Spanned<'text>]| match *three {
        [(Token::Open | Token::Comma, _), (Token::Name(name), _), (Token::Close | Token::Comma, _)] => {
            Some(name)
        }
        _ => None,
    };
    let mut scanner =
        Scanner { arguments: rest.windows(3).filter_map(as_argument).collect(), rest, done: Vec::new() };
    scanner.rest.reverse();
    while let Some((token, span)) = scanner.rest.pop() {
        match scanner.keyword(token, 0) {
            Token::Quantifier(quantifier) if matches!(scanner.ahead(0), Some(Token::Name(_))) => {
                scanner.binders(quantifier, span);
            }
            token @ Token::Name(_) => {
                scanner.done.push((token, span));
                scanner.arguments();
            }
            token => scanner.done.push((token, span)),
        }
    }
    scanner.done
}

struct Scanner<'text> {
    /// The next token is the last.
    rest: Vec<Spanned<'text>>,
    done: Vec<Spanned<'text>>,
    /// The names that stand alone as an argument somewhere.
    arguments: HashSet<&'text str>,
}

impl<'text> Scanner<'text> {
    fn ahead(&self, distance: usize) -> Option<Token<'text>> {
        self.rest.iter().rev().nth(distance).map(|&(token, _)| token)
    }

    /// What a token means outside arguments, given how far ahead the token after it is.
    fn keyword(&self, token: Token<'text>, next: usize) -> Token<'text> {
        let Token::Name(word) = token else { return token };
        match word.to_ascii_lowercase().as_str() {
            "not" => Token::Not,
            "and" => Token::And,
            "or" => Token::Or,
            "implies" => Token::Implies,
            "iff" => Token::Iff,
            "forall" => Token::Quantifier(Quantifier::All),
            "exists" => Token::Quantifier(Quantifier::Exists),
            // GDL has a relation `true`.
            _ if self.ahead(next) == Some(Token::Open) => token,
            "true" => Token::Truth(true),
            "false" => Token::Truth(false),
            _ => token,
        }
    }

    fn keyword_ahead(&self, distance: usize) -> Option<Token<'text>> {
        self.ahead(distance).map(|token| self.keyword(token, distance + 1))
    }

    /// Passes the arguments after a name, if it has any, through as they are.
    fn arguments(&mut self) {
        let mut open = 0;
        while let Some((token, span)) = self.rest.pop_if(|(token, _)| open > 0 || *token == Token::Open) {
            self.done.push((token, span));
            open += i32::from(token == Token::Open) - i32::from(token == Token::Close);
            if open == 0 {
                break;
            }
        }
    }

    /// Reads the variables after a quantifier: `x`, `x,y` or `x y`, perhaps all in parentheses as in `(∀x)`.
    fn binders(&mut self, quantifier: Quantifier, sign: Span) {
        let before = self.done.len();
        while let Some((Token::Name(name), mut span)) = self.rest.pop() {
            let (variable, relation) = name.split_at(self.variable_length(name, span.end));
            if !relation.is_empty() {
                let end = span.end;
                span.end -= relation.len() as u32;
                self.rest.push((Token::Name(relation), Span { start: span.end, end }));
            }
            let start = if self.done.len() == before { sign.start } else { span.start };
            self.done.push((Token::Binder((quantifier, variable)), Span { start, ..span }));
            if let Some((_, comma)) = self.rest.pop_if(|(token, _)| *token == Token::Comma) {
                if !self.variable_after_comma() {
                    self.done.push((Token::Dot, comma));
                    break;
                }
            } else if !self.another_variable() {
                break;
            }
        }
        if self.ahead(0) == Some(Token::Close) && matches!(self.done[..before], [.., (Token::Open, _)]) {
            self.rest.pop();
            self.done.remove(before - 1);
        }
    }

    /// After `∀x,` comes another variable or, as in `∀x, P(x)`, the body.
    fn variable_after_comma(&self) -> bool {
        let (Some(Token::Name(name)), Some(&(_, span))) = (self.keyword_ahead(0), self.rest.last()) else {
            return false;
        };
        match (self.keyword_ahead(1), self.rest.iter().rev().nth(1)) {
            (Some(Token::Open), Some((_, open))) if open.start == span.end => {
                // In `∀x,y(P(x,y))` and `∀x,yP(x,y)`, the variable shows by being used.
                self.arguments.contains(name) || self.arguments.contains(&name[..variable_prefix(name)])
            }
            (next, _) => next.is_some_and(|next| !next.is_binary()),
        }
    }

    /// `∀xP(x)` has no space after its variable. Any other name is a variable as a whole.
    fn variable_length(&self, name: &str, end: u32) -> usize {
        if self.opens_at(end) { variable_prefix(name) } else { name.len() }
    }

    /// Whether the next token is a `(` that starts at this place.
    fn opens_at(&self, place: u32) -> bool {
        matches!(self.rest.last(), Some((Token::Open, open)) if open.start == place)
    }

    /// Whether the next token is a name that cannot be the quantifier's body, since more of that follows it.
    fn another_variable(&self) -> bool {
        let Some(Token::Name(_)) = self.keyword_ahead(0) else { return false };
        match (self.keyword_ahead(1), &self.rest[..]) {
            (Some(Token::Open), [.., (_, open), (_, name)]) => name.end < open.start,
            (Some(Token::Dot), _) => self.ahead(2).is_some(),
            (Some(Token::Name(_) | Token::Quantifier(_) | Token::Not | Token::OpenSquare), _) => true,
            _ => false,
        }
    }
}

/// The length of the `x1` in `x1P`; the whole length if no capital follows such a start.
fn variable_prefix(name: &str) -> usize {
    let after = name.strip_prefix(char::is_lowercase).map(|rest| rest.trim_start_matches(char::is_numeric));
    name.len() - after.filter(|rest| rest.starts_with(char::is_uppercase)).map_or(0, str::len)
}
