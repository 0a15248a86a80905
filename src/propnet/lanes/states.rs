//! Many different states, each in a lane, stepped with moves that the caller chooses.
//!
//! The states stay bit-sliced between calls, in chunks of one vector each, and run on the general circuit. What
//! passes in or out is transposed to a *row* of words for each entry.

use std::ops::Range;
use std::sync::Arc;

use super::code::LaneCode;
use super::kernels::Kernels;
use super::op::Slot;
use super::slots::Slots;
use super::vector::{LaneSet, PerLane, Vector, Width};
use crate::base::bits;
use crate::base::index::Id;
use crate::propnet::catalog::Catalog;
use crate::propnet::matrix::BitMatrix;

/// In place of a move's number, for an entry that is not stepped.
pub(crate) const NO_MOVE: usize = usize::MAX;

/// How much is known of the current states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Knowledge {
    /// Only the fluents.
    Loaded,
    /// The slots hold `terminal`, the legal moves and the gates that the next state shares with them.
    Evaluated,
    /// The legal moves are in rows too.
    Listed,
}

/// A role's moves are numbered from 0, in canonical order.
#[derive(Clone, Debug)]
pub(crate) struct LaneStates {
    code: Arc<LaneCode>,
    len: usize,
    /// A chunk has an entry for each of their lanes.
    kernels: Kernels,
    chunks: Vec<Slots>,
    knowledge: Knowledge,
    /// The slot of each bit of an entry's legal moves, which take `role_words` words for each role.
    move_slots: Vec<Slot>,
    role_words: usize,
    legal: Vec<u64>,
    /// The goals are found in a copy of a chunk, since they would overwrite its legal moves.
    goal_slots: Option<Slots>,
    /// The initial state, as a set of fluents.
    initial: Vec<u64>,
}

