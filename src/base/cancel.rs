//! Cooperative cancellation.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::error::{Error, Result};

/// Stops long work from another thread, or from a callback of the work itself.
///
/// Clones share one flag, and are equal. Work that has nothing to show when it is stopped fails with
/// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled); work with a partial result returns that, and says so.
///
/// ```
/// let token = hornet::CancelToken::new();
/// let (clone, child) = (token.clone(), token.child());
/// child.cancel();
/// assert!(!token.is_cancelled());
/// clone.cancel();
/// assert!(token.is_cancelled() && token.child().is_cancelled());
/// ```
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<Flag>);

#[derive(Debug, Default)]
struct Flag {
    is_set: AtomicBool,
    parent: Option<CancelToken>,
}

impl CancelToken {
    /// A token that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// A token that is cancelled when this one is, and that can also be cancelled alone.
    #[must_use]
    pub fn child(&self) -> Self {
        Self(Arc::new(Flag { is_set: AtomicBool::new(false), parent: Some(self.clone()) }))
    }

    /// Asks all work that holds this token to stop soon. It cannot be undone.
    pub fn cancel(&self) {
        self.0.is_set.store(true, Ordering::Relaxed);
    }

    /// Whether this token, or one that it is a [`child`](Self::child) of, has been cancelled.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        std::iter::successors(Some(self), |token| token.0.parent.as_ref())
            .any(|token| token.0.is_set.load(Ordering::Relaxed))
    }

    /// Fails once the token is cancelled.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::cancelled()) } else { Ok(()) }
    }
}

impl PartialEq for CancelToken {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for CancelToken {}

impl Hash for CancelToken {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).hash(state);
    }
}
