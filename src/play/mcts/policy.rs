//! Which way to go down the tree, what to bring back up, and which move to play.
//!
//! Each role picks its arm by UCB1 on its own goal (decoupled UCT). A role that decides alone never goes down a
//! settled arm, since there is nothing to learn there; that arm's outcome is passed up instead whenever it beats
//! the arm that was tried.

use super::outcome::Outcome;
use super::tree::{Arm, Edge, NodeId, PathStep, Tree};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Move, Reasoner, State};

/// A pending visit counts as this much worse than its arm's mean, as a share of the range of goals. The virtual loss
/// spreads the many descents that are made before their playouts run.
pub(super) const VIRTUAL_LOSS: f64 = 0.1;

/// The guess at a goal before there is any evidence.
const EVEN_GOAL: f64 = 50.0;

/// A move, and what the search thinks of it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SearchResult {
    /// The move to make.
    pub best: Move,
    /// The goal to expect; `None` if the move was never tried.
    pub goal: Option<f64>,
    /// Whether that goal is certain, if every role plays its best.
    pub proved: bool,
}

/// Ways from the root to the edge of the tree, one after another.
#[derive(Debug, Default)]
pub(super) struct Paths {
    steps: Vec<PathStep>,
    /// For each step, an arm for each role.
    arms: Vec<usize>,
    /// Where each path's steps start.
    starts: Vec<usize>,
    /// Room for a joint move.
    moves: Vec<Move>,
}

impl Paths {
    pub(super) fn len(&self) -> usize {
        self.starts.len()
    }

    pub(super) fn clear(&mut self) {
        self.steps.clear();
        self.arms.clear();
        self.starts.clear();
    }

    /// Removes the last path.
    pub(super) fn pop(&mut self, roles: usize) {
        self.steps.truncate(self.starts.pop().unwrap_or(0));
        self.arms.truncate(self.steps.len() * roles);
    }
}

impl Tree {
    /// Goes down from the root, which must not be proved, and appends the path. Returns the outcome if it ends in a
    /// proved node; otherwise sets `leaf` to the state from which to play out, which becomes a node if there is room.
    ///
    /// `exploration` is UCB1's constant for goals from 0 to 1.
    pub(super) fn descend(
        &mut self,
        reasoner: &mut Reasoner,
        paths: &mut Paths,
        leaf: &mut State,
        exploration: f64,
        random: &mut Random,
    ) -> Result<Option<Outcome>> {
        let roles = self.roles().len();
        let mut node = self.root;
        self.descents += 1;
        paths.starts.push(paths.steps.len());
        loop {
            let step = self.visit(node, paths, exploration, random);
            let mut is_new = false;
            let child = match self.edge(step) {
                Some(edge) => edge.child,
                None => {
                    paths.moves.clear();
                    for &arm in &paths.arms[paths.arms.len() - roles..] {
                        paths.moves.push(self.arms[arm].mv);
                    }
                    leaf.set_words(self.words_of(node));
                    reasoner.advance(leaf, &paths.moves)?;
                    if self.nodes[node].joint_moves.is_none() || self.is_full() {
                        return Ok(None);
                    }
                    let known = self.find(leaf);
                    is_new = known.is_none();
                    let child = if let Some(known) = known { known } else { self.add(reasoner, leaf)? };
                    self.set_edge(step, Edge { child, is_proved: false });
                    child
                }
            };
            if self.nodes[child].proof.is_some() || is_new {
                return Ok(self.nodes[child].proof);
            } else if self.nodes[child].last_descent == self.descents {
                // Faulty rules let a state recur, and going round would never end.
                leaf.set_words(self.words_of(child));
                return Ok(None);
            }
            node = child;
        }
    }

    /// Picks an arm for each role, and appends that step to the last path.
    #[inline]
    fn visit(&mut self, node: NodeId, paths: &mut Paths, exploration: f64, random: &mut Random) -> PathStep {
        let roles = self.roles().len();
        self.nodes[node].visits += 1;
        self.nodes[node].last_descent = self.descents;
        let mut step = PathStep { node, joint_move: 0 };
        for role in 0..roles {
            let own = self.arms_of(node, role);
            let choice = if own.len() == 1 { 0 } else { self.select(node, role, exploration, random) };
            step.joint_move = step.joint_move.wrapping_mul(own.len() as u64).wrapping_add(choice as u64);
            let arm = own.start + choice;
            if self.arms[arm].visits == 0 {
                let above = (node != self.root).then(|| paths.arms[paths.arms.len() - roles]);
                self.arms[arm].mean = above.map_or(EVEN_GOAL, |above| self.arms[above].mean);
            }
            self.arms[arm].pending += 1;
            paths.arms.push(arm);
        }
        paths.steps.push(step);
        step
    }

