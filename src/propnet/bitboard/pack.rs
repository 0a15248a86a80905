//! Turns gates into word operations, top-down: superword-level parallelism (SLP) with bits as lanes.
//!
//! A *vector* is up to 64 wires, each wanted in one bit of a word. Its gates' inputs are [clustered](super::cluster)
//! into operand vectors, which are packed in turn until they are rotations of words that exist already. A gate may
//! be computed again in another word, since a spare lane costs nothing: a ray across a board becomes the usual
//! shift-and-mask fill. A gate that has no peers is a *flag*, a whole word that tests its inputs under masks.
//!
//! ```text
//! lane 0:  a0 & !b1 & turn
//! lane 1:  a1 & !b2 & turn      become      a & !rotate(b, 1) & flag(turn)
//! lane 2:  a2 & !b3 & turn
//! ```

use super::cluster::{Clusterer, Operand, lanes_of};
use super::expr::{Expr, Exprs, KnownBits, LoopWord, Word};
use super::gather::{Conjunct, Fetch, Location, Mover, combine, gather};
use super::move_table::{Column, MoveRoles};
use super::planes::Proposal;
use super::sketch::Sketches;
use super::sortable::sortable;
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec};
use crate::base::sort::DynSort;
use crate::circuit::{Circuit, NodeId, Wire};
use crate::codegen::ir::Slot;

/// Past this depth of recursion, or this many visits for each node and input, gates are computed one by one.
const MAX_DEPTH: usize = 200;
const MAX_WORK_PER_INPUT: usize = 12;
/// A gate is computed in at most this many words for the sake of keeping a vector together.
const MAX_COPIES: usize = 4;

/// Gates without an anchor take positions from this one on, which is past every fluent.
const FIRST_SPARE_POSITION: u32 = 1 << 25;

sortable! {
    /// A gate, and the position whose lane it is to take.
    pub(super) struct Anchored { position: u32 = 32, wire: Wire = 32 }
}

sortable! {
    /// A lane that reads a wire.
    struct LaneInput { wire: Wire = 32, lane: u8 = 8 }
}

sortable! {
    /// A bit that a gate needs to be set.
    struct Tested { word: Word = 32, bit: u8 = 8 }
}

/// What the compiler knows beside the circuit.
#[derive(Clone, Copy)]
pub(super) struct PackingOptions<'a> {
    pub(super) proposal: &'a Proposal,
    /// How alike operands must be to share a word, in 256ths; `None` if gates are computed one by one.
    pub(super) min_overlap: Option<u64>,
    pub(super) mover: Mover,
    /// The legal moves of all roles in the average state.
    pub(super) typical_moves: f64,
}

pub(super) struct Packer<'a> {
    circuit: &'a Circuit,
    roles: &'a MoveRoles,
    sketches: Sketches,
    clusterer: Clusterer,
    mover: Mover,
    pub(super) exprs: Exprs,
    /// For each role.
    pub(super) columns: Vec<Vec<Column>>,
    /// Where each node's value is, oldest first. A set of moves is nowhere.
    locations: IdVec<NodeId, Vec<Location>>,
    /// How many words of loop variables have been defined.
    defined_variables: usize,
    depth: usize,
    work_left: usize,
}

impl<'a> Packer<'a> {
    /// The state is in the first slots of memory.
    pub(super) fn new(circuit: &'a Circuit, roles: &'a MoveRoles, options: PackingOptions) -> Self {
        let PackingOptions { proposal: Proposal { layout, .. }, min_overlap, mover, .. } = options;
        let sketches = Sketches::new(circuit, roles, layout);
        let mut exprs = Exprs::new();
        let mut words = Vec::new();
        for (index, used) in layout.used_bits().into_iter().enumerate() {
            words.push(exprs.leaf(Expr::Input(Slot::new(index)), used));
        }
        for (stratum, fixpoint) in sketches.variable_words.chunk_by(|a, b| a.stratum == b.stratum).zip(1..) {
            for (word, index) in stratum.iter().zip(0..) {
                let used = word.nodes.iter().fold(0, |used, (bit, _)| used | 1 << bit);
                words.push(exprs.leaf(Expr::Variable { fixpoint, index }, used));
            }
        }
        let location =
            |position: u32| Location { word: words[position as usize / 64], bit: (position % 64) as u8 };
        let first_location = |node| Vec::from_iter(sketches.position(node).map(location));
        let mut locations: IdVec<NodeId, Vec<Location>> = circuit.nodes.ids().map(first_location).collect();
        locations[Wire::FALSE.node()].push(Location { word: Word::ZEROS, bit: 0 });
        let inputs: usize = circuit.nodes.ids().map(|node| circuit.inputs(node).len() + 1).sum();
        Self {
            circuit,
            roles,
            sketches,
            clusterer: Clusterer::new(min_overlap.unwrap_or(0)),
            mover,
            exprs,
            columns: vec![Vec::new(); circuit.roles.len()],
            locations,
            defined_variables: 0,
            depth: 0,
            work_left: min_overlap.map_or(0, |_| MAX_WORK_PER_INPUT * inputs),
        }
    }

