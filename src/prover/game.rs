//! The fixed questions about a game, answered for one state and joint move at a time.

use std::sync::Arc;

use super::resolver::{Fallback, Resolver};
use super::vm::ProcedureId;
use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::compile::Program;
use crate::term::{TermId, Terms};

/// A state that gains a fluent at every step, such as a log of all moves, would take quadratic time to reach
/// [`Limits::term_size`]. So the sizes of the states that set a new record are summed, and play is refused once
/// `sum > GROWTH_ALLOWANCE * term_size`.
const GROWTH_ALLOWANCE: u64 = 100;

/// Those about a role take its index.
#[derive(Clone, Copy, Debug)]
pub(crate) enum GameQuery {
    Roles,
    Initial,
    Next,
    /// Has one answer, of no meaning, in a terminal state.
    Terminal,
    Legal(usize),
    Goal(usize),
    Sees(usize),
}

impl GameQuery {
    /// Its place in [`Keywords::queried`](crate::compile::Keywords::queried), and its role.
    fn parts(self) -> (usize, Option<usize>) {
        match self {
            Self::Roles => (0, None),
            Self::Initial => (1, None),
            Self::Next => (2, None),
            Self::Legal(role) => (3, Some(role)),
            Self::Goal(role) => (4, Some(role)),
            Self::Terminal => (5, None),
            Self::Sees(role) => (6, Some(role)),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Prover {
    program: Arc<Program>,
    limits: Limits,
    resolver: Resolver,
    /// For each of [`Keywords::queried`](crate::compile::Keywords::queried).
    procedures: [ProcedureId; 7],
    growth: Growth,
    work: u64,
    cancel: CancelToken,
}

#[derive(Clone, Copy, Debug, Default)]
struct Growth {
    /// The most symbols in any next state so far.
    record: u64,
    /// The sum of all such records.
    total: u64,
}

impl Prover {
    pub(crate) fn new(program: Arc<Program>, limits: &Limits) -> Self {
        let mut resolver = Resolver::new(program.clone(), limits);
        let procedures = program.keywords.queried().map(|relation| {
            let takes_role = program.relations[relation].arity == 2;
            resolver.procedure(relation, |position| takes_role && position == 0)
        });
        Self {
            program,
            limits: limits.clone(),
            resolver,
            procedures,
            growth: Growth::default(),
            work: 0,
            cancel: CancelToken::new(),
        }
    }

    /// Makes every question end with an error soon after the token is cancelled.
    pub(crate) fn set_cancel_token(&mut self, token: &CancelToken) {
        self.cancel = token.clone();
        self.resolver.set_budget(Budget::for_query(&self.limits, token));
    }

    /// Takes over what the prover that this one replaces has counted.
    pub(crate) fn inherit_counts(&mut self, old: &Self) {
        self.growth = old.growth;
        self.work = old.work;
    }

    /// The work of all questions so far, in units that follow their time.
    pub(crate) fn work(&self) -> u64 {
        self.work
    }

    /// The store that all of this prover's terms are in. It starts as a clone of the program's.
    pub(crate) fn terms(&self) -> &Terms {
        self.resolver.terms()
    }

    pub(crate) fn terms_mut(&mut self) -> &mut Terms {
        self.resolver.terms_mut()
    }

    /// Sets the state, with no moves made.
    pub(crate) fn set_fluents(&mut self, fluents: &[TermId]) {
        self.resolver.set_fluents(fluents);
    }

    /// The fluents that the last [`set_fluents`](Self::set_fluents) added, and those that it removed.
    pub(crate) fn changes(&self) -> (&[TermId], &[TermId]) {
        self.resolver.changes()
    }

    /// Sets the moves, in the order of the roles.
    pub(crate) fn set_moves(&mut self, moves: &[TermId]) {
        self.resolver.set_moves(moves);
    }

    /// Whether so much has piled up that the owner should start a new prover.
    pub(crate) fn needs_reset(&mut self) -> bool {
        self.resolver.needs_reset()
    }

    /// Replaces the contents of `answers` with the question's, which are ground and distinct.
    pub(crate) fn ask(&mut self, question: GameQuery, answers: &mut Vec<TermId>) -> Result<()> {
        self.cancel.check()?;
        if let (GameQuery::Initial, Some(start)) = (question, &self.program.start) {
            start.clone_into(answers);
            return Ok(());
        }
        let (index, role) = question.parts();
        let role = role.map(|role| self.program.roles[role]);
        let count = self.resolver.ask(self.procedures[index], role.as_slice(), Fallback::Always, answers)?;
        self.work += self.resolver.spent() + count as u64;
        // `terminal` has no output.
        answers.resize(count, TermId(0));
        let size: u64 = answers.iter().map(|&answer| u64::from(self.terms().size(answer))).sum();
        if size > u64::from(self.limits.term_size) {
            let name = self.program.relation_name(self.program.keywords.queried()[index]);
            let what = format!("the answers to `{name}` have more than {} symbols", self.limits.term_size);
            return Err(Error::limit(Limit::TermSize, what));
        }
        if size > self.growth.record && matches!(question, GameQuery::Next) {
            self.note_record(size)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn note_record(&mut self, size: u64) -> Result<()> {
        let total = self.growth.total + size;
        if total > GROWTH_ALLOWANCE * u64::from(self.limits.term_size) {
            let what = format!("the state keeps growing from step to step, and has {size} symbols so far");
            return Err(Error::limit(Limit::TermSize, what));
        }
        self.growth = Growth { record: size, total };
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::base::error::ErrorKind;
    use crate::base::random::Random;
    use crate::base::source::Source;
    use crate::{Engine, Game, Options};

    fn load(source: &Source) -> Arc<Program> {
        Game::new(source, &Options { engine: Engine::Prover, ..Options::default() })
            .unwrap()
            .program()
            .clone()
    }

    fn answers(prover: &mut Prover, question: GameQuery) -> Vec<TermId> {
        let mut answers = Vec::new();
        prover.ask(question, &mut answers).unwrap();
        answers
    }

    #[test]
    fn the_vm_plays_the_bundled_games_without_its_fallback() {
        for name in Source::bundled_names() {
            let program = load(&Source::bundled(name).unwrap());
            let mut prover = Prover::new(program.clone(), &Limits::default());
            let mut random = Random::for_match(1, 0);
            let mut fluents = answers(&mut prover, GameQuery::Initial);
            loop {
                prover.set_fluents(&fluents);
                if !answers(&mut prover, GameQuery::Terminal).is_empty() {
                    break;
                }
                let roles = 0..program.roles.len();
                let legal = roles.map(|role| answers(&mut prover, GameQuery::Legal(role)));
                let moves: Vec<TermId> = legal.map(|legal| legal[random.below(legal.len())]).collect();
                prover.set_moves(&moves);
                answers(&mut prover, GameQuery::Sees(0));
                fluents = answers(&mut prover, GameQuery::Next);
            }
            assert_eq!(answers(&mut prover, GameQuery::Goal(0)).len(), 1, "{name}");
            assert!(!prover.resolver.has_used_earley(), "{name}");
        }
    }

    /// Neither search ends in any useful time. The first runs on the VM, which cannot run the second: `any`
    /// answers with a variable.
    #[test]
    fn a_token_stops_a_long_question() {
        let numbers: String = (0..100).map(|n| format!("n({n}) ")).collect();
        let search =
            "n(A) & n(B) & n(C) & n(D) & n(E) & n(F) & true(on) & ~distinct(G,f(A,B,C,D,E,F)) & ~same(G,G)";
        for (prefix, uses_earley) in [("", false), ("any(X) & ", true)] {
            let rules = format!("role(r) init(on) {numbers} any(Y) same(Z,Z) terminal :- {prefix}{search}");
            let limits = Limits { query_work: u64::MAX, query_memory: u64::MAX, ..Limits::default() };
            let mut prover = Prover::new(load(&Source::new("long", &rules)), &limits);
            let token = CancelToken::new();
            let fluents = answers(&mut prover, GameQuery::Initial);
            prover.set_fluents(&fluents);
            prover.set_cancel_token(&token);
            let error = std::thread::scope(|scope| {
                scope.spawn(|| {
                    std::thread::sleep(Duration::from_millis(100));
                    token.cancel();
                });
                prover.ask(GameQuery::Terminal, &mut Vec::new()).unwrap_err()
            });
            assert_eq!(error.kind(), ErrorKind::Cancelled);
            assert!(uses_earley || !prover.resolver.has_used_earley());
        }
    }
}
