//! Plans and runs the join of one relaxed rule, as nested index lookups.
//!
//! Three things keep the independent components of a body from multiplying:
//!
//! - A component with no unbound variable of the head is a semi-join: one solution is enough, and the outcome is
//!   cached for the bound variables that it mentions.
//! - When variables go out of use, the join goes on only for values of the others that it has not seen. A
//!   component with variables to drop runs first, so that the others run once for each of its distinct results.
//! - Once the head is bound, the join goes on only if that atom is new.

use super::atoms::{Atoms, Values};
use super::join::{
    Bound, Condition, Filter, Lookup, MAX_LOOKUPS, bind_all, context, none_bound, split, too_long, tuple,
    unbound,
};
use super::relax::RelaxedRule;
use super::view::ViewId;
use crate::base::error::Result;
use crate::term::{TupleMap, Variable};

/// Among more atoms than this, looking one up misses the processor's cache, which counts as this much more work.
const CACHED_ATOMS: usize = 500_000;
const CACHE_MISS_WORK: u64 = 6;

#[derive(Default)]
pub(super) struct RulePlan(Vec<JoinStep>);

enum JoinStep {
    Scan(Lookup),
    Filter(Filter),
    SemiJoin(Box<SemiJoin>),
    /// Goes on only the first time that these variables have their values.
    Dedup(Vec<Variable>, TupleMap),
    /// Goes on only if the head, which is now bound, is new.
    HeadIsNew,
    /// The last step of a rule.
    Derive,
    /// The last step of a semi-join.
    Solved,
    /// The last step of a rule that leaves a variable unbound.
    Unbound,
}

struct SemiJoin {
    steps: Vec<JoinStep>,
    /// The variables that are bound from outside.
    context: Vec<Variable>,
    /// The dynamic views that it reads. A failure stands until one of them grows.
    views: Vec<ViewId>,
    /// For each context, [`SOLVED`] or the number of rows in `views` when it failed. `None` if the context is all
    /// that is bound, since it then seldom repeats.
    outcomes: Option<TupleMap>,
}

const SOLVED: u32 = u32::MAX - 1;

impl RulePlan {
    /// Orders the body greedily, by fewest rows. The caller binds the variables of the literal `first`.
    pub(super) fn new(atoms: &mut Atoms, rule: &RelaxedRule, first: Option<usize>) -> Result<Self> {
        let head = &rule.head_variables;
        let mut bound = none_bound(&rule.body, head);
        let mut waiting = rule.body.clone();
        if let Some(first) = first {
            bind_all(&mut bound, &waiting.remove(first).variables);
        }
        let mut steps = Vec::new();
        let mut head_is_bound = false;
        let mut dropped_before = 0;
        for depth in 0.. {
            let (tests, components) = split(atoms, waiting, &bound)?;
            push_filters(atoms, &tests, &bound, &mut steps);
            if !head_is_bound && head.iter().all(|&variable| bound[variable]) {
                head_is_bound = true;
                steps.push(JoinStep::HeadIsNew);
            }
            // The first component that has variables to drop goes to the front of `waiting`, and `lossy` is its length.
            let mut lossy = None;
            waiting = Vec::new();
            for component in components {
                let mut unbound = component.iter().flat_map(|c| &*c.variables).filter(|&&v| !bound[v]);
                if !is_safe(atoms, &component, &bound) {
                    waiting.extend(component);
                } else if !unbound.clone().any(|variable| head.contains(variable)) {
                    steps.push(semi_join(atoms, component, &bound, depth)?);
                } else if lossy.is_none() && unbound.any(|variable| !head.contains(variable)) {
                    lossy = Some(component.len());
                    waiting.splice(..0, component);
                } else {
                    waiting.extend(component);
                }
            }
            let candidates = &waiting[..lossy.unwrap_or(waiting.len())];
            let Some((position, view)) = narrowest(atoms, candidates, &bound, depth)? else {
                let is_complete = head_is_bound && waiting.is_empty();
                steps.push(if is_complete { JoinStep::Derive } else { JoinStep::Unbound });
                break;
            };
            let is_used = |v: &Variable| head.contains(v) || waiting.iter().any(|c| c.variables.contains(v));
            let (used, dropped): (Vec<_>, Vec<_>) = bound.ids().filter(|&v| bound[v]).partition(is_used);
            if dropped.len() > dropped_before {
                steps.push(JoinStep::Dedup(used.clone(), TupleMap::new(used.len())));
            }
            dropped_before = dropped.len();
            let scanned = waiting.remove(position);
            steps.push(JoinStep::Scan(Lookup::new(atoms, view, &scanned.variables, &mut bound)));
        }
        Ok(Self(steps))
    }

