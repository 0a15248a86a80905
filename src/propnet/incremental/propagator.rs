//! The values on a [`Net`]'s wires, kept up to date as its inputs change.
//!
//! Changes spread in waves: list the fanout of all that changed, then adjust those gates' counts. Whether a gate flips
//! is unpredictable, so neither loop branches on it. A gate that changes back within a wave sends nothing, which
//! keeps glitches from multiplying.
#![allow(unsafe_code, reason = "inner loops without checks of bounds")]

use std::sync::Arc;

use super::net::{CHUNK, Fanout, FanoutSpan, GateId, Net, Reads};
use crate::base::bits;
use crate::base::index::Id;
use crate::circuit::MoveId;

#[derive(Debug)]
pub(super) struct Propagator {
    net: Arc<Net>,
    counters: Counters,
    fluents: Vec<u64>,
    /// For each role. The last joint move stays set until the next replaces it.
    moves: Vec<Option<MoveId>>,
    /// The loop nodes' values, in the same words as their definitions.
    loops: Vec<u64>,
    /// Whether the loops that depend on the state alone have been settled at all.
    has_settled: bool,
}

/// Sized for the propagator's net, which is the only one that its methods are given.
#[derive(Debug)]
struct Counters {
    /// For each gate and input.
    counts: Vec<i8>,
    /// The value that each gate's fanout was last told of, as -1 or 0.
    sent: Vec<i8>,
    /// The first `queued` have flipped. There is room for one entry for each of the net's fanout, and more.
    queue: Vec<GateId>,
    queued: usize,
    /// As long as the net's fanout, which has a chunk to spare.
    wave: Vec<Fanout>,
    /// The number of counts adjusted so far.
    work: usize,
}

impl Propagator {
    pub(super) fn new(net: Arc<Net>, roles: usize) -> Self {
        let counts = net.resting_counts();
        let counters = Counters {
            counts: counts.to_vec(),
            sent: counts.iter().map(|count| count >> 7).collect(),
            queue: vec![GateId(0); net.fanout().len().max(counts.len()) + 2 * roles + 1],
            queued: 0,
            wave: vec![Fanout::default(); net.fanout().len()],
            work: 0,
        };
        Self {
            counters,
            fluents: vec![0; net.read_fluents.len()],
            moves: vec![None; roles],
            loops: vec![0; net.loops.last().map_or(0, |stratum| stratum.definitions.end)],
            has_settled: false,
            net,
        }
    }

    /// Copies words of outputs to the start of `to`.
    #[inline(always)]
    pub(super) fn read(&self, words: std::ops::Range<usize>, to: &mut [u64]) {
        for (to, word) in to.iter_mut().zip(self.words(words)) {
            *to = word;
        }
    }

    /// The outputs, 64 to a word.
    #[inline(always)]
    pub(super) fn words(&self, words: std::ops::Range<usize>) -> impl Iterator<Item = u64> {
        self.counters.counts.as_chunks().0[words].iter().map(bits::signs)
    }

    #[inline(always)]
    pub(super) fn output(&self, gate: usize) -> bool {
        self.counters.counts[gate] < 0
    }

    pub(super) fn work(&self) -> usize {
        self.counters.work
    }

    /// Takes the state from the start of `fluents`. Afterwards the outputs that depend on the state alone are right.
    pub(super) fn set_fluents(&mut self, fluents: &[u64]) {
        let net = &*self.net;
        let words = self.fluents.iter_mut().zip(fluents).zip(&net.read_fluents);
        for (word, ((old, &new), &read)) in words.enumerate() {
            self.counters.set_inputs(net.first_fluent.index() + word * 64, old, new & read);
        }
        let has_changed = self.counters.propagate(net);
        if !net.loops.is_empty() && (has_changed || !self.has_settled) {
            self.has_settled = true;
            self.settle(Reads::State);
        }
    }

    /// Takes each role's move from the words of `memory` after the state. Afterwards all outputs are right.
    pub(super) fn set_moves(&mut self, memory: &[u64]) {
        let net = &*self.net;
        for (old, &new) in self.moves.iter_mut().zip(&memory[self.fluents.len()..]) {
            let new = MoveId(new as u32);
            if let Some(old) = *old {
                self.counters.set_input(net.first_move.index() + old.index(), false);
            }
            self.counters.set_input(net.first_move.index() + new.index(), true);
            *old = Some(new);
        }
        self.counters.propagate(net);
        if !net.loops.is_empty() {
            self.settle(Reads::StateAndMoves);
        }
    }

