//! Procedures, the table of answers for each of their calls, and the dependencies that keep the tables current.
//!
//! Tabling is incremental: a table stays complete from state to state until something that it read changes. Each
//! table lists its readers, and a change invalidates them and theirs in turn. A *volatile* table, whose reads are
//! not all listed, is invalidated at every change of the state or, if it depends on them, of the moves.
//!
//! Nothing is freed. An invalid table is emptied when it is next called, and its room is used again. So a call, and
//! an answer to it, keep their ids.

use std::num::NonZeroU32;

use super::code::{Adornment, ProcedureId, Span32, is_input};
use crate::base::hash::IdMap;
use crate::base::index::{IdVec, id_type};
use crate::compile::{Dependency, Program};
use crate::term::{TermId, Terms, TupleMap};

id_type! {
    /// The answers of one procedure for one tuple of inputs.
    TableId
}

/// Stands for every call that a stored procedure has no rows for.
pub(super) const EMPTY: TableId = TableId(0);

/// An answer that one table has had at some time. It is the offset of a record in a flat array of words:
///
/// ```text
/// | mark | slot | table | output 0 | output 1 | ...
/// ```
///
/// `slot` numbers the table's records from 0. In a derived table, `mark` is the time at which it last got
/// this answer. In a stored one it is the answer's position in `rows`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RecordId(pub(super) u32);

const MARK: usize = 0;
const SLOT: usize = 1;
const TABLE: usize = 2;
const OUTPUTS: usize = 3;

#[derive(Debug)]
pub(super) struct Procedure {
    pub(super) adornment: Adornment,
    pub(super) inputs: usize,
    /// For `true`, there is one more than the pattern has: the fluent itself, so that no rule need build it again.
    pub(super) outputs: usize,
    pub(super) scope: Dependency,
    /// Whether it is stored and its tables have been filled.
    pub(super) is_indexed: bool,
    /// The ids of a derived procedure's plans, which are made at its first call.
    pub(super) plans: Option<Span32>,
    by_inputs: TupleMap,
    /// From an answer's outputs and its table to its record.
    records: TupleMap,
}

/// All that a test reads of a table. These lie apart from the rest, so that they fit the cache.
#[derive(Clone, Copy, Debug)]
struct TableStatus {
    /// Whether it has all its answers. A stored table is updated in place, so it always has.
    is_complete: bool,
    has_answer: bool,
}

/// An answer in a table, with a copy of its record's slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) record: RecordId,
    pub(super) slot: u32,
}

#[derive(Debug, Default)]
pub(super) struct Table {
    pub(super) procedure: ProcedureId,
    pub(super) scope: Dependency,
    pub(super) is_recursive: bool,
    /// Whether it is derived and has no outputs. It then has no rows, even if it has an answer.
    pub(super) is_boolean: bool,
    /// The time at which it was last emptied.
    started: u32,
    /// Its place on the completion stack, counted from 1, while it is there.
    pub(super) place: Option<NonZeroU32>,
    pub(super) rows: Vec<Row>,
    /// The part of [`Tables::selected`] with the plans whose heads can match its inputs.
    pub(super) plans: Span32,
    /// The first node of its residual program.
    pub(super) root: u32,
    /// The part of [`Tables::readers`] with the tables whose residual programs read it.
    readers: Span32,
    is_always_volatile: bool,
    /// Whether it is in [`Tables::volatile`].
    is_listed: bool,
    /// The offset of its inputs in the array of words.
    inputs: u32,
    slots: u32,
}

#[derive(Debug, Default)]
pub(super) struct Tables {
    pub(super) procedures: IdVec<ProcedureId, Procedure>,
    pub(super) tables: IdVec<TableId, Table>,
    statuses: IdVec<TableId, TableStatus>,
    pub(super) selected: Vec<u32>,
    /// Counts every derived answer ever added, to tell whether a pass added any.
    pub(super) answers_added: u64,
    by_adornment: IdMap<Adornment, ProcedureId>,
    words: Vec<TermId>,
    /// Each table's list has room up to the next power of two, and then moves to the end.
    readers: Vec<TableId>,
    now: u32,
    /// Indexed by [`Dependency`]: the tables for the next such change to invalidate.
    volatile: [Vec<TableId>; 3],
    /// Those whose readers are still to be invalidated.
    invalidated: Vec<TableId>,
    /// What the hash maps and the tables' own vectors take.
    heap_bytes: usize,
}

/// A change visits all the readers of a table, though few may be complete. Any more than this become volatile.
const MAX_READERS: usize = 128;

