//! Long work without the GIL, which Ctrl-C can stop.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use hornet::{CancelToken, ErrorKind, Limit};
use pyo3::prelude::*;

use crate::error::Result;

/// How often signals are looked for, and progress is shown.
const POLL: Duration = Duration::from_millis(50);

const STACK_SIZE: usize = 8 << 20;

/// What work shares with the thread that waits for it.
#[derive(Default)]
pub(crate) struct Job {
    pub(crate) cancel: CancelToken,
    matches: AtomicU64,
}

impl Job {
    pub(crate) fn set_matches(&self, count: u64) {
        self.matches.store(count, Ordering::Relaxed);
    }
}

/// The system does not say whether it lacks the memory for a stack, or allows no more threads.
fn no_thread(cause: std::io::Error) -> hornet::Error {
    let message = format!("the system has no room for another thread: {cause}");
    hornet::Error::new(ErrorKind::Limit(Limit::SystemMemory), message)
}

/// Runs work on a thread of its own, since only Python's main thread gets signals. Meanwhile it calls `on_progress` with
/// the matches so far. An exception from that or from a signal handler cancels the work, and is raised when it has ended.
pub(crate) fn interruptible<T: Send>(
    py: Python<'_>,
    on_progress: Option<&Py<PyAny>>,
    work: impl FnOnce(&Job) -> Result<T> + Send,
) -> Result<T> {
    let job = &Job::default();
    let poll = |py: Python<'_>| {
        py.check_signals()?;
        on_progress.map_or(Ok(()), |call| call.call1(py, (job.matches.load(Ordering::Relaxed),)).map(drop))
    };
    hornet::limit_arenas();
    py.detach(|| {
        std::thread::scope(|scope| {
            let (running, ended) = channel::<()>();
            let run = move || {
                let _until_it_ends = running;
                work(job)
            };
            let thread = std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, run);
            let thread = thread.map_err(no_thread)?;
            let mut polled = Ok(());
            while polled.is_ok() && ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                polled = Python::attach(poll);
            }
            if polled.is_err() {
                job.cancel.cancel();
            }
            let result = thread.join();
            polled?;
            result.map_err(|_| {
                hornet::Error::new(ErrorKind::Unsupported, "Hornet has failed; please report this")
            })?
        })
    })
}
