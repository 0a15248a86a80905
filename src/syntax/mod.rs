//! From text to rules and back: lexers, grammars and printers.
//!
//! Every syntax becomes the same [`ast`]. A text is cut into sentences before it is parsed, so that one flaw
//! costs one sentence. Nesting is checked before a tree is built, so later stages may recurse over one.

pub(crate) mod ast;
mod convert;
mod detect;
mod error;
pub(crate) mod first_order;
mod infix;
mod kif;
mod names;
mod parse;
mod print;
mod shift;
mod stanford;
#[cfg(test)]
mod tests;

pub(crate) use convert::{convert, to_kif_line};
pub(crate) use kif::Token as KifToken;
pub(crate) use parse::{ParsedFile, Sentence, indentation, read};

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::term::Syntax;
use error::SyntaxError;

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

/// A flaw in what was typed is the fault of the input, not of the rules.
fn as_input_error<T>(source: &Source, parsed: Result<T, SyntaxError>) -> Result<T> {
    parsed.map_err(|flaw| Error::diagnosed(ErrorKind::Input, vec![flaw.diagnostic(source)]))
}
