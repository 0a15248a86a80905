//! One circuit's outputs as words: a phase's step of play, the goals or the percepts.

use super::expr::{Exprs, Word};
use super::gather::Location;
use super::lower::{Lowering, Memory};
use super::move_table::{Column, MoveRoles, append_rows, rows};
use super::pack::{Anchored, Packer, PackingOptions};
use super::planes::Proposal;
use super::scatter::Scatter;
use super::sortable::sortable;
use crate::base::index::Id;
use crate::circuit::strata::FIRST_WITH_MOVES;
use crate::circuit::{Circuit, Wire};
use crate::codegen::ir::{Routine, Rows, Slot};
use crate::propnet::layout::Layout;
use crate::propnet::legal::LegalRow;

/// What scattering costs, in ops: once, for each source word, and for each bit that is set.
const SCATTER_COST: f64 = 80.0;
const SOURCE_COST: f64 = 6.0;
const BIT_COST: f64 = 16.0;
/// The ops that bring some bits of one word into another.
const GATHER_COST: f64 = 3.5;
/// Ops past this many count double, since they no longer fit the processor's cache of decoded instructions.
const CACHED_OPS: usize = 2000;

/// A circuit has either what playing needs, or goals, or percepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum UnitKind {
    Transition,
    Goals,
    Percepts,
}

/// Expressions that have no slots yet.
#[derive(Default)]
pub(super) struct Packed {
    exprs: Exprs,
    /// By role.
    columns: Vec<Vec<Column>>,
    rows: Vec<Rows>,
    /// For a transition, `terminal` and then each role's legal moves; otherwise the goals or the percepts.
    answers: Vec<Word>,
    /// The starts of these count from the first answer.
    legal: Vec<LegalRow>,
    sources: Vec<ScatterSource>,
    scatter_cost: f64,
    next: Vec<Word>,
}

/// A word whose bits are to be scattered.
struct ScatterSource {
    word: Word,
    /// The bit of the answers that each goes to.
    targets: [u32; 64],
}

/// Where a [`Packed`] has been put.
#[derive(Debug)]
pub(super) struct Unit {
    /// The routine that writes the answers. The one after it writes the next state.
    pub(super) routine: usize,
    pub(super) answers: Slot,
    pub(super) legal: Vec<LegalRow>,
    pub(super) scatter: Scatter,
}

/// The parts of an evaluator that all units share.
pub(super) struct Image {
    /// The state comes first, and then a slot for each role's move.
    pub(super) memory: Memory,
    joint_move: Slot,
    pub(super) routines: Vec<Routine>,
}

impl Image {
    pub(super) fn new(layout: &Layout, roles: usize) -> Self {
        let mut memory = Memory::default();
        memory.allocate(layout.words());
        Self { joint_move: memory.allocate(roles), memory, routines: Vec::new() }
    }
}

impl Packed {
    pub(super) fn new(circuit: &Circuit, kind: UnitKind, options: PackingOptions) -> Self {
        let roles = MoveRoles::new(circuit);
        let mut packer = Packer::new(circuit, &roles, options);
        packer.define_fixpoints(FIRST_WITH_MOVES);
        let packed = match kind {
            UnitKind::Transition => Self::transition(circuit, &mut packer, options),
            UnitKind::Goals => Self::flags(&circuit.outputs.goals, &mut packer),
            UnitKind::Percepts => Self::flags(&circuit.outputs.sees, &mut packer),
        };
        let rows = packer.columns.iter().enumerate().map(|(role, columns)| rows(circuit, role, columns));
        Self { rows: rows.collect(), exprs: packer.exprs, columns: packer.columns, ..packed }
    }

    fn transition(circuit: &Circuit, packer: &mut Packer, options: PackingOptions) -> Self {
        let Proposal { layout, move_cells } = options.proposal;
        let cells = move_cells.iter().zip(circuit.outputs.legal.iter());
        let anchored = cells.filter_map(|(cell, &wire)| cell.map(|position| Anchored { position, wire }));
        packer.locate_at(anchored.collect());
        packer.locate(&circuit.outputs.legal);
        // The first word is for `terminal`.
        let mut wires = vec![Wire::FALSE; 64];
        let legal =
            (0..circuit.roles.len()).map(|role| LegalRow::append(circuit, role, &mut wires)).collect();
        let (sources, scatter_cost) = choose_sources(packer, &mut wires, options.typical_moves);
        let mut answers = vec![packer.flag(circuit.outputs.terminal)];
        answers.extend(packer.words(&wires[64..]));
        packer.define_fixpoints(u32::MAX);
        let wire = |fluent: &Option<_>| fluent.map_or(Wire::FALSE, |fluent| circuit.outputs.next[fluent]);
        let next = packer.words(&Vec::from_iter(layout.fluents().iter().map(wire)));
        Self { answers, legal, sources, scatter_cost, next, ..Self::default() }
    }

