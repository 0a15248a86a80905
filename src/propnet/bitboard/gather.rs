//! Brings bits that have been computed to the lanes that want them, and ANDs them there.

use super::expr::{ByteMap, Exprs, Word};
use super::sortable::sortable;

/// Each takes 2 KiB of the table. A unit that has this many goes on with rotations.
const MAX_BYTE_MAPS: usize = 1024;

/// A bit that has been computed. If the word is a flag, any bit will do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Location {
    pub(super) word: Word,
    pub(super) bit: u8,
}

impl Location {
    pub(super) fn invert_if(self, invert: bool) -> Self {
        Self { word: self.word.invert_if(invert), ..self }
    }
}

/// A bit that has been computed, and the lane that wants it.
#[derive(Clone, Copy)]
pub(super) struct Fetch {
    pub(super) lane: u8,
    pub(super) from: Location,
}

/// A word that is a conjunct in some lanes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Conjunct {
    pub(super) word: Word,
    pub(super) lanes: u64,
}

/// What a target has, beside rotations, for moving many bits by different distances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::propnet) enum Mover {
    None,
    /// `pext` and `pdep`, which move any bits that keep their order.
    Shuffles,
    /// A look-up in a table, which moves any eight neighbouring bits.
    Tables,
}

/// The lanes that one rotation of one word serves.
#[derive(Clone, Copy)]
struct Rotation {
    word: Word,
    by: u8,
    lanes: u64,
}

sortable! {
    /// The word and the rotation that bring a bit to a lane.
    pub(super) struct Route { word: Word = 32, by: u8 = 8 }
}

sortable! {
    /// A route, and the lane that it serves.
    struct Delivery { word: Word = 32, by: u8 = 8, lane: u8 = 8 }
}

sortable! {
    /// A lane, and the bit of some word that it wants.
    struct Want { lane: u8 = 8, bit: u8 = 8 }
}

impl Fetch {
    pub(super) fn route(self, exprs: &Exprs) -> Route {
        let Location { word, bit } = self.from;
        let by = if exprs.is_flag(word) { 0 } else { bit.wrapping_sub(self.lane) % 64 };
        Route { word, by }
    }
}

/// Appends conjuncts that put each of these bits in its lane.
pub(super) fn gather(exprs: &mut Exprs, fetches: &[Fetch], mover: Mover, conjuncts: &mut Vec<Conjunct>) {
    let deliveries = Delivery::sorted(fetches.iter().map(|fetch| {
        let Route { word, by } = fetch.route(exprs);
        Delivery { word, by, lane: fetch.lane }
    }));
    let mut rotations = Vec::new();
    for of_word in deliveries.chunk_by(|a, b| a.word == b.word) {
        let by_rotation = of_word.chunk_by(|a, b| a.by == b.by);
        if let Some(moved) = move_at_once(exprs, of_word, by_rotation.clone().count(), mover) {
            conjuncts.extend(moved);
            continue;
        }
        for same in by_rotation {
            let lanes = same.iter().fold(0, |lanes, delivery| lanes | 1 << delivery.lane);
            rotations.push(Rotation { word: same[0].word, by: same[0].by, lanes });
        }
    }
    rotate(exprs, rotations, conjuncts);
}

/// Delivers the bits of one word with the target's mover, if that is cheaper than so many rotations.
fn move_at_once(
    exprs: &mut Exprs,
    of_word: &[Delivery],
    rotations: usize,
    mover: Mover,
) -> Option<Vec<Conjunct>> {
    if mover == Mover::None || rotations <= 2 {
        return None;
    }
    let word = of_word[0].word;
    let mut wants =
        Want::sorted(of_word.iter().map(|it| Want { lane: it.lane, bit: (it.lane + it.by) % 64 }));
    wants.dedup();
    // With its mask and its AND, a rotation takes three instructions, and the other ways about four.
    let is_cheaper = |pieces: usize| 4 * pieces < 3 * rotations;
    if mover == Mover::Shuffles {
        let runs = increasing_runs(&wants);
        if is_cheaper(runs.len()) {
            let shuffle = |(from, to)| Conjunct { word: !exprs.shuffle(!word, from, to), lanes: to };
            return Some(runs.into_iter().map(shuffle).collect());
        }
    } else if exprs.byte_maps().len() < MAX_BYTE_MAPS {
        let bytes = covering_bytes(&wants);
        if is_cheaper(bytes.len()) {
            return Some(bytes.into_iter().map(|(start, map)| look_up(exprs, word, start, map)).collect());
        }
    }
    None
}

