//! Runs a call's [residual program](crate::prover::vm::residual), and records each branch when it is first taken.

use super::{CallFrame, GaveUp, OpenScan, Vm, copy};
use crate::prover::vm::code::{Op, PlanId};
use crate::prover::vm::residual::{BREAK, CONTINUE, NodeId, NodeKind, PROVED, ResidualNode, UNRECORDED};
use crate::prover::vm::tables::{EMPTY, Row};

impl Vm {
    /// Returns whether the table is Boolean and proved.
    #[inline(never)]
    pub(super) fn run_residual(&mut self, mut at: NodeId, frame: CallFrame) -> Result<bool, GaveUp> {
        let callers_scans = self.scans.len();
        // The innermost scan; those around it are on `self.scans`. The outermost is this dummy, whose end ends the program.
        let mut scan = OpenScan { node: UNRECORDED, table: EMPTY, branches: UNRECORDED, row: 0 };
        let mut steps = 1;
        loop {
            while at != CONTINUE {
                let node = self.residual.nodes[at];
                steps += 1;
                if node.kind == NodeKind::Test {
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
                } else if node.kind == NodeKind::Answer {
                    self.tables.add_answer(frame.table, node.record());
                    at = node.next;
                } else if at == PROVED {
                    self.scans.truncate(callers_scans);
                    self.tables.prove(frame.table);
                    self.spend(steps)?;
                    return Ok(true);
                } else if node.kind == NodeKind::Scan {
                    if !self.tables.is_complete(node.table()) {
                        self.solve(node.table(), frame.base)?;
                    }
                    if self.tables.has_answer(node.table()) {
                        let inner = OpenScan { node: at, table: node.table(), branches: node.pass, row: 0 };
                        self.scans.push(std::mem::replace(&mut scan, inner));
                        break;
                    }
                    at = node.next;
                } else if at == BREAK {
                    at = self.residual.continuation(scan.node).done;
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
                self.spend(steps)?;
                return Ok(false);
            } else {
                at = self.residual.nodes[scan.node].next;
                scan = self.scans.pop().unwrap_or(scan);
            }
        }
    }

    /// Records each plan up to its first dynamic literal. The inputs are in the first `length` registers.
    #[cold]
    pub(super) fn record_root(&mut self, frame: CallFrame, length: usize) -> Result<NodeId, GaveUp> {
        let mut root = CONTINUE;
        for index in self.tables.tables[frame.table].plans.indices().rev() {
            let id = PlanId(self.tables.selected[index]);
            let plan = self.code.plans[id];
            self.reserve_registers(frame.base + plan.registers as usize);
            let start = self.residual.begin();
            if !self.record(id, plan.entry(), frame)? {
                // A test that always passes, and whose branch is the whole plan.
                let always = ResidualNode::reading(NodeKind::Test, EMPTY, false);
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
    fn take_new_branch(
        &mut self,
        from: NodeId,
        row: Option<Row>,
        frame: CallFrame,
    ) -> Result<NodeId, GaveUp> {
        let continuation = self.residual.continuation(from);
        let plan = continuation.plan;
        let pc = continuation.pc as usize;
        self.reserve_registers(frame.base + self.code.plans[plan].registers as usize);
        let saved = self.residual.saved_registers(continuation);
        copy(&mut self.registers[frame.base..], saved);
        let mut next = self.residual.nodes[from].next;
        let mut done = continuation.done;
        if let Some(row) = row
            && let Op::Scan { width, .. } = self.code.ops[pc - 1]
        {
            let outputs = self.tables.outputs(row.record, width as usize);
            copy(&mut self.registers[frame.base + saved.len()..], outputs);
            next = CONTINUE;
            if done != UNRECORDED {
                done = BREAK;
            }
        }
        let start = self.residual.begin();
        if self.record(plan, pc, frame)? {
            let goes_on = done == UNRECORDED || done == next;
            let bare = if goes_on { self.residual.commit_bare_answer(start) } else { None };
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
    fn record(&mut self, plan: PlanId, pc: usize, frame: CallFrame) -> Result<bool, GaveUp> {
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
