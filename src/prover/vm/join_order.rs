//! Orders the literals of a clause for one pattern of call.
//!
//! The default is the author's order, with tests and finite lookups moved ahead: a derived call may rely on the
//! literals before it to keep its search finite. Where every call is sure to end, a beam search over estimated
//! cardinalities looks for a cheaper order. The estimates are rough and authors are often right, so its result is
//! taken only if it promises a large gain.

use super::statistics::Statistics;
use crate::base::hash::IdSet;
use crate::base::sort::DynSort;
use crate::compile::{Dependency, LiteralKind, Program, RelationId, has_infinite_answers, needed_variables};
use crate::term::{Node, Terms, Variable};

/// The partial orders that the search keeps at each length.
const BEAM_WIDTH: usize = 24;

/// Longer bodies keep the default order.
const MAX_LITERALS: usize = 40;

/// A clause that costs less than this is not worth the search.
const MIN_COST: f64 = 40.0;

/// How many times cheaper another order must seem, to replace the default.
const MIN_GAIN: f64 = 2.0;

/// A derived static relation of up to this many rows may be called with fewer arguments bound than by default.
const MAX_LISTED_ROWS: f64 = 5000.0;

/// A literal that has yet to be compiled.
pub(super) struct PendingLiteral {
    pub(super) kind: LiteralKind,
    pub(super) variables: Vec<Variable>,
    needs: Vec<Variable>,
}

impl PendingLiteral {
    pub(super) fn new(program: &Program, terms: &Terms, kind: LiteralKind) -> Self {
        Self { kind, variables: kind.variables(terms), needs: needed_variables(program, terms, kind) }
    }

    fn called(&self) -> Option<RelationId> {
        if let LiteralKind::Positive(relation, _) = self.kind { Some(relation) } else { None }
    }
}

/// The positions of the literals, in the order in which to run them. Those that can never run are left out.
pub(super) fn join_order(
    program: &Program,
    statistics: &Statistics,
    terms: &Terms,
    body: &[PendingLiteral],
    inputs: IdSet<Variable>,
) -> Vec<usize> {
    let (mut waiting, mut positions) = (Vec::from_iter(body), Vec::from_iter(0..body.len()));
    let (mut order, mut bound) = (Vec::new(), inputs.clone());
    while let Some(next) = next_literal(program, terms, &waiting, &bound) {
        for &variable in &waiting.remove(next).variables {
            bound.insert(variable);
        }
        order.push(positions.remove(next));
    }
    // The roles are numbered in the order in which they are found, so nothing is reordered until they are known.
    if waiting.is_empty()
        && (2..=MAX_LITERALS).contains(&body.len())
        && !program.roles.is_empty()
        && let Some(joins) = joins(program, statistics, terms, body, &order, &inputs)
    {
        let default = order.iter().fold(Prefix::EMPTY, |prefix, &next| prefix.then(&joins, next)).total();
        if default >= MIN_COST
            && let Some(best) = cheapest(&joins).filter(|best| best.total() * MIN_GAIN < default)
        {
            return best.order;
        }
    }
    order
}

/// The position in `waiting` of the literal that comes next in the default order; `None` if none can run.
fn next_literal(
    program: &Program,
    terms: &Terms,
    waiting: &[&PendingLiteral],
    known: &IdSet<Variable>,
) -> Option<usize> {
    let is_bound = |variable: &Variable| known.contains(variable);
    let first = |wanted: &dyn Fn(&PendingLiteral) -> bool| waiting.iter().position(|literal| wanted(literal));
    let bound =
        |literal: &PendingLiteral| literal.variables.iter().filter(|variable| is_bound(variable)).count();
    let is_lookup =
        |literal: &PendingLiteral| literal.called().is_some_and(|id| program.relations[id].is_stored());
    let built_in = |literal: &PendingLiteral| literal.called().and_then(|id| program.relations[id].built_in);
    // Its answers are kept for the whole game, so in the long run it too is a lookup.
    let is_fixed = |literal: &PendingLiteral| {
        let is_fixed =
            |id| program.relations[id].is_finite && program.relations[id].dependency == Dependency::Static;
        literal.needs.is_empty() && literal.called().is_some_and(is_fixed)
    };
    let is_test = |literal: &PendingLiteral| {
        (literal.called().is_none() || is_lookup(literal)) && literal.variables.iter().all(is_bound)
            // A division keeps its place, since the literals before it may be what makes it exact.
            || built_in(literal).is_some_and(|it| !it.divides()) && literal.needs.iter().all(is_bound)
    };
    let narrows = |literal: &PendingLiteral, scan: &PendingLiteral| {
        is_fixed(literal)
            && bound(literal) > bound(scan)
            && literal
                .variables
                .iter()
                .all(|variable| is_bound(variable) || scan.variables.contains(variable))
    };

    if let Some(test) =
        first(&is_test).or_else(|| first(&|literal| literal.called() == Some(program.keywords.does)))
    {
        return Some(test);
    }
    let is_ready =
        |literal: &PendingLiteral| literal.called().is_some() && literal.needs.iter().all(is_bound);
    let may_end = |literal: &PendingLiteral| {
        literal.kind.call().is_some_and(|(id, atom)| {
            let is_free = |position: usize| matches!(terms.node(terms.arguments(atom)[position]), Node::Variable(v) if !is_bound(&v));
            program.relations[id].is_finite || !has_infinite_answers(program, id, is_free)
        })
    };
    let Some(ready) = first(&|literal| is_ready(literal) && may_end(literal)) else {
        // A callee may still bind what it is said to need, from its other arguments.
        let is_call = |literal: &PendingLiteral| literal.called().is_some() && built_in(literal).is_none();
        let is_narrowed = |literal: &PendingLiteral| {
            let has_input =
                |atom| terms.arguments(atom).iter().any(|&it| terms.variables(it).iter().all(is_bound));
            is_call(literal) && may_end(literal) && literal.kind.call().is_some_and(|call| has_input(call.1))
        };
        return first(&is_narrowed)
            .or_else(|| first(&is_ready))
            .or_else(|| first(&|literal| is_call(literal) && may_end(literal)))
            .or_else(|| first(&is_call));
    };
    let next = waiting[ready];
    let better = match bound(next) {
        _ if next.called().is_some_and(|id| !program.relations[id].is_finite) => first(&is_lookup),
        0 if !next.variables.is_empty() => first(&|literal| is_lookup(literal) && bound(literal) > 0),
        _ if next.called() == Some(program.keywords.true_) => first(&|literal| narrows(literal, next)),
        _ => None,
    };
    better.or(Some(ready))
}

