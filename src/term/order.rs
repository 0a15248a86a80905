//! The canonical order of ground terms, on which seeded matches depend.
//!
//! Terms compare by name, then arity, then arguments from the left. Integers come first, by value, and other
//! names follow in lower-case alphabetical order. So the order does not depend on how the rules are arranged.
//! Variables, which only the answers to a free query can have, come before everything else.

use std::cmp::Ordering;

use super::store::{Node, TermId, Terms};
use super::symbols::{SymbolId, Symbols};
use crate::base::bits;
use crate::base::hash::IdMap;
use crate::base::index::{Id, IdVec};
use crate::base::sort::DynSort;

#[derive(Clone, Debug, Default)]
pub(crate) struct Order {
    ranks: IdVec<SymbolId, u32>,
    /// The values of the symbols that are integers, by rank.
    integers: Vec<i64>,
}

impl Order {
    pub(crate) fn new(symbols: &Symbols) -> Self {
        let mut sorted: Vec<SymbolId> = symbols.ids().collect();
        sorted.dyn_sort_by_cached_key(|&symbol| {
            let number = symbols.name(symbol).parse::<i64>().ok();
            (number.is_none(), number, symbols.name(symbol).to_lowercase())
        });
        let mut ranks: IdVec<SymbolId, u32> = vec![0; sorted.len()].into();
        for (&symbol, rank) in sorted.iter().zip(0..) {
            ranks[symbol] = rank;
        }
        let integers = sorted.iter().map_while(|&symbol| symbols.name(symbol).parse().ok()).collect();
        Self { ranks, integers }
    }

    /// A key to sort symbols by: a rank in the table, and a tie-break. A computed integer is not in the table, so it
    /// takes the rank of the next symbol that is, and its value puts it before that symbol.
    #[inline]
    fn rank(&self, symbol: SymbolId) -> (u32, i32) {
        match symbol.computed_integer() {
            Some(value) => (self.integers.partition_point(|&other| other <= value.into()) as u32, value),
            None => (self.ranks[symbol], i32::MAX),
        }
    }

    /// The start of a term as a number: from the top bit down, the rank and the arity of each symbol that fits. Unequal
    /// prefixes compare as their terms do.
    fn prefix(&self, terms: &Terms, term: TermId) -> u128 {
        const ARITY_BITS: u32 = 3;
        const MAX_ARITY: usize = (1 << ARITY_BITS) - 1;
        let rank_bits = self.ranks.len().max(1).ilog2() + 1;
        let mut prefix = 0;
        let mut free = u128::BITS;
        for (symbol, arity) in terms.preorder(term).map_while(|subterm| terms.functor(subterm)) {
            let Some(rest) = free.checked_sub(rank_bits + ARITY_BITS) else { break };
            free = rest;
            let (rank, _) = self.rank(symbol);
            prefix |= u128::from(rank) << ARITY_BITS << free;
            // Different computed integers, or different large arities, look alike here. What follows must not decide.
            if symbol.computed_integer().is_some() {
                break;
            }
            prefix |= (arity.min(MAX_ARITY) as u128) << free;
            if arity >= MAX_ARITY {
                break;
            }
        }
        prefix
    }

    pub(crate) fn compare(&self, terms: &Terms, mut left: TermId, mut right: TermId) -> Ordering {
        // Equal subterms have equal ids, so only the first unequal argument needs a closer look.
        loop {
            let (f, lefts, g, rights) = match (terms.node(left), terms.node(right)) {
                (Node::Apply(f, lefts), Node::Apply(g, rights)) => (f, lefts, g, rights),
                (Node::Variable(x), Node::Variable(y)) => return x.cmp(&y),
                (Node::Variable(_), _) => return Ordering::Less,
                (_, Node::Variable(_)) => return Ordering::Greater,
            };
            let by_top = (self.rank(f), lefts.len()).cmp(&(self.rank(g), rights.len()));
            match lefts.iter().zip(rights).find(|(left, right)| left != right) {
                Some((&a, &b)) if by_top.is_eq() => (left, right) = (a, b),
                _ => return by_top,
            }
        }
    }
}

