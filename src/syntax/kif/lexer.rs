//! The tokens of prefix KIF.

use logos::Logos;

use crate::base::source::Span;
use crate::syntax::error::Nesting;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(skip(r";[^\n]*", allow_greedy = true))]
pub(crate) enum Token {
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[regex(r"[^\s();?][^\s();]*")]
    Name,
    #[regex(r"\?[^\s();]*")]
    Variable,
}

impl Token {
    pub(super) fn nesting(self) -> Nesting {
        match self {
            Self::Open => Nesting::Open,
            Self::Close => Nesting::Close,
            Self::Name | Self::Variable => Nesting::Other,
        }
    }
}

/// Every character is part of some token or is skipped, so this cannot fail.
pub(super) fn tokens(text: &str) -> Vec<(Token, Span)> {
    let tokens = Token::lexer(text).spanned();
    tokens.map(|(token, at)| (token.unwrap_or(Token::Name), Span::new(at.start, at.end))).collect()
}
