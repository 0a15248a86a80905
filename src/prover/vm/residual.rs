//! Residual programs: a call's clauses, partially evaluated with respect to its inputs and the static relations.
//!
//! Most of what a clause does is the same in every state: joining static relations, building terms, and hashing
//! them to find a table or an answer. That is done once, and leaves a branching program whose nodes name tables and
//! answers directly. For `legal(white, M)`, the clause
//!
//! ```text
//! legal(P, step(X,Y)) :- true(at(P,X)) & edge(X,Y) & ~true(wall(Y))
//! ```
//!
//! becomes
//!
//! ```text
//! scan true(at(white,_))
//!   row a:  test ~true(wall(b)) -> answer step(a,b)
//!           test ~true(wall(c)) -> answer step(a,c)
//!   row b:  (not recorded yet)
//! ```
//!
//! Every table that a node names learns of its reader, which is what makes tabling incremental.
//!
//! A branch is recorded when it is first taken. Each clause has a quota of memory, and so has the whole; a branch
//! that does not fit is interpreted each time instead.

use super::code::{PlanId, Span32};
use super::tables::{RecordId, TableId};
use crate::base::index::{Id, IdVec, id_type};
use crate::term::TermId;

id_type! {
    /// An instruction of a residual program.
    NodeId
}

/// The branch has not been recorded. As the root of a table: its clauses have never run.
pub(super) const UNRECORDED: NodeId = NodeId(0);
/// As the root of a table: its clauses have been interpreted, and are recorded when they next run.
pub(super) const WARM: NodeId = NodeId(1);
/// Goes on with the next row of the innermost scan. Outside any scan, it ends the program.
pub(super) const CONTINUE: NodeId = NodeId(2);
/// Leaves the innermost scan, since its one answer has been found.
pub(super) const BREAK: NodeId = NodeId(3);
/// Ends the program of a Boolean table with success.
pub(super) const PROVED: NodeId = NodeId(4);
/// Ends the program where the VM cannot go on.
pub(super) const GIVE_UP: NodeId = NodeId(5);

/// Most branches only add an answer. Such a branch has no node: its id is the answer's record, with this bit set.
const BARE_ANSWER: u32 = 1 << 31;

impl NodeId {
    /// The answer that this branch adds, if it does nothing else.
    #[inline(always)]
    pub(super) fn bare_answer(self) -> Option<RecordId> {
        (self.0 & BARE_ANSWER != 0).then_some(RecordId(self.0 ^ BARE_ANSWER))
    }
}

/// One clause may take this fraction of the memory for residual programs.
const SHARES: usize = 8;

const NODE_BYTES: usize = size_of::<ResidualNode>() + size_of::<Continuation>();

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NodeKind {
    /// Goes to `pass` if the table's having an answer is `holds`, and otherwise to `next`.
    Test,
    /// Runs a branch for each row of the table, and then goes to `next`. `pass` locates the branches.
    Scan,
    /// Adds the record to the table that is being filled, and goes to `next`.
    Answer,
    /// Stands for one of the fixed nodes, which `pass` names.
    Exit,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ResidualNode {
    pub(super) kind: NodeKind,
    pub(super) holds: bool,
    /// A table, or for an answer its record.
    target: u32,
    pub(super) pass: NodeId,
    pub(super) next: NodeId,
}

impl ResidualNode {
    fn new(kind: NodeKind) -> Self {
        Self { kind, holds: false, target: 0, pass: UNRECORDED, next: CONTINUE }
    }

    pub(super) fn reading(kind: NodeKind, table: TableId, holds: bool) -> Self {
        Self { holds, target: table.0, ..Self::new(kind) }
    }

    pub(super) fn exit(to: NodeId) -> Self {
        Self { pass: to, ..Self::new(NodeKind::Exit) }
    }

    pub(super) fn answer(record: RecordId) -> Self {
        Self { target: record.0, ..Self::new(NodeKind::Answer) }
    }

    #[inline(always)]
    pub(super) fn table(self) -> TableId {
        TableId(self.target)
    }

    #[inline(always)]
    pub(super) fn record(self) -> RecordId {
        RecordId(self.target)
    }
}

/// Where the interpreter stood when it made a node, so that it can go on from there to record a branch.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Continuation {
    pub(super) plan: PlanId,
    pub(super) pc: u32,
    /// A part of [`Residual::saved`].
    registers: Span32,
    /// If the clause's answer is fixed at this node, where to go once it is proved. Otherwise `UNRECORDED`.
    pub(super) done: NodeId,
}

/// A node of the branch that is being recorded.
#[derive(Clone, Copy, Debug)]
struct PendingNode {
    node: ResidualNode,
    continuation: Continuation,
    /// If the clause's answer is fixed, a number that the nodes which would prove that same answer share.
    group: Option<u32>,
}

#[derive(Debug)]
pub(super) struct Residual {
    pub(super) nodes: IdVec<NodeId, ResidualNode>,
    continuations: IdVec<NodeId, Continuation>,
    /// For each scan, a length and then the first node of that many branches, by the slot of the row.
    branches: Vec<NodeId>,
    saved: Vec<TermId>,
    /// A stack, since recording one branch may call for a table that records another.
    pending: Vec<PendingNode>,
    bytes_by_plan: Vec<usize>,
    bytes: usize,
    max_bytes: usize,
}

