//! Stands in one state at a time, and takes each question about it to the engine that answers it.
//!
//! That is the propnet if the game has one, if it costs less, and if it is right in this state; otherwise the prover.
//! The choice is made anew at a jump to another state, and after each step on the prover. So a propnet that comes late
//! takes over in the middle of a match. It also takes over where the prover reaches a limit.

use super::legal_set::LegalSet;
use super::loaded::Game;
use super::options::Engine;
use super::prover_machine::ProverMachine;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limit;
use crate::base::random::Random;
use crate::circuit::propositions::ByRole;
use crate::primitives::{Move, Role, Rollout, State};
use crate::propnet::Evaluator;
use crate::term::Term;

/// Roles are given by index. Each method has the propnet's short path inline, and the prover's behind a call.
#[derive(Debug)]
pub(super) struct Machine {
    game: Game,
    /// There while the propnet answers.
    evaluator: Option<Evaluator>,
    /// Whether the game's states are bits, which the evaluator takes and gives as they are.
    has_bits: bool,
    /// The evaluator, while the prover answers.
    resting: Option<Box<Evaluator>>,
    prover: Option<Box<ProverMachine>>,
    /// Whether the prover has reached a limit, so that the propnet answers whatever it costs.
    has_prover_failed: bool,
    /// The prover's work at which to start a build of the propnet.
    patience: u64,
    cancel: CancelToken,
    /// Stops a build that a question waits for.
    pub(super) build_cancel: CancelToken,
}

impl Machine {
    pub(super) fn new(game: &Game) -> Self {
        Self {
            game: game.clone(),
            evaluator: None,
            has_bits: false,
            resting: None,
            prover: None,
            has_prover_failed: false,
            patience: game.patience(),
            cancel: CancelToken::new(),
            build_cancel: CancelToken::new(),
        }
    }

    /// Lets a token stop the questions that can take long.
    pub(super) fn set_cancel_token(&mut self, token: &CancelToken) {
        self.cancel = token.clone();
        self.build_cancel = token.clone();
        if let Some(prover) = &mut self.prover {
            prover.set_cancel_token(token);
        }
    }

    /// Goes to the state with these words; free if it is there already.
    #[inline(always)]
    pub(super) fn set_state(&mut self, words: &[u64]) {
        match &mut self.evaluator {
            Some(evaluator) if self.has_bits && words.len() == evaluator.state().len() => {
                evaluator.set_state(words)
            }
            _ => self.choose_engine_for(words),
        }
    }

    /// Makes `state` the current one.
    #[inline(always)]
    pub(super) fn write_state(&mut self, state: &mut State) {
        match &self.evaluator {
            Some(evaluator) if self.has_bits => state.set_words(evaluator.state()),
            _ => self.translate_state(state),
        }
    }

    /// In canonical order.
    #[inline(always)]
    pub(super) fn legal_moves(&mut self, role: usize) -> Result<&[Move]> {
        match self.evaluator {
            Some(ref mut evaluator) => Ok(evaluator.legal_moves(role)),
            None => self.prove_legal_moves(role),
        }
    }

