//! The option for variables, and how a faulty text ends `unify`, `cnf` and `entails`.

use hornet::logic::Reader;
use hornet::{Error, ErrorKind, Limits, Result, Source};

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
        if let Some(names) = self.names() { reader.with_variables(names) } else { reader }
    }

    pub(crate) fn apply_to(&self, source: Source) -> Source {
        if let Some(names) = self.names() { source.with_variables(names) } else { source }
    }

    fn names(&self) -> Option<Vec<&str>> {
        let lists = self.vars.as_ref()?.iter();
        Some(lists.flat_map(|list| list.split([',', ' '])).filter(|name| !name.is_empty()).collect())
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
