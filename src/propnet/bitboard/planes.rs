//! Proposes layouts of the state in which neighbouring cells are a constant number of bits apart.
//!
//! Some neighbouring arguments of a relation are taken as coordinates and give a fluent's bit within a *plane*; the
//! others choose the plane. So `(cell x y piece)` becomes a bitboard for each piece. These are guesses from the
//! terms alone: the compiler tries them and keeps the cheapest, so a bad one costs nothing but time.

use std::ops::Range;

use crate::base::hash::{IdMap, hash_ids};
use crate::base::index::IdVec;
use crate::base::sort::DynSort;
use crate::circuit::{FluentId, MoveId, Propositions};
use crate::propnet::layout::Layout;
use crate::term::{SymbolId, Symbols, TermId, Terms};

const MAX_AXES: usize = 4;
const MAX_PLANE_BITS: usize = 2048;
/// Longer fluents are laid out in their canonical order.
const MAX_SYMBOLS: u32 = 16;

/// Fluents that differ only in their constants.
#[derive(Default)]
struct Relation {
    /// Each with its constants, left to right.
    fluents: Vec<(FluentId, Vec<SymbolId>)>,
    /// The values of each constant, in natural order.
    axes: Vec<Axis>,
}

struct Axis {
    values: Vec<SymbolId>,
    /// Whether the values are mostly numbers, numbered names or letters.
    is_ordinal: bool,
}

/// The coordinates that a layout is built around.
#[derive(Clone)]
struct Grid {
    relation: usize,
    axes: Range<usize>,
    /// Whether rows are padded so that none is split between two words.
    whole_rows: bool,
    /// Whether planes of at most half a word share words.
    shares_words: bool,
}

/// A layout, and where it puts the cell of each move that names one.
#[derive(Clone)]
pub(super) struct Proposal {
    pub(super) layout: Layout,
    pub(super) move_cells: IdVec<MoveId, Option<u32>>,
}

pub(in crate::propnet) struct Planes {
    /// The constants of each move.
    moves: Vec<Vec<SymbolId>>,
    relations: Vec<Relation>,
    fluents: usize,
    /// These come first in one word.
    phase_fluents: Vec<FluentId>,
}

impl Planes {
    pub(in crate::propnet) fn new(
        propositions: &Propositions,
        phase_fluents: &[FluentId],
        terms: &Terms,
        symbols: &Symbols,
    ) -> Self {
        let (mut relations, mut by_shape): (Vec<Relation>, IdMap<u64, u32>) = Default::default();
        for (fluent, &term) in
            propositions.fluents.entries().filter(|(fluent, _)| !phase_fluents.contains(fluent))
        {
            let (shape, constants) = flatten(terms, term);
            let key = hash_ids(shape) << 8 | constants.len() as u64;
            let index = *by_shape.entry(key).or_insert(relations.len() as u32) as usize;
            relations.resize_with(relations.len().max(index + 1), Relation::default);
            relations[index].fluents.push((fluent, constants));
        }
        for relation in &mut relations {
            let axis = |at: usize| Axis::new(relation.fluents.iter().map(|it| it.1[at]).collect(), symbols);
            relation.axes = (0..relation.fluents[0].1.len()).map(axis).collect();
        }
        let moves = propositions.moves.terms.iter().map(|&term| flatten(terms, term).1).collect();
        Self { moves, relations, fluents: propositions.fluents.len(), phase_fluents: phase_fluents.to_vec() }
    }

