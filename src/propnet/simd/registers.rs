//! Gives a block's values registers, in one pass. When none is free, it evicts the value whose next use is furthest
//! away (Belady's rule).

use super::block::{Block, Cut, INPUT_TABLES, Instruction, Value, compose};
use super::encode::Encoder;
use super::operand::{Address, MAX_REGISTERS, Operand, Register};
use crate::base::hash::IdMap;
use crate::base::index::IdVec;

/// A value that is in memory is worth a register if it is used again within this many instructions.
const HORIZON: u32 = 48;

/// As the position of a next use.
const NEVER: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Place {
    register: Option<Register>,
    address: Option<Address>,
    next_use: u32,
}

struct Allocator<'a> {
    encoder: &'a mut Encoder,
    places: IdVec<Value, Place>,
    held: [Option<Value>; MAX_REGISTERS],
    /// The registers that the current instruction needs, as bits.
    pinned: u32,
    /// The search for a free register starts after the last one taken. An instruction waits for the old value of its
    /// output even if it ignores it, so the longer a register has been free the better.
    last_taken: usize,
    first_spill: u32,
    spills: u32,
    free_spills: Vec<u32>,
}

/// Appends a block's code. It leaves nothing in registers, and may use the slots from `first_spill` on.
pub(in crate::propnet) fn encode_block(block: &Block, first_spill: u32, encoder: &mut Encoder) {
    let mut places: IdVec<Value, Place> =
        block.homes.iter().map(|&address| Place { register: None, address, next_use: NEVER }).collect();
    let mut later_uses = vec![[NEVER; 3]; block.instructions.len()];
    for (position, instruction) in block.instructions.iter().enumerate().rev() {
        // Backwards, so that an input that is given twice ends with its true next use.
        for (index, &value) in instruction.inputs().iter().enumerate().rev() {
            later_uses[position][index] = std::mem::replace(&mut places[value].next_use, position as u32);
        }
    }
    let occupants: IdMap<Address, Value> =
        block.homes.entries().filter_map(|(value, &address)| Some((address?, value))).collect();
    let (start, held, free_spills) = (encoder.position(), [None; MAX_REGISTERS], Vec::new());
    let mut allocator =
        Allocator { encoder, places, held, pinned: 0, last_taken: 0, first_spill, spills: 0, free_spills };
    for (position, instruction) in block.instructions.iter().enumerate() {
        allocator.pinned = 0;
        for (index, &value) in instruction.inputs().iter().enumerate() {
            let place = &mut allocator.places[value];
            place.next_use = later_uses[position][index];
            allocator.pinned |= place.register.map_or(0, |register| 1 << register);
        }
        match *instruction {
            Instruction::Compute(value, cut) => allocator.compute(value, cut, position as u32),
            Instruction::Apply(value, operation, input) => {
                let source = match allocator.places[input] {
                    Place { register: None, address: Some(address), next_use }
                        if next_use - position as u32 > HORIZON =>
                    {
                        Operand::Memory(address)
                    }
                    _ => Operand::Register(allocator.in_register(input)),
                };
                let output = allocator.result_register(value, &[input]);
                allocator.encoder.unary(operation, output, source);
            }
            Instruction::Funnel(value, halves, start) => {
                let [low, high] = halves.map(|half| allocator.in_register(half));
                let output = allocator.result_register(value, &halves);
                allocator.encoder.funnel(output, low, high, start);
            }
            Instruction::SelectRow { register, slot, first, count, width } => {
                allocator.encoder.select_row(register, slot, first..first + count, width);
            }
            Instruction::Store(slot, value) => {
                allocator.store(slot, value, occupants.get(&Address::Slot(slot)).copied())
            }
            Instruction::RepeatIf(value) => {
                let register = allocator.in_register(value);
                allocator.encoder.jump_if_any(register, start);
            }
        }
        instruction.inputs().iter().for_each(|&value| allocator.release_if_dead(value));
    }
}

impl Allocator<'_> {
    fn compute(&mut self, value: Value, cut: Cut, now: u32) {
        // An input is expendable if it need not be in a register afterwards. One such is read straight from memory,
        // and another gives its register to the result.
        let (mut from_memory, mut overwritten) = (None, None::<Value>);
        for &input in cut.inputs() {
            let Place { register, address, next_use } = self.places[input];
            if next_use == NEVER || address.is_some() && next_use - now > HORIZON {
                if register.is_none() && from_memory.is_none() {
                    from_memory = address.map(|address| (input, address));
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
            ([0; 3], None, from_memory.map(|(_, address)| Operand::Memory(address)));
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
        self.put(value, output);
    }

    /// The register for a result: that of an input which is read for the last time, if there is one.
    fn result_register(&mut self, value: Value, inputs: &[Value]) -> Register {
        let dying = inputs.iter().map(|&input| self.places[input]).find(|place| place.next_use == NEVER);
        let register = dying.and_then(|place| place.register).unwrap_or_else(|| self.take_register());
        self.put(value, register);
        register
    }

    fn put(&mut self, value: Value, register: Register) {
        if let Some(old) = self.held[register as usize].replace(value) {
            self.places[old].register = None;
        }
        self.places[value].register = Some(register);
    }

    /// `occupant` is the value that was in the slot at the start. If it is still needed, it moves to a register.
    fn store(&mut self, slot: u32, value: Value, occupant: Option<Value>) {
        let register = self.in_register(value);
        if let Some(occupant) = occupant.filter(|&occupant| self.places[occupant].next_use != NEVER) {
            self.in_register(occupant);
            self.places[occupant].address = None;
        }
        self.encoder.store(slot, register);
        self.places[value].address.get_or_insert(Address::Slot(slot));
    }

    fn in_register(&mut self, value: Value) -> Register {
        let Place { register, address, .. } = self.places[value];
        register.unwrap_or_else(|| {
            let register = self.take_register();
            self.encoder.load(register, Operand::Memory(address.expect("a live value is somewhere")));
            (self.held[register as usize], self.places[value].register) = (Some(value), Some(register));
            register
        })
    }

    /// Frees a register, and pins it.
    fn take_register(&mut self) -> Register {
        let (mut best, mut furthest) = (0, 0);
        for register in (self.last_taken + 1..self.encoder.registers()).chain(0..=self.last_taken) {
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
            if self.places[evicted].address.is_none() {
                let slot = self.free_spills.pop().unwrap_or_else(|| {
                    self.spills += 1;
                    self.first_spill + self.spills - 1
                });
                self.encoder.store(slot, best as Register);
                self.places[evicted].address = Some(Address::Slot(slot));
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
            if let Some(Address::Slot(slot)) = place.address.take()
                && slot >= self.first_spill
            {
                self.free_spills.push(slot);
            }
        }
    }
}