    fn select(&self, node: NodeId, role: usize, exploration: f64, random: &mut Random) -> usize {
        let arms = &self.arms[self.arms_of(node, role)];
        // Starting anywhere breaks ties, and tries the untried in no set order.
        let first = random.below(arms.len());
        if Some(role) == self.chance {
            return first;
        }
        let alone = self.decider(node).is_some();
        let range = (self.ranges[role].high - self.ranges[role].low).max(1.0);
        let exploration_scale = exploration * range * log(self.nodes[node].visits).sqrt();
        let loss = VIRTUAL_LOSS * range;
        let mut best = first;
        let mut best_bound = f64::NEG_INFINITY;
        for turn in first..first + arms.len() {
            let choice = if turn < arms.len() { turn } else { turn - arms.len() };
            let arm = &arms[choice];
            let visits = arm.visits + u64::from(arm.pending);
            if visits == 0 {
                return choice;
            } else if alone && arm.status.settled().is_some() {
                continue;
            }
            let jitter = if alone { 1.0 } else { jitter(random) };
            let share = 1.0 / visits as i64 as f64;
            let bound =
                arm.mean + jitter * exploration_scale * share.sqrt() - loss * f64::from(arm.pending) * share;
            if bound > best_bound {
                best = choice;
                best_bound = bound;
            }
        }
        best
    }

    /// Adds a leaf's values, which it overwrites, to the arms of a path. `proof` is the outcome, if the path ends in
    /// a proved node.
    pub(super) fn backpropagate(
        &mut self,
        paths: &Paths,
        path: usize,
        values: &mut [f64],
        mut proof: Option<Outcome>,
    ) {
        let roles = self.roles().len();
        for (role, range) in self.ranges.iter_mut().enumerate() {
            range.low = range.low.min(values[role]);
            range.high = range.high.max(values[role]);
        }
        let end = paths.starts.get(path + 1).copied().unwrap_or(paths.steps.len());
        for position in (paths.starts[path]..end).rev() {
            let step = paths.steps[position];
            let arms = &paths.arms[position * roles..][..roles];
            for (role, &arm) in arms.iter().enumerate() {
                let arm = &mut self.arms[arm];
                arm.visits += 1;
                arm.pending -= 1;
                arm.mean += (values[role] - arm.mean) / arm.visits as i64 as f64;
            }
            if let Some(child) = proof {
                self.prove(step, arms, child);
            }
            let node = &self.nodes[step.node];
            let better = node.lower_bound.filter(|&bound| {
                self.decider(step.node)
                    .is_some_and(|role| self.outcomes.values(bound)[role] > self.arms[arms[role]].mean)
            });
            if let Some(outcome) = node.proof.or(better) {
                values.copy_from_slice(self.outcomes.values(outcome));
            }
            proof = node.proof;
        }
    }

    /// Forgets paths that will get no values.
    pub(super) fn undo_virtual_loss(&mut self, paths: &Paths) {
        for step in &paths.steps {
            self.nodes[step.node].visits -= 1;
        }
        for &arm in &paths.arms {
            self.arms[arm].pending -= 1;
        }
    }

    /// The role's best move at the root, which must have one. The seed breaks ties.
    pub(super) fn result(&self, role: usize, seed: u64) -> SearchResult {
        let arms = &self.arms[self.arms_of(self.root, role)];
        let exact = |arm: &Arm| arm.status.settled().map(|outcome| self.outcomes.values(outcome)[role]);
        let mean = |arm: &Arm| (arm.visits > 0).then_some(arm.mean);
        let win = arms.iter().find(|arm| arm.status.settled().is_some_and(|end| self.is_win(role, end)));
        // Of equal settled moves take the most visited: a proof that took longer tends to mean a later end.
        let settled = best_by(arms, &|arm| Some((exact(arm)?, arm.visits as f64)));
        let most_visited =
            best_by(arms, &|arm| exact(arm).is_none().then_some((arm.visits as f64, arm.mean)));
        // Among equal means choose at random, as the playouts did. A fixed choice could go round a cycle for ever.
        let open = most_visited.map(|best| {
            let equals: Vec<&Arm> =
                arms.iter().filter(|arm| exact(arm).is_none() && mean(arm) == mean(best)).collect();
            equals[Random::for_match(seed, 0).below(equals.len())]
        });
        let best_open_mean = open.map(|arm| mean(arm).unwrap_or(self.ranges[role].low));
        // For the same reason a tie goes to a settled move, unless there is nothing to lose.
        let sure = settled.filter(|&arm| exact(arm) >= best_open_mean && exact(arm) > Some(0.0));
        let arm = win.or(sure).or(open).or(settled).unwrap_or(&arms[0]);
        SearchResult { best: arm.mv, goal: exact(arm).or(mean(arm)), proved: exact(arm).is_some() }
    }
}

/// A factor from 0 to 2 for the bonus of exploring. Without it, roles that move at once would cycle through their arms
/// together, and each arm would meet only one reply.
#[inline]
pub(super) fn jitter(random: &mut Random) -> f64 {
    random.below(1024) as f64 / 512.0
}

/// The first of the highest rank, among those that have one.
fn best_by<'a>(arms: &'a [Arm], rank: &dyn Fn(&Arm) -> Option<(f64, f64)>) -> Option<&'a Arm> {
    let ranked = arms.iter().filter(|arm| rank(arm).is_some());
    ranked.reduce(|best, other| if rank(other) > rank(best) { other } else { best })
}

/// The natural logarithm, within 0.06. The platform's own may round differently from one machine to the next.
pub(super) fn log(count: u64) -> f64 {
    let whole = count.max(1).ilog2();
    (f64::from(whole) + count.max(1) as f64 / (1_u64 << whole) as f64 - 1.0) * std::f64::consts::LN_2
}
