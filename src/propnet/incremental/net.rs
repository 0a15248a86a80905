//! Part of a circuit, laid out for propagating changes: each wire lists the gates that read it.

use std::ops::Range;

use crate::base::bits;
use crate::base::index::{Id, IdVec};
use crate::base::sort::DynSort;
use crate::circuit::strata::{FIRST_WITH_MOVES, strata};
use crate::circuit::{Circuit, Node, NodeId, Wire};

/// The widest gate whose count fits a byte.
pub(super) const MAX_INPUTS: usize = 127;

/// Readers are copied this many at a time.
pub(super) const CHUNK: usize = 8;

/// A gate's number times 4; plus 2 if it has readers of its own; plus 1 if its count falls when the wire turns
/// false.
pub(super) type Fanout = u32;

/// Gates are numbered from 0, with the outputs first and in order, so that the signs of their counts spell the
/// answers. The inputs are numbered after the gates.
#[derive(Debug)]
pub(super) struct Net {
    /// For each gate or input, where its readers start and how many there are. No two spans overlap.
    pub(super) spans: Vec<(u32, u32)>,
    /// Ends with a spare chunk.
    pub(super) fanout: Vec<Fanout>,
    /// For each gate or input, when all inputs are false. A wire is true when its count is negative.
    pub(super) counts: Vec<i8>,
    /// Where each group of outputs is, in words of 64 gates.
    pub(super) groups: Vec<Range<usize>>,
    pub(super) first_fluent: usize,
    pub(super) first_move: usize,
    /// The fluents that have readers.
    pub(super) read_fluents: Vec<u64>,
    pub(super) loops: Vec<LoopStratum>,
}

/// Loop nodes that settle together. They are inputs, and their definitions are a group of outputs.
#[derive(Debug)]
pub(super) struct LoopStratum {
    pub(super) first_input: usize,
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
            LoopStratum { first_input, definitions, depends_on_moves: strata[nodes[0]] >= FIRST_WITH_MOVES }
        });
        let loops = loops.collect();

        let (spans, readers) = link(&gates, &locations, sources);
        let fluents = first_move - first_fluent;
        let read_fluents =
            bits::collect(fluents, (0..fluents).filter(|fluent| spans[first_fluent + fluent].1 > 0));
        let mut counts = resting_counts(circuit, &gates);
        counts.resize(sources, 0);
        Self { spans, fanout: readers, counts, groups: words, first_fluent, first_move, read_fluents, loops }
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

/// Lists the readers of every gate and input.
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
    let mut readers = vec![0; edges().count() + CHUNK];
    for (source, gate, falls) in edges() {
        readers[next[source] as usize] =
            (gate as u32) << 2 | u32::from(spans[gate].1 > 0) << 1 | u32::from(falls);
        next[source] += 1;
    }
    (spans, readers)
}

/// An AND's count is its false inputs less one; an inverted AND's is minus its false inputs.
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
