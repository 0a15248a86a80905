//! One thread's evaluator for one state at a time, whichever way the circuit is run.
//!
//! Both ways leave the state and the legal moves as words in one array, so the questions that are asked most often
//! do not depend on the way.

use std::sync::Arc;

use super::bitboard::Bitboards;
use super::catalog::Catalog;
use super::incremental::{Incremental, Nets};
use super::legal::{LegalRow, Lister, RowLoops};
use crate::base::bits;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::circuit::MoveId;
use crate::primitives::{Move, Role, Rollout};

/// A way to run a circuit, shared by all threads.
#[derive(Clone, Debug)]
pub(super) enum Plan {
    Bitboards(Arc<Bitboards>),
    Incremental(Arc<Nets>),
}

#[derive(Debug)]
enum Core {
    Bitboards(Arc<Bitboards>),
    Incremental(Box<Incremental>),
}

/// It stands in one state, and has one joint move set.
#[derive(Debug)]
pub(crate) struct Evaluator {
    catalog: Arc<Catalog>,
    core: Core,
    loops: RowLoops,
    /// The state comes first, and then the id of each role's move.
    memory: Vec<u64>,
    state_words: usize,
    saved_state: Vec<u64>,
    roles: usize,
    /// Its rows are by phase, and then by role.
    lister: Lister,
    /// `None` until the core has looked at the current state. The next two are then valid too.
    is_terminal: Option<bool>,
    phase: usize,
    first_row: usize,
    /// The slot of the current state's goals, once they have been found.
    goals: Option<usize>,
}

/// A role's legal moves in an evaluator's state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LegalBits<'a> {
    evaluator: &'a Evaluator,
    row: &'a LegalRow,
    role: usize,
}

impl Evaluator {
    /// Starts in the initial state.
    pub(super) fn new(catalog: &Arc<Catalog>, plan: &Plan, loops: RowLoops) -> Self {
        let initial = catalog.initial_state();
        let (core, mut memory, rows) = match plan {
            Plan::Bitboards(code) => (Core::Bitboards(code.clone()), code.memory(), code.legal_rows()),
            Plan::Incremental(nets) => (
                Core::Incremental(Box::new(Incremental::new(nets.clone()))),
                nets.memory(),
                nets.legal_rows(),
            ),
        };
        memory[..initial.len()].copy_from_slice(&initial);
        Self {
            catalog: catalog.clone(),
            core,
            loops,
            roles: catalog.roles(),
            lister: Lister::new(&rows, loops, &catalog.moves, memory.len()),
            memory,
            state_words: initial.len(),
            saved_state: initial,
            is_terminal: None,
            phase: 0,
            first_row: 0,
            goals: None,
        }
    }

    #[inline(always)]
    pub(crate) fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    #[inline(always)]
    pub(crate) fn state(&self) -> &[u64] {
        &self.memory[..self.state_words]
    }

    #[inline]
    pub(crate) fn set_state(&mut self, state: &[u64]) {
        if !bits::equal(self.state(), state) {
            bits::copy(&mut self.memory[..self.state_words], state);
            self.forget_answers();
        }
    }

    #[inline(always)]
    fn forget_answers(&mut self) {
        self.is_terminal = None;
        self.goals = None;
    }

    /// Finds the legal moves unless that has been done, and says whether the state is terminal.
    #[inline(always)]
    pub(crate) fn enter(&mut self) -> bool {
        match self.is_terminal {
            Some(is_terminal) => is_terminal,
            None => self.enter_new_state(),
        }
    }

    #[inline(never)]
    fn enter_new_state(&mut self) -> bool {
        let (phase, is_terminal) = match &mut self.core {
            Core::Bitboards(code) => code.enter(&mut self.memory),
            Core::Incremental(nets) => nets.enter(&mut self.memory),
        };
        self.is_terminal = Some(is_terminal);
        self.phase = phase;
        self.first_row = phase * self.roles;
        is_terminal
    }

