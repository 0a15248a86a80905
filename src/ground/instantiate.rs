//! Writes each ground atom that the game's questions depend on as a formula over other atoms.

use std::rc::Rc;

use smallvec::SmallVec;

use super::atoms::Atoms;
use super::decompose::{Component, Conjunction, Projections, decompose};
use super::join::{Values, find_instance, tuple, unbound};
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec};
use crate::circuit::propositions::{ByRole, Propositions};
use crate::circuit::{Node, NodeId, Outputs, Wire};
use crate::compile::{ClauseId, Dependency, RelationId};
use crate::term::{TermId, matches};

/// What an input of a gate costs in memory, over all the copies that optimising and compiling make.
const BYTES_PER_INPUT: usize = 48;

/// Like a circuit, but it may have cycles.
#[derive(Default)]
pub(super) struct Formulas {
    pub(super) nodes: IdVec<NodeId, Formula>,
    inputs: Vec<Wire>,
}

#[derive(Clone, Copy)]
pub(super) enum Formula {
    Leaf(Node),
    And(u32, u32),
    Or(u32, u32),
    /// An atom that nothing has needed so far.
    Unexpanded(TermId),
}

impl Formulas {
    pub(super) fn inputs(&self, node: NodeId) -> &[Wire] {
        match self.nodes[node] {
            Formula::And(start, end) | Formula::Or(start, end) => &self.inputs[start as usize..end as usize],
            _ => &[],
        }
    }
}

pub(super) fn instantiate_rules(
    atoms: &mut Atoms,
    propositions: &Propositions,
) -> Result<(Formulas, Outputs)> {
    let keywords = atoms.program.keywords;
    let mut instantiator = Instantiator {
        atoms,
        formulas: Formulas::default(),
        wires: IdMap::default(),
        plans: IdMap::default(),
        projections: Projections::default(),
    };
    instantiator.formulas.nodes.push(Formula::Leaf(Node::False));
    for (number, &fluent) in propositions.fluents.entries() {
        let atom = instantiator.atoms.atom(keywords.true_, &[fluent]);
        instantiator.add_leaf(atom, Node::Fluent(number));
    }
    for (atom, number) in instantiator.atoms_by_role(keywords.does, &propositions.moves).into_iter().zip(0..)
    {
        instantiator.add_leaf(atom, Node::Move(Id::new(number)));
    }
    let next = propositions
        .fluents
        .iter()
        .map(|&fluent| instantiator.atoms.atom(keywords.next, &[fluent]))
        .collect();
    let [legal, goals, sees] = [
        (keywords.legal, &propositions.moves),
        (keywords.goal, &propositions.goals),
        (keywords.sees, &propositions.percepts),
    ]
    .map(|(relation, list)| instantiator.atoms_by_role(relation, list));
    let terminal = instantiator.atoms.atom(keywords.terminal, &[]);
    let [next, legal, goals, sees] = [next, legal, goals, sees]
        .map(|atoms: Vec<_>| atoms.into_iter().map(|atom| instantiator.wire(atom)).collect::<Vec<_>>());
    let outputs = Outputs {
        next: next.into(),
        legal: legal.into(),
        terminal: instantiator.wire(terminal),
        goals,
        sees,
        loops: Vec::new(),
    };
    instantiator.expand_from(outputs.roots().collect())?;
    Ok((instantiator.formulas, outputs))
}

struct Instantiator<'a, 'b> {
    atoms: &'a mut Atoms<'b>,
    formulas: Formulas,
    wires: IdMap<TermId, Wire>,
    plans: IdMap<ClauseId, Rc<(Conjunction, usize)>>,
    projections: Projections,
}

impl Instantiator<'_, '_> {
    fn add_leaf(&mut self, atom: TermId, leaf: Node) {
        self.wires.insert(atom, Wire::of(self.formulas.nodes.push(Formula::Leaf(leaf))));
    }

    fn atoms_by_role(&mut self, relation: RelationId, list: &ByRole) -> Vec<TermId> {
        let roles = self.atoms.program.roles.iter().zip(&list.roles);
        let pairs =
            roles.flat_map(|(&role, range)| list.terms[range.clone()].iter().map(move |&term| [role, term]));
        pairs.map(|pair| self.atoms.atom(relation, &pair)).collect()
    }

    fn wire(&mut self, atom: TermId) -> Wire {
        if !self.atoms.is_known(atom) {
            // The facts of a relation that is only ever negated have not been listed.
            return if self.atoms.program.fact_rules.contains_key(&atom) { Wire::TRUE } else { Wire::FALSE };
        }
        *self
            .wires
            .entry(atom)
            .or_insert_with(|| Wire::of(self.formulas.nodes.push(Formula::Unexpanded(atom))))
    }

    /// Follows finished formulas only, so an atom in a conjunction that came to nothing is never expanded.
    fn expand_from(&mut self, mut pending: Vec<Wire>) -> Result<()> {
        let mut visited = Vec::new();
        while let Some(node) = pending.pop().map(Wire::node) {
            visited.resize(self.formulas.nodes.len(), false);
            if !std::mem::replace(&mut visited[node.index()], true) {
                if let Formula::Unexpanded(atom) = self.formulas.nodes[node] {
                    let proofs = self.proofs(atom)?;
                    self.formulas.nodes[node] = self.store(&proofs, Formula::Or);
                }
                pending.extend(self.formulas.inputs(node));
            }
        }
        Ok(())
    }

