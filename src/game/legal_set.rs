//! A role's legal moves, without the cost of listing them.

use crate::primitives::Move;
use crate::propnet::LegalBits;

/// The legal moves of one role in one state, from [`Reasoner::legal_set`](crate::Reasoner::legal_set). They can be
/// counted, tested and indexed without being listed, which saves most where there are many.
///
/// ```
/// let game = hornet::Game::bundled("breakthrough")?;
/// let mut reasoner = game.reasoner();
/// let legal = reasoner.legal_set(&game.initial_state(), game.roles()[0])?;
/// assert_eq!(legal.len(), 22);
/// let last = legal.get(21).unwrap();
/// assert!(legal.contains(last) && !legal.contains(game.parse_move("noop")?));
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct LegalSet<'a>(Moves<'a>);

#[derive(Clone, Copy, Debug)]
enum Moves<'a> {
    Listed(&'a [Move]),
    Bits(LegalBits<'a>),
}

impl<'a> LegalSet<'a> {
    pub(super) fn from_list(moves: &'a [Move]) -> Self {
        Self(Moves::Listed(moves))
    }

    pub(super) fn from_bits(bits: LegalBits<'a>) -> Self {
        Self(Moves::Bits(bits))
    }

    /// The number of moves.
    #[inline]
    pub fn len(&self) -> usize {
        match self.0 {
            Moves::Listed(moves) => moves.len(),
            Moves::Bits(bits) => bits.len(),
        }
    }

    /// Whether there is no move, as in a terminal state.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The move at this position in canonical order, as in [`Reasoner::legal_moves`](crate::Reasoner::legal_moves).
    #[inline]
    pub fn get(&self, index: usize) -> Option<Move> {
        match self.0 {
            Moves::Listed(moves) => moves.get(index).copied(),
            Moves::Bits(bits) => bits.get(index),
        }
    }

    /// Whether a move is legal. A move of another game is not.
    #[inline]
    pub fn contains(&self, mv: Move) -> bool {
        match self.0 {
            Moves::Listed(moves) => moves.contains(&mv),
            Moves::Bits(bits) => bits.contains(mv),
        }
    }
}
