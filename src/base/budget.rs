//! The work, memory and time that one job may take, and the token that can cancel it.
//!
//! Inner loops only subtract from a counter. The clock, the memory and the token are looked at once in a
//! [`STRIDE`] of work.

use std::time::{Duration, Instant};

use super::cancel::CancelToken;
use super::error::{Error, Result};

const STRIDE: u64 = 4096;

/// What a job can run out of, with the amount that it was allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exhausted {
    Work(u64),
    /// In bytes.
    Memory(u64),
    Time(Duration),
}

#[derive(Clone, Debug)]
pub(crate) struct Budget {
    max_work: u64,
    max_memory: u64,
    /// The time allowed, and when it began.
    clock: Option<(Duration, Instant)>,
    cancel: CancelToken,
    /// Each kind of job names its own limits.
    refusal: fn(Exhausted) -> Error,
    /// The work at which the next check is due, and how much is left until then.
    next_check: u64,
    until_check: i64,
    memory: u64,
}

impl Budget {
    /// A budget with no limit yet. `refusal` words the error for one that is reached.
    pub(crate) fn new(cancel: &CancelToken, refusal: fn(Exhausted) -> Error) -> Self {
        Self {
            max_work: u64::MAX,
            max_memory: u64::MAX,
            clock: None,
            cancel: cancel.clone(),
            refusal,
            next_check: 0,
            until_check: 0,
            memory: 0,
        }
    }

    pub(crate) fn with_memory(self, bytes: u64) -> Self {
        Self { max_memory: bytes, ..self }
    }

    /// The time counts from now.
    pub(crate) fn with_time(self, time: Duration) -> Self {
        Self { clock: Some((time, Instant::now())), ..self }
    }

    /// Counts work, in units of about one table lookup.
    #[inline]
    pub(crate) fn spend(&mut self, work: usize) -> Result<()> {
        self.until_check = self.until_check.saturating_sub_unsigned(work as u64);
        if self.until_check >= 0 { Ok(()) } else { self.check() }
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

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.clock.and_then(|(time, start)| start.checked_add(time))
    }

    pub(crate) fn time_left(&self) -> Duration {
        self.clock.map_or(Duration::MAX, |(time, start)| time.saturating_sub(start.elapsed()))
    }

    /// Refuses work that cannot end in time, at 20 ns a unit, before it is begun.
    pub(crate) fn check_estimate(&mut self, work: usize) -> Result<()> {
        match self.clock {
            Some((time, _)) if Duration::from_nanos(work as u64).saturating_mul(20) > self.time_left() => {
                Err((self.refusal)(Exhausted::Time(time)))
            }
            _ => self.check(),
        }
    }

    /// Fails if a limit has been passed or the token cancelled.
    #[cold]
    pub(crate) fn check(&mut self) -> Result<()> {
        self.cancel.check()?;
        let spent = self.spent();
        let exhausted = match self.clock {
            _ if spent > self.max_work => Exhausted::Work(self.max_work),
            _ if self.memory > self.max_memory => Exhausted::Memory(self.max_memory),
            Some((time, start)) if start.elapsed() >= time => Exhausted::Time(time),
            _ => {
                let stride = STRIDE.min(self.max_work - spent);
                (self.next_check, self.until_check) = (spent + stride, stride as i64);
                return Ok(());
            }
        };
        Err((self.refusal)(exhausted))
    }
}
