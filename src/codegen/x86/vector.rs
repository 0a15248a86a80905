//! The vector unit: slots of 256 bits with AVX2, and with AVX-512 those of 512 bits, or of one word in the low half of
//! a 128-bit register.

use smallvec::SmallVec;

use super::encode::{Encoder, LEA, LOAD, Opcode, PDEP, PEXT, RDI, RSI, Rm};
use crate::codegen::cpu::Isa;
use crate::codegen::cuts::{A, B, C, Repertoire, compose};
use crate::codegen::ir::{Arg, Cut, Op, Slot, SlotSize, TruthTable};
use crate::codegen::regalloc::{Allocator, Target};
use crate::codegen::registers::{Address, Operand, Register, RegisterFile, RegisterSet};

/// With AVX-512 a one-byte offset counts in slots, so it reaches 128 on either side of a base register. These (`rax`,
/// `rcx`, `rdx`, `rsi` and `rdi`) point to the middle of the first 256 slots, of the next 256, and so on.
const BASES: [Register; 5] = [0, 1, 2, RSI, RDI];
// The other general registers.
const TABLE: Register = 8;
const ROWS: [Register; 2] = [9, 10];
const SCRATCH: Register = 11;
/// AVX2 keeps all ones in this vector register, for NOT.
const ONES: Register = 15;
/// The one mask register that is used.
const K1: Register = 1;

const fn opcode(map: u8, byte: u8) -> Opcode {
    Opcode { pp: 1, map, byte }
}

const VMOVDQU: Opcode = Opcode { pp: 2, map: 1, byte: 0x6f };
const VMOVDQU_OUT: Opcode = Opcode { pp: 2, map: 1, byte: 0x7f };
const VMOVQ: Opcode = opcode(1, 0x6e);
const VMOVQ_OUT: Opcode = opcode(1, 0x7e);
const VPBROADCASTQ: Opcode = opcode(2, 0x59);
const VPCMPEQD: Opcode = opcode(1, 0x76);
const VPMOVM2Q: Opcode = Opcode { pp: 2, map: 2, byte: 0x38 };
const VPSHRDQ: Opcode = opcode(3, 0x73);
const VPTERNLOGQ: Opcode = opcode(3, 0x25);
const VPTEST: Opcode = opcode(2, 0x17);
const VPTESTMQ: Opcode = opcode(2, 0x27);
const VPTESTNMQ: Opcode = Opcode { pp: 2, map: 2, byte: 0x27 };
const VPXOR: Opcode = opcode(1, 0xef);

/// The logic of AVX2.
const BINARY_TABLES: [TruthTable; 4] = [A & B, !A & B, A | B, A ^ B];
const BINARY_OPCODES: [Opcode; 4] = [opcode(1, 0xdb), opcode(1, 0xdf), opcode(1, 0xeb), VPXOR];

/// An opcode, and the rest of it, which stands in place of the first operand.
type Shift = (Opcode, u8);
const VPRORQ: Shift = (opcode(1, 0x72), 0);
const VPSRAQ: Shift = (opcode(1, 0x72), 4);
const VPSRLQ: Shift = (opcode(1, 0x73), 2);
const VPSLLQ: Shift = (opcode(1, 0x73), 6);

pub(super) struct VectorUnit {
    code: Encoder,
    size: SlotSize,
    has_funnel: bool,
    /// The row that each of [`ROWS`] points to in this block.
    rows: Vec<Arg>,
}

impl VectorUnit {
    /// Returns `None` if `isa` has no instructions for slots of this size.
    pub(super) fn new(size: SlotSize, isa: Isa) -> Option<Self> {
        let needed = match size {
            SlotSize::Bits128 => return None,
            SlotSize::Bits256 => Isa::Avx2,
            SlotSize::Word | SlotSize::Bits512 => Isa::Avx512,
        };
        let mut code = Encoder::default();
        code.rex(LOAD, TABLE, Rm::Register(RSI));
        if size == SlotSize::Bits256 {
            code.avx2(VPCMPEQD, ONES, ONES, Rm::Register(ONES));
        }
        for (index, base) in BASES.into_iter().enumerate() {
            code.rex(LEA, base, Rm::Memory(RDI, ((index * 256 + 128) * size.bytes()) as i32));
        }
        let has_funnel = isa.includes(Isa::Avx512Vbmi2);
        isa.includes(needed).then_some(Self { code, size, has_funnel, rows: Vec::new() })
    }

