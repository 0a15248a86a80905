//! Which bit of a state each fluent has.

use crate::base::bits;
use crate::base::index::IdVec;
use crate::circuit::FluentId;

/// A bit that no fluent has is always zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    bits: IdVec<FluentId, u32>,
    /// The inverse of `bits`, for a whole number of words.
    fluents: Vec<Option<FluentId>>,
}

impl Layout {
    /// No two fluents may have the same bit.
    pub(super) fn new(bits: IdVec<FluentId, u32>) -> Self {
        let size = bits.iter().max().map_or(0, |&last| last as usize + 1);
        let mut fluents = vec![None; size.next_multiple_of(64)];
        for (fluent, &bit) in bits.entries() {
            assert!(fluents[bit as usize].is_none());
            fluents[bit as usize] = Some(fluent);
        }
        Self { bits, fluents }
    }

    /// Each fluent has the bit with its own number.
    pub(super) fn dense(fluents: usize) -> Self {
        Self::new((0..fluents as u32).collect())
    }

    pub(super) fn words(&self) -> usize {
        self.fluents.len() / 64
    }

    #[inline]
    pub(super) fn bit(&self, fluent: FluentId) -> u32 {
        self.bits[fluent]
    }

    /// The fluent that has each bit.
    #[inline]
    pub(super) fn fluents(&self) -> &[Option<FluentId>] {
        &self.fluents
    }

    /// The state in which every fluent is true.
    pub(super) fn used_bits(&self) -> Vec<u64> {
        self.state(self.bits.ids())
    }

    pub(super) fn state(&self, fluents: impl IntoIterator<Item = FluentId>) -> Vec<u64> {
        bits::collect(self.fluents.len(), fluents.into_iter().map(|fluent| self.bit(fluent) as usize))
    }
}
