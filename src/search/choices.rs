//! The joint moves of a state, by number.

use crate::base::error::Result;
use crate::game::{Move, Reasoner, State};

/// Each role's legal moves. It is made to be reloaded without allocating.
#[derive(Clone, Debug, Default)]
pub(super) struct Choices(pub(super) Vec<Vec<Move>>);

impl Choices {
    #[inline]
    pub(super) fn load(&mut self, reasoner: &mut Reasoner, state: &State) -> Result<()> {
        self.0.resize(reasoner.game().roles().len(), Vec::new());
        for (role, moves) in self.0.iter_mut().enumerate() {
            reasoner.legal_moves(state, reasoner.game().roles()[role])?.clone_into(moves);
        }
        Ok(())
    }

    /// The number of joint moves, or `usize::MAX` if there are more.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.0.iter().fold(1, |count, moves| count.saturating_mul(moves.len()))
    }

    /// A joint move's number has a digit for each role. `digits` lists the roles, from the least significant.
    #[inline]
    pub(super) fn get(&self, mut number: usize, digits: &[usize], joint_move: &mut Vec<Move>) {
        joint_move.clear();
        joint_move.extend(self.0.iter().map(|moves| moves[0]));
        for &role in digits {
            match &self.0[role][..] {
                [_] => {}
                moves if number < moves.len() => return joint_move[role] = moves[number],
                moves => (joint_move[role], number) = (moves[number % moves.len()], number / moves.len()),
            }
        }
    }

    pub(super) fn memory(&self) -> usize {
        self.0.iter().map(|moves| size_of::<Vec<Move>>() + moves.capacity() * size_of::<Move>() + 16).sum()
    }
}
