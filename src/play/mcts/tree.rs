//! The search tree, in flat arrays.
//!
//! A node has an arm for each legal move of each role, and a child for each joint move that has been tried. The
//! root is the first node, and a child always comes after its parent.

use std::ops::Range;

use smallvec::SmallVec;

use super::outcome::{Outcome, Outcomes, ProofStatus, Values};
use crate::base::hash::IdMap;
use crate::game::{Game, Move, Role, State};

/// A parent, and a joint move as a number whose digits are the roles' arms.
pub(super) type Edge = (NodeId, u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct NodeId(u32);

pub(super) const ROOT: NodeId = NodeId(0);

#[derive(Debug)]
pub(super) struct Tree {
    pub(super) nodes: Vec<Node>,
    pub(super) arms: Vec<Arm>,
    pub(super) children: IdMap<Edge, NodeId>,
    pub(super) outcomes: Outcomes,
    /// The lowest and the highest value seen for each role.
    pub(super) ranges: Vec<(f64, f64)>,
    /// The role that the search is for.
    pub(super) own: usize,
    pub(super) chance: Option<usize>,
    bytes: u64,
    max_bytes: u64,
}

#[derive(Debug)]
pub(super) struct Node {
    pub(super) state: State,
    edge: Edge,
    first_arm: usize,
    /// Where each role's arms end, counted from the first.
    ends: SmallVec<[u32; 4]>,
    /// `None` if they are too many to number; the node then gets no children.
    pub(super) joint_moves: Option<u64>,
    /// The role that decides here alone, unless that is chance.
    pub(super) mover: Option<usize>,
    pub(super) visits: u64,
    /// The best that the mover is sure to get.
    pub(super) lower_bound: Option<Outcome>,
    pub(super) proof: Option<Outcome>,
}

/// All that the rules say of a new node.
#[derive(Debug)]
pub(super) struct Expansion {
    pub(super) state: State,
    /// The legal moves of each role in turn, and where each role's end.
    pub(super) moves: Vec<Move>,
    pub(super) ends: SmallVec<[u32; 4]>,
    /// Set if the match ends here.
    pub(super) goals: Option<Values>,
}

/// One role's move in one node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arm {
    pub(super) mv: Move,
    /// Includes the descents that are still under way, which count as losses and so keep threads apart.
    pub(super) visits: u64,
    pub(super) total: f64,
    pub(super) status: ProofStatus,
}

impl Arm {
    pub(super) fn mean(&self) -> Option<f64> {
        (self.visits > 0).then(|| self.total / self.visits as f64)
    }
}

impl Node {
    /// The indices of a role's arms.
    pub(super) fn arms(&self, role: usize) -> Range<usize> {
        let start = role.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.first_arm + start as usize..self.first_arm + self.ends[role] as usize
    }

    fn arm_count(&self) -> usize {
        self.ends.last().map_or(0, |&end| end as usize)
    }

    fn bytes(&self) -> u64 {
        // A hash table may be less than half full, and holds its old self too while it grows.
        let entry = 4 * size_of::<(Edge, NodeId)>();
        let ends = if self.ends.spilled() { self.ends.capacity() * size_of::<u32>() } else { 0 };
        (size_of::<Self>() + entry + ends + self.state.heap_bytes() + self.arm_count() * size_of::<Arm>())
            as u64
    }
}

impl Tree {
    pub(super) fn new(game: &Game, own: Role, root: Expansion, max_bytes: u64) -> Self {
        let mut tree = Self {
            nodes: Vec::new(),
            arms: Vec::new(),
            children: IdMap::default(),
            outcomes: Outcomes::default(),
            ranges: vec![(f64::INFINITY, f64::NEG_INFINITY); game.roles().len()],
            own: own.index(),
            chance: game.random_role().map(Role::index),
            bytes: 0,
            max_bytes,
        };
        tree.push((ROOT, 0), root);
        tree
    }

    pub(super) fn roles(&self) -> Range<usize> {
        0..self.ranges.len()
    }

    pub(super) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0 as usize]
    }

    pub(super) fn node_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.0 as usize]
    }

    /// Adds a child, unless it is there already or there is no room.
    pub(super) fn add(&mut self, edge: Edge, child: Expansion) -> Option<NodeId> {
        let full = self.bytes >= self.max_bytes || self.nodes.len() >= u32::MAX as usize;
        if full || self.node(edge.0).joint_moves.is_none() || self.children.contains_key(&edge) {
            return None;
        }
        let id = self.push(edge, child);
        self.children.insert(edge, id);
        Some(id)
    }

    fn push(&mut self, edge: Edge, Expansion { state, moves, ends, goals }: Expansion) -> NodeId {
        let proof = goals.map(|goals| self.outcomes.intern(&goals));
        let first_arm = self.arms.len();
        let mut node = Node {
            state,
            edge,
            first_arm,
            ends,
            joint_moves: None,
            mover: None,
            visits: 0,
            lower_bound: None,
            proof,
        };
        let counts: SmallVec<[u64; 4]> = self.roles().map(|role| node.arms(role).len() as u64).collect();
        node.joint_moves = counts.iter().try_fold(1_u64, |product, &count| product.checked_mul(count));
        node.mover =
            self.roles().find(|&role| Some(counts[role]) == node.joint_moves && Some(role) != self.chance);
        let fresh = |mv| Arm { mv, visits: 0, total: 0.0, status: ProofStatus::Unknown };
        self.arms.extend(moves.into_iter().map(fresh));
        self.bytes += node.bytes();
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// The subtree of the most visited node with this state, if there is one. It is moved down in place.
    pub(super) fn rooted_at(mut self, state: &State) -> Option<Self> {
        let matching = self.nodes.iter().enumerate().filter(|(_, node)| node.state == *state);
        let (root, _) = matching.max_by_key(|(_, node)| node.visits)?;
        let mut new_ids: Vec<Option<NodeId>> = Vec::with_capacity(self.nodes.len());
        let (mut kept, mut arms) = (0, 0);
        self.children.clear();
        self.bytes = 0;
        self.nodes.retain_mut(|node| {
            let parent = new_ids.get(node.edge.0.0 as usize).copied().flatten();
            let keep = parent.is_some() || new_ids.len() == root;
            new_ids.push(keep.then_some(NodeId(kept)));
            if keep {
                node.edge.0 = parent.unwrap_or(ROOT);
                self.children.extend(parent.map(|_| (node.edge, NodeId(kept))));
                self.arms.copy_within(node.first_arm..node.first_arm + node.arm_count(), arms);
                node.first_arm = arms;
                arms += node.arm_count();
                kept += 1;
                self.bytes += node.bytes();
            }
            keep
        });
        self.arms.truncate(arms);
        Some(self)
    }
}
