//! Lists the reachable fluents, moves, goals and percepts in canonical order.

use super::atoms::Atoms;
use crate::base::error::Result;
use crate::base::hash::IdSet;
use crate::base::index::Id;
use crate::base::sort::DynSort;
use crate::circuit::propositions::{ByRole, Propositions};
use crate::compile::RelationId;
use crate::term::TermId;

pub(super) fn collect(atoms: &mut Atoms) -> Result<Propositions> {
    let keywords = atoms.program.keywords;
    let fluents = last_arguments(atoms, keywords.true_, None)?;
    let initial: IdSet<TermId> = atoms.initial.iter().map(|&atom| atoms.terms().arguments(atom)[0]).collect();
    Ok(Propositions {
        initial: (0..fluents.len())
            .filter(|&number| initial.contains(&fluents[number]))
            .map(Id::new)
            .collect(),
        fluents: fluents.into(),
        moves: by_role(atoms, keywords.legal)?,
        goals: by_role(atoms, keywords.goal)?,
        percepts: by_role(atoms, keywords.sees)?,
        omits_goals: false,
        omits_percepts: false,
    })
}

fn by_role(atoms: &mut Atoms, relation: RelationId) -> Result<ByRole> {
    let mut list = ByRole::default();
    for &role in &atoms.program.roles {
        let start = list.terms.len();
        list.terms.extend(last_arguments(atoms, relation, Some(role))?);
        list.roles.push(start..list.terms.len());
    }
    Ok(list)
}

/// In canonical order.
fn last_arguments(atoms: &mut Atoms, relation: RelationId, role: Option<TermId>) -> Result<Vec<TermId>> {
    let view = atoms.whole_view(relation);
    let view = &atoms.views[view];
    let rows =
        (0..view.len() as u32).map(|row| view.row(row)).filter(|row| role.is_none_or(|role| role == row[0]));
    let mut found: Vec<_> = rows.map(|row| row[view.width - 1]).collect();
    // Sorting them, and later copying them, takes time in proportion to their written size.
    atoms.budget.check_estimate(
        found.iter().map(|&term| atoms.terms().size(term) as usize).sum::<usize>() + view.len(),
    )?;
    found.dyn_sort_by(|&a, &b| atoms.program.order.compare(atoms.terms(), a, b));
    Ok(found)
}
