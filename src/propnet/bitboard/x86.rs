//! Compiles routines to x86-64 machine code, for processors with BMI1 and BMI2.
//!
//! The code takes the memory in `rdi` and the move table in `rsi`. Registers are allocated in one pass over each
//! block, spilling the value whose next use is furthest away (Belady's rule). The dozen instructions are encoded here
//! because an assembler crate would take longer to build than all of this module.

use memmap2::{Mmap, MmapMut};

use super::code::{Arg, Op, Routine, Rows};
use super::expr::SlotId;
use super::vector::VectorUnit;

type Register = u8;

const MEMORY: Register = 7;
const TABLE: Register = 6;
/// In order of preference. The caller expects those from [`FIRST_SAVED`] on to be restored.
const REGISTERS: [Register; 13] = [0, 1, 2, 8, 9, 10, 11, 3, 5, 12, 13, 14, 15];
const FIRST_SAVED: usize = 7;

/// A shorter routine does not repay setting up the base registers of vector code.
const MIN_VECTOR_OPS: usize = 24;

/// Whether the processor has the instructions, and the system grants executable memory.
pub(super) fn is_supported() -> bool {
    has_instructions() && MmapMut::map_anon(1).and_then(MmapMut::make_exec).is_ok()
}

fn has_instructions() -> bool {
    is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2")
}

/// Routines in executable memory.
#[derive(Debug)]
pub(super) struct MachineCode {
    code: Mmap,
    entries: Vec<usize>,
    /// More than every slot that the code touches.
    slots: usize,
    table: Vec<u64>,
}

impl MachineCode {
    /// The routines use fewer than `slots` slots, and values are spilled to those that follow. Returns `None` if the
    /// processor lacks the instructions, or the system refuses executable memory.
    pub(super) fn new(routines: &[Routine], slots: usize, table: Vec<u64>) -> Option<Self> {
        Self::with_vector_unit(routines, slots, table, VectorUnit::detect(), MIN_VECTOR_OPS)
    }

    fn with_vector_unit(
        routines: &[Routine],
        first_spill: usize,
        table: Vec<u64>,
        vector_unit: Option<VectorUnit>,
        min_vector_ops: usize,
    ) -> Option<Self> {
        let (mut bytes, mut entries, mut slots) = (Vec::new(), Vec::new(), first_spill);
        for routine in routines {
            assert!(routine.blocks.iter().all(|ops| ops.iter().all(|&op| stays_in_table(
                op,
                ops,
                table.len()
            ))));
            bytes.resize(bytes.len().next_multiple_of(32), 0xcc);
            entries.push(bytes.len());
            let on_vectors = vector_unit
                .filter(|_| routine.cost() >= min_vector_ops)
                .and_then(|unit| unit.compile(routine, first_spill as u32)?.finish());
            if let Some((code, used)) = on_vectors {
                bytes.extend(code);
                slots = slots.max(used);
            } else {
                let mut assembler = Assembler::new(first_spill as u32);
                routine.blocks.iter().for_each(|block| assembler.block(block));
                slots = slots.max(first_spill + assembler.spills as usize);
                assembler.finish(&mut bytes);
            }
        }
        let mut code = MmapMut::map_anon(bytes.len()).ok().filter(|_| has_instructions())?;
        code.copy_from_slice(&bytes);
        Some(Self { code: code.make_exec().ok()?, entries, slots, table })
    }

    pub(super) fn slots(&self) -> usize {
        self.slots
    }

    #[inline(always)]
    pub(super) fn run(&self, routine: usize, memory: &mut [u64]) {
        assert!(memory.len() >= self.slots);
        // SAFETY: an entry is the start of a function with this signature, for which `new` has checked the processor.
        // `self.slots` is above each slot that was encoded, and `stays_in_table` has checked each look-up.
        unsafe {
            let entry = self.code.as_ptr().add(self.entries[routine]);
            let function = std::mem::transmute::<*const u8, extern "sysv64" fn(*mut u64, *const u64)>(entry);
            function(memory.as_mut_ptr(), self.table.as_ptr());
        }
    }
}

