//! Turns scheduled ops into programs: groups them into runs of one shape, and allocates slots to their registers.

use super::op::{GateOp, Slot, VReg, Write};
use super::program::Program;
use super::section::{GateShape, Section};
use crate::base::index::{Id, IdVec};
use crate::base::sort::DynSort;

/// Gates are regrouped only within this many, to keep their values in the fastest cache.
const WINDOW: usize = 256;

/// Assembles programs that run one after another and may pass values on.
pub(super) struct Assembler {
    slots: IdVec<VReg, Option<Slot>>,
    reads_left: IdVec<VReg, u32>,
    free: Vec<Slot>,
    first_scratch: Slot,
    first_unused: Slot,
    depths: Depths,
}

impl Assembler {
    /// `programs` are all that will be assembled, and use this many registers.
    pub(super) fn new(programs: &[&[GateOp]], first_scratch: Slot, registers: usize) -> Self {
        let zeros: IdVec<VReg, u32> = vec![0; registers].into();
        let mut reads_left = zeros.clone();
        for op in programs.iter().copied().flatten() {
            for input in &op.inputs {
                reads_left[input.id()] += 1;
            }
        }
        let own_slot = |index| Some(Slot::new(index)).filter(|&slot| slot < first_scratch);
        Self {
            slots: (0..registers).map(own_slot).collect(),
            reads_left,
            free: Vec::new(),
            first_scratch,
            first_unused: first_scratch,
            depths: Depths { written: zeros.clone(), read: zeros, floor: 0 },
        }
    }

    pub(super) fn assemble(&mut self, mut ops: Vec<GateOp>) -> Program {
        let mut sections = Vec::new();
        for stratum in ops.chunk_by_mut(|a, b| a.stratum == b.stratum) {
            for window in stratum.chunks_mut(WINDOW) {
                self.depths.regroup(window);
            }
            sections.push(self.section(stratum));
        }
        Program::new(sections, self.first_unused)
    }

    fn section(&mut self, ops: &[GateOp]) -> Section {
        let mut repeats = false;
        for op in ops.iter().filter(|op| op.write == Write::Feedback) {
            // A loop node is live from the start of its section.
            self.slot(op.output);
            repeats = true;
        }
        let mut section = Section::default();
        let mut inputs = Vec::new();
        let mut released = Vec::new();
        for op in ops {
            inputs.clear();
            for is_inverted in [false, true] {
                for input in op.inputs.iter().filter(|input| input.is_inverted() == is_inverted) {
                    let register = input.id();
                    let slot = self.slot(register);
                    inputs.push(slot);
                    self.reads_left[register] -= 1;
                    if slot >= self.first_scratch && self.reads_left[register] == 0 {
                        released.push(slot);
                    }
                }
            }
            // A section that repeats needs its inputs again.
            if !repeats {
                self.free.append(&mut released);
            }
            section.push(shape(op), self.slot(op.output), &inputs);
        }
        self.free.append(&mut released);
        for op in ops {
            let slot = self.slot(op.output);
            if slot < self.first_scratch || self.reads_left[op.output] > 0 || op.write == Write::Feedback {
                section.push_result(slot);
            }
        }
        section
    }

    fn slot(&mut self, register: VReg) -> Slot {
        if let Some(slot) = self.slots[register] {
            return slot;
        }
        let slot = self.free.pop().unwrap_or(self.first_unused);
        self.first_unused = self.first_unused.max(slot.offset(1));
        *self.slots[register].insert(slot)
    }
}

fn shape(op: &GateOp) -> GateShape {
    let inverted_inputs = op.inputs.iter().filter(|input| input.is_inverted()).count();
    GateShape {
        write: op.write,
        inverted: op.inverted,
        plain_inputs: op.inputs.len() - inverted_inputs,
        inverted_inputs,
    }
}

/// For each register, the depth of the last op that wrote it and of the deepest that read it. Ops of one depth are
/// independent, so they may run in any order.
struct Depths {
    written: IdVec<VReg, u32>,
    read: IdVec<VReg, u32>,
    /// The greatest depth so far.
    floor: u32,
}

impl Depths {
    /// Sorts ops by depth and then by shape.
    fn regroup(&mut self, window: &mut [GateOp]) {
        let floor = self.floor;
        window.dyn_sort_by_cached_key(|op| (self.depth(op, floor), shape(op)));
    }

    fn depth(&mut self, op: &GateOp, floor: u32) -> u32 {
        let after_inputs = op.inputs.iter().map(|input| self.written[input.id()]).fold(floor, u32::max);
        let depth = after_inputs.max(self.read[op.output]) + 1;
        for input in &op.inputs {
            self.read[input.id()] = self.read[input.id()].max(depth);
        }
        self.written[op.output] = depth;
        self.floor = self.floor.max(depth);
        depth
    }
}
