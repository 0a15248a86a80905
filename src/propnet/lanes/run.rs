//! The loop that plays a batch: step the lanes of one phase, and now and then swap finished matches for new ones.
//!
//! Lanes outside the phase being run stand still. So matches fall into step with each other, and each pass runs
//! only one turn's circuit.

use super::code::{LaneCode, RoleWires, StepCode};
use super::schedule::fluent_slot;
use super::select::{self, BLOCK};
use super::vector::{MAX_LANES, PerLane, Vector};
use crate::base::bits;
use crate::base::cancel::CancelToken;
use crate::base::index::Id;
use crate::base::random::{GAMMA, Random, mix, scale};
use crate::primitives::{Ending, Move, Playout, Playouts};

/// The fixed cost of swapping matches, in vector operations.
const SWAP_COST: usize = 500;

/// Playouts from one state.
#[derive(Clone, Copy, Debug)]
pub(super) struct Batch<'a> {
    pub(super) state: &'a [u64],
    pub(super) playouts: Playouts,
    pub(super) max_steps: u32,
    pub(super) cancel: &'a CancelToken,
}

/// What one thread keeps between batches.
#[derive(Debug)]
pub(super) struct Workspace<V> {
    slots: Vec<V>,
    block_counts: Vec<[V; 4]>,
    /// For each phase, its lanes' total wait since it last ran.
    waits: Vec<usize>,
    numbers: PerLane<u64>,
    /// Where each lane's random stream starts.
    streams: PerLane<u64>,
    steps: PerLane<u32>,
    scratch: PerLane<u32>,
    /// For each role, 0 or one more than the position of its only goal in the propositions.
    goal_positions: Vec<PerLane<u32>>,
    goals: Vec<Option<i32>>,
    moves: Vec<Vec<Move>>,
}

impl<V: Vector> Workspace<V> {
    pub(super) fn new() -> Self {
        Self {
            slots: Vec::new(),
            block_counts: Vec::new(),
            waits: Vec::new(),
            numbers: PerLane([0; MAX_LANES]),
            streams: PerLane([0; MAX_LANES]),
            steps: PerLane([0; MAX_LANES]),
            scratch: PerLane([0; MAX_LANES]),
            goal_positions: Vec::new(),
            goals: Vec::new(),
            moves: vec![Vec::new(); V::LANES],
        }
    }

    #[inline(always)]
    pub(super) fn play(
        &mut self,
        code: &LaneCode,
        batch: Batch<'_>,
        on_playout: &mut dyn FnMut(Playout<'_>),
    ) {
        let slots =
            code.steps.iter().map(|step| step.advance.slots).fold(code.goals.program.slots, usize::max);
        let roles = code.catalog.propositions.moves.roles.len();
        self.slots.resize(slots, V::zero());
        self.block_counts.resize(code.catalog.propositions.moves.terms.len().div_ceil(BLOCK), [V::zero(); 4]);
        self.waits.resize(code.steps.len(), 0);
        self.goal_positions.resize(roles, PerLane([0; MAX_LANES]));
        self.goals.resize(roles, None);
        let (playing, over) = (V::zero(), V::zero());
        Run { lanes: self, code, batch, on_playout, started: 0, playing, over, safe_passes: 0 }.finish();
    }
}

struct Run<'a, V> {
    lanes: &'a mut Workspace<V>,
    code: &'a LaneCode,
    batch: Batch<'a>,
    on_playout: &'a mut dyn FnMut(Playout<'_>),
    started: u64,
    playing: V,
    /// The lanes that rest in a terminal state until their goals are read.
    over: V,
    /// The passes before any lane can reach the limit on steps.
    safe_passes: u32,
}

