//! The target for AArch64: words on the general registers, and slots of 128 bits on NEON.
//!
//! A function takes the slots in `x0` and the table in `x1`. It leaves alone `x18`, which macOS and Windows reserve, and
//! the frame pointer and the link register.

mod encode;

use super::cuts::{A, B, Repertoire};
use super::ir::{Arg, Cut, Module, Op, Routine, Slot, SlotSize, TruthTable};
use super::regalloc::{self, Allocator, Function, Target};
use super::registers::{Address, Operand, Register, RegisterFile, RegisterSet};
use crate::base::bits::ones_in;
use encode::{ADD, ADDS, Encoder, REACH, SCRATCH, SUBS, ZERO};

const SLOTS: Register = 0;
const TABLE: Register = 1;
/// The index of the last byte that was looked up. Only its low bits change while the look-ups are in one part of the table.
const BYTE_INDEX: Register = 15;

/// What differs between the two kinds of register.
struct Bank {
    size: SlotSize,
    usable: RegisterSet,
    callee_saved: RegisterSet,
    /// An offset reaches one *window* of slots. These general registers take turns to point to those after the first.
    window_bases: &'static [Register],
    load: u32,
    store: u32,
    /// For a pair of the halves that a function must restore.
    push_and_pop: [u32; 2],
    /// The opcodes for [`TABLES`], or for the first few of them.
    logic: &'static [u32],
}

const TABLES: [TruthTable; 6] = [A | B, A & B, A & !B, A | !B, A ^ B, A ^ !B];

const GENERAL: Bank = Bank {
    size: SlotSize::Word,
    // `x2` to `x14`, and `x19` to `x28`.
    usable: 0x1ff8_7ffc,
    callee_saved: 0x1ff8_0000,
    window_bases: &[17],
    load: 0xf940_0000,
    store: 0xf900_0000,
    push_and_pop: [0xa9bf_0000, 0xa8c1_0000],
    // orr, and, bic, orn, eor, eon
    logic: &[0xaa00_0000, 0x8a00_0000, 0x8a20_0000, 0xaa20_0000, 0xca00_0000, 0xca20_0000],
};

const NEON: Bank = Bank {
    size: SlotSize::Bits128,
    usable: RegisterSet::MAX,
    callee_saved: 0xff00,
    window_bases: &[2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 17],
    load: 0x3dc0_0000,
    store: 0x3d80_0000,
    push_and_pop: [0x6dbf_0000, 0x6cc1_0000],
    // orr, and, bic, orn, eor
    logic: &[0x4ea0_1c00, 0x4e20_1c00, 0x4e60_1c00, 0x4ee0_1c00, 0x6e20_1c00],
};

/// Makes the amount of a logic instruction a rotation of its second operand.
const ROTATED: u32 = 3 << 22;
const MVN: u32 = 0xaa20_0000;
const EXTR: u32 = 0x93c0_0000;
const BFM: u32 = 0xb340_0000;
/// `ldr`, with an index that counts in words.
const LDR_INDEXED: u32 = 0xf860_7800;
const SBFM: u32 = 0x9340_0000;
/// `csetm`, if equal and if not.
const MASK_IF_EQUAL: u32 = 0xda80_1000;
const MASK_IF_UNEQUAL: u32 = 0xda80_0000;
const NEON_NOT: u32 = 0x6e20_5800;
/// These insert the first operand into the result, where the second has ones, and where it has zeros.
const NEON_BIT: u32 = 0x6ea0_1c00;
const NEON_BIF: u32 = 0x6ee0_1c00;
const NEON_UMAXP: u32 = 0x6ea0_a400;
const FMOV_TO_GENERAL: u32 = 0x9e66_0000;

/// There is no `pdep`, so it returns `None` for a routine that shuffles.
pub(super) fn compile(module: &Module, routine: &Routine) -> Option<Function> {
    let bank = [&GENERAL, &NEON].into_iter().find(|bank| bank.size == module.slot_size)?;
    let target = Aarch64 {
        code: Encoder::default(),
        bank,
        windows: vec![0; bank.window_bases.len()],
        byte_table: None,
    };
    regalloc::compile(routine, module.slots, target)
}

struct Aarch64 {
    code: Encoder,
    bank: &'static Bank,
    /// The window that each base is known to point to, or 0.
    windows: Vec<u32>,
    /// What the high bits of [`BYTE_INDEX`] are known to be.
    byte_table: Option<u32>,
}

impl Aarch64 {
    fn is_neon(&self) -> bool {
        self.bank.size == SlotSize::Bits128
    }

    fn access(&mut self, opcode: u32, register: Register, address: Address) {
        let (base, index) = match address {
            Address::Slot(Slot(slot)) => (self.base_of(slot / REACH), slot),
            Address::Table { row, column } if column < REACH => (row, column),
            Address::Table { row, column } => {
                self.code.arithmetic(ADD, SCRATCH, row, (column - column % REACH).wrapping_mul(8));
                (SCRATCH, column)
            }
        };
        self.code.instruction(opcode, [register, base, 0], index % REACH);
    }

