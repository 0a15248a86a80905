//! An archive of the ways to reach each feature, to play on from the rare ones, as in Go-Explore.
//!
//! Uniform play takes a side from 16 pieces down to 6 now and then, and never to 0. From a state with 6 it soon finds 5.

use std::rc::Rc;

use super::features::{Feature, FeatureKind};
use crate::base::hash::IdMap;
use crate::base::memory::GrowthLimit;
use crate::base::random::Random;
use crate::game::Move;

/// How often each kind of feature is picked from.
const KINDS: [FeatureKind; 8] = {
    use FeatureKind::{Count, Event, Fluent, Mobility, Pair};
    [Count, Count, Count, Mobility, Mobility, Fluent, Pair, Event]
};

/// About what a cell takes, beside its moves.
const CELL_BYTES: usize = 80;

/// The first `steps` steps of a match, whose moves are given one step after another.
#[derive(Default)]
pub(super) struct Way {
    pub(super) moves: Rc<[Move]>,
    pub(super) steps: usize,
}

struct Cell {
    way: Way,
    /// How often the feature has been seen, and how often it has been played on from since its way last got shorter.
    seen: u32,
    picked: u32,
}

/// A cell that the match in play is to fill with its first steps.
struct Claim {
    kind: FeatureKind,
    number: usize,
    steps: usize,
}

pub(super) struct Archive {
    /// By the kind of their feature.
    cells: [Vec<Cell>; 5],
    /// Each feature's position among the cells of its kind, by its key.
    numbers: IdMap<u64, usize>,
    claims: Vec<Claim>,
    bytes: usize,
    limit: GrowthLimit,
    pub(super) random: Random,
}

impl Archive {
    pub(super) fn new(random: Random, max_bytes: u64) -> Self {
        let limit = GrowthLimit::new(max_bytes);
        Self {
            cells: Default::default(),
            numbers: IdMap::default(),
            claims: Vec::new(),
            bytes: 0,
            limit,
            random,
        }
    }

    /// Notes a feature of the match in play. The match takes over the feature's cell if it got there sooner, and now
    /// and then even if not, since the known way may be a dead end.
    #[inline]
    pub(super) fn see(&mut self, feature: Feature, steps: usize) {
        let kind = feature.kind;
        let cells = &mut self.cells[kind as usize];
        let has_room = !self.limit.is_reached(self.bytes as u64);
        let Some(&number) = self.numbers.get(&feature.key()) else {
            if has_room {
                self.numbers.insert(feature.key(), cells.len());
                self.claims.push(Claim { kind, number: cells.len(), steps });
                cells.push(Cell { way: Way { moves: Rc::new([]), steps: usize::MAX }, seen: 1, picked: 0 });
                self.bytes += CELL_BYTES;
            }
            return;
        };
        let cell = &mut cells[number];
        cell.seen = cell.seen.saturating_add(1);
        if has_room && (steps < cell.way.steps || self.random.below(cell.seen as usize) == 0) {
            self.claims.push(Claim { kind, number, steps });
        }
    }

    /// Ends the match in play, which had these joint moves.
    pub(super) fn finish(&mut self, moves: &[Vec<Move>]) {
        let Some(last) = self.claims.iter().map(|claim| claim.steps.min(moves.len())).max() else { return };
        let flat: Rc<[Move]> = moves[..last].concat().into();
        self.bytes += size_of_val(&*flat);
        // The earliest step of a feature is written last.
        for Claim { kind, number, steps } in self.claims.drain(..).rev() {
            let cell = &mut self.cells[kind as usize][number];
            if Rc::strong_count(&cell.way.moves) == 1 {
                self.bytes -= size_of_val(&*cell.way.moves);
            }
            if steps < cell.way.steps {
                cell.picked /= 2;
            }
            cell.way = Way { moves: flat.clone(), steps: steps.min(last) };
        }
    }

    /// A way to the rarest of a few features.
    pub(super) fn pick(&mut self) -> Way {
        let cells = &mut self.cells[KINDS[self.random.below(KINDS.len())] as usize];
        let rivals = [2, 8, 32, 128][self.random.below(4)].min(cells.len());
        let drawn = (0..rivals).map(|_| self.random.below(cells.len()));
        let rarest = drawn.min_by_key(|&it| cells[it].seen.saturating_add(cells[it].picked));
        let Some(number) = rarest else { return Way::default() };
        let Cell { way, picked, .. } = &mut cells[number];
        *picked = picked.saturating_add(1);
        // Going back a few steps finds other ways to the same feature.
        let back = [0, 0, 0, 0, 1, 2, 4, 8][self.random.below(8)];
        let steps = if way.moves.is_empty() { 0 } else { way.steps.saturating_sub(back) };
        Way { moves: way.moves.clone(), steps }
    }
}
