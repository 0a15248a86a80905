//! Syntax trees that are kept. Dropping one recurses as reading it did, and so needs room on the stack too.

use std::ops::{Deref, DerefMut};

use crate::base::error::Result;
use crate::base::stack;

/// Dropping this many levels takes no more stack than reading one.
const DROPS_PER_LEVEL: usize = 4;

/// A tree that may be too deep for the stack of the thread that drops it.
#[derive(Debug)]
pub(crate) struct Deep<T: Send> {
    /// `None` only while it is being dropped.
    tree: Option<T>,
    levels: usize,
}

impl<T: Send> Deep<T> {
    /// `tree` has at most this many levels of nesting.
    pub(crate) fn new(tree: T, levels: usize) -> Self {
        Self { tree: Some(tree), levels }
    }

    /// Reads a text of at most this many levels, on a stack with room for them.
    pub(crate) fn read(levels: usize, read: impl FnOnce() -> Result<T> + Send) -> Result<Self> {
        Ok(Self::new(stack::with_room(levels, read)?, levels))
    }

    pub(crate) fn levels(&self) -> usize {
        self.levels
    }
}

impl<T: Send> Deref for Deep<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.tree.as_ref().expect("it has not been dropped")
    }
}

impl<T: Send> DerefMut for Deep<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.tree.as_mut().expect("it has not been dropped")
    }
}

impl<T: Send> Drop for Deep<T> {
    fn drop(&mut self) {
        stack::with_room(self.levels / DROPS_PER_LEVEL, || self.tree = None);
    }
}
