//! The two forms in which a state's words hold its fluents, and the way from one to the other.
//!
//! The prover works on *terms*: the fluents as the [`Codec`] writes them, in an order that is the same in every store.
//! The propnet works on *bits*, one for each fluent that it knows.
//!
//! A game settles on one form when it makes its first state, and keeps it. So equal states have equal words, also in a
//! table that was filled before the propnet came. The engine that wants the other form translates.
//!
//! ```text
//! (at 3) (step 2)     as terms                   [word of (at 3), word of (step 2)]
//!                     as bits                    [0b100100]
//! (at 3) (step 99)    as bits, with no bit for   [0, 0, word of (at 3), word of (step 99)]
//!                     (step 99)
//! ```
//!
//! The last is a state that no match reaches. It is written as terms after more zeros than the bits have words, so its
//! length tells it from the others. Only the prover can answer for it.

use smallvec::SmallVec;

use crate::base::bits;
use crate::base::hash::IdMap;
use crate::base::index::IdVec;
use crate::base::sort::DynSort;
use crate::circuit::FluentId;
use crate::compile::Program;
use crate::propnet::Catalog;
use crate::term::{Codec, TermId, Terms};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Terms,
    Bits,
}

/// A fluent of several words, with the key that it is sorted by. Fingerprints sort faster than terms do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LongFluent {
    fingerprint: u32,
    term: TermId,
}

/// Writes distinct fluents as terms: those of one word in the order of their words, and then the others.
pub(super) fn write_terms(
    program: &Program,
    terms: &Terms,
    fluents: &[TermId],
    long: &mut Vec<LongFluent>,
    words: &mut Vec<u64>,
) {
    let codec = Codec::new(&program.terms);
    long.clear();
    words.clear();
    for &term in fluents {
        match codec.word(terms, term) {
            Some(word) => words.push(word),
            None => long.push(LongFluent { fingerprint: terms.fingerprint(term), term }),
        }
    }
    words.sort_unstable();
    long.sort_unstable();
    for tied in long.chunk_by_mut(|a, b| a.fingerprint == b.fingerprint) {
        if tied.len() > 1 {
            tied.dyn_sort_by(|a, b| program.order.compare(terms, a.term, b.term));
        }
        for fluent in tied {
            codec.encode(terms, fluent.term, words);
        }
    }
}

/// The words of one fluent as a term.
type Spelling = SmallVec<[u64; 2]>;

/// Translates between the forms.
#[derive(Debug)]
pub(super) struct Dictionary {
    fluents: IdMap<Spelling, FluentId>,
    /// Every fluent of the propnet, in the order in which a state has its terms.
    spellings: Vec<Spelling>,
    /// The position of each fluent among those.
    ranks: IdVec<FluentId, u32>,
}

impl Dictionary {
    /// `terms` is the store that the catalog is in.
    pub(super) fn new(catalog: &Catalog, program: &Program, terms: &Terms) -> Self {
        let known = &catalog.propositions.fluents;
        let mut fluents = IdMap::default();
        let mut words = Vec::new();
        for (fluent, &term) in known.entries() {
            words.clear();
            Codec::new(&program.terms).encode(terms, term, &mut words);
            fluents.insert(Spelling::from_slice(&words), fluent);
        }
        write_terms(program, terms, known, &mut Vec::new(), &mut words);
        let spellings = Vec::from_iter(Codec::split(&words).map(Spelling::from_slice));
        let mut ranks = IdVec::from(vec![0; known.len()]);
        for (rank, spelling) in spellings.iter().enumerate() {
            ranks[fluents[spelling]] = rank as u32;
        }
        Self { fluents, spellings, ranks }
    }

    /// `None` if the propnet is not right in the state, which no match then reaches.
    pub(super) fn bits(&self, catalog: &Catalog, terms: &[u64]) -> Option<Vec<u64>> {
        let fluents = Codec::split(terms).map(|spelling| self.fluents.get(spelling).copied());
        let fluents: SmallVec<[FluentId; 128]> = fluents.collect::<Option<_>>()?;
        catalog.propositions.covers(&fluents).then(|| catalog.state(fluents))
    }

    pub(super) fn terms(&self, catalog: &Catalog, state: &[u64]) -> Vec<u64> {
        let ranks = catalog.fluents(state).map(|fluent| self.ranks[fluent] as usize);
        let ranks = bits::collect(self.spellings.len(), ranks);
        let mut words = Vec::with_capacity(ranks.iter().map(|word| word.count_ones() as usize).sum());
        for rank in bits::ones(&ranks) {
            match self.spellings[rank][..] {
                [only] => words.push(only),
                ref several => words.extend_from_slice(several),
            }
        }
        words
    }
}
