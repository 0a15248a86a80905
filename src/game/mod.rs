//! What a game player calls each turn: [`Game`], its [`State`]s, [`Role`]s and [`Move`]s, and a [`Reasoner`].

mod bundled;
mod choice;
mod handles;
pub(crate) mod move_input;
mod netted;
mod options;
mod playout;
mod proving;
mod query;
mod reasoner;
mod text;

use std::fmt;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::Duration;

pub use handles::{Move, Role, State};
pub use options::{Engine, Options, Workload};
pub use playout::{Ending, Playout, Playouts};
pub use reasoner::Reasoner;

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::compile::{self, Program};
use crate::propnet::Propnet;
use crate::prover::{GameQuery, Prover};
use crate::syntax;
use crate::term::{Codec, Syntax, Term, Terms};

/// A game's compiled rules. It is immutable and cheap to clone, and threads can share it; each thread asks
/// its questions through its own [`Reasoner`].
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
    /// Stamps this game's states, moves and roles.
    id: u32,
    program: Arc<Program>,
    limits: Limits,
    roles: Vec<Role>,
    initial: State,
    /// The store that a [`Move`] is a term of. It grows as moves are first seen.
    vocabulary: RwLock<Terms>,
    propnet: Option<Arc<Propnet>>,
    reason: OnceLock<String>,
}

impl Game {
    /// Compiles rules, in any syntax.
    ///
    /// # Errors
    /// If the rules are at fault or pass a limit, or if the engine that was asked for declines them.
    pub fn new(source: &Source, options: &Options) -> Result<Self> {
        let description =
            tracing::info_span!("parse").in_scope(|| syntax::parse_rules(source, &options.limits))?;
        Self::from_description(source, description, options)
    }

    pub(crate) fn from_description(
        source: &Source,
        description: syntax::ast::Description,
        options: &Options,
    ) -> Result<Self> {
        let program = with_roles(compile::compile_game(source, &description)?, &options.limits)?;
        drop(description);
        Self::start(program, options)
    }

    /// Compiles rules from text, with the default options.
    ///
    /// # Errors
    /// As for [`Game::new`].
    pub fn parse(rules: &str) -> Result<Self> {
        Self::new(&Source::new("<rules>", rules), &Options::default())
    }

