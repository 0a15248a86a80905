//! Mode analysis: which arguments each relation requires its callers to bind, and an order of literals that does.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::program::{ClauseId, Literal, LiteralKind, Program, RelationId};
use crate::base::graph::components;
use crate::base::hash::{IdMap, IdSet};
use crate::base::index::IdVec;
use crate::base::sort::DynSort;
use crate::term::{Terms, Variable};

/// If a clause leaves more arguments than this unbound, all of them are required.
const MAX_CHOICES: usize = 8;

/// Fills in every relation's `required_inputs`, and puts every body in an order that can run. It may be run again.
pub(super) fn analyse(program: &mut Program) {
    let mut callers: IdVec<RelationId, Vec<ClauseId>> = vec![Vec::new(); program.relations.len()].into();
    for (id, clause) in program.clauses.entries() {
        for (callee, _) in clause.calls() {
            callers[callee].push(id);
        }
    }
    // Callees come first, so only a recursion brings a clause back. Required inputs are never removed, so this ends.
    let relations = components(&program.call_graph()).into_iter().flatten();
    let mut pending: VecDeque<ClauseId> =
        relations.flat_map(|relation| program.relations[RelationId(relation)].clauses.clone()).collect();
    let mut is_pending: IdVec<ClauseId, bool> = vec![true; program.clauses.len()].into();
    while let Some(clause) = pending.pop_front() {
        is_pending[clause] = false;
        if add_needs(program, clause) {
            for &caller in &callers[program.clauses[clause].relation] {
                if !is_pending[caller] {
                    is_pending[caller] = true;
                    pending.push_back(caller);
                }
            }
        }
    }
    for clause in program.clauses.ids() {
        program.clauses[clause].body = ordered_body(program, clause);
    }
}

/// The variables that must be bound before a literal runs.
pub(crate) fn needed_variables(program: &Program, terms: &Terms, kind: LiteralKind) -> Vec<Variable> {
    match kind {
        LiteralKind::Positive(relation, atom) => {
            let needs = program.relations[relation].required_inputs.iter();
            needs.flat_map(|&position| terms.variables(terms.arguments(atom)[position])).collect()
        }
        _ => kind.variables(terms),
    }
}

/// Adds to a relation's required inputs until a clause binds its other arguments, and returns whether any was added.
///
/// One argument may bind others, as the first of `append` does the last. So they are added one at a time, and that which
/// leaves the fewest unbound goes first.
fn add_needs(program: &mut Program, id: ClauseId) -> bool {
    if unbound_arguments(program, id, &[]).first() == Some(&0) {
        range_over_roles(program, id);
    }
    let relation = program.clauses[id].relation;
    let known = program.relations[relation].required_inputs.len();
    loop {
        let needs = &program.relations[relation].required_inputs;
        let mut unbound = unbound_arguments(program, id, needs);
        if unbound.is_empty() {
            return needs.len() > known;
        } else if unbound.len() <= MAX_CHOICES {
            let left_by = |&at: &usize| unbound_arguments(program, id, &[needs, &[at][..]].concat()).len();
            unbound = Vec::from_iter(unbound.into_iter().min_by_key(left_by));
        }
        let needs = &mut program.relations[relation].required_inputs;
        needs.extend(unbound);
        needs.dyn_sort_by(Ord::cmp);
    }
}

/// The arguments of a clause's head that stay unbound if its caller binds `inputs`.
fn unbound_arguments(program: &Program, id: ClauseId, inputs: &[usize]) -> Vec<usize> {
    let clause = &program.clauses[id];
    let terms = &program.terms;
    let arguments = terms.arguments(clause.head);
    let mut bound = inputs.iter().flat_map(|&at| terms.variables(arguments[at])).collect();
    schedule(program, &clause.body, &mut bound);
    let is_unbound = |&at: &usize| terms.variables(arguments[at]).iter().any(|v| !bound.contains(v));
    (0..arguments.len()).filter(is_unbound).collect()
}

/// A role that the body of a `legal`, `goal` or `sees` rule does not bind stands for every role. The literal that
/// says so has the span of the whole rule.
fn range_over_roles(program: &mut Program, id: ClauseId) {
    let keywords = program.keywords;
    let clause = &program.clauses[id];
    let roles = &program.relations[keywords.role];
    // In a knowledge base without roles, these are relations like any other.
    let has_roles = program.is_game || roles.is_defined();
    if !has_roles || ![keywords.legal, keywords.goal, keywords.sees].contains(&clause.relation) {
        return;
    }
    let role = program.terms.arguments(clause.head)[0];
    let kind = LiteralKind::Positive(keywords.role, program.terms.apply(roles.name, &[role]));
    if clause.body.iter().all(|literal| literal.kind != kind) {
        let literal = Literal { kind, span: program.span_of(id) };
        program.clauses[id].body.insert(0, literal);
    }
}

/// What cannot be made ready goes last, positive literals first, since their answers may yet bind the rest.
fn ordered_body(program: &Program, id: ClauseId) -> Vec<Literal> {
    let clause = &program.clauses[id];
    let needed =
        needed_variables(program, &program.terms, LiteralKind::Positive(clause.relation, clause.head));
    let mut waiting: Vec<Option<&Literal>> = clause.body.iter().map(Some).collect();
    let ready = schedule(program, &clause.body, &mut needed.into_iter().collect());
    let mut body: Vec<Literal> = ready.into_iter().filter_map(|at| waiting[at].take().cloned()).collect();
    let scheduled = body.len();
    body.extend(waiting.into_iter().flatten().cloned());
    body[scheduled..].dyn_sort_by_key(|literal| !is_call(literal));
    body
}

fn is_call(literal: &Literal) -> bool {
    matches!(literal.kind, LiteralKind::Positive(..))
}

/// The positions of the literals that become ready: tests as early as they can run, and calls as written.
fn schedule(program: &Program, body: &[Literal], bound: &mut IdSet<Variable>) -> Vec<usize> {
    let entry = |at: usize| Reverse((is_call(&body[at]), at));
    // For each literal, how many variables it waits for; and for each variable, the literals that wait.
    let mut missing = vec![0_usize; body.len()];
    let mut waiting: IdMap<Variable, Vec<usize>> = IdMap::default();
    for (at, literal) in body.iter().enumerate() {
        let needs = needed_variables(program, &program.terms, literal.kind);
        for variable in needs.into_iter().filter(|variable| !bound.contains(variable)) {
            missing[at] += 1;
            waiting.entry(variable).or_default().push(at);
        }
    }
    let mut ready: BinaryHeap<_> = (0..body.len()).filter(|&at| missing[at] == 0).map(entry).collect();
    let mut ordered = Vec::with_capacity(body.len());
    while let Some(Reverse((_, next))) = ready.pop() {
        ordered.push(next);
        for variable in body[next].kind.variables(&program.terms) {
            bound.insert(variable);
            for at in waiting.remove(&variable).unwrap_or_default() {
                missing[at] -= 1;
                if missing[at] == 0 {
                    ready.push(entry(at));
                }
            }
        }
    }
    ordered
}
