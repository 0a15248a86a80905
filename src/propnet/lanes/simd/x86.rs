//! The AVX2 and AVX-512 vectors.

use std::arch::x86_64::*;

use super::*;

vector! {
    Avx2(__m256i; 4) needs Isa::Avx2: "avx2", "bmi1", "bmi2", "popcnt";
    avx2, _mm256_and_si256, _mm256_or_si256, _mm256_xor_si256, _mm256_andnot_si256;

    #[inline(always)]
    fn add_to(lanes: &LaneSet, numbers: &mut PerLane<u32>, amount: u32) {
        // SAFETY: see `simd`. A vector has 32 groups of 8 lanes, and `numbers` is aligned.
        unsafe {
            let groups = numbers.0.as_mut_ptr().cast::<__m256i>();
            let amount = _mm256_set1_epi32(amount as i32);
            for group in 0..32 {
                let is_set = spread(read_group(lanes, group));
                *groups.add(group) = _mm256_add_epi32(*groups.add(group), _mm256_and_si256(is_set, amount));
            }
        }
    }

    #[inline(always)]
    fn unslice(digits: &[Self], numbers: &mut PerLane<u32>) {
        // SAFETY: as for `add_to`.
        unsafe {
            for group in 0..32 {
                let mut number = _mm256_setzero_si256();
                for digit in digits.iter().rev() {
                    number = _mm256_sub_epi32(_mm256_add_epi32(number, number), spread(read_group(digit, group)));
                }
                *numbers.0.as_mut_ptr().cast::<__m256i>().add(group) = number;
            }
        }
    }

    #[inline(always)]
    fn slice(numbers: &PerLane<u32>, digits: &mut [Self]) {
        // SAFETY: as for `add_to`.
        unsafe {
            for (place, digit) in digits.iter_mut().enumerate() {
                let shift = _mm256_set1_epi32(31 - place as i32);
                for group in 0..32 {
                    let signs = _mm256_sllv_epi32(*numbers.0.as_ptr().cast::<__m256i>().add(group), shift);
                    write_group(digit, group, _mm256_movemask_ps(_mm256_castsi256_ps(signs)) as u8);
                }
            }
        }
    }
}

/// -1 for each set bit, and 0 for the others.
#[inline]
#[target_feature(enable = "avx2")]
fn spread(lanes: u8) -> __m256i {
    let bits = _mm256_setr_epi32(1, 2, 4, 8, 16, 32, 64, 128);
    _mm256_cmpeq_epi32(_mm256_and_si256(_mm256_set1_epi8(lanes as i8), bits), bits)
}

vector! {
    Avx512(__m512i; 8) needs Isa::Avx512: "avx512f", "avx512dq", "avx512bw", "avx512vl", "bmi1", "bmi2", "popcnt";
    avx512, _mm512_and_si512, _mm512_or_si512, _mm512_xor_si512, _mm512_andnot_si512;

    #[inline(always)]
    fn add_to(lanes: &LaneSet, numbers: &mut PerLane<u32>, amount: u32) {
        // SAFETY: see `simd`. A vector has 32 groups of 16 lanes, and `numbers` is aligned.
        unsafe {
            let groups = numbers.0.as_mut_ptr().cast::<__m512i>();
            let amount = _mm512_set1_epi32(amount as i32);
            for group in 0..32 {
                let old = *groups.add(group);
                *groups.add(group) = _mm512_mask_add_epi32(old, read_group(lanes, group), old, amount);
            }
        }
    }

    #[inline(always)]
    fn unslice(digits: &[Self], numbers: &mut PerLane<u32>) {
        // SAFETY: as for `add_to`.
        unsafe {
            for half in [0, 16] {
                let mut groups = [_mm512_setzero_si512(); 16];
                let mut bit = _mm512_set1_epi32(1);
                for digit in digits {
                    for (group, number) in groups.iter_mut().enumerate() {
                        *number = _mm512_mask_or_epi32(*number, read_group(digit, half + group), *number, bit);
                    }
                    bit = _mm512_add_epi32(bit, bit);
                }
                *numbers.0.as_mut_ptr().cast::<__m512i>().add(half).cast() = groups;
            }
        }
    }

    #[inline(always)]
    fn slice(numbers: &PerLane<u32>, digits: &mut [Self]) {
        // SAFETY: as for `add_to`.
        unsafe {
            for (place, digit) in digits.iter_mut().enumerate() {
                let groups = numbers.0.as_ptr().cast::<__m512i>();
                let bit = _mm512_set1_epi32(1 << place);
                for group in 0..32 {
                    write_group(digit, group, _mm512_test_epi32_mask(*groups.add(group), bit));
                }
            }
        }
    }
}

/// Reads a vector as an array of the integer type `T`. The read is volatile because the optimiser would otherwise
/// shuffle each group out of a register, which is far slower.
///
/// # Safety
/// The group must lie within the vector.
#[inline(always)]
unsafe fn read_group<T>(vector: &impl Vector, group: usize) -> T {
    // SAFETY: the caller's promise.
    unsafe { vector.words().as_ptr().cast::<T>().add(group).read_volatile() }
}

/// # Safety
/// As for [`read_group`].
#[inline(always)]
unsafe fn write_group<T>(vector: &mut impl Vector, group: usize, lanes: T) {
    // SAFETY: the caller's promise.
    unsafe { vector.words_mut().as_mut_ptr().cast::<T>().add(group).write_volatile(lanes) }
}
