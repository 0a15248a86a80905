//! Which relations have a finite search however they are called, so that their literals may run in any order.
//!
//! A search can be infinite only if it builds ever larger terms. That takes a compound term with a variable in
//! it, placed where a value can come back to it: in a recursion, or where a caller binds an argument. Or it
//! takes arithmetic in a recursion.

use super::program::{Clause, LiteralKind, Program, RelationId};
use crate::base::graph::{component_numbers, components};
use crate::base::index::IdVec;
use crate::term::{BuiltIn, TermId};

/// Fills in every relation's `is_finite` and `is_recursive`. It may be run again.
pub(super) fn analyse(program: &mut Program) {
    let graph = program.call_graph();
    let components = components(&graph);
    let numbers = component_numbers(&components);

    let mut computes: IdVec<RelationId, bool> = program
        .relations
        .iter()
        .map(|relation| relation.built_in.is_some_and(BuiltIn::is_function))
        .collect();
    for (component, number) in components.iter().zip(0..) {
        let members = || component.iter().map(|&node| RelationId(node));
        let is_inside = |relation: RelationId| numbers[relation.0 as usize] == number;
        let callees =
            || component.iter().flat_map(|&node| &graph[node as usize]).map(|&node| RelationId(node));
        let is_recursive = callees().any(is_inside);
        let has_arithmetic = callees().any(|callee| computes[callee]);

        let may_build = |relation: RelationId, atom: TermId| {
            (is_recursive && is_inside(relation) || !program.relations[relation].required_inputs.is_empty())
                && program.terms.arguments(atom).iter().any(|&term| program.terms.open_size(term) > 1)
        };
        let builds = |clause: &Clause| {
            may_build(clause.relation, clause.head)
                || clause.body.iter().any(|literal| {
                    matches!(literal.kind, LiteralKind::Positive(relation, atom) if may_build(relation, atom))
                })
        };
        let mut clauses = members().flat_map(|member| &program.relations[member].clauses);
        let may_be_infinite = is_recursive && has_arithmetic
            || callees().any(|callee| !is_inside(callee) && !program.relations[callee].is_finite)
            || clauses.any(|&clause| builds(&program.clauses[clause]));
        for member in members() {
            computes[member] |= has_arithmetic;
            program.relations[member].is_finite = !may_be_infinite;
            program.relations[member].is_recursive = is_recursive;
        }
    }
}

/// Whether a call that has one answer is sure to have infinitely many, so that it can only gain by waiting for
/// other literals. That is so if a clause does nothing but wrap the relation's own answers, at arguments that
/// the call leaves free.
pub(crate) fn has_infinite_answers(
    program: &Program,
    relation: RelationId,
    is_free: impl Fn(usize) -> bool,
) -> bool {
    const MAX_CLAUSES: usize = 16;
    const MAX_SYMBOLS: usize = 64;
    let terms = &program.terms;
    let wraps = |clause: &Clause| {
        let heads = terms.arguments(clause.head);
        let is_wrapped = |atom: TermId| {
            let mut changed =
                heads.iter().zip(terms.arguments(atom)).enumerate().filter(|(_, (a, b))| a != b).peekable();
            changed.peek().is_some()
                && changed.all(|(position, (&outer, &inner))| {
                    is_free(position)
                        && terms.functor(inner).is_none()
                        && terms.preorder(outer).take(MAX_SYMBOLS).any(|part| part == inner)
                })
        };
        let mut body = clause.body.iter().map(|literal| literal.kind);
        body.len() > 0
            && body.all(
                |kind| matches!(kind, LiteralKind::Positive(callee, atom) if callee == relation && is_wrapped(atom)),
            )
    };
    let mut clauses = program.relations[relation].clauses.iter().take(MAX_CLAUSES);
    clauses.any(|&clause| wraps(&program.clauses[clause]))
}