    #[inline(always)]
    pub(super) fn legal_set(&mut self, role: usize) -> Result<LegalSet<'_>> {
        match self.evaluator {
            Some(ref mut evaluator) => Ok(LegalSet::from_bits(evaluator.legal_bits(role))),
            None => self.prove_legal_moves(role).map(LegalSet::from_list),
        }
    }

    /// Sets the joint move, or returns the first role whose move is illegal.
    #[inline(always)]
    pub(super) fn set_joint_move(&mut self, moves: &[Move]) -> Result<Option<usize>> {
        match &mut self.evaluator {
            Some(evaluator) => Ok(evaluator.set_joint_move(moves)),
            None => self.prove(|prover| prover.set_joint_move(moves), |again| again.set_joint_move(moves)),
        }
    }

    /// Writes the state that the joint move leads to, and stays in the current one.
    #[inline]
    pub(super) fn peek(&mut self, next: &mut State) -> Result<()> {
        match &mut self.evaluator {
            Some(evaluator) if self.has_bits => evaluator.peek(|bits| next.set_words(bits)),
            Some(evaluator) => evaluator.peek(|bits| next.set_words(&self.game.words_from_bits(bits))),
            None => match self.prover().peek() {
                Ok(terms) => {
                    next.set_words(&self.game.words_from_terms(&terms));
                    self.reconsider_engine();
                }
                Err(error) => {
                    self.recover_from(error)?;
                    return self.peek(next);
                }
            },
        }
        Ok(())
    }

    /// Appends the joint move that is set.
    pub(super) fn append_joint_move(&mut self, moves: &mut Vec<Move>) {
        match &self.evaluator {
            Some(evaluator) => moves.extend(evaluator.joint_move()),
            None => self.prover().append_joint_move(moves),
        }
    }

    /// The role's goal, if it has exactly one and that is an integer.
    #[inline]
    pub(super) fn goal(&mut self, role: usize) -> Result<Option<i32>> {
        match &mut self.evaluator {
            Some(evaluator) if !evaluator.catalog().propositions.omits_goals => Ok(evaluator.goal(role)),
            Some(_) => self.prover_in_same_state().goal(role),
            None => self.prove(|prover| prover.goal(role), |again| again.goal(role)),
        }
    }

    pub(super) fn goal_values(&mut self, role: usize) -> Result<Vec<Term>> {
        match &mut self.evaluator {
            Some(evaluator) if !evaluator.catalog().propositions.omits_goals => {
                let holding = Vec::from_iter(evaluator.goals(role));
                Ok(export(&self.game, &evaluator.catalog().propositions.goals, &holding))
            }
            Some(_) => self.prover_in_same_state().goal_values(role),
            None => self.prove(|prover| prover.goal_values(role), |again| again.goal_values(role)),
        }
    }

    /// For the joint move that is set.
    pub(super) fn percepts(&mut self, role: usize) -> Result<Vec<Term>> {
        match &mut self.evaluator {
            Some(evaluator) if !evaluator.catalog().propositions.omits_percepts => {
                let holding = Vec::from_iter(evaluator.percepts(role));
                Ok(export(&self.game, &evaluator.catalog().propositions.percepts, &holding))
            }
            Some(evaluator) => {
                let joint_move = Vec::from_iter(evaluator.joint_move());
                let prover = self.prover_in_same_state();
                prover.set_joint_move(&joint_move)?;
                prover.percepts(role)
            }
            None => self.prove(|prover| prover.percepts(role), |again| again.percepts(role)),
        }
    }

    #[inline(never)]
    fn choose_engine_for(&mut self, words: &[u64]) {
        self.has_bits = self.game.catalog_of_states().is_some();
        if self.prefers_propnet()
            && let Some(bits) = self.game.bits_of(words)
        {
            return self.enter_propnet(&bits);
        }
        if self.evaluator.is_some() {
            self.resting = self.evaluator.take().map(Box::new);
        }
        let terms = self.game.terms_of(words);
        self.prover().set_state(&terms);
    }

    fn prefers_propnet(&self) -> bool {
        self.has_prover_failed || self.game.stepper() == Engine::Propnet
    }

    fn enter_propnet(&mut self, bits: &[u64]) {
        if self.evaluator.is_none() {
            let rested = self.resting.take().map(|evaluator| *evaluator);
            self.evaluator = rested.or_else(|| self.game.propnet().map(|propnet| propnet.evaluator()));
        }
        if let Some(evaluator) = &mut self.evaluator {
            evaluator.set_state(bits);
        }
    }

    /// Takes the prover's state to the propnet, and says whether that can answer for it.
    fn leave_prover(&mut self) -> bool {
        let bits = self.prover.as_ref().and_then(|prover| self.game.bits_from_terms(prover.state()));
        if let Some(bits) = &bits {
            self.enter_propnet(bits);
        }
        bits.is_some()
    }

    #[inline(never)]
    fn translate_state(&mut self, state: &mut State) {
        let words = match (&self.evaluator, &self.prover) {
            (Some(evaluator), _) => self.game.words_from_bits(evaluator.state()),
            (None, Some(prover)) => self.game.words_from_terms(prover.state()),
            (None, None) => return,
        };
        state.set_words(&words);
    }

    #[inline]
    fn prover(&mut self) -> &mut ProverMachine {
        self.prover.get_or_insert_with(|| {
            let mut prover = Box::new(ProverMachine::new(self.game.context().clone(), self.game.limits()));
            prover.set_cancel_token(&self.cancel);
            prover
        })
    }

    /// For the questions that the circuit omits.
    #[inline(never)]
    fn prover_in_same_state(&mut self) -> &mut ProverMachine {
        if let Some(evaluator) = &self.evaluator {
            let terms = self.game.terms_from_bits(evaluator.catalog(), evaluator.state());
            self.prover().set_state(&terms);
        }
        self.prover()
    }

    /// Asks the prover. If the propnet has to take over, `again` asks that.
    #[inline(never)]
    fn prove<T>(
        &mut self,
        ask: impl FnOnce(&mut ProverMachine) -> Result<T>,
        again: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        ask(self.prover()).or_else(|error| {
            self.recover_from(error)?;
            again(self)
        })
    }

    #[inline(never)]
    fn prove_legal_moves(&mut self, role: usize) -> Result<&[Move]> {
        if let Err(error) = self.prover().list_legal_moves(role) {
            self.recover_from(error)?;
            return self.legal_moves(role);
        }
        Ok(self.prover().listed_moves(role))
    }

    /// The propnet does no inference, so it may get past a limit that stops the prover. Hands it the state and the
    /// joint move, or else returns the error.
    #[cold]
    fn recover_from(&mut self, error: Error) -> Result<()> {
        let is_limit =
            matches!(error.kind(), ErrorKind::Limit(Limit::QueryWork | Limit::QueryMemory | Limit::TermSize));
        if !is_limit || self.game.options().engine == Engine::Prover {
            return Err(error);
        }
        if self.game.propnet().is_none() {
            tracing::warn!("the prover has reached a limit, so the propnet is being tried");
        }
        if self.game.build_propnet(&self.build_cancel).is_err() {
            self.build_cancel.check()?;
            return Err(error);
        }
        let mut joint_move = Vec::new();
        self.prover().append_joint_move(&mut joint_move);
        if !self.leave_prover() {
            return Err(error);
        }
        self.has_prover_failed = true;
        // Moves left from an earlier state may be illegal here. Then the question is one that needs none.
        let _illegal = self.set_joint_move(&joint_move)?;
        Ok(())
    }

    #[inline(never)]
    fn advance_on_prover(&mut self) -> Result<()> {
        if let Err(error) = self.prover().advance() {
            self.recover_from(error)?;
            return self.advance();
        }
        self.reconsider_engine();
        Ok(())
    }

    /// After a step on the prover, starts a build if that is due, and changes to a propnet that has come.
    fn reconsider_engine(&mut self) {
        if self.prover().work() > self.patience {
            // A build that failed for lack of memory is tried again, but ever less often.
            self.patience = self.patience.saturating_mul(2);
            if self.game.propnet().is_none() {
                self.game.build_meanwhile(&self.build_cancel);
            }
        }
        if self.prefers_propnet() {
            self.leave_prover();
        }
    }
}