/// Sorts list after list of one store's terms, when the same terms keep coming up, as legal moves do.
///
/// It ranks the terms that it has seen, and then sorts a list by setting a bit for each rank and reading the bits
/// back. A list with a term that has no rank yet is sorted by comparison. All are ranked again once such lists have
/// cost as much as that does.
#[derive(Debug, Default)]
pub(crate) struct Sorter {
    /// Every term seen, with its prefix.
    prefixes: IdMap<TermId, u128>,
    ranked: Vec<TermId>,
    /// By term, its position in `ranked`, or `u32::MAX`.
    ranks: Vec<u32>,
    /// A bit for each rank. All are clear between calls.
    marks: Vec<u64>,
    /// How many terms have been sorted by comparison since the last ranking.
    compared: usize,
    keyed: Vec<(u128, TermId)>,
}

impl Sorter {
    /// Replaces the contents of `sorted` with the terms of `list`, which are distinct, in canonical order.
    pub(crate) fn sort(&mut self, terms: &Terms, order: &Order, list: &[TermId], sorted: &mut Vec<TermId>) {
        /// Reading this many words of marks costs about as much as sorting one term by comparison.
        const WORDS_PER_TERM: usize = 32;
        sorted.clear();
        if list.len() < 2 {
            return sorted.extend_from_slice(list);
        }
        if self.marks.len() <= list.len() * WORDS_PER_TERM {
            if self.mark(list) {
                for (index, word) in self.marks.iter_mut().enumerate() {
                    for bit in bits::ones_in(std::mem::take(word)) {
                        sorted.push(self.ranked[index * 64 + bit]);
                    }
                }
                return;
            }
            self.marks.fill(0);
            self.compared += list.len();
        }
        self.sort_by_comparison(terms, order, list, sorted);
        if self.compared > self.prefixes.len() {
            self.rank(terms, order);
        }
    }

    /// Returns false if a term has no rank.
    fn mark(&mut self, list: &[TermId]) -> bool {
        for term in list {
            let rank = self.ranks.get(term.index()).copied().unwrap_or(u32::MAX) as usize;
            let Some(word) = self.marks.get_mut(rank / 64) else { return false };
            *word |= 1 << (rank % 64);
        }
        true
    }

    fn sort_by_comparison(
        &mut self,
        terms: &Terms,
        order: &Order,
        list: &[TermId],
        sorted: &mut Vec<TermId>,
    ) {
        self.keyed.clear();
        for &term in list {
            let prefix = *self.prefixes.entry(term).or_insert_with(|| order.prefix(terms, term));
            self.keyed.push((prefix, term));
        }
        self.keyed.sort_unstable_by(|&(a, left), &(b, right)| {
            a.cmp(&b).then_with(|| order.compare(terms, left, right))
        });
        sorted.extend(self.keyed.iter().map(|&(_, term)| term));
    }

    #[cold]
    fn rank(&mut self, terms: &Terms, order: &Order) {
        let seen = Vec::from_iter(self.prefixes.keys().copied());
        let mut ranked = Vec::new();
        self.sort_by_comparison(terms, order, &seen, &mut ranked);
        self.ranks.resize(terms.len(), u32::MAX);
        for (rank, term) in ranked.iter().enumerate() {
            self.ranks[term.index()] = rank as u32;
        }
        self.marks.resize(ranked.len().div_ceil(64), 0);
        self.ranked = ranked;
        self.compared = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    #[test]
    fn the_sorter_gives_the_canonical_order_as_new_terms_appear() {
        let mut symbols = Symbols::default();
        let mut terms = Terms::default();
        let mut random = Random::for_match(0, 0);
        let names: Vec<SymbolId> = (0..20).map(|n| symbols.intern(&(n * 7 % 20).to_string())).collect();
        let order = Order::new(&symbols);
        let mut sorter = Sorter::default();
        let mut sorted = Vec::new();
        for round in 0..400 {
            let mut list = Vec::new();
            for _ in 0..random.below(30) {
                let [name, argument] = [(); 2].map(|()| names[random.below(1 + round / 20)]);
                let argument = terms.apply(argument, &[]);
                let term = terms.apply(name, &[argument]);
                list.extend((!list.contains(&term)).then_some(term));
            }
            sorter.sort(&terms, &order, &list, &mut sorted);
            list.dyn_sort_by(|&a, &b| order.compare(&terms, a, b));
            assert_eq!(sorted, list);
        }
        assert!(sorter.ranked.len() > 64);
    }
}
