//! A gate as the lanes schedule it, before it is given slots.

use smallvec::SmallVec;

use crate::base::index::id_type;
use crate::circuit::{FluentId, Signed};
pub(super) use crate::codegen::ir::Slot;

id_type! {
    /// A virtual register. Those of the zero, the fluents and the outputs have their slot's number; the allocator
    /// gives the rest scratch slots.
    VReg
}

/// A slot holds one vector. They are, in order: a zero, the fluents, the outputs of the program that runs, and scratch
/// space.
impl Slot {
    /// Always false.
    pub(super) const ZERO: Self = Self(0);

    #[inline]
    pub(super) fn of_fluent(fluent: FluentId) -> Self {
        Self(1 + fluent.0)
    }

    /// The virtual register that is fixed to this slot.
    pub(super) fn register(self) -> VReg {
        VReg(self.0)
    }
}

/// Writes the AND of some registers, each perhaps inverted.
#[derive(Clone, Debug)]
pub(super) struct GateOp {
    pub(super) output: VReg,
    pub(super) inputs: SmallVec<[Signed<VReg>; 3]>,
    /// Whether the result is inverted.
    pub(super) inverted: bool,
    pub(super) write: Write,
    pub(super) stratum: u32,
}

/// How an op's result goes into its output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Write {
    #[default]
    All,
    /// Only in the active lanes. This is how a fluent takes its next value.
    Masked,
    /// ORed into a loop node, which is cleared before its stratum. The stratum repeats while this adds anything.
    Feedback,
}
