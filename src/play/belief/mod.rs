//! The states that a match may be in, given only one role's [`History`].
//!
//! It is a particle filter that takes the other roles to move at random. While the states are few it has them all, with
//! their exact probabilities; later it keeps a sample. When the sample runs low, [`backtrack`] finds new ones.

mod backtrack;
mod step;

use std::collections::HashMap;

use super::history::History;
use crate::base::clock::Deadline;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Game, Reasoner, Role, State};
use backtrack::{Backtracking, Progress};
use step::SeenStep;

/// The most states to keep, and the number below which a sample is topped up.
const MAX_STATES: usize = 4096;
const MIN_STATES: usize = 32;

/// The most joint moves to try from one state.
const MAX_JOINT_MOVES: u64 = 4096;

/// The most joint moves to try for one step, once some state fits.
const WORK: u64 = 32_768;

/// The same while none does, if there is no deadline.
const RECOVERY_WORK: u64 = 4_000_000;

/// Once some state fits, an update takes no more than one part in this many of the time.
const TIME_SHARE: u32 = 4;

#[derive(Debug)]
pub(crate) struct Belief {
    role: Role,
    history: History,
    steps: Vec<SeenStep>,
    /// With their weights. There is at least one.
    states: Vec<(State, f64)>,
    /// How many of the steps lead to those. It falls behind while no state is found that fits them all.
    known_steps: usize,
    /// Whether no other state fits.
    is_exact: bool,
    /// Whether the history has proved impossible, so that a part of it is ignored.
    is_contradicted: bool,
    backtracking: Backtracking,
}

/// When an update gives up.
struct Deadlines<'a> {
    once_a_state_fits: Deadline,
    while_none_fits: &'a Deadline,
}

/// Merges equal states, in the order in which they come.
#[derive(Default)]
struct Weights {
    states: Vec<(State, f64)>,
    positions: HashMap<State, usize>,
}

impl Weights {
    fn add(&mut self, state: State, weight: f64) {
        let position = *self.positions.entry(state).or_insert_with_key(|state| {
            self.states.push((state.clone(), 0.0));
            self.states.len() - 1
        });
        self.states[position].1 += weight;
    }
}

impl Belief {
    pub(crate) fn new(game: &Game, role: Role) -> Self {
        Self {
            role,
            history: History::default(),
            steps: Vec::new(),
            states: vec![(game.initial_state(), 1.0)],
            known_steps: 0,
            is_exact: true,
            is_contradicted: false,
            backtracking: Backtracking::default(),
        }
    }

    pub(crate) fn role(&self) -> Role {
        self.role
    }

    /// The states, with weights that add up to 1. Unless it [is current](Self::is_current), they are of an earlier step.
    pub(crate) fn states(&self) -> &[(State, f64)] {
        &self.states
    }

    pub(crate) fn is_current(&self) -> bool {
        self.known_steps == self.steps.len()
    }

    /// Whether no match gives the percepts, whatever the role's own moves were.
    pub(crate) fn is_contradicted(&self) -> bool {
        self.is_contradicted
    }

    /// Takes in a history, which mostly goes on from the last. Without a deadline, the result follows from `random`.
    pub(crate) fn update(
        &mut self,
        reasoner: &mut Reasoner,
        history: &History,
        deadline: &Deadline,
        random: &mut Random,
    ) -> Result<()> {
        let game = reasoner.game().clone();
        let Some(new) = history.since(&self.history) else {
            *self = Self::new(&game, self.role);
            return self.update(reasoner, history, deadline, random);
        };
        let new =
            new.into_iter().map(|seen| SeenStep::new(&game, self.role, seen)).collect::<Result<Vec<_>>>()?;
        let mut can_filter = self.is_current();
        self.steps.extend(new);
        self.history = history.clone();
        let deadlines =
            Deadlines { once_a_state_fits: deadline.share(TIME_SHARE), while_none_fits: deadline };
        loop {
            while can_filter && !self.is_current() {
                can_filter = self.filter(reasoner, &deadlines, random)?;
            }
            let has_enough = self.is_current() && (self.is_exact || self.states.len() >= MIN_STATES);
            if has_enough {
                return Ok(());
            }
            let is_possible = self.recover(reasoner, &deadlines, random)?;
            if is_possible || !self.doubt(&game) {
                return Ok(());
            }
            can_filter = true;
        }
    }

