//! The few lines of source that a diagnostic shows. Their size is bounded, however long a line or a rule is.

use std::ops::Range;

use hornet::Diagnostic;

/// The bytes of a long line that are kept on each side of a mark.
const CONTEXT: usize = 120;

/// A mark is cut at this many bytes.
const MAX_MARK_LENGTH: usize = 1000;

pub(super) struct Excerpt<'a> {
    pub(super) text: String,
    pub(super) first_line: usize,
    pub(super) starts_mid_line: bool,
    /// Their ranges are of `text`.
    pub(super) marks: Vec<Mark<'a>>,
}

pub(super) struct Mark<'a> {
    pub(super) range: Range<usize>,
    /// The place at fault has none.
    pub(super) note: Option<&'a str>,
}

/// The one with the place at fault, and then the others in the order of the file. Marks on the same or
/// neighbouring lines share one.
pub(super) fn excerpts(diagnostic: &Diagnostic) -> Vec<Excerpt<'_>> {
    let text = diagnostic.source().text();
    let mut marks = vec![Mark { range: diagnostic.range(), note: None }];
    marks.extend(diagnostic.notes().map(|(range, note)| Mark { range, note: Some(note) }));
    marks.sort_by_key(|mark| mark.range.start);
    let mut groups: Vec<(Range<usize>, Vec<Mark>)> = Vec::new();
    for Mark { range, note } in marks {
        let range = floor(text, range.start)..floor(text, range.end.min(range.start + MAX_MARK_LENGTH));
        let shown = surroundings(text, &range);
        match groups.last_mut() {
            Some((last, marks)) if shown.start <= last.end + 1 => {
                last.end = last.end.max(shown.end);
                marks.push(Mark { range, note });
            }
            _ => groups.push((shown, vec![Mark { range, note }])),
        }
    }
    if let Some(at) = groups.iter().position(|(_, marks)| marks.iter().any(|mark| mark.note.is_none())) {
        groups[..=at].rotate_right(1);
    }
    groups.into_iter().map(|(shown, marks)| excerpt(diagnostic, shown, marks)).collect()
}

fn excerpt<'a>(diagnostic: &Diagnostic, shown: Range<usize>, mut marks: Vec<Mark<'a>>) -> Excerpt<'a> {
    let text = diagnostic.source().text();
    let before = if shown.start == 0 || text[..shown.start].ends_with('\n') { "" } else { "..." };
    let after = if shown.end == text.len() || text[shown.end..].starts_with('\n') { "" } else { "..." };
    let moved = |offset: usize| offset - shown.start + before.len();
    for mark in &mut marks {
        mark.range = moved(mark.range.start)..moved(mark.range.end);
    }
    Excerpt {
        first_line: line_at(diagnostic, shown.start),
        text: [before, &text[shown], after].concat(),
        starts_mid_line: !before.is_empty(),
        marks,
    }
}

/// The line of a byte in a diagnostic's text, counted from the diagnostic's own so that a huge file stays quick.
fn line_at(diagnostic: &Diagnostic, offset: usize) -> usize {
    let bytes = diagnostic.source().text().as_bytes();
    let known = diagnostic.range().start;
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