impl LaneStates {
    /// It has no entries.
    pub(in crate::propnet) fn new(code: Arc<LaneCode>) -> Self {
        let roles = &code.catalog.propositions.moves.roles;
        let role_words = roles.iter().map(|all| all.len().div_ceil(64)).fold(1, usize::max);
        let mut move_slots = vec![Slot::ZERO; roles.len() * role_words * 64];
        let mut initial = Vec::new();
        for (role, (all, own)) in roles.iter().zip(&code.general().roles).enumerate() {
            for (index, mv) in own.moves.iter().enumerate() {
                move_slots[role * role_words * 64 + mv.index() - all.start] = own.slots.start.offset(index);
            }
        }
        code.fluent_set(&code.catalog.initial_state(), &mut initial);
        Self {
            code,
            len: 0,
            kernels: Width::for_batch(0).kernels(),
            chunks: Vec::new(),
            knowledge: Knowledge::Loaded,
            move_slots,
            role_words,
            legal: Vec::new(),
            goal_slots: None,
            initial,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn catalog(&self) -> &Catalog {
        &self.code.catalog
    }

    /// The words of a state.
    pub(crate) fn state_words(&self) -> usize {
        self.code.state_slots.len() / 64
    }

    /// About the memory that an entry takes.
    pub(crate) fn bytes_per_entry(&self) -> usize {
        (self.code.general().slots() + self.move_slots.len() + self.code.state_slots.len()).div_ceil(8)
    }

    /// Changes the number of entries. Their states must then be set.
    pub(crate) fn resize(&mut self, len: usize) {
        self.resize_for(len, Width::for_batch(len as u64).kernels());
    }

    pub(in crate::propnet) fn resize_for(&mut self, len: usize, kernels: Kernels) {
        if kernels.lanes() != self.kernels.lanes() {
            self.chunks = Vec::new();
            self.goal_slots = None;
        }
        self.len = len;
        self.kernels = kernels;
        self.knowledge = Knowledge::Loaded;
        let slots = self.code.general().slots();
        self.chunks.resize_with(len.div_ceil(self.kernels.lanes()), || Slots::new(kernels, slots));
    }

    /// The entries of a chunk.
    fn entries(&self, chunk: usize) -> Range<usize> {
        chunk * self.kernels.lanes()..self.len.min((chunk + 1) * self.kernels.lanes())
    }

    /// The lanes of a chunk for which `pack` sets a bit, given up to 64 entries at a time.
    #[inline]
    fn select(&self, chunk: usize, pack: impl Fn(Range<usize>) -> u64) -> LaneSet {
        let mut lanes = LaneSet::zero();
        let entries = self.entries(chunk);
        for (word, first) in lanes.words_mut().iter_mut().zip(entries.clone().step_by(64)) {
            *word = pack(first..entries.end.min(first + 64));
        }
        lanes
    }

    fn used_lanes(&self, chunk: usize) -> LaneSet {
        self.select(chunk, |entries| u64::MAX >> (64 - entries.len()))
    }

    /// Sets every entry from a row that is its state.
    pub(crate) fn load(&mut self, rows: &[u64]) {
        let row_of = PerLane(std::array::from_fn(|lane| lane as u32));
        for chunk in 0..self.chunks.len() {
            let rows = &rows[chunk * self.kernels.lanes() * self.state_words()..];
            let used = self.used_lanes(chunk);
            self.chunks[chunk].load_rows(&self.code.state_slots, rows, &row_of, &used);
        }
        self.knowledge = Knowledge::Loaded;
    }

    /// Puts the chosen entries in the initial state.
    pub(crate) fn restart(&mut self, chosen: &[bool]) {
        for chunk in 0..self.chunks.len() {
            let lanes = self.select(chunk, |entries| bits::pack(&chosen[entries]));
            if lanes.any() {
                self.chunks[chunk].assign(self.code.fluents(), &self.initial, &lanes);
                self.knowledge = Knowledge::Loaded;
            }
        }
    }

    /// Gives each entry a row that is its state.
    pub(crate) fn states(&self, rows: &mut Vec<u64>) {
        self.store(&self.code.state_slots, rows, &|_| LaneSet::ones());
    }

    /// One entry's state.
    pub(crate) fn state(&self, entry: usize) -> Vec<u64> {
        let slots = &self.chunks[entry / self.kernels.lanes()];
        let lane = entry % self.kernels.lanes();
        let fluents = self.code.catalog.propositions.fluents.ids();
        let holds = |&fluent: &_| bits::contains(slots.get(Slot::of_fluent(fluent)).words(), lane);
        self.code.catalog.state(fluents.filter(holds))
    }

    /// Gives each entry a row in which bit `n` is fluent `n`.
    pub(crate) fn fluents(&self, rows: &mut Vec<u64>) {
        let slots: Vec<Slot> = self.code.catalog.propositions.fluents.ids().map(Slot::of_fluent).collect();
        self.store(&slots, rows, &|_| LaneSet::ones());
    }

    fn store(&self, slots: &[Slot], rows: &mut Vec<u64>, lanes: &dyn Fn(&Slots) -> LaneSet) {
        let words = slots.len().div_ceil(64);
        rows.resize(self.len * words, 0);
        for (index, chunk) in self.chunks.iter().enumerate() {
            let entries = self.entries(index);
            chunk.store_rows(slots, &mut rows[entries.start * words..entries.end * words], &lanes(chunk));
        }
    }

    fn evaluate(&mut self) {
        if self.knowledge < Knowledge::Evaluated {
            for chunk in &mut self.chunks {
                chunk.run(&self.code.general().legal_and_terminal, &LaneSet::zero());
            }
            self.knowledge = Knowledge::Evaluated;
        }
    }

    /// Says for each entry whether it is terminal.
    pub(crate) fn terminal(&mut self, terminal: &mut [bool]) {
        self.evaluate();
        for (chunk, terminal) in terminal.chunks_mut(self.kernels.lanes()).enumerate() {
            bits::unpack(self.chunks[chunk].get(self.code.general().terminal).words(), terminal);
        }
    }

    /// Writes each role's score for each terminal entry, and leaves those of the others.
    pub(crate) fn goals(&mut self, goals: &mut [Option<i32>]) {
        self.evaluate();
        for chunk in 0..self.chunks.len() {
            let code = &*self.code;
            let over = self.chunks[chunk].get(code.general().terminal).and(self.used_lanes(chunk));
            if over.any() {
                let slots = self.goal_slots.get_or_insert_with(|| Slots::new(self.kernels, code.slots()));
                slots.copy_from(&self.chunks[chunk], code.fluents().end);
                let first = chunk * self.kernels.lanes() * code.catalog.roles();
                code.find_goals(slots, over, &mut goals[first..]);
            }
        }
    }

    /// Finds the legal moves, in a row for each entry and role. A terminal entry has none.
    #[inline]
    pub(crate) fn legal(&mut self) -> BitMatrix<'_> {
        if self.knowledge < Knowledge::Listed {
            self.list_legal();
        }
        BitMatrix::new(&self.legal, self.role_words)
    }

    fn list_legal(&mut self) {
        self.evaluate();
        let mut legal = std::mem::take(&mut self.legal);
        let terminal = self.code.general().terminal;
        self.store(&self.move_slots, &mut legal, &|chunk| LaneSet::ones().and_not(chunk.get(terminal)));
        self.legal = legal;
        self.knowledge = Knowledge::Listed;
    }

    /// Plays a joint move in each entry. Each must be legal, or be [`NO_MOVE`] for every role.
    pub(crate) fn step(&mut self, moves: &[usize]) {
        self.evaluate();
        let step = self.code.general();
        let roles = self.code.catalog.roles();
        let any_is_idle = moves.contains(&NO_MOVE);
        for chunk in 0..self.chunks.len() {
            let active = if any_is_idle {
                let is_active = |entry: usize| u64::from(moves[entry * roles] != NO_MOVE);
                self.select(chunk, |entries| {
                    entries.rev().fold(0, |word, entry| word << 1 | is_active(entry))
                })
            } else {
                self.used_lanes(chunk)
            };
            let slots = &mut self.chunks[chunk];
            let moves = &moves[chunk * self.kernels.lanes() * roles..];
            for (role, own) in step.roles.iter().enumerate() {
                let move_slots = &self.move_slots[role * self.role_words * 64..];
                slots.assign(own.slots.clone(), &[], &active);
                active.for_each(|lane| slots.insert(move_slots[moves[lane * roles + role]], lane));
            }
            slots.run(&step.next, &active);
        }
        self.knowledge = Knowledge::Loaded;
    }
}
