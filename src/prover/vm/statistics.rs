//! What the planner knows about the relations: which are safe to run in any order, and how large they are.
//!
//! Sizes are estimates and affect only speed. A *column* is an argument position of a relation or of a function
//! symbol, wherever that occurs, so the columns of `cell(X,Y,P)` link `init`, `next` and `true`.

use crate::base::graph::components;
use crate::base::hash::{IdMap, IdSet};
use crate::base::index::IdVec;
use crate::compile::{Clause, Dependency, LiteralKind, Program, RelationId, needed_variables};
use crate::term::{Node, SymbolId, TermId, Terms, Variable};

/// The passes that carry numbers of values from column to column. More would refine only very long chains.
const MAX_PASSES: usize = 8;

/// The columns of deeper terms are ignored.
const MAX_DEPTH: usize = 3;

/// A name and an arity.
type Functor = (SymbolId, usize);

/// A functor, and a position among its arguments.
type Column = (Functor, usize);

/// The size of an atom's relation.
pub(super) struct Estimate {
    /// The rows that the atom would match if all its columns were free.
    pub(super) rows: f64,
    /// Each column's term, and its number of distinct values.
    pub(super) columns: Vec<(TermId, f64)>,
}

#[derive(Debug)]
pub(super) struct Statistics {
    relations: IdVec<RelationId, Summary>,
    /// The number of distinct values in each column.
    values: IdMap<Column, u32>,
    /// How many ground facts of `init` have each functor.
    initial: IdMap<Functor, u32>,
}

#[derive(Clone, Copy, Debug)]
struct Summary {
    is_total: bool,
    is_constant: bool,
    has_recursion: bool,
    rows: f64,
}

impl Statistics {
    pub(super) fn new(program: &Program) -> Self {
        let unknown = Summary { is_total: true, is_constant: true, has_recursion: false, rows: 0.0 };
        let relations = vec![unknown; program.relations.len()].into();
        let mut this = Self { relations, values: IdMap::default(), initial: IdMap::default() };
        this.count_constants(program);
        for _ in 0..MAX_PASSES {
            if !this.carry_values(program) {
                break;
            }
        }
        for component in components(&program.call_graph()) {
            this.summarise(program, &component);
        }
        this
    }

    /// Whether every call that binds the relation's required inputs ends, with ground answers and no error.
    pub(super) fn is_total(&self, relation: RelationId) -> bool {
        self.relations[relation].is_total
    }

    /// Whether it is total, and neither it nor any relation under it depends on the state or the moves.
    pub(super) fn is_constant(&self, relation: RelationId) -> bool {
        self.relations[relation].is_constant
    }

    /// Whether it or any relation under it is recursive.
    pub(super) fn has_recursion(&self, relation: RelationId) -> bool {
        self.relations[relation].has_recursion
    }

    pub(super) fn estimate(
        &self,
        program: &Program,
        terms: &Terms,
        relation: RelationId,
        atom: TermId,
    ) -> Estimate {
        let mut columns = Vec::new();
        let arguments = terms.arguments(atom);
        if relation == program.keywords.does {
            // Each role makes one move, and a bound argument of it seldom matches.
            let roles = program.relations[program.keywords.role].facts.len().max(1) as f64;
            columns.push((arguments[0], roles));
            self.add_columns(terms, arguments[1], &mut columns);
            return Estimate { rows: roles, columns };
        } else if relation != program.keywords.true_ {
            self.add_columns(terms, atom, &mut columns);
            return Estimate { rows: self.relations[relation].rows, columns };
        }
        let Some((symbol, arity)) = terms.functor(arguments[0]) else {
            let fluents = self.initial.values().sum::<u32>().max(20).into();
            return Estimate { rows: fluents, columns: vec![(arguments[0], 2.0 * fluents)] };
        };
        self.add_columns(terms, arguments[0], &mut columns);
        // One initial fluent suggests a counter or a turn. Otherwise, the more there can be, the sparser they are.
        let possible: f64 = columns.iter().map(|&(_, values)| values).product();
        let rows = match self.initial.get(&(symbol, arity)).copied().unwrap_or(0) {
            1 if arity <= 1 => 1.0,
            initial => f64::from(initial).max(possible.powf(0.7).min(possible / 3.0)),
        };
        Estimate { rows, columns }
    }

    fn add_columns(&self, terms: &Terms, term: TermId, columns: &mut Vec<(TermId, f64)>) {
        for_each_column(terms, term, 1, &mut |column, argument| {
            columns.push((argument, self.values.get(&column).map_or(1.0, |&values| values.max(1).into())));
        });
    }

