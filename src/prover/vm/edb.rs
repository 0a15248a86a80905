//! Indexes facts, fluents and moves: files each one in the table of the inputs that it matches.
//!
//! A fluent's row ends with the fluent itself, so that a frame rule need not build it again.

use super::code::is_input;
use super::{EMPTY, GaveUp, ProcedureId, Table, TableId, TableScope, Vm};
use crate::base::index::Id;
use crate::term::{TermId, matches, with_length};

/// Removing a fluent means searching its tables, so past this many they are all filled afresh instead.
const MAX_REMOVALS: usize = 24;

/// The fluents of the current state.
#[derive(Debug, Default)]
pub(super) struct Fluents {
    pub(super) list: Vec<TermId>,
    /// By term, the generation of the last state that had it.
    stamps: Vec<u32>,
    /// The stored procedures whose tables are filled for the current state.
    pub(super) indexes: Vec<ProcedureId>,
    added: Vec<TermId>,
}

impl Vm {
    /// Sets the state, with no moves made. The fluents are distinct.
    pub(crate) fn set_fluents(&mut self, fluents: &[TermId]) {
        let old = self.generations[TableScope::State as usize];
        self.generations[TableScope::State as usize] += 1;
        self.set_moves(&[]);
        let Fluents { list, stamps, added, .. } = &mut self.fluents;
        added.clear();
        for &fluent in fluents {
            if stamps.len() <= fluent.index() {
                stamps.resize(fluent.index() + 1, 0);
            }
            if std::mem::replace(&mut stamps[fluent.index()], old + 1) != old {
                added.push(fluent);
            }
        }
        list.retain(|fluent| stamps[fluent.index()] == old);
        if list.len() > MAX_REMOVALS {
            self.generations[TableScope::FluentIndex as usize] += 1;
            self.fluents.indexes.clear();
        }
        for index in 0..self.fluents.indexes.len() {
            let id = self.fluents.indexes[index];
            (0..self.fluents.list.len()).for_each(|removed| self.remove_row(id, self.fluents.list[removed]));
            (0..self.fluents.added.len())
                .for_each(|added| self.insert_cached(id, &[self.fluents.added[added]]));
        }
        fluents.clone_into(&mut self.fluents.list);
    }

    /// Brings all tables of a stored procedure up to date, and then calls it.
    #[inline(never)]
    pub(super) fn fill(&mut self, id: ProcedureId, at: usize) -> Result<TableId, GaveUp> {
        let procedure = &mut self.procedures[id];
        procedure.filled = self.generations[procedure.scope as usize];
        let (relation, inputs) = (procedure.adornment.relation, procedure.inputs);
        match procedure.scope {
            TableScope::Game => {
                let program = self.program.clone();
                for &fact in &program.relations[relation].facts {
                    let place = self.match_row(id, program.terms.arguments(fact));
                    self.insert_row(id, place);
                    self.row_cache.truncate(place);
                }
            }
            TableScope::State | TableScope::FluentIndex => {
                self.fluents.indexes.push(id);
                (0..self.fluents.list.len()).for_each(|n| self.insert_cached(id, &[self.fluents.list[n]]));
            }
            TableScope::Moves => {
                for index in (0..self.moves.len()).step_by(2) {
                    self.insert_cached(id, &[self.moves[index], self.moves[index + 1]]);
                }
            }
        }
        self.call(id, at, inputs)
    }

    /// The same fluents and moves come up again and again, so each is matched only once.
    #[inline(always)]
    fn insert_cached(&mut self, id: ProcedureId, arguments: &[TermId]) {
        let place = self.procedures[id].seen.get(arguments).unwrap_or_else(|| {
            let place = self.match_row(id, arguments) as u32;
            self.table_memory += self.procedures[id].seen.entry_size() + self.procedures[id].outputs * 4;
            self.procedures[id].seen.insert(arguments, place);
            place
        });
        self.insert_row(id, place as usize);
    }

    /// Appends to `row_cache` the table that these arguments belong in (`EMPTY` if none) and their row in it.
    /// Returns the place of that record.
    #[cold]
    fn match_row(&mut self, id: ProcedureId, arguments: &[TermId]) -> usize {
        let place = self.row_cache.len();
        self.row_cache.push(TermId(EMPTY.0));
        let procedure = &mut self.procedures[id];
        let mut inputs: smallvec::SmallVec<[TermId; 8]> = Default::default();
        let mut bind = |slot, value| {
            if is_input(slot) {
                inputs.push(value)
            } else {
                self.row_cache.push(value)
            }
            true
        };
        let patterns = self.terms.arguments(procedure.adornment.pattern);
        if patterns
            .iter()
            .zip(arguments)
            .all(|(&pattern, &value)| matches(&self.terms, pattern, value, &mut bind))
        {
            let table = procedure.tables.get(&inputs).unwrap_or_else(|| {
                self.table_memory += procedure.tables.entry_size() + size_of::<Table>();
                let table = self.tables.push(Table::default());
                procedure.tables.insert(&inputs, table.0);
                table.0
            });
            self.row_cache[place] = TermId(table);
            self.row_cache.extend((procedure.scope == TableScope::FluentIndex).then(|| arguments[0]));
        }
        place
    }

    #[inline(always)]
    fn insert_row(&mut self, id: ProcedureId, place: usize) {
        let (table, procedure) = (TableId(self.row_cache[place].0), &self.procedures[id]);
        if table == EMPTY {
            return;
        }
        let table = &mut self.tables[table];
        if table.stamp != procedure.filled {
            (table.stamp, table.count) = (procedure.filled, 0);
            table.rows.clear();
        }
        table.count += 1;
        with_length!(procedure.outputs, width => table.rows.extend_from_slice(&self.row_cache[place + 1..][..width]));
    }

    fn remove_row(&mut self, id: ProcedureId, fluent: TermId) {
        let procedure = &self.procedures[id];
        let Some(place) = procedure.seen.get(&[fluent]) else { return };
        let (table, width) = (&mut self.tables[TableId(self.row_cache[place as usize].0)], procedure.outputs);
        if let Some(row) = table.rows.chunks_exact(width).position(|row| row[width - 1] == fluent) {
            table.count -= 1;
            let last = table.count as usize * width;
            with_length!(width, length => table.rows.copy_within(last..last + length, row * length));
            table.rows.truncate(last);
        }
    }
}