    /// Defines the loop variables of the strata below this one. Call it before asking for what reads them.
    pub(super) fn define_fixpoints(&mut self, below: u32) {
        let mut last_stratum = None;
        while let Some(word) =
            self.sketches.variable_words.get(self.defined_variables).filter(|it| it.stratum < below)
        {
            if last_stratum != Some(word.stratum) {
                last_stratum = Some(word.stratum);
                self.exprs.fixpoints.push(Vec::new());
            }
            let (_, any_node) = word.nodes[0];
            let variable = self.locations[any_node][0].word;
            let mut definitions = [Wire::FALSE; 64];
            for &(bit, node) in &word.nodes {
                definitions[usize::from(bit)] = self.circuit.definition(node);
            }
            let definition = self.word(&definitions);
            let fixpoint = self.exprs.fixpoints.last_mut().expect("the stratum has one");
            fixpoint.push(LoopWord { variable, definition });
            self.defined_variables += 1;
        }
    }

    pub(super) fn words(&mut self, wires: &[Wire]) -> Vec<Word> {
        wires.chunks(64).map(|wires| self.word(wires)).collect()
    }

    /// The word whose bits are these wires, and zeros after them.
    fn word(&mut self, wires: &[Wire]) -> Word {
        let mut operands = Vec::new();
        let mut ones = 0;
        for (lane, &wire) in (0..).zip(wires) {
            match wire {
                Wire::FALSE => {}
                Wire::TRUE => ones |= 1 << lane,
                _ => operands.push(Operand { lane, wire: !wire }),
            }
        }
        let lanes = lanes_of(&operands);
        // The operands are inverted because a lane that has none comes out true, and is wanted false.
        let inverse = if operands.iter().any(|it| self.is_pending(it.wire)) {
            self.vector(&operands)
        } else {
            self.conjunction(&operands, u64::MAX)
        };
        let word = self.exprs.clear(!inverse, !lanes);
        self.exprs.set(word, ones)
    }

    /// A flag for a wire.
    pub(super) fn flag(&mut self, wire: Wire) -> Word {
        let node = wire.node();
        if let Some(role) = self.roles.of(node) {
            return self.column(role, vec![(wire, u64::MAX)]);
        }
        if self.is_located(wire) {
            let Location { word, bit } = self.location(wire);
            return self.exprs.bit(word, bit);
        }
        let inputs = self.circuit.inputs(node);
        self.depth += 1;
        self.locate(inputs);
        self.depth -= 1;
        self.reduce(node).invert_if(wire.is_inverted())
    }

    /// Computes wires wherever that is cheapest: each in the lane of its nearest fluent, beside others like it.
    pub(super) fn locate(&mut self, wires: &[Wire]) {
        let mut gates: Vec<Wire> = wires.iter().copied().filter(|&wire| self.is_pending(wire)).collect();
        gates.sort_unstable();
        gates.dedup();
        if self.spend(wires.len()) {
            return self.compute_one_by_one(gates.into_iter());
        }
        // A fluent that many of the gates read is a flag to them, and says nothing of where each belongs.
        let mut readers: IdMap<u32, usize> = IdMap::default();
        for position in gates.iter().flat_map(|&wire| self.sketches.positions_near(wire)) {
            *readers.entry(position).or_default() += 1;
        }
        let max_readers = (gates.len() / 3).max(4);
        let anchor = |&wire: &Wire| self.sketches.positions_near(wire).find(|it| readers[it] <= max_readers);
        let mut anchors: Vec<Option<u32>> = gates.iter().map(anchor).collect();
        // Gates that all read the same fluents, such as the values of a count, take lanes in their own order.
        if 2 * anchors.iter().flatten().count() <= gates.len() {
            anchors.fill(None);
        }
        let positions =
            anchors.into_iter().zip(FIRST_SPARE_POSITION..).map(|(own, spare)| own.unwrap_or(spare));
        self.locate_at(positions.zip(gates).map(|(position, wire)| Anchored { position, wire }).collect());
    }

