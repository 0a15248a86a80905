//! The delete relaxation of the rules, whose least model holds every atom that any match can make true.
//!
//! It drops the negations of dynamic atoms, and lets every move that is ever legal be played at any time. A
//! relation whose callers bind its head gets a demand relation (magic sets) that holds the bindings.

use super::atoms::Atoms;
use super::join::{Condition, Kind};
use crate::base::error::Result;
use crate::compile::{ClauseId, Dependency, RelationId};
use crate::term::{SymbolId, TermId, Variable};

pub(super) struct Rule {
    pub(super) head: TermId,
    pub(super) body: Vec<Condition>,
    /// `None` for the rules that feed `true` and `does`.
    pub(super) clause: Option<ClauseId>,
}

/// Makes the rules with their views, and adds the atoms that need no rule.
pub(super) fn relax(atoms: &mut Atoms) -> Result<Vec<Rule>> {
    let (program, keywords) = (atoms.program, atoms.program.keywords);
    let mut rules = Vec::new();
    for (from, to) in
        [(keywords.init, keywords.true_), (keywords.next, keywords.true_), (keywords.legal, keywords.does)]
    {
        let variables: Vec<_> = (0..program.relations[from].arity as u32).map(Variable).collect();
        let arguments: Vec<_> =
            variables.iter().map(|&variable| atoms.terms_mut().variable(variable)).collect();
        let body = vec![Condition::row_of(atoms.whole_view(from), variables, true)];
        rules.push(Rule { head: atoms.atom(to, &arguments), body, clause: None });
    }
    for (id, clause) in program.clauses.entries() {
        if clause.reachable && program.relations[clause.relation].dependency != Dependency::Static {
            atoms.budget.spend(64 * clause.body.len())?;
            relax_clause(atoms, id, &mut rules);
        }
    }
    let asked =
        [keywords.init, keywords.next, keywords.legal, keywords.goal, keywords.terminal, keywords.sees];
    let views = asked.map(|relation| atoms.whole_view(relation));
    atoms.whole_view(keywords.true_);
    // Whatever `init` may mention, it is asked of the empty state.
    atoms.initial = atoms.require(keywords.init, &[None])?;
    atoms.list_static()?;
    for view in views {
        if let Some(relation) = atoms.views[view].on_demand.take() {
            atoms.require(relation, &vec![None; program.relations[relation].arity])?;
        }
    }
    Ok(rules)
}

fn relax_clause(atoms: &mut Atoms, id: ClauseId, rules: &mut Vec<Rule>) {
    let clause = &atoms.program.clauses[id];
    let mut body = Vec::new();
    if let Some(demand) = demand(atoms, clause.relation, clause.head) {
        body.push(Condition::row_of(atoms.view(demand), atoms.terms().variables(demand), true));
    }
    for literal in &clause.body {
        if let Some(head) = literal.kind.call().and_then(|(relation, atom)| demand(atoms, relation, atom)) {
            rules.push(Rule { head, body: body.clone(), clause: Some(id) });
        }
        let condition = Condition::new(atoms, literal.kind);
        if !matches!(condition.kind, Kind::NegatedDynamic(..)) {
            body.push(condition);
        }
    }
    rules.push(Rule { head: clause.head, body, clause: Some(id) });
}

/// The atom which says that this one is called, if its relation is dynamic and needs arguments from its callers.
fn demand(atoms: &mut Atoms, id: RelationId, atom: TermId) -> Option<TermId> {
    let (program, relation) = (atoms.program, &atoms.program.relations[id]);
    if relation.required_inputs.is_empty()
        || relation.dependency == Dependency::Static
        || program.keywords.queried().contains(&id)
    {
        return None;
    }
    let arguments: Vec<_> =
        relation.required_inputs.iter().map(|&position| atoms.terms().arguments(atom)[position]).collect();
    // Counted down from the largest symbol, far from any that has a name.
    Some(atoms.terms_mut().apply(SymbolId(i32::MAX as u32 - id.0), &arguments))
}
