//! Lists the reachable fluents, moves, goals and percepts in canonical order.

use super::atoms::Atoms;
use crate::base::error::Result;
use crate::base::hash::IdSet;
use crate::base::index::Id;
use crate::base::sort::DynSort;
use crate::circuit::propositions::{ByRole, Propositions};
use crate::compile::RelationId;
use crate::term::TermId;

/// The fluents and the moves. The goals and the percepts are omitted.
pub(super) fn of_transitions(atoms: &mut Atoms, initial: &[TermId]) -> Result<Propositions> {
    let keywords = atoms.program.keywords;
    let roles = atoms.program.roles.len();
    let view = atoms.whole_view(keywords.true_);
    let view = &atoms.views[view];
    let mut fluents: Vec<TermId> = (0..view.len() as u32).map(|row| view.row(row)[0]).collect();
    sort(atoms, &mut fluents)?;
    let initial: IdSet<TermId> = initial.iter().copied().collect();
    Ok(Propositions {
        initial: (0..fluents.len()).filter(|&index| initial.contains(&fluents[index])).map(Id::new).collect(),
        fluents: fluents.into(),
        moves: by_role(atoms, keywords.does)?,
        goals: ByRole::empty(roles),
        percepts: ByRole::empty(roles),
        omits_goals: true,
        omits_percepts: true,
        exact_in: Vec::new(),
    })
}

/// The second arguments of a relation whose first is a role.
pub(super) fn by_role(atoms: &mut Atoms, relation: RelationId) -> Result<ByRole> {
    let view = atoms.whole_view(relation);
    let index = atoms.index(view, &[0]);
    let mut list = ByRole::empty(0);
    for &role in &atoms.program.roles {
        let start = list.terms.len();
        let mut next = atoms.first_row(index, &[role])?;
        while let Some(row) = next {
            list.terms.push(atoms.views[view].row(row)[1]);
            next = atoms.next_row(index, row);
        }
        sort(atoms, &mut list.terms[start..])?;
        list.roles.push(start..list.terms.len());
    }
    Ok(list)
}

fn sort(atoms: &mut Atoms, list: &mut [TermId]) -> Result<()> {
    // Sorting the terms, and later copying them, takes time in proportion to their written size.
    atoms.budget.spend(list.iter().map(|&term| 32 + atoms.terms().size(term) as usize).sum())?;
    list.dyn_sort_by(|&a, &b| atoms.program.order.compare(atoms.terms(), a, b));
    Ok(())
}