    /// Computes each gate in the lane of this position, beside others like it.
    pub(super) fn locate_at(&mut self, gates: Vec<Anchored>) {
        if self.spend(0) {
            return self.compute_one_by_one(gates.iter().map(|gate| gate.wire));
        }
        let mut anchored = Anchored::sorted(gates.into_iter().filter(|gate| self.is_pending(gate.wire)));
        anchored.dedup();
        for in_word in anchored.chunk_by(|a, b| a.position / 64 == b.position / 64) {
            let operand = |gate: &Anchored| Operand { lane: (gate.position % 64) as u8, wire: gate.wire };
            let operands: Vec<Operand> = in_word.iter().map(operand).collect();
            let mut clusters = self.clusterer.cluster(&self.sketches, &operands);
            // Short chains first: a long one is often made of a part of them.
            let height = |cluster: &[Operand]| cluster.iter().map(|it| self.sketches.height(it.wire)).max();
            clusters.dyn_sort_by_cached_key(|cluster| height(cluster));
            for cluster in clusters {
                if cluster.iter().any(|operand| self.is_pending(operand.wire)) {
                    self.vector(&cluster);
                }
            }
        }
    }

    /// Where a wire that has been computed is: in a flag if it has one, and otherwise in the newest word.
    pub(super) fn location(&self, wire: Wire) -> Location {
        let known = &self.locations[wire.node()];
        let flag = known.iter().find(|it| self.exprs.is_flag(it.word));
        flag.unwrap_or(&known[known.len() - 1]).invert_if(wire.is_inverted())
    }

    fn is_located(&self, wire: Wire) -> bool {
        !self.locations[wire.node()].is_empty()
    }

    /// Whether a wire is a gate that has yet to be computed.
    fn is_pending(&self, wire: Wire) -> bool {
        !self.is_located(wire) && self.roles.of(wire.node()).is_none()
    }

    fn is_gate(&self, wire: Wire) -> bool {
        self.circuit.is_gate(wire.node()) && self.roles.of(wire.node()).is_none()
    }

    /// Counts this work, and says whether packing must give way to computing gates one by one.
    fn spend(&mut self, work: usize) -> bool {
        self.work_left = self.work_left.saturating_sub(work);
        self.work_left == 0 || self.depth > MAX_DEPTH
    }

    /// A word with these wires in their lanes, one in each. Some of them are gates.
    fn vector(&mut self, wires: &[Operand]) -> Word {
        let gates: Vec<Operand> = wires.iter().copied().filter(|it| self.is_gate(it.wire)).collect();
        let width: usize = gates.iter().map(|it| self.circuit.inputs(it.wire.node()).len()).sum();
        if self.spend(width) {
            self.compute_one_by_one(gates.iter().map(|gate| gate.wire));
        } else if gates.len() == 1 || width > 2 * gates.len() * gates.len() + 4 * gates.len() {
            // A few wide gates are cheaper to test under masks than to build up a rotation at a time.
            for gate in gates {
                self.flag(gate.wire);
            }
        } else {
            return self.compute_together(wires, &gates);
        }
        let mut conjuncts = Vec::new();
        let rest = self.look_up_moves(wires, &mut conjuncts);
        let fetches = self.choose_copies(&rest);
        gather(&mut self.exprs, &fetches, self.mover, &mut conjuncts);
        combine(&mut self.exprs, &conjuncts, lanes_of(wires))
    }

