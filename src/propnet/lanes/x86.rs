//! The AVX2 and AVX-512 vectors.
//!
//! Their types are private to this file, and the only code that uses them is reached through a constructor that
//! has detected the instructions. That is the safety argument of every intrinsic below.

use std::arch::x86_64::*;

use super::run::{Batch, Workspace};
use super::vector::{PerLane, Vector};
use super::{LaneCode, Runner, Width};
use crate::primitives::Playout;

/// Declares a vector, and a runner whose code is compiled for its instructions.
macro_rules! vector {
    (
        $name:ident($register:ty; $words:literal) needs $($feature:tt),+;
        $runner:ident, $and:ident, $or:ident, $xor:ident, $and_not:ident;
        $($per_lane:item)*
    ) => {
        #[derive(Clone, Copy, Debug)]
        struct $name($register);

        #[derive(Debug)]
        struct $runner(Workspace<$name>);

        impl $runner {
            fn detect() -> bool {
                $(is_x86_feature_detected!($feature))&&+
            }

            $(#[target_feature(enable = $feature)])+
            fn play_with_features(&mut self, code: &LaneCode, batch: Batch<'_>, on_playout: &mut dyn FnMut(Playout<'_>)) {
                self.0.play(code, batch, on_playout);
            }
        }

        impl Runner for $runner {
            fn play(&mut self, code: &LaneCode, batch: Batch<'_>, on_playout: &mut dyn FnMut(Playout<'_>)) {
                // SAFETY: `runner` makes this type only after `detect`.
                unsafe { self.play_with_features(code, batch, on_playout) }
            }
        }

        impl Vector for $name {
            const LANES: usize = $words * 64;

            #[inline(always)]
            fn zero() -> Self {
                // SAFETY: any bits are a valid register.
                unsafe { std::mem::transmute([0u64; $words]) }
            }

            #[inline(always)]
            fn ones() -> Self {
                // SAFETY: any bits are a valid register.
                unsafe { std::mem::transmute([u64::MAX; $words]) }
            }

            #[inline(always)]
            fn and(self, other: Self) -> Self {
                // SAFETY: see the top of the file.
                Self(unsafe { $and(self.0, other.0) })
            }

            #[inline(always)]
            fn or(self, other: Self) -> Self {
                // SAFETY: see the top of the file.
                Self(unsafe { $or(self.0, other.0) })
            }

            #[inline(always)]
            fn xor(self, other: Self) -> Self {
                // SAFETY: see the top of the file.
                Self(unsafe { $xor(self.0, other.0) })
            }

            #[inline(always)]
            fn and_not(self, other: Self) -> Self {
                // SAFETY: see the top of the file.
                Self(unsafe { $and_not(other.0, self.0) })
            }

            #[inline(always)]
            fn words(&self) -> &[u64] {
                // SAFETY: the register has the size of these words, and is at least as aligned.
                unsafe { &*std::ptr::from_ref(self).cast::<[u64; $words]>() }
            }

            #[inline(always)]
            fn words_mut(&mut self) -> &mut [u64] {
                // SAFETY: as for `words`; and any bits are a valid register.
                unsafe { &mut *std::ptr::from_mut(self).cast::<[u64; $words]>() }
            }

            $($per_lane)*
        }
    };
}

vector! {
    Avx2(__m256i; 4) needs "avx2", "bmi1", "bmi2", "popcnt";
    Avx2Runner, _mm256_and_si256, _mm256_or_si256, _mm256_xor_si256, _mm256_andnot_si256;

    #[inline(always)]
    fn add_to(self, numbers: &mut PerLane<u32>, amount: u32) {
        // SAFETY: see the top of the file. The 32 groups of 8 numbers are within `numbers`, which is aligned.
        unsafe {
            let (bits, amount) = (_mm256_setr_epi32(1, 2, 4, 8, 16, 32, 64, 128), _mm256_set1_epi32(amount as i32));
            let groups = numbers.0.as_mut_ptr().cast::<__m256i>();
            for (group, lanes) in std::mem::transmute::<Self, [u8; 32]>(self).into_iter().enumerate() {
                let is_set = _mm256_cmpeq_epi32(_mm256_and_si256(_mm256_set1_epi8(lanes as i8), bits), bits);
                *groups.add(group) = _mm256_add_epi32(*groups.add(group), _mm256_and_si256(is_set, amount));
            }
        }
    }

    #[inline(always)]
    fn with_bit(numbers: &PerLane<u32>, bit: usize) -> Self {
        // SAFETY: as for `add_to`.
        unsafe {
            let (groups, shift) = (numbers.0.as_ptr().cast::<__m256i>(), _mm256_set1_epi32(31 - bit as i32));
            let mut lanes = [0u8; 32];
            for (group, lanes) in lanes.iter_mut().enumerate() {
                *lanes = _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_sllv_epi32(*groups.add(group), shift))) as u8;
            }
            std::mem::transmute(lanes)
        }
    }
}

vector! {
    Avx512(__m512i; 8) needs "avx512f", "avx512dq", "avx512bw", "avx512vl", "bmi1", "bmi2", "popcnt";
    Avx512Runner, _mm512_and_si512, _mm512_or_si512, _mm512_xor_si512, _mm512_andnot_si512;

    #[inline(always)]
    fn add_to(self, numbers: &mut PerLane<u32>, amount: u32) {
        // SAFETY: see the top of the file. The 32 groups of 16 numbers are all of `numbers`, which is aligned.
        unsafe {
            let (groups, amount) = (numbers.0.as_mut_ptr().cast::<__m512i>(), _mm512_set1_epi32(amount as i32));
            // Hidden from the optimiser, which would shuffle the masks out of a register, far more slowly.
            let masks = std::hint::black_box(std::mem::transmute::<Self, [u16; 32]>(self));
            for (group, &lanes) in masks.iter().enumerate() {
                *groups.add(group) = _mm512_mask_add_epi32(*groups.add(group), lanes, *groups.add(group), amount);
            }
        }
    }

    #[inline(always)]
    fn with_bit(numbers: &PerLane<u32>, bit: usize) -> Self {
        // SAFETY: as for `add_to`.
        unsafe {
            let (groups, bit) = (numbers.0.as_ptr().cast::<__m512i>(), _mm512_set1_epi32(1 << bit));
            let mut lanes = [0u16; 32];
            for (group, lanes) in lanes.iter_mut().enumerate() {
                *lanes = _mm512_test_epi32_mask(*groups.add(group), bit);
            }
            std::mem::transmute(std::hint::black_box(lanes))
        }
    }
}

/// A runner for one of this file's widths, if the processor has it.
pub(super) fn runner(width: Width) -> Option<Box<dyn Runner>> {
    match width {
        Width::Avx2 if Avx2Runner::detect() => Some(Box::new(Avx2Runner(Workspace::new()))),
        Width::Avx512 if Avx512Runner::detect() => Some(Box::new(Avx512Runner(Workspace::new()))),
        _ => None,
    }
}

pub(super) fn widest() -> Option<Width> {
    Avx512Runner::detect().then_some(Width::Avx512).or(Avx2Runner::detect().then_some(Width::Avx2))
}
