//! The loop that plays random matches: step the lanes of one phase, and now and then refill the lanes of finished
//! matches with new ones.
//!
//! A pass runs one phase's circuit, with the lanes of other phases masked. Those wait, so all matches soon reach the
//! same phase at the same time, and few lanes are masked after that.

use std::sync::Arc;

use super::code::{LaneCode, StepCode};
use super::kernels::{Draw, Kernels};
use super::op::Slot;
use super::select::Streams;
use super::slots::Slots;
use super::vector::{LaneSet, MAX_LANES, PerLane, Vector, Width};
use crate::base::bits;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::primitives::{Ending, Move, Playout, Playouts};

/// The fixed cost of refilling lanes, in vector operations.
const REFILL_COST: usize = 500;
/// What it adds for each fluent: if all matches start in one state, and if they start in many.
const ASSIGN_COST: usize = 2;
const TRANSPOSE_COST: usize = 25;

/// Writes each role's score in a terminal state.
pub(crate) type GoalFinder<'a> = dyn FnMut(&[u64], &mut [Option<i32>]) -> Result<()> + 'a;

/// The states in which matches start, and what hears of each match as it ends.
pub(crate) enum Starts<'a> {
    One {
        state: &'a [u64],
        on_playout: &'a mut dyn FnMut(Playout<'_>),
    },
    /// Each of `count` states gets the batch's number of matches. The numbering runs on from one state to the next.
    Each {
        /// One state after another.
        states: &'a [u64],
        count: usize,
        /// Also takes the index of the state.
        on_playout: &'a mut dyn FnMut(usize, Playout<'_>),
        /// For a circuit that omits the goals.
        find_goals: Option<&'a mut GoalFinder<'a>>,
    },
}

/// One thread's player of random matches, for one propnet. It takes no memory until it is used.
#[derive(Clone, Debug)]
pub(crate) struct Lanes {
    code: Arc<LaneCode>,
    /// For each width.
    workspaces: [Option<Box<Workspace>>; Width::ALL.len()],
}

impl Lanes {
    pub(in crate::propnet) fn new(code: Arc<LaneCode>) -> Self {
        Self { code, workspaces: Default::default() }
    }

    /// Runs these kernels, whatever the size of a batch.
    #[cfg(test)]
    pub(in crate::propnet) fn with_kernels(self, kernels: Kernels) -> Self {
        Self { workspaces: std::array::from_fn(|_| Some(Workspace::new(&self.code, kernels))), ..self }
    }

    /// Plays a batch from a state, and hands each match to `on_playout` as it ends.
    pub(crate) fn play(
        &mut self,
        state: &[u64],
        playouts: Playouts,
        max_steps: u32,
        cancel: &CancelToken,
        on_playout: &mut dyn FnMut(Playout<'_>),
    ) -> Result<()> {
        self.play_from(Starts::One { state, on_playout }, playouts, max_steps, cancel)
    }

    /// Like [`play`](Self::play), from one state or many.
    pub(crate) fn play_from(
        &mut self,
        starts: Starts<'_>,
        playouts: Playouts,
        max_steps: u32,
        cancel: &CancelToken,
    ) -> Result<()> {
        let total = match starts {
            Starts::One { .. } => playouts.count,
            Starts::Each { count, .. } => playouts.count.saturating_mul(count as u64),
        };
        let code = &*self.code;
        let width = Width::for_batch(total);
        let space =
            self.workspaces[width as usize].get_or_insert_with(|| Workspace::new(code, width.kernels()));
        if let Starts::One { state, .. } = starts {
            code.fluent_set(state, &mut space.start);
        }
        let [playing, over] = [LaneSet::zero(); 2];
        RunningBatch {
            space,
            code,
            playouts,
            max_steps,
            starts,
            total,
            started: 0,
            playing,
            over,
            safe_passes: 0,
        }
        .finish(cancel)
    }
}

/// What is kept between batches.
#[derive(Clone, Debug)]
struct Workspace {
    slots: Slots,
    /// The fluents that are true where the matches start, if that is one state.
    start: Vec<u64>,
    /// If it is many, the index of each lane's.
    start_indices: PerLane<u32>,
    /// For each phase, its lanes' total wait since it last ran.
    waits: Vec<usize>,
    /// The number of each lane's match.
    numbers: PerLane<u64>,
    streams: Streams,
    /// For each lane, each role's goal.
    goals: Vec<Option<i32>>,
    moves: Vec<Vec<Move>>,
}

impl Workspace {
    fn new(code: &LaneCode, kernels: Kernels) -> Box<Self> {
        let slots = Slots::new(kernels, code.slots());
        let roles = code.catalog.roles();
        Box::new(Self {
            start: Vec::new(),
            start_indices: PerLane([0; MAX_LANES]),
            waits: vec![0; code.steps.len()],
            numbers: PerLane([0; MAX_LANES]),
            streams: Streams::new(roles),
            goals: vec![None; slots.lanes() * roles],
            moves: vec![Vec::new(); slots.lanes()],
            slots,
        })
    }
}

/// One batch, under way.
struct RunningBatch<'a, 's> {
    space: &'a mut Workspace,
    code: &'a LaneCode,
    playouts: Playouts,
    max_steps: u32,
    starts: Starts<'s>,
    /// The number of matches to play.
    total: u64,
    started: u64,
    playing: LaneSet,
    /// The lanes that wait in a terminal state until their goals are read.
    over: LaneSet,
    /// The passes before any lane can reach the limit on steps.
    safe_passes: u32,
}

impl RunningBatch<'_, '_> {
    fn finish(mut self, cancel: &CancelToken) -> Result<()> {
        let code = self.code;
        let lanes = self.space.slots.lanes();
        let fluents = code.catalog.propositions.fluents.len();
        let per_fluent = if matches!(self.starts, Starts::One { .. }) { ASSIGN_COST } else { TRANSPOSE_COST };
        let refill_cost = lanes * (code.goals.program.cost() + per_fluent * fluents + REFILL_COST);
        // Every match that starts is finished: stopping at a count would favour short ones.
        while self.started < self.total {
            self.start_matches();
            // Refill once idle lanes have cost as much as refilling does.
            let mut wasted = 0;
            while self.playing.any() && (wasted < refill_cost || self.started == self.total) {
                cancel.check()?;
                let (phase, active) = self.next_phase();
                self.step(&code.steps[phase], active);
                wasted += (lanes - self.playing.count()) * code.steps[phase].cost;
            }
            self.report_goals()?;
        }
        cancel.check()
    }