    /// Finds each stratum's least fixpoint from all false, so that no cycle holds itself true.
    #[inline(never)]
    fn settle(&mut self, reads: Reads) {
        let net = &*self.net;
        for stratum in net.loops.iter().filter(|stratum| stratum.reads == reads) {
            for pass in 0.. {
                let first_inputs = (stratum.first_input.index()..).step_by(64);
                for (word, first_input) in stratum.definitions.clone().zip(first_inputs) {
                    let defined = bits::signs(&self.counters.counts.as_chunks().0[word]);
                    let new = if pass == 0 { 0 } else { defined | self.loops[word] };
                    self.counters.set_inputs(first_input, &mut self.loops[word], new);
                }
                let has_changed = self.counters.propagate(net);
                if pass > 0 && !has_changed {
                    break;
                }
            }
        }
    }
}

impl Counters {
    #[inline(always)]
    fn set_inputs(&mut self, first_input: usize, old: &mut u64, new: u64) {
        let changed = *old ^ new;
        *old = new;
        for bit in bits::ones_in(changed) {
            self.set_input(first_input + bit, new >> bit & 1 == 1);
        }
    }

    #[inline(always)]
    fn set_input(&mut self, input: usize, value: bool) {
        self.counts[input] = -i8::from(value);
        self.queue[self.queued] = GateId::new(input);
        self.queued += 1;
    }

    /// Returns whether any input had been set.
    #[inline(always)]
    fn propagate(&mut self, net: &Net) -> bool {
        let mut queued = std::mem::take(&mut self.queued);
        let has_changed = queued > 0;
        while queued > 0 {
            let listed = self.list_fanout(net, queued);
            queued = self.adjust_counts(listed);
            self.work += listed;
        }
        has_changed
    }

    /// Fills `wave` from the queue, with each entry's direction set for its wire's new value.
    #[inline(always)]
    fn list_fanout(&mut self, net: &Net, queued: usize) -> usize {
        let counts = &self.counts[..];
        let sent = &mut self.sent[..];
        let wave = self.wave.as_mut_ptr();
        let spans = net.spans();
        let fanout = net.fanout().as_ptr();
        let mut listed = 0;
        for wire in self.queue[..queued].iter().map(|wire| wire.index()) {
            // SAFETY: the queue holds inputs that `set_input` has indexed `counts` with, and gates from the fanout.
            // `Net::validate` has checked that `counts`, `sent` and `spans` cover those, and that the spans lie apart in
            // the fanout with a chunk to spare. `sent` lets each wire list its span once in a wave, so `wave` has room.
            unsafe {
                let value = *counts.get_unchecked(wire) >> 7;
                let changed = std::mem::replace(sent.get_unchecked_mut(wire), value) ^ value;
                let FanoutSpan { start, length } = *spans.get_unchecked(wire);
                // `changed` is all ones or zero, so a wire that has changed back lists nothing.
                let length = (length & changed as u32) as usize;
                let mut copied = 0;
                // Always a whole chunk, which saves a branch on the length for nearly every wire.
                loop {
                    let chunk = *fanout.add(start as usize + copied).cast::<[Fanout; CHUNK]>();
                    *wave.add(listed + copied).cast() = chunk.map(|entry| entry.for_value(value != 0));
                    copied += CHUNK;
                    if copied >= length {
                        break;
                    }
                }
                listed += length;
            }
        }
        listed
    }

    /// Queues the gates that flip and have fanout of their own.
    #[inline(always)]
    fn adjust_counts(&mut self, listed: usize) -> usize {
        let counts = &mut self.counts[..];
        let queue = &mut self.queue[..];
        let mut queued = 0;
        for &entry in &self.wave[..listed] {
            // SAFETY: `Net::validate` has checked that an entry names a gate. `queued` grows by at most 1 for each entry
            // of the wave, and the queue is longer than the wave.
            unsafe {
                let count = counts.get_unchecked_mut(entry.gate().index());
                let old = *count;
                let new = old.wrapping_add(entry.change());
                *count = new;
                *queue.get_unchecked_mut(queued) = entry.gate();
                queued += usize::from(((old ^ new) < 0) & entry.has_fanout());
            }
        }
        queued
    }
}
