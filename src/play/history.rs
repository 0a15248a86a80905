//! A role's information set in a game with hidden information: its own moves, and what it saw.

use std::fmt;
use std::sync::Arc;

use crate::term::Term;

/// What a role learns in one step. A part is `None` where a host's message was lost or unreadable.
#[derive(Clone, Debug, Default)]
pub(crate) struct Observation {
    pub(crate) own_move: Option<Term>,
    pub(crate) percepts: Option<Vec<Term>>,
}

/// The observations of a match so far. It is a linked list, so each step shares all the earlier ones.
#[derive(Clone, Default)]
pub(crate) struct History(Option<Arc<Link>>);

struct Link {
    last: Observation,
    before: History,
    len: usize,
}

impl History {
    pub(crate) fn then(&self, last: Observation) -> Self {
        Self(Some(Arc::new(Link { last, before: self.clone(), len: self.len() + 1 })))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.len)
    }

    pub(crate) fn last_percepts(&self) -> &[Term] {
        self.0.as_ref().and_then(|link| link.last.percepts.as_deref()).unwrap_or_default()
    }

    /// The steps that [`then`](Self::then) has added to `earlier`, oldest first; `None` if it was not made from that.
    pub(crate) fn since(&self, earlier: &Self) -> Option<Vec<Observation>> {
        let mut steps = Vec::new();
        let mut rest = self;
        while let Some(link) = rest.0.as_ref().filter(|link| link.len > earlier.len()) {
            steps.push(link.last.clone());
            rest = &link.before;
        }
        steps.reverse();
        (rest.0.as_ref().map(Arc::as_ptr) == earlier.0.as_ref().map(Arc::as_ptr)).then_some(steps)
    }
}

/// The derived one would recurse through a long match.
impl Drop for History {
    fn drop(&mut self) {
        while let Some(mut link) = self.0.take().and_then(Arc::into_inner) {
            self.0 = link.before.0.take();
        }
    }
}

impl fmt::Debug for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("History").field("len", &self.len()).finish_non_exhaustive()
    }
}
