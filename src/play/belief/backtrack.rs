//! Finds matches that fit all of a role's steps, by depth-first search over the other roles' moves.
//!
//! Plain backtracking takes exponential time to undo an early wrong guess, so the search tries moves in a random
//! order, and now and then starts again from a random earlier step. It does so ever less often, and stays complete.

use std::collections::HashSet;

use super::step::{Candidates, SeenStep};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Reasoner, State};

/// Bounds the memory of the search.
const MAX_DEAD_ENDS: usize = 200_000;

/// The search can be left at any point, and goes on from there when there are more steps.
#[derive(Debug, Default)]
pub(super) struct Backtracking {
    /// The start, and each step for which a joint move has been found.
    path: Vec<Guess>,
    /// States that fit the past at their step, but not what came later. Later steps cannot revive them.
    dead_ends: HashSet<(usize, State)>,
    retreats: usize,
    restarts: usize,
}

#[derive(Debug)]
struct Guess {
    state: State,
    /// Found when the step from here is first tried.
    candidates: Option<Candidates>,
    order: Random,
    tried: u64,
}

pub(super) enum Progress {
    /// The state after all the steps.
    Found(State),
    Searching,
    /// No match fits.
    Exhausted,
}

impl Backtracking {
    /// Tries one joint move.
    pub(super) fn advance(
        &mut self,
        reasoner: &mut Reasoner,
        steps: &[SeenStep],
        random: &mut Random,
    ) -> Result<Progress> {
        let Some(depth) = self.path.len().checked_sub(1) else {
            self.push(reasoner.game().initial_state(), random);
            return Ok(Progress::Searching);
        };
        let guess = &mut self.path[depth];
        let Some(step) = steps.get(depth) else {
            let found = guess.state.clone();
            self.restart(random.below(depth), random);
            self.restarts = 0;
            return Ok(Progress::Found(found));
        };
        let candidates = match &mut guess.candidates {
            Some(known) => known,
            unknown => unknown.insert(step.candidates(reasoner, &guess.state)?),
        };
        if guess.tried < candidates.len() {
            let next = step.follow(reasoner, &guess.state, &candidates.get(guess.tried, guess.order))?;
            guess.tried += 1;
            if let Some(next) = next.filter(|next| !self.dead_ends.contains(&(depth + 1, next.clone()))) {
                self.push(next, random);
            }
            return Ok(Progress::Searching);
        } else if depth == 0 {
            return Ok(Progress::Exhausted);
        }
        if let Some(dead_end) = self.path.pop()
            && self.dead_ends.len() < MAX_DEAD_ENDS
        {
            self.dead_ends.insert((depth, dead_end.state));
        }
        self.retreats += 1;
        if self.retreats > steps.len() + self.restarts {
            self.restarts += 1;
            self.restart(random.below(depth), random);
        }
        Ok(Progress::Searching)
    }

    fn push(&mut self, state: State, random: &mut Random) {
        self.path.push(Guess {
            state,
            candidates: None,
            order: Random::for_match(random.next(), 0),
            tried: 0,
        });
    }

    fn restart(&mut self, depth: usize, random: &mut Random) {
        self.path.truncate(depth + 1);
        self.retreats = 0;
        if let Some(guess) = self.path.pop() {
            self.push(guess.state, random);
        }
    }
}
