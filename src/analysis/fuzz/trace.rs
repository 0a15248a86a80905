//! Plays one match a state at a time, and judges how it ends.

use super::report::FaultKind;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::game::{Move, Reasoner, Role, State};
use crate::search::Fingerprint;

/// A match, played until it ends, shows a fault or is given up.
#[derive(Clone, Debug)]
pub(crate) struct MatchTrace {
    pub(crate) moves: Vec<Vec<Move>>,
    pub(crate) last: State,
    /// Each with the affected role, if any.
    pub(crate) faults: Vec<(FaultKind, Option<Role>)>,
    /// The earlier step at which the state was the same as the last.
    pub(crate) repeats: Option<usize>,
}

/// A state that is not terminal, in which every role has a move.
pub(crate) struct JointTurn<'a> {
    pub(crate) step: usize,
    pub(crate) state: &'a State,
    pub(crate) legal: &'a [Vec<Move>],
}

/// Gives a joint move, or `None` to give the match up.
type Chooser<'a> = dyn FnMut(&mut Reasoner, JointTurn) -> Result<Option<Vec<Move>>> + 'a;

impl MatchTrace {
    pub(crate) fn play(reasoner: &mut Reasoner, choose: &mut Chooser) -> Result<Self> {
        let game = reasoner.game().clone();
        let mut trace =
            Self { moves: Vec::new(), last: game.initial_state(), faults: Vec::new(), repeats: None };
        let mut visited = IdMap::default();
        let mut legal = vec![Vec::new(); game.roles().len()];
        while !reasoner.is_terminal(&trace.last)? {
            let step = trace.moves.len();
            for &role in game.roles() {
                reasoner.legal_moves(&trace.last, role)?.clone_into(&mut legal[role.index()]);
            }
            trace.repeats = visited.insert(Fingerprint::of(&trace.last), step);
            if let Some(stuck) = legal.iter().position(Vec::is_empty) {
                trace.faults.push((FaultKind::NoLegalMove, Some(game.roles()[stuck])));
            } else if trace.repeats.is_some() || step >= game.limits().match_steps as usize {
                trace.faults.push((FaultKind::Endless, None));
            } else if let Some(joint_move) =
                choose(reasoner, JointTurn { step, state: &trace.last, legal: &legal })?
            {
                reasoner.advance(&mut trace.last, &joint_move)?;
                trace.moves.push(joint_move);
                continue;
            }
            return Ok(trace);
        }
        trace.judge_goals(reasoner)?;
        Ok(trace)
    }

    pub(super) fn has(&self, kind: FaultKind) -> bool {
        self.faults.iter().any(|fault| fault.0 == kind)
    }

    fn judge_goals(&mut self, reasoner: &mut Reasoner) -> Result<()> {
        let game = reasoner.game().clone();
        for (&role, goal) in game.roles().iter().zip(reasoner.goals(&self.last)?.to_vec()) {
            if is_valid_goal(goal) {
                continue;
            }
            match reasoner.goal_values(&self.last, role)?.len() {
                // Chance has no interest in the outcome.
                0 if Some(role) == game.random_role() => {}
                0 => self.faults.push((FaultKind::NoGoal, Some(role))),
                1 => self.faults.push((FaultKind::BadGoal, Some(role))),
                _ => self.faults.push((FaultKind::ManyGoals, Some(role))),
            }
        }
        Ok(())
    }
}

#[inline]
pub(crate) fn is_valid_goal(goal: Option<i32>) -> bool {
    matches!(goal, Some(0..=100))
}
