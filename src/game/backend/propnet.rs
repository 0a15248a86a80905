//! The propnet as a [`StateMachine`].

use std::sync::Arc;

use super::machine::StateMachine;
use super::prover::{ProverBackend, encode_state};
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::context::Context;
use crate::game::legal_set::LegalSet;
use crate::primitives::{Move, Role, Rollout};
use crate::propnet::{Catalog, Evaluator, Lanes, Propnet};
use crate::term::{Term, TermId};

#[derive(Debug)]
pub(in crate::game) struct PropnetBackend {
    game: Arc<Context>,
    catalog: Arc<Catalog>,
    evaluator: Evaluator,
    pub(in crate::game) lanes: Lanes,
    /// For the questions that the circuit omits.
    prover: Option<Box<ProverBackend>>,
    cancel: CancelToken,
}

impl PropnetBackend {
    pub(super) fn new(game: Arc<Context>, propnet: &Propnet) -> Self {
        let (catalog, evaluator, lanes) = (propnet.catalog.clone(), propnet.evaluator(), propnet.lanes());
        Self { game, catalog, evaluator, lanes, prover: None, cancel: CancelToken::new() }
    }

    /// The prover in the current state.
    #[inline(never)]
    fn prover(&mut self) -> &mut ProverBackend {
        let prover = self
            .prover
            .get_or_insert_with(|| Box::new(ProverBackend::new(self.game.clone(), &self.game.limits)));
        prover.set_cancel_token(&self.cancel);
        let (fluents, mut words) = (self.game.shared_fluents(self.evaluator.state()), Vec::new());
        encode_state(&self.game.program, &self.game.shared_terms(), &fluents, &mut Vec::new(), &mut words);
        prover.set_state(&words);
        prover
    }
}

fn export(game: &Context, list: &[TermId], positions: impl Iterator<Item = usize>) -> Vec<Term> {
    positions.map(|position| game.shared_term(list[position])).collect()
}

impl Rollout for PropnetBackend {
    #[inline(always)]
    fn is_terminal(&mut self) -> Result<bool> {
        self.evaluator.is_terminal()
    }

    #[inline(always)]
    fn set_random_joint_move(&mut self, random: &mut Random) -> Result<Option<Role>> {
        self.evaluator.set_random_joint_move(random)
    }

    #[inline(always)]
    fn advance(&mut self) -> Result<()> {
        self.evaluator.advance()
    }
}

impl StateMachine for PropnetBackend {
    #[inline(always)]
    fn set_state(&mut self, words: &[u64]) {
        self.evaluator.set_state(words);
    }

    #[inline(always)]
    fn encoded_state(&self) -> &[u64] {
        self.evaluator.state()
    }

    #[inline(always)]
    fn legal_moves(&mut self, role: usize) -> Result<&[Move]> {
        Ok(self.evaluator.legal_moves(role))
    }

    #[inline(always)]
    fn legal_set(&mut self, role: usize) -> Result<LegalSet<'_>> {
        Ok(LegalSet::from_bits(self.evaluator.legal_bits(role)))
    }

    #[inline(always)]
    fn set_joint_move(&mut self, moves: &[Move]) -> Result<Option<usize>> {
        Ok(self.evaluator.set_joint_move(moves))
    }

    fn append_joint_move(&mut self, moves: &mut Vec<Move>) {
        moves.extend(self.evaluator.joint_move());
    }

    #[inline]
    fn goal(&mut self, role: usize) -> Result<Option<i32>> {
        if self.catalog.propositions.omits_goals {
            self.prover().goal(role)
        } else {
            Ok(self.evaluator.goal(role))
        }
    }

    fn goal_values(&mut self, role: usize) -> Result<Vec<Term>> {
        if self.catalog.propositions.omits_goals {
            return self.prover().goal_values(role);
        }
        Ok(export(&self.game, &self.catalog.propositions.goals.terms, self.evaluator.goals(role)))
    }

    fn percepts(&mut self, role: usize) -> Result<Vec<Term>> {
        if self.catalog.propositions.omits_percepts {
            let joint_move: Vec<Move> = self.evaluator.joint_move().collect();
            let prover = self.prover();
            prover.set_joint_move(&joint_move)?;
            return prover.percepts(role);
        }
        Ok(export(&self.game, &self.catalog.propositions.percepts.terms, self.evaluator.percepts(role)))
    }

    fn set_cancel_token(&mut self, token: &CancelToken) {
        self.cancel = token.clone();
    }
}
