//! A loaded game, and what it tells without reasoning.

use std::fmt;
use std::sync::Arc;

use super::context::Context;
use super::options::{Engine, Information, Options};
use crate::base::diagnostic::Diagnostic;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::compile::{Hints, Program};
use crate::primitives::{GameId, Move, Role, State};
use crate::propnet::Propnet;
use crate::term::{Syntax, Term, TermId, Terms};

/// A game's compiled rules. It is immutable and cheap to clone, and threads can share it; each thread asks
/// its questions through its own [`Reasoner`](crate::Reasoner).
///
/// ```
/// let game = hornet::Game::bundled("tic-tac-toe")?;
/// let mut reasoner = game.reasoner();
/// let moves = reasoner.legal_moves(&game.initial_state(), game.roles()[0])?;
/// assert_eq!(moves.len(), 9);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone)]
pub struct Game(Arc<Shared>);

struct Shared {
    context: Arc<Context>,
    roles: Vec<Role>,
    random_role: Option<Role>,
    initial: State,
    engine_reason: String,
    is_engine_automatic: bool,
    information: Information,
}

impl Game {
    pub(super) fn assemble(context: Arc<Context>, engine_reason: String, options: &Options) -> Self {
        let (is_engine_automatic, information) = (options.engine == Engine::Auto, options.information);
        let roles = (0..context.program.roles.len()).map(|index| context.id.role(index)).collect();
        let initial = State::new(context.id, &context.initial);
        let program = &context.program;
        let random = program.symbols.get("random").map(|name| (name, 0));
        let chance = program.roles.iter().position(|&role| program.terms.functor(role) == random);
        let random_role = chance.map(|index| context.id.role(index));
        Self(Arc::new(Shared {
            context,
            roles,
            random_role,
            initial,
            engine_reason,
            is_engine_automatic,
            information,
        }))
    }

    /// The engine in use: [`Engine::Prover`] or [`Engine::Propnet`].
    pub fn engine(&self) -> Engine {
        if self.propnet().is_some() { Engine::Propnet } else { Engine::Prover }
    }

    /// The reason for the choice of engine, as `inspect` prints it.
    pub(crate) fn reason_for_engine(&self) -> &str {
        &self.0.engine_reason
    }

    pub(super) fn is_engine_automatic(&self) -> bool {
        self.0.is_engine_automatic
    }

    pub(crate) fn propnet(&self) -> Option<&Propnet> {
        self.context().propnet.as_ref()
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
        match self.information() {
            Information::Auto => self.defines_sees(),
            given => given == Information::Hidden,
        }
    }

    pub(super) fn information(&self) -> Information {
        self.0.information
    }

    pub(crate) fn defines_sees(&self) -> bool {
        self.program().relations[self.program().keywords.sees].is_defined()
    }

    /// Where these rules run, but may well not mean what their author meant: play depends on a relation that nothing
    /// defines. This is quick; [`check`](crate::check()) finds much more.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        Hints::new(self.program()).undefined_relations()
    }

    /// The state in which every match starts.
    pub fn initial_state(&self) -> State {
        self.0.initial.clone()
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
        &self.context().limits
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

    /// Puts a state's fluents in `terms`, which must have started as a clone of the program's store.
    pub(crate) fn fluent_ids(&self, state: &State, terms: &mut Terms) -> Result<Vec<TermId>> {
        self.id().check_owns(state.game, "state")?;
        Ok(self.context().fluent_ids(state.words(), terms))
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
            .field("engine", &self.engine())
            .finish_non_exhaustive()
    }
}
