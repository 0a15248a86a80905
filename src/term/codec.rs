//! Ground terms as plain words, so that they can pass between stores.
//!
//! Every store of a game starts as a clone of the compiled rules' store. A term of that common part is written as
//! its id. Any other is packed into one word if its arguments are common and their ids small enough, and otherwise
//! is written as its functor followed by its arguments. So equal terms have equal words.
//!
//! ```text
//!          63  62  61..58  57..46   45..0
//! common  | 0 | 0 |            the term's id            |
//! packed  | 0 | 1 | arity | symbol | 46 / arity bits for each argument's id, the last lowest |
//! functor | 1 |  arity (62..32)  |  symbol (31..0)      |
//! ```

use smallvec::SmallVec;

use super::store::{Node, TermId, Terms};
use super::symbols::SymbolId;

const FUNCTOR: u64 = 1 << 63;
const PACKED: u64 = 1 << 62;
const ARITY_SHIFT: u32 = 58;
const ARGUMENT_BITS: u32 = 46;

/// By arity, the bits for each argument of a packed term.
const WIDTHS: [u32; 9] = [0, 32, 23, 15, 11, 9, 7, 6, 5];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Codec {
    common_terms: u32,
}

impl Codec {
    pub(crate) fn new(common: &Terms) -> Self {
        Self { common_terms: common.len() as u32 }
    }

    /// The word of a ground term that takes only one.
    #[inline]
    pub(crate) fn word(self, terms: &Terms, term: TermId) -> Option<u64> {
        if term.0 < self.common_terms {
            return Some(term.0.into());
        }
        let Node::Apply(symbol, arguments) = terms.node(term) else { return None };
        let width = *WIDTHS.get(arguments.len())?;
        let mut packed = 0;
        let mut largest = 0;
        for argument in arguments {
            packed = packed << width | u64::from(argument.0);
            largest = largest.max(argument.0);
        }
        let fits = largest < self.common_terms
            && u64::from(largest) >> width == 0
            && symbol.0 >> (ARITY_SHIFT - ARGUMENT_BITS) == 0;
        fits.then(|| {
            PACKED | (arguments.len() as u64) << ARITY_SHIFT | u64::from(symbol.0) << ARGUMENT_BITS | packed
        })
    }

    /// Whether a term that starts with this word has no other.
    pub(crate) fn is_whole_term(word: u64) -> bool {
        word & FUNCTOR == 0
    }

    /// The words of each of the terms that `words` spell.
    pub(crate) fn split(mut words: &[u64]) -> impl Iterator<Item = &[u64]> {
        std::iter::from_fn(move || {
            let mut length = 0;
            let mut missing = 1;
            while length < missing {
                let word = *words.get(length)?;
                length += 1;
                if word & FUNCTOR != 0 {
                    missing += ((word ^ FUNCTOR) >> 32) as usize;
                }
            }
            words.split_off(..length)
        })
    }

    /// Appends the words of a ground term.
    pub(crate) fn encode(self, terms: &Terms, term: TermId, words: &mut Vec<u64>) {
        let mut pending: SmallVec<[TermId; 8]> = SmallVec::from_slice(&[term]);
        while let Some(term) = pending.pop() {
            if let Some(word) = self.word(terms, term) {
                words.push(word);
            } else if let Node::Apply(symbol, arguments) = terms.node(term) {
                words.push(FUNCTOR | (arguments.len() as u64) << 32 | u64::from(symbol.0));
                for &argument in arguments.iter().rev() {
                    pending.push(argument);
                }
            }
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
            } else if word & PACKED != 0 {
                let arity = ((word ^ PACKED) >> ARITY_SHIFT) as usize;
                let width = WIDTHS[arity];
                let mut rest = word;
                let mut arguments = [TermId(0); WIDTHS.len()];
                for argument in arguments[..arity].iter_mut().rev() {
                    *argument = TermId((rest & ((1 << width) - 1)) as u32);
                    rest >>= width;
                }
                let symbol = (word & ((1 << ARITY_SHIFT) - 1)) >> ARGUMENT_BITS;
                term = terms.apply(SymbolId(symbol as u32), &arguments[..arity]);
            }
            decoded.push(term);
        }
        decoded.reverse();
    }

    /// Copies a ground term from one store into another.
    pub(crate) fn transfer(self, from: &Terms, term: TermId, to: &mut Terms) -> TermId {
        let mut words = Vec::new();
        let mut decoded = Vec::new();
        self.encode(from, term, &mut words);
        self.decode(to, &words, &mut decoded);
        decoded[0]
    }
}
