//! A game as an and-inverter graph (AIG): AND gates of any width, whose wires may be inverted.
//!
//! Recursion is cut at loop nodes. A loop node is an input with a definition, and its value is the least
//! fixpoint of that definition. Passes keep every output's function of the loop nodes, so they need not know
//! about cycles.

use std::ops::{Not, Range};

use hashbrown::HashTable;

use super::signed::Signed;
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

/// A node's value, or its inverse.
pub(crate) type Wire = Signed<NodeId>;

impl Wire {
    pub(crate) const FALSE: Self = Self::from_bits(0);
    pub(crate) const TRUE: Self = Self::from_bits(1);

    #[inline]
    pub(crate) fn node(self) -> NodeId {
        self.id()
    }

    /// The same wire in another circuit, given where each node went.
    pub(crate) fn in_copy(self, copies: &IdVec<NodeId, Wire>) -> Self {
        copies[self.node()].invert_if(self.is_inverted())
    }
}

/// One gate's part of a list that holds the inputs of all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WireSpan {
    start: u32,
    end: u32,
}

impl WireSpan {
    pub(crate) fn append(all: &mut Vec<Wire>, wires: &[Wire]) -> Self {
        let start = all.len() as u32;
        all.extend_from_slice(wires);
        Self { start, end: all.len() as u32 }
    }

    pub(crate) fn of(self, all: &[Wire]) -> &[Wire] {
        &all[self.start as usize..self.end as usize]
    }
}

/// Loops are numbered as in [`Outputs`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Node {
    False,
    Fluent(FluentId),
    Move(MoveId),
    Loop(u32),
    /// Its inputs are at least two, sorted, and on different nodes.
    And(WireSpan),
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
        let lists = [&*self.legal, &*self.next, &*self.goals, &*self.sees];
        lists.into_iter().flatten().copied().chain([self.terminal])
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

    /// A table with this value for each node.
    pub(crate) fn per_node<T: Clone>(&self, value: T) -> IdVec<NodeId, T> {
        vec![value; self.nodes.len()].into()
    }

    pub(crate) fn is_gate(&self, node: NodeId) -> bool {
        matches!(self.nodes[node], Node::And(_))
    }

    /// The loop nodes that have [`uses`](Self::uses), in order.
    pub(crate) fn used_loops(&self, uses: &IdVec<NodeId, u32>) -> Vec<NodeId> {
        self.nodes.ids().filter(|&node| uses[node] > 0 && matches!(self.nodes[node], Node::Loop(_))).collect()
    }

    pub(crate) fn definition(&self, loop_node: NodeId) -> Wire {
        self.sources(loop_node)[0]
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
        let mut uses = self.per_node(0);
        let mut pending: Vec<Wire> = roots.into_iter().collect();
        if self.outputs.loops.is_empty() {
            // Every gate then comes after all that it reads, so one sweep will do.
            pending.iter().for_each(|root| uses[root.node()] += 1);
            for node in self.nodes.ids().rev() {
                if uses[node] > 0 {
                    self.inputs(node).iter().for_each(|input| uses[input.node()] += 1);
                }
            }
            return uses;
        }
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
        let gates = self.nodes.ids().filter(|&node| uses[node] > 0 && self.is_gate(node));
        gates.fold((0, 0), |(gates, inputs), gate| (gates + 1, inputs + self.inputs(gate).len()))
    }

    /// What the work on a circuit is proportional to: the inputs of its gates, with a gate itself counted as two.
    pub(crate) fn weight(&self) -> usize {
        let (gates, inputs) = self.size(self.outputs.roots());
        inputs + 2 * gates
    }
}

fn inputs_of(node: Node, inputs: &[Wire]) -> &[Wire] {
    if let Node::And(span) = node { span.of(inputs) } else { &[] }
}

/// Makes a circuit, folding constants and sharing equal gates as it goes.
pub(crate) struct Builder {
    nodes: IdVec<NodeId, Node>,
    inputs: Vec<Wire>,
    /// For each node, the first gate whose newest input it is. Most gates are found here, without hashing.
    first_gates: IdVec<NodeId, NodeId>,
    other_gates: HashTable<HashedGate>,
    fluents: u32,
    scratch: Vec<Wire>,
}

