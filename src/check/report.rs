//! Collects warnings. Those with one cause become one, at the first place, with a count of the places.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::hash::IdSet;
use crate::base::sort::DynSort;
use crate::base::source::{Source, Span};
use crate::syntax::ParsedFile;

/// Only this many unknown names get a suggestion, since each is compared with every known name.
const MAX_SUGGESTIONS: usize = 100;

pub(super) struct Report {
    source: Source,
    pub(super) is_stanford: bool,
    /// The words of the sentences that could not be read, in lower case.
    unread: HashSet<String>,
    /// By code and subject.
    warnings: HashMap<(&'static str, String), Warning>,
    suggestions: usize,
}

#[derive(Default)]
struct Warning {
    /// The first place in the file, and all of them.
    first: Span,
    places: IdSet<Span>,
    message: String,
    hint: String,
}

impl Report {
    pub(super) fn new(file: &ParsedFile) -> Self {
        let texts = file.skipped.iter().map(|(span, _)| &file.source.text()[span.range()]);
        let is_punctuation = |c: char| c.is_whitespace() || "(),.;:&|~\\¬∧∨⇐".contains(c);
        Self {
            unread: texts.flat_map(|text| text.split(is_punctuation)).map(str::to_lowercase).collect(),
            source: file.source.clone(),
            is_stanford: file.is_stanford,
            warnings: HashMap::new(),
            suggestions: 0,
        }
    }

    /// Whether a sentence that could not be read has this name, and so may be what seems to be missing.
    pub(super) fn may_be_unread(&self, name: &str) -> bool {
        !self.unread.is_empty() && self.unread.contains(&name.to_lowercase())
    }

    /// Warnings with the same code and `subject` are one; the first place in the file gives the words.
    pub(super) fn warn(
        &mut self,
        code: &'static str,
        subject: impl Display,
        span: Span,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) {
        self.add((code, subject.to_string()), span, message.into(), hint.into());
    }

    fn add(&mut self, key: (&'static str, String), span: Span, message: String, hint: String) {
        let warning = self.warnings.entry(key).or_default();
        if warning.places.is_empty() || span < warning.first {
            (warning.first, warning.message, warning.hint) = (span, message, hint);
        }
        warning.places.insert(span);
    }

    /// Takes back the warnings with this code inside a span.
    pub(super) fn withdraw(&mut self, code: &str, span: Span) {
        let is_inside = |place: &Span| span.start <= place.start && place.end <= span.end;
        self.warnings.retain(|(other, _), warning| *other != code || !warning.places.iter().all(is_inside));
    }

    /// A hint that offers the nearest of the known names, if one is near.
    pub(super) fn suggest<'a>(
        &mut self,
        name: &str,
        mut known: impl Iterator<Item = &'a str>,
    ) -> Option<String> {
        self.nearest(name, &mut known)
    }

    fn nearest(&mut self, name: &str, known: &mut dyn Iterator<Item = &str>) -> Option<String> {
        self.suggestions += 1;
        if self.suggestions > MAX_SUGGESTIONS {
            return None;
        }
        let near =
            known.filter_map(|other| Some((typo_distance(name, other).filter(|&edits| edits > 0)?, other)));
        near.min().map(|(_, other)| format!("did you mean {}?", quoted(other)))
    }

    pub(super) fn finish(self) -> impl Iterator<Item = Diagnostic> {
        let mut warnings = Vec::from_iter(self.warnings);
        warnings.dyn_sort_by(|a, b| a.0.cmp(&b.0));
        warnings.into_iter().map(move |((code, _), Warning { first, places, message, hint })| {
            let message =
                if places.len() > 1 { format!("{message} ({} places)", places.len()) } else { message };
            Diagnostic::warning(code, message, &self.source, first).with_hint(hint)
        })
    }
}

/// The edit distance between two names, if it is small enough for a typing mistake in names of that length.
pub(super) fn typo_distance(one: &str, other: &str) -> Option<usize> {
    const MAX_LENGTH: usize = 64;
    let max = (one.len().max(other.len()) / 3).min(3);
    if one.len() > MAX_LENGTH || one.len().abs_diff(other.len()) > max {
        return None;
    }
    Some(strsim::osa_distance(&one.to_lowercase(), &other.to_lowercase())).filter(|&edits| edits <= max)
}

/// `1 argument`, `2 arguments`.
pub(super) fn arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}
