//! The terms that a circuit's inputs and outputs stand for.

use std::ops::Range;

use super::aig::FluentId;
use crate::base::index::IdVec;
use crate::compile::Program;
use crate::term::{Codec, TermId, Terms};

/// Every list is in canonical order, and a term's position in it is its number in the circuit.
#[derive(Clone, Debug)]
pub(crate) struct Propositions {
    pub(crate) fluents: IdVec<FluentId, TermId>,
    /// The fluents that are true at the start.
    pub(crate) initial: Vec<FluentId>,
    pub(crate) moves: ByRole,
    pub(crate) goals: ByRole,
    pub(crate) percepts: ByRole,
    /// Whether `goal` or `sees` was too costly to ground. Its list is then empty, and the prover answers it.
    pub(crate) omits_goals: bool,
    pub(crate) omits_percepts: bool,
}

/// One role's terms after another's.
#[derive(Clone, Debug)]
pub(crate) struct ByRole {
    pub(crate) terms: Vec<TermId>,
    pub(crate) roles: Vec<Range<usize>>,
}

impl Propositions {
    /// Leaves `goal` and `sees` to the prover, unless they have no atoms at all.
    pub(crate) fn omit_goals_and_percepts(&mut self) {
        for (list, is_omitted) in
            [(&mut self.goals, &mut self.omits_goals), (&mut self.percepts, &mut self.omits_percepts)]
        {
            *is_omitted |= !list.terms.is_empty();
            *list = ByRole::empty(list.roles.len());
        }
    }

    /// Copies the terms into a clone of the program's store, which leaves the grounder's atoms behind.
    pub(crate) fn move_to_new_store(&mut self, program: &Program, old: &Terms) -> Terms {
        let (codec, mut new) = (Codec::new(&program.terms), program.terms.clone());
        let lists =
            [&mut *self.fluents, &mut self.moves.terms, &mut self.goals.terms, &mut self.percepts.terms];
        lists.into_iter().flatten().for_each(|term| *term = codec.transfer(old, *term, &mut new));
        new
    }
}

impl ByRole {
    pub(crate) fn empty(roles: usize) -> Self {
        Self { terms: Vec::new(), roles: vec![0..0; roles] }
    }

    pub(crate) fn of(&self, role: usize) -> &[TermId] {
        &self.terms[self.roles[role].clone()]
    }
}
