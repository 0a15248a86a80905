//! Compiles a routine for the vector unit, though each value is still one word.
//!
//! AVX-512 has 32 registers instead of 13, and an instruction for any function of three inputs, so a routine takes
//! fewer instructions and spills less.

use super::code::{Arg, Op, Routine, Rows};
use super::expr::SlotId;
use crate::base::hash::IdMap;
use crate::propnet::simd::{
    Address, Block, Cut, Encoder, Instruction, ROW_REGISTERS, SlotSize, Unary, encode_block,
};

/// The instructions that may be used.
#[derive(Clone, Copy, Debug)]
pub(super) struct VectorUnit {
    has_funnel_shift: bool,
}

impl VectorUnit {
    pub(super) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx512vl") && is_x86_feature_detected!("avx512dq"))
            .then(|| Self { has_funnel_shift: is_x86_feature_detected!("avx512vbmi2") })
    }

    #[cfg(test)]
    pub(super) fn without_funnel_shift(self) -> Self {
        Self { has_funnel_shift: false }
    }

    /// Values are spilled to the slots from `first_spill` on. Returns `None` if a block reads the moves of more roles
    /// than there are registers for, or is not in the form that lowering gives.
    pub(super) fn compile(self, routine: &Routine, first_spill: u32) -> Option<Encoder> {
        let mut encoder = Encoder::new(SlotSize::Word);
        for ops in &routine.blocks {
            encode_block(&self.map(ops)?, first_spill, &mut encoder);
        }
        Some(encoder)
    }

    fn map(self, ops: &[Op]) -> Option<Block> {
        let mut readers = vec![0; ops.len()];
        for arg in ops.iter().flat_map(|op| op.args()) {
            if let Some(Arg::Value(value)) = arg {
                readers[value as usize] += 1;
            }
        }
        let mut mapper = Mapper::default();
        let mut rows = Vec::new();
        for (position, &op) in ops.iter().enumerate() {
            let mut cut = match op {
                Op::Copy(a) => Some(mapper.cut(a)?),
                Op::Not(a) => Some(mapper.cut(a)?.invert_if(true)),
                Op::And(a, b) => Some(mapper.combine(a, b, |[a, b]| a & b)?),
                Op::Or(a, b) => Some(mapper.combine(a, b, |[a, b]| a | b)?),
                Op::AndNot(a, b) => Some(mapper.combine(a, b, |[a, b]| a & !b)?),
                Op::Rotate(a, by) => Some(mapper.apply(Unary::RotateRight(by), a)?),
                Op::Funnel { low, high, start } if self.has_funnel_shift => {
                    let halves = [mapper.cut(low)?, mapper.cut(high)?].map(|half| mapper.block.emit(half));
                    let result = mapper.block.homes.push(None);
                    mapper.block.instructions.push(Instruction::Funnel(result, halves, start));
                    Some(Cut::of(result))
                }
                Op::Funnel { low, high, start } => {
                    let low = mapper.apply(Unary::ShiftRight(start), low)?;
                    let high = mapper.apply(Unary::ShiftLeft(64 - start), high)?;
                    Some(mapper.block.combine([low, high], |[low, high]| low | high))
                }
                Op::Bit(a, bit) => {
                    let on_top = mapper.apply(Unary::ShiftLeft(63 - bit), a)?;
                    Some(mapper.block.apply(Unary::Sign, on_top))
                }
                Op::Below(a, bound @ (1 | -1)) => {
                    let tested = mapper.cut(a)?.invert_if(bound == -1);
                    Some(mapper.block.apply(Unary::NonZero, tested).invert_if(bound == 1))
                }
                // The `Deposit` that reads it does its work, so that the word visits the general registers once.
                Op::Extract(..) => None,
                Op::Deposit(a, Arg::Slot(to)) => {
                    let (a, from) = match a {
                        Arg::Value(value) => match ops[value as usize] {
                            Op::Extract(a, Arg::Slot(from)) => (a, Some(from.0)),
                            _ => (a, None),
                        },
                        Arg::Slot(_) => (a, None),
                    };
                    Some(mapper.apply(Unary::Shuffle { from, to: to.0 }, a)?)
                }
                Op::Row(Arg::Slot(SlotId(slot)), Rows { first, count, width }) => {
                    let register = *ROW_REGISTERS.get(rows.len())?;
                    rows.push((Arg::Value(position as u32), register));
                    mapper.block.instructions.push(Instruction::SelectRow {
                        register,
                        slot,
                        first,
                        count,
                        width,
                    });
                    None
                }
                Op::LookUp(row, column) => {
                    let &(_, register) = rows.iter().find(|known| known.0 == row)?;
                    Some(Cut::of(mapper.block.homes.push(Some(Address::Table(register, column)))))
                }
                Op::Store(slot, a) => {
                    mapper.store(slot, a)?;
                    None
                }
                Op::RepeatIf(a) => {
                    let cut = mapper.cut(a)?;
                    let value = mapper.block.emit(cut);
                    mapper.block.instructions.push(Instruction::RepeatIf(value));
                    None
                }
                Op::Below(..) | Op::Deposit(..) | Op::Row(..) => return None,
            };
            if let Some(cut) = cut.as_mut().filter(|cut| readers[position] > 1 && cut.inputs().len() > 1) {
                *cut = Cut::of(mapper.block.emit(*cut));
            }
            mapper.cuts.push(cut);
        }
        Some(mapper.block)
    }
}

#[derive(Default)]
struct Mapper {
    block: Block,
    /// For each op so far; `None` if its result is in no vector.
    cuts: Vec<Option<Cut>>,
    /// What each slot that has been read holds; `None` once it has been written.
    slots: IdMap<SlotId, Option<Cut>>,
}

impl Mapper {
    fn cut(&mut self, arg: Arg) -> Option<Cut> {
        match arg {
            Arg::Value(value) => self.cuts[value as usize],
            Arg::Slot(slot) => *self
                .slots
                .entry(slot)
                .or_insert_with(|| Some(Cut::of(self.block.homes.push(Some(Address::Slot(slot.0)))))),
        }
    }

    fn combine(&mut self, a: Arg, b: Arg, function: fn([u8; 2]) -> u8) -> Option<Cut> {
        let cuts = [self.cut(a)?, self.cut(b)?];
        Some(self.block.combine(cuts, function))
    }

    fn apply(&mut self, operation: Unary, a: Arg) -> Option<Cut> {
        self.cut(a).map(|cut| self.block.apply(operation, cut))
    }

    fn store(&mut self, slot: SlotId, a: Arg) -> Option<()> {
        let cut = self.cut(a)?;
        let value = self.block.emit(cut);
        self.block.instructions.push(Instruction::Store(slot.0, value));
        (!matches!(self.slots.insert(slot, None), Some(None))).then_some(())
    }
}
