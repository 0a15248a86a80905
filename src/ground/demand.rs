//! The adornments for the magic-sets rewriting: the arguments of each dynamic relation that its callers supply.
//!
//! A relation has one adornment, common to all its calls, so no clause is copied. Bindings pass from left to right
//! through a body.
//!
//! The bound arguments are split into *groups*, each with a demand relation of its own, so that values from
//! unrelated fluents add up instead of multiplying. In
//! `true(king(A,B)) & true(rook(C,D)) & attacks(C,D,A,B)`, the demand is two sets of squares and not one of pairs.

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::index::IdVec;
use crate::compile::{ClauseId, Dependency, LiteralKind, Program, RelationId};
use crate::term::{TermId, Terms, Variable};

/// The positions of some of a relation's arguments.
type Group = Vec<usize>;

/// For each relation, the groups of its bound arguments. A relation with none is derived in full.
pub(super) struct Demand {
    groups: IdVec<RelationId, Vec<Group>>,
}

impl Demand {
    /// Only the arguments that a relation cannot bind by itself.
    pub(super) fn required(program: &Program) -> Self {
        Self::of(program, &|id| program.relations[id].required_inputs.clone())
    }

    /// Also the arguments that every call binds. This is a greatest fixpoint, so that a recursive call may pass on
    /// what the outer call was given.
    pub(super) fn of_bound_calls(program: &Program, budget: &mut Budget) -> Result<Self> {
        let mut demand = Self::of(program, &|id| (0..program.relations[id].arity).collect());
        let mut pending: Vec<RelationId> = program.relations.ids().collect();
        let mut is_pending: IdVec<RelationId, bool> = vec![true; pending.len()].into();
        let mut changed = Vec::new();
        while let Some(id) = pending.pop() {
            is_pending[id] = false;
            let relation = &program.relations[id];
            for &clause in &relation.clauses {
                if program.clauses[clause].reachable && relation.dependency != Dependency::Static {
                    demand.narrow_callees(program, clause, &mut changed, budget)?;
                }
            }
            for id in changed.drain(..) {
                if !is_pending[id] {
                    is_pending[id] = true;
                    pending.push(id);
                }
            }
        }
        Ok(demand)
    }

    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        self.groups == other.groups
    }

    pub(super) fn groups(&self, relation: RelationId) -> &[Group] {
        &self.groups[relation]
    }

    /// The game's questions and inputs are always derived in full, and static relations are the prover's.
    fn of(program: &Program, group: &dyn Fn(RelationId) -> Group) -> Self {
        let groups = |id| {
            let is_exempt = program.relations[id].dependency == Dependency::Static
                || program.is_input(id)
                || program.keywords.queried().contains(&id);
            let group = group(id);
            if is_exempt || group.is_empty() { Vec::new() } else { vec![group] }
        };
        Self { groups: program.relations.ids().map(groups).collect() }
    }

    /// Fits the groups of a clause's callees to its calls, and adds those that this alters to `changed`.
    fn narrow_callees(
        &mut self,
        program: &Program,
        id: ClauseId,
        changed: &mut Vec<RelationId>,
        budget: &mut Budget,
    ) -> Result<()> {
        let clause = &program.clauses[id];
        let terms = &program.terms;
        let mut origins = Origins::default();
        for group in &self.groups[clause.relation] {
            let arguments = group.iter().map(|&position| terms.arguments(clause.head)[position]);
            let variables: Vec<_> = arguments.flat_map(|argument| terms.variables(argument)).collect();
            origins.bind_together(&variables);
        }
        for literal in &clause.body {
            budget.spend(16 + origins.0.len() / 8)?;
            let Some((callee, atom)) = literal.kind.call() else { continue };
            let required = &program.relations[callee].required_inputs;
            let mut groups = Vec::new();
            for group in &self.groups[callee] {
                groups.extend(origins.split(terms, terms.arguments(atom), group, required));
            }
            if groups != self.groups[callee] {
                self.groups[callee] = groups;
                changed.push(callee);
            }
            if let LiteralKind::Positive(..) = literal.kind {
                let mut variables = terms.variables(atom);
                // The relaxation puts nearly every piece on every square, so a fluent relates no earlier values.
                variables.retain(|&variable| !program.is_input(callee) || origins.of(variable).is_none());
                origins.bind_together(&variables);
            }
        }
        Ok(())
    }
}

/// The bound variables of a clause, each with an *origin*: a number that it shares with those whose values depend
/// on its own.
#[derive(Default)]
struct Origins(Vec<Option<usize>>);

impl Origins {
    fn of(&self, variable: Variable) -> Option<usize> {
        *self.0.get(variable.0 as usize)?
    }

    /// Binds these variables, and merges their origins.
    fn bind_together(&mut self, variables: &[Variable]) {
        let Some(first) = variables.first() else { return };
        let origin = self.of(*first).or(Some(first.0 as usize));
        for &variable in variables {
            let index = variable.0 as usize;
            self.0.resize(self.0.len().max(index + 1), None);
            let old = std::mem::replace(&mut self.0[index], origin);
            if old.is_some() && old != origin {
                for other in self.0.iter_mut().filter(|other| **other == old) {
                    *other = origin;
                }
            }
        }
    }

    /// Splits a group by the origins of a call's arguments, and drops those that are unbound.
    fn split(&self, terms: &Terms, arguments: &[TermId], group: &[usize], required: &[usize]) -> Vec<Group> {
        // The origin of each group.
        let mut origins = Vec::new();
        let mut groups = vec![Group::new()];
        for &position in group {
            let variables = terms.variables(arguments[position]);
            if !required.contains(&position) && variables.iter().any(|&variable| self.of(variable).is_none())
            {
                continue;
            }
            // A constant multiplies nothing, so it stays in the first group.
            let mut index = 0;
            if let Some(origin) = variables.first().and_then(|&variable| self.of(variable)) {
                index = origins.iter().position(|&other| other == origin).unwrap_or(origins.len());
                if index == origins.len() {
                    origins.push(origin);
                }
            }
            groups.resize(groups.len().max(index + 1), Vec::new());
            groups[index].push(position);
        }
        groups.retain(|group| !group.is_empty());
        groups
    }
}
