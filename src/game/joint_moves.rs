//! The Cartesian product of the roles' legal moves, by number and in order.

use std::iter::FusedIterator;
use std::ops::Range;

use smallvec::SmallVec;

use crate::primitives::{Move, Role};

/// Each role's legal moves. It is made to be reloaded without allocating.
#[derive(Clone, Debug, Default)]
pub(crate) struct Choices {
    by_role: Vec<Vec<Move>>,
}

impl Choices {
    /// A list for each of so many roles, to be filled.
    #[inline]
    pub(super) fn lists(&mut self, roles: usize) -> &mut [Vec<Move>] {
        self.by_role.resize(roles, Vec::new());
        &mut self.by_role
    }

    pub(crate) fn by_role(&self) -> &[Vec<Move>] {
        &self.by_role
    }

    #[inline]
    pub(crate) fn of(&self, role: Role) -> &[Move] {
        &self.by_role[role.index()]
    }

    /// The number of joint moves; `None` if that is too many for 64 bits.
    pub(crate) fn total(&self) -> Option<u64> {
        let product =
            self.by_role.iter().fold(1_u128, |count, moves| count.saturating_mul(moves.len() as u128));
        product.try_into().ok()
    }

    /// The number of joint moves, or `usize::MAX` if there are more.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.by_role.iter().fold(1, |count, moves| count.saturating_mul(moves.len()))
    }

    /// A joint move's number has a digit for each role. `digits` lists the roles, from the least significant.
    #[inline]
    pub(crate) fn get(&self, mut number: u64, digits: &[Role], joint_move: &mut Vec<Move>) {
        joint_move.clear();
        joint_move.extend(self.by_role.iter().map(|moves| moves[0]));
        for &role in digits {
            let moves = self.of(role);
            let base = moves.len() as u64;
            // Division is slow, and where roles take turns none is needed.
            if number < base {
                joint_move[role.index()] = moves[number as usize];
                return;
            }
            if base > 1 {
                joint_move[role.index()] = moves[(number % base) as usize];
                number /= base;
            }
        }
    }

    pub(crate) fn memory(&self) -> usize {
        const ALLOCATION_BYTES: usize = 16;
        let moves: usize = self.by_role.iter().map(Vec::capacity).sum();
        moves * size_of::<Move>() + self.by_role.len() * (size_of::<Vec<Move>>() + ALLOCATION_BYTES)
    }
}

/// The joint moves of a state, from [`Reasoner::joint_moves`](crate::Reasoner::joint_moves). The last role's move
/// changes fastest. It does not borrow the reasoner.
#[derive(Clone, Debug)]
pub struct JointMoves {
    choices: Choices,
    /// The roles, from the last.
    digits: SmallVec<[Role; 4]>,
    /// Those of the joint moves that are still to come.
    numbers: Range<u64>,
}

impl JointMoves {
    pub(super) fn new(choices: Choices, roles: &[Role]) -> Self {
        let numbers = 0..choices.total().unwrap_or(u64::MAX);
        Self { choices, digits: roles.iter().rev().copied().collect(), numbers }
    }

    /// Gives back its memory.
    pub(super) fn into_choices(self) -> Choices {
        self.choices
    }

    /// How many the state has, whether or not they have been taken; `None` if that is too many for 64 bits.
    pub fn total(&self) -> Option<u64> {
        self.choices.total()
    }

    /// Like [`next`](Iterator::next), but into a vector that can be used again. Returns whether there was one.
    pub fn next_into(&mut self, joint_move: &mut Vec<Move>) -> bool {
        let Some(number) = self.numbers.next() else { return false };
        self.choices.get(number, &self.digits, joint_move);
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