impl<V: Vector> Run<'_, V> {
    #[inline(always)]
    fn finish(mut self) {
        let code = self.code;
        let swap_cost =
            V::LANES * (code.goals.program.cost + 2 * code.catalog.propositions.fluents.len() + SWAP_COST);
        // Every match that starts is finished: stopping at a count would favour short ones.
        while self.started < self.batch.playouts.count {
            self.start_matches();
            // Swap once idle lanes have cost as much as swapping does.
            let mut wasted = 0;
            while self.playing.any() && (wasted < swap_cost || self.started == self.batch.playouts.count) {
                if self.batch.cancel.is_cancelled() {
                    return;
                }
                let (phase, lanes) = self.next_phase();
                self.step(&code.steps[phase], lanes);
                wasted += (V::LANES - self.playing.count()) * code.steps[phase].cost;
            }
            self.report_goals();
        }
    }

    #[inline(always)]
    fn start_matches(&mut self) {
        let (lanes, batch) = (&mut *self.lanes, &self.batch);
        let mut fresh = V::ones().and_not(self.playing);
        let mut started = self.started;
        for (index, word) in fresh.words_mut().iter_mut().enumerate() {
            for bit in bits::ones_in(*word) {
                if started == batch.playouts.count {
                    *word &= (1 << bit) - 1;
                    break;
                }
                let (lane, number) = (
                    index * 64 + bit,
                    batch.playouts.first.wrapping_add(started.wrapping_mul(batch.playouts.stride)),
                );
                lanes.numbers.0[lane] = number;
                lanes.streams.0[lane] = Random::for_match(batch.playouts.seed, number).counter;
                lanes.steps.0[lane] = 0;
                started += 1;
            }
        }
        if batch.playouts.with_moves {
            fresh.for_each(|lane| lanes.moves[lane].clear());
        }
        let fluents = &mut lanes.slots
            [fluent_slot(0) as usize..fluent_slot(self.code.catalog.propositions.fluents.len()) as usize];
        for fluent in fluents.iter_mut() {
            *fluent = fluent.and_not(fresh);
        }
        for fluent in self.code.catalog.fluents(batch.state).map(Id::index) {
            fluents[fluent] = fluents[fluent].or(fresh);
        }
        (self.started, self.playing) = (started, self.playing.or(fresh));
    }

    /// The phase whose lanes have waited longest in total, and those lanes.
    #[inline(always)]
    fn next_phase(&mut self) -> (usize, V) {
        let phases = &self.code.phases;
        let (mut rest, mut best, mut longest) = (self.playing, (0, V::zero()), 0);
        for (phase, wait) in self.lanes.waits.iter_mut().enumerate() {
            let mut lanes = rest;
            if phase < phases.len() {
                for (fluent, value) in phases.values(phase) {
                    let fluent = self.lanes.slots[fluent_slot(fluent.index()) as usize];
                    lanes = if value { lanes.and(fluent) } else { lanes.and_not(fluent) };
                }
            }
            rest = rest.and_not(lanes);
            *wait = if lanes.any() { *wait + lanes.count() } else { 0 };
            if *wait > longest {
                (best, longest) = ((phase, lanes), *wait);
            }
        }
        self.lanes.waits[best.0] = 0;
        best
    }

    #[inline(always)]
    fn step(&mut self, code: &StepCode, lanes: V) {
        let mut moving = lanes;
        // Both programs run from one place, so that the interpreter is compiled once for them.
        for (program, is_look) in [(&code.look, true), (&code.advance, false)] {
            program.run(&mut self.lanes.slots, moving);
            if is_look {
                moving = self.choose_moves(code, lanes);
                if !moving.any() {
                    return;
                }
            }
        }
        moving.add_to(&mut self.lanes.steps, 1);
    }

    /// Stops the matches that cannot go on, and returns the lanes that can.
    #[inline(always)]
    fn choose_moves(&mut self, code: &StepCode, lanes: V) -> V {
        let terminal = lanes.and(self.lanes.slots[code.terminal]);
        (self.over, self.playing) = (self.over.or(terminal), self.playing.and_not(terminal));
        let mut moving = lanes.and_not(terminal);
        if self.safe_passes == 0 {
            let too_long = self.at_step_limit().and(moving);
            self.abandon(too_long, Ending::TooLong);
            moving = moving.and_not(too_long);
        } else {
            self.safe_passes -= 1;
        }
        for (role, wires) in code.roles.iter().enumerate() {
            let can_move = match wires.moves.len() {
                0..=1 => self.lanes.slots[wires.slots.start],
                2..0x10 => self.choose::<4>(role, wires, moving),
                0x10..0x100 => self.choose::<8>(role, wires, moving),
                0x100..0x1000 => self.choose::<12>(role, wires, moving),
                _ => self.choose::<28>(role, wires, moving),
            };
            if moving.and_not(can_move).any() {
                self.abandon(
                    moving.and_not(can_move),
                    Ending::NoLegalMove(self.code.catalog.game.role(role)),
                );
                moving = moving.and(can_move);
            }
        }
        if self.batch.playouts.with_moves {
            for wires in &code.roles {
                for (wire, &number) in self.lanes.slots[wires.slots.clone()].iter().zip(&wires.moves) {
                    if wire.and(moving).any() {
                        wire.and(moving)
                            .for_each(|lane| self.lanes.moves[lane].push(self.code.catalog.moves[number]));
                    }
                }
            }
        }
        moving
    }

    /// Leaves one of the role's legal moves in each lane, and returns the lanes that had one.
    #[inline(always)]
    fn choose<const DIGITS: usize>(&mut self, role: usize, wires: &RoleWires, moving: V) -> V {
        let lanes = &mut *self.lanes;
        let (blocks, _) = lanes.slots[wires.slots.clone()].as_chunks_mut::<BLOCK>();
        let total: [V; DIGITS] = select::count(blocks, &mut lanes.block_counts);
        let (mut several, mut digits) = (V::zero(), 1);
        for (place, digit) in total.iter().enumerate().skip(1) {
            if digit.and(moving).any() {
                (several, digits) = (several.or(*digit), place + 1);
            }
        }
        if digits > 1 {
            lanes.scratch.0[..V::LANES].fill(0);
            for (place, digit) in total[..digits].iter().enumerate() {
                digit.add_to(&mut lanes.scratch, 1 << place);
            }
            let (per_step, within_step) = (lanes.goals.len() as u64, role as u64 + 1);
            let (per_step, within_step) = (per_step.wrapping_mul(GAMMA), within_step.wrapping_mul(GAMMA));
            for lane in 0..V::LANES {
                let taken = u64::from(lanes.steps.0[lane]).wrapping_mul(per_step).wrapping_add(within_step);
                lanes.scratch.0[lane] =
                    scale(mix(lanes.streams.0[lane].wrapping_add(taken)), lanes.scratch.0[lane]);
            }
            let mut index = [V::zero(); DIGITS];
            for (place, digit) in index[..digits].iter_mut().enumerate() {
                *digit = V::with_bit(&lanes.scratch, place);
            }
            select::keep(blocks, &mut lanes.block_counts, index);
        }
        several.or(total[0])
    }

    #[cold]
    fn at_step_limit(&mut self) -> V {
        let (mut at_limit, mut most) = (V::zero(), 0);
        self.playing.for_each(|lane| {
            most = most.max(self.lanes.steps.0[lane]);
            if self.lanes.steps.0[lane] >= self.batch.max_steps {
                bits::insert(at_limit.words_mut(), lane);
            }
        });
        self.safe_passes = self.batch.max_steps.saturating_sub(most).saturating_sub(1);
        at_limit
    }

    #[inline(always)]
    fn abandon(&mut self, stopped: V, ending: Ending) {
        self.playing = self.playing.and_not(stopped);
        self.lanes.goals.fill(None);
        stopped.for_each(|lane| self.report(lane, ending));
    }

    #[inline(always)]
    fn report_goals(&mut self) {
        let (code, lanes) = (&self.code.goals, &mut *self.lanes);
        let over = std::mem::replace(&mut self.over, V::zero());
        code.program.run(&mut lanes.slots, over);
        for (goals, positions) in
            self.code.catalog.propositions.goals.roles.iter().zip(&mut lanes.goal_positions)
        {
            let wires = &lanes.slots[code.first..][goals.clone()];
            let (mut any, mut several) = (V::zero(), V::zero());
            for &wire in wires {
                (any, several) = (any.or(wire), several.or(any.and(wire)));
            }
            positions.0[..V::LANES].fill(0);
            for (wire, position) in wires.iter().zip(goals.clone()) {
                let only = wire.and(over).and_not(several);
                if only.any() {
                    only.add_to(positions, position as u32 + 1);
                }
            }
        }
        over.for_each(|lane| {
            for (goal, positions) in self.lanes.goals.iter_mut().zip(&self.lanes.goal_positions) {
                *goal = self
                    .code
                    .catalog
                    .scores
                    .get((positions.0[lane] as usize).wrapping_sub(1))
                    .copied()
                    .flatten();
            }
            self.report(lane, Ending::Terminal);
        });
    }

    #[inline(always)]
    fn report(&mut self, lane: usize, ending: Ending) {
        let lanes = &*self.lanes;
        let moves = if self.batch.playouts.with_moves { &lanes.moves[lane][..] } else { &[] };
        (self.on_playout)(Playout {
            number: lanes.numbers.0[lane],
            steps: lanes.steps.0[lane],
            ending,
            goals: &lanes.goals,
            moves,
        });
    }
}
