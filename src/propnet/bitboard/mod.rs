//! The word-parallel evaluator: compiles a circuit to the bitboard code that one would write by hand, so that one
//! operation computes up to 64 gates of one state.
//!
//! | Step | Module |
//! |---|---|
//! | Propose layouts of the state as bit planes | [`planes`] |
//! | Pack like gates into words | [`pack`], with [`sketch`], [`cluster`], [`gather`] and [`move_table`] |
//! | Order the word [expressions](expr), and give them slots | [`lower`], for each [`unit`] |
//! | Interpret the code, or compile it | [`program`], with [`codegen`](crate::codegen) |
//!
//! Every layout and every form of the circuit gives the same answers, in any state. This module tries several and
//! keeps the one with the fewest operations.

mod cluster;
mod expr;
mod gather;
mod lower;
mod move_table;
mod pack;
mod planes;
mod program;
mod scatter;
mod sketch;
mod sortable;
mod unit;

use std::rc::Rc;

pub(super) use gather::Mover;
pub(super) use planes::Planes;
pub(super) use program::Bitboards;

use super::layout::Layout;
use super::phases::Phases;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::circuit::optimise::{assume, fold_constant_moves, merge, recut_loops};
use crate::circuit::{Circuit, FluentId, Wire};
use crate::codegen::cpu::Isa;
use pack::PackingOptions;
use planes::Proposal;
use unit::{Image, Packed, UnitKind};

/// A circuit with more gate inputs than this is left to incremental evaluation.
const MAX_INPUTS: usize = 1_000_000;
/// The memory that packing takes for each of those.
const BYTES_PER_INPUT: usize = 150;
/// The gate inputs that may be packed in the search for the heaviest phase, which fixes the layout.
const SEARCH_INPUTS: usize = 150_000;
const MAX_LAYOUTS: usize = 6;
/// Rays across a board want their ragged ends merged eagerly, and most other rules do not.
const OVERLAPS: [u64; 2] = [100, 30];
/// A unit with fewer ops than this is not worth a search.
const NEGLIGIBLE_COST: usize = 16;
/// A unit that seldom runs is computed a gate at a time if it has more gate inputs than this, which compiles faster.
const MAX_RARE_INPUTS: usize = 20_000;
/// In words.
const MAX_TABLE_SIZE: usize = 8 << 20;

/// A game's circuits, and what sample matches showed of it.
pub(super) struct Compiler<'a> {
    pub(super) grounded: &'a Circuit,
    pub(super) optimised: &'a Circuit,
    pub(super) optimised_inputs: usize,
    pub(super) phases: &'a Phases,
    /// An optimised circuit for each phase, or none.
    pub(super) by_phase: &'a [Circuit],
    pub(super) planes: Planes,
    pub(super) typical_moves: f64,
    pub(super) typical_length: f64,
    /// What to generate machine code for, if anything.
    pub(super) isa: Option<Isa>,
    pub(super) mover: Mover,
}

/// The outcome, with about how many ops a step of play takes.
pub(super) struct Compiled {
    pub(super) code: Bitboards,
    pub(super) layout: Layout,
    pub(super) cost: usize,
}

/// Optimising makes a circuit smaller but less regular, so there is no telling which form will pack best.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    Grounded,
    Merged,
    Optimised,
}

/// The choices that a packing depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Strategy {
    form: Form,
    /// Its position among the proposals.
    layout: usize,
    /// `None` if gates are computed one by one.
    min_overlap: Option<u64>,
}

/// A change to one choice of a strategy.
#[derive(Clone, Copy)]
enum Change {
    None,
    Form(Form),
    MinOverlap(u64),
    Layout(usize),
}

/// What a search tries, in order, before it tries each layout.
const CHANGES: [Change; 6] = [
    Change::None,
    Change::Form(Form::Merged),
    Change::MinOverlap(OVERLAPS[0]),
    Change::MinOverlap(OVERLAPS[1]),
    Change::Form(Form::Optimised),
    Change::Form(Form::Grounded),
];

/// The cheapest packing so far of one unit.
struct BestPacking {
    strategy: Strategy,
    circuit: Rc<Circuit>,
    packed: Packed,
    cost: usize,
}