    fn base_of(&mut self, window: u32) -> Register {
        if window == 0 {
            return SLOTS;
        }
        let turn = window as usize % self.windows.len();
        let base = self.bank.window_bases[turn];
        if self.windows[turn] != window {
            self.windows[turn] = window;
            self.code.arithmetic(
                ADD,
                base,
                SLOTS,
                window.wrapping_mul(REACH * self.bank.size.bytes() as u32),
            );
        }
        base
    }
}

impl Target for Aarch64 {
    fn registers(&self) -> RegisterFile {
        // No instruction reads memory, so every value is worth keeping.
        let Bank { usable, callee_saved, .. } = *self.bank;
        RegisterFile { usable, callee_saved, round_robin: false, horizon: u32::MAX }
    }

    fn repertoire(&self) -> Option<Repertoire> {
        Some(Repertoire {
            only_binary: Some(&TABLES[..self.bank.logic.len()]),
            has_funnel: true,
            has_select: self.is_neon(),
            rotates_input: !self.is_neon(),
        })
    }

    fn start_block(&mut self) {
        self.code.block_start = self.code.words.len();
        // The block may be reached from its own end.
        self.windows.fill(0);
        self.byte_table = None;
    }

    fn load(&mut self, to: Register, from: Operand) {
        match from {
            Operand::Register(from) => self.code.instruction(self.bank.logic[0], [to, from, from], 0),
            Operand::Memory(address) => self.access(self.bank.load, to, address),
        }
    }

    fn store(&mut self, to: Slot, from: Register) {
        self.access(self.bank.store, from, Address::Slot(to));
    }

    fn emit(allocator: &mut Allocator<Self>, op: &Op) -> Option<()> {
        match *op {
            Op::Select(args) => select(allocator, args),
            Op::RepeatIf(a) => {
                let mut tested = allocator.in_register(a);
                if allocator.target.is_neon() {
                    let folded = allocator.temporary();
                    allocator.target.code.instruction(NEON_UMAXP, [folded, tested, tested], 0);
                    allocator.target.code.instruction(FMOV_TO_GENERAL, [SCRATCH, folded, 0], 0);
                    tested = SCRATCH;
                }
                allocator.target.code.repeat_unless_zero(tested)?;
            }
            _ => {
                // The rest have one argument or two, and read them before they write their result.
                let first = allocator.in_register(*op.args().first()?);
                let last = allocator.in_register(*op.args().last()?);
                let result = allocator.result(op.args());
                allocator.target.compute(op, [result, first, last])?;
            }
        }
        Some(())
    }

    fn finish(self, saved: RegisterSet) -> Vec<u8> {
        let saved: Vec<Register> = ones_in(saved.into()).map(|register| register as Register).collect();
        self.code.into_function(&saved, self.bank.push_and_pop)
    }
}

impl Aarch64 {
    fn compute(&mut self, op: &Op, registers: [Register; 3]) -> Option<()> {
        let [result, first, last] = registers;
        match *op {
            Op::Logic(Cut { table, rotation, .. }) => {
                let opcode = self.bank.logic[TABLES.iter().position(|&known| known == table)?];
                let mode = if rotation == 0 { 0 } else { ROTATED };
                self.code.instruction(opcode | mode, registers, rotation.into());
            }
            Op::Not(_) if self.is_neon() => self.code.instruction(NEON_NOT, [result, first, 0], 0),
            Op::Not(_) => self.code.instruction(MVN, [result, ZERO, first], 0),
            Op::RotateRight(_, start) | Op::Funnel(_, start) => {
                self.code.instruction(EXTR, [result, last, first], start.into());
            }
            // The field from this bit to the same, with its sign extended.
            Op::Bit(_, bit) => self.code.instruction(SBFM, [result, first, bit], bit.into()),
            Op::IsZero(_) => {
                self.code.arithmetic(SUBS, ZERO, first, 0);
                self.code.instruction(MASK_IF_EQUAL, [result, ZERO, ZERO], 0);
            }
            Op::HasZero(_) => {
                self.code.arithmetic(ADDS, ZERO, first, 1);
                self.code.instruction(MASK_IF_UNEQUAL, [result, ZERO, ZERO], 0);
            }
            Op::Row(_, rows) => self.code.point_at_row(result, first, TABLE, rows),
            Op::LookUp(_, column) => {
                self.load(result, Operand::Memory(Address::Table { row: first, column }))
            }
            Op::LookUpByte { start, table, .. } => {
                if self.byte_table.replace(table) != Some(table) {
                    self.code.constant(BYTE_INDEX, table);
                }
                self.code.instruction(BFM, [BYTE_INDEX, first, start], u32::from(start) + 7);
                self.code.instruction(LDR_INDEXED, [result, TABLE, BYTE_INDEX], 0);
            }
            _ => return None,
        }
        Some(())
    }
}

/// The result replaces one of the two choices.
fn select(allocator: &mut Allocator<Aarch64>, [set, clear, mask]: [Arg; 3]) {
    let (opcode, replaced, inserted) =
        if allocator.is_overwritable(set) { (NEON_BIF, set, clear) } else { (NEON_BIT, clear, set) };
    let inserted = allocator.in_register(inserted);
    let mask = allocator.in_register(mask);
    let result = allocator.result_from(replaced);
    allocator.target.code.instruction(opcode, [result, inserted, mask], 0);
}