    /// Adds the heads that follow from the known atoms.
    pub(super) fn run(&mut self, atoms: &mut Atoms, rule: &RelaxedRule, values: &mut Values) -> Result<()> {
        run(atoms, rule, &mut self.0, values).map(drop)
    }
}

fn push_filters(atoms: &mut Atoms, tests: &[Condition], bound: &Bound, steps: &mut Vec<JoinStep>) {
    for test in tests {
        steps.extend(Filter::new(atoms, test, bound).map(JoinStep::Filter));
    }
}

/// Whether a component can run ahead of the rest of its rule: it binds its own variables, and cannot ask the prover
/// for infinitely many answers. One that is not safe runs last, when nothing else has failed.
fn is_safe(atoms: &Atoms, component: &[Condition], bound: &Bound) -> bool {
    let mut bound = bound.clone();
    for condition in component {
        if let Some(view) = condition.positive_view() {
            let on_demand = atoms.views[view].on_demand.map(|relation| &atoms.program.relations[relation]);
            if on_demand.is_some_and(|relation| !relation.is_finite || !relation.required_inputs.is_empty()) {
                return false;
            }
            bind_all(&mut bound, &condition.variables);
        }
    }
    component.iter().all(|condition| condition.is_bound(&bound))
}

fn semi_join(
    atoms: &mut Atoms,
    mut component: Vec<Condition>,
    bound: &Bound,
    depth: usize,
) -> Result<JoinStep> {
    if let [only] = &component[..] {
        return Ok(Filter::new(atoms, only, bound).map_or(JoinStep::Unbound, JoinStep::Filter));
    }
    let Some((position, view)) = narrowest(atoms, &component, bound, depth)? else {
        return Ok(JoinStep::Unbound);
    };
    let context = context(&component, bound);
    let views = component.iter().filter_map(Condition::dynamic_view).collect();
    let repeats = context.len() < bound.iter().filter(|&&is_bound| is_bound).count() || context.is_empty();
    let outcomes = repeats.then(|| TupleMap::new(context.len()));

    let mut bound = bound.clone();
    let mut steps =
        vec![JoinStep::Scan(Lookup::new(atoms, view, &component.remove(position).variables, &mut bound))];
    let (tests, components) = split(atoms, component, &bound)?;
    push_filters(atoms, &tests, &bound, &mut steps);
    for component in components {
        steps.push(semi_join(atoms, component, &bound, depth + 1)?);
    }
    steps.push(JoinStep::Solved);
    Ok(JoinStep::SemiJoin(Box::new(SemiJoin { steps, context, views, outcomes })))
}

/// The position and the view of the positive literal with the fewest rows, to be scanned inside `depth` others.
fn narrowest(
    atoms: &mut Atoms,
    waiting: &[Condition],
    bound: &Bound,
    depth: usize,
) -> Result<Option<(usize, ViewId)>> {
    if depth > MAX_LOOKUPS {
        return Err(too_long());
    }
    let mut best = None;
    let mut least = f64::INFINITY;
    for (position, condition) in waiting.iter().enumerate() {
        let Some(view) = condition.positive_view() else { continue };
        let Some(fanout) = condition.fanout(atoms, bound)? else { continue };
        if fanout < least && !is_dominated(atoms, condition, fanout, waiting, bound)? {
            best = Some((position, view));
            least = fanout;
        }
    }
    Ok(best)
}

