//! A few random matches, from which to judge how a game behaves. They affect speed only.

use std::ops::ControlFlow;

use super::evaluator::Evaluator;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::primitives::{Ending, Move, Rollout, play_out};

const MAX_STEPS: usize = 600;
/// A costly circuit gets fewer steps: they end once this many counts have been adjusted.
const MAX_WORK: usize = 20_000_000;

struct SampleStep {
    state: Vec<u64>,
    /// Empty at the end of a match.
    joint_move: Vec<Move>,
}

pub(super) struct Sample {
    steps: Vec<SampleStep>,
    /// The legal moves of all roles, over all the steps.
    legal_moves: usize,
    matches: usize,
}

impl Sample {
    pub(super) fn play(mut evaluator: Evaluator, budget: &mut Budget) -> Result<Self> {
        let initial = evaluator.state().to_vec();
        let mut sample = Self { steps: Vec::new(), legal_moves: 0, matches: 0 };
        while sample.steps.len() < MAX_STEPS {
            evaluator.set_state(&initial);
            let random = Random::for_match(0, sample.matches as u64);
            let (_, ending) = play_out(&mut evaluator, random, u32::MAX, |evaluator| {
                budget.check()?;
                if sample.steps.len() >= MAX_STEPS || evaluator.work() > MAX_WORK {
                    return Ok(ControlFlow::Break(()));
                }
                let joint_move: Vec<Move> = evaluator.joint_move().collect();
                sample.legal_moves +=
                    (0..joint_move.len()).map(|role| evaluator.legal_bits(role).len()).sum::<usize>();
                sample.steps.push(SampleStep { state: evaluator.state().to_vec(), joint_move });
                Ok(ControlFlow::Continue(()))
            })?;
            sample.steps.push(SampleStep { state: evaluator.state().to_vec(), joint_move: Vec::new() });
            sample.matches += 1;
            if ending == Ending::TooLong {
                break;
            }
        }
        Ok(sample)
    }

    /// The states before and after each step.
    pub(super) fn transitions(&self) -> Vec<(&[u64], &[u64])> {
        let moved = self.steps.windows(2).filter(|pair| !pair[0].joint_move.is_empty());
        moved.map(|pair| (&pair[0].state[..], &pair[1].state[..])).collect()
    }

    /// The legal moves of all roles in the average state.
    pub(super) fn typical_moves(&self) -> f64 {
        self.legal_moves as f64 / (self.steps.len() - self.matches).max(1) as f64
    }

    pub(super) fn typical_length(&self) -> f64 {
        self.steps.len() as f64 / self.matches as f64
    }

    /// The number of counts that an incremental evaluator adjusts in the average step.
    pub(super) fn work(&self, mut evaluator: Evaluator) -> Result<usize> {
        for SampleStep { state, joint_move } in &self.steps {
            evaluator.set_state(state);
            if evaluator.set_joint_move(joint_move).is_none() && !joint_move.is_empty() {
                evaluator.advance()?;
            }
        }
        Ok(evaluator.work() / self.steps.len())
    }
}