/// Whether an op reads only within a table of this length, whatever is in memory.
fn stays_in_table(op: Op, block: &[Op], length: usize) -> bool {
    let Op::LookUp(row, offset) = op else { return true };
    let Arg::Value(row) = row else { return false };
    let Op::Row(_, rows) = block[row as usize] else { return false };
    let last_row = rows.count.saturating_sub(1) as usize * rows.width as usize;
    last_row + (offset as usize) < length && (rows.count | rows.width) <= i32::MAX as u32
}

/// The operand that an instruction's ModRM byte names.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Operand {
    Register(Register),
    Slot(u32),
    /// The word of the table at a register plus a constant.
    Table(Register, u32),
}

#[derive(Clone, Default)]
struct Value {
    /// The positions of the ops that have yet to read it, the next one last.
    uses: Vec<u32>,
    register: Option<Register>,
    spill: Option<u32>,
}

struct Assembler {
    bytes: Vec<u8>,
    first_spill: u32,
    spills: u32,
    free_spills: Vec<u32>,
    values: Vec<Value>,
    /// The value in each register, by its number.
    holders: [Option<u32>; 16],
    /// The registers that the current op needs, as bits.
    pinned: u16,
    /// How many of [`REGISTERS`] have been used.
    registers_used: usize,
}

impl Assembler {
    fn new(first_spill: u32) -> Self {
        Self {
            bytes: Vec::new(),
            first_spill,
            spills: 0,
            free_spills: Vec::new(),
            values: Vec::new(),
            holders: [None; 16],
            pinned: 0,
            registers_used: 0,
        }
    }

    /// Appends the whole function.
    fn finish(self, out: &mut Vec<u8>) {
        let saved = REGISTERS.get(FIRST_SAVED..self.registers_used).unwrap_or_default();
        let stack_op = |out: &mut Vec<u8>, opcode: u8, register: Register| {
            out.extend((register >= 8).then_some(0x41));
            out.push(opcode | register & 7);
        };
        saved.iter().for_each(|&register| stack_op(out, 0x50, register)); // push
        out.extend(self.bytes);
        saved.iter().rev().for_each(|&register| stack_op(out, 0x58, register)); // pop
        out.push(0xc3); // ret
    }

    fn block(&mut self, ops: &[Op]) {
        self.values = vec![Value::default(); ops.len()];
        for (position, op) in ops.iter().enumerate().rev() {
            for arg in op.args() {
                if let Some(Arg::Value(value)) = arg {
                    self.values[value as usize].uses.push(position as u32);
                }
            }
        }
        let start = self.bytes.len();
        for (position, &op) in ops.iter().enumerate() {
            self.pinned = 0;
            if let Some(result) = self.op(op, start).filter(|_| !self.values[position].uses.is_empty()) {
                self.holders[usize::from(result)] = Some(position as u32);
                self.values[position].register = Some(result);
            }
        }
    }

