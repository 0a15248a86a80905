//! States of random matches, bit-sliced so that a guess can be tested on 64 at once.

use super::unroll::Model;
use crate::base::bits;
use crate::base::clock::Deadline;
use crate::base::error::Result;
use crate::base::index::IdVec;
use crate::base::random::Random;
use crate::circuit::FluentId;
use crate::game::{Reasoner, State};

/// A match is cut off here, so that a long one does not take all the samples.
const MAX_STEPS: usize = 500;

/// Up to 64 states, one in each bit of a word.
pub(super) struct Block {
    /// For each fluent, the states in which it is true.
    pub(super) fluents: IdVec<FluentId, u64>,
    pub(super) all: u64,
    /// Those that are not terminal.
    pub(super) ongoing: u64,
    /// Those that are a step after the state in the bit below.
    pub(super) successors: u64,
}

impl Block {
    /// Whether the number of true fluents in a set falls in some step to a state that is not terminal, and whether it rises.
    pub(super) fn changes(&self, set: &[FluentId]) -> [bool; 2] {
        let mut counts = [0_u32; 64];
        set.iter()
            .flat_map(|&fluent| bits::ones_in(self.fluents[fluent]))
            .for_each(|state| counts[state] += 1);
        let steps = || bits::ones_in(self.successors & self.ongoing & !1);
        [steps().any(|to| counts[to] < counts[to - 1]), steps().any(|to| counts[to] > counts[to - 1])]
    }
}

pub(super) struct Sampler<'a> {
    model: Model<'a>,
    reasoner: Reasoner,
    random: Random,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(model: Model<'a>) -> Self {
        Self { model, reasoner: model.game.reasoner(), random: Random::for_match(0, 0) }
    }

    /// Fills from one to this many blocks with the states of matches from `start`, which need not be reachable.
    pub(super) fn sample(&mut self, start: &State, blocks: usize, deadline: &Deadline) -> Result<Vec<Block>> {
        let (game, mut found) = (self.model.game, Vec::<Block>::new());
        let (mut state, mut steps, mut joint_move) = (start.clone(), 0, Vec::new());
        for number in 0..64 * blocks {
            if number % 64 == 0 {
                self.model.cancel.check()?;
                if number > 0 && deadline.has_passed() {
                    break;
                }
                found.push(Block {
                    fluents: vec![0; self.model.fluents()].into(),
                    all: 0,
                    ongoing: 0,
                    successors: 0,
                });
            }
            let (block, bit) = (&mut found[number / 64], 1 << (number % 64));
            for fluent in self.model.catalog.fluents(&game.require_bits(&state)?) {
                block.fluents[fluent] |= bit;
            }
            block.all |= bit;
            block.successors |= if steps > 0 { bit } else { 0 };
            block.ongoing |= if self.reasoner.is_terminal(&state)? { 0 } else { bit };
            joint_move.clear();
            for &role in game.roles() {
                let legal = self.reasoner.legal_moves(&state, role)?;
                joint_move.extend(legal.get(self.random.below(legal.len())));
            }
            if joint_move.len() == game.roles().len() && steps < MAX_STEPS {
                self.reasoner.advance(&mut state, &joint_move)?;
                steps += 1;
            } else if steps == 0 {
                break;
            } else {
                (state, steps) = (start.clone(), 0);
            }
        }
        Ok(found)
    }
}
