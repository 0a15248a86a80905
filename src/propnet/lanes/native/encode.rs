//! The few x86-64 instructions that the lanes need, as bytes.
//!
//! A vector instruction has an EVEX prefix, in which the bits of register numbers are inverted. `reg` is the first
//! operand, `v` the second, and `rm` the third, which may be in memory:
//!
//! ```text
//! 0x62 | reg3 rm4 rm3 reg4 0 0 map map | 1 v3 v2 v1 v0 1 0 1 | 0 1 0 0 v4 0 0 0 | opcode | mod reg2-0 rm2-0 | offset
//! ```

use crate::base::index::Id;
use crate::propnet::lanes::op::Slot;

/// One of `zmm0` to `zmm31`.
pub(super) type Register = u8;

pub(super) const REGISTERS: usize = 32;

/// The size of a slot.
const BYTES: usize = 64;

/// A one-byte offset counts in slots, so it reaches 128 on either side of a base register. These (`rax`, `rcx`, `rdx`,
/// `rsi` and `rdi`) point to the middle of the first 256 slots, of the next 256, and so on.
const BASES: [u8; 5] = [0, 1, 2, 6, 7];

#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Register(Register),
    Slot(Slot),
}

/// A function that takes the address of the slots in `rdi`, and changes only registers that its caller must save.
pub(super) struct Encoder {
    bytes: Vec<u8>,
    slots: usize,
}

impl Encoder {
    pub(super) fn new() -> Self {
        let mut bytes = Vec::new();
        for (index, base) in BASES.into_iter().enumerate() {
            // lea base, [rdi + offset]
            bytes.extend_from_slice(&[0x48, 0x8d, 0x87 | base << 3]);
            bytes.extend_from_slice(&(((index * 256 + 128) * BYTES) as u32).to_le_bytes());
        }
        Self { bytes, slots: 0 }
    }

    /// Returns the code, and a number above every slot that it touches; `None` if an offset would not fit 32 bits.
    pub(super) fn finish(mut self) -> Option<(Vec<u8>, usize)> {
        // vzeroupper; ret
        self.bytes.extend_from_slice(&[0xc5, 0xf8, 0x77, 0xc3]);
        i32::try_from(self.bytes.len().max(self.slots * BYTES)).ok().map(|_| (self.bytes, self.slots))
    }

    pub(super) fn position(&self) -> usize {
        self.bytes.len()
    }

    /// `vmovdqa64`
    pub(super) fn load(&mut self, to: Register, from: Operand) {
        self.evex(1, 0x6f, to, 0, from);
    }

    pub(super) fn store(&mut self, to: Slot, from: Register) {
        self.evex(1, 0x7f, from, 0, Operand::Slot(to));
    }

    /// `vpternlogq`, which puts the result in its first operand.
    pub(super) fn ternary(&mut self, table: u8, first: Register, second: Register, third: Operand) {
        self.evex(3, 0x25, first, second, third);
        self.bytes.push(table);
    }

    pub(super) fn jump_if_any(&mut self, register: Register, target: usize) {
        // vptestmq k1, register, register; kortestw k1, k1; jnz target
        self.evex(2, 0x27, 1, register, Operand::Register(register));
        self.bytes.extend_from_slice(&[0xc5, 0xf8, 0x98, 0xc9, 0x0f, 0x85]);
        self.bytes.extend_from_slice(&(target.wrapping_sub(self.position() + 4) as u32).to_le_bytes());
    }

    fn evex(&mut self, map: u8, opcode: u8, reg: Register, v: Register, operand: Operand) {
        let (mode, rm, offset) = match operand {
            Operand::Register(register) => (3, register, 0),
            Operand::Slot(slot) => {
                let slot = slot.index();
                self.slots = self.slots.max(slot + 1);
                match BASES.get(slot / 256) {
                    Some(&base) => (1, base, (slot % 256).wrapping_sub(128)),
                    None => (2, BASES[0], (slot - 128) * BYTES),
                }
            }
        };
        let high_bits = (reg >> 3 & 1) << 7 | (rm >> 3) << 5 | (reg >> 4) << 4;
        let prefix = [0x62, !high_bits & 0xf0 | map, 0x85 | (!v & 15) << 3, 0x40 | (!v >> 4 & 1) << 3];
        self.bytes.extend_from_slice(&prefix);
        self.bytes.extend_from_slice(&[opcode, mode << 6 | (reg & 7) << 3 | rm & 7]);
        match mode {
            1 => self.bytes.push(offset as u8),
            2 => self.bytes.extend_from_slice(&(offset as u32).to_le_bytes()),
            _ => {}
        }
    }
}