    /// Returns the register of the result.
    fn op(&mut self, op: Op, block_start: usize) -> Option<Register> {
        for arg in op.args().into_iter().flatten() {
            if let Operand::Register(register) = self.operand(arg) {
                self.pinned |= 1 << register;
            }
        }
        let result = match op {
            Op::Copy(a) => self.overwritable(a),
            Op::Not(a) => {
                let result = self.overwritable(a);
                self.legacy(&[0xf7], 2, Operand::Register(result)); // not
                result
            }
            Op::And(a, b) | Op::Or(a, b) => {
                let (a, b) = if self.dying_register(a).is_some() { (a, b) } else { (b, a) };
                let result = self.overwritable(a);
                self.legacy(&[if let Op::And(..) = op { 0x23 } else { 0x0b }], result, self.operand(b)); // and, or
                result
            }
            Op::AndNot(rm, register) | Op::Extract(register, rm) | Op::Deposit(register, rm) => {
                let (prefix, opcode) = match op {
                    Op::AndNot(..) => (0, 0xf2),  // andn
                    Op::Extract(..) => (2, 0xf5), // pext
                    _ => (3, 0xf5),               // pdep
                };
                let source = self.in_register(register);
                let reusable = self.dying_register(register).or(self.dying_register(rm));
                let result = reusable.unwrap_or_else(|| self.allocate());
                self.vex(prefix, 2, opcode, result, source, self.operand(rm));
                result
            }
            Op::Rotate(a, by) | Op::Bit(a, by) => {
                let (result, is_bit) = (self.result_register(a), matches!(op, Op::Bit(..)));
                self.vex(3, 3, 0xf0, result, 0, self.operand(a)); // rorx
                self.bytes.push((by + u8::from(is_bit)) % 64);
                if is_bit {
                    self.legacy(&[0xc1], 7, Operand::Register(result)); // sar
                    self.bytes.push(63);
                }
                result
            }
            Op::Funnel { low, high, start } => {
                let (high, result) = (self.in_register(high), self.overwritable(low));
                self.legacy(&[0x0f, 0xac], high, Operand::Register(result)); // shrd
                self.bytes.push(start);
                result
            }
            Op::Below(a, bound) => {
                let result = self.result_register(a);
                self.legacy(&[0x83], 7, self.operand(a)); // cmp
                self.bytes.push(bound as u8);
                self.legacy(&[0x1b], result, Operand::Register(result)); // sbb
                result
            }
            Op::Row(mv, Rows { first, count, width }) => {
                let (result, mask) = (self.overwritable(mv), self.allocate());
                for (operation, number) in [(5, first), (7, count)] {
                    self.legacy(&[0x81], operation, Operand::Register(result)); // sub, cmp
                    self.bytes.extend(number.to_le_bytes());
                }
                self.legacy(&[0x1b], mask, Operand::Register(mask)); // sbb
                self.legacy(&[0x23], result, Operand::Register(mask)); // and
                self.legacy(&[0x69], result, Operand::Register(result)); // imul
                self.bytes.extend(width.to_le_bytes());
                result
            }
            Op::LookUp(row, column) => {
                let (row, result) = (self.in_register(row), self.result_register(row));
                self.legacy(&[0x8b], result, Operand::Table(row, column)); // mov
                result
            }
            Op::Store(slot, a) => {
                let source = self.in_register(a);
                self.legacy(&[0x89], source, self.slot(slot)); // mov
                source
            }
            Op::RepeatIf(a) => {
                let source = self.in_register(a);
                self.legacy(&[0x85], source, Operand::Register(source)); // test
                self.bytes.extend([0x0f, 0x85]); // jnz
                self.bytes.extend((block_start as i32 - self.bytes.len() as i32 - 4).to_le_bytes());
                source
            }
        };
        op.args().into_iter().flatten().for_each(|arg| self.release(arg));
        Some(result).filter(|_| !matches!(op, Op::Store(..) | Op::RepeatIf(_)))
    }

    fn slot(&self, slot: SlotId) -> Operand {
        assert!(slot.0 < self.first_spill);
        Operand::Slot(slot.0)
    }

    fn operand(&self, arg: Arg) -> Operand {
        match arg {
            Arg::Slot(slot) => self.slot(slot),
            Arg::Value(value) => match self.values[value as usize] {
                Value { register: Some(register), .. } => Operand::Register(register),
                Value { spill, .. } => Operand::Slot(spill.expect("a value is made before it is read")),
            },
        }
    }

    /// The register of an argument that is read for the last time.
    fn dying_register(&self, arg: Arg) -> Option<Register> {
        let Arg::Value(value) = arg else { return None };
        self.values[value as usize].register.filter(|_| self.values[value as usize].uses.len() == 1)
    }

    fn result_register(&mut self, arg: Arg) -> Register {
        self.dying_register(arg).unwrap_or_else(|| self.allocate())
    }

