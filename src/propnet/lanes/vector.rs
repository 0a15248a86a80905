//! A vector with one bit for each lane, in plain words or in the processor's widest registers.

use crate::base::bits;

/// The most lanes of any vector.
pub(crate) const MAX_LANES: usize = 512;

/// A number for each lane.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub(super) struct PerLane<T>(pub(super) [T; MAX_LANES]);

/// Every method is inlined, so that it compiles with the instruction set of its caller.
pub(super) trait Vector: Copy {
    const LANES: usize;

    fn zero() -> Self;
    fn ones() -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// `self & !other`.
    fn and_not(self, other: Self) -> Self;
    fn words(&self) -> &[u64];
    fn words_mut(&mut self) -> &mut [u64];

    #[inline(always)]
    fn any(self) -> bool {
        self.words().iter().fold(0, |any, word| any | word) != 0
    }

    #[inline(always)]
    fn count(self) -> usize {
        self.words().iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Calls `on_lane` with every lane that is set.
    #[inline(always)]
    fn for_each(self, mut on_lane: impl FnMut(usize)) {
        for (index, &word) in self.words().iter().enumerate() {
            for bit in bits::ones_in(word) {
                on_lane(index * 64 + bit);
            }
        }
    }

    /// Adds `amount` to the number of every lane that is set.
    #[inline(always)]
    fn add_to(self, numbers: &mut PerLane<u32>, amount: u32) {
        self.for_each(|lane| numbers.0[lane] += amount);
    }

    /// The lanes whose number has this bit.
    #[inline(always)]
    fn with_bit(numbers: &PerLane<u32>, bit: usize) -> Self {
        let mut vector = Self::zero();
        for (word, numbers) in vector.words_mut().iter_mut().zip(numbers.0.chunks_exact(64)) {
            *word = numbers.iter().rev().fold(0, |word, number| word << 1 | u64::from(number >> bit & 1));
        }
        vector
    }
}

/// Runs on any processor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Portable<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Portable<WORDS> {
    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|word| combine(self.0[word], other.0[word])))
    }
}

impl<const WORDS: usize> Vector for Portable<WORDS> {
    const LANES: usize = WORDS * 64;

    #[inline(always)]
    fn zero() -> Self {
        Self([0; WORDS])
    }

    #[inline(always)]
    fn ones() -> Self {
        Self([u64::MAX; WORDS])
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self.zip(other, |a, b| a & b)
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self.zip(other, |a, b| a | b)
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self.zip(other, |a, b| a ^ b)
    }

    #[inline(always)]
    fn and_not(self, other: Self) -> Self {
        self.zip(other, |a, b| a & !b)
    }

    #[inline(always)]
    fn words(&self) -> &[u64] {
        &self.0
    }

    #[inline(always)]
    fn words_mut(&mut self) -> &mut [u64] {
        &mut self.0
    }
}
