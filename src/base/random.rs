//! The random numbers behind playouts. Stored seeds depend on every detail here.
//!
//! Each match has its own SplitMix64 stream, and each role takes one number from it at every step, needed or
//! not. SplitMix64 is a hash of a counter, so the lanes can compute many streams side by side.

/// The step between two counters of a stream.
pub(crate) const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

#[inline(always)]
pub(crate) fn mix(counter: u64) -> u64 {
    let z = (counter ^ (counter >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Scales a random number to below `count`. The bias is under `count` in 2^32.
#[inline(always)]
pub(crate) fn scale(random: u64, count: u32) -> u32 {
    (((random >> 32) * u64::from(count)) >> 32) as u32
}

/// A SplitMix64 stream.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Random {
    pub(crate) counter: u64,
}

impl Random {
    /// The stream of one match of a seeded run.
    #[inline]
    pub(crate) fn for_match(seed: u64, number: u64) -> Self {
        Self { counter: mix(mix(seed.wrapping_add(GAMMA)).wrapping_add(number.wrapping_mul(GAMMA))) }
    }

    #[inline]
    pub(crate) fn next(&mut self) -> u64 {
        self.counter = self.counter.wrapping_add(GAMMA);
        mix(self.counter)
    }

    /// A number from 0 up to, but not including, `count`.
    #[inline]
    pub(crate) fn below(&mut self, count: usize) -> usize {
        scale(self.next(), count as u32) as usize
    }

    /// One item from each list, such as a joint move from each role's legal moves. No list may be empty.
    pub(crate) fn pick_each<T: Copy>(&mut self, lists: &[Vec<T>]) -> Vec<T> {
        lists.iter().map(|list| list[self.below(list.len())]).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::SplitMix64;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn streams_are_splitmix64() {
        let mut ours = Random::for_match(7, 3);
        let mut reference = SplitMix64::seed_from_u64(ours.counter);
        for _ in 0..100 {
            assert_eq!(ours.next(), reference.next_u64());
        }
    }
}
