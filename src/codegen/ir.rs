//! The one form of code that every front end writes and every target reads.
//!
//! A block is in static single assignment form, and its ops may run in any order that respects their arguments: a slot
//! is read as it was when the block began, and is stored to at most once. So this swaps two slots:
//!
//! ```text
//! Store(s0, s1)
//! Store(s1, s0)
//! ```

use crate::base::index::{Id, IdVec, id_type};

/// What a block that repeats is taken to cost, in passes over it.
const TYPICAL_PASSES: usize = 5;

id_type! {
    /// A place in the memory that a routine is run on.
    Slot
}

id_type! {
    /// The result of the op at this position in its block.
    Value
}

impl Slot {
    /// The slot `count` places further on.
    #[inline]
    pub(crate) fn offset(self, count: usize) -> Self {
        Self::new(self.index() + count)
    }
}

/// The size of every slot and value of a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SlotSize {
    Word = 8,
    Bits128 = 16,
    Bits256 = 32,
    Bits512 = 64,
}

impl SlotSize {
    #[inline]
    pub(crate) fn bytes(self) -> usize {
        self as usize
    }

    #[inline]
    pub(crate) fn words(self) -> usize {
        self.bytes() / size_of::<u64>()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arg {
    Value(Value),
    Slot(Slot),
}

/// An argument, or its inverse. Front ends carry the inversion along, since most vanish into the logic that reads them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SignedArg {
    pub(crate) arg: Arg,
    pub(crate) is_inverted: bool,
}

impl SignedArg {
    pub(crate) fn of(arg: Arg) -> Self {
        Self { arg, is_inverted: false }
    }

    pub(crate) fn invert_if(self, invert: bool) -> Self {
        Self { is_inverted: self.is_inverted ^ invert, ..self }
    }
}

/// A part of the table, with a row for each of `count` consecutive numbers. Any other number gets the first row.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rows {
    /// The word of the table at which the first row starts.
    pub(crate) start: u32,
    pub(crate) first_number: u32,
    pub(crate) count: u32,
    /// The words in a row.
    pub(crate) width: u32,
}

/// A function of three inputs: bit `4a + 2b + c` is its value for `a`, `b` and `c`.
pub(super) type TruthTable = u8;

/// A function of one, two or three inputs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut {
    pub(super) inputs: [Arg; 3],
    pub(super) len: u8,
    pub(super) table: TruthTable,
    /// How far the last input is first rotated to the right.
    pub(super) rotation: u8,
}

impl Cut {
    #[inline]
    pub(super) fn inputs(&self) -> &[Arg] {
        &self.inputs[..usize::from(self.len)]
    }

    fn inputs_mut(&mut self) -> &mut [Arg] {
        &mut self.inputs[..usize::from(self.len)]
    }
}

/// Amounts and positions of bits are below 64.
#[derive(Clone, Copy, Debug)]
// A tag of its own is quicker to match than one that is folded into a field.
#[repr(u8)]
pub(crate) enum Op {
    Copy(Arg),
    Not(Arg),
    And([Arg; 2]),
    Or([Arg; 2]),
    Xor([Arg; 2]),
    /// The first, without the bits of the second.
    AndNot([Arg; 2]),
    /// The first where the third has ones, and the second elsewhere.
    Select([Arg; 3]),
    Store(Slot, Arg),
    /// Runs the block again if any bit is set. It is the last op.
    RepeatIf(Arg),

    // These are for single words.
    RotateRight(Arg, u8),
    /// The 64 bits that start at this one, of the number whose low and high words are given. It is not bit 0.
    Funnel([Arg; 2], u8),
    /// One bit, copied to all.
    Bit(Arg, u8),
    /// All ones if the word is zero; otherwise zero.
    IsZero(Arg),
    /// All ones if any bit is clear; otherwise zero.
    HasZero(Arg),
    /// Spreads the low bits of the first to the places where the second has ones.
    Deposit([Arg; 2]),
    /// Likewise, but takes the bits of the first that are under the second, to the places given by the third.
    Shuffle([Arg; 3]),
    /// The row for a number. Only `LookUp` may read it.
    Row(Arg, Rows),
    /// The word in this column of a row.
    LookUp(Arg, u32),
    /// The word of the table whose index is `table`, a multiple of 256, plus the eight bits of `word` from `start` on.
    LookUpByte {
        word: Arg,
        start: u8,
        table: u32,
    },

