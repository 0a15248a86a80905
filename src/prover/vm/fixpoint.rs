//! Linear tabling (Zhou, Sato and Shen): a call that meets itself reads the answers so far, and the oldest
//! call of the loop, its leader, runs its clauses again until a pass adds no answer.
//!
//! Loops are found as in Tarjan's algorithm. One departure: a call without outputs is complete at its first
//! proof, even inside a loop, and the tables that it leaves unfinished resume when they are next called.

use super::code::{Op, Span32};
use super::{GaveUp, ProcedureId, Table, TableId, Vm};

/// A running clause: where its registers start, and the table that its answers go to.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) base: usize,
    pub(super) procedure: ProcedureId,
    pub(super) table: TableId,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Status {
    #[default]
    Complete,
    /// Run in this pass of a loop, or running now; the number is its place in `CompletionStack::open`.
    Open(u32),
    /// Its rows are right, but some may be missing.
    Partial,
}

#[derive(Debug, Default)]
pub(super) struct CompletionStack {
    open: Vec<TableId>,
    /// The lowest place in `open` that the running call has read from.
    lowlink: u32,
    /// Counts every answer ever added, to tell whether a pass added any.
    pub(super) answers: u64,
}

impl Vm {
    /// Handles a call of a derived procedure that has no complete table.
    #[inline(never)]
    pub(super) fn solve(
        &mut self,
        procedure: ProcedureId,
        known: Option<TableId>,
        base: usize,
    ) -> Result<TableId, GaveUp> {
        let id = match known {
            Some(table) => table,
            None => self.new_table(procedure, base),
        };
        let generation = self.generations[self.procedures[procedure].scope as usize];
        let table = &mut self.tables[id];
        if table.stamp != generation {
            (table.stamp, table.count) = (generation, 0);
            table.rows.clear();
        } else if let Status::Open(place) = table.status {
            self.completion.lowlink = self.completion.lowlink.min(place);
            return Ok(id);
        }
        let place = self.completion.open.len() as u32;
        table.status = Status::Open(place);
        self.completion.open.push(id);

        let callers_lowest = self.completion.lowlink;
        loop {
            let answers_before = self.completion.answers;
            self.completion.lowlink = u32::MAX;
            let decided = self.run_clauses(&Frame { base, procedure, table: id })?;
            let lowest = self.completion.lowlink;
            if lowest < place {
                // Part of an older call's loop, which will come here again.
                self.completion.lowlink = lowest.min(callers_lowest);
                if decided {
                    self.tables[id].status = Status::Complete;
                }
                return Ok(id);
            }
            let settled = lowest == u32::MAX || self.completion.answers == answers_before;
            self.close(place + 1, if settled && !decided { Status::Complete } else { Status::Partial });
            if settled || decided {
                self.completion.open.pop();
                self.tables[id].status = Status::Complete;
                self.completion.lowlink = callers_lowest;
                return Ok(id);
            }
        }
    }

    /// Leaves every table sound after a [`GaveUp`].
    pub(super) fn abandon(&mut self) {
        self.close(0, Status::Partial);
        self.choices.clear();
    }

    /// Returns whether the call has no outputs and is proved.
    #[inline(always)]
    fn run_clauses(&mut self, frame: &Frame) -> Result<bool, GaveUp> {
        self.check_stack()?;
        self.spend(1 + self.tables[frame.table].plans.len() as i64)?;
        let is_ground = self.procedures[frame.procedure].outputs == 0;
        let mut decided = false;
        for index in self.tables[frame.table].plans.indices() {
            let plan = self.plans[self.selected[index] as usize];
            self.reserve_registers(frame.base + plan.registers as usize);
            if self.run(plan.entry(), frame)? && is_ground {
                decided = true;
                break;
            }
        }
        Ok(decided)
    }

    #[inline]
    fn close(&mut self, from: u32, status: Status) {
        while self.completion.open.len() > from as usize
            && let Some(table) = self.completion.open.pop()
        {
            if self.tables[table].status != Status::Complete {
                self.tables[table].status = status;
            }
        }
    }

    #[cold]
    fn new_table(&mut self, id: ProcedureId, base: usize) -> TableId {
        let plans = self.procedures[id].plans.unwrap_or_else(|| self.compile(id));
        let passes = |op: &Op| matches!(*op, Op::Compare { left, right, .. } if self.value(left, base) == self.value(right, base));
        let can_match =
            |&plan: &u32| self.code.ops[self.plans[plan as usize].guards.indices()].iter().all(passes);
        let selected: smallvec::SmallVec<[u32; 16]> = (plans.start..plans.end).filter(can_match).collect();
        let plans = Span32::append(&mut self.selected, selected);
        let table = self.tables.push(Table { plans, ..Table::default() });
        let procedure = &mut self.procedures[id];
        procedure.tables.insert(&self.registers[base..base + procedure.inputs], table.0);
        self.table_memory += procedure.tables.entry_size() + size_of::<Table>() + plans.len() * 4;
        table
    }
}
