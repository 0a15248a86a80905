//! Where a value can be in machine code, and what the [allocator](super::regalloc) knows of a kind of register.

use super::ir::Slot;

/// Its number in instructions.
pub(super) type Register = u8;

/// A bit for each register.
pub(super) type RegisterSet = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Address {
    Slot(Slot),
    /// A word of the table, in the row that a general register points to.
    Table {
        row: Register,
        column: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(Register),
    Memory(Address),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct RegisterFile {
    /// Those that may hold values.
    pub(super) usable: RegisterSet,
    /// Those among them that a function must restore, and so takes last.
    pub(super) callee_saved: RegisterSet,
    /// Whether to take them in turn. That suits instructions that wait for the old value of their output.
    pub(super) round_robin: bool,
    /// A value that is in memory is worth a register if it is read again within this many ops.
    pub(super) horizon: u32,
}
