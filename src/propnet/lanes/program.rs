//! Straight-line code over slots, with a section for each stratum; and its interpreter.

use std::sync::OnceLock;

use super::lower::lower;
use super::op::{Slot, Write};
use super::section::{GateShape, Section};
use super::vector::{Vector, Width};
use crate::base::index::Id;
use crate::codegen::ir::SlotSize;
use crate::codegen::{MachineCode, Verified, jit_isa};

#[derive(Debug)]
pub(in crate::propnet) struct Program {
    sections: Vec<Section>,
    /// Greater than every slot in the code. The interpreter's unchecked indexing relies on it.
    slots: usize,
    cost: usize,
    machine_code: [OnceLock<Option<MachineCode>>; Width::ALL.len()],
}

impl Program {
    /// No slot from `first_unused` on may hold a value for another program.
    pub(super) fn new(sections: Vec<Section>, first_unused: Slot) -> Self {
        let mut slots = first_unused.index();
        let mut cost = 0;
        for section in &sections {
            for slot in section.code() {
                slots = slots.max(slot.index() + 1);
            }
            cost += section.code().len() + section.runs().iter().map(|&(_, gates)| gates).sum::<usize>();
        }
        Self { sections, slots, cost, machine_code: Default::default() }
    }

    /// The same program as one routine of machine code, if that can be had. The first call compiles it.
    #[inline]
    pub(in crate::propnet) fn machine_code(&self, width: Width) -> Option<&MachineCode> {
        let kept = &self.machine_code[width as usize];
        if kept.get().is_none() {
            // Not `get_or_init`: the child of a fork would wait for ever for a thread that was compiling.
            let _ = kept.set(self.compile(width));
        }
        kept.get()?.as_ref()
    }

    #[cold]
    fn compile(&self, width: Width) -> Option<MachineCode> {
        let isa = jit_isa()?;
        MachineCode::new(self.module(width.slot_size()?), isa)
    }

    pub(in crate::propnet) fn module(&self, slot_size: SlotSize) -> Verified {
        lower(&self.sections, self.active_slot(), slot_size)
    }

    /// Where machine code expects the active lanes.
    #[inline]
    pub(super) fn active_slot(&self) -> Slot {
        Slot::new(self.slots)
    }

    /// How many slots it needs.
    pub(super) fn slots(&self) -> usize {
        self.slots
    }

    /// About the number of vector loads and stores in one pass.
    pub(super) fn cost(&self) -> usize {
        self.cost
    }

    /// `active` are the lanes in which fluents take their next values.
    #[inline(always)]
    pub(super) fn run<V: Vector>(&self, slots: &mut [V], active: V) {
        assert!(slots.len() >= self.slots);
        for section in &self.sections {
            for &slot in section.feedback() {
                slots[slot.index()] = V::zero();
            }
            let mut pass = SectionPass { slots: &mut *slots, active, grown: V::ones() };
            while pass.grown.any() {
                pass.grown = V::zero();
                let mut code = section.code();
                for &(shape, gates) in section.runs() {
                    let (run, rest) = code.split_at(gates * shape.len());
                    code = rest;
                    match shape.write {
                        Write::All => pass.run(shape, run, Write::All),
                        Write::Masked => pass.run(shape, run, Write::Masked),
                        Write::Feedback => {
                            pass.gates(run, shape.plain_inputs, shape.inverted_inputs, false, shape.write)
                        }
                    }
                }
            }
        }
    }
}

/// One pass over a section of a program for which `slots` is long enough.
struct SectionPass<'a, V> {
    slots: &'a mut [V],
    active: V,
    /// The lanes in which some loop node has turned true.
    grown: V,
}

impl<V: Vector> SectionPass<'_, V> {
    /// Spelling out the common shapes gives each a loop of its own, unrolled.
    #[inline(always)]
    fn run(&mut self, shape: GateShape, code: &[Slot], write: Write) {
        match (shape.plain_inputs, shape.inverted_inputs) {
            (1, 0) => self.gates(code, 1, 0, shape.inverted, write),
            (2, 0) => self.gates(code, 2, 0, shape.inverted, write),
            (1, 1) => self.gates(code, 1, 1, shape.inverted, write),
            (0, 2) => self.gates(code, 0, 2, shape.inverted, write),
            (3, 0) => self.gates(code, 3, 0, shape.inverted, write),
            (2, 1) => self.gates(code, 2, 1, shape.inverted, write),
            (1, 2) => self.gates(code, 1, 2, shape.inverted, write),
            (0, 3) => self.gates(code, 0, 3, shape.inverted, write),
            (4, 0) => self.gates(code, 4, 0, shape.inverted, write),
            (0, 4) => self.gates(code, 0, 4, shape.inverted, write),
            (plain, inverted) => self.gates(code, plain, inverted, shape.inverted, write),
        }
    }

    #[inline(always)]
    fn gates(
        &mut self,
        code: &[Slot],
        plain_inputs: usize,
        inverted_inputs: usize,
        inverted: bool,
        write: Write,
    ) {
        let flip = if inverted { V::ones() } else { V::zero() };
        for gate in code.chunks_exact(1 + plain_inputs + inverted_inputs) {
            let (mut all, mut any) = (V::ones(), V::zero());
            for &input in &gate[1..=plain_inputs] {
                all = all.and(*self.slot(input));
            }
            for &input in &gate[1 + plain_inputs..] {
                any = any.or(*self.slot(input));
            }
            let value = all.and_not(any).xor(flip);
            let old = *self.slot(gate[0]);
            *self.slot(gate[0]) = match write {
                Write::All => value,
                Write::Masked => value.and(self.active).or(old.and_not(self.active)),
                Write::Feedback => {
                    self.grown = self.grown.or(value.and_not(old));
                    value.or(old)
                }
            };
        }
    }

    #[inline(always)]
    #[allow(unsafe_code, reason = "the inner loop does without checks of bounds")]
    fn slot(&mut self, slot: Slot) -> &mut V {
        // SAFETY: `Program::new` put `Program::slots` above every slot in the code, which cannot change afterwards,
        // and `Program::run` has checked that there are that many.
        unsafe { self.slots.get_unchecked_mut(slot.index()) }
    }
}
