//! Expressions to straight-line code: picks the order, the polarity that each value is kept in, and the slots.

use super::expr::{ByteMap, Expr, ExprId, Exprs, LoopWord, Word};
use crate::base::bits::ones_in;
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec};
use crate::base::sort::DynSort;
use crate::codegen::ir::{Arg, Block, Op, Routine, Rows, SignedArg, Slot, Value};

/// The slots of an evaluator, with the values that they start with; and the table that all evaluators read.
#[derive(Debug, Default)]
pub(super) struct Memory {
    pub(super) initial: IdVec<Slot, u64>,
    constants: IdMap<u64, Slot>,
    pub(super) table: Vec<u64>,
    /// Where the part for each map starts, by whether it takes the inverse of the byte.
    byte_tables: [IdMap<ByteMap, u32>; 2],
}

impl Memory {
    /// Adds slots, and returns the first.
    pub(super) fn allocate(&mut self, slots: usize) -> Slot {
        let first = Slot::new(self.initial.len());
        for _ in 0..slots {
            self.initial.push(0);
        }
        first
    }

    fn constant(&mut self, value: u64) -> Arg {
        Arg::Slot(*self.constants.entry(value).or_insert_with(|| self.initial.push(value)))
    }

    fn byte_table(&mut self, map: ByteMap, is_inverted: bool) -> u32 {
        *self.byte_tables[usize::from(is_inverted)].entry(map).or_insert_with(|| {
            let start = self.table.len().next_multiple_of(256);
            self.table.resize(start, 0);
            for byte in 0..=u8::MAX {
                let false_bits = if is_inverted { byte } else { !byte };
                self.table.push(ones_in(false_bits.into()).fold(u64::MAX, |word, bit| word & !map[bit]));
            }
            start as u32
        })
    }
}

/// Where a node's value is.
#[derive(Clone, Copy)]
struct Computed {
    block: usize,
    value: SignedArg,
}

/// Turns expressions into routines. A routine reuses the values of those before it, so it must run after them.
pub(super) struct Lowering<'a> {
    exprs: &'a Exprs,
    memory: &'a mut Memory,
    /// The slot with the first role's move. Those of the others follow it.
    joint_move: Slot,
    /// Each role's part of the move table.
    rows: &'a [Rows],
    places: IdVec<ExprId, Option<Computed>>,
    blocks: Vec<Draft>,
    routines: usize,
    /// Each role's row, once the current block has found it.
    found_rows: Vec<Option<Arg>>,
}

/// A block whose stores have no places among its ops yet.
struct Draft {
    routine: usize,
    ops: Block,
    stores: Vec<(Slot, Value)>,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(exprs: &'a Exprs, memory: &'a mut Memory, joint_move: Slot, rows: &'a [Rows]) -> Self {
        let places = vec![None; exprs.len()].into();
        let found_rows = vec![None; rows.len()];
        Self { exprs, memory, joint_move, rows, places, blocks: Vec::new(), routines: 0, found_rows }
    }

    /// Adds a routine that writes these words to these slots. It reads each slot before it writes it.
    pub(super) fn routine(&mut self, outputs: &[(Slot, Word)]) {
        let is_needed = self.needed(outputs.iter().map(|(_, word)| word.id()).collect());
        for (fixpoint, number) in self.exprs.fixpoints.iter().zip(1..) {
            if fixpoint.iter().any(|word| is_needed[word.variable.id()]) {
                self.solve(fixpoint, number);
            }
        }
        self.start_block();
        for &(slot, word) in outputs {
            if word.is_inverted() || self.exprs.expr(word.id()) != Expr::Input(slot) {
                self.compute(word.id());
                let value = self.value(word);
                self.block().stores.push((slot, value));
            }
        }
        self.routines += 1;
    }

    pub(super) fn finish(self) -> Vec<Routine> {
        let mut routines = vec![Routine::default(); self.routines];
        for draft in self.blocks.into_iter().filter(|draft| !draft.ops.is_empty()) {
            routines[draft.routine].blocks.push(draft.finish());
        }
        routines
    }