    fn start_matches(&mut self) {
        let space = &mut *self.space;
        let playouts = self.playouts;
        let fresh = space.slots.all().and_not(self.playing).lowest(self.total - self.started);
        let mut started = self.started;
        fresh.for_each(|lane| {
            let number = playouts.first.wrapping_add(started.wrapping_mul(playouts.stride));
            space.numbers.0[lane] = number;
            space.streams.starts.0[lane] = Random::for_match(playouts.seed, number).counter;
            space.streams.steps.0[lane] = 0;
            started += 1;
        });
        if playouts.with_moves {
            fresh.for_each(|lane| space.moves[lane].clear());
        }
        match self.starts {
            Starts::One { .. } => space.slots.assign(self.code.fluents(), &space.start, &fresh),
            Starts::Each { states, .. } => {
                let mut index = self.started / playouts.count;
                let mut done = self.started % playouts.count;
                fresh.for_each(|lane| {
                    space.start_indices.0[lane] = index as u32;
                    done += 1;
                    if done == playouts.count {
                        index += 1;
                        done = 0;
                    }
                });
                space.slots.load_rows(&self.code.state_slots, states, &space.start_indices, &fresh);
            }
        }
        self.started = started;
        self.playing = self.playing.or(fresh);
    }

    /// The phase whose lanes have waited longest in total, and those lanes.
    fn next_phase(&mut self) -> (usize, LaneSet) {
        let phases = &self.code.phases;
        let mut rest = self.playing;
        let mut best_phase = 0;
        let mut best_lanes = LaneSet::zero();
        let mut longest = 0;
        for (phase, wait) in self.space.waits.iter_mut().enumerate() {
            let mut lanes = rest;
            if phase < phases.len() {
                for (fluent, value) in phases.values(phase) {
                    let fluent = self.space.slots.get(Slot::of_fluent(fluent));
                    lanes = if value { lanes.and(fluent) } else { lanes.and_not(fluent) };
                }
            }
            rest = rest.and_not(lanes);
            *wait = if lanes.any() { *wait + lanes.count() } else { 0 };
            if *wait > longest {
                best_phase = phase;
                best_lanes = lanes;
                longest = *wait;
            }
        }
        self.space.waits[best_phase] = 0;
        (best_phase, best_lanes)
    }

    fn step(&mut self, code: &StepCode, active: LaneSet) {
        self.space.slots.run(&code.legal_and_terminal, &active);
        let active = self.choose_moves(code, active);
        if active.any() {
            let space = &mut *self.space;
            space.slots.run(&code.next, &active);
            space.slots.add(&active, &mut space.streams.steps, 1);
        }
    }

