//! Passes that make a circuit smaller. Each is a function from circuit to circuit.
//!
//! A pass keeps the outputs' values in every state, reachable or not, for every legal joint move.

mod factor;
mod merge;
mod move_sets;
mod propagate;

pub(crate) use propagate::assume;

use crate::base::index::IdVec;
use crate::circuit::{Builder, Circuit, Node, NodeId, Wire};

pub(crate) type Pass = (&'static str, fn(&Circuit) -> Circuit);

/// Factoring gathers the moves that a frame rule lists, so that they can be complemented as one set.
pub(crate) const PASSES: &[Pass] = &[
    ("settle moves", propagate::settle_moves),
    ("merge", merge::merge),
    ("factor", factor::factor),
    ("merge", merge::merge),
    ("move sets", move_sets::shrink),
    ("merge", merge::merge),
    ("factor", factor::factor),
    ("merge", merge::merge),
];

/// A pass under way: the new circuit so far, and where the old one's nodes went.
struct Rewrite<'a> {
    old: &'a Circuit,
    builder: Builder,
    uses: IdVec<NodeId, u32>,
    new_wires: IdVec<NodeId, Wire>,
}

impl<'a> Rewrite<'a> {
    fn new(old: &'a Circuit) -> Self {
        Self {
            old,
            builder: Builder::new(old.outputs.next.len(), old.outputs.legal.len()),
            uses: old.uses(old.outputs.roots()),
            new_wires: vec![Wire::FALSE; old.nodes.len()].into(),
        }
    }

    fn new_wire(&self, old: Wire) -> Wire {
        old.in_copy(&self.new_wires)
    }

    /// Whether a node is a gate with one reader, which is therefore free to take it apart.
    fn is_private_gate(&self, node: NodeId) -> bool {
        self.uses[node] == 1 && matches!(self.old.nodes[node], Node::And(..))
    }

    /// The AND of some of the old circuit's wires.
    fn and(&mut self, old: impl IntoIterator<Item = Wire>) -> Wire {
        self.builder.and(old.into_iter().map(|wire| wire.in_copy(&self.new_wires)))
    }

    fn copy(&mut self, node: NodeId) -> Wire {
        match self.old.nodes[node] {
            Node::And(..) => self.and(self.old.inputs(node).iter().copied()),
            leaf => self.builder.leaf(leaf),
        }
    }

    /// Replaces each node that is in use, inputs first.
    fn run(mut self, mut replace: impl FnMut(&mut Self, NodeId) -> Wire) -> Circuit {
        for node in self.old.nodes.ids() {
            if self.uses[node] > 0 {
                self.new_wires[node] = replace(&mut self, node);
            }
        }
        let outputs = self.old.outputs.map(|wire| self.new_wire(wire));
        self.builder.finish(outputs, self.old.roles.clone())
    }
}
