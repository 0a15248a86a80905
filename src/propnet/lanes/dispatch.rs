//! Picks a [`Width`] that the processor has, and hands out its kernels.
#![allow(unsafe_code, reason = "it hands out the kernels")]

use super::kernels::{Kernels, kernels};
use super::vector::{Portable, Width};
use crate::codegen::jit_isa;

impl Width {
    /// The widest that this processor has. Programs are compiled to machine code for it alone.
    pub(crate) fn widest() -> Self {
        Self::first_available(&[Self::Avx512, Self::Avx2, Self::Neon])
    }

    /// Narrower vectors are cheaper to interpret, so a small batch takes the narrowest that suits it. But machine code
    /// for the widest is faster than any of them.
    pub(super) fn for_batch(count: u64) -> Self {
        match count {
            _ if Self::widest() == Self::Avx512 && jit_isa().is_some() => Self::widest(),
            ..=64 => Self::first_available(&[Self::Avx2, Self::Neon, Self::Word]),
            65..=256 => Self::first_available(&[Self::Avx2, Self::Neon]),
            _ => Self::widest(),
        }
    }

    fn first_available(widths: &[Self]) -> Self {
        widths.iter().copied().find(|width| width.try_kernels().is_some()).unwrap_or(Self::Portable)
    }

    /// # Panics
    /// If the processor lacks this width. Those that the functions above return are always there.
    pub(in crate::propnet) fn kernels(self) -> Kernels {
        let mut kernels =
            self.try_kernels().unwrap_or_else(|| panic!("this processor cannot run {self:?} lanes"));
        kernels.machine_code = (self == Self::widest()).then_some(self);
        kernels
    }

    /// They interpret.
    pub(in crate::propnet) fn try_kernels(self) -> Option<Kernels> {
        match self {
            #[cfg(any(test, not(any(target_arch = "aarch64", target_arch = "x86_64"))))]
            // SAFETY: it needs no target feature.
            Self::Word => Some(unsafe { kernels!(Portable<1>) }),
            // SAFETY: it needs no target feature.
            Self::Portable => Some(unsafe { kernels!(Portable<4>) }),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => super::simd::x86::avx2(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => super::simd::x86::avx512(),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => super::simd::neon::neon(),
            _ => None,
        }
    }
}
