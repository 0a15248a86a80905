//! How much memory the process can still take, and how its jobs share that.
//!
//! Rust aborts when an allocation fails, and a control group kills a process that outgrows it. So whatever can grow
//! large asks here first: [`check_room`] before one large allocation, and an [`Allowance`] for tables that grow bit by
//! bit. Only Linux tells what is left. Elsewhere nothing is refused.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use super::error::{Error, Result};
use super::limits::Limit;

/// Left alone, for the small allocations that nothing counts and for reporting an error.
const RESERVE: u64 = 8 << 20;

/// Asking the system takes about 0.1 ms, so a job may take this much without asking.
const UNASKED: u64 = 4 << 20;

/// The sum of the claims of all [`Allowance`]s.
static CLAIMED: AtomicU64 = AtomicU64::new(0);

/// The bytes that the process can still take, and that no job has claimed. It is huge if the system does not tell.
pub(crate) fn available() -> u64 {
    let left = left_by_all_limits(ResourceLimits::current(), &read_file);
    left.saturating_sub(RESERVE).saturating_sub(CLAIMED.load(Ordering::Relaxed))
}

/// The bytes that the process can still map, touched or not; `None` if its resource limits set no bound.
pub(crate) fn mappable() -> Option<u64> {
    ResourceLimits::current().left(&read_file)
}

/// Fails unless the process can take this many bytes more.
pub(crate) fn check_room(bytes: u64) -> Result<()> {
    if bytes <= UNASKED {
        return Ok(());
    }
    let left = available();
    if bytes <= left { Ok(()) } else { Err(shortage(bytes, left)) }
}

/// Like `vec![value; len]`, but it fails if the system has no room for that.
pub fn try_vec<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    /// Filling a smaller vector is so quick that asking the system would show in a loop.
    const MIN_CHECKED: u64 = 32 << 20;
    let bytes = (len as u64).saturating_mul(size_of::<T>() as u64);
    if bytes >= MIN_CHECKED {
        check_room(bytes)?;
    }
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| shortage(bytes, available()))?;
    values.resize(len, value);
    Ok(values)
}

/// The error for a job that needs more bytes than the system has left.
pub(crate) fn shortage(needed: u64, left: u64) -> Error {
    let needed = format!("about {} MiB more are needed", needed.div_ceil(1 << 20));
    if left > u64::MAX / 2 {
        return Error::limit(Limit::SystemMemory, needed);
    }
    Error::limit(Limit::SystemMemory, format!("{needed}, and {} MiB are left", left >> 20))
}

/// The memory that the system has been seen to have room for, for one job whose tables grow.
///
/// A table that doubles takes its memory all at once. So the job claims room for that in advance, which keeps the jobs
/// on other threads from counting on the same bytes.
#[derive(Debug)]
pub(crate) struct Allowance {
    /// The job may hold this much before the system is asked again.
    granted: u64,
    /// This job's part of [`CLAIMED`].
    claimed: u64,
}

impl Allowance {
    pub(crate) fn new() -> Self {
        Self { granted: UNASKED, claimed: 0 }
    }

    /// Claims bytes that a job is sure to take, at a time when it cannot ask.
    pub(crate) fn set_aside(bytes: u64) -> Self {
        let mut allowance = Self::new();
        allowance.claim(bytes);
        allowance
    }

    /// Fails unless a job that holds this many bytes has room to go on growing. It asks the system only if the job has
    /// grown by an eighth since it last did.
    #[inline]
    pub(crate) fn cover(&mut self, held: u64) -> Result<()> {
        if held <= self.granted { Ok(()) } else { self.renew(held, &available) }
    }

    #[cold]
    fn renew(&mut self, held: u64, available: &dyn Fn() -> u64) -> Result<()> {
        let growth = held / 8;
        // Jobs count a table that may double at twice its size, so doubling takes half of the count.
        let needed = growth + held / 2;
        self.claim(0);
        let left = available();
        if needed > left {
            return Err(shortage(needed, left));
        }
        self.claim(needed);
        self.granted = held.saturating_add(growth);
        Ok(())
    }

    fn claim(&mut self, bytes: u64) {
        if bytes != self.claimed {
            CLAIMED.fetch_add(bytes.wrapping_sub(self.claimed), Ordering::Relaxed);
            self.claimed = bytes;
        }
    }
}

/// A clone serves a part of the same job, so the claim stays with the original.
impl Clone for Allowance {
    fn clone(&self) -> Self {
        Self { granted: self.granted, claimed: 0 }
    }
}