    fn flags(wires: &[Wire], packer: &mut Packer) -> Self {
        packer.define_fixpoints(u32::MAX);
        packer.locate(wires);
        Self { answers: packer.words(wires), ..Self::default() }
    }

    /// About how many ops it takes to run.
    pub(super) fn cost(&self, layout: &Layout) -> usize {
        let mut image = Image::new(layout, self.columns.len());
        self.lower(&mut image, &self.rows);
        let ops: usize = image.routines.iter().map(Routine::cost).sum();
        ops + ops.saturating_sub(CACHED_OPS) + self.scatter_cost as usize
    }

    /// The words that its part of the move table will take.
    pub(super) fn table_size(&self) -> usize {
        self.rows.iter().map(|rows| rows.count as usize * rows.width as usize).sum()
    }

    /// `circuit` is the one that was packed.
    pub(super) fn install(&self, circuit: &Circuit, image: &mut Image) -> Unit {
        let mut rows = self.rows.clone();
        for (rows, columns) in rows.iter_mut().zip(&self.columns) {
            rows.start = image.memory.table.len() as u32;
            append_rows(circuit, *rows, columns, &mut image.memory.table);
        }
        self.lower(image, &rows)
    }

    fn lower(&self, image: &mut Image, rows: &[Rows]) -> Unit {
        let answers = image.memory.allocate(self.answers.len() + self.sources.len());
        let targets =
            self.sources.iter().map(|source| source.targets.map(|bit| answers.0 * 64 + bit)).collect();
        let unit = Unit {
            routine: image.routines.len(),
            answers,
            legal: self.legal.iter().map(|row| row.moved_by(answers.index())).collect(),
            scatter: Scatter { first: answers.offset(self.answers.len()), targets },
        };
        let written = self.answers.iter().copied().chain(self.sources.iter().map(|source| source.word));
        let mut written: Vec<(Slot, Word)> = (answers.0..).map(Slot).zip(written).collect();
        // `terminal` often asks whether there is a legal move, so it goes last, when those have been stored.
        if !self.legal.is_empty() {
            written.rotate_left(1);
        }
        let mut lowering = Lowering::new(&self.exprs, &mut image.memory, image.joint_move, rows);
        lowering.routine(&written);
        lowering.routine(&(0..).map(Slot).zip(self.next.iter().copied()).collect::<Vec<_>>());
        image.routines.extend(lowering.finish());
        unit
    }
}

sortable! {
    /// A bit that has been computed, and the bit of the answers that it is.
    struct AnswerBit { word: Word = 32, bit: u8 = 6, target: u32 = 26 }
}

/// Picks the words whose bits are cheaper to scatter than to gather, and takes those bits out of `wires`. Also
/// returns what scattering them costs.
fn choose_sources(packer: &mut Packer, wires: &mut [Wire], typical_moves: f64) -> (Vec<ScatterSource>, f64) {
    let mut answers = Vec::new();
    for (target, &wire) in (0..).zip(&*wires).filter(|(_, wire)| wire.node() != Wire::FALSE.node()) {
        let Location { word, bit } = packer.location(wire);
        if !packer.exprs.is_flag(word) {
            answers.push(AnswerBit { word, bit, target });
        }
    }
    let mut answers = AnswerBit::sorted(answers.into_iter());
    // Of several moves that are legal together, the first is scattered and the others are gathered.
    answers.dedup_by_key(|answer| (answer.word, answer.bit));
    let density = typical_moves / answers.len() as f64;
    let mut chosen = Vec::new();
    let mut cost = SCATTER_COST;
    let mut saving = -SCATTER_COST;
    for of_word in answers.chunk_by(|a, b| a.word == b.word) {
        let pieces = of_word.chunk_by(|a, b| a.target / 64 == b.target / 64 && a.target < b.target).count();
        let gathering = GATHER_COST * pieces as f64;
        let scattering = SOURCE_COST + BIT_COST * density * of_word.len() as f64;
        if scattering < gathering {
            chosen.push(of_word);
            cost += scattering;
            saving += gathering - scattering;
        }
    }
    if saving < 0.0 {
        return (Vec::new(), 0.0);
    }
    let mut sources = Vec::new();
    for of_word in chosen {
        let mut targets = [0; 64];
        let mut used = 0_u64;
        for answer in of_word {
            targets[usize::from(answer.bit)] = answer.target;
            wires[answer.target as usize] = Wire::FALSE;
            used |= 1 << answer.bit;
        }
        sources.push(ScatterSource { word: packer.exprs.clear(of_word[0].word, !used), targets });
    }
    (sources, cost)
}
