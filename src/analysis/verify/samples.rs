//! States of random matches, bit-sliced so that a guess can be tested on 64 at once.

use super::unroll::Model;
use crate::base::bits;
use crate::base::clock::Deadline;
use crate::base::error::Result;
use crate::base::index::IdVec;
use crate::base::random::Random;
use crate::circuit::FluentId;
use crate::game::{Choices, Reasoner, State};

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
        for state in set.iter().flat_map(|&fluent| bits::ones_in(self.fluents[fluent])) {
            counts[state] += 1;
        }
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
        let mut found = Vec::<Block>::new();
        let mut state = start.clone();
        let mut steps = 0;
        let mut choices = Choices::default();
        for number in 0..64 * blocks {
            if number % 64 == 0 {
                self.model.cancel.check()?;
                if number > 0 && deadline.has_passed() {
                    break;
                }
                let fluents = vec![0; self.model.fluents()].into();
                found.push(Block { fluents, all: 0, ongoing: 0, successors: 0 });
            }
            let block = &mut found[number / 64];
            let bit = 1 << (number % 64);
            for fluent in self.model.catalog.fluents(&self.model.game.require_bits(&state)?) {
                block.fluents[fluent] |= bit;
            }
            block.all |= bit;
            block.successors |= if steps > 0 { bit } else { 0 };
            block.ongoing |= if self.reasoner.is_terminal(&state)? { 0 } else { bit };
            self.reasoner.load_choices(&state, &mut choices)?;
            if choices.len() > 0 && steps < MAX_STEPS {
                self.reasoner.advance(&mut state, &self.random.pick_each(choices.by_role()))?;
                steps += 1;
            } else if steps == 0 {
                break;
            } else {
                state.clone_from(start);
                steps = 0;
            }
        }
        Ok(found)
    }
}
