//! Executes instructions. A clause backtracks through a stack of choices; only a call that fills a table recurses.
//!
//! Inlining is forced only in optimised builds. Elsewhere it would make the frames of the recursion huge.

use super::code::{Op, Operand, Span32};
use super::fixpoint::{Frame, Status};
use super::{EMPTY, GaveUp, ProcedureId, TableId, Vm};
use crate::term::{Node, TermId, with_length};

/// An [`Op::Scan`] that may have more rows. It also sees the rows that are added meanwhile, so left recursion
/// needs no further pass to reach them.
#[derive(Clone, Copy, Debug)]
pub(super) struct ChoicePoint {
    table: TableId,
    row: u32,
    /// The instruction to go on from, and the registers for the row.
    pc: u32,
    top: u32,
    width: u32,
    once: bool,
}

impl Vm {
    /// Runs a clause from `pc`. Returns whether that proved anything.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn run(&mut self, mut pc: usize, frame: &Frame) -> Result<bool, GaveUp> {
        let (base, callers_choices) = (frame.base, self.choices.len());
        let mut proved = false;
        loop {
            let op = self.code.ops[pc];
            pc += 1;
            let passed = match op {
                Op::Compare { left, right, equal } => {
                    (self.value(left, base) == self.value(right, base)) == equal
                }
                Op::Unpack { term, symbol, arity, top } => match self.terms.node(self.value(term, base)) {
                    Node::Apply(found, arguments) if found == symbol && arguments.len() == arity as usize => {
                        copy(&mut self.registers[base + top as usize..], arguments);
                        true
                    }
                    _ => false,
                },
                Op::Build { symbol, arguments, top } => {
                    let at = base + top as usize;
                    self.registers[at] = with_length!(arguments.len(), length => {
                        self.gather(arguments.start, length, base, at);
                        self.terms.apply(symbol, &self.registers[at..at + length])
                    });
                    true
                }
                Op::Exists { procedure, inputs, top, holds } => {
                    let table = self.look_up(procedure, inputs, base, top)?;
                    let table = &self.tables[table];
                    if table.status != Status::Complete && !holds && table.count == 0 {
                        // A call pattern cut at `PATTERN_DEPTH` is more general than the call, so it may
                        // reach its own negation.
                        return Err(GaveUp::Unsupported);
                    }
                    (table.count > 0) == holds
                }
                Op::Scan { procedure, inputs, top, width, once } => {
                    let id = self.look_up(procedure, inputs, base, top)?;
                    let table = &self.tables[id];
                    if table.count > 1 || table.count == 1 && table.status != Status::Complete {
                        self.choices.push(ChoicePoint { table: id, row: 1, pc: pc as u32, top, width, once });
                    }
                    table.count > 0 && {
                        copy(&mut self.registers[base + top as usize..], &table.rows[..width as usize]);
                        true
                    }
                }
                Op::Answer { outputs, top } => {
                    with_length!(outputs.len(), length => {
                        self.gather(outputs.start, length, base, base + top as usize);
                        self.add_answer(frame, base + top as usize, length);
                    });
                    proved = true;
                    while self.choices.len() > callers_choices
                        && self.choices.pop_if(|last| last.once).is_some()
                    {}
                    false
                }
                Op::GiveUp => return Err(GaveUp::Unsupported),
            };
            if !passed {
                match self.backtrack(callers_choices, base)? {
                    Some(resume) => pc = resume,
                    None => return Ok(proved),
                }
            }
        }
    }

    /// Loads the next row of the newest choice that has one, and returns the instruction to go on from.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn backtrack(&mut self, callers_choices: usize, base: usize) -> Result<Option<usize>, GaveUp> {
        while let Some(choice) = self.choices[callers_choices..].last_mut() {
            let (table, width) = (&self.tables[choice.table], choice.width as usize);
            if choice.row < table.count {
                let row = &table.rows[choice.row as usize * width..][..width];
                copy(&mut self.registers[base + choice.top as usize..], row);
                choice.row += 1;
                let resume = choice.pc as usize;
                return self.spend(1).map(|()| Some(resume));
            }
            self.choices.pop();
        }
        Ok(None)
    }

    /// The table for a call, filled unless it is being filled already.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look_up(&mut self, id: ProcedureId, inputs: Span32, base: usize, top: u32) -> Result<TableId, GaveUp> {
        let at = base + top as usize;
        with_length!(inputs.len(), length => {
            self.gather(inputs.start, length, base, at);
            self.call(id, at, length)
        })
    }

    /// Like `look_up`, for the `length` inputs that lie in the registers from `at`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn call(&mut self, id: ProcedureId, at: usize, length: usize) -> Result<TableId, GaveUp> {
        let procedure = &self.procedures[id];
        let generation = self.generations[procedure.scope as usize];
        let found = procedure.tables.get(&self.registers[at..at + length]).map(TableId);
        match found.map(|table| (table, &self.tables[table])) {
            Some((id, table)) if table.stamp == generation && table.status == Status::Complete => Ok(id),
            _ if procedure.filled == generation => Ok(EMPTY),
            _ if procedure.adornment.stored => self.fill(id, at),
            _ => self.solve(id, found, at),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add_answer(&mut self, frame: &Frame, at: usize, width: usize) {
        let table = &mut self.tables[frame.table];
        if width == 0 {
            self.completion.answers += u64::from(std::mem::replace(&mut table.count, 1) == 0);
            return;
        }
        self.registers[at + width] = TermId(frame.table.0);
        let seen = &mut self.procedures[frame.procedure].seen;
        let before = seen.insert(&self.registers[at..at + width + 1], table.stamp);
        if before != Some(table.stamp) {
            table.rows.extend_from_slice(&self.registers[at..at + width]);
            table.count += 1;
            self.completion.answers += 1;
        }
        if before.is_none() {
            self.table_memory += seen.entry_size() + width * 8;
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn value(&self, operand: Operand, base: usize) -> TermId {
        operand.value(&self.registers[base..])
    }

    /// Copies operands to the registers from `at`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn gather(&mut self, first: u32, length: usize, base: usize, at: usize) {
        let (frame, above) = self.registers[base..].split_at_mut(at - base);
        for (register, operand) in
            above[..length].iter_mut().zip(&self.code.operands[first as usize..][..length])
        {
            *register = operand.value(frame);
        }
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn copy(to: &mut [TermId], from: &[TermId]) {
    with_length!(from.len(), length => to[..length].copy_from_slice(&from[..length]));
}
