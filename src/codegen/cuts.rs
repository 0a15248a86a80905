//! Rewrites a block with the logic instructions that a target has.
//!
//! An op of logic is not computed where it stands, but handed to its reader as a *cut*: a few inputs and a truth table.
//! Cuts merge for as long as one instruction can read all their inputs, and a NOT only changes a table. So with AVX-512
//! these three ops become one `vpternlog`:
//!
//! ```text
//! v0 = And(b, c)    the cut (b, c)    1100_0000
//! v1 = Not(v0)      the cut (b, c)    0011_1111
//! v2 = Or(v1, a)    the cut (b, c, a) 1011_1111
//! ```

use super::ir::{Arg, Block, Cut, Op, TruthTable, Value};
use crate::base::index::IdVec;

/// The first, second and third input alone. Any other table is the same expression of these: `A & !B`.
pub(super) const A: TruthTable = 0xf0;
pub(super) const B: TruthTable = 0xcc;
pub(super) const C: TruthTable = 0xaa;

/// The table of a function whose inputs have these tables.
pub(super) fn compose(table: TruthTable, [a, b, c]: [TruthTable; 3]) -> TruthTable {
    let select = |by: u8, set: u8, clear: u8| by & set | !by & clear;
    let row = |row: u8| (table >> row & 1).wrapping_neg();
    let half = |first: u8| {
        select(b, select(c, row(first + 3), row(first + 2)), select(c, row(first + 1), row(first)))
    };
    select(a, half(4), half(0))
}

/// What one instruction of a target can compute.
#[derive(Clone, Copy, Debug)]
pub(super) struct Repertoire {
    /// The functions of two inputs, if it lacks some of three. XOR is among them. Every other is one of them with its
    /// inputs swapped or its result inverted, and NOT is an instruction too.
    pub(super) only_binary: Option<&'static [TruthTable]>,
    pub(super) has_funnel: bool,
    /// Whether it has [`Op::Select`], though its logic is binary.
    pub(super) has_select: bool,
    /// Whether binary logic can rotate its second input on the way.
    pub(super) rotates_input: bool,
}

impl Cut {
    fn of(input: Arg) -> Self {
        Self { inputs: [input; 3], len: 1, table: A, rotation: 0 }
    }

    fn invert_if(self, invert: bool) -> Self {
        Self { table: if invert { !self.table } else { self.table }, ..self }
    }

    /// Adds the inputs of `other`, if there is room, and returns its table over them.
    fn absorb(&mut self, other: &Self) -> Option<TruthTable> {
        let mut tables = [0; 3];
        for (index, input) in other.inputs().iter().enumerate() {
            let position = self.inputs().iter().position(|own| own == input).unwrap_or(self.len.into());
            *self.inputs.get_mut(position)? = *input;
            self.len = self.len.max(position as u8 + 1);
            tables[index] = [A, B, C][position];
        }
        Some(compose(other.table, tables))
    }
}

/// The same block, with [`Op::Logic`] for all its logic.
pub(super) fn map(block: &Block, repertoire: Repertoire) -> Block {
    let mut readers: IdVec<Value, u32> = vec![0; block.len()].into();
    for op in block.iter() {
        for &arg in op.args() {
            if let Arg::Value(value) = arg {
                readers[value] += 1;
            }
        }
    }
    let mut mapper = CutMapper {
        repertoire,
        mapped: Vec::with_capacity(block.len()).into(),
        cuts: Vec::with_capacity(block.len()).into(),
    };
    for (value, &op) in block.entries() {
        let mut cut = mapper.map(op);
        if readers[value] > 1 && (cut.len > 1 || cut.rotation != 0) {
            cut = mapper.compute(cut);
        }
        mapper.cuts.push(cut);
    }
    mapper.mapped
}

struct CutMapper {
    repertoire: Repertoire,
    mapped: Block,
    /// For each op so far, its result in terms of the mapped block.
    cuts: IdVec<Value, Cut>,
}

impl CutMapper {
    fn map(&mut self, mut op: Op) -> Cut {
        let is_ternary = self.repertoire.only_binary.is_none();
        match op {
            Op::Copy(a) => self.cut(a),
            Op::Not(a) => self.cut(a).invert_if(true),
            Op::And(args) => self.binary(self.cuts(args), |[a, b]| a & b),
            Op::Or(args) => self.binary(self.cuts(args), |[a, b]| a | b),
            Op::Xor(args) => self.binary(self.cuts(args), |[a, b]| a ^ b),
            Op::AndNot(args) => self.binary(self.cuts(args), |[a, b]| a & !b),
            Op::Select(args) if is_ternary => {
                self.combine(self.cuts(args), |[set, clear, mask]| set & mask | clear & !mask)
            }
            Op::Select(args) if !self.repertoire.has_select => {
                let [set, clear, mask] = self.cuts(args);
                let difference = self.binary([set, clear], |[a, b]| a ^ b);
                let change = self.binary([difference, mask], |[a, b]| a & b);
                self.binary([change, clear], |[a, b]| a ^ b)
            }
            Op::Funnel([low, high], start) if !self.repertoire.has_funnel => {
                let halves =
                    [Op::ShiftRight(low, start), Op::ShiftLeft(high, 64 - start)].map(|op| self.map(op));
                self.binary(halves, |[low, high]| low | high)
            }
            Op::RotateRight(a, rotation) if self.repertoire.rotates_input => {
                Cut { rotation, ..self.compute(self.cut(a)) }
            }
            // Both inversions vanish into the logic around them.
            Op::HasZero(a) if is_ternary => {
                let inverse = self.emit(self.cut(a).invert_if(true));
                Cut::of(self.mapped.emit(Op::IsZero(inverse))).invert_if(true)
            }
            _ => {
                for arg in op.args_mut() {
                    *arg = self.emit_arg(*arg);
                }
                Cut::of(self.mapped.emit(op))
            }
        }
    }

