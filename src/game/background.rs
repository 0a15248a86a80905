//! Building a propnet on another thread while work goes on on the prover, and carrying that work over.

use std::fmt;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::loaded::Game;
use super::options::{Engine, Options};
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limit;
use crate::base::threads::{lock, spawn};
use crate::primitives::{GameId, Move, State};

/// How often a job that is waiting for a build looks at its token.
const POLL: Duration = Duration::from_millis(20);

/// A propnet that is being built on a thread of its own, so that nobody has to wait for it.
///
/// A job that is given one starts on the prover and changes over when the build ends, with the same results for a seed.
/// Clones share one build, which is cancelled when the last of them is dropped.
///
/// ```
/// use hornet::analysis::Simulation;
/// use hornet::{Engine, Game, Options, PropnetBuild, Source, Workload};
///
/// let mut options = Options::default();
/// options.engine = Engine::Prover;
/// let game = Game::new(&Source::bundled("connect-four").unwrap(), &options)?;
///
/// (options.engine, options.workload) = (Engine::Auto, Workload::Playouts(200));
/// let build = PropnetBuild::start(&game, &options)?;
/// assert_eq!(Simulation::new(&game, 0..200).with_build(build).run()?.matches, 200);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone)]
pub struct PropnetBuild(Arc<Handle>);

/// What the clones of a [`PropnetBuild`] share. The building thread does not hold it.
struct Handle {
    /// The game that the build was started from.
    game: GameId,
    cancel: CancelToken,
    shared: Arc<Shared>,
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

#[derive(Default)]
struct Shared {
    status: Mutex<Status>,
    ended: Condvar,
}

#[derive(Default)]
struct Status {
    outcome: Option<Result<Game>>,
    /// The tokens to cancel when the build ends.
    watchers: Vec<CancelToken>,
}

/// Ends a build when its thread does, even by a panic.
struct EndGuard(Arc<Shared>, Option<Result<Game>>);

impl Drop for EndGuard {
    fn drop(&mut self) {
        let mut status = lock(&self.0.status);
        let failed = || Err(Error::new(ErrorKind::Unsupported, "the build of the propnet has failed"));
        status.outcome = Some(self.1.take().unwrap_or_else(failed));
        status.watchers.drain(..).for_each(|watcher| watcher.cancel());
        self.0.ended.notify_all();
    }
}

/// Does the work of [`Game::with_options`].
type Builder = Box<dyn FnOnce(&Game, &Options) -> Result<Game> + Send>;

/// Runs what is left of a job on a game, with a number of threads, until it is done or the token is cancelled.
type Stage<'a> = dyn FnMut(&Game, usize, &CancelToken) -> Result<()> + 'a;

impl PropnetBuild {
    /// Starts [`Game::with_options`] on another thread. [`Options::cancel`] can stop it too.
    ///
    /// # Errors
    /// If no thread can be started.
    pub fn start(game: &Game, options: &Options) -> Result<Self> {
        Self::start_with(game, options, Box::new(Game::with_options))
    }

    pub(crate) fn start_with(game: &Game, options: &Options, build: Builder) -> Result<Self> {
        let handle =
            Handle { game: game.id(), cancel: options.cancel_token().child(), shared: Arc::default() };
        let options = Options { cancel: Some(handle.cancel.clone()), ..options.clone() };
        let (game, mut guard) = (game.clone(), EndGuard(handle.shared.clone(), None));
        spawn(Box::new(move || {
            guard.1 = Some(build(&game, &options));
            drop(guard);
        }))?;
        Ok(Self(Arc::new(handle)))
    }

    /// Whether the build has not ended yet.
    pub fn is_running(&self) -> bool {
        lock(&self.0.shared.status).outcome.is_none()
    }

    /// Waits up to this long, and gives the result of [`Game::with_options`]; `None` if it is still running. Under
    /// [`Engine::Auto`] that game is on the prover if the propnet declined it or does not pay.
    pub fn wait(&self, time: Duration) -> Option<Result<Game>> {
        let Shared { status, ended } = &*self.0.shared;
        let waited = ended.wait_timeout_while(lock(status), time, |status| status.outcome.is_none());
        waited.unwrap_or_else(PoisonError::into_inner).0.outcome.clone()
    }

    /// The game on the propnet, if the build has ended and given one.
    pub fn propnet(&self) -> Option<Game> {
        self.wait(Duration::ZERO)?.ok().filter(|game| game.engine() == Engine::Propnet)
    }

    /// Fails unless the build was started from this game.
    pub(crate) fn check_started_from(&self, game: &Game) -> Result<()> {
        game.id().check_owns(self.0.game, "build")
    }

    /// Runs a job that can be resumed: on `game` while the build runs, and then on the propnet if there is one.
    pub(crate) fn run_job(
        build: Option<&Self>,
        game: &Game,
        threads: usize,
        cancel: &CancelToken,
        run: &mut Stage,
    ) -> Result<()> {
        let Some(build) = build else { return run(game, threads, cancel) };
        build.check_started_from(game)?;
        if let Some(until_built) = build.watch(cancel) {
            // The sooner the build ends the better, so it is left a core.
            match run(game, (threads - 1).max(1), &until_built) {
                Ok(()) if cancel.is_cancelled() || !until_built.is_cancelled() => return Ok(()),
                Ok(()) => {}
                // The propnet does no inference, so it may get past a limit that stops the prover.
                Err(error) if matches!(error.kind(), ErrorKind::Limit(limit) if limit != Limit::MatchSteps) =>
                {
                    while build.wait(POLL).is_none() && !cancel.is_cancelled() {}
                    build.propnet().ok_or(error)?;
                }
                Err(error) => return Err(error),
            }
        }
        run(build.propnet().as_ref().unwrap_or(game), threads, cancel)
    }

    /// A child of a token that is also cancelled when the build ends; `None` if it has ended.
    fn watch(&self, parent: &CancelToken) -> Option<CancelToken> {
        let (mut status, child) = (lock(&self.0.shared.status), parent.child());
        status.outcome.is_none().then(|| {
            status.watchers.push(child.clone());
            child
        })
    }
}

impl fmt::Debug for PropnetBuild {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PropnetBuild").field("is_running", &self.is_running()).finish_non_exhaustive()
    }
}

impl Game {
    /// This game's move for one of another game with the same symbols.
    pub(crate) fn transfer_move(&self, from: &Self, mv: Move) -> Result<Move> {
        self.move_from_term(&from.move_term(mv)?)
    }

    pub(crate) fn transfer_moves(&self, from: &Self, moves: &[Move]) -> Result<Vec<Move>> {
        moves.iter().map(|&mv| self.transfer_move(from, mv)).collect()
    }

    pub(crate) fn transfer_state(&self, from: &Self, state: &State) -> Result<State> {
        self.state_from_fluents(&from.fluents(state)?)
    }
}
