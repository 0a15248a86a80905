//! Compiles a program to machine code, for AVX-512 or AVX2.
//!
//! The interpreter loads every input and stores every gate, and those moves are what it waits for. Machine code keeps
//! most values in registers. [`ternary`] picks the instructions.

mod ternary;

use memmap2::{Mmap, MmapMut};

use super::op::Slot;
use super::section::Section;
use super::vector::{CacheLine, LaneSet, Vector};
use crate::base::index::Id;
use crate::propnet::simd::{Encoder, SlotSize, encode_block};
use ternary::{Mapper, clearing};

/// A program in executable memory.
#[derive(Debug)]
pub(super) struct MachineCode {
    code: Mmap,
    slot_size: SlotSize,
    /// Where it expects the active lanes. Values are spilled to the slots that follow.
    active: Slot,
    /// Greater than every slot that it touches.
    slots: usize,
}

impl MachineCode {
    /// The slots from `first_unused` on must be free for its own use. Returns `None` if the processor lacks the
    /// instructions, or the system refuses executable memory.
    pub(super) fn new(sections: &[Section], first_unused: Slot, lanes: usize) -> Option<Self> {
        let slot_size = match lanes {
            512 if is_x86_feature_detected!("avx512f") => SlotSize::Vector,
            256 if is_x86_feature_detected!("avx2") => SlotSize::HalfVector,
            _ => return None,
        };
        let (active, first_spill) = (first_unused, first_unused.offset(1));
        let (mut mapper, mut encoder) =
            (Mapper::new(active, slot_size == SlotSize::HalfVector), Encoder::new(slot_size));
        for section in sections {
            encode_block(&clearing(section.feedback()), first_spill.0, &mut encoder);
            encode_block(&mapper.map(section), first_spill.0, &mut encoder);
        }
        let (bytes, slots) = encoder.finish()?;
        let mut code = MmapMut::map_anon(bytes.len()).ok()?;
        code.copy_from_slice(&bytes);
        Some(Self { code: code.make_exec().ok()?, slot_size, active, slots: slots.max(first_spill.index()) })
    }

    /// How many cache lines its slots take.
    #[inline]
    pub(super) fn lines(&self) -> usize {
        (self.slots * self.slot_size as usize).div_ceil(size_of::<CacheLine>())
    }

    #[inline]
    pub(super) fn run(&self, slots: &mut [CacheLine], active: &LaneSet) {
        assert!(slots.len() >= self.lines());
        match (self.slot_size, self.active.index()) {
            (SlotSize::Vector, slot) => slots[slot] = CacheLine(*active),
            (_, slot) => {
                slots[slot / 2].0.words_mut()[slot % 2 * 4..][..4].copy_from_slice(&active.words()[..4])
            }
        }
        // SAFETY: the code is a function with this signature, and `new` has checked the processor. The encoder put
        // `self.slots` above every slot that it addressed, and slots have the alignment that its moves need.
        unsafe {
            let function =
                std::mem::transmute::<*const u8, extern "sysv64" fn(*mut CacheLine)>(self.code.as_ptr());
            function(slots.as_mut_ptr());
        }
    }
}
