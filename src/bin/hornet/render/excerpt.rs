//! The few lines of source that a diagnostic shows. Their size is bounded, however long a line or a rule is.

use std::ops::Range;

use hornet::Diagnostic;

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
    let text = diagnostic.source().text();
    let mut marks = vec![(diagnostic.range(), None)];
    for (range, note) in diagnostic.notes() {
        marks.insert(marks.partition_point(|earlier| earlier.0.start <= range.start), (range, Some(note)));
    }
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
    if let Some(at) = groups.iter().position(|(_, marks)| marks.iter().any(|(_, note)| note.is_none())) {
        groups[..=at].rotate_right(1);
    }
    let excerpt = |(shown, marks): (Range<usize>, Vec<(Range<usize>, _)>)| {
        let before = if shown.start == 0 || text[..shown.start].ends_with('\n') { "" } else { "..." };
        let after = if shown.end == text.len() || text[shown.end..].starts_with('\n') { "" } else { "..." };
        let moved = |offset: usize| offset - shown.start + before.len();
        Excerpt {
            text: [before, &text[shown.clone()], after].concat(),
            starts_mid_line: !before.is_empty(),
            first_line: line_at(diagnostic, shown.start),
            marks: marks
                .into_iter()
                .map(|(range, note)| (moved(range.start)..moved(range.end), note))
                .collect(),
        }
    };
    groups.into_iter().map(excerpt).collect()
}

/// The line of a byte in a diagnostic's text, counted from the diagnostic's own so that a huge file stays quick.
fn line_at(diagnostic: &Diagnostic, offset: usize) -> usize {
    let (bytes, known) = (diagnostic.source().text().as_bytes(), diagnostic.range().start);
    let breaks =
        bytes.iter().take(known.max(offset)).skip(known.min(offset)).filter(|&&byte| byte == b'\n').count();
    if offset < known { diagnostic.line() - breaks } else { diagnostic.line() + breaks }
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
