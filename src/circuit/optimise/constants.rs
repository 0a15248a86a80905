//! Constant propagation from inputs whose values are known.

use super::rewrite::Rewrite;
use crate::base::index::IdVec;
use crate::circuit::aig::{Circuit, FluentId, MoveId, Node, Wire};

/// The circuit for the states in which these fluents have these values.
pub(crate) fn assume(circuit: &Circuit, fluents: &[(FluentId, bool)]) -> Circuit {
    Rewrite::new(circuit).run(|rewrite, node| {
        match fluents.iter().find(|&&(fluent, _)| circuit.nodes[node] == Node::Fluent(fluent)) {
            Some(&(_, value)) => Wire::FALSE.invert_if(value),
            None => rewrite.copy(node),
        }
    })
}

/// A move that is never legal is never made, and a role's only possible move always is.
pub(crate) fn fold_constant_moves(circuit: &Circuit) -> Circuit {
    let mut is_forced: IdVec<MoveId, bool> = vec![false; circuit.outputs.legal.len()].into();
    for role in 0..circuit.roles.len() {
        let mut possible = circuit.possible_moves(role);
        if let (Some(only), None) = (possible.next(), possible.next()) {
            is_forced[only] = true;
        }
    }
    Rewrite::new(circuit).run(|rewrite, node| match circuit.nodes[node] {
        Node::Move(mv) if circuit.outputs.legal[mv] == Wire::FALSE => Wire::FALSE,
        Node::Move(mv) if is_forced[mv] => Wire::TRUE,
        _ => rewrite.copy(node),
    })
}
