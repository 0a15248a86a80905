//! The loops over vectors. They are the only code that is compiled once for each width; all else calls them through
//! a table.
#![allow(unsafe_code, reason = "loops that are compiled for a kind of vector")]

use std::ops::Range;

use super::op::Slot;
use super::program::Program;
use super::select::{self, Streams};
use super::vector::{CacheLine, LaneSet, PerLane, Vector, Width};
use crate::base::bits;
use crate::base::index::Id;

#[inline(always)]
pub(super) fn vectors<V: Vector>(lines: &mut [CacheLine]) -> &mut [V] {
    // SAFETY: a vector is any bits, and its size divides a line's, so its alignment does too.
    unsafe { std::slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), size_of_val(lines) / size_of::<V>()) }
}

/// The kernels of one width. Whoever holds a table may call them: the processor has their instructions.
#[derive(Clone, Copy, Debug)]
pub(in crate::propnet) struct Kernels {
    lanes: usize,
    /// Their own width, if programs run as machine code where there is some.
    pub(in crate::propnet) machine_code: Option<Width>,
    calls: KernelCalls,
}

/// A role's choice of one of its legal moves, in each active lane.
pub(super) struct Draw<'a> {
    pub(super) moves: Range<Slot>,
    pub(super) role: usize,
    pub(super) streams: &'a mut Streams,
    pub(super) active: &'a LaneSet,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct KernelCalls {
    pub(super) run: unsafe fn(&mut [CacheLine], &Program, &LaneSet),
    pub(super) choose: unsafe fn(&mut [CacheLine], &mut [CacheLine], Draw<'_>) -> LaneSet,
    pub(super) assign: unsafe fn(&mut [CacheLine], Range<Slot>, &[u64], &LaneSet),
    pub(super) add: unsafe fn(&LaneSet, &mut PerLane<u32>, u32),
    pub(super) transpose: unsafe fn(&mut [CacheLine; 64]),
}

impl Kernels {
    /// # Safety
    /// The functions must be safe to call on this processor, with any arguments.
    pub(super) unsafe fn new(lanes: usize, calls: KernelCalls) -> Self {
        Self { lanes, machine_code: None, calls }
    }

    #[inline]
    pub(super) fn lanes(&self) -> usize {
        self.lanes
    }

    #[inline]
    pub(super) fn calls(&self) -> &KernelCalls {
        &self.calls
    }
}

/// Compiles the kernels for a vector type, with these target features. It is unsafe unless the processor has them.
macro_rules! kernels {
    ($vector:ty $(, $feature:tt)*) => {{
        use std::ops::Range;
        use $crate::propnet::lanes::kernels::{self as generic, Draw, KernelCalls, Kernels};
        use $crate::propnet::lanes::vector::{CacheLine, LaneSet, PerLane, Vector};
        use $crate::propnet::lanes::{op::Slot, program::Program};

        $(#[target_feature(enable = $feature)])*
        fn run(slots: &mut [CacheLine], program: &Program, active: &LaneSet) {
            program.run(generic::vectors(slots), <$vector>::from_set(active));
        }

        $(#[target_feature(enable = $feature)])*
        fn choose(slots: &mut [CacheLine], scratch: &mut [CacheLine], draw: Draw<'_>) -> LaneSet {
            generic::choose::<$vector>(slots, scratch, draw)
        }

        $(#[target_feature(enable = $feature)])*
        fn assign(slots: &mut [CacheLine], range: Range<Slot>, values: &[u64], lanes: &LaneSet) {
            generic::assign::<$vector>(slots, range, values, lanes);
        }

        $(#[target_feature(enable = $feature)])*
        fn add(lanes: &LaneSet, numbers: &mut PerLane<u32>, amount: u32) {
            <$vector>::add_to(lanes, numbers, amount);
        }

        $(#[target_feature(enable = $feature)])*
        fn transpose(block: &mut [CacheLine; 64]) {
            generic::transpose::<$vector>(block);
        }

        Kernels::new(<$vector>::LANES, KernelCalls { run, choose, assign, add, transpose })
    }};
}
pub(super) use kernels;

#[inline(always)]
pub(super) fn choose<V: Vector>(
    slots: &mut [CacheLine],
    scratch: &mut [CacheLine],
    draw: Draw<'_>,
) -> LaneSet {
    let Draw { moves, role, streams, active } = draw;
    let blocks = vectors::<V>(slots)[moves.start.index()..moves.end.index()].as_chunks_mut().0;
    select::choose(blocks, vectors(scratch), streams, role, V::from_set(active)).to_set()
}

#[inline(always)]
pub(super) fn assign<V: Vector>(
    slots: &mut [CacheLine],
    range: Range<Slot>,
    values: &[u64],
    lanes: &LaneSet,
) {
    let slots = &mut vectors::<V>(slots)[range.start.index()..range.end.index()];
    let lanes = V::from_set(lanes);
    for slot in slots.iter_mut() {
        *slot = slot.and_not(lanes);
    }
    for (word, &values) in values.iter().enumerate() {
        for bit in bits::ones_in(values) {
            slots[word * 64 + bit] = slots[word * 64 + bit].or(lanes);
        }
    }
}

/// Transposes a 64 x 64 matrix of bits for each word of a vector: bit `b` of line `l` becomes bit `l` of line `b`. It
/// swaps the off-diagonal quarters of the matrix, then of each quarter, and so on.
#[inline(always)]
pub(super) fn transpose<V: Vector>(block: &mut [CacheLine; 64]) {
    let mut half = 32;
    let mut low_bits = u64::MAX >> 32;
    while half > 0 {
        let mut upper = 0;
        while upper < 64 {
            let (mut a, mut b) = (V::from_set(&block[upper].0), V::from_set(&block[upper | half].0));
            for word in 0..V::LANES / 64 {
                let swapped = (a.words()[word] >> half ^ b.words()[word]) & low_bits;
                a.words_mut()[word] ^= swapped << half;
                b.words_mut()[word] ^= swapped;
            }
            (block[upper].0, block[upper | half].0) = (a.to_set(), b.to_set());
            upper = ((upper | half) + 1) & !half;
        }
        half /= 2;
        low_bits ^= low_bits << half;
    }
}
