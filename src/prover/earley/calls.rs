//! Calls: from a literal to the table of its goal, and from that table's answers back to the literal.

use smallvec::SmallVec;

use super::clause::Call;
use super::search::{Consumer, ConsumerId, Doubt, Resolvent, Search, Status, TUPLE, TableId, Task, Wait};
use crate::base::error::Result;
use crate::compile::{ClauseId, LiteralKind, RelationId};
use crate::term::TermId;

/// Tail calls get tables of their own to this depth, since other callers may well want the same answers.
const TABLED_TAIL_CALLS: u8 = 1;

impl Search<'_> {
    /// The table for an atom, awake. A new one has its expansion queued.
    pub(super) fn table_for(
        &mut self,
        relation: RelationId,
        atom: TermId,
        tail_depth: u8,
    ) -> Result<TableId> {
        self.spend_on(atom)?;
        let goal = self.terms.canonical(atom);
        if let Some(&table) = self.by_goal.get(&goal) {
            let cost = self.wake(table);
            self.solver.budget.count(cost as u64);
            return Ok(table);
        }
        let table = self.new_table(relation, goal, tail_depth);
        self.by_goal.insert(goal, table);
        let definition = &self.program.relations[relation];
        if let Some(answers) = self.solver.memos[definition.dependency as usize].answers.get(&goal) {
            self.tables[table].answers = SmallVec::from_slice(answers);
            self.tables[table].status = Status::Complete;
        } else if definition.clauses.is_empty() {
            self.expand(table, relation, goal, goal)?;
            self.tables[table].status = Status::Complete;
        } else {
            self.queue.push_back(Task::Expand { table, relation, goal, answer: goal });
        }
        Ok(table)
    }

    /// Makes the root a table for the instances of `shown` that satisfy the start of one clause.
    pub(super) fn start_in_clause(
        &mut self,
        id: ClauseId,
        goal: TermId,
        count: usize,
        shown: TermId,
    ) -> Result<()> {
        let (most_general, goal) = (self.terms.canonical(shown), self.terms.canonical(goal));
        let table = self.new_table(self.program.clauses[id].relation, most_general, 0);
        let apart = self.program.variable_count(id);
        let (fresh, goal) = (apart + self.terms.open_size(goal), self.terms.shift(goal, apart));
        self.enter(Call { table, goal, answer: shown, fresh }, id, count)
    }

    /// The variables of `answer` and `goal` are numbered from 0 without gaps.
    pub(super) fn expand(
        &mut self,
        table: TableId,
        relation: RelationId,
        goal: TermId,
        answer: TermId,
    ) -> Result<()> {
        for fact in self.solver.facts.candidates(self.program, self.terms, relation, goal) {
            if self.unify(fact, goal)? {
                let answer = if answer == goal { fact } else { self.bindings.resolve(self.terms, answer) };
                self.add_answer(table, answer)?;
            }
        }
        self.spend_on(goal)?;
        let clauses = self.program.relations[relation].heads.candidates(self.terms, goal);
        let apart = clauses.iter().map(|&clause| self.program.variable_count(clause)).max().unwrap_or(0);
        let fresh = apart + self.terms.open_size(goal) + self.terms.open_size(answer);
        let call = Call {
            table,
            goal: self.terms.shift(goal, apart),
            answer: self.terms.shift(answer, apart),
            fresh,
        };
        let first = self.stack.len();
        clauses.into_iter().try_for_each(|clause| self.enter(call, clause, usize::MAX))?;
        // So that they run in the order written.
        self.stack[first..].reverse();
        Ok(())
    }

    /// Runs the best literal, and the next best too if there is a doubt about that one.
    pub(super) fn step(&mut self, resolvent: Resolvent) -> Result<()> {
        let body = &self.program.clauses[resolvent.clause].body;
        let literals = SmallVec::<[TermId; 12]>::from_slice(&self.terms.arguments(resolvent.term)[1..]);
        let (mut skipped, mut cause) = (Vec::new(), None);
        while let Some((_, position)) = self.select(resolvent.clause, &literals, &skipped) {
            let doubt = match body[position].kind {
                LiteralKind::Positive(relation, _) => self.call(resolvent, position, relation)?,
                LiteralKind::Negative(relation, _) => self.negate(resolvent, position, relation)?,
                LiteralKind::Distinct(..) => unreachable!("a resolvent has no immediate literal"),
            };
            let Some(doubt) = doubt else { return Ok(()) };
            skipped.push(position);
            cause = cause.or(Some(doubt.cause));
        }
        let unbound_test = literals.iter().position(|&literal| literal != self.proved);
        if let Some(cause) = cause.or(unbound_test.map(|position| (resolvent, position as u32))) {
            self.doubt(resolvent.table, cause);
        }
        Ok(())
    }

    /// Runs a positive literal. Returns the doubt about its answers, if that is settled.
    fn call(&mut self, resolvent: Resolvent, position: usize, relation: RelationId) -> Result<Option<Doubt>> {
        let atom = self.literal(resolvent, position);
        let mut tail_depth = 0;
        if !self.program.relations[relation].clauses.is_empty() && self.hands_answers_on(resolvent, position)
        {
            tail_depth = self.tables[resolvent.table].tail_depth + 1;
            if tail_depth > TABLED_TAIL_CALLS && !self.by_goal.contains_key(&self.terms.canonical(atom)) {
                return self.forward(resolvent, relation, atom).map(|()| None);
            }
        }
        let source = self.table_for(relation, atom, tail_depth)?;
        let consumer = self.consumers.push(Consumer { resolvent, literal: position as u32, source, read: 0 });
        if !self.tables[source].answers.is_empty() {
            self.schedule(consumer);
        }
        if self.tables[source].status != Status::Complete {
            self.tables[source].consumers.push(consumer);
            self.depend(resolvent.table, source);
        }
        let settled = self.settled_doubt(source);
        if settled.is_none() && self.tables[source].doubt.is_some() {
            self.suspend(resolvent, Wait::Doubt, source);
        }
        Ok(settled)
    }

    /// Runs a ground negation, or suspends it until its table is complete.
    fn negate(
        &mut self,
        resolvent: Resolvent,
        position: usize,
        relation: RelationId,
    ) -> Result<Option<Doubt>> {
        let atom = self.literal(resolvent, position);
        if self.solver.facts.contains(self.program, relation, atom) {
            return Ok(None);
        }
        let table = self.table_for(relation, atom, 0)?;
        if self.tables[table].status != Status::Complete {
            self.depend(resolvent.table, table);
            self.suspend(resolvent, Wait::Negation, table);
        } else if self.tables[table].answers.is_empty() && self.tables[table].doubt.is_none() {
            self.pass(resolvent, position, None)?;
        }
        Ok(self.tables[table].doubt.filter(|_| self.tables[table].status == Status::Complete))
    }

    /// Whether this is a tail call whose answers would only be copied into the caller's table. A ground call is
    /// not: it has one answer at most, and is worth sharing.
    fn hands_answers_on(&mut self, resolvent: Resolvent, position: usize) -> bool {
        let parts = self.terms.arguments(resolvent.term);
        let (answer, atom) = (parts[0], parts[position + 1]);
        self.solver.derivations.is_none()
            && !self.terms.is_ground(atom)
            && parts[1..].iter().filter(|&&part| part != self.proved).count() == 1
            && self.terms.canonical(answer) == self.tables[resolvent.table].goal
    }

    /// Ross's tail-recursion optimisation: the callee's clauses answer straight into the caller's table. Along a
    /// chain, a table for each link would hold the answers of all links after it.
    fn forward(&mut self, resolvent: Resolvent, relation: RelationId, atom: TermId) -> Result<()> {
        self.spend_on(resolvent.term)?;
        let pair = self.terms.apply(TUPLE, &[self.terms.arguments(resolvent.term)[0], atom]);
        let (table, pair) = (resolvent.table, self.terms.canonical(pair));
        if self.forwarded.insert((table, pair)) {
            let (answer, goal) = (self.terms.arguments(pair)[0], self.terms.arguments(pair)[1]);
            self.queue.push_back(Task::Expand { table, relation, goal, answer });
        }
        Ok(())
    }

    pub(super) fn feed(&mut self, id: ConsumerId) -> Result<()> {
        let Consumer { resolvent, literal, source, read } = self.consumers[id];
        self.consumers[id].read += 1;
        if self.tables[source].answers.len() > read as usize + 1 {
            self.schedule(id);
        }
        self.pass(resolvent, literal as usize, Some(self.tables[source].answers[read as usize]))
    }

    /// A literal of a resolvent, as far as it is instantiated.
    pub(super) fn literal(&self, resolvent: Resolvent, position: usize) -> TermId {
        self.terms.arguments(resolvent.term)[position + 1]
    }
}
