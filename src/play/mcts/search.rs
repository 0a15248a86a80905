//! One search, on several threads that share the tree under a lock and evaluate leaves outside it.
//!
//! A fixed number of descents is under way at any time, and each backup starts the next one. If backups are also
//! made in the order of their descents, the tree sees the same sequence of events however many threads there are,
//! which is what makes a search reproducible.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::leaf::{self, Leaf, Task};
use super::policy::Path;
use super::tree::{ROOT, Tree};
use crate::base::error::{Error, Result};
use crate::base::random::Random;
use crate::game::Reasoner;
use crate::play::player::Deadline;

#[derive(Clone, Copy, Debug)]
pub(super) struct SearchConfig {
    /// The playouts from each leaf.
    pub(super) batch: u64,
    /// The most descents.
    pub(super) leaves: u64,
    /// The descents under way at once.
    pub(super) window: u64,
    /// Whether a backup waits for those of earlier descents.
    pub(super) in_order: bool,
}

impl SearchConfig {
    /// The mean of a batch is less noisy than one playout, so it needs less exploring.
    fn exploration(&self) -> f64 {
        0.2 + 0.5 / (self.batch as f64).sqrt()
    }
}

/// What the threads share. Descents are numbered in the order in which they were made.
struct Pipeline<'a> {
    tree: &'a mut Tree,
    config: &'a SearchConfig,
    random: Random,
    started: u64,
    finished: u64,
    waiting: VecDeque<(u64, Path, Task)>,
    evaluated: BTreeMap<u64, (Path, Leaf)>,
    sleepers: usize,
    stopped: bool,
    error: Option<Error>,
}

impl Pipeline<'_> {
    fn refill(&mut self) {
        while self.started < self.config.leaves.min(self.finished + self.config.window)
            && self.tree.node(ROOT).proof.is_none()
            && !self.stopped
        {
            let (path, task) = self.tree.descend(self.config.exploration(), &mut self.random);
            self.waiting.push_back((self.started, path, task));
            self.started += 1;
        }
    }

    fn backpropagate_ready(&mut self) {
        while let Some(next) = self.evaluated.first_entry()
            && (*next.key() == self.finished || !self.config.in_order || self.stopped)
        {
            let (path, leaf) = next.remove();
            self.tree.backpropagate(&path, leaf);
            self.finished += 1;
            self.refill();
        }
    }

    fn stop(&mut self) {
        self.stopped = true;
        self.waiting.drain(..).for_each(|(_, path, _)| self.tree.undo_virtual_loss(&path));
    }
}

struct Search<'a> {
    pipeline: Mutex<Pipeline<'a>>,
    changed: Condvar,
    batch: u64,
    deadline: &'a Deadline,
}

/// Searches until the plan is done, the time is up or the root is proved. Returns the number of leaves.
pub(super) fn run(
    tree: &mut Tree,
    reasoners: &mut [Reasoner],
    config: &SearchConfig,
    deadline: &Deadline,
    random: Random,
) -> Result<u64> {
    let mut pipeline = Pipeline {
        tree,
        config,
        random,
        started: 0,
        finished: 0,
        waiting: VecDeque::new(),
        evaluated: BTreeMap::new(),
        sleepers: 0,
        stopped: false,
        error: None,
    };
    pipeline.refill();
    let mut reasoners = reasoners.iter_mut().take(pipeline.waiting.len());
    let search =
        Search { pipeline: Mutex::new(pipeline), changed: Condvar::new(), batch: config.batch, deadline };
    std::thread::scope(|scope| {
        let own = reasoners.next();
        for reasoner in reasoners {
            // If the system has no thread to spare, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || search.work(reasoner));
        }
        own.into_iter().for_each(|reasoner| search.work(reasoner));
    });
    let mut pipeline = search.lock();
    pipeline.error.take().map_or(Ok(pipeline.finished), Err)
}

impl<'a> Search<'a> {
    fn lock(&self) -> MutexGuard<'_, Pipeline<'a>> {
        self.pipeline.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self, reasoner: &mut Reasoner) {
        // The others must not wait for a leaf that will never come.
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| self.evaluate_leaves(reasoner))) {
            self.lock().stopped = true;
            self.changed.notify_all();
            resume_unwind(panic);
        }
    }

    fn evaluate_leaves(&self, reasoner: &mut Reasoner) {
        let mut last_cost = Duration::ZERO;
        let mut pipeline = self.lock();
        loop {
            let Some((number, path, task)) = pipeline.waiting.pop_front() else {
                if pipeline.stopped || pipeline.finished == pipeline.started {
                    return;
                }
                pipeline.sleepers += 1;
                pipeline = self.changed.wait(pipeline).unwrap_or_else(PoisonError::into_inner);
                pipeline.sleepers -= 1;
                continue;
            };
            drop(pipeline);
            let began = Instant::now();
            // A batch on the propnet cannot be interrupted, so none is begun that would not end in time.
            let in_time = !self.deadline.passes_within(last_cost);
            let leaf =
                if in_time { leaf::evaluate(reasoner, task, self.batch, self.deadline) } else { Ok(None) };
            last_cost = began.elapsed();
            pipeline = self.lock();
            if let Ok(Some(leaf)) = leaf {
                pipeline.evaluated.insert(number, (path, leaf));
            } else {
                pipeline.error = pipeline.error.take().or(leaf.err());
                pipeline.tree.undo_virtual_loss(&path);
                pipeline.stop();
            }
            pipeline.backpropagate_ready();
            if pipeline.sleepers > 0 {
                self.changed.notify_all();
            }
        }
    }
}
