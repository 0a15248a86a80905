//! A *view* is the table that a join reads for one literal, up to renaming: the values of its variables in each atom
//! that matches it.
//!
//! ```text
//! (true (cell ?x ?y b))     1  1  (true (cell 1 1 b))
//!                           1  2  (true (cell 1 2 b))
//! ```

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::index::{Id, id_type};
use crate::compile::RelationId;
use crate::term::{TermId, Terms, TupleMap, Variable, matches};

id_type! {
    /// The atoms that match one literal.
    ViewId
}

pub(super) struct View {
    /// Its variables are numbered from 0, and are the columns.
    pub(super) pattern: TermId,
    pub(super) width: usize,
    /// For each row, its columns and then its atom.
    cells: Vec<TermId>,
    len: usize,
    /// For each column that a planner has asked about, its values and how many rows those are from.
    domains: Vec<Option<(TupleMap, usize)>>,
    /// A static relation that was not listed, and that the prover must be asked about.
    pub(super) on_demand: Option<RelationId>,
}

impl View {
    pub(super) fn new(pattern: TermId, width: usize, cells: Vec<TermId>) -> Self {
        let len = cells.len() / (width + 1);
        Self { pattern, width, cells, len, domains: vec![None; width], on_demand: None }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn atom(&self, row: u32) -> TermId {
        self.cells[row as usize * (self.width + 1) + self.width]
    }

    /// The columns, then the atom.
    #[inline]
    pub(super) fn row(&self, row: u32) -> &[TermId] {
        &self.cells[row as usize * (self.width + 1)..][..=self.width]
    }

    /// Adds a row for an atom if it matches, and returns its number.
    #[inline]
    pub(super) fn add(&mut self, terms: &Terms, atom: TermId) -> Option<u32> {
        let start = self.cells.len();
        // Variables are met in the order of their numbers, so a new one is the next cell.
        let mut bind = |column: Variable, value| {
            if start + column.index() == self.cells.len() {
                self.cells.push(value);
            }
            self.cells[start + column.index()] == value
        };
        if !matches(terms, self.pattern, atom, &mut bind) {
            self.cells.truncate(start);
            return None;
        }
        self.cells.push(atom);
        self.len += 1;
        Some(self.len as u32 - 1)
    }

    /// The number of different values in a column.
    pub(super) fn distinct_values(&mut self, column: usize, budget: &mut Budget) -> Result<usize> {
        let (values, counted) = self.domains[column].get_or_insert_with(|| (TupleMap::new(1), 0));
        let before = values.len();
        let new_rows = *counted..self.len;
        *counted = self.len;
        for row in new_rows.clone() {
            values.insert(&[self.cells[row * (self.width + 1) + column]], 0);
        }
        budget.charge_memory((values.len() - before) * values.entry_size());
        budget.spend(1 + new_rows.len() / 4)?;
        Ok(values.len())
    }
}
