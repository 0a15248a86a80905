//! A circuit, compiled for the lanes.

use std::ops::Range;
use std::sync::Arc;

use super::assemble::Assembler;
use super::op::Slot;
use super::program::Program;
use super::schedule::Scheduler;
use super::select::BLOCK;
use super::slots::Slots;
use super::vector::{LaneSet, Vector, Width};
use crate::base::bits;
use crate::base::index::{Id, IdVec};
use crate::circuit::{Circuit, FluentId, MoveId, Wire};
use crate::propnet::catalog::Catalog;
use crate::propnet::phases::Phases;

/// About the vector operations that drawing a random number for every lane takes.
const DRAW_COST: usize = 1500;

/// A lane idles while other phases run, so phases are used only if they cut a step's cost to this share.
const WORTHWHILE_SHARE: f64 = 0.97;

/// All that the lanes need of a propnet.
#[derive(Debug)]
pub(in crate::propnet) struct LaneCode {
    pub(super) catalog: Arc<Catalog>,
    pub(super) phases: Phases,
    /// For each phase, and then for all other states.
    pub(super) steps: Vec<StepCode>,
    pub(super) goals: GoalCode,
    /// The slot of each bit of a state, for a whole number of words. A bit that no fluent has gets the zero.
    pub(super) state_slots: Vec<Slot>,
}

impl LaneCode {
    /// `by_phase` has a circuit for each of the phases, or none.
    pub(in crate::propnet) fn new(
        catalog: Arc<Catalog>,
        general: &Circuit,
        phases: &Phases,
        by_phase: &[Circuit],
    ) -> Self {
        let mut steps: Vec<StepCode> = by_phase.iter().map(StepCode::new).collect();
        let general_step = StepCode::new(general);
        let total: usize = steps.iter().map(|step| step.cost).sum();
        let pays = (total as f64) < WORTHWHILE_SHARE * (general_step.cost * steps.len()) as f64;
        if !pays {
            steps.clear();
        }
        steps.push(general_step);
        let code = Self {
            state_slots: state_slots(&catalog),
            catalog,
            phases: if pays { phases.clone() } else { Phases::default() },
            steps,
            goals: GoalCode::new(general),
        };
        // These are compiled now, so that the first batch is as fast as the rest.
        for program in code.usual_programs().chain([&code.goals.program]) {
            program.machine_code(Width::widest());
        }
        code
    }

    /// Those that the steps of a playout usually run.
    pub(in crate::propnet) fn usual_programs(&self) -> impl Iterator<Item = &Program> {
        self.usual_steps().iter().flat_map(|step| [&step.legal_and_terminal, &step.next])
    }

    fn usual_steps(&self) -> &[StepCode] {
        &self.steps[..self.phases.len().max(1)]
    }

    /// The slots of the fluents.
    pub(super) fn fluents(&self) -> Range<Slot> {
        fluent_slots(self.catalog.propositions.fluents.len())
    }

    /// The step that is right in every state.
    pub(super) fn general(&self) -> &StepCode {
        &self.steps[self.phases.len()]
    }

    /// A state's fluents as a set of their ids, which is how [`Slots::assign`] takes them.
    pub(super) fn fluent_set(&self, state: &[u64], set: &mut Vec<u64>) {
        set.clear();
        set.resize(self.catalog.propositions.fluents.len().div_ceil(64), 0);
        self.catalog.fluents(state).for_each(|fluent| bits::insert(set, fluent.index()));
    }

    /// Writes each role's score for each of these lanes, at `lane * roles + role`. It overwrites all slots after the
    /// fluents.
    pub(super) fn find_goals(&self, slots: &mut Slots, lanes: LaneSet, goals: &mut [Option<i32>]) {
        let first = self.goals.first;
        let roles = &self.catalog.propositions.goals.roles[..];
        slots.run(&self.goals.program, &lanes);
        for (role, own) in roles.iter().enumerate() {
            let mut any = LaneSet::zero();
            let mut several = LaneSet::zero();
            for position in own.clone() {
                let holds = slots.get(first.offset(position));
                several = several.or(any.and(holds));
                any = any.or(holds);
            }
            lanes.and_not(any.and_not(several)).for_each(|lane| goals[lane * roles.len() + role] = None);
            for position in own.clone() {
                let only = slots.get(first.offset(position)).and(lanes).and_not(several);
                if only.any() {
                    let score = self.catalog.scores[position];
                    only.for_each(|lane| goals[lane * roles.len() + role] = score);
                }
            }
        }
    }

    /// How many slots its programs need.
    pub(super) fn slots(&self) -> usize {
        self.steps.iter().map(StepCode::slots).fold(self.goals.program.slots(), usize::max)
    }

