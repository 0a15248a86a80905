//! The state of one query: its tables, the agenda of tasks, and the detection of complete tables.
//!
//! Tasks take turns in a queue, so every answer is found after finitely many steps, whatever else is infinite.
//! Within a turn the search is depth first, over work that is known to be finite.
//!
//! A negation waits until nothing under it is left to do. When the queue is empty, that is so for the lowest
//! stratum that waits. The queue may never empty, so a sweep now and then finds the finished tables directly.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::cache::Cache;
use crate::base::budget::Exhausted;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::hash::{IdMap, IdSet};
use crate::base::index::{IdVec, id_type};
use crate::base::limits::Limit;
use crate::compile::{ClauseId, Program, RelationId};
use crate::term::{Bindings, SymbolId, TermId, Terms};

/// How much of a goal's answers the caller needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AnswerMode {
    /// Any one. It is found even among infinitely many.
    One,
    /// All, without those that are instances of another.
    All,
    /// All, and it is a fault of the rules if one has a variable.
    AllGround,
}

id_type! {
    /// The answers to one goal, up to renaming of its variables.
    TableId
}

id_type! {
    /// A resolvent that reads a table.
    ConsumerId
}

/// The table of the query itself.
pub(super) const ROOT: TableId = TableId(0);

/// Groups terms into one, so that they are renamed, compared and hashed together. No rule file has this many
/// symbols.
pub(super) const TUPLE: SymbolId = SymbolId(u32::MAX >> 1);

/// A clause, partly proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Resolvent {
    /// Where its answer goes.
    pub(super) table: TableId,
    pub(super) clause: ClauseId,
    /// A tuple of the answer so far and then each literal of the body: the atom, the two sides of a `distinct`
    /// as a tuple, or the empty tuple once proved.
    pub(super) term: TermId,
    /// Greater than every variable of `term`. The lowest variables are the rule's own.
    pub(super) fresh: u32,
}

#[derive(Debug)]
pub(super) struct Table {
    pub(super) relation: RelationId,
    pub(super) goal: TermId,
    pub(super) status: Status,
    pub(super) answers: SmallVec<[TermId; 4]>,
    pub(super) consumers: SmallVec<[ConsumerId; 4]>,
    /// The tables that its resolvents wait on. While it is open, none of them is inactive.
    pub(super) callees: SmallVec<[TableId; 4]>,
    pub(super) floundering: Option<Floundering>,
    /// How many tail calls in a row, each handing its answers on unchanged, led to it.
    pub(super) tail_depth: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Open,
    /// Unfinished, but the query has no use for it at present.
    Inactive,
    Complete,
}

/// A derivation flounders when it reaches a negation or a `distinct` with a variable unbound, so that its table may
/// lack answers. The callers then try their other literals first, and it is an error only at the root:
///
/// ```text
/// empty(X) :- ~full(X)           % the call empty(X) flounders,
/// free(X) :- empty(X) & cell(X)  % so this clause runs cell(X) first
/// ```
///
/// So does one that reaches a built-in with an input unbound, or with an arithmetic error. That is why a test guards a
/// division wherever it is written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Floundering {
    pub(super) cause: StuckLiteral,
    /// Whether the table has run out of work. Until then, another clause may still prove its whole goal.
    pub(super) settled: bool,
}

/// A test that a resolvent has reached and cannot run.
#[derive(Clone, Copy, Debug)]
pub(super) struct StuckLiteral {
    pub(super) resolvent: Resolvent,
    pub(super) position: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Consumer {
    pub(super) resolvent: Resolvent,
    pub(super) literal: u32,
    pub(super) source: TableId,
    /// How many answers it has had. It has a task exactly while there are more.
    pub(super) read: u32,
    /// Whether its resolvent has gone on from [another literal](super::rivals) instead.
    pub(super) is_dropped: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    /// Resolves a goal with the facts and clauses of its relation. Each proof gives `answer` to the table.
    Expand { table: TableId, relation: RelationId, goal: TermId, answer: TermId },
    /// Runs the next literal.
    Step(Resolvent),
    /// Hands a consumer its next answer.
    Feed(ConsumerId),
}

/// Why a resolvent waits for a table to have nothing left to do. Within a stratum, negations go first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Wait {
    Negation,
    Floundering,
}

