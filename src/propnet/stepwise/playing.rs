//! A net for what playing needs (the terminal test, the legal moves and the next state), and the reading of it.

use std::ops::Range;
use std::sync::Arc;

use super::assembly::Assembly;
use super::net::Net;
use super::signals::Signals;
use crate::base::bits;
use crate::base::random::Random;
use crate::circuit::{Circuit, Wire};

/// One net with a set of outputs for each of several modes. The fluents that tell modes apart are no inputs of
/// it, so a change of turn disturbs nothing.
#[derive(Clone, Debug)]
pub(in crate::propnet) struct PlayingNet {
    net: Arc<Net>,
    modes: Vec<ModeOutputs>,
}

/// Where a mode's outputs are, in words.
#[derive(Clone, Debug)]
struct ModeOutputs {
    keep: Range<usize>,
    add: Range<usize>,
    terminal: usize,
    /// For each role, with the number of the move that they start with.
    legal: Vec<(Range<usize>, usize)>,
}

impl PlayingNet {
    pub(in crate::propnet) fn new(general: &Circuit, modes: &[Circuit]) -> Self {
        let mut assembly = Assembly::new(general);
        let (mut groups, mut first_moves) = (Vec::new(), Vec::new());
        for circuit in modes {
            let outputs = &circuit.outputs;
            let copies = assembly.copy(circuit, outputs.playing());
            let transition = assembly.transition(circuit, &copies);
            groups.extend([transition.keep, transition.add, vec![outputs.terminal.in_copy(&copies)]]);
            for moves in &circuit.roles {
                // Leaving out impossible moves at both ends spares a role that waits a long scan.
                let is_possible = |&number: &usize| outputs.legal[number] != Wire::FALSE;
                let start = moves.clone().find(is_possible).unwrap_or(moves.end);
                let end = moves.clone().rfind(is_possible).map_or(start, |last| last + 1);
                first_moves.push(start);
                groups.push(outputs.legal[start..end].iter().map(|wire| wire.in_copy(&copies)).collect());
            }
        }
        let net = Net::new(&assembly.finish(), &groups);
        let roles = general.roles.len();
        let modes =
            net.groups.chunks(3 + roles).zip(first_moves.chunks(roles)).map(|(words, first)| ModeOutputs {
                keep: words[0].clone(),
                add: words[1].clone(),
                terminal: words[2].start,
                legal: words[3..].iter().cloned().zip(first.iter().copied()).collect(),
            });
        Self { modes: modes.collect(), net: Arc::new(net) }
    }
}

/// A [`PlayingNet`] in some state.
#[derive(Debug)]
pub(crate) struct Playing {
    signals: Signals,
    modes: Vec<ModeOutputs>,
    mode: usize,
    is_terminal: bool,
}

impl Playing {
    pub(in crate::propnet) fn new(net: &PlayingNet) -> Self {
        let signals = Signals::new(net.net.clone(), net.modes[0].legal.len());
        Self { signals, modes: net.modes.clone(), mode: 0, is_terminal: false }
    }

    #[inline(always)]
    pub(in crate::propnet) fn enter(&mut self, state: &[u64], mode: usize) {
        self.signals.set_fluents(state);
        self.mode = mode;
        self.is_terminal = self.signals.output(self.modes[mode].terminal * 64);
    }

    #[inline]
    pub(crate) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// A role's legal moves as the words of a set, and the number of the move that its member 0 stands for.
    #[inline(always)]
    pub(crate) fn legal(&self, role: usize) -> (impl Iterator<Item = u64>, usize) {
        let (words, first) = &self.modes[self.mode].legal[role];
        (self.signals.words(words.clone()), *first)
    }

    #[inline(always)]
    pub(crate) fn is_legal(&self, role: usize, number: u32) -> bool {
        let (words, first) = &self.modes[self.mode].legal[role];
        let member = (number as usize).wrapping_sub(*first);
        member / 64 < words.len() && self.signals.output(words.start * 64 + member)
    }

    /// Fills in a random joint move, or returns the first role that has no move.
    #[inline]
    pub(crate) fn choose_randomly(&self, random: &mut Random, moves: &mut [u32]) -> Option<usize> {
        for (role, chosen) in moves.iter_mut().enumerate() {
            let count = self.legal(role).0.map(|word| word.count_ones() as usize).sum();
            let (legal, first) = self.legal(role);
            let Some(member) = bits::nth(legal, random.below(count)) else { return Some(role) };
            *chosen = (first + member) as u32;
        }
        None
    }

    /// Turns the state that was entered into the one after a legal joint move.
    #[inline(always)]
    pub(in crate::propnet) fn play(&mut self, moves: &[u32], state: &mut [u64]) {
        self.signals.set_moves(moves);
        let outputs = &self.modes[self.mode];
        let changes = self.signals.words(outputs.keep.clone()).zip(self.signals.words(outputs.add.clone()));
        state.iter_mut().zip(changes).for_each(|(word, (keep, add))| *word = *word & keep | add);
    }

    /// The number of counts that have been adjusted so far.
    pub(in crate::propnet) fn work(&self) -> usize {
        self.signals.work()
    }
}
