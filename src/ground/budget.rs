//! The budget of a build. Its time limit is counted as work, so that a busy machine accepts the same games as an
//! idle one.

use std::time::Duration;

use crate::base::budget::{Budget, Exhausted};
use crate::base::clock::Deadline;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::base::memory;
use crate::circuit::Circuit;

/// About how long a unit of work takes on an idle machine.
const NANOS_PER_WORK: u64 = 25;

/// What optimising and laying out a circuit take, for each unit of its [weight](Circuit::weight).
const LAYOUT_WORK: u64 = 24;
const LAYOUT_BYTES: usize = 64;

/// The budget for grounding a game and laying out its circuit in about `time`. Passing the deadline counts as being
/// cancelled, so that no decision of the grounder depends on it.
pub(crate) fn budget(limits: &Limits, time: Duration, deadline: &Deadline) -> Budget {
    let refusal = |exhausted| {
        let (limit, amount) = match exhausted {
            Exhausted::Work(work) => (
                Limit::PropnetTime,
                format!("{:.2?}", Duration::from_nanos(work.saturating_mul(NANOS_PER_WORK))),
            ),
            Exhausted::Time(_) => return Error::cancelled(),
            Exhausted::Memory(_) => (Limit::PropnetMemory, exhausted.to_string()),
        };
        Error::limit(limit, format!("it needs over {amount}"))
    };
    Budget::new(deadline.cancel_token(), refusal)
        .with_work(work_in(time))
        .with_deadline(deadline)
        .with_memory(limits.propnet_memory)
}

/// The work that an idle machine does in this time.
pub(super) fn work_in(time: Duration) -> u64 {
    u64::try_from(time.as_nanos() / u128::from(NANOS_PER_WORK)).unwrap_or(u64::MAX)
}

/// Lowers the limit on work to `work` more, and returns the old limit, to be set again afterwards.
pub(super) fn lower_work_limit(budget: &mut Budget, work: u64) -> u64 {
    let old = budget.max_work();
    budget.set_max_work(old.min(budget.spent().saturating_add(work)));
    old
}

/// Charges in advance for the stages after grounding, which do not count their own work. Charges nothing if it fails.
pub(super) fn charge_for_layout(budget: &mut Budget, circuit: &Circuit) -> Result<()> {
    let size = circuit.weight();
    let bytes = size * LAYOUT_BYTES;
    // What grounding took has been freed.
    budget.release_memory();
    let mut charged = budget.clone();
    charged.count(size as u64 * LAYOUT_WORK);
    charged.set_memory(bytes);
    if charged.memory_left() > 0 {
        // Unlike what a budget usually counts, none of this has been taken yet.
        memory::check_room(bytes as u64)?;
    }
    charged.check()?;
    *budget = charged;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_is_counted_as_work() {
        let mut budget = budget(&Limits::default(), Duration::from_secs(1000), &Deadline::default());
        budget.spend(work_in(Duration::from_secs(999)) as usize).unwrap();
        let error = budget.spend(work_in(Duration::from_secs(2)) as usize).unwrap_err();
        assert_eq!(error.kind(), crate::ErrorKind::Limit(Limit::PropnetTime));
    }
}
