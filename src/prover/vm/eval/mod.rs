//! Evaluation: the machine's state, and the questions that it takes.
//!
//! [`tabling`] decides when a call's table must be filled. It is filled by [`interpret`]ing its clauses, or by running
//! its [`specialised`] program. Inlining is forced only in optimised builds. Elsewhere it would make the frames of their
//! recursion huge.

mod interpret;
mod specialised;
mod tabling;

use std::sync::Arc;

use super::code::{Adornment, Code, ProcedureId, Slots, is_input, rank};
use super::edb::{FactForm, MatchFacts};
use super::residual::{NodeId, Residual};
use super::statistics::Statistics;
use super::tables::{TableId, Tables};
use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::limits::Limits;
use crate::base::stack;
use crate::compile::{Dependency, Program, Relation, RelationId};
use crate::term::{TermId, Terms, Variable, with_length};

/// The tables are reset at this many bytes, plus some for the size of the rules, and the residual programs may take
/// a third as much again. A low limit on memory lowers both.
const RESET_MEMORY: u64 = 48 << 20;

/// Past this depth of native stack, or near the end of the thread's, the Earley solver takes over. Its work is on the heap.
const MAX_STACK: usize = 512 << 10;

/// Takes the place of that if the size of the stack is not known, as in WebAssembly.
const SAFE_STACK: usize = 32 << 10;

/// New memory is slow to touch, so this many bytes count as a step.
const BYTES_PER_STEP: usize = 4;

/// The VM cannot answer this call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GaveUp {
    /// It needs general unification, or a depth that the native stack does not have.
    Unsupported,
    /// The budget is spent, or its token was cancelled.
    BudgetExceeded,
}

/// One thread's tables and scratch space.
#[derive(Debug)]
pub(crate) struct Vm {
    program: Arc<Program>,
    /// Starts as a clone of the program's.
    pub(crate) terms: Terms,
    /// Computed when the first clause is compiled.
    statistics: Option<Statistics>,
    code: Code,
    tables: Tables,
    residual: Residual,
    fluents: MatchFacts,
    moves: MatchFacts,

    registers: Vec<TermId>,
    choices: Vec<ChoicePoint>,
    scans: Vec<OpenScan>,
    /// The tables that have run in the current pass of a loop, or are running now.
    completion_stack: Vec<TableId>,
    /// The lowest place on that stack that the running call has read from.
    lowlink: u32,
    /// Where the atoms of a joint move are built.
    buffer: Vec<TermId>,

    budget: Budget,
    reset_memory: usize,
    /// The memory that has been counted as work so far.
    charged_memory: usize,
    /// The address of the native stack when the question began, and how many bytes of it the question may take.
    stack_base: usize,
    stack_allowed: usize,
}

/// A running call: where its registers start, and the table that its answers go to.
#[derive(Clone, Copy)]
struct CallFrame {
    base: usize,
    table: TableId,
}

/// An [`Op::Scan`](super::code::Op::Scan) that may have more rows. It also sees the rows that are added meanwhile, so left recursion needs
/// no further pass to reach them.
#[derive(Clone, Copy, Debug)]
struct ChoicePoint {
    table: TableId,
    row: u32,
    /// The instruction to go on from, and the registers for the row.
    pc: u32,
    top: u32,
    width: u32,
    once: bool,
}

/// A scan of a residual program that may have more rows.
#[derive(Clone, Copy, Debug)]
struct OpenScan {
    node: NodeId,
    table: TableId,
    branches: NodeId,
    row: u32,
}

impl Vm {
    pub(crate) fn new(program: Arc<Program>, limits: &Limits) -> Self {
        let reset_memory = RESET_MEMORY.min(limits.query_memory / 8) as usize;
        Self {
            terms: program.terms.clone(),
            statistics: None,
            code: Code::default(),
            tables: Tables::new(),
            residual: Residual::new(reset_memory / 3),
            fluents: MatchFacts::new(FactForm::Argument),
            moves: MatchFacts::new(FactForm::Atom),
            registers: Vec::new(),
            choices: Vec::new(),
            scans: Vec::new(),
            completion_stack: Vec::new(),
            lowlink: 0,
            buffer: Vec::new(),
            budget: Budget::for_query(limits, &CancelToken::new()),
            reset_memory: reset_memory + 16 * program.terms.memory(),
            charged_memory: 0,
            stack_base: 0,
            stack_allowed: 0,
            program,
        }
    }

    /// Frees the tables and the code, and resets the budget. The terms, the procedures, the state and the moves stay.
    pub(crate) fn drop_tables(&mut self, limits: &Limits) {
        let old = std::mem::replace(self, Self::new(self.program.clone(), limits));
        let moves = old.moves();
        self.terms = old.terms;
        for procedure in old.tables.procedures.iter() {
            self.tables.declare(&self.program, &self.terms, procedure.adornment);
        }
        self.set_fluents(&old.fluents.present);
        self.set_moves(&moves);
    }

    /// Sets the budget of each later question. Its work counts from zero for each, and its clock runs on.
    pub(crate) fn set_budget(&mut self, budget: Budget) {
        self.budget = budget;
    }

    /// The work that the last question took.
    pub(crate) fn spent(&self) -> u64 {
        self.budget.spent()
    }

    pub(crate) fn fluents(&self) -> &[TermId] {
        &self.fluents.present
    }

    /// The fluents that the last [`set_fluents`](Self::set_fluents) added, and those that it removed.
    pub(crate) fn changes(&self) -> (&[TermId], &[TermId]) {
        (&self.fluents.added, &self.fluents.removed)
    }

