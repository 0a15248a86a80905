//! Sets of small numbers, as slices of words.
#![allow(unsafe_code, reason = "volatile reads, and SSE2")]

/// The positions of a word's set bits, lowest first.
#[inline(always)]
pub(crate) fn ones_in(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        position
    })
}

/// The members of a set, lowest first.
pub(crate) fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    ones_of(words.iter().copied())
}

/// Like [`ones`], for words that are computed as they are read.
#[inline]
pub(crate) fn ones_of(words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.enumerate().flat_map(|(index, word)| ones_in(word).map(move |bit| index * 64 + bit))
}

/// For sets of one size. Most are a word or two, which a call to `memcmp` would dwarf.
#[inline(always)]
pub(crate) fn equal(left: &[u64], right: &[u64]) -> bool {
    match (left, right) {
        ([a], [x]) => a == x,
        ([a, b], [x, y]) => (a ^ x) | (b ^ y) == 0,
        ([a, b, c], [x, y, z]) => (a ^ x) | (b ^ y) | (c ^ z) == 0,
        _ => left == right,
    }
}

/// For sets of one size, without the cost of a call to `memcpy`. A few words are read one by one: they have often just been
/// written so, and a wider load would have to wait for those stores to finish.
#[inline(always)]
pub(crate) fn copy(to: &mut [u64], from: &[u64]) {
    // SAFETY: a reference is valid to read.
    let read = |word: &u64| unsafe { std::ptr::read_volatile(word) };
    match (to, from) {
        ([a], [x]) => *a = *x,
        ([a, b], [x, y]) => (*a, *b) = (read(x), read(y)),
        ([a, b, c], [x, y, z]) => (*a, *b, *c) = (read(x), read(y), read(z)),
        (to, _) => to.copy_from_slice(from),
    }
}

/// The set of the words that are not zero, among at most 64.
#[inline(always)]
pub(crate) fn non_zero(words: &[u64]) -> u64 {
    let scalar = |words: &[u64]| words.iter().rev().fold(0, |set, &word| set << 1 | u64::from(word != 0));
    #[cfg(target_arch = "x86_64")]
    return {
        use std::arch::x86_64::*;
        let (eights, rest) = words.as_chunks::<8>();
        eights.iter().rev().fold(scalar(rest), |set, eight| {
            // SAFETY: every x86-64 has SSE2, and the loads read these eight words.
            let zeros = unsafe {
                let pair = |at: usize| _mm_loadu_si128(eight.as_ptr().add(at).cast());
                // Packing saturates, so what is not zero stays so. Each word ends as 16 bits.
                let words =
                    _mm_packs_epi16(_mm_packs_epi32(pair(0), pair(2)), _mm_packs_epi32(pair(4), pair(6)));
                let zeros = _mm_cmpeq_epi16(words, _mm_setzero_si128());
                _mm_movemask_epi8(_mm_packs_epi16(zeros, zeros))
            };
            set << 8 | u64::from(!zeros as u8)
        })
    };
    #[cfg(not(target_arch = "x86_64"))]
    scalar(words)
}

/// The set of the bytes that are negative.
#[inline(always)]
pub(crate) fn signs(bytes: &[i8; 64]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    return bytes.as_chunks::<16>().0.iter().rev().fold(0, |word, sixteen| {
        use std::arch::x86_64::{_mm_loadu_si128, _mm_movemask_epi8};
        // SAFETY: every x86-64 has SSE2, and the load reads these sixteen bytes.
        word << 16 | unsafe { _mm_movemask_epi8(_mm_loadu_si128(sixteen.as_ptr().cast())) } as u64
    });
    #[cfg(not(target_arch = "x86_64"))]
    portable_signs(bytes)
}

/// The multiplication gathers eight sign bits into the top byte.
#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn portable_signs(bytes: &[i8; 64]) -> u64 {
    bytes.as_chunks::<8>().0.iter().rev().fold(0, |word, eight| {
        let signs = u64::from_le_bytes(eight.map(|byte| byte as u8)) & 0x8080_8080_8080_8080;
        word << 8 | signs.wrapping_mul(0x0002_0408_1020_4081) >> 56
    })
}

#[inline(always)]
pub(crate) fn contains(words: &[u64], member: usize) -> bool {
    words[member / 64] >> (member % 64) & 1 == 1
}

#[inline(always)]
pub(crate) fn insert(words: &mut [u64], member: usize) {
    words[member / 64] |= 1 << (member % 64);
}

/// The set with these members, with room for all below `size`.
pub(crate) fn collect(size: usize, members: impl IntoIterator<Item = usize>) -> Vec<u64> {
    let mut words = vec![0; size.div_ceil(64)];
    members.into_iter().for_each(|member| insert(&mut words, member));
    words
}

/// The member that has `index` smaller ones.
#[inline(always)]
pub(crate) fn nth(words: &[u64], index: usize) -> Option<usize> {
    let mut left = u32::try_from(index).ok()?;
    for (position, &word) in words.iter().enumerate() {
        match left.checked_sub(word.count_ones()) {
            Some(rest) => left = rest,
            None => return Some(position * 64 + select(word, left)),
        }
    }
    None
}

/// A one in each byte.
const LOW_BITS: u64 = u64::MAX / 0xff;

