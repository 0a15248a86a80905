//! What runs when, and when a table is complete.
//!
//! Tasks take turns in a queue, so every answer is found after finitely many steps, whatever else is infinite.
//! Within a turn the search is depth first, over work that is known to be finite.
//!
//! A negation waits until nothing under it is left to do. When the queue is empty, that is so for the lowest
//! stratum that waits. The queue may never empty, so a sweep now and then finds the finished tables directly.

use super::AnswerMode;
use super::search::{ConsumerId, Doubt, ROOT, Resolvent, Search, Status, TableId, Task, Wait};
use crate::base::error::Result;
use crate::base::hash::IdSet;

/// The most tasks in one turn.
const TURN: usize = 64;

/// The work between two sweeps, as a multiple of the cost of the first.
const SWEEP_SPACING: u64 = 16;

impl Search<'_> {
    /// Runs until the root has what is wanted, or nothing is left to do.
    pub(super) fn run(&mut self) -> Result<()> {
        let mut next_sweep = 256 * SWEEP_SPACING;
        while !self.is_answered() {
            self.queue.extend(self.stack.drain(..).rev());
            if self.work() >= next_sweep {
                let cost = 256 + self.sweep() as u64;
                self.spend(cost)?;
                next_sweep = self.work() + cost * SWEEP_SPACING;
            } else if let Some(task) = self.queue.pop_front() {
                self.take_turn(task)?;
            } else if let Some(((_, wait), lowest)) = self.waiting.pop_first() {
                lowest.into_iter().for_each(|(resolvent, table)| self.resume(resolvent, wait, table));
            } else {
                self.sweep();
            }
        }
        Ok(())
    }

    fn is_answered(&self) -> bool {
        let root = &self.tables[ROOT];
        root.status == Status::Complete || self.wanted == AnswerMode::One && !root.answers.is_empty()
    }

    fn take_turn(&mut self, first: Task) -> Result<()> {
        self.stack.push(first);
        for _ in 0..TURN {
            let Some(task) = self.stack.pop().filter(|_| !self.is_answered()) else { break };
            self.spend(1)?;
            match (self.tables[self.owner(task)].status, task) {
                (Status::Complete, _) => {}
                (Status::Asleep, _) => self.park(task),
                (Status::Open, Task::Expand { table, relation, goal, answer }) => {
                    self.expand(table, relation, goal, answer)?
                }
                (Status::Open, Task::Step(resolvent)) => self.step(resolvent)?,
                (Status::Open, Task::Feed(consumer)) => self.feed(consumer)?,
            }
        }
        Ok(())
    }

    /// The table that a task works for.
    fn owner(&self, task: Task) -> TableId {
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
        self.scattered += size_of::<TableId>() + size_of::<ConsumerId>();
        if self.tables[caller].callees.last() != Some(&callee) {
            self.tables[caller].callees.push(callee);
        }
    }

    pub(super) fn suspend(&mut self, resolvent: Resolvent, wait: Wait, table: TableId) {
        self.scattered += size_of::<(Resolvent, TableId)>();
        let stratum = self.program.clauses[resolvent.clause].stratum;
        self.waiting.entry((stratum, wait)).or_default().push((resolvent, table));
    }

    /// Lets a resolvent look again at a table that has nothing left to do.
    fn resume(&mut self, resolvent: Resolvent, wait: Wait, table: TableId) {
        // What is under a sleeping or a complete table may be unfinished.
        if self.tables[resolvent.table].status == Status::Open {
            match (wait, &mut self.tables[table].doubt) {
                (Wait::Negation, _) => self.tables[table].status = Status::Complete,
                (Wait::Doubt, Some(doubt)) => doubt.settled = true,
                (Wait::Doubt, None) => return,
            }
        }
        self.queue.push_back(Task::Step(resolvent));
    }

    pub(super) fn doubt(&mut self, table: TableId, cause: (Resolvent, u32)) {
        if self.tables[table].doubt.is_none() {
            self.tables[table].doubt = Some(Doubt { cause, settled: false });
            for consumer in self.tables[table].consumers.clone() {
                self.suspend(self.consumers[consumer].resolvent, Wait::Doubt, table);
            }
        }
    }

    pub(super) fn settled_doubt(&self, table: TableId) -> Option<Doubt> {
        let table = &self.tables[table];
        table.doubt.filter(|doubt| doubt.settled || table.status == Status::Complete)
    }

    fn park(&mut self, task: Task) {
        self.scattered += 4 * size_of::<Task>();
        self.parked.entry(self.owner(task)).or_default().push(task);
    }

    /// Opens a table again if it is asleep, with all that it waits on. Returns the cost.
    pub(super) fn wake(&mut self, table: TableId) -> usize {
        let mut cost = 0;
        let mut pending = smallvec::SmallVec::<[TableId; 8]>::from_slice(&[table]);
        while let Some(table) = pending.pop() {
            cost += 1;
            if self.tables[table].status == Status::Asleep {
                self.tables[table].status = Status::Open;
                self.open.push(table);
                self.queue.extend(self.parked.remove(&table).unwrap_or_default());
                pending.extend_from_slice(&self.tables[table].callees);
            }
        }
        cost
    }

    /// Puts to sleep the tables that the root no longer needs, such as those under a ground goal that has been
    /// proved, and completes those with nothing left to do. Returns the cost.
    fn sweep(&mut self) -> usize {
        let mut cost = self.open.len() + self.queue.len();
        for table in std::mem::take(&mut self.open) {
            if self.tables[table].status == Status::Open {
                self.tables[table].status = Status::Asleep;
            }
        }
        cost += self.wake(ROOT);

        let suspended = self.waiting.values().flatten().map(|(resolvent, _)| resolvent.table);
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

        for ((stratum, wait), mut resolvents) in std::mem::take(&mut self.waiting) {
            resolvents.retain(|&(resolvent, table)| {
                let is_over = self.tables[table].status == Status::Complete;
                if is_over {
                    self.resume(resolvent, wait, table);
                }
                !is_over
            });
            self.waiting.insert((stratum, wait), resolvents);
        }
        cost
    }
}
