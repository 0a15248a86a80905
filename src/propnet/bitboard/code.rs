//! Straight-line code over words, in static single assignment form. Its interpreter is the portable way to run it.

use super::expr::{SlotId, funnel};
use crate::base::bits::ones_in;
use crate::base::index::Id;

/// What a fixpoint is taken to cost, in passes over its block.
const TYPICAL_PASSES: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arg {
    /// The result of the op at this position in the block.
    Value(u32),
    Slot(SlotId),
}

/// One role's rows of the move table: one for each of `count` consecutive moves. Any other move gets the first.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rows {
    pub(super) first: u32,
    pub(super) count: u32,
    pub(super) width: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Op {
    Copy(Arg),
    Not(Arg),
    And(Arg, Arg),
    Or(Arg, Arg),
    /// The first, without the bits of the second.
    AndNot(Arg, Arg),
    /// To the right.
    Rotate(Arg, u8),
    /// The 64 bits of `high:low` that start at this one.
    Funnel {
        low: Arg,
        high: Arg,
        start: u8,
    },
    /// One bit, copied to all.
    Bit(Arg, u8),
    /// All ones if the word is below this number, sign-extended; otherwise zeros.
    Below(Arg, i8),
    /// Packs the bits under a mask into the low bits.
    Extract(Arg, Arg),
    /// Spreads the low bits to those under a mask.
    Deposit(Arg, Arg),
    /// Where the row of the move with this number starts, counted from its role's first row.
    Row(Arg, Rows),
    /// A word of the move table, this far after the start of a row.
    LookUp(Arg, u32),
    Store(SlotId, Arg),
    /// Runs the block again unless the word is zero. It is the last op.
    RepeatIf(Arg),
}

impl Op {
    pub(super) fn map(mut self, change: impl Fn(Arg) -> Arg) -> Self {
        self.args_mut().into_iter().flatten().for_each(|arg| *arg = change(*arg));
        self
    }

    pub(super) fn args(mut self) -> [Option<Arg>; 2] {
        self.args_mut().map(|arg| arg.copied())
    }

    fn args_mut(&mut self) -> [Option<&mut Arg>; 2] {
        match self {
            Self::Copy(a) | Self::Not(a) | Self::Rotate(a, _) | Self::Bit(a, _) | Self::Below(a, _) => {
                [Some(a), None]
            }
            Self::Row(a, _) | Self::LookUp(a, _) | Self::Store(_, a) | Self::RepeatIf(a) => [Some(a), None],
            Self::And(a, b)
            | Self::Or(a, b)
            | Self::AndNot(a, b)
            | Self::Extract(a, b)
            | Self::Deposit(a, b) => [Some(a), Some(b)],
            Self::Funnel { low, high, .. } => [Some(low), Some(high)],
        }
    }
}

/// Blocks that run one after another. Values pass between blocks only through slots.
#[derive(Debug, Default)]
pub(super) struct Routine {
    pub(super) blocks: Vec<Vec<Op>>,
}

impl Routine {
    /// About how many ops one run takes.
    pub(super) fn cost(&self) -> usize {
        let passes = |block: &[Op]| if let Some(Op::RepeatIf(_)) = block.last() { TYPICAL_PASSES } else { 1 };
        self.blocks.iter().map(|block| block.len() * passes(block)).sum()
    }

    #[inline(never)]
    pub(super) fn interpret(&self, memory: &mut [u64], table: &[u64], values: &mut Vec<u64>) {
        for block in &self.blocks {
            values.resize(values.len().max(block.len()), 0);
            while interpret_block(block, memory, table, values) {}
        }
    }
}

/// Returns whether the block must run again.
fn interpret_block(block: &[Op], memory: &mut [u64], table: &[u64], values: &mut [u64]) -> bool {
    for (position, &op) in block.iter().enumerate() {
        let get = |arg| match arg {
            Arg::Value(value) => values[value as usize],
            Arg::Slot(slot) => memory[slot.index()],
        };
        values[position] = match op {
            Op::Copy(a) => get(a),
            Op::Not(a) => !get(a),
            Op::And(a, b) => get(a) & get(b),
            Op::Or(a, b) => get(a) | get(b),
            Op::AndNot(a, b) => get(a) & !get(b),
            Op::Rotate(a, by) => get(a).rotate_right(by.into()),
            Op::Funnel { low, high, start } => funnel(get(low), get(high), start),
            Op::Bit(a, bit) => (get(a) >> bit & 1).wrapping_neg(),
            Op::Below(a, bound) => u64::from(get(a) < bound as u64).wrapping_neg(),
            Op::Extract(a, mask) => move_bits(get(a), get(mask), u64::MAX),
            Op::Deposit(a, mask) => move_bits(get(a), u64::MAX, get(mask)),
            Op::Row(mv, rows) => {
                Some(get(mv).wrapping_sub(rows.first.into()))
                    .filter(|&row| row < rows.count.into())
                    .unwrap_or(0)
                    * u64::from(rows.width)
            }
            Op::LookUp(row, column) => table[get(row) as usize + column as usize],
            Op::Store(slot, a) => {
                memory[slot.index()] = get(a);
                continue;
            }
            Op::RepeatIf(a) => return get(a) != 0,
        };
    }
    false
}

fn move_bits(word: u64, from: u64, to: u64) -> u64 {
    ones_in(from).zip(ones_in(to)).fold(0, |moved, (from, to)| moved | (word >> from & 1) << to)
}
