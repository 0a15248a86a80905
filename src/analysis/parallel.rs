//! Shares a run of numbered matches among threads, and hands back the results in order.
//!
//! Each batch is sized from the speed of an earlier one, so fast matches go by the hundred thousand and slow ones singly.
//! Only a few batches are ever outstanding, so memory is flat. A run that stops early is a prefix of the whole run, with
//! no bias to short matches.

use std::ops::Range;
use std::time::Duration;

use crate::base::cancel::CancelToken;
use crate::base::clock::{Deadline, Instant};
use crate::base::error::{ErrorKind, Result};
use crate::base::queue::Queue;
use crate::base::threads::affordable;
use crate::game::{Engine, Game};
use crate::propnet::MAX_LANES;

/// How long a batch should take: short enough for progress and Ctrl-C.
const BATCH_TIME: Duration = Duration::from_millis(50);
/// Lanes fall idle at the end of a batch, so a batch should fill them this many times if it can.
const REFILLS: u64 = 32;
/// How long a batch may take for the sake of that.
const REFILLING_TIME: Duration = Duration::from_millis(500);
/// How many times as large as an earlier one a batch may be.
const MAX_GROWTH: u64 = 4;
/// How many batches are planned ahead for each helper thread, so that it has work while the caller plays one.
const BATCHES_AHEAD: usize = 6;

/// An ordered parallel map over a range of indices.
#[derive(Clone, Debug)]
pub(super) struct OrderedPool<'a> {
    pub(super) indices: Range<u64>,
    /// At least one, which is the caller's. Fewer are started if memory is short.
    threads: usize,
    /// The game, if the matches are played by [`Reasoner::playouts`](crate::Reasoner::playouts).
    playouts_of: Option<&'a Game>,
    pub(super) max_batch: u64,
    /// No batch but the first is begun after this. The last ones are cut short, which leaves gaps in the indices.
    pub(super) deadline: Deadline,
    /// No batch is begun once this is cancelled, and one that fails for that reason ends the run without an error.
    cancel: &'a CancelToken,
}

/// One thread's way of playing a batch.
type Worker<'a, T> = Box<dyn FnMut(Range<u64>) -> Result<T> + 'a>;

struct BatchJob<T> {
    indices: Range<u64>,
    /// That of an earlier batch when the job is made, and its own once it is done.
    pace: Option<Pace>,
    /// `None` if the run was over before it was begun.
    result: Option<Result<T>>,
}

/// How long a batch took.
#[derive(Clone, Copy, Debug)]
struct Pace {
    matches: u64,
    time: Duration,
}

impl Pace {
    fn matches_in(self, time: Duration) -> u64 {
        (self.matches as f64 * time.div_duration_f64(self.time)) as u64
    }
}

impl<'a> OrderedPool<'a> {
    /// For work that is done one match at a time.
    pub(super) fn new(indices: Range<u64>, threads: usize, cancel: &'a CancelToken) -> Self {
        let deadline = Deadline::default();
        Self { indices, threads, playouts_of: None, max_batch: 1 << 24, deadline, cancel }
    }

    pub(super) fn of_playouts(self, game: &'a Game) -> Self {
        Self { playouts_of: Some(game), ..self }
    }

    /// How many matches cost little more than one. It grows if the propnet comes during the run.
    fn width(&self) -> u64 {
        let lanes = MAX_LANES as u64;
        if self.playouts_of.is_some_and(|game| game.engine_for(lanes) == Engine::Propnet) { lanes } else { 1 }
    }

    /// Each thread calls `new_worker` at most once, and what that returns on each of its batches. The calling thread gives
    /// the results to `deliver`, until one is an error or `deliver` fails.
    pub(super) fn run<'w, T: Send>(
        &self,
        new_worker: &(dyn Fn() -> Worker<'w, T> + Sync),
        deliver: &mut dyn FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let most_batches = (self.indices.end - self.indices.start).div_ceil(self.width());
        let threads = affordable(most_batches.min(self.threads as u64) as usize).max(1);
        let new_player = || {
            let mut worker = None;
            move |job: &mut BatchJob<T>| self.play(job, worker.get_or_insert_with(new_worker))
        };
        let help = |_, queue: &Queue<BatchJob<T>>| queue.serve(&mut new_player());
        Queue::run(threads - 1, &help, &mut |queue| {
            let mut play = new_player();
            let mut unplanned = self.indices.clone();
            let mut outstanding = 0;
            let mut pace = None;
            loop {
                while outstanding <= BATCHES_AHEAD * (threads - 1) && !unplanned.is_empty() {
                    let indices = self.take_batch(&mut unplanned, pace, threads);
                    queue.submit(BatchJob { indices, pace, result: None });
                    outstanding += 1;
                }
                let Some(job) = queue.collect(&mut play) else { return Ok(()) };
                let Some(result) = job.result else { return Ok(()) };
                outstanding -= 1;
                pace = job.pace;
                match result.and_then(&mut *deliver) {
                    Err(error) if error.kind() == ErrorKind::Cancelled && self.cancel.is_cancelled() => {
                        return Ok(());
                    }
                    delivered => delivered?,
                }
            }
        })
    }

