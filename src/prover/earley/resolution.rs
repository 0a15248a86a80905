//! The inferences of a search: calling a literal's table, and passing answers back to the clause.
//!
//! Tests and lookups with one outcome at most are done on the spot, so most steps never make a [`Resolvent`].

use smallvec::SmallVec;

use super::rivals::{FIRST_ROUND, ROUND_SPACING};
use super::search::{
    AnswerMode, Consumer, ConsumerId, Deduction, Floundering, ROOT, Resolvent, Status, StuckLiteral, TUPLE,
    TableId, Task, Wait,
};
use super::selection::Rank;
use crate::base::error::{Error, ErrorKind, Result};
use crate::compile::{ClauseId, LiteralKind, RelationId};
use crate::term::TermId;

/// The most tasks in one turn.
const TURN: usize = 64;

/// The work between two sweeps, as a multiple of the cost of the first.
const SWEEP_SPACING: u64 = 16;

/// Tail calls get tables of their own to this depth, since other callers may well want the same answers.
const TABLED_TAIL_CALLS: u8 = 1;

/// A [`Resolvent`] while it is worked on.
struct ResolventBuilder {
    table: TableId,
    clause: ClauseId,
    /// The answer, and then the literals.
    parts: SmallVec<[TermId; 12]>,
    fresh: u32,
    /// Empty unless derivations are kept.
    premises: Vec<(usize, TermId)>,
}

/// A goal whose variables are apart from those of the clauses that it is to meet.
#[derive(Clone, Copy)]
struct RenamedGoal {
    table: TableId,
    goal: TermId,
    /// What a proof of the goal gives to the table.
    answer: TermId,
    /// Greater than every variable of the above, and of the clauses.
    fresh: u32,
}

