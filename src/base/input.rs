//! Reads a [`Source`] from a file or a stream, within the limit on size.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::error::{Error, Result};
use super::limits::{Limit, Limits};
use super::memory;
use super::source::Source;

/// The system is asked for room once in this many bytes.
const CHUNK: u64 = 8 << 20;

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
        let mut reader = reader.take(max_bytes + 1);
        loop {
            let read = reader.by_ref().take(CHUNK).read_to_end(&mut bytes);
            if read.map_err(|error| unreadable(&name, error))? == 0 {
                break;
            }
            // Decoding makes two copies.
            memory::check_room(2 * bytes.len() as u64)?;
        }
        if bytes.len() as u64 > max_bytes {
            return Err(Error::limit(Limit::FileSize, format!("{name} is larger than {max_bytes} bytes")));
        }
        Ok(Self::from_bytes(name, &bytes))
    }

    /// Fails if the system has no room to parse and compile this text. Those stages count no memory of their own.
    pub(crate) fn check_room_to_compile(&self) -> Result<()> {
        /// Files of facts and of rules take from 140 to about 300 bytes for each name, until the prover has indexed them.
        const BYTES_PER_NAME: u64 = 320;
        let is_separator = |c: char| c.is_whitespace() || "(),&|".contains(c);
        let code = self.text().lines().filter(|line| !line.trim_start().starts_with([';', '%']));
        let names = code.flat_map(|line| line.split(is_separator)).filter(|name| !name.is_empty());
        memory::check_room(names.count() as u64 * BYTES_PER_NAME)
    }
}

pub(crate) fn unreadable(name: &str, error: std::io::Error) -> Error {
    Error::io(format_args!("cannot read {name}"), error)
}
