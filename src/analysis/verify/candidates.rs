//! Guesses at invariants, from the shape of the fluents and from sample states.

use std::collections::BTreeMap;

use super::invariants::{Claim, Invariant, Literal};
use super::samples::Block;
use super::unroll::Model;
use crate::base::bits;
use crate::base::hash::IdSet;
use crate::base::index::Id;
use crate::base::sort::DynSort;
use crate::circuit::FluentId;

/// Up to this many arguments, every subset of them is tried as a key.
const MAX_KEYED_ARITY: usize = 6;

/// Counters and turn markers have at most this many arguments, as in `(score red 3)`.
const MAX_SCALAR_ARITY: usize = 2;

/// So many groups with one key are tried as the start of a union.
const MAX_UNIONS: usize = 64;

/// The most pairs of fluents to look at, and the most exclusions to keep.
const MAX_PAIRS: usize = 4_000_000;
const MAX_EXCLUSIONS: usize = 200_000;

/// What the fluents of a group have in common, beside the values of its key.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Pattern {
    name: String,
    arity: usize,
    /// A bit for each position of the key.
    key: usize,
}

fn surviving(claim: Claim, samples: &[Block]) -> Option<Invariant> {
    let mut invariant = Invariant { claim, holds_at_end: true };
    samples.iter().all(|block| invariant.weaken(block)).then_some(invariant)
}

fn is_exclusive(group: &[FluentId], samples: &[Block]) -> bool {
    surviving(Claim::AtMostOne(group.to_vec()), samples).is_some()
}

/// The *groups* of a game's fluents: those with one name and the same values at some arguments, which are the key.
pub(super) struct Groups(BTreeMap<Vec<String>, BTreeMap<Pattern, Vec<FluentId>>>);

impl Groups {
    pub(super) fn new(model: Model) -> Self {
        // By the values of the key.
        let mut by_key: BTreeMap<Vec<String>, BTreeMap<Pattern, Vec<FluentId>>> = BTreeMap::new();
        for (fluent, &term) in model.catalog.propositions.fluents.entries() {
            let term = model.game.shared_term(term);
            let arguments =
                Vec::from_iter(term.arguments().take(usize::BITS as usize - 1).map(|it| it.to_string()));
            let arity = arguments.len();
            let all = (1_usize << arity) - 1;
            let keys: Vec<usize> = match arity {
                ..=MAX_KEYED_ARITY => (0..=all).collect(),
                _ => (0..arity).flat_map(|at| [1 << at, all ^ 1 << at]).chain([0]).collect(),
            };
            for key in keys {
                let values = bits::ones_in(key as u64).map(|at| arguments[at].clone()).collect();
                let pattern = Pattern { name: term.name().to_owned(), arity, key };
                by_key.entry(values).or_default().entry(pattern).or_default().push(fluent);
            }
        }
        Self(by_key)
    }

    /// The groups whose key has at most one value, such as the black pieces.
    pub(super) fn classes(&self) -> impl Iterator<Item = &Vec<FluentId>> {
        self.0.iter().filter(|(key, _)| key.len() <= 1).flat_map(|(_, groups)| groups.values())
    }

