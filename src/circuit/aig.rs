//! A game as an and-inverter graph (AIG): AND gates of any width, whose wires may be inverted.
//!
//! Recursion is cut at loop nodes. A loop node is an input with a definition, and its value is the least
//! fixpoint of that definition. Passes keep every output's function of the loop nodes, so they need not know
//! about cycles.

use std::ops::{Not, Range};

use hashbrown::HashTable;

use crate::base::hash::hash_ids;
use crate::base::index::{Id, IdVec, id_type};

id_type! {
    /// A node of one circuit. A gate's inputs come before it.
    NodeId
}

id_type! {
    /// A fluent, by its position in canonical order.
    FluentId
}

id_type! {
    /// A move of one role. Each role's are consecutive and in canonical order.
    MoveId
}

/// A node's value, or its inverse: twice the node's number, plus 1 if inverted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Wire(pub(crate) u32);

impl Wire {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    pub(crate) fn of(node: NodeId) -> Self {
        Self(node.0 << 1)
    }

    pub(crate) fn node(self) -> NodeId {
        NodeId(self.0 >> 1)
    }

    pub(crate) fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    /// The same wire in another circuit, given where each node went.
    pub(crate) fn in_copy(self, copies: &IdVec<NodeId, Wire>) -> Self {
        copies[self.node()].invert_if(self.is_inverted())
    }

    pub(crate) fn invert_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }
}

impl Not for Wire {
    type Output = Self;

    fn not(self) -> Self {
        self.invert_if(true)
    }
}

/// Loops are numbered as in [`Outputs`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Node {
    False,
    Fluent(FluentId),
    Move(MoveId),
    Loop(u32),
    /// Its inputs are this part of `Circuit::inputs`: at least two, sorted, on different nodes.
    And(u32, u32),
}

#[derive(Clone, Debug)]
pub(crate) struct Outputs {
    pub(crate) next: IdVec<FluentId, Wire>,
    pub(crate) legal: IdVec<MoveId, Wire>,
    pub(crate) terminal: Wire,
    /// For each goal value of each role.
    pub(crate) goals: Vec<Wire>,
    /// For each percept of each role.
    pub(crate) sees: Vec<Wire>,
    /// The definition of each loop node.
    pub(crate) loops: Vec<Wire>,
}

impl Outputs {
    /// What the game asks for; that is, all but `loops`.
    pub(crate) fn roots(&self) -> impl Iterator<Item = Wire> {
        [&*self.legal, &*self.next, &*self.goals, &*self.sees]
            .into_iter()
            .flatten()
            .copied()
            .chain([self.terminal])
    }

    /// What playing needs: no goals and no percepts.
    pub(crate) fn playing(&self) -> impl Iterator<Item = Wire> {
        self.legal.iter().chain(self.next.iter()).copied().chain([self.terminal])
    }

