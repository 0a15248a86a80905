//! The search graph, in flat arrays.
//!
//! There is one node for each state, however it was reached, so transpositions share what is learnt below them. A
//! node has an *arm* for each legal move of each role, which holds that move's statistics, and an *edge* for each
//! joint move that has been tried.

use std::ops::Range;

use hashbrown::HashTable;

use super::outcome::{Outcome, Outcomes, ProofStatus, Values};
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec, id_type};
use crate::base::memory::GrowthLimit;
use crate::base::random::{GAMMA, mix};
use crate::game::{Move, Reasoner, Role, State};

id_type! {
    /// A node of the search graph.
    NodeId
}

#[derive(Debug)]
pub(super) struct Tree {
    pub(super) root: NodeId,
    pub(super) nodes: IdVec<NodeId, StateNode>,
    pub(super) arms: Vec<Arm>,
    /// For each node, where each role's arms start; then where the last node's end.
    arm_starts: Vec<usize>,
    /// The nodes' states, one after another.
    words: Vec<u64>,
    /// The transposition table: each node, with the hash of its state.
    table: HashTable<(u32, NodeId)>,
    /// The edges of the nodes where several roles have a choice. Those of other nodes are in their arms.
    joint_edges: IdMap<(NodeId, u64), Edge>,
    pub(super) outcomes: Outcomes,
    /// By role.
    pub(super) ranges: Vec<GoalRange>,
    /// The role that the search is for.
    pub(super) own: Role,
    pub(super) chance: Option<usize>,
    /// The number of descents so far.
    pub(super) descents: u64,
    limit: GrowthLimit,
}

/// The lowest and the highest value that a role has been seen to get.
#[derive(Clone, Copy, Debug)]
pub(super) struct GoalRange {
    pub(super) low: f64,
    pub(super) high: f64,
}

#[derive(Debug)]
pub(super) struct StateNode {
    words: Range<usize>,
    /// `None` if they are too many to number; the node then gets no edges.
    pub(super) joint_moves: Option<u64>,
    /// The role that alone has a choice here, which may be chance; or the first role, if none has.
    pub(super) mover: Option<u32>,
    /// Includes the descents whose playouts are still under way.
    pub(super) visits: u64,
    /// The number of the last descent through here, which shows a cycle.
    pub(super) last_descent: u64,
    /// The best that the mover is sure to get.
    pub(super) lower_bound: Option<Outcome>,
    pub(super) proof: Option<Outcome>,
}

/// One role's move in one node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arm {
    pub(super) mv: Move,
    /// The mean of the role's goal over the visits. Before the first has ended, it is a guess.
    pub(super) mean: f64,
    pub(super) visits: u64,
    /// The visits whose playouts are still under way. They are not among `visits`.
    pub(super) pending: u32,
    pub(super) status: ProofStatus,
    edge: Option<Edge>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) child: NodeId,
    /// Whether the parent has taken in the child's proof. A child may be proved through another parent first.
    pub(super) is_proved: bool,
}

/// A joint move in a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct PathStep {
    pub(super) node: NodeId,
    /// A number whose digits are the positions of the roles' arms.
    pub(super) joint_move: u64,
}

impl Tree {
    pub(super) fn new(reasoner: &mut Reasoner, own: Role, root: &State, max_bytes: u64) -> Result<Self> {
        let game = reasoner.game();
        let mut tree = Self {
            root: NodeId(0),
            nodes: IdVec::default(),
            arms: Vec::new(),
            arm_starts: vec![0],
            words: Vec::new(),
            table: HashTable::new(),
            joint_edges: IdMap::default(),
            outcomes: Outcomes::default(),
            ranges: vec![GoalRange { low: f64::INFINITY, high: f64::NEG_INFINITY }; game.roles().len()],
            own,
            chance: game.random_role().map(Role::index),
            descents: 0,
            limit: GrowthLimit::new(max_bytes),
        };
        tree.add(reasoner, root)?;
        Ok(tree)
    }

    #[inline]
    pub(super) fn roles(&self) -> Range<usize> {
        0..self.ranges.len()
    }

