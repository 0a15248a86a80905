//! A vector with one bit for each lane, in plain words or in the processor's widest registers.
//!
//! Code over vectors indexes its slices, where other code would call `zip`, `sum`, `fill` or `copy_from_slice`. Those
//! are not inlined across codegen units, and a call spills every vector register.
#![allow(unsafe_code, reason = "a vector is read as plain bits")]

use crate::base::bits;
use crate::codegen::ir::SlotSize;

/// The most lanes of any vector.
pub(crate) const MAX_LANES: usize = 512;

/// A kind of vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    /// 64 lanes. It is left out where AVX2 or NEON is nearly always there, since those cost no more to step.
    Word,
    /// 256 lanes, in whatever registers the build's target always has.
    Portable,
    Neon,
    Avx2,
    Avx512,
}

impl Width {
    pub(in crate::propnet) const ALL: [Self; 5] =
        [Self::Word, Self::Portable, Self::Neon, Self::Avx2, Self::Avx512];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Word => "64, portable",
            Self::Portable => "256, portable",
            Self::Neon => "128, NEON",
            Self::Avx2 => "256, AVX2",
            Self::Avx512 => "512, AVX-512",
        }
    }

    /// `None` if there is no machine code for it.
    pub(in crate::propnet) fn slot_size(self) -> Option<SlotSize> {
        match self {
            Self::Word | Self::Portable => None,
            Self::Neon => Some(SlotSize::Bits128),
            Self::Avx2 => Some(SlotSize::Bits256),
            Self::Avx512 => Some(SlotSize::Bits512),
        }
    }
}

/// A number for each lane.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub(super) struct PerLane<T>(pub(super) [T; MAX_LANES]);

/// Every method is inlined, so that it compiles with the instruction set of its caller.
///
/// # Safety
/// The type is nothing but `LANES` bits, of any value, and is aligned at least as a word is. Its size divides that of a
/// [`LaneSet`].
pub(super) unsafe trait Vector: Copy {
    const LANES: usize;

    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// `self & !other`.
    fn and_not(self, other: Self) -> Self;

    #[inline(always)]
    fn zero() -> Self {
        // SAFETY: a vector is any bits.
        unsafe { std::mem::zeroed() }
    }

    #[inline(always)]
    fn ones() -> Self {
        Self::from_set(&Portable([u64::MAX; _]))
    }

    #[inline(always)]
    fn words(&self) -> &[u64] {
        // SAFETY: a vector has the size of these words, and is at least as aligned.
        unsafe { std::slice::from_raw_parts(std::ptr::from_ref(self).cast(), Self::LANES / 64) }
    }

    #[inline(always)]
    fn words_mut(&mut self) -> &mut [u64] {
        // SAFETY: as for `words`; and any bits are a valid vector.
        unsafe { std::slice::from_raw_parts_mut(std::ptr::from_mut(self).cast(), Self::LANES / 64) }
    }

    /// The first `LANES` lanes of a set.
    #[inline(always)]
    fn from_set(set: &LaneSet) -> Self {
        // SAFETY: a vector is any bits, and no larger than a set.
        unsafe { std::mem::transmute_copy(set) }
    }

    #[inline(always)]
    fn to_set(self) -> LaneSet {
        let mut set = LaneSet::zero();
        // SAFETY: as for `from_set`.
        unsafe { set.0.as_mut_ptr().cast::<Self>().write_unaligned(self) };
        set
    }

    #[inline(always)]
    fn any(self) -> bool {
        self.words().iter().fold(0, |any, word| any | word) != 0
    }

    #[inline(always)]
    fn count(self) -> usize {
        let mut count = 0;
        for word in self.words() {
            count += word.count_ones() as usize;
        }
        count
    }

    /// The lowest lanes that are set, up to this many.
    #[inline(always)]
    fn lowest(self, mut count: u64) -> Self {
        if count >= Self::LANES as u64 {
            return self;
        }
        let mut rest = self;
        for word in rest.words_mut() {
            while *word != 0 && count > 0 {
                *word &= *word - 1;
                count -= 1;
            }
        }
        self.and_not(rest)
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
    fn add_to(lanes: &LaneSet, numbers: &mut PerLane<u32>, amount: u32) {
        lanes.for_each(|lane| numbers.0[lane] += amount);
    }

    /// Takes bit-sliced numbers, lowest digit first, to a number for each lane.
    #[inline(always)]
    fn unslice(digits: &[Self], numbers: &mut PerLane<u32>) {
        numbers.0 = [0; MAX_LANES];
        for (place, digit) in digits.iter().enumerate() {
            digit.for_each(|lane| numbers.0[lane] |= 1 << place);
        }
    }

    /// The inverse of [`unslice`](Self::unslice).
    #[inline(always)]
    fn slice(numbers: &PerLane<u32>, digits: &mut [Self]) {
        for (place, digit) in digits.iter_mut().enumerate() {
            for (index, word) in digit.words_mut().iter_mut().enumerate() {
                *word = 0;
                for lane in 0..64 {
                    *word |= u64::from(numbers.0[index * 64 + lane] >> place & 1) << lane;
                }
            }
        }
    }
}

/// A set of lanes, at any width.
pub(super) type LaneSet = Portable<{ MAX_LANES / 64 }>;

/// Memory for vectors of any width.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(super) struct CacheLine(pub(super) LaneSet);

/// Runs on any processor. `WORDS` is a power of two, up to 8.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(super) struct Portable<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Portable<WORDS> {
    #[inline(always)]
    fn zip(mut self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        for word in 0..WORDS {
            self.0[word] = combine(self.0[word], other.0[word]);
        }
        self
    }
}

// SAFETY: it is plain words, and `LANES` checks their number.
unsafe impl<const WORDS: usize> Vector for Portable<WORDS> {
    const LANES: usize = {
        assert!(MAX_LANES.is_multiple_of(WORDS * 64));
        WORDS * 64
    };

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
}
