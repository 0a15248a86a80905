//! Moves the set bits of some words to places listed in a table, in time proportional to their number.
//!
//! In games such as chess, the legal moves are found a direction at a time, and are wanted in canonical order. Few of
//! the thousands are legal at once, so this beats permuting them all.

use super::expr::SlotId;
use crate::base::bits;
use crate::base::index::Id;

#[derive(Debug, Default)]
pub(super) struct Scatter {
    /// The first of the source words, which are consecutive.
    pub(super) first: SlotId,
    /// For each bit of each source, the bit of memory that it sets.
    pub(super) targets: Vec<[u32; 64]>,
}

impl Scatter {
    /// The room that [`run`](Self::run) needs for its queue.
    pub(super) fn queue_length(&self) -> usize {
        self.targets.len() + 1
    }

    /// Takes a bit from each word that has any, round after round. Unlike a loop for each word, that has no branch
    /// on the number of bits in a word. Clears the sources.
    #[inline(never)]
    pub(super) fn run(&self, memory: &mut [u64], queue: &mut [u64]) {
        let (first, mut length) = (self.first.index(), 0);
        for (group, words) in memory[first..][..self.targets.len()].chunks(64).enumerate() {
            for index in bits::ones_in(bits::non_zero(words)) {
                queue[length] = (group * 64 + index) as u64;
                length += 1;
            }
        }
        while length > 0 {
            for position in 0..std::mem::take(&mut length) {
                let source = queue[position] as usize;
                let word = memory[first + source];
                let (target, rest) =
                    (self.targets[source][word.trailing_zeros() as usize % 64], word & word.wrapping_sub(1));
                memory[first + source] = rest;
                memory[target as usize / 64] |= 1 << (target % 64);
                queue[length] = source as u64;
                length += usize::from(rest != 0);
            }
        }
    }
}
