//! A build of the propnet that the caller starts, and can watch.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::loaded::Game;
use super::options::{Engine, Options};
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::threads::{lock, spawn};

/// A propnet that is being built on a thread of its own, so that nobody has to wait for it.
///
/// Its [game](Self::game) answers on the prover meanwhile, and changes over by itself, with the same results for a seed.
/// Clones share one build, which is cancelled when the last of them is dropped.
///
/// ```
/// use hornet::analysis::Simulation;
/// use hornet::{Engine, Game, Options, PropnetBuild, Source};
///
/// let on_prover = Options::default().with_engine(Engine::Prover);
/// let game = Game::new(&Source::bundled("connect-four").unwrap(), &on_prover)?;
/// let build = PropnetBuild::start(&game, &Options::default())?;
/// assert_eq!(Simulation::new(build.game(), 0..200).run()?.matches, 200);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone)]
pub struct PropnetBuild(Arc<Handle>);

/// What the clones of a [`PropnetBuild`] share. The building thread does not hold it.
struct Handle {
    game: Game,
    cancel: CancelToken,
    progress: Arc<Progress>,
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

#[derive(Default)]
struct Progress {
    /// `None` while the build runs.
    outcome: Mutex<Option<Result<()>>>,
    ended: Condvar,
}

impl PropnetBuild {
    /// Starts on another thread the build that loading the game with these options would wait for.
    /// [`Options::cancel`] can stop it too.
    ///
    /// # Errors
    /// If no thread can be started.
    pub fn start(game: &Game, options: &Options) -> Result<Self> {
        Self::start_in_turn(game, options, Arc::default())
    }

    /// The build holds `turn` while it runs, so those that share one run one at a time.
    pub(crate) fn start_in_turn(game: &Game, options: &Options, turn: Arc<Mutex<()>>) -> Result<Self> {
        let game = game.view(options.over(game.options()));
        let cancel = options.cancel_token().child();
        let progress = Arc::<Progress>::default();
        let handle = Handle { game: game.clone(), cancel: cancel.clone(), progress: progress.clone() };
        spawn(Box::new(move || {
            let _turn = lock(&turn);
            let failed = |_| Err(Error::new(ErrorKind::Unsupported, "the build of the propnet has failed"));
            let outcome =
                catch_unwind(AssertUnwindSafe(|| game.prepare_engine(&cancel))).unwrap_or_else(failed);
            *lock(&progress.outcome) = Some(outcome);
            progress.ended.notify_all();
        }))?;
        Ok(Self(Arc::new(handle)))
    }

    /// The game under the build's options. It shares its states, moves and roles with the one that the build was
    /// started from.
    ///
    /// If either makes a state before the build has ended, the propnet has to translate every single state from then on.
    /// For a small game, which is built in a moment, a short [`wait`](Self::wait) therefore pays.
    pub fn game(&self) -> &Game {
        &self.0.game
    }

    /// Whether the build has not ended yet.
    pub fn is_running(&self) -> bool {
        lock(&self.0.progress.outcome).is_none()
    }

    /// Waits up to this long, and gives the [game](Self::game), or the error that loading it would; `None` if the build
    /// is still running. Under [`Engine::Auto`] the game is on the prover if the propnet declined it or does not pay.
    pub fn wait(&self, time: Duration) -> Option<Result<Game>> {
        let Progress { outcome, ended } = &*self.0.progress;
        let waited = ended.wait_timeout_while(lock(outcome), time, |outcome| outcome.is_none());
        let (outcome, _) = waited.unwrap_or_else(PoisonError::into_inner);
        Some(outcome.clone()?.map(|()| self.game().clone()))
    }

    /// The game on the propnet, if the build has ended and given one.
    pub fn propnet(&self) -> Option<Game> {
        self.wait(Duration::ZERO)?.ok().filter(|game| game.engine() == Engine::Propnet)
    }
}

impl fmt::Debug for PropnetBuild {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PropnetBuild").field("is_running", &self.is_running()).finish_non_exhaustive()
    }
}

impl Game {
    /// This game, made to use the propnet of a build if there is one. Fails if the build is for another game.
    pub(crate) fn following(&self, build: Option<&PropnetBuild>) -> Result<Self> {
        let Some(build) = build else { return Ok(self.clone()) };
        self.id().check_owns(build.game().id(), "build")?;
        let Options { engine, workload, .. } = *build.game().options();
        Ok(self.view(self.options().clone().with_engine(engine).with_workload(workload)))
    }
}
