//! Times whole random matches from the initial state, through the calls that a library user has.
//!
//! Both paths play the matches of seed 0, so for the same number of playouts they count the same states.

use std::hint::black_box;
use std::ops::Range;
use std::time::Duration;

use serde::Serialize;

use super::parallel::OrderedPool;
use crate::base::cancel::CancelToken;
use crate::base::clock::{Deadline, Instant};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Ending, Game, Playouts, Reasoner};
use crate::play::match_state::too_long;

/// Measures the speed of random matches. One in which a role has no legal move ends there.
///
/// ```
/// use hornet::analysis::Benchmark;
///
/// let game = hornet::Game::bundled("nim")?;
/// let report = Benchmark::new(&game, std::time::Duration::from_millis(10)).run()?;
/// println!("{:.0} states a second", report.states as f64 / report.seconds);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is played until `run` is called"]
pub struct Benchmark {
    game: Game,
    time: Duration,
    threads: usize,
    is_stepwise: bool,
    cancel: CancelToken,
}

/// What a [`Benchmark`] measured.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BenchReport {
    /// The wall time.
    pub seconds: f64,
    /// How many joint moves were played.
    pub states: u64,
    /// How many matches were played.
    pub playouts: u64,
}

impl Benchmark {
    /// Plays for about this long, and at least one match, on one thread and through [`Reasoner::playouts`].
    pub fn new(game: &Game, time: Duration) -> Self {
        Self { game: game.clone(), time, threads: 1, is_stepwise: false, cancel: CancelToken::new() }
    }

    /// Plays on this many threads, and at least one.
    pub fn with_threads(self, count: usize) -> Self {
        Self { threads: count.max(1), ..self }
    }

    /// Whether to play one state at a time, through [`Reasoner::legal_moves`] and [`Reasoner::advance`].
    pub fn with_stepwise(self, is_stepwise: bool) -> Self {
        Self { is_stepwise, ..self }
    }

    /// Lets a token end the run early, with what has been measured.
    pub fn with_cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: token, ..self }
    }

    /// Plays and times the matches.
    ///
    /// # Errors
    /// If the rules reach a limit.
    pub fn run(self) -> Result<BenchReport> {
        self.run_with_progress(|_| {})
    }

    /// Like [`run`](Self::run), and shows `on_progress` the figures so far after each batch of matches.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_with_progress(self, mut on_progress: impl FnMut(&BenchReport)) -> Result<BenchReport> {
        self.measure(&mut on_progress)
    }

    fn measure(&self, on_progress: &mut dyn FnMut(&BenchReport)) -> Result<BenchReport> {
        let start = Instant::now();
        let mut report = BenchReport::default();
        let pool = OrderedPool::new(0..u64::MAX, self.threads, &self.cancel);
        let mut pool = if self.is_stepwise { pool } else { pool.of_playouts(&self.game) };
        pool.deadline = Deadline::after(self.time);
        let play = if self.is_stepwise { play_stepwise } else { play_batch };
        pool.run(
            &|| {
                let mut reasoner = self.game.reasoner();
                reasoner.set_cancel_token(self.cancel.clone());
                Box::new(move |numbers| {
                    let playouts = numbers.end - numbers.start;
                    let states = play(&mut reasoner, numbers)?;
                    Ok((playouts, states))
                })
            },
            &mut |(playouts, states)| {
                report.playouts += playouts;
                report.states += states;
                report.seconds = start.elapsed().as_secs_f64();
                on_progress(&report);
                Ok(())
            },
        )?;
        Ok(BenchReport { seconds: start.elapsed().as_secs_f64(), ..report })
    }
}

fn play_batch(reasoner: &mut Reasoner, numbers: Range<u64>) -> Result<u64> {
    let batch = Playouts::new(numbers.end - numbers.start, 0).numbered(numbers.start, 1);
    let mut states = 0;
    let mut endless = None;
    reasoner.playouts(&reasoner.game().initial_state(), batch, |playout| {
        states += u64::from(playout.steps());
        black_box(playout.goals());
        if playout.ending() == Ending::TooLong {
            endless = Some(playout.number());
        }
    })?;
    endless.map_or(Ok(states), |number| Err(too_long(reasoner.game(), number)))
}

/// This loop stays on the public calls, since they are what it times.
fn play_stepwise(reasoner: &mut Reasoner, numbers: Range<u64>) -> Result<u64> {
    let game = reasoner.game().clone();
    let roles = game.roles();
    let max_steps = u64::from(game.limits().match_steps);
    let initial = game.initial_state();
    let mut state = game.initial_state();
    let mut joint_move = Vec::new();
    let mut states = 0;
    'matches: for number in numbers {
        let mut random = Random::for_match(0, number);
        let too_many = states + max_steps;
        state.clone_from(&initial);
        while !reasoner.is_terminal(&state)? {
            if states == too_many {
                return Err(too_long(&game, number));
            }
            joint_move.clear();
            for &role in roles {
                let legal = reasoner.legal_moves(&state, role)?;
                let Some(&mv) = legal.get(random.below(legal.len())) else { continue 'matches };
                joint_move.push(mv);
            }
            reasoner.advance(&mut state, &joint_move)?;
            states += 1;
        }
        black_box(reasoner.goals(&state)?);
    }
    Ok(states)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_paths_play_the_same_matches() {
        let mut reasoner = Game::bundled("nim").unwrap().reasoner();
        assert_eq!(play_stepwise(&mut reasoner, 5..60).unwrap(), play_batch(&mut reasoner, 5..60).unwrap());
    }
}
