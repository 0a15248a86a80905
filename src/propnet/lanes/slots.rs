//! The memory that programs run on: a vector for each slot, of whichever width its kernels have.
#![allow(unsafe_code, reason = "it calls the kernels")]

use std::ops::Range;

use super::kernels::{Draw, Kernels};
use super::op::Slot;
use super::program::Program;
use super::select::{BLOCK, MAX_DIGITS};
use super::vector::{CacheLine, LaneSet, MAX_LANES, PerLane, Vector};
use crate::base::bits;
use crate::base::index::Id;

/// The slots of one width, and the operations on them. Sets of lanes must lie within [`all`](Self::all).
#[derive(Clone, Debug)]
pub(super) struct Slots {
    kernels: Kernels,
    lines: Vec<CacheLine>,
    /// Room for counting moves.
    scratch: Vec<CacheLine>,
}

impl Slots {
    /// This many slots, all false.
    pub(super) fn new(kernels: Kernels, count: usize) -> Self {
        Self { kernels, lines: lines_for(count, kernels.lanes()), scratch: Vec::new() }
    }

    /// The number of lanes.
    #[inline]
    pub(super) fn lanes(&self) -> usize {
        self.kernels.lanes()
    }

    /// The set of all lanes.
    pub(super) fn all(&self) -> LaneSet {
        let mut all = LaneSet::zero();
        all.words_mut()[..self.lanes() / 64].fill(u64::MAX);
        all
    }

    /// The lanes in which a slot is true.
    #[inline]
    pub(super) fn get(&self, slot: Slot) -> LaneSet {
        if self.lanes() == MAX_LANES {
            return self.lines[slot.index()].0;
        }
        let first = slot.index() * (self.lanes() / 64);
        let mut set = LaneSet::zero();
        // No narrower vector has more than four words, and a constant bound lets the loop be unrolled.
        for word in 0..4 {
            if word < self.lanes() / 64 {
                set.words_mut()[word] = self.lines[first / 8].0.words()[first % 8 + word];
            }
        }
        set
    }

    #[inline]
    fn set(&mut self, slot: Slot, lanes: &LaneSet) {
        // A copy of a constant length is a few moves, and any other is a call.
        match self.lanes() {
            MAX_LANES => self.lines[slot.index()].0 = *lanes,
            256 => self.words_mut(slot)[..4].copy_from_slice(&lanes.words()[..4]),
            _ => {
                for (word, &lanes) in self.words_mut(slot).iter_mut().zip(lanes.words()) {
                    *word = lanes;
                }
            }
        }
    }

    #[inline]
    fn words_mut(&mut self, slot: Slot) -> &mut [u64] {
        let count = self.lanes() / 64;
        &mut words(&mut self.lines)[slot.index() * count..][..count]
    }

    /// Makes a slot true in one lane.
    #[inline]
    pub(super) fn insert(&mut self, slot: Slot, lane: usize) {
        let first_lane = slot.index() * self.lanes();
        bits::insert(words(&mut self.lines), first_lane + lane);
    }

    /// Takes the slots before `end`, and perhaps a few more, from others of the same width.
    pub(super) fn copy_from(&mut self, other: &Self, end: Slot) {
        let lines = (end.index() * self.lanes()).div_ceil(MAX_LANES);
        self.lines[..lines].copy_from_slice(&other.lines[..lines]);
    }

    /// Gives each of these lanes a row of bits: bit `n` goes to `slots[n]`. A row is whole words, and `row_of` says
    /// which of `rows` a lane takes.
    pub(super) fn load_rows(&mut self, slots: &[Slot], rows: &[u64], row_of: &PerLane<u32>, lanes: &LaneSet) {
        let mut block = [CacheLine(LaneSet::zero()); 64];
        let words = slots.len().div_ceil(64);
        for (word, slots) in slots.chunks(64).enumerate() {
            lanes.for_each(|lane| {
                block[lane % 64].0.words_mut()[lane / 64] = rows[row_of.0[lane] as usize * words + word];
            });
            // SAFETY: see `Kernels::new`.
            unsafe { (self.kernels.calls().transpose)(&mut block) };
            for (bit, &slot) in slots.iter().enumerate() {
                let value = self.get(slot).and_not(*lanes).or(block[bit].0.and(*lanes));
                self.set(slot, &value);
            }
        }
    }

