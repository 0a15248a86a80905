//! Gives values registers, in one pass over each block, as a [`Target`] writes its instructions.
//!
//! When no register is free, it evicts the value whose next use is furthest away (Belady's rule). What a slot holds when
//! the block begins is a value like any other, which has a copy in memory until the slot is stored to.

use super::cuts::{self, Repertoire};
use super::ir::{Arg, Block, Op, Routine, Slot, Value};
use super::registers::{Address, Operand, Register, RegisterFile, RegisterSet};
use crate::base::bits::ones_in;
use crate::base::index::Id;

/// As the position of a next use.
const NEVER: u32 = u32::MAX;

/// Writes one function.
pub(super) trait Target: Sized {
    fn registers(&self) -> RegisterFile;

    /// `None` if it takes the ops of a block as they are.
    fn repertoire(&self) -> Option<Repertoire>;

    /// The next instruction is the first of a block.
    fn start_block(&mut self);

    fn load(&mut self, to: Register, from: Operand);

    fn store(&mut self, to: Slot, from: Register);

    /// Writes any op but a store, asking the allocator for its operands. Returns `None` if it cannot.
    fn emit(allocator: &mut Allocator<Self>, op: &Op) -> Option<()>;

    /// The whole function, which saves and restores these registers.
    fn finish(self, saved: RegisterSet) -> Vec<u8>;
}

/// The machine code of one routine.
pub(super) struct Function {
    pub(super) bytes: Vec<u8>,
    /// More than every slot that it touches.
    pub(super) slots: usize,
}

/// The routine is of a verified module with this many slots. Returns `None` if the target cannot write some op.
pub(super) fn compile<T: Target>(routine: &Routine, slots: usize, target: T) -> Option<Function> {
    let mut allocator = Allocator {
        file: target.registers(),
        target,
        places: Vec::new(),
        holders: [0; RegisterSet::BITS as usize],
        occupied: 0,
        pinned: 0,
        used: 0,
        last_taken: 0,
        now: Value(0),
        result: None,
        first_spill: Slot::new(slots),
        spills: 0,
        free_spills: Vec::new(),
    };
    for block in &routine.blocks {
        let mapped = allocator.target.repertoire().map(|repertoire| cuts::map(block, repertoire));
        allocator.block(mapped.as_ref().unwrap_or(block))?;
    }
    let saved = allocator.used & allocator.file.callee_saved;
    Some(Function { bytes: allocator.target.finish(saved), slots: slots + allocator.spills })
}

/// Where a value is, and when it is next read after the current op.
#[derive(Clone, Copy)]
struct Whereabouts {
    register: Option<Register>,
    address: Option<Address>,
    next_use: u32,
}

pub(super) struct Allocator<T> {
    pub(super) target: T,
    file: RegisterFile,
    /// For each slot, and then for each op of the block.
    places: Vec<Whereabouts>,
    /// For each occupied register, the index of its value in `places`.
    holders: [usize; RegisterSet::BITS as usize],
    occupied: RegisterSet,
    /// Those that the current op needs.
    pinned: RegisterSet,
    used: RegisterSet,
    last_taken: Register,
    /// The current op, and the register that it has been given for its result.
    now: Value,
    result: Option<Register>,
    first_spill: Slot,
    spills: usize,
    free_spills: Vec<Slot>,
}

/// What a target may ask for the current op. An operand that it has been given stays valid until the op ends.
impl<T: Target> Allocator<T> {
    /// Where an argument is now.
    pub(super) fn operand(&self, arg: Arg) -> Operand {
        let place = self.place(arg);
        match place.register {
            Some(register) => Operand::Register(register),
            None => Operand::Memory(place.address.expect("a live value is somewhere")),
        }
    }

    pub(super) fn next_use(&self, arg: Arg) -> u32 {
        self.place(arg).next_use
    }

    /// Whether an argument need not be in a register after this op.
    pub(super) fn is_expendable(&self, arg: Arg) -> bool {
        let Whereabouts { address, next_use, .. } = *self.place(arg);
        next_use == NEVER || address.is_some() && next_use - self.now.0 > self.file.horizon
    }

    /// Whether an argument is only in memory, and is best read from there.
    pub(super) fn stays_in_memory(&self, arg: Arg) -> bool {
        self.place(arg).register.is_none() && self.is_expendable(arg)
    }

    /// Whether an argument is in a register that this op may overwrite.
    pub(super) fn is_overwritable(&self, arg: Arg) -> bool {
        self.place(arg).register.is_some() && self.is_expendable(arg)
    }

    /// For an instruction that can read memory.
    pub(super) fn anywhere(&mut self, arg: Arg) -> Operand {
        if self.stays_in_memory(arg) { self.operand(arg) } else { Operand::Register(self.in_register(arg)) }
    }

    pub(super) fn in_register(&mut self, arg: Arg) -> Register {
        let source = self.operand(arg);
        if let Operand::Register(register) = source {
            return register;
        }
        let register = self.temporary();
        self.target.load(register, source);
        self.put(self.index(arg), register);
        register
    }

    pub(super) fn in_memory(&mut self, arg: Arg) -> Address {
        self.spill(self.index(arg))
    }

    /// The register for the result. It may be that of an argument, so those must have been asked for, and must be read
    /// before the result is written.
    pub(super) fn result(&mut self, args: &[Arg]) -> Register {
        let dying = args.iter().map(|&arg| self.place(arg)).filter(|place| place.next_use == NEVER);
        let reused = dying.filter_map(|place| place.register).next();
        let register = reused.unwrap_or_else(|| self.temporary());
        *self.result.insert(register)
    }

