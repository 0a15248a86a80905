//! Constant propagation from inputs whose values are known.

use super::Rewrite;
use crate::circuit::{Circuit, Node, Wire};

/// The circuit for the states in which these fluents have these values.
pub(crate) fn assume(circuit: &Circuit, fluents: &[(u32, bool)]) -> Circuit {
    Rewrite::new(circuit).run(|rewrite, node| {
        match fluents.iter().find(|&&(fluent, _)| circuit.nodes[node] == Node::Fluent(fluent)) {
            Some(&(_, value)) => Wire::FALSE.invert_if(value),
            None => rewrite.copy(node),
        }
    })
}

/// A move that is never legal is never made, and a role's only possible move always is.
pub(super) fn settle_moves(circuit: &Circuit) -> Circuit {
    let legal = &circuit.outputs.legal;
    let mut is_forced = vec![false; legal.len()];
    for moves in &circuit.roles {
        let mut possible = moves.clone().filter(|&number| legal[number] != Wire::FALSE);
        if let (Some(only), None) = (possible.next(), possible.next()) {
            is_forced[only] = true;
        }
    }
    Rewrite::new(circuit).run(|rewrite, node| match circuit.nodes[node] {
        Node::Move(number) if legal[number as usize] == Wire::FALSE => Wire::FALSE,
        Node::Move(number) if is_forced[number as usize] => Wire::TRUE,
        _ => rewrite.copy(node),
    })
}