impl Drop for Allowance {
    fn drop(&mut self) {
        self.claim(0);
    }
}

/// The limit of a store that can stop growing and still be of use. It falls if the system's memory runs short.
#[derive(Debug)]
pub(crate) struct GrowthLimit {
    max_bytes: u64,
    allowance: Allowance,
}

impl GrowthLimit {
    pub(crate) fn new(max_bytes: u64) -> Self {
        Self { max_bytes, allowance: Allowance::new() }
    }

    /// Whether a store of this size must stop. Its arrays grow by doubling, so the system is asked about twice the size.
    #[inline]
    pub(crate) fn is_reached(&mut self, bytes: u64) -> bool {
        if bytes < self.max_bytes && self.allowance.cover(2 * bytes).is_err() {
            self.max_bytes = bytes;
        }
        bytes >= self.max_bytes
    }
}

/// Under a limit on address space, makes threads share glibc's arenas. Call it before starting any.
///
/// Each arena maps 64 MiB however little it holds, and a thread that cannot get one maps a page for every allocation.
#[allow(unsafe_code, reason = "a call to the C library")]
pub fn limit_arenas() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if let Some(limit) = ResourceLimits::current().address_space {
        /// Keeps what the arenas map in advance to a sixteenth of the limit.
        const BYTES_PER_ARENA: u64 = 1 << 30;
        let arenas = (limit / BYTES_PER_ARENA).clamp(1, 1024);
        // SAFETY: glibc takes its own lock to set a parameter, and any positive number is valid for this one.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas as libc::c_int) };
    }
}

/// The process's own limits, in bytes. They are asked for anew each time, since a program may lower them as it runs.
#[derive(Clone, Copy, Default)]
struct ResourceLimits {
    address_space: Option<u64>,
    data: Option<u64>,
}

impl ResourceLimits {
    #[cfg(any(target_os = "linux", target_os = "android"))]
    #[allow(unsafe_code, reason = "a call to the C library")]
    fn current() -> Self {
        let [address_space, data] = [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
            let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
            // SAFETY: the pointer is to a live value of the type that the call fills.
            unsafe { libc::getrlimit(resource, &mut limit) };
            (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as _)
        });
        Self { address_space, data }
    }

    #[cfg(not(any(target_os = "linux", target_os = "android")))]
    fn current() -> Self {
        Self::default()
    }

    /// Without a limit it reads no file.
    fn left(self, read: ReadFile) -> Option<u64> {
        let left = |limit: u64, label| {
            let used_kib = number_after(&read(Path::new("/proc/self/status")), label).unwrap_or(0);
            limit.saturating_sub(used_kib << 10)
        };
        let address_space = self.address_space.map(|limit| left(limit, "VmSize:"));
        let data = self.data.map(|limit| left(limit, "VmData:"));
        address_space.into_iter().chain(data).min()
    }
}

/// Gives the text of a file of the system; an empty one if there is no such file.
type ReadFile<'a> = &'a dyn Fn(&Path) -> String;

fn read_file(path: &Path) -> String {
    read_to_string(path).unwrap_or_default()
}

