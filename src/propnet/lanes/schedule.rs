//! Puts a circuit's gates in the order in which the lanes will run them.
//!
//! The order is depth-first, so that a value is used soon after it is made and its slot can be used again.

use smallvec::{SmallVec, smallvec};

use crate::base::index::{Id, IdVec};
use crate::base::sort::DynSort;
use crate::circuit::strata::strata;
use crate::circuit::{Circuit, Node, NodeId, Wire};

/// A place for a value. Those below `Scheduler::fixed` are slots; the rest are given slots later.
pub(super) type Cell = u32;

/// The slot that is always zero.
pub(super) const ZERO: Cell = 0;

pub(super) fn fluent_slot(fluent: usize) -> Cell {
    1 + fluent as Cell
}

/// Writes the AND of some cells, each perhaps inverted.
#[derive(Clone, Debug)]
pub(super) struct Op {
    pub(super) output: Cell,
    pub(super) inputs: SmallVec<[(Cell, bool); 3]>,
    pub(super) inverted: bool,
    pub(super) write: Write,
    pub(super) stratum: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Write {
    All,
    /// Only in the lanes that are moving. This is how a fluent takes its next value.
    Moving,
    /// Into a loop node, which is cleared before its stratum. The stratum repeats while this adds anything.
    Feedback,
}

pub(super) struct Scheduler<'a> {
    circuit: &'a Circuit,
    strata: IdVec<NodeId, u32>,
    /// How often all the programs that will be made read each node.
    uses: IdVec<NodeId, u32>,
    /// Where each node's value is, and whether it is inverted there.
    locations: IdVec<NodeId, Option<(Cell, bool)>>,
    pub(super) fixed: Cell,
    pub(super) cells: Cell,
}

impl<'a> Scheduler<'a> {
    /// `move_slots` says where each move's wire is, and `roots` are the outputs of all programs to come.
    pub(super) fn new(
        circuit: &'a Circuit,
        move_slots: &[Cell],
        fixed: Cell,
        roots: impl Iterator<Item = Wire>,
    ) -> Self {
        let location = |node: &Node| match *node {
            Node::False => Some((ZERO, false)),
            Node::Fluent(number) => Some((fluent_slot(number.index()), false)),
            Node::Move(number) => Some((move_slots.get(number.index()).copied().unwrap_or(ZERO), false)),
            Node::Loop(_) | Node::And(..) => None,
        };
        let locations = circuit.nodes.iter().map(location).collect();
        Self { circuit, strata: strata(circuit), uses: circuit.uses(roots), locations, fixed, cells: fixed }
    }

    /// A program that writes these wires to these slots. Later programs do not read the slots.
    pub(super) fn outputs(&mut self, outputs: &[(Wire, Cell)]) -> Vec<Op> {
        let own_uses = self.circuit.uses(outputs.iter().map(|&(wire, _)| wire));
        let mut ops = Vec::new();
        for &(wire, slot) in outputs {
            let node = wire.node();
            if self.can_fuse(node) && own_uses[node] == self.uses[node] {
                self.fused(wire, slot, Write::All, &mut ops);
                self.locations[node] = Some((slot, wire.is_inverted()));
            } else {
                self.copy(wire, slot, Write::All, &mut ops);
            }
        }
        ops.dyn_sort_by_key(|op| op.stratum);
        ops
    }

    /// A program that gives each fluent its next value, in place.
    pub(super) fn transition(&mut self) -> Vec<Op> {
        let mut ops = Vec::new();
        for (fluent, &wire) in self.circuit.outputs.next.iter().enumerate() {
            let slot = fluent_slot(fluent);
            if self.can_fuse(wire.node()) && self.uses[wire.node()] == 1 {
                self.fused(wire, slot, Write::Moving, &mut ops);
            } else if self.circuit.nodes[wire.node()] != Node::Fluent(Id::new(fluent)) || wire.is_inverted() {
                self.copy(wire, slot, Write::Moving, &mut ops);
            }
        }
        ops.dyn_sort_by_key(|op| op.stratum);
        self.delay_early_writes(ops)
    }

