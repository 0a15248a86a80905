//! Picks the next literal of a clause that is being compiled.
//!
//! Only tests and finite lookups move ahead of the author's order: a derived call may rely on the literals before
//! it to keep its search finite.

use crate::compile::{Dependency, LiteralKind, Program, RelationId, has_infinite_answers, needed_variables};
use crate::term::{Node, Terms, Variable};

/// A literal that has yet to be compiled.
pub(super) struct PendingLiteral {
    pub(super) kind: LiteralKind,
    pub(super) variables: Vec<Variable>,
    needs: Vec<Variable>,
}

impl PendingLiteral {
    pub(super) fn new(program: &Program, terms: &Terms, test: LiteralKind) -> Self {
        Self { kind: test, variables: test.variables(terms), needs: needed_variables(program, terms, test) }
    }

    fn called(&self) -> Option<RelationId> {
        if let LiteralKind::Positive(relation, _) = self.kind { Some(relation) } else { None }
    }
}

/// The position of the literal to run next; `None` if none can run.
pub(super) fn next_literal(
    program: &Program,
    terms: &Terms,
    waiting: &[PendingLiteral],
    is_bound: impl Fn(&Variable) -> bool,
) -> Option<usize> {
    let first = |wanted: &dyn Fn(&PendingLiteral) -> bool| waiting.iter().position(wanted);
    let bound =
        |literal: &PendingLiteral| literal.variables.iter().filter(|variable| is_bound(variable)).count();
    let is_lookup = |literal: &PendingLiteral| {
        literal.called().is_some_and(|id| program.relations[id].clauses.is_empty())
    };
    // Its answers are kept for the whole game, so in the long run it too is a lookup.
    let is_fixed = |literal: &PendingLiteral| {
        let is_fixed =
            |id| program.relations[id].is_finite && program.relations[id].dependency == Dependency::Static;
        literal.needs.is_empty() && literal.called().is_some_and(is_fixed)
    };
    let is_test = |literal: &PendingLiteral| {
        (literal.called().is_none() || is_lookup(literal)) && literal.variables.iter().all(&is_bound)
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
        |literal: &PendingLiteral| literal.called().is_some() && literal.needs.iter().all(&is_bound);
    let may_end = |literal: &PendingLiteral| {
        literal.kind.call().is_some_and(|(id, atom)| {
            let is_free = |position: usize| matches!(terms.node(terms.arguments(atom)[position]), Node::Variable(v) if !is_bound(&v));
            program.relations[id].is_finite || !has_infinite_answers(program, id, is_free)
        })
    };
    let Some(ready) = first(&|literal| is_ready(literal) && may_end(literal)).or_else(|| first(&is_ready))
    else {
        // The callee may still bind what it is said to need, from its other arguments.
        let is_call = |literal: &PendingLiteral| literal.called().is_some();
        return first(&|literal| is_call(literal) && may_end(literal)).or_else(|| first(&is_call));
    };
    let next = &waiting[ready];
    let better = match bound(next) {
        _ if next.called().is_some_and(|id| !program.relations[id].is_finite) => first(&is_lookup),
        0 if !next.variables.is_empty() => first(&|literal| is_lookup(literal) && bound(literal) > 0),
        _ if next.called() == Some(program.keywords.true_) => first(&|literal| narrows(literal, next)),
        _ => None,
    };
    better.or(Some(ready))
}
