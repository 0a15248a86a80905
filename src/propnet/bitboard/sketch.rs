//! A circuit as the packer sees it under one layout: where each leaf lies, and which leaves are near each gate.
//!
//! A *position* is a bit of the state, or of a word of loop variables after it. A gate's *sketch* is its few nearest
//! leaves. Two gates whose sketches differ by a constant offset are likely to be one rule at two cells of a board.

use super::move_table::MoveRoles;
use super::sortable::sortable;
use crate::base::hash::IdMap;
use crate::base::index::IdVec;
use crate::base::sort::DynSort;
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
    const DISTANCE_SHIFT: u32 = 26;

    fn at(position: u32) -> Self {
        Self(position << 1)
    }

    /// `None` for a set of moves.
    pub(super) fn position(self) -> Option<u32> {
        Some(self.0 >> 1 & Self::MOVE).filter(|&position| position != Self::MOVE)
    }

    pub(super) fn distance(self) -> u32 {
        self.0 >> Self::DISTANCE_SHIFT
    }

    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// The same leaf, as a gate sees it through one of its inputs.
    fn through(self, input: Wire, distance: u32) -> Self {
        let further = distance.min(Self::MAX_DISTANCE - self.distance());
        Self((self.0 + (further << Self::DISTANCE_SHIFT)) ^ u32::from(input.is_inverted()))
    }
}

sortable! {
    /// A leaf that may go into a gate's sketch, and its place in the sketch of the input that it comes from.
    struct Candidate { turn: u32 = 32, leaf: u32 = 32 }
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
    heights: IdVec<NodeId, u32>,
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
    pub(super) fn of(&self, wire: Wire) -> &[Leaf] {
        let node = wire.node();
        let start = node.0.checked_sub(1).map_or(0, |before| self.ends[NodeId(before)]);
        &self.leaves[start as usize..self.ends[node] as usize]
    }

    /// Those of the leaves in a wire's sketch, nearest first.
    pub(super) fn positions_near(&self, wire: Wire) -> impl Iterator<Item = u32> {
        self.of(wire).iter().filter_map(|leaf| leaf.position())
    }

    pub(super) fn height(&self, wire: Wire) -> u32 {
        self.heights[wire.node()]
    }

    fn draw(&mut self, circuit: &Circuit, roles: &MoveRoles, uses: &IdVec<NodeId, u32>) {
        self.ends.truncate(0);
        self.leaves.clear();
        self.heights.truncate(0);
        let mut candidates = Vec::new();
        for node in circuit.nodes.ids() {
            let mut height = 0;
            if let Some(position) = self.positions[node].or(roles.of(node).map(|_| Leaf::MOVE)) {
                self.leaves.push(Leaf::at(position));
            } else if circuit.is_gate(node) && uses[node] > 0 {
                self.draw_gate(circuit.inputs(node), &mut candidates);
                height = circuit.inputs(node).iter().map(|&input| self.height(input) + 1).fold(0, u32::max);
            }
            self.ends.push(self.leaves.len() as u32);
            self.heights.push(height);
        }
    }

    /// Appends a gate's sketch. Its inputs take turns, so that one with many near leaves does not crowd out the others.
    fn draw_gate(&mut self, inputs: &[Wire], candidates: &mut Vec<u64>) {
        let share = (2 * SKETCH_SIZE).div_ceil(inputs.len());
        let distance = inputs.len().ilog2();
        candidates.clear();
        for &input in inputs {
            for (turn, leaf) in (0..).zip(self.of(input).iter().take(share)) {
                candidates.push(Candidate { turn, leaf: leaf.through(input, distance).0 }.key());
            }
        }
        candidates.sort_unstable();
        let start = self.leaves.len();
        for leaf in candidates.iter().map(|&key| Leaf(Candidate::from_key(key).leaf)) {
            if self.leaves.len() - start == SKETCH_SIZE {
                break;
            }
            if self.leaves[start..].iter().all(|known| known.position() != leaf.position()) {
                self.leaves.push(leaf);
            }
        }
        self.leaves[start..].sort_unstable();
    }

    /// Gives each loop node the bit of the fluent nearest to its definition, so that they form a board too.
    fn place_variables(&mut self, circuit: &Circuit, uses: &IdVec<NodeId, u32>, state_words: usize) {
        let strata = strata(circuit);
        let mut loops = circuit.used_loops(uses);
        loops.dyn_sort_by_key(|&node| strata[node]);
        // Nodes of one stratum that have the same anchor go into different words, or layers. This counts them.
        let mut layers: IdMap<(u32, u32), u32> = IdMap::default();
        // By stratum, word of the anchor, and layer.
        let mut words: IdMap<(u32, u32, u32), usize> = IdMap::default();
        for (count, node) in (0..).zip(loops) {
            let stratum = strata[node];
            let anchor = self.positions_near(circuit.definition(node)).next().unwrap_or(count);
            let layer = layers.entry((stratum, anchor)).or_default();
            *layer += 1;
            let word = *words.entry((stratum, anchor / 64, *layer)).or_insert(self.variable_words.len());
            if word == self.variable_words.len() {
                self.variable_words.push(VariableWord { stratum, nodes: Vec::new() });
            }
            self.variable_words[word].nodes.push(((anchor % 64) as u8, node));
            self.positions[node] = Some((state_words + word) as u32 * 64 + anchor % 64);
        }
    }
}
