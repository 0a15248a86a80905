//! Sets of small numbers, as slices of words.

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

/// Likewise for `memcpy`.
#[inline(always)]
pub(crate) fn copy(to: &mut [u64], from: &[u64]) {
    match (to, from) {
        ([a], &[x]) => *a = x,
        ([a, b], &[x, y]) => (*a, *b) = (x, y),
        ([a, b, c], &[x, y, z]) => (*a, *b, *c) = (x, y, z),
        (to, _) => to.copy_from_slice(from),
    }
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

/// The member that has `n` smaller ones.
#[inline]
pub(crate) fn nth(words: impl Iterator<Item = u64>, mut n: usize) -> Option<usize> {
    for (index, word) in words.enumerate() {
        match n.checked_sub(word.count_ones() as usize) {
            Some(rest) => n = rest,
            None => return ones_in(word).nth(n).map(|bit| index * 64 + bit),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_of_reading_signs_find_the_negative_bytes() {
        let bytes: [i8; 64] = std::array::from_fn(|n| (n * n * 37 + 100) as i8);
        let expected = collect(64, (0..64).filter(|&n| bytes[n] < 0))[0];
        assert_eq!((signs(&bytes), portable_signs(&bytes)), (expected, expected));
    }
}
