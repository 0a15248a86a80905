//! What instructions work on: registers, slots of memory, and rows of a table.

/// One of the vector registers.
pub(super) type Register = u8;

pub(super) const MAX_REGISTERS: usize = 32;

/// A general register that points to a row of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::propnet) struct RowRegister(pub(super) u8);

/// `r9` and `r10`. The table is in `r8`.
pub(in crate::propnet) const ROW_REGISTERS: [RowRegister; 2] = [RowRegister(9), RowRegister(10)];

/// A one-byte offset counts in slots, so it reaches 128 on either side of a base register. These (`rax`, `rcx`, `rdx`,
/// `rsi` and `rdi`) point to the middle of the first 256 slots, of the next 256, and so on.
pub(super) const BASES: [u8; 5] = [0, 1, 2, 6, 7];

/// The bytes of a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::propnet) enum SlotSize {
    /// It is computed in the low half of a 128-bit register.
    Word = 8,
    /// It is computed with AVX2 alone.
    HalfVector = 32,
    Vector = 64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::propnet) enum Address {
    Slot(u32),
    /// This many words after the start of a row.
    Table(RowRegister, u32),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Register(Register),
    Memory(Address),
}

/// An operation on one word.
#[derive(Clone, Copy, Debug)]
pub(in crate::propnet) enum Unary {
    RotateRight(u8),
    ShiftLeft(u8),
    ShiftRight(u8),
    /// The top bit, copied to all.
    Sign,
    /// All ones, unless the word is zero.
    NonZero,
    /// Moves the bits under the mask in one slot, or else the low bits, to those under the mask in another.
    Shuffle {
        from: Option<u32>,
        to: u32,
    },
}
