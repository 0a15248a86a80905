//! Plays one match a state at a time, and judges how it ends.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::Kind;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::game::{Move, Reasoner, Role, State};

/// A match, played until it ends, shows a fault or is given up.
#[derive(Clone, Debug)]
pub(super) struct Trial {
    pub(super) moves: Vec<Vec<Move>>,
    pub(super) last: State,
    /// Each with the role that it befalls, if it befalls one.
    pub(super) faults: Vec<(Kind, Option<Role>)>,
    /// The earlier step at which the state was the same as the last.
    pub(super) repeats: Option<usize>,
}

/// A state that is not terminal, in which every role has a move.
pub(super) struct JointTurn<'a> {
    pub(super) step: usize,
    pub(super) state: &'a State,
    pub(super) legal: &'a [Vec<Move>],
}

impl Trial {
    /// `choose` gives each joint move, or `None` to give up.
    pub(super) fn play(
        reasoner: &mut Reasoner,
        mut choose: impl FnMut(&mut Reasoner, JointTurn) -> Result<Option<Vec<Move>>>,
    ) -> Result<Self> {
        let game = reasoner.game().clone();
        let mut trial =
            Self { moves: Vec::new(), last: game.initial_state(), faults: Vec::new(), repeats: None };
        // States may be huge, so they are remembered by a strong 64-bit hash.
        let (hasher, mut visited) = (BuildHasherDefault::<DefaultHasher>::default(), IdMap::default());
        let mut legal = vec![Vec::new(); game.roles().len()];
        while !reasoner.is_terminal(&trial.last)? {
            let step = trial.moves.len();
            for &role in game.roles() {
                reasoner.legal_moves(&trial.last, role)?.clone_into(&mut legal[role.index()]);
            }
            trial.repeats = visited.insert(hasher.hash_one(&trial.last), step);
            if let Some(stuck) = legal.iter().position(Vec::is_empty) {
                trial.faults.push((Kind::NoLegalMove, Some(game.roles()[stuck])));
            } else if trial.repeats.is_some() || step >= game.limits().match_steps as usize {
                trial.faults.push((Kind::Endless, None));
            } else if let Some(joint_move) =
                choose(reasoner, JointTurn { step, state: &trial.last, legal: &legal })?
            {
                reasoner.advance(&mut trial.last, &joint_move)?;
                trial.moves.push(joint_move);
                continue;
            }
            return Ok(trial);
        }
        trial.judge_goals(reasoner)?;
        Ok(trial)
    }

    pub(super) fn has(&self, kind: Kind) -> bool {
        self.faults.iter().any(|fault| fault.0 == kind)
    }

    fn judge_goals(&mut self, reasoner: &mut Reasoner) -> Result<()> {
        let game = reasoner.game().clone();
        for (&role, goal) in game.roles().iter().zip(reasoner.goals(&self.last)?.to_vec()) {
            if is_sound(goal) {
                continue;
            }
            match reasoner.goal_values(&self.last, role)?.len() {
                // Chance has no interest in the outcome.
                0 if Some(role) == game.random_role() => {}
                0 => self.faults.push((Kind::NoGoal, Some(role))),
                1 => self.faults.push((Kind::BadGoal, Some(role))),
                _ => self.faults.push((Kind::ManyGoals, Some(role))),
            }
        }
        Ok(())
    }
}

#[inline]
pub(super) fn is_sound(goal: Option<i32>) -> bool {
    matches!(goal, Some(0..=100))
}
