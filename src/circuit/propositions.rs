//! The terms that a circuit's inputs and outputs stand for.

use std::ops::Range;

use crate::base::bits;
use crate::compile::Program;
use crate::term::{Codec, TermId, Terms};

/// Every list is in canonical order, and a term's position in it is its number in the circuit.
#[derive(Debug)]
pub(crate) struct Propositions {
    pub(crate) fluents: Vec<TermId>,
    /// The numbers of the fluents that are true at the start.
    pub(crate) initial: Vec<usize>,
    pub(crate) moves: ByRole,
    pub(crate) goals: ByRole,
    pub(crate) percepts: ByRole,
}

/// One role's terms after another's.
#[derive(Debug, Default)]
pub(crate) struct ByRole {
    pub(crate) terms: Vec<TermId>,
    pub(crate) roles: Vec<Range<usize>>,
}

impl Propositions {
    /// As a set of fluents.
    pub(crate) fn initial_state(&self) -> Vec<u64> {
        bits::collect(self.fluents.len(), self.initial.iter().copied())
    }

    /// Copies the terms into a clone of the program's store, which leaves the grounder's atoms behind.
    pub(crate) fn move_to_new_store(&mut self, program: &Program, old: &Terms) -> Terms {
        let (codec, mut new) = (Codec::new(&program.terms), program.terms.clone());
        let lists =
            [&mut self.fluents, &mut self.moves.terms, &mut self.goals.terms, &mut self.percepts.terms];
        lists.into_iter().flatten().for_each(|term| *term = codec.transfer(old, *term, &mut new));
        new
    }
}