    /// A vector as one AND of words, from the inputs of the `gates` among its wires.
    fn compute_together(&mut self, wires: &[Operand], gates: &[Operand]) -> Word {
        // An OR is the inverse of an AND. The wires that are not of the majority's kind count as one input.
        let inverted = 2 * gates.iter().filter(|it| it.wire.is_inverted()).count() > gates.len();
        let mut operands = Vec::new();
        for &Operand { lane, wire } in wires {
            if self.is_gate(wire) && wire.is_inverted() == inverted {
                operands.extend(self.circuit.inputs(wire.node()).iter().map(|&wire| Operand { lane, wire }));
            } else {
                operands.push(Operand { lane, wire: wire.invert_if(inverted) });
            }
        }
        self.depth += 1;
        let word = self.conjunction(&operands, lanes_of(wires)).invert_if(inverted);
        self.depth -= 1;
        for &Operand { lane, wire } in gates {
            self.locations[wire.node()].push(Location { word, bit: lane }.invert_if(wire.is_inverted()));
        }
        word
    }

    /// A word in which each of the `wanted` lanes is the AND of its operands.
    fn conjunction(&mut self, operands: &[Operand], wanted: u64) -> Word {
        let mut conjuncts = Vec::new();
        let rest = self.look_up_moves(operands, &mut conjuncts);
        let rest = self.broadcast_shared(rest, &mut conjuncts);
        let has_gates = rest.iter().any(|it| self.is_gate(it.wire));
        let clusters = if has_gates { self.clusterer.cluster(&self.sketches, &rest) } else { vec![rest] };
        let mut fetches = Vec::new();
        for cluster in clusters {
            if cluster.iter().all(|it| self.is_located(it.wire)) {
                let copies = self.choose_copies(&cluster);
                if !self.is_worth_recomputing(&cluster, &copies) {
                    fetches.extend(copies);
                    continue;
                }
            }
            conjuncts.push(Conjunct { word: self.vector(&cluster), lanes: lanes_of(&cluster) });
        }
        gather(&mut self.exprs, &fetches, self.mover, &mut conjuncts);
        combine(&mut self.exprs, &conjuncts, wanted)
    }

    /// Whether gates are so scattered that computing them again, together, should beat gathering these copies.
    fn is_worth_recomputing(&self, cluster: &[Operand], copies: &[Fetch]) -> bool {
        let mut routes: Vec<u64> = copies.iter().map(|copy| copy.route(&self.exprs).key()).collect();
        routes.sort_unstable();
        routes.dedup();
        let is_cheap_gate = |it: &Operand| {
            self.is_gate(it.wire)
                && routes.len() > self.circuit.inputs(it.wire.node()).len() + 2
                && self.locations[it.wire.node()].len() < MAX_COPIES
        };
        !routes.is_empty() && cluster.iter().all(is_cheap_gate)
    }

    /// Turns the operands that depend on one role's move into a conjunct for each role, and returns the others.
    fn look_up_moves(&mut self, operands: &[Operand], conjuncts: &mut Vec<Conjunct>) -> Vec<Operand> {
        let mut rest = Vec::new();
        let mut columns: Vec<(u32, Column)> = Vec::new();
        for &operand in operands {
            let Some(role) = self.roles.of(operand.wire.node()) else {
                rest.push(operand);
                continue;
            };
            let entry = (operand.wire, 1 << operand.lane);
            match columns.iter_mut().find(|(own, _)| *own == role) {
                Some((_, column)) => column.push(entry),
                None => columns.push((role, vec![entry])),
            }
        }
        for (role, column) in columns {
            let lanes = column.iter().fold(0, |all, (_, lanes)| all | lanes);
            conjuncts.push(Conjunct { word: self.column(role, column), lanes });
        }
        rest
    }

    fn column(&mut self, role: u32, column: Column) -> Word {
        let ones = !column.iter().fold(0, |all, (_, lanes)| all | lanes);
        let is_flag = column.iter().all(|&(_, lanes)| lanes == u64::MAX);
        let columns = &mut self.columns[role as usize];
        let index = columns.iter().position(|known| *known == column).unwrap_or(columns.len());
        if index == columns.len() {
            columns.push(column);
        }
        self.exprs.add(Expr::Column { role, column: index as u32 }, KnownBits { zeros: 0, ones, is_flag })
    }

