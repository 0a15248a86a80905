//! A board's coordinates: a run of numbers (`1`, `2`), of letters (`a`, `b`) or of numbered names (`c1`, `c2`).

use std::ops::RangeInclusive;

use crate::base::sort::DynSort;

/// The most rows or columns.
const MAX_LENGTH: i32 = 40;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Family {
    Letters,
    /// With this prefix.
    Numbers(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Axis {
    family: Family,
    low: i32,
    high: i32,
}

fn read(label: &str) -> Option<(Family, i32)> {
    let label = label.to_lowercase();
    if let [letter @ b'a'..=b'z'] = *label.as_bytes() {
        return Some((Family::Letters, letter.into()));
    }
    let prefix =
        if label.starts_with('-') { "" } else { label.trim_end_matches(|c: char| c.is_ascii_digit()) };
    Some((Family::Numbers(prefix.to_owned()), label[prefix.len()..].parse::<i16>().ok()?.into()))
}

pub(super) fn is_label(text: &str) -> bool {
    read(text).is_some()
}

/// How far one label lies beyond another on the same axis.
pub(super) fn distance(from: &str, to: &str) -> Option<i32> {
    let (family, start) = read(from)?;
    let (other_family, end) = read(to)?;
    (family == other_family).then_some(end - start)
}

/// The label of a place on each of some axes.
pub(super) fn labels(axes: &[Axis], places: &[i32]) -> impl Iterator<Item = String> {
    axes.iter().zip(places).map(|(axis, &place)| axis.label(place))
}

impl Axis {
    /// An axis of one label, which can then [admit](Self::admit) others.
    pub(super) fn at(label: &str) -> Option<Self> {
        let (family, place) = read(label)?;
        Some(Self { family, low: place, high: place })
    }

    /// The axis that most of these distinct labels lie on, if they fill at least half of one.
    pub(super) fn through(labels: &[&str]) -> Option<Self> {
        let mut read: Vec<(Family, i32)> = labels.iter().filter_map(|label| read(label)).collect();
        read.dyn_sort_by(Ord::cmp);
        read.dedup();
        let places = read.chunk_by(|(one, _), (next, _)| one == next).max_by_key(|places| places.len())?;
        let (family, low) = places.first()?.clone();
        let &(_, high) = places.last()?;
        let axis = Self { family, low, high };
        let is_run = places.len() >= 2 && places.len() * 2 >= axis.len() && axis.len() <= MAX_LENGTH as usize;
        (is_run && places.len() * 4 >= labels.len() * 3).then_some(axis)
    }

    pub(super) fn len(&self) -> usize {
        self.places().count()
    }

    pub(super) fn places(&self) -> RangeInclusive<i32> {
        self.low..=self.high
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.family == other.family
    }

    /// Where a label lies. The axis grows to take it in, within reason.
    pub(super) fn admit(&mut self, label: &str) -> Option<i32> {
        let (_, place) = read(label).filter(|(family, _)| *family == self.family)?;
        let (low, high) = (self.low.min(place), self.high.max(place));
        if high - low >= MAX_LENGTH {
            return None;
        }
        (self.low, self.high) = (low, high);
        Some(place)
    }

    pub(super) fn label(&self, place: i32) -> String {
        match &self.family {
            Family::Letters => char::from(place as u8).to_string(),
            Family::Numbers(prefix) => format!("{prefix}{place}"),
        }
    }
}