    /// Different layouts, the likeliest first. There is at least one.
    pub(super) fn proposals(&self, count: usize) -> Vec<Proposal> {
        let mut grids = Vec::new();
        for (index, relation) in self.relations.iter().enumerate() {
            for (rank, axes) in relation.runs().into_iter().enumerate() {
                let is_board =
                    axes.len() > 1 && relation.axes[axes.clone()].iter().all(|axis| axis.is_ordinal);
                let order = (!is_board, rank, usize::MAX - relation.fluents.len());
                grids.push((order, Grid { relation: index, axes, whole_rows: false, shares_words: false }));
            }
        }
        grids.dyn_sort_by_key(|grid| grid.0);
        let mut layouts: Vec<Proposal> = Vec::new();
        for (_, grid) in grids.into_iter().take(count) {
            let variants = [
                grid.clone(),
                Grid { whole_rows: true, ..grid.clone() },
                Grid { shares_words: true, ..grid },
            ];
            for variant in variants {
                layouts.extend(
                    Some(self.layout(Some(&variant)))
                        .filter(|new| layouts.iter().all(|old| old.layout != new.layout)),
                );
            }
            if layouts.len() >= count {
                break;
            }
        }
        layouts.push(self.layout(None));
        layouts.truncate(count.max(1));
        layouts
    }

    fn layout(&self, grid: Option<&Grid>) -> Proposal {
        let mut placer = Placer { bits: vec![0; self.fluents].into(), words: 0, shared: 0..0 };
        placer.place(&self.phase_fluents.iter().copied().zip(0..).collect::<Vec<_>>(), true);
        for (index, relation) in self.relations.iter().enumerate() {
            let on_grid = grid.and_then(|grid| {
                let axes = &self.relations[grid.relation].axes[grid.axes.clone()];
                let start = if index == grid.relation { Some(grid.axes.start) } else { relation.find(axes) }?;
                Some((relation.planes(start, axes, grid.whole_rows)?, grid.shares_words))
            });
            let on_its_own = || {
                let run = relation.runs().into_iter().next().filter(|_| grid.is_some())?;
                Some((relation.planes(run.start, &relation.axes[run], false)?, true))
            };
            let in_order = || (vec![relation.fluents.iter().map(|it| it.0).zip(0..).collect()], true);
            let (planes, shares_words) = on_grid.or_else(on_its_own).unwrap_or_else(in_order);
            planes.iter().for_each(|plane| placer.place(plane, shares_words));
        }
        let move_cell = |constants: &Vec<SymbolId>| {
            let grid = grid?;
            let axes = &self.relations[grid.relation].axes[grid.axes.clone()];
            let mut cells =
                constants.windows(axes.len()).filter_map(|window| cell(axes, window, grid.whole_rows));
            cells.next().filter(|_| cells.next().is_none())
        };
        Proposal { layout: Layout::new(placer.bits), move_cells: self.moves.iter().map(move_cell).collect() }
    }
}

/// A term's functors with their places among its constants, and those constants.
fn flatten(terms: &Terms, term: TermId) -> (Vec<u32>, Vec<SymbolId>) {
    let (mut shape, mut constants) = (Vec::new(), Vec::new());
    for part in terms.preorder(term).take_while(|_| terms.size(term) <= MAX_SYMBOLS) {
        match terms.functor(part) {
            Some((symbol, 0)) => constants.push(symbol),
            Some((symbol, arity)) => shape.extend([symbol.0, arity as u32, constants.len() as u32]),
            None => {}
        }
    }
    (shape, constants)
}

/// The bit within a plane of the cell with these coordinates, if they lie on the axes.
fn cell(axes: &[Axis], coordinates: &[SymbolId], whole_rows: bool) -> Option<u32> {
    let mut cell = 0;
    for (axis, coordinate) in axes.iter().zip(coordinates) {
        cell = cell * axis.values.len() as u32
            + axis.values.iter().position(|value| value == coordinate)? as u32;
    }
    let row = axes.last()?.values.len() as u32;
    let per_word = if whole_rows && row <= 32 { 64 / row * row } else { 64 };
    Some(cell / per_word * 64 + cell % per_word)
}

/// Fluents, each with its bit counted from the plane's first.
type Plane = Vec<(FluentId, u32)>;

