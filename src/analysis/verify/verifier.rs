//! The verification job.

use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::explicit::Explicit;
use super::judge::Judge;
use super::report::Verification;
use super::symbolic;
use crate::base::cancel::CancelToken;
use crate::base::clock::Deadline;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::threads::{fork_join, lock};
use crate::game::{Game, PropnetBuild};
use crate::search;

const DEFAULT_TIME: Duration = Duration::from_secs(10);

/// How often progress is reported, and the token and the clock are looked at.
const POLL: Duration = Duration::from_millis(20);

/// Longer than any run, and short enough for a clock to count.
const FOREVER: Duration = Duration::from_secs(1 << 30);

/// Proves or refutes each [`Property`](super::Property) of a game, on two threads.
///
/// Proofs by induction and by ranking need the game's circuit, which is built if need be. In a game that was loaded with
/// [`Engine::Prover`](crate::Engine::Prover) it can only search.
///
/// ```
/// use hornet::analysis::{Property, Verdict, Verifier};
///
/// let verification = Verifier::new(&hornet::Game::bundled("tic-tac-toe")?).run()?;
/// assert_eq!(verification.is_sound(), Some(true));
/// assert!(matches!(verification.verdict(Property::ConstantSum), Some(Verdict::Proved(_))));
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is proved until `run` is called"]
pub struct Verifier {
    game: Game,
    time: Duration,
    memory: u64,
    seed: u64,
    build: Option<PropnetBuild>,
    is_symbolic_only: bool,
    cancel: CancelToken,
}

impl Verifier {
    /// A run of up to ten seconds and 4 GiB.
    pub fn new(game: &Game) -> Self {
        Self {
            game: game.clone(),
            time: DEFAULT_TIME,
            memory: search::DEFAULT_MEMORY,
            seed: 0,
            build: None,
            is_symbolic_only: false,
            cancel: CancelToken::new(),
        }
    }

    /// Stops after about this long.
    pub fn with_time(self, time: Duration) -> Self {
        Self { time: time.min(FOREVER), ..self }
    }

    /// Keeps the tables of the search and the formulas of the proofs within about this many bytes.
    pub fn with_memory(self, bytes: u64) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Sets the seed of the random matches. It can change what is found in time, but never a verdict.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Changes to the propnet when a build, started from this job's game, has ended.
    pub fn with_build(self, build: PropnetBuild) -> Self {
        Self { build: Some(build), ..self }
    }

    /// Leaves out all that looks at single states, so that a test can compare the other proofs with a search. Not a stable option.
    #[doc(hidden)]
    pub fn symbolic_only(self) -> Self {
        Self { is_symbolic_only: true, ..self }
    }

    /// Lets a token end the run early, with the verdicts so far.
    pub fn with_cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: token, ..self }
    }

    /// Settles as many properties as the time and the memory allow.
    ///
    /// # Errors
    /// If the rules leave a variable unbound in a reachable state.
    pub fn run(self) -> Result<Verification> {
        self.run_with_progress(|_| {})
    }

    /// Like [`run`](Self::run), and now and then shows `on_progress` the verdicts so far.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_with_progress(self, mut on_progress: impl FnMut(&Verification)) -> Result<Verification> {
        self.verify(&mut on_progress)
    }

    fn verify(&self, on_progress: &mut dyn FnMut(&Verification)) -> Result<Verification> {
        let deadline = Deadline::after(self.time);
        // A method that overruns its time by this much is cancelled.
        let backstop = Deadline::after(self.time + self.time / 20);
        let done = self.cancel.child();
        let game = self.game.following(self.build.as_ref())?;
        let judge = Judge::new(&game, done.clone());
        self.race(&game, &judge, &deadline, &done, &mut || {
            on_progress(&judge.report(false));
            if backstop.has_passed() {
                done.cancel();
            }
        })?;
        Ok(judge.report(self.cancel.is_cancelled()))
    }

    /// Runs both families of methods on a game, each on a thread of its own, and calls `poll` meanwhile. Without threads,
    /// they share the time.
    fn race(
        &self,
        game: &Game,
        judge: &Judge,
        deadline: &Deadline,
        cancel: &CancelToken,
        poll: &mut dyn FnMut(),
    ) -> Result<()> {
        let cancel = &cancel.child();
        let failure = Mutex::<Option<Error>>::default();
        let memory = self.memory / FAMILIES.len() as u64;
        let run = |family: Family, deadline: &Deadline| {
            let outcome = match family {
                Family::Explicit if self.is_symbolic_only => Ok(()),
                Family::Explicit => Explicit { game, judge, deadline, memory, seed: self.seed, cancel }.run(),
                Family::Symbolic => symbolic::run(game, judge, deadline, memory, cancel),
            };
            match outcome {
                Err(error) if matches!(error.kind(), ErrorKind::Limit(_)) => judge.note_error(&error),
                Err(error) if error.kind() != ErrorKind::Cancelled => {
                    *lock(&failure) = Some(error);
                    cancel.cancel();
                }
                _ => {}
            }
        };
        // Each family holds a sender while it runs, so the channel closes when the last has ended.
        let (sender, finished) = channel::<()>();
        let senders = Mutex::new(vec![sender; FAMILIES.len()]);
        let run_on_thread = |number: usize| {
            let _running = lock(&senders).pop();
            run(FAMILIES[number], deadline);
        };
        fork_join(FAMILIES.len(), &run_on_thread, &mut |started| {
            for (number, &family) in FAMILIES.iter().enumerate().skip(started) {
                let _running = lock(&senders).pop();
                let families_left = (FAMILIES.len() - number) as u32;
                run(family, &deadline.share(families_left));
                poll();
            }
            while finished.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                poll();
            }
            Ok(())
        })?;
        lock(&failure).take().map_or(Ok(()), Err)
    }
}

#[derive(Clone, Copy)]
enum Family {
    /// Looks at single states.
    Explicit,
    /// Reasons about the circuit.
    Symbolic,
}

const FAMILIES: [Family; 2] = [Family::Explicit, Family::Symbolic];
