//! The vectors that are one of the processor's registers.
//!
//! Each type is private to its file, and the only code that uses it is in a table of kernels that is handed out after the
//! instructions have been detected. That is the safety argument of every intrinsic here.
#![allow(unsafe_code, reason = "vector instructions")]

use super::kernels::{Kernels, kernels};
use super::vector::{LaneSet, PerLane, Vector};
use crate::codegen::cpu::Isa;

/// Declares a vector, and a function that returns its kernels if the processor has the instructions.
macro_rules! vector {
    (
        $name:ident($register:ty; $words:literal) needs $isa:path: $($feature:tt),+;
        $kernels:ident, $and:ident, $or:ident, $xor:ident, $not_and:ident;
        $($per_lane:item)*
    ) => {
        #[derive(Clone, Copy, Debug)]
        #[repr(transparent)]
        struct $name($register);

        pub(in crate::propnet::lanes) fn $kernels() -> Option<Kernels> {
            // SAFETY: the features are among those of the instruction set.
            $isa.is_available().then(|| unsafe { kernels!($name $(, $feature)+) })
        }

        // SAFETY: it is one register, of at most 512 bits.
        unsafe impl Vector for $name {
            const LANES: usize = $words * 64;

            #[inline(always)]
            fn and(self, other: Self) -> Self {
                // SAFETY: see `simd`.
                Self(unsafe { $and(self.0, other.0) })
            }

            #[inline(always)]
            fn or(self, other: Self) -> Self {
                // SAFETY: see `simd`.
                Self(unsafe { $or(self.0, other.0) })
            }

            #[inline(always)]
            fn xor(self, other: Self) -> Self {
                // SAFETY: see `simd`.
                Self(unsafe { $xor(self.0, other.0) })
            }

            #[inline(always)]
            fn and_not(self, other: Self) -> Self {
                // SAFETY: see `simd`.
                Self(unsafe { $not_and(other.0, self.0) })
            }

            $($per_lane)*
        }
    };
}

#[cfg(target_arch = "aarch64")]
pub(super) mod neon;
#[cfg(target_arch = "x86_64")]
pub(super) mod x86;
