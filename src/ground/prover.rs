//! The prover as the grounder calls it: ground answers only, with its work charged to the grounder's budget.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::base::budget::Budget;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::index::Id;
use crate::base::limits::Limits;
use crate::compile::{Program, RelationId};
use crate::prover::{AnswerMode, EarleySolver, GaveUp, Vm};
use crate::term::{BuiltIn, TermId, Terms};

/// The work of setting up a query and reading its result.
const QUERY_WORK: u64 = 24;

pub(super) struct GroundProver {
    program: Arc<Program>,
    limits: Limits,
    vm: Vm,
    solver: Option<EarleySolver>,
    /// The memory that the budget has been charged for.
    charged_memory: usize,
}

impl GroundProver {
    /// It starts in the empty state.
    pub(super) fn new(program: &Arc<Program>, limits: &Limits) -> Self {
        let limits = Limits { query_memory: limits.propnet_memory, ..limits.clone() };
        let vm = Vm::new(program.clone(), &limits);
        Self { program: program.clone(), limits, vm, solver: None, charged_memory: 0 }
    }

    #[inline]
    pub(super) fn terms(&self) -> &Terms {
        &self.vm.terms
    }

    #[inline]
    pub(super) fn terms_mut(&mut self) -> &mut Terms {
        &mut self.vm.terms
    }

    pub(super) fn set_state(&mut self, fluents: &[TermId]) {
        self.vm.set_fluents(fluents);
    }

    /// Charges for what the terms and the tables have grown by; twice, since their storage grows by doubling.
    #[inline]
    pub(super) fn charge_growth(&mut self, budget: &mut Budget) {
        let memory = 2 * (self.vm.memory() + self.solver.as_ref().map_or(0, EarleySolver::memory));
        budget.charge_memory(memory.saturating_sub(self.charged_memory));
        self.charged_memory = self.charged_memory.max(memory);
    }

    /// All atoms of a relation; `None` if they take more than `max_work` or general unification to find.
    pub(super) fn try_list(
        &mut self,
        relation: RelationId,
        max_work: u64,
        budget: &mut Budget,
    ) -> Result<Option<Vec<TermId>>> {
        let given = vec![None; self.program.relations[relation].arity];
        let atoms = self.on_vm(relation, &given, max_work, budget).ok();
        self.charge_growth(budget);
        budget.check().map(|()| atoms)
    }

    /// The atoms that have the given arguments.
    pub(super) fn answers(
        &mut self,
        relation: RelationId,
        given: &[Option<TermId>],
        budget: &mut Budget,
    ) -> Result<Vec<TermId>> {
        if let Some(built_in) = self.program.relations[relation].built_in {
            let inputs = given[..built_in.inputs(given.len())].iter().copied().collect::<Option<Vec<_>>>();
            let last = self.compute(built_in, &inputs.ok_or_else(|| self.cannot_list(relation))?)?;
            let last = last.filter(|&last| given[given.len() - 1].is_none_or(|wanted| wanted == last));
            budget.spend(QUERY_WORK as usize)?;
            return Ok(Vec::from_iter(last.map(|_| self.atom(relation, given, &mut |_, _| last))));
        }
        let answers = match self.on_vm(relation, given, self.limits.query_work, budget) {
            Err(GaveUp::Unsupported) => self.on_solver(relation, given, budget),
            answers => answers.ok(),
        };
        self.charge_growth(budget);
        if let Some(answers) = answers {
            return budget.spend(answers.len()).map(|()| answers);
        }
        budget.check()?;
        Err(self.cannot_list(relation))
    }

    fn cannot_list(&self, relation: RelationId) -> Error {
        let name = self.program.relation_name(relation);
        Error::new(ErrorKind::Unsupported, format!("the propnet cannot list the answers of `{name}`"))
    }

    /// A circuit cannot raise an arithmetic error, so one that play may reach leaves the game to the prover.
    pub(super) fn compute(&mut self, built_in: BuiltIn, inputs: &[TermId]) -> Result<Option<TermId>> {
        self.program.compute(&mut self.vm.terms, built_in, inputs).map_err(|error| {
            Error::new(ErrorKind::Unsupported, format!("the propnet cannot rule out a result that {error}"))
        })
    }

    /// What is left of the grounder's budget, with its clock and its token, as the budget of one query.
    fn query_budget(&self, max_work: u64, budget: &Budget) -> Budget {
        let memory = budget.memory_left().saturating_add(self.charged_memory as u64);
        budget.clone().with_work(max_work.min(budget.work_left())).with_memory(memory)
    }

    fn on_vm(
        &mut self,
        relation: RelationId,
        given: &[Option<TermId>],
        max_work: u64,
        budget: &mut Budget,
    ) -> Result<Vec<TermId>, GaveUp> {
        self.vm.set_budget(self.query_budget(max_work, budget));
        let procedure = self.vm.procedure(relation, |position| given[position].is_some());
        let inputs: SmallVec<[TermId; 8]> = given.iter().flatten().copied().collect();
        let answers = self.vm.answers(procedure, &inputs).map(|(count, outputs)| (count, outputs.to_vec()));
        budget.count(QUERY_WORK + self.vm.spent());
        let (count, outputs) = answers?;
        let mut outputs = outputs.into_iter();
        Ok((0..count).map(|_| self.atom(relation, given, &mut |_, _| outputs.next())).collect())
    }

    fn on_solver(
        &mut self,
        relation: RelationId,
        given: &[Option<TermId>],
        budget: &mut Budget,
    ) -> Option<Vec<TermId>> {
        let goal = self.atom(relation, given, &mut |terms, position| Some(terms.variable(Id::new(position))));
        let goal = self.vm.terms.canonical(goal);
        let (query_budget, fluents) =
            (self.query_budget(self.limits.query_work, budget), self.vm.fluents().to_vec());
        let solver = self.solver.get_or_insert_with(|| EarleySolver::new(self.program.clone(), &self.limits));
        solver.set_budget(query_budget);
        solver.set_inputs(&mut self.vm.terms, &fluents, &[]);
        let answers = solver.solve(&mut self.vm.terms, relation, goal, AnswerMode::AllGround);
        budget.count(QUERY_WORK + solver.spent());
        answers.ok()
    }

    /// The atom with the given arguments, and those from `fill` in the other positions.
    fn atom(
        &mut self,
        relation: RelationId,
        given: &[Option<TermId>],
        fill: &mut dyn FnMut(&mut Terms, usize) -> Option<TermId>,
    ) -> TermId {
        let terms = &mut self.vm.terms;
        let arguments =
            given.iter().enumerate().filter_map(|(position, given)| given.or_else(|| fill(terms, position)));
        let arguments: SmallVec<[TermId; 8]> = arguments.collect();
        terms.apply(self.program.relations[relation].name, &arguments)
    }
}
