//! The ground atoms found so far, and the indexed views through which joins read them.
//!
//! Atoms of static relations come from the prover: all at once if they are few, or else as joins ask.

use std::sync::Arc;

use smallvec::SmallVec;

use super::prover::GroundProver;
use super::view::{View, ViewId};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec, id_type};
use crate::base::limits::{Limit, Limits};
use crate::base::sort::DynSort;
use crate::compile::{ClauseId, Dependency, LiteralKind, Program, RelationId};
use crate::term::{BuiltIn, Node, PatternIndex, SymbolId, Term, TermId, Terms, TupleMap, Variable};

id_type! {
    /// A view, looked up by some of its columns.
    IndexId
}

pub(super) const INLINE_TUPLE: usize = 8;
pub(super) type Tuple = SmallVec<[TermId; INLINE_TUPLE]>;

/// The values of a clause's variables. Which of them are bound is known from the plan.
pub(super) type Values = IdVec<Variable, TermId>;

/// The work that listing a whole static relation may take before it is left to be asked about key by key.
const LISTING_WORK: u64 = 2_000_000;

/// A term of the rules with more open subterms than this may be deep, or exponentially larger than its storage.
const SMALL_TERM: u32 = 64;

/// An atom is limited to `term_size / 100` symbols, so that an unbounded counter fails early.
const ATOMS_IN_A_STATE: u32 = 100;

/// Rows with equal keys form a list, newest first, so a join can walk one while rows are added.
struct ViewIndex {
    view: ViewId,
    columns: Vec<usize>,
    newest: TupleMap,
    older: Vec<Option<u32>>,
    /// The keys that the prover has been asked about.
    asked: TupleMap,
    /// For each argument of the view's pattern, the argument if the key binds it.
    given: Vec<Option<TermId>>,
}

/// Whether a relation's facts, and all atoms of a static one, have been added.
#[derive(Clone, Copy)]
enum Listing {
    NotTried,
    Complete,
    /// Listing gave up after `tried` work, and asking key by key has taken `asking` work so far.
    OnDemand {
        tried: u64,
        asking: u64,
    },
}

pub(super) struct Atoms<'a> {
    pub(super) program: &'a Program,
    pub(super) budget: &'a mut Budget,
    pub(super) limits: &'a Limits,
    /// Whether each relation is only ever negated. No join reads its atoms, so they are not derived: whichever a
    /// formula negates is taken to be reachable.
    pub(super) is_only_negated: IdVec<RelationId, bool>,
    /// Its store holds all terms.
    prover: GroundProver,
    listings: IdVec<RelationId, Listing>,
    /// Whether each term is a reachable atom.
    known: Vec<bool>,
    len: usize,
    /// For the log: the work that each clause has taken.
    clause_work: IdVec<ClauseId, u64>,
    pub(super) views: IdVec<ViewId, View>,
    by_pattern: IdMap<TermId, ViewId>,
    /// The views of each functor.
    views_by_functor: IdMap<Option<(SymbolId, usize)>, PatternIndex<ViewId>>,
    indexes: IdVec<IndexId, ViewIndex>,
    by_columns: IdMap<(ViewId, Vec<usize>), IndexId>,
    /// The rows that views have gained, oldest first.
    pub(super) delta: std::collections::VecDeque<(ViewId, u32)>,
}

impl<'a> Atoms<'a> {
    pub(super) fn new(program: &'a Arc<Program>, limits: &'a Limits, budget: &'a mut Budget) -> Self {
        Self {
            prover: GroundProver::new(program, limits),
            listings: vec![Listing::NotTried; program.relations.len()].into(),
            program,
            budget,
            limits,
            is_only_negated: only_negated_relations(program),
            known: Vec::new(),
            len: 0,
            clause_work: vec![0; program.clauses.len()].into(),
            views: IdVec::default(),
            by_pattern: IdMap::default(),
            views_by_functor: IdMap::default(),
            indexes: IdVec::default(),
            by_columns: IdMap::default(),
            delta: Default::default(),
        }
    }

    #[inline]
    pub(super) fn terms(&self) -> &Terms {
        self.prover.terms()
    }

    pub(super) fn terms_mut(&mut self) -> &mut Terms {
        self.prover.terms_mut()
    }

