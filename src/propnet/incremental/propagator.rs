//! The values on a [`Net`]'s wires, kept up to date as its inputs change.
//!
//! Changes spread in waves: list the readers of all that changed, then adjust their counts. Whether a gate flips
//! is unpredictable, so neither loop branches on it. A gate that changes back within a wave sends nothing, which
//! keeps glitches from multiplying.

use std::sync::Arc;

use super::net::{CHUNK, Fanout, Net};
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

/// Sized for one net, as [`Propagator::new`] does it.
#[derive(Debug)]
struct Counters {
    /// For each gate and input.
    counts: Vec<i8>,
    /// The value that each gate's readers were last told of, as -1 or 0.
    sent: Vec<i8>,
    /// The first `queued` have flipped. There is room for one entry for each reader or input, and one more.
    queue: Vec<u32>,
    queued: usize,
    /// Has room for each of the net's readers, and a chunk more.
    wave: Vec<Fanout>,
    /// The number of counts adjusted so far.
    work: usize,
}

impl Propagator {
    pub(super) fn new(net: Arc<Net>, roles: usize) -> Self {
        let counters = Counters {
            counts: net.counts.clone(),
            sent: net.counts.iter().map(|count| count >> 7).collect(),
            queue: vec![0; net.fanout.len().max(net.counts.len()) + 2 * roles + 1],
            queued: 0,
            wave: vec![0; net.fanout.len() + CHUNK],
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

    /// Afterwards the outputs that depend on the state alone are right.
    pub(super) fn set_fluents(&mut self, fluents: &[u64]) {
        let net = &*self.net;
        let words = self.fluents.iter_mut().zip(fluents).zip(&net.read_fluents);
        for (word, ((old, &new), &read)) in words.enumerate() {
            self.counters.set_inputs(net.first_fluent + word * 64, old, new & read);
        }
        let has_changed = self.counters.propagate(net);
        if !net.loops.is_empty() && (has_changed || !self.has_settled) {
            self.has_settled = true;
            self.settle(false);
        }
    }

    /// Takes each role's move. Afterwards all outputs are right.
    pub(super) fn set_moves(&mut self, moves: &[MoveId]) {
        let net = &*self.net;
        for (old, &new) in self.moves.iter_mut().zip(moves) {
            if let Some(old) = old.replace(new) {
                self.counters.set_input(net.first_move + old.index(), false);
            }
            self.counters.set_input(net.first_move + new.index(), true);
        }
        self.counters.propagate(net);
        if !net.loops.is_empty() {
            self.settle(true);
        }
    }

    /// Finds each stratum's least fixpoint from all false, so that no cycle holds itself true.
    #[inline(never)]
    fn settle(&mut self, with_moves: bool) {
        let net = &*self.net;
        for stratum in net.loops.iter().filter(|stratum| stratum.depends_on_moves == with_moves) {
            for pass in 0.. {
                for (word, first_input) in
                    stratum.definitions.clone().zip((stratum.first_input..).step_by(64))
                {
                    let defined = bits::signs(&self.counters.counts.as_chunks().0[word]);
                    let new = if pass == 0 { 0 } else { defined | self.loops[word] };
                    self.counters.set_inputs(first_input, &mut self.loops[word], new);
                }
                if !self.counters.propagate(net) && pass > 0 {
                    break;
                }
            }
        }
    }
}

impl Counters {
    #[inline(always)]
    fn set_inputs(&mut self, first_input: usize, old: &mut u64, new: u64) {
        for bit in bits::ones_in(std::mem::replace(old, new) ^ new) {
            self.set_input(first_input + bit, new >> bit & 1 == 1);
        }
    }

    #[inline(always)]
    fn set_input(&mut self, input: usize, value: bool) {
        self.counts[input] = -i8::from(value);
        self.queue[self.queued] = input as u32;
        self.queued += 1;
    }

    /// Returns whether any input had been set.
    #[inline(always)]
    fn propagate(&mut self, net: &Net) -> bool {
        let mut queued = std::mem::take(&mut self.queued);
        let has_changed = queued > 0;
        while queued > 0 {
            let readers = self.list_fanout(net, queued);
            queued = self.adjust_counts(readers);
            self.work += readers;
        }
        has_changed
    }

    /// Fills `wave` from the queue, with each reader's direction set for its wire's new value.
    #[inline(always)]
    fn list_fanout(&mut self, net: &Net, queued: usize) -> usize {
        let (counts, sent, wave) = (&self.counts[..], &mut self.sent[..], self.wave.as_mut_ptr());
        let mut listed = 0;
        for &wire in &self.queue[..queued] {
            let wire = wire as usize;
            // SAFETY: the queue holds gates and inputs of the net, which `counts`, `sent` and `spans` all cover.
            // A span lies in `readers` with a chunk to spare. `sent` lets each wire list its readers once in a
            // wave, so `listed` stays within their total, which `wave` has room for, again with a chunk to spare.
            unsafe {
                let value = *counts.get_unchecked(wire) >> 7;
                let changed = std::mem::replace(sent.get_unchecked_mut(wire), value) ^ value;
                let (start, length) = *net.spans.get_unchecked(wire);
                let length = (length & changed as u32) as usize;
                let mut copied = 0;
                // Always a whole chunk, which saves a branch on the length for nearly every wire.
                loop {
                    let chunk = *net.fanout.as_ptr().add(start as usize + copied).cast::<[Fanout; CHUNK]>();
                    *wave.add(listed + copied).cast() = chunk.map(|reader| reader ^ (value as u32 & 1));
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

    /// Queues the gates that flip and have readers of their own.
    #[inline(always)]
    fn adjust_counts(&mut self, readers: usize) -> usize {
        let (counts, queue) = (&mut self.counts[..], &mut self.queue[..]);
        let mut queued = 0;
        for &reader in &self.wave[..readers] {
            // SAFETY: a reader names a gate of the net. `queued` grows by at most 1 for each of the wave's
            // readers, and the queue has room for all of the net's.
            unsafe {
                let count = counts.get_unchecked_mut(reader as usize >> 2);
                let (old, new) = (*count, count.wrapping_add(1 - 2 * (reader as i8 & 1)));
                *count = new;
                *queue.get_unchecked_mut(queued) = reader >> 2;
                queued += usize::from((old ^ new) < 0) & reader as usize >> 1;
            }
        }
        queued
    }
}
