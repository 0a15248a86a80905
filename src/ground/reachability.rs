//! The least model of the relaxed rules, by semi-naive evaluation: each new atom is joined, once for each
//! literal that it matches, with all that is known.
//!
//! Two things keep independent components of a body from multiplying. When variables go out of use, the join goes on
//! only for values of the others that it has not seen. And once the head is bound, one proof is enough.

use super::atoms::{Atoms, ViewId};
use super::join::{
    Bound, Condition, Filter, Kind, Lookup, MAX_LOOKUPS, Values, find_instance, initial_bound, instantiate,
    too_long, tuple, unbound,
};
use super::relax::{Rule, relax};
use crate::base::error::Result;
use crate::base::index::IdVec;
use crate::term::{TermId, TupleMap, Variable};

enum Step {
    Each(Lookup),
    Filter(Filter),
    /// Goes on only the first time that these variables have their values.
    Dedup(Vec<Variable>, TupleMap),
    /// Goes on only if the head, which is now bound, is new.
    HeadIsNew,
    Derive,
    Unbound,
}

/// A rule, joined from one of its literals.
struct Trigger {
    rule: usize,
    literal: usize,
    steps: Vec<Step>,
    /// How many rows the rule's views had when the steps were planned.
    planned_for: usize,
}

pub(super) fn find_reachable_atoms(atoms: &mut Atoms) -> Result<()> {
    let rules = relax(atoms)?;
    let mut triggers: IdVec<ViewId, Vec<Trigger>> = atoms.views.iter().map(|_| Vec::new()).collect();
    let heads: Vec<Vec<Variable>> = rules.iter().map(|rule| atoms.terms().variables(rule.head)).collect();
    let max_variables =
        rules.iter().zip(&heads).map(|(rule, head)| initial_bound(&rule.body, head, false).len());
    let mut values: Values = vec![TermId(0); max_variables.max().unwrap_or(0)].into();
    for (number, rule) in rules.iter().enumerate() {
        let mut is_triggered = false;
        for (literal, condition) in rule.body.iter().enumerate() {
            if let Kind::Positive { view, is_dynamic: true } = condition.kind {
                triggers[view].push(Trigger { rule: number, literal, steps: Vec::new(), planned_for: 0 });
                is_triggered = true;
            }
        }
        if !is_triggered {
            let mut steps = plan(atoms, rule, &heads[number], None)?;
            join(atoms, rule, &mut steps, &mut values)?;
        }
    }
    while let Some((view, row)) = atoms.delta.pop_front() {
        for trigger in &mut triggers[view] {
            let rule = &rules[trigger.rule];
            atoms.budget.spend(rule.body.len())?;
            let Some(rows) = dynamic_rows(atoms, rule) else { continue };
            if rows > 2 * trigger.planned_for {
                trigger.steps = plan(atoms, rule, &heads[trigger.rule], Some(trigger.literal))?;
                trigger.planned_for = rows;
            }
            let cells = rule.body[trigger.literal].variables.iter().zip(atoms.views[view].row(row));
            cells.for_each(|(&variable, &value)| values[variable] = value);
            join(atoms, rule, &mut trigger.steps, &mut values)?;
        }
    }
    Ok(())
}

/// The number of rows in the views that grow; `None` if one is empty, so that the rule cannot fire.
fn dynamic_rows(atoms: &Atoms, rule: &Rule) -> Option<usize> {
    let rows = |condition: &Condition| match condition.kind {
        Kind::Positive { view, is_dynamic: true } => Some(atoms.views[view].len()).filter(|&rows| rows > 0),
        _ => Some(0),
    };
    rule.body.iter().map(rows).sum()
}

/// Orders the body greedily, by fewest rows.
fn plan(atoms: &mut Atoms, rule: &Rule, head: &[Variable], first: Option<usize>) -> Result<Vec<Step>> {
    let mut bound = initial_bound(&rule.body, head, false);
    let mut waiting: Vec<&Condition> = rule.body.iter().collect();
    if let Some(first) = first {
        waiting.remove(first).variables.iter().for_each(|&variable| bound[variable] = true);
    }
    let (mut steps, mut head_is_bound, mut unused, mut lookups) = (Vec::new(), false, 0, 0);
    loop {
        for test in waiting.extract_if(.., |condition| condition.is_bound(&bound)).collect::<Vec<_>>() {
            steps.extend(Filter::new(atoms, test, &mut bound).map(Step::Filter));
        }
        if !head_is_bound && head.iter().all(|&variable| bound[variable]) {
            head_is_bound = true;
            steps.push(Step::HeadIsNew);
        }
        let Some((position, view)) = narrowest(atoms, &waiting, &bound)? else { break };
        let is_used =
            |v: &Variable| head.contains(v) || waiting.iter().any(|other| other.variables.contains(v));
        let (used, dropped): (Vec<_>, Vec<_>) =
            bound.ids().filter(|&variable| bound[variable]).partition(is_used);
        if dropped.len() > std::mem::replace(&mut unused, dropped.len()) {
            steps.push(Step::Dedup(used.clone(), TupleMap::new(used.len())));
        }
        steps.push(Step::Each(Lookup::new(atoms, view, &waiting.remove(position).variables, &mut bound)));
        lookups += 1;
        if lookups > MAX_LOOKUPS {
            return Err(too_long());
        }
    }
    steps.push(if head_is_bound && waiting.is_empty() { Step::Derive } else { Step::Unbound });
    Ok(steps)
}

fn narrowest(atoms: &mut Atoms, waiting: &[&Condition], bound: &Bound) -> Result<Option<(usize, ViewId)>> {
    let mut best = None;
    atoms.budget.spend(16 * waiting.len())?;
    for (position, condition) in waiting.iter().enumerate() {
        if let (Kind::Positive { view, .. }, Some(fanout)) = (condition.kind, condition.fanout(atoms, bound)?)
            && best.is_none_or(|(least, _)| fanout < least)
        {
            best = Some((fanout, (position, view)));
        }
    }
    Ok(best.map(|(_, choice)| choice))
}

/// Returns whether the head, as bound before these steps, has been derived; so that the caller can stop.
fn join(atoms: &mut Atoms, rule: &Rule, mut steps: &mut [Step], values: &mut Values) -> Result<bool> {
    let mut head_was_bound = true;
    while let Some((step, rest)) = steps.split_first_mut() {
        match step {
            Step::Filter(filter) if !filter.passes(atoms, values)? => break,
            Step::Filter(_) => {}
            Step::Dedup(variables, seen) => match seen.insert(&tuple(variables, values), 0) {
                Some(_) => break,
                None => atoms.budget.charge_memory(seen.entry_size()),
            },
            Step::HeadIsNew => {
                head_was_bound = false;
                if find_instance(atoms.terms(), rule.head, values).is_some_and(|head| atoms.is_known(head)) {
                    break;
                }
            }
            Step::Each(lookup) => {
                let mut next = lookup.first(atoms, values)?;
                while let Some(row) = next {
                    lookup.bind(atoms, row, values);
                    if join(atoms, rule, rest, values)? {
                        return Ok(head_was_bound);
                    }
                    next = lookup.next(atoms, row)?;
                }
                break;
            }
            Step::Derive => {
                let head = instantiate(atoms.terms_mut(), rule.head, values);
                return atoms.add(head).map(|()| head_was_bound);
            }
            Step::Unbound => {
                return rule.clause.map_or(Ok(false), |clause| Err(unbound(atoms.program, clause)));
            }
        }
        steps = rest;
    }
    Ok(false)
}
