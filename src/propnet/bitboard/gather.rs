//! Brings bits that have been computed to the lanes that want them, and ANDs them there.

use super::expr::{Exprs, Word};

/// A bit that has been computed. If the word is a flag, any bit will do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Location {
    pub(super) word: Word,
    pub(super) bit: u8,
}

/// A word that is a conjunct in some lanes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Conjunct {
    pub(super) word: Word,
    pub(super) lanes: u64,
}

/// The lanes that one rotation of one word serves.
#[derive(Clone, Copy)]
struct Rotation {
    word: Word,
    by: u8,
    lanes: u64,
}

impl Location {
    /// The word and the rotation that bring this bit to a lane, as one number to sort by.
    pub(super) fn route(self, exprs: &Exprs, lane: u8) -> u64 {
        let by = if exprs.is_flag(self.word) { 0 } else { self.bit.wrapping_sub(lane) % 64 };
        u64::from(self.word.to_bits()) << 8 | u64::from(by)
    }
}

/// Appends conjuncts that put each of these bits in its lane.
pub(super) fn gather(
    exprs: &mut Exprs,
    bits: &[(u8, Location)],
    can_shuffle: bool,
    conjuncts: &mut Vec<Conjunct>,
) {
    let mut routes: Vec<u64> =
        bits.iter().map(|&(lane, from)| from.route(exprs, lane) << 8 | u64::from(lane)).collect();
    routes.sort_unstable();
    let mut rotations = Vec::new();
    for of_word in routes.chunk_by(|a, b| a >> 16 == b >> 16) {
        let (word, first) = (Word::from_bits((of_word[0] >> 16) as u32), rotations.len());
        for same in of_word.chunk_by(|a, b| a >> 8 == b >> 8) {
            let lanes = same.iter().fold(0, |lanes, route| lanes | 1 << (route & 63));
            rotations.push(Rotation { word, by: (same[0] >> 8) as u8, lanes });
        }
        if can_shuffle
            && rotations.len() - first > 2
            && let runs = increasing_runs(of_word)
            && 4 * runs.len() < 3 * (rotations.len() - first)
        {
            rotations.truncate(first);
            conjuncts.extend(
                runs.into_iter()
                    .map(|(from, to)| Conjunct { word: !exprs.shuffle(!word, from, to), lanes: to }),
            );
        }
    }
    while let Some(one) = rotations.pop() {
        // A board of several words is shifted as a whole: one word gives the low lanes, and the next the high ones.
        let unwrapped = u64::MAX >> one.by;
        let is_partner = |low: &Rotation, high: &Rotation| {
            low.lanes & !unwrapped == 0
                && high.lanes & unwrapped == 0
                && low.by == high.by
                && low.word.is_inverted() == high.word.is_inverted()
        };
        let partner =
            rotations.iter().rev().take(256).position(|it| is_partner(it, &one) || is_partner(&one, it));
        conjuncts.push(match partner.map(|back| rotations.remove(rotations.len() - 1 - back)) {
            Some(other) => {
                let (low, high) = if is_partner(&other, &one) { (other, one) } else { (one, other) };
                Conjunct { word: exprs.funnel(low.word, high.word, one.by), lanes: one.lanes | other.lanes }
            }
            None => Conjunct { word: exprs.rotate(one.word, one.by), lanes: one.lanes },
        });
    }
}

/// Splits routes into few runs in which the bits keep their order, each as the masks of its bits and of its lanes.
fn increasing_runs(routes: &[u64]) -> Vec<(u64, u64)> {
    let mut pairs: Vec<u64> =
        routes.iter().map(|route| (route & 63) << 8 | ((route >> 8) + route) & 63).collect();
    pairs.sort_unstable();
    pairs.dedup();
    let mut runs: Vec<(u64, u64)> = Vec::new();
    for pair in pairs {
        let (bit, lane) = (1 << (pair & 63), 1 << (pair >> 8));
        match runs.iter_mut().find(|(from, to)| *from < bit && *to < lane) {
            Some((from, to)) => (*from, *to) = (*from | bit, *to | lane),
            None => runs.push((bit, lane)),
        }
    }
    runs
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
