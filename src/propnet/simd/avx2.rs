//! The instructions for slots of 256 bits. They have a VEX prefix, in which the bits of register numbers are inverted:
//!
//! ```text
//! 0xc5 | reg3 v3 v2 v1 v0 1 0 1                           | opcode | mod reg2-0 rm2-0 | offset
//! 0xc4 | reg3 1 rm3 0 0 0 map map | 0 v3 v2 v1 v0 1 0 1   | ...      for another map, or an `rm` above 7
//! ```

use super::block::{INPUT_TABLES, compose};
use super::operand::{Address, BASES, Operand, Register, SlotSize};

/// The other two are [`SCRATCH`] and [`ONES`].
pub(super) const REGISTERS: usize = 14;
const SCRATCH: Register = 14;
const ONES: Register = 15;

/// `vpcmpeqd ymm15, ymm15, ymm15`.
pub(super) const PROLOGUE: [u8; 5] = [0xc4, 0x41, 0x05, 0x76, 0xff];

/// A map and an opcode.
type Opcode = (u8, u8);

const VMOVDQA: Opcode = (1, 0x6f);
const VMOVDQA_OUT: Opcode = (1, 0x7f);
const VPAND: Opcode = (1, 0xdb);
const VPANDN: Opcode = (1, 0xdf);
const VPOR: Opcode = (1, 0xeb);
const VPXOR: Opcode = (1, 0xef);
const VPTEST: Opcode = (2, 0x17);

pub(super) fn load(code: &mut Vec<u8>, to: Register, from: Operand) {
    vex(code, VMOVDQA, to, 0, from);
}

pub(super) fn store(code: &mut Vec<u8>, to: Operand, from: Register) {
    vex(code, VMOVDQA_OUT, from, 0, to);
}

/// Clears the zero flag if any bit is set.
pub(super) fn test(code: &mut Vec<u8>, register: Register) {
    vex(code, VPTEST, register, 0, Operand::Register(register));
}

/// Computes a truth table that depends on at most two of its three operands. Only the last may be in memory.
pub(super) fn logic(code: &mut Vec<u8>, table: u8, output: Register, operands: [Operand; 3]) {
    let matters = |&at: &usize| (table ^ table >> (4 >> at)) & !INPUT_TABLES[at] != 0;
    let mut used = (0..3).filter(matters);
    let (first, second) = (used.next(), used.next());
    assert!(used.next().is_none(), "a cut for AVX2 has two values");
    let [a, b] = [INPUT_TABLES[0], INPUT_TABLES[1]];
    let over_two = compose(table, [0, 1, 2].map(|at| if Some(at) == first { a } else { b }));
    let is_inverted = over_two & 1 == 1;
    let plain = if is_inverted { !over_two } else { over_two };
    match (first.map(|at| operands[at]), second.map(|at| operands[at])) {
        (Some(Operand::Register(left)), Some(right)) if plain == a & !b => {
            let right = if let Operand::Register(register) = right { register } else { SCRATCH };
            if right == SCRATCH {
                load(code, SCRATCH, operands[2]);
            }
            vex(code, VPANDN, output, right, Operand::Register(left));
        }
        (Some(Operand::Register(left)), Some(right)) => {
            let opcodes = [(a & b, VPAND), (!a & b, VPANDN), (a | b, VPOR)];
            vex(code, opcodes.iter().find(|it| it.0 == plain).map_or(VPXOR, |it| it.1), output, left, right);
        }
        (Some(only), _) if is_inverted => return vex(code, VPXOR, output, ONES, only),
        (Some(only), _) => load(code, output, only),
        (None, _) => vex(code, VPXOR, output, ONES, Operand::Register(ONES)),
    }
    if is_inverted {
        vex(code, VPXOR, output, ONES, Operand::Register(output));
    }
}

fn vex(code: &mut Vec<u8>, (map, opcode): Opcode, reg: Register, v: Register, operand: Operand) {
    let (mode, rm, offset) = match operand {
        Operand::Register(register) => (3, register, None),
        Operand::Memory(Address::Slot(slot)) => {
            (2, BASES[0], Some(slot.wrapping_sub(128).wrapping_mul(SlotSize::HalfVector as u32)))
        }
        Operand::Memory(Address::Table(..)) => unreachable!("only the bitboards have a table"),
    };
    let (high_reg, last) = (!reg >> 3 << 7, (!v & 15) << 3 | 5);
    match (map, rm) {
        (1, ..8) => code.extend_from_slice(&[0xc5, high_reg | last]),
        _ => code.extend_from_slice(&[0xc4, high_reg | 0x40 | (!rm >> 3 & 1) << 5 | map, last]),
    }
    code.extend_from_slice(&[opcode, mode << 6 | (reg & 7) << 3 | rm & 7]);
    code.extend(offset.into_iter().flat_map(u32::to_le_bytes));
}
