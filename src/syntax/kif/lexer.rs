//! The tokens of prefix KIF.

use logos::Logos;

use crate::base::source::Span;
use crate::syntax::error::Shape;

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
    pub(super) fn shape(self) -> Shape {
        match self {
            Self::Open => Shape::Open,
            Self::Close => Shape::Close,
            Self::Name | Self::Variable => Shape::Other,
        }
    }
}

/// Every character is part of some token or is skipped, so this cannot fail.
pub(super) fn tokens(text: &str) -> Vec<(Token, Span)> {
    let tokens = Token::lexer(text).spanned();
    tokens.map(|(token, at)| (token.unwrap_or(Token::Name), Span::new(at.start, at.end))).collect()
}
