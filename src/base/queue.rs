//! Hands jobs to helper threads, and back to their owner in the order in which it made them.
//!
//! The owner does jobs too while it waits. So it needs no helper, and all works alike where no thread can be started.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::error::Result;
use super::threads::{fork_join, lock};

pub(crate) struct Queue<J> {
    jobs: Mutex<Jobs<J>>,
    submitted: Condvar,
    finished: Condvar,
}

struct Jobs<J> {
    /// All that have not been collected, oldest first.
    states: VecDeque<JobState<J>>,
    collected: usize,
    /// How many have been begun, collected ones included.
    begun: usize,
    /// The helpers that wait for a job.
    idle: usize,
    is_owner_waiting: bool,
    is_closed: bool,
}

enum JobState<J> {
    Waiting(J),
    InProgress,
    Done(J),
}

/// Closes the queue when it is dropped, so that a thread that panics leaves none waiting for it.
struct Closer<'a, J>(&'a Queue<J>);

impl<J> Drop for Closer<'_, J> {
    fn drop(&mut self) {
        lock(&self.0.jobs).is_closed = true;
        self.0.submitted.notify_all();
        self.0.finished.notify_all();
    }
}

impl<J: Send> Queue<J> {
    /// Runs `owner` on the calling thread, and `helper` on up to so many others. Each helper gets its number, and should
    /// [`serve`](Self::serve). Jobs that have not been begun when the owner returns are dropped.
    pub(crate) fn run(
        helpers: usize,
        helper: &(dyn Fn(usize, &Self) + Sync),
        owner: &mut dyn FnMut(&Self) -> Result<()>,
    ) -> Result<()> {
        let jobs = Jobs {
            states: VecDeque::new(),
            collected: 0,
            begun: 0,
            idle: 0,
            is_owner_waiting: false,
            is_closed: false,
        };
        let queue = Self { jobs: Mutex::new(jobs), submitted: Condvar::new(), finished: Condvar::new() };
        let help = |number| {
            let _closer = Closer(&queue);
            helper(number, &queue);
        };
        fork_join(helpers, &help, &mut |_| {
            let _closer = Closer(&queue);
            owner(&queue)
        })
    }

    pub(crate) fn submit(&self, job: J) {
        let mut jobs = lock(&self.jobs);
        jobs.states.push_back(JobState::Waiting(job));
        if jobs.idle > 0 {
            self.submitted.notify_one();
        }
    }

    /// Does jobs until the owner returns.
    pub(crate) fn serve(&self, work: &mut dyn FnMut(&mut J)) {
        let mut jobs = lock(&self.jobs);
        while !jobs.is_closed {
            if jobs.has_waiting() {
                jobs = self.do_next(jobs, work);
            } else {
                jobs.idle += 1;
                jobs = self.submitted.wait(jobs).unwrap_or_else(PoisonError::into_inner);
                jobs.idle -= 1;
            }
        }
    }

    /// The oldest job, once it is done; until then the owner does jobs too. It is `None` if there are no jobs, or if a
    /// helper has panicked, which [`run`](Self::run) then passes on.
    pub(crate) fn collect(&self, work: &mut dyn FnMut(&mut J)) -> Option<J> {
        let mut jobs = lock(&self.jobs);
        while !jobs.is_closed {
            match jobs.states.pop_front()? {
                JobState::Done(job) => {
                    jobs.collected += 1;
                    return Some(job);
                }
                unfinished => jobs.states.push_front(unfinished),
            }
            if jobs.has_waiting() {
                jobs = self.do_next(jobs, work);
            } else {
                jobs.is_owner_waiting = true;
                jobs = self.finished.wait(jobs).unwrap_or_else(PoisonError::into_inner);
                jobs.is_owner_waiting = false;
            }
        }
        None
    }

    /// Does the oldest job that is waiting, without the lock.
    fn do_next<'a>(
        &'a self,
        mut jobs: MutexGuard<'a, Jobs<J>>,
        work: &mut dyn FnMut(&mut J),
    ) -> MutexGuard<'a, Jobs<J>> {
        let number = jobs.begun;
        jobs.begun += 1;
        let JobState::Waiting(mut job) = std::mem::replace(jobs.state(number), JobState::InProgress) else {
            unreachable!("jobs are begun in order")
        };
        drop(jobs);
        work(&mut job);
        let mut jobs = lock(&self.jobs);
        *jobs.state(number) = JobState::Done(job);
        if jobs.is_owner_waiting {
            self.finished.notify_one();
        }
        jobs
    }
}

impl<J> Jobs<J> {
    fn has_waiting(&self) -> bool {
        self.begun < self.collected + self.states.len()
    }

    fn state(&mut self, number: usize) -> &mut JobState<J> {
        &mut self.states[number - self.collected]
    }
}
