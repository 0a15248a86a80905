//! The extensional database: puts each fact, fluent and move in the table of the inputs that it matches.
//!
//! A stored procedure is an index on one pattern of bound arguments. Those of `true` and `does` are maintained
//! incrementally: a new state or joint move costs only the rows that differ.

use smallvec::SmallVec;

use super::code::{ProcedureId, Span32, is_input};
use super::tables::{RecordId, Tables};
use crate::base::index::Id;
use crate::term::{TermId, Terms, matches};

/// Indexes the ground facts of a relation.
pub(super) fn index_facts(tables: &mut Tables, terms: &Terms, procedure: ProcedureId, facts: &[TermId]) {
    for &fact in facts {
        if let Some(record) = match_row(tables, terms, procedure, terms.arguments(fact)) {
            tables.insert_row(record);
        }
    }
}

/// Makes a record for the arguments of an atom, if they match the procedure's pattern.
fn match_row(tables: &mut Tables, terms: &Terms, id: ProcedureId, arguments: &[TermId]) -> Option<RecordId> {
    let procedure = &tables.procedures[id];
    let [mut inputs, mut outputs]: [SmallVec<[TermId; 8]>; 2] = Default::default();
    let mut bind = |slot, value| {
        let side = if is_input(slot) { &mut inputs } else { &mut outputs };
        side.push(value);
        true
    };
    for (&pattern, &value) in terms.arguments(procedure.adornment.pattern).iter().zip(arguments) {
        if !matches(terms, pattern, value, &mut bind) {
            return None;
        }
    }
    // A row of `true` ends with the fluent itself.
    if outputs.len() < procedure.outputs {
        outputs.push(arguments[0]);
    }
    let table = tables.find(id, &inputs).unwrap_or_else(|| tables.add_table(id, &inputs));
    Some(tables.add_record(table, &outputs))
}

/// How the facts of a relation are given.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) enum FactForm {
    /// As the only argument of the atom.
    #[default]
    Argument,
    Atom,
}

/// The facts that the match gives to `true` or `does`.
#[derive(Debug, Default)]
pub(super) struct MatchFacts {
    form: FactForm,
    pub(super) present: Vec<TermId>,
    /// What the last [`set`](Self::set) changed.
    pub(super) added: Vec<TermId>,
    pub(super) removed: Vec<TermId>,
    /// Counts the calls of `set`.
    generation: u32,
    /// By term, one more than the last generation that had it.
    stamps: Vec<u32>,
    /// By term.
    facts: Vec<IndexedFact>,
    records: Vec<RecordId>,
    indexes: Vec<ProcedureId>,
}

/// The same facts come up again and again, so each is matched against each index only once.
#[derive(Clone, Copy, Debug, Default)]
struct IndexedFact {
    /// How many of the indexes it has been matched against.
    matched: u32,
    /// The part of [`MatchFacts::records`] with its rows in those.
    records: Span32,
}

impl MatchFacts {
    pub(super) fn new(form: FactForm) -> Self {
        Self { form, generation: 1, ..Self::default() }
    }

    #[inline]
    pub(super) fn memory(&self) -> usize {
        self.facts.len() * (size_of::<IndexedFact>() + size_of::<u32>())
            + self.records.len() * size_of::<RecordId>()
    }

    /// Replaces the facts with others, which are distinct.
    pub(super) fn set(&mut self, tables: &mut Tables, terms: &Terms, facts: &[TermId]) {
        if self.stamps.len() < terms.len() {
            self.stamps.resize(terms.len(), 0);
            self.facts.resize(terms.len(), IndexedFact::default());
        }
        let old = self.generation;
        self.generation += 1;
        self.added.clear();
        self.removed.clear();
        for &fact in facts {
            if std::mem::replace(&mut self.stamps[fact.index()], old + 1) != old {
                self.added.push(fact);
            }
        }
        if self.present.len() + self.added.len() > facts.len() {
            for &fact in &self.present {
                if self.stamps[fact.index()] == old {
                    self.removed.push(fact);
                    for &record in &self.records[self.facts[fact.index()].records.indices()] {
                        tables.remove_row(record);
                    }
                }
            }
        }
        for index in 0..self.added.len() {
            let fact = self.added[index];
            if (self.facts[fact.index()].matched as usize) < self.indexes.len() {
                self.match_new_indexes(tables, terms, fact);
            }
            for &record in &self.records[self.facts[fact.index()].records.indices()] {
                tables.insert_row(record);
            }
        }
        facts.clone_into(&mut self.present);
    }

    /// Fills the tables of a stored procedure, and keeps them up to date from now on.
    pub(super) fn add_index(&mut self, tables: &mut Tables, terms: &Terms, procedure: ProcedureId) {
        self.indexes.push(procedure);
        for index in 0..self.present.len() {
            if self.match_new_indexes(tables, terms, self.present[index]) {
                tables.insert_row(self.records[self.records.len() - 1]);
            }
        }
    }

    /// Returns whether the fact has gained a record. Its records are then the last of all.
    #[cold]
    fn match_new_indexes(&mut self, tables: &mut Tables, terms: &Terms, term: TermId) -> bool {
        let fact = &mut self.facts[term.index()];
        let alone = [term];
        let arguments = if self.form == FactForm::Atom { terms.arguments(term) } else { &alone };
        let before = fact.records.len();
        for &index in &self.indexes[fact.matched as usize..] {
            let Some(record) = match_row(tables, terms, index, arguments) else { continue };
            if fact.records.end as usize != self.records.len() {
                let start = self.records.len() as u32;
                self.records.extend_from_within(fact.records.indices());
                fact.records.start = start;
            }
            self.records.push(record);
            fact.records.end = self.records.len() as u32;
        }
        fact.matched = self.indexes.len() as u32;
        fact.records.len() > before
    }
}
