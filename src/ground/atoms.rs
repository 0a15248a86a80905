//! The ground atoms found so far, and the indexed views through which joins read them.
//!
//! A view holds, for one literal up to renaming, the values of its variables in each matching atom. Atoms of
//! static relations come from the prover: all at once if they are few, or else as joins ask.

use std::sync::Arc;

use smallvec::SmallVec;

use super::static_relations::StaticRelations;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec, id_type};
use crate::base::limits::{Limit, Limits};
use crate::base::sort::DynSort;
use crate::compile::{Dependency, Program, RelationId};
use crate::term::{PatternIndex, SymbolId, Term, TermId, Terms, TupleMap, matches};

id_type! {
    /// The atoms that match one literal.
    ViewId
}

id_type! {
    /// A view, looked up by some of its columns.
    IndexId
}

pub(super) type Tuple = SmallVec<[TermId; 8]>;

/// An atom is limited to `term_size / 100` symbols, so that an unbounded counter fails early.
const ATOMS_IN_A_STATE: u32 = 100;

pub(super) struct View {
    /// Its variables are numbered from 0, and are the columns.
    pub(super) pattern: TermId,
    pub(super) width: usize,
    /// For each row, its columns and then its atom.
    cells: Vec<TermId>,
    /// A static relation that was not listed, and that the prover must be asked about.
    pub(super) on_demand: Option<RelationId>,
}

impl View {
    pub(super) fn len(&self) -> usize {
        self.cells.len() / (self.width + 1)
    }

    /// The columns, then the atom.
    #[inline]
    pub(super) fn row(&self, row: u32) -> &[TermId] {
        &self.cells[row as usize * (self.width + 1)..][..=self.width]
    }
}

/// Rows with equal keys form a list, newest first, so a join can walk one while rows are added.
struct Index {
    view: ViewId,
    columns: Vec<usize>,
    newest: TupleMap,
    older: Vec<Option<u32>>,
    /// The keys that the prover has been asked about.
    asked: TupleMap,
}

pub(super) struct Atoms<'a> {
    pub(super) program: &'a Program,
    pub(super) budget: &'a mut Budget,
    limits: &'a Limits,
    statics: StaticRelations,
    counted_memory: usize,
    /// The atoms of `init`.
    pub(super) initial: Vec<TermId>,
    /// Whether each term is a reachable atom.
    known: Vec<bool>,
    pub(super) views: IdVec<ViewId, View>,
    by_pattern: IdMap<TermId, ViewId>,
    /// The views of each functor.
    views_by_functor: IdMap<Option<(SymbolId, usize)>, PatternIndex<ViewId>>,
    indexes: IdVec<IndexId, Index>,
    by_columns: IdMap<(ViewId, Vec<usize>), IndexId>,
    /// The rows that views have gained, oldest first.
    pub(super) delta: std::collections::VecDeque<(ViewId, u32)>,
}

impl<'a> Atoms<'a> {
    pub(super) fn new(program: &'a Arc<Program>, limits: &'a Limits, budget: &'a mut Budget) -> Self {
        Self {
            statics: StaticRelations::new(program, limits),
            program,
            budget,
            limits,
            counted_memory: 0,
            initial: Vec::new(),
            known: Vec::new(),
            views: IdVec::default(),
            by_pattern: IdMap::default(),
            views_by_functor: IdMap::default(),
            indexes: IdVec::default(),
            by_columns: IdMap::default(),
            delta: Default::default(),
        }
    }

    pub(super) fn terms(&self) -> &Terms {
        self.statics.terms()
    }

    pub(super) fn terms_mut(&mut self) -> &mut Terms {
        self.statics.terms_mut()
    }

    pub(super) fn atom(&mut self, relation: RelationId, arguments: &[TermId]) -> TermId {
        self.statics.terms_mut().apply(self.program.relations[relation].name, arguments)
    }

    /// The view of all of a relation's atoms.
    pub(super) fn whole_view(&mut self, relation: RelationId) -> ViewId {
        let arity = self.program.relations[relation].arity;
        let variables: Tuple = (0..arity).map(|n| self.terms_mut().variable(Id::new(n))).collect();
        let pattern = self.atom(relation, &variables);
        self.view(pattern)
    }

