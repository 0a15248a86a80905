//! Which way to go down the tree, what to bring back up, and which move to play.
//!
//! Each role picks its arm by UCB1 on its own goal (decoupled UCT). A role that decides alone never goes down a
//! settled arm, since there is nothing to learn there; that arm's outcome is passed up instead whenever it beats
//! the arm that was tried.

use super::leaf::{Leaf, Task};
use super::tree::{Arm, Edge, NodeId, ROOT, Tree};
use crate::base::random::Random;
use crate::game::Move;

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

/// A way from the root to the edge of the tree.
#[derive(Debug)]
pub(super) struct Path {
    nodes: Vec<NodeId>,
    /// For each of the nodes, an arm for each role.
    arms: Vec<usize>,
    last_edge: Edge,
}

impl Tree {
    /// Goes down from the root, which must not be proved, and counts the visits at once. `exploration` is UCB1's
    /// constant for goals from 0 to 1.
    pub(super) fn descend(&mut self, exploration: f64, random: &mut Random) -> (Path, Task) {
        let (mut nodes, mut arms, mut id) = (Vec::new(), Vec::new(), ROOT);
        loop {
            nodes.push(id);
            self.node_mut(id).visits += 1;
            let mut joint = 0_u64;
            for role in self.roles() {
                let range = self.node(id).arms(role);
                let choice = if range.len() == 1 { 0 } else { self.select(id, role, exploration, random) };
                joint = joint.wrapping_mul(range.len() as u64).wrapping_add(choice as u64);
                self.arms[range.start + choice].visits += 1;
                arms.push(range.start + choice);
            }
            let task = match self.children.get(&(id, joint)).map(|&child| (child, self.node(child).proof)) {
                Some((child, None)) => {
                    id = child;
                    continue;
                }
                Some((_, Some(proof))) => Task::Known(self.outcomes.values(proof).clone()),
                None => Task::Explore {
                    from: self.node(id).state.clone(),
                    joint_move: arms[arms.len() - self.roles().len()..]
                        .iter()
                        .map(|&a| self.arms[a].mv)
                        .collect(),
                    seed: random.next(),
                },
            };
            return (Path { nodes, arms, last_edge: (id, joint) }, task);
        }
    }

    fn select(&self, id: NodeId, role: usize, exploration: f64, random: &mut Random) -> usize {
        let node = self.node(id);
        let arms = &self.arms[node.arms(role)];
        // Starting anywhere breaks ties, and tries the untried in no set order.
        let first = random.below(arms.len());
        let alone = node.mover == Some(role);
        if Some(role) == self.chance {
            return first;
        }
        let (low, high) = self.ranges[role];
        let exploration_scale = exploration * (high - low).max(1.0) * log(node.visits).sqrt();
        let mut best = (f64::NEG_INFINITY, first);
        for choice in (first..arms.len()).chain(0..first) {
            let arm = &arms[choice];
            if alone && arm.status.settled().is_some() {
                continue;
            }
            let Some(mean) = arm.mean() else { return choice };
            // Roles that move at once would fall into step, and each would learn only against one reply.
            let jitter = if alone { 1.0 } else { random.below(1024) as f64 / 512.0 };
            let bound = mean + jitter * exploration_scale / (arm.visits as f64).sqrt();
            if bound > best.0 {
                best = (bound, choice);
            }
        }
        best.1
    }

    /// Adds the leaf to the tree, and its values to the arms that led to it.
    pub(super) fn backpropagate(&mut self, path: &Path, Leaf { mut values, expansion }: Leaf) {
        for (range, &value) in self.ranges.iter_mut().zip(&values) {
            *range = (range.0.min(value), range.1.max(value));
        }
        let added = expansion.and_then(|child| self.add(path.last_edge, child));
        let mut proved = added.and_then(|child| self.node(child).proof);
        for (&id, arms) in path.nodes.iter().zip(path.arms.chunks(self.roles().len())).rev() {
            for (&arm, value) in arms.iter().zip(&values) {
                self.arms[arm].total += value;
            }
            proved = proved.and_then(|child| self.prove(id, arms, child));
            let node = self.node(id);
            let better = node.lower_bound.zip(node.mover).filter(|&(lower_bound, mover)| {
                Some(self.outcomes.values(lower_bound)[mover]) > self.arms[arms[mover]].mean()
            });
            if let Some(outcome) = node.proof.or(better.map(|(lower_bound, _)| lower_bound)) {
                values.clone_from(self.outcomes.values(outcome));
            }
        }
    }

    /// Forgets a descent that will get no values.
    pub(super) fn undo_virtual_loss(&mut self, path: &Path) {
        path.nodes.iter().for_each(|&id| self.node_mut(id).visits -= 1);
        path.arms.iter().for_each(|&arm| self.arms[arm].visits -= 1);
    }

    /// The role's best move at the root, which must have one.
    pub(super) fn result(&self, role: usize) -> SearchResult {
        let arms = &self.arms[self.node(ROOT).arms(role)];
        let exact = |arm: &Arm| arm.status.settled().map(|outcome| self.outcomes.values(outcome)[role]);
        // The fewer visits a proof took, the shorter it tends to be: hurry to a win, and put off anything else.
        let wins = arms.iter().filter(|arm| arm.status.settled().is_some_and(|end| self.is_win(role, end)));
        let win = wins.min_by_key(|arm| arm.visits);
        let settled = best_by(arms, |arm| Some((exact(arm)?, arm.visits as f64)));
        let open = best_by(arms, |arm| exact(arm).is_none().then_some((arm.visits as f64, arm.total)));
        let best_open_mean = open.map(|arm| arm.mean().unwrap_or(self.ranges[role].0));
        let arm = win.or(settled.filter(|&arm| exact(arm) > best_open_mean)).or(open).unwrap_or(&arms[0]);
        SearchResult { best: arm.mv, goal: exact(arm).or(arm.mean()), proved: exact(arm).is_some() }
    }
}

fn best_by(arms: &[Arm], rank: impl Fn(&Arm) -> Option<(f64, f64)>) -> Option<&Arm> {
    let ranked = arms.iter().filter_map(|arm| Some((rank(arm)?, arm)));
    ranked.reduce(|best, other| if other.0 > best.0 { other } else { best }).map(|(_, arm)| arm)
}

/// The natural logarithm, within 0.06. The platform's own may round differently from one machine to the next.
fn log(count: u64) -> f64 {
    let whole = count.max(1).ilog2();
    (f64::from(whole) + count.max(1) as f64 / (1_u64 << whole) as f64 - 1.0) * std::f64::consts::LN_2
}