/// The resolvents of one stratum that wait for one reason.
pub(super) struct WaitingGroup {
    stratum: u32,
    pub(super) wait: Wait,
    /// Each with the table that it waits for.
    pub(super) members: Vec<(Resolvent, TableId)>,
}

pub(super) struct Deduction<'a> {
    pub(super) cache: &'a mut Cache,
    pub(super) program: &'a Program,
    pub(super) terms: &'a mut Terms,
    asked: RelationId,
    pub(super) mode: AnswerMode,
    /// The empty tuple.
    pub(super) proved: TermId,
    pub(super) bindings: Bindings,

    pub(super) tables: IdVec<TableId, Table>,
    pub(super) by_goal: IdMap<TermId, TableId>,
    pub(super) consumers: IdVec<ConsumerId, Consumer>,
    pub(super) answered: IdSet<(TableId, TermId)>,
    /// A proved literal leaves no trace, so this also merges proofs that differ only in what is no longer needed.
    pub(super) resolvents: IdSet<Resolvent>,
    pub(super) forwarded: IdSet<(TableId, TermId)>,
    /// The goals whose tables a [probe](super::rivals) has completed.
    pub(super) probed: IdSet<TermId>,
    /// If derivations are kept, those that first led to each resolvent.
    pub(super) premises: IdMap<Resolvent, Vec<(usize, TermId)>>,

    pub(super) queue: VecDeque<Task>,
    pub(super) stack: Vec<Task>,
    /// By the stratum of the clause that waits, the lowest last.
    pub(super) waiting: Vec<WaitingGroup>,
    parked: IdMap<TableId, Vec<Task>>,
    /// Every open table, and perhaps some that have been completed since the last sweep.
    open: Vec<TableId>,

    /// Bytes in the small vectors that the fields above point to.
    pub(super) heap_bytes: usize,
    /// Bytes that the root's answers will take once they are written out.
    pub(super) exported: u64,
}

impl<'a> Deduction<'a> {
    pub(super) fn new(
        cache: &'a mut Cache,
        program: &'a Program,
        terms: &'a mut Terms,
        asked: RelationId,
        mode: AnswerMode,
    ) -> Self {
        cache.budget.restart();
        Self {
            proved: terms.apply(TUPLE, &[]),
            cache,
            program,
            terms,
            asked,
            mode,
            bindings: Bindings::default(),
            tables: IdVec::default(),
            by_goal: IdMap::default(),
            consumers: IdVec::default(),
            answered: IdSet::default(),
            resolvents: IdSet::default(),
            forwarded: IdSet::default(),
            probed: IdSet::default(),
            premises: IdMap::default(),
            queue: VecDeque::new(),
            stack: Vec::new(),
            waiting: Vec::new(),
            parked: IdMap::default(),
            open: Vec::new(),
            heap_bytes: 0,
            exported: 0,
        }
    }

    /// The answers to a goal, from a search of its own.
    pub(super) fn solve(
        cache: &'a mut Cache,
        program: &'a Program,
        terms: &'a mut Terms,
        relation: RelationId,
        goal: TermId,
        mode: AnswerMode,
    ) -> Result<Vec<TermId>> {
        let mut search = Self::new(cache, program, terms, relation, mode);
        search.table_for(relation, goal, 0)?;
        search.run()?;
        search.finish()
    }

    pub(super) fn new_table(&mut self, relation: RelationId, goal: TermId, tail_depth: u8) -> TableId {
        let table = self.tables.push(Table {
            relation,
            goal,
            status: Status::Open,
            answers: SmallVec::new(),
            consumers: SmallVec::new(),
            callees: SmallVec::new(),
            floundering: None,
            tail_depth,
        });
        self.open.push(table);
        table
    }

    /// Starts new bindings. Where there is a choice they keep the right side's variables, which have names.
    pub(super) fn unify(&mut self, left: TermId, right: TermId) -> Result<bool> {
        self.spend(1 + u64::from(self.terms.open_size(left)) + u64::from(self.terms.open_size(right)))?;
        Ok(self.bindings.unify_afresh(self.terms, left, right))
    }

