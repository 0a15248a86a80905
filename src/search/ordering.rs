//! Which successor to search first. It changes no value, but often the time by orders of magnitude.
//!
//! Where the subtrees at a depth have been large, random playouts on the lanes rate each successor. Elsewhere the history
//! heuristic does: a move gains when it refutes a state that others failed to.
//!
//! The order decides which of several best moves is found. So nothing here may depend on the processor, as the layout
//! of a state's words and the real speed of the lanes do.

use std::cmp::Reverse;

use super::bounds::Question;
use super::node::{Node, Side};
use crate::base::error::Result;
use crate::base::index::Id;
use crate::base::random::{GAMMA, mix};
use crate::game::{Batch, Game, Playouts, Role, State};
use crate::propnet::MAX_LANES;

const HISTORY_SIZE: usize = 1 << 16;

/// Playouts may cost about this share of the subtree that they order.
const PLAYOUT_SHARE: f64 = 0.1;
const MAX_PLAYOUTS: f64 = 4096.0;

/// Down to this depth, the first subtree is taken to be large.
const SHALLOW: usize = 64;

/// What a search may order its moves by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ordering {
    /// Whatever its engine does well.
    ForEngine,
    /// The history alone, so that it takes the same steps on either engine.
    SameOnBothEngines,
}

/// About how many steps the lanes take in the time of one. On most public games it is from 6 to 20.
pub(crate) const NOMINAL_GAIN_OF_LANES: f64 = 12.0;

/// Whether a game's states are bits, and its playouts run on the lanes from start to end.
pub(crate) fn has_lanes(game: &Game) -> bool {
    game.propnet().and(game.catalog_of_states()).is_some_and(|catalog| !catalog.propositions.omits_goals)
}

/// Running means of the steps at one depth.
#[derive(Clone, Copy, Debug)]
struct Level {
    subtree: f64,
    playout: f64,
}

#[derive(Debug)]
struct Lanes {
    batch: Batch,
    states: Vec<State>,
}

#[derive(Clone, Copy, Debug)]
struct Rated {
    child: usize,
    score: i64,
}

#[derive(Debug)]
pub(super) struct MoveOrder {
    game: Game,
    role: Role,
    history: Vec<i64>,
    lanes: Option<Lanes>,
    levels: Vec<Level>,
    rated: Vec<Rated>,
    changes: Vec<u64>,
}

impl MoveOrder {
    pub(super) fn new(game: &Game, role: Role, ordering: Ordering) -> Self {
        let uses_lanes = ordering == Ordering::ForEngine && has_lanes(game);
        let batch = if uses_lanes { game.batch(0).ok() } else { None };
        let lanes = batch.map(|batch| Lanes { batch, states: Vec::new() });
        Self {
            game: game.clone(),
            role,
            history: vec![0; if lanes.is_some() { HISTORY_SIZE } else { 0 }],
            lanes,
            levels: vec![Level { subtree: 1e4, playout: 30.0 }; SHALLOW],
            rated: Vec::new(),
            changes: Vec::new(),
        }
    }

    /// Sorts the order of a node in which one side chooses.
    #[inline]
    pub(super) fn sort(&mut self, node: &mut Node, depth: usize) -> Result<()> {
        let Some(side) = node.branching.sole_chooser().filter(|_| node.order.len() > 1) else {
            return Ok(());
        };
        self.rated.clear();
        for &child in &node.order {
            let place = self.place(node, child, side);
            node.children[child].history = place;
            self.rated.push(Rated { child, score: self.history[place] });
        }
        if let Some(level) = self.levels.get(depth).filter(|_| self.lanes.is_some()) {
            let affordable = PLAYOUT_SHARE * level.subtree * NOMINAL_GAIN_OF_LANES / level.playout;
            if affordable >= MAX_LANES as f64 {
                let each = (affordable / node.order.len() as f64).clamp(1.0, MAX_PLAYOUTS);
                self.rate_by_playouts(node, depth, each as u64, side)?;
            }
        }
        self.rated.sort_by_key(|rated| Reverse(rated.score));
        node.order.clear();
        node.order.extend(self.rated.iter().map(|rated| rated.child));
        Ok(())
    }

    /// A move's place in the history. On a circuit, a move is known by the fluents that it changes: the same drop in
    /// connect four is good at one height and bad at another.
    #[inline]
    fn place(&mut self, node: &Node, child: usize, side: Side) -> usize {
        if let (Some(_), Some(catalog)) = (&self.lanes, self.game.catalog_of_states()) {
            let words = node.state.words().iter().zip(node.children[child].state.words());
            self.changes.clear();
            self.changes.extend(words.take(catalog.state_words()).map(|(before, after)| before ^ after));
            let changed = catalog.fluents(&self.changes);
            let hash = changed.fold(0, |hash, fluent| hash ^ mix(GAMMA + fluent.index() as u64));
            return hash as usize % HISTORY_SIZE;
        }
        let choosers = node.choices.by_role().iter().filter(|moves| moves.len() > 1);
        let chosen = choosers.map(|moves| moves[child % moves.len()]).next();
        let place = 2 * chosen.map_or(0, |chosen| chosen.term.index()) + usize::from(side == Side::Maximiser);
        self.history.resize(self.history.len().max(place + 1), 0);
        place
    }

    #[cold]
    fn rate_by_playouts(&mut self, node: &Node, depth: usize, each: u64, side: Side) -> Result<()> {
        let Some(Lanes { batch, states }) = &mut self.lanes else { return Ok(()) };
        states.clear();
        states.extend(node.order.iter().map(|&child| node.children[child].state.clone()));
        if batch.set_states(states).is_err() {
            return Ok(());
        }
        let sign = if side == Side::Maximiser { 1 } else { -1 };
        let mut steps = 0;
        self.rated.iter_mut().for_each(|rated| rated.score = 0);
        batch.playouts(Playouts::new(each, node.steps_on_entry), |entry, playout| {
            self.rated[entry].score += sign * i64::from(playout.goals()[self.role.index()].unwrap_or(0));
            steps += u64::from(playout.steps());
        })?;
        self.levels[depth].playout = 1.0 + steps as f64 / (each as f64 * node.order.len() as f64);
        Ok(())
    }

    /// Learns from a node whose search took this many steps.
    #[inline]
    pub(super) fn learn(&mut self, node: &Node, depth: usize, steps: u64, question: Question) {
        const MEMORY_OF_MEAN: f64 = 32.0;
        let Some((&last, failed)) = node.order[..node.tried].split_last() else { return };
        if let Some(level) = self.levels.get_mut(depth) {
            level.subtree += (steps as f64 - level.subtree) / MEMORY_OF_MEAN;
        }
        if !failed.is_empty() && node.is_cut_off(question) {
            self.history[node.children[last].history] += failed.len() as i64;
            for &child in failed {
                self.history[node.children[child].history] -= 1;
            }
        }
    }
}
