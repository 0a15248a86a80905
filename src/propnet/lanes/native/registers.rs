//! Gives a block's values registers, in one pass. When none is free, it evicts the value whose next use is furthest
//! away (Belady's rule).

use super::encode::{Encoder, Operand, REGISTERS, Register};
use super::ternary::{Block, Cut, INPUT_TABLES, Instruction, Value, compose};
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec};
use crate::propnet::lanes::op::Slot;

/// A value that is in memory is worth a register if it is used again within this many instructions.
const HORIZON: u32 = 48;

/// As the position of a next use.
const NEVER: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Place {
    register: Option<Register>,
    slot: Option<Slot>,
    next_use: u32,
}

struct Allocator<'a> {
    encoder: &'a mut Encoder,
    places: IdVec<Value, Place>,
    held: [Option<Value>; REGISTERS],
    /// The registers that the current instruction needs, as bits.
    pinned: u32,
    /// The search for a free register starts after the last one taken. An instruction waits for the old value of its
    /// output even if it ignores it, so the longer a register has been free the better.
    last_taken: usize,
    first_spill: Slot,
    spills: usize,
    free_spills: Vec<Slot>,
}

fn inputs(instruction: &Instruction) -> &[Value] {
    match instruction {
        Instruction::Compute(_, cut) => cut.inputs(),
        Instruction::Store(_, value) | Instruction::RepeatIf(value) => std::slice::from_ref(value),
    }
}

/// Appends a block's code. It leaves nothing in registers, and may use the slots from `first_spill` on.
pub(super) fn encode(block: &Block, first_spill: Slot, encoder: &mut Encoder) {
    let mut places: IdVec<Value, Place> =
        block.homes.iter().map(|&slot| Place { register: None, slot, next_use: NEVER }).collect();
    let mut later_uses = vec![[NEVER; 3]; block.instructions.len()];
    for (position, instruction) in block.instructions.iter().enumerate().rev() {
        for (index, &value) in inputs(instruction).iter().enumerate() {
            later_uses[position][index] = std::mem::replace(&mut places[value].next_use, position as u32);
        }
    }
    let occupants: IdMap<Slot, Value> =
        block.homes.entries().filter_map(|(value, &slot)| Some((slot?, value))).collect();
    let (start, held, free_spills) = (encoder.position(), [None; REGISTERS], Vec::new());
    let mut allocator =
        Allocator { encoder, places, held, pinned: 0, last_taken: 0, first_spill, spills: 0, free_spills };
    for (position, instruction) in block.instructions.iter().enumerate() {
        allocator.pinned = 0;
        for (index, &value) in inputs(instruction).iter().enumerate() {
            let place = &mut allocator.places[value];
            place.next_use = later_uses[position][index];
            allocator.pinned |= place.register.map_or(0, |register| 1 << register);
        }
        match *instruction {
            Instruction::Compute(value, cut) => allocator.compute(value, cut, position as u32),
            Instruction::Store(slot, value) => allocator.store(slot, value, occupants.get(&slot).copied()),
            Instruction::RepeatIf(value) => {
                let register = allocator.in_register(value);
                allocator.encoder.jump_if_any(register, start);
            }
        }
        inputs(instruction).iter().for_each(|&value| allocator.release_if_dead(value));
    }
}

impl Allocator<'_> {
    fn compute(&mut self, value: Value, cut: Cut, now: u32) {
        // An input is expendable if it need not be in a register afterwards. One such is read straight from memory,
        // and another gives its register to the result.
        let (mut from_memory, mut overwritten) = (None, None::<Value>);
        for &input in cut.inputs() {
            let Place { register, slot, next_use } = self.places[input];
            if next_use == NEVER || slot.is_some() && next_use - now > HORIZON {
                if register.is_none() && from_memory.is_none() {
                    from_memory = slot.map(|slot| (input, slot));
                } else if overwritten.is_none_or(|other| self.places[other].next_use < next_use) {
                    overwritten = Some(input);
                }
            }
        }
        for &input in cut.inputs() {
            if from_memory.is_none_or(|(other, _)| other != input) {
                self.in_register(input);
            }
        }
        let output = match overwritten {
            Some(input) => self.in_register(input),
            None => self.take_register(),
        };
        if overwritten.is_none() && cut.inputs().len() == 3 {
            overwritten = cut.inputs().iter().copied().find(|&input| self.places[input].register.is_some());
            let source = self.in_register(overwritten.expect("only one input is in memory"));
            self.encoder.load(output, Operand::Register(source));
        }
        let (mut tables, mut second, mut third) =
            ([0; 3], None, from_memory.map(|(_, slot)| Operand::Slot(slot)));
        for (index, &input) in cut.inputs().iter().enumerate() {
            let operand = match self.places[input].register {
                _ if overwritten == Some(input) => 0,
                Some(register) if second.is_none() => {
                    second = Some(register);
                    1
                }
                register => {
                    third = third.or(register.map(Operand::Register));
                    2
                }
            };
            tables[index] = INPUT_TABLES[operand];
        }
        let (second, third) = (second.unwrap_or(output), third.unwrap_or(Operand::Register(output)));
        self.encoder.ternary(compose(cut.table, tables), output, second, third);
        if let Some(old) = self.held[output as usize].replace(value) {
            self.places[old].register = None;
        }
        self.places[value].register = Some(output);
    }

    /// `occupant` is the value that was in the slot at the start. If it is still needed, it moves to a register.
    fn store(&mut self, slot: Slot, value: Value, occupant: Option<Value>) {
        let register = self.in_register(value);
        if let Some(occupant) = occupant.filter(|&occupant| self.places[occupant].next_use != NEVER) {
            self.in_register(occupant);
            self.places[occupant].slot = None;
        }
        self.encoder.store(slot, register);
        self.places[value].slot.get_or_insert(slot);
    }

    fn in_register(&mut self, value: Value) -> Register {
        let Place { register, slot, .. } = self.places[value];
        register.unwrap_or_else(|| {
            let register = self.take_register();
            self.encoder.load(register, Operand::Slot(slot.expect("a live value is somewhere")));
            (self.held[register as usize], self.places[value].register) = (Some(value), Some(register));
            register
        })
    }

    /// Frees a register, and pins it.
    fn take_register(&mut self) -> Register {
        let (mut best, mut furthest) = (0, 0);
        for turn in 1..=REGISTERS {
            let register = (self.last_taken + turn) % REGISTERS;
            let next_use = self.held[register].map_or(NEVER, |value| self.places[value].next_use);
            if self.pinned >> register & 1 == 0 && next_use > furthest {
                (best, furthest) = (register, next_use);
                if next_use == NEVER {
                    break;
                }
            }
        }
        if let Some(evicted) = self.held[best].take() {
            self.places[evicted].register = None;
            if self.places[evicted].slot.is_none() {
                let slot = self.free_spills.pop().unwrap_or_else(|| {
                    self.spills += 1;
                    self.first_spill.offset(self.spills - 1)
                });
                self.encoder.store(slot, best as Register);
                self.places[evicted].slot = Some(slot);
            }
        }
        (self.last_taken, self.pinned) = (best, self.pinned | 1 << best);
        best as Register
    }

    fn release_if_dead(&mut self, value: Value) {
        let place = &mut self.places[value];
        if place.next_use == NEVER {
            if let Some(register) = place.register.take() {
                self.held[register as usize] = None;
            }
            self.free_spills
                .extend(place.slot.take().filter(|slot| slot.index() >= self.first_spill.index()));
        }
    }
}
