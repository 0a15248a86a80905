//! The propnet as a [`StateMachine`].

use std::sync::Arc;

use super::machine::StateMachine;
use super::prover::{ProverBackend, encode_state};
use crate::base::bits;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::circuit::MoveId;
use crate::game::context::Context;
use crate::primitives::{Move, Role, Rollout};
use crate::propnet::{Catalog, Incremental, Lanes, Propnet};
use crate::term::{Term, TermId};

#[derive(Debug)]
pub(in crate::game) struct PropnetBackend {
    game: Arc<Context>,
    catalog: Arc<Catalog>,
    incremental: Incremental,
    pub(in crate::game) lanes: Lanes,
    /// For the questions that the circuit omits.
    prover: Option<Box<ProverBackend>>,
    /// Room for listing legal moves.
    legal: Vec<Move>,
    chosen: Vec<MoveId>,
}

impl PropnetBackend {
    pub(super) fn new(game: Arc<Context>, propnet: &Propnet) -> Self {
        let catalog = propnet.catalog.clone();
        let omits_any = catalog.propositions.omits_goals || catalog.propositions.omits_percepts;
        Self {
            incremental: propnet.incremental(),
            lanes: propnet.lanes(),
            prover: omits_any.then(|| Box::new(ProverBackend::new(game.clone(), &game.limits))),
            legal: catalog.moves.to_vec(),
            chosen: vec![MoveId(0); catalog.roles()],
            catalog,
            game,
        }
    }

    /// The prover in the current state, if `is_omitted` says that the question is one for it.
    fn prover(&mut self, is_omitted: bool) -> Option<&mut ProverBackend> {
        let prover = self.prover.as_deref_mut().filter(|_| is_omitted)?;
        let (fluents, mut words) = (self.game.shared_fluents(self.incremental.state()), Vec::new());
        encode_state(&self.game.program, &self.game.shared_terms(), &fluents, &mut Vec::new(), &mut words);
        prover.set_state(&words);
        Some(prover)
    }
}

fn export(game: &Context, list: &[TermId], positions: impl Iterator<Item = usize>) -> Vec<Term> {
    positions.map(|position| game.shared_term(list[position])).collect()
}

impl Rollout for PropnetBackend {
    #[inline(always)]
    fn is_terminal(&mut self) -> Result<bool> {
        Ok(self.incremental.transition().is_terminal())
    }

    fn set_random_joint_move(&mut self, random: &mut Random) -> Result<Option<Role>> {
        let stuck = self.incremental.transition().choose_randomly(random, &mut self.chosen);
        Ok(stuck.map(|role| self.catalog.game.role(role)))
    }

    #[inline(always)]
    fn advance(&mut self) -> Result<()> {
        self.incremental.advance(&self.chosen);
        Ok(())
    }
}

impl StateMachine for PropnetBackend {
    #[inline(always)]
    fn set_state(&mut self, words: &[u64]) {
        self.incremental.load(words);
    }

    #[inline(always)]
    fn encoded_state(&self) -> &[u64] {
        self.incremental.state()
    }

    #[inline(always)]
    fn legal_moves(&mut self, role: usize) -> Result<&[Move]> {
        let (legal, first) = self.incremental.transition().legal(role);
        let (moves, listed, mut count) = (&(*self.catalog.moves)[first..], &mut self.legal[..], 0);
        for (index, word) in legal.enumerate() {
            for bit in bits::ones_in(word) {
                listed[count] = moves[index * 64 + bit];
                count += 1;
            }
        }
        Ok(&listed[..count])
    }

    #[inline(always)]
    fn set_joint_move(&mut self, moves: &[Move]) -> Result<Option<usize>> {
        let transition = self.incremental.transition();
        for (role, (&mv, chosen)) in moves.iter().zip(&mut self.chosen).enumerate() {
            match self.catalog.move_id(role, mv) {
                Some(id) if transition.is_legal(role, id) => *chosen = id,
                _ => return Ok(Some(role)),
            }
        }
        Ok(None)
    }

    fn append_joint_move(&mut self, moves: &mut Vec<Move>) {
        moves.extend(self.chosen.iter().map(|&id| self.catalog.moves[id]));
    }

    fn goal(&mut self, role: usize) -> Result<Option<i32>> {
        if let Some(prover) = self.prover(self.catalog.propositions.omits_goals) {
            return prover.goal(role);
        }
        let mut goals = self.incremental.goals(role);
        let (Some(only), None) = (goals.next(), goals.next()) else { return Ok(None) };
        Ok(self.catalog.scores[self.catalog.propositions.goals.roles[role].start + only])
    }

    fn goal_values(&mut self, role: usize) -> Result<Vec<Term>> {
        if let Some(prover) = self.prover(self.catalog.propositions.omits_goals) {
            return prover.goal_values(role);
        }
        Ok(export(&self.game, self.catalog.propositions.goals.of(role), self.incremental.goals(role)))
    }

    fn percepts(&mut self, role: usize) -> Result<Vec<Term>> {
        let mut joint_move = Vec::new();
        self.append_joint_move(&mut joint_move);
        if let Some(prover) = self.prover(self.catalog.propositions.omits_percepts) {
            prover.set_joint_move(&joint_move)?;
            return prover.percepts(role);
        }
        let seen = self.incremental.percepts(&self.chosen, role);
        Ok(export(&self.game, self.catalog.propositions.percepts.of(role), seen))
    }

    fn set_cancel_token(&mut self, token: &CancelToken) {
        self.prover.iter_mut().for_each(|prover| prover.set_cancel_token(token));
    }
}
