//! How fluents map to the cells of a grid, and the picture that this gives of a state.

use std::collections::HashMap;
use std::ops::Range;

use super::axis::{self, Axis};
use crate::term::Term;

/// A name, and the number of parts.
pub(super) type Relation = (String, usize);

/// A fluent's arguments as text. A pair such as `(at 1 2)` is two parts, and any other term its words.
#[derive(Debug)]
pub(super) struct Fluent {
    pub(super) relation: Relation,
    pub(super) parts: Vec<String>,
}

impl Fluent {
    /// With `squares`, a name such as `e4` is two parts as well.
    pub(super) fn new(term: &Term, squares: bool) -> Self {
        let mut parts = Vec::new();
        for argument in term.arguments() {
            let text = argument.to_string().replace(['(', ')'], "");
            let inner: Vec<String> = argument.arguments().map(|part| part.to_string()).collect();
            if inner.len() == 2 && inner.iter().all(|part| axis::is_label(part)) {
                parts.extend(inner);
            } else if let Some((file, rank)) = text.split_at_checked(1).filter(|&(file, rank)| {
                squares && file.starts_with(char::is_alphabetic) && rank.parse::<u8>().is_ok()
            }) {
                parts.extend([file.to_owned(), rank.to_owned()]);
            } else {
                parts.push(text);
            }
        }
        Self { relation: (term.name().to_owned(), parts.len()), parts }
    }
}

/// The parts that are not coordinates.
pub(super) fn content(parts: &[String], run: &Range<usize>) -> String {
    [&parts[..run.start], &parts[run.end..]].concat().join(" ")
}

/// Where the fluents of one grid have their coordinates.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// More than one only if they have no contents, and their names then serve.
    pub(super) relations: Vec<Relation>,
    /// The parts that are coordinates. The last two are the column and the row, and any before them the layer.
    pub(super) run: Range<usize>,
    pub(super) axes: Vec<Axis>,
    pub(super) blank: Option<String>,
    /// Sorted.
    pub(super) contents: Vec<String>,
}

/// What stands in each cell, by its coordinates.
pub(super) type Cells = HashMap<Vec<i32>, Vec<String>>;

impl Layout {
    /// The cell and the content of a fluent that belongs here.
    pub(super) fn place(&mut self, fluent: &Fluent) -> Option<(Vec<i32>, String)> {
        let (name, _) = self.relations.iter().find(|&relation| *relation == fluent.relation)?;
        let labels = self.axes.iter_mut().zip(&fluent.parts[self.run.clone()]);
        let cell = labels.map(|(axis, label)| axis.admit(label)).collect::<Option<_>>()?;
        let content = Some(content(&fluent.parts, &self.run)).filter(|content| !content.is_empty());
        let content = content.unwrap_or_else(|| name.clone());
        if let Err(at) = self.contents.binary_search(&content) {
            self.contents.insert(at, content.clone());
        }
        Some((cell, content))
    }

    pub(super) fn picture(&self, cells: &Cells) -> Grid {
        let (outer, [across, up]) = self.axes.split_last_chunk().expect("a grid has two axes or more");
        let layer = |outer_places: Vec<i32>| {
            let cell = |x, y| cells.get(&[&outer_places[..], &[x, y]].concat()).cloned().unwrap_or_default();
            Layer {
                coordinates: outer
                    .iter()
                    .zip(&outer_places)
                    .map(|(axis, &place)| axis.label(place))
                    .collect(),
                cells: up.places().rev().map(|y| across.places().map(|x| cell(x, y)).collect()).collect(),
            }
        };
        let layers = match outer {
            [] => vec![vec![layer(Vec::new())]],
            [only] => vec![only.places().map(|z| layer(vec![z])).collect()],
            [x, y, ..] => y.places().rev().map(|y| x.places().map(|x| layer(vec![x, y])).collect()).collect(),
        };
        Grid {
            name: self.relations.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", "),
            columns: across.places().map(|x| across.label(x)).collect(),
            rows: up.places().rev().map(|y| up.label(y)).collect(),
            layers,
            blank: self.blank.clone(),
            contents: self.contents.clone(),
        }
    }
}

/// One state of one grid.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Grid {
    /// The name of its fluents, or their names with commas between.
    pub name: String,
    /// The labels of the columns, from the left.
    pub columns: Vec<String>,
    /// The labels of the rows, from the top.
    pub rows: Vec<String>,
    /// Its layers, in rows from the top. A flat grid has one, a cube one row, and a grid of grids several.
    pub layers: Vec<Vec<Layer>>,
    /// The content that means an empty cell, on a board where every cell has a fluent.
    pub blank: Option<String>,
    /// Every content that has been seen on this grid, sorted, so that the signs for them can stay the same.
    pub contents: Vec<String>,
}

/// Two dimensions of a [`Grid`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Layer {
    /// Its labels in the other dimensions; none in a flat grid.
    pub coordinates: Vec<String>,
    /// By row and column, what stands there: for each fluent, its other arguments as words.
    pub cells: Vec<Vec<Vec<String>>>,
}
