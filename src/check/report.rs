//! Collects warnings. Those with one cause become one, at the first place, with a count of the places.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use crate::base::diagnostic::{Diagnostic, Rank, quoted};
use crate::base::hash::IdSet;
use crate::base::sort::DynSort;
use crate::base::source::{Source, Span};
use crate::base::spelling::nearest;
use crate::syntax::ParsedFile;

/// Only this many unknown names get a suggestion, since each is compared with every known name.
const MAX_SUGGESTIONS: usize = 100;

/// The warnings that follow from a variable and a constant being mixed up, or from a rule being cut in two.
const CONSEQUENCES: [&str; 7] = [
    "single-use-variable",
    "unbound-variable",
    "unbound-head",
    "unbound-role",
    "unbound-in-negation",
    "fluent-never-true",
    "move-never-legal",
];

pub(super) struct Report {
    source: Source,
    pub(super) is_stanford: bool,
    /// The words of the sentences that could not be read, in lower case.
    unread: HashSet<String>,
    /// How often the text has each word, comments included.
    word_counts: OnceCell<HashMap<String, usize>>,
    /// By code and subject.
    warnings: HashMap<(&'static str, String), Warning>,
    /// The sentences in which a slip has been named.
    explained: Vec<Span>,
    /// Whether a sample match has gone wrong.
    pub(super) is_play_broken: bool,
    suggestions: usize,
}

#[derive(Default)]
pub(super) struct Warning {
    /// The first place in the file, and all of them.
    first: Span,
    places: IdSet<Span>,
    message: String,
    hint: String,
    rank: Rank,
    needs_broken_play: bool,
}

impl Warning {
    pub(super) fn rank(&mut self, rank: Rank) {
        self.rank = rank;
    }

    /// Sound games give too many warnings like this one, so it is shown only if play breaks and no other warning explains that.
    pub(super) fn only_if_play_breaks(&mut self) {
        self.rank = Rank::Suspect;
        self.needs_broken_play = true;
    }
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| c.is_whitespace() || "(),.;:&|~\\¬∧∨⇐".contains(c)).map(str::to_lowercase)
}

/// Whether a place is inside one of some sorted spans, which do not nest.
fn is_within(spans: &[Span], place: Span) -> bool {
    let begun = spans.partition_point(|span| span.start <= place.start);
    spans[..begun].last().is_some_and(|span| span.contains(place))
}

impl Report {
    pub(super) fn new(file: &ParsedFile) -> Self {
        let skipped = file.skipped.iter().map(|(span, _)| &file.source.text()[span.range()]);
        Self {
            unread: skipped.flat_map(words).collect(),
            word_counts: OnceCell::new(),
            source: file.source.clone(),
            is_stanford: file.is_stanford,
            warnings: HashMap::new(),
            explained: Vec::new(),
            is_play_broken: false,
            suggestions: 0,
        }
    }

    /// Treats a name as one that some rule may have been meant to use.
    pub(super) fn mark_unread(&mut self, name: &str) {
        self.unread.insert(name.to_lowercase());
    }

    /// Whether a sentence that could not be read has this name, and so may be what seems to be missing.
    pub(super) fn may_be_unread(&self, name: &str) -> bool {
        !self.unread.is_empty() && self.unread.contains(&name.to_lowercase())
    }

    /// Whether the text has one spelling less often than another, which makes it the likelier slip.
    pub(super) fn is_rarer(&self, name: &str, other: &str) -> bool {
        let counts = self.word_counts.get_or_init(|| {
            let mut counts = HashMap::new();
            for word in words(self.source.text()) {
                *counts.entry(word).or_default() += 1;
            }
            counts
        });
        counts.get(&name.to_lowercase()) < counts.get(&other.to_lowercase())
    }

    /// Warnings with the same code and `subject` are one; the first place in the file gives the words.
    pub(super) fn warn(
        &mut self,
        code: &'static str,
        subject: impl Display,
        span: Span,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> &mut Warning {
        self.add((code, subject.to_string()), span, message.into(), hint.into())
    }

    fn add(
        &mut self,
        key: (&'static str, String),
        span: Span,
        message: String,
        hint: String,
    ) -> &mut Warning {
        let warning = self.warnings.entry(key).or_default();
        if warning.places.is_empty() || span < warning.first {
            warning.first = span;
            warning.message = message;
            warning.hint = hint;
        }
        warning.places.insert(span);
        warning
    }

    pub(super) fn has(&self, code: &str, subject: impl Fn(&str) -> bool) -> bool {
        self.warnings.keys().any(|(other, about)| *other == code && subject(about))
    }

    /// Takes back the warnings with this code inside a span.
    pub(super) fn withdraw(&mut self, code: &str, span: Span) {
        let is_inside = |place: &Span| span.contains(*place);
        self.warnings.retain(|(other, _), warning| *other != code || !warning.places.iter().all(is_inside));
    }

    /// Holds back the [`CONSEQUENCES`] of a slip that has been named in this sentence.
    pub(super) fn explain(&mut self, sentence: Span) {
        self.explained.push(sentence);
    }

    /// The nearest of the known names, if one is near.
    pub(super) fn nearest<'a>(
        &mut self,
        name: &str,
        known: &mut dyn Iterator<Item = &'a str>,
    ) -> Option<&'a str> {
        self.suggestions += 1;
        if self.suggestions > MAX_SUGGESTIONS { None } else { nearest(name, known) }
    }

    pub(super) fn finish(mut self) -> impl Iterator<Item = Diagnostic> {
        self.explained.dyn_sort_by(Ord::cmp);
        let is_explained = |&place: &Span| is_within(&self.explained, place);
        let mut warnings = Vec::from_iter(self.warnings);
        warnings
            .retain(|((code, _), it)| !CONSEQUENCES.contains(code) || !it.places.iter().all(is_explained));
        let has_slip = warnings.iter().any(|(_, it)| it.rank == Rank::Slip);
        let gaps = warnings.iter().filter(|(_, it)| it.rank == Rank::Gap);
        let mut gaps = Vec::from_iter(gaps.flat_map(|(_, it)| it.places.clone()));
        gaps.dyn_sort_by(Ord::cmp);
        warnings.retain(|(_, it)| {
            !it.needs_broken_play || self.is_play_broken && !has_slip && !is_within(&gaps, it.first)
        });
        warnings.dyn_sort_by(|(one, _), (other, _)| one.cmp(other));
        warnings.into_iter().map(move |((code, _), Warning { first, places, message, hint, rank, .. })| {
            let message =
                if places.len() > 1 { format!("{message} ({} places)", places.len()) } else { message };
            let mut warning = Diagnostic::warning(code, message, &self.source, first).with_hint(hint);
            warning.rank = rank;
            warning
        })
    }
}

pub(super) fn did_you_mean(name: &str) -> String {
    format!("did you mean {}?", quoted(name))
}