    /// The register for the result, with a copy of an argument in it.
    pub(super) fn result_from(&mut self, arg: Arg) -> Register {
        if self.is_overwritable(arg) {
            let register = self.in_register(arg);
            return *self.result.insert(register);
        }
        let register = self.result(&[]);
        self.target.load(register, self.operand(arg));
        register
    }

    /// The result takes no instruction, since it is in memory already.
    pub(super) fn result_at(&mut self, address: Address) {
        let index = self.index(Arg::Value(self.now));
        self.places[index].address = Some(address);
    }

    /// The result, as later ops name it.
    pub(super) fn current(&self) -> Arg {
        Arg::Value(self.now)
    }

    /// A register that is free until the op ends.
    pub(super) fn temporary(&mut self) -> Register {
        let candidates = self.file.usable & !self.pinned;
        let register = match candidates & !self.occupied {
            0 => self.evict(candidates),
            free => self.first_choice(free),
        };
        self.last_taken = register;
        self.pinned |= 1 << register;
        self.used |= 1 << register;
        register
    }
}

impl<T: Target> Allocator<T> {
    fn block(&mut self, block: &Block) -> Option<()> {
        let later_uses = self.find_uses(block);
        self.target.start_block();
        for ((position, op), next_uses) in block.entries().zip(later_uses) {
            self.now = position;
            self.pinned = 0;
            for (&arg, next_use) in op.args().iter().zip(next_uses) {
                let index = self.index(arg);
                self.places[index].next_use = next_use;
                self.pinned |= self.places[index].register.map_or(0, |register| 1 << register);
            }
            match *op {
                Op::Store(slot, arg) => self.store(slot, arg),
                _ => T::emit(self, op)?,
            }
            for &arg in op.args() {
                self.release_if_dead(arg);
            }
            if let Some(register) = self.result.take() {
                self.put(self.index(self.current()), register);
                self.release_if_dead(self.current());
            }
        }
        Some(())
    }

    /// Notes each value's first use in its place. Returns, for each argument of each op, the use after that one.
    fn find_uses(&mut self, block: &Block) -> Vec<[u32; 3]> {
        let unused = Whereabouts { register: None, address: None, next_use: NEVER };
        self.places.truncate(self.first_spill.index());
        self.places.resize(self.first_spill.index() + block.len(), unused);
        let mut later_uses = vec![[NEVER; 3]; block.len()];
        for (position, op) in block.entries().rev() {
            // Backwards, so that an argument that is given twice ends with its true next use.
            for (number, &arg) in op.args().iter().enumerate().rev() {
                let index = self.index(arg);
                let place = &mut self.places[index];
                later_uses[position.index()][number] = std::mem::replace(&mut place.next_use, position.0);
                if let Arg::Slot(slot) = arg {
                    place.address = Some(Address::Slot(slot));
                }
            }
        }
        later_uses
    }

    fn index(&self, arg: Arg) -> usize {
        match arg {
            Arg::Slot(slot) => slot.index(),
            Arg::Value(value) => self.first_spill.index() + value.index(),
        }
    }

    fn place(&self, arg: Arg) -> &Whereabouts {
        &self.places[self.index(arg)]
    }

    fn store(&mut self, slot: Slot, arg: Arg) {
        let register = self.in_register(arg);
        // What the slot held is about to leave memory.
        if self.next_use(Arg::Slot(slot)) != NEVER {
            self.in_register(Arg::Slot(slot));
            self.places[slot.index()].address = None;
        }
        self.target.store(slot, register);
        let index = self.index(arg);
        self.places[index].address.get_or_insert(Address::Slot(slot));
    }

    fn first_choice(&self, free: RegisterSet) -> Register {
        let after_last = !1 << self.last_taken;
        let preferred =
            if self.file.round_robin { free & after_last } else { free & !self.file.callee_saved };
        (if preferred == 0 { free } else { preferred }).trailing_zeros() as Register
    }

    /// Empties one of these registers, which are all occupied.
    fn evict(&mut self, candidates: RegisterSet) -> Register {
        let next_use = |&register: &usize| self.places[self.holders[register]].next_use;
        let register = ones_in(candidates.into()).max_by_key(next_use).expect("an op needs few registers");
        self.spill(self.holders[register]);
        self.vacate(register as Register);
        register as Register
    }

    /// Gives a value a copy in memory, unless it has one.
    fn spill(&mut self, index: usize) -> Address {
        let Whereabouts { register, address, .. } = self.places[index];
        if let Some(address) = address {
            return address;
        }
        let slot = self.free_spills.pop().unwrap_or(self.first_spill.offset(self.spills));
        self.spills = self.spills.max(slot.index() - self.first_spill.index() + 1);
        self.target.store(slot, register.expect("a live value is somewhere"));
        *self.places[index].address.insert(Address::Slot(slot))
    }

    fn put(&mut self, index: usize, register: Register) {
        self.vacate(register);
        self.holders[usize::from(register)] = index;
        self.occupied |= 1 << register;
        self.places[index].register = Some(register);
    }

    fn vacate(&mut self, register: Register) {
        if self.occupied >> register & 1 == 1 {
            self.places[self.holders[usize::from(register)]].register = None;
            self.occupied &= !(1 << register);
        }
    }

    fn release_if_dead(&mut self, arg: Arg) {
        let index = self.index(arg);
        if self.places[index].next_use != NEVER {
            return;
        }
        if let Some(register) = self.places[index].register {
            self.vacate(register);
        }
        if let Some(Address::Slot(slot)) = self.places[index].address.take()
            && slot >= self.first_spill
        {
            self.free_spills.push(slot);
        }
    }
}
