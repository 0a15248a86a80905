//! What a circuit's numbers are to the users of a game: its moves and scores, and the bits of its states.

use crate::base::bits;
use crate::base::index::{Id, IdVec};
use crate::circuit::{FluentId, MoveId, Propositions};
use crate::compile::Program;
use crate::primitives::{GameId, Move};
use crate::term::{TermId, Terms};

#[derive(Debug)]
pub(crate) struct Catalog {
    pub(crate) game: GameId,
    pub(crate) propositions: Propositions,
    pub(crate) moves: IdVec<MoveId, Move>,
    /// For each goal of the propositions, its value if that is an integer.
    pub(crate) scores: Vec<Option<i32>>,
    /// For each role, from a move's term to its id.
    move_ids: Vec<IdVec<TermId, Option<MoveId>>>,
}

impl Catalog {
    /// The propositions are in the store `terms`.
    pub(super) fn new(game: GameId, propositions: Propositions, program: &Program, terms: &Terms) -> Self {
        let all = &propositions.moves;
        let move_ids = all.roles.iter().map(|own| {
            let size = all.terms[own.clone()].iter().map(|term| term.index() + 1).max().unwrap_or(0);
            let mut ids: IdVec<TermId, _> = vec![None; size].into();
            own.clone().for_each(|mv| ids[all.terms[mv]] = Some(MoveId::new(mv)));
            ids
        });
        Self {
            game,
            move_ids: move_ids.collect(),
            moves: all.terms.iter().map(|&term| Move { game, term }).collect(),
            scores: propositions.goals.terms.iter().map(|&goal| program.integer(terms, goal)).collect(),
            propositions,
        }
    }

    pub(crate) fn roles(&self) -> usize {
        self.propositions.moves.roles.len()
    }

    /// `None` if the role can never make this move.
    #[inline]
    pub(crate) fn move_id(&self, role: usize, mv: Move) -> Option<MoveId> {
        *self.move_ids[role].get(mv.term.index())?
    }

    /// The words of the state in which just these fluents are true.
    pub(crate) fn state(&self, fluents: impl IntoIterator<Item = FluentId>) -> Vec<u64> {
        bits::collect(self.propositions.fluents.len(), fluents.into_iter().map(Id::index))
    }

    pub(crate) fn initial_state(&self) -> Vec<u64> {
        self.state(self.propositions.initial.iter().copied())
    }

    /// The fluents that are true in a state, in no set order.
    #[inline]
    pub(crate) fn fluents(&self, state: &[u64]) -> impl Iterator<Item = FluentId> {
        bits::ones(state).map(FluentId::new)
    }
}
