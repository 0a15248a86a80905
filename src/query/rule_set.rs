//! Sentences that were told in several texts, as one description.

use std::sync::Arc;

use crate::base::diagnostic::Diagnostic;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::base::source::Source;
use crate::base::stack;
use crate::syntax::{self, Deep, ParsedFile, ast};
use crate::term::Syntax;

/// The spans of all sentences are those of the texts when [joined](Source::joined).
#[derive(Clone, Debug, Default)]
pub(super) struct RuleSet {
    files: Vec<Arc<Deep<ParsedFile>>>,
    /// Where the next text starts.
    end: u32,
}

impl RuleSet {
    /// Reads a text that may then be [pushed](Self::push).
    pub(super) fn read(&self, source: &Source, limits: &Limits) -> Result<Deep<ParsedFile>> {
        let source = match self.files.first() {
            // The first text decides the rule for variables.
            Some(first) => source.clone().read_like(&first.source),
            None => source.clone(),
        };
        Deep::read(limits.max_levels_in(source.text()), || syntax::read(&source, limits)?.whole())
    }

    pub(super) fn push(&mut self, mut file: Deep<ParsedFile>) -> Result<()> {
        if u64::from(self.end) + file.source.text().len() as u64 > Source::MAX_SIZE {
            return Err(Error::limit(Limit::FileSize, format!("the rules pass {} bytes", Source::MAX_SIZE)));
        }
        stack::with_room(file.levels(), || file.shift(self.end));
        self.end += file.source.next_start();
        self.files.push(Arc::new(file));
        Ok(())
    }

    /// A bound on the levels of nesting in any of the texts.
    pub(super) fn max_levels(&self, limits: &Limits) -> usize {
        self.sources().map(|source| limits.max_levels_in(source.text())).max().unwrap_or(0)
    }

    /// The texts in the order in which they were read.
    pub(super) fn sources(&self) -> impl Iterator<Item = &Source> {
        self.files.iter().map(|file| &file.source)
    }

    /// All the texts as one, to which the spans refer.
    pub(super) fn joined_source(&self) -> Source {
        Source::joined(&self.sources().cloned().collect::<Vec<_>>())
    }

    /// For each text with prose round its rules, the warning that says so.
    pub(super) fn prose_warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.files.iter().filter_map(|file| file.prose_warning.clone())
    }

    /// Takes back the last text.
    pub(super) fn pop(&mut self) {
        self.end -= self.files.pop().map_or(0, |file| file.source.next_start());
    }

    /// Everything as one rule file. If a part is in Stanford's dialect, the whole is.
    pub(super) fn whole(&self) -> (Source, ast::Description) {
        let whole = ParsedFile {
            is_stanford: self.files.iter().any(|file| file.is_stanford),
            rules: self.rules().cloned().collect(),
            operations: self.files.iter().flat_map(|file| &file.operations).cloned().collect(),
            definitions: self.files.iter().flat_map(|file| &file.definitions).cloned().collect(),
            dynamic: self.files.iter().flat_map(|file| &file.dynamic).cloned().collect(),
            ..ParsedFile::new(self.joined_source(), self.syntax().unwrap_or_default())
        };
        (whole.source.clone(), whole.into_description())
    }

    /// That of the first text with a rule.
    pub(super) fn syntax(&self) -> Option<Syntax> {
        self.files.iter().find(|file| !file.rules.is_empty()).map(|file| file.syntax)
    }

    /// Whether the rules are meant as a game: they have a role and a way to start or move, and state no position.
    pub(super) fn is_game(&self) -> bool {
        let defines = |name, arity| self.rules().any(|rule| rule.head.is(name, arity));
        let states = |name, arity| self.rules().any(|rule| rule.head.is(name, arity) && rule.body.is_empty());
        self.files.iter().any(|file| file.is_stanford)
            || defines("role", 1)
                && (defines("init", 1) || defines("legal", 2))
                && !states("true", 1)
                && !states("does", 2)
    }

    pub(super) fn rules(&self) -> impl Iterator<Item = &ast::Rule> {
        self.files.iter().flat_map(|file| &file.rules)
    }
}
