//! A rule file as far as it can be read: its good sentences, and what is wrong with the others.

use std::borrow::Cow;

use super::ast::{Definition, Effect, Formula, Functor, Operation, Rule, Term, atoms};
use super::error::SyntaxError;
use crate::base::diagnostic::Diagnostic;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::source::{Source, Span};
use crate::term::Syntax;

/// The sentences of a file as its author wrote them, before any translation.
#[derive(Clone, Debug)]
pub(crate) struct ParsedFile {
    pub(crate) source: Source,
    pub(crate) syntax: Syntax,
    pub(crate) is_stanford: bool,
    pub(crate) rules: Vec<Rule>,
    pub(crate) operations: Vec<Operation>,
    pub(crate) definitions: Vec<Definition>,
    /// Each sentence that could not be read, and why.
    pub(crate) skipped: Vec<(Span, Diagnostic)>,
    /// In KIF, the signs of comments that start as they do in other languages.
    pub(crate) foreign_comments: Vec<Span>,
    /// The relations that a directive declares `dynamic`.
    pub(crate) dynamic: Vec<Functor>,
    /// The text that is neither a sentence nor a line comment: prose, block comments and directives.
    pub(crate) asides: Vec<Span>,
    /// Says that prose round the rules was left out, if some was.
    pub(crate) prose_warning: Option<Diagnostic>,
}

/// What a rule and an operation have in common.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sentence<'a> {
    pub(crate) head: &'a Term,
    pub(crate) body: &'a [Formula],
    /// `None` for a rule.
    pub(crate) effects: Option<&'a [Effect]>,
    pub(crate) span: Span,
}

impl<'a> Sentence<'a> {
    /// Its atoms, left to right.
    pub(crate) fn atoms(self) -> impl Iterator<Item = &'a Term> {
        let effects = self.effects.into_iter().flatten().map(|effect| &effect.atom);
        [self.head].into_iter().chain(atoms(self.body).map(|(atom, _)| atom)).chain(effects)
    }
}

impl ParsedFile {
    /// A file of which nothing has been read yet.
    pub(crate) fn new(source: Source, syntax: Syntax) -> Self {
        Self {
            source,
            syntax,
            is_stanford: false,
            rules: Vec::new(),
            operations: Vec::new(),
            definitions: Vec::new(),
            skipped: Vec::new(),
            foreign_comments: Vec::new(),
            dynamic: Vec::new(),
            asides: Vec::new(),
            prose_warning: None,
        }
    }

    /// Records why the sentence made of `tokens` is left out.
    pub(super) fn skip<T>(&mut self, tokens: &[(T, Span)], error: SyntaxError) {
        self.skipped.push((extent(tokens), error.diagnostic(&self.source)));
    }

    /// Every rule, and then every operation.
    pub(crate) fn sentences(&self) -> impl Iterator<Item = Sentence<'_>> {
        let rules = self.rules.iter().map(|it| Sentence {
            head: &it.head,
            body: &it.body,
            effects: None,
            span: it.span,
        });
        rules.chain(self.operations.iter().map(|Operation { action, condition, effects, span }| Sentence {
            head: action,
            body: condition,
            effects: Some(effects),
            span: *span,
        }))
    }

    /// Fails unless every sentence was read.
    pub(crate) fn whole(self) -> Result<Self> {
        if self.skipped.is_empty() {
            return Ok(self);
        }
        Err(Error::diagnosed(ErrorKind::Rules, self.skipped.into_iter().map(|(_, why)| why).collect()))
    }
}

/// A text with spaces in place of some sorted parts. Its lines, and the places of all else, stay the same.
pub(super) fn blanked<'a>(text: &'a str, parts: &[Span]) -> Cow<'a, str> {
    if parts.is_empty() {
        return text.into();
    }
    let mut result = String::with_capacity(text.len());
    for part in parts {
        result.push_str(&text[result.len()..part.start as usize]);
        result.extend(text[part.range()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
    }
    result.push_str(&text[result.len()..]);
    result.into()
}

/// How far a token is indented, if it is the first of its line. A tab counts as four spaces.
pub(crate) fn indentation(text: &str, token: Span) -> Option<usize> {
    let before = &text[..token.start as usize];
    let trimmed = before.trim_end_matches(|c: char| c != '\n' && c.is_whitespace());
    let width = before[trimmed.len()..].chars().map(|blank| if blank == '\t' { 4 } else { 1 });
    (trimmed.is_empty() || trimmed.ends_with('\n')).then(|| width.sum())
}

/// Where the line of a token ends.
pub(super) fn end_of_line(text: &str, token: Span) -> u32 {
    text[token.start as usize..].find('\n').map_or(text.len() as u32, |length| token.start + length as u32)
}

/// From the first of some tokens to the last.
pub(super) fn extent<T>(tokens: &[(T, Span)]) -> Span {
    let (_, first) = tokens[0];
    let (_, last) = tokens[tokens.len() - 1];
    Span { start: first.start, end: last.end }
}

/// Tokens as a generated parser takes them.
pub(super) fn located<T: Copy>(tokens: &[(T, Span)]) -> impl Iterator<Item = (usize, T, usize)> {
    tokens.iter().map(|&(token, span)| (span.start as usize, token, span.end as usize))
}
