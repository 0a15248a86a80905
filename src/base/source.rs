//! Named text, decoded and cleaned once so that everything after it sees one form.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    pub(crate) fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub(crate) fn contains(self, inner: Self) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }
}

/// The text of a rule file, with the name that diagnostics call it by. Cheap to clone.
#[derive(Clone)]
pub struct Source(Arc<Text>);

#[derive(Clone, Default)]
struct Text {
    name: String,
    text: String,
    /// If present, these names are the variables of infix text, and capitals mean nothing.
    variables: Option<Arc<[Box<str>]>>,
    line_starts: OnceLock<Vec<u32>>,
    /// The number of characters before each block of bytes, so that a column is quick to find in a huge line.
    block_starts: OnceLock<Vec<u32>>,
    /// If this text was joined from others, each of them with its start.
    parts: Vec<(u32, Source)>,
}

const BLOCK: usize = 256;

impl Source {
    /// The most bytes that are read. Spans are 32-bit, and decoding can triple the size.
    pub(crate) const MAX_SIZE: u64 = 1 << 30;

    /// Wraps text. Line endings become `\n`, and no-break spaces, zero-width spaces and byte-order marks become
    /// spaces. An end-of-file mark is dropped.
    pub fn new(name: impl Into<String>, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let text = text.replace(['\u{a0}', '\u{202f}', '\u{200b}', '\u{feff}'], " ");
        Self(Arc::new(Text { name: name.into(), text, ..Text::default() }))
    }

    /// Makes these names the variables of infix rules, in place of those that start with a capital. `?x` and a lone
    /// `_` are always variables. Queries against the rules are read in the same way.
    ///
    /// ```
    /// let facts = hornet::Source::new("owns", "Owns(Mira, Kite)  Owns(x, Hat)").with_variables(["x"]);
    /// let mut knowledge = hornet::KnowledgeBase::new();
    /// knowledge.tell_source(&facts)?;
    /// assert!(knowledge.prove("Owns(Mira, Hat)")? && !knowledge.prove("Owns(Tomas, Kite)")?);
    /// # Ok::<(), hornet::Error>(())
    /// ```
    #[must_use]
    pub fn with_variables(self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.declaring(Some(names.into_iter().map(|name| name.as_ref().into()).collect()))
    }

    /// This text under another's rule for variables, unless it has its own.
    pub(crate) fn read_like(self, other: &Self) -> Self {
        let is_inherited = self.0.variables.is_none() && other.0.variables.is_some();
        if is_inherited { self.declaring(other.0.variables.clone()) } else { self }
    }

    fn declaring(self, variables: Option<Arc<[Box<str>]>>) -> Self {
        Self(Arc::new(Text { variables, ..Arc::unwrap_or_clone(self.0) }))
    }

    pub(crate) fn declared_variables(&self) -> Option<&[Box<str>]> {
        self.0.variables.as_deref()
    }

    /// Decodes UTF-8, UTF-16 or Windows-1252, telling them apart by content.
    pub fn from_bytes(name: impl Into<String>, bytes: &[u8]) -> Self {
        let (encoding, mark) = encoding_of(bytes);
        let bytes = &bytes[mark..];
        if encoding != UTF_8 {
            return Self::new(name, &encoding.decode_without_bom_handling(bytes).0);
        }
        // Only the stray bytes are read as Windows-1252, so a legacy comment does not spoil UTF-8 rules.
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
        }
        Self::new(name, &text)
    }

    /// The name that diagnostics use.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The decoded text.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// Texts one after another, so that one program can be made of them. A diagnostic names the original.
    pub(crate) fn joined(sources: &[Self]) -> Self {
        if let [only] = sources {
            return only.clone();
        }
        let mut texts = Vec::new();
        let mut parts = Vec::new();
        let mut start = 0;
        for source in sources {
            if source.0.parts.is_empty() {
                parts.push((start, source.clone()));
            }
            parts.extend(source.0.parts.iter().map(|(inner, part)| (start + inner, part.clone())));
            texts.push(source.text());
            start += source.next_start();
        }
        let name = sources.first().map_or("", Self::name).to_owned();
        let variables = sources.first().and_then(|first| first.0.variables.clone());
        Self(Arc::new(Text { name, text: texts.join("\n"), variables, parts, ..Text::default() }))
    }

    /// Where a text that is joined to this one starts.
    pub(crate) fn next_start(&self) -> u32 {
        self.text().len() as u32 + 1
    }

    /// The original text that a span is in, and its place there.
    pub(crate) fn locate(&self, span: Span) -> (&Self, Span) {
        let parts = &self.0.parts;
        match parts[..parts.partition_point(|(start, _)| *start <= span.start)].last() {
            Some((start, part)) => (part, Span { start: span.start - start, end: span.end - start }),
            None => (self, span),
        }
    }

    /// The line and the column where a span starts, both from 1.
    pub(crate) fn position(&self, span: Span) -> (usize, usize) {
        let starts = self.0.line_starts.get_or_init(|| {
            let breaks = self.text().match_indices('\n').map(|(at, _)| at as u32 + 1);
            std::iter::once(0).chain(breaks).collect()
        });
        let line = starts.partition_point(|&start| start <= span.start);
        (line, self.characters_before(span.start) - self.characters_before(starts[line - 1]) + 1)
    }

    fn characters_before(&self, offset: u32) -> usize {
        let count = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte & 0xc0 != 0x80).count();
        let bytes = self.text().as_bytes();
        let starts = self.0.block_starts.get_or_init(|| {
            let mut starts = vec![0];
            for block in bytes.chunks(BLOCK) {
                starts.push(starts[starts.len() - 1] + count(block) as u32);
            }
            starts
        });
        let offset = bytes.len().min(offset as usize);
        starts[offset / BLOCK] as usize + count(&bytes[offset - offset % BLOCK..offset])
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.name()).finish()
    }
}

/// The encoding of a text that starts with these bytes, and the length of its byte-order mark.
pub(crate) fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0))
}

/// UTF-16 without a mark shows as a zero in every other byte, since rules are mostly ASCII.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let sample = &bytes[..bytes.len().min(512)];
    let mostly_zero =
        |first| sample.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() * 4 > sample.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ => UTF_8,
    }
}