    /// Moves the states on by a step, and returns whether any fits it. If none does, nothing changes.
    fn filter(
        &mut self,
        reasoner: &mut Reasoner,
        deadlines: &Deadlines,
        random: &mut Random,
    ) -> Result<bool> {
        let step = &self.steps[self.known_steps];
        let mut next = Weights::default();
        let mut work = 0;
        let mut is_exact = self.is_exact;
        // The work may run out, so each state must have the same chance to be among the first.
        for last in 1..self.states.len() {
            self.states.swap(last, random.below(last + 1));
        }
        'states: for (state, weight) in &self.states {
            let candidates = step.candidates(reasoner, state)?;
            is_exact &= candidates.len() <= MAX_JOINT_MOVES;
            for joint_move in candidates.sample(MAX_JOINT_MOVES, random) {
                work += 1;
                let is_over = match next.states.is_empty() {
                    true => deadlines.while_none_fits.has_passed() || work > RECOVERY_WORK,
                    false => work > WORK || deadlines.once_a_state_fits.has_passed(),
                };
                if is_over {
                    is_exact = false;
                    break 'states;
                } else if let Some(state) = step.follow(reasoner, state, &joint_move)? {
                    next.add(state, weight / candidates.len().min(MAX_JOINT_MOVES) as f64);
                }
            }
        }
        let has_any = !next.states.is_empty();
        if has_any {
            self.is_exact = is_exact;
            self.known_steps += 1;
            self.set_states(next.states, random);
        }
        Ok(has_any)
    }

    /// Searches for more states that fit every step. Returns false if it proves that there are none.
    fn recover(
        &mut self,
        reasoner: &mut Reasoner,
        deadlines: &Deadlines,
        random: &mut Random,
    ) -> Result<bool> {
        let mut found = Weights::default();
        let mut samples = 0;
        if self.is_current() {
            for (state, weight) in &self.states {
                found.add(state.clone(), weight * MIN_STATES as f64);
            }
        }
        let is_untimed = deadlines.while_none_fits.time().is_none();
        for work in 0.. {
            let is_over = match found.states.is_empty() {
                true => deadlines.while_none_fits.has_passed() || is_untimed && work > RECOVERY_WORK,
                false => samples >= 8 * MIN_STATES || work > WORK || deadlines.once_a_state_fits.has_passed(),
            };
            if is_over {
                break;
            }
            match self.backtracking.advance(reasoner, &self.steps, random)? {
                Progress::Found(state) => {
                    found.add(state, 1.0);
                    samples += 1;
                }
                Progress::Searching => {}
                Progress::Exhausted => return Ok(false),
            }
        }
        if !found.states.is_empty() {
            self.is_exact = false;
            self.known_steps = self.steps.len();
            self.set_states(found.states, random);
        }
        Ok(true)
    }

    /// Ignores a part of an impossible history, and starts again: first the role's own moves, which a host may have
    /// replaced without saying so, and then percepts. Returns false if there is nothing left to doubt.
    fn doubt(&mut self, game: &Game) -> bool {
        if self.steps.iter().any(|step| step.own_move.is_some()) {
            for step in &mut self.steps {
                step.own_move = None;
            }
        } else {
            self.is_contradicted = true;
            let mut steps = self.steps.iter_mut().take(self.known_steps + 1).rev();
            let Some(latest) = steps.find(|step| step.percepts.is_some()) else { return false };
            latest.percepts = None;
        }
        self.states = vec![(game.initial_state(), 1.0)];
        self.known_steps = 0;
        self.is_exact = true;
        self.backtracking = Backtracking::default();
        true
    }

    /// Makes the weights add up to 1. Of too many states, it keeps a systematic sample.
    fn set_states(&mut self, mut states: Vec<(State, f64)>, random: &mut Random) {
        let total: f64 = states.iter().map(|(_, weight)| weight).sum();
        // A long match could otherwise round an unlikely state's weight to nothing.
        for (_, weight) in &mut states {
            *weight = (*weight / total).max(f64::EPSILON.powi(4));
        }
        if states.len() > MAX_STATES {
            let mut reach = random.below(1024) as f64 / 1024.0;
            states.retain_mut(|(_, weight)| {
                reach += *weight * MAX_STATES as f64;
                *weight = reach.floor() / MAX_STATES as f64;
                reach = reach.fract();
                *weight > 0.0
            });
            self.is_exact = false;
        }
        self.states = states;
    }
}

/// Whether a role's percepts tell it the next state, in every step of some random matches. `None` if time runs out.
pub(crate) fn reveals_the_state(
    reasoner: &mut Reasoner,
    role: Role,
    deadline: &Deadline,
) -> Result<Option<bool>> {
    const TRIALS: usize = 2000;
    const JOINT_MOVES: u64 = 16;
    let mut random = Random::for_match(0, 0);
    let start = reasoner.game().initial_state();
    let mut state = start.clone();
    let mut trials = 0;
    while trials < TRIALS {
        let legal = reasoner.legal_moves(&state, role)?;
        let step = SeenStep { role, own_move: legal.get(random.below(legal.len())).copied(), percepts: None };
        let candidates = step.candidates(reasoner, &state)?;
        let mut outcomes = HashMap::new();
        let mut first = None;
        for joint_move in candidates.sample(JOINT_MOVES, &mut random) {
            let next = reasoner.next_state(&state, &joint_move)?;
            let percepts = reasoner.percepts(&state, &joint_move, role)?;
            let first_outcome = outcomes.entry(percepts).or_insert(next.clone());
            if *first_outcome != next {
                return Ok(Some(false));
            } else if deadline.has_passed() {
                return Ok(None);
            }
            first.get_or_insert(next);
            trials += 1;
        }
        state = first.unwrap_or_else(|| start.clone());
        trials += 1;
    }
    Ok(Some(true))
}

#[cfg(test)]
mod tests;
