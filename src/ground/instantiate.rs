//! Writes each ground atom that the game's questions depend on as a formula over other atoms.

use std::rc::Rc;

use smallvec::SmallVec;

use super::atoms::{Atoms, Values};
use super::decompose::{ClausePlan, Component, Conjunction, Projections, decompose};
use super::join::{tuple, unbound};
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec};
use crate::circuit::propositions::{ByRole, Propositions};
use crate::circuit::{Node, NodeId, Outputs, Wire, WireSpan};
use crate::compile::{ClauseId, Dependency, RelationId};
use crate::term::{TermId, matches};

/// Like a circuit, but it may have cycles.
#[derive(Default)]
pub(super) struct Formulas {
    pub(super) nodes: IdVec<NodeId, Formula>,
    inputs: Vec<Wire>,
}

#[derive(Clone, Copy)]
pub(super) enum Formula {
    Leaf(Node),
    And(WireSpan),
    Or(WireSpan),
    /// An atom that nothing has needed so far.
    Unexpanded(TermId),
}

impl Formulas {
    /// About how many bytes they take, with the spare room of their vectors.
    pub(super) fn memory(&self) -> usize {
        2 * (size_of_val(&*self.nodes) + size_of_val(&self.inputs[..]))
    }

    pub(super) fn inputs(&self, node: NodeId) -> &[Wire] {
        match self.nodes[node] {
            Formula::And(span) | Formula::Or(span) => span.of(&self.inputs),
            _ => &[],
        }
    }
}

/// Builds the formulas, one question at a time. Later questions share the formulas of earlier ones.
pub(super) struct Instantiator {
    formulas: Formulas,
    /// By term: the wire of each atom that has one, and [`Wire::FALSE`] for the rest.
    wires: Vec<Wire>,
    plans: IdMap<ClauseId, Rc<ClausePlan>>,
    projections: Projections,
}

impl Instantiator {
    pub(super) fn new(atoms: &mut Atoms, propositions: &Propositions) -> Self {
        let keywords = atoms.program.keywords;
        let mut formulas = Formulas::default();
        formulas.nodes.push(Formula::Leaf(Node::False));
        let mut this =
            Self { formulas, wires: Vec::new(), plans: IdMap::default(), projections: IdMap::default() };
        for (id, &fluent) in propositions.fluents.entries() {
            let atom = atoms.atom(keywords.true_, &[fluent]);
            this.add_node(atoms, atom, Formula::Leaf(Node::Fluent(id)));
        }
        for (index, atom) in atoms_by_role(atoms, keywords.does, &propositions.moves).into_iter().enumerate()
        {
            this.add_node(atoms, atom, Formula::Leaf(Node::Move(Id::new(index))));
        }
        this
    }

    /// The outputs for `next`, `legal` and `terminal`, with no goals or percepts.
    pub(super) fn transitions(&mut self, atoms: &mut Atoms, propositions: &Propositions) -> Result<Outputs> {
        let keywords = atoms.program.keywords;
        let mut wire_of = |relation, arguments: &[TermId]| {
            let atom = atoms.atom(relation, arguments);
            self.wire(atoms, atom)
        };
        let next = propositions.fluents.iter().map(|&fluent| wire_of(keywords.next, &[fluent])).collect();
        let terminal = wire_of(keywords.terminal, &[]);
        let legal = self.wires_by_role(atoms, keywords.legal, &propositions.moves).into();
        let outputs =
            Outputs { next, legal, terminal, goals: Vec::new(), sees: Vec::new(), loops: Vec::new() };
        self.expand_from(atoms, outputs.roots().collect())?;
        Ok(outputs)
    }

    /// The outputs for these atoms of `goal` or `sees`. After a failure, another question may still be asked.
    pub(super) fn question(
        &mut self,
        atoms: &mut Atoms,
        relation: RelationId,
        list: &ByRole,
    ) -> Result<Vec<Wire>> {
        // Plans hold copies of views, which this question's demand may have outgrown.
        self.plans.clear();
        self.projections.clear();
        let wires = self.wires_by_role(atoms, relation, list);
        self.expand_from(atoms, wires.clone())?;
        Ok(wires)
    }

