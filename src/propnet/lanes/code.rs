//! A circuit, compiled for the lanes. The slots are the zero, the fluents, a program's outputs and then scratch.

use std::ops::Range;
use std::sync::Arc;

use super::program::{Program, assemble};
use super::schedule::{Cell, Scheduler, ZERO, fluent_slot};
use super::select::BLOCK;
use crate::base::index::Id;
use crate::circuit::{Circuit, MoveId, Wire};
use crate::propnet::catalog::Catalog;
use crate::propnet::phases::Phases;

/// About the vector operations that drawing a random number for every lane takes.
const DRAW_COST: usize = 1500;

/// Lanes wait for their phase's turn, so phases must bring a step's cost down to this share to be used.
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

    /// About the number of vector operations in the average pass.
    pub(in crate::propnet) fn typical_cost(&self) -> usize {
        let usual = &self.steps[..self.phases.len().max(1)];
        usual.iter().map(|step| step.cost).sum::<usize>() / usual.len()
    }
}

/// One step of play in one phase.
#[derive(Debug)]
pub(super) struct StepCode {
    /// Finds `terminal`, and each role's legal moves.
    pub(super) look: Program,
    /// Runs once each role's wires hold its chosen move alone.
    pub(super) advance: Program,
    pub(super) terminal: usize,
    pub(super) roles: Vec<RoleWires>,
    /// About the number of vector operations in the step.
    pub(super) cost: usize,
}

#[derive(Debug)]
pub(super) struct RoleWires {
    /// One slot for a role with no choice; otherwise whole blocks, filled up with moves that are never legal.
    pub(super) slots: Range<usize>,
    /// The number of the move in each slot.
    pub(super) moves: Vec<MoveId>,
}

impl StepCode {
    fn new(circuit: &Circuit) -> Self {
        let outputs = &circuit.outputs;
        let terminal = fluent_slot(outputs.next.len());
        let (mut wires, mut roles) = (Vec::new(), Vec::new());
        let mut move_slots = vec![ZERO; outputs.legal.len()];
        for role in 0..circuit.roles.len() {
            let moves: Vec<MoveId> = circuit.possible_moves(role).collect();
            let first = terminal as usize + 1 + wires.len();
            let slots = first..first + if moves.len() > 1 { moves.len().next_multiple_of(BLOCK) } else { 1 };
            for slot in slots.clone() {
                let number = moves.get(slot - first).copied();
                number.into_iter().for_each(|number| move_slots[number.index()] = slot as Cell);
                wires.push((number.map_or(Wire::FALSE, |number| outputs.legal[number]), slot as Cell));
            }
            roles.push(RoleWires { slots, moves });
        }
        wires.push((outputs.terminal, terminal));
        let roots = wires.iter().map(|&(wire, _)| wire).chain(outputs.next.iter().copied());
        let mut scheduler = Scheduler::new(circuit, &move_slots, terminal + wires.len() as Cell, roots);
        let programs = [scheduler.outputs(&wires), scheduler.transition()];
        let [look, advance] = assemble(programs, scheduler.fixed, scheduler.cells);
        let choices = roles.iter().filter(|role| role.moves.len() > 1);
        let cost =
            look.cost + advance.cost + choices.map(|role| DRAW_COST + 4 * role.slots.len()).sum::<usize>();
        Self { look, advance, terminal: terminal as usize, roles, cost }
    }
}

/// Finds the goals.
#[derive(Debug)]
pub(super) struct GoalCode {
    pub(super) program: Program,
    /// The slot of the propositions's first goal; the rest follow it.
    pub(super) first: usize,
}

impl GoalCode {
    fn new(circuit: &Circuit) -> Self {
        let (goals, first) = (&circuit.outputs.goals, fluent_slot(circuit.outputs.next.len()));
        let mut scheduler = Scheduler::new(circuit, &[], first + goals.len() as Cell, goals.iter().copied());
        let ops = scheduler.outputs(&goals.iter().copied().zip(first..).collect::<Vec<_>>());
        let [program] = assemble([ops], scheduler.fixed, scheduler.cells);
        Self { program, first: first as usize }
    }
}
