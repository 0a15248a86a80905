//! Expressions to straight-line code: picks the order, the polarity that each value is kept in, and the slots.

use super::code::{Arg, Op, Routine, Rows};
use super::expr::{Expr, ExprId, Exprs, SlotId, Word};
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec};

/// The slots of an evaluator, with the values that they start with.
#[derive(Debug, Default)]
pub(super) struct Memory {
    pub(super) initial: IdVec<SlotId, u64>,
    constants: IdMap<u64, u32>,
}

impl Memory {
    /// Adds slots, and returns the first.
    pub(super) fn allocate(&mut self, slots: usize) -> SlotId {
        let first = SlotId::new(self.initial.len());
        (0..slots).for_each(|_| _ = self.initial.push(0));
        first
    }

    fn constant(&mut self, value: u64) -> Arg {
        Arg::Slot(SlotId(*self.constants.entry(value).or_insert_with(|| self.initial.push(value).0)))
    }
}

/// Where a node's value is.
#[derive(Clone, Copy)]
struct Place {
    block: usize,
    arg: Arg,
    /// Whether it is the inverse that is kept there.
    inverted: bool,
}

/// Turns expressions into routines. A routine reuses the values of those before it, so it must run after them.
pub(super) struct Lowering<'a> {
    exprs: &'a Exprs,
    memory: &'a mut Memory,
    /// For each role, the slot with its move, its rows, and where those start in the move table.
    rows: &'a [(SlotId, Rows, u32)],
    places: IdVec<ExprId, Option<Place>>,
    blocks: Vec<Block>,
    routine_ends: Vec<usize>,
    /// The start of each role's row, once the current block has loaded it.
    loaded_rows: Vec<(u32, Arg)>,
}

#[derive(Default)]
struct Block {
    ops: Vec<Op>,
    /// Stores of values, to be put in as early as can be.
    stores: Vec<(SlotId, u32)>,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(exprs: &'a Exprs, memory: &'a mut Memory, rows: &'a [(SlotId, Rows, u32)]) -> Self {
        let places = vec![None; exprs.len()].into();
        Self {
            exprs,
            memory,
            rows,
            places,
            blocks: Vec::new(),
            routine_ends: Vec::new(),
            loaded_rows: Vec::new(),
        }
    }

    /// Adds a routine that writes these words to these slots. It reads each slot before it writes it.
    pub(super) fn routine(&mut self, outputs: &[(SlotId, Word)]) {
        let roots: Vec<Word> = outputs.iter().map(|output| output.1).collect();
        let is_needed = self.needed(&roots, true);
        for (fixpoint, number) in self.exprs.fixpoints.iter().zip(1..) {
            if fixpoint.iter().any(|(variable, _)| is_needed[variable.node()]) {
                self.solve(fixpoint, number);
            }
        }
        self.start_block();
        for &(slot, word) in outputs {
            if word.is_inverted() || self.exprs.expr(word.node()) != Expr::Input(slot) {
                self.compute(word.node());
                let value = self.value(word);
                self.block().stores.push((slot, value));
            }
        }
        self.routine_ends.push(self.blocks.len());
    }

    pub(super) fn finish(self) -> Vec<Routine> {
        let (mut blocks, mut start) = (self.blocks.into_iter().map(Block::finish), 0);
        let routine = |&end: &usize| {
            let own = blocks.by_ref().take(end - std::mem::replace(&mut start, end));
            Routine { blocks: own.filter(|block| !block.is_empty()).collect() }
        };
        self.routine_ends.iter().map(routine).collect()
    }

    /// The nodes under these words that have not been computed; with `through_variables`, under definitions too.
    fn needed(&self, roots: &[Word], through_variables: bool) -> IdVec<ExprId, bool> {
        let mut is_needed: IdVec<ExprId, bool> = vec![false; self.exprs.len()].into();
        let mut pending = roots.to_vec();
        while let Some(node) = pending.pop().map(Word::node) {
            if self.places[node].is_none() && !std::mem::replace(&mut is_needed[node], true) {
                let expr = self.exprs.expr(node);
                pending.extend(expr.operands().into_iter().flatten());
                if let (Expr::Variable { fixpoint, .. }, true) = (expr, through_variables) {
                    pending.extend(self.exprs.fixpoints[fixpoint as usize - 1].iter().map(|it| it.1));
                }
            }
        }
        is_needed
    }

