//! Copies circuits into one that suits the incremental evaluator, sharing the gates that they have in common.

use super::net::MAX_INPUTS;
use crate::base::index::IdVec;
use crate::circuit::{Builder, Circuit, Node, NodeId, Outputs, Wire};

pub(super) struct NetBuilder<'a> {
    general: &'a Circuit,
    builder: Builder,
    /// All circuits read the general one's loops, whose definitions hold in every phase.
    loops: Vec<Wire>,
    outputs: Outputs,
}

/// The next state as `(state & keep) | add`. In this form a fluent that persists sends no signal to say so.
pub(super) struct Transition {
    pub(super) keep: Vec<Wire>,
    pub(super) add: Vec<Wire>,
}

impl<'a> NetBuilder<'a> {
    pub(super) fn new(general: &'a Circuit) -> Self {
        let outputs = &general.outputs;
        let mut builder = Builder::like(general);
        let loops = (0..outputs.loops.len() as u32).map(|number| builder.leaf(Node::Loop(number))).collect();
        let mut builder = Self { general, builder, loops, outputs: outputs.clone() };
        let copies = builder.copy(general, outputs.loops.iter().copied());
        builder.outputs = outputs.map(|wire| wire.in_copy(&copies));
        builder
    }

    /// Copies what these wires need, and returns where each node went.
    pub(super) fn copy(
        &mut self,
        circuit: &Circuit,
        roots: impl Iterator<Item = Wire>,
    ) -> IdVec<NodeId, Wire> {
        let uses = circuit.uses(roots);
        let mut copies: IdVec<NodeId, Wire> = IdVec::default();
        for (node, &kind) in circuit.nodes.entries() {
            let copy = match kind {
                _ if uses[node] == 0 => Wire::FALSE,
                Node::And(..) => self.and(circuit.inputs(node).iter().map(|wire| wire.in_copy(&copies))),
                Node::Loop(number) => self.loops[number as usize],
                leaf => self.builder.leaf(leaf),
            };
            copies.push(copy);
        }
        copies
    }

    /// Splits each fluent's next value, an OR of ANDs, into the terms that mention the fluent and the rest.
    pub(super) fn transition(&mut self, circuit: &Circuit, copies: &IdVec<NodeId, Wire>) -> Transition {
        let factors = |wire: Wire| match circuit.inputs(wire.node()) {
            inputs if !inputs.is_empty() && !wire.is_inverted() => inputs.to_vec(),
            _ => vec![wire],
        };
        let mut transition = Transition { keep: Vec::new(), add: Vec::new() };
        for (fluent, &next) in circuit.outputs.next.entries() {
            let mut keep = Vec::new();
            let mut add = Vec::new();
            for term in factors(!next).into_iter().map(|inverse| !inverse) {
                let mut rest: Vec<Wire> = factors(term).iter().map(|factor| factor.in_copy(copies)).collect();
                match rest.iter().position(|&factor| factor == self.builder.fluent(fluent)) {
                    Some(position) => {
                        rest.swap_remove(position);
                        keep.push(!self.and(rest));
                    }
                    None => add.push(!term.in_copy(copies)),
                }
            }
            transition.keep.push(!self.and(keep));
            transition.add.push(!self.and(add));
        }
        transition
    }

    /// A gate that is too wide for a counter becomes a tree.
    fn and(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        let mut wires: Vec<Wire> = wires.into_iter().collect();
        while wires.len() > MAX_INPUTS {
            wires = wires.chunks(MAX_INPUTS).map(|chunk| self.builder.and(chunk.iter().copied())).collect();
        }
        self.builder.and(wires)
    }

    /// Of the result's outputs, only the loops mean anything.
    pub(super) fn finish(self) -> Circuit {
        self.builder.finish(self.outputs, self.general.roles.clone())
    }
}
