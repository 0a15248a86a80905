//! Turns a program into a module for the code generator.
//!
//! The interpreter loads every input and stores every gate, and those moves are what it waits for. Machine code keeps
//! most values in registers, and wants another order for that: depth-first from each section's results, with a wide gate
//! taking in each input as soon as it is ready.

use std::ops::Range;

use super::op::{Slot, Write};
use super::section::Section;
use crate::base::index::{Id, IdVec, id_type};
use crate::base::sort::DynSort;
use crate::circuit::Signed;
use crate::codegen::Verified;
use crate::codegen::ir::{Arg, Block, Module, Op, Routine, SignedArg, SlotSize};

/// One routine, which finds the active lanes in a slot that is after all those of the sections.
pub(super) fn lower(sections: &[Section], active: Slot, slot_size: SlotSize) -> Verified {
    let mut contents: IdVec<Slot, Option<VertexId>> = vec![None; active.index()].into();
    let mut routine = Routine::default();
    for section in sections {
        let clear = |&slot: &Slot| Op::Store(slot, Arg::Slot(Slot::ZERO));
        routine.blocks.push(section.feedback().iter().map(clear).collect());
        let graph = SectionGraph {
            contents: &mut contents,
            vertices: IdVec::default(),
            inputs: Vec::with_capacity(section.code().len()),
            block: Vec::with_capacity(section.code().len()).into(),
            active: Arg::Slot(active),
            grown: None,
        };
        routine.blocks.push(graph.lower(section));
        for &slot in section.code() {
            contents[slot] = None;
        }
    }
    let module = Module { slot_size, slots: active.index() + 1, table: Vec::new(), routines: vec![routine] };
    Verified::new(module).expect("lowering keeps the rules of the IR")
}

id_type! {
    /// A gate of the section, or a slot that it reads.
    VertexId
}

#[derive(Default)]
struct Vertex {
    /// Its part of `SectionGraph::inputs`.
    inputs: Range<u32>,
    inverted: bool,
    write: Write,
    /// What its slot held before, unless it writes all of that.
    old: Option<VertexId>,
    /// Where it must be stored.
    result: Option<Slot>,
    /// Set once it has been computed.
    value: Option<SignedArg>,
}

/// A gate on the way down from a result.
struct PendingGate {
    gate: VertexId,
    /// The inputs that are still to be taken in, and the AND of the others.
    rest: Range<u32>,
    product: Option<SignedArg>,
}

/// The gates of one section.
struct SectionGraph<'a> {
    /// The vertex whose value each slot holds.
    contents: &'a mut IdVec<Slot, Option<VertexId>>,
    vertices: IdVec<VertexId, Vertex>,
    inputs: Vec<Signed<VertexId>>,
    block: Block,
    active: Arg,
    /// The lanes in which some loop node has grown.
    grown: Option<Arg>,
}

impl SectionGraph<'_> {
    fn lower(mut self, section: &Section) -> Block {
        self.read_gates(section);
        let mut roots = Vec::new();
        for &slot in section.results() {
            let gate = self.read(slot);
            self.vertices[gate].result = Some(slot);
            roots.push(gate);
        }
        // Neighbouring slots tend to share inputs. Loop nodes keep their order, which carries values furthest.
        if section.feedback().is_empty() {
            roots.dyn_sort_by_key(|&gate| self.vertices[gate].result);
        }
        for root in roots {
            self.compute(root);
        }
        if let Some(grown) = self.grown {
            self.block.emit(Op::RepeatIf(grown));
        }
        self.block
    }

    /// Recovers the graph from the slots that connect the gates.
    fn read_gates(&mut self, section: &Section) {
        let mut code = section.code();
        for &(shape, count) in section.runs() {
            for _ in 0..count {
                let output = code[0];
                let first = self.inputs.len() as u32;
                for (position, &slot) in code[1..shape.len()].iter().enumerate() {
                    let input = self.read(slot);
                    self.inputs.push(Signed::of(input).invert_if(position >= shape.plain_inputs));
                }
                let gate = Vertex {
                    inputs: first..self.inputs.len() as u32,
                    inverted: shape.inverted,
                    write: shape.write,
                    old: (shape.write != Write::All).then(|| self.read(output)),
                    result: None,
                    value: None,
                };
                self.contents[output] = Some(self.vertices.push(gate));
                code = &code[shape.len()..];
            }
        }
    }

    fn read(&mut self, slot: Slot) -> VertexId {
        *self.contents[slot].get_or_insert_with(|| {
            let value = Some(SignedArg::of(Arg::Slot(slot)));
            self.vertices.push(Vertex { value, ..Vertex::default() })
        })
    }

    fn compute(&mut self, root: VertexId) {
        let mut path = Vec::new();
        if self.vertices[root].value.is_none() {
            path.push(self.visit(root));
        }
        while let Some(PendingGate { gate, rest, product }) = path.last_mut() {
            if rest.start == rest.end {
                let always_true = SignedArg { arg: Arg::Slot(Slot::ZERO), is_inverted: true };
                self.finish(*gate, product.unwrap_or(always_true));
                path.pop();
                continue;
            }
            let input = self.inputs[rest.start as usize];
            let Some(value) = self.vertices[input.id()].value else {
                path.push(self.visit(input.id()));
                continue;
            };
            let factor = value.invert_if(input.is_inverted());
            *product = Some(match *product {
                Some(product) => self.block.and(product, factor),
                None => factor,
            });
            rest.start += 1;
        }
    }

    /// Puts a gate's inputs that are not yet computed first, so that fewer partial products wait in registers.
    fn visit(&mut self, gate: VertexId) -> PendingGate {
        let rest = self.vertices[gate].inputs.clone();
        let inputs = &mut self.inputs[rest.start as usize..rest.end as usize];
        let mut front = 0;
        for position in 0..inputs.len() {
            if self.vertices[inputs[position].id()].value.is_none() {
                inputs.swap(front, position);
                front += 1;
            }
        }
        PendingGate { gate, rest, product: None }
    }

    fn finish(&mut self, gate: VertexId, product: SignedArg) {
        let Vertex { inverted, write, old, result, .. } = self.vertices[gate];
        let mut value = product.invert_if(inverted);
        if let Some(old) = old {
            let new = self.block.plain(value);
            let old =
                self.block.plain(self.vertices[old].value.expect("a slot is read before it is written"));
            let merged = match write {
                Write::Masked => self.block.emit(Op::Select([new, old, self.active])),
                _ => self.feed_back(new, old),
            };
            value = SignedArg::of(merged);
        }
        if let Some(slot) = result {
            let stored = self.block.plain(value);
            self.block.emit(Op::Store(slot, stored));
            value = SignedArg::of(stored);
        }
        self.vertices[gate].value = Some(value);
    }

    fn feed_back(&mut self, new: Arg, old: Arg) -> Arg {
        let merged = self.block.emit(Op::Or([new, old]));
        let gain = self.block.emit(Op::Xor([merged, old]));
        self.grown = Some(self.block.or(self.grown, gain));
        merged
    }
}