    /// Adds a block that clears the variables and computes what does not change, and one that repeats until they
    /// stop growing.
    fn solve(&mut self, fixpoint: &[(Word, Word)], number: u32) {
        self.start_block();
        let definitions: Vec<Word> = fixpoint.iter().map(|it| it.1).collect();
        let is_needed = self.needed(&definitions, false);
        for node in is_needed.ids().filter(|&node| is_needed[node] && self.exprs.last_fixpoint(node) < number)
        {
            self.compute(node);
        }
        let (first, zeros) = (self.memory.allocate(fixpoint.len()), self.value(Word::ZEROS));
        for (&(variable, _), slot) in fixpoint.iter().zip((first.0..).map(SlotId)) {
            self.block().stores.push((slot, zeros));
            self.places[variable.node()] = Some(Place { block: 0, arg: Arg::Slot(slot), inverted: false });
        }
        self.start_block();
        let mut grown = None;
        for (&definition, slot) in definitions.iter().zip((first.0..).map(SlotId)) {
            self.compute(definition.node());
            let value = self.value(definition);
            self.block().stores.push((slot, value));
            let gain = self.push(Op::AndNot(Arg::Value(value), Arg::Slot(slot)));
            grown = Some(grown.map_or(gain, |grown| self.push(Op::Or(grown, gain))));
        }
        grown.into_iter().for_each(|grown| _ = self.push(Op::RepeatIf(grown)));
    }

    fn start_block(&mut self) {
        self.blocks.push(Block::default());
        self.loaded_rows.clear();
    }

    fn block(&mut self) -> &mut Block {
        self.blocks.last_mut().expect("a block has been started")
    }

    fn push(&mut self, op: Op) -> Arg {
        self.block().ops.push(op);
        Arg::Value(self.block().ops.len() as u32 - 1)
    }

    /// Computes a node and all that it needs, depth first, so that a value is used soon after it is made.
    fn compute(&mut self, root: ExprId) {
        let mut path = vec![root];
        while let Some(&node) = path.last() {
            let operands = self.exprs.expr(node).operands().into_iter().flatten().map(Word::node);
            // A chain of ANDs is built from the left, so its newer operand is the rest of the chain.
            match operands.filter(|&it| self.places[it].is_none()).max() {
                Some(operand) if self.places[node].is_none() => path.push(operand),
                _ => {
                    path.pop();
                    if self.places[node].is_none() {
                        let (arg, inverted) = self.lower(self.exprs.expr(node));
                        self.places[node] = Some(Place { block: self.blocks.len() - 1, arg, inverted });
                    }
                }
            }
        }
    }

    /// Returns where the value is, and whether inverted. The operands have been computed.
    fn lower(&mut self, expr: Expr) -> (Arg, bool) {
        let (op, inverted) = match expr {
            // A constant gets its slot where it is used, plain or inverted as suits.
            Expr::Constant(_) => return (Arg::Slot(SlotId(0)), false),
            Expr::Input(slot) => return (Arg::Slot(slot), false),
            Expr::Variable { .. } => unreachable!("a fixpoint is solved before its variables are read"),
            Expr::Column { role, column } => {
                (Op::LookUp(self.row(role), self.rows[role as usize].2.saturating_add(column)), false)
            }
            Expr::And(a, b) => {
                let (a, b) = if let Expr::Constant(_) = self.exprs.expr(a.node()) { (b, a) } else { (a, b) };
                let (a, a_inverted) = self.arg(a, false);
                match (a_inverted, self.arg(b, a_inverted)) {
                    (false, (b, false)) => (Op::And(a, b), false),
                    (false, (b, true)) => (Op::AndNot(a, b), false),
                    (true, (b, false)) => (Op::AndNot(b, a), false),
                    (true, (b, true)) => (Op::Or(a, b), true),
                }
            }
            Expr::Rotate(word, by) => {
                let (arg, inverted) = self.arg(word, false);
                (Op::Rotate(arg, by), inverted)
            }
            Expr::Funnel { low, high, start } => {
                let (low, inverted) = self.arg(low, false);
                (Op::Funnel { low, high: self.plain(high.invert_if(inverted)), start }, inverted)
            }
            Expr::Bit(word, bit) => {
                let (arg, inverted) = self.arg(word, false);
                (Op::Bit(arg, bit), inverted)
            }
            Expr::All(word) => match self.arg(word, false) {
                (arg, false) => (Op::Below(arg, -1), true),
                (arg, true) => (Op::Below(arg, 1), false),
            },
            Expr::Shuffle { word, from, to } => {
                let mut packed = self.plain(word);
                if from & from.wrapping_add(1) != 0 {
                    let from = self.memory.constant(from);
                    packed = self.push(Op::Extract(packed, from));
                }
                (Op::Deposit(packed, self.memory.constant(to)), false)
            }
        };
        (self.push(op), inverted)
    }

