//! Match files. A record passes to and from Python as its line of JSON.

use std::fs::File;
use std::path::PathBuf;

use hornet::record::{self, Page, Record};
use hornet::{ErrorKind, Limits};
use pyo3::prelude::*;

use crate::compiled::Game;
use crate::error::{Error, Result};
use crate::exclusive::Exclusive;
use crate::state::State;

#[pyclass(frozen, module = "hornet_gdl._core")]
pub(crate) struct RecordReader(Exclusive<record::RecordReader<'static>>);

#[pymethods]
impl RecordReader {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> Result<Self> {
        let name = path.display().to_string();
        let failed = |error| hornet::Error::new(ErrorKind::Io, format!("cannot read {name}: {error}"));
        let reader = py.detach(|| {
            record::RecordReader::new(&name, File::open(&path).map_err(failed)?, &Limits::default())
        });
        Ok(Self(Exclusive::new(reader?)))
    }

    /// The next record, or None at the end.
    fn read(&self, py: Python<'_>) -> Result<Option<String>> {
        let record = self.0.without_gil(py, Iterator::next)?.transpose()?;
        Ok(record.as_ref().map(serde_json::to_string).transpose()?)
    }
}

fn parse(line: &str) -> Result<Record> {
    let mut reader = record::RecordReader::new("<record>", line.as_bytes(), &Limits::default())?;
    Ok(reader.next().ok_or_else(|| Error::input("the record is empty"))??)
}

#[pyfunction]
pub(crate) fn replay(py: Python<'_>, game: &Game, line: &str) -> Result<Vec<State>> {
    let record = parse(line)?;
    game.0.ask_at_length(py, |reasoner| {
        record.replay(reasoner).map(|step| Ok(State::new(&game.0, step?.state))).collect()
    })
}

#[pyfunction]
pub(crate) fn record_html(py: Python<'_>, game: &Game, line: &str) -> Result<String> {
    let record = parse(line)?;
    py.detach(|| {
        let mut page = Page::new(&game.0.game);
        // The page shows the error, at its step.
        let _ = page.add(&format!("Match {}", record.number.unwrap_or(0)), &record);
        Ok(page.to_html())
    })
}
