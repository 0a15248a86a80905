//! Incremental evaluation, one state at a time: each gate counts its false inputs, and only changes are propagated.
//!
//! It suits large, irregular circuits in which a move changes little. Goals and percepts have nets of their own, which
//! rest until they are asked. Each fluent has the bit with its own number.

mod builder;
mod net;
mod propagator;
mod transition;

use std::sync::Arc;

use super::legal::LegalRow;
use super::phases::Phases;
use crate::circuit::{Circuit, Wire};
use builder::NetBuilder;
use net::Net;
use propagator::Propagator;
use transition::TransitionNet;

/// A circuit laid out for incremental evaluation. Immutable, and shared by all threads.
///
/// A thread's memory holds the state, the joint move, the legal moves, the goals and the percepts, in that order.
#[derive(Clone, Debug)]
pub(super) struct Nets {
    phases: Phases,
    /// For the states that are in one of `phases`.
    phased: Option<Arc<TransitionNet>>,
    general: Arc<TransitionNet>,
    goals: Arc<Net>,
    percepts: Arc<Net>,
}

impl Nets {
    pub(super) fn new(circuit: &Circuit) -> Self {
        let net = |wires: &[Wire]| {
            let mut builder = NetBuilder::new(circuit);
            let copies = builder.copy(circuit, wires.iter().copied());
            Arc::new(Net::new(&builder.finish(), &[wires.iter().map(|wire| wire.in_copy(&copies)).collect()]))
        };
        Self {
            phases: Phases::default(),
            phased: None,
            general: Arc::new(TransitionNet::new(circuit, std::slice::from_ref(circuit))),
            goals: net(&circuit.outputs.goals),
            percepts: net(&circuit.outputs.sees),
        }
    }

    /// The same nets, and one more that has a circuit for each phase.
    pub(super) fn with_phases(&self, general: &Circuit, phases: &Phases, by_phase: &[Circuit]) -> Self {
        Self {
            phases: phases.clone(),
            phased: Some(Arc::new(TransitionNet::new(general, by_phase))),
            ..self.clone()
        }
    }

    pub(super) fn memory(&self) -> Vec<u64> {
        vec![0; self.percepts_slot() + self.percepts.group(0).len()]
    }

    /// By phase, and then by role.
    pub(super) fn legal_rows(&self) -> Vec<LegalRow> {
        self.phased.iter().chain([&self.general]).flat_map(|net| net.legal_rows()).collect()
    }

    /// The words of outputs that each step reads, whatever has changed.
    pub(super) fn scanned_words(&self) -> usize {
        self.phased.as_ref().unwrap_or(&self.general).scanned_words()
    }

    fn goals_slot(&self) -> usize {
        self.general.memory_words().max(self.phased.as_ref().map_or(0, |net| net.memory_words()))
    }

    fn percepts_slot(&self) -> usize {
        self.goals_slot() + self.goals.group(0).len()
    }
}

/// One thread's values on the wires of [`Nets`]. Each net gets them when it is first needed.
#[derive(Debug)]
pub(super) struct Incremental {
    nets: Arc<Nets>,
    phased: Option<Propagator>,
    general: Option<Propagator>,
    goals: Option<Propagator>,
    percepts: Option<Propagator>,
}

impl Incremental {
    pub(super) fn new(nets: Arc<Nets>) -> Self {
        Self { nets, phased: None, general: None, goals: None, percepts: None }
    }

    /// Finds the legal moves of the state in `memory`, and returns its phase and whether it is terminal.
    #[inline(never)]
    pub(super) fn enter(&mut self, memory: &mut [u64]) -> (usize, bool) {
        let phase = self.nets.phases.of(memory).unwrap_or(self.nets.phases.len());
        let (net, own_phase, propagator) = self.transition(phase);
        (phase, net.enter(own_phase, propagator, memory))
    }

    /// Turns the state that was entered into the one after the joint move, which is legal.
    #[inline(never)]
    pub(super) fn advance(&mut self, phase: usize, memory: &mut [u64]) {
        let (net, own_phase, propagator) = self.transition(phase);
        net.advance(own_phase, propagator, memory);
    }

    /// Returns the slot from which the goals are bits, in the order of the propositions.
    pub(super) fn goals(&mut self, memory: &mut [u64]) -> usize {
        let net = &self.nets.goals;
        let slot = self.nets.goals_slot();
        let propagator = self.goals.get_or_insert_with(|| Propagator::new(net.clone(), 0));
        propagator.set_fluents(memory);
        propagator.read(net.group(0), &mut memory[slot..]);
        slot
    }

    /// Like [`goals`](Self::goals), for the percepts of the joint move.
    pub(super) fn percepts(&mut self, memory: &mut [u64]) -> usize {
        let net = &self.nets.percepts;
        let slot = self.nets.percepts_slot();
        let propagator =
            self.percepts.get_or_insert_with(|| Propagator::new(net.clone(), self.nets.general.roles()));
        propagator.set_fluents(memory);
        propagator.set_moves(memory);
        propagator.read(net.group(0), &mut memory[slot..]);
        slot
    }

    /// The number of counts that playing has adjusted so far.
    pub(super) fn work(&self) -> usize {
        self.phased.iter().chain(&self.general).map(Propagator::work).sum()
    }

    /// The net for a phase, the phase's number within it, and its values.
    #[inline(always)]
    fn transition(&mut self, phase: usize) -> (&TransitionNet, usize, &mut Propagator) {
        let (net, own_phase, propagator) = match &self.nets.phased {
            Some(net) if phase < self.nets.phases.len() => (net, phase, &mut self.phased),
            _ => (&self.nets.general, 0, &mut self.general),
        };
        (net, own_phase, propagator.get_or_insert_with(|| net.propagator()))
    }
}