    pub(crate) fn map(&self, change: impl Fn(Wire) -> Wire) -> Self {
        let all = |wires: &[Wire]| -> Vec<Wire> { wires.iter().map(|&wire| change(wire)).collect() };
        Self {
            next: all(&self.next).into(),
            legal: all(&self.legal).into(),
            terminal: change(self.terminal),
            goals: all(&self.goals),
            sees: all(&self.sees),
            loops: all(&self.loops),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Circuit {
    pub(crate) nodes: IdVec<NodeId, Node>,
    inputs: Vec<Wire>,
    pub(crate) outputs: Outputs,
    /// The moves of each role. Exactly one of them is true, and it is legal.
    pub(crate) roles: Vec<Range<usize>>,
}

impl Circuit {
    /// The moves of a role that are legal in some state, as far as constants show.
    pub(crate) fn possible_moves(&self, role: usize) -> impl DoubleEndedIterator<Item = MoveId> {
        self.roles[role].clone().map(MoveId::new).filter(|&mv| self.outputs.legal[mv] != Wire::FALSE)
    }

    pub(crate) fn role_of(&self, mv: MoveId) -> usize {
        self.roles.partition_point(|moves| moves.end <= mv.index())
    }

    /// A gate's inputs; none for any other node.
    pub(crate) fn inputs(&self, node: NodeId) -> &[Wire] {
        inputs_of(self.nodes[node], &self.inputs)
    }

    /// What a node's value is computed from: a gate's inputs, or a loop's definition.
    pub(crate) fn sources(&self, node: NodeId) -> &[Wire] {
        match self.nodes[node] {
            Node::Loop(number) => std::slice::from_ref(&self.outputs.loops[number as usize]),
            _ => self.inputs(node),
        }
    }

    /// How often each node is read on the way to these roots. It is 0 for a node that they do not need.
    pub(crate) fn uses(&self, roots: impl IntoIterator<Item = Wire>) -> IdVec<NodeId, u32> {
        let mut uses: IdVec<NodeId, u32> = vec![0; self.nodes.len()].into();
        let mut pending: Vec<Wire> = roots.into_iter().collect();
        while let Some(wire) = pending.pop() {
            uses[wire.node()] += 1;
            if uses[wire.node()] == 1 {
                pending.extend(self.sources(wire.node()));
            }
        }
        uses
    }

    /// The number of gates that these roots need, and of those gates' inputs.
    pub(crate) fn size(&self, roots: impl IntoIterator<Item = Wire>) -> (usize, usize) {
        let uses = self.uses(roots);
        let widths = self.nodes.ids().filter(|&node| uses[node] > 0).map(|node| self.inputs(node).len());
        widths.fold((0, 0), |(gates, inputs), width| (gates + usize::from(width > 0), inputs + width))
    }
}

fn inputs_of(node: Node, inputs: &[Wire]) -> &[Wire] {
    if let Node::And(start, end) = node { &inputs[start as usize..end as usize] } else { &[] }
}

fn hash(inputs: &[Wire]) -> u64 {
    hash_ids(inputs.iter().map(|wire| wire.0))
}

/// Makes a circuit, folding constants and sharing equal gates as it goes.
pub(crate) struct Builder {
    nodes: IdVec<NodeId, Node>,
    inputs: Vec<Wire>,
    gates: HashTable<(u64, NodeId)>,
    fluents: u32,
}

impl Builder {
    pub(crate) fn new(fluents: usize, moves: usize) -> Self {
        let inputs = (0..fluents as u32).map(FluentId).map(Node::Fluent);
        let inputs = inputs.chain((0..moves as u32).map(MoveId).map(Node::Move));
        let nodes = std::iter::once(Node::False).chain(inputs).collect();
        Self { nodes, inputs: Vec::new(), gates: HashTable::new(), fluents: fluents as u32 }
    }

    pub(crate) fn fluent(&self, fluent: FluentId) -> Wire {
        Wire::of(NodeId(1 + fluent.0))
    }

    pub(crate) fn does(&self, mv: MoveId) -> Wire {
        Wire::of(NodeId(1 + self.fluents + mv.0))
    }

    /// The wire for a node that is not a gate. Ask only once for each loop.
    pub(crate) fn leaf(&mut self, node: Node) -> Wire {
        match node {
            Node::Fluent(fluent) => self.fluent(fluent),
            Node::Move(mv) => self.does(mv),
            Node::Loop(_) => Wire::of(self.nodes.push(node)),
            Node::False | Node::And(..) => Wire::FALSE,
        }
    }

    pub(crate) fn and(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        let mut wires: smallvec::SmallVec<[Wire; 16]> =
            wires.into_iter().filter(|&w| w != Wire::TRUE).collect();
        wires.sort_unstable();
        wires.dedup();
        match wires[..] {
            [] => Wire::TRUE,
            [only] => only,
            [Wire::FALSE, ..] => Wire::FALSE,
            _ if wires.windows(2).any(|pair| pair[0] == !pair[1]) => Wire::FALSE,
            _ => {
                let hash = hash(&wires);
                let is_same = |&(h, gate): &(u64, NodeId)| {
                    h == hash && inputs_of(self.nodes[gate], &self.inputs) == &wires[..]
                };
                let entry = self.gates.entry(hash, is_same, |entry| entry.0).or_insert_with(|| {
                    let start = self.inputs.len() as u32;
                    self.inputs.extend_from_slice(&wires);
                    (hash, self.nodes.push(Node::And(start, self.inputs.len() as u32)))
                });
                Wire::of(entry.get().1)
            }
        }
    }

    pub(crate) fn or(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        !self.and(wires.into_iter().map(Not::not))
    }

    pub(crate) fn finish(self, outputs: Outputs, roles: Vec<Range<usize>>) -> Circuit {
        Circuit { nodes: self.nodes, inputs: self.inputs, outputs, roles }
    }
}
