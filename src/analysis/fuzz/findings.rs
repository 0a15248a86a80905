//! What some matches showed. Findings merge to the same result in any order.

use super::report::FaultKind;
use super::trace::MatchTrace;

#[derive(Debug, Default)]
pub(super) struct Findings {
    pub(super) matches: u64,
    pub(super) states: u64,
    /// The matches in which the rules were tried at every state.
    pub(super) watched: u64,
    /// One for each kind of fault that was seen, in the order of the kinds.
    pub(super) witnesses: Vec<Witness>,
}

/// The best match that shows a fault: the shortest, and of those the earliest.
#[derive(Debug)]
pub(super) struct Witness {
    pub(super) kind: FaultKind,
    pub(super) trace: MatchTrace,
    order: u64,
}

impl Findings {
    pub(super) fn merge(&mut self, other: Self) {
        self.matches += other.matches;
        self.states += other.states;
        self.watched += other.watched;
        other.witnesses.iter().for_each(|witness| self.offer(witness.kind, &witness.trace, witness.order));
    }

    pub(super) fn offer(&mut self, kind: FaultKind, trace: &MatchTrace, order: u64) {
        let is_better = |best: &Witness| (trace.moves.len(), order) < (best.trace.moves.len(), best.order);
        let witness = || Witness { kind, trace: trace.clone(), order };
        match self.witnesses.binary_search_by_key(&kind, |witness| witness.kind) {
            Ok(at) if is_better(&self.witnesses[at]) => self.witnesses[at] = witness(),
            Ok(_) => {}
            Err(at) => self.witnesses.insert(at, witness()),
        }
    }
}
