//! Decides which operands of a word's gates are computed together.
//!
//! The gates in a word have their inputs in no common order, and those at the edge of a board lack some. So each
//! operand is described by its [sketch](super::sketch), with positions taken relative to its lane. Operands with equal
//! descriptions form a class, and classes in different lanes merge, the most similar first. Any clustering gives
//! right answers; a good one gives fewer operations.

use super::sketch::{Leaf, Sketches};
use crate::base::hash::IdMap;
use crate::base::random::mix;
use crate::base::sort::DynSort;
use crate::circuit::Wire;

/// A feature that more classes share than this tells none of them apart.
const MAX_SHARERS: usize = 96;
/// Classes past this many are not merged, which bounds the table of pairs.
const MAX_MERGED: usize = 1024;

/// A wire that is wanted in one bit of a word.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    pub(super) lane: u8,
    pub(super) wire: Wire,
}

pub(super) fn lanes_of(operands: &[Operand]) -> u64 {
    operands.iter().fold(0, |lanes, operand| lanes | 1 << operand.lane)
}

struct Class {
    lanes: u64,
    members: Vec<Operand>,
    /// The sum over its features.
    weight: u64,
    /// The class that it has been merged into, or itself.
    parent: usize,
}

pub(super) struct Clusterer {
    /// Classes merge if they share this much of the lighter one's weight, in 256ths.
    min_overlap: u64,
    /// The lanes whose operands read each position, and each offset from the lane. All zeros between calls.
    by_position: Vec<u64>,
    by_offset: Vec<u64>,
    /// The weight that each pair of classes shares. All zeros between calls too.
    shared: Vec<u16>,
}

impl Clusterer {
    pub(super) fn new(min_overlap: u64) -> Self {
        Self { min_overlap, by_position: Vec::new(), by_offset: Vec::new(), shared: Vec::new() }
    }

    /// Splits operands into clusters with at most one in each lane, the largest first.
    pub(super) fn cluster(&mut self, sketches: &Sketches, operands: &[Operand]) -> Vec<Vec<Operand>> {
        self.mark(sketches, operands, |lanes, lane| lanes | 1 << lane);
        let (mut classes, mut features) = self.classify(sketches, operands);
        self.mark(sketches, operands, |_, _| 0);
        self.merge_similar(&mut classes, &mut features);
        let mut clusters: Vec<_> =
            classes.into_iter().map(|class| class.members).filter(|it| !it.is_empty()).collect();
        clusters.dyn_sort_by_key(|members| std::cmp::Reverse(members.len()));
        clusters
    }

    fn mark(&mut self, sketches: &Sketches, operands: &[Operand], change: fn(u64, u8) -> u64) {
        for operand in operands {
            for position in sketches.of(operand.wire.node()).iter().filter_map(|leaf| leaf.position()) {
                let (position, offset) = (position as usize, offset(position, operand.lane) as usize);
                if self.by_offset.len() <= position + 64 {
                    self.by_position.resize(position + 65, 0);
                    self.by_offset.resize(position + 65, 0);
                }
                self.by_position[position] = change(self.by_position[position], operand.lane);
                self.by_offset[offset] = change(self.by_offset[offset], operand.lane);
            }
        }
    }

    /// A leaf as its offset from the lane; or as its position if most lanes read that very bit, as with a flag.
    fn feature(&self, operand: Operand, leaf: Leaf, lanes: u32) -> u32 {
        let Some(position) = leaf.position() else { return 0 };
        let offset = offset(position, operand.lane);
        let readers = self.by_position[position as usize];
        let is_shared = !readers.is_power_of_two() && {
            let readers = readers.count_ones();
            2 * readers > lanes && readers > self.by_offset[offset as usize].count_ones()
        };
        let place = if is_shared { position << 1 | 1 } else { offset << 1 };
        place << 1 | u32::from(leaf.is_negated() ^ operand.wire.is_inverted())
    }

