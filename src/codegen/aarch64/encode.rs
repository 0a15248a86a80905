//! The formats of AArch64 instructions. Each is 32 bits: an opcode, ORed with fields at fixed places.
//!
//! ```text
//! bit   20..16   15..10   9..5   4..0
//!       second   amount   first  result
//! ```
//!
//! The few that are needed are encoded here, since the assembler crates either are procedural macros, which are slow to
//! build, or come with a whole compiler. Tests decode all of them with a disassembler.

use crate::codegen::ir::Rows;
use crate::codegen::registers::Register;

/// In most instructions it reads as zero, and discards what is written. As the base of an address it is the stack.
pub(super) const ZERO: Register = 31;
const STACK: Register = 31;
/// For the steps within one op.
pub(super) const SCRATCH: Register = 16;

/// Offsets and immediate operands are below this. An offset counts in units of what is loaded or stored.
pub(super) const REACH: u32 = 1 << 12;

/// An operation's opcode with an immediate operand, and with a second register.
#[derive(Clone, Copy)]
pub(super) struct Arithmetic(u32, u32);

pub(super) const ADD: Arithmetic = Arithmetic(0x9100_0000, 0x8b00_0000);
const SUB: Arithmetic = Arithmetic(0xd100_0000, 0xcb00_0000);
/// These two set the flags.
pub(super) const ADDS: Arithmetic = Arithmetic(0xb100_0000, 0xab00_0000);
pub(super) const SUBS: Arithmetic = Arithmetic(0xf100_0000, 0xeb00_0000);

#[derive(Default)]
pub(super) struct Encoder {
    pub(super) words: Vec<u32>,
    pub(super) block_start: usize,
}

impl Encoder {
    /// The registers are the result, the first operand and the second. One that the instruction lacks is given as 0.
    pub(super) fn instruction(&mut self, opcode: u32, registers: [Register; 3], amount: u32) {
        let [result, first, second] = registers.map(u32::from);
        self.words.push(opcode | second << 16 | amount << 10 | first << 5 | result);
    }

    pub(super) fn constant(&mut self, result: Register, value: u32) {
        self.words.push(0xd280_0000 | (value & 0xffff) << 5 | u32::from(result)); // movz
        if value >> 16 != 0 {
            self.words.push(0xf2a0_0000 | value >> 16 << 5 | u32::from(result)); // movk, lsl 16
        }
    }

    pub(super) fn arithmetic(
        &mut self,
        operation: Arithmetic,
        result: Register,
        first: Register,
        value: u32,
    ) {
        const TIMES_REACH: u32 = 1 << 22;
        let Arithmetic(with_immediate, with_register) = operation;
        if value < REACH {
            self.instruction(with_immediate, [result, first, 0], value);
        } else if value.is_multiple_of(REACH) && value / REACH < REACH {
            self.instruction(with_immediate | TIMES_REACH, [result, first, 0], value / REACH);
        } else {
            self.constant(SCRATCH, value);
            self.instruction(with_register, [result, first, SCRATCH], 0);
        }
    }

    /// An offset that overflows is no concern here: such a module is refused as a whole.
    pub(super) fn point_at_row(&mut self, row: Register, number: Register, table: Register, rows: Rows) {
        self.arithmetic(SUB, row, number, rows.first_number);
        self.arithmetic(SUBS, ZERO, row, rows.count);
        self.instruction(0x9a80_3000, [row, row, ZERO], 0); // csel, if lower
        self.constant(SCRATCH, rows.width.wrapping_mul(8));
        self.instruction(0x9b00_0000, [row, row, SCRATCH], table.into()); // madd
        if rows.start != 0 {
            self.arithmetic(ADD, row, row, rows.start.wrapping_mul(8));
        }
    }

    /// Returns `None` if the block is too long for any branch, at 128 MiB.
    pub(super) fn repeat_unless_zero(&mut self, tested: Register) -> Option<()> {
        // A backward distance in instructions, as a signed field of this many bits.
        let field = |distance: usize, bits: u32| {
            (distance <= 1 << (bits - 1)).then(|| (distance as u32).wrapping_neg() % (1 << bits))
        };
        let distance = self.words.len() - self.block_start;
        if let Some(near) = field(distance, 19) {
            self.words.push(0xb500_0000 | near << 5 | u32::from(tested)); // cbnz
        } else {
            self.words.push(0xb400_0000 | 2 << 5 | u32::from(tested)); // cbz, over the next
            self.words.push(0x1400_0000 | field(distance + 1, 26)?); // b
        }
        Some(())
    }

    /// The code as a function, which keeps these registers on the stack. `push` and `pop` move a pair of them.
    pub(super) fn into_function(self, saved: &[Register], [push, pop]: [u32; 2]) -> Vec<u8> {
        let mut function = Self::default();
        // The stack must stay aligned to a pair, so an odd register goes with one that nothing minds.
        let pairs =
            saved.chunks(2).map(|pair| ([pair[0], STACK, 0], u32::from(*pair.get(1).unwrap_or(&SCRATCH))));
        for (registers, partner) in pairs.clone() {
            function.instruction(push, registers, partner);
        }
        function.words.extend(self.words);
        for (registers, partner) in pairs.rev() {
            function.instruction(pop, registers, partner);
        }
        function.words.push(0xd65f_03c0); // ret
        function.words.into_iter().flat_map(u32::to_le_bytes).collect()
    }
}
