//! Straight-line code over slots, each a vector with a bit for every lane; and its interpreter.
//!
//! Gates of one shape are gathered into runs, so that the inner loops do not branch.

use super::schedule::{Cell, Op, Write};
use super::vector::Vector;
use crate::base::sort::DynSort;

/// Gates are regrouped only within this many, to keep their values in the fastest cache.
const WINDOW: usize = 256;

#[derive(Debug, Default)]
pub(super) struct Program {
    sections: Vec<Section>,
    /// Greater than every slot in the code.
    pub(super) slots: usize,
    /// About the number of vector loads and stores in one pass.
    pub(super) cost: usize,
}

#[derive(Debug, Default)]
struct Section {
    runs: Vec<(Shape, usize)>,
    /// For each gate, its output slot, its plain inputs and its inverted inputs.
    code: Vec<u32>,
    /// If there are any, they are cleared and then the section repeats until none of them grows.
    feedback: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Shape {
    write: Write,
    inverted: bool,
    plain_inputs: usize,
    inverted_inputs: usize,
}

fn shape(op: &Op) -> Shape {
    let inverted_inputs = op.inputs.iter().filter(|input| input.1).count();
    Shape {
        write: op.write,
        inverted: op.inverted,
        plain_inputs: op.inputs.len() - inverted_inputs,
        inverted_inputs,
    }
}

/// Assembles programs that run one after another and may pass values on. Cells below `fixed` are slots already.
pub(super) fn assemble<const N: usize>(mut programs: [Vec<Op>; N], fixed: Cell, cells: Cell) -> [Program; N] {
    let mut depths = Depths { written: vec![0; cells as usize], read: vec![0; cells as usize], floor: 0 };
    let mut reads_left = vec![0u32; cells as usize];
    for ops in &mut programs {
        for stratum in ops.chunk_by_mut(|a, b| a.stratum == b.stratum) {
            stratum.chunks_mut(WINDOW).for_each(|window| depths.regroup(window));
        }
        ops.iter().flat_map(|op| &op.inputs).for_each(|&(cell, _)| reads_left[cell as usize] += 1);
    }
    let slots = (0..cells).map(|cell| (cell < fixed).then_some(cell)).collect();
    let mut allocator = Allocator { slots, reads_left, free: Vec::new(), fixed, used: fixed };
    programs.map(|ops| Program {
        sections: ops
            .chunk_by(|a, b| a.stratum == b.stratum)
            .map(|stratum| allocator.section(stratum))
            .collect(),
        slots: allocator.used as usize,
        cost: ops.iter().map(|op| op.inputs.len() + 2).sum(),
    })
}

/// For each cell, the depth of the last op that wrote it and of the deepest that read it.
struct Depths {
    written: Vec<u32>,
    read: Vec<u32>,
    floor: u32,
}

impl Depths {
    /// Sorts ops by depth and then by shape.
    fn regroup(&mut self, window: &mut [Op]) {
        let floor = self.floor;
        let mut keyed: Vec<_> =
            window.iter().map(|op| ((self.depth(op, floor), shape(op)), op.clone())).collect();
        keyed.dyn_sort_by_key(|(key, _)| *key);
        window.iter_mut().zip(keyed).for_each(|(place, (_, op))| *place = op);
    }

    fn depth(&mut self, op: &Op, floor: u32) -> u32 {
        let after_inputs =
            op.inputs.iter().map(|&(cell, _)| self.written[cell as usize]).fold(floor, u32::max);
        let depth = after_inputs.max(self.read[op.output as usize]) + 1;
        op.inputs
            .iter()
            .for_each(|&(cell, _)| self.read[cell as usize] = self.read[cell as usize].max(depth));
        self.written[op.output as usize] = depth;
        self.floor = self.floor.max(depth);
        depth
    }
}

struct Allocator {
    slots: Vec<Option<u32>>,
    reads_left: Vec<u32>,
    free: Vec<u32>,
    fixed: Cell,
    used: u32,
}

impl Allocator {
    fn section(&mut self, ops: &[Op]) -> Section {
        let feedback = ops.iter().filter(|op| op.write == Write::Feedback).map(|op| self.slot(op.output));
        let mut section = Section { feedback: feedback.collect(), ..Section::default() };
        let mut released = Vec::new();
        for op in ops {
            let at = section.code.len();
            section.code.push(0);
            let [plain, inverted] =
                [false, true].map(|sign| op.inputs.iter().filter(move |input| input.1 == sign));
            for &(cell, _) in plain.chain(inverted) {
                section.code.push(self.slot(cell));
                self.reads_left[cell as usize] -= 1;
                released.extend(
                    (cell >= self.fixed && self.reads_left[cell as usize] == 0).then(|| self.slot(cell)),
                );
            }
            // A section that repeats needs its inputs again.
            if section.feedback.is_empty() {
                self.free.append(&mut released);
            }
            section.code[at] = self.slot(op.output);
            match section.runs.last_mut() {
                Some((last, gates)) if *last == shape(op) => *gates += 1,
                _ => section.runs.push((shape(op), 1)),
            }
        }
        self.free.append(&mut released);
        section
    }

    fn slot(&mut self, cell: Cell) -> u32 {
        *self.slots[cell as usize].get_or_insert_with(|| {
            self.free.pop().unwrap_or_else(|| {
                self.used += 1;
                self.used - 1
            })
        })
    }
}

impl Program {
    /// `moving` are the lanes in which fluents take their next values.
    #[inline(always)]
    pub(super) fn run<V: Vector>(&self, slots: &mut [V], moving: V) {
        assert!(slots.len() >= self.slots);
        for section in &self.sections {
            section.feedback.iter().for_each(|&slot| slots[slot as usize] = V::zero());
            let mut pass = Pass { slots: &mut *slots, moving, grown: V::ones() };
            while pass.grown.any() {
                pass.grown = V::zero();
                let mut code = &section.code[..];
                for &(shape, gates) in &section.runs {
                    let run;
                    (run, code) = code.split_at(gates * (1 + shape.plain_inputs + shape.inverted_inputs));
                    match shape.write {
                        Write::All => pass.run(shape, run, Write::All),
                        Write::Moving => pass.run(shape, run, Write::Moving),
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
    moving: V,
    /// The lanes in which some loop node has turned true.
    grown: V,
}

impl<V: Vector> Pass<'_, V> {
    /// Spelling out the common shapes gives each a loop of its own, unrolled.
    #[inline(always)]
    fn run(&mut self, shape: Shape, code: &[u32], write: Write) {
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
        code: &[u32],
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
            let (value, moving) = (all.and_not(any).xor(flip), self.moving);
            let old = *self.slot(gate[0]);
            *self.slot(gate[0]) = match write {
                Write::All => value,
                Write::Moving => value.and(moving).or(old.and_not(moving)),
                Write::Feedback => {
                    self.grown = self.grown.or(value.and_not(old));
                    value.or(old)
                }
            };
        }
    }

    #[inline(always)]
    fn slot(&mut self, slot: u32) -> &mut V {
        // SAFETY: every slot in the code came from the allocator, so it is below `Program::slots`, and
        // `Program::run` has checked that there are that many.
        unsafe { self.slots.get_unchecked_mut(slot as usize) }
    }
}
