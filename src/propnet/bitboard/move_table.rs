//! Wires that depend on one role's move alone are not computed, but looked up.
//!
//! The table has a row for each possible move and a column for each word of such wires. So the dozens of moves that
//! a frame rule lists for each cell cost one load for the whole board.

use crate::base::bits;
use crate::base::hash::IdMap;
use crate::base::index::IdVec;
use crate::circuit::{Circuit, Node, NodeId, Wire};
use crate::codegen::ir::Rows;

/// For each node that depends on one role's move and on nothing else, that role.
pub(super) struct MoveRoles(IdVec<NodeId, Option<u32>>);

impl MoveRoles {
    pub(super) fn new(circuit: &Circuit) -> Self {
        let mut roles: IdVec<NodeId, Option<u32>> = IdVec::default();
        for (node, &kind) in circuit.nodes.entries() {
            roles.push(match (kind, circuit.inputs(node)) {
                (Node::Move(mv), _) => Some(circuit.role_of(mv) as u32),
                (_, [first, rest @ ..]) => {
                    roles[first.node()].filter(|&role| rest.iter().all(|it| roles[it.node()] == Some(role)))
                }
                _ => None,
            });
        }
        Self(roles)
    }

    pub(super) fn of(&self, node: NodeId) -> Option<u32> {
        self.0[node]
    }
}

/// Wires of one role, each with the lanes in which it is a conjunct. A lane with none is true.
pub(super) type Column = Vec<(Wire, u64)>;

/// The rows that a role's columns take, if they come first in the table.
pub(super) fn rows(circuit: &Circuit, role: usize, columns: &[Column]) -> Rows {
    let first = circuit.possible_moves(role).next().map_or(0, |mv| mv.0);
    let count = circuit.possible_moves(role).next_back().map_or(1, |last| last.0 + 1 - first);
    Rows { start: 0, first_number: first, count, width: columns.len() as u32 }
}

/// Appends those rows to the table.
pub(super) fn append_rows(circuit: &Circuit, rows: Rows, columns: &[Column], table: &mut Vec<u64>) {
    let start = table.len();
    let width = columns.len();
    table.resize(start + rows.count as usize * width, 0);
    let mut sets = MoveSets { circuit, rows, known: IdMap::default() };
    let mut falsified = vec![0; rows.count as usize];
    for (index, column) in columns.iter().enumerate() {
        falsified.fill(0);
        for &(wire, lanes) in column {
            for row in bits::ones(&sets.of(!wire)) {
                falsified[row] |= lanes;
            }
        }
        for (row, lanes) in falsified.iter().enumerate() {
            table[start + row * width + index] = !lanes;
        }
    }
}

/// The rows in which each gate is true.
struct MoveSets<'a> {
    circuit: &'a Circuit,
    rows: Rows,
    known: IdMap<NodeId, Vec<u64>>,
}

impl MoveSets<'_> {
    fn of(&mut self, wire: Wire) -> Vec<u64> {
        let mut pending = vec![wire.node()];
        while let Some(&node) = pending.last() {
            let is_new_gate = |&node: &NodeId| self.circuit.is_gate(node) && !self.known.contains_key(&node);
            if is_new_gate(&node) {
                let inputs = self.circuit.inputs(node);
                let waiting = pending.len();
                pending.extend(inputs.iter().map(|input| input.node()).filter(is_new_gate));
                if pending.len() > waiting {
                    continue;
                }
                self.known.insert(node, self.intersection(inputs));
            }
            pending.pop();
        }
        self.intersection(&[wire])
    }

    /// The gates among these wires are known.
    fn intersection(&self, wires: &[Wire]) -> Vec<u64> {
        let rows = self.rows.count as usize;
        let mut set: Vec<u64> =
            (0..rows.div_ceil(64)).map(|word| u64::MAX >> (64 * (word + 1)).saturating_sub(rows)).collect();
        for &wire in wires {
            let Node::Move(mv) = self.circuit.nodes[wire.node()] else {
                let flip = if wire.is_inverted() { u64::MAX } else { 0 };
                for (word, other) in set.iter_mut().zip(&self.known[&wire.node()]) {
                    *word &= other ^ flip;
                }
                continue;
            };
            let row = mv.0.wrapping_sub(self.rows.first_number) as usize;
            let is_member = row < rows && bits::contains(&set, row);
            // A move leaves only its own row, and its inverse all but that.
            if !wire.is_inverted() {
                set.fill(0);
            }
            if is_member {
                set[row / 64] ^= 1 << (row % 64);
            }
        }
        set
    }
}