/// A literal as the cost model sees it. A set of variables is a bit mask, and leaves out the clause's inputs.
struct Join {
    variables: u128,
    /// What must be bound before it runs.
    needs: u128,
    /// The rows that it gives with nothing bound. For a test, the chance that it passes.
    rows: f64,
    /// For each column, its variables and its number of distinct values.
    columns: Vec<(u128, f64)>,
    /// The cost of one call, where a test of a fluent costs 1.
    cost: f64,
}

/// `None` if the clause must keep its default order.
fn joins(
    program: &Program,
    statistics: &Statistics,
    terms: &Terms,
    body: &[PendingLiteral],
    default: &[usize],
    inputs: &IdSet<Variable>,
) -> Option<Vec<Join>> {
    let mask = |variables: &[Variable]| {
        let mut free = variables.iter().filter(|variable| !inputs.contains(variable));
        free.try_fold(0, |mask, variable| Some(mask | 1_u128.checked_shl(variable.0)?))
    };
    let mut joins = Vec::new();
    for literal in body {
        let (variables, needs) = (mask(&literal.variables)?, mask(&literal.needs)?);
        let mut join = Join { variables, needs, rows: 0.9, columns: Vec::new(), cost: 0.1 };
        if let Some((id, atom)) = literal.kind.call() {
            let relation = &program.relations[id];
            if !statistics.is_total(id) {
                return None;
            }
            join.cost = match relation.dependency {
                _ if statistics.has_recursion(id) => 8.0,
                Dependency::Static => 0.2,
                _ if relation.clauses.is_empty() => 1.0,
                _ => 4.0,
            };
            join.rows = 0.6;
            if literal.called().is_some() {
                let (rows, columns) = statistics.estimate(program, terms, id, atom);
                join.rows = rows;
                for (term, values) in columns {
                    join.columns.push((mask(&terms.variables(term))?, values));
                }
            }
        }
        joins.push(join);
    }
    // The model does not know the work inside a derived call, so that keeps at least its default bindings. What a
    // recursion costs can change with any binding, so it is moved only if it is a test.
    let mut bound = 0;
    for &position in default {
        let (join, called) = (&mut joins[position], body[position].called());
        let has_recursion = called.is_some_and(|id| statistics.has_recursion(id));
        if join.needs & !bound != 0 || has_recursion && join.variables & !bound != 0 {
            return None;
        }
        if let Some(relation) = called.map(|id| &program.relations[id])
            && !relation.clauses.is_empty()
            && (relation.dependency != Dependency::Static || has_recursion || join.rows > MAX_LISTED_ROWS)
        {
            join.needs |= join.variables & bound;
        }
        bound |= join.variables;
    }
    Some(joins)
}

/// The start of an order.
#[derive(Clone)]
struct Prefix {
    order: Vec<usize>,
    /// The same positions, as a bit mask.
    taken: u64,
    bound: u128,
    rows: f64,
    cost: f64,
}

impl Prefix {
    const EMPTY: Self = Self { order: Vec::new(), taken: 0, bound: 0, rows: 1.0, cost: 0.0 };

    /// Columns are taken to be independent and uniform, as in System R.
    fn then(&self, joins: &[Join], position: usize) -> Self {
        let join = &joins[position];
        let mut fanout = join.rows;
        for &(_, values) in join.columns.iter().filter(|column| column.0 & !self.bound == 0) {
            fanout /= values;
        }
        let binds = join.variables & !self.bound != 0;
        let fanout = if binds { fanout } else { fanout.min(1.0) };
        let rows = self.rows * fanout;
        Self {
            order: [&self.order[..], &[position]].concat(),
            taken: self.taken | 1 << position,
            bound: self.bound | join.variables,
            rows,
            cost: self.cost + self.rows * join.cost + if binds { rows * join.cost.min(1.0) } else { 0.0 },
        }
    }

    /// The cost so far, and one more step for each row.
    fn total(&self) -> f64 {
        self.cost + self.rows
    }
}

fn cheapest(joins: &[Join]) -> Option<Prefix> {
    let mut beam = vec![Prefix::EMPTY];
    for _ in joins {
        let mut longer = Vec::new();
        for prefix in &beam {
            for (position, join) in joins.iter().enumerate() {
                if prefix.taken >> position & 1 == 0 && join.needs & !prefix.bound == 0 {
                    longer.push(prefix.then(joins, position));
                }
            }
        }
        longer.dyn_sort_by(|a, b| a.total().total_cmp(&b.total()));
        beam.clear();
        for prefix in longer {
            if beam.len() < BEAM_WIDTH && beam.iter().all(|kept| kept.taken != prefix.taken) {
                beam.push(prefix);
            }
        }
    }
    beam.into_iter().next()
}
