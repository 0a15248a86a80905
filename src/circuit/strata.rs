//! The order in which a circuit's loops must settle, which both evaluators follow.

use crate::base::graph::components;
use crate::base::index::IdVec;
use crate::circuit::aig::{Circuit, Node, NodeId};

/// The strata from here on are those that depend on the moves.
pub(crate) const FIRST_WITH_MOVES: u32 = 1 << 30;

/// Whether a stratum runs just once.
pub(crate) fn is_straight(stratum: u32) -> bool {
    stratum.is_multiple_of(2)
}

/// The first stratum in which the values of this one are final.
pub(crate) fn settled(stratum: u32) -> u32 {
    stratum.next_multiple_of(2)
}

/// A stratum for each node. Odd strata hold loop nodes and the gates on their cycles, and must be repeated until
/// they settle; even strata are straight. A node reads only its own stratum and earlier ones.
pub(crate) fn strata(circuit: &Circuit) -> IdVec<NodeId, u32> {
    let is_loop = |node: &Node| matches!(node, Node::Loop(_));
    if !circuit.nodes.iter().any(is_loop) {
        return circuit.per_node(0);
    }
    let earliest = |node: &Node| if matches!(node, Node::Move(_)) { FIRST_WITH_MOVES } else { 0 };
    let mut strata: IdVec<NodeId, u32> = circuit.nodes.iter().map(earliest).collect();
    let sources = |node| circuit.sources(node).iter().map(|wire| wire.node().0).collect();
    let graph: Vec<Vec<u32>> = circuit.nodes.ids().map(sources).collect();
    for component in components(&graph) {
        let sources = component.iter().flat_map(|&node| &graph[node as usize]).chain(&component);
        let after = sources.map(|&source| settled(strata[NodeId(source)])).max().unwrap_or(0);
        let stratum = after + u32::from(component.iter().any(|&node| is_loop(&circuit.nodes[NodeId(node)])));
        for &node in &component {
            strata[NodeId(node)] = stratum;
        }
    }
    strata
}
