//! A reference to a value or to its inverse, in one word.

use std::marker::PhantomData;
use std::ops::Not;

use crate::base::index::Id;

/// Twice an id, plus 1 if inverted. So the two signs of an id are neighbours in sorted order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Signed<I>(u32, PhantomData<I>);

impl<I: Id> Signed<I> {
    pub(crate) fn of(id: I) -> Self {
        Self::from_bits((id.index() as u32) << 1)
    }

    pub(crate) fn id(self) -> I {
        I::new((self.0 >> 1) as usize)
    }

    pub(crate) fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub(crate) fn invert_if(self, invert: bool) -> Self {
        Self::from_bits(self.0 ^ u32::from(invert))
    }

    pub(crate) fn to_bits(self) -> u32 {
        self.0
    }

    pub(crate) const fn from_bits(bits: u32) -> Self {
        Self(bits, PhantomData)
    }
}

impl<I: Id> Not for Signed<I> {
    type Output = Self;

    fn not(self) -> Self {
        self.invert_if(true)
    }
}
