//! Uses the fact that each role makes exactly one move.
//!
//! A wire that depends only on one role's move stands for a set of moves. It can be rebuilt as the OR of that
//! set, or as the inverse of the OR of the others. Frame rules, which list nearly every move, shrink greatly.

use std::rc::Rc;

use super::rewrite::Rewrite;
use crate::base::sort::DynSort;
use crate::circuit::aig::{Circuit, MoveId, Node, Wire};

/// The moves of one role for which a wire is true: those `listed`, or all but those.
#[derive(Clone)]
struct MoveSet {
    role: usize,
    /// Sorted, and no more than half of the role's possible moves.
    listed: Rc<[MoveId]>,
    all_but: bool,
    /// The gate inputs that computing it takes, with those of a shared gate divided among its readers.
    cost: f64,
}

pub(super) fn shrink(circuit: &Circuit) -> Circuit {
    let possible: Vec<Vec<MoveId>> =
        (0..circuit.roles.len()).map(|role| circuit.possible_moves(role).collect()).collect();
    let mut sets = circuit.per_node(None);
    Rewrite::new(circuit).run(|rewrite, node| {
        if let Node::Move(mv) = circuit.nodes[node]
            && circuit.outputs.legal[mv] != Wire::FALSE
        {
            sets[node] =
                Some(MoveSet { role: circuit.role_of(mv), listed: [mv].into(), all_but: false, cost: 0.0 });
        }
        let mut grouped = Vec::new();
        let mut inputs = Vec::new();
        for &wire in circuit.inputs(node) {
            match &sets[wire.node()] {
                Some(set) => {
                    grouped.push((wire, MoveSet { all_but: set.all_but ^ wire.is_inverted(), ..set.clone() }))
                }
                None => inputs.push(rewrite.new_wire(wire)),
            }
        }
        if grouped.is_empty() {
            return rewrite.copy(node);
        }
        grouped.dyn_sort_by_key(|(_, set)| set.role);
        for group in grouped.chunk_by(|(_, a), (_, b)| a.role == b.role) {
            if let [(only, _)] = group {
                inputs.push(rewrite.new_wire(*only));
                continue;
            }
            let mut set = intersection(group, &possible);
            set.cost =
                group.iter().map(|(wire, set)| 1.0 + set.cost / f64::from(rewrite.uses[wire.node()])).sum();
            if (set.listed.len() as f64) < set.cost {
                set.cost = set.listed.len() as f64;
                let moves: Vec<Wire> = set.listed.iter().map(|&mv| rewrite.builder.does(mv)).collect();
                inputs.push(rewrite.builder.or(moves).invert_if(set.all_but));
            } else {
                // As a gate of its own, the set can be shared with others that list the same moves.
                inputs.push(rewrite.and(group.iter().map(|&(wire, _)| wire)));
            }
            if group.len() == circuit.inputs(node).len() {
                sets[node] = Some(set);
            }
        }
        rewrite.builder.and(inputs)
    })
}

/// The sets are of one role. `possible` has the possible moves of each.
fn intersection(group: &[(Wire, MoveSet)], possible: &[Vec<MoveId>]) -> MoveSet {
    let (_, MoveSet { role, .. }) = group[0];
    let possible = &possible[role];
    let sets = || group.iter().map(|(_, set)| set);
    let is_in_all = |mv: &MoveId| sets().all(|set| set.listed.binary_search(mv).is_ok() != set.all_but);
    let smallest = sets().filter(|set| !set.all_but).min_by_key(|set| set.listed.len());
    let mut all_but = smallest.is_none();
    let mut listed: Vec<MoveId> = match smallest {
        Some(smallest) => smallest.listed.iter().copied().filter(is_in_all).collect(),
        None => sets().flat_map(|set| set.listed.iter().copied()).collect(),
    };
    listed.sort_unstable();
    listed.dedup();
    if listed.len() * 2 > possible.len() {
        listed = possible.iter().copied().filter(|mv| listed.binary_search(mv).is_err()).collect();
        all_but = !all_but;
    }
    MoveSet { role, listed: listed.into(), all_but, cost: 0.0 }
}
