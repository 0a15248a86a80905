//! The few x86-64 instructions that are needed, as bytes.
//!
//! A vector instruction has an EVEX prefix, in which the bits of register numbers are inverted. `reg` is the first
//! operand, `v` the second, and `rm` the third, which may be in memory. `L` selects 512 bits instead of 128, and `b`
//! broadcasts a word of memory:
//!
//! ```text
//! 0x62 | reg3 rm4 rm3 reg4 0 0 map map | 1 v3 v2 v1 v0 1 pp pp | 0 L 0 b v4 0 0 0 | opcode | mod reg2-0 rm2-0 | offset
//! ```

use std::ops::Range;

use super::avx2;
use super::operand::{Address, BASES, MAX_REGISTERS, Operand, Register, RowRegister, SlotSize, Unary};

/// `r11`.
const SCRATCH: u8 = 11;

/// A function that takes the address of the slots in `rdi` and that of a table in `rsi`, and changes only registers
/// that its caller must save.
pub(in crate::propnet) struct Encoder {
    bytes: Vec<u8>,
    slot_size: SlotSize,
    slots: usize,
    /// The furthest word of a row that is read.
    columns: usize,
}

impl Encoder {
    pub(in crate::propnet) fn new(slot_size: SlotSize) -> Self {
        let mut bytes = vec![0x49, 0x89, 0xf0]; // mov r8, rsi
        if slot_size == SlotSize::HalfVector {
            bytes.extend_from_slice(&avx2::PROLOGUE);
        }
        for (index, base) in BASES.into_iter().enumerate() {
            // lea base, [rdi + offset]
            bytes.extend_from_slice(&[0x48, 0x8d, 0x87 | base << 3]);
            bytes.extend_from_slice(&((index as u32 * 256 + 128) * slot_size as u32).to_le_bytes());
        }
        Self { bytes, slot_size, slots: 0, columns: 0 }
    }

    /// Returns the code, and a number above every slot that it touches; `None` if an offset would not fit 32 bits.
    pub(in crate::propnet) fn finish(mut self) -> Option<(Vec<u8>, usize)> {
        if self.slot_size != SlotSize::Word {
            self.bytes.extend_from_slice(&[0xc5, 0xf8, 0x77]); // vzeroupper
        }
        self.bytes.push(0xc3); // ret
        let furthest = self.slots.max(self.columns) * self.slot_size as usize;
        i32::try_from(self.bytes.len().max(furthest)).ok().map(|_| (self.bytes, self.slots))
    }

    /// How many registers may hold values.
    pub(super) fn registers(&self) -> usize {
        if self.slot_size == SlotSize::HalfVector { avx2::REGISTERS } else { MAX_REGISTERS }
    }