/// The terms at these positions of one of the propnet's lists.
fn export(game: &Game, list: &ByRole, positions: &[usize]) -> Vec<Term> {
    positions.iter().map(|&position| game.shared_term(list.terms[position])).collect()
}

impl Rollout for Machine {
    #[inline(always)]
    fn is_terminal(&mut self) -> Result<bool> {
        match &mut self.evaluator {
            Some(evaluator) => evaluator.is_terminal(),
            None => self.prove(ProverMachine::is_terminal, Self::is_terminal),
        }
    }

    #[inline(always)]
    fn set_random_joint_move(&mut self, random: &mut Random) -> Result<Option<Role>> {
        match &mut self.evaluator {
            Some(evaluator) => evaluator.set_random_joint_move(random),
            None => {
                // The legal moves come first, so that a change of engine draws no number twice.
                self.prove(ProverMachine::find_all_legal, |_| Ok(()))?;
                match &mut self.evaluator {
                    Some(evaluator) => evaluator.set_random_joint_move(random),
                    None => self.prover().set_random_joint_move(random),
                }
            }
        }
    }

    #[inline(always)]
    fn advance(&mut self) -> Result<()> {
        match &mut self.evaluator {
            Some(evaluator) => evaluator.advance(),
            None => self.advance_on_prover(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::threads::IS_ALONE;
    use crate::primitives::play_out;
    use crate::{Limits, Options, Source};

    #[test]
    fn a_reasoner_that_outlasts_its_job_gets_the_propnet_with_or_without_threads() {
        for is_alone in [false, true] {
            IS_ALONE.set(is_alone);
            let on_prover =
                Game::new(&Source::bundled("nim").unwrap(), &Options::on_prover(&Limits::default()));
            let game = on_prover.unwrap().view(Options::default());
            let mut machine = Machine { patience: 10_000, ..Machine::new(&game) };
            let mut matches = 0;
            while machine.evaluator.is_none() {
                machine.set_state(game.initial_state().words());
                let go_on = |_: &mut Machine| Ok(std::ops::ControlFlow::Continue(()));
                play_out(&mut machine, Random::for_match(0, matches), u32::MAX, go_on).unwrap();
                matches += 1;
                assert!(matches < 1_000_000);
            }
            assert!(machine.prover().work() > 10_000);
        }
    }
}
