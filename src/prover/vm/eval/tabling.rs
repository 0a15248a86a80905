//! Finds the table of a call, and fills it unless it is complete.
//!
//! Recursion is completed by linear tabling (Zhou, Sato and Shen): a call that meets itself reads the answers so far,
//! and the oldest call of the loop, its leader, runs its clauses again until a pass adds no answer. Loops are found
//! as in Tarjan's algorithm. One departure: a call without outputs is complete at its first proof, even inside a
//! loop, and the tables that it leaves unfinished resume when they are next called.

use std::num::NonZeroU32;

use super::{CallFrame, GaveUp, Vm, copy};
use crate::base::stack;
use crate::compile::Dependency;
use crate::prover::vm::code::{Adornment, Op, PlanId, ProcedureId, Span32};
use crate::prover::vm::edb::index_facts;
use crate::prover::vm::plan::compile;
use crate::prover::vm::residual::{NodeId, UNRECORDED, WARM};
use crate::prover::vm::statistics::Statistics;
use crate::prover::vm::tables::{EMPTY, Table, TableId};

impl Vm {
    /// The table for the `length` inputs in the registers from `at`, filled unless it is being filled already.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn call(&mut self, id: ProcedureId, at: usize, length: usize) -> Result<TableId, GaveUp> {
        match self.tables.find(id, &self.registers[at..at + length]) {
            Some(table) if self.tables.is_complete(table) => Ok(table),
            Some(table) => {
                self.solve(table, at)?;
                Ok(table)
            }
            None if self.tables.procedures[id].is_indexed => Ok(EMPTY),
            None => self.first_call(id, at),
        }
    }

    #[inline(never)]
    fn first_call(&mut self, id: ProcedureId, at: usize) -> Result<TableId, GaveUp> {
        let table = self.table_for(id, at);
        if !self.tables.procedures[id].adornment.stored {
            self.solve(table, at)?;
        }
        Ok(table)
    }

    /// The table for the inputs in the registers from `at`, which is made if there is none. It is not filled.
    #[inline(never)]
    pub(super) fn table_for(&mut self, id: ProcedureId, at: usize) -> TableId {
        let program = &*self.program;
        let procedure = &mut self.tables.procedures[id];
        let Adornment { relation, stored, .. } = procedure.adornment;
        let known_plans = procedure.plans;
        let inputs = &self.registers[at..at + procedure.inputs];
        if stored && !procedure.is_indexed {
            procedure.is_indexed = true;
            match procedure.scope {
                Dependency::Static => {
                    index_facts(&mut self.tables, &self.terms, id, &program.relations[relation].facts)
                }
                Dependency::State => self.fluents.add_index(&mut self.tables, &self.terms, id),
                Dependency::Moves => self.moves.add_index(&mut self.tables, &self.terms, id),
            }
        }
        if let Some(table) = self.tables.find(id, inputs) {
            return table;
        }
        let table = self.tables.add_table(id, inputs);
        if !stored {
            let plans = known_plans.unwrap_or_else(|| {
                let statistics = self.statistics.get_or_insert_with(|| Statistics::new(program));
                compile(program, statistics, &mut self.terms, &mut self.tables, &mut self.code, id)
            });
            let passes = |op: &Op| matches!(*op, Op::Compare { left, right, .. } if left.value(inputs) == right.value(inputs));
            let can_match = |&plan: &u32| {
                self.code.ops[self.code.plans[PlanId(plan)].guards.indices()].iter().all(passes)
            };
            let selected =
                Span32::append(&mut self.tables.selected, (plans.start..plans.end).filter(can_match));
            let new = &mut self.tables.tables[table];
            new.plans = selected;
            new.is_recursive = program.relations[relation].is_recursive;
        }
        table
    }

    /// Handles a call whose derived table is not complete. The registers from `base` are free.
    #[inline(never)]
    pub(super) fn solve(&mut self, id: TableId, base: usize) -> Result<(), GaveUp> {
        self.tables.refresh(id);
        let table = &mut self.tables.tables[id];
        let frame = CallFrame { base, table: id };
        if !table.is_recursive {
            self.run_clauses(frame)?;
            self.tables.set_complete(id);
            return Ok(());
        } else if let Some(place) = table.place {
            self.lowlink = self.lowlink.min(place.get());
            return Ok(());
        }
        self.completion_stack.push(id);
        let place = self.completion_stack.len() as u32;
        table.place = NonZeroU32::new(place);

        let callers_lowlink = self.lowlink;
        loop {
            let answers_before = self.tables.answers_added;
            self.lowlink = u32::MAX;
            let is_proved = self.run_clauses(frame)?;
            let lowlink = self.lowlink;
            if lowlink < place {
                // Part of an older call's loop, which will come here again.
                self.lowlink = lowlink.min(callers_lowlink);
                if is_proved {
                    self.tables.set_complete(id);
                }
                return Ok(());
            }
            let is_fixpoint = lowlink == u32::MAX || self.tables.answers_added == answers_before;
            self.close(place, is_fixpoint && !is_proved);
            if is_fixpoint || is_proved {
                self.close(place - 1, true);
                self.lowlink = callers_lowlink;
                return Ok(());
            }
        }
    }

    /// Pops the completion stack down to `length` tables.
    #[inline]
    pub(super) fn close(&mut self, length: u32, are_complete: bool) {
        while self.completion_stack.len() > length as usize
            && let Some(table) = self.completion_stack.pop()
        {
            self.tables.tables[table].place = None;
            if are_complete {
                self.tables.set_complete(table);
            } else {
                // A change stops spreading at an incomplete table, so it would miss a complete one that read this.
                self.tables.make_volatile(table);
            }
        }
    }

    /// Runs each clause of a table once. Returns whether the table is Boolean and proved.
    #[inline(always)]
    fn run_clauses(&mut self, frame: CallFrame) -> Result<bool, GaveUp> {
        if self.stack_base.abs_diff(stack::address()) >= self.stack_allowed {
            return Err(GaveUp::Unsupported);
        }
        match NodeId(self.tables.tables[frame.table].root) {
            UNRECORDED | WARM => self.run_unrecorded(frame),
            root => self.run_residual(root, frame),
        }
    }

    /// Many calls are made only once, so a residual program is recorded at the second run.
    #[inline(never)]
    fn run_unrecorded(&mut self, frame: CallFrame) -> Result<bool, GaveUp> {
        let length = self.tables.inputs(frame.table).len();
        self.reserve_registers(frame.base + length);
        copy(&mut self.registers[frame.base..], self.tables.inputs(frame.table));
        let table = &mut self.tables.tables[frame.table];
        let Table { plans, is_boolean, .. } = *table;
        let is_warm = table.root == WARM.0;
        if table.scope != Dependency::Static {
            table.root = WARM.0;
        }
        if is_warm && !self.residual.is_full() {
            let root = self.record_root(frame, length)?;
            return self.run_residual(root, frame);
        }
        self.tables.make_volatile(frame.table);
        self.spend(1 + plans.len() as u64)?;
        for index in plans.indices() {
            let plan = self.code.plans[PlanId(self.tables.selected[index])];
            self.reserve_registers(frame.base + plan.registers as usize);
            if self.interpret(plan.entry(), frame, None)? && is_boolean {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
