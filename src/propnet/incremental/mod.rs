//! Incremental evaluation, one state at a time: each gate counts its false inputs, and only changes are propagated.
//!
//! Goals and percepts have nets of their own, which rest until they are asked.

mod builder;
mod net;
mod propagator;
mod transition;

use std::sync::Arc;

pub(super) use transition::{TransitionNet, TransitionState};

use super::phases::Phases;
use crate::base::bits;
use crate::circuit::{ByRole, Propositions};
use crate::circuit::{Circuit, MoveId, Wire};
use builder::NetBuilder;
use net::Net;
use propagator::Propagator;

/// All that the evaluator needs of a propnet.
#[derive(Debug)]
pub(crate) struct Nets {
    phases: Phases,
    /// For the states that are in one of `phases`, and for the others.
    transitions: [TransitionNet; 2],
    goals: Arc<Net>,
    percepts: Arc<Net>,
}

impl Nets {
    pub(super) fn new(
        circuit: &Circuit,
        propositions: &Propositions,
        general: TransitionNet,
        by_phase: Option<(Phases, TransitionNet)>,
    ) -> Self {
        let by_role = |wires: &[Wire], list: &ByRole| {
            let mut builder = NetBuilder::new(circuit);
            let copies = builder.copy(circuit, wires.iter().copied());
            let copied = |own: &[Wire]| own.iter().map(|wire| wire.in_copy(&copies)).collect();
            let groups: Vec<Vec<Wire>> = list.roles.iter().map(|own| copied(&wires[own.clone()])).collect();
            Arc::new(Net::new(&builder.finish(), &groups))
        };
        let (phases, by_phase) = by_phase.unwrap_or_else(|| (Phases::default(), general.clone()));
        Self {
            phases,
            transitions: [by_phase, general],
            goals: by_role(&circuit.outputs.goals, &propositions.goals),
            percepts: by_role(&circuit.outputs.sees, &propositions.percepts),
        }
    }
}

/// One thread's evaluator. It stands in one state, a set of fluents.
#[derive(Debug)]
pub(crate) struct Incremental {
    nets: Arc<Nets>,
    state: Vec<u64>,
    /// Has been brought to `state` if `is_current`.
    transition: TransitionState,
    is_current: bool,
    /// The other of the two transition nets, once it has been needed.
    spare: Option<TransitionState>,
    /// The position of the current one in [`Nets::transitions`].
    in_use: usize,
    goals: Option<Propagator>,
    percepts: Option<Propagator>,
}

impl Incremental {
    pub(crate) fn new(nets: Arc<Nets>, state: Vec<u64>) -> Self {
        let transition = TransitionState::new(&nets.transitions[0]);
        Self {
            nets,
            state,
            transition,
            is_current: false,
            spare: None,
            in_use: 0,
            goals: None,
            percepts: None,
        }
    }

    #[inline]
    pub(crate) fn state(&self) -> &[u64] {
        &self.state
    }

    #[inline(always)]
    pub(crate) fn load(&mut self, state: &[u64]) {
        if !bits::equal(&self.state, state) {
            bits::copy(&mut self.state, state);
            self.is_current = false;
        }
    }

    /// The net that answers for the current state.
    #[inline(always)]
    pub(crate) fn transition(&mut self) -> &TransitionState {
        if !self.is_current {
            self.enter();
        }
        &self.transition
    }

    #[inline(never)]
    fn enter(&mut self) {
        let phase = self.nets.phases.of(&self.state);
        let wanted = usize::from(phase.is_none() && self.nets.phases.len() > 0);
        if wanted != self.in_use {
            let spare =
                self.spare.get_or_insert_with(|| TransitionState::new(&self.nets.transitions[wanted]));
            std::mem::swap(&mut self.transition, spare);
            self.in_use = wanted;
        }
        self.transition.enter(&self.state, phase.unwrap_or(0));
        self.is_current = true;
    }

    /// Plays a legal joint move.
    #[inline(always)]
    pub(crate) fn advance(&mut self, moves: &[MoveId]) {
        self.transition();
        self.transition.play(moves, &mut self.state);
        self.is_current = false;
    }

    /// The goals that hold for a role, as positions among its own in the propositions.
    pub(crate) fn goals(&mut self, role: usize) -> impl Iterator<Item = usize> {
        let propagator = self.goals.get_or_insert_with(|| Propagator::new(self.nets.goals.clone(), 0));
        propagator.set_fluents(&self.state);
        bits::ones_of(propagator.words(self.nets.goals.groups[role].clone()))
    }

    /// A role's percepts for a legal joint move, as positions among its own in the propositions.
    pub(crate) fn percepts(&mut self, moves: &[MoveId], role: usize) -> impl Iterator<Item = usize> {
        let propagator =
            self.percepts.get_or_insert_with(|| Propagator::new(self.nets.percepts.clone(), moves.len()));
        propagator.set_fluents(&self.state);
        propagator.set_moves(moves);
        bits::ones_of(propagator.words(self.nets.percepts.groups[role].clone()))
    }
}
