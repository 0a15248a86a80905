//! A matrix of bits, and the loops over all its rows that a batch runs at every step.
#![allow(unsafe_code, reason = "loops that are compiled for AVX2")]

use crate::base::{bits, random};
use crate::codegen::cpu::{self, Isa};

/// Rows of equally many words, each a set of small numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BitMatrix<'a> {
    words: &'a [u64],
    stride: usize,
    /// Only set if the processor has [`Isa::Avx2`] and a fast `pdep`.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    is_accelerated: bool,
}

impl<'a> BitMatrix<'a> {
    /// With `stride` words to a row.
    pub(crate) fn new(words: &'a [u64], stride: usize) -> Self {
        let is_accelerated = Isa::Avx2.is_available() && cpu::has_fast_shuffle();
        Self { words, stride: stride.max(1), is_accelerated }
    }

    #[inline]
    pub(crate) fn row(self, index: usize) -> &'a [u64] {
        &self.words[index * self.stride..][..self.stride]
    }

    #[inline(always)]
    fn rows(self) -> std::slice::ChunksExact<'a, u64> {
        self.words.chunks_exact(self.stride)
    }

    /// Runs a copy of the loop that is compiled for the processor, and for rows of one word if these are.
    #[inline(always)]
    fn specialise<T>(self, work: impl FnOnce(Self) -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if self.is_accelerated {
            // SAFETY: the processor has the instructions.
            return unsafe { x86::specialise(self, work) };
        }
        work(Self { is_accelerated: false, ..self })
    }

    /// Spreads each row into `width` flags, which must be no more than its bits.
    pub(crate) fn unpack(self, flags: &mut [bool], width: usize) {
        self.specialise(
            #[inline(always)]
            |this| {
                for (index, row) in this.rows().enumerate() {
                    let rest = &mut flags[index * width..];
                    // Whole vectors may run into the rows that follow, since those are written later.
                    #[cfg(target_arch = "x86_64")]
                    if this.is_accelerated
                        && let Some(flags) = rest.get_mut(..width.next_multiple_of(32))
                    {
                        for (half, flags) in flags.as_chunks_mut().0.iter_mut().enumerate() {
                            // SAFETY: the processor has the instructions.
                            *flags = unsafe { x86::spread((row[half / 2] >> (half % 2 * 32)) as u32) };
                        }
                        continue;
                    }
                    bits::unpack(row, &mut rest[..width]);
                }
            },
        );
    }

    /// Replaces each row's number, which has 32 random bits, with the member that it [scales](random::scale) to, or
    /// with `usize::MAX` if the row is empty. Returns whether any was.
    pub(crate) fn pick(self, numbers: &mut [usize]) -> bool {
        self.specialise(
            #[inline(always)]
            |this| {
                let mut any_is_empty = false;
                for (row, number) in this.rows().zip(numbers) {
                    let mut count = 0;
                    for word in row {
                        count += word.count_ones();
                    }
                    any_is_empty |= count == 0;
                    let rank = random::scale((*number as u64) << 32, count);
                    *number = match row {
                        _ if count == 0 => usize::MAX,
                        // SAFETY: the processor has the instructions.
                        #[cfg(target_arch = "x86_64")]
                        _ if this.is_accelerated => unsafe { x86::select(row, rank) },
                        _ => bits::nth(row, rank as usize).unwrap_or(usize::MAX),
                    };
                }
                any_is_empty
            },
        )
    }

    /// The first row from `start` on that lacks its number.
    pub(crate) fn first_without(self, numbers: &[usize], start: usize) -> Option<usize> {
        self.specialise(
            #[inline(always)]
            |this| {
                let mut rows =
                    this.words[start * this.stride..].chunks_exact(this.stride).zip(&numbers[start..]);
                let found = rows.position(|(row, &number)| {
                    row.get(number / 64).is_none_or(|word| word >> (number % 64) & 1 == 0)
                });
                found.map(|offset| start + offset)
            },
        )
    }

    /// Hands over the index of each row that is empty.
    pub(crate) fn for_each_empty(self, mut on_row: impl FnMut(usize)) {
        self.specialise(
            #[inline(always)]
            |this| {
                for (index, row) in this.rows().enumerate() {
                    if row.iter().all(|&word| word == 0) {
                        on_row(index);
                    }
                }
            },
        );
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::BitMatrix;

    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    pub(super) fn specialise<'a, T>(matrix: BitMatrix<'a>, work: impl FnOnce(BitMatrix<'a>) -> T) -> T {
        match matrix.stride {
            1 => work(BitMatrix { stride: 1, is_accelerated: true, ..matrix }),
            _ => work(BitMatrix { is_accelerated: true, ..matrix }),
        }
    }

    /// A flag for each bit.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub(super) fn spread(bits: u32) -> [bool; 32] {
        const EACH_BYTE: i64 = 0x0101_0101_0101_0101;
        let sources = _mm256_setr_epi64x(0, EACH_BYTE, 2 * EACH_BYTE, 3 * EACH_BYTE);
        let bytes = _mm256_shuffle_epi8(_mm256_set1_epi32(bits as i32), sources);
        let own_bits = _mm256_and_si256(bytes, _mm256_set1_epi64x(0x8040_2010_0804_0201_u64 as i64));
        // SAFETY: each of the 32 bytes is 0 or 1.
        unsafe { std::mem::transmute(_mm256_min_epu8(own_bits, _mm256_set1_epi8(1))) }
    }

    /// The member that has `rank` smaller ones. It passes over every word, which costs less than a mispredicted exit.
    #[inline]
    #[target_feature(enable = "bmi1,bmi2,popcnt")]
    pub(super) fn select(row: &[u64], rank: u32) -> usize {
        let mut position = 0;
        let mut skipped = 0;
        let mut count = 0;
        for word in &row[..row.len() - 1] {
            count += word.count_ones();
            position += usize::from(count <= rank);
            skipped = std::hint::select_unpredictable(count <= rank, count, skipped);
        }
        position * 64 + _pdep_u64(1 << (rank - skipped), row[position]).trailing_zeros() as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    #[test]
    fn every_loop_agrees_with_the_flags_on_both_paths() {
        let mut random = Random::for_match(1, 0);
        for width in 1..200_usize {
            let flags = Vec::from_iter((0..9 * width).map(|at| random.below(8) < at / width));
            let words = Vec::from_iter(flags.chunks(width).flat_map(|row| row.chunks(64).map(bits::pack)));
            let numbers = Vec::from_iter((0..9).map(|_| (random.next() >> 32) as usize));
            let members = |row: &[bool]| Vec::from_iter((0..width).filter(|&member| row[member]));
            let expected =
                Vec::from_iter(flags.chunks(width).map(members).zip(&numbers).map(|(all, &number)| {
                    all.get(((number as u64 * all.len() as u64) >> 32) as usize)
                        .copied()
                        .unwrap_or(usize::MAX)
                }));
            let empty = Vec::from_iter((0..9).filter(|&row| expected[row] == usize::MAX));
            let native = BitMatrix::new(&words, width.div_ceil(64));
            for matrix in [native, BitMatrix { is_accelerated: false, ..native }] {
                let mut unpacked = vec![true; flags.len()];
                let mut picks = numbers.clone();
                let mut found = vec![];
                matrix.unpack(&mut unpacked, width);
                assert!(matrix.pick(&mut picks));
                matrix.for_each_empty(|row| found.push(row));
                assert_eq!((&unpacked, &picks, &found), (&flags, &expected, &empty));
                assert_eq!(matrix.first_without(&picks, 1), empty.get(1).copied());
            }
        }
    }
}
