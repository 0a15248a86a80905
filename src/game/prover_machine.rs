//! The prover, standing in one state at a time. It takes and gives states as [terms](super::forms).

use std::sync::Arc;

use super::context::Context;
use super::forms::{LongFluent, write_terms};
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::random::Random;
use crate::primitives::{Move, Role, Rollout};
use crate::prover::{GameQuery, Prover};
use crate::term::{Codec, Sorter, Term, TermId, Terms};

#[derive(Debug)]
pub(super) struct ProverMachine {
    game: Arc<Context>,
    limits: Limits,
    cancel: CancelToken,
    prover: Prover,
    /// The current state; `None` before the first.
    words: Option<Vec<u64>>,
    terminal: Option<bool>,
    legal: Vec<Legal>,
    sorter: Sorter,
    /// By term, the same term in the game's shared store, for each move that a user has been given.
    interned: Vec<Option<TermId>>,
    answers: Vec<TermId>,
    chosen: Vec<TermId>,
    sorting: Vec<LongFluent>,
}

/// One role's moves in the current state, in canonical order. Each list is empty until it is needed.
#[derive(Clone, Debug, Default)]
struct Legal {
    terms: Vec<TermId>,
    moves: Vec<Move>,
}

/// Changes the words of a state into those of its successor. Returns false, and leaves the words undefined, if the
/// change is large or involves a fluent of several words.
fn patch_state(
    codec: Codec,
    terms: &Terms,
    (added, removed): (&[TermId], &[TermId]),
    words: &mut Vec<u64>,
) -> bool {
    const MAX_CHANGES: usize = 32;
    if added.len() + removed.len() > MAX_CHANGES {
        return false;
    }
    let mut sorted = words.len();
    if !Codec::is_whole_term(words.iter().fold(0, |all, word| all | word)) {
        sorted = words.iter().take_while(|&&word| Codec::is_whole_term(word)).count();
    }
    for &fluent in removed {
        let Some(word) = codec.word(terms, fluent) else { return false };
        words.remove(words[..sorted].partition_point(|&other| other < word));
        sorted -= 1;
    }
    for &fluent in added {
        let Some(word) = codec.word(terms, fluent) else { return false };
        words.insert(words[..sorted].partition_point(|&other| other < word), word);
        sorted += 1;
    }
    true
}

