//! General tabled resolution: terms with variables, derivations of any depth, infinitely many answers.
//!
//! The method is Earley deduction with variant tables. [`search`] holds the state of one query, [`clause`] and
//! [`calls`] make its inferences, [`select`] orders literals, and [`agenda`] decides what runs when and when a
//! table is complete. Nothing recurses on the native stack. What outlives a query is kept here.

mod agenda;
mod answers;
mod calls;
mod clause;
mod facts;
mod search;
mod select;

use std::sync::Arc;

use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::limits::Limits;
use crate::compile::{ClauseId, Dependency, Program, RelationId};
use crate::term::{TermId, Terms};
use facts::Facts;
use search::Search;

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

/// How an answer was first found. Its premises were all found before it, so following them ends.
#[derive(Clone, Debug)]
pub(crate) struct Derivation {
    pub(crate) clause: ClauseId,
    /// For each positive literal, its position in the body and the fact or answer that it unified with.
    pub(crate) premises: Vec<(usize, TermId)>,
}

/// The answers of complete tables, by goal.
#[derive(Debug, Default)]
struct Memo {
    answers: IdMap<TermId, Box<[TermId]>>,
    bytes: usize,
}

/// One thread's solver. Every call must pass the same store, which started as a clone of the program's.
#[derive(Debug)]
pub(crate) struct EarleySolver {
    program: Arc<Program>,
    limits: Limits,
    facts: Facts,
    /// Indexed by [`Dependency`].
    memos: [Memo; 3],
    /// By answer; kept only on request.
    derivations: Option<IdMap<TermId, Derivation>>,
    budget: Budget,
}

impl EarleySolver {
    pub(crate) fn new(program: Arc<Program>, limits: &Limits) -> Self {
        Self {
            program,
            limits: limits.clone(),
            facts: Facts::default(),
            memos: Default::default(),
            derivations: None,
            budget: Budget::for_query(limits, &CancelToken::new()),
        }
    }

    /// A solver with the same inputs that keeps the [`Derivation`] of every answer, until they change.
    pub(crate) fn recorder(&self) -> Self {
        let fresh = Self::new(self.program.clone(), &self.limits);
        Self {
            facts: self.facts.clone(),
            derivations: Some(IdMap::default()),
            budget: self.budget.clone(),
            ..fresh
        }
    }

    /// Sets the budget of each later query. Its work counts from zero for each, and its clock runs on.
    pub(crate) fn set_budget(&mut self, budget: Budget) {
        self.budget = budget;
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.limits
    }

    /// There is none for a ground fact, a fluent or a move.
    pub(crate) fn derivation(&self, answer: TermId) -> Option<&Derivation> {
        self.derivations.as_ref()?.get(&answer)
    }

    /// Sets the state, and the moves as pairs of a role and its move. It costs little if they have not changed.
    pub(crate) fn set_inputs(&mut self, terms: &mut Terms, fluents: &[TermId], moves: &[TermId]) {
        let keywords = self.program.keywords;
        for (relation, rows, depends) in
            [(keywords.does, moves, Dependency::Moves), (keywords.true_, fluents, Dependency::State)]
        {
            if self.facts.set_input(&self.program, terms, relation, rows) {
                self.memos[depends as usize..].fill_with(Memo::default);
                self.derivations = None;
            }
        }
    }

    /// The instances of an atom that hold, each once, with their variables numbered from 0.
    pub(crate) fn solve(
        &mut self,
        terms: &mut Terms,
        relation: RelationId,
        goal: TermId,
        wanted: AnswerMode,
    ) -> Result<Vec<TermId>> {
        let program = self.program.clone();
        let mut search = Search::new(self, &program, terms, relation, wanted);
        search.table_for(relation, goal, 0)?;
        search.finish()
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
        let program = self.program.clone();
        let mut search =
            Search::new(self, &program, terms, program.clauses[clause].relation, AnswerMode::One);
        search.start_in_clause(clause, goal, count, shown)?;
        Ok(search.finish()?.pop())
    }

    /// About how many bytes the remembered answers take.
    pub(crate) fn memory(&self) -> usize {
        self.memos.iter().map(|memo| memo.bytes).sum()
    }
}
