//! Straight-line code before registers are allocated.
//!
//! Logic is not computed gate by gate, but handed on as a *cut*: up to three values and a truth table. Cuts merge for
//! as long as three values suffice, so `a | b & c` is one `vpternlog` instruction. AVX2 has no such instruction, so
//! there a cut has two values, and is computed in whichever polarity takes one instruction.

use super::operand::{Address, RowRegister, Unary};
use crate::base::index::{IdVec, id_type};

id_type! {
    /// A vector that is set once: the contents of memory before the block, or the result of an instruction.
    Value
}

/// The truth tables of the first, second and third input alone.
pub(super) const INPUT_TABLES: [u8; 3] = [0xf0, 0xcc, 0xaa];

/// The truth table of a function whose inputs have these tables.
pub(super) fn compose(table: u8, [a, b, c]: [u8; 3]) -> u8 {
    let select = |by: u8, set: u8, clear: u8| by & set | !by & clear;
    let row = |row: u8| (table >> row & 1).wrapping_neg();
    let half = |first: u8| {
        select(b, select(c, row(first + 3), row(first + 2)), select(c, row(first + 1), row(first)))
    };
    select(a, half(4), half(0))
}

/// A function of up to three different values.
#[derive(Clone, Copy, Debug)]
pub(in crate::propnet) struct Cut {
    inputs: [Value; 3],
    len: u8,
    pub(super) table: u8,
}

impl Cut {
    pub(in crate::propnet) const TRUE: Self = Self { inputs: [Value(0); 3], len: 0, table: u8::MAX };

    pub(in crate::propnet) fn of(value: Value) -> Self {
        Self { inputs: [value; 3], len: 1, table: INPUT_TABLES[0] }
    }

    #[inline]
    pub(in crate::propnet) fn inputs(&self) -> &[Value] {
        &self.inputs[..self.len as usize]
    }

    pub(in crate::propnet) fn invert_if(self, invert: bool) -> Self {
        Self { table: if invert { !self.table } else { self.table }, ..self }
    }

    /// Adds the inputs of `other`, if there is room, and returns its table over them.
    fn absorb(&mut self, other: Self) -> Option<u8> {
        let mut tables = [0; 3];
        for (index, &value) in other.inputs().iter().enumerate() {
            let mut position = 0;
            while position < self.len as usize && self.inputs[position] != value {
                position += 1;
            }
            *self.inputs.get_mut(position)? = value;
            self.len = self.len.max(position as u8 + 1);
            tables[index] = INPUT_TABLES[position];
        }
        Some(compose(other.table, tables))
    }
}

/// The first value of one that computes is its result. Slots are given by number.
#[derive(Clone, Copy, Debug)]
pub(in crate::propnet) enum Instruction {
    Compute(Value, Cut),
    Apply(Value, Unary, Value),
    /// The 64 bits of the second value and the first, as one number, that start at this bit. It needs VBMI2.
    Funnel(Value, [Value; 2], u8),
    /// Points a register at the row of the table for the number in a slot. Numbers outside `first..first + count`
    /// get the first row.
    SelectRow {
        register: RowRegister,
        slot: u32,
        first: u32,
        count: u32,
        width: u32,
    },
    Store(u32, Value),
    /// Goes back to the start of the block if any bit of the value is set.
    RepeatIf(Value),
}

impl Instruction {
    pub(super) fn inputs(&self) -> &[Value] {
        match self {
            Self::Compute(_, cut) => cut.inputs(),
            Self::Funnel(_, halves, _) => halves,
            Self::SelectRow { .. } => &[],
            Self::Apply(_, _, value) | Self::Store(_, value) | Self::RepeatIf(value) => {
                std::slice::from_ref(value)
            }
        }
    }
}

/// It stores to a slot at most once.
#[derive(Default)]
pub(in crate::propnet) struct Block {
    pub(in crate::propnet) instructions: Vec<Instruction>,
    /// Where each value is at the start; `None` for those that are computed.
    pub(in crate::propnet) homes: IdVec<Value, Option<Address>>,
    /// Whether cuts are limited to two values.
    pub(in crate::propnet) is_binary: bool,
}

impl Block {
    pub(in crate::propnet) fn apply(&mut self, operation: Unary, cut: Cut) -> Cut {
        let (input, result) = (self.emit(cut), self.homes.push(None));
        self.instructions.push(Instruction::Apply(result, operation, input));
        Cut::of(result)
    }

    /// A function of some cuts. If they have too many inputs between them, the widest are computed first.
    pub(in crate::propnet) fn combine<const N: usize>(
        &mut self,
        mut cuts: [Cut; N],
        function: fn([u8; N]) -> u8,
    ) -> Cut {
        loop {
            let (mut all, mut tables, mut fits, mut widest) = (Cut::TRUE, [0; N], true, 0);
            for index in 0..N {
                match all.absorb(cuts[index]) {
                    Some(table) => tables[index] = table,
                    None => fits = false,
                }
                if cuts[index].len > cuts[widest].len {
                    widest = index;
                }
            }
            if fits && all.len <= 3 - u8::from(self.is_binary) {
                return Cut { table: function(tables), ..all };
            }
            cuts[widest] = self.compute(cuts[widest]);
        }
    }

    /// The same function as a cut of one value.
    pub(in crate::propnet) fn compute(&mut self, cut: Cut) -> Cut {
        // AND, AND-NOT, OR and XOR all give 0 for two zeros.
        let invert = self.is_binary && cut.table & 1 == 1;
        Cut::of(self.emit(cut.invert_if(invert))).invert_if(invert)
    }

    /// Computes a cut, unless it is a value already.
    pub(in crate::propnet) fn emit(&mut self, cut: Cut) -> Value {
        if (cut.len, cut.table) == (1, INPUT_TABLES[0]) {
            return cut.inputs[0];
        }
        let value = self.homes.push(None);
        self.instructions.push(Instruction::Compute(value, cut));
        value
    }
}
