//! Which successor to search first. It changes no value, but often the time by orders of magnitude.
//!
//! Where the subtrees at a depth have been large, random playouts on the lanes rate each successor. Elsewhere the history
//! heuristic does: a move gains when it refutes a state that others failed to.

use super::node::Node;
use crate::base::error::Result;
use crate::base::index::Id;
use crate::base::random::mix;
use crate::game::{Batch, Game, Move, Playouts, Role, State};
use crate::propnet::MAX_LANES;

const HISTORY_SIZE: usize = 1 << 16;

/// Playouts may cost about this share of the subtree that they order.
const PLAYOUT_SHARE: f64 = 0.1;
const MAX_PLAYOUTS: f64 = 4096.0;

/// Down to this depth, the first subtree is taken to be large.
const SHALLOW: usize = 64;

#[derive(Clone, Copy, Debug)]
struct Level {
    /// Running means of the steps in a subtree, and in a playout.
    subtree: f64,
    playout: f64,
}

#[derive(Debug)]
pub(super) struct MoveOrder {
    role: Role,
    history: Vec<i64>,
    /// With how many steps the lanes take in the time of one. `None` if the order must not depend on the engine.
    lanes: Option<(Batch, f64)>,
    levels: Vec<Level>,
    scores: Vec<i64>,
    states: Vec<State>,
}

impl MoveOrder {
    pub(super) fn new(game: &Game, role: Role, may_use_lanes: bool) -> Self {
        let gain =
            game.propnet().filter(|_| may_use_lanes).map(|propnet| propnet.gain_of_lanes(MAX_LANES as u64));
        let lanes = gain.filter(|&gain| gain > 1.0).and_then(|gain| Some((game.batch(0).ok()?, gain)));
        let history = vec![0; if lanes.is_some() { HISTORY_SIZE } else { 0 }];
        let levels = vec![Level { subtree: 1e4, playout: 30.0 }; SHALLOW];
        Self { role, history, lanes, levels, scores: Vec::new(), states: Vec::new() }
    }

    /// A move's place in the history. On a circuit, a move is known by the fluents that it changes: the same drop in
    /// connect four is good at one height and bad at another.
    #[inline]
    pub(super) fn place(&mut self, before: &State, after: &State, chosen: Move, is_own: bool) -> usize {
        if self.lanes.is_some() {
            let changes = before.words().iter().zip(after.words());
            let hash = changes.fold(0, |hash: u64, (old, new)| hash.rotate_left(23).wrapping_add(old ^ new));
            return mix(hash) as usize % HISTORY_SIZE;
        }
        let place = 2 * chosen.term.index() + usize::from(is_own);
        self.history.resize(self.history.len().max(place + 1), 0);
        place
    }

    /// Sorts the order of a node in which one side chooses.
    #[inline]
    pub(super) fn sort(&mut self, node: &mut Node, depth: usize, is_maximising: bool) -> Result<()> {
        self.scores.clear();
        self.scores.extend(node.order.iter().map(|&child| self.history[node.children[child].history]));
        if let (Some((_, gain)), Some(level)) = (&self.lanes, self.levels.get(depth)) {
            let affordable = PLAYOUT_SHARE * level.subtree * gain / level.playout;
            if affordable >= MAX_LANES as f64 {
                let each = (affordable / node.order.len() as f64).clamp(1.0, MAX_PLAYOUTS);
                self.rate_by_playouts(node, depth, each as u64, is_maximising)?;
            }
        }
        // Insertion sort is stable, and the fastest for so few.
        for sorted in 1..node.order.len() {
            for at in (1..=sorted).rev() {
                if self.scores[at] <= self.scores[at - 1] {
                    break;
                }
                self.scores.swap(at, at - 1);
                node.order.swap(at, at - 1);
            }
        }
        Ok(())
    }

    #[cold]
    fn rate_by_playouts(&mut self, node: &Node, depth: usize, each: u64, is_maximising: bool) -> Result<()> {
        let Some((batch, _)) = &mut self.lanes else { return Ok(()) };
        self.states.clear();
        self.states.extend(node.order.iter().map(|&child| node.children[child].state.clone()));
        if batch.set_states(&self.states).is_err() {
            return Ok(());
        }
        let (mut steps, sign) = (0, if is_maximising { 1 } else { -1 });
        self.scores.fill(0);
        batch.playouts(Playouts::new(each, node.steps_on_entry), |entry, playout| {
            self.scores[entry] += sign * i64::from(playout.goals()[self.role.index()].unwrap_or(0));
            steps += u64::from(playout.steps());
        })?;
        self.levels[depth].playout = 1.0 + steps as f64 / (each as f64 * node.order.len() as f64);
        Ok(())
    }

    /// Learns from a node whose search took this many steps. `is_cut_off` is whether its last child ended the search.
    #[inline]
    pub(super) fn learn(&mut self, node: &Node, depth: usize, steps: u64, is_cut_off: bool) {
        let Some((&last, failed)) = node.order[..node.tried].split_last() else { return };
        if let Some(level) = self.levels.get_mut(depth) {
            level.subtree += (steps as f64 - level.subtree) / 32.0;
        }
        if is_cut_off {
            self.history[node.children[last].history] += failed.len() as i64;
            failed.iter().for_each(|&child| self.history[node.children[child].history] -= 1);
        }
    }
}