    /// The indices of a role's arms in a node.
    #[inline]
    pub(super) fn arms_of(&self, node: NodeId, role: usize) -> Range<usize> {
        let at = node.index() * self.ranges.len() + role;
        self.arm_starts[at]..self.arm_starts[at + 1]
    }

    /// The role that decides alone in a node, unless that is chance.
    #[inline]
    pub(super) fn decider(&self, node: NodeId) -> Option<usize> {
        self.nodes[node].mover.map(|role| role as usize).filter(|&role| Some(role) != self.chance)
    }

    #[inline]
    pub(super) fn words_of(&self, node: NodeId) -> &[u64] {
        &self.words[self.nodes[node].words.clone()]
    }

    /// The arm that holds a step's edge, in a node with one mover. The other roles' digits are then all zero.
    #[inline]
    fn arm_with_edge(&self, step: PathStep) -> Option<usize> {
        let mover = self.nodes[step.node].mover?;
        Some(self.arms_of(step.node, mover as usize).start + step.joint_move as usize)
    }

    #[inline]
    pub(super) fn edge(&self, step: PathStep) -> Option<Edge> {
        match self.arm_with_edge(step) {
            Some(arm) => self.arms[arm].edge,
            None => self.joint_edges.get(&(step.node, step.joint_move)).copied(),
        }
    }

    pub(super) fn set_edge(&mut self, step: PathStep, edge: Edge) {
        match self.arm_with_edge(step) {
            Some(arm) => self.arms[arm].edge = Some(edge),
            None => _ = self.joint_edges.insert((step.node, step.joint_move), edge),
        }
    }

    /// The node of a state.
    pub(super) fn find(&self, state: &State) -> Option<NodeId> {
        let hash = hash(state.words());
        let is_same = |&(other, node): &(u32, NodeId)| other == hash && self.words_of(node) == state.words();
        self.table.find(spread(hash), is_same).map(|&(_, node)| node)
    }

    pub(super) fn is_full(&mut self) -> bool {
        // A hash table may be less than half full, and holds its old self too while it grows.
        let tables = self.nodes.len() * size_of::<(u32, NodeId)>()
            + self.joint_edges.len() * size_of::<((NodeId, u64), Edge)>();
        let arrays = size_of_val(&*self.nodes)
            + size_of_val(&*self.arms)
            + size_of_val(&*self.arm_starts)
            + size_of_val(&*self.words);
        self.limit.is_reached((arrays + 4 * tables) as u64) || self.nodes.len() >= u32::MAX as usize
    }

    /// Adds the node of a state that has none. Where faulty rules give no goal, or a match cannot go on, the goal
    /// counts as 0. After an error the tree must be dropped.
    pub(super) fn add(&mut self, reasoner: &mut Reasoner, state: &State) -> Result<NodeId> {
        let id = NodeId::new(self.nodes.len());
        let mut joint_moves = Some(1_u64);
        for role in self.roles() {
            let legal = reasoner.legal_moves(state, reasoner.game().roles()[role])?;
            for &mv in legal {
                let status = ProofStatus::Unknown;
                self.arms.push(Arm { mv, mean: 0.0, visits: 0, pending: 0, status, edge: None });
            }
            self.arm_starts.push(self.arms.len());
            joint_moves = joint_moves.and_then(|product| product.checked_mul(legal.len() as u64));
        }
        let mut proof = None;
        if self.roles().any(|role| self.arms_of(id, role).is_empty()) {
            let mut goals = Values::from_elem(0.0, self.roles().len());
            if reasoner.is_terminal(state)? {
                add_goals(&mut goals, reasoner.goals(state)?);
            }
            proof = Some(self.outcomes.intern(&goals));
        }
        let moves_alone = |role: &usize| Some(self.arms_of(id, *role).len() as u64) == joint_moves;
        // If no role has a choice, any but chance serves as the mover.
        let mover = self.roles().filter(moves_alone).min_by_key(|&role| Some(role) == self.chance);
        self.nodes.push(StateNode {
            words: self.words.len()..self.words.len() + state.words().len(),
            joint_moves,
            mover: mover.map(|role| role as u32),
            visits: 0,
            last_descent: 0,
            lower_bound: None,
            proof,
        });
        self.words.extend_from_slice(state.words());
        self.enter(id);
        Ok(id)
    }

