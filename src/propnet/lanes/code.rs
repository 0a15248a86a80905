//! A circuit, compiled for the lanes.

use std::ops::Range;
use std::sync::Arc;

use super::assemble::Assembler;
use super::op::Slot;
use super::program::Program;
use super::schedule::Scheduler;
use super::select::BLOCK;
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
}

impl LaneCode {
    /// `by_phase` has a circuit for each of the phases, or none.
    pub(in crate::propnet) fn new(
        catalog: Arc<Catalog>,
        general: &Circuit,
        phases: &Phases,
        by_phase: &[Circuit],
    ) -> Self {
        let (mut steps, general_step): (Vec<_>, _) =
            (by_phase.iter().map(StepCode::new).collect(), StepCode::new(general));
        let total: usize = steps.iter().map(|step| step.cost).sum();
        let pays = (total as f64) < WORTHWHILE_SHARE * (general_step.cost * steps.len()) as f64;
        steps.retain(|_| pays);
        steps.push(general_step);
        Self {
            catalog,
            phases: if pays { phases.clone() } else { Phases::default() },
            steps,
            goals: GoalCode::new(general),
        }
    }

    /// The slots of the fluents.
    pub(super) fn fluents(&self) -> Range<Slot> {
        fluent_slots(self.catalog.propositions.fluents.len())
    }

    /// How many slots its programs need.
    pub(super) fn slots(&self) -> usize {
        let steps = self.steps.iter().map(|step| step.legal_and_terminal.slots().max(step.next.slots()));
        steps.fold(self.goals.program.slots(), usize::max)
    }

    /// About the number of vector operations in the average pass.
    pub(in crate::propnet) fn typical_cost(&self) -> usize {
        let usual = &self.steps[..self.phases.len().max(1)];
        usual.iter().map(|step| step.cost).sum::<usize>() / usual.len()
    }
}

fn fluent_slots(count: usize) -> Range<Slot> {
    Slot::of_fluent(FluentId(0))..Slot::of_fluent(FluentId::new(count))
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
    fn new(circuit: &Circuit) -> Self {
        let outputs = &circuit.outputs;
        let terminal = fluent_slots(outputs.next.len()).end;
        let (mut wires, mut roles, mut cost) = (Vec::new(), Vec::new(), 0);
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
        let (first, second) = (scheduler.outputs(&wires), scheduler.transition());
        let mut assembler = Assembler::new(&[&first, &second], first_scratch, scheduler.registers());
        let (legal_and_terminal, next) = (assembler.assemble(first), assembler.assemble(second));
        cost += legal_and_terminal.cost() + next.cost();
        Self { legal_and_terminal, next, terminal, roles, cost }
    }
}

/// Finds the goals.
#[derive(Debug)]
pub(super) struct GoalCode {
    pub(super) program: Program,
    /// The slot of the first goal of the propositions; the rest follow it.
    pub(super) first: Slot,
}

impl GoalCode {
    fn new(circuit: &Circuit) -> Self {
        let (goals, first) = (&circuit.outputs.goals, fluent_slots(circuit.outputs.next.len()).end);
        let first_scratch = first.offset(goals.len());
        let mut scheduler = Scheduler::new(circuit, &IdVec::default(), first_scratch, goals);
        let wires: Vec<_> =
            goals.iter().enumerate().map(|(index, &wire)| (wire, first.offset(index))).collect();
        let ops = scheduler.outputs(&wires);
        let program = Assembler::new(&[&ops], first_scratch, scheduler.registers()).assemble(ops);
        Self { program, first }
    }
}