impl Compiler<'_> {
    /// Gives up if a step would clearly take more than `max_cost` ops.
    pub(super) fn compile(&self, max_cost: usize, budget: &mut Budget) -> Result<Option<Compiled>> {
        budget.charge_memory(inputs(self.grounded).min(MAX_INPUTS) * BYTES_PER_INPUT);
        // A word holds at most 64 inputs of gates, and seldom half of that.
        if self.optimised_inputs > MAX_INPUTS.min(max_cost.saturating_mul(128)) {
            return Ok(None);
        }
        let phases = self.by_phase.len();
        let proposals = self.planes.proposals(MAX_LAYOUTS);
        let heaviest = (0..phases).max_by_key(|&phase| inputs(&self.by_phase[phase]));
        let first = Strategy { form: Form::Grounded, layout: 0, min_overlap: Some(OVERLAPS[0]) };
        // The heaviest phase is packed first, and its layout is kept for all other units.
        let mut probe =
            self.search(UnitKind::Transition, heaviest, first, &proposals, SEARCH_INPUTS, budget)?;
        let Some(&BestPacking { strategy, cost: step_cost, .. }) = probe.as_ref() else { return Ok(None) };
        if step_cost >= max_cost {
            return Ok(None);
        }
        let proposal = &proposals[strategy.layout];

        let mut image = Image::new(&proposal.layout, self.grounded.roles.len());
        let mut units = Vec::new();
        let mut cost = 0.0;
        let transitions = (0..phases).map(Some).chain([None]).map(|phase| (UnitKind::Transition, phase));
        for (kind, phase) in transitions.chain([(UnitKind::Goals, None), (UnitKind::Percepts, None)]) {
            let share = self.share(kind, phase);
            let choice = if kind == UnitKind::Transition && phase == heaviest {
                probe.take()
            } else {
                let (first, effort) = self.plan(kind, share, Strategy { layout: 0, ..strategy }, step_cost);
                self.search(kind, phase, first, std::slice::from_ref(proposal), effort, budget)?
            };
            let fits = |it: &BestPacking| image.memory.table.len() + it.packed.table_size() <= MAX_TABLE_SIZE;
            let Some(choice) = choice.filter(fits) else { return Ok(None) };
            tracing::debug!(outputs = ?kind, phase, cost = choice.cost, "packed");
            budget.charge_memory(choice.packed.table_size() * size_of::<u64>());
            budget.check()?;
            units.push(choice.packed.install(&choice.circuit, &mut image));
            cost += share * choice.cost as f64;
        }
        let layout = proposal.layout.clone();
        let phase_keys = (0..phases).map(|phase| self.phase_key(&layout, phase)).collect();
        let phase_fluents = self.phases.fluents().iter().copied();
        let phase_mask = if phases > 0 { first_word(&layout, phase_fluents) } else { 0 };
        let code = Bitboards::new(image, units, phase_mask, phase_keys, self.isa);
        Ok(code.map(|code| Compiled { code, layout, cost: cost as usize }))
    }

    /// The share of the steps of play in which a unit runs.
    fn share(&self, kind: UnitKind, phase: Option<usize>) -> f64 {
        let phases = self.by_phase.len();
        match kind {
            UnitKind::Transition if phase.is_some() || phases == 0 => 1.0 / phases.max(1) as f64,
            UnitKind::Goals => 1.0 / self.typical_length.max(1.0),
            _ => 0.0,
        }
    }

    /// Where the search for a unit starts, and its effort. `first` took `step_cost` ops for the heaviest phase.
    fn plan(&self, kind: UnitKind, share: f64, mut first: Strategy, step_cost: usize) -> (Strategy, usize) {
        let effort = SEARCH_INPUTS / 4;
        let all_inputs = self.optimised_inputs;
        let is_rare = share == 0.0 || kind == UnitKind::Goals && all_inputs > 2 * effort;
        if !is_rare {
            return (first, effort);
        }
        // What seldom runs is compiled from its smallest form, which is the quickest.
        first.form = Form::Optimised;
        if all_inputs > MAX_RARE_INPUTS && share * (all_inputs as f64) < step_cost as f64 / 20.0 {
            first.min_overlap = None;
        }
        (first, 0)
    }

    /// The bits that are set in a phase, among those of the fluents that define phases.
    fn phase_key(&self, layout: &Layout, phase: usize) -> u64 {
        first_word(layout, self.phases.values(phase).filter(|&(_, value)| value).map(|(fluent, _)| fluent))
    }

    /// Packs a unit by the `first` strategy, and then by others that each change one choice of the best so far, until
    /// it has packed `effort` inputs of gates.
    fn search(
        &self,
        kind: UnitKind,
        phase: Option<usize>,
        first: Strategy,
        proposals: &[Proposal],
        mut effort: usize,
        budget: &mut Budget,
    ) -> Result<Option<BestPacking>> {
        let mut best: Option<BestPacking> = None;
        let mut tried = Vec::new();
        for change in CHANGES.into_iter().chain((0..proposals.len()).map(Change::Layout)) {
            let so_far = best.as_ref().map_or(first, |best| best.strategy);
            let strategy = match change {
                Change::None => so_far,
                Change::Form(form) => Strategy { form, ..so_far },
                Change::MinOverlap(overlap) => Strategy { min_overlap: Some(overlap), ..so_far },
                Change::Layout(layout) => Strategy { layout, ..so_far },
            };
            if tried.contains(&strategy) {
                continue;
            }
            tried.push(strategy);
            budget.check()?;
            let circuit = match &best {
                Some(best) if best.strategy.form == strategy.form => Some(best.circuit.clone()),
                _ => self.form(strategy.form, kind, phase).map(Rc::new),
            };
            let Some(circuit) = circuit else { continue };
            let proposal = &proposals[strategy.layout];
            let min_overlap = strategy.min_overlap;
            let options = PackingOptions {
                proposal,
                min_overlap,
                mover: self.mover,
                typical_moves: self.typical_moves,
            };
            let packed = Packed::new(&circuit, kind, options);
            let size = inputs(&circuit);
            let cost = if min_overlap.is_some() { packed.cost(&proposal.layout) } else { 2 * size };
            tracing::debug!(?strategy, cost, "tried");
            if best.as_ref().is_none_or(|best| cost < best.cost) {
                best = Some(BestPacking { strategy, circuit, packed, cost });
            }
            // The next attempt will cost about the same.
            effort = effort.saturating_sub(size);
            if effort <= size || cost < NEGLIGIBLE_COST {
                break;
            }
        }
        Ok(best)
    }

    /// The circuit for these outputs alone.
    fn form(&self, form: Form, kind: UnitKind, phase: Option<usize>) -> Option<Circuit> {
        let mut circuit = match form {
            Form::Optimised => phase.map_or(self.optimised, |phase| &self.by_phase[phase]).clone(),
            Form::Grounded | Form::Merged => self.grounded.clone(),
        };
        if kind != UnitKind::Goals {
            circuit.outputs.goals.clear();
        }
        if kind != UnitKind::Percepts {
            circuit.outputs.sees.clear();
        }
        if kind != UnitKind::Transition {
            circuit.outputs.next.fill(Wire::FALSE);
            circuit.outputs.terminal = Wire::FALSE;
            // Only whether a move is possible matters here.
            for legal in circuit.outputs.legal.iter_mut().filter(|legal| **legal != Wire::FALSE) {
                *legal = Wire::TRUE;
            }
        }
        if form != Form::Optimised
            && let Some(phase) = phase
        {
            circuit = assume(&circuit, &self.phases.values(phase).collect::<Vec<_>>());
        }
        circuit = fold_constant_moves(&circuit);
        if form == Form::Merged {
            circuit = merge(&circuit);
        }
        if circuit.outputs.loops.is_empty() { Some(circuit) } else { recut_loops(&circuit) }
    }
}

/// The bits of fluents that lie in the state's first word.
fn first_word(layout: &Layout, fluents: impl Iterator<Item = FluentId>) -> u64 {
    fluents.fold(0, |bits, fluent| bits | 1 << layout.bit(fluent))
}

pub(super) fn inputs(circuit: &Circuit) -> usize {
    let (_, inputs) = circuit.size(circuit.outputs.roots());
    inputs
}
