//! The work, memory and native stack that one question may take.

use super::{GaveUp, Vm};
use crate::base::budget::Budget;

/// Past this depth of native stack the Earley solver, which keeps its work on the heap, takes over.
const MAX_STACK: usize = 512 << 10;

/// New memory is slow to touch, so this many bytes count as a step.
const BYTES_PER_STEP: usize = 4;

#[inline(always)]
fn stack_address() -> usize {
    let local = 0u8;
    std::ptr::from_ref(std::hint::black_box(&local)).addr()
}

impl Vm {
    /// Sets the budget of each later question. Its work counts from zero for each, and its clock runs on.
    pub(crate) fn set_budget(&mut self, budget: Budget) {
        self.budget = budget;
    }

    /// The work that the last question took.
    pub(crate) fn spent(&self) -> u64 {
        self.budget.spent()
    }

    #[inline]
    pub(super) fn begin_question(&mut self) {
        self.budget.restart();
        (self.charged_memory, self.stack_base) = (self.memory(), stack_address());
    }

    #[inline(always)]
    pub(super) fn spend(&mut self, steps: i64) -> Result<(), GaveUp> {
        if self.budget.count(steps as u64) { self.check_budget() } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn check_stack(&self) -> Result<(), GaveUp> {
        if self.stack_base.abs_diff(stack_address()) < MAX_STACK { Ok(()) } else { Err(GaveUp::Unsupported) }
    }

    #[cold]
    fn check_budget(&mut self) -> Result<(), GaveUp> {
        let memory = self.memory();
        let new = memory.saturating_sub(std::mem::replace(&mut self.charged_memory, memory));
        self.budget.count((new / BYTES_PER_STEP) as u64);
        // Half of the memory is left for the Earley solver, which takes over when the budget is exceeded.
        self.budget.set_memory(2 * memory);
        self.budget.check().map_err(|_| GaveUp::BudgetExceeded)
    }
}