    fn cut(&self, arg: Arg) -> Cut {
        match arg {
            Arg::Value(value) => self.cuts[value],
            Arg::Slot(_) => Cut::of(arg),
        }
    }

    fn cuts<const N: usize>(&self, args: [Arg; N]) -> [Cut; N] {
        args.map(|arg| self.cut(arg))
    }

    /// Like [`combine`](Self::combine), for two cuts that may be rotated. One of those rotations is kept.
    fn binary(&mut self, cuts: [Cut; 2], function: fn([u8; 2]) -> u8) -> Cut {
        if cuts[0].rotation == 0 && cuts[1].rotation == 0 {
            return self.combine(cuts, function);
        }
        let cuts = cuts.map(|cut| if cut.len > 1 { self.compute(cut) } else { cut });
        let Some(index) = cuts.iter().rposition(|cut| cut.rotation != 0) else {
            return self.combine(cuts, function);
        };
        let rotated = cuts[index];
        let plain = self.compute(cuts[1 - index]);
        let mut tables = [plain.table; 2];
        tables[index] = compose(rotated.table, [B; 3]);
        let inputs = [plain.inputs[0], rotated.inputs[0], rotated.inputs[0]];
        Cut { inputs, len: 2, table: function(tables), rotation: rotated.rotation }
    }

    /// A function of some cuts. If they have too many inputs between them, the widest are computed first.
    fn combine<const N: usize>(&mut self, mut cuts: [Cut; N], function: fn([u8; N]) -> u8) -> Cut {
        let max_inputs = if self.repertoire.only_binary.is_some() { 2 } else { 3 };
        loop {
            let mut all = cuts[0];
            let mut tables = [all.table; N];
            let mut fits = true;
            for index in 1..N {
                match all.absorb(&cuts[index]) {
                    Some(table) => tables[index] = table,
                    None => fits = false,
                }
            }
            if fits && all.len <= max_inputs {
                return Cut { table: function(tables), ..all };
            }
            let widest = (0..N).rev().max_by_key(|&index| cuts[index].len).unwrap_or(0);
            cuts[widest] = self.compute(cuts[widest]);
        }
    }

    /// The same function as a cut of one input. That holds its inverse, if the inverse takes fewer instructions.
    fn compute(&mut self, cut: Cut) -> Cut {
        let Some(tables) = self.repertoire.only_binary else { return Cut::of(self.emit(cut)) };
        let [a, b, _] = cut.inputs;
        if cut.len == 1 && cut.rotation != 0 {
            return Cut { table: cut.table, ..Cut::of(self.mapped.emit(Op::RotateRight(a, cut.rotation))) };
        }
        let swapped = match cut.rotation {
            0 => Cut { inputs: [b, a, a], table: compose(cut.table, [B, A, C]), ..cut },
            _ => cut,
        };
        for invert in [false, true] {
            for form in [cut, swapped].map(|form| form.invert_if(invert)) {
                let result = match form.table {
                    A => form.inputs[0],
                    0 => {
                        self.mapped.emit(Op::Logic(Cut { inputs: [a; 3], len: 2, table: A ^ B, rotation: 0 }))
                    }
                    table if tables.contains(&table) => self.mapped.emit(Op::Logic(form)),
                    _ => continue,
                };
                return Cut::of(result).invert_if(invert);
            }
        }
        unreachable!("{tables:?} give every function of two inputs")
    }

    /// Computes a cut as it is, unless it is just an input.
    fn emit(&mut self, cut: Cut) -> Arg {
        if cut.table == A && cut.rotation == 0 {
            return cut.inputs[0];
        }
        if self.repertoire.only_binary.is_none() {
            return self.mapped.emit(Op::Logic(cut));
        }
        let Cut { inputs: [result, ..], table, .. } = self.compute(cut);
        if table == A { result } else { self.mapped.emit(Op::Not(result)) }
    }

    /// Computes an argument of the given block, so that its later readers find it computed too.
    fn emit_arg(&mut self, arg: Arg) -> Arg {
        let result = self.emit(self.cut(arg));
        if let Arg::Value(value) = arg {
            self.cuts[value] = Cut::of(result);
        }
        result
    }
}