fn left_by_all_limits(own: ResourceLimits, read: ReadFile) -> u64 {
    let machine = number_after(&read(Path::new("/proc/meminfo")), "MemAvailable:").map(|kib| kib << 10);
    let limits = [machine, own.left(read), left_by_control_groups(read)];
    limits.into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// Where one version of control groups tells of memory.
struct GroupFiles {
    root: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The lines of `memory.stat` for the page cache, which the kernel takes back before it kills.
    cache: [&'static str; 2],
}

const VERSION_1: GroupFiles = GroupFiles {
    root: "/sys/fs/cgroup/memory",
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    cache: ["total_inactive_file ", "total_active_file "],
};

const VERSION_2: GroupFiles = GroupFiles {
    root: "/sys/fs/cgroup",
    // Past `memory.high` a group is not killed, but slowed almost to a halt.
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    cache: ["inactive_file ", "active_file "],
};

/// The least that any group of this process, or any group above one, leaves.
fn left_by_control_groups(read: ReadFile) -> Option<u64> {
    let left_by_line = |line: &str| {
        // A line is `id:controllers:path`. Version 2 names no controllers.
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let files = match controllers {
            "" => &VERSION_2,
            _ if controllers.split(',').any(|name| name == "memory") => &VERSION_1,
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| files.left_by(group, read)).min()
    };
    read(Path::new("/proc/self/cgroup")).lines().filter_map(left_by_line).min()
}

impl GroupFiles {
    /// What all the processes of a group leave of its limit; `None` if it has none.
    fn left_by(&self, group: &Path, read: ReadFile) -> Option<u64> {
        /// Version 1 writes "no limit" as a number just under 2^63.
        const NO_LIMIT: u64 = 1 << 62;
        let text = |file: &str| read(&Path::new(self.root).join(group).join(file));
        let limits = self.limits.iter().filter_map(|file| number_after(&text(file), ""));
        let limit = limits.min().filter(|&limit| limit < NO_LIMIT)?;
        let usage = number_after(&text(self.usage), "").unwrap_or(0);
        let statistics = text("memory.stat");
        let cache: u64 = self.cache.iter().filter_map(|label| number_after(&statistics, label)).sum();
        Some(limit.saturating_sub(usage.saturating_sub(cache)))
    }
}

/// The first word after `label` on the line that starts with it, unless that is a word such as `max`.
fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::error::ErrorKind;

    fn left_with(files: &[(&str, &str)]) -> u64 {
        left_under(ResourceLimits::default(), files)
    }

    fn left_under(own: ResourceLimits, files: &[(&str, &str)]) -> u64 {
        let status = ("/proc/self/status", "VmSize:\t 30 kB\nVmRSS:\t 10 kB\nVmData:\t 20 kB\n");
        left_by_all_limits(own, &|path| {
            let file = files.iter().chain([&status]).find(|file| Path::new(file.0) == path);
            file.map_or("", |file| file.1).to_owned()
        })
    }

    #[test]
    fn what_is_left_is_the_least_that_any_limit_leaves() {
        let limits = |address_space, data| left_under(ResourceLimits { address_space, data }, &[]);
        assert_eq!(limits(None, None), u64::MAX);
        assert_eq!(limits(Some(200 << 10), Some(100 << 10)), 80 << 10);
        assert_eq!(limits(Some(100 << 10), None), 70 << 10);
        assert_eq!(left_with(&[("/proc/meminfo", "MemTotal: 9 kB\nMemAvailable: 3 kB")]), 3 << 10);
    }

    #[test]
    fn a_control_group_leaves_its_limit_less_what_the_whole_group_cannot_give_back() {
        let version_2 = |high| {
            left_with(&[
                ("/proc/self/cgroup", "0::/jobs/one\n"),
                ("/sys/fs/cgroup/jobs/one/memory.max", "max\n"),
                ("/sys/fs/cgroup/jobs/one/memory.high", high),
                ("/sys/fs/cgroup/jobs/one/memory.current", "100\n"),
                ("/sys/fs/cgroup/jobs/memory.max", "1000\n"),
                ("/sys/fs/cgroup/jobs/memory.current", "900\n"),
                (
                    "/sys/fs/cgroup/jobs/memory.stat",
                    "file 500\nshmem 200\ninactive_file 250\nactive_file 50\n",
                ),
            ])
        };
        assert_eq!([version_2("max\n"), version_2("150\n"), version_2("50\n")], [400, 50, 0]);
        let version_1 = |limit| {
            left_with(&[
                ("/proc/self/cgroup", "5:cpu:/\n4:blkio,memory:/hidden\n"),
                ("/sys/fs/cgroup/memory/memory.limit_in_bytes", limit),
                ("/sys/fs/cgroup/memory/memory.usage_in_bytes", "900\n"),
                ("/sys/fs/cgroup/memory/memory.stat", "inactive_file 1\ntotal_inactive_file 200\n"),
            ])
        };
        assert_eq!([version_1("1000\n"), version_1("9223372036854771712\n")], [300, u64::MAX]);
    }

    #[test]
    fn a_job_is_refused_while_it_could_still_double() {
        let held = 16 << 20;
        let mut allowance = Allowance::new();
        let error = allowance.renew(held, &|| held / 2).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(Limit::SystemMemory));
        assert_eq!(allowance.claimed, 0);
        allowance.renew(held, &|| held).unwrap();
        assert!(allowance.granted > held && allowance.claimed > held / 2);
        assert!(CLAIMED.load(Ordering::Relaxed) >= allowance.claimed);
    }

    #[test]
    fn a_vector_that_no_machine_holds_is_an_error() {
        let error = try_vec(0_u64, usize::MAX / 4).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(Limit::SystemMemory));
    }
}
