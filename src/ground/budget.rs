//! The budget of a build. Its time limit is counted as work, so that a busy machine accepts the same games as an
//! idle one, and its memory limit is kept within what the process may still take.

use std::fs::read_to_string;
use std::path::Path;
use std::time::Duration;

use crate::base::budget::{Budget, Exhausted};
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::circuit::Circuit;

/// About how long a unit of work takes on an idle machine.
const NANOS_PER_WORK: u64 = 25;

/// The clock stops a build only when it has run for this many times its limit.
const BACKSTOP: u32 = 5;

/// What optimising and laying out a circuit take, for each input of a gate. A gate itself counts as two inputs.
const LAYOUT_WORK: u64 = 24;
const LAYOUT_BYTES: usize = 64;

/// The budget for grounding a game and laying out its circuit in about `time`.
pub(crate) fn budget(limits: &Limits, time: Duration, cancel: &CancelToken) -> Budget {
    let refusal = |exhausted| {
        let (limit, amount) = match exhausted {
            Exhausted::Work(work) => (
                Limit::PropnetTime,
                format!("{:.2?}", Duration::from_nanos(work.saturating_mul(NANOS_PER_WORK))),
            ),
            Exhausted::Time(time) => (Limit::PropnetTime, format!("{time:.2?}")),
            Exhausted::Memory(_) => (Limit::PropnetMemory, exhausted.to_string()),
        };
        Error::limit(limit, format!("it needs over {amount}"))
    };
    // Memory is only estimated, and a table that grows holds its old and new storage at once.
    let available = available_memory(&|path| read_to_string(path).ok()) / 2;
    Budget::new(cancel, refusal)
        .with_work(work_in(time))
        .with_time(time.saturating_mul(BACKSTOP))
        .with_memory(limits.propnet_memory.min(available))
}

/// The work that an idle machine does in this time.
pub(super) fn work_in(time: Duration) -> u64 {
    u64::try_from(time.as_nanos() / u128::from(NANOS_PER_WORK)).unwrap_or(u64::MAX)
}

/// Lowers the limit on work to `work` more, and returns the old limit for [`restore_work_limit`].
pub(super) fn lower_work_limit(budget: &mut Budget, work: u64) -> u64 {
    let old = budget.max_work();
    restore_work_limit(budget, old.min(budget.spent().saturating_add(work)));
    old
}

pub(super) fn restore_work_limit(budget: &mut Budget, limit: u64) {
    *budget = budget.clone().with_work(limit);
}

/// Charges in advance for the stages after grounding, which do not count their own work. Charges nothing if it fails.
pub(super) fn charge_for_layout(budget: &mut Budget, circuit: &Circuit) -> Result<()> {
    let (gates, inputs) = circuit.size(circuit.outputs.roots());
    let (size, mut charged) = (inputs + 2 * gates, budget.clone());
    charged.count(size as u64 * LAYOUT_WORK);
    charged.set_memory(size * LAYOUT_BYTES);
    charged.check().map(|()| *budget = charged)
}

/// The bytes that the process can still take under its resource limits and its control groups, as far as the files
/// of Linux tell; `u64::MAX` if they tell nothing.
fn available_memory(read: &dyn Fn(&Path) -> Option<String>) -> u64 {
    let [limits, status, groups] = ["limits", "status", "cgroup"]
        .map(|name| read(&Path::new("/proc/self").join(name)).unwrap_or_default());
    let mut available = u64::MAX;
    let mut apply = |limit: Option<u64>, used_kib: &str| {
        if let Some(limit) = limit {
            available =
                available.min(limit.saturating_sub(number_after(&status, used_kib).unwrap_or(0) << 10));
        }
    };
    apply(number_after(&limits, "Max address space"), "VmSize:");
    apply(number_after(&limits, "Max data size"), "VmData:");
    for line in groups.lines() {
        // A line is `id:controllers:path`. Version 2 of control groups names no controllers.
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = read(&Path::new(root).join(group).join(file));
            apply(limit.and_then(|text| number_after(&text, "")), "VmRSS:");
        }
    }
    available
}

/// The first word after `label` on the line that starts with it, unless that is a word such as `unlimited`.
fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available_with(files: &[(&str, &str)]) -> u64 {
        let status = ("/proc/self/status", "VmSize:\t 30 kB\nVmRSS:\t 10 kB\nVmData:\t 20 kB\n");
        available_memory(&|path| {
            files.iter().chain([&status]).find(|file| Path::new(file.0) == path).map(|file| file.1.to_owned())
        })
    }

    #[test]
    fn time_is_counted_as_work() {
        let mut budget = budget(&Limits::default(), Duration::from_secs(1000), &CancelToken::new());
        budget.spend(work_in(Duration::from_secs(999)) as usize).unwrap();
        let error = budget.spend(work_in(Duration::from_secs(2)) as usize).unwrap_err();
        assert_eq!(error.kind(), crate::ErrorKind::Limit(Limit::PropnetTime));
    }

    #[test]
    fn available_memory_is_the_least_that_any_limit_leaves() {
        let limits = |text| available_with(&[("/proc/self/limits", text)]);
        assert_eq!(limits("Max data size  unlimited  unlimited  bytes"), u64::MAX);
        assert_eq!(limits("Max data size  102400  unlimited\nMax address space  204800  204800"), 80 << 10);
        assert_eq!(
            limits("Max data size  unlimited  unlimited\nMax address space  102400  204800"),
            70 << 10
        );
        let version_2 = [
            ("/proc/self/cgroup", "0::/jobs/one\n"),
            ("/sys/fs/cgroup/jobs/one/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "102400\n"),
        ];
        assert_eq!(available_with(&version_2), 90 << 10);
        let version_1 = [
            ("/proc/self/cgroup", "5:cpu:/\n4:memory:/hidden\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "1024\n"),
        ];
        assert_eq!(available_with(&version_1), 0);
    }
}
