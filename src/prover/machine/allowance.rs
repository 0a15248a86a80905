//! The work, memory, time and native stack that one question may take.

use std::time::Instant;

use super::{GaveUp, Vm};
use crate::base::limits::Limits;

/// The steps between two checks of everything else.
const STRIDE: i64 = 4096;

/// Past this depth of native stack the general solver, which keeps its work on the heap, takes over.
const MAX_STACK: usize = 512 << 10;

/// New memory is slow to touch, so this many bytes count as a step.
const BYTES_PER_STEP: usize = 4;

#[derive(Debug)]
pub(super) struct Allowance {
    max_steps: u64,
    max_memory: usize,
    deadline: Option<Instant>,
    /// For the current question: the steps before the next check, the steps so far, and the memory and the
    /// stack's address when it began.
    until_check: i64,
    steps: u64,
    first_memory: usize,
    first_address: usize,
}

impl Allowance {
    pub(super) fn new(limits: &Limits) -> Self {
        // The other half is left for the general solver, which takes over from a spent machine.
        let max_memory = (limits.query_memory / 2) as usize;
        let max_steps = limits.query_work;
        Self {
            max_steps,
            max_memory,
            deadline: None,
            until_check: 0,
            steps: 0,
            first_memory: 0,
            first_address: 0,
        }
    }
}

#[inline(always)]
fn stack_address() -> usize {
    let local = 0u8;
    std::ptr::from_ref(std::hint::black_box(&local)).addr()
}

impl Vm {
    /// Sets the steps that each later question may take, and a time by which all must end.
    pub(crate) fn allow(&mut self, steps: u64, deadline: Option<Instant>) {
        (self.allowance.max_steps, self.allowance.deadline) = (steps, deadline);
    }

    #[inline]
    pub(super) fn begin_question(&mut self) {
        self.allowance.first_memory = self.memory();
        let allowance = &mut self.allowance;
        allowance.steps = allowance.max_steps.min(STRIDE as u64);
        (allowance.until_check, allowance.first_address) = (allowance.steps as i64, stack_address());
    }

    #[inline(always)]
    pub(super) fn spend(&mut self, steps: i64) -> Result<(), GaveUp> {
        self.allowance.until_check -= steps;
        if self.allowance.until_check >= 0 { Ok(()) } else { self.check_allowance() }
    }

    #[inline(always)]
    pub(super) fn check_stack(&self) -> Result<(), GaveUp> {
        if self.allowance.first_address.abs_diff(stack_address()) < MAX_STACK {
            Ok(())
        } else {
            Err(GaveUp::Unsupported)
        }
    }

    #[cold]
    fn check_allowance(&mut self) -> Result<(), GaveUp> {
        let (memory, allowance) = (self.memory(), &mut self.allowance);
        let steps = allowance.steps + (memory.saturating_sub(allowance.first_memory) / BYTES_PER_STEP) as u64;
        if steps >= allowance.max_steps
            || memory > allowance.max_memory
            || allowance.deadline.is_some_and(|deadline| Instant::now() > deadline)
        {
            return Err(GaveUp::BudgetExceeded);
        }
        allowance.steps += (STRIDE - std::mem::replace(&mut allowance.until_check, STRIDE)) as u64;
        Ok(())
    }
}
