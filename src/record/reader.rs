//! Reads matches one at a time.
//!
//! The stream is cut after each top-level object, however it is laid out in lines. So JSON Lines, ggp-base's
//! single object, pretty-printed objects and an array of them all read alike, and the limit on file size
//! applies to one match.

use std::fmt;
use std::io::{BufRead, Read};

use super::decode;
use super::format::{FilePosition, RawRecord, Record};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::input::unreadable;
use crate::base::limits::{Limit, Limits};
use crate::base::source::Source;

/// Reads the matches of a stream, one at a time. It ends after the first error.
///
/// The stream may be JSON Lines, a JSON array, one of ggp-base's match files or ggp.org's archive. It may be
/// compressed with gzip, and in any encoding that [`Source`] reads.
pub struct RecordReader<'a> {
    input: Box<dyn BufRead + Send + 'a>,
    /// Where the input now stands.
    place: FilePosition,
    max_bytes: u64,
    has_failed: bool,
}

/// Where in a JSON object the bytes so far have ended.
#[derive(Default)]
struct Nesting {
    depth: u64,
    is_in_string: bool,
    is_escaped: bool,
}

impl Nesting {
    /// Reads on, and returns the position of the brace that closes the outermost object.
    fn find_end(&mut self, bytes: &[u8]) -> Option<usize> {
        for (position, byte) in bytes.iter().enumerate() {
            match byte {
                _ if self.is_escaped => self.is_escaped = false,
                b'\\' => self.is_escaped = self.is_in_string,
                b'"' => self.is_in_string = !self.is_in_string,
                _ if self.is_in_string => {}
                b'{' => self.depth += 1,
                b'}' if self.depth <= 1 => return Some(position),
                b'}' => self.depth -= 1,
                _ => {}
            }
        }
        None
    }
}

impl<'a> RecordReader<'a> {
    /// Messages call the stream `name`. [`Limits::file_size`] bounds one match, not the stream.
    ///
    /// # Errors
    /// If the stream cannot be read.
    pub fn new(name: &str, input: impl Read + Send + 'a, limits: &Limits) -> Result<Self> {
        let input = decode::decoded(Box::new(input)).map_err(|error| unreadable(name, error))?;
        let place = FilePosition { file: name.to_owned(), line: 1, index: 0 };
        Ok(Self { input, place, max_bytes: limits.file_size, has_failed: false })
    }

    /// The bytes up to the brace that closes the next object, or up to the end, or just past the limit.
    fn cut(&mut self) -> std::io::Result<Vec<u8>> {
        let mut piece = Vec::new();
        let mut nesting = Nesting::default();
        loop {
            let bytes = self.input.fill_buf()?;
            let end = nesting.find_end(bytes);
            let taken = end.map_or(bytes.len(), |end| end + 1);
            piece.extend_from_slice(&bytes[..taken]);
            self.input.consume(taken);
            if end.is_some() || taken == 0 || piece.len() as u64 > self.max_bytes {
                return Ok(piece);
            }
        }
    }

    fn read(&mut self) -> Result<Option<Record>> {
        let piece = self.cut().map_err(|error| unreadable(&self.place.file, error))?;
        let too_large = piece.len() as u64 > self.max_bytes;
        let source = Source::from_bytes("", &piece);
        let text = source.text().trim_start_matches(|c: char| c.is_whitespace() || "[,]\u{1a}".contains(c));
        self.place.line += source.text()[..source.text().len() - text.len()].matches('\n').count();
        if text.is_empty() && !too_large {
            return Ok(None);
        }
        let record = match RawRecord::parse(text) {
            Ok(raw) => raw.into_record(self.place.clone())?,
            Err(error) if error.is_eof() && too_large => {
                let what = format!("{} is larger than {} bytes", self.place, self.max_bytes);
                return Err(Error::limit(Limit::FileSize, what));
            }
            Err(error) => return Err(self.malformed(text, &error)),
        };

        self.place.line += text.matches('\n').count();
        self.place.index += 1;
        Ok(Some(record))
    }

    fn malformed(&self, text: &str, error: &serde_json::Error) -> Error {
        let mut place = self.place.clone();
        let problem = if !text.starts_with('{') {
            r#"expected a JSON object such as {"moves": [["(mark 1 1)", "noop"]]}"#.to_owned()
        } else if error.is_eof() {
            "the file ends inside this match".to_owned()
        } else {
            place.line += error.line().saturating_sub(1);
            let position = format!(" at line {} column {}", error.line(), error.column());
            let problem = error.to_string().trim_end_matches(&position).to_owned();
            let shape = "; `moves` is a list of joint moves, each a list with a string for each role";
            if error.is_data() { problem + shape } else { format!("bad JSON: {problem}") }
        };
        Error::new(ErrorKind::Input, format!("{place}: {problem}"))
    }
}

impl Iterator for RecordReader<'_> {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed {
            return None;
        }
        let read = self.read();
        self.has_failed = read.is_err();
        read.transpose()
    }
}

impl fmt::Debug for RecordReader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordReader").field("place", &self.place).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TWO: &str =
        "{\"moves\": [[\"a\", \"{\\\"é\"]]}\n\n{\n  \"extra\": {\"x\": 1},\n  \"moves\": []\n}\n";

    fn read(bytes: &[u8], file_size: u64) -> Result<Vec<(String, Vec<Vec<String>>)>> {
        let reader = RecordReader::new("m", bytes, &Limits { file_size, ..Limits::default() })?;
        reader.map(|entry| entry.map(|entry| (entry.place.to_string(), entry.moves))).collect()
    }

    #[test]
    fn every_way_of_saving_reads_the_same() {
        let first = vec![vec!["a".to_owned(), "{\"é".to_owned()]];
        let expected = [("m:1: match 0".to_owned(), first), ("m:3: match 1".to_owned(), vec![])];
        let marked = format!("\u{feff}{TWO}");
        let variants = [
            TWO.into(),
            TWO.trim_end().into(),
            TWO.replace('\n', "\r\n").into(),
            TWO.replace('\n', "\r").into(),
            TWO.replace(' ', "\u{a0}").into(),
            format!("[{}]", TWO.replacen("}\n", "},\n", 1)).into(),
            encoding_rs::WINDOWS_1252.encode(TWO).0.into(),
            TWO.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.into_bytes(),
        ];
        for bytes in variants {
            assert_eq!(read(&bytes, 1000).unwrap(), expected, "{bytes:?}");
        }
    }

    #[test]
    fn the_size_limit_is_for_one_match() {
        assert_eq!(read(TWO.repeat(1000).as_bytes(), 100).unwrap().len(), 2000);
        let long = format!("{{\"moves\": [{}[]]}}", "[],".repeat(10_000));
        assert_eq!(read(long.as_bytes(), 100).unwrap_err().kind(), ErrorKind::Limit(Limit::FileSize));
    }

    #[test]
    fn errors_give_the_line_and_the_match() {
        for (tail, expected) in [
            ("{\"moves\": [[", "m:7: match 2: the file ends inside"),
            ("{\n\"moves\": [\"a\"]}", "m:8: match 2: invalid type"),
            ("{\"goalValues\": []}", "m:7: match 2: missing field `moves`"),
            ("{\"moves\": [,]}", "m:7: match 2: bad JSON"),
            ("(role x)", "m:7: match 2: expected a JSON object"),
            ("{\"version\": 2, \"moves\": []}", "m:7: match 2: this record is in a newer format"),
        ] {
            let error = read(format!("{TWO}{tail}").as_bytes(), 1000).unwrap_err();
            assert!(error.message().starts_with(expected), "{error}");
        }
    }
}
