//! Shares a run of numbered matches among threads, and hands back the results in order.
//!
//! A thread sizes each batch from the speed of its last, so fast matches go by the hundred thousand and slow
//! ones singly. Only a few batches are ever outstanding, so memory is flat. Every batch that is begun is
//! finished and delivered: a run that stops early is a prefix of the whole run, with no bias to short matches.

use std::ops::{ControlFlow, Range};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::game::{Engine, Game};
use crate::propnet::MAX_LANES;

/// How long a batch should take: short enough for progress and Ctrl-C.
const BATCH_TIME: Duration = Duration::from_millis(50);
/// Lanes fall idle at the end of a batch, so a batch should fill them this many times if it can.
const REFILLS: u64 = 32;
/// How long a batch may take for the sake of that.
const REFILLING_TIME: Duration = Duration::from_millis(500);

/// A run of the indices from 0 up to `count`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Batches<'a> {
    pub(crate) count: u64,
    pub(crate) threads: usize,
    /// How many matches cost little more than one.
    pub(crate) width: u64,
    /// The largest batch.
    pub(crate) most: u64,
    /// No batch is begun after this.
    pub(crate) deadline: Option<Instant>,
    /// No batch is begun once this is set.
    pub(crate) stop: &'a CancelToken,
}

/// The first index that no thread has taken, and the line in which batches wait to be delivered.
struct Queue<T> {
    next: u64,
    line: SyncSender<Receiver<Result<T>>>,
}

impl<'a> Batches<'a> {
    /// For work that is done one match at a time.
    pub(crate) fn new(count: u64, threads: usize, stop: &'a CancelToken) -> Self {
        Self { count, threads, width: 1, most: 1 << 24, deadline: None, stop }
    }

    /// For work that is done by [`Reasoner::playouts`](crate::Reasoner::playouts).
    pub(crate) fn of_playouts(self, game: &Game) -> Self {
        Self { width: if game.engine() == Engine::Propnet { MAX_LANES as u64 } else { 1 }, ..self }
    }

    /// Each thread calls `worker` once, and what that returns on each of its batches. The calling thread gives
    /// the results to `deliver`, until one is an error or `deliver` breaks.
    pub(crate) fn run<T: Send, W: FnMut(Range<u64>) -> Result<T>, B>(
        self,
        worker: impl Fn() -> W + Sync,
        mut deliver: impl FnMut(T) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>> {
        let threads = self.count.div_ceil(self.width).min(self.threads as u64) as usize;
        let (line, waiting) = sync_channel(4 * threads);
        let queue = std::sync::Arc::new(Mutex::new(Queue { next: 0, line }));
        std::thread::scope(|scope| {
            // Moved in, so that leaving early closes the line and the threads see it.
            let waiting = waiting;
            for _ in 0..threads {
                let (queue, worker) = (queue.clone(), &worker);
                std::thread::Builder::new()
                    .spawn_scoped(scope, move || self.work(&queue, worker()))
                    .map_err(|error| Error::new(ErrorKind::Io, format!("cannot start a thread: {error}")))?;
            }
            drop(queue);
            for result in waiting.iter().map_while(|batch| batch.recv().ok()) {
                if let ControlFlow::Break(reason) = deliver(result?) {
                    return Ok(ControlFlow::Break(reason));
                }
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    fn work<T>(&self, queue: &Mutex<Queue<T>>, mut play: impl FnMut(Range<u64>) -> Result<T>) {
        let mut size = self.width;
        while let Some((indices, outcome)) = self.claim(queue, size) {
            let (start, played) = (Instant::now(), indices.end - indices.start);
            let result = play(indices);
            let failed = result.is_err();
            if outcome.send(result).is_err() || failed {
                return;
            }
            size = self.next_size(played, start.elapsed());
        }
    }

    fn claim<T>(&self, queue: &Mutex<Queue<T>>, size: u64) -> Option<(Range<u64>, SyncSender<Result<T>>)> {
        let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
        let (first, left) = (queue.next, self.count - queue.next);
        let is_late = first > 0 && self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if left == 0 || is_late || self.stop.is_cancelled() {
            return None;
        }
        // Batches shrink near the end, so that the threads finish together.
        let share = left.div_ceil(self.threads as u64).max(self.width);
        queue.next += size.min(share).min(left);
        let (outcome, batch) = sync_channel(1);
        queue.line.send(batch).ok()?;
        Some((first..queue.next, outcome))
    }

    fn next_size(&self, played: u64, took: Duration) -> u64 {
        let left = self.deadline.map_or(Duration::MAX, |end| end.saturating_duration_since(Instant::now()));
        let fitting = |time: Duration| (played as f64 * time.min(left).div_duration_f64(took)) as u64;
        let refilling = fitting(REFILLING_TIME).min((self.width - 1) * REFILLS);
        // One quick match says little about the next thousand, so growth is gradual.
        fitting(BATCH_TIME).max(refilling).min(played * 4).min(self.most).max(self.width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stopped_run_is_a_prefix_in_order() {
        let (stop, mut next) = (CancelToken::new(), 0);
        let batches = Batches { most: 7, ..Batches::new(u64::MAX, 4, &stop) };
        let deliver = |indices: Range<u64>| {
            assert_eq!(indices.start, next);
            next = indices.end;
            if next > 1000 {
                stop.cancel();
            }
            ControlFlow::<()>::Continue(())
        };
        assert!(batches.run(|| Ok, deliver).unwrap().is_continue());
        assert!((1001..1200).contains(&next), "{next}");
    }

    #[test]
    fn the_earliest_error_ends_the_run() {
        let stop = CancelToken::new();
        let play = |indices: Range<u64>| match indices.start {
            ..50 => Ok(()),
            late => Err(Error::new(ErrorKind::Rules, late.to_string())),
        };
        let batches = Batches { most: 1, ..Batches::new(u64::MAX, 3, &stop) };
        assert_eq!(batches.run(|| play, ControlFlow::<()>::Continue).unwrap_err().message(), "50");
    }

    #[test]
    fn batches_grow_only_when_matches_are_fast() {
        let stop = CancelToken::new();
        let single = Batches::new(u64::MAX, 1, &stop);
        assert_eq!(single.next_size(1, Duration::from_secs(1)), 1);
        assert_eq!(single.next_size(50_000, Duration::from_millis(1)), 200_000);
        assert_eq!(Batches { width: 512, ..single }.next_size(512, Duration::from_millis(100)), 2048);
    }
}
