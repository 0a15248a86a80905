//! Orders the literals of a clause for one pattern of call.
//!
//! The default is the author's order, with tests and finite lookups moved ahead: a derived call may rely on the
//! literals before it to keep its search finite. Where every call is sure to end, a beam search over estimated
//! cardinalities looks for a cheaper order. The estimates are rough and authors are often right, so its result is
//! taken only if it promises a large gain.

use super::statistics::{Estimate, Statistics};
use crate::base::hash::IdSet;
use crate::base::sort::DynSort;
use crate::compile::{
    Dependency, LiteralKind, Program, Relation, RelationId, has_infinite_answers, needed_variables,
};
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
    let mut default = DefaultOrder { program, terms, waiting: body.iter().collect(), bound: inputs.clone() };
    let mut positions = Vec::from_iter(0..body.len());
    let mut order = Vec::new();
    while let Some(next) = default.next_literal() {
        default.bound.extend(&default.waiting.remove(next).variables);
        order.push(positions.remove(next));
    }
    // The roles are numbered in the order in which they are found, so nothing is reordered until they are known.
    if positions.is_empty()
        && (2..=MAX_LITERALS).contains(&body.len())
        && !program.roles.is_empty()
        && let Some(joins) = joins(program, statistics, terms, body, &order, &inputs)
    {
        let cost = order.iter().fold(Prefix::EMPTY, |prefix, &next| prefix.then(&joins, next)).total();
        if cost >= MIN_COST
            && let Some(best) = cheapest(&joins).filter(|best| best.total() * MIN_GAIN < cost)
        {
            return best.order;
        }
    }
    order
}

/// The default order, as far as it has been chosen.
struct DefaultOrder<'a> {
    program: &'a Program,
    terms: &'a Terms,
    waiting: Vec<&'a PendingLiteral>,
    bound: IdSet<Variable>,
}

impl DefaultOrder<'_> {
    /// The position in `waiting` of the literal that comes next; `None` if none can run.
    fn next_literal(&self) -> Option<usize> {
        let keywords = self.program.keywords;
        let test = self.first(|it| self.is_test(it));
        if let Some(cheap) = test.or_else(|| self.first(|it| it.called() == Some(keywords.does))) {
            return Some(cheap);
        }
        let Some(ready) = self.first(|it| self.is_ready(it) && self.may_end(it)) else {
            // A callee may still bind what it is said to need, from its other arguments.
            let is_call =
                |it: &PendingLiteral| self.callee(it).is_some_and(|callee| callee.built_in.is_none());
            return self
                .first(|it| is_call(it) && self.may_end(it) && self.has_input(it))
                .or_else(|| self.first(|it| self.is_ready(it)))
                .or_else(|| self.first(|it| is_call(it) && self.may_end(it)))
                .or_else(|| self.first(is_call));
        };
        let next = self.waiting[ready];
        let better = if self.callee(next).is_some_and(|callee| !callee.is_finite) {
            self.first(|it| self.is_lookup(it))
        } else if self.bound_count(next) == 0 && !next.variables.is_empty() {
            self.first(|it| self.is_lookup(it) && self.bound_count(it) > 0)
        } else if next.called() == Some(keywords.true_) {
            self.first(|it| self.narrows(it, next))
        } else {
            None
        };
        better.or(Some(ready))
    }

    fn first(&self, is_wanted: impl Fn(&PendingLiteral) -> bool) -> Option<usize> {
        self.waiting.iter().position(|literal| is_wanted(literal))
    }

    fn callee(&self, literal: &PendingLiteral) -> Option<&Relation> {
        literal.called().map(|id| &self.program.relations[id])
    }

    fn all_bound(&self, variables: &[Variable]) -> bool {
        variables.iter().all(|variable| self.bound.contains(variable))
    }

    fn bound_count(&self, literal: &PendingLiteral) -> usize {
        literal.variables.iter().filter(|variable| self.bound.contains(variable)).count()
    }

    fn is_lookup(&self, literal: &PendingLiteral) -> bool {
        self.callee(literal).is_some_and(Relation::is_stored)
    }

    fn is_ready(&self, literal: &PendingLiteral) -> bool {
        literal.called().is_some() && self.all_bound(&literal.needs)
    }

    fn is_test(&self, literal: &PendingLiteral) -> bool {
        match self.callee(literal).and_then(|callee| callee.built_in) {
            // A division keeps its place, since the literals before it may be what makes it exact.
            Some(built_in) => !built_in.divides() && self.all_bound(&literal.needs),
            None => {
                (literal.called().is_none() || self.is_lookup(literal)) && self.all_bound(&literal.variables)
            }
        }
    }

    fn has_input(&self, literal: &PendingLiteral) -> bool {
        let Some((_, atom)) = literal.kind.call() else { return false };
        self.terms.arguments(atom).iter().any(|&argument| self.all_bound(&self.terms.variables(argument)))
    }

    fn may_end(&self, literal: &PendingLiteral) -> bool {
        let Some((id, atom)) = literal.kind.call() else { return false };
        let arguments = self.terms.arguments(atom);
        let is_free = |at: usize| matches!(self.terms.node(arguments[at]), Node::Variable(v) if !self.bound.contains(&v));
        self.program.relations[id].is_finite || !has_infinite_answers(self.program, id, is_free)
    }

    /// Whether a static literal leaves less for a scan of the state to try. Its answers are kept for the whole game, so
    /// in the long run it costs only a lookup.
    fn narrows(&self, literal: &PendingLiteral, scan: &PendingLiteral) -> bool {
        self.callee(literal).is_some_and(|callee| callee.is_finite && callee.dependency == Dependency::Static)
            && literal.needs.is_empty()
            && self.bound_count(literal) > self.bound_count(scan)
            && literal.variables.iter().all(|it| self.bound.contains(it) || scan.variables.contains(it))
    }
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
        let variables = mask(&literal.variables)?;
        let needs = mask(&literal.needs)?;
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
                let Estimate { rows, columns } = statistics.estimate(program, terms, id, atom);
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
        let join = &mut joins[position];
        let called = body[position].called();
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
        for &(_, values) in join.columns.iter().filter(|&&(variables, _)| variables & !self.bound == 0) {
            fanout /= values;
        }
        let binds = join.variables & !self.bound != 0;
        let fanout = if binds { fanout } else { fanout.min(1.0) };
        let rows = self.rows * fanout;
        let cost_of_rows = if binds { rows * join.cost.min(1.0) } else { 0.0 };
        Self {
            order: [&self.order[..], &[position]].concat(),
            taken: self.taken | 1 << position,
            bound: self.bound | join.variables,
            rows,
            cost: self.cost + self.rows * join.cost + cost_of_rows,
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
