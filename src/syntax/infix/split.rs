//! Cuts infix text into sentences. No full stop is needed: a name right after a whole operand starts the next
//! one. After an error, the next sentence starts at a line that is indented no further than the broken one.

use super::lexer::Token;
use crate::base::source::Span;
use crate::syntax::parsed_file::indentation;

/// The number of tokens in the first sentence, with its full stop. `margin` is the indentation of its line.
pub(super) fn sentence_length(text: &str, tokens: &[(Token, Span)], margin: usize) -> usize {
    let mut depth = 0_usize;
    let mut is_broken = false;
    for (at, pair) in tokens.windows(2).enumerate() {
        let (last, _) = pair[0];
        let (next, span) = pair[1];
        match last {
            Token::Open | Token::OpenList => depth += 1,
            Token::Close | Token::CloseList if depth > 0 => depth -= 1,
            Token::Close | Token::CloseList | Token::Junk => is_broken = true,
            _ => {}
        }
        let is_whole = depth == 0 && !is_broken;
        let is_outdented = || indentation(text, span).is_some_and(|indent| indent <= margin);
        let ends_here = match last {
            Token::Stop => is_whole || indentation(text, span).is_some(),
            _ if last.is_word() || matches!(last, Token::Close | Token::CloseList) => {
                is_whole && next == Token::Name
                    || (next.is_word() || matches!(next, Token::Not | Token::NotWord)) && is_outdented()
            }
            _ => false,
        };
        if ends_here {
            return at + 1;
        }
    }
    tokens.len()
}