    pub(super) fn into_formulas(self) -> Formulas {
        self.formulas
    }

    fn wires_by_role(&mut self, atoms: &mut Atoms, relation: RelationId, list: &ByRole) -> Vec<Wire> {
        atoms_by_role(atoms, relation, list).into_iter().map(|atom| self.wire(atoms, atom)).collect()
    }

    fn wire(&mut self, atoms: &mut Atoms, atom: TermId) -> Wire {
        if atoms.is_known(atom) {
            return self.wire_of_reachable(atoms, atom);
        }
        // The facts of a relation that no join has read so far have not been listed.
        Wire::FALSE.invert_if(atoms.program.fact_rules.contains_key(&atom))
    }

    #[inline]
    fn wire_of_reachable(&mut self, atoms: &mut Atoms, atom: TermId) -> Wire {
        match self.wires.get(atom.index()) {
            Some(&wire) if wire != Wire::FALSE => wire,
            _ => self.add_node(atoms, atom, Formula::Unexpanded(atom)),
        }
    }

    fn add_node(&mut self, atoms: &mut Atoms, atom: TermId, formula: Formula) -> Wire {
        atoms.budget.charge_memory(2 * size_of::<Formula>());
        if self.wires.len() <= atom.index() {
            atoms.budget.charge_memory(2 * size_of::<Wire>() * (atoms.terms().len() - self.wires.len()));
            self.wires.resize(atoms.terms().len(), Wire::FALSE);
        }
        self.wires[atom.index()] = Wire::of(self.formulas.nodes.push(formula));
        self.wires[atom.index()]
    }

    /// Follows finished formulas only, so an atom in a conjunction that came to nothing is never expanded.
    fn expand_from(&mut self, atoms: &mut Atoms, mut pending: Vec<Wire>) -> Result<()> {
        let mut visited = vec![false; self.formulas.nodes.len()];
        while let Some(node) = pending.pop().map(Wire::node) {
            if visited[node.index()] {
                continue;
            }
            visited[node.index()] = true;
            if let Formula::Unexpanded(atom) = self.formulas.nodes[node] {
                let proofs = self.proofs(atoms, atom)?;
                self.formulas.nodes[node] = Formula::Or(self.store(atoms, &proofs));
            }
            visited.resize(self.formulas.nodes.len(), false);
            pending.extend(self.formulas.inputs(node).iter().filter(|input| !visited[input.node().index()]));
        }
        Ok(())
    }

    /// A wire for each clause that can prove the atom.
    fn proofs(&mut self, atoms: &mut Atoms, atom: TermId) -> Result<Vec<Wire>> {
        let program = atoms.program;
        let id = program.relation_of(atoms.terms(), atom);
        let Some(relation) = id.map(|id| &program.relations[id]) else { return Ok(Vec::new()) };
        if relation.dependency == Dependency::Static || program.fact_rules.contains_key(&atom) {
            return Ok(vec![Wire::TRUE]);
        }
        let mut proofs = Vec::new();
        for clause in relation.heads.candidates(atoms.terms(), atom) {
            // Matching walks the terms as they would be written, however much they share.
            let size = atoms.terms().open_size(program.clauses[clause].head).min(atoms.terms().size(atom));
            atoms.budget.spend(8 + size as usize / 16)?;
            let mut head: SmallVec<[_; 8]> = SmallVec::new();
            let mut bind = |variable, value| {
                head.push((variable, value));
                head.iter().all(|&(other, its_value)| other != variable || its_value == value)
            };
            if matches(atoms.terms(), program.clauses[clause].head, atom, &mut bind) {
                let start = atoms.budget.spent();
                let plan = self.plan(atoms, clause)?;
                let mut values: Values = vec![TermId(0); plan.variables].into();
                for (variable, value) in head {
                    values[variable] = value;
                }
                let proof = self.conjunction(atoms, clause, &plan.body, Wire::TRUE, &mut values);
                atoms.attribute_work(clause, start);
                proofs.extend(proof?);
            }
        }
        atoms.charge_growth();
        Ok(proofs)
    }

