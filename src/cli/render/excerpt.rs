//! The few lines of source that a diagnostic shows. Their size is bounded, however long a line or a rule is.

use std::ops::Range;

use crate::Diagnostic;
use crate::base::source::Span;

/// The bytes of a long line that are kept on each side of a mark.
const CONTEXT: usize = 120;

/// A mark is cut at this many bytes.
const MAX_MARK_LENGTH: usize = 1000;

pub(crate) struct Excerpt<'a> {
    pub(crate) text: String,
    pub(crate) first_line: usize,
    pub(crate) starts_mid_line: bool,
    /// Ranges of `text`, each with its note; the place at fault has none.
    pub(crate) marks: Vec<(Range<usize>, Option<&'a str>)>,
}

/// The one with the place at fault, and then the others in the order of the file. Marks on the same or
/// neighbouring lines share one.
pub(crate) fn excerpts(diagnostic: &Diagnostic) -> Vec<Excerpt<'_>> {
    let (source, text) = (diagnostic.source(), diagnostic.source().text());
    let notes = diagnostic.notes().map(|(range, note)| (range, Some(note)));
    let mut marks: Vec<_> = [(diagnostic.range(), None)].into_iter().chain(notes).collect();
    marks.sort_by_key(|(range, _)| range.start);
    let mut groups: Vec<(Range<usize>, Vec<_>)> = Vec::new();
    for (range, note) in marks {
        let range = floor(text, range.start)..floor(text, range.end.min(range.start + MAX_MARK_LENGTH));
        let shown = surroundings(text, &range);
        match groups.last_mut() {
            Some((last, marks)) if shown.start <= last.end + 1 => {
                last.end = last.end.max(shown.end);
                marks.push((range, note));
            }
            _ => groups.push((shown, vec![(range, note)])),
        }
    }
    groups.sort_by_key(|(_, marks)| marks.iter().all(|(_, note)| note.is_some()));
    let excerpt = |(shown, marks): (Range<usize>, Vec<(Range<usize>, _)>)| {
        let before = if shown.start == 0 || text[..shown.start].ends_with('\n') { "" } else { "..." };
        let after = if shown.end == text.len() || text[shown.end..].starts_with('\n') { "" } else { "..." };
        let moved = |offset: usize| offset - shown.start + before.len();
        Excerpt {
            text: [before, &text[shown.clone()], after].concat(),
            starts_mid_line: !before.is_empty(),
            first_line: source.position(Span::new(shown.start, shown.start)).0,
            marks: marks
                .into_iter()
                .map(|(range, note)| (moved(range.start)..moved(range.end), note))
                .collect(),
        }
    };
    groups.into_iter().map(excerpt).collect()
}

/// The whole lines around a range, as far as [`CONTEXT`] allows.
fn surroundings(text: &str, range: &Range<usize>) -> Range<usize> {
    let (start, end) = (floor(text, range.start.saturating_sub(CONTEXT)), floor(text, range.end + CONTEXT));
    let start = text[start..range.start].rfind('\n').map_or(start, |at| start + at + 1);
    start..text[range.end..end].find('\n').map_or(end, |at| range.end + at)
}

/// The last place between characters that is not after `offset`.
fn floor(text: &str, offset: usize) -> usize {
    (0..=offset.min(text.len())).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0)
}
