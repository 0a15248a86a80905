//! A lock that stays usable in the child of a `fork`, as Python's `multiprocessing` makes.
//!
//! A child has only the thread that forked, so a lock that another thread held would stay locked for ever. That thread
//! therefore takes every such lock just before it forks, and both processes release them after.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

/// No code may hold two of these at once, since a fork takes them in no set order. A panic must leave the value sound.
#[derive(Debug)]
pub(crate) struct ForkSafeLock<T>(Arc<RwLock<T>>);

impl<T: Send + Sync + 'static> ForkSafeLock<T> {
    pub(crate) fn new(value: T) -> Self {
        let lock = Arc::new(RwLock::new(value));
        #[cfg(unix)]
        handlers::protect(lock.clone());
        Self(lock)
    }

    pub(crate) fn read(&self) -> RwLockReadGuard<'_, T> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Differs between a process and a child that it has forked.
pub(crate) fn process_id() -> u32 {
    if cfg!(unix) { std::process::id() } else { 0 }
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "handlers that the system calls around a fork")]
mod handlers {
    use std::cell::RefCell;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockWriteGuard, Weak};

    use crate::base::threads::lock;

    type AnyLock = RwLock<dyn Send + Sync>;

    static LOCKS: Mutex<Vec<Weak<AnyLock>>> = Mutex::new(Vec::new());

    /// The fields are dropped in this order, so a lock outlives the guard that borrows it.
    struct Held {
        _guards: Vec<RwLockWriteGuard<'static, dyn Send + Sync>>,
        _locks: Vec<Arc<AnyLock>>,
        _list: MutexGuard<'static, Vec<Weak<AnyLock>>>,
    }

    thread_local! {
        static HELD: RefCell<Option<Held>> = const { RefCell::new(None) };
    }

    pub(super) fn protect(new: Arc<AnyLock>) {
        static HAS_HANDLERS: AtomicBool = AtomicBool::new(false);
        if !HAS_HANDLERS.swap(true, Ordering::Relaxed) {
            // SAFETY: the handlers only take and release locks, under which no code forks.
            unsafe { libc::pthread_atfork(Some(hold), Some(release), Some(release)) };
        }
        let mut list = lock(&LOCKS);
        list.retain(|known| known.strong_count() > 0);
        list.push(Arc::downgrade(&new));
    }

    extern "C" fn hold() {
        let list = lock(&LOCKS);
        let locks: Vec<_> = list.iter().filter_map(Weak::upgrade).collect();
        // SAFETY: `Held` keeps each lock alive for as long as its guard.
        let take = |one: &Arc<AnyLock>| unsafe { &*Arc::as_ptr(one) }.write();
        let guards = locks.iter().map(|one| take(one).unwrap_or_else(PoisonError::into_inner)).collect();
        let held = Held { _guards: guards, _locks: locks, _list: list };
        // A thread that forks while it is ending has no such storage any more.
        let _ = HELD.try_with(|slot| slot.replace(Some(held)));
    }

    extern "C" fn release() {
        let _ = HELD.try_with(RefCell::take);
    }
}