    /// About the number of vector operations in the average pass.
    pub(in crate::propnet) fn typical_cost(&self) -> usize {
        let usual = self.usual_steps();
        usual.iter().map(|step| step.cost).sum::<usize>() / usual.len()
    }
}

fn fluent_slots(count: usize) -> Range<Slot> {
    Slot::of_fluent(FluentId(0))..Slot::of_fluent(FluentId::new(count))
}

/// The catalog only turns fluents into states, so this finds the slots one binary digit at a time: the state of the
/// fluents whose slot has a digit shows the bits whose slot has it.
fn state_slots(catalog: &Catalog) -> Vec<Slot> {
    let fluents = &catalog.propositions.fluents;
    let mut slots = vec![Slot::ZERO; catalog.initial_state().len() * 64];
    for digit in (0..usize::BITS - fluents.len().leading_zeros()).map(|place| 1 << place) {
        let state = catalog.state(fluents.ids().filter(|&fluent| Slot::of_fluent(fluent).0 & digit != 0));
        for bit in bits::ones(&state) {
            slots[bit].0 |= digit;
        }
    }
    slots
}

/// One step of play in one phase.
#[derive(Debug)]
pub(super) struct StepCode {
    /// Writes the slots of `terminal` and of each role's moves.
    pub(super) legal_and_terminal: Program,
    /// Runs after that, once each role's slots hold its chosen move alone, and updates the fluents.
    pub(super) next: Program,
    pub(super) terminal: Slot,
    pub(super) roles: Vec<RoleSlots>,
    /// About the number of vector operations in the step.
    pub(super) cost: usize,
}

/// Where a role's moves are: first whether each is legal, and then whether it is played.
#[derive(Debug)]
pub(super) struct RoleSlots {
    /// One slot for a role with no choice; otherwise whole blocks, padded with moves that are never legal.
    pub(super) slots: Range<Slot>,
    /// The move in each slot, without the padding.
    pub(super) moves: Vec<MoveId>,
}

impl StepCode {
    /// How many slots its programs need.
    pub(super) fn slots(&self) -> usize {
        self.legal_and_terminal.slots().max(self.next.slots())
    }

    fn new(circuit: &Circuit) -> Self {
        let outputs = &circuit.outputs;
        let terminal = fluent_slots(outputs.next.len()).end;
        let mut wires = Vec::new();
        let mut roles = Vec::new();
        let mut cost = 0;
        let mut move_slots: IdVec<MoveId, Slot> = vec![Slot::ZERO; outputs.legal.len()].into();
        for role in 0..circuit.roles.len() {
            let moves: Vec<MoveId> = circuit.possible_moves(role).collect();
            let first = terminal.offset(1 + wires.len());
            let count = if moves.len() > 1 { moves.len().next_multiple_of(BLOCK) } else { 1 };
            for (index, &mv) in moves.iter().enumerate() {
                move_slots[mv] = first.offset(index);
                wires.push((outputs.legal[mv], first.offset(index)));
            }
            wires.extend((moves.len()..count).map(|index| (Wire::FALSE, first.offset(index))));
            cost += if moves.len() > 1 { DRAW_COST + 4 * count } else { 0 };
            roles.push(RoleSlots { slots: first..first.offset(count), moves });
        }
        wires.push((outputs.terminal, terminal));
        let mut roots = outputs.next.to_vec();
        roots.extend(wires.iter().map(|&(wire, _)| wire));
        let first_scratch = terminal.offset(wires.len());
        let mut scheduler = Scheduler::new(circuit, &move_slots, first_scratch, &roots);
        let first = scheduler.outputs(&wires);
        let second = scheduler.transition();
        let mut assembler = Assembler::new(&[&first, &second], first_scratch, scheduler.registers());
        let legal_and_terminal = assembler.assemble(first);
        let next = assembler.assemble(second);
        cost += legal_and_terminal.cost() + next.cost();
        Self { legal_and_terminal, next, terminal, roles, cost }
    }
}

/// Finds the goals.
#[derive(Debug)]
pub(super) struct GoalCode {
    pub(super) program: Program,
    /// The slot of the first goal of the propositions; the rest follow it.
    first: Slot,
}

impl GoalCode {
    fn new(circuit: &Circuit) -> Self {
        let goals = &circuit.outputs.goals;
        let first = fluent_slots(circuit.outputs.next.len()).end;
        let first_scratch = first.offset(goals.len());
        let mut scheduler = Scheduler::new(circuit, &IdVec::default(), first_scratch, goals);
        let wires: Vec<_> =
            goals.iter().enumerate().map(|(index, &wire)| (wire, first.offset(index))).collect();
        let ops = scheduler.outputs(&wires);
        let program = Assembler::new(&[&ops], first_scratch, scheduler.registers()).assemble(ops);
        Self { program, first }
    }
}