    /// A register with the argument in it, which the op may overwrite.
    fn overwritable(&mut self, arg: Arg) -> Register {
        let register = self.result_register(arg);
        if self.operand(arg) != Operand::Register(register) {
            self.legacy(&[0x8b], register, self.operand(arg)); // mov
        }
        register
    }

    fn in_register(&mut self, arg: Arg) -> Register {
        if let Operand::Register(register) = self.operand(arg) {
            return register;
        }
        let register = self.overwritable(arg);
        if let Arg::Value(value) = arg {
            self.holders[usize::from(register)] = Some(value);
            self.values[value as usize].register = Some(register);
        }
        register
    }

    /// Finds a register for the current op, spilling a value if none is free.
    fn allocate(&mut self) -> Register {
        let next_use = |register: Register| match self.holders[usize::from(register)] {
            _ if self.pinned >> register & 1 == 1 => 0,
            Some(value) => self.values[value as usize].uses.last().map_or(u32::MAX, |&position| position + 1),
            None => u32::MAX,
        };
        let index = (0..REGISTERS.len()).rev().max_by_key(|&index| next_use(REGISTERS[index])).unwrap_or(0);
        let register = REGISTERS[index];
        self.registers_used = self.registers_used.max(index + 1);
        self.pinned |= 1 << register;
        if let Some(value) = self.holders[usize::from(register)].take().map(|value| value as usize) {
            self.values[value].register = None;
            if self.values[value].spill.is_none() {
                let slot = self.free_spills.pop().unwrap_or_else(|| {
                    self.spills += 1;
                    self.first_spill + self.spills - 1
                });
                self.values[value].spill = Some(slot);
                self.legacy(&[0x89], register, Operand::Slot(slot)); // mov
            }
        }
        register
    }

    fn release(&mut self, arg: Arg) {
        let Arg::Value(value) = arg else { return };
        let value = &mut self.values[value as usize];
        value.uses.pop();
        if value.uses.is_empty() {
            self.free_spills.extend(value.spill.take());
            value.register.take().into_iter().for_each(|register| self.holders[usize::from(register)] = None);
        }
    }

    /// A 64-bit instruction with a REX prefix.
    fn legacy(&mut self, opcode: &[u8], register: Register, operand: Operand) {
        self.bytes.push(0x48 | extension_bits(register, operand));
        self.bytes.extend(opcode);
        self.mod_rm(register, operand);
    }

    /// A 64-bit instruction with a three-byte VEX prefix. `prefix` and `map` are that prefix's `pp` and `mmmmm`.
    fn vex(
        &mut self,
        prefix: u8,
        map: u8,
        opcode: u8,
        register: Register,
        second: Register,
        operand: Operand,
    ) {
        self.bytes.extend([
            0xc4,
            !extension_bits(register, operand) << 5 | map,
            0x80 | (!second & 15) << 3 | prefix,
            opcode,
        ]);
        self.mod_rm(register, operand);
    }

    fn mod_rm(&mut self, register: Register, operand: Operand) {
        let register = (register & 7) << 3;
        let (rm, scaled_index, words) = match operand {
            Operand::Register(other) => return self.bytes.push(0xc0 | register | other & 7),
            Operand::Slot(slot) => (MEMORY, None, slot),
            Operand::Table(row, column) => (4, Some(0xc0 | (row & 7) << 3 | TABLE), column),
        };
        let offset = i32::try_from(u64::from(words) * 8).expect("memory and rows are far below 2 GiB");
        self.bytes.push(if offset < 128 { 0x40 } else { 0x80 } | register | rm);
        self.bytes.extend(scaled_index);
        self.bytes.extend(&offset.to_le_bytes()[..if offset < 128 { 1 } else { 4 }]);
    }
}

