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

/// A game that makes up new terms without end is forgotten at this size.
const MAX_TERMS: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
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

pub(super) type Feature = (Kind, u64);

struct Fluent {
    hash: u64,
    /// The classes of [`Kind::Count`] that it is in.
    classes: Vec<u32>,
}

/// Follows one match at a time.
pub(super) struct FeatureTracker {
    game: Game,
    /// Where states are terms, the store that the ids of the fluents are from.
    terms: Terms,
    fluents: IdMap<u32, Fluent>,
    /// The number of each class, by its hash; and for each, that hash and its count.
    class_numbers: IdMap<u64, u32>,
    classes: Vec<(u64, usize)>,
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
            class_numbers: IdMap::default(),
            classes: Vec::new(),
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
        self.move_to(state).map(|()| self.added.clear())
    }

    /// Goes on to the next state, and lists its features.
    pub(super) fn observe(
        &mut self,
        state: &State,
        legal: &[Vec<Move>],
        see: &mut dyn FnMut(Feature),
    ) -> Result<()> {
        const MAX_PAIRED: usize = 8;
        self.move_to(state)?;
        for (at, &hash) in self.added.iter().enumerate().skip(self.earlier) {
            see((Kind::Fluent, hash));
            self.added[..at]
                .iter()
                .rev()
                .take(MAX_PAIRED)
                .for_each(|&other| see((Kind::Pair, mix(hash) ^ mix(other))));
        }
        let counted = |hash: u64, count: usize| {
            let rounded =
                if count <= MAX_EXACT_COUNT { count } else { MAX_EXACT_COUNT + count.ilog2() as usize };
            mix(hash.wrapping_add(rounded as u64))
        };
        for &class in &self.changed_classes {
            let (hash, count) = self.classes[class as usize];
            see((Kind::Count, counted(hash, count)));
        }
        for (role, moves) in legal.iter().enumerate() {
            // With few moves it matters which: one may be a mere `noop`, and two may be in a corner that cannot be shut.
            let first =
                moves.first().filter(|_| moves.len() <= FEW_MOVES).map_or(0, |mv| u64::from(mv.term.0) + 1);
            see((Kind::Mobility, counted(mix(role as u64 + 1 + (first << 32)), moves.len())));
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
        let (old, mut from, mut to) = (std::mem::take(&mut self.current), 0, 0);
        while from < old.len() || to < next.len() {
            match (old.get(from), next.get(to)) {
                (Some(kept), Some(same)) if kept == same => (from, to) = (from + 1, to + 1),
                (Some(&lost), added) if added.is_none_or(|&added| lost < added) => {
                    self.change(lost, false);
                    from += 1;
                }
                _ => {
                    self.change(next[to], true);
                    to += 1;
                }
            }
        }
        (self.current, self.next) = (next, old);
        Ok(())
    }

    fn change(&mut self, id: u32, is_added: bool) {
        let Self { game, terms, fluents, class_numbers, classes, .. } = self;
        let fluent = fluents.entry(id).or_insert_with(|| {
            let term: Term = match game.catalog_of_states() {
                Some(catalog) => game.shared_term(catalog.propositions.fluents[Id::new(id as usize)]),
                None => game.export(terms, TermId(id)),
            };
            let name = hash_text(term.name());
            let class_of = |(position, argument): (usize, Term)| {
                mix(name.wrapping_add(position as u64)) ^ hash_text(&argument.to_string())
            };
            // With one argument, its value is the whole fluent.
            let by_argument = term.arguments().enumerate().filter(|_| term.arguments().len() > 1);
            let hashes = by_argument.map(class_of).chain([name]);
            let number = |hash| {
                *class_numbers.entry(hash).or_insert_with(|| {
                    classes.push((hash, 0));
                    classes.len() as u32 - 1
                })
            };
            Fluent { hash: hash_text(&term.to_string()), classes: hashes.map(number).collect() }
        });
        for &class in &fluent.classes {
            let count = &mut classes[class as usize].1;
            *count = if is_added { *count + 1 } else { *count - 1 };
        }
        self.changed_classes.extend(&fluent.classes);
        self.added.extend(is_added.then_some(fluent.hash));
    }
}