    pub(super) fn terms_and_budget(&mut self) -> (&Terms, &mut Budget) {
        (self.prover.terms(), self.budget)
    }

    /// A term of the rules with its variables replaced.
    #[inline]
    pub(super) fn instantiate(&mut self, term: TermId, values: &Values) -> TermId {
        let terms = self.prover.terms_mut();
        let size = terms.open_size(term);
        if size <= SMALL_TERM {
            self.budget.count(u64::from(size / 2));
            return instantiate_small(terms, term, values);
        }
        self.budget.count(8 * u64::from(size).min(self.program.terms.len() as u64));
        let instance = terms.substitute(term, |_, variable| values[variable]);
        self.charge_growth();
        instance
    }

    /// Like [`instantiate`](Self::instantiate), but it may return `None` instead of adding a term to the store.
    #[inline]
    pub(super) fn find_instance(&mut self, term: TermId, values: &Values) -> Option<TermId> {
        let size = self.terms().open_size(term);
        if size > SMALL_TERM {
            return Some(self.instantiate(term, values));
        }
        self.budget.count(u64::from(size / 2));
        find_small(self.terms(), term, values)
    }

    pub(super) fn atom(&mut self, relation: RelationId, arguments: &[TermId]) -> TermId {
        self.prover.terms_mut().apply(self.program.relations[relation].name, arguments)
    }

    /// Whether the atom of a built-in holds, with all its variables bound. This leaves no atom in the store.
    pub(super) fn holds_built_in(
        &mut self,
        built_in: BuiltIn,
        atom: TermId,
        values: &Values,
    ) -> Result<bool> {
        let mut arguments = Tuple::from_slice(self.terms().arguments(atom));
        for argument in &mut arguments {
            *argument = self.instantiate(*argument, values);
        }
        self.budget.spend(1)?;
        let result = self.prover.compute(built_in, &arguments[..built_in.inputs(arguments.len())])?;
        Ok(result == arguments.last().copied())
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
        let pattern = self.prover.terms_mut().canonical(literal);
        if let Some(&view) = self.by_pattern.get(&pattern) {
            return view;
        }
        let terms = self.prover.terms();
        let view = self.views.push(View::new(pattern, terms.variables(pattern).len(), Vec::new()));
        self.views_by_functor.entry(terms.functor(pattern)).or_default().insert(terms, pattern, view);
        self.by_pattern.insert(pattern, view);
        view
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
        Ok(self.views.push(View::new(TermId(0), columns.len(), cells)))
    }

    /// Readies a view for reading. It adds the facts of the view's relation, and if that is static, either adds
    /// all its other atoms or marks the view as [`on_demand`](View::on_demand).
    pub(super) fn list_static(&mut self, view: ViewId) -> Result<()> {
        let Some(id) = self.program.relation_of(self.terms(), self.views[view].pattern) else {
            return Ok(());
        };
        if let Listing::NotTried = self.listings[id] {
            let relation = &self.program.relations[id];
            self.add_all(&relation.facts)?;
            if relation.is_stored() || relation.dependency != Dependency::Static {
                self.listings[id] = Listing::Complete;
            } else if relation.required_inputs.is_empty() {
                self.try_listing(id, LISTING_WORK)?;
            } else {
                self.listings[id] = Listing::OnDemand { tried: u64::MAX, asking: 0 };
            }
        }
        self.views[view].on_demand = matches!(self.listings[id], Listing::OnDemand { .. }).then_some(id);
        Ok(())
    }

    /// Adds all of the prover's answers for a relation in the empty state, whatever they cost, and returns them.
    pub(super) fn list_whole(&mut self, relation: RelationId) -> Result<Vec<TermId>> {
        let given = vec![None; self.program.relations[relation].arity];
        let answers = self.prover.answers(relation, &given, self.budget)?;
        self.complete(relation, &answers)?;
        Ok(answers)
    }

    fn try_listing(&mut self, relation: RelationId, work: u64) -> Result<()> {
        match self.prover.try_list(relation, work, self.budget)? {
            Some(atoms) => self.complete(relation, &atoms)?,
            None => self.listings[relation] = Listing::OnDemand { tried: work, asking: 0 },
        }
        Ok(())
    }

