//! Writes matches as they finish. Only whole lines are handed to the system, so the file is valid between calls.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::Record;
use crate::base::error::{Error, ErrorKind, Result};

impl<Moves: Serialize> Record<Moves> {
    /// Appends this record's line.
    pub(crate) fn append_to(&self, lines: &mut Vec<u8>) -> Result<()> {
        serde_json::to_writer(&mut *lines, self).map_err(|error| unwritable("a record", &error.into()))?;
        lines.push(b'\n');
        Ok(())
    }
}

/// A match file that is being written. A pipe that closes is an error like any other, since matches are lost.
pub(crate) struct RecordWriter {
    name: String,
    file: File,
    /// Whether what the file held before is still there.
    is_untouched: bool,
}

impl RecordWriter {
    /// Opens or creates a file. It is emptied only when there is a match to write, or the job has finished.
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)
            .map_err(|error| unwritable(&name, &error))?;
        Ok(Self { name, file, is_untouched: true })
    }

    pub(crate) fn write(&mut self, record: &Record) -> Result<()> {
        let mut line = Vec::new();
        record.append_to(&mut line)?;
        self.write_lines(&line)
    }

    /// Writes what [`Record::append_to`] made.
    pub(crate) fn write_lines(&mut self, lines: &[u8]) -> Result<()> {
        if !lines.is_empty() {
            self.take_over()?;
        }
        self.file.write_all(lines).map_err(|error| unwritable(&self.name, &error))
    }

    /// Drops what the file held before, unless that has been done.
    pub(crate) fn take_over(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_untouched) && self.file.metadata().is_ok_and(|file| file.is_file()) {
            self.file.set_len(0).map_err(|error| unwritable(&self.name, &error))?;
        }
        Ok(())
    }
}

fn unwritable(name: &str, error: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot write {name}: {error}"))
}
