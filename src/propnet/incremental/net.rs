//! Part of a circuit, laid out for propagating changes: each wire lists the gates that read it.

use std::ops::Range;

use crate::base::bits;
use crate::base::index::{Id, IdVec, id_type};
use crate::base::sort::DynSort;
use crate::circuit::strata::{FIRST_WITH_MOVES, strata};
use crate::circuit::{Circuit, Node, NodeId, Signed, Wire};

/// The widest gate whose count fits a byte.
pub(super) const MAX_INPUTS: usize = 127;

/// Fanout is copied this many entries at a time.
pub(super) const CHUNK: usize = 8;

id_type! {
    /// A gate or an input of one [`Net`]. The outputs come first and in order, so that the signs of their counts
    /// spell the answers; then the other gates; then the inputs.
    GateId
}

/// One gate that reads a wire.
///
/// ```text
///  31        2       1          0
/// |   gate   | has fanout | count falls |
/// ```
///
/// "Count falls" is for the wire turning false; when it turns true, the count goes the other way.
#[derive(Clone, Copy, Debug, Default)]
#[repr(transparent)]
pub(super) struct Fanout(u32);

impl Fanout {
    fn new(gate: GateId, has_fanout: bool, count_falls: bool) -> Self {
        Self(gate.0 << 2 | u32::from(has_fanout) << 1 | u32::from(count_falls))
    }

    #[inline(always)]
    pub(super) fn gate(self) -> GateId {
        GateId(self.0 >> 2)
    }

    #[inline(always)]
    pub(super) fn has_fanout(self) -> bool {
        self.0 & 2 != 0
    }

    /// The same entry for a wire that has just taken this value.
    #[inline(always)]
    pub(super) fn for_value(self, value: bool) -> Self {
        Self(self.0 ^ u32::from(value))
    }

    /// What to add to the gate's count.
    #[inline(always)]
    pub(super) fn change(self) -> i8 {
        1 - 2 * (self.0 as i8 & 1)
    }
}

/// Where the fanout of a gate or an input is.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FanoutSpan {
    pub(super) start: u32,
    pub(super) length: u32,
}

/// A wire is true when its count is negative:
///
/// | Gate | Count | Negative when |
/// |---|---|---|
/// | AND | its false inputs, less one | no input is false |
/// | inverted AND | minus its false inputs | some input is false |
/// | input | -1 or 0 | it is true |
///
/// The propagator's unchecked loops rely on what [`validate`](Self::validate) checks.
#[derive(Debug)]
pub(super) struct Net {
    spans: IdVec<GateId, FanoutSpan>,
    fanout: Vec<Fanout>,
    /// For each gate or input, when all inputs are false.
    counts: IdVec<GateId, i8>,
    /// Where each group of outputs is, in words of 64 gates.
    groups: Vec<Range<usize>>,
    pub(super) first_fluent: GateId,
    pub(super) first_move: GateId,
    /// The fluents that have fanout.
    pub(super) read_fluents: Vec<u64>,
    pub(super) loops: Vec<LoopStratum>,
}

/// Loop nodes that settle together. They are inputs, and their definitions are a group of outputs.
#[derive(Debug)]
pub(super) struct LoopStratum {
    pub(super) first_input: GateId,
    pub(super) definitions: Range<usize>,
    pub(super) reads: Reads,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reads {
    State,
    StateAndMoves,
}

/// The AND of some wires, perhaps inverted.
#[derive(Clone, Copy)]
struct Gate<'a> {
    inputs: &'a [Wire],
    inverted: bool,
}

/// Numbers a net's gates, and then its inputs.
struct Numbering<'a> {
    circuit: &'a Circuit,
    gates: IdVec<GateId, Gate<'a>>,
    /// Where each node's value is kept.
    locations: IdVec<NodeId, Option<Signed<GateId>>>,
}

impl<'a> Numbering<'a> {
    /// Adds a gate for each wire, as whole words, and returns those.
    fn add_outputs(&mut self, wires: &'a [Wire]) -> Range<usize> {
        let first_word = self.gates.len() / 64;
        for wire in wires {
            if self.is_new_gate(wire.node()) {
                self.add_gate(*wire);
            } else {
                self.gates.push(Gate { inputs: std::slice::from_ref(wire), inverted: false });
            }
        }
        while !self.gates.len().is_multiple_of(64) {
            self.gates.push(Gate { inputs: &[], inverted: true });
        }
        first_word..self.gates.len() / 64
    }

    fn is_new_gate(&self, node: NodeId) -> bool {
        self.circuit.is_gate(node) && self.locations[node].is_none()
    }

    fn add_gate(&mut self, wire: Wire) {
        let inverted = wire.is_inverted();
        let gate = self.gates.push(Gate { inputs: self.circuit.inputs(wire.node()), inverted });
        self.locations[wire.node()] = Some(Signed::of(gate).invert_if(inverted));
    }

    fn set_input(&mut self, node: NodeId, number: usize) {
        self.locations[node] = Some(Signed::of(GateId::new(number)));
    }

