//! Proposes layouts of the state in which neighbouring cells are a constant number of bits apart.
//!
//! Some neighbouring arguments of a relation are taken as coordinates and give a fluent's bit within a *plane*; the
//! others choose the plane. So `(cell x y piece)` becomes a bitboard for each piece. These are guesses from the
//! terms alone: the compiler tries them and keeps the cheapest, so a bad one costs nothing but time.

use std::ops::Range;

use crate::base::hash::IdMap;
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
struct FluentRelation {
    fluents: Vec<FluentId>,
    /// Those of each fluent, left to right.
    constants: Vec<Vec<SymbolId>>,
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

impl Grid {
    /// How many bits of each word hold cells.
    fn word_bits(&self, axes: &[Axis]) -> u32 {
        let row = axes[axes.len() - 1].values.len() as u32;
        if self.whole_rows && row <= 32 { 64 / row * row } else { 64 }
    }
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
    relations: Vec<FluentRelation>,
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
        let mut relations: Vec<FluentRelation> = Vec::new();
        let mut by_shape = IdMap::default();
        for (fluent, &term) in propositions.fluents.entries() {
            if phase_fluents.contains(&fluent) {
                continue;
            }
            let index = *by_shape.entry(shape(terms, term)).or_insert(relations.len());
            if index == relations.len() {
                relations.push(FluentRelation::default());
            }
            relations[index].fluents.push(fluent);
            relations[index].constants.push(constants(terms, term));
        }
        for relation in &mut relations {
            let axis = |at: usize| Axis::new(relation.constants.iter().map(|it| it[at]).collect(), symbols);
            relation.axes = (0..relation.constants[0].len()).map(axis).collect();
        }
        let moves = propositions.moves.terms.iter().map(|&term| constants(terms, term)).collect();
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
        grids.dyn_sort_by_key(|&(order, _)| order);
        let mut layouts: Vec<Proposal> = Vec::new();
        for (_, grid) in grids.into_iter().take(count) {
            let variants = [
                grid.clone(),
                Grid { whole_rows: true, ..grid.clone() },
                Grid { shares_words: true, ..grid },
            ];
            for variant in variants {
                let new = self.layout(Some(&variant));
                if layouts.iter().all(|old| old.layout != new.layout) {
                    layouts.push(new);
                }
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
        placer.share_word(&in_order(&self.phase_fluents));
        for (index, relation) in self.relations.iter().enumerate() {
            if let Some(grid) = grid
                && let Some(planes) = self.planes_on(grid, index)
            {
                for plane in &planes {
                    if grid.shares_words { placer.share_word(plane) } else { placer.start_word(plane) }
                }
            } else {
                let planes = grid.and_then(|_| relation.own_planes());
                for plane in planes.unwrap_or_else(|| vec![in_order(&relation.fluents)]) {
                    placer.share_word(&plane);
                }
            }
        }
        let move_cells = self.moves.iter().map(|constants| self.move_cell(grid?, constants)).collect();
        Proposal { layout: Layout::new(placer.bits), move_cells }
    }

    fn axes(&self, grid: &Grid) -> &[Axis] {
        &self.relations[grid.relation].axes[grid.axes.clone()]
    }

    /// The planes of the relation with this index, if it lies on the grid.
    fn planes_on(&self, grid: &Grid, index: usize) -> Option<Vec<Plane>> {
        let relation = &self.relations[index];
        let start = if index == grid.relation { grid.axes.start } else { relation.find(self.axes(grid))? };
        relation.planes(start, self.axes(grid), grid.word_bits(self.axes(grid)))
    }

    /// The cell of a move with these constants, if it names exactly one.
    fn move_cell(&self, grid: &Grid, constants: &[SymbolId]) -> Option<u32> {
        let axes = self.axes(grid);
        let mut cells = constants.windows(axes.len()).filter_map(|it| cell(axes, it, grid.word_bits(axes)));
        let first = cells.next()?;
        cells.next().is_none().then_some(first)
    }
}

/// A term's symbols from left to right, each with its arity. There are none if the term is too long.
fn functors(terms: &Terms, term: TermId) -> impl Iterator<Item = (SymbolId, usize)> {
    let length = if terms.size(term) <= MAX_SYMBOLS { usize::MAX } else { 0 };
    terms.preorder(term).take(length).filter_map(|part| terms.functor(part))
}

/// What is left of a term without its constants: each functor, and `None` in place of a constant.
fn shape(terms: &Terms, term: TermId) -> Vec<Option<(SymbolId, usize)>> {
    functors(terms, term).map(|(symbol, arity)| (arity > 0).then_some((symbol, arity))).collect()
}

fn constants(terms: &Terms, term: TermId) -> Vec<SymbolId> {
    functors(terms, term).filter(|&(_, arity)| arity == 0).map(|(symbol, _)| symbol).collect()
}

/// The bit within a plane of the cell with these coordinates, if they lie on the axes.
fn cell(axes: &[Axis], coordinates: &[SymbolId], word_bits: u32) -> Option<u32> {
    let mut cell = 0;
    for (axis, coordinate) in axes.iter().zip(coordinates) {
        let position = axis.values.iter().position(|value| value == coordinate)?;
        cell = cell * axis.values.len() as u32 + position as u32;
    }
    Some(cell / word_bits * 64 + cell % word_bits)
}

/// Fluents, each with its bit counted from the plane's first.
type Plane = Vec<(FluentId, u32)>;

fn size(plane: &Plane) -> u32 {
    plane.iter().map(|&(_, bit)| bit + 1).max().unwrap_or(0)
}

fn in_order(fluents: &[FluentId]) -> Plane {
    fluents.iter().copied().zip(0..).collect()
}

impl FluentRelation {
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

