//! The Cartesian product of the roles' legal moves.

use std::iter::FusedIterator;

use crate::primitives::Move;

/// The joint moves of a state, from [`Reasoner::joint_moves`](crate::Reasoner::joint_moves). The last role's move
/// changes fastest. It does not borrow the reasoner.
#[derive(Clone, Debug)]
pub struct JointMoves {
    legal: Vec<Vec<Move>>,
    /// The position of each role's move in the next joint move; `None` after the last.
    digits: Option<Vec<usize>>,
}

impl JointMoves {
    pub(super) fn new(legal: Vec<Vec<Move>>) -> Self {
        let digits = legal.iter().all(|moves| !moves.is_empty()).then(|| vec![0; legal.len()]);
        Self { legal, digits }
    }

    /// How many the state has, whether or not they have been taken; `None` if that is too many for 64 bits.
    pub fn total(&self) -> Option<u64> {
        if self.legal.iter().any(Vec::is_empty) {
            return Some(0);
        }
        self.legal.iter().try_fold(1_u64, |count, moves| count.checked_mul(moves.len() as u64))
    }

    /// Like [`next`](Iterator::next), but into a vector that can be used again. Returns whether there was one.
    pub fn next_into(&mut self, joint_move: &mut Vec<Move>) -> bool {
        let Some(digits) = &mut self.digits else { return false };
        joint_move.clear();
        joint_move.extend(self.legal.iter().zip(&*digits).map(|(moves, &digit)| moves[digit]));
        match (0..digits.len()).rfind(|&role| digits[role] + 1 < self.legal[role].len()) {
            Some(role) => {
                digits[role] += 1;
                digits[role + 1..].fill(0);
            }
            None => self.digits = None,
        }
        true
    }
}

impl Iterator for JointMoves {
    type Item = Vec<Move>;

    fn next(&mut self) -> Option<Vec<Move>> {
        let mut joint_move = Vec::new();
        self.next_into(&mut joint_move).then_some(joint_move)
    }
}

impl FusedIterator for JointMoves {}