    /// A word as an argument in the current block, and whether that is its inverse. A constant is given as asked.
    fn arg(&mut self, word: Word, invert_constant: bool) -> (Arg, bool) {
        if let Expr::Constant(_) = self.exprs.expr(word.node()) {
            return (
                self.memory.constant(self.exprs.known(word.invert_if(invert_constant)).ones),
                invert_constant,
            );
        }
        let place = self.places[word.node()].as_mut().expect("the word has been computed");
        if let (Arg::Value(value), true) = (place.arg, place.block + 1 < self.blocks.len()) {
            let slot = self.memory.allocate(1);
            self.blocks[place.block].stores.push((slot, value));
            place.arg = Arg::Slot(slot);
        }
        (place.arg, place.inverted ^ word.is_inverted())
    }

    fn plain(&mut self, word: Word) -> Arg {
        let (arg, inverted) = self.arg(word, false);
        if inverted { self.push(Op::Not(arg)) } else { arg }
    }

    /// A word as a value of the current block, which no store can change.
    fn value(&mut self, word: Word) -> u32 {
        let mut arg = self.plain(word);
        loop {
            match arg {
                Arg::Value(value) => return value,
                Arg::Slot(_) => arg = self.push(Op::Copy(arg)),
            }
        }
    }

    fn row(&mut self, role: u32) -> Arg {
        self.loaded_rows.iter().find(|row| row.0 == role).map(|row| row.1).unwrap_or_else(|| {
            let (slot, rows, _) = self.rows[role as usize];
            let row = self.push(Op::Row(Arg::Slot(slot), rows));
            self.loaded_rows.push((role, row));
            row
        })
    }
}

impl Block {
    /// Puts each store right after its value is made and its slot is last read.
    fn finish(self) -> Vec<Op> {
        let mut last_reads: IdMap<u64, u32> = IdMap::default();
        for (position, op) in (0..).zip(&self.ops) {
            for arg in op.args() {
                if let Some(Arg::Slot(slot)) = arg {
                    last_reads.insert(slot.0.into(), position);
                }
            }
        }
        let due = |(index, &(slot, value)): (u64, &(SlotId, u32))| {
            u64::from(last_reads.get(&slot.0.into()).map_or(value, |&read| read.max(value))) << 32 | index
        };
        let mut order: Vec<u64> = (0..).zip(&self.stores).map(due).collect();
        order.sort_unstable();
        let (mut ops, mut moved, mut order) = (Vec::new(), Vec::new(), order.into_iter().peekable());
        for (position, op) in (0..).zip(self.ops) {
            moved.push(ops.len() as u32);
            ops.push(
                op.map(|arg| if let Arg::Value(old) = arg { Arg::Value(moved[old as usize]) } else { arg }),
            );
            while let Some(store) = order.next_if(|store| store >> 32 == position) {
                let (slot, value) = self.stores[store as u32 as usize];
                ops.push(Op::Store(slot, Arg::Value(moved[value as usize])));
            }
        }
        ops
    }
}
