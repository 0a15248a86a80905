//! The prover as the grounder calls it: ground answers only, with its work charged to the grounder's budget.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::base::budget::Budget;
use crate::base::error::{Error, ErrorKind, Result};

use crate::base::limits::Limits;
use crate::compile::{Program, RelationId};
use crate::prover::{Fallback, QUESTION_WORK, Resolver};
use crate::term::{BuiltIn, TermId, Terms};

pub(super) struct GroundProver {
    program: Arc<Program>,
    query_work: u64,
    resolver: Resolver,
    /// The memory that the budget has been charged for.
    charged_memory: usize,
}

impl GroundProver {
    /// It starts in the empty state.
    pub(super) fn new(program: &Arc<Program>, limits: &Limits) -> Self {
        let limits = Limits { query_memory: limits.propnet_memory, ..limits.clone() };
        let resolver = Resolver::new(program.clone(), &limits);
        Self { program: program.clone(), query_work: limits.query_work, resolver, charged_memory: 0 }
    }

    #[inline]
    pub(super) fn terms(&self) -> &Terms {
        self.resolver.terms()
    }

    #[inline]
    pub(super) fn terms_mut(&mut self) -> &mut Terms {
        self.resolver.terms_mut()
    }

    pub(super) fn set_state(&mut self, fluents: &[TermId]) {
        self.resolver.set_fluents(fluents);
    }

    /// Charges for what the terms and the tables have grown by; twice, since their storage grows by doubling.
    #[inline]
    pub(super) fn charge_growth(&mut self, budget: &mut Budget) {
        let memory = 2 * self.resolver.memory();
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
        let atoms = self.ask(relation, &given, max_work, Fallback::Never, budget);
        budget.check()?;
        Ok(atoms)
    }

    /// The atoms that have the given arguments.
    pub(super) fn answers(
        &mut self,
        relation: RelationId,
        given: &[Option<TermId>],
        budget: &mut Budget,
    ) -> Result<Vec<TermId>> {
        if let Some(built_in) = self.program.relations[relation].built_in {
            let wanted = given[given.len() - 1];
            let inputs: Option<Vec<_>> = given[..built_in.inputs(given.len())].iter().copied().collect();
            let inputs = inputs.ok_or_else(|| self.cannot_list(relation))?;
            let last = self.compute(built_in, &inputs)?.filter(|&last| wanted.is_none_or(|it| it == last));
            budget.spend(QUESTION_WORK as usize)?;
            return Ok(Vec::from_iter(
                last.map(|last| self.atom(relation, given, &mut std::iter::once(last))),
            ));
        }
        let Some(atoms) = self.ask(relation, given, self.query_work, Fallback::IfUnsupported, budget) else {
            budget.check()?;
            return Err(self.cannot_list(relation));
        };
        budget.spend(atoms.len())?;
        Ok(atoms)
    }

    fn cannot_list(&self, relation: RelationId) -> Error {
        let name = self.program.relation_name(relation);
        Error::new(ErrorKind::Unsupported, format!("the propnet cannot list the answers of `{name}`"))
    }

    /// A circuit cannot raise an arithmetic error, so one that play may reach leaves the game to the prover.
    pub(super) fn compute(&mut self, built_in: BuiltIn, inputs: &[TermId]) -> Result<Option<TermId>> {
        self.program.compute(self.resolver.terms_mut(), built_in, inputs).map_err(|error| {
            Error::new(ErrorKind::Unsupported, format!("the propnet cannot rule out a result that {error}"))
        })
    }

    /// One question, within what is left of the grounder's budget. `None` if it cannot be answered.
    fn ask(
        &mut self,
        relation: RelationId,
        given: &[Option<TermId>],
        max_work: u64,
        fallback: Fallback,
        budget: &mut Budget,
    ) -> Option<Vec<TermId>> {
        let work = max_work.min(budget.work_left());
        let memory = budget.memory_left().saturating_add(self.charged_memory as u64);
        self.resolver.set_budget(budget.clone().with_work(work).with_memory(memory));
        let procedure = self.resolver.procedure(relation, |position| given[position].is_some());
        let inputs: SmallVec<[TermId; 8]> = given.iter().flatten().copied().collect();
        let mut outputs = Vec::new();
        let count = self.resolver.ask(procedure, &inputs, fallback, &mut outputs).ok();
        let mut outputs = outputs.into_iter();
        let atoms = count.map(|count| (0..count).map(|_| self.atom(relation, given, &mut outputs)).collect());
        budget.count(self.resolver.spent());
        self.charge_growth(budget);
        atoms
    }

    /// The atom with the given arguments, and the next of `outputs` in each other position.
    fn atom(
        &mut self,
        relation: RelationId,
        given: &[Option<TermId>],
        outputs: &mut impl Iterator<Item = TermId>,
    ) -> TermId {
        let arguments = given.iter().filter_map(|given| given.or_else(|| outputs.next()));
        let arguments: SmallVec<[TermId; 8]> = arguments.collect();
        self.resolver.terms_mut().apply(self.program.relations[relation].name, &arguments)
    }
}
