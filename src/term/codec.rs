//! Ground terms as plain words, so that they can pass between stores.
//!
//! Every store of a game starts as a clone of the compiled rules' store. A term of that common part is
//! written as its id; any other as its functor followed by its arguments. So equal terms have equal words.

use smallvec::SmallVec;

use super::store::{TermId, Terms};
use super::symbols::SymbolId;

const FUNCTOR: u64 = 1 << 63;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Codec {
    common_terms: u32,
}

impl Codec {
    pub(crate) fn new(common: &Terms) -> Self {
        Self { common_terms: common.len() as u32 }
    }

    /// Appends the words of a ground term.
    pub(crate) fn encode(self, terms: &Terms, mut term: TermId, words: &mut Vec<u64>) {
        let mut pending: SmallVec<[TermId; 8]> = SmallVec::new();
        loop {
            match terms.functor(term) {
                Some((symbol, arity)) if term.0 >= self.common_terms => {
                    words.push(FUNCTOR | (arity as u64) << 32 | u64::from(symbol.0));
                    let arguments = terms.arguments(term);
                    if arguments.iter().all(|argument| argument.0 < self.common_terms) {
                        words.extend(arguments.iter().map(|argument| u64::from(argument.0)));
                    } else {
                        pending.extend(arguments.iter().rev().copied());
                    }
                }
                _ => words.push(u64::from(term.0)),
            }
            let Some(next) = pending.pop() else { return };
            term = next;
        }
    }

    /// Replaces the contents of `decoded` with the terms that `words` spell, in order.
    pub(crate) fn decode(self, terms: &mut Terms, words: &[u64], decoded: &mut Vec<TermId>) {
        decoded.clear();
        for &word in words.iter().rev() {
            let mut term = TermId(word as u32);
            if word & FUNCTOR != 0 {
                let first = decoded.len() - ((word ^ FUNCTOR) >> 32) as usize;
                decoded[first..].reverse();
                term = terms.apply(SymbolId(word as u32), &decoded[first..]);
                decoded.truncate(first);
            }
            decoded.push(term);
        }
        decoded.reverse();
    }

    /// Copies a ground term from one store into another.
    pub(crate) fn transfer(self, from: &Terms, term: TermId, to: &mut Terms) -> TermId {
        let (mut words, mut decoded) = (Vec::new(), Vec::new());
        self.encode(from, term, &mut words);
        self.decode(to, &words, &mut decoded);
        decoded[0]
    }
}
