//! What `unify`, `cnf` and `entails` share: the option for variables, and how a faulty text ends them.

use hornet::logic::Reader;
use hornet::{Error, ErrorKind, Limits, Result};

use crate::exit::Failure;
use crate::render::diagnostics;

#[derive(Debug, clap::Args)]
pub(crate) struct NotationArgs {
    /// The names that are variables, such as `x,y,z`; by default those that start with a capital
    #[arg(long, value_name = "NAMES")]
    vars: Option<Vec<String>>,
}

impl NotationArgs {
    pub(crate) fn reader(&self, limits: &Limits) -> Reader {
        let reader = Reader::new().with_limits(limits.clone());
        let Some(lists) = &self.vars else { return reader };
        reader.with_variables(
            lists.iter().flat_map(|list| list.split([',', ' '])).filter(|name| !name.is_empty()),
        )
    }
}

/// These commands say "no" with exit code 1, so a text that makes no sense counts as wrong usage.
pub(crate) fn unreadable(error: Error) -> Failure {
    if error.kind() == ErrorKind::Input { Failure::Unreadable(error) } else { error.into() }
}

/// Runs a reader, and then shows its warnings.
pub(crate) fn warned<T>(mut reader: Reader, read: impl FnOnce(&mut Reader) -> Result<T>) -> Result<T> {
    let value = read(&mut reader)?;
    diagnostics::print_all(reader.warnings());
    Ok(value)
}
