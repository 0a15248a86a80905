//! Rewrites a section as functions of three inputs, each of which is one `vpternlog` instruction; or for AVX2, of two.
//!
//! The gates are visited depth-first from the section's results. A gate with one reader is not computed by itself, but
//! handed to that reader as a [`Cut`], so a wide gate takes in each input as soon as it is ready.

use std::ops::Range;

use crate::base::index::{Id, IdVec, id_type};
use crate::base::sort::DynSort;
use crate::propnet::lanes::op::{Slot, Write};
use crate::propnet::lanes::section::Section;
use crate::propnet::simd::{Address, Block, Cut, Instruction};

id_type! {
    /// A gate of the section, or a slot that it reads.
    GateId
}

/// Makes these slots false.
pub(super) fn clearing(slots: &[Slot]) -> Block {
    let mut block = Block::default();
    let zero = block.homes.push(Some(Address::Slot(Slot::ZERO.0)));
    block.instructions.extend(slots.iter().map(|slot| Instruction::Store(slot.0, zero)));
    block
}

struct Gate {
    /// Its part of `Mapper::inputs`.
    inputs: Range<usize>,
    inverted: bool,
    write: Write,
    /// What its slot held before.
    old: Option<GateId>,
    readers: u32,
    /// Where it must be stored.
    result: Option<Slot>,
    /// Set once it has been computed.
    cut: Option<Cut>,
}

/// Maps the sections of one program.
pub(super) struct Mapper {
    /// The slot that holds the active lanes.
    active: Slot,
    /// The gate whose value each slot holds.
    contents: IdVec<Slot, Option<GateId>>,
    gates: IdVec<GateId, Gate>,
    /// Each with whether it is inverted.
    inputs: Vec<(GateId, bool)>,
    block: Block,
    /// The lanes in which no loop node has grown.
    settled: Cut,
}

impl Mapper {
    /// `active` is after every slot of the program.
    pub(super) fn new(active: Slot, is_binary: bool) -> Self {
        let (gates, inputs, block) = (IdVec::default(), Vec::new(), Block { is_binary, ..Block::default() });
        Self {
            active,
            contents: vec![None; active.index() + 1].into(),
            gates,
            inputs,
            block,
            settled: Cut::TRUE,
        }
    }

    pub(super) fn map(&mut self, section: &Section) -> Block {
        self.read_gates(section);
        let mut roots = Vec::new();
        for &slot in section.results() {
            let gate = self.read(slot);
            self.gates[gate].result = Some(slot);
            roots.push(gate);
        }
        // Neighbouring slots tend to share inputs. Loop nodes keep their order, which carries values furthest.
        if section.feedback().is_empty() {
            roots.dyn_sort_by_key(|&gate| self.gates[gate].result);
        }
        let active = self.read_value(self.active);
        roots.into_iter().for_each(|root| self.compute(root, active));
        if !section.feedback().is_empty() {
            let grown = self.block.emit(self.settled.invert_if(true));
            self.block.instructions.push(Instruction::RepeatIf(grown));
        }
        section.code().iter().chain([&self.active]).for_each(|&slot| self.contents[slot] = None);
        (self.gates, self.inputs, self.settled) = (IdVec::default(), Vec::new(), Cut::TRUE);
        let next = Block { is_binary: self.block.is_binary, ..Block::default() };
        std::mem::replace(&mut self.block, next)
    }

    /// Recovers the graph of gates from the slots that connect them.
    fn read_gates(&mut self, section: &Section) {
        let mut code = section.code();
        for &(shape, count) in section.runs() {
            for _ in 0..count {
                let (output, first) = (code[0], self.inputs.len());
                for (position, &slot) in code[1..shape.len()].iter().enumerate() {
                    let input = self.read(slot);
                    self.gates[input].readers += 1;
                    self.inputs.push((input, position >= shape.plain_inputs));
                }
                let (inputs, inverted, write) = (first..self.inputs.len(), shape.inverted, shape.write);
                let old = (write != Write::All).then(|| self.read(output));
                let gate = Gate { inputs, inverted, write, old, readers: 0, result: None, cut: None };
                self.contents[output] = Some(self.gates.push(gate));
                code = &code[shape.len()..];
            }
        }
    }

    fn read(&mut self, slot: Slot) -> GateId {
        *self.contents[slot].get_or_insert_with(|| {
            let cut = Some(Cut::of(self.block.homes.push(Some(Address::Slot(slot.0)))));
            let (inputs, inverted, write) = (0..0, false, Write::All);
            self.gates.push(Gate { inputs, inverted, write, old: None, readers: 0, result: None, cut })
        })
    }

    fn read_value(&mut self, slot: Slot) -> Cut {
        let gate = self.read(slot);
        self.cut_of(gate)
    }

    fn cut_of(&self, gate: GateId) -> Cut {
        self.gates[gate].cut.expect("a gate is computed before it is read")
    }

    fn compute(&mut self, root: GateId, active: Cut) {
        // Each gate on the way down, with its inputs that are still to be taken in and the AND of the others.
        let mut path = Vec::new();
        if self.gates[root].cut.is_none() {
            path.push((root, self.deepest_first(root), Cut::TRUE));
        }
        while let Some((gate, rest, product)) = path.last_mut() {
            if rest.start == rest.end {
                self.finish(*gate, *product, active);
                path.pop();
                continue;
            }
            let (input, inverted) = self.inputs[rest.start];
            if let Some(cut) = self.gates[input].cut {
                *product = self.block.combine([*product, cut.invert_if(inverted)], |[a, b]| a & b);
                rest.start += 1;
            } else {
                path.push((input, self.deepest_first(input), Cut::TRUE));
            }
        }
    }

    /// Puts a gate's inputs that are not yet computed first, so that fewer partial products wait in registers.
    fn deepest_first(&mut self, gate: GateId) -> Range<usize> {
        let inputs = self.gates[gate].inputs.clone();
        let mut front = inputs.start;
        for position in inputs.clone() {
            if self.gates[self.inputs[position].0].cut.is_none() {
                self.inputs.swap(front, position);
                front += 1;
            }
        }
        inputs
    }

    fn finish(&mut self, gate: GateId, product: Cut, active: Cut) {
        let Gate { inverted, write, old, readers, result, .. } = self.gates[gate];
        let mut cut = product.invert_if(inverted);
        if let Some(old) = old.map(|old| self.cut_of(old)) {
            if write == Write::Masked {
                cut = self.select(active, cut, old);
            } else {
                cut = self.block.combine([cut, old], |[new, old]| new | old);
                cut = self.block.compute(cut);
                let grown = self.block.combine([cut, old], |[new, old]| new ^ old);
                let settled = self.block.combine([self.settled, grown], |[settled, grown]| settled & !grown);
                self.settled = self.block.compute(settled);
            }
        }
        if let Some(slot) = result {
            let value = self.block.emit(cut);
            self.block.instructions.push(Instruction::Store(slot.0, value));
            cut = Cut::of(value);
        } else if readers > 1 && cut.inputs().len() > 1 {
            cut = self.block.compute(cut);
        }
        self.gates[gate].cut = Some(cut);
    }

    fn select(&mut self, active: Cut, new: Cut, old: Cut) -> Cut {
        if !self.block.is_binary {
            return self.block.combine([new, old, active], |[new, old, active]| new & active | old & !active);
        }
        let change = self.block.combine([new, old], |[new, old]| new ^ old);
        let change = self.block.combine([change, active], |[change, active]| change & active);
        self.block.combine([change, old], |[change, old]| change ^ old)
    }
}
