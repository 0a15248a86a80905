//! The warnings that go with the answer to a query.

use hornet::query::{Explanation, Session};
use hornet::{Diagnostic, Result};

use crate::render::diagnostics::print_briefly;

/// Of the warnings about the rules, this many are shown at a time. A query still shows those that bear on it.
const MAX_ABOUT_RULES: usize = 5;

/// Prints a line for each doubt about a session's rules and queries, and does not repeat itself.
#[derive(Default)]
pub(crate) struct Warnings {
    /// Those about the rules, and those about notation.
    shown: Vec<String>,
}

impl Warnings {
    pub(crate) fn about_rules(&mut self, session: &Session) {
        let most = self.shown.len() + MAX_ABOUT_RULES;
        for warning in session.warnings() {
            if self.shown.len() < most && !self.shown.contains(&key(&warning)) {
                self.shown.push(key(&warning));
                print_briefly(&warning);
            }
        }
    }

    pub(crate) fn has_explained_capitals(&self) -> bool {
        self.shown.iter().any(|key| key == "capitalised")
    }

    pub(crate) fn about_query(&mut self, session: &mut Session, query: &str) -> Result<()> {
        self.print_new(session.query_warnings(query)?);
        Ok(())
    }

    /// A fluent that has a history was understood, even without its `true`.
    pub(crate) fn about_explained(
        &mut self,
        session: &mut Session,
        query: &str,
        why: &Explanation,
    ) -> Result<()> {
        let mut warnings = session.query_warnings(query)?;
        warnings.retain(|warning| why.history.is_none() || warning.code() != "undefined-relation");
        self.print_new(warnings);
        Ok(())
    }

    fn print_new(&mut self, warnings: Vec<Diagnostic>) {
        for warning in warnings {
            if !self.shown.contains(&key(&warning)) {
                if warning.code() == "capitalised" {
                    self.shown.push(key(&warning));
                }
                print_briefly(&warning);
            }
        }
    }
}

/// One warning about capitals explains them all.
fn key(warning: &Diagnostic) -> String {
    if warning.code() == "capitalised" { warning.code() } else { warning.message() }.to_owned()
}