impl ProverMachine {
    pub(super) fn new(game: Arc<Context>, limits: &Limits) -> Self {
        Self {
            prover: Prover::new(game.program.clone(), limits),
            limits: limits.clone(),
            cancel: CancelToken::new(),
            words: None,
            terminal: None,
            legal: vec![Legal::default(); game.program.roles.len()],
            sorter: Sorter::default(),
            interned: Vec::new(),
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
        self.prover.inherit_counts(&old.prover);
        drop(old);
        self.set_state(&words);
    }

    fn find_legal(&mut self, role: usize) -> Result<()> {
        if self.legal[role].terms.is_empty() {
            self.prover.ask(GameQuery::Legal(role), &mut self.answers)?;
            self.sorter.sort(
                self.prover.terms(),
                &self.game.program.order,
                &self.answers,
                &mut self.legal[role].terms,
            );
        }
        Ok(())
    }

    /// Looks up the moves for a list of terms. Only a move that is new to this machine takes the game's lock.
    fn intern_moves(
        game: &Context,
        terms: &Terms,
        interned: &mut Vec<Option<TermId>>,
        list: &[TermId],
        moves: &mut Vec<Move>,
    ) {
        if interned.len() < terms.len() {
            interned.resize(terms.len(), None);
        }
        moves.extend(list.iter().map(|&term| {
            let share = || game.codec().transfer(terms, term, &mut game.shared_terms_mut());
            Move { game: game.id, term: *interned[term.0 as usize].get_or_insert_with(share) }
        }));
    }

    fn export_answers(&mut self, question: GameQuery) -> Result<Vec<Term>> {
        self.prover.ask(question, &mut self.answers)?;
        Ok(self.game.export_sorted(self.prover.terms(), &mut self.answers))
    }

    pub(super) fn work(&self) -> u64 {
        self.prover.work()
    }

    /// Free if it is in that state already.
    pub(super) fn set_state(&mut self, words: &[u64]) {
        if self.words.as_deref() != Some(words) {
            words.clone_into(self.words.get_or_insert_default());
            if self.prover.needs_reset() {
                return self.reset_tables();
            }
            self.game.codec().decode(self.prover.terms_mut(), words, &mut self.answers);
            self.enter();
        }
    }

    pub(super) fn state(&self) -> &[u64] {
        self.words.as_deref().unwrap_or_default()
    }

    /// Finds the role's [`listed_moves`](Self::listed_moves).
    pub(super) fn list_legal_moves(&mut self, role: usize) -> Result<()> {
        if self.legal[role].moves.is_empty() {
            self.find_legal(role)?;
            let Legal { terms, moves } = &mut self.legal[role];
            Self::intern_moves(&self.game, self.prover.terms(), &mut self.interned, terms, moves);
        }
        Ok(())
    }

    pub(super) fn listed_moves(&self, role: usize) -> &[Move] {
        &self.legal[role].moves
    }

    /// Finds the legal moves of each role, up to the first that has none.
    pub(super) fn find_all_legal(&mut self) -> Result<()> {
        for role in 0..self.legal.len() {
            self.find_legal(role)?;
            if self.legal[role].terms.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// Sets the joint move, or returns the first role whose move is illegal.
    pub(super) fn set_joint_move(&mut self, moves: &[Move]) -> Result<Option<usize>> {
        self.chosen.clear();
        for (role, mv) in moves.iter().enumerate() {
            self.list_legal_moves(role)?;
            let Some(index) = self.listed_moves(role).iter().position(|legal| legal == mv) else {
                return Ok(Some(role));
            };
            self.chosen.push(self.legal[role].terms[index]);
        }
        self.prover.set_moves(&self.chosen);
        Ok(None)
    }

    /// The state that the joint move leads to.
    pub(super) fn peek(&mut self) -> Result<Vec<u64>> {
        self.prover.ask(GameQuery::Next, &mut self.answers)?;
        let mut words = Vec::with_capacity(self.answers.len());
        write_terms(&self.game.program, self.prover.terms(), &self.answers, &mut self.sorting, &mut words);
        Ok(words)
    }

    pub(super) fn append_joint_move(&mut self, moves: &mut Vec<Move>) {
        Self::intern_moves(&self.game, self.prover.terms(), &mut self.interned, &self.chosen, moves);
    }

    pub(super) fn set_cancel_token(&mut self, token: &CancelToken) {
        self.cancel = token.clone();
        self.prover.set_cancel_token(token);
    }

    pub(super) fn goal(&mut self, role: usize) -> Result<Option<i32>> {
        self.prover.ask(GameQuery::Goal(role), &mut self.answers)?;
        let [only] = self.answers[..] else { return Ok(None) };
        Ok(self.game.program.integer(self.prover.terms(), only))
    }

    pub(super) fn goal_values(&mut self, role: usize) -> Result<Vec<Term>> {
        self.export_answers(GameQuery::Goal(role))
    }

    pub(super) fn percepts(&mut self, role: usize) -> Result<Vec<Term>> {
        self.export_answers(GameQuery::Sees(role))
    }
}

impl Rollout for ProverMachine {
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
            let Some(&term) = legal.get(random.below(legal.len())) else {
                return Ok(Some(self.game.id.role(role)));
            };
            self.chosen.push(term);
        }
        self.prover.set_moves(&self.chosen);
        Ok(None)
    }

    fn advance(&mut self) -> Result<()> {
        self.prover.ask(GameQuery::Next, &mut self.answers)?;
        self.enter();
        let terms = self.prover.terms();
        let words = self.words.get_or_insert_default();
        if !patch_state(self.game.codec(), terms, self.prover.changes(), words) {
            write_terms(&self.game.program, terms, &self.answers, &mut self.sorting, words);
        }
        if self.prover.needs_reset() {
            self.reset_tables();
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
        let mut machines =
            [Limits::default(), small].map(|limits| ProverMachine::new(game.context().clone(), &limits));
        let (mut resets, mut last_size) = (0, 0);
        for step in 0..400 {
            for machine in &mut machines {
                if step % 40 == 0 {
                    machine.set_state(&game.context().initial_terms);
                }
                assert_eq!(machine.set_random_joint_move(&mut Random::for_match(1, step)).unwrap(), None);
                machine.advance().unwrap();
            }
            assert_eq!(machines[0].state(), machines[1].state());
            let size = machines[1].prover.terms().len();
            resets += usize::from(size < std::mem::replace(&mut last_size, size));
        }
        assert!(resets > 0 && last_size < machines[0].prover.terms().len(), "{resets}");
    }

    /// With little memory, many branches find no room in the residual programs and are interpreted each time.
    #[test]
    fn a_full_quota_changes_no_match() {
        for name in ["connect-four", "breakthrough", "hex"] {
            let options = Options { engine: Engine::Prover, ..Options::default() };
            let game = Game::new(&Source::bundled(name).unwrap(), &options).unwrap();
            let small = Limits { query_memory: 2 << 20, ..Limits::default() };
            let mut machines =
                [Limits::default(), small].map(|limits| ProverMachine::new(game.context().clone(), &limits));
            machines.iter_mut().for_each(|machine| machine.set_state(&game.context().initial_terms));
            for step in 0..300 {
                for machine in &mut machines {
                    if machine.is_terminal().unwrap() {
                        machine.set_state(&game.context().initial_terms);
                    }
                    assert_eq!(machine.set_random_joint_move(&mut Random::for_match(2, step)).unwrap(), None);
                    machine.advance().unwrap();
                }
                assert_eq!(machines[0].state(), machines[1].state(), "{name}");
            }
        }
    }

    /// The words are patched at each step, yet must be those that the fluents alone would give.
    #[test]
    fn a_state_has_the_same_words_however_it_is_reached() {
        let rules = "role(r) n(1) n(2) n(3) init(deep(s(z),z)) legal(r,flip(N)) :- n(N)  legal(r,wrap)
            next(bit(N,on)) :- does(r,flip(N)) & ~true(bit(N,on))  next(bit(N,on)) :- true(bit(N,on)) & ~does(r,flip(N))
            next(deep(X,Y)) :- true(deep(X,Y)) & ~does(r,wrap)  next(deep(s(Y),X)) :- true(deep(X,Y)) & does(r,wrap)
            next(wide(N,N,N,N,N,N,N,N,N)) :- does(r,flip(N)) & true(bit(1,on))  next(flag) :- does(r,flip(2))";
        let options = Options { engine: Engine::Prover, ..Options::default() };
        let game = Game::new(&Source::new("shapes", rules), &options).unwrap();
        let (mut reasoner, mut state, mut random) =
            (game.reasoner(), game.initial_state(), Random::for_match(3, 0));
        for _ in 0..100 {
            let legal = reasoner.legal_moves(&state, game.roles()[0]).unwrap();
            let mv = legal[random.below(legal.len())];
            reasoner.advance(&mut state, &[mv]).unwrap();
            assert_eq!(game.parse_state(&game.state_text(&state).unwrap()).unwrap(), state);
        }
    }
}