    pub(super) fn position(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn load(&mut self, to: Register, from: Operand) {
        match (self.slot_size, from) {
            (SlotSize::Word, Operand::Memory(_)) => self.evex(Opcode::VPBROADCASTQ, to, 0, from),
            (SlotSize::HalfVector, _) => avx2::load(self.touching(from), to, from),
            _ => self.evex(Opcode::VMOVDQA64, to, 0, from),
        }
    }

    pub(super) fn store(&mut self, slot: u32, from: Register) {
        let to = Operand::Memory(Address::Slot(slot));
        match self.slot_size {
            SlotSize::Word => self.evex(Opcode::VMOVQ_OUT, from, 0, to),
            SlotSize::HalfVector => avx2::store(self.touching(to), to, from),
            SlotSize::Vector => self.evex(Opcode::VMOVDQA64_OUT, from, 0, to),
        }
    }

    /// The result replaces the first operand.
    pub(super) fn ternary(&mut self, table: u8, first: Register, second: Register, third: Operand) {
        if self.slot_size == SlotSize::HalfVector {
            return avx2::logic(
                self.touching(third),
                table,
                first,
                [Operand::Register(first), Operand::Register(second), third],
            );
        }
        self.evex(Opcode::VPTERNLOGQ, first, second, third);
        self.bytes.push(table);
    }

    pub(super) fn unary(&mut self, operation: Unary, output: Register, input: Operand) {
        let in_register = |this: &mut Self| match input {
            Operand::Register(register) => register,
            Operand::Memory(_) => {
                this.load(output, input);
                output
            }
        };
        // A shift names its kind where other instructions name their first operand.
        let (opcode, kind, by) = match operation {
            Unary::RotateRight(by) => (Opcode::ROTATE_OR_SIGNED_SHIFT, 0, by),
            Unary::Sign => (Opcode::ROTATE_OR_SIGNED_SHIFT, 4, 63),
            Unary::ShiftLeft(by) => (Opcode::SHIFT, 6, by),
            Unary::ShiftRight(by) => (Opcode::SHIFT, 2, by),
            Unary::NonZero => {
                let input = in_register(self);
                self.evex(Opcode::VPTESTMQ, 1, input, Operand::Register(input));
                return self.evex(Opcode::VPMOVM2Q, output, 0, Operand::Register(1));
            }
            Unary::Shuffle { from, to } => {
                if let Operand::Memory(Address::Slot(slot)) = input {
                    self.scalar_with_slot(&[0x4c, 0x8b], SCRATCH, slot); // mov
                } else {
                    let input = in_register(self);
                    self.evex(Opcode::VMOVQ_OUT, input, 0, Operand::Register(SCRATCH));
                }
                for (prefix, mask) in from.map(|from| (2, from)).into_iter().chain([(3, to)]) {
                    // pext or pdep r11, r11, [mask]
                    self.scalar_with_slot(&[0xc4, 0x62, 0xa0 | prefix, 0xf5], SCRATCH, mask);
                }
                return self.evex(Opcode::VMOVQ_IN, output, 0, Operand::Register(SCRATCH));
            }
        };
        self.evex(opcode, kind, output, input);
        self.bytes.push(by);
    }

    pub(super) fn funnel(&mut self, output: Register, low: Register, high: Register, start: u8) {
        self.evex(Opcode::VPSHRDQ, output, low, Operand::Register(high));
        self.bytes.push(start);
    }

    pub(super) fn select_row(
        &mut self,
        RowRegister(row): RowRegister,
        slot: u32,
        numbers: Range<u32>,
        width: u32,
    ) {
        let low = row & 7;
        self.scalar_with_slot(&[0x4c, 0x8b], row, slot); // mov
        self.bytes.extend_from_slice(&[0x45, 0x31, 0xdb]); // xor r11d, r11d
        for (operation, number) in [(5, numbers.start), (7, numbers.len() as u32)] {
            self.bytes.extend_from_slice(&[0x49, 0x81, 0xc0 | operation << 3 | low]); // sub, cmp
            self.bytes.extend_from_slice(&number.to_le_bytes());
        }
        self.bytes.extend_from_slice(&[0x4d, 0x0f, 0x43, 0xc3 | low << 3]); // cmovae row, r11
        self.bytes.extend_from_slice(&[0x4d, 0x69, 0xc0 | low << 3 | low]); // imul
        self.bytes.extend_from_slice(&width.to_le_bytes());
        self.bytes.extend_from_slice(&[0x4f, 0x8d, low << 3 | 4, 0xc0 | low << 3]); // lea row, [r8 + 8 * row]
    }

    pub(super) fn jump_if_any(&mut self, register: Register, target: usize) {
        if self.slot_size == SlotSize::HalfVector {
            avx2::test(&mut self.bytes, register);
        } else {
            self.evex(Opcode::VPTESTMQ, 1, register, Operand::Register(register));
            self.bytes.extend_from_slice(match self.slot_size {
                SlotSize::Word => &[0xc5, 0x78, 0x93, 0xd9, 0x41, 0xf6, 0xc3, 1], // kmovw r11d, k1; test r11b, 1
                _ => &[0xc5, 0xf8, 0x98, 0xc9],                                   // kortestw k1, k1
            });
        }
        self.bytes.extend_from_slice(&[0x0f, 0x85]); // jnz
        self.bytes.extend_from_slice(&(target.wrapping_sub(self.position() + 4) as u32).to_le_bytes());
    }

    /// Every access to a slot must pass here, since the memory that the code gets is sized by this count.
    fn count_slot(&mut self, slot: u32) {
        self.slots = self.slots.max(slot as usize + 1);
    }

    /// The code, for an AVX2 instruction on this operand, whose slot is counted.
    fn touching(&mut self, operand: Operand) -> &mut Vec<u8> {
        if let Operand::Memory(Address::Slot(slot)) = operand {
            self.count_slot(slot);
        }
        &mut self.bytes
    }

    /// An instruction on a general register and a slot, whose prefix and opcode are given.
    fn scalar_with_slot(&mut self, opcode: &[u8], register: u8, slot: u32) {
        self.count_slot(slot);
        self.bytes.extend_from_slice(opcode);
        self.bytes.push(0x80 | (register & 7) << 3 | BASES[0]);
        self.bytes
            .extend_from_slice(&slot.wrapping_sub(128).wrapping_mul(self.slot_size as u32).to_le_bytes());
    }

    fn evex(&mut self, opcode: Opcode, reg: Register, v: Register, operand: Operand) {
        let (mode, rm, offset) = match operand {
            Operand::Register(register) => (3, register, 0),
            Operand::Memory(Address::Table(RowRegister(row), column)) => {
                self.columns = self.columns.max(column as usize + 1);
                (2, row, column as usize * size_of::<u64>())
            }
            Operand::Memory(Address::Slot(slot)) => {
                self.count_slot(slot);
                let slot = slot as usize;
                match BASES.get(slot / 256) {
                    Some(&base) => (1, base, (slot % 256).wrapping_sub(128)),
                    None => (2, BASES[0], (slot - 128) * self.slot_size as usize),
                }
            }
        };
        let length = match self.slot_size {
            SlotSize::Vector | SlotSize::HalfVector => 0x40,
            SlotSize::Word if matches!(opcode, Opcode::VPBROADCASTQ | Opcode::VMOVQ_OUT) => 0,
            SlotSize::Word => u8::from(mode != 3) << 4,
        };
        let high_bits = (reg >> 3 & 1) << 7 | (rm >> 3) << 5 | (reg >> 4) << 4;
        let Opcode { prefix, map, byte } = opcode;
        self.bytes.extend_from_slice(&[0x62, !high_bits & 0xf0 | map, 0x84 | (!v & 15) << 3 | prefix]);
        self.bytes.extend_from_slice(&[
            length | (!v >> 4 & 1) << 3,
            byte,
            mode << 6 | (reg & 7) << 3 | rm & 7,
        ]);
        match mode {
            1 => self.bytes.push(offset as u8),
            2 => self.bytes.extend_from_slice(&(offset as u32).to_le_bytes()),
            _ => {}
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Opcode {
    prefix: u8,
    map: u8,
    byte: u8,
}

impl Opcode {
    const VMOVDQA64: Self = Self { prefix: 1, map: 1, byte: 0x6f };
    const VMOVDQA64_OUT: Self = Self { prefix: 1, map: 1, byte: 0x7f };
    const VMOVQ_IN: Self = Self { prefix: 1, map: 1, byte: 0x6e };
    const VMOVQ_OUT: Self = Self { prefix: 1, map: 1, byte: 0x7e };
    const ROTATE_OR_SIGNED_SHIFT: Self = Self { prefix: 1, map: 1, byte: 0x72 };
    const SHIFT: Self = Self { prefix: 1, map: 1, byte: 0x73 };
    const VPTESTMQ: Self = Self { prefix: 1, map: 2, byte: 0x27 };
    const VPMOVM2Q: Self = Self { prefix: 2, map: 2, byte: 0x38 };
    const VPBROADCASTQ: Self = Self { prefix: 1, map: 2, byte: 0x59 };
    const VPTERNLOGQ: Self = Self { prefix: 1, map: 3, byte: 0x25 };
    const VPSHRDQ: Self = Self { prefix: 1, map: 3, byte: 0x73 };
}