    /// Also returns the classes' features, each as `feature << 32 | class << 8 | weight`.
    fn classify(&self, sketches: &Sketches, operands: &[Operand]) -> (Vec<Class>, Vec<u64>) {
        let lanes = lanes_of(operands).count_ones();
        let (mut classes, mut features): (Vec<Class>, Vec<u64>) = Default::default();
        let mut by_key: IdMap<u64, u32> = IdMap::default();
        for &operand in operands {
            let (node, mut key) = (operand.wire.node(), 0_u64);
            for &leaf in sketches.of(node) {
                key = key.wrapping_add(mix(u64::from(self.feature(operand, leaf, lanes)) + 1));
            }
            key ^= u64::from(sketches.heights[node]) << 1 | u64::from(operand.wire.is_inverted());
            let class = loop {
                let class = *by_key.entry(key).or_insert(classes.len() as u32) as usize;
                if classes.get(class).is_none_or(|class| class.lanes >> operand.lane & 1 == 0) {
                    break class;
                }
                key = mix(key.wrapping_add(1));
            };
            if class == classes.len() {
                let (sketch, mut total) = (sketches.of(node), 0);
                for &leaf in sketch {
                    let weight = u64::from(120 / (2 + leaf.distance() - sketch[0].distance()));
                    features.push(
                        u64::from(self.feature(operand, leaf, lanes)) << 32 | (class as u64) << 8 | weight,
                    );
                    total += weight;
                }
                classes.push(Class { lanes: 0, members: Vec::new(), weight: total, parent: class });
            }
            classes[class].lanes |= 1 << operand.lane;
            classes[class].members.push(operand);
        }
        (classes, features)
    }

    fn merge_similar(&mut self, classes: &mut [Class], features: &mut Vec<u64>) {
        let (class_of, count) =
            (|feature: u64| (feature as u32 >> 8) as usize, classes.len().min(MAX_MERGED));
        features.retain(|&feature| class_of(feature) < count);
        features.sort_unstable();
        self.shared.resize(self.shared.len().max(count * count), 0);
        let (lanes, mut pairs): (Vec<u64>, _) =
            (classes.iter().map(|class| class.lanes).collect(), Vec::new());
        for sharers in features.chunk_by(|a, b| a >> 32 == b >> 32).filter(|it| it.len() <= MAX_SHARERS) {
            for (index, &a) in sharers.iter().enumerate() {
                for &b in sharers[..index].iter().filter(|&&b| lanes[class_of(a)] & lanes[class_of(b)] == 0) {
                    let pair = class_of(a) * count + class_of(b);
                    if self.shared[pair] == 0 {
                        pairs.push(pair);
                    }
                    self.shared[pair] += u16::from((a as u8).min(b as u8));
                }
            }
        }
        let (unpair, mut ranked) =
            (|pair: u32| [pair / count as u32, pair % count as u32].map(|it| it as usize), Vec::new());
        for pair in pairs {
            let [a, b] = unpair(pair as u32).map(|class| classes[class].weight);
            let weight = u64::from(std::mem::take(&mut self.shared[pair])) * 256;
            if weight >= self.min_overlap * a.min(b) {
                ranked.push((weight / a.min(b) + weight / a.max(b)) << 32 | pair as u64);
            }
        }
        ranked.sort_unstable();
        for &pair in ranked.iter().rev() {
            let [a, b] = unpair(pair as u32).map(|mut class| {
                while classes[class].parent != class {
                    class = classes[class].parent;
                }
                class
            });
            if classes[a].lanes & classes[b].lanes == 0 {
                let members = std::mem::take(&mut classes[a].members);
                classes[a].parent = b;
                classes[b].lanes |= classes[a].lanes;
                classes[b].members.extend(members);
            }
        }
    }
}

fn offset(position: u32, lane: u8) -> u32 {
    position + 64 - u32::from(lane)
}
