//! Finds the literal that bounds a conjunction, whatever its place.
//!
//! Whether a call has a finite search cannot be told in advance, so a resolvent may be waiting for a table that never
//! completes while another of its literals, a *rival*, has only a few answers. Each time that a query's work has
//! quadrupled, the rivals of waiting resolvents are probed, each by a search of its own with a share of that work. If
//! one ends, its resolvent stops waiting and goes on from that literal. This is iterative deepening, so a finite
//! rival is found in the end, and a query that needs none takes less than twice its time.

use super::search::{AnswerMode, ConsumerId, Deduction, Status, Task};
use crate::base::error::{ErrorKind, Result};
use crate::base::hash::IdSet;
use crate::compile::{LiteralKind, RelationId};
use crate::term::TermId;

/// The work before the first round of probes, and the factor from one round to the next.
pub(super) const FIRST_ROUND: u64 = 2048;
pub(super) const ROUND_SPACING: u64 = 4;

/// After `n` probes of a round have failed, the next gets the work so far divided by `(n + 1) * FIRST_SHARE`.
const FIRST_SHARE: u64 = 16;
const MIN_WORK: u64 = 64;

impl Deduction<'_> {
    /// Probes the rivals of the resolvents that wait for a table which may be infinite, the oldest first. The probes
    /// are not charged to the query, so that they cannot cost it an answer.
    #[cold]
    pub(super) fn probe_rivals(&mut self) -> Result<()> {
        let mut failed = IdSet::default();
        let mut work_left = self.work();
        for id in self.consumers.ids() {
            let consumer = self.consumers[id];
            let resolvent = consumer.resolvent;
            let source = &self.tables[consumer.source];
            let is_waiting = source.status == Status::Open
                && self.tables[resolvent.table].status == Status::Open
                && !consumer.is_dropped;
            if !is_waiting || self.program.relations[source.relation].is_finite {
                continue;
            }
            for (position, literal) in self.program.clauses[resolvent.clause].body.iter().enumerate() {
                let atom = self.literal(resolvent, position);
                let relation = match literal.kind {
                    _ if atom == self.proved || position == consumer.literal as usize => continue,
                    LiteralKind::Positive(relation, _) => relation,
                    LiteralKind::Negative(relation, _) if self.terms.is_ground(atom) => relation,
                    _ => continue,
                };
                if self.program.relations[relation].built_in.is_some() {
                    continue;
                }
                let work = work_left.min(self.work() / (FIRST_SHARE * (failed.len() as u64 + 1)));
                if work < MIN_WORK {
                    return Ok(());
                }
                work_left = work_left.saturating_sub(self.terms.open_size(atom).into());
                let goal = self.terms.canonical(atom);
                if !failed.contains(&goal) && self.probe(relation, goal, work, &mut work_left)? {
                    self.drop_consumer(id);
                    self.queue.push_back(Task::Step(resolvent));
                    break;
                }
                failed.insert(goal);
            }
        }
        Ok(())
    }

    /// Whether a literal's table is known to be complete because a probe found all its answers.
    pub(super) fn has_been_probed(&mut self, atom: TermId) -> bool {
        !self.probed.is_empty() && self.probed.contains(&self.terms.canonical(atom))
    }

    /// Tries to find all answers to a goal with this much work. If that succeeds, the goal gets a complete table.
    fn probe(&mut self, relation: RelationId, goal: TermId, work: u64, work_left: &mut u64) -> Result<bool> {
        if self.probed.contains(&goal) {
            return Ok(true);
        }
        let budget = self.cache.budget.clone();
        self.cache.budget = budget.clone().with_work(work);
        let answers = Deduction::solve(self.cache, self.program, self.terms, relation, goal, AnswerMode::All);
        let spent = std::mem::replace(&mut self.cache.budget, budget).spent();
        *work_left = work_left.saturating_sub(spent);
        match answers {
            Ok(answers) => {
                // A table that the goal has already keeps its consumers, and finishes or is set aside by itself.
                let table = self.new_table(relation, goal, 0);
                self.heap_bytes += size_of_val(&answers[..]);
                self.tables[table].answers = answers.into();
                self.tables[table].status = Status::Complete;
                self.by_goal.insert(goal, table);
                self.probed.insert(goal);
                Ok(true)
            }
            Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
            Err(_) => Ok(false),
        }
    }

    /// Stops a resolvent from reading a table. The next sweep sets that table aside, unless something else needs it.
    fn drop_consumer(&mut self, id: ConsumerId) {
        self.consumers[id].is_dropped = true;
        let caller = self.consumers[id].resolvent.table;
        let source = self.consumers[id].source;
        self.tables[source].consumers.retain(|other| *other != id);
        let readers = self.tables[source].consumers.iter().map(|&other| self.consumers[other].resolvent);
        let waiting = self.waiting.iter().flat_map(|group| &group.members);
        let suspended = waiting.filter(|&&(_, table)| table == source).map(|&(resolvent, _)| resolvent);
        if readers.chain(suspended).all(|resolvent| resolvent.table != caller) {
            self.tables[caller].callees.retain(|callee| *callee != source);
        }
    }
}
