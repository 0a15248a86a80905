//! Merges an AND into the one AND that reads it. Under inversion, this merges ORs too.

use super::rewrite::Rewrite;
use crate::circuit::aig::{Circuit, Wire};

pub(crate) fn merge(circuit: &Circuit) -> Circuit {
    let rewrite = Rewrite::new(circuit);
    let mut is_merged = circuit.per_node(false);
    for gate in circuit.nodes.ids().filter(|&gate| rewrite.uses[gate] > 0) {
        for input in circuit.inputs(gate).iter().filter(|input| !input.is_inverted()) {
            is_merged[input.node()] = rewrite.is_private_gate(input.node());
        }
    }
    let mut pending = Vec::new();
    let mut inputs = Vec::new();
    rewrite.run(|rewrite, node| {
        if is_merged[node] {
            // Its reader takes its inputs instead, so nothing reads this wire.
            return Wire::FALSE;
        }
        if !circuit.is_gate(node) {
            return rewrite.copy(node);
        }
        pending.extend_from_slice(circuit.inputs(node));
        while let Some(wire) = pending.pop() {
            if is_merged[wire.node()] {
                pending.extend(circuit.inputs(wire.node()))
            } else {
                inputs.push(wire)
            }
        }
        rewrite.and(inputs.drain(..))
    })
}
