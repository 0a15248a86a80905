//! Finds the fluents that say whose turn it is, or which part of a turn, so that each gets a circuit of its own.
//!
//! They are found by behaviour in sample matches, never by name: they change often, take few combinations of
//! values, and follow one another predictably. A state that fits no phase runs on the general circuit, so the
//! sample affects speed only.

use crate::base::bits;
use crate::base::hash::IdMap;
use crate::base::index::Id;
use crate::circuit::{Circuit, FluentId, Node};

const MAX_PHASES: usize = 8;
const MAX_CANDIDATES: usize = 24;
/// The least share of steps in which a fluent must change.
const MIN_CHANGE_RATE: f64 = 0.2;
/// The least share of steps that must lead to their phase's usual successor.
const MIN_PREDICTABILITY: f64 = 0.85;

#[derive(Clone, Debug, Default)]
pub(super) struct Phases {
    fluents: Vec<FluentId>,
    /// For each phase, the fluents' values as bits. The general phase comes after these.
    keys: Vec<u32>,
}

impl Phases {
    /// `sample` has the states before and after some steps of random play.
    pub(super) fn find(circuit: &Circuit, sample: &[(&[u64], &[u64])]) -> Self {
        let mut fluents = candidates(circuit, sample);
        let steps: Vec<_> =
            sample.iter().map(|(before, after)| (key(&fluents, before), key(&fluents, after))).collect();
        // Drop candidates one at a time, each time the one that makes the rest most predictable.
        let mut kept = (1u32 << fluents.len()) - 1;
        while kept != 0 && !behaviour(&steps, kept).is_good() {
            let without = bits::ones_in(kept.into()).map(|bit| kept & !(1 << bit));
            let scored = without.map(|rest| (behaviour(&steps, rest).score(), rest));
            kept = scored.max_by(|(a, _), (b, _)| a.total_cmp(b)).map_or(0, |(_, rest)| rest);
        }
        if kept == 0 {
            return Self::default();
        }
        fluents = bits::ones_in(kept.into()).map(|bit| fluents[bit]).collect();
        let mut keys: Vec<u32> = sample.iter().map(|(before, _)| key(&fluents, before)).collect();
        keys.sort_unstable();
        keys.dedup();
        Self { fluents, keys }
    }

    /// The number of phases, not counting the general one.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.keys.len()
    }

    /// The fluents that tell the phases apart.
    pub(super) fn fluents(&self) -> &[FluentId] {
        &self.fluents
    }

    /// The fluents that define a phase, with their values.
    #[inline]
    pub(super) fn values(&self, phase: usize) -> impl Iterator<Item = (FluentId, bool)> {
        self.fluents.iter().enumerate().map(move |(bit, &fluent)| (fluent, self.keys[phase] >> bit & 1 == 1))
    }

    #[inline]
    pub(super) fn of(&self, state: &[u64]) -> Option<usize> {
        let key = key(&self.fluents, state);
        self.keys.iter().position(|&known| known == key)
    }
}

#[inline]
fn key(fluents: &[FluentId], state: &[u64]) -> u32 {
    fluents.iter().rev().fold(0, |key, &fluent| key << 1 | u32::from(bits::contains(state, fluent.index())))
}

/// The fluents that change often, those with the most readers first.
fn candidates(circuit: &Circuit, sample: &[(&[u64], &[u64])]) -> Vec<FluentId> {
    let mut changes = vec![0; circuit.outputs.next.len()];
    for &(before, after) in sample {
        let changed = before.iter().zip(after).map(|(old, new)| old ^ new);
        for fluent in bits::ones_of(changed) {
            changes[fluent] += 1;
        }
    }
    let uses = circuit.uses(circuit.outputs.roots());
    let mut changing = Vec::new();
    for (node, &kind) in circuit.nodes.entries() {
        if let Node::Fluent(fluent) = kind
            && uses[node] > 0
            && f64::from(changes[fluent.index()]) > MIN_CHANGE_RATE * sample.len() as f64
        {
            changing.push((std::cmp::Reverse(uses[node]), fluent));
        }
    }
    changing.sort_unstable();
    changing.into_iter().take(MAX_CANDIDATES).map(|(_, fluent)| fluent).collect()
}

struct Behaviour {
    phases: usize,
    predictability: f64,
}

impl Behaviour {
    fn is_good(&self) -> bool {
        self.phases <= MAX_PHASES && self.predictability >= MIN_PREDICTABILITY
    }

    /// Many phases are each seen so seldom that they look predictable, so their number counts against them.
    fn score(&self) -> f64 {
        self.predictability - (self.phases.max(MAX_PHASES) as f64).ln()
    }
}

/// How the steps look through the candidates in `kept`.
fn behaviour(steps: &[(u32, u32)], kept: u32) -> Behaviour {
    let mut counts: IdMap<(u32, u32), usize> = IdMap::default();
    let mut usual: IdMap<u32, usize> = IdMap::default();
    for &(from, to) in steps {
        let count = counts.entry((from & kept, to & kept)).or_default();
        *count += 1;
        let most = usual.entry(from & kept).or_default();
        *most = (*count).max(*most);
    }
    Behaviour {
        phases: usual.len(),
        predictability: usual.values().sum::<usize>() as f64 / steps.len() as f64,
    }
}
