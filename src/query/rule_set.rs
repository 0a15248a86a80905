//! Sentences that were told in several texts, as one description.

use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::base::source::Source;
use crate::syntax::{self, ParsedFile, ast};
use crate::term::Syntax;

/// The spans of all sentences are those of the texts when [joined](Source::joined).
#[derive(Clone, Debug, Default)]
pub(super) struct RuleSet {
    readings: Vec<ParsedFile>,
    /// Where the next text starts.
    end: u32,
}

impl RuleSet {
    /// Reads one more text.
    pub(super) fn push(&mut self, source: &Source, limits: &Limits) -> Result<&ParsedFile> {
        let mut reading = syntax::read(source, limits)?.whole()?;
        if u64::from(self.end) + source.text().len() as u64 > Source::MAX_SIZE {
            return Err(Error::limit(Limit::FileSize, format!("the rules pass {} bytes", Source::MAX_SIZE)));
        }
        reading.rules.iter_mut().for_each(|rule| rule.shift(self.end));
        reading.operations.iter_mut().for_each(|operation| operation.shift(self.end));
        self.end += source.next_start();
        self.readings.push(reading);
        Ok(&self.readings[self.readings.len() - 1])
    }

    /// Takes back the last text.
    pub(super) fn pop(&mut self) {
        self.end -= self.readings.pop().map_or(0, |reading| reading.source.next_start());
    }

    /// Everything as one rule file. If a part is in Stanford's dialect, the whole is.
    pub(super) fn whole(&self) -> (Source, ast::Description) {
        let sources: Vec<Source> = self.readings.iter().map(|reading| reading.source.clone()).collect();
        let whole = ParsedFile {
            source: Source::joined(&sources),
            syntax: self.syntax().unwrap_or_default(),
            is_stanford: self.readings.iter().any(|reading| reading.is_stanford),
            rules: self.rules().cloned().collect(),
            operations: self.readings.iter().flat_map(|reading| &reading.operations).cloned().collect(),
            skipped: Vec::new(),
        };
        (whole.source.clone(), whole.into_description())
    }

    /// That of the first text with a rule.
    pub(super) fn syntax(&self) -> Option<Syntax> {
        self.readings.iter().find(|reading| !reading.rules.is_empty()).map(|reading| reading.syntax)
    }

    /// Whether the rules are meant as a game: they have a role and a way to start or move, and state no position.
    pub(super) fn is_game(&self) -> bool {
        let defines = |name, arity| self.rules().any(|rule| rule.head.is(name, arity));
        let states = |name, arity| self.rules().any(|rule| rule.head.is(name, arity) && rule.body.is_empty());
        self.readings.iter().any(|reading| reading.is_stanford)
            || defines("role", 1)
                && (defines("init", 1) || defines("legal", 2))
                && !states("true", 1)
                && !states("does", 2)
    }

    fn rules(&self) -> impl Iterator<Item = &ast::Rule> {
        self.readings.iter().flat_map(|reading| &reading.rules)
    }
}