impl Tables {
    /// It starts with the table [`EMPTY`].
    pub(super) fn new() -> Self {
        Self {
            tables: vec![Table::default()].into(),
            statuses: vec![TableStatus { is_complete: true, has_answer: false }].into(),
            now: 1,
            ..Self::default()
        }
    }

    pub(super) fn declare(&mut self, program: &Program, terms: &Terms, adornment: Adornment) -> ProcedureId {
        *self.by_adornment.entry(adornment).or_insert_with(|| {
            let slots = terms.variables(adornment.pattern);
            let inputs = slots.iter().filter(|&&slot| is_input(slot)).count();
            let outputs = if adornment.only_existence { 0 } else { slots.len() - inputs };
            let is_facts = adornment.stored && !program.is_input(adornment.relation);
            let scope =
                if is_facts { Dependency::Static } else { program.relations[adornment.relation].dependency };
            self.procedures.push(Procedure {
                adornment,
                inputs,
                outputs: outputs + usize::from(adornment.relation == program.keywords.true_),
                scope,
                is_indexed: false,
                plans: None,
                by_inputs: TupleMap::new(inputs),
                records: TupleMap::new(outputs + 1),
            })
        })
    }

    /// About how many bytes all of this takes.
    #[inline]
    pub(super) fn memory(&self) -> usize {
        self.heap_bytes
            + self.tables.len() * (size_of::<Table>() + size_of::<TableStatus>())
            + (self.words.len() + self.selected.len() + self.readers.len()) * size_of::<u32>()
    }

    /// Ends a change of the state, or of the moves alone: invalidates the volatile tables, and advances the clock.
    pub(super) fn finish_change(&mut self, of: Dependency) {
        for scope in of as usize..self.volatile.len() {
            while let Some(table) = self.volatile[scope].pop() {
                self.tables[table].is_listed = false;
                self.statuses[table].is_complete = false;
                self.invalidate_readers(table);
            }
        }
        self.now += 1;
    }

    /// Counts the changes.
    #[inline]
    pub(super) fn now(&self) -> u32 {
        self.now
    }

    /// Notes that `reader` may read `table` from now on.
    pub(super) fn add_reader(&mut self, table: TableId, reader: TableId) {
        let Table { readers, scope, .. } = &mut self.tables[table];
        if *scope == Dependency::Static || self.readers[readers.indices()].contains(&reader) {
            return;
        }
        let length = readers.len();
        if length == MAX_READERS {
            self.tables[reader].is_always_volatile = true;
            return self.make_volatile(reader);
        } else if length == 0 || length.is_power_of_two() {
            let start = self.readers.len();
            self.readers.extend_from_within(readers.indices());
            self.readers.resize(start + (2 * length).max(1), EMPTY);
            *readers = Span32 { start: start as u32, end: (start + length) as u32 };
        }
        self.readers[readers.end as usize] = reader;
        readers.end += 1;
    }

    /// Lists a derived table, so that the next change invalidates it and its readers.
    #[inline]
    pub(super) fn make_volatile(&mut self, id: TableId) {
        let table = &mut self.tables[id];
        if table.scope != Dependency::Static && !std::mem::replace(&mut table.is_listed, true) {
            self.volatile[table.scope as usize].push(id);
        }
    }

    #[inline]
    fn invalidate_readers(&mut self, mut table: TableId) {
        loop {
            for &reader in &self.readers[self.tables[table].readers.indices()] {
                if std::mem::take(&mut self.statuses[reader].is_complete) {
                    self.invalidated.push(reader);
                }
            }
            let Some(next) = self.invalidated.pop() else { return };
            table = next;
        }
    }

    #[inline(always)]
    pub(super) fn is_complete(&self, table: TableId) -> bool {
        self.statuses[table].is_complete
    }

    #[inline(always)]
    pub(super) fn has_answer(&self, table: TableId) -> bool {
        self.statuses[table].has_answer
    }

    #[inline(always)]
    pub(super) fn set_complete(&mut self, table: TableId) {
        self.statuses[table].is_complete = true;
    }

    /// Readies an incomplete table to run. It keeps only the answers that were found since the last change.
    #[inline(always)]
    pub(super) fn refresh(&mut self, id: TableId) {
        let table = &mut self.tables[id];
        if table.started != self.now {
            table.started = self.now;
            self.statuses[id].has_answer = false;
            table.rows.clear();
            if table.is_always_volatile {
                self.make_volatile(id);
            }
        }
    }

    #[inline(always)]
    pub(super) fn find(&self, procedure: ProcedureId, inputs: &[TermId]) -> Option<TableId> {
        self.procedures[procedure].by_inputs.get(inputs).map(TableId)
    }

