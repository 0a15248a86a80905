//! Evaluates static relations, whose atoms are the same in every state, on the prover.

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::base::budget::Budget;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::hash::IdMap;
use crate::base::index::Id;
use crate::base::limits::Limits;
use crate::compile::{Program, RelationId};
use crate::prover::{AnswerMode, EarleySolver, GaveUp, Vm};
use crate::term::{TermId, Terms};

/// The inference steps that listing a whole relation may take before it is left to be asked bit by bit.
const LISTING_WORK: u64 = 2_000_000;
const FIRST_RETRY: Duration = Duration::from_millis(100);

pub(super) struct StaticRelations {
    program: Arc<Program>,
    limits: Limits,
    machine: Vm,
    solver: Option<EarleySolver>,
    costs: IdMap<RelationId, Cost>,
}

struct Cost {
    of_asking: Duration,
    at_last_listing: Duration,
}

impl StaticRelations {
    pub(super) fn new(program: &Arc<Program>, limits: &Limits) -> Self {
        let limits = Limits { query_memory: limits.propnet_memory, ..limits.clone() };
        Self {
            machine: Vm::new(program.clone(), &limits),
            program: program.clone(),
            limits,
            solver: None,
            costs: IdMap::default(),
        }
    }

    pub(super) fn terms(&self) -> &Terms {
        &self.machine.terms
    }

    pub(super) fn terms_mut(&mut self) -> &mut Terms {
        &mut self.machine.terms
    }

    /// About how many bytes the terms and the tables take.
    pub(super) fn memory(&self) -> usize {
        self.machine.memory() + self.solver.as_ref().map_or(0, EarleySolver::memory)
    }

    /// All atoms of a relation, unless they are many or hard to find. Once asking about the relation has taken
    /// much time, it is tried again for as long, and so on with the time doubled.
    pub(super) fn list(&mut self, relation: RelationId, budget: &Budget) -> Option<Vec<TermId>> {
        match self.costs.entry(relation) {
            Entry::Vacant(first) => {
                first.insert(Cost { of_asking: Duration::ZERO, at_last_listing: FIRST_RETRY / 2 });
                self.machine.set_budget(budget.clone().with_work(LISTING_WORK));
            }
            Entry::Occupied(cost) if cost.get().of_asking > 2 * cost.get().at_last_listing => {
                let cost = cost.into_mut();
                cost.at_last_listing = cost.of_asking;
                let time = cost.of_asking.min(budget.time_left());
                self.machine.set_budget(budget.clone().with_work(self.limits.query_work).with_time(time));
            }
            Entry::Occupied(_) => return None,
        }
        self.on_machine(relation, &vec![None; self.program.relations[relation].arity]).ok()
    }

    /// The atoms that have the given arguments, in the empty state.
    pub(super) fn answers(
        &mut self,
        relation: RelationId,
        given: &[Option<TermId>],
        budget: &mut Budget,
    ) -> Result<Vec<TermId>> {
        let start = Instant::now();
        self.machine.set_budget(budget.clone().with_work(self.limits.query_work));
        let answers = match self.on_machine(relation, given) {
            Err(GaveUp::Unsupported) => self.on_solver(relation, given, budget),
            answers => answers.ok(),
        };
        self.costs.entry(relation).and_modify(|cost| cost.of_asking += start.elapsed());
        budget.check()?;
        answers.ok_or_else(|| {
            let name = self.program.relation_name(relation);
            Error::new(ErrorKind::Unsupported, format!("the propnet cannot list the answers of `{name}`"))
        })
    }

    fn on_machine(&mut self, relation: RelationId, given: &[Option<TermId>]) -> Result<Vec<TermId>, GaveUp> {
        let procedure = self.machine.procedure(relation, |position| given[position].is_some());
        let inputs: Vec<TermId> = given.iter().flatten().copied().collect();
        let (count, outputs) = self.machine.answers(procedure, &inputs)?;
        let mut outputs = Vec::from(outputs).into_iter();
        Ok((0..count).map(|_| self.atom(relation, given, |_, _| outputs.next())).collect())
    }

    fn on_solver(
        &mut self,
        relation: RelationId,
        given: &[Option<TermId>],
        budget: &Budget,
    ) -> Option<Vec<TermId>> {
        let goal = self.atom(relation, given, |terms, position| Some(terms.variable(Id::new(position))));
        let goal = self.machine.terms.canonical(goal);
        let solver = self.solver.get_or_insert_with(|| EarleySolver::new(self.program.clone(), &self.limits));
        solver.set_budget(budget.clone().with_work(self.limits.query_work));
        solver.solve(&mut self.machine.terms, relation, goal, AnswerMode::AllGround).ok()
    }

    /// The atom with the given arguments, and those from `fill` in the other positions.
    fn atom(
        &mut self,
        relation: RelationId,
        given: &[Option<TermId>],
        mut fill: impl FnMut(&mut Terms, usize) -> Option<TermId>,
    ) -> TermId {
        let terms = &mut self.machine.terms;
        let arguments =
            given.iter().enumerate().filter_map(|(position, given)| given.or_else(|| fill(terms, position)));
        let arguments: smallvec::SmallVec<[TermId; 8]> = arguments.collect();
        terms.apply(self.program.relations[relation].name, &arguments)
    }
}
