//! Play-testing: looks for matches that show a fault of the rules, and for what play never reaches.
//!
//! Half of the time goes to uniform playouts at the engine's full speed. Only their endings are seen, so one that
//! looks faulty or new is played again by its number. The other half goes to [`bias`]ed matches, which are
//! followed state by state ([`trial`]) and watched for [`coverage`].

mod bias;
mod clause_coverage;
mod coverage;
mod explorer;
mod fault;
mod findings;
mod shrink;
mod sieve;
mod trial;

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

pub(crate) use fault::{Fault, Kind};

use crate::analysis::parallel::Batches;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::source::Span;
use crate::game::Game;
use crate::term::Term;
use coverage::Unreached;
use explorer::Explorer;
pub(crate) use findings::Findings;

/// The most time for making one faulty match shorter.
const SHRINKING_TIME: Duration = Duration::from_millis(500);

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Effort {
    Until(Instant),
    /// With this, the report depends on the seed alone.
    Matches(u64),
}

#[derive(Clone, Debug)]
pub(crate) struct Report {
    pub(crate) matches: u64,
    pub(crate) states: u64,
    /// At most one of each kind.
    pub(crate) faults: Vec<Fault>,
    /// In how many of the matches every state was watched for the next two.
    pub(crate) watched: u64,
    /// The rules whose body held in no state.
    pub(crate) never_fired: Vec<Span>,
    /// The moves that the rules name, and that no role could ever make.
    pub(crate) never_legal: Vec<Term>,
}

/// Tests a game until the effort is spent or `stop` is set. `progress` sees the findings as they grow.
///
/// The uniform batches run on `batched`, which has the same rules, perhaps on the other engine.
pub(crate) fn fuzz(
    game: &Game,
    batched: &Game,
    effort: Effort,
    seed: u64,
    threads: usize,
    stop: &CancelToken,
    mut progress: impl FnMut(&Findings),
) -> Result<Report> {
    let batches = match effort {
        Effort::Until(end) => {
            Batches { deadline: Some(end), ..Batches::new(u64::MAX, threads, stop) }.of_playouts(batched)
        }
        // Each number stands for a uniform match and a biased one.
        Effort::Matches(matches) => Batches::new(matches.div_ceil(2), threads, stop),
    };
    let unreached = Unreached::everything(game);
    let worker = || {
        let mut explorer = Explorer::new(game, batched, effort, seed, unreached.clone(), stop);
        move |numbers| explorer.explore(numbers)
    };
    let (mut total, mut left) = (Findings::default(), unreached.clone());
    let _: ControlFlow<()> = batches.run(worker, |(findings, unreached)| {
        total.merge(findings);
        left.intersect(&unreached);
        progress(&total);
        ControlFlow::Continue(())
    })?;

    let (mut reasoner, mut faults) = (game.reasoner(), Vec::new());
    for (kind, witness) in total.witnesses {
        let deadline = batches.deadline.map(|_| Instant::now() + SHRINKING_TIME);
        let trial = shrink::shrink(&mut reasoner, kind, witness.trial, deadline)?;
        faults.push(Fault::explain(&mut reasoner, kind, trial)?);
    }
    let (never_fired, never_legal) = if total.watched > 0 { left.list(game)? } else { Default::default() };
    Ok(Report {
        matches: total.matches,
        states: total.states,
        faults,
        watched: total.watched,
        never_fired,
        never_legal,
    })
}
