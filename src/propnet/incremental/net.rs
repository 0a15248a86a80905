//! Part of a circuit, laid out for propagating changes: each wire lists the gates that read it.

use std::ops::Range;

use crate::base::bits;
use crate::base::index::{Id, IdVec, id_type};
use crate::base::sort::DynSort;
use crate::circuit::strata::{FIRST_WITH_MOVES, strata};
use crate::circuit::{Circuit, Node, NodeId, Wire};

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
    /// For each gate or input, where its fanout starts and how long it is.
    spans: IdVec<GateId, (u32, u32)>,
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
    pub(super) depends_on_moves: bool,
}

/// The AND of some wires, perhaps inverted.
#[derive(Clone, Copy)]
struct Gate<'a> {
    inputs: &'a [Wire],
    inverted: bool,
}

impl Net {
    /// Lays out what these groups of outputs need. Each group starts on a new word.
    pub(super) fn new(circuit: &Circuit, groups: &[Vec<Wire>]) -> Self {
        let uses = circuit.uses(groups.iter().flatten().copied());
        let strata = strata(circuit);
        let loop_nodes = loops_by_stage(circuit, &uses, &strata);
        let definitions: Vec<Vec<Wire>> = loop_nodes
            .iter()
            .map(|nodes| nodes.iter().map(|&node| circuit.sources(node)[0]).collect())
            .collect();

        // Where each node's value is kept, and whether inverted.
        let mut locations: IdVec<NodeId, Option<(usize, bool)>> = vec![None; circuit.nodes.len()].into();
        let mut gates: Vec<Gate> = Vec::new();
        let mut words = Vec::new();
        for group in groups.iter().chain(&definitions) {
            let first_word = gates.len() / 64;
            for wire in group {
                let inputs = circuit.inputs(wire.node());
                if inputs.is_empty() || locations[wire.node()].is_some() {
                    gates.push(Gate { inputs: std::slice::from_ref(wire), inverted: false });
                } else {
                    locations[wire.node()] = Some((gates.len(), wire.is_inverted()));
                    gates.push(Gate { inputs, inverted: wire.is_inverted() });
                }
            }
            gates.resize(gates.len().next_multiple_of(64), Gate { inputs: &[], inverted: true });
            words.push(first_word..gates.len() / 64);
        }
        for node in circuit.nodes.ids().filter(|&node| uses[node] > 0 && !circuit.inputs(node).is_empty()) {
            if locations[node].is_none() {
                locations[node] = Some((gates.len(), false));
                gates.push(Gate { inputs: circuit.inputs(node), inverted: false });
            }
        }

        let first_fluent = gates.len();
        let first_move = first_fluent + circuit.outputs.next.len();
        for (node, kind) in circuit.nodes.entries() {
            match *kind {
                Node::Fluent(number) => locations[node] = Some((first_fluent + number.index(), false)),
                Node::Move(number) => locations[node] = Some((first_move + number.index(), false)),
                _ => {}
            }
        }
        let mut sources = first_move + circuit.outputs.legal.len();
        let loops = loop_nodes.iter().zip(words.split_off(groups.len())).map(|(nodes, definitions)| {
            let first_input = sources;
            sources += nodes.len();
            nodes.iter().zip(first_input..).for_each(|(&node, input)| locations[node] = Some((input, false)));
            LoopStratum {
                first_input: GateId::new(first_input),
                definitions,
                depends_on_moves: strata[nodes[0]] >= FIRST_WITH_MOVES,
            }
        });
        let loops = loops.collect();

        let (spans, fanout) = link(&gates, &locations, sources);
        let fluents = first_move - first_fluent;
        let read_fluents =
            bits::collect(fluents, (0..fluents).filter(|fluent| spans[first_fluent + fluent].1 > 0));
        let mut counts = resting_counts(circuit, &gates);
        counts.resize(sources, 0);
        let (first_fluent, first_move) = (GateId::new(first_fluent), GateId::new(first_move));
        let (spans, counts) = (spans.into(), counts.into());
        Self { spans, fanout, counts, groups: words, first_fluent, first_move, read_fluents, loops }
            .validate()
    }

    /// Checks that every gate has a span and a count, that the spans lie one after another in the fanout with a chunk
    /// to spare, and that every entry names a gate.
    fn validate(self) -> Self {
        let end =
            self.spans.iter().try_fold(0, |end, &(start, length)| (start == end).then_some(start + length));
        assert!(
            self.spans.len() == self.counts.len()
                && end.is_some_and(|end| end as usize + CHUNK <= self.fanout.len())
        );
        assert!(self.fanout.iter().all(|entry| entry.gate().index() < self.counts.len().max(1)));
        self
    }

    pub(super) fn group(&self, group: usize) -> Range<usize> {
        self.groups[group].clone()
    }

    #[inline(always)]
    pub(super) fn spans(&self) -> &[(u32, u32)] {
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

fn loops_by_stage(
    circuit: &Circuit,
    uses: &IdVec<NodeId, u32>,
    strata: &IdVec<NodeId, u32>,
) -> Vec<Vec<NodeId>> {
    let is_used_loop = |&node: &NodeId| uses[node] > 0 && matches!(circuit.nodes[node], Node::Loop(_));
    let mut nodes: Vec<NodeId> = circuit.nodes.ids().filter(is_used_loop).collect();
    nodes.dyn_sort_by_key(|&node| strata[node]);
    nodes.chunk_by(|&a, &b| strata[a] == strata[b]).map(<[_]>::to_vec).collect()
}

/// Lists the fanout of every gate and input.
fn link(
    gates: &[Gate],
    locations: &IdVec<NodeId, Option<(usize, bool)>>,
    sources: usize,
) -> (Vec<(u32, u32)>, Vec<Fanout>) {
    let edges = || {
        gates.iter().enumerate().flat_map(|(number, gate)| {
            gate.inputs.iter().filter_map(move |wire| {
                let (source, kept_inverted) = locations[wire.node()]?;
                Some((source, number, wire.is_inverted() ^ kept_inverted ^ gate.inverted))
            })
        })
    };
    let mut spans = vec![(0, 0); sources];
    edges().for_each(|(source, ..)| spans[source].1 += 1);
    (1..sources).for_each(|source| spans[source].0 = spans[source - 1].0 + spans[source - 1].1);
    let mut next: Vec<u32> = spans.iter().map(|span| span.0).collect();
    let mut fanout = vec![Fanout::default(); edges().count() + CHUNK];
    for (source, gate, falls) in edges() {
        fanout[next[source] as usize] =
            Fanout((gate as u32) << 2 | u32::from(spans[gate].1 > 0) << 1 | u32::from(falls));
        next[source] += 1;
    }
    (spans, fanout)
}

fn resting_counts(circuit: &Circuit, gates: &[Gate]) -> Vec<i8> {
    let mut values: IdVec<NodeId, bool> = IdVec::default();
    let false_inputs = |values: &IdVec<NodeId, bool>, inputs: &[Wire]| {
        inputs.iter().filter(|wire| values[wire.node()] == wire.is_inverted()).count() as i8
    };
    for node in circuit.nodes.ids() {
        values.push(!circuit.inputs(node).is_empty() && false_inputs(&values, circuit.inputs(node)) == 0);
    }
    let count = |gate: &Gate| match false_inputs(&values, gate.inputs) {
        count if gate.inverted => -count,
        count => count - 1,
    };
    gates.iter().map(count).collect()
}