impl Relation {
    /// The runs of arguments that could be coordinates, the likeliest first.
    fn runs(&self) -> Vec<Range<usize>> {
        let size = |run: &Range<usize>| {
            self.axes[run.clone()].iter().fold(1_usize, |size, it| size.saturating_mul(it.values.len()))
        };
        let mut runs = Vec::new();
        for start in 0..self.axes.len() {
            runs.extend((start + 1..=self.axes.len().min(start + MAX_AXES)).map(|end| start..end));
        }
        runs.retain(|run| (3..=MAX_PLANE_BITS).contains(&size(run)));
        runs.dyn_sort_by_key(|run| {
            let is_ordinal = self.axes[run.clone()].iter().all(|axis| axis.is_ordinal);
            // A board of a word or a few is the usual best.
            let misfit = (size(run) as f64 / 64.0).ln().abs() * if size(run) > 64 { 1.0 } else { 0.7 };
            (!is_ordinal, run.len() < 2, (misfit * 100.0) as u32)
        });
        runs
    }

    /// The first of some neighbouring arguments whose values lie on these axes.
    fn find(&self, axes: &[Axis]) -> Option<usize> {
        let lies_on =
            |(own, other): (&Axis, &Axis)| own.values.iter().all(|value| other.values.contains(value));
        self.axes.windows(axes.len()).position(|own| own.iter().zip(axes).all(lies_on))
    }

    /// The planes when the arguments from `start` on are coordinates on these axes; `None` if they would be too empty.
    fn planes(&self, start: usize, axes: &[Axis], whole_rows: bool) -> Option<Vec<Plane>> {
        let (mut planes, mut by_rest): (Vec<Plane>, IdMap<Vec<SymbolId>, usize>) = Default::default();
        for (fluent, constants) in &self.fluents {
            let rest = [&constants[..start], &constants[start + axes.len()..]].concat();
            let plane = *by_rest.entry(rest).or_insert(planes.len());
            planes.resize_with(planes.len().max(plane + 1), Plane::new);
            planes[plane].push((*fluent, cell(axes, &constants[start..], whole_rows)?));
        }
        let cells: usize = axes.iter().map(|axis| axis.values.len()).product();
        Some(planes).filter(|planes| planes.len() * cells <= 8 * self.fluents.len() + 256)
    }
}

impl Axis {
    fn new(mut values: Vec<SymbolId>, symbols: &Symbols) -> Self {
        values.sort_unstable();
        values.dedup();
        let natural = |&value: &SymbolId| {
            let name = symbols.spelling(value).to_lowercase();
            let digits = if name.starts_with('-') {
                0
            } else {
                name.trim_end_matches(|c: char| c.is_ascii_digit()).len()
            };
            match name[digits..].parse::<i64>() {
                Ok(number) => (name[..digits].to_owned(), Some(number)),
                Err(_) => (name, None),
            }
        };
        let ordinals =
            values.iter().map(natural).filter(|(name, number)| number.is_some() || name.len() == 1).count();
        values.dyn_sort_by_cached_key(natural);
        Self { is_ordinal: values.len() > 2 && 4 * ordinals >= 3 * values.len(), values }
    }
}

struct Placer {
    bits: IdVec<FluentId, u32>,
    words: u32,
    /// The free bits of the word that small planes share.
    shared: Range<u32>,
}

impl Placer {
    fn place(&mut self, plane: &[(FluentId, u32)], shares_words: bool) {
        let size = plane.iter().map(|it| it.1 + 1).max().unwrap_or(0);
        let mut start = self.words * 64;
        if shares_words && size <= 32 {
            if (self.shared.len() as u32) < size {
                (self.shared, self.words) = (start..start + 64, self.words + 1);
            }
            start = self.shared.start;
            self.shared.start += size;
        } else {
            self.words += size.div_ceil(64);
        }
        plane.iter().for_each(|&(fluent, bit)| self.bits[fluent] = start + bit);
    }
}
