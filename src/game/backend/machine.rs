//! What a [`Reasoner`](crate::Reasoner) needs of an engine.

use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::game::legal_set::LegalSet;
use crate::primitives::{Move, Rollout};
use crate::term::Term;

/// An engine that stands in one state at a time. Roles are given by index.
pub(in crate::game) trait StateMachine: Rollout {
    /// Goes to a state; free if it is there already.
    fn set_state(&mut self, words: &[u64]);
    fn encoded_state(&self) -> &[u64];
    /// In canonical order.
    fn legal_moves(&mut self, role: usize) -> Result<&[Move]>;
    fn legal_set(&mut self, role: usize) -> Result<LegalSet<'_>> {
        self.legal_moves(role).map(LegalSet::from_list)
    }
    /// Sets the joint move, or returns the first role whose move is illegal.
    fn set_joint_move(&mut self, moves: &[Move]) -> Result<Option<usize>>;
    /// Appends the joint move that is set.
    fn append_joint_move(&mut self, moves: &mut Vec<Move>);
    /// The role's goal, if it has exactly one and that is an integer.
    fn goal(&mut self, role: usize) -> Result<Option<i32>>;
    fn goal_values(&mut self, role: usize) -> Result<Vec<Term>>;
    /// For the joint move that is set.
    fn percepts(&mut self, role: usize) -> Result<Vec<Term>>;
    /// Lets a token stop the questions that can take long.
    fn set_cancel_token(&mut self, token: &CancelToken);
}
