//! Which names are near enough to be typing mistakes for each other.

/// The edit distance between two names, if it is small enough for a typing mistake in names of that length.
pub(crate) fn typo_distance(one: &str, other: &str) -> Option<usize> {
    edit_distance(one, other, (one.len().max(other.len()) / 3).min(3))
}

/// The edit distance without regard to letter case, if it is at most `max`. Long names are taken to differ.
pub(crate) fn edit_distance(one: &str, other: &str, max: usize) -> Option<usize> {
    const MAX_LENGTH: usize = 64;
    if one.len() > MAX_LENGTH || one.len().abs_diff(other.len()) > max {
        return None;
    }
    Some(strsim::osa_distance(&one.to_lowercase(), &other.to_lowercase())).filter(|&edits| edits <= max)
}

/// The nearest of the known names other than this one, if one is near.
pub(crate) fn nearest<'a>(name: &str, known: &mut dyn Iterator<Item = &'a str>) -> Option<&'a str> {
    let near = known.filter_map(|other| typo_distance(name, other).map(|edits| (edits, other)));
    near.filter(|&(edits, _)| edits > 0).min().map(|(_, other)| other)
}