    /// A literal of a resolvent, as far as it is instantiated.
    pub(super) fn literal(&self, resolvent: Resolvent, position: usize) -> TermId {
        self.terms.arguments(resolvent.term)[position + 1]
    }

    /// Charges for making, renaming or unifying a term. The weights make a unit of work take about equally long
    /// whatever the rules are.
    pub(super) fn spend_on(&mut self, term: TermId) -> Result<()> {
        let open = u64::from(self.terms.open_size(term));
        // A large term does not fit the cache, and is walked several times.
        let walking = if open > 64 { 5 * open } else { open };
        self.spend(2 + self.terms.arguments(term).len() as u64 / 4 + walking)
    }

    #[inline]
    pub(super) fn spend(&mut self, work: u64) -> Result<()> {
        if self.cache.budget.count(work) { self.check_budget() } else { Ok(()) }
    }

    /// The work so far.
    pub(super) fn work(&self) -> u64 {
        self.cache.budget.spent()
    }

    #[cold]
    fn check_budget(&mut self) -> Result<()> {
        self.cache.budget.set_memory(self.memory());
        self.cache.budget.check().map_err(|error| match error.kind() {
            ErrorKind::Limit(limit @ (Limit::QueryWork | Limit::QueryMemory)) => self.spent(limit),
            _ => error,
        })
    }

    pub(super) fn spent(&self, limit: Limit) -> Error {
        let amount = match limit {
            Limit::QueryWork => Exhausted::Work(self.cache.limits.query_work),
            _ => Exhausted::Memory(self.cache.limits.query_memory),
        };
        let subject = self.describe(self.asked);
        let progress = match self.tables.first().map_or(0, |root| root.answers.len()) {
            0 | 1 => String::new(),
            count if self.program.relations[self.asked].is_finite => format!(", with {count} answers so far"),
            count => format!(", with {count} answers so far; it may have infinitely many"),
        };
        Error::limit(limit, format!("{subject} needs more than {amount}{progress}"))
    }

    /// How messages call a relation that heads a rule.
    pub(super) fn describe(&self, relation: RelationId) -> String {
        match self.program.relations[relation].helper_for {
            Some(_) => "the query".to_owned(),
            None => format!("`{}`", self.program.relation_name(relation)),
        }
    }

    /// Counts what a collection may take while it doubles, since that is when memory runs out.
    fn memory(&self) -> usize {
        let hashed = self.resolvents.capacity() * size_of::<Resolvent>()
            + (self.by_goal.capacity() + self.answered.capacity() + self.forwarded.capacity()) * 8;
        let listed = self.tables.len() * size_of::<Table>()
            + self.consumers.len() * size_of::<Consumer>()
            + (self.queue.len() + self.stack.len()) * size_of::<Task>()
            + self.terms.memory().saturating_sub(self.program.terms.memory());
        2 * (hashed + listed + self.heap_bytes) + self.cache.memory()
    }

    /// The table that a task works for.
    pub(super) fn owner(&self, task: Task) -> TableId {
        match task {
            Task::Expand { table, .. } => table,
            Task::Step(resolvent) => resolvent.table,
            Task::Feed(consumer) => self.consumers[consumer].resolvent.table,
        }
    }

    /// A table that is still growing may do so for ever, so its consumers get one answer a turn.
    pub(super) fn schedule(&mut self, consumer: ConsumerId) {
        match self.tables[self.consumers[consumer].source].status {
            Status::Complete => self.stack.push(Task::Feed(consumer)),
            _ => self.queue.push_back(Task::Feed(consumer)),
        }
    }

    pub(super) fn depend(&mut self, caller: TableId, callee: TableId) {
        self.heap_bytes += size_of::<TableId>() + size_of::<ConsumerId>();
        if self.tables[caller].callees.last() != Some(&callee) {
            self.tables[caller].callees.push(callee);
        }
    }

