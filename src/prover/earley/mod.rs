//! General tabled resolution: terms with variables, derivations of any depth, infinitely many answers.
//!
//! The method is Earley deduction with variant tables. [`search`] holds the tables and the agenda of one query,
//! [`selection`] picks a literal, [`resolution`] makes the inferences, [`answers`] collects their results, and [`rivals`]
//! corrects an order of literals that would never end. No derivation recurses on the native stack.

mod answers;
mod cache;
mod facts;
mod resolution;
mod rivals;
mod search;
mod selection;

use std::sync::Arc;

use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::limits::Limits;
use crate::compile::{ClauseId, Dependency, Program, RelationId};
use crate::term::{TermId, Terms};
pub(crate) use cache::Derivation;
use cache::{Cache, Memo};
use facts::Facts;
pub(crate) use search::AnswerMode;
use search::Deduction;

/// One thread's solver. Every call must pass the same store, which started as a clone of the program's.
#[derive(Debug)]
pub(crate) struct EarleySolver {
    program: Arc<Program>,
    cache: Cache,
}

impl EarleySolver {
    pub(crate) fn new(program: Arc<Program>, limits: &Limits) -> Self {
        let budget = Budget::for_query(limits, &CancelToken::new());
        Self { program, cache: Cache::new(limits, budget, Facts::default()) }
    }

    /// A solver with the same inputs that keeps the [`Derivation`] of every answer, until they change.
    pub(crate) fn recorder(&self) -> Self {
        let mut cache = Cache::new(&self.cache.limits, self.cache.budget.clone(), self.cache.facts.clone());
        cache.derivations = Some(IdMap::default());
        Self { program: self.program.clone(), cache }
    }

    /// Sets the budget of each later query. Its work counts from zero for each, and its clock runs on.
    pub(crate) fn set_budget(&mut self, budget: Budget) {
        self.cache.budget = budget;
    }

    /// The work that the last query took.
    pub(crate) fn spent(&self) -> u64 {
        self.cache.budget.spent()
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.cache.limits
    }

    /// There is none for a ground fact, a fluent or a move.
    pub(crate) fn derivation(&self, answer: TermId) -> Option<&Derivation> {
        self.cache.derivations.as_ref()?.get(&answer)
    }

    /// Sets the state, and a move for each role or none. It costs little if they have not changed.
    pub(crate) fn set_inputs(&mut self, terms: &mut Terms, fluents: &[TermId], joint_move: &[TermId]) {
        let keywords = self.program.keywords;
        let pairs = self.program.roles.iter().zip(joint_move);
        let moves: Vec<TermId> = pairs.flat_map(|(&role, &mv)| [role, mv]).collect();
        for (relation, rows, dependency) in
            [(keywords.does, &moves[..], Dependency::Moves), (keywords.true_, fluents, Dependency::State)]
        {
            if self.cache.facts.set_input(&self.program, terms, relation, rows) {
                self.cache.memos[dependency as usize..].fill_with(Memo::default);
                self.cache.derivations = None;
            }
        }
    }

    /// Whether [`set_inputs`](Self::set_inputs) has given a joint move.
    pub(crate) fn has_moves(&self) -> bool {
        self.cache.facts.has_input(self.program.keywords.does)
    }

    /// The instances of an atom that hold, each once, with their variables numbered from 0.
    pub(crate) fn solve(
        &mut self,
        terms: &mut Terms,
        relation: RelationId,
        goal: TermId,
        mode: AnswerMode,
    ) -> Result<Vec<TermId>> {
        Deduction::solve(&mut self.cache, &self.program, terms, relation, goal, mode)
    }

    /// Looks for a way to unify a clause's head with `goal` and to satisfy the first `count` of its literals.
    /// Returns the instance of `shown`, a term over the clause's variables, that this makes.
    pub(crate) fn witness(
        &mut self,
        terms: &mut Terms,
        clause: ClauseId,
        goal: TermId,
        count: usize,
        shown: TermId,
    ) -> Result<Option<TermId>> {
        let relation = self.program.clauses[clause].relation;
        let mut search = Deduction::new(&mut self.cache, &self.program, terms, relation, AnswerMode::One);
        search.start_in_clause(clause, goal, count, shown)?;
        search.run()?;
        Ok(search.finish()?.pop())
    }

    /// About how many bytes the remembered answers take.
    pub(crate) fn memory(&self) -> usize {
        self.cache.memory()
    }
}
