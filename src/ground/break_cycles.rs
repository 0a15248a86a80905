//! Turns formulas with cycles into a circuit: each back edge of a depth-first search reads a loop node.

use super::instantiate::{Formula, Formulas};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::base::index::IdVec;
use crate::circuit::propositions::Propositions;
use crate::circuit::{Builder, Circuit, Node, NodeId, Outputs, Wire};

#[derive(Clone, Copy)]
enum Visit {
    Not,
    Begun,
    Done(Wire),
}

pub(super) fn break_cycles(
    formulas: &Formulas,
    outputs: &Outputs,
    propositions: &Propositions,
    budget: &mut Budget,
) -> Result<Circuit> {
    let mut builder = Builder::new(propositions.fluents.len(), propositions.moves.terms.len());
    let mut visits: IdVec<NodeId, Visit> = vec![Visit::Not; formulas.nodes.len()].into();
    let mut loops: IdMap<NodeId, Wire> = IdMap::default();
    let mut looped: Vec<NodeId> = Vec::new();
    // A node, and how many of its inputs have been visited.
    let mut path: Vec<(NodeId, usize)> = Vec::new();
    let mut wires = Vec::new();
    for root in outputs.roots() {
        path.extend(matches!(visits[root.node()], Visit::Not).then_some((root.node(), 0)));
        while let Some((node, visited)) = path.pop() {
            budget.spend(1)?;
            visits[node] = Visit::Begun;
            let inputs = formulas.inputs(node);
            if let Some(ahead) =
                inputs[visited..].iter().position(|input| matches!(visits[input.node()], Visit::Not))
            {
                path.extend([(node, visited + ahead + 1), (inputs[visited + ahead].node(), 0)]);
                continue;
            }
            wires.extend(inputs.iter().map(|input| match visits[input.node()] {
                Visit::Done(wire) => wire.invert_if(input.is_inverted()),
                // Stratification keeps a back edge from being inverted.
                _ => *loops.entry(input.node()).or_insert_with(|| {
                    looped.push(input.node());
                    builder.leaf(Node::Loop(looped.len() as u32 - 1))
                }),
            }));
            budget.count(2 + inputs.len() as u64);
            // At worst the gate is new: its inputs, its node and its place in the builder's table, each doubled.
            budget.charge_memory(if inputs.len() > 1 { 8 * inputs.len() + 64 } else { 0 });
            visits[node] = Visit::Done(match formulas.nodes[node] {
                Formula::Leaf(leaf) => builder.leaf(leaf),
                Formula::And(..) => builder.and(wires.drain(..)),
                Formula::Or(..) | Formula::Unexpanded(_) => builder.or(wires.drain(..)),
            });
        }
    }
    let outputs = Outputs { loops: looped.into_iter().map(Wire::of).collect(), ..outputs.clone() };
    let outputs = outputs.map(|old| match visits[old.node()] {
        Visit::Done(new) => new.invert_if(old.is_inverted()),
        _ => Wire::FALSE,
    });
    Ok(builder.finish(outputs, propositions.moves.roles.clone()))
}
