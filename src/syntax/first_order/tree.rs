//! Builds the tree for the grammar, never deeper than the limit on nesting allows.
//!
//! Counting brackets is not enough, since `¬¬¬p`, `∀x ∀y` and `p ⇒ q ⇒ r` nest without any.

use std::cell::Cell;

use super::formula::{Formula, Junction, Quantifier, Written};
use crate::syntax::ast::Term;

pub(crate) struct Nested {
    pub(super) formula: Written,
    /// Without `∧` and `∨`, which nest only in brackets.
    depth: usize,
}

impl Nested {
    pub(super) fn leaf(formula: Written) -> Self {
        Self { formula, depth: 0 }
    }
}

pub(crate) struct Builder {
    max_depth: usize,
    /// The start of a connective that was too deep. The tree is then incomplete.
    pub(super) too_deep: Cell<Option<usize>>,
}

impl Builder {
    pub(super) fn new(max_depth: usize) -> Self {
        Self { max_depth, too_deep: Cell::new(None) }
    }

    fn above(&self, at: usize, depth: usize, formula: Written) -> Nested {
        if depth < self.max_depth {
            return Nested { formula, depth: depth + 1 };
        }
        self.too_deep.set(self.too_deep.get().or(Some(at)));
        Nested::leaf(Formula::default())
    }

    pub(super) fn negated(&self, at: usize, body: Nested) -> Nested {
        self.above(at, body.depth, body.formula.negated())
    }

    pub(super) fn quantified(&self, (quantifier, variable): (Quantifier, Term), body: Nested) -> Nested {
        self.above(variable.span.start as usize, body.depth, body.formula.quantified(quantifier, variable))
    }

    pub(super) fn pair(
        &self,
        at: usize,
        left: Nested,
        right: Nested,
        make: fn(Written, Written) -> Written,
    ) -> Nested {
        self.above(at, left.depth.max(right.depth), make(left.formula, right.formula))
    }

    pub(super) fn join(junction: Junction, mut parts: Vec<Nested>, last: Nested) -> Nested {
        if parts.is_empty() {
            return last;
        }
        parts.push(last);
        let depth = parts.iter().map(|part| part.depth).max().unwrap_or_default();
        Nested { formula: Formula::join(junction, parts.into_iter().map(|part| part.formula)), depth }
    }
}
