//! The fixed questions about a game, answered for one state and joint move at a time.
//!
//! Each goes to the machine first, and to the general solver if the machine bails.

use std::sync::Arc;

use super::earley::{AnswerMode, EarleySolver};
use super::vm::{GaveUp, ProcedureId, Vm};
use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::compile::{Program, Relation, RelationId};
use crate::term::{TermId, Terms, Variable};

/// Each bail in a row doubles the number of questions that skip the machine, this many times at most.
const MAX_BAILS: u32 = 12;

/// The states that were each the largest so far may add up to this many times [`Limits::term_size`]. A state that
/// grows slowly would take quadratic time to reach that limit itself.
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
    machine: Vm,
    /// Made when it is first needed, which in most games is never.
    solver: Option<Box<EarleySolver>>,
    routes: [Route; 7],
    growth: Growth,
    cancel: CancelToken,
}

#[derive(Clone, Copy, Debug, Default)]
struct Growth {
    /// The most symbols in any next state so far.
    record: u64,
    /// The sum of all such records.
    total: u64,
}

/// The way that one kind of question takes.
#[derive(Debug)]
struct Route {
    relation: RelationId,
    procedure: ProcedureId,
    /// How many of the machine's attempts in a row have failed.
    bails: u32,
    /// How many more questions go straight to the solver.
    detours: u32,
}

impl Prover {
    pub(crate) fn new(program: Arc<Program>, limits: &Limits) -> Self {
        let mut machine = Vm::new(program.clone(), limits);
        let routes = program.keywords.queried().map(|relation| Route {
            relation,
            procedure: procedure(&mut machine, &program, relation),
            bails: 0,
            detours: 0,
        });
        Self {
            program,
            limits: limits.clone(),
            machine,
            solver: None,
            routes,
            growth: Growth::default(),
            cancel: CancelToken::new(),
        }
    }

    /// Makes every question end with an error soon after the token is cancelled.
    pub(crate) fn set_cancel_token(&mut self, token: &CancelToken) {
        self.cancel = token.clone();
        self.machine.set_budget(Budget::for_query(&self.limits, token));
    }

    /// Takes over what a bloated prover knew about the growth of states.
    pub(crate) fn inherit_growth(&mut self, old: &Self) {
        self.growth = old.growth;
    }

    /// The store that all of this prover's terms are in. It starts as a clone of the program's.
    pub(crate) fn terms(&self) -> &Terms {
        &self.machine.terms
    }

    pub(crate) fn terms_mut(&mut self) -> &mut Terms {
        &mut self.machine.terms
    }

    /// Sets the state, with no moves made.
    pub(crate) fn set_fluents(&mut self, fluents: &[TermId]) {
        self.machine.set_fluents(fluents);
    }

    /// Sets the moves, in the order of the roles.
    pub(crate) fn set_moves(&mut self, moves: &[TermId]) {
        self.machine.set_moves(moves);
    }

    /// Whether so much has piled up that the owner should start a new prover.
    pub(crate) fn needs_reset(&self) -> bool {
        self.machine.needs_reset()
    }

    /// Replaces the contents of `answers` with the question's, which are ground and distinct.
    pub(crate) fn ask(&mut self, question: GameQuery, answers: &mut Vec<TermId>) -> Result<()> {
        self.cancel.check()?;
        let (index, role) = question.parts();
        let Route { relation, procedure, detours, .. } = self.routes[index];
        let role = role.map(|role| self.program.roles[role]);
        answers.clear();
        if detours > 0 {
            self.routes[index].detours -= 1;
            self.ask_generally(relation, role, answers)?;
        } else {
            match self.machine.answers(procedure, role.as_slice()) {
                Ok((count, rows)) => {
                    answers.extend_from_slice(rows);
                    answers.resize(count, TermId(0));
                    self.routes[index].bails = 0;
                }
                Err(bail) => {
                    self.cancel.check()?;
                    self.note_bail(index, bail);
                    self.ask_generally(relation, role, answers)?;
                }
            }
        }
        let size: u64 = answers.iter().map(|&answer| u64::from(self.machine.terms.size(answer))).sum();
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

    /// Counts a failed attempt of the machine.
    #[cold]
    fn note_bail(&mut self, index: usize, bail: GaveUp) {
        let route = &mut self.routes[index];
        route.bails += 1;
        // A spent budget cost seconds, so that attempt is not repeated soon.
        route.detours =
            1 << if bail == GaveUp::BudgetExceeded { MAX_BAILS } else { route.bails.min(MAX_BAILS) };
        if bail == GaveUp::BudgetExceeded {
            // The solver needs the memory that the machine's tables hold.
            let spent = std::mem::replace(&mut self.machine, Vm::new(self.program.clone(), &self.limits));
            let moves: Vec<TermId> = spent.moves().chunks_exact(2).map(|pair| pair[1]).collect();
            self.machine.set_fluents(spent.fluents());
            self.machine.set_moves(&moves);
            self.machine.terms = spent.terms;
            self.machine.set_budget(Budget::for_query(&self.limits, &self.cancel));
            for route in &mut self.routes {
                route.procedure = procedure(&mut self.machine, &self.program, route.relation);
            }
        }
    }

    #[cold]
    fn ask_generally(
        &mut self,
        relation: RelationId,
        role: Option<TermId>,
        answers: &mut Vec<TermId>,
    ) -> Result<()> {
        let solver = self
            .solver
            .get_or_insert_with(|| Box::new(EarleySolver::new(self.program.clone(), &self.limits)));
        let (fluents, moves) = (self.machine.fluents().to_vec(), self.machine.moves().to_vec());
        let terms = &mut self.machine.terms;
        solver.set_budget(Budget::for_query(&self.limits, &self.cancel));
        solver.set_inputs(terms, &fluents, &moves);
        let arguments = [role.as_slice(), &[terms.variable(Variable(0))]].concat();
        let Relation { name, arity, .. } = self.program.relations[relation];
        let goal = terms.apply(name, &arguments[..arity]);
        let atoms = solver.solve(terms, relation, goal, AnswerMode::AllGround)?;
        answers.extend(atoms.into_iter().map(|atom| terms.arguments(atom).last().copied().unwrap_or(atom)));
        Ok(())
    }
}

/// The procedure for one of the queried relations, which takes a role if it has two arguments.
fn procedure(machine: &mut Vm, program: &Program, relation: RelationId) -> ProcedureId {
    let takes_role = program.relations[relation].arity == 2;
    machine.procedure(relation, |position| takes_role && position == 0)
}