    /// The nodes under those in `pending` that have not been computed, with the definitions of the variables among them.
    fn needed(&self, mut pending: Vec<ExprId>) -> IdVec<ExprId, bool> {
        let mut is_needed: IdVec<ExprId, bool> = vec![false; self.exprs.len()].into();
        while let Some(node) = pending.pop() {
            if self.places[node].is_some() || is_needed[node] {
                continue;
            }
            is_needed[node] = true;
            let expr = self.exprs.expr(node);
            pending.extend(expr.operands());
            if let Expr::Variable { fixpoint, .. } = expr {
                pending
                    .extend(self.exprs.fixpoints[fixpoint as usize - 1].iter().map(|it| it.definition.id()));
            }
        }
        is_needed
    }

    /// Adds a block that clears the variables and computes what does not change, and one that repeats until they
    /// stop growing.
    fn solve(&mut self, fixpoint: &[LoopWord], number: u32) {
        self.start_block();
        let is_needed = self.needed(fixpoint.iter().map(|word| word.definition.id()).collect());
        for node in is_needed.ids() {
            if is_needed[node] && self.exprs.last_fixpoint(node) < number {
                self.compute(node);
            }
        }
        let first = self.memory.allocate(fixpoint.len());
        let zeros = self.value(Word::ZEROS);
        for (word, slot) in fixpoint.iter().zip((first.0..).map(Slot)) {
            self.block().stores.push((slot, zeros));
            let value = SignedArg::of(Arg::Slot(slot));
            self.places[word.variable.id()] = Some(Computed { block: 0, value });
        }
        self.start_block();
        let mut grown = None;
        for (word, slot) in fixpoint.iter().zip((first.0..).map(Slot)) {
            self.compute(word.definition.id());
            let value = self.value(word.definition);
            let block = self.block();
            block.stores.push((slot, value));
            let gain = block.ops.emit(Op::AndNot([Arg::Value(value), Arg::Slot(slot)]));
            grown = Some(block.ops.or(grown, gain));
        }
        if let Some(grown) = grown {
            self.block().ops.emit(Op::RepeatIf(grown));
        }
    }

    fn start_block(&mut self) {
        self.blocks.push(Draft { routine: self.routines, ops: Block::default(), stores: Vec::new() });
        self.found_rows.fill(None);
    }

    fn block(&mut self) -> &mut Draft {
        self.blocks.last_mut().expect("a block has been started")
    }

    /// Computes a node and all that it needs, depth first, so that a value is used soon after it is made.
    fn compute(&mut self, root: ExprId) {
        let mut path = Vec::from_iter(self.places[root].is_none().then_some(root));
        while let Some(&node) = path.last() {
            let expr = self.exprs.expr(node);
            // A chain of ANDs is built from the left, so its newer operand is the rest of the chain.
            if let Some(operand) = expr.operands().filter(|&it| self.places[it].is_none()).max() {
                path.push(operand);
                continue;
            }
            path.pop();
            let value = self.lower(expr);
            self.places[node] = Some(Computed { block: self.blocks.len() - 1, value });
        }
    }

    /// Appends the ops for an expression whose operands have been computed.
    fn lower(&mut self, expr: Expr) -> SignedArg {
        let (op, is_inverted) = match expr {
            // A constant gets its slot where it is used, plain or inverted as suits.
            Expr::Constant(_) => return SignedArg::of(Arg::Slot(Slot(0))),
            Expr::Input(slot) => return SignedArg::of(Arg::Slot(slot)),
            Expr::Variable { .. } => unreachable!("a fixpoint is solved before its variables are read"),
            Expr::Column { role, column } => (Op::LookUp(self.row(role as usize), column), false),
            Expr::And(a, b) if self.is_constant(a) => return self.and(b, a),
            Expr::And(a, b) => return self.and(a, b),
            Expr::Rotate(word, by) => {
                let word = self.arg(word);
                (Op::RotateRight(word.arg, by), word.is_inverted)
            }
            Expr::Funnel { low, high, start } => {
                let low = self.arg(low);
                let high = self.plain(high.invert_if(low.is_inverted));
                (Op::Funnel([low.arg, high], start), low.is_inverted)
            }
            Expr::Bit(word, bit) => {
                let word = self.arg(word);
                (Op::Bit(word.arg, bit), word.is_inverted)
            }
            Expr::All(word) => match self.arg(word) {
                SignedArg { arg, is_inverted: false } => (Op::HasZero(arg), true),
                SignedArg { arg, is_inverted: true } => (Op::IsZero(arg), false),
            },
            Expr::SpreadByte { word, start, map } => {
                let word = self.arg(word);
                let table = self.memory.byte_table(self.exprs.byte_maps()[map as usize], word.is_inverted);
                (Op::LookUpByte { word: word.arg, start, table }, false)
            }
            Expr::Shuffle { word, from, to } => {
                let word = self.plain(word);
                let is_low_bits = from & from.wrapping_add(1) == 0;
                if is_low_bits {
                    (Op::Deposit([word, self.memory.constant(to)]), false)
                } else {
                    (Op::Shuffle([word, self.memory.constant(from), self.memory.constant(to)]), false)
                }
            }
        };
        SignedArg { arg: self.block().ops.emit(op), is_inverted }
    }