    fn rm(&self, operand: Operand) -> Rm {
        match operand {
            Operand::Register(register) => Rm::Register(register),
            Operand::Memory(Address::Table { row, column }) => Rm::word(row, column),
            Operand::Memory(Address::Slot(Slot(slot))) => {
                let base = (slot / 256).min(BASES.len() as u32 - 1);
                let distance = slot.wrapping_sub(base * 256 + 128) as i32;
                Rm::Memory(BASES[base as usize], distance.wrapping_mul(self.size.bytes() as i32))
            }
        }
    }

    fn instruction(&mut self, opcode: Opcode, reg: Register, v: Register, operand: Operand) {
        let rm = self.rm(operand);
        if self.size == SlotSize::Bits256 {
            return self.code.avx2(opcode, reg, v, rm);
        }
        // Without a broadcast, most instructions would read the next word too.
        let moves_one_word = matches!(opcode, VPBROADCASTQ | VMOVQ_OUT);
        let broadcast = self.size == SlotSize::Word && matches!(rm, Rm::Memory(..)) && !moves_one_word;
        self.code.avx512(opcode, self.size, broadcast, [reg, v], rm);
    }

    fn shift(&mut self, (opcode, kind): Shift, result: Register, source: Operand, by: u8) {
        self.instruction(opcode, kind, result, source);
        self.code.raw(&[by]);
    }

    fn load_general(&mut self, to: Register, from: Operand) {
        match from {
            Operand::Register(vector) => self.instruction(VMOVQ_OUT, vector, 0, Operand::Register(to)),
            Operand::Memory(_) => self.code.rex(LOAD, to, self.rm(from)),
        }
    }

    fn repeat_if(&mut self, vector: Register) {
        if self.size == SlotSize::Bits256 {
            self.instruction(VPTEST, vector, 0, Operand::Register(vector));
        } else {
            self.instruction(VPTESTMQ, K1, vector, Operand::Register(vector));
            self.code.raw(match self.size {
                SlotSize::Word => &[0xc5, 0x78, 0x93, 0xd9, 0x41, 0xf6, 0xc3, 1], // kmovw r11d, k1; test r11b, 1
                _ => &[0xc5, 0xf8, 0x98, 0xc9],                                   // kortestw k1, k1
            });
        }
        self.code.repeat_unless_zero();
    }
}

impl Target for VectorUnit {
    fn registers(&self) -> RegisterFile {
        let usable = if self.size == SlotSize::Bits256 { (1 << ONES) - 1 } else { RegisterSet::MAX };
        RegisterFile { usable, callee_saved: 0, round_robin: true, horizon: 48 }
    }

    fn repertoire(&self) -> Option<Repertoire> {
        let only_binary = (self.size == SlotSize::Bits256).then_some(&BINARY_TABLES[..]);
        Some(Repertoire { only_binary, has_funnel: self.has_funnel, has_select: false, rotates_input: false })
    }

    fn start_block(&mut self) {
        self.code.block_start = self.code.bytes.len();
        self.rows.clear();
    }

    fn load(&mut self, to: Register, from: Operand) {
        let is_one_word = self.size == SlotSize::Word && matches!(from, Operand::Memory(_));
        self.instruction(if is_one_word { VPBROADCASTQ } else { VMOVDQU }, to, 0, from);
    }

    fn store(&mut self, to: Slot, from: Register) {
        let opcode = if self.size == SlotSize::Word { VMOVQ_OUT } else { VMOVDQU_OUT };
        self.instruction(opcode, from, 0, Operand::Memory(Address::Slot(to)));
    }

    fn emit(allocator: &mut Allocator<Self>, op: &Op) -> Option<()> {
        match *op {
            Op::Logic(ref cut) if allocator.target.size == SlotSize::Bits256 => binary(allocator, cut)?,
            Op::Logic(ref cut) => ternary(allocator, cut),
            Op::Not(a) => {
                let source = allocator.anywhere(a);
                let result = allocator.result(&[a]);
                allocator.target.instruction(VPXOR, result, ONES, source);
            }
            Op::RotateRight(a, by) => _ = shift(allocator, VPRORQ, a, by),
            Op::ShiftLeft(a, by) => _ = shift(allocator, VPSLLQ, a, by),
            Op::ShiftRight(a, by) => _ = shift(allocator, VPSRLQ, a, by),
            Op::Bit(a, bit) => {
                let on_top = shift(allocator, VPSLLQ, a, 63 - bit);
                allocator.target.shift(VPSRAQ, on_top, Operand::Register(on_top), 63);
            }
            Op::Funnel(halves, start) => {
                let [low, high] = halves.map(|half| allocator.in_register(half));
                let result = allocator.result(&halves);
                allocator.target.instruction(VPSHRDQ, result, low, Operand::Register(high));
                allocator.target.code.raw(&[start]);
            }
            Op::IsZero(a) => {
                let word = allocator.in_register(a);
                let result = allocator.result(&[a]);
                allocator.target.instruction(VPTESTNMQ, K1, word, Operand::Register(word));
                allocator.target.instruction(VPMOVM2Q, result, 0, Operand::Register(K1));
            }
            Op::Deposit([word, to]) => shuffle(allocator, word, &[(PDEP, to)]),
            Op::Shuffle([word, from, to]) => shuffle(allocator, word, &[(PEXT, from), (PDEP, to)]),
            Op::Row(number, rows) => {
                let register = *ROWS.get(allocator.target.rows.len())?;
                let row = allocator.current();
                let number = allocator.operand(number);
                allocator.target.rows.push(row);
                allocator.target.load_general(register, number);
                allocator.target.code.point_at_row(register, SCRATCH, TABLE, rows);
            }
            Op::LookUp(row, column) => {
                let row = ROWS[allocator.target.rows.iter().position(|&known| known == row)?];
                allocator.result_at(Address::Table { row, column });
            }
            Op::RepeatIf(a) => {
                let vector = allocator.in_register(a);
                allocator.target.repeat_if(vector);
            }
            _ => return None,
        }
        Some(())
    }

