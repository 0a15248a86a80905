//! The work, memory and time that one job may take, and the token that can cancel it.
//!
//! Inner loops only subtract from a counter. The clock, the memory and the token are looked at once in a
//! [`STRIDE`] of work. Whatever its own limit on memory, a job also stops when the system has no more to give.

use std::fmt;
use std::time::Duration;

use super::cancel::CancelToken;
use super::clock::Deadline;
use super::error::{Error, Result};
use super::limits::{Limit, Limits};
use super::memory::Allowance;

const STRIDE: u64 = 4096;

/// What a job can run out of, with the amount that it was allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exhausted {
    Work(u64),
    /// In bytes.
    Memory(u64),
    Time(Duration),
}

impl Exhausted {
    /// The limit that this is, for a query or a proof.
    pub(crate) fn query_limit(self) -> Limit {
        match self {
            Self::Work(_) => Limit::QueryWork,
            Self::Memory(_) => Limit::QueryMemory,
            Self::Time(_) => Limit::ProofTime,
        }
    }
}

impl fmt::Display for Exhausted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Work(work) => write!(f, "{work} steps"),
            Self::Memory(bytes) => write!(f, "{} MiB", bytes >> 20),
            Self::Time(time) => write!(f, "{} s", time.as_secs_f64()),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Budget {
    max_work: u64,
    max_memory: u64,
    max_time: Duration,
    deadline: Deadline,
    /// Each kind of job names its own limits.
    refusal: fn(Exhausted) -> Error,
    /// The work at which the next check is due, and how much is left until then.
    next_check: u64,
    until_check: i64,
    memory: u64,
    /// It outlasts a restart, so a series of questions asks the system only when one is the largest so far.
    allowance: Allowance,
}

impl Budget {
    /// A budget with no limit yet. `refusal` words the error for one that is reached.
    pub(crate) fn new(cancel: &CancelToken, refusal: fn(Exhausted) -> Error) -> Self {
        Self {
            max_work: u64::MAX,
            max_memory: u64::MAX,
            max_time: Duration::MAX,
            deadline: Deadline::on_cancel(cancel),
            refusal,
            next_check: 0,
            until_check: 0,
            memory: 0,
            allowance: Allowance::new(),
        }
    }

    /// The work and the memory that the limits give to one query.
    pub(crate) fn for_query(limits: &Limits, cancel: &CancelToken) -> Self {
        let refusal = |exhausted: Exhausted| {
            Error::limit(exhausted.query_limit(), format!("the query needs more than {exhausted}"))
        };
        Self::new(cancel, refusal).with_work(limits.query_work).with_memory(limits.query_memory)
    }

    /// The limit covers the work that has been spent already, unless the budget is [restarted](Self::restart).
    pub(crate) fn with_work(mut self, work: u64) -> Self {
        self.set_max_work(work);
        self
    }

    pub(crate) fn set_max_work(&mut self, work: u64) {
        self.next_check = self.spent();
        self.until_check = 0;
        self.max_work = work;
    }

    pub(crate) fn with_memory(self, bytes: u64) -> Self {
        Self { max_memory: bytes, ..self }
    }

    /// The time counts from now.
    pub(crate) fn with_time(self, time: Duration) -> Self {
        let deadline = Deadline::on_cancel(self.deadline.cancel_token()).within(time);
        Self { max_time: time, deadline, ..self }
    }

    /// Ends at the deadline, or when its token is cancelled.
    pub(crate) fn with_deadline(self, deadline: &Deadline) -> Self {
        Self { max_time: deadline.time_left(), deadline: deadline.clone(), ..self }
    }

    /// Counts work, in units of about one table lookup.
    #[inline]
    pub(crate) fn spend(&mut self, work: usize) -> Result<()> {
        if self.count(work as u64) { self.check() } else { Ok(()) }
    }

    /// Counts work, and returns whether a [`check`](Self::check) is due. For a job that measures its memory first.
    #[inline(always)]
    pub(crate) fn count(&mut self, work: u64) -> bool {
        self.until_check = self.until_check.saturating_sub_unsigned(work);
        self.until_check < 0
    }

    /// Counts work and memory from zero again, for the next of a series of questions. The clock runs on.
    #[inline]
    pub(crate) fn restart(&mut self) {
        let stride = STRIDE.min(self.max_work);
        self.next_check = stride;
        self.until_check = stride as i64;
        self.memory = 0;
    }

    /// Replaces the count of memory with a measurement.
    pub(crate) fn set_memory(&mut self, bytes: usize) {
        self.memory = bytes as u64;
    }

    /// Fails at once if a measurement of the memory is over the limit, or near all that the system gives.
    pub(crate) fn check_memory(&mut self, bytes: usize) -> Result<()> {
        self.set_memory(bytes);
        if self.memory > self.max_memory { self.check() } else { self.check_system() }
    }

    /// Fails if the memory that is counted is near all that the system gives.
    #[inline]
    pub(crate) fn check_system(&mut self) -> Result<()> {
        self.allowance.cover(self.memory)
    }

    /// For a job that has freed its tables: counts from zero, and leaves the room that it had claimed to others.
    pub(crate) fn release_memory(&mut self) {
        self.memory = 0;
        self.allowance = Allowance::new();
    }

    /// Counts memory that stays taken until the job ends.
    #[inline]
    pub(crate) fn charge_memory(&mut self, bytes: usize) {
        self.memory += bytes as u64;
    }

    /// The work so far.
    pub(crate) fn spent(&self) -> u64 {
        self.next_check.saturating_add_signed(self.until_check.saturating_neg())
    }

    pub(crate) fn max_work(&self) -> u64 {
        self.max_work
    }

    pub(crate) fn work_left(&self) -> u64 {
        self.max_work.saturating_sub(self.spent())
    }

    pub(crate) fn memory_left(&self) -> u64 {
        self.max_memory.saturating_sub(self.memory)
    }

    pub(crate) fn time_left(&self) -> Duration {
        self.deadline.time_left()
    }

    /// Fails if a limit has been passed or the token cancelled.
    #[cold]
    pub(crate) fn check(&mut self) -> Result<()> {
        self.deadline.cancel_token().check()?;
        let spent = self.spent();
        let exhausted = if spent > self.max_work {
            Exhausted::Work(self.max_work)
        } else if self.memory > self.max_memory {
            Exhausted::Memory(self.max_memory)
        } else if self.time_left().is_zero() {
            Exhausted::Time(self.max_time)
        } else {
            self.check_system()?;
            let stride = STRIDE.min(self.max_work - spent);
            self.next_check = spent.saturating_add(stride);
            self.until_check = stride as i64;
            return Ok(());
        };
        Err((self.refusal)(exhausted))
    }
}