    fn and(&mut self, a: Word, b: Word) -> SignedArg {
        let a = self.arg(a);
        // A constant is stored with the sign of `a`, so that the op is a plain AND or OR.
        let invert = a.is_inverted && self.is_constant(b);
        let b = self.arg(b.invert_if(invert)).invert_if(invert);
        self.block().ops.and(a, b)
    }

    fn is_constant(&self, word: Word) -> bool {
        matches!(self.exprs.expr(word.id()), Expr::Constant(_))
    }

    /// A word as an argument in the current block. A constant is never inverted.
    fn arg(&mut self, word: Word) -> SignedArg {
        if self.is_constant(word) {
            return SignedArg::of(self.memory.constant(self.exprs.known(word).ones));
        }
        let place = self.places[word.id()].as_mut().expect("the word has been computed");
        let is_of_earlier_block = place.block + 1 < self.blocks.len();
        if is_of_earlier_block && let Arg::Value(value) = place.value.arg {
            let slot = self.memory.allocate(1);
            self.blocks[place.block].stores.push((slot, value));
            place.value.arg = Arg::Slot(slot);
        }
        place.value.invert_if(word.is_inverted())
    }

    fn plain(&mut self, word: Word) -> Arg {
        let signed = self.arg(word);
        self.block().ops.plain(signed)
    }

    /// A word as a value of the current block.
    fn value(&mut self, word: Word) -> Value {
        match self.plain(word) {
            Arg::Value(value) => value,
            slot => self.block().ops.push(Op::Copy(slot)),
        }
    }

    fn row(&mut self, role: usize) -> Arg {
        if let Some(row) = self.found_rows[role] {
            return row;
        }
        let op = Op::Row(Arg::Slot(self.joint_move.offset(role)), self.rows[role]);
        let row = self.block().ops.emit(op);
        *self.found_rows[role].insert(row)
    }
}

impl Draft {
    /// Puts each store right after its value is made and its slot is last read, which frees a register soonest.
    fn finish(mut self) -> Block {
        let mut last_reads: IdMap<Slot, Value> = IdMap::default();
        for (position, op) in self.ops.entries() {
            for &arg in op.args() {
                if let Arg::Slot(slot) = arg {
                    last_reads.insert(slot, position);
                }
            }
        }
        let follows =
            |&(slot, value): &(Slot, Value)| last_reads.get(&slot).map_or(value, |&it| it.max(value));
        self.stores.dyn_sort_by_cached_key(follows);
        let mut stores = self.stores.iter().peekable();
        let mut block: Block = Vec::with_capacity(self.ops.len() + self.stores.len()).into();
        let mut moved: IdVec<Value, Value> = IdVec::default();
        for (position, &(mut op)) in self.ops.entries() {
            for arg in op.args_mut() {
                if let Arg::Value(value) = arg {
                    *value = moved[*value];
                }
            }
            moved.push(block.push(op));
            while let Some(&(slot, value)) = stores.next_if(|store| follows(store) == position) {
                block.push(Op::Store(slot, Arg::Value(moved[value])));
            }
        }
        block
    }
}
