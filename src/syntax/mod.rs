//! From text to rules and back: lexers, grammars and printers.
//!
//! Every syntax becomes the same [`ast`]. A text is cut into sentences before it is parsed, so that one error
//! costs one sentence. Nesting is checked before a tree is built, so later stages may recurse over one.

pub(crate) mod ast;
mod convert;
mod deep;
mod detect;
mod error;
pub(crate) mod first_order;
mod infix;
mod kif;
mod names;
mod parse;
mod parsed_file;
mod print;
mod prose;
mod shift;
mod stanford;
#[cfg(test)]
mod tests;

pub use convert::convert;
pub(crate) use convert::to_kif_line;
pub(crate) use deep::Deep;
pub(crate) use kif::Token as KifToken;
pub(crate) use parse::{parse_query, parse_rules, parse_terms, read};
pub(crate) use parsed_file::{ParsedFile, Sentence, indentation};
pub(crate) use stanford::{Part, expand_query, is_built_in, parts};
