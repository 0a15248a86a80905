//! How fluents map to the cells of a grid, and the picture that this gives of a state.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::axis::{self, Axis};
use crate::term::Term;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Relation {
    pub(super) name: String,
    /// How many parts its fluents have.
    pub(super) parts: usize,
}

/// How a name such as `e4` is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Squares {
    Whole,
    /// As a file and a rank.
    Split,
}

/// A fluent's arguments as text. A pair such as `(at 1 2)` is two parts, and any other term its words.
#[derive(Clone, Debug)]
pub(super) struct Fluent {
    pub(super) relation: Relation,
    pub(super) parts: Vec<String>,
    /// For each part, the position of the argument that it comes from.
    pub(super) arguments: Vec<usize>,
}

impl Fluent {
    pub(super) fn new(term: &Term, squares: Squares) -> Self {
        let mut parts = Vec::new();
        let mut arguments = Vec::new();
        for (position, argument) in term.arguments().enumerate() {
            let text = argument.to_string().replace(['(', ')'], "");
            let inner: Vec<String> = argument.arguments().map(|part| part.to_string()).collect();
            if inner.len() == 2 && inner.iter().all(|part| axis::is_label(part)) {
                parts.extend(inner);
            } else if squares == Squares::Split
                && let Some((file, rank)) = text.split_at_checked(1)
                && file.starts_with(char::is_alphabetic)
                && rank.parse::<u8>().is_ok()
            {
                parts.extend([file.to_owned(), rank.to_owned()]);
            } else {
                parts.push(text);
            }
            arguments.resize(parts.len(), position);
        }
        Self { relation: Relation { name: term.name().to_owned(), parts: parts.len() }, parts, arguments }
    }
}

/// The parts that are not coordinates.
pub(super) fn content(parts: &[String], run: &Range<usize>) -> String {
    [&parts[..run.start], &parts[run.end..]].concat().join(" ")
}

/// Where a fluent is on a grid, and what it puts there.
pub(super) struct Placement {
    pub(super) cell: Vec<i32>,
    pub(super) content: String,
}

/// A relation on a grid.
#[derive(Clone, Debug)]
pub(super) struct Member {
    pub(super) relation: Relation,
    /// The parts that are coordinates. The last two are the column and the row, and any before them the layer.
    pub(super) run: Range<usize>,
    /// Whether its contents start with its name, to tell them from those of the grid's own relation.
    pub(super) shows_name: bool,
}

impl Member {
    /// The axes grow to take the fluent in.
    fn place(&self, fluent: &Fluent, axes: &mut [Axis]) -> Option<Placement> {
        let labels = axes.iter_mut().zip(&fluent.parts[self.run.clone()]);
        let cell = labels.map(|(axis, label)| axis.admit(label)).collect::<Option<_>>()?;
        let name = &self.relation.name;
        let content = match content(&fluent.parts, &self.run) {
            content if content.is_empty() => name.clone(),
            content if self.shows_name => format!("{name} {content}"),
            content => content,
        };
        Some(Placement { cell, content })
    }
}

/// What one grid shows, and where.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// The relations of its fluents.
    pub(super) members: Vec<Member>,
    pub(super) axes: Vec<Axis>,
    pub(super) blank: Option<String>,
    /// Sorted.
    pub(super) contents: Vec<String>,
    /// What static relations put in the cells.
    pub(super) scenery: Cells,
    /// The names of those relations.
    pub(super) static_names: Vec<String>,
}

/// What stands in each cell, by its coordinates.
pub(super) type Cells = HashMap<Vec<i32>, Vec<String>>;

impl Layout {
    pub(super) fn new(axes: Vec<Axis>) -> Self {
        Self {
            members: Vec::new(),
            axes,
            blank: None,
            contents: Vec::new(),
            scenery: Cells::new(),
            static_names: Vec::new(),
        }
    }

    /// The numbers of columns and of rows.
    pub(super) fn size(&self) -> [usize; 2] {
        let [across, up] = self.axes.last_chunk().expect("a grid has two axes or more");
        [across.len(), up.len()]
    }

    /// `None` if the fluent does not belong here.
    pub(super) fn place(&mut self, fluent: &Fluent) -> Option<Placement> {
        let member = self.members.iter().find(|member| member.relation == fluent.relation)?;
        let placement = member.place(fluent, &mut self.axes)?;
        self.note_content(&placement.content);
        Some(placement)
    }

    pub(super) fn add_scenery(&mut self, member: &Member, facts: &[Fluent]) {
        self.static_names.push(member.relation.name.clone());
        for fact in facts {
            if let Some(Placement { cell, content }) = member.place(fact, &mut self.axes) {
                self.note_content(&content);
                self.scenery.entry(cell).or_default().push(content);
            }
        }
    }

    fn note_content(&mut self, content: &String) {
        if let Err(at) = self.contents.binary_search(content) {
            self.contents.insert(at, content.clone());
        }
    }

    pub(super) fn picture(&self, cells: &Cells) -> Grid {
        let (outer, [across, up]) = self.axes.split_last_chunk().expect("a grid has two axes or more");
        let layer = |outer_places: Vec<i32>| {
            let cell = |x, y| {
                let places = [&outer_places[..], &[x, y]].concat();
                cells.get(&places).into_iter().chain(self.scenery.get(&places)).flatten().cloned().collect()
            };
            Layer {
                coordinates: axis::labels(outer, &outer_places).collect(),
                cells: up.places().rev().map(|y| across.places().map(|x| cell(x, y)).collect()).collect(),
            }
        };
        let layers = match outer {
            [] => vec![vec![layer(Vec::new())]],
            [only] => vec![only.places().map(|z| layer(vec![z])).collect()],
            [x, y, ..] => y.places().rev().map(|y| x.places().map(|x| layer(vec![x, y])).collect()).collect(),
        };
        let scenery: BTreeSet<&String> = self.scenery.values().flatten().collect();
        Grid {
            name: self.names().collect::<Vec<_>>().join(", "),
            columns: across.places().map(|x| across.label(x)).collect(),
            rows: up.places().rev().map(|y| up.label(y)).collect(),
            layers,
            blank: self.blank.clone(),
            contents: self.contents.clone(),
            scenery: scenery.into_iter().cloned().collect(),
        }
    }

    /// The names of its relations.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|member| &member.relation.name).chain(&self.static_names).map(String::as_str)
    }
}

/// Puts a fluent on the first grid that takes it. Returns the number of that grid too.
pub(super) fn place_on_any(grids: &mut [Layout], fluent: &Fluent) -> Option<(usize, Placement)> {
    grids.iter_mut().enumerate().find_map(|(at, grid)| grid.place(fluent).map(|placement| (at, placement)))
}

/// One state of one grid.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Grid {
    /// The name of its relation, or their names with commas between.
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
    /// The contents that come from static relations, such as walls, and not from fluents. Sorted.
    pub scenery: Vec<String>,
}

/// Two dimensions of a [`Grid`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Layer {
    /// Its labels in the other dimensions; none in a flat grid.
    pub coordinates: Vec<String>,
    /// By row and column, what stands there: for each fluent, its other arguments as words; then any
    /// [scenery](Grid::scenery).
    pub cells: Vec<Vec<Vec<String>>>,
}