    /// Counts the distinct constants that facts and heads put in each column, and the initial fluents.
    fn count_constants(&mut self, program: &Program) {
        let terms = &program.terms;
        let mut seen = IdSet::default();
        let facts = program.relations.iter().flat_map(|relation| &relation.facts).copied();
        for atom in facts.chain(program.clauses.iter().map(|clause| clause.head)) {
            for_each_column(terms, atom, MAX_DEPTH, &mut |column, argument| {
                if terms.functor(argument).is_some() && seen.insert((column, argument)) {
                    *self.values.entry(column).or_default() += 1;
                }
            });
        }
        for &fact in &program.relations[program.keywords.init].facts {
            if let Some(functor) = terms.functor(terms.arguments(fact)[0]) {
                *self.initial.entry(functor).or_default() += 1;
            }
        }
        let does = (program.relations[program.keywords.does].name, 2);
        self.values.insert((does, 0), program.relations[program.keywords.role].facts.len() as u32);
    }

    /// Gives each variable of a head as many values as its narrowest column in the body has. Returns whether any
    /// column gained values.
    fn carry_values(&mut self, program: &Program) -> bool {
        let terms = &program.terms;
        let mut by_variable: IdMap<Variable, u32> = IdMap::default();
        let mut has_grown = false;
        for clause in program.clauses.iter().filter(|clause| !terms.is_ground(clause.head)) {
            by_variable.clear();
            for literal in &clause.body {
                let LiteralKind::Positive(_, atom) = literal.kind else { continue };
                for_each_column(terms, atom, MAX_DEPTH, &mut |column, argument| {
                    if let Node::Variable(variable) = terms.node(argument) {
                        let values = self.values.get(&column).copied().unwrap_or(0);
                        let fewest = by_variable.entry(variable).or_insert(values);
                        *fewest = values.min(*fewest);
                    }
                });
            }
            for_each_column(terms, clause.head, MAX_DEPTH, &mut |column, argument| {
                if let Node::Variable(variable) = terms.node(argument)
                    && let Some(&values) = by_variable.get(&variable)
                {
                    let old = self.values.entry(column).or_default();
                    has_grown |= values > *old;
                    *old = values.max(*old);
                }
            });
        }
        has_grown
    }

    /// Summarises relations that call each other. All that they call besides has been summarised.
    fn summarise(&mut self, program: &Program, component: &[u32]) {
        let mut is_total = true;
        let mut is_constant = true;
        let mut has_recursion = false;
        for &id in component {
            let relation = &program.relations[RelationId(id)];
            is_total &= relation.is_finite;
            has_recursion |= relation.is_recursive;
            is_constant &= relation.dependency == Dependency::Static;
            let mut rows = relation.built_in.map_or(relation.facts.len() as f64, |_| 1.0);
            for clause in relation.clauses.iter().map(|&clause| &program.clauses[clause]) {
                is_total &= clause.fault.is_none() && can_bind(program, clause);
                for (callee, _) in clause.calls() {
                    is_total &= self.is_total(callee);
                    has_recursion |= self.has_recursion(callee);
                    is_constant &= self.is_constant(callee);
                }
                rows += self.clause_rows(program, clause);
            }
            let functor = (relation.name, relation.arity);
            let values =
                |position| self.values.get(&(functor, position)).map_or(1.0, |&n| f64::from(n.max(1)));
            let possible: f64 = (0..relation.arity).map(values).product();
            if relation.is_recursive {
                // Halfway, on a log scale, between its base cases and all that it could be.
                rows = (rows.max(1.0) * possible).sqrt();
            }
            self.relations[RelationId(id)].rows = rows.max(0.1).min(possible).min(f64::from(u32::MAX));
        }
        for &id in component {
            let summary = &mut self.relations[RelationId(id)];
            summary.is_total = is_total;
            summary.is_constant = is_total && is_constant;
            summary.has_recursion = has_recursion;
        }
    }

    fn clause_rows(&self, program: &Program, clause: &Clause) -> f64 {
        let mut rows = 1.0;
        let mut bound = IdSet::default();
        for literal in &clause.body {
            let LiteralKind::Positive(relation, atom) = literal.kind else {
                rows *= 0.75;
                continue;
            };
            let estimate = self.estimate(program, &program.terms, relation, atom);
            rows *= estimate.rows;
            for (term, values) in estimate.columns {
                if program.terms.is_ground(term) || !bound.insert(term) {
                    rows /= values;
                }
            }
        }
        rows
    }
}

/// Whether each literal, in the compiled order, has what it needs bound once the required inputs are.
fn can_bind(program: &Program, clause: &Clause) -> bool {
    let needed = |kind| needed_variables(program, &program.terms, kind);
    let mut bound: IdSet<Variable> =
        needed(LiteralKind::Positive(clause.relation, clause.head)).into_iter().collect();
    for literal in &clause.body {
        if !needed(literal.kind).iter().all(|variable| bound.contains(variable)) {
            return false;
        }
        bound.extend(literal.kind.variables(&program.terms));
    }
    true
}

/// Visits the arguments of a term, and theirs, to a depth.
fn for_each_column(terms: &Terms, term: TermId, depth: usize, visit: &mut dyn FnMut(Column, TermId)) {
    if depth == 0 {
        return;
    }
    let Node::Apply(symbol, arguments) = terms.node(term) else { return };
    for (position, &argument) in arguments.iter().enumerate() {
        visit(((symbol, arguments.len()), position), argument);
        for_each_column(terms, argument, depth - 1, visit);
    }
}
