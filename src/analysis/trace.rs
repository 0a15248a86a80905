//! Plays one match a state at a time, and judges how it ends.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::game::{Choices, Move, Reasoner, Role, State};
use crate::search::Fingerprint;

/// The class of a [`Fault`](super::Fault). It displays and serialises as a stable name, such as `no-legal-move`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FaultKind {
    /// A role has no legal move, though the game is not over.
    NoLegalMove,
    /// A role other than chance has no goal in a terminal state.
    NoGoal,
    /// A role has several goals in a terminal state.
    ManyGoals,
    /// A role's goal is not an integer from 0 to 100.
    BadGoal,
    /// A state comes round again, or the match passes the limit on steps.
    Endless,
}

impl FaultKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::NoLegalMove => "no-legal-move",
            Self::NoGoal => "no-goal",
            Self::ManyGoals => "many-goals",
            Self::BadGoal => "bad-goal",
            Self::Endless => "endless",
        }
    }
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Serialize for FaultKind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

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
        let mut choices = Choices::default();
        while !reasoner.is_terminal(&trace.last)? {
            let step = trace.moves.len();
            reasoner.load_choices(&trace.last, &mut choices)?;
            trace.repeats = visited.insert(Fingerprint::of(&trace.last), step);
            if let Some(&stuck) = game.roles().iter().find(|&&role| choices.of(role).is_empty()) {
                trace.faults.push((FaultKind::NoLegalMove, Some(stuck)));
                return Ok(trace);
            }
            if trace.repeats.is_some() || step >= game.limits().match_steps as usize {
                trace.faults.push((FaultKind::Endless, None));
                return Ok(trace);
            }
            let turn = JointTurn { step, state: &trace.last, legal: choices.by_role() };
            let Some(joint_move) = choose(reasoner, turn)? else { return Ok(trace) };
            reasoner.advance(&mut trace.last, &joint_move)?;
            trace.moves.push(joint_move);
        }
        trace.judge_goals(reasoner)?;
        Ok(trace)
    }

    pub(super) fn has(&self, kind: FaultKind) -> bool {
        self.faults.iter().any(|&(shown, _)| shown == kind)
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
pub(super) fn is_valid_goal(goal: Option<i32>) -> bool {
    matches!(goal, Some(0..=100))
}