/// The R, X and B bits, which extend the register, the index and the base to four bits.
fn extension_bits(register: Register, operand: Operand) -> u8 {
    (register >> 3) << 2
        | match operand {
            Operand::Register(other) => other >> 3,
            Operand::Slot(_) => 0,
            Operand::Table(row, _) => (row >> 3) << 1,
        }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    /// The first are only read, as constants and moves are. They reach past the encoder's one-byte offsets.
    const SLOTS: usize = 1400;
    const READ_ONLY: usize = 10;

    /// Values are read long after they are made, so most blocks spill. As in lowered code, a slot is not used again
    /// once it has been written.
    fn random_block(random: &mut Random) -> Vec<Op> {
        let (mut ops, mut values, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        let mut slots: Vec<SlotId> = (READ_ONLY..SLOTS).step_by(23).map(|slot| SlotId(slot as u32)).collect();
        for _ in 0..random.below(400) {
            let [a, b] = [(); 2].map(|()| match random.below(values.len() + 8) {
                pick if pick < values.len() => Arg::Value(values[pick]),
                _ => Arg::Slot(slots[random.below(slots.len())]),
            });
            let [from, to] = [(); 2].map(|()| Arg::Slot(SlotId(random.below(READ_ONLY) as u32)));
            let amount = 1 + random.below(63) as u8;
            let op = match random.below(14) {
                0 => Op::Copy(a),
                1 => Op::Not(a),
                2 => Op::And(a, b),
                3 => Op::Or(a, b),
                4 => Op::AndNot(a, b),
                5 => Op::Rotate(a, amount),
                6 => Op::Funnel { low: a, high: b, start: amount },
                7 => Op::Bit(a, random.below(64) as u8),
                8 => Op::Below(a, if amount.is_multiple_of(2) { 1 } else { -1 }),
                9 => {
                    ops.push(Op::Extract(a, from));
                    Op::Deposit(Arg::Value(ops.len() as u32 - 1), to)
                }
                10 => Op::Deposit(a, to),
                11 => {
                    if rows.len() < 2 {
                        rows.push(Arg::Value(ops.len() as u32));
                        ops.push(Op::Row(from, Rows { first: 2, count: 5, width: 30 }));
                    }
                    Op::LookUp(rows[random.below(rows.len())], amount.into())
                }
                _ if slots.len() == 1 => continue,
                _ => Op::Store(slots.swap_remove(random.below(slots.len())), a),
            };
            values.extend((!matches!(op, Op::Store(..))).then_some(ops.len() as u32));
            ops.push(op);
        }
        ops
    }

    fn compare_with_the_interpreter(unit: Option<VectorUnit>) {
        let mut random = Random::for_match(0, 0);
        for _ in 0..300 {
            let routines = [Routine { blocks: vec![random_block(&mut random), random_block(&mut random)] }];
            assert!(unit.is_none_or(|unit| unit.compile(&routines[0], SLOTS as u32).is_some()));
            let table: Vec<u64> = (0..200).map(|_| random.next()).collect();
            let code = MachineCode::with_vector_unit(&routines, SLOTS, table.clone(), unit, 0).unwrap();
            let mut native: Vec<u64> =
                (0..code.slots()).map(|slot| random.next() >> (slot % 2 * 61)).collect();
            let mut interpreted = native.clone();
            code.run(0, &mut native);
            routines[0].interpret(&mut interpreted, &table, &mut Vec::new());
            assert_eq!(native[..SLOTS], interpreted[..SLOTS], "{routines:?}");
        }
    }

    #[test]
    #[cfg_attr(not(host_has_avx2), ignore = "this processor is older than AVX2 and BMI2")]
    fn scalar_code_computes_what_the_interpreter_does() {
        compare_with_the_interpreter(None);
    }

    #[test]
    #[cfg_attr(not(host_has_avx512), ignore = "this processor lacks AVX-512")]
    fn vector_code_computes_what_the_interpreter_does() {
        let unit = VectorUnit::detect().unwrap();
        compare_with_the_interpreter(Some(unit));
        compare_with_the_interpreter(Some(unit.without_funnel_shift()));
    }
}