    // Only the mapper writes these, for a target that has them.
    Logic(Cut),
    ShiftLeft(Arg, u8),
    ShiftRight(Arg, u8),
}

/// The body of both [`Op::args`] and [`Op::args_mut`].
macro_rules! args {
    ($op:expr, $slice_of_one:path, $inputs:ident) => {
        match $op {
            Op::Copy(a) | Op::Not(a) | Op::Store(_, a) | Op::RepeatIf(a) => $slice_of_one(a),
            Op::RotateRight(a, _) | Op::ShiftLeft(a, _) | Op::ShiftRight(a, _) => $slice_of_one(a),
            Op::Bit(a, _) | Op::IsZero(a) | Op::HasZero(a) | Op::Row(a, _) | Op::LookUp(a, _) => {
                $slice_of_one(a)
            }
            Op::LookUpByte { word, .. } => $slice_of_one(word),
            Op::And(two) | Op::Or(two) | Op::Xor(two) | Op::AndNot(two) => two,
            Op::Funnel(two, _) | Op::Deposit(two) => two,
            Op::Select(three) | Op::Shuffle(three) => three,
            Op::Logic(cut) => cut.$inputs(),
        }
    };
}

impl Op {
    #[inline]
    pub(crate) fn args(&self) -> &[Arg] {
        args!(self, std::slice::from_ref, inputs)
    }

    #[inline]
    pub(crate) fn args_mut(&mut self) -> &mut [Arg] {
        args!(self, std::slice::from_mut, inputs_mut)
    }
}

pub(crate) type Block = IdVec<Value, Op>;

/// Each of these appends what ops it takes, and returns the result.
impl Block {
    pub(crate) fn emit(&mut self, op: Op) -> Arg {
        Arg::Value(self.push(op))
    }

    pub(crate) fn and(&mut self, a: SignedArg, b: SignedArg) -> SignedArg {
        let op = match (a.is_inverted, b.is_inverted) {
            (false, false) => Op::And([a.arg, b.arg]),
            (false, true) => Op::AndNot([a.arg, b.arg]),
            (true, false) => Op::AndNot([b.arg, a.arg]),
            (true, true) => Op::Or([a.arg, b.arg]),
        };
        SignedArg { arg: self.emit(op), is_inverted: a.is_inverted && b.is_inverted }
    }

    /// Adds a term to a running OR, which is `None` before the first.
    pub(crate) fn or(&mut self, so_far: Option<Arg>, term: Arg) -> Arg {
        match so_far {
            Some(so_far) => self.emit(Op::Or([so_far, term])),
            None => term,
        }
    }

    pub(crate) fn plain(&mut self, signed: SignedArg) -> Arg {
        if signed.is_inverted { self.emit(Op::Not(signed.arg)) } else { signed.arg }
    }
}

/// Blocks that run one after another. Values pass between blocks only through slots.
#[derive(Clone, Debug, Default)]
pub(crate) struct Routine {
    pub(crate) blocks: Vec<Block>,
}

impl Routine {
    /// About how many simple operations one run takes.
    pub(crate) fn cost(&self) -> usize {
        let cost = |block: &Block| {
            let shuffles = block.iter().filter(|op| matches!(op, Op::Shuffle(_))).count();
            let passes = if let Some(Op::RepeatIf(_)) = block.last() { TYPICAL_PASSES } else { 1 };
            (block.len() + shuffles) * passes
        };
        self.blocks.iter().map(cost).sum()
    }
}

/// Routines that run on the same slots, and read the same table.
#[derive(Clone, Debug)]
pub(crate) struct Module {
    pub(crate) slot_size: SlotSize,
    /// How many slots the routines may name. Whatever runs them takes its scratch space after these.
    pub(crate) slots: usize,
    pub(crate) table: Vec<u64>,
    pub(crate) routines: Vec<Routine>,
}
