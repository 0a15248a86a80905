//! The prover as a [`StateMachine`].

use std::sync::Arc;

use super::machine::StateMachine;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::limits::Limits;
use crate::base::random::Random;
use crate::compile::Program;
use crate::game::context::Context;
use crate::primitives::{Move, Role, Rollout};
use crate::prover::{GameQuery, Prover};
use crate::term::{Codec, Term, TermId, Terms};

#[derive(Debug)]
pub(in crate::game) struct ProverBackend {
    game: Arc<Context>,
    limits: Limits,
    cancel: CancelToken,
    prover: Prover,
    /// The current state; `None` before the first.
    words: Option<Vec<u64>>,
    terminal: Option<bool>,
    legal: Vec<Legal>,
    /// Each move that was ever legal, with the prefix that it sorts by.
    prefixes: IdMap<TermId, u128>,
    /// The same moves as users see them, once they have asked.
    interned: IdMap<TermId, Move>,
    answers: Vec<TermId>,
    chosen: Vec<TermId>,
    sorting: Vec<u64>,
}

/// One role's moves in the current state, in canonical order. Each list is empty until it is needed.
#[derive(Clone, Debug, Default)]
struct Legal {
    terms: Vec<(u128, TermId)>,
    moves: Vec<Move>,
}

/// Writes distinct fluents in an order that is the same in every store. Fingerprints sort faster than terms.
pub(in crate::game) fn encode_state(
    program: &Program,
    terms: &Terms,
    fluents: &[TermId],
    sorting: &mut Vec<u64>,
    words: &mut Vec<u64>,
) {
    sorting.clear();
    sorting.extend(
        fluents.iter().map(|&fluent| u64::from(terms.fingerprint(fluent)) << 32 | u64::from(fluent.0)),
    );
    sorting.sort_unstable();
    words.clear();
    let codec = Codec::new(&program.terms);
    for tied in sorting.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
        if tied.len() > 1 {
            tied.sort_unstable_by(|&a, &b| program.order.compare(terms, TermId(a as u32), TermId(b as u32)));
        }
        tied.iter().for_each(|&fluent| codec.encode(terms, TermId(fluent as u32), words));
    }
}

impl ProverBackend {
    pub(super) fn new(game: Arc<Context>, limits: &Limits) -> Self {
        Self {
            prover: Prover::new(game.program.clone(), limits),
            limits: limits.clone(),
            cancel: CancelToken::new(),
            words: None,
            terminal: None,
            legal: vec![Legal::default(); game.program.roles.len()],
            prefixes: IdMap::default(),
            interned: IdMap::default(),
            answers: Vec::new(),
            chosen: Vec::new(),
            sorting: Vec::new(),
            game,
        }
    }

    /// Makes `answers` the fluents of the current state.
    fn enter(&mut self) {
        self.prover.set_fluents(&self.answers);
        self.terminal = None;
        for legal in &mut self.legal {
            legal.terms.clear();
            legal.moves.clear();
        }
    }

    /// Starts again with empty tables, in the same state. This is what keeps memory flat.
    #[cold]
    fn reset_tables(&mut self) {
        let words = self.words.take().unwrap_or_default();
        let old = std::mem::replace(self, Self::new(self.game.clone(), &self.limits));
        self.set_cancel_token(&old.cancel);
        self.prover.inherit_growth(&old.prover);
        drop(old);
        self.set_state(&words);
    }

    fn find_legal(&mut self, role: usize) -> Result<()> {
        if self.legal[role].terms.is_empty() {
            self.prover.ask(GameQuery::Legal(role), &mut self.answers)?;
            let (terms, order) = (self.prover.terms(), &self.game.program.order);
            let mut prefix = |term| *self.prefixes.entry(term).or_insert_with(|| order.prefix(terms, term));
            let legal = &mut self.legal[role].terms;
            legal.extend(self.answers.iter().map(|&term| (prefix(term), term)));
            legal.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| order.compare(terms, a.1, b.1)));
        }
        Ok(())
    }

    fn intern_move(&mut self, term: TermId) -> Move {
        *self.interned.entry(term).or_insert_with(|| {
            let term =
                self.game.codec().transfer(self.prover.terms(), term, &mut self.game.shared_terms_mut());
            Move { game: self.game.id, term }
        })
    }

    fn export_answers(&mut self, question: GameQuery) -> Result<Vec<Term>> {
        self.prover.ask(question, &mut self.answers)?;
        Ok(self.game.export_sorted(self.prover.terms(), &mut self.answers))
    }
}

// Kept out of line, so that the propnet's far shorter paths through `Reasoner` stay short.
impl StateMachine for ProverBackend {
    #[inline(never)]
    fn set_state(&mut self, words: &[u64]) {
        if self.words.as_deref() != Some(words) {
            words.clone_into(self.words.get_or_insert_default());
            if self.prover.needs_reset() {
                return self.reset_tables();
            }
            self.game.codec().decode(self.prover.terms_mut(), words, &mut self.answers);
            self.enter();
        }
    }

