//! Information-set MCTS with multiple observers (Cowling, Powley and Whitehouse), for games with hidden information.
//!
//! Each descent starts in a state drawn from the searcher's belief. Every role has a tree of its own, whose nodes are
//! its moves and percepts from here on, so no role's choice can depend on what it would not know.

use super::leaf::{Evaluator, Leaves};
use super::policy::{SearchResult, VIRTUAL_LOSS, jitter, log};
use super::search::exploration;
use crate::base::clock::Deadline;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec, id_type};
use crate::base::random::Random;
use crate::game::{Move, Reasoner, State};
use crate::play::player::Turn;
use crate::propnet::MAX_LANES;

id_type! {
    /// A role's information set. The first are the roots, by role.
    NodeId
}

id_type! {
    /// A move at a node.
    ArmId
}

/// The playouts from a leaf, at most.
const MAX_PLAYOUTS: u64 = 8;

/// What an arm or a node takes, with the slack of its hash table.
const BYTES_PER_ENTRY: u64 = 96;

#[derive(Clone, Copy, Debug, Default)]
struct Arm {
    visits: u64,
    /// Descents whose playouts have yet to run.
    pending: u32,
    /// How many visits to its node found it legal. UCB1 takes this for the node's visits.
    available: u64,
    mean: f64,
}

struct ObserverTrees<'a> {
    turn: &'a Turn,
    arms: IdVec<ArmId, Arm>,
    by_move: IdMap<(NodeId, Move), ArmId>,
    /// By the hash of the percepts.
    children: IdMap<(ArmId, u64), NodeId>,
    max_entries: usize,
    exploration: f64,
    random: Random,
    /// The arms of the round's descents, each with the position of its role's goal in [`Leaves::means`].
    paths: Vec<(ArmId, usize)>,
}

/// Searches from weighted states, until the deadline or the end of the playouts.
pub(super) fn run(
    evaluator: &mut Evaluator,
    turn: &Turn,
    belief: &[(State, f64)],
    playouts: Option<u64>,
    memory: u64,
    deadline: &Deadline,
) -> Result<SearchResult> {
    let (playouts_each, leaves_per_round) = match playouts {
        Some(count) => ((count / 8192).clamp(1, MAX_PLAYOUTS), (count / 128).clamp(1, 64) as usize),
        None if turn.game().suits_lanes(MAX_LANES as u64) => {
            (MAX_PLAYOUTS, MAX_LANES / MAX_PLAYOUTS as usize)
        }
        None => (1, 1),
    };
    let mut search = ObserverTrees {
        turn,
        arms: IdVec::default(),
        by_move: IdMap::default(),
        children: IdMap::default(),
        max_entries: (memory / BYTES_PER_ENTRY).min(i32::MAX as u64) as usize,
        exploration: 100.0 * exploration(playouts_each),
        random: Random::for_match(turn.seed(), 0),
        paths: Vec::new(),
    };
    let starts = starts(&mut evaluator.reasoner, turn, belief, deadline)?;
    let seed = search.random.next();
    let mut leaves = Leaves { playouts_each, count: leaves_per_round, ..Leaves::default() };
    evaluator.last_time = Default::default();
    let Some(&(_, total)) = starts.last() else { return Ok(search.result()) };
    while playouts.is_none_or(|all| leaves.first_playout < all) {
        leaves.states.clear();
        for leaf in 0..leaves_per_round {
            let drawn = total * (search.random.next() >> 11) as f64 / (1_u64 << 53) as f64;
            let (start, _) = starts[starts.partition_point(|&(_, sum)| sum < drawn)];
            leaves.states.push(search.descend(&mut evaluator.reasoner, start.clone(), leaf, deadline)?);
        }
        if !evaluator.evaluate(&mut leaves, seed, deadline)? {
            break;
        }
        search.back_up(&leaves.means);
        leaves.first_playout += leaves_per_round as u64 * playouts_each;
    }
    tracing::info!(playouts = leaves.first_playout, states = starts.len(), "searched");
    Ok(search.result())
}

/// The states in which all of the turn's moves are legal, each with the sum of the weights up to it.
fn starts<'a>(
    reasoner: &mut Reasoner,
    turn: &Turn,
    belief: &'a [(State, f64)],
    deadline: &Deadline,
) -> Result<Vec<(&'a State, f64)>> {
    let half = deadline.time_left() / 2;
    let mut starts = Vec::new();
    let mut total = 0.0;
    for (state, weight) in belief {
        if deadline.time().is_some() && deadline.passes_within(half) && !starts.is_empty() {
            break;
        }
        let legal = reasoner.legal_set(state, turn.role())?;
        if turn.legal_moves().iter().all(|&mv| legal.contains(mv)) {
            total += weight;
            starts.push((state, total));
        }
    }
    Ok(starts)
}

