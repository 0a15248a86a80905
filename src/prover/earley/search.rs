//! The state of one query: its tables, the clauses that wait on them, and its budget.

use std::collections::{BTreeMap, VecDeque};

use smallvec::SmallVec;

use super::{AnswerMode, EarleySolver};
use crate::base::budget::Exhausted;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::hash::{IdMap, IdSet};
use crate::base::index::{IdVec, id_type};
use crate::base::limits::Limit;
use crate::compile::{ClauseId, Program, RelationId};
use crate::term::{Bindings, SymbolId, TermId, Terms};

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
    /// The tables that its resolvents wait on. While it is open, none of them is asleep.
    pub(super) callees: SmallVec<[TableId; 4]>,
    pub(super) doubt: Option<Doubt>,
    /// How many tail calls in a row, each handing its answers on unchanged, led to it.
    pub(super) tail_depth: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Open,
    /// Unfinished, but the query has no use for it at present.
    Asleep,
    Complete,
}

/// A table may lack answers, because a test under it was reached with a variable unbound. Its callers then try
/// their other literals first; only a doubt that reaches the root is an error.
#[derive(Clone, Copy, Debug)]
pub(super) struct Doubt {
    /// The resolvent that was stuck, and the position of the test.
    pub(super) cause: (Resolvent, u32),
    /// Whether callers have stopped waiting for a proof that would make the doubt moot.
    pub(super) settled: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Consumer {
    pub(super) resolvent: Resolvent,
    pub(super) literal: u32,
    pub(super) source: TableId,
    /// How many answers it has had. It has a task exactly while there are more.
    pub(super) read: u32,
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
    Doubt,
}

pub(super) struct Search<'a> {
    pub(super) solver: &'a mut EarleySolver,
    pub(super) program: &'a Program,
    pub(super) terms: &'a mut Terms,
    asked: RelationId,
    pub(super) wanted: AnswerMode,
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
    /// If derivations are kept, those that first led to each resolvent.
    pub(super) premises: IdMap<Resolvent, Vec<(usize, TermId)>>,

    pub(super) queue: VecDeque<Task>,
    pub(super) stack: Vec<Task>,
    /// By the stratum of the clause that waits.
    pub(super) waiting: BTreeMap<(u32, Wait), Vec<(Resolvent, TableId)>>,
    pub(super) parked: IdMap<TableId, Vec<Task>>,
    /// Has every open table.
    pub(super) open: Vec<TableId>,

    /// Bytes in the small vectors that the fields above point to.
    pub(super) scattered: usize,
    /// Bytes that the root's answers will take once they are written out.
    pub(super) exported: u64,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        solver: &'a mut EarleySolver,
        program: &'a Program,
        terms: &'a mut Terms,
        asked: RelationId,
        wanted: AnswerMode,
    ) -> Self {
        solver.budget.restart();
        Self {
            proved: terms.apply(TUPLE, &[]),
            solver,
            program,
            terms,
            asked,
            wanted,
            bindings: Bindings::default(),
            tables: IdVec::default(),
            by_goal: IdMap::default(),
            consumers: IdVec::default(),
            answered: IdSet::default(),
            resolvents: IdSet::default(),
            forwarded: IdSet::default(),
            premises: IdMap::default(),
            queue: VecDeque::new(),
            stack: Vec::new(),
            waiting: BTreeMap::new(),
            parked: IdMap::default(),
            open: Vec::new(),
            scattered: 0,
            exported: 0,
        }
    }

    pub(super) fn new_table(&mut self, relation: RelationId, goal: TermId, tail_depth: u8) -> TableId {
        let table = self.tables.push(Table {
            relation,
            goal,
            status: Status::Open,
            answers: SmallVec::new(),
            consumers: SmallVec::new(),
            callees: SmallVec::new(),
            doubt: None,
            tail_depth,
        });
        self.open.push(table);
        table
    }

    /// Charges for making, renaming or unifying a term. The weights make a unit of work take about equally long
    /// whatever the rules are.
    pub(super) fn spend_on(&mut self, term: TermId) -> Result<()> {
        let open = u64::from(self.terms.open_size(term));
        // A large term does not fit the cache, and is walked several times.
        self.spend(2 + self.terms.arguments(term).len() as u64 / 4 + if open > 64 { 5 * open } else { open })
    }

    #[inline]
    pub(super) fn spend(&mut self, work: u64) -> Result<()> {
        if self.solver.budget.count(work) { self.check_budget() } else { Ok(()) }
    }

    /// The work so far.
    pub(super) fn work(&self) -> u64 {
        self.solver.budget.spent()
    }

    #[cold]
    fn check_budget(&mut self) -> Result<()> {
        self.solver.budget.set_memory(self.memory());
        self.solver.budget.check().map_err(|error| match error.kind() {
            ErrorKind::Limit(limit @ (Limit::QueryWork | Limit::QueryMemory)) => self.spent(limit),
            _ => error,
        })
    }

    pub(super) fn spent(&self, limit: Limit) -> Error {
        let amount = match limit {
            Limit::QueryWork => Exhausted::Work(self.solver.limits.query_work),
            _ => Exhausted::Memory(self.solver.limits.query_memory),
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
    pub(super) fn memory(&self) -> usize {
        let hashed = self.resolvents.capacity() * size_of::<Resolvent>()
            + (self.by_goal.capacity() + self.answered.capacity() + self.forwarded.capacity()) * 8;
        let listed = self.tables.len() * size_of::<Table>()
            + self.consumers.len() * size_of::<Consumer>()
            + (self.queue.len() + self.stack.len()) * size_of::<Task>()
            + self.terms.memory().saturating_sub(self.program.terms.memory());
        2 * (hashed + listed + self.scattered) + self.solver.memory()
    }
}
