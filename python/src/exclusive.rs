//! A value that threads use in turns, and that a forked child never waits for in vain.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, TryLockError};

use pyo3::Python;

use crate::error::{Error, Result};
use crate::lock;

pub(crate) struct Exclusive<T> {
    value: Mutex<T>,
    /// The process whose threads may be holding the lock.
    process: AtomicU32,
}

impl<T: Send> Exclusive<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { value: Mutex::new(value), process: AtomicU32::new(std::process::id()) }
    }

    /// For a value that is never used without the GIL. Python forks with the GIL, so no child can find this one locked.
    pub(crate) fn with_gil<R>(&self, _py: Python<'_>, work: impl FnOnce(&mut T) -> R) -> R {
        work(&mut lock(&self.value))
    }

    /// It fails in a child that was forked while another thread was changing the value.
    pub(crate) fn without_gil<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut T) -> R + Send,
    ) -> Result<R> {
        let process = std::process::id();
        if self.process.load(Ordering::Relaxed) != process {
            if matches!(self.value.try_lock(), Err(TryLockError::WouldBlock)) {
                return Err(Error::input("another thread was using this object when the process was forked"));
            }
            self.process.store(process, Ordering::Relaxed);
        }
        Ok(py.detach(|| work(&mut lock(&self.value))))
    }
}