    fn finish(mut self, _: RegisterSet) -> Vec<u8> {
        if self.size != SlotSize::Word {
            self.code.raw(&[0xc5, 0xf8, 0x77]); // vzeroupper
        }
        self.code.raw(&[0xc3]); // ret
        self.code.bytes
    }
}

/// Only the second operand may be in memory.
fn binary(allocator: &mut Allocator<VectorUnit>, cut: &Cut) -> Option<()> {
    let opcode = BINARY_OPCODES[BINARY_TABLES.iter().position(|&table| table == cut.table)?];
    let mut args: [Arg; 2] = cut.inputs().try_into().ok()?;
    let is_commutative = cut.table != !A & B;
    if is_commutative && allocator.stays_in_memory(args[0]) {
        args.reverse();
    }
    let first = allocator.in_register(args[0]);
    let second = allocator.anywhere(args[1]);
    let result = allocator.result(&args);
    allocator.target.instruction(opcode, result, first, second);
    Some(())
}

/// The result replaces the first operand, and only the third may be in memory. The inputs may take any of those places,
/// since the truth table can be permuted to suit.
fn ternary(allocator: &mut Allocator<VectorUnit>, cut: &Cut) {
    let in_memory = cut.inputs().iter().copied().find(|&input| allocator.stays_in_memory(input));
    let mut others: SmallVec<[Arg; 3]> = SmallVec::new();
    for &input in cut.inputs().iter().filter(|&&input| Some(input) != in_memory) {
        allocator.in_register(input);
        others.push(input);
    }
    let expendable = (0..others.len()).rev().filter(|&index| allocator.is_expendable(others[index]));
    let first = match expendable.max_by_key(|&index| allocator.next_use(others[index])) {
        Some(index) => Some(others.remove(index)),
        None if cut.inputs().len() == 3 => Some(others.remove(0)),
        None => None,
    };
    let result = match first {
        Some(input) => allocator.result_from(input),
        None => allocator.result(&[]),
    };
    let second = others.first().copied();
    let third = in_memory.or(others.get(1).copied());
    let mut tables = [C; 3];
    for (table, &input) in tables.iter_mut().zip(cut.inputs()) {
        if Some(input) == first {
            *table = A;
        } else if Some(input) == second {
            *table = B;
        }
    }
    let second = second.map_or(result, |input| allocator.in_register(input));
    let third = third.map_or(Operand::Register(result), |input| allocator.operand(input));
    allocator.target.instruction(VPTERNLOGQ, result, second, third);
    allocator.target.code.raw(&[compose(cut.table, tables)]);
}

fn shift(allocator: &mut Allocator<VectorUnit>, kind: Shift, word: Arg, by: u8) -> Register {
    let source = allocator.anywhere(word);
    let result = allocator.result(&[word]);
    allocator.target.shift(kind, result, source, by);
    result
}

/// Takes a word to a general register and back, for these instructions with their masks.
fn shuffle(allocator: &mut Allocator<VectorUnit>, word: Arg, steps: &[(Opcode, Arg)]) {
    let source = allocator.anywhere(word);
    allocator.target.load_general(SCRATCH, source);
    for &(opcode, mask) in steps {
        let mask = Operand::Memory(allocator.in_memory(mask));
        let mask = allocator.target.rm(mask);
        allocator.target.code.bmi(opcode, SCRATCH, SCRATCH, mask);
    }
    let result = allocator.result(&[word]);
    allocator.target.instruction(VMOVQ, result, 0, Operand::Register(SCRATCH));
}
