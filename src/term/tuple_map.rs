//! The hash table behind every join: from tuples of ids, all of one length, to a number.
//!
//! The length is known only at run time. A standard map would box each key; this one keeps keys in line, so
//! a lookup touches one cache line.

use super::store::TermId;
use crate::base::hash::hash_ids;

/// Compiles `$body` once for each usual length of tuple, so that its loops unroll, and once for any other.
macro_rules! with_length {
    ($value:expr, $length:ident => $body:expr) => {
        $crate::term::with_length!($value, $length => $body; 0 1 2 3 4 5)
    };
    ($value:expr, $length:ident => $body:expr; $($usual:literal)*) => {
        match $value {
            $($usual => {
                let $length: usize = $usual;
                $body
            })*
            $length => $body,
        }
    };
}
pub(crate) use with_length;

#[derive(Clone, Debug)]
pub(crate) struct TupleMap {
    /// Open addressing with linear probing. A slot is a value followed by its key; the value 0 marks it free.
    slots: Vec<u32>,
    stride: usize,
    mask: usize,
    len: usize,
}

impl TupleMap {
    pub(crate) fn new(key_length: usize) -> Self {
        Self { slots: vec![0; 4 * (key_length + 1)], stride: key_length + 1, mask: 3, len: 0 }
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: &[TermId]) -> Option<u32> {
        self.slots[self.find(key)].checked_sub(1)
    }

    /// Returns the value that the key had before. No value may be `u32::MAX`.
    #[inline(always)]
    pub(crate) fn insert(&mut self, key: &[TermId], value: u32) -> Option<u32> {
        let at = self.find(key);
        let old = std::mem::replace(&mut self.slots[at], value + 1).checked_sub(1);
        if old.is_none() {
            self.fill(at, key);
        }
        old
    }

    /// The number of keys.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// About how many bytes one more key costs.
    pub(crate) fn entry_size(&self) -> usize {
        self.stride * 12
    }

    #[inline(always)]
    fn find(&self, key: &[TermId]) -> usize {
        let mut slot = hash_ids(key.iter().map(|id| id.0)) as usize;
        loop {
            let at = (slot & self.mask) * (1 + key.len());
            let stored = &self.slots[at..at + 1 + key.len()];
            if stored[0] == 0 || stored[1..].iter().zip(key).all(|(&stored, id)| stored == id.0) {
                return at;
            }
            slot = slot.wrapping_add(1);
        }
    }

    #[inline(never)]
    fn fill(&mut self, at: usize, key: &[TermId]) {
        self.slots[at + 1..].iter_mut().zip(key).for_each(|(stored, id)| *stored = id.0);
        self.len += 1;
        // Small tables are kept sparser, since a collision costs a mispredicted branch.
        let slots_per_key = if self.mask < 1 << 12 { 4 } else { 2 };
        if self.len * slots_per_key > self.mask {
            self.grow();
        }
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![0; self.slots.len() * 2];
        let old = std::mem::replace(&mut self.slots, larger);
        self.mask = self.mask * 2 + 1;
        for stored in old.chunks_exact(self.stride).filter(|stored| stored[0] != 0) {
            let mut slot = hash_ids(stored[1..].iter().copied()) as usize & self.mask;
            while self.slots[slot * self.stride] != 0 {
                slot = (slot + 1) & self.mask;
            }
            self.slots[slot * self.stride..][..self.stride].copy_from_slice(stored);
        }
    }
}