    fn plan(&mut self, atoms: &mut Atoms, clause: ClauseId) -> Result<Rc<ClausePlan>> {
        if let Some(plan) = self.plans.get(&clause) {
            return Ok(plan.clone());
        }
        let plan = Rc::new(decompose(atoms, &mut self.projections, clause)?);
        self.plans.insert(clause, plan.clone());
        Ok(plan)
    }

    /// The AND of `first` and the conjunction; `None` if it can never hold.
    fn conjunction(
        &mut self,
        atoms: &mut Atoms,
        clause: ClauseId,
        plan: &Conjunction,
        first: Wire,
        values: &mut Values,
    ) -> Result<Option<Wire>> {
        for filter in &plan.filters {
            if !filter.passes(atoms, values)? {
                return Ok(None);
            }
        }
        if plan.has_only_filters() {
            return Ok(Some(first));
        }
        let mut wires: SmallVec<[Wire; 8]> = SmallVec::from_slice(&[first]);
        for probe in &plan.positive {
            let Some(atom) = probe.find(atoms, values)? else { return Ok(None) };
            wires.push(self.wire_of_reachable(atoms, atom));
        }
        for component in &plan.components {
            match self.component(atoms, clause, component, values)? {
                Wire::FALSE => return Ok(None),
                wire => wires.push(wire),
            }
        }
        if plan.is_unbound {
            return Err(unbound(atoms.program, clause));
        }
        for &(relation, atom) in &plan.negated {
            if atoms.is_only_negated[relation] {
                let atom = atoms.instantiate(atom, values);
                wires.push(!self.wire_of_reachable(atoms, atom));
            } else if let Some(atom) = atoms.find_instance(atom, values) {
                wires.push(!self.wire(atoms, atom));
            }
        }
        wires.retain(|wire| *wire != Wire::TRUE);
        Ok(Some(self.gate(atoms, &wires, Formula::And).unwrap_or(Wire::TRUE)))
    }

    fn component(
        &mut self,
        atoms: &mut Atoms,
        clause: ClauseId,
        component: &Component,
        values: &mut Values,
    ) -> Result<Wire> {
        let context = tuple(&component.context, values);
        if let Some(wire) = component.built.borrow().get(&context) {
            return Ok(Wire::from_bits(wire));
        }
        let mut wires = Vec::new();
        let mut next = component.rows.first(atoms, values)?;
        while let Some(row) = next {
            let atom = component.rows.bind(atoms, row, values);
            let first =
                if component.is_row_dynamic { self.wire_of_reachable(atoms, atom) } else { Wire::TRUE };
            match self.conjunction(atoms, clause, &component.rest, first, values)? {
                Some(Wire::TRUE) => {
                    wires = vec![Wire::TRUE];
                    break;
                }
                wire => wires.extend(wire),
            }
            next = component.rows.next(atoms, row)?;
        }
        let wire = self.gate(atoms, &wires, Formula::Or).unwrap_or(Wire::FALSE);
        component.built.borrow_mut().insert(&context, wire.to_bits());
        atoms.budget.charge_memory(component.built.borrow().entry_size());
        Ok(wire)
    }

    /// `None` if there are no wires.
    fn gate(&mut self, atoms: &mut Atoms, wires: &[Wire], kind: fn(WireSpan) -> Formula) -> Option<Wire> {
        if wires.len() < 2 {
            return wires.first().copied();
        }
        let formula = kind(self.store(atoms, wires));
        Some(Wire::of(self.formulas.nodes.push(formula)))
    }

    fn store(&mut self, atoms: &mut Atoms, wires: &[Wire]) -> WireSpan {
        atoms.budget.count(2 + wires.len() as u64 / 2);
        atoms.budget.charge_memory(2 * (size_of::<Formula>() + size_of_val(wires)));
        WireSpan::append(&mut self.formulas.inputs, wires)
    }
}

fn atoms_by_role(atoms: &mut Atoms, relation: RelationId, list: &ByRole) -> Vec<TermId> {
    let mut found = Vec::with_capacity(list.terms.len());
    for (index, &role) in atoms.program.roles.iter().enumerate() {
        found.extend(list.of(index).iter().map(|&term| atoms.atom(relation, &[role, term])));
    }
    found
}
