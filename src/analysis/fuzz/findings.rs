//! What some matches showed. Findings merge to the same result in any order.

use std::collections::BTreeMap;

use super::Kind;
use super::trial::Trial;

#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    pub(crate) matches: u64,
    pub(super) states: u64,
    /// The matches in which the rules were tried at every state.
    pub(super) watched: u64,
    pub(super) witnesses: BTreeMap<Kind, Witness>,
}

/// The best match that shows a fault: the shortest, and of those the earliest.
#[derive(Clone, Debug)]
pub(super) struct Witness {
    pub(super) trial: Trial,
    order: u64,
}

impl Findings {
    pub(crate) fn kinds(&self) -> impl Iterator<Item = Kind> {
        self.witnesses.keys().copied()
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.matches += other.matches;
        self.states += other.states;
        self.watched += other.watched;
        other
            .witnesses
            .into_iter()
            .for_each(|(kind, witness)| self.offer(kind, &witness.trial, witness.order));
    }

    pub(super) fn offer(&mut self, kind: Kind, trial: &Trial, order: u64) {
        let is_better = |best: &Witness| (trial.moves.len(), order) < (best.trial.moves.len(), best.order);
        if self.witnesses.get(&kind).is_none_or(is_better) {
            self.witnesses.insert(kind, Witness { trial: trial.clone(), order });
        }
    }
}
