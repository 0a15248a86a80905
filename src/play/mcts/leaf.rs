//! Values leaves by playouts. It does not touch the tree, so threads do it side by side.

use std::ops::ControlFlow;
use std::time::Duration;

use super::tree::add_goals;
use crate::base::clock::{Deadline, Instant};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Batch, Ending, Engine, Game, Playouts, Reasoner, State};

/// Some leaves, and their playouts' results.
#[derive(Debug, Default)]
pub(super) struct Leaves {
    /// Only the first `count` are in use; the others keep their memory for later.
    pub(super) states: Vec<State>,
    pub(super) count: usize,
    /// Each leaf's playouts, numbered on from those of the leaf before.
    pub(super) playouts_each: u64,
    pub(super) first_playout: u64,
    /// For each leaf, each role's mean goal.
    pub(super) means: Vec<f64>,
}

/// What one thread needs to play out.
#[derive(Debug)]
pub(super) struct Evaluator {
    pub(super) reasoner: Reasoner,
    /// Made when it is first worth using.
    batch: Option<Batch>,
    /// What the last leaves of this search took.
    pub(super) last_time: Duration,
}

impl Evaluator {
    pub(super) fn new(game: &Game) -> Self {
        Self { reasoner: game.reasoner(), batch: None, last_time: Duration::ZERO }
    }

    /// Finds the leaves' means. Returns whether there was the time to.
    pub(super) fn evaluate(&mut self, leaves: &mut Leaves, seed: u64, deadline: &Deadline) -> Result<bool> {
        // Playouts on the propnet do not watch the clock, so none are begun that would not end in time.
        if deadline.passes_within(self.last_time) {
            return Ok(false);
        }
        let began = Instant::now();
        let roles = self.reasoner.game().roles().len();
        let states = &leaves.states[..leaves.count];
        let each = leaves.playouts_each;
        let playouts =
            |leaf: usize| Playouts::new(each, seed).numbered(leaves.first_playout + leaf as u64 * each, 1);
        let totals = &mut leaves.means;
        totals.clear();
        totals.resize(states.len() * roles, 0.0);
        if let Some(batch) = self.batch_of(states, each)? {
            batch.playouts(playouts(0), |leaf, playout| {
                add_goals(&mut totals[leaf * roles..], playout.goals())
            })?;
        } else {
            for (leaf, state) in states.iter().enumerate() {
                if !self.play_singly(state, playouts(leaf), deadline, &mut totals[leaf * roles..])? {
                    return Ok(false);
                }
            }
        }
        for total in totals {
            *total /= each as f64;
        }
        self.last_time = began.elapsed();
        Ok(true)
    }

    /// The states as a batch, if so many playouts from each are faster on the lanes, and those can take them.
    fn batch_of(&mut self, states: &[State], playouts: u64) -> Result<Option<&mut Batch>> {
        let game = self.reasoner.game();
        if !game.suits_lanes(states.len() as u64 * playouts) {
            return Ok(None);
        }
        let batch = match &mut self.batch {
            Some(batch) => batch,
            empty => empty.insert(game.batch(0)?),
        };
        Ok(batch.set_states(states).is_ok().then_some(batch))
    }

    /// Plays the same matches as the lanes would. On the prover one match can outlast a clock, so that is watched at
    /// every step. Returns whether they all ended in time.
    fn play_singly(
        &mut self,
        from: &State,
        playouts: Playouts,
        deadline: &Deadline,
        totals: &mut [f64],
    ) -> Result<bool> {
        let reasoner = &mut self.reasoner;
        if reasoner.game().stepper() == Engine::Propnet {
            reasoner.playouts(from, playouts, |playout| add_goals(totals, playout.goals()))?;
            return Ok(true);
        }
        let mut watch_clock = |_: &State, _: &[_]| {
            Ok(if deadline.has_passed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        };
        for number in playouts.numbers() {
            let random = Random::for_match(playouts.seed, number);
            match reasoner.follow_playout(from, random, &mut watch_clock)? {
                (end, Ending::Terminal) => add_goals(totals, reasoner.goals(&end)?),
                (_, Ending::TooLong) if deadline.has_passed() => return Ok(false),
                _ => {}
            }
        }
        Ok(true)
    }
}
