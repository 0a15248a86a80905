//! Moves the set bits of some words to places listed in a table, in time proportional to their number.
//!
//! In games such as chess, the legal moves are found a direction at a time, and are wanted in canonical order. Few of
//! the thousands are legal at once, so this beats permuting them all.

use crate::base::bits;
use crate::base::index::Id;
use crate::codegen::ir::Slot;

#[derive(Debug, Default)]
pub(super) struct Scatter {
    /// The first of the source words, which are consecutive.
    pub(super) first: Slot,
    /// For each bit of each source, the bit of memory that it sets.
    pub(super) targets: Vec<[u32; 64]>,
}

impl Scatter {
    /// Takes two bits from each word that has any, round after round. Unlike a loop for each word, that has no branch
    /// on the number of bits in a word. Clears the sources.
    #[inline(never)]
    pub(super) fn run(&self, memory: &mut [u64]) {
        for (group, targets) in self.targets.chunks(64).enumerate() {
            let first = self.first.index() + group * 64;
            let mut pending = bits::non_zero(&memory[first..][..targets.len()]);
            while pending != 0 {
                let mut found = [[0; 2]; 64];
                let mut count = 0;
                for source in bits::ones_in(std::mem::take(&mut pending)) {
                    let word = memory[first + source];
                    let second = word & word.wrapping_sub(1);
                    let rest = second & second.wrapping_sub(1);
                    // A word that has only one bit gives it twice.
                    let second = std::hint::select_unpredictable(second == 0, word, second);
                    found[count % 64] =
                        [word, second].map(|word| targets[source][word.trailing_zeros() as usize % 64]);
                    memory[first + source] = rest;
                    pending |= u64::from(rest != 0) << source;
                    count += 1;
                }
                for &[one, other] in &found[..count] {
                    bits::insert(memory, one as usize);
                    bits::insert(memory, other as usize);
                }
            }
        }
    }
}