    /// Stops the matches that cannot go on, and returns the lanes that can.
    fn choose_moves(&mut self, code: &StepCode, mut active: LaneSet) -> LaneSet {
        let terminal = active.and(self.space.slots.get(code.terminal));
        self.over = self.over.or(terminal);
        self.playing = self.playing.and_not(terminal);
        active = active.and_not(terminal);
        if self.safe_passes == 0 {
            let too_long = self.at_step_limit().and(active);
            self.abandon(too_long, Ending::TooLong);
            active = active.and_not(too_long);
        } else {
            self.safe_passes -= 1;
        }
        for (role, own) in code.roles.iter().enumerate() {
            let space = &mut *self.space;
            let can_move = match own.moves.len() {
                ..=1 => space.slots.get(own.slots.start),
                _ => {
                    let streams = &mut space.streams;
                    space.slots.choose(Draw { moves: own.slots.clone(), role, streams, active: &active })
                }
            };
            let stuck = active.and_not(can_move);
            if stuck.any() {
                self.abandon(stuck, Ending::NoLegalMove(self.code.catalog.game.role(role)));
                active = active.and(can_move);
            }
        }
        if self.playouts.with_moves {
            self.record_moves(code, active);
        }
        active
    }

    fn record_moves(&mut self, code: &StepCode, active: LaneSet) {
        for own in &code.roles {
            for (index, &mv) in own.moves.iter().enumerate() {
                let played = self.space.slots.get(own.slots.start.offset(index)).and(active);
                if played.any() {
                    played.for_each(|lane| self.space.moves[lane].push(self.code.catalog.moves[mv]));
                }
            }
        }
    }

    #[cold]
    fn at_step_limit(&mut self) -> LaneSet {
        let mut at_limit = LaneSet::zero();
        let mut longest = 0;
        self.playing.for_each(|lane| {
            let steps = self.space.streams.steps.0[lane];
            longest = longest.max(steps);
            if steps >= self.max_steps {
                bits::insert(at_limit.words_mut(), lane);
            }
        });
        self.safe_passes = self.max_steps.saturating_sub(longest).saturating_sub(1);
        at_limit
    }

    #[cold]
    fn abandon(&mut self, stopped: LaneSet, ending: Ending) {
        self.playing = self.playing.and_not(stopped);
        let roles = self.code.catalog.roles();
        stopped.for_each(|lane| self.space.goals[lane * roles..][..roles].fill(None));
        self.report(stopped, ending);
    }

    fn report_goals(&mut self) -> Result<()> {
        let code = self.code;
        let space = &mut *self.space;
        let over = std::mem::replace(&mut self.over, LaneSet::zero());
        if let Starts::Each { find_goals: Some(find_goals), .. } = &mut self.starts {
            let words = code.state_slots.len() / 64;
            let roles = code.catalog.roles();
            let mut states = vec![0; space.slots.lanes() * words];
            space.slots.store_rows(&code.state_slots, &mut states, &over);
            for lane in bits::ones(over.words()) {
                find_goals(&states[lane * words..][..words], &mut space.goals[lane * roles..][..roles])?;
            }
        } else {
            code.find_goals(&mut space.slots, over, &mut space.goals);
        }
        self.report(over, Ending::Terminal);
        Ok(())
    }

    fn report(&mut self, lanes: LaneSet, ending: Ending) {
        let space = &*self.space;
        let roles = self.code.catalog.roles();
        let with_moves = self.playouts.with_moves;
        let goals = &space.goals[..];
        // Copying a playout straight after writing its fields stalls store forwarding, so a word's are written first.
        let mut ready = [Playout { number: 0, steps: 0, ending, goals: &[], moves: &[] }; 64];
        for (index, &word) in lanes.words().iter().enumerate() {
            let mut count = 0;
            for bit in bits::ones_in(word) {
                let lane = index * 64 + bit % 64;
                let playout = &mut ready[count % 64];
                playout.number = space.numbers.0[lane];
                playout.steps = space.streams.steps.0[lane];
                playout.goals = &goals[lane * roles..][..roles];
                if with_moves {
                    playout.moves = &space.moves[lane];
                }
                count += 1;
            }
            match &mut self.starts {
                Starts::One { on_playout, .. } => {
                    for &playout in &ready[..count] {
                        on_playout(playout);
                    }
                }
                Starts::Each { on_playout, .. } => {
                    for (position, bit) in bits::ones_in(word).enumerate() {
                        on_playout(space.start_indices.0[index * 64 + bit] as usize, ready[position]);
                    }
                }
            }
        }
    }
}
