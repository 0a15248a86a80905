//! The canonical order of ground terms, on which seeded matches depend.
//!
//! Terms compare by name, then arity, then arguments from the left. Integers come first, by value, and other
//! names follow in lower-case alphabetical order. So the order does not depend on how the rules are arranged.
//! Variables, which only the answers to a free query can have, come before everything else.

use std::cmp::Ordering;

use super::store::{Node, TermId, Terms};
use super::symbols::{SymbolId, Symbols};
use crate::base::index::IdVec;
use crate::base::sort::DynSort;

#[derive(Clone, Debug, Default)]
pub(crate) struct Order {
    ranks: IdVec<SymbolId, u32>,
}

impl Order {
    pub(crate) fn new(symbols: &Symbols) -> Self {
        let mut sorted: Vec<SymbolId> = symbols.ids().collect();
        sorted.dyn_sort_by_cached_key(|&symbol| {
            let number = symbols.name(symbol).parse::<i64>().ok();
            (number.is_none(), number, symbols.name(symbol).to_lowercase())
        });
        let mut ranks: IdVec<SymbolId, u32> = vec![0; sorted.len()].into();
        sorted.iter().zip(0..).for_each(|(&symbol, rank)| ranks[symbol] = rank);
        Self { ranks }
    }

    /// The start of a term as a number. Unequal prefixes compare as their terms do.
    pub(crate) fn prefix(&self, terms: &Terms, term: TermId) -> u128 {
        const MAX_ARITY: usize = 7;
        let width = self.ranks.len().max(1).ilog2() + 4;
        let (mut prefix, mut free) = (0, u128::BITS);
        for (symbol, arity) in terms.preorder(term).map_while(|subterm| terms.functor(subterm)) {
            let Some(rest) = free.checked_sub(width) else { break };
            free = rest;
            prefix |= (u128::from(self.ranks[symbol]) << 3 | arity.min(MAX_ARITY) as u128) << free;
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
            let by_top = (self.ranks[f], lefts.len()).cmp(&(self.ranks[g], rights.len()));
            match lefts.iter().zip(rights).find(|(left, right)| left != right) {
                Some(unequal) if by_top.is_eq() => (left, right) = (*unequal.0, *unequal.1),
                _ => return by_top,
            }
        }
    }
}
