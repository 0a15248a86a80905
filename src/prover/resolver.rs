//! The one way to ask for ground answers: the VM first, and the Earley solver if that gives up.

use std::sync::Arc;

use super::earley::{AnswerMode, EarleySolver};
use super::explain::{Explainer, Obstacle};
use super::vm::{GaveUp, ProcedureId, Vm};
use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::index::{Id, IdVec};
use crate::base::limits::Limits;
use crate::compile::{Program, RelationId};
use crate::term::{TermId, Terms, matches};

/// Each failure of the VM in a row doubles the number of questions that skip it, this many times at most.
const MAX_BACKOFF: u32 = 12;

/// The work of setting up a question and reading its result.
pub(crate) const QUESTION_WORK: u64 = 24;

/// When the Earley solver takes over from the VM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fallback {
    Never,
    /// Not if the VM has spent the budget.
    IfUnsupported,
    /// With a budget of its own. A procedure on which the VM keeps failing then goes straight to it for a while.
    Always,
}

#[derive(Clone, Copy, Debug, Default)]
struct Backoff {
    /// How many of the VM's attempts in a row have failed.
    failures: u32,
    /// How many more questions go straight to the Earley solver.
    skip_vm_for: u32,
}

/// One thread's VM and Earley solver, which share a store of terms, a state and a joint move.
#[derive(Debug)]
pub(crate) struct Resolver {
    program: Arc<Program>,
    limits: Limits,
    budget: Budget,
    vm: Vm,
    /// Made when it is first needed, which in most games is never.
    earley: Option<Box<EarleySolver>>,
    backoffs: IdVec<ProcedureId, Backoff>,
    spent: u64,
}

impl Resolver {
    /// It starts in the empty state.
    pub(crate) fn new(program: Arc<Program>, limits: &Limits) -> Self {
        Self {
            vm: Vm::new(program.clone(), limits),
            program,
            limits: limits.clone(),
            budget: Budget::for_query(limits, &CancelToken::new()),
            earley: None,
            backoffs: IdVec::default(),
            spent: 0,
        }
    }

    /// Sets the budget of each later question. Its work counts from zero for each, and its clock runs on.
    pub(crate) fn set_budget(&mut self, budget: Budget) {
        self.vm.set_budget(budget.clone());
        if let Some(earley) = &mut self.earley {
            earley.set_budget(budget.clone());
        }
        self.budget = budget;
    }

    /// The work that the last question took.
    pub(crate) fn spent(&self) -> u64 {
        self.spent
    }

    /// About how many bytes the terms and the tables take.
    #[inline]
    pub(crate) fn memory(&self) -> usize {
        self.vm.memory() + self.earley.as_deref().map_or(0, EarleySolver::memory)
    }

    /// Whether so much has piled up that the owner should start a new one.
    pub(crate) fn needs_reset(&mut self) -> bool {
        self.vm.needs_reset()
    }

    /// The store that all its terms are in. It starts as a clone of the program's.
    #[inline]
    pub(crate) fn terms(&self) -> &Terms {
        &self.vm.terms
    }

    #[inline]
    pub(crate) fn terms_mut(&mut self) -> &mut Terms {
        &mut self.vm.terms
    }

    /// Sets the state, with no moves made. The fluents are distinct.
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

    /// The procedure that finds a relation's other arguments from those for which `is_input` holds.
    pub(crate) fn procedure(
        &mut self,
        relation: RelationId,
        is_input: impl Fn(usize) -> bool,
    ) -> ProcedureId {
        let procedure = self.vm.procedure(relation, is_input);
        while self.backoffs.len() <= procedure.index() {
            self.backoffs.push(Backoff::default());
        }
        procedure
    }

    /// Returns the number of distinct answers, and replaces `outputs` with their outputs, one after another.
    pub(crate) fn ask(
        &mut self,
        procedure: ProcedureId,
        inputs: &[TermId],
        fallback: Fallback,
        outputs: &mut Vec<TermId>,
    ) -> Result<usize> {
        outputs.clear();
        self.spent = 0;
        let backoff = &mut self.backoffs[procedure];
        if backoff.skip_vm_for > 0 {
            backoff.skip_vm_for -= 1;
            return self.ask_earley(procedure, inputs, outputs);
        }
        let result = self.vm.answers(procedure, inputs, outputs);
        self.spent = QUESTION_WORK + self.vm.spent();
        match (result, fallback) {
            (Ok(count), _) => {
                backoff.failures = 0;
                return Ok(count);
            }
            (Err(GaveUp::Unsupported), Fallback::IfUnsupported) => {}
            (Err(reason), Fallback::Always) => self.back_off(procedure, reason)?,
            (Err(_), _) => return Err(Error::new(ErrorKind::Unsupported, "the prover gave up")),
        }
        self.ask_earley(procedure, inputs, outputs)
    }

    /// Where each clause for a goal stops, if it does.
    pub(crate) fn obstacles(&mut self, relation: RelationId, goal: TermId) -> Result<Vec<Obstacle>> {
        let program = self.program.clone();
        let (earley, terms) = self.earley();
        Explainer::new(&program, terms, earley).obstacles(relation, goal)
    }

    /// Counts a failed attempt of the VM, unless that was cancelled.
    #[cold]
    fn back_off(&mut self, procedure: ProcedureId, reason: GaveUp) -> Result<()> {
        self.budget.check()?;
        let backoff = &mut self.backoffs[procedure];
        backoff.failures += 1;
        backoff.skip_vm_for = 1 << backoff.failures.min(MAX_BACKOFF);
        if reason == GaveUp::BudgetExceeded {
            // That attempt cost seconds, so it is not repeated soon. The Earley solver needs the memory that it took.
            backoff.skip_vm_for = 1 << MAX_BACKOFF;
            self.vm.drop_tables(&self.limits);
            self.vm.set_budget(self.budget.clone());
        }
        Ok(())
    }

    #[cold]
    fn ask_earley(
        &mut self,
        procedure: ProcedureId,
        inputs: &[TermId],
        outputs: &mut Vec<TermId>,
    ) -> Result<usize> {
        let (relation, goal) = self.vm.goal(procedure, inputs);
        let (earley, terms) = self.earley();
        let atoms = earley.solve(terms, relation, goal, AnswerMode::AllGround);
        self.spent += QUESTION_WORK + earley.spent();
        let atoms = atoms?;
        for &atom in &atoms {
            matches(self.terms(), goal, atom, &mut |_, output| {
                outputs.push(output);
                true
            });
        }
        Ok(atoms.len())
    }

    /// The Earley solver in the VM's state, and the store to call it with.
    fn earley(&mut self) -> (&mut EarleySolver, &mut Terms) {
        let earley = self.earley.get_or_insert_with(|| {
            let mut earley = EarleySolver::new(self.program.clone(), &self.limits);
            earley.set_budget(self.budget.clone());
            Box::new(earley)
        });
        let fluents = self.vm.fluents().to_vec();
        let moves = self.vm.moves();
        earley.set_inputs(&mut self.vm.terms, &fluents, &moves);
        (earley, &mut self.vm.terms)
    }

    #[cfg(test)]
    pub(super) fn has_used_earley(&self) -> bool {
        self.earley.is_some()
    }
}
