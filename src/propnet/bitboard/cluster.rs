//! Decides which operands of a word's gates are computed together.
//!
//! The gates in a word have their inputs in no common order, and those at the edge of a board lack some. So each
//! operand is described by its [sketch](super::sketch), with positions taken relative to its lane. Operands with equal
//! descriptions form a class, and classes in different lanes merge, the most similar first. Any clustering gives
//! right answers; a good one gives fewer operations.
//!
//! With `a` and `b` at positions 0 and 64, here the operands in each column form a class, and so one shifted word:
//!
//! ```text
//! lane 0:  a0 & b1
//! lane 1:  a1 & b2
//! lane 2:  a2           at the edge
//! offset:  0    65
//! ```

use super::sketch::{Leaf, Sketches};
use super::sortable::sortable;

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

sortable! {
    /// A leaf as an operand sees it. `place` is its position if `is_absolute`, and otherwise its offset from the lane.
    struct Feature { place: u32 = 30, is_absolute: bool = 1, is_negated: bool = 1 }
}

sortable! {
    /// That a class has a feature, and how much that counts.
    struct ClassFeature { feature: u32 = 32, class: u32 = 24, weight: u8 = 8 }
}

sortable! {
    /// Two classes that may merge, and how alike they are.
    struct Affinity { likeness: u32 = 32, later: u32 = 16, earlier: u32 = 16 }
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
        let (mut classes, features) = self.classify(sketches, operands);
        self.mark(sketches, operands, |_, _| 0);
        self.merge_similar(&mut classes, features);
        let mut clusters: Vec<_> =
            classes.into_iter().map(|class| class.members).filter(|it| !it.is_empty()).collect();
        clusters.dyn_sort_by_key(|members| std::cmp::Reverse(members.len()));
        clusters
    }

    /// Applies `change` to the lanes that read each position and offset of these operands.
    fn mark(&mut self, sketches: &Sketches, operands: &[Operand], change: fn(u64, u8) -> u64) {
        for operand in operands {
            for position in sketches.positions_near(operand.wire) {
                let offset = offset(position, operand.lane) as usize;
                let position = position as usize;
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
        // The first test only spares the counting in the usual case.
        let is_absolute = !readers.is_power_of_two()
            && 2 * readers.count_ones() > lanes
            && readers.count_ones() > self.by_offset[offset as usize].count_ones();
        let place = if is_absolute { position } else { offset };
        Feature { place, is_absolute, is_negated: leaf.is_negated() ^ operand.wire.is_inverted() }.key()
            as u32
    }

    /// A hash of an operand's features in any order, of its height and of its sign.
    fn description(&self, sketches: &Sketches, operand: Operand, lanes: u32) -> u64 {
        let features = sketches.of(operand.wire).iter().map(|&leaf| self.feature(operand, leaf, lanes));
        let hash = features.map(|feature| mix(u64::from(feature) + 1)).fold(0, u64::wrapping_add);
        hash ^ (2 * u64::from(sketches.height(operand.wire)) + u64::from(operand.wire.is_inverted()))
    }

    fn classify(&self, sketches: &Sketches, operands: &[Operand]) -> (Vec<Class>, Vec<ClassFeature>) {
        let lanes = lanes_of(operands).count_ones();
        let mut classes: Vec<Class> = Vec::new();
        let mut features = Vec::with_capacity(4 * operands.len());
        let mut by_key: IdMap<u64, u32> = IdMap::default();
        for &operand in operands {
            let mut key = self.description(sketches, operand, lanes);
            // A class has one operand in each lane, so a second like it goes on to the next key.
            let class = loop {
                let class = *by_key.entry(key).or_insert(classes.len() as u32) as usize;
                if classes.get(class).is_none_or(|class| class.lanes >> operand.lane & 1 == 0) {
                    break class;
                }
                key = mix(key.wrapping_add(1));
            };
            if class == classes.len() {
                let sketch = sketches.of(operand.wire);
                let mut total = 0;
                for &leaf in sketch {
                    let feature = self.feature(operand, leaf, lanes);
                    // Nearer leaves count for more.
                    let weight = (120 / (2 + leaf.distance() - sketch[0].distance())) as u8;
                    features.push(ClassFeature { feature, class: class as u32, weight });
                    total += u64::from(weight);
                }
                classes.push(Class { lanes: 0, members: Vec::new(), weight: total, parent: class });
            }
            classes[class].lanes |= 1 << operand.lane;
            classes[class].members.push(operand);
        }
        (classes, features)
    }

    /// The pairs of classes in different lanes that share enough weight, the least alike first.
    fn affinities(&mut self, classes: &[Class], mut features: Vec<ClassFeature>) -> Vec<Affinity> {
        let count = classes.len().min(MAX_MERGED);
        features.retain(|it| (it.class as usize) < count);
        let features = ClassFeature::sorted(features.into_iter());
        self.shared.resize(self.shared.len().max(count * count), 0);
        let lanes: Vec<u64> = classes[..count].iter().map(|class| class.lanes).collect();
        let mut pairs = Vec::with_capacity(features.len());
        for sharers in features.chunk_by(|a, b| a.feature == b.feature).filter(|it| it.len() <= MAX_SHARERS) {
            for (index, later) in sharers.iter().enumerate().skip(1) {
                let own_lanes = lanes[later.class as usize];
                let row = &mut self.shared[later.class as usize * count..][..lanes.len()];
                for earlier in &sharers[..index] {
                    if own_lanes & lanes[earlier.class as usize] != 0 {
                        continue;
                    }
                    let shared = &mut row[earlier.class as usize];
                    if *shared == 0 {
                        pairs.push([later.class, earlier.class]);
                    }
                    *shared += u16::from(later.weight.min(earlier.weight));
                }
            }
        }
        let mut affinities = Vec::with_capacity(pairs.len());
        for [later, earlier] in pairs {
            let [a, b] = [later, earlier].map(|class| classes[class as usize].weight);
            let shared = std::mem::take(&mut self.shared[later as usize * count + earlier as usize]);
            let shared = u64::from(shared) * 256;
            if shared >= self.min_overlap * a.min(b) {
                affinities.push(Affinity { likeness: (shared / a + shared / b) as u32, later, earlier });
            }
        }
        Affinity::sorted(affinities.into_iter())
    }

    fn merge_similar(&mut self, classes: &mut [Class], features: Vec<ClassFeature>) {
        for Affinity { later, earlier, .. } in self.affinities(classes, features).into_iter().rev() {
            let [a, b] = [later, earlier].map(|class| root(classes, class as usize));
            if classes[a].lanes & classes[b].lanes == 0 {
                let members = std::mem::take(&mut classes[a].members);
                classes[a].parent = b;
                classes[b].lanes |= classes[a].lanes;
                classes[b].members.extend(members);
            }
        }
    }
}

/// The class that now has this one's members.
fn root(classes: &[Class], mut class: usize) -> usize {
    while classes[class].parent != class {
        class = classes[class].parent;
    }
    class
}

/// From a lane to a position, plus 64 so that it is never negative.
fn offset(position: u32, lane: u8) -> u32 {
    position + 64 - u32::from(lane)
}