    /// Makes an empty table for a call that has none.
    pub(super) fn add_table(&mut self, id: ProcedureId, inputs: &[TermId]) -> TableId {
        let procedure = &mut self.procedures[id];
        let is_derived = !procedure.adornment.stored;
        let table = self.tables.push(Table {
            scope: procedure.scope,
            is_boolean: is_derived && procedure.outputs == 0,
            procedure: id,
            inputs: self.words.len() as u32,
            ..Table::default()
        });
        self.statuses.push(TableStatus { is_complete: !is_derived, has_answer: false });
        self.words.extend_from_slice(if is_derived { inputs } else { &[] });
        procedure.by_inputs.insert(inputs, table.0);
        self.heap_bytes += procedure.by_inputs.entry_size();
        table
    }

    /// The inputs of a derived table's call.
    #[inline]
    pub(super) fn inputs(&self, table: TableId) -> &[TermId] {
        let table = &self.tables[table];
        &self.words[table.inputs as usize..][..self.procedures[table.procedure].inputs]
    }

    #[inline(always)]
    pub(super) fn outputs(&self, record: RecordId, width: usize) -> &[TermId] {
        &self.words[record.0 as usize + OUTPUTS..][..width]
    }

    #[inline(always)]
    fn row(&self, record: RecordId) -> Row {
        Row { record, slot: self.words[record.0 as usize + SLOT].0 }
    }

    /// Makes a record for an answer that is new to the table, without adding it to the rows.
    pub(super) fn add_record(&mut self, table: TableId, outputs: &[TermId]) -> RecordId {
        let record = RecordId(self.words.len() as u32);
        self.words.extend_from_slice(&[0, self.tables[table].slots, table.0].map(TermId));
        self.words.extend_from_slice(outputs);
        self.tables[table].slots += 1;
        self.heap_bytes += size_of::<Row>();
        record
    }

    /// The record of a derived answer. `key` has the outputs, and then room for one more word.
    #[inline(always)]
    pub(super) fn record(&mut self, procedure: ProcedureId, table: TableId, key: &mut [TermId]) -> RecordId {
        key[key.len() - 1] = TermId(table.0);
        match self.procedures[procedure].records.get(key) {
            Some(record) => RecordId(record),
            None => self.add_derived_record(procedure, table, key),
        }
    }

    #[inline(never)]
    fn add_derived_record(&mut self, procedure: ProcedureId, table: TableId, key: &[TermId]) -> RecordId {
        let record = self.add_record(table, &key[..key.len() - 1]);
        let records = &mut self.procedures[procedure].records;
        records.insert(key, record.0);
        self.heap_bytes += records.entry_size();
        record
    }

    /// Adds an answer to a derived table, unless it is there already.
    #[inline(always)]
    pub(super) fn add_answer(&mut self, id: TableId, record: RecordId) {
        let table = &mut self.tables[id];
        let header = &mut self.words[record.0 as usize..][..OUTPUTS];
        if std::mem::replace(&mut header[MARK].0, self.now) != self.now {
            table.rows.push(Row { record, slot: header[SLOT].0 });
            self.statuses[id].has_answer = true;
            self.answers_added += 1;
        }
    }

    /// Gives a Boolean table its answer.
    #[inline(always)]
    pub(super) fn prove(&mut self, table: TableId) {
        let had_answer = std::mem::replace(&mut self.statuses[table].has_answer, true);
        self.answers_added += u64::from(!had_answer);
    }

    /// Adds a record to its stored table, which does not have it.
    #[inline]
    pub(super) fn insert_row(&mut self, record: RecordId) {
        let table = TableId(self.words[record.0 as usize + TABLE].0);
        let row = self.row(record);
        let rows = &mut self.tables[table].rows;
        self.words[record.0 as usize + MARK].0 = rows.len() as u32;
        rows.push(row);
        self.statuses[table].has_answer = true;
        self.invalidate_readers(table);
    }

    /// Takes a record out of its stored table, which has it.
    #[inline]
    pub(super) fn remove_row(&mut self, record: RecordId) {
        let table = TableId(self.words[record.0 as usize + TABLE].0);
        let rows = &mut self.tables[table].rows;
        let position = self.words[record.0 as usize + MARK];
        self.words[rows[rows.len() - 1].record.0 as usize + MARK] = position;
        rows.swap_remove(position.0 as usize);
        self.statuses[table].has_answer = !rows.is_empty();
        self.invalidate_readers(table);
    }
}