    /// Lists the fanout of every gate and input, of which there are `count`.
    fn link(&self, count: usize) -> (IdVec<GateId, FanoutSpan>, Vec<Fanout>) {
        let mut spans: IdVec<GateId, FanoutSpan> = vec![FanoutSpan::default(); count].into();
        for source in self.gates.iter().flat_map(|gate| self.sources(gate)) {
            spans[source.id()].length += 1;
        }
        let mut total = 0;
        for span in spans.iter_mut() {
            span.start = total;
            total += span.length;
        }
        let mut next: IdVec<GateId, usize> = spans.iter().map(|span| span.start as usize).collect();
        let mut fanout = vec![Fanout::default(); total as usize + CHUNK];
        for (id, gate) in self.gates.entries() {
            for source in self.sources(gate) {
                let count_falls = source.is_inverted() ^ gate.inverted;
                fanout[next[source.id()]] = Fanout::new(id, spans[id].length > 0, count_falls);
                next[source.id()] += 1;
            }
        }
        (spans, fanout)
    }

    /// Where a gate's inputs are kept. A constant is nowhere.
    fn sources(&self, gate: &Gate) -> impl Iterator<Item = Signed<GateId>> {
        gate.inputs
            .iter()
            .filter_map(|wire| self.locations[wire.node()].map(|it| it.invert_if(wire.is_inverted())))
    }
}

impl Net {
    /// Lays out what these groups of outputs need. Each group starts on a new word.
    pub(super) fn new(circuit: &Circuit, groups: &[Vec<Wire>]) -> Self {
        let uses = circuit.uses(groups.iter().flatten().copied());
        let strata = strata(circuit);
        let mut loop_nodes = circuit.used_loops(&uses);
        loop_nodes.dyn_sort_by_key(|&node| strata[node]);
        let by_stratum = loop_nodes.chunk_by(|&a, &b| strata[a] == strata[b]);
        let definitions = |nodes: &[NodeId]| nodes.iter().map(|&node| circuit.definition(node)).collect();
        let definitions: Vec<Vec<Wire>> = by_stratum.clone().map(definitions).collect();

        let mut numbering = Numbering { circuit, gates: IdVec::default(), locations: circuit.per_node(None) };
        let groups = groups.iter().map(|wires| numbering.add_outputs(wires)).collect();
        let definitions: Vec<_> = definitions.iter().map(|wires| numbering.add_outputs(wires)).collect();
        for node in circuit.nodes.ids() {
            if uses[node] > 0 && numbering.is_new_gate(node) {
                numbering.add_gate(Wire::of(node));
            }
        }

        let fluents = circuit.outputs.next.len();
        let first_fluent = numbering.gates.len();
        let first_move = first_fluent + fluents;
        for (node, &kind) in circuit.nodes.entries() {
            match kind {
                Node::Fluent(fluent) => numbering.set_input(node, first_fluent + fluent.index()),
                Node::Move(mv) => numbering.set_input(node, first_move + mv.index()),
                _ => {}
            }
        }
        let mut count = first_move + circuit.outputs.legal.len();
        let mut loops = Vec::new();
        for (nodes, definitions) in by_stratum.zip(definitions) {
            let reads = if strata[nodes[0]] < FIRST_WITH_MOVES { Reads::State } else { Reads::StateAndMoves };
            loops.push(LoopStratum { first_input: GateId::new(count), definitions, reads });
            for &node in nodes {
                numbering.set_input(node, count);
                count += 1;
            }
        }

        let (spans, fanout) = numbering.link(count);
        let is_read = |fluent: &usize| spans[GateId::new(first_fluent + fluent)].length > 0;
        let read_fluents = bits::collect(fluents, (0..fluents).filter(is_read));
        let mut counts = resting_counts(circuit, &numbering.gates);
        counts.resize(count, 0);
        let [first_fluent, first_move] = [first_fluent, first_move].map(GateId::new);
        let net = Self {
            spans,
            fanout,
            counts: counts.into(),
            groups,
            first_fluent,
            first_move,
            read_fluents,
            loops,
        };
        net.validate();
        net
    }

    /// Checks that every gate has a span and a count, that the spans lie one after another in the fanout with a chunk
    /// to spare, and that every entry names a gate.
    fn validate(&self) {
        assert_eq!(self.spans.len(), self.counts.len());
        let mut end = 0;
        for span in self.spans.iter() {
            assert_eq!(span.start, end);
            end += span.length;
        }
        assert!(end as usize + CHUNK <= self.fanout.len());
        assert!(self.fanout.iter().all(|entry| entry.gate().index() < self.counts.len().max(1)));
    }

    pub(super) fn group(&self, group: usize) -> Range<usize> {
        self.groups[group].clone()
    }

    #[inline(always)]
    pub(super) fn spans(&self) -> &[FanoutSpan] {
        &self.spans
    }

    #[inline(always)]
    pub(super) fn fanout(&self) -> &[Fanout] {
        &self.fanout
    }

    pub(super) fn resting_counts(&self) -> &[i8] {
        &self.counts
    }
}

fn resting_counts(circuit: &Circuit, gates: &[Gate]) -> Vec<i8> {
    let mut values: IdVec<NodeId, bool> = IdVec::default();
    let false_inputs = |values: &IdVec<NodeId, bool>, inputs: &[Wire]| {
        inputs.iter().filter(|wire| values[wire.node()] == wire.is_inverted()).count() as i8
    };
    for node in circuit.nodes.ids() {
        values.push(circuit.is_gate(node) && false_inputs(&values, circuit.inputs(node)) == 0);
    }
    let count = |gate: &Gate| match false_inputs(&values, gate.inputs) {
        count if gate.inverted => -count,
        count => count - 1,
    };
    gates.iter().map(count).collect()
}
