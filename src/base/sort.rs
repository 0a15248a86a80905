//! Sorting that is compiled once.
//!
//! The standard sorts are compiled anew for every element type and comparison, at several thousand lines of LLVM
//! IR each. These sort positions through one dynamic comparison instead, and then permute the slice. Only a sort
//! in an inner loop is worth a copy of its own.

use std::cmp::Ordering;

/// Stable sorts of a slice.
pub(crate) trait DynSort<T> {
    fn dyn_sort_by(&mut self, compare: impl FnMut(&T, &T) -> Ordering);

    fn dyn_sort_by_key<K: Ord>(&mut self, mut key: impl FnMut(&T) -> K) {
        self.dyn_sort_by(|a, b| key(a).cmp(&key(b)));
    }

    fn dyn_sort_by_cached_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K);
}

impl<T> DynSort<T> for [T] {
    fn dyn_sort_by(&mut self, mut compare: impl FnMut(&T, &T) -> Ordering) {
        let sources = sorted_positions(self.len(), &mut |a, b| compare(&self[a], &self[b]));
        permute(sources, &mut |a, b| self.swap(a, b));
    }

    fn dyn_sort_by_cached_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K) {
        let keys: Vec<K> = self.iter().map(key).collect();
        let sources = sorted_positions(keys.len(), &mut |a, b| keys[a].cmp(&keys[b]));
        permute(sources, &mut |a, b| self.swap(a, b));
    }
}

#[inline(never)]
fn sorted_positions(length: usize, compare: &mut dyn FnMut(usize, usize) -> Ordering) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..length).collect();
    positions.sort_by(|&a, &b| compare(a, b));
    positions
}

/// Brings the element at `sources[n]` to position `n`, one cycle of the permutation at a time.
#[inline(never)]
fn permute(mut sources: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..sources.len() {
        let mut at = start;
        loop {
            let source = std::mem::replace(&mut sources[at], at);
            if source == start {
                break;
            }
            swap(at, source);
            at = source;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    #[test]
    fn it_is_the_standard_stable_sort() {
        let mut random = Random::for_match(0, 0);
        for length in 0..100 {
            let mut ours: Vec<(usize, usize)> = (0..length).map(|n| (random.below(10), n)).collect();
            let mut expected = ours.clone();
            expected.sort_unstable();
            ours.dyn_sort_by_key(|pair| pair.0);
            assert_eq!(ours, expected);
        }
    }
}
