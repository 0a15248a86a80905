//! The solver: exact results, passed up from terminal states.
//!
//! An arm is settled when every joint move that contains it is proved to have the same outcome. Where roles take
//! turns that is one child, and this is the usual MCTS-Solver. Where they move at once it proves only what needs
//! no mixed strategy.

use super::outcome::Outcome;
use super::tree::{Edge, NodeId, PathStep, StateNode, Tree};
use crate::game::{Role, State};

/// The goal that no role can improve on, unless the search has seen a higher one.
const WIN: f64 = 100.0;

impl Tree {
    /// Takes in that a step, with these arms, leads to a proved node. That may prove the step's own node too.
    ///
    /// A node that is proved takes in no more. So its settled arms lead to nodes that were proved before it, and
    /// following them cannot go round a cycle.
    pub(super) fn prove(&mut self, step: PathStep, arms: &[usize], child: Outcome) {
        let StateNode { joint_moves: Some(joint_moves), proof: None, .. } = self.nodes[step.node] else {
            return;
        };
        let Some(edge) = self.edge(step).filter(|edge| !edge.is_proved) else { return };
        self.set_edge(step, Edge { is_proved: true, ..edge });
        let mut proof = None;
        for (role, &arm) in arms.iter().enumerate() {
            let sharing = joint_moves / self.arms_of(step.node, role).len() as u64;
            self.arms[arm].status = self.arms[arm].status.with(child, sharing);
            if self.arms[arm].status.settled().is_some() {
                proof = proof.or(self.after_settling(step.node, role, child));
            }
        }
        self.nodes[step.node].proof = proof;
    }

    /// The node's outcome, if it follows from one more of the role's arms being settled.
    fn after_settling(&mut self, node: NodeId, role: usize, outcome: Outcome) -> Option<Outcome> {
        let decides = self.decider(node) == Some(role);
        if decides && self.nodes[node].lower_bound.is_none_or(|known| self.prefers(role, outcome, known)) {
            self.nodes[node].lower_bound = Some(outcome);
        }
        if Some(role) != self.chance && self.is_win(role, outcome) {
            return Some(outcome);
        }
        let arms = &self.arms[self.arms_of(node, role)];
        if arms.iter().any(|arm| arm.status.settled().is_none()) {
            return None;
        }
        let all = || arms.iter().filter_map(|arm| arm.status.settled());
        if decides {
            self.nodes[node].lower_bound
        } else if Some(role) == self.chance {
            let total = |role: usize| all().map(|each| self.outcomes.values(each)[role]).sum::<f64>();
            let expected = self.roles().map(|role| total(role) / arms.len() as f64).collect();
            Some(self.outcomes.intern(&expected))
        } else {
            all().all(|each| each == outcome).then_some(outcome)
        }
    }

    pub(super) fn has_proved_win(&self, state: &State, role: Role) -> bool {
        let proof = self.find(state).and_then(|node| self.nodes[node].proof);
        role == self.own && proof.is_some_and(|outcome| self.is_win(role.index(), outcome))
    }

    pub(super) fn is_win(&self, role: usize, outcome: Outcome) -> bool {
        self.outcomes.values(outcome)[role] >= WIN.max(self.ranges[role].high)
    }

    /// Where another role has nothing to choose between two outcomes, expect the one that is worse for us.
    fn prefers(&self, role: usize, new: Outcome, old: Outcome) -> bool {
        let rank =
            |outcome| (self.outcomes.values(outcome)[role], -self.outcomes.values(outcome)[self.own.index()]);
        rank(new) > rank(old)
    }
}
