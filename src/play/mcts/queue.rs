//! Hands jobs to the threads of a search, and back to the tree's owner in the order in which they were made.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::base::threads::lock;

pub(super) struct Queue<J> {
    jobs: Mutex<Jobs<J>>,
    submitted: Condvar,
    finished: Condvar,
}

struct Jobs<J> {
    /// All that have not been collected, oldest first. One that a thread is working on is `None`.
    all: VecDeque<Option<Entry<J>>>,
    collected: usize,
    /// How many have been taken to work on, collected ones included.
    taken: usize,
    /// The threads that wait for a job.
    idle: usize,
    is_owner_waiting: bool,
    is_closed: bool,
}

struct Entry<J> {
    job: J,
    is_done: bool,
}

/// Closes the queue when it is dropped, so that a thread that panics leaves none waiting for it.
pub(super) struct Closer<'a, J>(pub(super) &'a Queue<J>);

impl<J> Drop for Closer<'_, J> {
    fn drop(&mut self) {
        lock(&self.0.jobs).is_closed = true;
        self.0.submitted.notify_all();
        self.0.finished.notify_all();
    }
}

impl<J> Queue<J> {
    pub(super) fn new() -> Self {
        let jobs = Jobs {
            all: VecDeque::new(),
            collected: 0,
            taken: 0,
            idle: 0,
            is_owner_waiting: false,
            is_closed: false,
        };
        Self { jobs: Mutex::new(jobs), submitted: Condvar::new(), finished: Condvar::new() }
    }

    pub(super) fn submit(&self, job: J) {
        let mut jobs = lock(&self.jobs);
        jobs.all.push_back(Some(Entry { job, is_done: false }));
        if jobs.idle > 0 {
            self.submitted.notify_one();
        }
    }

    /// Does jobs until the queue is closed.
    pub(super) fn serve(&self, work: &mut dyn FnMut(&mut J)) {
        let _closer = Closer(self);
        let mut jobs = lock(&self.jobs);
        while !jobs.is_closed {
            if jobs.has_work() {
                jobs = self.do_one(jobs, work);
            } else {
                jobs.idle += 1;
                jobs = self.submitted.wait(jobs).unwrap_or_else(PoisonError::into_inner);
                jobs.idle -= 1;
            }
        }
    }

    /// The oldest job, once it is done; until then this thread does jobs too. It is `None` if there are no jobs, or
    /// if another thread has panicked.
    pub(super) fn collect(&self, work: &mut dyn FnMut(&mut J)) -> Option<J> {
        let mut jobs = lock(&self.jobs);
        while !jobs.is_closed {
            if jobs.all.front()?.as_ref().is_some_and(|entry| entry.is_done) {
                jobs.collected += 1;
                return jobs.all.pop_front().flatten().map(|entry| entry.job);
            } else if jobs.has_work() {
                jobs = self.do_one(jobs, work);
            } else {
                jobs.is_owner_waiting = true;
                jobs = self.finished.wait(jobs).unwrap_or_else(PoisonError::into_inner);
                jobs.is_owner_waiting = false;
            }
        }
        None
    }

    fn do_one<'a>(
        &'a self,
        mut jobs: MutexGuard<'a, Jobs<J>>,
        work: &mut dyn FnMut(&mut J),
    ) -> MutexGuard<'a, Jobs<J>> {
        let number = jobs.taken;
        let mut entry = jobs.place(number).take();
        jobs.taken += 1;
        drop(jobs);
        if let Some(entry) = &mut entry {
            work(&mut entry.job);
            entry.is_done = true;
        }
        let mut jobs = lock(&self.jobs);
        *jobs.place(number) = entry;
        if jobs.is_owner_waiting {
            self.finished.notify_one();
        }
        jobs
    }
}

impl<J> Jobs<J> {
    fn has_work(&self) -> bool {
        self.taken < self.collected + self.all.len()
    }

    fn place(&mut self, number: usize) -> &mut Option<Entry<J>> {
        &mut self.all[number - self.collected]
    }
}
