//! The observations of a game with hidden information, which are made of a role's own moves and percepts alone.
//!
//! ```text
//! | last percepts | percepts so far | last own move | own moves so far | unused |
//! ```

use std::collections::HashMap;

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::memory::{self, try_vec};
use crate::game::{Batch, Encoding, Game, Move, Reasoner, State};
use crate::term::Term;

#[derive(Clone, Debug)]
pub(super) struct Recall {
    reasoner: Reasoner,
    /// By role, each at its number.
    percepts: Vec<Vec<Term>>,
    percept_numbers: Vec<HashMap<Term, usize>>,
    moves: Vec<Vec<Move>>,
    /// The features of the role with the most.
    pub(super) width: usize,
    /// By entry, role and feature.
    pub(super) observations: Vec<bool>,
    states: Vec<State>,
}

impl Recall {
    pub(super) fn new(game: &Game, encoding: &Encoding, len: usize) -> Result<Self> {
        let propositions = game.propnet().map(|propnet| &propnet.catalog.propositions);
        let Some(all) = propositions.filter(|it| !it.omits_percepts).map(|it| &it.percepts) else {
            let message = "this game has too many possible percepts to number them";
            return Err(Error::new(ErrorKind::Unsupported, message));
        };
        let own = |role| Vec::from_iter(all.of(role).iter().map(|&percept| game.shared_term(percept)));
        let percepts = Vec::from_iter((0..game.roles().len()).map(own));
        let moves = game.roles().iter().map(|&role| encoding.moves(role).map(<[Move]>::to_vec));
        let moves = moves.collect::<Result<Vec<_>>>()?;
        let width =
            percepts.iter().zip(&moves).map(|(seen, made)| 2 * (seen.len() + made.len())).max().unwrap_or(0);
        let size = width.saturating_mul(game.roles().len()).saturating_mul(len);
        if size as u64 > game.limits().propnet_memory {
            let message = format!("the observations of {len} matches need too much memory");
            return Err(Error::new(ErrorKind::Input, message));
        }
        let initial = game.initial_state();
        // A large state has its words on the heap, where the allocator adds two of its own.
        let state_bytes = size_of::<State>() + size_of_val(initial.words()) + 16;
        memory::check_room((size as u64).saturating_add(len as u64 * state_bytes as u64))?;
        Ok(Self {
            reasoner: game.reasoner(),
            percept_numbers: percepts.iter().map(|own| own.iter().cloned().zip(0..).collect()).collect(),
            percepts,
            moves,
            width,
            observations: try_vec(false, size)?,
            states: try_vec(initial, len)?,
        })
    }

    pub(super) fn names(&self, role: usize) -> Result<Vec<String>> {
        let percepts = &self.percepts[role];
        let moves = self.moves[role].iter().map(|&mv| self.reasoner.game().move_term(mv));
        let moves = &moves.collect::<Result<Vec<_>>>()?;
        let mut names = Vec::new();
        for (verb, terms) in [("sees", percepts), ("saw", percepts), ("does", moves), ("did", moves)] {
            names.extend(terms.iter().map(|term| format!("({verb} {term})")));
        }
        Ok(names)
    }

    /// Steps the batch, and takes in what each role has done and seen.
    pub(super) fn step(&mut self, batch: &mut Batch, actions: &[usize]) -> Result<()> {
        batch.states(&mut self.states);
        batch.step(actions)?;
        let roles = batch.game().roles();
        for (entry, joint) in actions.chunks_exact(roles.len()).enumerate() {
            if joint[0] == Batch::NO_ACTION {
                continue;
            }
            let joint_move =
                Vec::from_iter(joint.iter().zip(&self.moves).map(|(&action, moves)| moves[action]));
            for (index, &role) in roles.iter().enumerate() {
                let row = &mut self.observations[(entry * roles.len() + index) * self.width..][..self.width];
                let (seen, made) = row.split_at_mut(2 * self.percepts[index].len());
                let percepts = self.reasoner.percepts(&self.states[entry], &joint_move, role)?;
                record(seen, percepts.iter().map(|percept| self.percept_numbers[index][percept]));
                record(&mut made[..2 * self.moves[index].len()], [joint[index]]);
            }
        }
        Ok(())
    }

    pub(super) fn forget(&mut self, entry: usize) {
        let size = self.width * self.moves.len();
        self.observations[entry * size..][..size].fill(false);
    }
}

/// The first half of `flags` is for the last step, and the second for all steps.
fn record(flags: &mut [bool], numbers: impl IntoIterator<Item = usize>) {
    let (last, so_far) = flags.split_at_mut(flags.len() / 2);
    last.fill(false);
    for number in numbers {
        last[number] = true;
        so_far[number] = true;
    }
}
