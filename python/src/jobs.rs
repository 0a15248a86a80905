//! The long jobs. Each returns the JSON of its command, which the package turns into a report.

use std::io::{self, Write};
use std::path::PathBuf;

use hornet::analysis::{Fuzzer, Simulation, Solver, Summary, Verifier};
use hornet::record::RecordWriter;
use hornet::{Limits, Source};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::compiled::Game;
use crate::error::{Result, diagnostics_json};
use crate::game::read_rules;
use crate::interrupt::interruptible;
use crate::player::{Entrant, seconds};
use crate::state::State;

type Progress = Option<Py<PyAny>>;

/// Hands bytes to a Python function.
struct Sink(Py<PyAny>);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Python::attach(|py| self.0.call1(py, (PyBytes::new(py, bytes),)).map_err(io::Error::other))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `matches` are the first number, the one past the last, and the seed.
#[pyfunction]
pub(crate) fn simulate(
    py: Python<'_>,
    game: &Game,
    matches: (u64, u64, u64),
    players: (Vec<(String, Entrant)>, bool),
    threads: usize,
    records: Option<Py<PyAny>>,
    progress: Progress,
) -> Result<String> {
    let (first, end, seed) = matches;
    let (entrants, rotates) = players;
    let factories = entrants.into_iter().map(|(name, entrant)| Ok((name, entrant.factory(Some(&game.0))?)));
    let factories = factories.collect::<Result<Vec<_>>>()?;
    interruptible(py, progress.as_ref(), |job| {
        let mut simulation = Simulation::new(&game.0.game, first..end).with_seed(seed).with_threads(threads);
        for (name, new_player) in factories {
            simulation = simulation.with_player(&name, new_player);
        }
        if rotates {
            simulation = simulation.with_rotation();
        }
        if let Some(sink) = records {
            simulation = simulation.with_records(RecordWriter::new("the records", Sink(sink)));
        }
        let simulation = simulation.with_cancel_token(job.cancel.clone());
        Ok(serde_json::to_string(&simulation.run_with_progress(|so_far| job.set_matches(so_far.matches))?)?)
    })
}

/// Unlike `os.cpu_count`, this heeds the limits of a container.
#[pyfunction]
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[pyfunction]
pub(crate) fn merge_summaries(one: &str, other: &str) -> Result<String> {
    let mut summary: Summary = serde_json::from_str(one)?;
    summary.merge(&serde_json::from_str(other)?)?;
    Ok(serde_json::to_string(&summary)?)
}

#[pyfunction]
pub(crate) fn summary_svg(summary: &str) -> Result<String> {
    Ok(serde_json::from_str::<Summary>(summary)?.to_svg())
}

#[pyfunction]
pub(crate) fn fuzz(
    py: Python<'_>,
    game: &Game,
    time: f64,
    matches: Option<u64>,
    seed: u64,
    progress: Progress,
) -> Result<String> {
    interruptible(py, progress.as_ref(), |job| {
        let fuzzer = Fuzzer::new(&game.0.game).with_seed(seed).with_cancel_token(job.cancel.clone());
        let fuzzer = match matches {
            Some(count) => fuzzer.with_matches(count),
            None => fuzzer.with_time(seconds(time)?),
        };
        Ok(serde_json::to_string(&fuzzer.run_with_progress(|so_far| job.set_matches(so_far.matches))?)?)
    })
}

#[pyfunction]
pub(crate) fn verify(
    py: Python<'_>,
    game: &Game,
    time: f64,
    seed: u64,
    progress: Progress,
) -> Result<String> {
    interruptible(py, progress.as_ref(), |job| {
        let verifier = Verifier::new(&game.0.game).with_time(seconds(time)?).with_seed(seed);
        Ok(serde_json::to_string(&verifier.with_cancel_token(job.cancel.clone()).run()?)?)
    })
}

#[pyfunction]
pub(crate) fn solve(
    py: Python<'_>,
    state: &State,
    time: f64,
    counts: bool,
    progress: Progress,
) -> Result<String> {
    interruptible(py, progress.as_ref(), |job| {
        let solver = Solver::new(&state.game.game).with_state(state.state.clone()).with_time(seconds(time)?);
        let solver = if counts { solver.with_count() } else { solver };
        Ok(serde_json::to_string(&solver.with_cancel_token(job.cancel.clone()).run()?)?)
    })
}

/// Checks `text`, or else the file or the bundled game that `name` is.
#[pyfunction]
pub(crate) fn check(py: Python<'_>, name: PathBuf, text: Option<&str>) -> Result<String> {
    interruptible(py, None, |_| {
        let source =
            text.map_or_else(|| read_rules(&name), |text| Ok(Source::new(name.to_string_lossy(), text)))?;
        let mut found = hornet::check(&source, &Limits::default());
        hornet::sort_by_cause(&mut found);
        Ok(diagnostics_json(&found))
    })
}
