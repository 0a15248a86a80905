//! Straight-line code over slots, with a section for each stratum; and its interpreter.

#[cfg(target_arch = "x86_64")]
use std::sync::OnceLock;

#[cfg(target_arch = "x86_64")]
use super::native::MachineCode;
use super::op::{Slot, Write};
use super::section::{Section, Shape};
use super::vector::Vector;
use crate::base::index::Id;

#[derive(Debug)]
pub(super) struct Program {
    sections: Vec<Section>,
    /// Greater than every slot in the code. The interpreter's unchecked indexing relies on it.
    slots: usize,
    cost: usize,
    #[cfg(target_arch = "x86_64")]
    /// For 256 lanes, and for 512.
    machine_code: [OnceLock<Option<MachineCode>>; 2],
}

impl Program {
    /// No slot from `first_unused` on may hold a value for another program.
    pub(super) fn new(sections: Vec<Section>, first_unused: Slot) -> Self {
        let (mut slots, mut cost) = (first_unused.index(), 0);
        for section in &sections {
            for slot in section.code() {
                slots = slots.max(slot.index() + 1);
            }
            cost += section.code().len() + section.runs().iter().map(|&(_, gates)| gates).sum::<usize>();
        }
        Self {
            sections,
            slots,
            cost,
            #[cfg(target_arch = "x86_64")]
            machine_code: Default::default(),
        }
    }

    /// The same program for 256 or 512 lanes, if it can run here. The first call compiles it.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub(super) fn machine_code(&self, lanes: usize) -> Option<&MachineCode> {
        self.machine_code[lanes / 512]
            .get_or_init(|| MachineCode::new(&self.sections, Slot::new(self.slots), lanes))
            .as_ref()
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
            section.feedback().iter().for_each(|&slot| slots[slot.index()] = V::zero());
            let mut pass = Pass { slots: &mut *slots, active, grown: V::ones() };
            while pass.grown.any() {
                pass.grown = V::zero();
                let mut code = section.code();
                for &(shape, gates) in section.runs() {
                    let run;
                    (run, code) = code.split_at(gates * shape.len());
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
struct Pass<'a, V> {
    slots: &'a mut [V],
    active: V,
    /// The lanes in which some loop node has turned true.
    grown: V,
}

impl<V: Vector> Pass<'_, V> {
    /// Spelling out the common shapes gives each a loop of its own, unrolled.
    #[inline(always)]
    fn run(&mut self, shape: Shape, code: &[Slot], write: Write) {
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
            let (value, active) = (all.and_not(any).xor(flip), self.active);
            let old = *self.slot(gate[0]);
            *self.slot(gate[0]) = match write {
                Write::All => value,
                Write::Masked => value.and(active).or(old.and_not(active)),
                Write::Feedback => {
                    self.grown = self.grown.or(value.and_not(old));
                    value.or(old)
                }
            };
        }
    }

    #[inline(always)]
    fn slot(&mut self, slot: Slot) -> &mut V {
        // SAFETY: `Program::new` put `Program::slots` above every slot in the code, which cannot change afterwards,
        // and `Program::run` has checked that there are that many.
        unsafe { self.slots.get_unchecked_mut(slot.index()) }
    }
}
