//! A game's states, to and from the words that each engine works on.

use std::borrow::Cow;

use super::forms::{Dictionary, Form, write_terms};
use super::loaded::Game;
use super::options::Engine;
use crate::base::error::{Error, ErrorKind, Result};
use crate::primitives::State;
use crate::propnet::Catalog;
use crate::term::{TermId, Terms};

impl Game {
    /// The state in which every match starts.
    pub fn initial_state(&self) -> State {
        let context = self.context();
        let make = || State::new(context.id, &self.words_from_terms(&context.initial_terms));
        context.get_or_make(&context.initial, make).clone()
    }

    /// The propnet's catalog, if this game's states are bits. They are if the propnet answers for single states by the
    /// time that this is first asked.
    #[inline]
    pub(crate) fn catalog_of_states(&self) -> Option<&Catalog> {
        let context = self.context();
        let choose = || if self.stepper() == Engine::Propnet { Form::Bits } else { Form::Terms };
        match context.get_or_make(&context.form, choose) {
            Form::Bits => self.catalog(),
            Form::Terms => None,
        }
    }

    #[inline]
    fn catalog(&self) -> Option<&Catalog> {
        self.context().propnet.get().map(|propnet| &*propnet.catalog)
    }

    fn dictionary(&self, catalog: &Catalog) -> &Dictionary {
        let context = self.context();
        let make = || Dictionary::new(catalog, &context.program, &context.shared_terms());
        context.get_or_make(&context.dictionary, make)
    }

    /// A state's words as the prover takes them.
    pub(super) fn terms_of<'a>(&self, words: &'a [u64]) -> Cow<'a, [u64]> {
        match self.catalog_of_states() {
            None => words.into(),
            Some(catalog) if words.len() > catalog.state_words() => words[catalog.state_words() + 1..].into(),
            Some(catalog) => self.terms_from_bits(catalog, words).into(),
        }
    }

    /// A state's words as the propnet takes them. `None` if the game has no propnet, or if no match reaches the state and the
    /// propnet is not right in it.
    #[inline]
    pub(super) fn bits_of<'a>(&self, words: &'a [u64]) -> Option<Cow<'a, [u64]>> {
        match self.catalog_of_states() {
            Some(catalog) => (words.len() == catalog.state_words()).then_some(words.into()),
            None => self.bits_from_terms(words).map(Cow::Owned),
        }
    }

    pub(super) fn bits_from_terms(&self, terms: &[u64]) -> Option<Vec<u64>> {
        let catalog = self.catalog()?;
        self.dictionary(catalog).bits(catalog, terms)
    }

    pub(super) fn terms_from_bits(&self, catalog: &Catalog, bits: &[u64]) -> Vec<u64> {
        self.dictionary(catalog).terms(catalog, bits)
    }

    /// The words of the state that the prover has written.
    pub(super) fn words_from_terms<'a>(&self, terms: &'a [u64]) -> Cow<'a, [u64]> {
        let Some(catalog) = self.catalog_of_states() else { return terms.into() };
        if terms == self.context().initial_terms {
            // This is the only state that most games translate, and it needs no dictionary.
            return catalog.initial_state().into();
        }
        let marked_as_terms = || [&vec![0; catalog.state_words() + 1], terms].concat();
        self.bits_from_terms(terms).unwrap_or_else(marked_as_terms).into()
    }

    /// The words of the state that the propnet has written.
    #[inline]
    pub(super) fn words_from_bits<'a>(&self, bits: &'a [u64]) -> Cow<'a, [u64]> {
        match (self.catalog_of_states(), self.catalog()) {
            (None, Some(catalog)) => self.terms_from_bits(catalog, bits).into(),
            _ => bits.into(),
        }
    }

    pub(crate) fn state_from_bits(&self, bits: &[u64]) -> State {
        State::new(self.id(), &self.words_from_bits(bits))
    }

    /// Puts a state's fluents in `terms`, which must have started as a clone of the program's store.
    pub(crate) fn fluent_ids(&self, state: &State, terms: &mut Terms) -> Result<Vec<TermId>> {
        self.id().check_owns(state.game, "state")?;
        let mut fluents = Vec::new();
        self.context().codec().decode(terms, &self.terms_of(state.words()), &mut fluents);
        Ok(fluents)
    }

    /// A state's fluents, in the shared store.
    pub(super) fn shared_fluents(&self, state: &State) -> Result<Vec<TermId>> {
        self.id().check_owns(state.game, "state")?;
        let mut fluents = Vec::new();
        match self.catalog_of_states() {
            Some(catalog) if state.words().len() == catalog.state_words() => {
                let ids = catalog.fluents(state.words());
                fluents.extend(ids.map(|fluent| catalog.propositions.fluents[fluent]));
            }
            _ => {
                let terms = self.terms_of(state.words());
                self.context().codec().decode(&mut self.context().shared_terms_mut(), &terms, &mut fluents);
            }
        }
        Ok(fluents)
    }

    /// The state with these terms of the shared store as its fluents.
    pub(super) fn state_of(&self, mut fluents: Vec<TermId>) -> Result<State> {
        fluents.sort_unstable();
        fluents.dedup();
        let mut terms = Vec::new();
        write_terms(self.program(), &self.context().shared_terms(), &fluents, &mut Vec::new(), &mut terms);
        let state = State::new(self.id(), &self.words_from_terms(&terms));
        if self.options().engine == Engine::Propnet && self.propnet().is_some() {
            self.require_bits(&state)?;
        }
        Ok(state)
    }

    /// Like [`bits_of`](Self::bits_of), for what only the propnet may answer.
    #[inline]
    pub(crate) fn require_bits<'a>(&self, state: &'a State) -> Result<Cow<'a, [u64]>> {
        self.bits_of(state.words()).ok_or_else(|| self.unreachable_state(state))
    }

    #[cold]
    fn unreachable_state(&self, state: &State) -> Error {
        let known = self.catalog().map_or(&[][..], |catalog| &catalog.propositions.fluents);
        if let Some(fluent) = self.shared_fluents(state).into_iter().flatten().find(|it| !known.contains(it))
        {
            return self.unreachable_fluent(fluent);
        }
        let message =
            "no match can reach this state, and the propnet lacks the numbers that may follow from it";
        Error::new(ErrorKind::Input, message)
    }

    pub(super) fn unreachable_fluent(&self, fluent: TermId) -> Error {
        let fluent = self.quote(&self.shared_term(fluent));
        Error::new(ErrorKind::Input, format!("{fluent} is true in no state that a match can reach"))
    }
}