    /// Claims such as "each cell holds one piece" and "one role is in control", and the same of unions, as in "a cell is red,
    /// black or empty". The first list is about counters and turn markers: it is often all that is needed, and is quick to prove.
    pub(super) fn claims(&self, model: Model, samples: &[Block]) -> [Vec<Invariant>; 2] {
        let mut sets = Vec::new();
        let mut all_groups = IdSet::default();
        let mut all_unions = IdSet::default();
        for groups in self.0.values() {
            for group in groups.values() {
                if group.len() > 1 && all_groups.insert(group) {
                    sets.push(group.clone());
                }
            }
            for union in unions(groups, samples) {
                if all_unions.insert(union.clone()) {
                    sets.push(union);
                }
            }
        }
        sets.dyn_sort_by_key(|set| std::cmp::Reverse(set.len()));
        let mut about_scalars = Vec::new();
        let mut others = Vec::new();
        let mut keep = |set: &[FluentId], invariant| {
            let is_scalar = set.iter().all(|&fluent| model.arity(fluent) <= MAX_SCALAR_ARITY);
            if is_scalar { about_scalars.push(invariant) } else { others.push(invariant) }
        };

        // "At most one on the board" implies the same of each row, so the large sets go first.
        let mut containing = vec![Vec::<&[FluentId]>::new(); model.fluents()];
        for set in &sets {
            if containing[set[0].index()].iter().any(|outer| is_within(set, outer)) {
                continue;
            }
            let Some(invariant) = surviving(Claim::AtMostOne(set.clone()), samples) else { continue };
            keep(set, invariant);
            // A union is a bolder guess than a group, so it does not stand for its parts.
            if all_groups.contains(set) {
                for fluent in set {
                    containing[fluent.index()].push(set);
                }
            }
        }

        // "At least one in a row" implies the same of the board, so the small sets go first.
        let mut starting_with = vec![Vec::<&[FluentId]>::new(); model.fluents()];
        for set in sets.iter().rev() {
            if set.iter().flat_map(|it| &starting_with[it.index()]).any(|inner| is_within(inner, set)) {
                continue;
            }
            let Some(invariant) = surviving(Claim::AtLeastOne(set.clone()), samples) else { continue };
            keep(set, invariant);
            starting_with[set[0].index()].push(set);
        }
        let literals = model.catalog.propositions.fluents.ids().flat_map(Literal::both);
        about_scalars.extend(surviving(Claim::Excludes(None, literals.collect()), samples));
        [about_scalars, others]
    }
}

/// Both sets are sorted.
fn is_within(inner: &[FluentId], outer: &[FluentId]) -> bool {
    inner.iter().all(|fluent| outer.binary_search(fluent).is_ok())
}

/// Unions of groups with different names, each grown for as long as the samples have at most one of its fluents.
fn unions(groups: &BTreeMap<Pattern, Vec<FluentId>>, samples: &[Block]) -> Vec<Vec<FluentId>> {
    let occurs =
        |group: &[FluentId]| samples.iter().any(|block| group.iter().any(|&it| block.fluents[it] != 0));
    let groups = groups.iter().filter(|(_, group)| is_exclusive(group, samples) && occurs(group));
    let groups = Vec::from_iter(groups.take(MAX_UNIONS));
    let grow = |start: usize| {
        let mut names = Vec::new();
        let mut union = Vec::new();
        for &(Pattern { name, arity, .. }, group) in groups[start..].iter().chain(&groups[..start]) {
            if !names.contains(&(name, arity)) && is_exclusive(&[&union[..], group].concat(), samples) {
                names.push((name, arity));
                union.extend(group);
            }
        }
        union.dyn_sort_by(Ord::cmp);
        (names.len() > 1).then_some(union)
    };
    (0..groups.len()).filter_map(grow).collect()
}

/// Claims that two literals are never true together, such as "the score is not 5 at step 3". `known` are the invariants
/// that have been proved. The fluents of counters and turn markers come first, in case there is no room for all.
pub(super) fn about_pairs(model: Model, known: &[Invariant], samples: &[Block]) -> Vec<Invariant> {
    let mut constant = IdSet::default();
    let mut is_scalar = IdSet::default();
    for invariant in known {
        match &invariant.claim {
            Claim::Excludes(None, literals) => constant.extend(literals.iter().map(|literal| literal.fluent)),
            Claim::AtMostOne(group) if model.arity(group[0]) <= MAX_SCALAR_ARITY => {
                is_scalar.extend(group.iter().copied())
            }
            _ => {}
        }
    }
    let mut fluents =
        Vec::from_iter(model.catalog.propositions.fluents.ids().filter(|it| !constant.contains(it)));
    fluents.dyn_sort_by_key(|fluent| !is_scalar.contains(fluent));
    let mut found = Vec::new();
    let mut pairs = 0;
    let mut exclusions = 0;
    for (at, &fluent) in fluents.iter().enumerate() {
        for value in [true, false] {
            let later = fluents[at + 1..].iter().copied().flat_map(Literal::both);
            let invariant =
                surviving(Claim::Excludes(Some(Literal { fluent, value }), later.collect()), samples);
            if let Some(Invariant { claim: Claim::Excludes(_, literals), .. }) = &invariant {
                exclusions += literals.len();
            }
            found.extend(invariant);
        }
        pairs += fluents.len() - at;
        if pairs > MAX_PAIRS || exclusions > MAX_EXCLUSIONS || model.cancel.is_cancelled() {
            break;
        }
    }
    found
}
