//! What can be new about a state. Each feature is a hash, and only those that the last step changed are listed.

use crate::base::error::Result;
use crate::base::hash::{IdMap, hash_text};
use crate::base::index::Id;
use crate::base::random::mix;
use crate::game::{Game, Move, State};
use crate::term::{Term, TermId, Terms};

/// Counts above this are told apart only by their logarithm.
const MAX_EXACT_COUNT: usize = 32;

const FEW_MOVES: usize = 3;

/// A new fluent is paired with at most this many that came before it.
const MAX_PAIRED: usize = 8;

/// A game that makes up new terms without end is forgotten at this size.
const MAX_TERMS: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FeatureKind {
    /// A fluent is true.
    Fluent,
    /// So many fluents have some name, or that name and some value at one argument: the black pieces, or those in a row.
    Count,
    /// A role has so many legal moves.
    Mobility,
    /// Two fluents have become true in the same step or in successive ones.
    Pair,
    /// A rule has fired for the first time, or the match is about to end with some goals.
    Event,
}

impl FeatureKind {
    pub(super) fn of(self, hash: u64) -> Feature {
        Feature { kind: self, hash }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Feature {
    pub(super) kind: FeatureKind,
    hash: u64,
}

impl Feature {
    /// One word that tells it from the features of every kind.
    pub(super) fn key(self) -> u64 {
        self.hash << 3 | self.kind as u64
    }
}

struct Fluent {
    hash: u64,
    /// The numbers of the classes that it is in.
    classes: Vec<u32>,
}

/// The sets of fluents that [`FeatureKind::Count`] counts, by number.
#[derive(Default)]
struct Classes {
    numbers_by_hash: IdMap<u64, u32>,
    hashes: Vec<u64>,
    counts: Vec<usize>,
}

impl Classes {
    fn classify(&mut self, term: &Term) -> Fluent {
        let name = hash_text(term.name());
        let mut classes = Vec::new();
        // With one argument, its value is the whole fluent.
        if term.arguments().len() > 1 {
            for (position, argument) in (0..).zip(term.arguments()) {
                classes
                    .push(self.number(mix(name.wrapping_add(position)) ^ hash_text(&argument.to_string())));
            }
        }
        classes.push(self.number(name));
        Fluent { hash: hash_text(&term.to_string()), classes }
    }

    fn number(&mut self, hash: u64) -> u32 {
        *self.numbers_by_hash.entry(hash).or_insert_with(|| {
            self.hashes.push(hash);
            self.counts.push(0);
            self.hashes.len() as u32 - 1
        })
    }
}

/// Follows one match at a time.
pub(super) struct FeatureTracker {
    game: Game,
    /// Where states are terms, the store that the ids of the fluents are from.
    terms: Terms,
    fluents: IdMap<u32, Fluent>,
    classes: Classes,
    /// The sorted ids of the fluents in the last state, and room for those of the next.
    current: Vec<u32>,
    next: Vec<u32>,
    /// The hashes of the fluents that the last two steps have added, and how many are from the earlier one.
    added: Vec<u64>,
    earlier: usize,
    changed_classes: Vec<u32>,
}

impl FeatureTracker {
    pub(super) fn new(game: &Game) -> Self {
        Self {
            game: game.clone(),
            terms: game.program().terms.clone(),
            fluents: IdMap::default(),
            classes: Classes::default(),
            current: Vec::new(),
            next: Vec::new(),
            added: Vec::new(),
            earlier: 0,
            changed_classes: Vec::new(),
        }
    }

    /// Goes to a state without listing anything.
    pub(super) fn start_at(&mut self, state: &State) -> Result<()> {
        if self.terms.len() > self.game.program().terms.len() + MAX_TERMS {
            *self = Self::new(&self.game);
        }
        self.move_to(state)?;
        self.added.clear();
        Ok(())
    }

    /// Goes on to the next state, and lists its features.
    pub(super) fn observe(
        &mut self,
        state: &State,
        legal: &[Vec<Move>],
        see: &mut dyn FnMut(Feature),
    ) -> Result<()> {
        self.move_to(state)?;
        for (at, &hash) in self.added.iter().enumerate().skip(self.earlier) {
            see(FeatureKind::Fluent.of(hash));
            for &other in self.added[..at].iter().rev().take(MAX_PAIRED) {
                see(FeatureKind::Pair.of(mix(hash) ^ mix(other)));
            }
        }
        for &class in &self.changed_classes {
            let hash = with_count(self.classes.hashes[class as usize], self.classes.counts[class as usize]);
            see(FeatureKind::Count.of(hash));
        }
        for (role, moves) in (1..).zip(legal) {
            // With few moves it matters which: one may be a mere `noop`, and two may be in a corner that cannot be shut.
            let first = moves.first().filter(|_| moves.len() <= FEW_MOVES);
            let which = first.map_or(0, |mv| u64::from(mv.term.0) + 1);
            see(FeatureKind::Mobility.of(with_count(mix(role + (which << 32)), moves.len())));
        }
        Ok(())
    }

    fn move_to(&mut self, state: &State) -> Result<()> {
        let mut next = std::mem::take(&mut self.next);
        next.clear();
        match self.game.catalog_of_states() {
            Some(catalog) => next.extend(catalog.fluents(state.words()).map(|fluent| fluent.0)),
            None => next.extend(self.game.fluent_ids(state, &mut self.terms)?.iter().map(|fluent| fluent.0)),
        }
        next.sort_unstable();
        self.added.drain(..self.earlier.min(self.added.len()));
        self.earlier = self.added.len();
        self.changed_classes.clear();
        let old = std::mem::take(&mut self.current);
        let mut unmatched = old.iter().copied().peekable();
        for &id in &next {
            while let Some(lost) = unmatched.next_if(|&old_id| old_id < id) {
                self.count(lost, -1);
            }
            if unmatched.next_if_eq(&id).is_none() {
                self.count(id, 1);
            }
        }
        for lost in unmatched {
            self.count(lost, -1);
        }
        self.current = next;
        self.next = old;
        Ok(())
    }

    /// Counts a fluent that has become true, with 1, or false, with -1.
    fn count(&mut self, id: u32, change: isize) {
        let fluent = self.fluents.entry(id).or_insert_with(|| {
            self.classes.classify(&match self.game.catalog_of_states() {
                Some(catalog) => self.game.shared_term(catalog.propositions.fluents[Id::new(id as usize)]),
                None => self.game.export(&self.terms, TermId(id)),
            })
        });
        for &class in &fluent.classes {
            let count = &mut self.classes.counts[class as usize];
            *count = count.wrapping_add_signed(change);
        }
        self.changed_classes.extend(&fluent.classes);
        if change > 0 {
            self.added.push(fluent.hash);
        }
    }
}

fn with_count(hash: u64, count: usize) -> u64 {
    let rounded = if count <= MAX_EXACT_COUNT { count } else { MAX_EXACT_COUNT + count.ilog2() as usize };
    mix(hash.wrapping_add(rounded as u64))
}
