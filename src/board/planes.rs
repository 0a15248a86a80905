//! A board as a stack of planes, for a convolutional network.

use std::collections::BTreeMap;

use super::axis;
use super::infer::{self, Quantities};
use super::layout::{Fluent, Layout, Placement, place_on_any};
use super::sample::Sample;
use crate::game::Game;
use crate::term::Term;

/// Where each fluent goes among planes of equal size.
#[derive(Clone, Debug)]
pub(crate) struct Planes {
    pub(crate) names: Vec<String>,
    /// The rows from the top, and the columns.
    pub(crate) size: [usize; 2],
    targets: Vec<Target>,
}

/// The run of cells that a fluent sets.
#[derive(Clone, Copy, Debug)]
struct Target {
    fluent: usize,
    first: usize,
    count: usize,
}

impl Planes {
    /// A plane for each content of each layer of the largest grid, and of those of the same size. Then a constant plane
    /// for each other fluent that names a role and nothing else, such as `(control x)`. `None` if there is no grid.
    pub(crate) fn new(game: &Game, fluents: &[Term]) -> Option<Self> {
        // Trained networks depend on these planes, so they take none of the refinements that pictures get.
        let mut board = infer::read(&Sample::new(game), Quantities::AsAxes);
        // All are placed first, since the grids grow to take them in.
        let place = |term| place_on_any(&mut board.grids, &Fluent::new(term, board.squares));
        let placements = Vec::from_iter(fluents.iter().map(place));
        let [columns, rows] = board.grids.iter().map(Layout::size).max_by_key(|[across, up]| across * up)?;
        let area = rows * columns;

        // The targets of each plane, as if it were the first.
        let mut by_name: BTreeMap<String, Vec<Target>> = BTreeMap::new();
        for (fluent, placement) in placements.into_iter().enumerate() {
            let Some((grid, Placement { cell, content })) = placement else { continue };
            if board.grids[grid].size() != [columns, rows] {
                continue;
            }
            let (layer, [x, y]) = cell.split_last_chunk()?;
            let (outer, [across, up]) = board.grids[grid].axes.split_last_chunk()?;
            let mut words = vec![fluents[fluent].name().to_owned()];
            words.extend(axis::labels(outer, layer).chain([content]));
            words.dedup();
            let first = (up.places().end() - y) as usize * columns + (x - across.places().start()) as usize;
            by_name.entry(words.join(" ")).or_default().push(Target { fluent, first, count: 1 });
        }
        let mut planes = Vec::from_iter(by_name);
        let roles = Vec::from_iter(game.roles().iter().flat_map(|&role| game.role_term(role)));
        for (fluent, term) in fluents.iter().enumerate() {
            if term.arguments().len() == 1 && term.arguments().all(|argument| roles.contains(&argument)) {
                let whole = Target { fluent, first: 0, count: area };
                planes.push((term.to_string().replace(['(', ')'], ""), vec![whole]));
            }
        }

        let mut stack = Self { names: Vec::new(), size: [rows, columns], targets: Vec::new() };
        for (name, targets) in planes {
            let start = stack.len();
            stack.targets.extend(targets.into_iter().map(|it| Target { first: start + it.first, ..it }));
            stack.names.push(name);
        }
        Some(stack)
    }

    pub(crate) fn len(&self) -> usize {
        self.names.len() * self.size[0] * self.size[1]
    }

    /// `fluents` has a flag for each fluent, and `planes` one for each cell.
    pub(crate) fn fill(&self, fluents: &[bool], planes: &mut [bool]) {
        planes.fill(false);
        for &Target { fluent, first, count } in &self.targets {
            planes[first..first + count].iter_mut().for_each(|cell| *cell |= fluents[fluent]);
        }
    }
}
