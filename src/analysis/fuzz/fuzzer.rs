//! The play-testing job: shares the search among threads, and turns what they find into a report.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::coverage::Unreached;
use super::diagnose::diagnose;
use super::findings::Findings;
use super::report::{FuzzProgress, FuzzReport};
use super::shrink::shrink;
use super::worker::{FuzzBudget, Worker};
use crate::analysis::parallel::OrderedPool;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::threads::cores;
use crate::game::Game;

const DEFAULT_TIME: Duration = Duration::from_secs(5);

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
        let deadline = Instant::now().checked_add(self.time);
        let (budget, pool) = match self.matches {
            // Each number stands for a uniform match and a biased one.
            Some(count) => {
                (FuzzBudget::Matches(count), OrderedPool::new(count.div_ceil(2), self.threads, &self.cancel))
            }
            None => {
                let pool = OrderedPool::new(u64::MAX, self.threads, &self.cancel).of_playouts(&self.game);
                (FuzzBudget::Until(deadline), OrderedPool { deadline, ..pool })
            }
        };
        let stepped = self.game.fastest_for_single_states()?;
        let everything = Unreached::everything(&stepped);
        let (mut total, mut unreached) = (Findings::default(), everything.clone());
        pool.run(
            &|| {
                let mut worker =
                    Worker::new(&stepped, &self.game, budget, self.seed, everything.clone(), &self.cancel);
                Box::new(move |numbers| worker.explore(numbers))
            },
            &mut |(findings, left)| {
                total.merge(findings);
                unreached.intersect(&left);
                let faults = total.witnesses.iter().map(|witness| witness.kind).collect();
                on_progress(&FuzzProgress { matches: total.matches, faults });
                Ok(ControlFlow::Continue(()))
            },
        )?;

        let (mut reasoner, mut faults) = (stepped.reasoner(), Vec::new());
        for witness in total.witnesses {
            let deadline = self.matches.is_none().then(|| Instant::now() + MAX_SHRINK_TIME);
            let trace = shrink(&mut reasoner, witness.kind, witness.trace, deadline)?;
            faults.push(diagnose(&mut reasoner, witness.kind, &trace)?);
        }
        let (never_fired, never_legal) =
            if total.watched > 0 { unreached.list(&stepped)? } else { Default::default() };
        Ok(FuzzReport {
            engine: self.game.engine(),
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
}
