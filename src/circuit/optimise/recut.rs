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
    let strata = strata(circuit);
    let uses = circuit.uses(circuit.outputs.roots());
    let old_loops = circuit.used_loops(&uses);
    let rising = rising_wires(circuit, &strata, &old_loops)?;
    let falls = |node| rising[node].is_some_and(Wire::is_inverted);

    let mut is_cut = circuit.per_node(false);
    for node in circuit.nodes.ids() {
        is_cut[node] = rising[node].is_some() && circuit.is_gate(node) && uses[node] > 1;
    }
    for &node in &old_loops {
        let definition = circuit.definition(node).node();
        let is_on_cycle = circuit.is_gate(definition) && strata[definition] == strata[node];
        is_cut[if is_on_cycle { definition } else { node }] = true;
    }

    let mut builder = Builder::like(circuit);
    let mut copies = circuit.per_node(Wire::FALSE);
    let cut: Vec<NodeId> = circuit.nodes.ids().filter(|&node| is_cut[node]).collect();
    for (&node, number) in cut.iter().zip(0..) {
        copies[node] = builder.leaf(Node::Loop(number)).invert_if(falls(node));
    }
    for node in circuit.nodes.ids().filter(|&node| uses[node] > 0 && !is_cut[node]) {
        copies[node] = match circuit.nodes[node] {
            Node::Loop(_) => circuit.definition(node).in_copy(&copies),
            Node::And(..) => builder.and(circuit.inputs(node).iter().map(|wire| wire.in_copy(&copies))),
            leaf => builder.leaf(leaf),
        };
    }
    let mut outputs = circuit.outputs.map(|wire| wire.in_copy(&copies));
    outputs.loops.clear();
    for node in cut {
        let definition = builder.and(circuit.sources(node).iter().map(|wire| wire.in_copy(&copies)));
        outputs.loops.push(definition.invert_if(falls(node)));
    }
    Some(builder.finish(outputs, circuit.roles.clone()))
}

/// For each node on a cycle, whichever of its value and its inverse goes from false to true on the way to the fixpoint.
fn rising_wires(
    circuit: &Circuit,
    strata: &IdVec<NodeId, u32>,
    loops: &[NodeId],
) -> Option<IdVec<NodeId, Option<Wire>>> {
    let mut rising = circuit.per_node(None);
    let mut pending: Vec<Wire> = loops.iter().map(|&node| Wire::of(node)).collect();
    while let Some(wire) = pending.pop() {
        let node = wire.node();
        match rising[node] {
            Some(known) if known == wire => continue,
            Some(_) => return None,
            None => rising[node] = Some(wire),
        }
        let on_cycle = circuit.sources(node).iter().filter(|source| strata[source.node()] == strata[node]);
        pending.extend(on_cycle.map(|source| source.invert_if(wire.is_inverted())));
    }
    Some(rising)
}
