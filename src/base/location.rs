//! A place in a text, as reports give it.

use std::ops::Range;

use serde::ser::SerializeStruct;

use super::source::{Source, Span};

/// Where a rule or fact is written. It serialises as its `column`, `line` and `text`.
///
/// ```
/// use hornet::query::{Origin, Session};
/// use hornet::{Limits, Source};
///
/// let mut session = Session::new(&Source::new("weather", "rain\nwet :- rain"), &Limits::default())?;
/// let explanation = session.explain("wet")?;
/// let Origin::Written(rule) = &explanation.lines[0].origin else { panic!() };
/// assert_eq!((rule.source().name(), rule.line(), rule.text()), ("weather", 2, "wet :- rain"));
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Location {
    source: Source,
    span: Span,
}

impl Location {
    /// If the source was joined from several, the location is in the original.
    pub(crate) fn new(source: &Source, span: Span) -> Self {
        let (source, span) = source.locate(span);
        Self { source: source.clone(), span }
    }

    pub(crate) fn span(&self) -> Span {
        self.span
    }

    /// The text that it is in.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Its bytes in [`Source::text`].
    pub fn range(&self) -> Range<usize> {
        self.span.range()
    }

    /// The line where it starts, from 1.
    pub fn line(&self) -> usize {
        let (line, _) = self.source.position(self.span);
        line
    }

    /// The column where it starts, in characters from 1.
    pub fn column(&self) -> usize {
        let (_, column) = self.source.position(self.span);
        column
    }

    /// What is written there.
    pub fn text(&self) -> &str {
        &self.source.text()[self.range()]
    }
}

impl serde::Serialize for Location {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Location", 3)?;
        fields.serialize_field("column", &self.column())?;
        fields.serialize_field("line", &self.line())?;
        fields.serialize_field("text", self.text())?;
        fields.end()
    }
}
