//! Cuts KIF into sentences. Where parentheses do not match, the layout tells which sentence is to blame.

use std::ops::Range;

use super::lexer::Token;
use crate::base::source::Span;
use crate::syntax::parsed_file::indentation;

struct Sentence {
    tokens: Range<usize>,
    /// The indentation of its first line.
    margin: usize,
}

/// Ranges that cover all of `tokens`. One whose parentheses do not match is a single broken sentence.
pub(super) fn sentences(text: &str, tokens: &[(Token, Span)]) -> Vec<Range<usize>> {
    let layout = Layout { text, tokens, ends: list_ends(tokens) };
    let mut found: Vec<Sentence> = Vec::new();
    // The last rule, for as long as what follows it looks like more of its body.
    let mut open_rule: Option<usize> = None;
    let mut at = 0;
    let mut margin = 0;
    while at < tokens.len() {
        let indent = layout.indent(at);
        margin = indent.unwrap_or(margin);
        if layout.token(at) == Token::Close && !found.is_empty() {
            // A rule that was closed too early takes its literals back, so that they are not read as facts.
            let last = open_rule.unwrap_or(found.len() - 1);
            found.truncate(last + 1);
            at += 1;
            found[last].tokens.end = at;
            continue;
        }
        if layout.starts_rule(at) {
            open_rule = Some(found.len());
        } else if open_rule.is_some_and(|rule| indent.is_some_and(|indent| indent <= found[rule].margin))
            && !layout.looks_like_literal(at)
        {
            open_rule = None;
        }
        let end = layout.whole_sentence(at, margin).unwrap_or_else(|| layout.next_sentence(at, margin));
        found.push(Sentence { tokens: at..end, margin });
        at = end;
    }
    found.into_iter().map(|sentence| sentence.tokens).collect()
}

/// For each token, the position after the term that it starts; 0 for a parenthesis that is never closed.
fn list_ends(tokens: &[(Token, Span)]) -> Vec<u32> {
    let mut ends = vec![0; tokens.len()];
    let mut open = Vec::new();
    for (at, &(token, _)) in tokens.iter().enumerate() {
        if token == Token::Open {
            open.push(at);
            continue;
        }
        ends[at] = at as u32 + 1;
        if token == Token::Close
            && let Some(start) = open.pop()
        {
            ends[start] = at as u32 + 1;
        }
    }
    ends
}

struct Layout<'a> {
    text: &'a str,
    tokens: &'a [(Token, Span)],
    ends: Vec<u32>,
}

impl Layout<'_> {
    fn token(&self, at: usize) -> Token {
        let (token, _) = self.tokens[at];
        token
    }

    fn indent(&self, at: usize) -> Option<usize> {
        let (_, span) = self.tokens[at];
        indentation(self.text, span)
    }

    /// The name after the parenthesis at `at`.
    fn list_name(&self, at: usize) -> Option<&str> {
        match self.tokens[at..] {
            [(Token::Open, _), (Token::Name, name), ..] => Some(&self.text[name.range()]),
            _ => None,
        }
    }

    fn starts_rule(&self, at: usize) -> bool {
        self.list_name(at) == Some("<=")
    }

    fn is_outdented(&self, at: usize, margin: usize) -> bool {
        self.token(at) == Token::Open && self.indent(at).is_some_and(|indent| indent <= margin)
    }

    /// The end of the sentence at `start`, unless it is unclosed. It also is if it has swallowed a rule, and is
    /// closed only by a parenthesis too many further on.
    fn whole_sentence(&self, start: usize, margin: usize) -> Option<usize> {
        let end = self.ends[start] as usize;
        let mut part = start + 1;
        while part < end {
            if self.starts_rule(part) && self.is_outdented(part, margin) {
                return None;
            }
            part = self.ends[part] as usize;
        }
        (end > 0).then_some(end)
    }

    /// Where the sentence after the unclosed one at `start` seems to begin.
    fn next_sentence(&self, start: usize, margin: usize) -> usize {
        let in_rule = self.starts_rule(start);
        let is_next = |&at: &usize| {
            self.starts_rule(at) || self.is_outdented(at, margin) && !(in_rule && self.looks_like_literal(at))
        };
        (start + 1..self.tokens.len()).find(is_next).unwrap_or(self.tokens.len())
    }

    /// Some authors do not indent a rule's body.
    fn looks_like_literal(&self, at: usize) -> bool {
        const IN_BODIES: [&str; 6] = ["true", "does", "not", "or", "and", "distinct"];
        let line = (at..self.tokens.len()).take_while(|&next| next == at || self.indent(next).is_none());
        self.list_name(at).is_some_and(|name| IN_BODIES.iter().any(|word| name.eq_ignore_ascii_case(word)))
            || line.into_iter().any(|next| self.token(next) == Token::Variable)
    }
}