/// That node is the constant.
const NO_GATE: NodeId = NodeId(0);

/// A gate, with the hash of its inputs.
struct HashedGate {
    hash: u32,
    gate: NodeId,
}

/// The table looks at both ends of a hash.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Builder {
    pub(crate) fn new(fluents: usize, moves: usize) -> Self {
        let inputs = (0..fluents as u32).map(FluentId).map(Node::Fluent);
        let inputs = inputs.chain((0..moves as u32).map(MoveId).map(Node::Move));
        let nodes: IdVec<NodeId, Node> = std::iter::once(Node::False).chain(inputs).collect();
        Self {
            first_gates: vec![NO_GATE; nodes.len()].into(),
            nodes,
            inputs: Vec::new(),
            other_gates: HashTable::new(),
            fluents: fluents as u32,
            scratch: Vec::new(),
        }
    }

    /// For the same fluents and moves as a circuit has.
    pub(crate) fn like(circuit: &Circuit) -> Self {
        let mut builder = Self::new(circuit.outputs.next.len(), circuit.outputs.legal.len());
        builder.inputs.reserve(circuit.inputs.len());
        builder.other_gates = HashTable::with_capacity(circuit.nodes.len() / 4);
        builder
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
            Node::Loop(_) => Wire::of(self.add_node(node)),
            Node::False | Node::And(..) => Wire::FALSE,
        }
    }

    pub(crate) fn and(&mut self, inputs: impl IntoIterator<Item = Wire>) -> Wire {
        let mut wires = std::mem::take(&mut self.scratch);
        wires.clear();
        wires.extend(inputs.into_iter().filter(|&wire| wire != Wire::TRUE));
        let gate = self.simplified(&mut wires);
        self.scratch = wires;
        gate
    }

    fn simplified(&mut self, wires: &mut Vec<Wire>) -> Wire {
        wires.sort_unstable();
        wires.dedup();
        match wires[..] {
            [] => Wire::TRUE,
            [only] => only,
            [Wire::FALSE, ..] => Wire::FALSE,
            _ if wires.windows(2).any(|pair| pair[0] == !pair[1]) => Wire::FALSE,
            _ => Wire::of(self.intern(wires)),
        }
    }

    /// The gate with these inputs, which are sorted.
    fn intern(&mut self, wires: &[Wire]) -> NodeId {
        let has_these_inputs = |gate: NodeId| inputs_of(self.nodes[gate], &self.inputs) == wires;
        let newest = wires[wires.len() - 1].node();
        match self.first_gates[newest] {
            NO_GATE => {
                let gate = self.add_gate(wires);
                self.first_gates[newest] = gate;
                return gate;
            }
            first if has_these_inputs(first) => return first,
            _ => {}
        }
        let hash = hash_ids(wires.iter().map(|wire| wire.to_bits())) as u32;
        let is_same = |known: &HashedGate| known.hash == hash && has_these_inputs(known.gate);
        if let Some(known) = self.other_gates.find(widen(hash), is_same) {
            return known.gate;
        }
        let gate = self.add_gate(wires);
        self.other_gates.insert_unique(widen(hash), HashedGate { hash, gate }, |known| widen(known.hash));
        gate
    }

    fn add_gate(&mut self, wires: &[Wire]) -> NodeId {
        let inputs = WireSpan::append(&mut self.inputs, wires);
        self.add_node(Node::And(inputs))
    }

    fn add_node(&mut self, node: Node) -> NodeId {
        self.first_gates.push(NO_GATE);
        self.nodes.push(node)
    }

    pub(crate) fn or(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        !self.and(wires.into_iter().map(Not::not))
    }

    pub(crate) fn finish(self, outputs: Outputs, roles: Vec<Range<usize>>) -> Circuit {
        Circuit { nodes: self.nodes, inputs: self.inputs, outputs, roles }
    }
}
