//! The warnings that go with the answer to a query.

use hornet::query::{Explanation, Session};
use hornet::{Diagnostic, Result};

use crate::render::diagnostics::print_briefly;

/// Prints a line for each kind of doubt about a session's rules and queries, and does not repeat itself.
#[derive(Default)]
pub(crate) struct Warnings {
    /// Those about the rules, and those about notation.
    shown: Vec<String>,
}

impl Warnings {
    pub(crate) fn about_rules(&mut self, session: &Session) {
        let mut warnings = session.warnings();
        warnings.retain(|warning| !self.shown.contains(&key(warning)));
        self.shown.extend(warnings.iter().map(key));
        warnings.dedup_by(|next, first| next.code() == first.code());
        warnings.iter().for_each(print_briefly);
    }

    pub(crate) fn has_explained_capitals(&self) -> bool {
        self.shown.iter().any(|key| key == "capitalised")
    }

    pub(crate) fn about_query(&mut self, session: &mut Session, query: &str, has_answer: bool) -> Result<()> {
        for warning in session.query_warnings(query)? {
            if !(self.shown.contains(&key(&warning)) || has_answer && warning.code() == "unknown-symbol") {
                self.shown.extend((warning.code() == "capitalised").then(|| key(&warning)));
                print_briefly(&warning);
            }
        }
        Ok(())
    }

    /// A fluent that has a history was understood, even without its `true`.
    pub(crate) fn about_explained(
        &mut self,
        session: &mut Session,
        query: &str,
        why: &Explanation,
    ) -> Result<()> {
        let is_bare = |session: &mut Session| {
            session
                .query_warnings(query)
                .is_ok_and(|all| all.iter().any(|it| it.code() == "undefined-relation"))
        };
        if why.history.is_some() && is_bare(session) {
            Ok(())
        } else {
            self.about_query(session, query, why.answer.is_some())
        }
    }
}

/// One warning about capitals explains them all.
fn key(warning: &Diagnostic) -> String {
    if warning.code() == "capitalised" { warning.code() } else { warning.message() }.to_owned()
}
