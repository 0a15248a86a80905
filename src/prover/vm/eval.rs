//! Evaluation: fills the table of a call, by interpreting its clauses or by running its residual program.
//!
//! A clause backtracks through a stack of choice points; only a call that fills a table recurses.
//!
//! Recursion is completed by linear tabling (Zhou, Sato and Shen): a call that meets itself reads the answers so far,
//! and the oldest call of the loop, its leader, runs its clauses again until a pass adds no answer. Loops are found
//! as in Tarjan's algorithm. One departure: a call without outputs is complete at its first proof, even inside a
//! loop, and the tables that it leaves unfinished resume when they are next called.
//!
//! Inlining is forced only in optimised builds. Elsewhere it would make the frames of the recursion huge.

use std::num::NonZeroU32;
use std::sync::Arc;

use super::code::{
    Adornment, Call, Code, NO_RESULT, Op, Operand, PlanId, ProcedureId, Slots, Span32, is_input, rank,
};
use super::edb::{Input, index_facts};
use super::plan::compile;
use super::residual::{BREAK, CONTINUE, GIVE_UP, Kind, Node, NodeId, PROVED, Residual, UNRECORDED, WARM};
use super::statistics::Statistics;
use super::tables::{EMPTY, RecordId, Row, TableId, Tables};
use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::limits::Limits;
use crate::base::stack;
use crate::compile::{Dependency, Program, RelationId};
use crate::term::{self, BuiltIn, TermId, Terms, Variable, with_length};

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
    fluents: Input,
    moves: Input,

    registers: Vec<TermId>,
    choices: Vec<ChoicePoint>,
    scans: Vec<Scan>,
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
struct Frame {
    base: usize,
    table: TableId,
}

/// An [`Op::Scan`] that may have more rows. It also sees the rows that are added meanwhile, so left recursion needs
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

/// The same for a residual program.
#[derive(Clone, Copy, Debug)]
struct Scan {
    node: NodeId,
    table: TableId,
    branches: NodeId,
    row: u32,
}

