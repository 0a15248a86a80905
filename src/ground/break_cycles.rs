//! Turns formulas with cycles into a circuit: each back edge of a depth-first search reads a loop node.

use super::instantiate::{Formula, Formulas};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::index::IdVec;
use crate::circuit::propositions::Propositions;
use crate::circuit::{Builder, Circuit, Node, NodeId, Outputs, Wire};

#[derive(Clone, Copy, PartialEq)]
enum Conversion {
    NotBegun,
    Begun,
    /// Begun, and read by a back edge through this loop node.
    Looped(Wire),
    Done(Wire),
}

pub(super) fn break_cycles(
    formulas: &Formulas,
    outputs: &Outputs,
    propositions: &Propositions,
    budget: &mut Budget,
) -> Result<Circuit> {
    let mut builder = Builder::new(propositions.fluents.len(), propositions.moves.terms.len());
    let mut states: IdVec<NodeId, Conversion> = vec![Conversion::NotBegun; formulas.nodes.len()].into();
    let mut looped = Vec::new();
    // A node, and how many of its inputs have been visited.
    let mut path: Vec<(NodeId, usize)> = Vec::new();
    let mut wires = Vec::new();
    for root in outputs.roots() {
        if states[root.node()] == Conversion::NotBegun {
            path.push((root.node(), 0));
        }
        while let Some((node, visited)) = path.pop() {
            budget.spend(1)?;
            if visited == 0 {
                states[node] = Conversion::Begun;
            }
            let inputs = formulas.inputs(node);
            let is_new = |&at: &usize| states[inputs[at].node()] == Conversion::NotBegun;
            if let Some(next) = (visited..inputs.len()).find(is_new) {
                path.extend([(node, next + 1), (inputs[next].node(), 0)]);
                continue;
            }
            for input in inputs {
                if states[input.node()] == Conversion::Begun {
                    // Stratification keeps a back edge from being inverted.
                    states[input.node()] = Conversion::Looped(builder.leaf(Node::Loop(looped.len() as u32)));
                    looped.push(Wire::of(input.node()));
                }
                wires.push(copy(&states, *input));
            }
            budget.count(2 + inputs.len() as u64);
            // At worst the gate is new: its inputs, its node and its place in the builder's table, each doubled.
            budget.charge_memory(if inputs.len() > 1 { 8 * inputs.len() + 64 } else { 0 });
            states[node] = Conversion::Done(match formulas.nodes[node] {
                Formula::Leaf(leaf) => builder.leaf(leaf),
                Formula::And(..) => builder.and(wires.drain(..)),
                Formula::Or(..) | Formula::Unexpanded(_) => builder.or(wires.drain(..)),
            });
        }
    }
    let outputs = Outputs { loops: looped, ..outputs.clone() }.map(|old| copy(&states, old));
    Ok(builder.finish(outputs, propositions.moves.roles.clone()))
}

/// A wire of the formulas as one of the circuit.
fn copy(states: &IdVec<NodeId, Conversion>, old: Wire) -> Wire {
    match states[old.node()] {
        Conversion::Looped(new) => new,
        Conversion::Done(new) => new.invert_if(old.is_inverted()),
        Conversion::NotBegun | Conversion::Begun => Wire::FALSE,
    }
}
