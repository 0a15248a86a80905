//! What every pass does: walk an old circuit, inputs first, and build a new one.

use crate::base::index::IdVec;
use crate::circuit::aig::{Builder, Circuit, Node, NodeId, Wire};

/// A pass under way: the new circuit so far, and where the old one's nodes went.
pub(super) struct Rewrite<'a> {
    old: &'a Circuit,
    pub(super) builder: Builder,
    pub(super) uses: IdVec<NodeId, u32>,
    new_wires: IdVec<NodeId, Wire>,
}

impl<'a> Rewrite<'a> {
    pub(super) fn new(old: &'a Circuit) -> Self {
        Self {
            old,
            builder: Builder::like(old),
            uses: old.uses(old.outputs.roots()),
            new_wires: old.per_node(Wire::FALSE),
        }
    }

    pub(super) fn new_wire(&self, old: Wire) -> Wire {
        old.in_copy(&self.new_wires)
    }

    /// Whether a node is a gate with one reader, which is therefore free to take it apart.
    pub(super) fn is_private_gate(&self, node: NodeId) -> bool {
        self.uses[node] == 1 && self.old.is_gate(node)
    }

    /// The AND of some of the old circuit's wires.
    pub(super) fn and(&mut self, old: impl IntoIterator<Item = Wire>) -> Wire {
        self.builder.and(old.into_iter().map(|wire| wire.in_copy(&self.new_wires)))
    }

    pub(super) fn copy(&mut self, node: NodeId) -> Wire {
        match self.old.nodes[node] {
            Node::And(..) => self.and(self.old.inputs(node).iter().copied()),
            leaf => self.builder.leaf(leaf),
        }
    }

    /// Replaces each node that is in use, inputs first.
    pub(super) fn run(mut self, mut replace: impl FnMut(&mut Self, NodeId) -> Wire) -> Circuit {
        for node in self.old.nodes.ids() {
            if self.uses[node] > 0 {
                self.new_wires[node] = replace(&mut self, node);
            }
        }
        let outputs = self.old.outputs.map(|wire| self.new_wire(wire));
        self.builder.finish(outputs, self.old.roles.clone())
    }
}
