//! The fixed questions about a game, answered for one state and joint move at a time.
//!
//! Each goes to the VM first, and to the Earley solver if it gives up.

use std::sync::Arc;

use super::earley::{AnswerMode, EarleySolver};
use super::vm::{GaveUp, ProcedureId, Vm};
use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::compile::{Program, Relation, RelationId};
use crate::term::{TermId, Terms, Variable};

/// Each failure of the VM in a row doubles the number of questions that skip the VM, this many times at most.
const MAX_BACKOFF: u32 = 12;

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
    vm: Vm,
    /// Made when it is first needed, which in most games is never.
    solver: Option<Box<EarleySolver>>,
    fallbacks: [Fallback; 7],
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

/// How one kind of question backs off from the VM to the Earley solver.
#[derive(Debug)]
struct Fallback {
    relation: RelationId,
    procedure: ProcedureId,
    /// How many of the VM's attempts in a row have failed.
    failures: u32,
    /// How many more questions go straight to the solver.
    skip_vm_for: u32,
}

impl Prover {
    pub(crate) fn new(program: Arc<Program>, limits: &Limits) -> Self {
        let mut vm = Vm::new(program.clone(), limits);
        let fallbacks = program.keywords.queried().map(|relation| Fallback {
            relation,
            procedure: procedure(&mut vm, &program, relation),
            failures: 0,
            skip_vm_for: 0,
        });
        Self {
            program,
            limits: limits.clone(),
            vm,
            solver: None,
            fallbacks,
            growth: Growth::default(),
            work: 0,
            cancel: CancelToken::new(),
        }
    }

    /// Makes every question end with an error soon after the token is cancelled.
    pub(crate) fn set_cancel_token(&mut self, token: &CancelToken) {
        self.cancel = token.clone();
        self.vm.set_budget(Budget::for_query(&self.limits, token));
        if let Some(solver) = &mut self.solver {
            solver.set_budget(Budget::for_query(&self.limits, token));
        }
    }

    /// Takes over what the prover that this one replaces knew about the growth of states.
    pub(crate) fn inherit_growth(&mut self, old: &Self) {
        self.growth = old.growth;
    }

    /// The inference steps of all the questions that it has answered.
    pub(crate) fn work(&self) -> u64 {
        self.work
    }

    /// The store that all of this prover's terms are in. It starts as a clone of the program's.
    pub(crate) fn terms(&self) -> &Terms {
        &self.vm.terms
    }

    pub(crate) fn terms_mut(&mut self) -> &mut Terms {
        &mut self.vm.terms
    }

    /// Sets the state, with no moves made.
    pub(crate) fn set_fluents(&mut self, fluents: &[TermId]) {
        self.vm.set_fluents(fluents);
    }

    /// The fluents that the last [`set_fluents`](Self::set_fluents) added, and those that it removed.
    pub(crate) fn changes(&self) -> (&[TermId], &[TermId]) {
        self.vm.changes()
    }

    /// Sets the moves, in the order of the roles.
    pub(crate) fn set_moves(&mut self, moves: &[TermId]) {
        self.vm.set_moves(moves);
    }

    /// Whether so much has piled up that the owner should start a new prover.
    pub(crate) fn needs_reset(&mut self) -> bool {
        self.vm.needs_reset()
    }

    /// Replaces the contents of `answers` with the question's, which are ground and distinct.
    pub(crate) fn ask(&mut self, question: GameQuery, answers: &mut Vec<TermId>) -> Result<()> {
        self.cancel.check()?;
        let (index, role) = question.parts();
        let Fallback { relation, procedure, skip_vm_for, .. } = self.fallbacks[index];
        let role = role.map(|role| self.program.roles[role]);
        answers.clear();
        if skip_vm_for > 0 {
            self.fallbacks[index].skip_vm_for -= 1;
            self.ask_earley(relation, role, answers)?;
        } else {
            match self.vm.answers(procedure, role.as_slice()) {
                Ok((count, rows)) => {
                    answers.extend_from_slice(rows);
                    answers.resize(count, TermId(0));
                    self.fallbacks[index].failures = 0;
                    self.work += self.vm.spent();
                }
                Err(reason) => {
                    self.cancel.check()?;
                    self.work += self.vm.spent();
                    self.back_off(index, reason);
                    self.ask_earley(relation, role, answers)?;
                }
            }
        }
        let size: u64 = answers.iter().map(|&answer| u64::from(self.vm.terms.size(answer))).sum();
        if size > u64::from(self.limits.term_size) {
            let name = self.program.relation_name(relation);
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

    /// Counts a failed attempt of the VM.
    #[cold]
    fn back_off(&mut self, index: usize, reason: GaveUp) {
        let fallback = &mut self.fallbacks[index];
        fallback.failures += 1;
        // A spent budget cost seconds, so that attempt is not repeated soon.
        fallback.skip_vm_for = 1
            << if reason == GaveUp::BudgetExceeded {
                MAX_BACKOFF
            } else {
                fallback.failures.min(MAX_BACKOFF)
            };
        if reason == GaveUp::BudgetExceeded {
            // The solver needs the memory that the VM's tables hold.
            let spent = std::mem::replace(&mut self.vm, Vm::new(self.program.clone(), &self.limits));
            let (fluents, moves) = (spent.fluents().to_vec(), spent.moves());
            self.vm.terms = spent.terms;
            self.vm.set_fluents(&fluents);
            self.vm.set_moves(&moves);
            self.vm.set_budget(Budget::for_query(&self.limits, &self.cancel));
            for fallback in &mut self.fallbacks {
                fallback.procedure = procedure(&mut self.vm, &self.program, fallback.relation);
            }
        }
    }

    #[cold]
    fn ask_earley(
        &mut self,
        relation: RelationId,
        role: Option<TermId>,
        answers: &mut Vec<TermId>,
    ) -> Result<()> {
        let solver = self.solver.get_or_insert_with(|| {
            let mut solver = EarleySolver::new(self.program.clone(), &self.limits);
            solver.set_budget(Budget::for_query(&self.limits, &self.cancel));
            Box::new(solver)
        });
        let (fluents, mut moves) = (self.vm.fluents().to_vec(), Vec::new());
        for (&role, mv) in self.program.roles.iter().zip(self.vm.moves()) {
            moves.extend([role, mv]);
        }
        let terms = &mut self.vm.terms;
        solver.set_inputs(terms, &fluents, &moves);
        let arguments = [role.as_slice(), &[terms.variable(Variable(0))]].concat();
        let Relation { name, arity, .. } = self.program.relations[relation];
        let goal = terms.apply(name, &arguments[..arity]);
        let atoms = solver.solve(terms, relation, goal, AnswerMode::AllGround)?;
        self.work += solver.spent();
        answers.extend(atoms.into_iter().map(|atom| terms.arguments(atom).last().copied().unwrap_or(atom)));
        Ok(())
    }
}

/// The procedure for one of the queried relations, which takes a role if it has two arguments.
fn procedure(vm: &mut Vm, program: &Program, relation: RelationId) -> ProcedureId {
    let takes_role = program.relations[relation].arity == 2;
    vm.procedure(relation, |position| takes_role && position == 0)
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
            let (mut prover, mut random) =
                (Prover::new(program.clone(), &Limits::default()), Random::for_match(1, 0));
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
            assert!(prover.solver.is_none(), "{name}");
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
            let (mut prover, token) =
                (Prover::new(load(&Source::new("long", &rules)), &limits), CancelToken::new());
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
            assert!(uses_earley || prover.solver.is_none());
        }
    }
}
