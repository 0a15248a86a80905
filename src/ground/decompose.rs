//! Plans how a clause with a bound head becomes a formula (AND/OR search with context caching).
//!
//! A body splits into components that share no unbound variable. Each component is an OR over the rows of one of its
//! literals, of the rest of the component, which splits in turn. A component is built once for each value of the bound
//! variables that it mentions, so what it does not mention never multiplies it.
//!
//! ```text
//! p(X) :- a(X,Y) & b(Y) & c(Z)      p(1) = OR over Y of (a(1,Y) & b(Y))      one for each X
//!                                        & OR over Z of c(Z)                 one for all
//! ```

use std::cell::RefCell;

use super::atoms::Atoms;
use super::join::{
    Bound, Condition, ConditionKind, Filter, Lookup, MAX_LOOKUPS, Probe, bind_all, context, none_bound,
    split, too_long,
};
use super::view::ViewId;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::index::IdVec;
use crate::compile::{ClauseId, RelationId};
use crate::term::{TermId, TupleMap, Variable};

/// The look-ahead depth of the join planner for a component with this many literals. Small ones are searched fully.
fn lookahead(literals: usize) -> usize {
    match literals {
        0..=1 => 0,
        2..=5 => literals,
        6..=16 => 1,
        _ => 0,
    }
}

#[derive(Debug, Default)]
pub(super) struct Conjunction {
    pub(super) filters: Vec<Filter>,
    /// The dynamic atoms that are bound.
    pub(super) positive: Vec<Probe>,
    pub(super) negated: Vec<(RelationId, TermId)>,
    pub(super) components: Vec<Component>,
    /// Whether a test is left over whose variables nothing binds.
    pub(super) is_unbound: bool,
}

impl Conjunction {
    #[inline]
    pub(super) fn has_only_filters(&self) -> bool {
        self.positive.is_empty() && self.negated.is_empty() && self.components.is_empty() && !self.is_unbound
    }
}

#[derive(Debug)]
pub(super) struct Component {
    /// The variables that are bound from outside.
    pub(super) context: Vec<Variable>,
    /// The wire that was built for each context.
    pub(super) built: RefCell<TupleMap>,
    pub(super) rows: Lookup,
    /// Whether the atom of the row is a conjunct too.
    pub(super) is_row_dynamic: bool,
    pub(super) rest: Conjunction,
}

/// Projections that have been made, by view and columns.
pub(super) type Projections = IdMap<(ViewId, Vec<usize>), ViewId>;

pub(super) struct ClausePlan {
    pub(super) body: Conjunction,
    pub(super) variables: usize,
}

pub(super) fn decompose(
    atoms: &mut Atoms,
    projections: &mut Projections,
    id: ClauseId,
) -> Result<ClausePlan> {
    let clause = &atoms.program.clauses[id];
    let body: Vec<_> = clause.body.iter().map(|literal| Condition::new(atoms, literal.kind)).collect();
    let head = atoms.terms().variables(clause.head);
    let mut bound = none_bound(&body, &head);
    bind_all(&mut bound, &head);
    let mut domains: IdVec<Variable, f64> = vec![f64::from(u16::MAX); bound.len()].into();
    for condition in &body {
        if let Some(view) = condition.positive_view()
            && atoms.views[view].on_demand.is_none()
        {
            for (column, &variable) in condition.variables.iter().enumerate() {
                domains[variable] = domains[variable].min(atoms.distinct_values(view, column)? as f64);
            }
        }
    }
    let body = FormulaPlanner { atoms, projections, domains }.conjunction(body, &bound, f64::MAX, 0)?;
    Ok(ClausePlan { body, variables: bound.len() })
}

struct FormulaPlanner<'a, 'b> {
    atoms: &'a mut Atoms<'b>,
    projections: &'a mut Projections,
    /// About how many values each variable takes.
    domains: IdVec<Variable, f64>,
}

/// A choice of the first literal to join in a component.
struct JoinStart {
    first: Condition,
    rest: Vec<Condition>,
    fanout: f64,
    /// About the number of rows that the whole component will visit.
    cost: f64,
}