    /// The view for a literal. It sees only the atoms that are added after it is first asked for.
    pub(super) fn view(&mut self, literal: TermId) -> ViewId {
        let pattern = self.statics.terms_mut().canonical(literal);
        *self.by_pattern.entry(pattern).or_insert_with(|| {
            let width = self.statics.terms().variables(pattern).len();
            let view = self.views.push(View { pattern, width, cells: Vec::new(), on_demand: None });
            self.views_by_functor.entry(self.statics.terms().functor(pattern)).or_default().insert(
                self.statics.terms(),
                pattern,
                view,
            );
            view
        })
    }

    /// A new view with the distinct values of some columns of another, as it is now.
    pub(super) fn project(&mut self, view: ViewId, columns: &[usize]) -> Result<ViewId> {
        let index = self.index(view, columns);
        self.catch_up(index)?;
        let firsts = self.indexes[index].older.iter().zip(0..).filter(|(older, _)| older.is_none());
        let rows = firsts.map(|(_, row)| self.views[view].row(row));
        let cells: Vec<_> =
            rows.flat_map(|row| columns.iter().map(|&column| row[column]).chain([TermId(0)])).collect();
        self.budget.charge_memory(cells.len() * 4);
        Ok(self.views.push(View { pattern: TermId(0), width: columns.len(), cells, on_demand: None }))
    }

    /// Adds the atoms that hold from the start: all facts, and whatever static relations can be listed.
    pub(super) fn list_static(&mut self) -> Result<()> {
        let mut listed = IdMap::default();
        for view in self.views.ids() {
            let functor = self.terms().functor(self.views[view].pattern);
            let Some(&relation) = functor.and_then(|functor| self.program.by_functor.get(&functor)) else {
                continue;
            };
            let is_listed = match listed.get(&relation) {
                Some(&is_listed) => is_listed,
                None => {
                    self.program.relations[relation].facts.iter().try_for_each(|&fact| self.add(fact))?;
                    self.list(relation)?
                }
            };
            listed.insert(relation, is_listed);
            self.views[view].on_demand = (!is_listed).then_some(relation);
        }
        Ok(())
    }

    fn list(&mut self, id: RelationId) -> Result<bool> {
        let relation = &self.program.relations[id];
        if id == self.program.keywords.init
            || relation.clauses.is_empty()
            || relation.dependency != Dependency::Static
        {
            return Ok(true);
        }
        let listed =
            relation.required_inputs.is_empty().then(|| self.statics.list(id, self.budget)).flatten();
        self.budget.check()?;
        listed.iter().flatten().try_for_each(|&atom| self.add(atom)).map(|()| listed.is_some())
    }

    /// Adds the prover's answers for the given arguments, and returns them.
    pub(super) fn require(&mut self, relation: RelationId, given: &[Option<TermId>]) -> Result<Vec<TermId>> {
        let answers = self.statics.answers(relation, given, self.budget)?;
        answers.iter().try_for_each(|&atom| self.add(atom)).map(|()| answers)
    }

    #[inline]
    pub(super) fn is_known(&self, atom: TermId) -> bool {
        self.known.get(atom.index()) == Some(&true)
    }

    pub(super) fn add(&mut self, atom: TermId) -> Result<()> {
        if self.is_known(atom) {
            return Ok(());
        }
        let terms = self.statics.terms();
        if terms.size(atom) > self.limits.term_size / ATOMS_IN_A_STATE {
            return Err(Error::limit(Limit::TermSize, "grounding builds ever larger terms"));
        }
        self.known.resize(terms.len(), false);
        self.known[atom.index()] = true;
        let views_by_functor = self.views_by_functor.get(&terms.functor(atom));
        for id in views_by_functor
            .map(|views_by_functor| views_by_functor.candidates(terms, atom))
            .unwrap_or_default()
        {
            let view = &mut self.views[id];
            let mut row = Tuple::new();
            let mut bind = |column: crate::term::Variable, value| {
                row.extend((column.index() == row.len()).then_some(value));
                row[column.index()] == value
            };
            if matches(terms, view.pattern, atom, &mut bind) {
                self.delta.push_back((id, view.len() as u32));
                view.cells.extend(row.into_iter().chain([atom]));
                self.budget.charge_memory(view.width * 8 + 16);
            }
        }
        self.count_terms();
        self.budget.spend(8)
    }

