//! The play-testing job: shares the search among threads, and turns what they find into a report.

use std::time::Duration;

use super::coverage::Unreached;
use super::diagnose::diagnose;
use super::findings::Findings;
use super::report::{FuzzProgress, FuzzReport};
use super::shrink::shrink;
use super::worker::{FuzzBudget, Worker};
use crate::analysis::parallel::OrderedPool;
use crate::base::cancel::CancelToken;
use crate::base::clock::Deadline;
use crate::base::error::Result;
use crate::base::threads::cores;
use crate::game::{Game, PropnetBuild};

const DEFAULT_TIME: Duration = Duration::from_secs(5);
const DEFAULT_MEMORY: u64 = 256 << 20;

/// The most time for making one faulty match shorter, in a run that is limited by time.
const MAX_SHRINK_TIME: Duration = Duration::from_millis(500);

/// Play-tests a game: looks for matches that show a fault of its rules, and for rules and moves that play never reaches.
///
/// ```
/// use hornet::analysis::{FaultKind, Fuzzer};
///
/// let game = hornet::Game::parse("(role me) (legal me go) (next done) (<= terminal (true done))")?;
/// let report = Fuzzer::new(&game).with_matches(10).run()?;
/// assert_eq!(report.faults[0].kind, FaultKind::NoGoal);
/// assert_eq!(report.faults[0].moves, [["go"]]);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is played until `run` is called"]
pub struct Fuzzer {
    game: Game,
    time: Duration,
    /// Takes the place of `time`.
    matches: Option<u64>,
    seed: u64,
    threads: usize,
    memory: u64,
    build: Option<PropnetBuild>,
    cancel: CancelToken,
}

impl Fuzzer {
    /// A run of five seconds with the seed 0, on all cores.
    pub fn new(game: &Game) -> Self {
        Self {
            game: game.clone(),
            time: DEFAULT_TIME,
            matches: None,
            seed: 0,
            threads: cores(),
            memory: DEFAULT_MEMORY,
            build: None,
            cancel: CancelToken::new(),
        }
    }

    /// Plays for about this long.
    pub fn with_time(self, time: Duration) -> Self {
        Self { time, matches: None, ..self }
    }

    /// Plays this many matches, however long they take. This is slower, but the report depends on the seed alone.
    pub fn with_matches(self, count: u64) -> Self {
        Self { matches: Some(count), ..self }
    }

    /// Sets the seed, from which all random choices follow.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Plays on this many threads, and at least one.
    pub fn with_threads(self, count: usize) -> Self {
        Self { threads: count.max(1), ..self }
    }

    /// Keeps the archives of rare states within about this many bytes in all; by default 256 MiB.
    pub fn with_memory(self, bytes: u64) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Changes to the propnet when a build, started from this job's game, has ended.
    pub fn with_build(self, build: PropnetBuild) -> Self {
        Self { build: Some(build), ..self }
    }

    /// Lets a token end the run early. The report then has what was found, and is marked
    /// [`interrupted`](FuzzReport::interrupted).
    pub fn with_cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: token, ..self }
    }

    /// Searches for faults.
    ///
    /// # Errors
    /// If the rules reach a limit other than that on steps, which is a fault.
    pub fn run(self) -> Result<FuzzReport> {
        self.run_with_progress(|_| {})
    }

    /// Like [`run`](Self::run), and tells `on_progress` of the findings so far after each batch of matches.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_with_progress(self, mut on_progress: impl FnMut(&FuzzProgress)) -> Result<FuzzReport> {
        self.fuzz(&mut on_progress)
    }

    fn fuzz(&self, on_progress: &mut dyn FnMut(&FuzzProgress)) -> Result<FuzzReport> {
        let game = self.game.following(self.build.as_ref())?;
        let (total, unreached) = self.search(&game, on_progress)?;
        let mut reasoner = game.reasoner();
        let mut faults = Vec::new();
        for (kind, witness) in total.witnesses {
            let deadline =
                if self.matches.is_some() { Deadline::default() } else { Deadline::after(MAX_SHRINK_TIME) };
            let trace = shrink(&mut reasoner, kind, witness.trace, &deadline)?;
            faults.push(diagnose(&mut reasoner, kind, &trace)?);
        }
        let (never_fired, never_legal) =
            if total.watched > 0 { unreached.list(&game)? } else { Default::default() };
        Ok(FuzzReport {
            engine: game.engine_for(if self.matches.is_some() { 1 } else { u64::MAX }),
            seed: self.seed,
            matches: total.matches,
            states: total.states,
            faults,
            watched: total.watched,
            never_fired,
            never_legal,
            interrupted: self.cancel.is_cancelled(),
        })
    }

    /// Plays until the budget is spent or the token is cancelled.
    fn search(
        &self,
        game: &Game,
        on_progress: &mut dyn FnMut(&FuzzProgress),
    ) -> Result<(Findings, Unreached)> {
        let mut pool = OrderedPool::new(0..u64::MAX, self.threads, &self.cancel);
        let budget = match self.matches {
            Some(count) => {
                // Each number stands for a uniform match and a biased one.
                pool.indices.end = count.div_ceil(2);
                FuzzBudget::Matches(count)
            }
            None => {
                pool = pool.of_playouts(game);
                pool.deadline = Deadline::after(self.time);
                FuzzBudget::Until(pool.deadline.clone())
            }
        };
        let everything = Unreached::everything(game);
        let memory = self.memory / self.threads as u64;
        let mut total = Findings::default();
        let mut unreached = everything.clone();
        pool.run(
            &|| {
                let mut worker =
                    Worker::new(game, budget.clone(), self.seed, everything.clone(), memory, &self.cancel);
                Box::new(move |numbers| worker.explore(numbers))
            },
            &mut |(findings, left)| {
                total.merge(findings);
                unreached.intersect(&left);
                let faults = total.witnesses.keys().copied().collect();
                on_progress(&FuzzProgress { matches: total.matches, faults });
                Ok(())
            },
        )?;
        Ok((total, unreached))
    }
}