/// Whether a literal is better kept as a test, because another binds its variables and more, and gives those
/// variables fewer values than it does. Such is a type like `index(X)` beside a demand relation.
fn is_dominated(
    atoms: &mut Atoms,
    condition: &Condition,
    fanout: f64,
    waiting: &[Condition],
    bound: &Bound,
) -> Result<bool> {
    let unbound = |condition: &Condition| condition.variables.iter().filter(|&&v| !bound[v]).count();
    atoms.budget.spend(waiting.len())?;
    for other in waiting.iter().filter(|other| unbound(other) > unbound(condition)) {
        let Some(view) = other.positive_view() else { continue };
        if atoms.views[view].on_demand.is_some() {
            continue;
        }
        let mut values = 1.0;
        for variable in condition.variables.iter().filter(|&&variable| !bound[variable]) {
            values *= match other.variables.iter().position(|other| other == variable) {
                Some(column) => atoms.distinct_values(view, column)?.max(1) as f64,
                None => f64::INFINITY,
            };
        }
        if values < fanout {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Returns whether the caller can stop scanning: a semi-join is solved, or a head that was bound before these
/// steps is derived.
fn run(
    atoms: &mut Atoms,
    rule: &RelaxedRule,
    mut steps: &mut [JoinStep],
    values: &mut Values,
) -> Result<bool> {
    let mut head_was_bound = true;
    while let Some((step, rest)) = steps.split_first_mut() {
        let passes = match step {
            JoinStep::Filter(filter) => filter.passes(atoms, values)?,
            JoinStep::SemiJoin(semi_join) => semi_join.has_solution(atoms, rule, values)?,
            JoinStep::Dedup(variables, seen) => {
                atoms.budget.count(1);
                let is_new = seen.insert(&tuple(variables, values), 0).is_none();
                atoms.budget.charge_memory(if is_new { seen.entry_size() } else { 0 });
                is_new
            }
            JoinStep::HeadIsNew => {
                head_was_bound = false;
                matches!(rest, [JoinStep::Derive])
                    || !atoms.find_instance(rule.head, values).is_some_and(|head| atoms.is_known(head))
            }
            JoinStep::Scan(lookup) => {
                let mut next = lookup.first(atoms, values)?;
                while let Some(row) = next {
                    lookup.bind(atoms, row, values);
                    if run(atoms, rule, rest, values)? {
                        return Ok(head_was_bound);
                    }
                    next = lookup.next(atoms, row)?;
                }
                false
            }
            JoinStep::Derive => {
                atoms.budget.count(if atoms.len() > CACHED_ATOMS { CACHE_MISS_WORK } else { 0 });
                let head = atoms.instantiate(rule.head, values);
                atoms.add(head)?;
                return Ok(head_was_bound);
            }
            JoinStep::Solved => return Ok(true),
            JoinStep::Unbound => return Err(unbound(atoms.program, rule.clause)),
        };
        if !passes {
            break;
        }
        steps = rest;
    }
    Ok(false)
}

impl SemiJoin {
    fn has_solution(&mut self, atoms: &mut Atoms, rule: &RelaxedRule, values: &mut Values) -> Result<bool> {
        let Some(outcomes) = &mut self.outcomes else { return run(atoms, rule, &mut self.steps, values) };
        let context = tuple(&self.context, values);
        let rows = atoms.count_rows(&self.views) as u32;
        atoms.budget.count(1);
        match outcomes.get(&context) {
            Some(outcome) if outcome == SOLVED || outcome == rows => return Ok(outcome == SOLVED),
            Some(_) => {}
            None => atoms.budget.charge_memory(outcomes.entry_size()),
        }
        let is_solved = run(atoms, rule, &mut self.steps, values)?;
        outcomes.insert(&context, if is_solved { SOLVED } else { rows });
        Ok(is_solved)
    }
}
