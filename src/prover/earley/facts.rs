//! Ground facts, fluents and moves, indexed when they are first searched.

use smallvec::SmallVec;

use crate::base::hash::{IdMap, IdSet};
use crate::compile::{Program, Relation, RelationId};
use crate::term::{PatternIndex, TermId, Terms};

#[derive(Clone, Debug, Default)]
pub(super) struct Facts {
    indexes: IdMap<RelationId, PatternIndex<TermId>>,
    /// For `true` and for `does`.
    inputs: IdMap<RelationId, GivenFacts>,
}

#[derive(Clone, Debug, Default)]
struct GivenFacts {
    /// The arguments of the atoms, one after another.
    rows: Vec<TermId>,
    atoms: IdSet<TermId>,
}

impl Facts {
    /// Replaces the facts that the match gives to `true` or `does`. Returns whether they changed.
    pub(super) fn set_input(
        &mut self,
        program: &Program,
        terms: &mut Terms,
        relation: RelationId,
        rows: &[TermId],
    ) -> bool {
        let input = self.inputs.entry(relation).or_default();
        if input.rows == rows {
            return false;
        }
        rows.clone_into(&mut input.rows);
        let Relation { name, arity, .. } = program.relations[relation];
        input.atoms = rows.chunks_exact(arity).map(|row| terms.apply(name, row)).collect();
        self.indexes.remove(&relation);
        true
    }

    pub(super) fn has_input(&self, relation: RelationId) -> bool {
        self.inputs.get(&relation).is_some_and(|input| !input.rows.is_empty())
    }

    pub(super) fn contains(&self, program: &Program, relation: RelationId, atom: TermId) -> bool {
        !program.relations[relation].facts.is_empty() && program.fact_rules.contains_key(&atom)
            || self.inputs.get(&relation).is_some_and(|input| input.atoms.contains(&atom))
    }

    /// The facts that may unify with an atom.
    pub(super) fn candidates(
        &mut self,
        program: &Program,
        terms: &Terms,
        relation: RelationId,
        atom: TermId,
    ) -> SmallVec<[TermId; 8]> {
        if terms.is_ground(atom) {
            self.contains(program, relation, atom).then_some(atom).into_iter().collect()
        } else {
            self.index(program, terms, relation).candidates(terms, atom)
        }
    }

    /// At least the number of [`candidates`](Self::candidates).
    pub(super) fn estimate(
        &mut self,
        program: &Program,
        terms: &Terms,
        relation: RelationId,
        atom: TermId,
    ) -> usize {
        if terms.is_ground(atom) { 1 } else { self.index(program, terms, relation).estimate(terms, atom) }
    }

    fn index(&mut self, program: &Program, terms: &Terms, relation: RelationId) -> &PatternIndex<TermId> {
        self.indexes.entry(relation).or_insert_with(|| {
            let given = self.inputs.get(&relation).into_iter().flat_map(|input| &input.atoms);
            let mut index = PatternIndex::default();
            for &fact in program.relations[relation].facts.iter().chain(given) {
                index.insert(terms, fact, fact);
            }
            index
        })
    }
}
