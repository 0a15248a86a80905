//! The formats of x86-64 instructions. An assembler crate would take longer to build than all of this folder.
//!
//! `reg` is the first operand, `v` the second, and `rm` the last, which may be in memory. A prefix holds the high bits of
//! their numbers, inverted in all but REX. `W` selects 64 bits, `L` the length of a vector, and `b` a broadcast:
//!
//! ```text
//! REX   0100 W reg3 index3 rm3                                            ╮
//! VEX   0xc5 | reg3 v v v v L pp pp                                       │ opcode | mod reg rm | index | offset
//!       0xc4 | reg3 1 rm3 0 0 0 map map | W v v v v L pp pp               │
//! EVEX  0x62 | reg3 rm4 rm3 reg4 0 0 map map | W v v v v 1 pp pp | 0 L 0 b v4 0 0 0 ╯
//! ```

use crate::codegen::ir::{Rows, SlotSize};
use crate::codegen::registers::Register;

pub(super) const RSI: Register = 6;
pub(super) const RDI: Register = 7;

#[derive(Clone, Copy)]
pub(super) enum Rm {
    Register(Register),
    /// A base register and an offset in bytes.
    Memory(Register, i32),
}

impl Rm {
    /// An offset that overflows is no concern here: such a module is refused as a whole.
    pub(super) fn word(base: Register, index: u32) -> Self {
        Self::Memory(base, (index as i32).wrapping_mul(8))
    }

    fn register(self) -> Register {
        let (Self::Register(register) | Self::Memory(register, _)) = self;
        register
    }
}

/// Of an instruction with a VEX or an EVEX prefix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Opcode {
    pub(super) pp: u8,
    pub(super) map: u8,
    pub(super) byte: u8,
}

pub(super) const PEXT: Opcode = Opcode { pp: 2, map: 2, byte: 0xf5 };
pub(super) const PDEP: Opcode = Opcode { pp: 3, map: 2, byte: 0xf5 };

// The opcodes that follow a REX prefix.
pub(super) const LOAD: &[u8] = &[0x8b];
pub(super) const LEA: &[u8] = &[0x8d];
pub(super) const XOR: &[u8] = &[0x33];

#[derive(Default)]
pub(super) struct Encoder {
    pub(super) bytes: Vec<u8>,
    pub(super) block_start: usize,
}

impl Encoder {
    pub(super) fn raw(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// On 64-bit general registers. Some instructions take more of their opcode in place of `reg`.
    pub(super) fn rex(&mut self, opcode: &[u8], reg: Register, rm: Rm) {
        self.raw(&[0x48 | reg >> 3 << 2 | rm.register() >> 3]);
        self.raw(opcode);
        self.mod_rm(reg, rm, 0);
    }

    /// On 64-bit general registers.
    pub(super) fn bmi(&mut self, opcode: Opcode, reg: Register, v: Register, rm: Rm) {
        self.vex(opcode, 0x80, reg, v, rm);
    }

    /// On vectors of 256 bits.
    pub(super) fn avx2(&mut self, opcode: Opcode, reg: Register, v: Register, rm: Rm) {
        self.vex(opcode, 0x04, reg, v, rm);
    }

    fn vex(&mut self, opcode: Opcode, w_and_l: u8, reg: Register, v: Register, rm: Rm) {
        let reg3 = !reg >> 3 << 7;
        let last = w_and_l | (!v & 15) << 3 | opcode.pp;
        if opcode.map == 1 && rm.register() < 8 && last < 0x80 {
            self.raw(&[0xc5, reg3 | last, opcode.byte]);
        } else {
            self.raw(&[0xc4, reg3 | 0x40 | (!rm.register() >> 3 & 1) << 5 | opcode.map, last, opcode.byte]);
        }
        self.mod_rm(reg, rm, 0);
    }

    /// On 512 bits; or on 128, where `size`, which is that of an operand in memory, is a word.
    pub(super) fn avx512(
        &mut self,
        opcode: Opcode,
        size: SlotSize,
        broadcast: bool,
        [reg, v]: [Register; 2],
        rm: Rm,
    ) {
        let high_bits = (reg >> 3 & 1) << 7 | (rm.register() >> 3) << 5 | (reg >> 4) << 4;
        let length = if size == SlotSize::Word { 0 } else { 0x40 };
        self.raw(&[
            0x62,
            !high_bits & 0xf0 | opcode.map,
            0x84 | (!v & 15) << 3 | opcode.pp,
            length | u8::from(broadcast) << 4 | (!v >> 4 & 1) << 3,
            opcode.byte,
        ]);
        self.mod_rm(reg, rm, size.bytes().ilog2());
    }

    /// An offset of one byte is shifted left by `scale`.
    fn mod_rm(&mut self, reg: Register, rm: Rm, scale: u32) {
        let fields = (reg & 7) << 3 | rm.register() & 7;
        let Rm::Memory(base, offset) = rm else { return self.raw(&[0xc0 | fields]) };
        let short = i8::try_from(offset >> scale).ok().filter(|_| offset.trailing_zeros() >= scale);
        self.raw(&[if short.is_some() { 0x40 } else { 0x80 } | fields]);
        if base & 7 == 4 {
            // This number in `rm` announces an index, so the base `r12` must be given with an empty one.
            self.raw(&[0x24]);
        }
        match short {
            Some(offset) => self.raw(&offset.to_le_bytes()),
            None => self.raw(&offset.to_le_bytes()),
        }
    }

    /// Replaces the number in `row` with the address of its row. It overwrites `zero`.
    pub(super) fn point_at_row(&mut self, row: Register, zero: Register, table: Register, rows: Rows) {
        self.rex(XOR, zero, Rm::Register(zero));
        self.rex(&[0x81], 5, Rm::Register(row)); // sub
        self.raw(&rows.first_number.to_le_bytes());
        self.rex(&[0x81], 7, Rm::Register(row)); // cmp
        self.raw(&rows.count.to_le_bytes());
        self.rex(&[0x0f, 0x43], row, Rm::Register(zero)); // cmovae
        if rows.width != 1 {
            self.rex(&[0x69], row, Rm::Register(row)); // imul
            self.raw(&rows.width.to_le_bytes());
        }
        // lea row, [table + 8 * row + 8 * start]
        let (high, low) = (row >> 3, row & 7);
        self.raw(&[
            0x48 | high << 2 | high << 1 | table >> 3,
            LEA[0],
            0x84 | low << 3,
            0xc0 | low << 3 | table & 7,
        ]);
        self.raw(&rows.start.wrapping_mul(8).to_le_bytes());
    }

    pub(super) fn repeat_unless_zero(&mut self) {
        self.raw(&[0x0f, 0x85]); // jnz
        let distance = self.block_start.wrapping_sub(self.bytes.len() + 4);
        self.raw(&(distance as u32).to_le_bytes());
    }
}