    #[inline(always)]
    pub(crate) fn legal_bits(&mut self, role: usize) -> LegalBits<'_> {
        self.enter();
        LegalBits { row: self.lister.row(self.first_row + role), evaluator: self, role }
    }

    /// In canonical order.
    #[inline(always)]
    pub(crate) fn legal_moves(&mut self, role: usize) -> &[Move] {
        self.enter();
        self.lister.list(self.first_row + role, &self.memory)
    }

    /// Takes a move for each role, or returns the first role whose move is illegal.
    #[inline(always)]
    pub(crate) fn set_joint_move(&mut self, moves: &[Move]) -> Option<usize> {
        self.enter();
        for (role, &mv) in moves.iter().enumerate() {
            let id = self.catalog.move_id(role, mv);
            if !self.lister.row(self.first_row + role).contains(&self.memory, id) {
                return Some(role);
            }
            self.memory[self.state_words + role] = id.0.into();
        }
        None
    }

    /// Shows `look` the state that the joint move leads to, and stays in the current one. A step changes nothing that
    /// was found on entering a state but the state itself, so putting that back is enough.
    #[inline]
    pub(crate) fn peek(&mut self, look: impl FnOnce(&[u64])) {
        bits::copy(&mut self.saved_state, &self.memory[..self.state_words]);
        self.write_next_state();
        look(self.state());
        bits::copy(&mut self.memory[..self.state_words], &self.saved_state);
    }

    #[inline(always)]
    fn write_next_state(&mut self) {
        self.enter();
        match &mut self.core {
            Core::Bitboards(code) => code.advance(self.phase, &mut self.memory),
            Core::Incremental(nets) => nets.advance(self.phase, &mut self.memory),
        }
    }

    pub(crate) fn joint_move(&self) -> impl Iterator<Item = Move> {
        self.memory[self.state_words..][..self.roles].iter().map(|&mv| self.catalog.moves[MoveId(mv as u32)])
    }

    /// The goals that hold for a role, as positions among all in the propositions.
    #[inline]
    pub(crate) fn goals(&mut self, role: usize) -> impl Iterator<Item = usize> {
        let slot = *self.goals.get_or_insert_with(|| match &mut self.core {
            Core::Bitboards(code) => code.goals(&mut self.memory),
            Core::Incremental(nets) => nets.goals(&mut self.memory),
        });
        bits::ones_within(&self.memory[slot..], self.catalog.propositions.goals.roles[role].clone())
    }

    /// A role's goal, if it has exactly one and that is an integer.
    #[inline]
    pub(crate) fn goal(&mut self, role: usize) -> Option<i32> {
        let mut goals = self.goals(role);
        let (Some(only), None) = (goals.next(), goals.next()) else { return None };
        drop(goals);
        self.catalog.scores[only]
    }

    /// A role's percepts of the joint move that is set, as positions among all in the propositions.
    pub(crate) fn percepts(&mut self, role: usize) -> impl Iterator<Item = usize> {
        let slot = match &mut self.core {
            Core::Bitboards(code) => code.percepts(&mut self.memory),
            Core::Incremental(nets) => nets.percepts(&mut self.memory),
        };
        bits::ones_within(&self.memory[slot..], self.catalog.propositions.percepts.roles[role].clone())
    }

    /// The counts that incremental evaluation has adjusted so far.
    pub(super) fn work(&self) -> usize {
        if let Core::Incremental(nets) = &self.core { nets.work() } else { 0 }
    }
}

impl Rollout for Evaluator {
    #[inline(always)]
    fn is_terminal(&mut self) -> Result<bool> {
        Ok(self.enter())
    }

    #[inline]
    fn set_random_joint_move(&mut self, random: &mut Random) -> Result<Option<Role>> {
        self.enter();
        for role in 0..self.roles {
            let row = self.lister.row(self.first_row + role);
            match self.loops.nth(row, &self.memory, random.below(self.loops.count(row, &self.memory))) {
                Some(mv) => self.memory[self.state_words + role] = mv.0.into(),
                None => return Ok(Some(self.catalog.game.role(role))),
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn advance(&mut self) -> Result<()> {
        self.write_next_state();
        self.forget_answers();
        Ok(())
    }
}

impl LegalBits<'_> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.evaluator.loops.count(self.row, &self.evaluator.memory)
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<Move> {
        let Evaluator { loops, memory, catalog, .. } = self.evaluator;
        loops.nth(self.row, memory, index).map(|mv| catalog.moves[mv])
    }

    #[inline]
    pub(crate) fn contains(&self, mv: Move) -> bool {
        let Evaluator { catalog, memory, .. } = self.evaluator;
        self.row.contains(memory, catalog.move_id(self.role, mv))
    }
}
