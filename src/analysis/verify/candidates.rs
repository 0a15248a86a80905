//! Guesses at invariants, from the shape of the fluents and from sample states.

use std::collections::BTreeMap;

use super::invariants::{Claim, Invariant};
use super::samples::Block;
use super::unroll::Model;
use crate::base::hash::IdSet;
use crate::base::index::Id;
use crate::base::sort::DynSort;
use crate::circuit::FluentId;
use crate::term::Term;

/// Up to this many arguments, every subset of them is tried as a key.
const MAX_KEYED_ARITY: usize = 6;

/// Counters and turn markers have at most this many arguments, as in `(score red 3)`.
const MAX_SCALAR_ARITY: usize = 2;

/// So many groups with one key are tried as the start of a union.
const MAX_UNIONS: usize = 64;

/// The most pairs of fluents to look at, and the most exclusions to keep.
const MAX_PAIRS: usize = 4_000_000;
const MAX_EXCLUSIONS: usize = 200_000;

/// The name and the arity of a group's fluents, and the positions of its key as bits.
type Pattern = (String, usize, usize);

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
        let terms: Vec<Term> =
            model.catalog.propositions.fluents.iter().map(|&it| model.game.shared_term(it)).collect();
        // By the values of the key.
        let mut by_key: BTreeMap<Vec<String>, BTreeMap<Pattern, Vec<FluentId>>> = BTreeMap::new();
        for (fluent, term) in model.catalog.propositions.fluents.ids().zip(&terms) {
            let arguments =
                Vec::from_iter(term.arguments().take(usize::BITS as usize - 1).map(|it| it.to_string()));
            let (arity, all) = (arguments.len(), (1_usize << arguments.len()) - 1);
            let keys: Vec<usize> = match arity {
                ..=MAX_KEYED_ARITY => (0..=all).collect(),
                _ => (0..arity).flat_map(|at| [1 << at, all ^ 1 << at]).chain([0]).collect(),
            };
            for key in keys {
                let values =
                    arguments.iter().enumerate().filter(|(at, _)| key >> at & 1 == 1).map(|it| it.1.clone());
                let groups = by_key.entry(values.collect()).or_default();
                groups.entry((term.name().to_owned(), arity, key)).or_default().push(fluent);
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
        let (mut all, mut seen, mut all_unions) = (Vec::new(), IdSet::default(), IdSet::default());
        for groups in self.0.values() {
            let exclusive = Vec::from_iter(groups.iter().filter(|(_, group)| is_exclusive(group, samples)));
            all.extend(
                groups.values().filter(|&group| group.len() > 1 && seen.insert(group.clone())).cloned(),
            );
            all.extend(
                unions(&exclusive, samples).into_iter().filter(|union| all_unions.insert(union.clone())),
            );
        }
        let is_scalar = |&fluent: &FluentId| model.arity(fluent) <= MAX_SCALAR_ARITY;
        let mut found = [Vec::new(), Vec::new()];
        // A claim about a row of the board adds nothing to the same about the whole board.
        all.dyn_sort_by_key(|group| std::cmp::Reverse(group.len()));
        let mut containing = vec![Vec::<&[FluentId]>::new(); model.fluents()];
        let is_within =
            |inner: &[FluentId], outer: &[FluentId]| inner.iter().all(|it| outer.binary_search(it).is_ok());
        for group in &all {
            let scalar = group.iter().all(is_scalar);
            let is_implied = || containing[group[0].index()].iter().any(|outer| is_within(group, outer));
            if !is_implied()
                && let Some(invariant) = surviving(Claim::AtMostOne(group.clone()), samples)
            {
                found[usize::from(!scalar)].push(invariant);
                // A union is a bolder guess, so its parts are tried too.
                group
                    .iter()
                    .filter(|_| seen.contains(group))
                    .for_each(|fluent| containing[fluent.index()].push(group));
            }
        }
        containing.fill(Vec::new());
        for group in all.iter().rev() {
            let is_implied =
                group.iter().flat_map(|it| &containing[it.index()]).any(|inner| is_within(inner, group));
            if !is_implied && let Some(invariant) = surviving(Claim::AtLeastOne(group.clone()), samples) {
                found[usize::from(!group.iter().all(is_scalar))].push(invariant);
                containing[group[0].index()].push(group);
            }
        }
        let literals =
            model.catalog.propositions.fluents.ids().flat_map(|fluent| [(fluent, false), (fluent, true)]);
        let constants = surviving(Claim::Excludes(None, literals.collect()), samples);
        found[0].extend(constants);
        found
    }
}

/// Unions of groups with different names, each grown for as long as the samples have at most one of its fluents.
fn unions(groups: &[(&Pattern, &Vec<FluentId>)], samples: &[Block]) -> Vec<Vec<FluentId>> {
    let occurs =
        |group: &[FluentId]| samples.iter().any(|block| group.iter().any(|&it| block.fluents[it] != 0));
    let groups = Vec::from_iter(groups.iter().filter(|group| occurs(group.1)).take(MAX_UNIONS));
    let grow = |start: usize| {
        let (mut names, mut union) = (Vec::new(), Vec::new());
        for &&((name, arity, _), group) in groups[start..].iter().chain(&groups[..start]) {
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
    let (mut constant, mut is_scalar) = (IdSet::default(), IdSet::default());
    for invariant in known {
        match &invariant.claim {
            Claim::Excludes(None, literals) => constant.extend(literals.iter().map(|literal| literal.0)),
            Claim::AtMostOne(group) if model.arity(group[0]) <= MAX_SCALAR_ARITY => {
                is_scalar.extend(group.iter().copied())
            }
            _ => {}
        }
    }
    let mut fluents =
        Vec::from_iter(model.catalog.propositions.fluents.ids().filter(|it| !constant.contains(it)));
    fluents.dyn_sort_by_key(|fluent| !is_scalar.contains(fluent));
    let (mut found, mut pairs, mut exclusions) = (Vec::new(), 0, 0);
    for (at, &fluent) in fluents.iter().enumerate() {
        for value in [true, false] {
            let later = fluents[at + 1..].iter().flat_map(|&other| [(other, false), (other, true)]);
            let invariant = surviving(Claim::Excludes(Some((fluent, value)), later.collect()), samples);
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
