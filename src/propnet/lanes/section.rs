//! The packed form of the gates of one stratum.
//!
//! The code is a flat list of slots with no opcodes: consecutive gates of one [`GateShape`] form a *run*, and the shape is
//! stored once for the run. So the interpreter branches once a run, and not once a gate. For `s9 = s1 & !s2`,
//! `s8 = s3 & !s9` and `s7 = !(s4 & s5 & s8)`:
//!
//! ```text
//! runs  | 1 plain, 1 inverted; 2 gates  | 3 plain, result inverted; 1 gate |
//! code  |  9   1    2   |  8   3    9   |  7   4    5    8                 |
//!         out plain inv   out plain inv   out plain plain plain
//! ```

use super::op::{Slot, Write};

#[derive(Debug, Default)]
pub(super) struct Section {
    runs: Vec<(GateShape, usize)>,
    code: Vec<Slot>,
    feedback: Vec<Slot>,
    results: Vec<Slot>,
}

/// What the gates of a run have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct GateShape {
    pub(super) write: Write,
    pub(super) inverted: bool,
    pub(super) plain_inputs: usize,
    pub(super) inverted_inputs: usize,
}

impl GateShape {
    /// The slots in the code of one gate.
    #[inline]
    pub(super) fn len(&self) -> usize {
        1 + self.plain_inputs + self.inverted_inputs
    }
}

impl Section {
    /// Appends a gate. The plain inputs come first.
    pub(super) fn push(&mut self, shape: GateShape, output: Slot, inputs: &[Slot]) {
        assert_eq!(1 + inputs.len(), shape.len());
        self.code.push(output);
        self.code.extend_from_slice(inputs);
        if shape.write == Write::Feedback {
            self.feedback.push(output);
        }
        match self.runs.last_mut() {
            Some((last, gates)) if *last == shape => *gates += 1,
            _ => self.runs.push((shape, 1)),
        }
    }

    /// Notes that what the last gate to write this slot leaves there is read after the section.
    pub(super) fn push_result(&mut self, slot: Slot) {
        self.results.push(slot);
    }

    /// Each with its number of gates.
    #[inline]
    pub(super) fn runs(&self) -> &[(GateShape, usize)] {
        &self.runs
    }

    #[inline]
    pub(super) fn code(&self) -> &[Slot] {
        &self.code
    }

    /// The loop nodes. They are cleared, and then the section repeats until none of them grows.
    #[inline]
    pub(super) fn feedback(&self) -> &[Slot] {
        &self.feedback
    }

    /// The slots that it must write. Any other only passes a value between its own gates.
    pub(super) fn results(&self) -> &[Slot] {
        &self.results
    }
}