    /// A wire for each clause that can prove the atom.
    fn proofs(&mut self, atom: TermId) -> Result<Vec<Wire>> {
        let program = self.atoms.program;
        let id = self.atoms.terms().functor(atom).and_then(|functor| program.by_functor.get(&functor));
        let Some(relation) = id.map(|&id| &program.relations[id]) else { return Ok(Vec::new()) };
        if relation.dependency == Dependency::Static || program.fact_rules.contains_key(&atom) {
            return Ok(vec![Wire::TRUE]);
        }
        let mut proofs = Vec::new();
        for clause in relation.heads.candidates(self.atoms.terms(), atom) {
            self.atoms.budget.spend(4)?;
            let mut head: SmallVec<[_; 8]> = SmallVec::new();
            let mut bind = |variable, value| {
                head.push((variable, value));
                head.iter().all(|&(other, its_value)| other != variable || its_value == value)
            };
            if matches(self.atoms.terms(), program.clauses[clause].head, atom, &mut bind) {
                let plan = self.plan(clause)?;
                let mut values: Values = vec![TermId(0); plan.1].into();
                head.into_iter().for_each(|(variable, value)| values[variable] = value);
                proofs.extend(self.conjunction(clause, &plan.0, Wire::TRUE, &mut values)?);
            }
        }
        self.atoms.count_terms();
        Ok(proofs)
    }

    fn plan(&mut self, clause: ClauseId) -> Result<Rc<(Conjunction, usize)>> {
        if let Some(plan) = self.plans.get(&clause) {
            return Ok(plan.clone());
        }
        let plan = Rc::new(decompose(self.atoms, &mut self.projections, clause)?);
        self.plans.insert(clause, plan.clone());
        Ok(plan)
    }

    /// The AND of `first` and the conjunction; `None` if it can never hold.
    fn conjunction(
        &mut self,
        clause: ClauseId,
        plan: &Conjunction,
        first: Wire,
        values: &mut Values,
    ) -> Result<Option<Wire>> {
        for filter in &plan.filters {
            if !filter.passes(self.atoms, values)? {
                return Ok(None);
            }
        }
        let mut wires: SmallVec<[Wire; 8]> = SmallVec::from_slice(&[first]);
        for lookup in &plan.positive {
            let Some(row) = lookup.first(self.atoms, values)? else { return Ok(None) };
            wires.push(self.wire(lookup.bind(self.atoms, row, values)));
        }
        for component in &plan.components {
            match self.component(clause, component, values)? {
                Wire::FALSE => return Ok(None),
                wire => wires.push(wire),
            }
        }
        if plan.is_unbound {
            return Err(unbound(self.atoms.program, clause));
        }
        for &atom in &plan.negated {
            wires.extend(find_instance(self.atoms.terms(), atom, values).map(|atom| !self.wire(atom)));
        }
        wires.retain(|wire| *wire != Wire::TRUE);
        Ok(Some(self.gate(&wires, Formula::And, Wire::TRUE)))
    }

    fn component(&mut self, clause: ClauseId, component: &Component, values: &mut Values) -> Result<Wire> {
        let context = tuple(&component.context, values);
        if let Some(wire) = component.built.borrow().get(&context) {
            return Ok(Wire(wire));
        }
        let mut wires = Vec::new();
        let mut next = component.rows.first(self.atoms, values)?;
        while let Some(row) = next {
            let atom = component.rows.bind(self.atoms, row, values);
            let first = if component.is_row_dynamic { self.wire(atom) } else { Wire::TRUE };
            match self.conjunction(clause, &component.rest, first, values)? {
                Some(Wire::TRUE) => {
                    wires = vec![Wire::TRUE];
                    break;
                }
                wire => wires.extend(wire),
            }
            next = component.rows.next(self.atoms, row)?;
        }
        let wire = self.gate(&wires, Formula::Or, Wire::FALSE);
        component.built.borrow_mut().insert(&context, wire.0);
        self.atoms.budget.charge_memory(component.built.borrow().entry_size());
        Ok(wire)
    }

    fn gate(&mut self, wires: &[Wire], kind: fn(u32, u32) -> Formula, if_empty: Wire) -> Wire {
        match *wires {
            [] => if_empty,
            [only] => only,
            _ => {
                let formula = self.store(wires, kind);
                Wire::of(self.formulas.nodes.push(formula))
            }
        }
    }

    fn store(&mut self, wires: &[Wire], kind: fn(u32, u32) -> Formula) -> Formula {
        self.atoms.budget.charge_memory((wires.len() + 2) * BYTES_PER_INPUT);
        let start = self.formulas.inputs.len() as u32;
        self.formulas.inputs.extend_from_slice(wires);
        kind(start, self.formulas.inputs.len() as u32)
    }
}