/// In each byte, the number of set bits in that byte of the word and in all lower ones.
#[inline(always)]
fn running_counts(word: u64) -> u64 {
    let pairs = word - (word >> 1 & (0x55 * LOW_BITS));
    let nibbles = (pairs & (0x33 * LOW_BITS)) + (pairs >> 2 & (0x33 * LOW_BITS));
    ((nibbles + (nibbles >> 4)) & (0x0f * LOW_BITS)).wrapping_mul(LOW_BITS)
}

/// The position of the set bit that has `rank` lower ones, which must exist. This is broadword selection, which has no
/// branch to mispredict: one subtraction compares the rank with all running counts, and a table finishes the byte.
#[inline(always)]
fn select(word: u64, rank: u32) -> usize {
    static IN_BYTE: [[u8; 8]; 256] = {
        let mut table = [[0; 8]; 256];
        let mut index = 0;
        while index < 256 * 8 {
            let byte = index / 8;
            let bit = index % 8;
            table[byte][(byte & ((1_usize << bit) - 1)).count_ones() as usize] |=
                (bit * (byte >> bit & 1)) as u8;
            index += 1;
        }
        table
    };
    let counts = running_counts(word);
    let high_bits = 0x80 * LOW_BITS;
    let above_rank = !(((u64::from(rank) * LOW_BITS) | high_bits) - counts) & high_bits;
    let shift = above_rank.trailing_zeros() & 56;
    let rank_in_byte = rank - u32::from((counts << 8 >> shift) as u8);
    shift as usize + usize::from(IN_BYTE[usize::from((word >> shift) as u8)][rank_in_byte as usize % 8])
}

/// Spreads a set into a flag for each number. Those past its last word are left as they are.
#[inline(always)]
pub(crate) fn unpack(set: &[u64], flags: &mut [bool]) {
    static BYTES: [[bool; 8]; 256] = {
        let mut table = [[false; 8]; 256];
        let mut index = 0;
        while index < 256 * 8 {
            table[index / 8][index % 8] = (index / 8) >> (index % 8) & 1 == 1;
            index += 1;
        }
        table
    };
    let spread = |byte: u64| BYTES[usize::from(byte as u8)];
    let (blocks, rest) = flags.as_chunks_mut::<64>();
    for (block, word) in blocks.iter_mut().zip(set) {
        for (index, eight) in block.as_chunks_mut().0.iter_mut().enumerate() {
            *eight = spread(word >> (8 * index));
        }
    }
    let Some(&last) = set.get(blocks.len()) else { return };
    let length = rest.len();
    for (index, eight) in rest.as_chunks_mut().0.iter_mut().enumerate() {
        *eight = spread(last >> (8 * index));
    }
    // The last eight flags overlap those before them, which saves a loop over single ones.
    match rest.last_chunk_mut() {
        Some(eight) => *eight = spread(last >> (length - 8)),
        None => rest.iter_mut().enumerate().for_each(|(bit, flag)| *flag = last >> bit & 1 == 1),
    }
}

/// The inverse of [`unpack`], for at most 64 flags.
#[inline(always)]
pub(crate) fn pack(flags: &[bool]) -> u64 {
    let mut bytes = [0; 64];
    bytes.iter_mut().zip(flags).for_each(|(byte, &flag)| *byte = -i8::from(flag));
    signs(&bytes)
}

/// The 64 bits of `high:low` that start at this one.
#[inline]
pub(crate) fn funnel(low: u64, high: u64, start: u8) -> u64 {
    ((u128::from(high) << 64 | u128::from(low)) >> (start & 63)) as u64
}

/// The members that lie in a range, lowest first.
#[inline]
pub(crate) fn ones_within(words: &[u64], range: std::ops::Range<usize>) -> impl Iterator<Item = usize> {
    let mut next = range.start;
    std::iter::from_fn(move || {
        while next < range.end {
            let rest = words[next / 64] >> (next % 64);
            if rest != 0 {
                next += rest.trailing_zeros() as usize + 1;
                return Some(next - 1).filter(|&member| member < range.end);
            }
            next = (next + 1).next_multiple_of(64);
        }
        None
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_with_any_one_bit_is_not_zero() {
        for (length, bit) in (1..=64).zip((0..64).rev()) {
            let words: Vec<u64> =
                (0..length).map(|index| u64::from(index % 3 != 1) << ((bit + index) % 64)).collect();
            assert_eq!(non_zero(&words), collect(64, (0..length).filter(|index| index % 3 != 1))[0]);
        }
    }

    #[test]
    fn selecting_and_unpacking_agree_with_listing() {
        let mut random = crate::base::random::Random::for_match(1, 0);
        for width in 1..200 {
            let flags = Vec::from_iter((0..width).map(|_| random.below(8) <= width % 8));
            let set = Vec::from_iter(flags.chunks(64).map(pack));
            let members = Vec::from_iter((0..width).filter(|&member| flags[member]));
            assert_eq!(Vec::from_iter(ones(&set)), members);
            for index in 0..=members.len() {
                assert_eq!(nth(&set, index), members.get(index).copied());
            }
            let mut unpacked = Vec::from_iter(flags.iter().map(|flag| !flag));
            unpack(&set, &mut unpacked);
            assert_eq!(unpacked, flags);
        }
    }

    #[test]
    fn both_ways_of_reading_signs_find_the_negative_bytes() {
        let bytes: [i8; 64] = std::array::from_fn(|n| (n * n * 37 + 100) as i8);
        let expected = collect(64, (0..64).filter(|&n| bytes[n] < 0))[0];
        assert_eq!((signs(&bytes), portable_signs(&bytes)), (expected, expected));
    }
}