impl ObserverTrees<'_> {
    /// Plays on until the searcher is in an information set that is new, and returns the state there.
    fn descend(
        &mut self,
        reasoner: &mut Reasoner,
        mut state: State,
        leaf: usize,
        deadline: &Deadline,
    ) -> Result<State> {
        let game = self.turn.game();
        let own = self.turn.role();
        let mut nodes: Vec<NodeId> = (0..game.roles().len()).map(NodeId::new).collect();
        let mut joint_move = Vec::new();
        let mut taken = Vec::new();
        loop {
            joint_move.clear();
            taken.clear();
            for &role in game.roles() {
                let node = nodes[role.index()];
                let is_root = role == own && node.index() == own.index();
                let legal =
                    if is_root { self.turn.legal_moves() } else { reasoner.legal_moves(&state, role)? };
                if legal.is_empty() {
                    return Ok(state);
                } else if Some(role) == game.random_role() {
                    joint_move.push(legal[self.random.below(legal.len())]);
                } else {
                    let (mv, arm) = self.select(node, legal);
                    joint_move.push(mv);
                    taken.push((role, arm));
                }
            }
            let mut is_new = false;
            for &(role, arm) in &taken {
                self.arms[arm].pending += 1;
                self.paths.push((arm, leaf * game.roles().len() + role.index()));
                let key = (arm, fxhash::hash64(&reasoner.percepts(&state, &joint_move, role)?));
                let new = NodeId::new(game.roles().len() + self.children.len());
                let is_full = self.arms.len() + self.children.len() >= self.max_entries;
                match self.children.get(&key) {
                    Some(&child) => nodes[role.index()] = child,
                    None if is_full => is_new = true,
                    None => {
                        nodes[role.index()] = *self.children.entry(key).or_insert(new);
                        is_new |= role == own;
                    }
                }
            }
            reasoner.advance(&mut state, &joint_move)?;
            if is_new || deadline.has_passed() {
                return Ok(state);
            }
        }
    }

    fn select(&mut self, node: NodeId, legal: &[Move]) -> (Move, ArmId) {
        // Starting anywhere breaks ties, and tries the untried in no set order.
        let first = self.random.below(legal.len());
        let mut best = (legal[first], ArmId(0));
        let mut best_bound = f64::NEG_INFINITY;
        for &mv in legal[first..].iter().chain(&legal[..first]) {
            let id = *self.by_move.entry((node, mv)).or_insert_with(|| self.arms.push(Arm::default()));
            let arm = &mut self.arms[id];
            arm.available += 1;
            let tries = (arm.visits + u64::from(arm.pending)) as f64;
            let bonus = jitter(&mut self.random) * self.exploration * (log(arm.available) / tries).sqrt();
            let loss = 100.0 * VIRTUAL_LOSS * f64::from(arm.pending) / tries;
            let bound = if tries == 0.0 { f64::MAX } else { arm.mean + bonus - loss };
            if bound > best_bound {
                best = (mv, id);
                best_bound = bound;
            }
        }
        best
    }

    /// `means` has each role's mean goal for each leaf.
    fn back_up(&mut self, means: &[f64]) {
        for (arm, position) in self.paths.drain(..) {
            let arm = &mut self.arms[arm];
            arm.visits += 1;
            arm.pending -= 1;
            arm.mean += (means[position] - arm.mean) / arm.visits as f64;
        }
    }

    /// The most visited move, or a random one if there was no search.
    fn result(&self) -> SearchResult {
        let root = NodeId::new(self.turn.role().index());
        let with_arm = |&mv| self.by_move.get(&(root, mv)).map(|&arm| (mv, self.arms[arm]));
        let tried = self.turn.legal_moves().iter().filter_map(with_arm).filter(|(_, arm)| arm.visits > 0);
        let best = tried.max_by(|(_, a), (_, b)| a.visits.cmp(&b.visits).then(a.mean.total_cmp(&b.mean)));
        let (best, goal) = best.map_or((self.turn.random_move(), None), |(mv, arm)| (mv, Some(arm.mean)));
        SearchResult { best, goal, proved: false }
    }
}
