//! A path index: finds, among many terms, the few that may unify with a given one.

use smallvec::SmallVec;

use super::{Node, TermId, Terms};
use crate::base::hash::{IdMap, hash_ids};

/// Positions deeper than this are not indexed.
const DEPTH: u32 = 3;

/// Trying this many items costs less than looking one up.
const FEW: usize = 6;

/// Items filed under terms. A lookup may return too many, never too few.
#[derive(Clone, Debug)]
pub(crate) struct PatternIndex<T> {
    items: Vec<T>,
    /// By the hash of a position and of the functor or variable found there.
    buckets: IdMap<u64, SmallVec<[u32; 2]>>,
}

impl<T> Default for PatternIndex<T> {
    fn default() -> Self {
        Self { items: Vec::new(), buckets: IdMap::default() }
    }
}

fn extend(path: u64, step: [u32; 2]) -> u64 {
    hash_ids([path as u32, (path >> 32) as u32, step[0], step[1]])
}

fn variable_at(position: u64) -> u64 {
    extend(position, [u32::MAX; 2])
}

impl<T: Copy> PatternIndex<T> {
    pub(crate) fn insert(&mut self, terms: &Terms, term: TermId, item: T) {
        self.file(terms, term, 0, 0);
        self.items.push(item);
    }

    fn file(&mut self, terms: &Terms, term: TermId, position: u64, depth: u32) {
        let key = match terms.node(term) {
            Node::Variable(_) => variable_at(position),
            Node::Apply(symbol, arguments) => extend(position, [symbol.0, arguments.len() as u32]),
        };
        self.buckets.entry(key).or_default().push(self.items.len() as u32);
        if depth < DEPTH {
            for (&argument, n) in terms.arguments(term).iter().zip(0..) {
                self.file(terms, argument, extend(key, [n, 0]), depth + 1);
            }
        }
    }

    /// The items whose terms may unify with `term`, in the order of insertion.
    pub(crate) fn candidates(&self, terms: &Terms, term: TermId) -> SmallVec<[T; 8]> {
        if self.items.len() > FEW { self.looked_up(terms, term) } else { SmallVec::from_slice(&self.items) }
    }

    /// Like [`candidates`](Self::candidates), but never more than [`estimate`](Self::estimate) says.
    pub(crate) fn looked_up(&self, terms: &Terms, term: TermId) -> SmallVec<[T; 8]> {
        let Some(lists) = self.narrowest(terms, term, 0, 0) else { return SmallVec::from_slice(&self.items) };
        let mut numbers: SmallVec<[u32; 8]> = lists.into_iter().flatten().copied().collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers.into_iter().map(|number| self.items[number as usize]).collect()
    }

    /// At least the number of items whose terms unify with `term`.
    pub(crate) fn estimate(&self, terms: &Terms, term: TermId) -> usize {
        self.narrowest(terms, term, 0, 0).map_or(self.items.len(), |lists| total(&lists))
    }

    /// The bucket of the most selective position, with those of the variables on the way to it.
    fn narrowest(&self, terms: &Terms, term: TermId, position: u64, depth: u32) -> Option<Lists<'_>> {
        let Node::Apply(symbol, arguments) = terms.node(term) else { return None };
        let bucket = |key| self.buckets.get(&key).map_or(&[][..], |bucket| bucket);
        let key = extend(position, [symbol.0, arguments.len() as u32]);
        let below = arguments.iter().zip(0..).filter(|_| depth < DEPTH);
        let mut best = below
            .filter_map(|(&argument, n)| self.narrowest(terms, argument, extend(key, [n, 0]), depth + 1))
            .min_by_key(total)
            .unwrap_or_else(|| SmallVec::from_slice(&[bucket(key)]));
        best.push(bucket(variable_at(position)));
        Some(best)
    }
}

type Lists<'a> = SmallVec<[&'a [u32]; DEPTH as usize + 2]>;

fn total(lists: &Lists<'_>) -> usize {
    lists.iter().map(|list| list.len()).sum()
}
