//! A circuit as the packer sees it under one layout: where each leaf lies, and which leaves are near each gate.
//!
//! A *position* is a bit of the state, or of a word of loop variables after it. A gate's *sketch* is its few nearest
//! leaves. Two gates whose sketches differ by a constant offset are likely to be one rule at two cells of a board.

use super::move_table::MoveRoles;
use crate::base::hash::IdMap;
use crate::base::index::IdVec;
use crate::circuit::strata::strata;
use crate::circuit::{Circuit, Node, NodeId, Wire};
use crate::propnet::layout::Layout;

const SKETCH_SIZE: usize = 12;

/// A leaf that a gate depends on. They sort by distance first.
///
/// ```text
///  31      26 25                 1    0
/// | distance |      position      | negated |
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Leaf(u32);

impl Leaf {
    const MAX_DISTANCE: u32 = 63;
    /// Stands for anything that depends on one role's move alone.
    const MOVE: u32 = (1 << 25) - 1;

    /// `None` for a set of moves.
    pub(super) fn position(self) -> Option<u32> {
        Some(self.0 >> 1 & Self::MOVE).filter(|&position| position != Self::MOVE)
    }

    pub(super) fn distance(self) -> u32 {
        self.0 >> 26
    }

    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// The same leaf, as a gate sees it through one of its inputs.
    fn through(self, input: Wire, distance: u32) -> Self {
        let distance = (self.distance() + distance).min(Self::MAX_DISTANCE);
        Self(distance << 26 | (self.0 & ((1 << 26) - 1)) ^ u32::from(input.is_inverted()))
    }
}

/// The loop nodes that share one word.
pub(super) struct VariableWord {
    pub(super) stratum: u32,
    /// Each with its bit.
    pub(super) nodes: Vec<(u8, NodeId)>,
}

pub(super) struct Sketches {
    /// For fluents and loop nodes.
    positions: IdVec<NodeId, Option<u32>>,
    /// They follow the state's words, by stratum.
    pub(super) variable_words: Vec<VariableWord>,
    /// Where each node's part of `leaves` ends.
    ends: IdVec<NodeId, u32>,
    leaves: Vec<Leaf>,
    /// The longest path from each node to a leaf.
    pub(super) heights: IdVec<NodeId, u32>,
}

impl Sketches {
    pub(super) fn new(circuit: &Circuit, roles: &MoveRoles, layout: &Layout) -> Self {
        let position =
            |node: &Node| if let Node::Fluent(fluent) = *node { Some(layout.bit(fluent)) } else { None };
        let mut sketches = Self {
            positions: circuit.nodes.iter().map(position).collect(),
            variable_words: Vec::new(),
            ends: IdVec::default(),
            leaves: Vec::new(),
            heights: IdVec::default(),
        };
        let uses = circuit.uses(circuit.outputs.roots());
        sketches.draw(circuit, roles, &uses);
        if !circuit.outputs.loops.is_empty() {
            sketches.place_variables(circuit, &uses, layout.words());
            sketches.draw(circuit, roles, &uses);
        }
        sketches
    }

    pub(super) fn position(&self, node: NodeId) -> Option<u32> {
        self.positions[node]
    }

    /// Nearest first.
    pub(super) fn of(&self, node: NodeId) -> &[Leaf] {
        let start = node.0.checked_sub(1).map_or(0, |before| self.ends[NodeId(before)]);
        &self.leaves[start as usize..self.ends[node] as usize]
    }

    fn draw(&mut self, circuit: &Circuit, roles: &MoveRoles, uses: &IdVec<NodeId, u32>) {
        (self.ends, self.leaves, self.heights) = Default::default();
        let mut candidates: Vec<u64> = Vec::new();
        for node in circuit.nodes.ids() {
            let (start, mut height) = (self.leaves.len(), 0);
            if let Some(position) = self.positions[node].or(roles.of(node).map(|_| Leaf::MOVE)) {
                self.leaves.push(Leaf(position << 1));
            } else if let inputs @ [_, ..] = circuit.inputs(node)
                && uses[node] > 0
            {
                // Inputs take turns, so that one with many near leaves does not crowd out the others.
                let (share, distance) = ((2 * SKETCH_SIZE).div_ceil(inputs.len()), inputs.len().ilog2());
                candidates.clear();
                for &input in inputs {
                    height = height.max(self.heights[input.node()] + 1);
                    for (turn, leaf) in (0..).zip(self.of(input.node()).iter().take(share)) {
                        candidates.push(turn << 32 | u64::from(leaf.through(input, distance).0));
                    }
                }
                candidates.sort_unstable();
                for leaf in candidates.iter().map(|&candidate| Leaf(candidate as u32)) {
                    if self.leaves.len() - start == SKETCH_SIZE {
                        break;
                    } else if self.leaves[start..].iter().all(|known| known.position() != leaf.position()) {
                        self.leaves.push(leaf);
                    }
                }
                self.leaves[start..].sort_unstable();
            }
            self.ends.push(self.leaves.len() as u32);
            self.heights.push(height);
        }
    }

    /// Gives each loop node the bit of the fluent nearest to its definition, so that they form a board too.
    fn place_variables(&mut self, circuit: &Circuit, uses: &IdVec<NodeId, u32>, state_words: usize) {
        let strata = strata(circuit);
        let is_used_loop = |&node: &NodeId| uses[node] > 0 && matches!(circuit.nodes[node], Node::Loop(_));
        let loops = circuit.nodes.ids().filter(is_used_loop);
        let mut loops: Vec<u64> =
            loops.map(|node| u64::from(strata[node]) << 32 | u64::from(node.0)).collect();
        loops.sort_unstable();
        // How many loop nodes of a stratum have each anchor, and the word for each layer over a word of anchors.
        let (mut layers, mut words): (IdMap<u64, u32>, IdMap<(u64, u32), usize>) = Default::default();
        for (count, key) in (0..).zip(loops) {
            let (stratum, node) = (key >> 32, NodeId(key as u32));
            let nearest = self.of(circuit.sources(node)[0].node()).iter().find_map(|leaf| leaf.position());
            let anchor = nearest.unwrap_or(count);
            let layer = layers.entry(stratum << 32 | u64::from(anchor)).or_default();
            *layer += 1;
            let word = *words.entry((stratum << 32 | u64::from(anchor / 64), *layer)).or_insert_with(|| {
                self.variable_words.push(VariableWord { stratum: stratum as u32, nodes: Vec::new() });
                self.variable_words.len() - 1
            });
            self.variable_words[word].nodes.push(((anchor % 64) as u8, node));
            self.positions[node] = Some((state_words + word) as u32 * 64 + anchor % 64);
        }
    }
}
