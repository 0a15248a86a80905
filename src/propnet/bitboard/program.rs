//! A game's bitboard code, ready to run on any thread's memory.

use super::unit::{Image, Unit};
use crate::base::index::Id;
use crate::codegen::cpu::Isa;
use crate::codegen::ir::{Module, Op, SlotSize};
use crate::codegen::{Interpreter, MachineCode, Verified};
use crate::propnet::legal::LegalRow;

/// Immutable, and shared by all threads. A thread's memory starts with the state, and then each role's move.
#[derive(Debug)]
pub(in crate::propnet) struct Bitboards {
    /// The fluents that define phases are these bits of the state's first word.
    phase_mask: u64,
    phase_keys: Vec<u64>,
    /// For each phase, and then for all other states.
    transitions: Vec<Unit>,
    goals: Unit,
    percepts: Unit,
    memory: Vec<u64>,
    code: Executable,
}

#[derive(Debug)]
enum Executable {
    Interpreted(Interpreter),
    Native(MachineCode),
}

impl Bitboards {
    /// `units` are the transitions, the goals and the percepts. They are interpreted if there is no `isa`. Returns `None`
    /// if a question about the state alone would read a move, or if machine code is asked for and cannot be had.
    pub(super) fn new(
        image: Image,
        mut units: Vec<Unit>,
        phase_mask: u64,
        phase_keys: Vec<u64>,
        isa: Option<Isa>,
    ) -> Option<Self> {
        let Image { memory, routines, .. } = image;
        let table = memory.table;
        let percepts = units.pop()?;
        let goals = units.pop()?;
        let reads_a_move = |unit: &Unit| {
            routines[unit.routine].blocks.iter().any(|ops| ops.iter().any(|op| matches!(op, Op::Row(..))))
        };
        if units.iter().any(reads_a_move) || reads_a_move(&goals) {
            return None;
        }
        let mut memory = memory.initial.to_vec();
        let module = Module { slot_size: SlotSize::Word, slots: memory.len(), table, routines };
        let module = Verified::new(module).expect("lowering keeps the rules of the IR");
        let code = match isa {
            Some(isa) => Executable::Native(MachineCode::new(module, isa)?),
            None => Executable::Interpreted(Interpreter::new(module)),
        };
        let words = match &code {
            Executable::Interpreted(code) => code.words(),
            Executable::Native(code) => code.words(),
        };
        memory.resize(words, 0);
        Some(Self { phase_mask, phase_keys, transitions: units, goals, percepts, memory, code })
    }

    /// The memory for one thread.
    pub(in crate::propnet) fn memory(&self) -> Vec<u64> {
        self.memory.clone()
    }

    /// The instructions of the average step in a phase, with each loop counted once. The code must be interpreted.
    #[cfg(test)]
    pub(in crate::propnet) fn instructions(&self, isa: Isa) -> f64 {
        let Executable::Interpreted(code) = &self.code else { panic!("machine code keeps no module") };
        let usual = &self.transitions[..self.phase_keys.len().max(1)];
        let routines = usual.iter().flat_map(|unit| [unit.routine, unit.routine + 1]);
        let total: usize =
            routines.map(|it| crate::codegen::tests::instructions(code.module(), it, isa)).sum();
        total as f64 / usual.len() as f64
    }

    /// By phase, and then by role.
    pub(in crate::propnet) fn legal_rows(&self) -> Vec<LegalRow> {
        self.transitions.iter().flat_map(|unit| unit.legal.iter().copied()).collect()
    }

    /// Finds the legal moves of the state in `memory`, and returns its phase and whether it is terminal.
    #[inline(always)]
    pub(in crate::propnet) fn enter(&self, memory: &mut [u64]) -> (usize, bool) {
        let key = memory[0] & self.phase_mask;
        let phase = self.phase_keys.iter().position(|&known| known == key).unwrap_or(self.phase_keys.len());
        let unit = &self.transitions[phase];
        self.run(unit.routine, memory);
        if !unit.scatter.targets.is_empty() {
            unit.scatter.run(memory);
        }
        (phase, memory[unit.answers.index()] != 0)
    }

    /// Turns the state that was entered into the one after the joint move, which is legal.
    #[inline(always)]
    pub(in crate::propnet) fn advance(&self, phase: usize, memory: &mut [u64]) {
        self.run(self.transitions[phase].routine + 1, memory);
    }

    /// Returns the slot from which the goals are bits, in the order of the propositions.
    #[inline]
    pub(in crate::propnet) fn goals(&self, memory: &mut [u64]) -> usize {
        self.run(self.goals.routine, memory);
        self.goals.answers.index()
    }

    /// Like [`goals`](Self::goals), for the percepts of the joint move.
    pub(in crate::propnet) fn percepts(&self, memory: &mut [u64]) -> usize {
        self.run(self.percepts.routine, memory);
        self.percepts.answers.index()
    }

    #[inline(always)]
    fn run(&self, routine: usize, memory: &mut [u64]) {
        match &self.code {
            Executable::Interpreted(code) => code.run::<1>(routine, memory),
            Executable::Native(code) => code.run(routine, memory),
        }
    }
}
