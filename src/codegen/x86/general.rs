//! Words on the general registers, with BMI1 and BMI2.

use super::encode::{Encoder, LOAD, Opcode, PDEP, PEXT, RDI, RSI, Rm, XOR};
use crate::base::bits::ones_in;
use crate::codegen::cuts::Repertoire;
use crate::codegen::ir::{Arg, Op, Slot};
use crate::codegen::regalloc::{Allocator, Target};
use crate::codegen::registers::{Address, Operand, Register, RegisterFile, RegisterSet};

const OR: &[u8] = &[0x0b];
const AND: &[u8] = &[0x23];
const ANDN: Opcode = Opcode { pp: 0, map: 2, byte: 0xf2 };
const RORX: Opcode = Opcode { pp: 3, map: 3, byte: 0xf0 };

#[derive(Default)]
pub(super) struct General {
    code: Encoder,
}

fn rm(operand: Operand) -> Rm {
    match operand {
        Operand::Register(register) => Rm::Register(register),
        Operand::Memory(Address::Slot(slot)) => Rm::word(RDI, slot.0),
        Operand::Memory(Address::Table { row, column }) => Rm::word(row, column),
    }
}

impl Target for General {
    fn registers(&self) -> RegisterFile {
        // All but `rsp`, `rsi` and `rdi`. The saved ones are `rbx`, `rbp` and `r12` to `r15`.
        RegisterFile { usable: 0xff2f, callee_saved: 0xf028, round_robin: false, horizon: 0 }
    }

    fn repertoire(&self) -> Option<Repertoire> {
        None
    }

    fn start_block(&mut self) {
        self.code.block_start = self.code.bytes.len();
    }

    fn load(&mut self, to: Register, from: Operand) {
        self.code.rex(LOAD, to, rm(from));
    }

    fn store(&mut self, to: Slot, from: Register) {
        self.code.rex(&[0x89], from, Rm::word(RDI, to.0)); // mov
    }

    fn emit(allocator: &mut Allocator<Self>, op: &Op) -> Option<()> {
        match *op {
            Op::Copy(a) => _ = allocator.result_from(a),
            Op::Not(a) => {
                let result = allocator.result_from(a);
                allocator.target.code.rex(&[0xf7], 2, Rm::Register(result)); // not
            }
            Op::And(args) => commutative(allocator, AND, args),
            Op::Or(args) => commutative(allocator, OR, args),
            Op::Xor(args) => commutative(allocator, XOR, args),
            Op::AndNot([a, b]) => _ = bmi(allocator, ANDN, [b, a]),
            Op::Deposit(args) => _ = bmi(allocator, PDEP, args),
            Op::Shuffle([word, from, to]) => {
                let to = allocator.in_memory(to);
                let result = bmi(allocator, PEXT, [word, from]);
                allocator.target.code.bmi(PDEP, result, result, rm(Operand::Memory(to)));
            }
            Op::Select([set, clear, mask]) => {
                let result = allocator.result(&[]);
                for (opcode, arg) in [(LOAD, set), (XOR, clear), (AND, mask), (XOR, clear)] {
                    let operand = rm(allocator.operand(arg));
                    allocator.target.code.rex(opcode, result, operand);
                }
            }
            Op::RotateRight(a, by) => _ = rotate(allocator, a, by),
            Op::Bit(a, bit) => {
                let on_top = rotate(allocator, a, (bit + 1) % 64);
                allocator.target.code.rex(&[0xc1], 7, Rm::Register(on_top)); // sar
                allocator.target.code.raw(&[63]);
            }
            Op::Funnel([low, high], start) => {
                let high = allocator.in_register(high);
                let result = allocator.result_from(low);
                allocator.target.code.rex(&[0x0f, 0xac], high, Rm::Register(result)); // shrd
                allocator.target.code.raw(&[start]);
            }
            Op::IsZero(a) => is_below(allocator, a, 1),
            Op::HasZero(a) => is_below(allocator, a, -1),
            Op::Row(number, rows) => {
                let row = allocator.result_from(number);
                let zero = allocator.temporary();
                allocator.target.code.point_at_row(row, zero, RSI, rows);
            }
            Op::LookUp(row_arg, column) => {
                let row = allocator.in_register(row_arg);
                let result = allocator.result(&[row_arg]);
                allocator.target.load(result, Operand::Memory(Address::Table { row, column }));
            }
            Op::RepeatIf(a) => {
                let word = allocator.in_register(a);
                allocator.target.code.rex(&[0x85], word, Rm::Register(word)); // test
                allocator.target.code.repeat_unless_zero();
            }
            _ => return None,
        }
        Some(())
    }

    fn finish(self, saved: RegisterSet) -> Vec<u8> {
        let saved: Vec<Register> = ones_in(saved.into()).map(|register| register as Register).collect();
        let with_stack = |opcode: u8, register: Register| {
            let prefix = (register >= 8).then_some(0x41);
            prefix.into_iter().chain([opcode | register & 7])
        };
        let mut bytes: Vec<u8> = saved.iter().flat_map(|&register| with_stack(0x50, register)).collect(); // push
        bytes.extend(self.code.bytes);
        bytes.extend(saved.iter().rev().flat_map(|&register| with_stack(0x58, register))); // pop
        bytes.push(0xc3); // ret
        bytes
    }
}

/// An instruction that overwrites its first operand, which may be either argument.
fn commutative(allocator: &mut Allocator<General>, opcode: &[u8], [a, b]: [Arg; 2]) {
    let [first, second] = if allocator.is_overwritable(a) { [a, b] } else { [b, a] };
    let result = allocator.result_from(first);
    let second = rm(allocator.operand(second));
    allocator.target.code.rex(opcode, result, second);
}

fn bmi(allocator: &mut Allocator<General>, opcode: Opcode, args: [Arg; 2]) -> Register {
    let first = allocator.in_register(args[0]);
    let second = rm(allocator.operand(args[1]));
    let result = allocator.result(&args);
    allocator.target.code.bmi(opcode, result, first, second);
    result
}

fn rotate(allocator: &mut Allocator<General>, word: Arg, by: u8) -> Register {
    let source = rm(allocator.operand(word));
    let result = allocator.result(&[word]);
    allocator.target.code.bmi(RORX, result, 0, source);
    allocator.target.code.raw(&[by]);
    result
}

/// All ones if the word is below `bound`, which is sign-extended and then compared without sign.
fn is_below(allocator: &mut Allocator<General>, word: Arg, bound: i8) {
    let source = rm(allocator.operand(word));
    let result = allocator.result(&[word]);
    allocator.target.code.rex(&[0x83], 7, source); // cmp
    allocator.target.code.raw(&bound.to_le_bytes());
    allocator.target.code.rex(&[0x1b], result, Rm::Register(result)); // sbb
}