    fn enter(&mut self, node: NodeId) {
        let hash = hash(self.words_of(node));
        self.table.insert_unique(spread(hash), (hash, node), |&(hash, _)| spread(hash));
    }

    fn all_arms_of(&self, node: NodeId) -> Range<usize> {
        self.arms_of(node, 0).start..self.arms_of(node, self.roles().len() - 1).end
    }

    /// The part that can be reached from this state, if it has a node.
    pub(super) fn rooted_at(mut self, state: &State) -> Option<Self> {
        let root = self.find(state).filter(|_| state.game == self.own.game)?;
        if root == self.root {
            return Some(self);
        }
        let new_ids = self.number_reachable(root);
        self.keep_only(&new_ids);
        self.root = new_ids[root]?;
        Some(self)
    }

    /// Moves the nodes that have new ids down in place, and drops the others.
    fn keep_only(&mut self, new_ids: &IdVec<NodeId, Option<NodeId>>) {
        let renumber = |edge: Edge| Some(Edge { child: new_ids[edge.child]?, ..edge });
        for ((parent, joint_move), edge) in std::mem::take(&mut self.joint_edges) {
            if let (Some(parent), Some(edge)) = (new_ids[parent], renumber(edge)) {
                self.joint_edges.insert((parent, joint_move), edge);
            }
        }
        let roles = self.roles().len();
        // How many nodes, arms and words have been kept so far.
        let [mut kept, mut arms, mut words] = [0; 3];
        for (old, _) in new_ids.entries().filter(|(_, new)| new.is_some()) {
            let own_arms = self.all_arms_of(old);
            let own_words = self.nodes[old].words.clone();
            for role in 0..roles {
                let start = self.arm_starts[old.index() * roles + role];
                self.arm_starts[kept * roles + role] = start - own_arms.start + arms;
            }
            for arm in own_arms {
                self.arms[arms] = Arm { edge: self.arms[arm].edge.and_then(renumber), ..self.arms[arm] };
                arms += 1;
            }
            self.words.copy_within(own_words.clone(), words);
            self.nodes[NodeId::new(kept)] =
                StateNode { words: words..words + own_words.len(), ..self.nodes[old] };
            words += own_words.len();
            kept += 1;
        }
        self.nodes.truncate(kept);
        self.arm_starts.truncate(kept * roles);
        self.arm_starts.push(arms);
        self.arms.truncate(arms);
        self.words.truncate(words);
        self.table.clear();
        for node in self.nodes.ids() {
            self.enter(node);
        }
    }

    /// Numbers the nodes that can be reached from `root`, keeping their order.
    fn number_reachable(&self, root: NodeId) -> IdVec<NodeId, Option<NodeId>> {
        let mut joint =
            Vec::from_iter(self.joint_edges.iter().map(|(&(parent, _), edge)| (parent, edge.child)));
        joint.sort_unstable();
        let mut new_ids = IdVec::<NodeId, _>::from(vec![None; self.nodes.len()]);
        let mut stack = vec![root];
        while let Some(node) = stack.pop() {
            if new_ids[node].replace(node).is_none() {
                let edges = self.arms[self.all_arms_of(node)].iter().filter_map(|arm| arm.edge);
                stack.extend(edges.map(|edge| edge.child));
                let first = joint.partition_point(|&(parent, _)| parent < node);
                let own = joint[first..].iter().take_while(|&&(parent, _)| parent == node);
                stack.extend(own.map(|&(_, child)| child));
            }
        }
        for (index, id) in new_ids.iter_mut().flatten().enumerate() {
            *id = NodeId::new(index);
        }
        new_ids
    }
}

/// Sums of integers are exact, so the order in which playouts end does not matter.
#[inline]
pub(super) fn add_goals(totals: &mut [f64], goals: &[Option<i32>]) {
    for (role, goal) in goals.iter().enumerate() {
        totals[role] += f64::from(goal.unwrap_or(0));
    }
}

fn hash(words: &[u64]) -> u32 {
    let mut hash = GAMMA;
    for word in words {
        hash = mix(hash ^ word);
    }
    hash as u32
}

/// The table reads both ends of a 64-bit hash.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