    /// Its planes on its own likeliest coordinates.
    fn own_planes(&self) -> Option<Vec<Plane>> {
        let run = self.runs().into_iter().next()?;
        self.planes(run.start, &self.axes[run], 64)
    }

    /// The planes when the arguments from `start` on are coordinates on these axes; `None` if they would be too empty.
    fn planes(&self, start: usize, axes: &[Axis], word_bits: u32) -> Option<Vec<Plane>> {
        let mut planes: Vec<Plane> = Vec::new();
        let mut by_rest = IdMap::default();
        for (&fluent, constants) in self.fluents.iter().zip(&self.constants) {
            let rest = [&constants[..start], &constants[start + axes.len()..]].concat();
            let plane = *by_rest.entry(rest).or_insert(planes.len());
            planes.resize_with(planes.len().max(plane + 1), Plane::new);
            let bit = cell(axes, &constants[start..], word_bits)?;
            planes[plane].push((fluent, bit));
        }
        let cells: usize = axes.iter().map(|axis| axis.values.len()).product();
        Some(planes).filter(|planes| planes.len() * cells <= 8 * self.fluents.len() + 256)
    }
}

impl Axis {
    fn new(mut values: Vec<SymbolId>, symbols: &Symbols) -> Self {
        values.sort_unstable();
        values.dedup();
        let natural = |&value: &SymbolId| split_number(symbols.spelling(value).to_lowercase());
        let ordinals =
            values.iter().map(natural).filter(|(name, number)| number.is_some() || name.len() == 1).count();
        values.dyn_sort_by_cached_key(natural);
        Self { is_ordinal: values.len() > 2 && 4 * ordinals >= 3 * values.len(), values }
    }
}

/// A name without the number at its end, and that number. As a key, it sorts `c2` before `c10`.
fn split_number(name: String) -> (String, Option<i64>) {
    let stem = if name.starts_with('-') { "" } else { name.trim_end_matches(|c: char| c.is_ascii_digit()) };
    match name[stem.len()..].parse() {
        Ok(number) => (stem.to_owned(), Some(number)),
        Err(_) => (name, None),
    }
}

/// Gives planes their places in the state, one after another.
struct Placer {
    bits: IdVec<FluentId, u32>,
    words: u32,
    /// The free bits of the word that small planes share.
    shared: Range<u32>,
}

impl Placer {
    fn start_word(&mut self, plane: &Plane) {
        self.put(plane, self.words * 64);
        self.words += size(plane).div_ceil(64);
    }

    /// Puts a plane of at most half a word beside others, and any other at the start of a word.
    fn share_word(&mut self, plane: &Plane) {
        let size = size(plane);
        if size > 32 {
            return self.start_word(plane);
        }
        if (self.shared.len() as u32) < size {
            self.shared = self.words * 64..(self.words + 1) * 64;
            self.words += 1;
        }
        self.put(plane, self.shared.start);
        self.shared.start += size;
    }

    fn put(&mut self, plane: &Plane, start: u32) {
        for &(fluent, bit) in plane {
            self.bits[fluent] = start + bit;
        }
    }
}
