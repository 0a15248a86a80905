//! What a game shares with its views, which are the same game under other options: its rules, its terms, and
//! the parts that are made when they are first needed.

use std::sync::{Arc, OnceLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::Duration;

use super::forms::{Dictionary, Form};
use crate::base::error::Error;
use crate::base::fork::ForkSafeLock;
use crate::base::limits::Limits;
use crate::base::sort::DynSort;
use crate::compile::Program;
use crate::primitives::{GameId, State};
use crate::propnet::Propnet;
use crate::term::{Codec, Term, TermId, Terms};

#[derive(Debug)]
pub(super) struct Context {
    pub(super) id: GameId,
    pub(super) program: Arc<Program>,
    /// The initial state, as terms.
    pub(super) initial_terms: Vec<u64>,
    pub(super) propnet: OnceLock<Propnet>,
    pub(super) builds: ForkSafeLock<Builds>,
    pub(super) prover_trial: OnceLock<ProverTrial>,
    /// Settled when the first state is made.
    pub(super) form: OnceLock<Form>,
    pub(super) initial: OnceLock<State>,
    pub(super) dictionary: OnceLock<Dictionary>,
    /// The store that a [`Move`](crate::Move) and the propnet's catalog are in. It grows as moves are first seen.
    shared_terms: ForkSafeLock<Terms>,
}

/// The attempts to build the propnet.
#[derive(Debug, Default)]
pub(super) struct Builds {
    /// The process in which one is under way. The child of a fork does not have that thread.
    pub(super) running_in: Option<u32>,
    pub(super) refusals: Vec<Refusal>,
}

/// A build counts its work instead of reading a clock, so the same attempt would be refused again.
#[derive(Debug)]
pub(super) struct Refusal {
    pub(super) limits: Limits,
    pub(super) time: Duration,
    pub(super) error: Error,
}

/// What a few random matches on the prover have shown.
#[derive(Clone, Copy, Debug)]
pub(super) struct ProverTrial {
    /// In the units of [`Propnet::step_cost`].
    pub(super) step_cost: f64,
    /// A guess, if no match ended.
    pub(super) match_length: f64,
}

impl Context {
    pub(super) fn new(program: Arc<Program>, initial_terms: Vec<u64>) -> Self {
        Self {
            id: GameId::unique(),
            initial_terms,
            propnet: OnceLock::new(),
            builds: ForkSafeLock::new(Builds::default()),
            prover_trial: OnceLock::new(),
            form: OnceLock::new(),
            initial: OnceLock::new(),
            dictionary: OnceLock::new(),
            shared_terms: ForkSafeLock::new(program.terms.clone()),
            program,
        }
    }

    /// Like [`OnceLock::get_or_init`] for one of the parts. The child of a fork would wait for ever on one that another
    /// thread was setting, so it is set under a lock that a fork takes first.
    #[inline]
    pub(super) fn get_or_make<'a, T>(&self, part: &'a OnceLock<T>, make: impl FnOnce() -> T) -> &'a T {
        part.get().unwrap_or_else(|| {
            let made = make();
            let _no_fork = self.builds.read();
            part.get_or_init(|| made)
        })
    }

    pub(super) fn codec(&self) -> Codec {
        Codec::new(&self.program.terms)
    }

    pub(super) fn shared_terms(&self) -> RwLockReadGuard<'_, Terms> {
        self.shared_terms.read()
    }

    pub(super) fn shared_terms_mut(&self) -> RwLockWriteGuard<'_, Terms> {
        self.shared_terms.write()
    }

    /// Exports a term from the shared store.
    pub(super) fn shared_term(&self, term: TermId) -> Term {
        self.export(&self.shared_terms(), term)
    }

    pub(super) fn export(&self, terms: &Terms, term: TermId) -> Term {
        Term::from_store(terms, &self.program.symbols, term)
    }

    /// In canonical order.
    pub(super) fn export_sorted(&self, terms: &Terms, ids: &mut [TermId]) -> Vec<Term> {
        ids.dyn_sort_by(|&a, &b| self.program.order.compare(terms, a, b));
        ids.iter().map(|&id| self.export(terms, id)).collect()
    }
}