    /// Compiles a rule file, with the default options.
    ///
    /// # Errors
    /// As for [`Source::from_file`] and [`Game::new`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(&Source::from_file(path, &Limits::default())?, &Options::default())
    }

    /// One of the games that come with Hornet, with the default options.
    ///
    /// # Errors
    /// If [`Source::bundled`] has no game of that name.
    pub fn bundled(name: &str) -> Result<Self> {
        let missing = || Error::new(ErrorKind::Io, format!("there is no bundled game named `{name}`"));
        Self::new(&Source::bundled(name).ok_or_else(missing)?, &Options::default())
    }

    /// The same rules under other options, without compiling them again. The result is another game: states
    /// and moves pass between the two as text.
    ///
    /// # Errors
    /// If the engine that was asked for declines the rules.
    pub fn with_options(&self, options: &Options) -> Result<Self> {
        Self::start(self.0.program.clone(), options)
    }

    fn start(program: Arc<Program>, options: &Options) -> Result<Self> {
        let initial = proving::initial_words(&program, &options.limits)?;
        let on_prover = Self::assemble(program.terms.clone(), program, &options.limits, &initial, None);
        choice::choose_engine(on_prover, options)
    }

    /// The same game on a propnet, if one can be built in this time.
    fn on_propnet(&self, time: Duration, optimise: bool) -> Result<Self> {
        let (propnet, vocabulary) = Propnet::new(self.program(), self.limits(), time, optimise)?;
        let initial = propnet.legend.initial_state();
        Ok(Self::assemble(vocabulary, self.program().clone(), self.limits(), &initial, Some(propnet)))
    }

    fn assemble(
        vocabulary: Terms,
        program: Arc<Program>,
        limits: &Limits,
        initial: &[u64],
        propnet: Option<Propnet>,
    ) -> Self {
        static GAMES: AtomicU32 = AtomicU32::new(0);
        let id = GAMES.fetch_add(1, Ordering::Relaxed);
        Self(Arc::new(Shared {
            id,
            roles: (0..program.roles.len() as u32).map(|index| Role { game: id, index }).collect(),
            initial: State { game: id, words: initial.into() },
            vocabulary: RwLock::new(vocabulary),
            limits: limits.clone(),
            program,
            propnet: propnet.map(Arc::new),
            reason: OnceLock::new(),
        }))
    }

    fn with_reason(self, reason: String) -> Self {
        self.0.reason.get_or_init(|| reason);
        self
    }

    /// A new reasoner for this game. It keeps what it learns, so make one for each thread and reuse it.
    pub fn reasoner(&self) -> Reasoner {
        Reasoner::new(self.clone())
    }

    /// The engine in use: [`Engine::Prover`] or [`Engine::Propnet`].
    pub fn engine(&self) -> Engine {
        if self.0.propnet.is_some() { Engine::Propnet } else { Engine::Prover }
    }

    /// Why it is that engine.
    pub(crate) fn reason_for_engine(&self) -> &str {
        self.0.reason.get().map_or("", String::as_str)
    }

    pub(crate) fn propnet(&self) -> Option<&Arc<Propnet>> {
        self.0.propnet.as_ref()
    }

    /// The roles, in the order in which the rules declare them.
    pub fn roles(&self) -> &[Role] {
        &self.0.roles
    }

    /// The role `random` of a GDL-II game, which stands for chance.
    pub fn random_role(&self) -> Option<Role> {
        let program = self.program();
        let random = Some((program.symbols.get("random")?, 0));
        let index = program.roles.iter().position(|&role| program.terms.functor(role) == random)?;
        Some(self.roles()[index])
    }

    /// Whether the rules define `sees`, so that players are not meant to know the whole state.
    pub fn has_percepts(&self) -> bool {
        let sees = &self.program().relations[self.program().keywords.sees];
        !sees.clauses.is_empty() || !sees.facts.is_empty()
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
        &self.0.limits
    }

    pub(crate) fn program(&self) -> &Arc<Program> {
        &self.0.program
    }

    fn codec(&self) -> Codec {
        Codec::new(&self.program().terms)
    }

    // The store only grows, so a thread that panicked cannot have left it unsound.
    fn vocabulary(&self) -> RwLockReadGuard<'_, Terms> {
        self.0.vocabulary.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn vocabulary_mut(&self) -> RwLockWriteGuard<'_, Terms> {
        self.0.vocabulary.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Checks the stamp on a state, move or role.
    #[inline]
    fn check_owns(&self, stamp: u32, what: &str) -> Result<()> {
        #[cold]
        fn foreign(what: &str) -> Error {
            Error::new(ErrorKind::OtherGame, format!("this {what} belongs to another game"))
        }
        if stamp == self.0.id { Ok(()) } else { Err(foreign(what)) }
    }

    pub(crate) fn export(&self, terms: &Terms, term: crate::term::TermId) -> Term {
        Term::from_store(terms, &self.program().symbols, term)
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

/// Asks the rules for their roles, and records them in the program.
fn with_roles(program: Program, limits: &Limits) -> Result<Arc<Program>> {
    let mut program = Arc::new(program);
    let mut prover = Prover::new(program.clone(), limits);
    let mut roles = Vec::new();
    prover.ask(GameQuery::Roles, &mut roles)?;
    if roles.is_empty() {
        return Err(Error::diagnosed(ErrorKind::Rules, vec![compile::no_role(&program.source)]));
    }
    let terms = std::mem::take(prover.terms_mut());
    drop(prover);
    let unshared = Arc::make_mut(&mut program);
    (unshared.terms, unshared.roles) = (terms, roles);
    Ok(program)
}
