//! Reads a [`Source`] from a file or a stream, within the limit on size.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::error::{Error, Result};
use super::limits::{Limit, Limits};
use super::source::Source;

impl Source {
    /// Reads and decodes a file.
    ///
    /// # Errors
    /// If the file cannot be read, or is larger than [`Limits::file_size`].
    pub fn from_file(path: impl AsRef<Path>, limits: &Limits) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let file = File::open(path).map_err(|error| unreadable(&name, error))?;
        Self::from_reader(name, file, limits)
    }

    /// Reads a stream to its end and decodes it.
    ///
    /// # Errors
    /// If the stream fails, or is longer than [`Limits::file_size`].
    pub fn from_reader(name: impl Into<String>, reader: impl Read, limits: &Limits) -> Result<Self> {
        let name = name.into();
        let max_bytes = limits.file_size.min(Self::MAX_SIZE);
        let mut bytes = Vec::new();
        reader.take(max_bytes + 1).read_to_end(&mut bytes).map_err(|error| unreadable(&name, error))?;
        if bytes.len() as u64 > max_bytes {
            return Err(Error::limit(Limit::FileSize, format!("{name} is larger than {max_bytes} bytes")));
        }
        Ok(Self::from_bytes(name, &bytes))
    }
}

pub(crate) fn unreadable(name: &str, error: std::io::Error) -> Error {
    Error::io(format_args!("cannot read {name}"), error)
}