impl Residual {
    pub(super) fn new(max_bytes: usize) -> Self {
        let fixed = [UNRECORDED, WARM, CONTINUE, BREAK, PROVED, GIVE_UP];
        Self {
            nodes: fixed.map(ResidualNode::exit).to_vec().into(),
            continuations: vec![Continuation::default(); fixed.len()].into(),
            // A scan's `pass` starts as 0, and so finds an empty list here.
            branches: vec![NodeId(0)],
            saved: Vec::new(),
            pending: Vec::new(),
            bytes_by_plan: Vec::new(),
            bytes: 0,
            max_bytes,
        }
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.bytes >= self.max_bytes
    }

    #[inline]
    pub(super) fn has_room(&self, plan: PlanId) -> bool {
        !self.is_full()
            && self.bytes_by_plan.get(plan.index()).is_none_or(|&bytes| bytes < self.max_bytes / SHARES)
    }

    fn charge(&mut self, plan: PlanId, bytes: usize) {
        if self.bytes_by_plan.len() <= plan.index() {
            self.bytes_by_plan.resize(plan.index() + 1, 0);
        }
        self.bytes_by_plan[plan.index()] += bytes;
        self.bytes += bytes;
    }

    #[inline]
    pub(super) fn continuation(&self, node: NodeId) -> Continuation {
        self.continuations[node]
    }

    /// The registers as they were when the continuation's node was made.
    #[inline]
    pub(super) fn saved_registers(&self, continuation: Continuation) -> &[TermId] {
        &self.saved[continuation.registers.indices()]
    }

    /// The first node of a scan's branch for one row. `list` is the scan's `pass`.
    #[inline(always)]
    pub(super) fn branch(&self, list: NodeId, slot: u32) -> NodeId {
        let list = list.index();
        if slot < self.branches[list].0 { self.branches[list + 1 + slot as usize] } else { UNRECORDED }
    }

    pub(super) fn set_branch(&mut self, scan: NodeId, slot: u32, first: NodeId) {
        let mut list = self.nodes[scan].pass.index();
        let length = self.branches[list].0;
        if slot >= length {
            let longer = (slot + 1).next_power_of_two().max(4);
            let old = list + 1;
            list = self.branches.len();
            self.branches.push(NodeId(longer));
            self.branches.extend_from_within(old..old + length as usize);
            self.branches.resize(list + 1 + longer as usize, UNRECORDED);
            self.nodes[scan].pass = NodeId::new(list);
            self.charge(self.continuations[scan].plan, (1 + longer as usize) * size_of::<NodeId>());
        }
        self.branches[list + 1 + slot as usize] = first;
    }

    /// Starts a branch. The result goes to [`commit`](Self::commit) or [`discard`](Self::discard).
    pub(super) fn begin(&self) -> usize {
        self.pending.len()
    }

    pub(super) fn discard(&mut self, start: usize) {
        self.pending.truncate(start);
    }

    /// Adds a node to the branch. If it passes, the plan goes on from `pc` with these registers.
    pub(super) fn emit(
        &mut self,
        node: ResidualNode,
        group: Option<u32>,
        plan: PlanId,
        pc: usize,
        registers: &[TermId],
    ) {
        self.charge(plan, NODE_BYTES + size_of_val(registers));
        let registers = Span32::append(&mut self.saved, registers.iter().copied());
        let continuation = Continuation { plan, pc: pc as u32, registers, done: UNRECORDED };
        self.pending.push(PendingNode { node, continuation, group });
    }

    /// Ends the branch as a [bare answer](NodeId::bare_answer), if it is one.
    pub(super) fn commit_bare_answer(&mut self, start: usize) -> Option<NodeId> {
        let [PendingNode { node, continuation, .. }] = self.pending[start..] else { return None };
        if node.kind != NodeKind::Answer || node.target >= BARE_ANSWER {
            return None;
        }
        self.pending.pop();
        self.bytes -= NODE_BYTES;
        self.bytes_by_plan[continuation.plan.index()] -= NODE_BYTES;
        Some(NodeId(node.target | BARE_ANSWER))
    }

    /// Chains the nodes of a branch, and returns the first. The last leads to `next`. `done` is where to go after
    /// a proof if the clause's answer was fixed before the branch began, and otherwise `UNRECORDED`.
    pub(super) fn commit(&mut self, start: usize, next: NodeId, done: NodeId) -> NodeId {
        let first = self.nodes.len();
        let count = self.pending.len() - start;
        if count == 0 {
            return next;
        } else if self.pending[start].node.kind == NodeKind::Exit {
            let exit = self.pending[start].node.pass;
            self.pending.truncate(start);
            return exit;
        }
        let id = |offset: usize| if offset < count { NodeId::new(first + offset) } else { next };
        let branch = &mut self.pending[start..];
        let mut next_group = next;
        for offset in (0..count).rev() {
            let group = branch[offset].group;
            if branch.get(offset + 1).is_none_or(|following| following.group != group) {
                next_group = id(offset + 1);
            }
            let PendingNode { node, continuation, .. } = &mut branch[offset];
            continuation.done = if done == UNRECORDED && group.is_some() { next_group } else { done };
            node.next = if node.kind == NodeKind::Answer { continuation.done } else { id(offset + 1) };
        }
        for PendingNode { node, continuation, .. } in self.pending.drain(start..) {
            self.nodes.push(node);
            self.continuations.push(continuation);
        }
        id(0)
    }
}
