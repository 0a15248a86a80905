//! What some matches showed. Findings merge to the same result in any order.

use std::collections::BTreeMap;

use crate::analysis::trace::{FaultKind, MatchTrace};

#[derive(Debug, Default)]
pub(super) struct Findings {
    pub(super) matches: u64,
    pub(super) states: u64,
    /// The matches in which the rules were tried at every state.
    pub(super) watched: u64,
    pub(super) witnesses: BTreeMap<FaultKind, Witness>,
}

/// The best match that shows a fault: the shortest, and of those the earliest.
#[derive(Debug)]
pub(super) struct Witness {
    pub(super) trace: MatchTrace,
    order: u64,
}

impl Findings {
    pub(super) fn merge(&mut self, other: Self) {
        self.matches += other.matches;
        self.states += other.states;
        self.watched += other.watched;
        for witness in other.witnesses.values() {
            self.note_faults(&witness.trace, witness.order);
        }
    }

    pub(super) fn note_faults(&mut self, trace: &MatchTrace, order: u64) {
        let is_better = |best: &Witness| (trace.moves.len(), order) < (best.trace.moves.len(), best.order);
        for &(kind, _) in &trace.faults {
            if self.witnesses.get(&kind).is_none_or(is_better) {
                self.witnesses.insert(kind, Witness { trace: trace.clone(), order });
            }
        }
    }
}