    /// In the order of the roles.
    pub(crate) fn moves(&self) -> Vec<TermId> {
        self.moves.present.iter().map(|&atom| self.terms.arguments(atom)[1]).collect()
    }

    /// Sets the state, with no moves made. The fluents are distinct.
    pub(crate) fn set_fluents(&mut self, fluents: &[TermId]) {
        self.fluents.set(&mut self.tables, &self.terms, fluents);
        self.moves.set(&mut self.tables, &self.terms, &[]);
        self.tables.finish_change(Dependency::State);
    }

    /// Sets the moves, in the order of the roles.
    pub(crate) fn set_moves(&mut self, moves: &[TermId]) {
        let does = self.program.relations[self.program.keywords.does].name;
        self.buffer.clear();
        for (&role, &mv) in self.program.roles.iter().zip(moves) {
            self.buffer.push(self.terms.apply(does, &[role, mv]));
        }
        self.moves.set(&mut self.tables, &self.terms, &self.buffer);
        self.tables.finish_change(Dependency::Moves);
    }

    /// About how many bytes the tables and terms take. The residual programs have a fixed quota beside that.
    #[inline]
    pub(crate) fn memory(&self) -> usize {
        self.tables.memory() + self.terms.memory() + self.fluents.memory() + self.moves.memory()
    }

    /// Whether so much has piled up, or the clock is so near overflowing, that it should be replaced.
    pub(crate) fn needs_reset(&mut self) -> bool {
        let memory = self.memory();
        // Short questions never check the budget, though their tables add up.
        self.budget.set_memory(2 * memory);
        memory > self.reset_memory || self.tables.now() > 1 << 31 || self.is_crowding_the_system(memory)
    }

    /// A reset frees nothing of the rules' own terms, so it is worth while only once there are far more.
    fn is_crowding_the_system(&mut self, memory: usize) -> bool {
        memory > 2 * self.program.terms.memory() && self.budget.check_system().is_err()
    }

    /// The procedure that finds a relation's other arguments from those for which `is_input` holds.
    pub(crate) fn procedure(
        &mut self,
        relation: RelationId,
        is_input: impl Fn(usize) -> bool,
    ) -> ProcedureId {
        let Relation { name, arity, .. } = self.program.relations[relation];
        let mut slots = Slots::default();
        let mut arguments = Vec::new();
        for position in 0..arity {
            arguments.push(self.terms.variable(slots.next(is_input(position))));
        }
        let pattern = self.terms.apply(name, &arguments);
        let adornment = Adornment::of(&self.program, relation, pattern, false);
        self.tables.declare(&self.program, &self.terms, adornment)
    }

    /// A call of a procedure as a relation and an atom, which has a variable for each output.
    pub(crate) fn goal(&mut self, procedure: ProcedureId, inputs: &[TermId]) -> (RelationId, TermId) {
        let Adornment { relation, pattern, .. } = self.tables.procedures[procedure].adornment;
        let goal = self.terms.substitute(pattern, |terms, slot| match is_input(slot) {
            true => inputs[rank(slot)],
            false => terms.variable(Variable(rank(slot) as u32)),
        });
        (relation, goal)
    }

    /// Returns the number of distinct answers, and appends their outputs, one after another.
    pub(crate) fn answers(
        &mut self,
        procedure: ProcedureId,
        inputs: &[TermId],
        outputs: &mut Vec<TermId>,
    ) -> Result<usize, GaveUp> {
        self.reserve_registers(inputs.len());
        copy(&mut self.registers, inputs);
        self.budget.restart();
        self.charged_memory = self.memory();
        self.stack_base = stack::address();
        self.stack_allowed =
            stack::left().map_or(SAFE_STACK, |left| left.saturating_sub(stack::MARGIN).min(MAX_STACK));
        let table = self.call(procedure, 0, inputs.len()).inspect_err(|_| self.abandon())?;
        let rows = &self.tables.tables[table].rows;
        let width = self.tables.procedures[procedure].outputs;
        if width == 1 {
            outputs.extend(rows.iter().map(|&row| self.tables.outputs(row.record, 1)[0]));
        } else {
            for row in rows {
                outputs.extend_from_slice(self.tables.outputs(row.record, width));
            }
        }
        // A Boolean table has no row for its answer.
        Ok(rows.len().max(self.tables.has_answer(table).into()))
    }

    /// Leaves every table sound after a [`GaveUp`]: its rows are right, though some may be missing.
    #[cold]
    fn abandon(&mut self) {
        self.close(0, false);
        self.choices.clear();
        self.scans.clear();
        self.residual.discard(0);
    }

    #[inline(always)]
    fn spend(&mut self, steps: u64) -> Result<(), GaveUp> {
        if self.budget.count(steps) { self.check_budget() } else { Ok(()) }
    }

    #[cold]
    fn check_budget(&mut self) -> Result<(), GaveUp> {
        let memory = self.memory();
        let new = memory.saturating_sub(self.charged_memory);
        self.charged_memory = memory;
        self.budget.count((new / BYTES_PER_STEP) as u64);
        // Half of the memory is left for the Earley solver, which takes over when the budget is exceeded.
        self.budget.set_memory(2 * memory);
        self.budget.check().map_err(|_| GaveUp::BudgetExceeded)
    }

    #[inline]
    fn reserve_registers(&mut self, count: usize) {
        if self.registers.len() < count {
            self.registers.resize(count, TermId(0));
        }
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn copy(to: &mut [TermId], from: &[TermId]) {
    with_length!(from.len(), length => to[..length].copy_from_slice(&from[..length]));
}
