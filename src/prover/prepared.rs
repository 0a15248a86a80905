//! Free queries: text in, [`Answer`]s out.

use std::cmp::Ordering;

use super::answer::Answer;
use super::earley::{AnswerMode, EarleySolver};
use super::explain::{Explainer, Explanation};
use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limits;
use crate::base::sort::DynSort;
use crate::base::source::Source;
use crate::base::stack;
use crate::compile::{Program, Query, compile_query};
use crate::syntax;
use crate::term::{Term, TermId, Terms};

/// How many compiled queries are kept, and about how many bytes of terms and answers they may hold.
const MAX_QUERIES: usize = 16;
const MAX_BYTES: usize = 16 << 20;

/// The latest queries against one program, compiled and with what they have learnt.
#[derive(Debug, Default)]
pub(crate) struct QueryCache {
    /// The most recent is last.
    kept: Vec<PreparedQuery>,
}

impl QueryCache {
    /// Every call must pass the same program, until [`clear`](Self::clear).
    pub(crate) fn prepare(
        &mut self,
        program: &Program,
        limits: &Limits,
        text: &str,
    ) -> Result<&mut PreparedQuery> {
        let position = self.kept.iter().position(|prepared| prepared.text == text);
        let found = position.map(|at| self.kept.remove(at));
        while self.kept.len() >= MAX_QUERIES
            || self.kept.iter().map(PreparedQuery::memory).sum::<usize>() > MAX_BYTES
        {
            self.kept.remove(0);
        }
        let prepared = match found.filter(|found| found.memory() < MAX_BYTES + 4 * program.terms.memory()) {
            Some(prepared) => prepared,
            None => {
                stack::with_room(limits.max_levels_in(text), || PreparedQuery::new(program, limits, text))?
            }
        };
        let last = self.kept.len();
        self.kept.push(prepared);
        Ok(&mut self.kept[last])
    }

    pub(crate) fn clear(&mut self) {
        self.kept.clear();
    }
}

/// One compiled query.
#[derive(Debug)]
pub(crate) struct PreparedQuery {
    text: String,
    query: Query,
    terms: Terms,
    solver: EarleySolver,
}

impl PreparedQuery {
    fn new(program: &Program, limits: &Limits, text: &str) -> Result<Self> {
        let source = Source::new("<query>", text).read_like(&program.source);
        let formulas = syntax::parse_query(&source, limits)?;
        if formulas.is_empty() {
            return Err(Error::new(ErrorKind::Input, "the query is empty"));
        }
        let query = compile_query(program, &source, formulas, limits)?;
        let terms = query.program.terms.clone();
        let solver = EarleySolver::new(query.program.clone(), limits);
        Ok(Self { text: text.to_owned(), query, terms, solver })
    }

    /// The store for the inputs. It started as a clone of the program's.
    pub(crate) fn terms_mut(&mut self) -> &mut Terms {
        &mut self.terms
    }

    /// Sets the state, and a move for each role or none.
    pub(crate) fn set_inputs(&mut self, fluents: &[TermId], joint_move: &[TermId]) {
        self.solver.set_inputs(&mut self.terms, fluents, joint_move);
    }

    /// Makes the query end with an error soon after the token is cancelled.
    pub(crate) fn set_cancel_token(&mut self, token: &CancelToken) {
        self.solver.set_budget(Budget::for_query(self.solver.limits(), token));
    }

    /// In canonical order.
    pub(crate) fn answers(&mut self, mode: AnswerMode) -> Result<Vec<Answer>> {
        let mut atoms = self.solve(mode)?;
        let order = &self.query.program.order;
        let terms = &self.terms;
        atoms.dyn_sort_by(|&a, &b| {
            let unequal = terms.arguments(a).iter().zip(terms.arguments(b)).find(|(a, b)| a != b);
            unequal.map_or(Ordering::Equal, |(&a, &b)| order.compare(terms, a, b))
        });
        Ok(atoms.into_iter().map(|atom| self.export(atom)).collect())
    }

    /// A proof of one answer, or the reasons why there is none.
    pub(crate) fn explain(&mut self) -> Result<Explanation> {
        let atom = self.solve(AnswerMode::One)?.pop();
        let answer = atom.map(|atom| self.export(atom));
        let lines = Explainer::new(&self.query.program, &mut self.terms, &mut self.solver)
            .explain(&self.query, atom)?;
        Ok(Explanation { answer, lines, history: None })
    }

    fn solve(&mut self, mode: AnswerMode) -> Result<Vec<TermId>> {
        let _stage = tracing::debug_span!("query").entered();
        self.solver.solve(&mut self.terms, self.query.relation, self.query.goal, mode)
    }

    fn export(&self, atom: TermId) -> Answer {
        let values = Term::from_store(&self.terms, &self.query.program.symbols, atom);
        Answer { variables: self.query.variables.clone(), values }
    }

    fn memory(&self) -> usize {
        self.terms.memory() + self.solver.memory()
    }
}