impl FormulaPlanner<'_, '_> {
    /// `instances` is about how often the conjunction will be built.
    fn conjunction(
        &mut self,
        conditions: Vec<Condition>,
        bound: &Bound,
        instances: f64,
        depth: usize,
    ) -> Result<Conjunction> {
        if depth > MAX_LOOKUPS {
            return Err(too_long());
        }
        let mut conjunction = Conjunction::default();
        let (tests, components) = split(self.atoms, conditions, bound)?;
        for test in &tests {
            match test.kind {
                ConditionKind::Positive { view, is_dynamic: true } => {
                    conjunction.positive.push(Probe::new(self.atoms, view, test, bound));
                }
                ConditionKind::NegatedDynamic(relation, atom) => conjunction.negated.push((relation, atom)),
                _ => conjunction.filters.extend(Filter::new(self.atoms, test, bound)),
            }
        }
        for component in components {
            let context = context(&component, bound);
            let instances = self.contexts(&context, instances);
            let literals = component.iter().filter_map(Condition::positive_view).count();
            let start = self.best_start(&component, bound, instances, lookahead(literals))?;
            let Some(JoinStart { first, rest, fanout, .. }) = start else {
                conjunction.is_unbound = true;
                continue;
            };
            let ConditionKind::Positive { view, is_dynamic } = first.kind else { continue };
            let mut bound = bound.clone();
            let rows = Lookup::new(self.atoms, view, &first.variables, &mut bound);
            let rest = self.conjunction(rest, &bound, instances * fanout, depth + 1)?;
            let built = RefCell::new(TupleMap::new(context.len()));
            conjunction.components.push(Component { context, built, rows, is_row_dynamic: is_dynamic, rest });
        }
        Ok(conjunction)
    }

    fn contexts(&self, context: &[Variable], instances: f64) -> f64 {
        context.iter().map(|&variable| self.domains[variable]).product::<f64>().min(instances).max(1.0)
    }

    fn best_start(
        &mut self,
        component: &[Condition],
        bound: &Bound,
        instances: f64,
        lookahead: usize,
    ) -> Result<Option<JoinStart>> {
        let mut best: Option<JoinStart> = None;
        for position in 0..component.len() {
            self.atoms.budget.spend(8 * component.len())?;
            let Some(mut start) = self.start(component, position, bound)? else { continue };
            start.cost = instances * start.fanout;
            if lookahead > 0 {
                start.cost += self.cost_of_rest(&start, bound, lookahead - 1)?;
            }
            if best.as_ref().is_none_or(|best| start.cost < best.cost) {
                best = Some(start);
            }
        }
        Ok(best)
    }

    fn cost_of_rest(&mut self, start: &JoinStart, bound: &Bound, lookahead: usize) -> Result<f64> {
        let mut instances = start.cost;
        let mut bound = bound.clone();
        bind_all(&mut bound, &start.first.variables);
        let (tests, components) = split(self.atoms, start.rest.clone(), &bound)?;
        for test in &tests {
            instances *= test.fanout(self.atoms, &bound)?.unwrap_or(1.0).min(1.0);
        }
        let mut cost = instances * (tests.len() + components.len()) as f64;
        for component in components {
            let contexts = self.contexts(&context(&component, &bound), instances);
            cost += self.best_start(&component, &bound, contexts, lookahead)?.map_or(0.0, |it| it.cost);
        }
        Ok(cost)
    }

    /// Starts from one literal. If some of its unbound variables occur nowhere else, it starts from the
    /// literal's projection without them, which leaves the literal itself to a component of its own.
    fn start(
        &mut self,
        component: &[Condition],
        position: usize,
        bound: &Bound,
    ) -> Result<Option<JoinStart>> {
        let mut first = component[position].clone();
        let Some(view) = first.positive_view() else { return Ok(None) };
        let mut rest = [&component[..position], &component[position + 1..]].concat();
        let is_shared = |variable: &Variable| rest.iter().any(|other| other.variables.contains(variable));
        let kept = first.variables.iter().enumerate().filter(|&(_, &v)| bound[v] || is_shared(&v));
        let (columns, variables): (Vec<usize>, Vec<Variable>) = kept.unzip();
        if columns.len() < first.variables.len()
            && !rest.is_empty()
            && self.atoms.views[view].on_demand.is_none()
        {
            let projection = match self.projections.get(&(view, columns.clone())) {
                Some(&projection) => projection,
                None => self.atoms.project(view, &columns)?,
            };
            self.projections.insert((view, columns), projection);
            rest.push(first);
            let kind = ConditionKind::Positive { view: projection, is_dynamic: false };
            first = Condition::without_atom(kind, &variables);
        }
        Ok(first.fanout(self.atoms, bound)?.map(|fanout| JoinStart { first, rest, fanout, cost: 0.0 }))
    }
}