/// A board of several words is shifted as a whole: where one word gives the low lanes and another the high ones, their
/// two rotations become one funnel shift.
fn rotate(exprs: &mut Exprs, mut rotations: Vec<Rotation>, conjuncts: &mut Vec<Conjunct>) {
    while let Some(one) = rotations.pop() {
        let unwrapped = u64::MAX >> one.by;
        let is_pair = |low: &Rotation, high: &Rotation| {
            low.lanes & !unwrapped == 0
                && high.lanes & unwrapped == 0
                && low.by == high.by
                && low.word.is_inverted() == high.word.is_inverted()
        };
        let partner = rotations.iter().rev().take(256).position(|it| is_pair(it, &one) || is_pair(&one, it));
        let Some(from_end) = partner else {
            conjuncts.push(Conjunct { word: exprs.rotate(one.word, one.by), lanes: one.lanes });
            continue;
        };
        let other = rotations.remove(rotations.len() - 1 - from_end);
        let (low, high) = if is_pair(&other, &one) { (other, one) } else { (one, other) };
        let word = exprs.funnel(low.word, high.word, one.by);
        conjuncts.push(Conjunct { word, lanes: one.lanes | other.lanes });
    }
}

/// Splits wants into few runs in which the bits keep their order, each as the masks of its bits and of its lanes.
fn increasing_runs(wants: &[Want]) -> Vec<(u64, u64)> {
    let mut runs: Vec<(u64, u64)> = Vec::new();
    for want in wants {
        let [bit, lane] = [1 << want.bit, 1 << want.lane];
        match runs.iter_mut().find(|(from, to)| *from < bit && *to < lane) {
            Some((from, to)) => (*from, *to) = (*from | bit, *to | lane),
            None => runs.push((bit, lane)),
        }
    }
    runs
}

/// Covers the wanted bits with few runs of eight, each with the bit at which it starts.
fn covering_bytes(wants: &[Want]) -> Vec<(u8, ByteMap)> {
    let mut lanes = [0; 64];
    for want in wants {
        lanes[usize::from(want.bit)] |= 1 << want.lane;
    }
    let mut bytes = Vec::new();
    while let Some(lowest) = lanes.iter().position(|&lanes| lanes != 0) {
        let start = lowest.min(56);
        bytes.push((start as u8, std::array::from_fn(|bit| std::mem::take(&mut lanes[start + bit]))));
    }
    bytes
}

/// The table starts at lane 0, and its result is rotated into place, so that like rows of a board share it.
fn look_up(exprs: &mut Exprs, word: Word, start: u8, map: ByteMap) -> Conjunct {
    let lanes = map.iter().fold(0, |all, lanes| all | lanes);
    let lowest = lanes.trailing_zeros() as u8;
    let at_zero = exprs.spread_byte(word, start, map.map(|lanes| lanes >> lowest));
    Conjunct { word: exprs.rotate(at_zero, (64 - lowest) % 64), lanes }
}

/// The AND of conjuncts, each in its own lanes. Only the lanes in `wanted` are right.
pub(super) fn combine(exprs: &mut Exprs, conjuncts: &[Conjunct], wanted: u64) -> Word {
    // Each conjunct must be made true in the wanted lanes that are not its own; those with equal lanes share the mask.
    let mut groups: Vec<Conjunct> = Vec::new();
    let mut result = Word::ONES;
    for &conjunct in conjuncts {
        if wanted & !conjunct.lanes & !exprs.known(conjunct.word).ones == 0 {
            result = exprs.and(result, conjunct.word);
        } else if let Some(group) =
            groups.iter_mut().rev().take(64).find(|group| group.lanes == conjunct.lanes)
        {
            group.word = exprs.and(group.word, conjunct.word);
        } else {
            groups.push(conjunct);
        }
    }
    for group in groups {
        let masked = exprs.set(group.word, !group.lanes);
        result = exprs.and(result, masked);
    }
    result
}
