//! The only place that maps executable memory, and that calls it.
#![allow(unsafe_code, reason = "it calls generated code")]

mod epoch;
#[cfg_attr(all(target_os = "macos", target_arch = "aarch64"), path = "apple.rs")]
mod pages;

use std::sync::LazyLock;

use super::cpu::Isa;
use super::verify::Verified;
use epoch::Epoch;
use pages::{Pages, map};

#[cfg(target_arch = "x86_64")]
type EntryPoint = unsafe extern "sysv64" fn(slots: *mut u64, table: *const u64);
#[cfg(not(target_arch = "x86_64"))]
type EntryPoint = unsafe extern "C" fn(slots: *mut u64, table: *const u64);

/// Generated code is turned off if this is set to anything but nothing or `0`.
const OFF_SWITCH: &str = "HORNET_NO_JIT";

/// What to generate code for. It is `None` if this processor has no target, if the user has turned generated code off, or
/// if the system refuses executable memory.
pub(crate) fn jit_isa() -> Option<Isa> {
    static IS_ALLOWED: LazyLock<bool> = LazyLock::new(|| {
        let is_off = std::env::var_os(OFF_SWITCH).is_some_and(|value| !value.is_empty() && value != "0");
        !is_off && Isa::host() != Isa::Portable && map(&[0; 4]).is_some()
    });
    IS_ALLOWED.then(Isa::host)
}

/// A module in executable memory.
#[derive(Debug)]
pub(crate) struct MachineCode {
    code: Pages,
    epoch: Epoch,
    entries: Vec<usize>,
    words: usize,
    table: Vec<u64>,
}

impl MachineCode {
    /// Returns `None` unless [`jit_isa`] includes `isa`, and that has instructions for the module.
    pub(crate) fn new(module: Verified, isa: Isa) -> Option<Self> {
        if !jit_isa()?.includes(isa) {
            return None;
        }
        let assembly = super::assemble(&module, isa)?;
        Some(Self {
            code: map(&assembly.bytes)?,
            epoch: Epoch::next(),
            entries: assembly.entries,
            words: assembly.slots * module.slot_size.words(),
            table: module.into_table(),
        })
    }

    /// How many words the memory must have.
    #[inline]
    pub(crate) fn words(&self) -> usize {
        self.words
    }

    #[inline(always)]
    pub(crate) fn run(&self, routine: usize, memory: &mut [u64]) {
        assert!(memory.len() >= self.words);
        self.epoch.catch_up();
        // SAFETY: an entry starts a function of this type, whose instructions `new` has found in the processor. It
        // touches only what was verified to lie in the module's slots and table, and the spills that `words` counts.
        // None of its instructions needs memory to be aligned to more than a word.
        unsafe {
            let entry =
                std::mem::transmute::<*const u8, EntryPoint>(self.code.as_ptr().add(self.entries[routine]));
            entry(memory.as_mut_ptr(), self.table.as_ptr());
        }
    }
}