    /// A next value that is ready while its fluent still has readers waits in a cell until the last of them.
    fn delay_early_writes(&mut self, ops: Vec<Op>) -> Vec<Op> {
        let mut last_reader = vec![0; self.cells as usize];
        for (position, op) in ops.iter().enumerate() {
            op.inputs.iter().for_each(|&(cell, _)| last_reader[cell as usize] = position);
        }
        let strata: Vec<u32> = ops.iter().map(|op| op.stratum).collect();
        let mut placed = Vec::new();
        for (position, mut op) in ops.into_iter().enumerate() {
            let last = last_reader[op.output as usize];
            if op.write == Write::Moving && last > position {
                let (cell, stratum) = (self.new_cell(), strata[last].next_multiple_of(2));
                placed.push((last, Op { inputs: smallvec![(cell, false)], inverted: false, stratum, ..op }));
                (op.output, op.write) = (cell, Write::All);
            }
            placed.push((position, op));
        }
        // A delayed write was pushed before the reader that it waits for, so ties go in reverse.
        placed.reverse();
        placed.dyn_sort_by_key(|(position, op)| (op.stratum, *position));
        placed.into_iter().map(|(_, op)| op).collect()
    }

    fn can_fuse(&self, node: NodeId) -> bool {
        self.locations[node].is_none() && self.strata[node].is_multiple_of(2)
    }

    /// Computes a wire's gate straight into `output`.
    fn fused(&mut self, wire: Wire, output: Cell, write: Write, ops: &mut Vec<Op>) {
        let inputs = self.circuit.inputs(wire.node());
        inputs.iter().for_each(|input| self.compute(input.node(), ops));
        ops.push(self.op(inputs, wire.is_inverted(), output, write, self.strata[wire.node()]));
    }

    fn copy(&mut self, wire: Wire, output: Cell, write: Write, ops: &mut Vec<Op>) {
        self.compute(wire.node(), ops);
        ops.push(self.op(&[wire], false, output, write, self.strata[wire.node()].next_multiple_of(2)));
    }

    /// Appends the ops for a node and all that it needs.
    fn compute(&mut self, root: NodeId, ops: &mut Vec<Op>) {
        let (mut path, mut loops, mut defined) = (vec![(root, 0)], Vec::new(), 0);
        loop {
            while let Some((node, visited)) = path.pop() {
                let inputs = self.circuit.inputs(node);
                if self.locations[node].is_some() {
                    continue;
                } else if let Some(ahead) =
                    inputs[visited..].iter().position(|w| self.locations[w.node()].is_none())
                {
                    path.extend([(node, visited + ahead + 1), (inputs[visited + ahead].node(), 0)]);
                    continue;
                }
                let cell = self.new_cell();
                self.locations[node] = Some((cell, false));
                match inputs {
                    [] => loops.push((node, cell)),
                    _ => ops.push(self.op(inputs, false, cell, Write::All, self.strata[node])),
                }
            }
            // Each feedback runs right after its definition, so one pass carries a value several steps.
            if let Some(&(node, cell)) = loops.get(defined) {
                let definition = self.circuit.sources(node);
                if self.locations[definition[0].node()].is_none() {
                    path.push((definition[0].node(), 0));
                } else {
                    ops.push(self.op(definition, false, cell, Write::Feedback, self.strata[node]));
                    defined += 1;
                }
            } else {
                return;
            }
        }
    }

    fn op(&self, inputs: &[Wire], inverted: bool, output: Cell, write: Write, stratum: u32) -> Op {
        let location = |wire: &Wire| {
            self.locations[wire.node()].map(|(cell, inverted)| (cell, inverted ^ wire.is_inverted()))
        };
        Op { output, inputs: inputs.iter().filter_map(location).collect(), inverted, write, stratum }
    }

    fn new_cell(&mut self) -> Cell {
        self.cells += 1;
        self.cells - 1
    }
}