    fn encoded_state(&self) -> &[u64] {
        self.words.as_deref().unwrap_or_default()
    }

    #[inline(never)]
    fn legal_moves(&mut self, role: usize) -> Result<&[Move]> {
        if self.legal[role].moves.is_empty() {
            self.find_legal(role)?;
            for index in 0..self.legal[role].terms.len() {
                let interned = self.intern_move(self.legal[role].terms[index].1);
                self.legal[role].moves.push(interned);
            }
        }
        Ok(&self.legal[role].moves)
    }

    #[inline(never)]
    fn set_joint_move(&mut self, moves: &[Move]) -> Result<Option<usize>> {
        self.chosen.clear();
        for (role, mv) in moves.iter().enumerate() {
            let Some(index) = self.legal_moves(role)?.iter().position(|legal| legal == mv) else {
                return Ok(Some(role));
            };
            self.chosen.push(self.legal[role].terms[index].1);
        }
        self.prover.set_moves(&self.chosen);
        Ok(None)
    }

    fn append_joint_move(&mut self, moves: &mut Vec<Move>) {
        moves.extend((0..self.chosen.len()).map(|role| self.intern_move(self.chosen[role])));
    }

    fn set_cancel_token(&mut self, token: &CancelToken) {
        self.cancel = token.clone();
        self.prover.set_cancel_token(token);
    }

    fn goal(&mut self, role: usize) -> Result<Option<i32>> {
        self.prover.ask(GameQuery::Goal(role), &mut self.answers)?;
        let [only] = self.answers[..] else { return Ok(None) };
        Ok(self.game.program.integer(self.prover.terms(), only))
    }

    fn goal_values(&mut self, role: usize) -> Result<Vec<Term>> {
        self.export_answers(GameQuery::Goal(role))
    }

    fn percepts(&mut self, role: usize) -> Result<Vec<Term>> {
        self.export_answers(GameQuery::Sees(role))
    }
}

impl Rollout for ProverBackend {
    #[inline(never)]
    fn is_terminal(&mut self) -> Result<bool> {
        if self.terminal.is_none() {
            self.prover.ask(GameQuery::Terminal, &mut self.answers)?;
            self.terminal = Some(!self.answers.is_empty());
        }
        Ok(self.terminal == Some(true))
    }

    fn set_random_joint_move(&mut self, random: &mut Random) -> Result<Option<Role>> {
        self.chosen.clear();
        for role in 0..self.legal.len() {
            self.find_legal(role)?;
            let legal = &self.legal[role].terms;
            let Some(&(_, term)) = legal.get(random.below(legal.len())) else {
                return Ok(Some(self.game.id.role(role)));
            };
            self.chosen.push(term);
        }
        self.prover.set_moves(&self.chosen);
        Ok(None)
    }

    #[inline(never)]
    fn advance(&mut self) -> Result<()> {
        self.prover.ask(GameQuery::Next, &mut self.answers)?;
        let words = self.words.get_or_insert_default();
        encode_state(&self.game.program, self.prover.terms(), &self.answers, &mut self.sorting, words);
        if self.prover.needs_reset() {
            self.reset_tables()
        } else {
            self.enter()
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Engine, Game, Options, Source};

    /// Every state of this game is new, so its terms and tables grow until they are reset.
    #[test]
    fn tables_are_reset_without_changing_the_match() {
        let rules = "role(r) init(log(nil)) init(on) legal(r,a) legal(r,b) next(on) :- true(on)
            next(log(c(M,L))) :- does(r,M) & true(log(L)) & seen(L)  seen(L) :- true(log(L)) & true(on)";
        let options = Options { engine: Engine::Prover, ..Options::default() };
        let game = Game::new(&Source::new("log", rules), &options).unwrap();
        let small = Limits { query_memory: 256 << 10, ..Limits::default() };
        let mut backends =
            [Limits::default(), small].map(|limits| ProverBackend::new(game.context().clone(), &limits));
        let (mut resets, mut last_size) = (0, 0);
        for step in 0..400 {
            for backend in &mut backends {
                if step % 40 == 0 {
                    backend.set_state(&game.context().initial);
                }
                assert_eq!(backend.set_random_joint_move(&mut Random::for_match(1, step)).unwrap(), None);
                backend.advance().unwrap();
            }
            assert_eq!(backends[0].encoded_state(), backends[1].encoded_state());
            let size = backends[1].prover.terms().len();
            resets += usize::from(size < std::mem::replace(&mut last_size, size));
        }
        assert!(resets > 0 && last_size < backends[0].prover.terms().len(), "{resets}");
    }
}
