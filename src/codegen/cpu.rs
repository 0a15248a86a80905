//! The only place that asks what the processor can do.

use std::sync::LazyLock;

/// A set of instructions. Each of those for x86-64 includes the ones before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Isa {
    /// Whatever the build's target always has.
    Portable,
    /// BMI1, BMI2 and `popcnt`.
    Bmi,
    Avx2,
    /// F, BW, DQ and VL.
    Avx512,
    Avx512Vbmi2,
    /// AArch64, with its vectors.
    Neon,
}

impl Isa {
    pub(crate) const ALL: [Self; 6] =
        [Self::Portable, Self::Bmi, Self::Avx2, Self::Avx512, Self::Avx512Vbmi2, Self::Neon];

    /// The richest that this processor has. Code that depends on it takes it as an argument, so that tests can lower it.
    /// To time a poorer processor's code on this one, `HORNET_MAX_ISA` may name a set.
    #[inline]
    pub(crate) fn host() -> Self {
        static HOST: LazyLock<Isa> = LazyLock::new(|| {
            let is_whole =
                |isa: &Isa| Isa::ALL.into_iter().filter(|&part| isa.includes(part)).all(has_own_features);
            let named = std::env::var("HORNET_MAX_ISA").unwrap_or_default();
            let most = Isa::ALL.into_iter().find(|isa| format!("{isa:?}").eq_ignore_ascii_case(&named));
            let allowed = Isa::ALL.into_iter().filter(|&isa| most.is_none_or(|most| most.includes(isa)));
            allowed.rev().find(is_whole).unwrap_or(Isa::Portable)
        });
        *HOST
    }

    #[inline]
    pub(crate) fn includes(self, other: Self) -> bool {
        match self {
            Self::Neon => matches!(other, Self::Portable | Self::Neon),
            _ => self >= other,
        }
    }

    /// Whether this processor has it.
    #[inline]
    pub(crate) fn is_available(self) -> bool {
        Self::host().includes(self)
    }
}

/// Whether the processor has what a set adds to the ones that it includes.
fn has_own_features(isa: Isa) -> bool {
    #[cfg(target_arch = "x86_64")]
    use std::arch::is_x86_feature_detected as has;
    match isa {
        #[cfg(target_arch = "x86_64")]
        Isa::Bmi => has!("bmi1") && has!("bmi2") && has!("popcnt"),
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2 => has!("avx2"),
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512 => has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl"),
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512Vbmi2 => has!("avx512vbmi2"),
        Isa::Neon => cfg!(all(target_arch = "aarch64", target_endian = "little", target_feature = "neon")),
        _ => isa == Isa::Portable,
    }
}

/// Whether there are `pext` and `pdep`, and they take a cycle. AMD's processors before Zen 3 take hundreds.
#[allow(unsafe_code, unused_unsafe, reason = "`__cpuid` is unsafe before Rust 1.94")]
pub(crate) fn has_fast_shuffle() -> bool {
    // A virtual machine takes microseconds to answer `cpuid`.
    static IS_FAST: LazyLock<bool> = LazyLock::new(|| {
        #[cfg(target_arch = "x86_64")]
        if Isa::Bmi.is_available() {
            // SAFETY: every x86-64 has `cpuid`, with these two leaves.
            let [vendor, version] = [0, 1].map(|leaf| unsafe { std::arch::x86_64::__cpuid(leaf) });
            let family = (version.eax >> 8 & 0xf) + (version.eax >> 20 & 0xff);
            let is_intel = &vendor.ebx.to_le_bytes() == b"Genu";
            return is_intel || family >= 0x19;
        }
        false
    });
    *IS_FAST
}

/// Starts to load the first bytes of a value into the cache.
#[inline(always)]
#[allow(unsafe_code, reason = "the instruction has no safe form")]
pub(crate) fn prefetch<T>(value: &T) {
    let address = std::ptr::from_ref(value).cast::<i8>();
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch changes nothing.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch changes nothing.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}
