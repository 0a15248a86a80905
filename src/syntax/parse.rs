//! The entry points: each detects the syntax of a text, and runs the parser for it.

use super::ast::{self, Description, Translation};
use super::error::as_input_error;
use super::parsed_file::{ParsedFile, blanked};
use super::stanford::{self, Purpose};
use super::{detect, infix, kif, prose};
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::base::source::{Source, Span};
use crate::term::Syntax;

/// Reads as much of a rule file as it can.
///
/// # Errors
/// Only if the text passes a limit.
pub(crate) fn read(source: &Source, limits: &Limits) -> Result<ParsedFile> {
    let text = source.text();
    let max_size = limits.file_size;
    // A file was measured before it was decoded, which never gives more characters than it had bytes.
    if text.len() > u32::MAX as usize
        || text.len() as u64 > max_size && text.chars().count() as u64 > max_size
    {
        let what = format!("{} is larger than {max_size} bytes", source.name());
        return Err(Error::limit(Limit::FileSize, what));
    }
    source.check_room_to_compile()?;
    let surroundings = prose::find(text);
    let code = blanked(text, &surroundings.prose);
    let mut file = ParsedFile::new(source.clone(), detect::of_rules(&code));
    if let Some(error) = surroundings.error {
        file.skipped.push((Span::new(0, text.len()), error.diagnostic(source)));
        return Ok(file);
    }
    match file.syntax {
        Syntax::Kif => kif::read(&mut file, &code, limits)?,
        Syntax::Infix => infix::read(&mut file, &code, limits)?,
    }
    surroundings.record_in(&mut file);
    Ok(file)
}

impl ParsedFile {
    /// The ordinary rules that the sentences stand for.
    pub(crate) fn into_description(self) -> Description {
        self.translate(Purpose::Run)
    }

    pub(super) fn translate(self, purpose: Purpose) -> Description {
        if self.is_stanford {
            return stanford::translate(&self, purpose);
        }
        let Self { syntax, rules, dynamic, .. } = self;
        Description { syntax, rules, dynamic, translation: Translation::default() }
    }
}

/// Reads a rule file in any syntax.
pub(crate) fn parse_rules(source: &Source, limits: &Limits) -> Result<ast::Description> {
    Ok(read(source, limits)?.whole()?.into_description())
}

/// Reads any number of ground terms, such as the moves of a joint move or the fluents of a state. A capital
/// letter does not make a variable here. `(noop (mark 1 1))` is one term, which only the caller can take apart.
pub(crate) fn parse_terms(source: &Source, limits: &Limits) -> Result<Vec<ast::Term>> {
    if detect::of_terms(source.text()) == Syntax::Infix {
        let terms = infix::terms(source, limits)?;
        if terms.is_ok() || !source.text().trim_start().starts_with('(') {
            return as_input_error(source, terms);
        }
    }
    as_input_error(source, kif::terms(source, limits)?)
}

/// Reads a query: formulas that must all hold.
pub(crate) fn parse_query(source: &Source, limits: &Limits) -> Result<Vec<ast::Formula>> {
    let syntax = detect::of_query(source.text());
    if syntax != Some(Syntax::Kif) {
        let formulas = infix::query(source, limits)?;
        if formulas.is_ok() || syntax.is_some() {
            return as_input_error(source, formulas);
        }
    }
    as_input_error(source, kif::query(source, limits)?)
}
