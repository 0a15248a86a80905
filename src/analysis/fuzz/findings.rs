//! What some matches showed. Findings merge to the same result in any order.

use super::report::FaultKind;
use super::trace::MatchTrace;
use crate::base::error::Result;
use crate::game::Game;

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

    /// Carries the witnesses over to another game with the same rules.
    pub(super) fn transfer(&mut self, from: &Game, to: &Game) -> Result<()> {
        for Witness { trace, .. } in &mut self.witnesses {
            for joint_move in &mut trace.moves {
                *joint_move = to.transfer_moves(from, joint_move)?;
            }
            trace.last = to.transfer_state(from, &trace.last)?;
            for (_, role) in &mut trace.faults {
                *role = role.map(|role| to.roles()[role.index()]);
            }
        }
        Ok(())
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
