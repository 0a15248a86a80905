//! The loop that plays one random match, a state at a time. The lanes play the same matches many at once.

use std::ops::ControlFlow;

use super::handles::Role;
use super::playout::Ending;
use crate::base::error::Result;
use crate::base::random::Random;

/// The part of a state machine that a random match needs.
pub(crate) trait Rollout {
    fn is_terminal(&mut self) -> Result<bool>;

    /// Takes one number for each role and sets the joint move by them, or returns the first role that has no move.
    fn set_random_joint_move(&mut self, random: &mut Random) -> Result<Option<Role>>;

    /// Plays the joint move that was set.
    fn advance(&mut self) -> Result<()>;
}

/// Plays from the machine's state, and returns the number of steps and why they ended.
///
/// `on_move` sees the machine with each joint move set but not yet played. If it breaks, the match counts as too long.
#[inline]
pub(crate) fn play_out<M: Rollout>(
    machine: &mut M,
    mut random: Random,
    max_steps: u32,
    mut on_move: impl FnMut(&mut M) -> Result<ControlFlow<()>>,
) -> Result<(u32, Ending)> {
    let mut steps = 0;
    loop {
        if machine.is_terminal()? {
            return Ok((steps, Ending::Terminal));
        } else if steps >= max_steps {
            return Ok((steps, Ending::TooLong));
        } else if let Some(role) = machine.set_random_joint_move(&mut random)? {
            return Ok((steps, Ending::NoLegalMove(role)));
        } else if on_move(machine)?.is_break() {
            return Ok((steps, Ending::TooLong));
        }
        machine.advance()?;
        steps += 1;
    }
}
