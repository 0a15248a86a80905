//! The work, time and memory that one question of entailment may take.

use std::time::Instant;

use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};

/// The work between two looks at the clock.
const CLOCK_PERIOD: u64 = 1024;

#[derive(Debug)]
pub(super) struct Budget<'a> {
    pub(super) limits: &'a Limits,
    start: Instant,
    spent: u64,
    allowed: u64,
    next_clock: u64,
}

impl<'a> Budget<'a> {
    pub(super) fn new(limits: &'a Limits) -> Self {
        Self { limits, start: Instant::now(), spent: 0, allowed: limits.query_work, next_clock: CLOCK_PERIOD }
    }

    /// Counts work: about one step for each symbol that is built or compared.
    pub(super) fn spend(&mut self, steps: u64) -> Result<()> {
        self.spent = self.spent.saturating_add(steps);
        if self.spent > self.allowed {
            return Err(undecided(Limit::QueryWork, format!("{} steps", self.allowed)));
        }
        if self.spent >= self.next_clock {
            self.next_clock = self.spent.saturating_add(CLOCK_PERIOD);
            if self.start.elapsed() > self.limits.proof_time {
                return Err(undecided(
                    Limit::ProofTime,
                    format!("{} s", self.limits.proof_time.as_secs_f64()),
                ));
            }
        }
        Ok(())
    }

    pub(super) fn check_memory(&self, bytes: usize) -> Result<()> {
        if bytes as u64 > self.limits.query_memory {
            return Err(undecided(Limit::QueryMemory, format!("{} MiB", self.limits.query_memory >> 20)));
        }
        Ok(())
    }

    /// Leaves only what an optional second search deserves: a few times the work so far, and a little more.
    pub(super) fn tighten(&mut self) {
        self.allowed = self.allowed.min(self.spent.saturating_mul(10).saturating_add(100_000));
    }
}

fn undecided(limit: Limit, amount: String) -> Error {
    Error::limit(limit, format!("neither a proof nor saturation within {amount}"))
}
