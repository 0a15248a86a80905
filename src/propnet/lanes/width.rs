//! The kinds of vector, and which of them to use.

use super::kernels::{Kernels, kernels};
use super::vector::Portable;
#[cfg(target_arch = "x86_64")]
use super::x86;

/// A kind of vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    /// 64 lanes. It is left out on x86-64, where AVX2 is nearly always there and costs no more to step.
    Word,
    /// 256 lanes, in whatever registers the build's target always has.
    Portable,
    /// 256 lanes.
    Avx2,
    /// The same, with programs compiled to machine code.
    NativeAvx2,
    /// 512 lanes. It is only chosen by tests, but it is what `Native` falls back on.
    #[cfg_attr(not(test), allow(dead_code))]
    Avx512,
    /// The same, with programs compiled to machine code.
    Native,
}

impl Width {
    /// The widest that this processor has.
    pub(crate) fn widest() -> Self {
        Self::first_available(&[Self::Native, Self::NativeAvx2])
    }

    /// Narrower vectors are cheaper to step, so a small batch takes the narrowest that suits it.
    pub(super) fn for_batch(count: u64) -> Self {
        match count {
            _ if Self::widest() == Self::NativeAvx2 => Self::NativeAvx2,
            ..=64 => Self::first_available(&[Self::Avx2, Self::Word]),
            65..=256 => Self::first_available(&[Self::Avx2]),
            _ => Self::widest(),
        }
    }

    fn first_available(widths: &[Self]) -> Self {
        widths.iter().copied().find(|width| width.try_kernels().is_some()).unwrap_or(Self::Portable)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Word => "64, portable",
            Self::Portable => "256, portable",
            Self::Avx2 | Self::NativeAvx2 => "256, AVX2",
            Self::Avx512 | Self::Native => "512, AVX-512",
        }
    }

    /// # Panics
    /// If the processor lacks this width. Those that the functions above return are always there.
    pub(super) fn kernels(self) -> Kernels {
        self.try_kernels().unwrap_or_else(|| panic!("this processor cannot run {self:?} lanes"))
    }

    fn try_kernels(self) -> Option<Kernels> {
        match self {
            #[cfg(any(test, not(target_arch = "x86_64")))]
            // SAFETY: it needs no target feature.
            Self::Word => Some(unsafe { kernels!(Portable<1>) }),
            // SAFETY: it needs no target feature.
            Self::Portable => Some(unsafe { kernels!(Portable<4>) }),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => x86::avx2(),
            #[cfg(target_arch = "x86_64")]
            Self::NativeAvx2 => x86::avx2().map(Kernels::with_machine_code),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => x86::avx512(),
            #[cfg(target_arch = "x86_64")]
            Self::Native => x86::avx512().map(Kernels::with_machine_code),
            #[cfg(not(all(test, target_arch = "x86_64")))]
            _ => None,
        }
    }
}
