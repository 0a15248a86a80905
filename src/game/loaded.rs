//! A loaded game, and what it tells without reasoning.

use std::fmt;
use std::sync::Arc;

use super::context::Context;
use super::options::{Information, Options};
use crate::base::cancel::CancelToken;
use crate::base::diagnostic::Diagnostic;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::compile::{Hints, Program};
use crate::primitives::{GameId, Move, Role};
use crate::term::{Syntax, Term, TermId, Terms};

/// A game's compiled rules, with both [engines](crate::Engine) behind them. It is cheap to clone, and threads can share
/// it; each thread asks its questions through its own [`Reasoner`](crate::Reasoner).
///
/// ```
/// let game = hornet::Game::bundled("tic-tac-toe")?;
/// let mut reasoner = game.reasoner();
/// let moves = reasoner.legal_moves(&game.initial_state(), game.roles()[0])?;
/// assert_eq!(moves.len(), 9);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone)]
pub struct Game(Arc<View>);

/// The rules under some options. All views of one context share their states, moves, roles and propnet.
struct View {
    context: Arc<Context>,
    /// With no token, since that serves only the load.
    options: Options,
    roles: Vec<Role>,
    random_role: Option<Role>,
    until_dropped: CancelToken,
}

impl Drop for View {
    fn drop(&mut self) {
        self.until_dropped.cancel();
    }
}

impl Game {
    pub(super) fn of(context: Arc<Context>, options: Options) -> Self {
        let program = &context.program;
        let random = program.symbols.get("random").map(|name| (name, 0));
        let chance = program.roles.iter().position(|&role| program.terms.functor(role) == random);
        Self(Arc::new(View {
            options: Options { cancel: None, ..options },
            roles: (0..program.roles.len()).map(|index| context.id.role(index)).collect(),
            random_role: chance.map(|index| context.id.role(index)),
            until_dropped: CancelToken::new(),
            context,
        }))
    }

    /// The same game under other options. This builds nothing.
    pub(crate) fn view(&self, options: Options) -> Self {
        Self::of(self.context().clone(), options)
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is_same_view(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline]
    pub(crate) fn options(&self) -> &Options {
        &self.0.options
    }

    /// Cancelled when the last clone of this game is dropped.
    pub(super) fn until_dropped(&self) -> &CancelToken {
        &self.0.until_dropped
    }

    /// The roles, in the order in which the rules declare them.
    #[inline]
    pub fn roles(&self) -> &[Role] {
        &self.0.roles
    }

    /// The role `random` of a GDL-II game, which stands for chance.
    #[inline]
    pub fn random_role(&self) -> Option<Role> {
        self.0.random_role
    }

    /// The roles that players take: all but [chance](Self::random_role), in order.
    pub fn player_roles(&self) -> Vec<Role> {
        let chance = self.random_role();
        self.roles().iter().copied().filter(|&role| Some(role) != chance).collect()
    }

    /// Whether players are told only their percepts, and not the state. That is so if the rules define `sees`, unless
    /// [`Options::information`] says otherwise.
    pub fn has_percepts(&self) -> bool {
        match self.options().information {
            Information::Auto => self.defines_sees(),
            given => given == Information::Hidden,
        }
    }

    pub(crate) fn defines_sees(&self) -> bool {
        self.program().relations[self.program().keywords.sees].is_defined()
    }

    /// Where these rules run, but may well not mean what their author meant: play depends on a relation that nothing
    /// defines. This is quick; [`check`](crate::check()) finds much more.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        Hints::new(self.program()).undefined_relations()
    }

    /// The text of the rules.
    pub fn source(&self) -> &Source {
        &self.program().source
    }

    /// The syntax in which the rules are written.
    pub fn syntax(&self) -> Syntax {
        self.program().syntax
    }

    /// The limits that this game runs under.
    pub fn limits(&self) -> &Limits {
        &self.options().limits
    }

    pub(crate) fn program(&self) -> &Arc<Program> {
        &self.context().program
    }

    #[inline]
    pub(super) fn context(&self) -> &Arc<Context> {
        &self.0.context
    }

    #[inline]
    pub(crate) fn id(&self) -> GameId {
        self.context().id
    }

    pub(crate) fn export(&self, terms: &Terms, term: TermId) -> Term {
        self.context().export(terms, term)
    }

    /// Exports a term of the propnet's catalog.
    pub(crate) fn shared_term(&self, term: TermId) -> Term {
        self.context().shared_term(term)
    }

    /// Puts a move in `terms`, which must have started as a clone of the program's store.
    pub(crate) fn move_id(&self, mv: Move, terms: &mut Terms) -> Result<TermId> {
        self.id().check_owns(mv.game, "move")?;
        Ok(self.context().codec().transfer(&self.context().shared_terms(), mv.term, terms))
    }
}

impl fmt::Debug for Game {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Game")
            .field("source", self.source())
            .field("engine", &self.options().engine)
            .finish_non_exhaustive()
    }
}
