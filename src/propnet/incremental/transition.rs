//! A net for what playing needs: the terminal test, the legal moves and the next state.

use std::ops::Range;
use std::sync::Arc;

use super::builder::NetBuilder;
use super::net::Net;
use super::propagator::Propagator;
use crate::circuit::{Circuit, Wire};
use crate::propnet::legal::LegalRow;

/// One net with a set of outputs for each of several phases. The fluents that tell phases apart are no inputs of
/// it, so a change of turn disturbs nothing.
#[derive(Debug)]
pub(super) struct TransitionNet {
    net: Arc<Net>,
    phases: Vec<PhaseOutputs>,
}

/// Where a phase's outputs are in the net, in words.
#[derive(Debug)]
struct PhaseOutputs {
    keep: Range<usize>,
    add: Range<usize>,
    terminal: usize,
    /// They are copied to memory after the state, where `rows` finds each role's.
    legal: Range<usize>,
    rows: Vec<LegalRow>,
}

impl TransitionNet {
    pub(super) fn new(general: &Circuit, phases: &[Circuit]) -> Self {
        let mut builder = NetBuilder::new(general);
        let state_words = general.outputs.next.len().div_ceil(64);
        let mut groups = Vec::new();
        let mut rows = Vec::new();
        for circuit in phases {
            let copies = builder.copy(circuit, circuit.outputs.playing());
            let transition = builder.transition(circuit, &copies);
            let mut legal = Vec::new();
            let row = |role| {
                LegalRow::append(circuit, role, &mut legal).moved_by(state_words + general.roles.len())
            };
            rows.push((0..circuit.roles.len()).map(row).collect());
            let copy = |wires: &[Wire]| wires.iter().map(|wire| wire.in_copy(&copies)).collect();
            groups.extend([transition.keep, transition.add, copy(&[circuit.outputs.terminal]), copy(&legal)]);
        }
        let net = Net::new(&builder.finish(), &groups);
        let outputs = |(phase, rows)| {
            let [keep, add, terminal, legal] = [0, 1, 2, 3].map(|group| net.group(4 * phase + group));
            PhaseOutputs { keep, add, terminal: terminal.start, legal, rows }
        };
        Self { phases: rows.into_iter().enumerate().map(outputs).collect(), net: Arc::new(net) }
    }

    pub(super) fn legal_rows(&self) -> impl Iterator<Item = LegalRow> {
        self.phases.iter().flat_map(|phase| phase.rows.iter().copied())
    }

    /// The words that the state, the joint move and the legal moves take.
    pub(super) fn memory_words(&self) -> usize {
        self.phases.iter().map(|phase| phase.keep.len() + self.roles() + phase.legal.len()).max().unwrap_or(0)
    }

    pub(super) fn scanned_words(&self) -> usize {
        let words = self.phases.iter().map(|it| it.keep.len() + it.add.len() + it.legal.len());
        words.sum::<usize>() / self.phases.len()
    }

    #[cold]
    pub(super) fn propagator(&self) -> Propagator {
        Propagator::new(self.net.clone(), self.roles())
    }

    #[inline(always)]
    pub(super) fn roles(&self) -> usize {
        self.phases[0].rows.len()
    }

    /// Writes the legal moves of the state in `memory`, and returns whether it is terminal.
    #[inline(always)]
    pub(super) fn enter(&self, phase: usize, propagator: &mut Propagator, memory: &mut [u64]) -> bool {
        let outputs = &self.phases[phase];
        propagator.set_fluents(memory);
        propagator.read(outputs.legal.clone(), &mut memory[outputs.keep.len() + outputs.rows.len()..]);
        propagator.output(outputs.terminal * 64)
    }

    #[inline(always)]
    pub(super) fn advance(&self, phase: usize, propagator: &mut Propagator, memory: &mut [u64]) {
        let outputs = &self.phases[phase];
        propagator.set_moves(memory);
        let changes = propagator.words(outputs.keep.clone()).zip(propagator.words(outputs.add.clone()));
        for (word, (keep, add)) in memory.iter_mut().zip(changes) {
            *word = *word & keep | add;
        }
    }
}
