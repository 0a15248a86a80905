//! A game's bitboard code, ready to run on any thread's memory.

use super::code::{Op, Routine};
use super::unit::{Image, Unit};
#[cfg(target_arch = "x86_64")]
use super::x86::MachineCode;
use crate::base::index::Id;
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
    code: Code,
}

#[derive(Debug)]
enum Code {
    /// With the move table.
    Interpreted(Vec<Routine>, Vec<u64>),
    #[cfg(target_arch = "x86_64")]
    Native(MachineCode),
}

impl Bitboards {
    /// `units` are the transitions, the goals and the percepts. Returns `None` if a question about the state alone
    /// would read a move, or if native code is asked for and cannot be had.
    pub(super) fn new(
        image: Image,
        mut units: Vec<Unit>,
        phase_mask: u64,
        phase_keys: Vec<u64>,
        is_native: bool,
    ) -> Option<Self> {
        let Image { memory, routines, table, .. } = image;
        let (percepts, goals, mut memory) = (units.pop()?, units.pop()?, memory.initial.to_vec());
        let reads_a_move = |unit: &Unit| {
            routines[unit.routine].blocks.iter().any(|ops| ops.iter().any(|op| matches!(op, Op::Row(..))))
        };
        if units.iter().any(reads_a_move) || reads_a_move(&goals) {
            return None;
        }
        let code = match is_native {
            false => Code::Interpreted(routines, table),
            #[cfg(target_arch = "x86_64")]
            true => {
                let code = MachineCode::new(&routines, memory.len(), table)?;
                memory.resize(code.slots(), 0);
                Code::Native(code)
            }
            #[cfg(not(target_arch = "x86_64"))]
            true => return None,
        };
        Some(Self { phase_mask, phase_keys, transitions: units, goals, percepts, memory, code })
    }

    /// The memory for one thread, and its scratch space.
    pub(in crate::propnet) fn workspace(&self) -> (Vec<u64>, Vec<u64>) {
        (self.memory.clone(), Vec::new())
    }

    /// By phase, and then by role.
    pub(in crate::propnet) fn legal_rows(&self) -> Vec<LegalRow> {
        self.transitions.iter().flat_map(|unit| unit.legal.iter().copied()).collect()
    }

    /// Finds the legal moves of the state in `memory`, and returns its phase and whether it is terminal.
    #[inline(always)]
    pub(in crate::propnet) fn enter(&self, memory: &mut [u64], scratch: &mut Vec<u64>) -> (usize, bool) {
        let key = memory[0] & self.phase_mask;
        let phase = self.phase_keys.iter().position(|&known| known == key).unwrap_or(self.phase_keys.len());
        let unit = &self.transitions[phase];
        self.run(unit.routine, memory, scratch);
        if !unit.scatter.targets.is_empty() {
            unit.scatter.run(memory);
        }
        (phase, memory[unit.answers.index()] != 0)
    }

    /// Turns the state that was entered into the one after the joint move, which is legal.
    #[inline(always)]
    pub(in crate::propnet) fn advance(&self, phase: usize, memory: &mut [u64], scratch: &mut Vec<u64>) {
        self.run(self.transitions[phase].routine + 1, memory, scratch);
    }

    /// Returns the slot from which the goals are bits, in the order of the propositions.
    #[inline]
    pub(in crate::propnet) fn goals(&self, memory: &mut [u64], scratch: &mut Vec<u64>) -> usize {
        self.run(self.goals.routine, memory, scratch);
        self.goals.answers.index()
    }

    /// Like [`goals`](Self::goals), for the percepts of the joint move.
    pub(in crate::propnet) fn percepts(&self, memory: &mut [u64], scratch: &mut Vec<u64>) -> usize {
        self.run(self.percepts.routine, memory, scratch);
        self.percepts.answers.index()
    }

    #[inline(always)]
    fn run(&self, routine: usize, memory: &mut [u64], scratch: &mut Vec<u64>) {
        match &self.code {
            Code::Interpreted(routines, table) => routines[routine].interpret(memory, table, scratch),
            #[cfg(target_arch = "x86_64")]
            Code::Native(code) => code.run(routine, memory),
        }
    }
}
