//! The tokens of the infix syntaxes. The three notations differ only in spelling, so they share tokens.

use logos::Logos;

use crate::base::source::Span;
use crate::syntax::error::Nesting;
use crate::term::{is_plain_name, looks_like_variable, quoted_symbol, string_symbol};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(skip(r"%[^\n]*", allow_greedy = true))]
#[logos(subpattern letter = r"[A-Za-z0-9_]|[^\x00-\x7f\s⇐∧∨¬≠]")]
pub(crate) enum Token {
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    /// Both "and" and the separator of arguments.
    #[token(",")]
    Comma,
    #[token(".")]
    Stop,
    #[token(":-")]
    #[token("<=")]
    #[token("⇐")]
    If,
    #[token("&")]
    #[token("∧")]
    And,
    #[token("|")]
    #[token(";")]
    #[token("∨")]
    Or,
    #[token("~")]
    #[token("\\+")]
    #[token("¬")]
    Not,
    /// An operator before a formula, and a name as an argument.
    #[token("not")]
    NotWord,
    #[regex(r"==?")]
    Equal,
    #[regex(r"\\==?|!=|<>|≠")]
    Unequal,
    #[token("::")]
    Operation,
    #[token("==>")]
    Effects,
    #[regex(r"\??(?&letter)+(-(?&letter)+)*")]
    #[regex(r"-[0-9]+|-?[0-9]+\.[0-9]+")]
    Name,
    #[regex(r"'([^'\n]|'')*'")]
    Quoted,
    Variable,
    #[regex(r#""[^"\n]*""#)]
    String,
    #[token("[")]
    OpenList,
    #[token("]")]
    CloseList,
    #[token("!")]
    Cons,
    #[token(":=")]
    Definition,
    /// The name of a built-in that has a formula among its arguments.
    Quantifier,
    /// What belongs to no token, and the operators of other languages. No grammar rule accepts it.
    #[regex(r"<--?|--?>|=>|=<|>=|<==|=:=|=\\=")]
    Junk,
    /// These come from no text: one is put in front to tell the parser what to read.
    StartSentence,
    StartFormula,
    StartTerms,
}

impl Token {
    pub(in crate::syntax) fn is_word(self) -> bool {
        matches!(self, Self::Name | Self::Quoted | Self::String | Self::Variable | Self::Junk)
    }

    /// Whether a sentence cannot end with this.
    pub(in crate::syntax) fn needs_more(self) -> bool {
        matches!(self.nesting(), Nesting::Prefix | Nesting::Separator)
            || matches!(self, Self::Equal | Self::Unequal | Self::Definition)
    }

    pub(super) fn is_stanford_only(self) -> bool {
        matches!(self, Self::String | Self::OpenList | Self::CloseList | Self::Cons | Self::Definition)
    }

    pub(super) fn nesting(self) -> Nesting {
        match self {
            Self::Open | Self::OpenList => Nesting::Open,
            Self::Close | Self::CloseList => Nesting::Close,
            Self::Not | Self::NotWord | Self::Cons => Nesting::Prefix,
            Self::Comma | Self::If | Self::And | Self::Or | Self::Operation | Self::Effects => {
                Nesting::Separator
            }
            _ => Nesting::Other,
        }
    }
}

pub(in crate::syntax) fn tokens(text: &str) -> impl Iterator<Item = (Token, Span)> {
    Token::lexer(text).spanned().map(move |(token, at)| {
        let span = Span::new(at.start, at.end);
        let token = match token {
            Ok(Token::Name) => classify(&text[at.clone()], text[at.end..].starts_with('(')),
            other => other.unwrap_or(Token::Junk),
        };
        (token, span)
    })
}

/// Each `/* comment */`. Of one that is never closed, all but its `/*`, which is left for the parser to refuse.
pub(in crate::syntax) fn block_comments(text: &str) -> Vec<Span> {
    let mut found = Vec::new();
    let mut lexer = Token::lexer(if text.contains("/*") { text } else { "" });
    while lexer.next().is_some() {
        let start = lexer.span().start;
        let Some(inside) = text[start..].strip_prefix("/*") else { continue };
        let comment = match inside.find("*/") {
            Some(length) => Span::new(start, start + "/**/".len() + length),
            None => Span::new(start + "/*".len(), text.len()),
        };
        lexer.bump(comment.end as usize - lexer.span().end);
        found.push(comment);
    }
    found
}

fn classify(word: &str, is_applied: bool) -> Token {
    if !is_plain_name(word.trim_start_matches('?')) {
        Token::Junk
    } else if is_applied || !looks_like_variable(word) {
        Token::Name
    } else if word.contains('-') && !word.starts_with('?') {
        // `N-1` is arithmetic, and must not pass for a variable.
        Token::Junk
    } else {
        Token::Variable
    }
}

/// The name that a `Name`, `Quoted` or `String` token stands for.
pub(super) fn unquoted(token: &str) -> std::borrow::Cow<'_, str> {
    match token.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        Some(inside) => quoted_symbol(&inside.replace("''", "'")).into(),
        _ if token.len() > 1 && token.starts_with('"') && token.ends_with('"') => string_symbol(token).into(),
        _ => token.into(),
    }
}
