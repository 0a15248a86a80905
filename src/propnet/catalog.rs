//! What a circuit's numbers are to the users of a game: its moves and scores, and the bits of its states.

use super::layout::Layout;
use crate::base::bits;
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec};
use crate::circuit::{FluentId, MoveId, Propositions};
use crate::compile::Program;
use crate::primitives::{GameId, Move};
use crate::term::{TermId, Terms};

const MAX_TABLE_ENTRIES: usize = 1 << 22;
const NO_MOVE: MoveId = MoveId(u32::MAX);

#[derive(Clone, Debug)]
pub(crate) struct Catalog {
    pub(crate) game: GameId,
    pub(crate) propositions: Propositions,
    pub(crate) moves: IdVec<MoveId, Move>,
    /// For each goal of the propositions, its value if that is an integer.
    pub(crate) scores: Vec<Option<i32>>,
    /// The id of each role's move with each term, or [`NO_MOVE`]: a row of `terms` for each role.
    move_ids: Vec<MoveId>,
    terms: usize,
    /// Takes the place of that table in a game of so many roles that it would be nearly empty.
    sparse_move_ids: IdMap<(usize, TermId), MoveId>,
    layout: Layout,
}

impl Catalog {
    /// The propositions are in the store `terms`.
    pub(super) fn new(game: GameId, propositions: Propositions, program: &Program, terms: &Terms) -> Self {
        let all = &propositions.moves;
        let width = all.terms.iter().map(|term| term.index() + 1).max().unwrap_or(0);
        let is_dense = width * all.roles.len() <= MAX_TABLE_ENTRIES;
        let width = if is_dense { width } else { 0 };
        let mut move_ids = vec![NO_MOVE; width * all.roles.len()];
        let mut sparse_move_ids = IdMap::default();
        for (role, own) in all.roles.iter().enumerate() {
            for mv in own.clone() {
                if is_dense {
                    move_ids[role * width + all.terms[mv].index()] = MoveId::new(mv);
                } else {
                    sparse_move_ids.insert((role, all.terms[mv]), MoveId::new(mv));
                }
            }
        }
        Self {
            game,
            move_ids,
            terms: width,
            sparse_move_ids,
            moves: all.terms.iter().map(|&term| Move { game, term }).collect(),
            scores: propositions.goals.terms.iter().map(|&goal| program.integer(terms, goal)).collect(),
            layout: Layout::dense(propositions.fluents.len()),
            propositions,
        }
    }

    pub(super) fn with_layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    pub(crate) fn roles(&self) -> usize {
        self.propositions.moves.roles.len()
    }

    /// The id of a role's move. It is that of no move if the role can never make it, or if it is another game's.
    #[inline(always)]
    pub(super) fn move_id(&self, role: usize, mv: Move) -> MoveId {
        let is_known = mv.game == self.game && mv.term.index() < self.terms;
        if is_known {
            self.move_ids[role * self.terms + mv.term.index()]
        } else {
            self.sparse_move_id(role, mv)
        }
    }

    #[cold]
    fn sparse_move_id(&self, role: usize, mv: Move) -> MoveId {
        *self.sparse_move_ids.get(&(role, mv.term)).filter(|_| mv.game == self.game).unwrap_or(&NO_MOVE)
    }

    #[inline]
    pub(crate) fn state_words(&self) -> usize {
        self.layout.words()
    }

    /// The words of the state in which just these fluents are true.
    pub(crate) fn state(&self, fluents: impl IntoIterator<Item = FluentId>) -> Vec<u64> {
        self.layout.state(fluents)
    }

    pub(crate) fn initial_state(&self) -> Vec<u64> {
        self.state(self.propositions.initial.iter().copied())
    }

    /// The fluents that are true in a state, in no set order.
    #[inline]
    pub(crate) fn fluents(&self, state: &[u64]) -> impl Iterator<Item = FluentId> {
        bits::ones(state).filter_map(|bit| self.layout.fluents()[bit])
    }
}
