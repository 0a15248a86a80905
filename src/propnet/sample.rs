//! A few random matches, from which to judge how a game behaves. They affect speed only.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::catalog::Catalog;
use super::incremental::{TransitionNet, TransitionState};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::circuit::MoveId;
use crate::primitives::{Role, Rollout, play_out};

const MAX_STEPS: usize = 600;

struct SampleStep {
    before: Vec<u64>,
    after: Vec<u64>,
    moves: Vec<MoveId>,
}

pub(super) struct Sample {
    steps: Vec<SampleStep>,
}

/// Plays on the general net, and keeps every step.
struct Recorder<'a> {
    catalog: &'a Catalog,
    net: TransitionState,
    state: Vec<u64>,
    moves: Vec<MoveId>,
    steps: Vec<SampleStep>,
}

impl Rollout for Recorder<'_> {
    fn is_terminal(&mut self) -> Result<bool> {
        self.net.enter(&self.state, 0);
        Ok(self.net.is_terminal())
    }

    fn set_random_joint_move(&mut self, random: &mut Random) -> Result<Option<Role>> {
        Ok(self.net.choose_randomly(random, &mut self.moves).map(|role| self.catalog.game.role(role)))
    }

    fn advance(&mut self) -> Result<()> {
        let before = self.state.clone();
        self.net.play(&self.moves, &mut self.state);
        self.steps.push(SampleStep { before, after: self.state.clone(), moves: self.moves.clone() });
        Ok(())
    }
}

impl Sample {
    pub(super) fn play(general: &TransitionNet, catalog: &Catalog, time: Duration) -> Result<Self> {
        let (net, moves) = (TransitionState::new(general), vec![MoveId(0); catalog.roles()]);
        let mut recorder = Recorder { catalog, net, state: Vec::new(), moves, steps: Vec::new() };
        let start = Instant::now();
        let is_enough = |recorder: &Recorder| recorder.steps.len() >= MAX_STEPS || start.elapsed() >= time;
        for number in 0..MAX_STEPS as u64 {
            recorder.state = catalog.initial_state();
            play_out(&mut recorder, Random::for_match(0, number), u32::MAX, |recorder| {
                Ok(if is_enough(recorder) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            })?;
            if is_enough(&recorder) {
                break;
            }
        }
        Ok(Self { steps: recorder.steps })
    }

    /// The states before and after each step.
    pub(super) fn transitions(&self) -> Vec<(&[u64], &[u64])> {
        self.steps.iter().map(|step| (&step.before[..], &step.after[..])).collect()
    }

    /// The number of counts that a net adjusts in the average step.
    pub(super) fn work(&self, net: &TransitionNet, phase_of: impl Fn(&[u64]) -> usize) -> usize {
        let mut net = TransitionState::new(net);
        for step in &self.steps {
            net.enter(&step.before, phase_of(&step.before));
            net.play(&step.moves, &mut []);
        }
        net.work() / self.steps.len().max(1)
    }
}