    /// Turns each wire that many lanes read into a flag, and returns the other operands.
    fn broadcast_shared(
        &mut self,
        mut operands: Vec<Operand>,
        conjuncts: &mut Vec<Conjunct>,
    ) -> Vec<Operand> {
        let readers =
            LaneInput::sorted(operands.iter().map(|&Operand { lane, wire }| LaneInput { wire, lane }));
        let all_lanes = lanes_of(&operands).count_ones() as usize;
        // Gates with many readers are computed once in a word of their own, rather than again in each reader's lane.
        let popular = readers.chunk_by(|a, b| a.wire == b.wire).filter(|same| same.len() >= 3);
        self.locate(&popular.clone().map(|same| same[0].wire).collect::<Vec<_>>());
        let mut shared = Vec::new();
        for same in popular {
            let wire = same[0].wire;
            if 2 * same.len() >= all_lanes {
                let lanes = same.iter().fold(0, |lanes, reader| lanes | 1 << reader.lane);
                conjuncts.push(Conjunct { word: self.flag(wire), lanes });
                shared.push(wire);
            }
        }
        operands.retain(|it| shared.binary_search(&it.wire).is_err());
        operands
    }

    /// Picks for each operand the copy that most of the others can be fetched along with.
    fn choose_copies(&self, operands: &[Operand]) -> Vec<Fetch> {
        let copies = |&Operand { lane, wire }: &Operand| {
            let newest = self.locations[wire.node()].iter().rev().take(2 * MAX_COPIES);
            newest.map(move |location| Fetch { lane, from: location.invert_if(wire.is_inverted()) })
        };
        let route = |copy: &Fetch| copy.route(&self.exprs).key();
        let mut votes: IdMap<u64, u32> = IdMap::default();
        for copy in operands.iter().flat_map(copies) {
            *votes.entry(route(&copy)).or_default() += 1;
        }
        let best = |operand| copies(operand).max_by_key(|copy| (votes[&route(copy)], route(copy)));
        operands.iter().map(|operand| best(operand).expect("the operands have been computed")).collect()
    }

    /// Makes a flag for a gate whose inputs have been computed.
    fn reduce(&mut self, node: NodeId) -> Word {
        let mut flag = Word::ONES;
        let mut bits = Vec::new();
        let mut columns = Vec::new();
        for &wire in self.circuit.inputs(node) {
            if let Some(role) = self.roles.of(wire.node()) {
                columns.push((role, wire));
                continue;
            }
            match self.location(wire) {
                Location { word, .. } if self.exprs.is_flag(word) => flag = self.exprs.and(flag, word),
                Location { word, bit } => bits.push(Tested { word, bit }),
            }
        }
        while let Some(&(role, _)) = columns.last() {
            let column =
                columns.extract_if(.., |(own, _)| *own == role).map(|(_, wire)| (wire, u64::MAX)).collect();
            let column = self.column(role, column);
            flag = self.exprs.and(flag, column);
        }
        let bits = Tested::sorted(bits.into_iter());
        let tested = match bits[..] {
            [only] => self.exprs.bit(only.word, only.bit),
            _ => {
                let conjunct = |same: &[Tested]| Conjunct {
                    word: same[0].word,
                    lanes: same.iter().fold(0, |lanes, tested| lanes | 1 << tested.bit),
                };
                let conjuncts: Vec<Conjunct> = bits.chunk_by(|a, b| a.word == b.word).map(conjunct).collect();
                let combined = combine(&mut self.exprs, &conjuncts, u64::MAX);
                self.exprs.all(combined)
            }
        };
        let word = self.exprs.and(flag, tested);
        self.locations[node].push(Location { word, bit: 0 });
        word
    }

    /// Makes a flag for each gate under these wires that has not been computed, without recursing.
    fn compute_one_by_one(&mut self, roots: impl DoubleEndedIterator<Item = Wire>) {
        let mut pending: Vec<Wire> = roots.rev().collect();
        while let Some(&wire) = pending.last() {
            if self.is_pending(wire) {
                let waiting = pending.len();
                pending.extend(self.circuit.inputs(wire.node()).iter().filter(|&&it| self.is_pending(it)));
                if pending.len() > waiting {
                    continue;
                }
                self.reduce(wire.node());
            }
            pending.pop();
        }
    }
}
