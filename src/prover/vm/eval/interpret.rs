//! Runs the instructions of one clause. It backtracks through a stack of choice points; only filling a table recurses.

use super::{CallFrame, ChoicePoint, GaveUp, Vm, copy};
use crate::prover::vm::code::{Call, NO_RESULT, Op, Operand, PlanId, Span32};
use crate::prover::vm::residual::{GIVE_UP, NodeKind, PROVED, ResidualNode};
use crate::prover::vm::tables::{RecordId, TableId};
use crate::term::{self, BuiltIn, TermId, with_length};

impl Vm {
    /// Runs a clause from `pc`, and returns whether that proved anything.
    ///
    /// If `recording` names the plan, only the static instructions run. Each other one that is reached becomes a node
    /// of the residual program, and the clause backtracks from there. Recording stops when the plan has no room left.
    #[inline(never)]
    pub(super) fn interpret(
        &mut self,
        mut pc: usize,
        frame: CallFrame,
        recording: Option<PlanId>,
    ) -> Result<bool, GaveUp> {
        let base = frame.base;
        let callers_choices = self.choices.len();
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
                    let table = &self.tables.tables[id];
                    let Call { top, once, .. } = call;
                    if table.rows.len() > 1 || table.rows.len() == 1 && table.place.is_some() {
                        self.choices.push(ChoicePoint { table: id, row: 1, pc: pc as u32, top, width, once });
                    }
                    if let Some(row) = table.rows.first() {
                        let outputs = self.tables.outputs(row.record, width as usize);
                        copy(&mut self.registers[base + top as usize..], outputs);
                    }
                    !table.rows.is_empty()
                }
                Op::Answer { outputs, top } => {
                    let record =
                        (outputs.len() > 0).then(|| self.answer_record(outputs, frame, base + top as usize));
                    match (recording, record) {
                        (Some(plan), _) => {
                            let node = record.map_or(ResidualNode::exit(PROVED), ResidualNode::answer);
                            self.residual.emit(node, Some(group), plan, pc, &[]);
                        }
                        (None, Some(record)) => self.tables.add_answer(frame.table, record),
                        (None, None) => self.tables.prove(frame.table),
                    }
                    is_proved = true;
                    // The choices that were made after the answer was fixed could only prove it again.
                    while self.choices[callers_choices..].last().is_some_and(|last| last.once) {
                        self.choices.pop();
                    }
                    false
                }
                Op::Compute { built_in, inputs, top } if self.compute(built_in, inputs, base, top) => true,
                // Only the Earley solver can tell whether the rest of the query makes a bad result matter.
                Op::GiveUp | Op::Compute { .. } => {
                    let plan = recording.ok_or(GaveUp::Unsupported)?;
                    self.residual.emit(ResidualNode::exit(GIVE_UP), None, plan, pc, &[]);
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
        let Ok(last) = result else { return false };
        self.registers[at] = last.unwrap_or(NO_RESULT);
        true
    }

    /// While recording, makes a node for the call before `pc` unless it is static. Returns whether it did.
    #[cold]
    fn defer(&mut self, plan: PlanId, pc: usize, call: Call, frame: CallFrame, group: u32) -> bool {
        if call.is_static {
            return false;
        }
        let base = frame.base;
        let at = frame.base + call.top as usize;
        self.gather(call.inputs.start, call.inputs.len(), base, at);
        let table = self.table_for(call.procedure, at);
        self.tables.add_reader(table, frame.table);
        let node = match self.code.ops[pc - 1] {
            Op::Exists { holds, .. } => ResidualNode::reading(NodeKind::Test, table, holds),
            _ => ResidualNode::reading(NodeKind::Scan, table, true),
        };
        self.residual.emit(node, call.once.then_some(group), plan, pc, &self.registers[base..at]);
        true
    }

    /// A call pattern that was cut at the planner's greatest depth is more general than the call, so it may reach
    /// its own negation.
    #[inline(always)]
    pub(super) fn check_negation(&self, table: TableId, holds: bool) -> Result<(), GaveUp> {
        let is_undecided = !holds && !self.tables.is_complete(table) && !self.tables.has_answer(table);
        if is_undecided { Err(GaveUp::Unsupported) } else { Ok(()) }
    }

    /// Loads the next row of the newest choice point that has one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn backtrack(&mut self, callers_choices: usize, base: usize) -> Option<ChoicePoint> {
        while let Some(choice) = self.choices[callers_choices..].last_mut() {
            if let Some(&row) = self.tables.tables[choice.table].rows.get(choice.row as usize) {
                let outputs = self.tables.outputs(row.record, choice.width as usize);
                copy(&mut self.registers[base + choice.top as usize..], outputs);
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
    fn answer_record(&mut self, outputs: Span32, frame: CallFrame, at: usize) -> RecordId {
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
}
