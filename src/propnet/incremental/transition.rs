//! A net for what playing needs (the terminal test, the legal moves and the next state), and the reading of it.

use std::ops::Range;
use std::sync::Arc;

use super::builder::NetBuilder;
use super::net::Net;
use super::propagator::Propagator;
use crate::base::bits;
use crate::base::index::Id;
use crate::base::random::Random;
use crate::circuit::{Circuit, MoveId};

/// One net with a set of outputs for each of several phases. The fluents that tell phases apart are no inputs of
/// it, so a change of turn disturbs nothing.
#[derive(Clone, Debug)]
pub(in crate::propnet) struct TransitionNet {
    net: Arc<Net>,
    phases: Vec<PhaseOutputs>,
}

/// Where a phase's outputs are, in words.
#[derive(Clone, Debug)]
struct PhaseOutputs {
    keep: Range<usize>,
    add: Range<usize>,
    terminal: usize,
    /// For each role, with the number of the move that they start with.
    legal: Vec<(Range<usize>, usize)>,
}

impl TransitionNet {
    pub(in crate::propnet) fn new(general: &Circuit, phases: &[Circuit]) -> Self {
        let mut builder = NetBuilder::new(general);
        let (mut groups, mut first_moves) = (Vec::new(), Vec::new());
        for circuit in phases {
            let outputs = &circuit.outputs;
            let copies = builder.copy(circuit, outputs.playing());
            let transition = builder.transition(circuit, &copies);
            groups.extend([transition.keep, transition.add, vec![outputs.terminal.in_copy(&copies)]]);
            for role in 0..circuit.roles.len() {
                // Leaving out impossible moves at both ends spares a role that waits a long scan.
                let start = circuit.possible_moves(role).next().map_or(0, Id::index);
                let end = circuit.possible_moves(role).next_back().map_or(0, |last| last.index() + 1);
                first_moves.push(start);
                groups.push((*outputs.legal)[start..end].iter().map(|wire| wire.in_copy(&copies)).collect());
            }
        }
        let net = Net::new(&builder.finish(), &groups);
        let roles = general.roles.len();
        let phases =
            net.groups.chunks(3 + roles).zip(first_moves.chunks(roles)).map(|(words, first)| PhaseOutputs {
                keep: words[0].clone(),
                add: words[1].clone(),
                terminal: words[2].start,
                legal: words[3..].iter().cloned().zip(first.iter().copied()).collect(),
            });
        Self { phases: phases.collect(), net: Arc::new(net) }
    }
}

/// A [`TransitionNet`] in some state.
#[derive(Debug)]
pub(crate) struct TransitionState {
    propagator: Propagator,
    phases: Vec<PhaseOutputs>,
    phase: usize,
    is_terminal: bool,
}

impl TransitionState {
    pub(in crate::propnet) fn new(net: &TransitionNet) -> Self {
        let propagator = Propagator::new(net.net.clone(), net.phases[0].legal.len());
        Self { propagator, phases: net.phases.clone(), phase: 0, is_terminal: false }
    }

    #[inline(always)]
    pub(in crate::propnet) fn enter(&mut self, state: &[u64], phase: usize) {
        self.propagator.set_fluents(state);
        self.phase = phase;
        self.is_terminal = self.propagator.output(self.phases[phase].terminal * 64);
    }

    #[inline]
    pub(crate) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// A role's legal moves as the words of a set, and the number of the move that its member 0 stands for.
    #[inline(always)]
    pub(crate) fn legal(&self, role: usize) -> (impl Iterator<Item = u64>, usize) {
        let (words, first) = &self.phases[self.phase].legal[role];
        (self.propagator.words(words.clone()), *first)
    }

    #[inline(always)]
    pub(crate) fn is_legal(&self, role: usize, mv: MoveId) -> bool {
        let (words, first) = &self.phases[self.phase].legal[role];
        let member = mv.index().wrapping_sub(*first);
        member / 64 < words.len() && self.propagator.output(words.start * 64 + member)
    }

    /// Fills in a random joint move, or returns the first role that has no move.
    #[inline]
    pub(crate) fn choose_randomly(&self, random: &mut Random, moves: &mut [MoveId]) -> Option<usize> {
        for (role, chosen) in moves.iter_mut().enumerate() {
            let count = self.legal(role).0.map(|word| word.count_ones() as usize).sum();
            let (legal, first) = self.legal(role);
            let Some(member) = bits::nth(legal, random.below(count)) else { return Some(role) };
            *chosen = MoveId::new(first + member);
        }
        None
    }

    /// Turns the state that was entered into the one after a legal joint move.
    #[inline(always)]
    pub(in crate::propnet) fn play(&mut self, moves: &[MoveId], state: &mut [u64]) {
        self.propagator.set_moves(moves);
        let outputs = &self.phases[self.phase];
        let changes =
            self.propagator.words(outputs.keep.clone()).zip(self.propagator.words(outputs.add.clone()));
        state.iter_mut().zip(changes).for_each(|(word, (keep, add))| *word = *word & keep | add);
    }

    /// The number of counts that have been adjusted so far.
    pub(in crate::propnet) fn work(&self) -> usize {
        self.propagator.work()
    }
}