    /// The inverse of [`load_rows`](Self::load_rows): fills `rows` from the first lanes, with zeros for any that are
    /// not among `lanes`.
    pub(super) fn store_rows(&self, slots: &[Slot], rows: &mut [u64], lanes: &LaneSet) {
        let mut block = [CacheLine(LaneSet::zero()); 64];
        let words = slots.len().div_ceil(64);
        if rows.len() == words {
            // For a single row, gathering its bits is quicker than transposing.
            let is_set = |slot: &Slot| self.get(*slot).words()[0] & lanes.words()[0] & 1;
            for (word, slots) in rows.iter_mut().zip(slots.chunks(64)) {
                *word = slots.iter().rev().fold(0, |word, slot| word << 1 | is_set(slot));
            }
            return;
        }
        for (word, slots) in slots.chunks(64).enumerate() {
            for (bit, line) in block.iter_mut().enumerate() {
                let slot = slots.get(bit).filter(|&&slot| slot != Slot::ZERO);
                line.0 = slot.map_or(LaneSet::zero(), |&slot| self.get(slot).and(*lanes));
            }
            // SAFETY: see `Kernels::new`.
            unsafe { (self.kernels.calls().transpose)(&mut block) };
            for (column, rows) in rows.chunks_mut(64 * words).enumerate() {
                for (row, line) in rows.chunks_exact_mut(words).zip(&block) {
                    row[word] = line.0.words()[column];
                }
            }
        }
    }

    /// Runs a program. Fluents take their next values only in the `active` lanes.
    #[inline]
    pub(super) fn run(&mut self, program: &Program, active: &LaneSet) {
        let Some(code) = self.kernels.machine_code.and_then(|width| program.machine_code(width)) else {
            // SAFETY: see `Kernels::new`.
            return unsafe { (self.kernels.calls().run)(&mut self.lines, program, active) };
        };
        let lines = code.words().div_ceil(MAX_LANES / 64);
        if self.lines.len() < lines {
            self.lines.reserve_exact(lines - self.lines.len());
            self.lines.resize(lines, CacheLine(LaneSet::zero()));
        }
        self.set(program.active_slot(), active);
        code.run(0, words(&mut self.lines));
    }

    /// Leaves one of a role's legal moves, drawn at random, in each active lane. Returns the lanes that had one.
    #[inline]
    pub(super) fn choose(&mut self, draw: Draw<'_>) -> LaneSet {
        let needed = MAX_DIGITS + (draw.moves.end.index() - draw.moves.start.index()) / BLOCK * 4;
        if self.scratch.len() * MAX_LANES < needed * self.lanes() {
            self.scratch = lines_for(needed, self.lanes());
        }
        // SAFETY: see `Kernels::new`.
        unsafe { (self.kernels.calls().choose)(&mut self.lines, &mut self.scratch, draw) }
    }

    /// In these lanes, gives the slots of a range the values of consecutive bits.
    #[inline]
    pub(super) fn assign(&mut self, range: Range<Slot>, values: &[u64], lanes: &LaneSet) {
        // SAFETY: see `Kernels::new`.
        unsafe { (self.kernels.calls().assign)(&mut self.lines, range, values, lanes) }
    }

    /// Adds `amount` to the numbers of these lanes.
    #[inline]
    pub(super) fn add(&self, lanes: &LaneSet, numbers: &mut PerLane<u32>, amount: u32) {
        // SAFETY: see `Kernels::new`.
        unsafe { (self.kernels.calls().add)(lanes, numbers, amount) }
    }
}

fn lines_for(vectors: usize, lanes: usize) -> Vec<CacheLine> {
    vec![CacheLine(LaneSet::zero()); (vectors * lanes).div_ceil(MAX_LANES)]
}

#[inline(always)]
fn words(lines: &mut [CacheLine]) -> &mut [u64] {
    // SAFETY: a line is nothing but words.
    unsafe {
        std::slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), size_of_val(lines) / size_of::<u64>())
    }
}
