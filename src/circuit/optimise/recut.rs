//! Cuts cycles at every gate that several others read.
//!
//! The grounder cuts only the back edges of a depth-first search, which gives few loop nodes in no pattern. After
//! this pass, a rule such as "linked if next to a linked cell" has one loop node for each cell, all defined alike.
//! The least fixpoint stays the same, since naming a monotone subformula does not change it.

use crate::base::index::IdVec;
use crate::circuit::aig::{Builder, Circuit, Node, NodeId, Wire};
use crate::circuit::strata::strata;

/// `None` if some gate on a cycle is read both plain and inverted there, so that it has no value to start from.
pub(crate) fn recut_loops(circuit: &Circuit) -> Option<Circuit> {
    let (strata, uses) = (strata(circuit), circuit.uses(circuit.outputs.roots()));
    let is_gate = |node| !circuit.inputs(node).is_empty();
    let is_used_loop = |&node: &NodeId| uses[node] > 0 && matches!(circuit.nodes[node], Node::Loop(_));
    let old_loops: Vec<NodeId> = circuit.nodes.ids().filter(is_used_loop).collect();

    // For each node on a cycle, whether it is its inverse that grows towards the fixpoint.
    let mut falls: IdVec<NodeId, Option<bool>> = vec![None; circuit.nodes.len()].into();
    let mut pending: Vec<Wire> = old_loops.iter().map(|&node| Wire::of(node)).collect();
    while let Some(wire) = pending.pop() {
        match falls[wire.node()].replace(wire.is_inverted()) {
            Some(known) if known != wire.is_inverted() => return None,
            Some(_) => {}
            None => {
                let on_cycle =
                    circuit.sources(wire.node()).iter().filter(|it| strata[it.node()] == strata[wire.node()]);
                pending.extend(on_cycle.map(|source| source.invert_if(wire.is_inverted())));
            }
        }
    }

    let mut is_cut: IdVec<NodeId, bool> = vec![false; circuit.nodes.len()].into();
    for node in circuit.nodes.ids() {
        is_cut[node] = falls[node].is_some() && is_gate(node) && uses[node] > 1;
    }
    for &node in &old_loops {
        let definition = circuit.sources(node)[0].node();
        is_cut[if is_gate(definition) && strata[definition] == strata[node] { definition } else { node }] =
            true;
    }

    let mut builder = Builder::new(circuit.outputs.next.len(), circuit.outputs.legal.len());
    let mut copies: IdVec<NodeId, Wire> = vec![Wire::FALSE; circuit.nodes.len()].into();
    let cut: Vec<NodeId> = circuit.nodes.ids().filter(|&node| is_cut[node]).collect();
    for (&node, number) in cut.iter().zip(0..) {
        copies[node] = builder.leaf(Node::Loop(number)).invert_if(falls[node] == Some(true));
    }
    for node in circuit.nodes.ids().filter(|&node| uses[node] > 0 && !is_cut[node]) {
        copies[node] = match circuit.nodes[node] {
            Node::Loop(_) => circuit.sources(node)[0].in_copy(&copies),
            Node::And(..) => builder.and(circuit.inputs(node).iter().map(|wire| wire.in_copy(&copies))),
            leaf => builder.leaf(leaf),
        };
    }
    let mut outputs = circuit.outputs.map(|wire| wire.in_copy(&copies));
    outputs.loops.clear();
    for node in cut {
        let definition = builder.and(circuit.sources(node).iter().map(|wire| wire.in_copy(&copies)));
        outputs.loops.push(definition.invert_if(falls[node] == Some(true)));
    }
    Some(builder.finish(outputs, circuit.roles.clone()))
}
