//! The evaluator for one state at a time. It keeps a counter for each gate, and propagates only what changes.
//!
//! Goals and percepts have nets of their own, which rest until they are asked.

mod assembly;
mod net;
mod playing;
mod signals;

use std::sync::Arc;

pub(super) use playing::{Playing, PlayingNet};

use super::phases::Modes;
use crate::base::bits;
use crate::circuit::{ByRole, Propositions};
use crate::circuit::{Circuit, Wire};
use assembly::Assembly;
use net::Net;
use signals::Signals;

/// All that the evaluator needs of a propnet.
#[derive(Debug)]
pub(crate) struct Nets {
    modes: Modes,
    /// For the states that are in one of `modes`, and for the others.
    playing: [PlayingNet; 2],
    goals: Arc<Net>,
    percepts: Arc<Net>,
}

impl Nets {
    pub(super) fn new(
        circuit: &Circuit,
        legend: &Propositions,
        general: PlayingNet,
        by_mode: Option<(Modes, PlayingNet)>,
    ) -> Self {
        let by_role = |wires: &[Wire], list: &ByRole| {
            let mut assembly = Assembly::new(circuit);
            let copies = assembly.copy(circuit, wires.iter().copied());
            let copied = |own: &[Wire]| own.iter().map(|wire| wire.in_copy(&copies)).collect();
            let groups: Vec<Vec<Wire>> = list.roles.iter().map(|own| copied(&wires[own.clone()])).collect();
            Arc::new(Net::new(&assembly.finish(), &groups))
        };
        let (modes, by_mode) = by_mode.unwrap_or_else(|| (Modes::default(), general.clone()));
        Self {
            modes,
            playing: [by_mode, general],
            goals: by_role(&circuit.outputs.goals, &legend.goals),
            percepts: by_role(&circuit.outputs.sees, &legend.percepts),
        }
    }
}

/// One thread's evaluator. It stands in one state, a set of fluents.
#[derive(Debug)]
pub(crate) struct Stepwise {
    nets: Arc<Nets>,
    state: Vec<u64>,
    /// Has been brought to `state` if `is_current`.
    playing: Playing,
    is_current: bool,
    /// The playing net that is not in use, once it has been needed; and which of the two the other is.
    spare: Option<Playing>,
    in_use: usize,
    goals: Option<Signals>,
    percepts: Option<Signals>,
}

impl Stepwise {
    pub(crate) fn new(nets: Arc<Nets>, state: Vec<u64>) -> Self {
        let playing = Playing::new(&nets.playing[0]);
        Self { nets, state, playing, is_current: false, spare: None, in_use: 0, goals: None, percepts: None }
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
    pub(crate) fn playing(&mut self) -> &Playing {
        if !self.is_current {
            self.enter();
        }
        &self.playing
    }

    #[inline(never)]
    fn enter(&mut self) {
        let mode = self.nets.modes.of(&self.state);
        let wanted = usize::from(mode.is_none() && self.nets.modes.len() > 0);
        if wanted != self.in_use {
            let spare = self.spare.get_or_insert_with(|| Playing::new(&self.nets.playing[wanted]));
            std::mem::swap(&mut self.playing, spare);
            self.in_use = wanted;
        }
        self.playing.enter(&self.state, mode.unwrap_or(0));
        self.is_current = true;
    }

    /// Plays a legal joint move.
    #[inline(always)]
    pub(crate) fn advance(&mut self, moves: &[u32]) {
        self.playing();
        self.playing.play(moves, &mut self.state);
        self.is_current = false;
    }

    /// The goals that hold for a role, as positions among its own in the legend.
    pub(crate) fn goals(&mut self, role: usize) -> impl Iterator<Item = usize> {
        let signals = self.goals.get_or_insert_with(|| Signals::new(self.nets.goals.clone(), 0));
        signals.set_fluents(&self.state);
        bits::ones_of(signals.words(self.nets.goals.groups[role].clone()))
    }

    /// A role's percepts for a legal joint move, as positions among its own in the legend.
    pub(crate) fn percepts(&mut self, moves: &[u32], role: usize) -> impl Iterator<Item = usize> {
        let signals =
            self.percepts.get_or_insert_with(|| Signals::new(self.nets.percepts.clone(), moves.len()));
        signals.set_fluents(&self.state);
        signals.set_moves(moves);
        bits::ones_of(signals.words(self.nets.percepts.groups[role].clone()))
    }
}
