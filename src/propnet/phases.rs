//! Finds the fluents that say whose turn, or which phase, it is, so that each gets a circuit of its own.
//!
//! They are found by behaviour in sample matches, never by name: they change often, take few combinations of
//! values, and follow one another predictably. A state that fits no mode runs on the general circuit, so the
//! sample affects speed only.

use crate::base::bits;
use crate::base::hash::IdMap;
use crate::circuit::{Circuit, Node};
use crate::propnet::sample::Sample;

const MAX_MODES: usize = 8;
const MAX_CANDIDATES: usize = 24;
/// The least share of steps in which a fluent must change.
const RESTLESSNESS: f64 = 0.2;
/// The least share of steps that must lead to their mode's usual successor.
const PREDICTABILITY: f64 = 0.85;

#[derive(Clone, Debug, Default)]
pub(super) struct Modes {
    fluents: Vec<u32>,
    /// For each mode, the fluents' values as bits. The general mode comes after these.
    keys: Vec<u32>,
}

impl Modes {
    pub(super) fn find(circuit: &Circuit, sample: &Sample) -> Self {
        let mut fluents = candidates(circuit, sample);
        let steps: Vec<_> = sample
            .steps
            .iter()
            .map(|step| (key(&fluents, &step.before), key(&fluents, &step.after)))
            .collect();
        // Drop candidates one at a time, each time the one that makes the rest most predictable.
        let mut kept = (1u32 << fluents.len()) - 1;
        while kept != 0 && !behaviour(&steps, kept).is_good() {
            let without = bits::ones_in(kept.into()).map(|bit| kept & !(1 << bit));
            let scored = without.map(|rest| (behaviour(&steps, rest).score(), rest));
            kept = scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, rest)| rest);
        }
        fluents = bits::ones_in(kept.into()).map(|bit| fluents[bit]).collect();
        let mut keys: Vec<u32> =
            sample.steps.iter().filter(|_| kept != 0).map(|step| key(&fluents, &step.before)).collect();
        keys.sort_unstable();
        keys.dedup();
        Self { fluents, keys }
    }

    /// The number of modes, not counting the general one.
    pub(super) fn len(&self) -> usize {
        self.keys.len()
    }

    /// The fluents that define a mode, with their values.
    pub(super) fn values(&self, mode: usize) -> impl Iterator<Item = (u32, bool)> {
        self.fluents.iter().enumerate().map(move |(bit, &fluent)| (fluent, self.keys[mode] >> bit & 1 == 1))
    }

    #[inline]
    pub(super) fn of(&self, state: &[u64]) -> Option<usize> {
        let key = key(&self.fluents, state);
        self.keys.iter().position(|&known| known == key)
    }
}

#[inline]
fn key(fluents: &[u32], state: &[u64]) -> u32 {
    fluents.iter().rev().fold(0, |key, &fluent| key << 1 | u32::from(bits::contains(state, fluent as usize)))
}

/// The restless fluents, those with the most readers first.
fn candidates(circuit: &Circuit, sample: &Sample) -> Vec<u32> {
    let mut changes = vec![0; circuit.outputs.next.len()];
    for step in &sample.steps {
        let changed = step.before.iter().zip(&step.after).map(|(old, new)| old ^ new);
        bits::ones_of(changed).for_each(|fluent| changes[fluent] += 1);
    }
    let steps = sample.steps.len() as u32;
    let uses = circuit.uses(circuit.outputs.roots());
    let restless = circuit.nodes.entries().filter_map(|(node, kind)| match *kind {
        Node::Fluent(fluent) if f64::from(changes[fluent as usize]) > RESTLESSNESS * f64::from(steps) => {
            Some((std::cmp::Reverse(uses[node]), fluent)).filter(|_| uses[node] > 0)
        }
        _ => None,
    });
    let mut restless: Vec<_> = restless.collect();
    restless.sort_unstable();
    restless.into_iter().take(MAX_CANDIDATES).map(|(_, fluent)| fluent).collect()
}

struct Behaviour {
    modes: usize,
    predictability: f64,
}

impl Behaviour {
    fn is_good(&self) -> bool {
        self.modes <= MAX_MODES && self.predictability >= PREDICTABILITY
    }

    /// Many modes are each seen so seldom that they look predictable, so their number counts against them.
    fn score(&self) -> f64 {
        self.predictability - (self.modes.max(MAX_MODES) as f64).ln()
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
        modes: usual.len(),
        predictability: usual.values().sum::<usize>() as f64 / steps.len() as f64,
    }
}