/// The questions.
impl Vm {
    pub(crate) fn new(program: Arc<Program>, limits: &Limits) -> Self {
        let reset_memory = RESET_MEMORY.min(limits.query_memory / 8) as usize;
        Self {
            terms: program.terms.clone(),
            statistics: None,
            code: Code::default(),
            tables: Tables::new(),
            residual: Residual::new(reset_memory / 3),
            fluents: Input::new(false),
            moves: Input::new(true),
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
        let (name, arity) = (self.program.relations[relation].name, self.program.relations[relation].arity);
        let (mut slots, mut arguments) = (Slots::default(), Vec::new());
        for position in 0..arity {
            arguments.push(self.terms.variable(slots.next(is_input(position))));
        }
        let pattern = self.terms.apply(name, &arguments);
        self.tables.declare(
            &self.program,
            &self.terms,
            Adornment::of(&self.program, relation, pattern, false),
        )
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
        self.registers.iter_mut().zip(inputs).for_each(|(register, &input)| *register = input);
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
        let new = memory.saturating_sub(std::mem::replace(&mut self.charged_memory, memory));
        self.budget.count((new / BYTES_PER_STEP) as u64);
        // Half of the memory is left for the Earley solver, which takes over when the budget is exceeded.
        self.budget.set_memory(2 * memory);
        self.budget.check().map_err(|_| GaveUp::BudgetExceeded)
    }
}

/// Tabling.
impl Vm {
    /// The table for the `length` inputs in the registers from `at`, filled unless it is being filled already.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn call(&mut self, id: ProcedureId, at: usize, length: usize) -> Result<TableId, GaveUp> {
        match self.tables.find(id, &self.registers[at..at + length]) {
            Some(table) if self.tables.is_complete(table) => Ok(table),
            Some(table) => self.solve(table, at).map(|()| table),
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
    fn table_for(&mut self, id: ProcedureId, at: usize) -> TableId {
        let (program, procedure) = (&*self.program, &mut self.tables.procedures[id]);
        let (Adornment { relation, stored, .. }, known_plans) = (procedure.adornment, procedure.plans);
        let inputs = &self.registers[at..at + procedure.inputs];
        if stored && !std::mem::replace(&mut procedure.is_indexed, true) {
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
            (new.plans, new.is_recursive) = (selected, program.relations[relation].is_recursive);
        }
        table
    }

    /// Handles a call whose derived table is not complete. The registers from `base` are free.
    #[inline(never)]
    fn solve(&mut self, id: TableId, base: usize) -> Result<(), GaveUp> {
        self.tables.refresh(id);
        let (table, frame) = (&mut self.tables.tables[id], Frame { base, table: id });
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
    fn close(&mut self, length: u32, are_complete: bool) {
        while self.completion_stack.len() > length as usize
            && let Some(table) = self.completion_stack.pop()
        {
            self.tables.tables[table].place = None;
            if are_complete {
                self.tables.set_complete(table);
            } else {
                // A complete table may have read it, and no change would pass through it to that reader.
                self.tables.make_volatile(table);
            }
        }
    }

    /// Runs each clause of a table once. Returns whether the table is Boolean and proved.
    #[inline(always)]
    fn run_clauses(&mut self, frame: Frame) -> Result<bool, GaveUp> {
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
    fn run_unrecorded(&mut self, frame: Frame) -> Result<bool, GaveUp> {
        let length = self.tables.inputs(frame.table).len();
        self.reserve_registers(frame.base + length);
        copy(&mut self.registers[frame.base..], self.tables.inputs(frame.table));
        let table = &mut self.tables.tables[frame.table];
        let (plans, is_boolean) = (table.plans, table.is_boolean);
        if table.scope != Dependency::Static
            && std::mem::replace(&mut table.root, WARM.0) == WARM.0
            && !self.residual.is_full()
        {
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

/// Residual programs.
impl Vm {
    /// Returns whether the table is Boolean and proved.
    #[inline(never)]
    fn run_residual(&mut self, mut at: NodeId, frame: Frame) -> Result<bool, GaveUp> {
        let callers_scans = self.scans.len();
        // The innermost scan. The others are on `self.scans`, under which lies this one of no rows.
        let mut scan = Scan { node: UNRECORDED, table: EMPTY, branches: UNRECORDED, row: 0 };
        let mut steps = 1;
        loop {
            while at != CONTINUE {
                let node = self.residual.nodes[at];
                steps += 1;
                if node.kind == Kind::Test {
                    if !self.tables.is_complete(node.table()) {
                        self.solve(node.table(), frame.base)?;
                        self.check_negation(node.table(), node.holds)?;
                    }
                    if self.tables.has_answer(node.table()) != node.holds {
                        at = node.next;
                    } else if let Some(record) = node.pass.bare_answer() {
                        self.tables.add_answer(frame.table, record);
                        at = node.next;
                    } else if node.pass != UNRECORDED {
                        at = node.pass;
                    } else {
                        at = self.take_new_branch(at, None, frame)?;
                    }
                } else if node.kind == Kind::Answer {
                    self.tables.add_answer(frame.table, node.record());
                    at = node.next;
                } else if at == PROVED {
                    self.scans.truncate(callers_scans);
                    self.tables.prove(frame.table);
                    return self.spend(steps).map(|()| true);
                } else if node.kind == Kind::Scan {
                    if !self.tables.is_complete(node.table()) {
                        self.solve(node.table(), frame.base)?;
                    }
                    if self.tables.has_answer(node.table()) {
                        let inner = Scan { node: at, table: node.table(), branches: node.pass, row: 0 };
                        self.scans.push(std::mem::replace(&mut scan, inner));
                        break;
                    }
                    at = node.next;
                } else if at == BREAK {
                    at = self.residual.continuation(scan.node).0.done;
                    scan = self.scans.pop().unwrap_or(scan);
                } else {
                    return Err(GaveUp::Unsupported);
                }
            }
            if let Some(&row) = self.tables.tables[scan.table].rows.get(scan.row as usize) {
                scan.row += 1;
                steps += 1;
                at = self.residual.branch(scan.branches, row.slot);
                if let Some(record) = at.bare_answer() {
                    self.tables.add_answer(frame.table, record);
                    at = CONTINUE;
                } else if at == UNRECORDED {
                    at = self.take_new_branch(scan.node, Some(row), frame)?;
                    scan.branches = self.residual.nodes[scan.node].pass;
                }
            } else if scan.node == UNRECORDED {
                return self.spend(steps).map(|()| false);
            } else {
                at = self.residual.nodes[scan.node].next;
                scan = self.scans.pop().unwrap_or(scan);
            }
        }
    }

    /// Records each plan up to its first dynamic literal. The inputs are in the first `length` registers.
    #[cold]
    fn record_root(&mut self, frame: Frame, length: usize) -> Result<NodeId, GaveUp> {
        let mut root = CONTINUE;
        for index in self.tables.tables[frame.table].plans.indices().rev() {
            let id = PlanId(self.tables.selected[index]);
            let plan = self.code.plans[id];
            self.reserve_registers(frame.base + plan.registers as usize);
            let start = self.residual.begin();
            if !self.record(id, plan.entry(), frame)? {
                // A test that always passes, and whose branch is the whole plan.
                let always = Node::reading(Kind::Test, EMPTY, false);
                self.residual.emit(always, None, id, plan.entry(), &self.registers[frame.base..][..length]);
            }
            root = self.residual.commit(start, root, UNRECORDED);
        }
        self.tables.tables[frame.table].root = root.0;
        Ok(root)
    }

    /// Goes on from a test that has passed, or with a row of a scan: records that branch, or else interprets it.
    /// Returns the node to go to.
    #[inline(never)]
    fn take_new_branch(&mut self, from: NodeId, row: Option<Row>, frame: Frame) -> Result<NodeId, GaveUp> {
        let continuation = self.residual.continuation(from).0;
        let (plan, pc) = (continuation.plan, continuation.pc as usize);
        self.reserve_registers(frame.base + self.code.plans[plan].registers as usize);
        let saved = self.residual.continuation(from).1;
        copy(&mut self.registers[frame.base..], saved);
        let (mut next, mut done) = (self.residual.nodes[from].next, continuation.done);
        if let Some(row) = row
            && let Op::Scan { width, .. } = self.code.ops[pc - 1]
        {
            copy(
                &mut self.registers[frame.base + saved.len()..],
                self.tables.outputs(row.record, width as usize),
            );
            (next, done) = (CONTINUE, if done == UNRECORDED { done } else { BREAK });
        }
        let start = self.residual.begin();
        if self.record(plan, pc, frame)? {
            let goes_on = done == UNRECORDED || done == next;
            let bare = goes_on.then(|| self.residual.commit_bare_answer(start)).flatten();
            let first = bare.unwrap_or_else(|| self.residual.commit(start, next, done));
            match row {
                Some(row) => self.residual.set_branch(from, row.slot, first),
                None => self.residual.nodes[from].pass = first,
            }
            let Some(record) = first.bare_answer() else { return Ok(first) };
            self.tables.add_answer(frame.table, record);
            return Ok(next);
        }
        self.tables.make_volatile(frame.table);
        Ok(match self.interpret(pc, frame, None)? {
            true if self.tables.tables[frame.table].is_boolean => PROVED,
            true if done != UNRECORDED => done,
            _ => next,
        })
    }

    /// Emits the nodes of a branch. Returns false, with none emitted, if there is no room for them.
    #[inline(always)]
    fn record(&mut self, plan: PlanId, pc: usize, frame: Frame) -> Result<bool, GaveUp> {
        let start = self.residual.begin();
        if self.residual.has_room(plan) {
            self.interpret(pc, frame, Some(plan))?;
        }
        let fits = self.residual.has_room(plan);
        if !fits {
            self.residual.discard(start);
        }
        Ok(fits)
    }
}

/// The interpreter.
impl Vm {
    /// Runs a clause from `pc`, and returns whether that proved anything.
    ///
    /// If `recording` names the plan, only the static instructions run. Each other one that is reached becomes a node
    /// of the residual program, and the clause backtracks from there. Recording stops when the plan has no room left.
    #[inline(never)]
    fn interpret(&mut self, mut pc: usize, frame: Frame, recording: Option<PlanId>) -> Result<bool, GaveUp> {
        let (base, callers_choices) = (frame.base, self.choices.len());
        let mut is_proved = false;
        // Changes whenever the clause's answer may have.
        let mut group = 0;
        loop {
            let op = self.code.ops[pc];
            pc += 1;
            let passed = match op {
                Op::Compare { left, right, equal } => {
                    (self.value(left, base) == self.value(right, base)) == equal
                }
                Op::Unpack { term, symbol, arity, top } => match self.terms.node(self.value(term, base)) {
                    term::Node::Apply(found, arguments)
                        if found == symbol && arguments.len() == arity as usize =>
                    {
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
                Op::Exists { call, .. } | Op::Scan { call, .. }
                    if recording.is_some_and(|plan| self.defer(plan, pc, call, frame, group)) =>
                {
                    false
                }
                Op::Exists { call, holds } => {
                    let table = self.look_up(call, base)?;
                    self.check_negation(table, holds)?;
                    self.tables.has_answer(table) == holds
                }
                Op::Scan { call, width } => {
                    let id = self.look_up(call, base)?;
                    let (table, Call { top, once, .. }) = (&self.tables.tables[id], call);
                    if table.rows.len() > 1 || table.rows.len() == 1 && table.place.is_some() {
                        self.choices.push(ChoicePoint { table: id, row: 1, pc: pc as u32, top, width, once });
                    }
                    table.rows.first().is_some_and(|&row| {
                        copy(
                            &mut self.registers[base + top as usize..],
                            self.tables.outputs(row.record, width as usize),
                        );
                        true
                    })
                }
                Op::Answer { outputs, top } => {
                    let record =
                        (outputs.len() > 0).then(|| self.answer_record(outputs, frame, base + top as usize));
                    match (recording, record) {
                        (Some(plan), _) => {
                            let node = record.map_or(Node::exit(PROVED), Node::answer);
                            self.residual.emit(node, Some(group), plan, pc, &[]);
                        }
                        (None, Some(record)) => self.tables.add_answer(frame.table, record),
                        (None, None) => self.tables.prove(frame.table),
                    }
                    is_proved = true;
                    while self.choices.len() > callers_choices
                        && self.choices.pop_if(|last| last.once).is_some()
                    {}
                    false
                }
                Op::Compute { built_in, inputs, top } if self.compute(built_in, inputs, base, top) => true,
                // Only the Earley solver can tell whether the rest of the query makes a bad result matter.
                Op::GiveUp | Op::Compute { .. } => {
                    let plan = recording.ok_or(GaveUp::Unsupported)?;
                    self.residual.emit(Node::exit(GIVE_UP), None, plan, pc, &[]);
                    false
                }
            };
            if passed {
                continue;
            }
            if recording.is_some_and(|plan| !self.residual.has_room(plan)) {
                self.choices.truncate(callers_choices);
            }
            let Some(choice) = self.backtrack(callers_choices, base) else { return Ok(is_proved) };
            pc = choice.pc as usize;
            group += u32::from(!choice.once);
            self.spend(1)?;
        }
    }

    /// Returns false on an arithmetic error.
    #[inline(never)]
    fn compute(&mut self, built_in: BuiltIn, inputs: Span32, base: usize, top: u32) -> bool {
        let at = base + top as usize;
        self.gather(inputs.start, inputs.len(), base, at);
        let result = self.program.compute(&mut self.terms, built_in, &self.registers[at..at + inputs.len()]);
        result.map(|last| self.registers[at] = last.unwrap_or(NO_RESULT)).is_ok()
    }

    /// While recording, makes a node for the call before `pc` unless it is static. Returns whether it did.
    #[cold]
    fn defer(&mut self, plan: PlanId, pc: usize, call: Call, frame: Frame, group: u32) -> bool {
        if call.is_static {
            return false;
        }
        let (base, at) = (frame.base, frame.base + call.top as usize);
        self.gather(call.inputs.start, call.inputs.len(), base, at);
        let table = self.table_for(call.procedure, at);
        self.tables.add_reader(table, frame.table);
        let node = match self.code.ops[pc - 1] {
            Op::Exists { holds, .. } => Node::reading(Kind::Test, table, holds),
            _ => Node::reading(Kind::Scan, table, true),
        };
        self.residual.emit(node, call.once.then_some(group), plan, pc, &self.registers[base..at]);
        true
    }

    /// A call pattern that was cut at the planner's greatest depth is more general than the call, so it may reach
    /// its own negation.
    #[inline(always)]
    fn check_negation(&self, table: TableId, holds: bool) -> Result<(), GaveUp> {
        let is_undecided = !holds && !self.tables.is_complete(table) && !self.tables.has_answer(table);
        if is_undecided { Err(GaveUp::Unsupported) } else { Ok(()) }
    }

    /// Loads the next row of the newest choice point that has one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn backtrack(&mut self, callers_choices: usize, base: usize) -> Option<ChoicePoint> {
        while let Some(choice) = self.choices[callers_choices..].last_mut() {
            if let Some(&row) = self.tables.tables[choice.table].rows.get(choice.row as usize) {
                copy(
                    &mut self.registers[base + choice.top as usize..],
                    self.tables.outputs(row.record, choice.width as usize),
                );
                choice.row += 1;
                return Some(*choice);
            }
            self.choices.pop();
        }
        None
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look_up(&mut self, call: Call, base: usize) -> Result<TableId, GaveUp> {
        let at = base + call.top as usize;
        with_length!(call.inputs.len(), length => {
            self.gather(call.inputs.start, length, base, at);
            self.call(call.procedure, at, length)
        })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn answer_record(&mut self, outputs: Span32, frame: Frame, at: usize) -> RecordId {
        let procedure = self.tables.tables[frame.table].procedure;
        with_length!(outputs.len(), length => {
            self.gather(outputs.start, length, frame.base, at);
            self.tables.record(procedure, frame.table, &mut self.registers[at..at + length + 1])
        })
    }

    #[inline(always)]
    fn value(&self, operand: Operand, base: usize) -> TermId {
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
