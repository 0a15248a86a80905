//! Writes matches as they finish. Only whole lines are handed to the system, so the file is valid between calls.

use std::fmt;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use super::format::Record;
use crate::base::error::{Error, Result};

/// A match file that is being written. A pipe that closes is an error like any other, since matches are lost.
pub struct RecordWriter<'a> {
    name: String,
    output: Box<dyn Write + Send + 'a>,
    /// The file, while it still has its old contents.
    untruncated: Option<File>,
}

impl<'a> RecordWriter<'a> {
    /// Writes to any stream, which messages call `name`.
    pub fn new(name: &str, output: impl Write + Send + 'a) -> Self {
        Self { name: name.to_owned(), output: Box::new(output), untruncated: None }
    }

    /// Opens or creates a file. Its old contents stay until the first match is written or the writer is
    /// [finished](Self::finish), so a job that fails at once loses nothing.
    ///
    /// # Errors
    /// If the file cannot be opened for writing.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let failed = |error| unwritable(&name, error);
        let file = File::options().write(true).create(true).truncate(false).open(path).map_err(failed)?;
        let is_regular = file.metadata().is_ok_and(|file| file.is_file());
        let untruncated = if is_regular { Some(file.try_clone().map_err(failed)?) } else { None };
        Ok(Self { untruncated, ..Self::new(&name, file) })
    }

    /// Writes one match.
    ///
    /// # Errors
    /// If the stream fails.
    pub fn write(&mut self, record: &Record) -> Result<()> {
        let mut line = Vec::new();
        record.line().append_to(&mut line);
        self.write_lines(&line)
    }

    /// Ends a job that has succeeded: empties the file if no match was written, and flushes the stream.
    ///
    /// # Errors
    /// If the stream fails.
    pub fn finish(mut self) -> Result<()> {
        self.truncate_once()?;
        self.output.flush().map_err(|error| unwritable(&self.name, error))
    }

    /// Writes what [`Line::append_to`](super::Line::append_to) made.
    pub(crate) fn write_lines(&mut self, lines: &[u8]) -> Result<()> {
        if lines.is_empty() {
            return Ok(());
        }
        self.truncate_once()?;
        self.output.write_all(lines).map_err(|error| unwritable(&self.name, error))
    }

    fn truncate_once(&mut self) -> Result<()> {
        let Some(file) = self.untruncated.take() else { return Ok(()) };
        file.set_len(0).map_err(|error| unwritable(&self.name, error))
    }
}

impl fmt::Debug for RecordWriter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordWriter").field("name", &self.name).finish_non_exhaustive()
    }
}

fn unwritable(name: &str, error: io::Error) -> Error {
    Error::io(format_args!("cannot write {name}"), error)
}
