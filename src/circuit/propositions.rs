//! The terms that a circuit's inputs and outputs stand for.

use std::ops::Range;
use std::sync::Arc;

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
    /// Empty if the circuit is right in every state. If it has only some of the integers that arithmetic could make,
    /// it is right in these states, which include all that a match can reach.
    pub(crate) exact_in: Vec<Cube>,
}

/// The values that something may have: in one case if `T` is `bool`, and in each of 64 if it is a word.
#[derive(Clone, Copy, Debug)]
pub(crate) struct May<T> {
    pub(crate) be_false: T,
    pub(crate) be_true: T,
}

/// A set of states.
#[derive(Clone, Debug)]
pub(crate) struct Cube {
    pub(crate) fluents: IdVec<FluentId, May<bool>>,
    /// Sets of fluents, of each of which at least one is true.
    pub(crate) clauses: Vec<Arc<[FluentId]>>,
}

impl Cube {
    /// The one state in which these of `count` fluents are true.
    pub(crate) fn of_state(count: usize, fluents: &[FluentId]) -> Self {
        let values = vec![May { be_false: true, be_true: false }; count];
        let mut cube = Self { fluents: values.into(), clauses: Vec::new() };
        for &fluent in fluents {
            cube.fluents[fluent] = May { be_false: false, be_true: true };
        }
        cube
    }

    /// Whether every state of the cube is known to have one of these fluents.
    pub(crate) fn implies(&self, clause: &Arc<[FluentId]>) -> bool {
        self.clauses.contains(clause) || clause.iter().any(|&fluent| !self.fluents[fluent].be_false)
    }

    pub(crate) fn contains(&self, other: &Self) -> bool {
        let mut pairs = self.fluents.iter().zip(other.fluents.iter());
        pairs.all(|(own, other)| own.be_false >= other.be_false && own.be_true >= other.be_true)
            && self.clauses.iter().all(|clause| other.implies(clause))
    }
}

/// One role's terms after another's.
#[derive(Clone, Debug)]
pub(crate) struct ByRole {
    pub(crate) terms: Vec<TermId>,
    pub(crate) roles: Vec<Range<usize>>,
}

impl Propositions {
    /// Whether the circuit is right in the state with these fluents, and in all that follow from it.
    pub(crate) fn covers(&self, fluents: &[FluentId]) -> bool {
        if self.exact_in.is_empty() {
            return true;
        }
        let state = Cube::of_state(self.fluents.len(), fluents);
        self.exact_in.iter().any(|cube| cube.contains(&state))
    }

    /// Leaves `goal` and `sees` to the prover, unless they have no atoms at all.
    pub(crate) fn omit_goals_and_percepts(&mut self) {
        self.omits_goals |= !self.goals.terms.is_empty();
        self.omits_percepts |= !self.percepts.terms.is_empty();
        self.goals = ByRole::empty(self.goals.roles.len());
        self.percepts = ByRole::empty(self.percepts.roles.len());
    }

    /// Copies the terms into another store. Both must have started as clones of the program's.
    pub(crate) fn move_terms(&mut self, program: &Program, old: &Terms, new: &mut Terms) {
        let codec = Codec::new(&program.terms);
        let lists =
            [&mut *self.fluents, &mut self.moves.terms, &mut self.goals.terms, &mut self.percepts.terms];
        for term in lists.into_iter().flatten() {
            *term = codec.transfer(old, *term, new);
        }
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
