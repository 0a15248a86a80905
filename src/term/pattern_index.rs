//! A path index: finds, among many terms, the few that may unify with a given one.

use smallvec::SmallVec;

use super::store::{Node, TermId, Terms};
use crate::base::hash::{IdMap, hash_ids};

/// Positions deeper than this are not indexed.
const DEPTH: u32 = 3;

/// Items stored under terms. A lookup may return too many, never too few.
#[derive(Clone, Debug)]
pub(crate) struct PatternIndex<T> {
    items: Vec<T>,
    paths: Paths,
}

impl<T> Default for PatternIndex<T> {
    fn default() -> Self {
        Self { items: Vec::new(), paths: Paths::default() }
    }
}

impl<T: Copy> PatternIndex<T> {
    pub(crate) fn insert(&mut self, terms: &Terms, term: TermId, item: T) {
        self.paths.insert(terms, term, 0, 0, self.items.len() as u32);
        self.items.push(item);
    }

    /// The items whose terms may unify with `term`, in the order of insertion.
    pub(crate) fn candidates(&self, terms: &Terms, term: TermId) -> SmallVec<[T; 8]> {
        let Some(indices) = self.paths.candidates(terms, term) else {
            return SmallVec::from_slice(&self.items);
        };
        let mut found = SmallVec::new();
        for index in indices {
            found.push(self.items[index as usize]);
        }
        found
    }

    /// At least the number of [`candidates`](Self::candidates).
    pub(crate) fn estimate(&self, terms: &Terms, term: TermId) -> usize {
        self.paths.narrowest(terms, term, 0, 0).map_or(self.items.len(), |lists| total(&lists))
    }
}

/// The part of the index that does not depend on the type of item, and so is compiled once.
#[derive(Clone, Debug, Default)]
struct Paths {
    /// Indices of items, by the hash of a position and of the functor or variable found there.
    buckets: IdMap<u64, SmallVec<[u32; 2]>>,
}

impl Paths {
    fn insert(&mut self, terms: &Terms, term: TermId, position: u64, depth: u32, index: u32) {
        let key = match terms.node(term) {
            Node::Variable(_) => variable_at(position),
            Node::Apply(symbol, arguments) => extend(position, [symbol.0, arguments.len() as u32]),
        };
        self.buckets.entry(key).or_default().push(index);
        if depth < DEPTH {
            for (n, &argument) in terms.arguments(term).iter().enumerate() {
                self.insert(terms, argument, extend(key, [n as u32, 0]), depth + 1, index);
            }
        }
    }

    /// In increasing order. `None` stands for all items.
    fn candidates(&self, terms: &Terms, term: TermId) -> Option<SmallVec<[u32; 8]>> {
        let mut indices = SmallVec::new();
        for list in self.narrowest(terms, term, 0, 0)? {
            indices.extend_from_slice(list);
        }
        indices.sort_unstable();
        indices.dedup();
        Some(indices)
    }

    /// The bucket of the most selective position, with those of the variables on the way to it.
    fn narrowest(&self, terms: &Terms, term: TermId, position: u64, depth: u32) -> Option<Lists<'_>> {
        let Node::Apply(symbol, arguments) = terms.node(term) else { return None };
        let bucket = |key| self.buckets.get(&key).map_or(&[][..], |bucket| bucket);
        let key = extend(position, [symbol.0, arguments.len() as u32]);
        let mut best: Option<Lists<'_>> = None;
        for (n, &argument) in arguments.iter().enumerate() {
            if depth < DEPTH
                && let Some(lists) = self.narrowest(terms, argument, extend(key, [n as u32, 0]), depth + 1)
                && best.as_ref().is_none_or(|best| total(&lists) < total(best))
            {
                best = Some(lists);
            }
        }
        let mut best = best.unwrap_or_else(|| SmallVec::from_slice(&[bucket(key)]));
        best.push(bucket(variable_at(position)));
        Some(best)
    }
}

fn extend(path: u64, step: [u32; 2]) -> u64 {
    hash_ids([path as u32, (path >> 32) as u32, step[0], step[1]])
}

fn variable_at(position: u64) -> u64 {
    extend(position, [u32::MAX; 2])
}

type Lists<'a> = SmallVec<[&'a [u32]; DEPTH as usize + 2]>;

fn total(lists: &Lists<'_>) -> usize {
    lists.iter().map(|list| list.len()).sum()
}