    pub(super) fn suspend(&mut self, resolvent: Resolvent, wait: Wait, table: TableId) {
        self.heap_bytes += size_of::<(Resolvent, TableId)>();
        let stratum = self.program.clauses[resolvent.clause].stratum;
        let at = self.waiting.partition_point(|group| (group.stratum, group.wait) > (stratum, wait));
        if self.waiting.get(at).is_none_or(|group| (group.stratum, group.wait) != (stratum, wait)) {
            self.waiting.insert(at, WaitingGroup { stratum, wait, members: Vec::new() });
        }
        self.waiting[at].members.push((resolvent, table));
    }

    /// Lets a resolvent look again at a table that has nothing left to do.
    pub(super) fn resume(&mut self, resolvent: Resolvent, wait: Wait, table: TableId) {
        // Only an open caller has kept the table's work running. For any other, the table may be parked, not finished.
        if self.tables[resolvent.table].status == Status::Open {
            match (wait, &mut self.tables[table].floundering) {
                (Wait::Negation, _) => self.tables[table].status = Status::Complete,
                (Wait::Floundering, Some(floundering)) => floundering.settled = true,
                (Wait::Floundering, None) => return,
            }
        }
        self.queue.push_back(Task::Step(resolvent));
    }

    pub(super) fn flounder(&mut self, table: TableId, cause: StuckLiteral) {
        if self.tables[table].floundering.is_none() {
            self.tables[table].floundering = Some(Floundering { cause, settled: false });
            for consumer in self.tables[table].consumers.clone() {
                self.suspend(self.consumers[consumer].resolvent, Wait::Floundering, table);
            }
        }
    }

    pub(super) fn settled_floundering(&self, table: TableId) -> Option<Floundering> {
        let table = &self.tables[table];
        table.floundering.filter(|floundering| floundering.settled || table.status == Status::Complete)
    }

    pub(super) fn park(&mut self, task: Task) {
        self.heap_bytes += 4 * size_of::<Task>();
        self.parked.entry(self.owner(task)).or_default().push(task);
    }

    /// Opens a table again if it is inactive, with all that it waits on. Returns the cost.
    pub(super) fn activate(&mut self, table: TableId) -> usize {
        let mut cost = 0;
        let mut pending = SmallVec::<[TableId; 8]>::from_slice(&[table]);
        while let Some(table) = pending.pop() {
            cost += 1;
            if self.tables[table].status == Status::Inactive {
                self.tables[table].status = Status::Open;
                self.open.push(table);
                self.queue.extend(self.parked.remove(&table).unwrap_or_default());
                pending.extend_from_slice(&self.tables[table].callees);
            }
        }
        cost
    }

    /// Deactivates the tables that the root no longer needs, such as those under a ground goal that has been
    /// proved, and completes those with nothing left to do. Returns the cost.
    pub(super) fn sweep(&mut self) -> usize {
        let mut cost = self.open.len() + self.queue.len();
        for table in std::mem::take(&mut self.open) {
            if self.tables[table].status == Status::Open {
                self.tables[table].status = Status::Inactive;
            }
        }
        cost += self.activate(ROOT);

        let suspended =
            self.waiting.iter().flat_map(|group| &group.members).map(|(resolvent, _)| resolvent.table);
        let mut pending: Vec<TableId> =
            self.queue.iter().map(|&task| self.owner(task)).chain(suspended).collect();
        let mut busy = IdSet::default();
        while let Some(table) = pending.pop() {
            cost += 1;
            if self.tables[table].status == Status::Open && busy.insert(table) {
                let consumers = self.tables[table].consumers.iter();
                pending.extend(consumers.map(|&consumer| self.consumers[consumer].resolvent.table));
            }
        }
        for table in self.open.extract_if(.., |table| !busy.contains(table)) {
            self.tables[table].status = Status::Complete;
        }

        for mut group in std::mem::take(&mut self.waiting) {
            for (resolvent, table) in std::mem::take(&mut group.members) {
                if self.tables[table].status == Status::Complete {
                    self.resume(resolvent, group.wait, table);
                } else {
                    group.members.push((resolvent, table));
                }
            }
            self.waiting.push(group);
        }
        cost
    }
}