impl Deduction<'_> {
    /// Runs until the root has what is wanted, or nothing is left to do.
    pub(super) fn run(&mut self) -> Result<()> {
        let mut next_sweep = 256 * SWEEP_SPACING;
        let mut next_probe = FIRST_ROUND;
        while !self.is_answered() {
            self.queue.extend(self.stack.drain(..).rev());
            if self.work() >= next_probe {
                self.probe_rivals()?;
                next_probe = self.work().saturating_mul(ROUND_SPACING);
            } else if self.work() >= next_sweep {
                let cost = 256 + self.sweep() as u64;
                self.spend(cost)?;
                next_sweep = self.work() + cost * SWEEP_SPACING;
            } else if let Some(task) = self.queue.pop_front() {
                self.take_turn(task)?;
            } else if let Some(lowest) = self.waiting.pop() {
                for (resolvent, table) in lowest.members {
                    self.resume(resolvent, lowest.wait, table);
                }
            } else {
                self.sweep();
            }
        }
        Ok(())
    }

    fn is_answered(&self) -> bool {
        let root = &self.tables[ROOT];
        root.status == Status::Complete || self.mode == AnswerMode::One && !root.answers.is_empty()
    }

    fn take_turn(&mut self, first: Task) -> Result<()> {
        self.stack.push(first);
        for _ in 0..TURN {
            let Some(task) = self.stack.pop().filter(|_| !self.is_answered()) else { break };
            self.spend(1)?;
            match (self.tables[self.owner(task)].status, task) {
                (Status::Complete, _) => {}
                (Status::Inactive, _) => self.park(task),
                (Status::Open, Task::Expand { table, relation, goal, answer }) => {
                    self.expand(table, relation, goal, answer)?
                }
                (Status::Open, Task::Step(resolvent)) => self.step(resolvent)?,
                (Status::Open, Task::Feed(consumer)) => self.feed(consumer)?,
            }
        }
        Ok(())
    }

    /// The table for an atom, active. A new one has its expansion queued.
    pub(super) fn table_for(
        &mut self,
        relation: RelationId,
        atom: TermId,
        tail_depth: u8,
    ) -> Result<TableId> {
        self.spend_on(atom)?;
        let goal = self.terms.canonical(atom);
        if let Some(&table) = self.by_goal.get(&goal) {
            let cost = self.activate(table);
            self.cache.budget.count(cost as u64);
            return Ok(table);
        }
        let table = self.new_table(relation, goal, tail_depth);
        self.by_goal.insert(goal, table);
        let definition = &self.program.relations[relation];
        if let Some(answers) = self.cache.memos[definition.dependency as usize].answers.get(&goal) {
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
        let most_general = self.terms.canonical(shown);
        let goal = self.terms.canonical(goal);
        let table = self.new_table(self.program.clauses[id].relation, most_general, 0);
        let apart = self.program.variable_count(id);
        let fresh = apart + self.terms.open_size(goal);
        let goal = self.terms.shift(goal, apart);
        self.enter(RenamedGoal { table, goal, answer: shown, fresh }, id, count)
    }

    /// The variables of `answer` and `goal` are numbered from 0 without gaps.
    fn expand(&mut self, table: TableId, relation: RelationId, goal: TermId, answer: TermId) -> Result<()> {
        for fact in self.facts_for(relation, goal) {
            if self.unify(fact, goal)? {
                let answer = if answer == goal { fact } else { self.bindings.resolve(self.terms, answer) };
                self.add_answer(table, answer)?;
            }
        }
        self.spend_on(goal)?;
        let clauses = self.program.relations[relation].heads.candidates(self.terms, goal);
        let apart = clauses.iter().map(|&clause| self.program.variable_count(clause)).max().unwrap_or(0);
        let fresh = apart + self.terms.open_size(goal) + self.terms.open_size(answer);
        let goal = self.terms.shift(goal, apart);
        let answer = self.terms.shift(answer, apart);
        let call = RenamedGoal { table, goal, answer, fresh };
        let first = self.stack.len();
        for clause in clauses {
            self.enter(call, clause, usize::MAX)?;
        }
        // So that they run in the order written.
        self.stack[first..].reverse();
        Ok(())
    }

    /// The facts that may unify with an atom. A built-in has one at most.
    fn facts_for(&mut self, relation: RelationId, atom: TermId) -> SmallVec<[TermId; 8]> {
        match self.program.computed_fact(self.terms, relation, atom) {
            Some(fact) => fact.into_iter().flatten().collect(),
            None => self.cache.facts.candidates(self.program, self.terms, relation, atom),
        }
    }

    /// Runs the best literal, and the next best too if that one flounders.
    fn step(&mut self, resolvent: Resolvent) -> Result<()> {
        let body = &self.program.clauses[resolvent.clause].body;
        let literals = SmallVec::<[TermId; 12]>::from_slice(&self.terms.arguments(resolvent.term)[1..]);
        let mut skipped = Vec::new();
        let mut cause = None;
        while let Some((_, position)) = self.select(resolvent.clause, &literals, &skipped) {
            let floundering = match body[position].kind {
                LiteralKind::Positive(relation, _) => self.call(resolvent, position, relation)?,
                LiteralKind::Negative(relation, _) => self.negate(resolvent, position, relation)?,
                LiteralKind::Distinct(..) => unreachable!("a resolvent has no immediate literal"),
            };
            let Some(floundering) = floundering else { return Ok(()) };
            skipped.push(position);
            cause = cause.or(Some(floundering.cause));
        }
        let unbound_test = literals.iter().position(|&literal| literal != self.proved);
        let bad_result = (0..literals.len()).find(|&at| self.arithmetic_error(resolvent, at).is_some());
        let at = |position: Option<usize>| {
            position.map(|position| StuckLiteral { resolvent, position: position as u32 })
        };
        if let Some(cause) = at(bad_result).or(cause).or(at(unbound_test)) {
            self.flounder(resolvent.table, cause);
        }
        Ok(())
    }

    /// Runs a positive literal. Returns how its table flounders, once that is settled.
    fn call(
        &mut self,
        resolvent: Resolvent,
        position: usize,
        relation: RelationId,
    ) -> Result<Option<Floundering>> {
        let atom = self.literal(resolvent, position);
        let mut tail_depth = 0;
        if !self.program.relations[relation].clauses.is_empty() && self.is_tail_call(resolvent, position) {
            tail_depth = self.tables[resolvent.table].tail_depth + 1;
            if tail_depth > TABLED_TAIL_CALLS && !self.by_goal.contains_key(&self.terms.canonical(atom)) {
                self.forward(resolvent, relation, atom)?;
                return Ok(None);
            }
        }
        let source = self.table_for(relation, atom, tail_depth)?;
        let literal = position as u32;
        let consumer =
            self.consumers.push(Consumer { resolvent, literal, source, read: 0, is_dropped: false });
        if !self.tables[source].answers.is_empty() {
            self.schedule(consumer);
        }
        if self.tables[source].status != Status::Complete {
            self.tables[source].consumers.push(consumer);
            self.depend(resolvent.table, source);
        }
        let settled = self.settled_floundering(source);
        if settled.is_none() && self.tables[source].floundering.is_some() {
            self.suspend(resolvent, Wait::Floundering, source);
        }
        Ok(settled)
    }

    /// Runs a ground negation, or suspends it until its table is complete.
    fn negate(
        &mut self,
        resolvent: Resolvent,
        position: usize,
        relation: RelationId,
    ) -> Result<Option<Floundering>> {
        let atom = self.literal(resolvent, position);
        if self.cache.facts.contains(self.program, relation, atom) {
            return Ok(None);
        }
        let table = self.table_for(relation, atom, 0)?;
        if self.tables[table].status != Status::Complete {
            self.depend(resolvent.table, table);
            self.suspend(resolvent, Wait::Negation, table);
        } else if self.tables[table].answers.is_empty() && self.tables[table].floundering.is_none() {
            self.pass(resolvent, position, None)?;
        }
        Ok(self.tables[table].floundering.filter(|_| self.tables[table].status == Status::Complete))
    }

    /// Whether this is a tail call whose answers would only be copied into the caller's table. A ground call is
    /// not: it has one answer at most, and is worth sharing.
    fn is_tail_call(&mut self, resolvent: Resolvent, position: usize) -> bool {
        let parts = self.terms.arguments(resolvent.term);
        let answer = parts[0];
        let atom = parts[position + 1];
        self.cache.derivations.is_none()
            && !self.terms.is_ground(atom)
            && parts[1..].iter().filter(|&&part| part != self.proved).count() == 1
            && self.terms.canonical(answer) == self.tables[resolvent.table].goal
    }

    /// Ross's tail-recursion optimisation: the callee's clauses answer straight into the caller's table. Along a
    /// chain, a table for each link would hold the answers of all links after it.
    fn forward(&mut self, resolvent: Resolvent, relation: RelationId, atom: TermId) -> Result<()> {
        self.spend_on(resolvent.term)?;
        let pair = self.terms.apply(TUPLE, &[self.terms.arguments(resolvent.term)[0], atom]);
        let table = resolvent.table;
        let pair = self.terms.canonical(pair);
        if self.forwarded.insert((table, pair)) {
            let answer = self.terms.arguments(pair)[0];
            let goal = self.terms.arguments(pair)[1];
            self.queue.push_back(Task::Expand { table, relation, goal, answer });
        }
        Ok(())
    }

    fn feed(&mut self, id: ConsumerId) -> Result<()> {
        let Consumer { resolvent, literal, source, read, is_dropped } = self.consumers[id];
        if is_dropped {
            return Ok(());
        }
        self.consumers[id].read += 1;
        if self.tables[source].answers.len() > read as usize + 1 {
            self.schedule(id);
        }
        self.pass(resolvent, literal as usize, Some(self.tables[source].answers[read as usize]))
    }

    /// Resolves a call with a clause, of which only the first `count` literals matter.
    fn enter(&mut self, call: RenamedGoal, id: ClauseId, count: usize) -> Result<()> {
        let clause = &self.program.clauses[id];
        if self.tables[call.table].status == Status::Complete || !self.unify(call.goal, clause.head)? {
            return Ok(());
        } else if let Some(fault) = &clause.fault {
            return Err(Error::diagnosed(ErrorKind::Rules, vec![(**fault).clone()]));
        }
        let mut parts = SmallVec::from_slice(&[call.answer]);
        parts.extend(clause.body.iter().enumerate().map(|(position, literal)| match literal.kind {
            _ if position >= count => self.proved,
            LiteralKind::Positive(_, atom) | LiteralKind::Negative(_, atom) => atom,
            LiteralKind::Distinct(left, right) => self.terms.apply(TUPLE, &[left, right]),
        }));
        let RenamedGoal { table, fresh, .. } = call;
        let mut builder = ResolventBuilder { table, clause: id, parts, fresh, premises: Vec::new() };
        self.instantiate(&mut builder)?;
        self.proceed(builder)
    }

    /// Moves past a literal: a negation that holds, or a positive one if it unifies with the premise.
    fn pass(&mut self, resolvent: Resolvent, position: usize, premise: Option<TermId>) -> Result<()> {
        let Resolvent { table, clause, term, fresh } = resolvent;
        let parts = SmallVec::from_slice(self.terms.arguments(term));
        let premises = self.premises.get(&resolvent).cloned().unwrap_or_default();
        let mut builder = ResolventBuilder { table, clause, parts, fresh, premises };
        if self.prove_literal(&mut builder, position, premise)? { self.proceed(builder) } else { Ok(()) }
    }

    fn proceed(&mut self, mut builder: ResolventBuilder) -> Result<()> {
        while let Some((Rank::Immediate, position)) = self.select(builder.clause, &builder.parts[1..], &[]) {
            let atom = builder.parts[position + 1];
            let mut premise = None;
            let passes = match self.program.clauses[builder.clause].body[position].kind {
                LiteralKind::Distinct(..) => self.terms.arguments(atom)[0] != self.terms.arguments(atom)[1],
                LiteralKind::Negative(relation, _) => !self.facts_for(relation, atom).contains(&atom),
                LiteralKind::Positive(relation, _) => {
                    premise = self.facts_for(relation, atom).pop();
                    premise.is_some()
                }
            };
            if !passes || !self.prove_literal(&mut builder, position, premise)? {
                return Ok(());
            }
        }
        if builder.parts[1..].iter().all(|&literal| literal == self.proved) {
            return self.conclude(builder.table, builder.clause, builder.parts[0], builder.premises);
        }
        let ResolventBuilder { table, clause, parts, fresh, premises } = builder;
        let resolvent = Resolvent { table, clause, term: self.terms.apply(TUPLE, &parts), fresh };
        if self.resolvents.insert(resolvent) {
            self.stack.push(Task::Step(resolvent));
            if !premises.is_empty() {
                self.heap_bytes += 64 + size_of_val(&premises[..]);
                self.premises.insert(resolvent, premises);
            }
        }
        self.spend_on(resolvent.term)
    }

    /// Returns false if the premise does not unify with the literal.
    fn prove_literal(
        &mut self,
        builder: &mut ResolventBuilder,
        position: usize,
        premise: Option<TermId>,
    ) -> Result<bool> {
        let atom = std::mem::replace(&mut builder.parts[position + 1], self.proved);
        self.spend(2 + builder.parts.len() as u64 / 8)?;
        let Some(premise) = premise else { return Ok(true) };
        if self.cache.derivations.is_some() {
            builder.premises.push((position, premise));
        }
        let renamed = self.terms.shift(premise, builder.fresh);
        builder.fresh += self.terms.open_size(premise);
        if !self.unify(renamed, atom)? {
            return Ok(false);
        } else if !self.terms.is_ground(atom) {
            self.instantiate(builder)?;
        }
        Ok(true)
    }

    fn instantiate(&mut self, builder: &mut ResolventBuilder) -> Result<()> {
        for part in &mut builder.parts {
            if !self.terms.is_ground(*part) {
                *part = self.bindings.resolve(self.terms, *part);
                self.spend_on(*part)?;
            }
        }
        Ok(())
    }
}