    fn take_batch(&self, unplanned: &mut Range<u64>, pace: Option<Pace>, threads: usize) -> Range<u64> {
        let left = unplanned.end - unplanned.start;
        // Batches shrink near the end, so that the threads finish together.
        let share = left.div_ceil(threads as u64).max(self.width());
        let size = pace.map_or(self.width(), |pace| self.next_size(pace));
        let first = unplanned.start;
        unplanned.start += size.min(share).min(left);
        first..unplanned.start
    }

    fn next_size(&self, pace: Pace) -> u64 {
        let refilling = pace.matches_in(REFILLING_TIME).min((self.width() - 1) * REFILLS);
        // One quick match says little about the next thousand, so growth is gradual.
        let most = (pace.matches * MAX_GROWTH).min(self.max_batch);
        pace.matches_in(BATCH_TIME).max(refilling).min(most).max(self.width())
    }

    fn play<T>(&self, job: &mut BatchJob<T>, worker: &mut Worker<'_, T>) {
        let Range { start: first, end } = job.indices;
        if self.cancel.is_cancelled() || first > self.indices.start && self.deadline.has_passed() {
            return;
        }
        let mut matches = end - first;
        if let Some(pace) = job.pace.filter(|_| self.deadline.time().is_some()) {
            matches = matches.min(pace.matches_in(self.deadline.time_left()).max(self.width()));
        }
        let began = Instant::now();
        job.result = Some(worker(first..first + matches));
        job.pace = Some(Pace { matches, time: began.elapsed() });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::error::Error;

    #[test]
    fn a_stopped_run_is_a_prefix_in_order() {
        let cancel = CancelToken::new();
        let mut next = 0;
        let pool = OrderedPool { max_batch: 7, ..OrderedPool::new(0..u64::MAX, 4, &cancel) };
        let mut deliver = |indices: Range<u64>| {
            assert_eq!(indices.start, next);
            next = indices.end;
            if next > 1000 {
                cancel.cancel();
            }
            Ok(())
        };
        pool.run(&|| Box::new(Ok), &mut deliver).unwrap();
        assert!((1001..1200).contains(&next), "{next}");
    }

    fn run_until(fail: fn(u64) -> Error) -> Result<()> {
        let cancel = CancelToken::new();
        let play = |indices: Range<u64>| if indices.start < 50 { Ok(()) } else { Err(fail(indices.start)) };
        let pool = OrderedPool { max_batch: 1, ..OrderedPool::new(0..u64::MAX, 3, &cancel) };
        pool.run(&|| Box::new(play), &mut Ok)
    }

    #[test]
    fn the_earliest_error_ends_the_run() {
        assert_eq!(
            run_until(|index| Error::new(ErrorKind::Rules, index.to_string())).unwrap_err().message(),
            "50"
        );
    }

    #[test]
    #[should_panic = "in a worker"]
    fn a_panic_reaches_the_caller() {
        let _ = run_until(|_| panic!("in a worker"));
    }

    #[test]
    fn batches_grow_only_when_matches_are_fast() {
        let cancel = CancelToken::new();
        let pace = |matches, milliseconds| Pace { matches, time: Duration::from_millis(milliseconds) };
        let single = OrderedPool::new(0..u64::MAX, 1, &cancel);
        assert_eq!(single.next_size(pace(1, 1000)), 1);
        assert_eq!(single.next_size(pace(50_000, 1)), 200_000);
        let game = Game::bundled("nim").unwrap();
        assert_eq!(single.of_playouts(&game).next_size(pace(512, 100)), 2048);
    }
}
