//! The delete relaxation of the rules, whose least model holds every atom that any match can make true.
//!
//! It drops the negations of dynamic atoms. A relation with bound arguments gets demand relations (magic sets),
//! which guard its clauses and hold the values that they are called with:
//!
//! ```text
//! p(X) :- q(X,Y) & ~r(Y)      p(X)        :- demand_p(X) & q(X,Y)
//!                             demand_q(X) :- demand_p(X)
//!                             demand_r(Y) :- demand_p(X) & q(X,Y)
//! ```

use super::atoms::Atoms;
use super::demand::Demand;
use super::join::{Condition, ConditionKind};
use crate::base::error::Result;
use crate::base::graph::{component_numbers, components};
use crate::base::hash::IdMap;
use crate::base::index::Id;
use crate::base::sort::DynSort;
use crate::compile::{ClauseId, Dependency, RelationId};
use crate::term::{SymbolId, TermId, Variable};

pub(super) struct RelaxedRule {
    pub(super) head: TermId,
    pub(super) head_variables: Vec<Variable>,
    pub(super) body: Vec<Condition>,
    /// The clause that it came from.
    pub(super) clause: ClauseId,
    /// Whether its head is only ever negated, so that only the formulas will read its body.
    pub(super) is_skipped: bool,
    /// Rules of one rank are mutually recursive, and read no rule of a higher rank.
    pub(super) rank: u32,
}

/// Makes the rules, in order of rank, and the views that they read.
pub(super) fn relax(atoms: &mut Atoms, demand: &Demand) -> Result<Vec<RelaxedRule>> {
    let program = atoms.program;
    let keywords = atoms.program.keywords;
    let mut relaxer = Relaxer {
        atoms,
        demand,
        rules: Vec::new(),
        demand_relations: IdMap::default(),
        reads: vec![Vec::new(); 2 * program.relations.len()],
    };
    for (id, clause) in program.clauses.entries() {
        if clause.reachable && program.relations[clause.relation].dependency != Dependency::Static {
            relaxer.add_clause(id)?;
        }
    }
    let Relaxer { rules, mut reads, .. } = relaxer;
    reads[node(keywords.true_) as usize].push(node(keywords.next));
    reads[node(keywords.does) as usize].push(node(keywords.legal));
    let ranks = component_numbers(&components(&reads));
    let mut rules: Vec<_> =
        rules.into_iter().map(|(head, rule)| RelaxedRule { rank: ranks[head as usize], ..rule }).collect();
    rules.dyn_sort_by_key(|rule| rule.rank);
    Ok(rules)
}

/// The dependency graph has a node for each relation, and after it one for all its demand relations.
fn node(relation: RelationId) -> u32 {
    2 * relation.0
}

fn demand_node(relation: RelationId) -> u32 {
    node(relation) + 1
}

struct Relaxer<'a, 'b> {
    atoms: &'a mut Atoms<'b>,
    demand: &'a Demand,
    /// Each with the node of its head.
    rules: Vec<(u32, RelaxedRule)>,
    /// The dependency graph: for each node, those in the bodies of its rules.
    reads: Vec<Vec<u32>>,
    /// A number for each demand relation, by the first position of its group.
    demand_relations: IdMap<(RelationId, usize), usize>,
}

impl Relaxer<'_, '_> {
    fn add_clause(&mut self, id: ClauseId) -> Result<()> {
        let clause = &self.atoms.program.clauses[id];
        let mut body = Vec::new();
        let mut reads = Vec::new();
        for guard in self.demand_atoms(clause.relation, clause.head) {
            let kind = ConditionKind::Positive { view: self.atoms.view(guard), is_dynamic: true };
            body.push(Condition::without_atom(kind, &self.atoms.terms().variables(guard)));
            reads.push(demand_node(clause.relation));
        }
        for literal in &clause.body {
            self.atoms.budget.spend(64)?;
            let call = literal.kind.call();
            if let Some((callee, atom)) = call {
                for head in self.demand_atoms(callee, atom) {
                    self.add_rule(id, demand_node(callee), head, &body, &reads);
                }
            }
            let condition = Condition::new(self.atoms, literal.kind);
            if !matches!(condition.kind, ConditionKind::NegatedDynamic(..)) {
                body.push(condition);
                reads.extend(call.map(|(callee, _)| node(callee)));
            }
        }
        self.add_rule(id, node(clause.relation), clause.head, &body, &reads);
        Ok(())
    }

    fn add_rule(&mut self, clause: ClauseId, node: u32, head: TermId, body: &[Condition], reads: &[u32]) {
        self.atoms.budget.count(body.len() as u64);
        self.atoms.budget.charge_memory(size_of::<RelaxedRule>() + 2 * size_of_val(body));
        let relation = self.atoms.program.clauses[clause].relation;
        let is_skipped = node == self::node(relation) && self.atoms.is_only_negated[relation];
        self.reads[node as usize].extend(reads);
        let head_variables = self.atoms.terms().variables(head);
        let rule = RelaxedRule { head, head_variables, body: body.to_vec(), clause, is_skipped, rank: 0 };
        self.rules.push((node, rule));
    }

    /// The atoms which together say that this one is called: one for each group of bound arguments.
    fn demand_atoms(&mut self, relation: RelationId, atom: TermId) -> Vec<TermId> {
        // Counted down from the largest symbol, far from any that has a name.
        let symbol = |number: usize| SymbolId::new(i32::MAX as usize - number);
        let terms = self.atoms.terms_mut();
        let mut found = Vec::new();
        for group in self.demand.groups(relation) {
            let arguments: Vec<_> = group.iter().map(|&position| terms.arguments(atom)[position]).collect();
            let count = self.demand_relations.len();
            let number = *self.demand_relations.entry((relation, group[0])).or_insert(count);
            found.push(terms.apply(symbol(number), &arguments));
        }
        found
    }
}
