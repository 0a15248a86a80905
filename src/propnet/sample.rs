//! A few random matches, from which to judge how a game behaves. They affect speed only.

use std::time::{Duration, Instant};

use crate::base::random::Random;
use crate::propnet::stepwise::{Playing, PlayingNet};

const MAX_STEPS: usize = 600;

pub(super) struct Step {
    pub(super) before: Vec<u64>,
    pub(super) after: Vec<u64>,
    moves: Vec<u32>,
}

pub(super) struct Sample {
    pub(super) steps: Vec<Step>,
}

impl Sample {
    pub(super) fn play(general: &PlayingNet, initial: &[u64], roles: usize, time: Duration) -> Self {
        let (start, mut random) = (Instant::now(), Random::for_match(0, 0));
        let (mut playing, mut moves, mut state) = (Playing::new(general), vec![0; roles], initial.to_vec());
        let mut steps = Vec::new();
        for _ in (0..MAX_STEPS).take_while(|_| start.elapsed() < time) {
            playing.enter(&state, 0);
            if playing.is_terminal() || playing.choose_randomly(&mut random, &mut moves).is_some() {
                state.copy_from_slice(initial);
            } else {
                let before = state.clone();
                playing.play(&moves, &mut state);
                steps.push(Step { before, after: state.clone(), moves: moves.clone() });
            }
        }
        Self { steps }
    }

    /// The number of counts that a net adjusts in the average step.
    pub(super) fn work(&self, net: &PlayingNet, mode_of: impl Fn(&[u64]) -> usize) -> usize {
        let mut playing = Playing::new(net);
        for step in &self.steps {
            playing.enter(&step.before, mode_of(&step.before));
            playing.play(&step.moves, &mut []);
        }
        playing.work() / self.steps.len().max(1)
    }
}