    fn complete(&mut self, relation: RelationId, atoms: &[TermId]) -> Result<()> {
        self.add_all(atoms)?;
        if let Listing::OnDemand { .. } = self.listings[relation] {
            for view in self.views.iter_mut().filter(|view| view.on_demand == Some(relation)) {
                view.on_demand = None;
            }
        }
        self.listings[relation] = Listing::Complete;
        Ok(())
    }

    fn add_all(&mut self, atoms: &[TermId]) -> Result<()> {
        atoms.iter().try_for_each(|&atom| self.add(atom))
    }

    #[inline]
    pub(super) fn count_rows(&self, views: &[ViewId]) -> usize {
        views.iter().map(|&view| self.views[view].len()).sum()
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn is_known(&self, atom: TermId) -> bool {
        self.known.get(atom.index()) == Some(&true)
    }

    pub(super) fn add(&mut self, atom: TermId) -> Result<()> {
        if self.is_known(atom) {
            return Ok(());
        }
        let terms = self.prover.terms();
        if terms.size(atom) > self.limits.term_size / ATOMS_IN_A_STATE {
            return Err(Error::limit(Limit::TermSize, "grounding builds ever larger terms"));
        }
        self.known.resize(terms.len(), false);
        self.known[atom.index()] = true;
        self.len += 1;
        let views = self.views_by_functor.get(&terms.functor(atom));
        for id in views.map(|views| views.candidates(terms, atom)).unwrap_or_default() {
            self.budget.count(2);
            if let Some(row) = self.views[id].add(terms, atom) {
                self.delta.push_back((id, row));
                self.budget.charge_memory(self.views[id].width * 8 + 16);
            }
        }
        self.charge_growth();
        self.budget.spend(12)
    }

    /// Charges the budget for what the term store and the prover have grown by.
    #[inline]
    pub(super) fn charge_growth(&mut self) {
        self.prover.charge_growth(self.budget);
    }

    pub(super) fn index(&mut self, view: ViewId, columns: &[usize]) -> IndexId {
        *self.by_columns.entry((view, columns.to_vec())).or_insert_with(|| {
            let [newest, asked] = [columns.len(); 2].map(TupleMap::new);
            let terms = self.prover.terms();
            let pattern = self.views[view].pattern;
            let is_given =
                |&term: &TermId| terms.variables(term).iter().all(|v| columns.contains(&v.index()));
            let given = terms.arguments(pattern).iter().map(|&term| Some(term).filter(is_given)).collect();
            let columns = columns.to_vec();
            self.indexes.push(ViewIndex { view, columns, newest, older: Vec::new(), asked, given })
        })
    }

    /// The number of different values in a column.
    pub(super) fn distinct_values(&mut self, view: ViewId, column: usize) -> Result<usize> {
        self.views[view].distinct_values(column, self.budget)
    }

    /// The first row with this key; [`next_row`](Self::next_row) gives the rest.
    #[inline]
    pub(super) fn first_row(&mut self, id: IndexId, key: &[TermId]) -> Result<Option<u32>> {
        let index = &self.indexes[id];
        if let Some(relation) = self.views[index.view].on_demand
            && index.asked.get(key).is_none()
        {
            self.ask_about(id, relation, key)?;
        }
        let index = &self.indexes[id];
        if index.older.len() < self.views[index.view].len() {
            self.catch_up(id)?;
        }
        Ok(self.indexes[id].newest.get(key))
    }

    #[inline]
    pub(super) fn next_row(&self, index: IndexId, row: u32) -> Option<u32> {
        self.indexes[index].older[row as usize]
    }

    /// Once asking has cost twice the work of the last try at listing, that is tried again with as much.
    #[inline(never)]
    fn ask_about(&mut self, id: IndexId, relation: RelationId, key: &[TermId]) -> Result<()> {
        if let Listing::OnDemand { tried, asking } = self.listings[relation]
            && asking / 2 > tried
            && self.program.relations[relation].is_finite
        {
            self.try_listing(relation, asking)?;
            if let Listing::Complete = self.listings[relation] {
                return Ok(());
            }
        }
        let before = self.budget.spent();
        let index = &self.indexes[id];
        self.budget.charge_memory(index.asked.entry_size());
        let mut values: Values = vec![TermId(0); self.views[index.view].width].into();
        for (&column, &value) in index.columns.iter().zip(key) {
            values[Id::new(column)] = value;
        }
        let mut given = index.given.clone();
        for argument in given.iter_mut().flatten() {
            *argument = self.instantiate(*argument, &values);
        }
        let answers = self.prover.answers(relation, &given, self.budget)?;
        self.add_all(&answers)?;
        self.indexes[id].asked.insert(key, 0);
        if let Listing::OnDemand { asking, .. } = &mut self.listings[relation] {
            *asking += self.budget.spent() - before;
        }
        Ok(())
    }

    /// Indexes the rows that the view has gained.
    #[inline(never)]
    fn catch_up(&mut self, id: IndexId) -> Result<()> {
        let index = &mut self.indexes[id];
        let view = &self.views[index.view];
        while index.older.len() < view.len() {
            let row = index.older.len() as u32;
            let key: Tuple = index.columns.iter().map(|&column| view.row(row)[column]).collect();
            let older = index.newest.insert(&key, row);
            index.older.push(older);
            self.budget.charge_memory(if older.is_some() { 16 } else { 16 + index.newest.entry_size() });
            self.budget.spend(2)?;
        }
        Ok(())
    }

    /// Puts the work since `start` down to a clause, and returns it.
    #[inline]
    pub(super) fn attribute_work(&mut self, clause: ClauseId, start: u64) -> u64 {
        let work = self.budget.spent() - start;
        self.clause_work[clause] += work;
        work
    }

    /// Shows an author which literals make a grounding large, and which rules make it slow.
    pub(super) fn log_costs(&self) {
        if !tracing::enabled!(tracing::Level::DEBUG) {
            return;
        }
        let program = self.program;
        let terms = self.terms();
        let is_named = |term| program.relation_of(terms, term).is_some() && terms.size(term) <= SMALL_TERM;
        let mut views: Vec<_> = self.views.iter().filter(|view| is_named(view.pattern)).collect();
        views.dyn_sort_by_key(|view| std::cmp::Reverse(view.len()));
        for view in views.iter().take(8) {
            let literal = Term::from_store(terms, &program.symbols, view.pattern).to_string();
            tracing::debug!(literal, instances = view.len());
        }
        let mut clauses: Vec<ClauseId> = program.clauses.ids().collect();
        clauses.dyn_sort_by_key(|&clause| std::cmp::Reverse(self.clause_work[clause]));
        for &clause in clauses.iter().take(8) {
            let rule = program.defined_by(clause);
            let (line, _) = program.source.position(program.span_of(clause));
            tracing::debug!(rule, line, steps = self.clause_work[clause]);
        }
    }
}

fn only_negated_relations(program: &Program) -> IdVec<RelationId, bool> {
    let is_derived = |id| !program.is_input(id) && !program.keywords.queried().contains(&id);
    let mut is_only_negated: IdVec<RelationId, bool> = program.relations.ids().map(is_derived).collect();
    for clause in program.clauses.iter().filter(|clause| clause.reachable) {
        for literal in &clause.body {
            if let LiteralKind::Positive(relation, _) = literal.kind {
                is_only_negated[relation] = false;
            }
        }
    }
    is_only_negated
}

#[inline]
fn instantiate_small(terms: &mut Terms, term: TermId, values: &Values) -> TermId {
    match terms.node(term) {
        Node::Variable(variable) => values[variable],
        _ if terms.is_ground(term) => term,
        Node::Apply(symbol, arguments) => {
            let mut instances = Tuple::from_slice(arguments);
            for instance in &mut instances {
                *instance = match terms.node(*instance) {
                    Node::Variable(variable) => values[variable],
                    _ => instantiate_small(terms, *instance, values),
                };
            }
            terms.apply(symbol, &instances)
        }
    }
}

#[inline]
fn find_small(terms: &Terms, term: TermId, values: &Values) -> Option<TermId> {
    match terms.node(term) {
        Node::Variable(variable) => Some(values[variable]),
        _ if terms.is_ground(term) => Some(term),
        Node::Apply(symbol, arguments) => {
            let mut instances = Tuple::from_slice(arguments);
            for instance in &mut instances {
                *instance = match terms.node(*instance) {
                    Node::Variable(variable) => values[variable],
                    _ => find_small(terms, *instance, values)?,
                };
            }
            terms.find(symbol, &instances)
        }
    }
}