    /// Charges the budget for what the term store and the prover have grown by.
    pub(super) fn count_terms(&mut self) {
        let memory = self.statics.memory();
        self.budget.charge_memory(2 * memory.saturating_sub(self.counted_memory));
        self.counted_memory = self.counted_memory.max(memory);
    }

    pub(super) fn index(&mut self, view: ViewId, columns: &[usize]) -> IndexId {
        *self.by_columns.entry((view, columns.to_vec())).or_insert_with(|| {
            let (newest, asked) = (TupleMap::new(columns.len()), TupleMap::new(columns.len()));
            self.indexes.push(Index { view, columns: columns.to_vec(), newest, older: Vec::new(), asked })
        })
    }

    /// The number of different values in a column.
    pub(super) fn distinct_values(&mut self, view: ViewId, column: usize) -> Result<usize> {
        let index = self.index(view, &[column]);
        self.catch_up(index).map(|()| self.indexes[index].newest.len())
    }

    /// The first row with this key; [`next_row`](Self::next_row) gives the rest.
    #[inline]
    pub(super) fn first_row(&mut self, id: IndexId, key: &[TermId]) -> Result<Option<u32>> {
        let index = &mut self.indexes[id];
        if let Some(relation) = self.views[index.view].on_demand
            && index.asked.insert(key, 0).is_none()
        {
            self.ask_about(id, relation, key)?;
        }
        self.catch_up(id)?;
        Ok(self.indexes[id].newest.get(key))
    }

    #[inline]
    pub(super) fn next_row(&self, index: IndexId, row: u32) -> Option<u32> {
        self.indexes[index].older[row as usize]
    }

    fn ask_about(&mut self, id: IndexId, relation: RelationId, key: &[TermId]) -> Result<()> {
        if self.program.relations[relation].is_finite && self.list(relation)? {
            self.views.iter_mut().for_each(|view| _ = view.on_demand.take_if(|asked| *asked == relation));
            return Ok(());
        }
        let (index, terms) = (&self.indexes[id], self.statics.terms_mut());
        self.budget.charge_memory(index.asked.entry_size());
        let call = terms.substitute(self.views[index.view].pattern, |terms, variable| {
            let position = index.columns.iter().position(|&column| column == variable.index());
            position.map_or_else(|| terms.variable(variable), |position| key[position])
        });
        let given: Vec<_> =
            terms.arguments(call).iter().map(|&term| terms.is_ground(term).then_some(term)).collect();
        self.require(relation, &given).map(drop)
    }

    #[inline]
    fn catch_up(&mut self, id: IndexId) -> Result<()> {
        let index = &mut self.indexes[id];
        let view = &self.views[index.view];
        while index.older.len() * (view.width + 1) < view.cells.len() {
            let row = index.older.len() as u32;
            let key: Tuple = index.columns.iter().map(|&column| view.row(row)[column]).collect();
            let older = index.newest.insert(&key, row);
            index.older.push(older);
            self.budget.charge_memory(if older.is_some() { 16 } else { 16 + index.newest.entry_size() });
            self.budget.spend(1)?;
        }
        Ok(())
    }
}

/// Shows an author which literals make a grounding large.
pub(super) fn log_largest_views(atoms: &Atoms) {
    let (program, terms) = (atoms.program, atoms.terms());
    let is_named =
        |term| terms.functor(term).is_some_and(|functor| program.by_functor.contains_key(&functor));
    let mut views: Vec<_> = atoms.views.iter().filter(|view| is_named(view.pattern)).collect();
    views.dyn_sort_by_key(|view| std::cmp::Reverse(view.len()));
    for view in views.iter().take(8) {
        let literal = Term::from_store(terms, &program.symbols, view.pattern).to_string();
        tracing::debug!(literal, instances = view.len());
    }
}
