//! How much memory the process can still take.

use std::fs::read_to_string;
use std::path::Path;

/// The bytes that the process can still take; `u64::MAX` if the system does not tell.
pub(crate) fn available() -> u64 {
    available_memory(&|path| read_to_string(path).ok())
}

/// The least that the machine, the resource limits and the control groups leave, as far as the files of Linux tell.
fn available_memory(read: &dyn Fn(&Path) -> Option<String>) -> u64 {
    let [limits, status, groups] = ["limits", "status", "cgroup"]
        .map(|name| read(&Path::new("/proc/self").join(name)).unwrap_or_default());
    let machine = read(Path::new("/proc/meminfo")).and_then(|text| number_after(&text, "MemAvailable:"));
    let mut available = machine.map_or(u64::MAX, |kib| kib << 10);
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
    fn available_memory_is_the_least_that_any_limit_leaves() {
        let limits = |text| available_with(&[("/proc/self/limits", text)]);
        assert_eq!(limits("Max data size  unlimited  unlimited  bytes"), u64::MAX);
        assert_eq!(limits("Max data size  102400  unlimited\nMax address space  204800  204800"), 80 << 10);
        assert_eq!(
            limits("Max data size  unlimited  unlimited\nMax address space  102400  204800"),
            70 << 10
        );
        assert_eq!(available_with(&[("/proc/meminfo", "MemTotal: 9 kB\nMemAvailable: 3 kB")]), 3 << 10);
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
