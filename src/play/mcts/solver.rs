//! The solver: exact results, passed up from terminal states.
//!
//! An arm is settled when every joint move that contains it is proved to have the same outcome. Where roles take
//! turns that is one child, and this is the usual MCTS-Solver. Where they move at once it proves only what needs
//! no mixed strategy.

use super::outcome::Outcome;
use super::tree::{NodeId, Tree};

/// The goal that no role can improve on, unless the search has seen a higher one.
const WIN: f64 = 100.0;

impl Tree {
    /// Takes in that the child under these arms, one for each role, has just been proved. Returns the node's own
    /// outcome if that proves it too.
    pub(super) fn prove(&mut self, id: NodeId, arms: &[usize], child: Outcome) -> Option<Outcome> {
        let mut proof = None;
        for (role, &arm) in arms.iter().enumerate() {
            let node = self.node(id);
            let sharing = node.joint_moves? / node.arms(role).len() as u64;
            self.arms[arm].status = self.arms[arm].status.with(child, sharing);
            if self.arms[arm].status.settled().is_some() {
                proof = proof.or(self.after_settling(id, role, child));
            }
        }
        let node = self.node_mut(id);
        if node.proof.is_some() {
            return None;
        }
        node.proof = proof;
        proof
    }

    /// The node's outcome, if it follows from one more of the role's arms being settled.
    fn after_settling(&mut self, id: NodeId, role: usize, outcome: Outcome) -> Option<Outcome> {
        let node = self.node(id);
        let decides = node.mover == Some(role);
        if decides && node.lower_bound.is_none_or(|known| self.prefers(role, outcome, known)) {
            self.node_mut(id).lower_bound = Some(outcome);
        }
        if Some(role) != self.chance && self.is_win(role, outcome) {
            return Some(outcome);
        }
        let node = self.node(id);
        let settled = self.arms[node.arms(role)].iter().map(|arm| arm.status.settled());
        let all = settled.collect::<Option<Vec<_>>>()?;
        if decides {
            node.lower_bound
        } else if Some(role) == self.chance {
            let total = |role: usize| all.iter().map(|&each| self.outcomes.values(each)[role]).sum::<f64>();
            let expected = self.roles().map(|role| total(role) / all.len() as f64).collect();
            Some(self.outcomes.intern(&expected))
        } else {
            all.iter().all(|&each| each == outcome).then_some(outcome)
        }
    }

    pub(super) fn is_win(&self, role: usize, outcome: Outcome) -> bool {
        self.outcomes.values(outcome)[role] >= WIN.max(self.ranges[role].1)
    }

    /// Where another role has nothing to choose between two outcomes, expect the one that is worse for us.
    fn prefers(&self, role: usize, new: Outcome, old: Outcome) -> bool {
        let rank = |outcome| (self.outcomes.values(outcome)[role], -self.outcomes.values(outcome)[self.own]);
        rank(new) > rank(old)
    }
}
