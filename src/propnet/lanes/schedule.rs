//! Puts a circuit's gates in the order in which the lanes will run them.
//!
//! The order is depth-first, so that a value is used soon after it is made and its slot can be used again.

use std::collections::VecDeque;

use smallvec::smallvec;

use super::op::{GateOp, Slot, VReg, Write};
use crate::base::index::{Id, IdVec};
use crate::base::sort::DynSort;
use crate::circuit::strata::{is_straight, settled, strata};
use crate::circuit::{Circuit, MoveId, Node, NodeId, Signed, Wire};

pub(super) struct Scheduler<'a> {
    circuit: &'a Circuit,
    strata: IdVec<NodeId, u32>,
    /// How often all the programs that will be made read each node.
    uses: IdVec<NodeId, u32>,
    /// Where each node's value is.
    locations: IdVec<NodeId, Option<Signed<VReg>>>,
    /// The number of virtual registers so far.
    registers: usize,
}

impl<'a> Scheduler<'a> {
    /// `move_slots` says where each move's wire is, and `roots` are the outputs of all programs to come.
    pub(super) fn new(
        circuit: &'a Circuit,
        move_slots: &IdVec<MoveId, Slot>,
        first_scratch: Slot,
        roots: &[Wire],
    ) -> Self {
        let slot = |node: &Node| match *node {
            Node::False => Some(Slot::ZERO),
            Node::Fluent(fluent) => Some(Slot::of_fluent(fluent)),
            Node::Move(mv) => Some(move_slots.get(mv.index()).copied().unwrap_or(Slot::ZERO)),
            Node::Loop(_) | Node::And(..) => None,
        };
        let location = |slot: Slot| Signed::of(slot.register());
        Self {
            circuit,
            strata: strata(circuit),
            uses: circuit.uses(roots.iter().copied()),
            locations: circuit.nodes.iter().map(|node| slot(node).map(location)).collect(),
            registers: first_scratch.index(),
        }
    }

    pub(super) fn registers(&self) -> usize {
        self.registers
    }

    /// A program that writes these wires to these slots. Later programs do not read the slots.
    pub(super) fn outputs(&mut self, outputs: &[(Wire, Slot)]) -> Vec<GateOp> {
        let own_uses = self.circuit.uses(outputs.iter().map(|&(wire, _)| wire));
        let mut ops = Vec::new();
        for &(wire, slot) in outputs {
            let node = wire.node();
            let slot = slot.register();
            if self.can_fuse(node) && own_uses[node] == self.uses[node] {
                self.fused(wire, slot, Write::All, &mut ops);
                self.locations[node] = Some(Signed::of(slot).invert_if(wire.is_inverted()));
            } else {
                self.copy(wire, slot, Write::All, &mut ops);
            }
        }
        ops.dyn_sort_by_key(|op| op.stratum);
        ops
    }

    /// A program that gives each fluent its next value, in place.
    pub(super) fn transition(&mut self) -> Vec<GateOp> {
        let mut ops = Vec::new();
        for (fluent, &wire) in self.circuit.outputs.next.entries() {
            let slot = Slot::of_fluent(fluent).register();
            if self.can_fuse(wire.node()) && self.uses[wire.node()] == 1 {
                self.fused(wire, slot, Write::Masked, &mut ops);
            } else if self.circuit.nodes[wire.node()] != Node::Fluent(fluent) || wire.is_inverted() {
                self.copy(wire, slot, Write::Masked, &mut ops);
            }
        }
        ops.dyn_sort_by_key(|op| op.stratum);
        self.delay_early_writes(ops)
    }

    /// Fluents are updated in place, so a next value that is ready before the last read of the old one is held in a
    /// register and copied after that read.
    fn delay_early_writes(&mut self, ops: Vec<GateOp>) -> Vec<GateOp> {
        let mut last_reader: IdVec<VReg, usize> = vec![0; self.registers].into();
        for (position, op) in ops.iter().enumerate() {
            for input in &op.inputs {
                last_reader[input.id()] = position;
            }
        }
        let strata: Vec<u32> = ops.iter().map(|op| op.stratum).collect();
        let mut placed = Vec::new();
        for (position, mut op) in ops.into_iter().enumerate() {
            let last = last_reader[op.output];
            if op.write == Write::Masked && last > position {
                let register = self.new_register();
                let inputs = smallvec![Signed::of(register)];
                placed.push((last, GateOp { inputs, inverted: false, stratum: settled(strata[last]), ..op }));
                op.output = register;
                op.write = Write::All;
            }
            placed.push((position, op));
        }
        // A delayed write was pushed before the reader that it waits for, so ties go in reverse.
        placed.reverse();
        placed.dyn_sort_by_key(|(position, op)| (op.stratum, *position));
        placed.into_iter().map(|(_, op)| op).collect()
    }

    fn can_fuse(&self, node: NodeId) -> bool {
        self.locations[node].is_none() && is_straight(self.strata[node])
    }

    /// Computes a wire's gate straight into `output`.
    fn fused(&mut self, wire: Wire, output: VReg, write: Write, ops: &mut Vec<GateOp>) {
        let inputs = self.circuit.inputs(wire.node());
        for input in inputs {
            self.compute(input.node(), ops);
        }
        ops.push(self.op(inputs, wire.is_inverted(), output, write, self.strata[wire.node()]));
    }

    fn copy(&mut self, wire: Wire, output: VReg, write: Write, ops: &mut Vec<GateOp>) {
        self.compute(wire.node(), ops);
        ops.push(self.op(&[wire], false, output, write, settled(self.strata[wire.node()])));
    }

    /// Appends the ops for a node and all that it needs.
    fn compute(&mut self, root: NodeId, ops: &mut Vec<GateOp>) {
        let mut loops = VecDeque::new();
        self.compute_gates(root, &mut loops, ops);
        // Each feedback runs right after its definition, so one pass carries a value several steps.
        while let Some((node, register)) = loops.pop_front() {
            let definition = self.circuit.definition(node);
            self.compute_gates(definition.node(), &mut loops, ops);
            ops.push(self.op(&[definition], false, register, Write::Feedback, self.strata[node]));
        }
    }

    /// Like [`compute`](Self::compute), but a loop node only gets a register, and is added to `loops`.
    fn compute_gates(&mut self, root: NodeId, loops: &mut VecDeque<(NodeId, VReg)>, ops: &mut Vec<GateOp>) {
        if self.locations[root].is_some() {
            return;
        }
        // A node, and how many of its inputs have been visited.
        let mut path = vec![(root, 0)];
        while let Some((node, visited)) = path.pop() {
            let inputs = self.circuit.inputs(node);
            let is_new = |&at: &usize| self.locations[inputs[at].node()].is_none();
            if let Some(next) = (visited..inputs.len()).find(is_new) {
                path.extend([(node, next + 1), (inputs[next].node(), 0)]);
                continue;
            }
            let register = self.new_register();
            self.locations[node] = Some(Signed::of(register));
            match inputs {
                [] => loops.push_back((node, register)),
                _ => ops.push(self.op(inputs, false, register, Write::All, self.strata[node])),
            }
        }
    }

    fn op(&self, inputs: &[Wire], inverted: bool, output: VReg, write: Write, stratum: u32) -> GateOp {
        let location = |wire: &Wire| self.locations[wire.node()].map(|it| it.invert_if(wire.is_inverted()));
        GateOp { output, inputs: inputs.iter().filter_map(location).collect(), inverted, write, stratum }
    }

    fn new_register(&mut self) -> VReg {
        self.registers += 1;
        VReg::new(self.registers - 1)
    }
}
