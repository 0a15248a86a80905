//! Disjunctive normal form: multiplies a rule's disjunctions out, for as long as the result stays small.

use super::lower::{Condition, Occurrence};
use crate::base::hash::{IdMap, IdSet};
use crate::term::{Terms, Variable};

/// The most clauses that one conjunction may be multiplied out into.
const MAX_ALTERNATIVES: usize = 32;

/// The same for the disjunctions that a helper relation serves badly; see [`partly_binding_disjunctions`].
const MAX_PARTLY_BINDING_ALTERNATIVES: usize = 256;

/// A disjunction of conjunctions.
type Alternatives<'a> = Vec<Vec<&'a Condition>>;

/// A conjunct that would multiply too much is left whole.
pub(super) fn alternatives<'a>(terms: &Terms, condition: &'a Condition) -> Alternatives<'a> {
    let (Condition::And(parts, _) | Condition::Or(parts, _)) = condition else {
        return vec![vec![condition]];
    };
    let mut options = Vec::with_capacity(parts.len());
    for part in parts {
        options.push(alternatives(terms, part));
    }
    combine(terms, condition, options)
}

/// `options` has the alternatives of each part of `condition`. Kept out of the recursion's stack frames.
#[inline(never)]
fn combine<'a>(
    terms: &Terms,
    condition: &'a Condition,
    mut options: Vec<Alternatives<'a>>,
) -> Alternatives<'a> {
    let parts = match condition {
        Condition::And(parts, _) if parts.len() != 1 => parts,
        _ => return options.into_iter().flatten().collect(),
    };
    if options.iter().any(Vec::is_empty) {
        return Vec::new();
    }
    if options.iter().fold(1, |count, option| option.len().saturating_mul(count)) > MAX_ALTERNATIVES {
        let is_partly_binding = partly_binding_disjunctions(terms, parts, &options);
        let (partly_binding, others): (Vec<usize>, Vec<usize>) =
            (0..parts.len()).partition(|&at| is_partly_binding[at]);
        let mut count = 1;
        for at in partly_binding.into_iter().chain(others) {
            let max = if is_partly_binding[at] { MAX_PARTLY_BINDING_ALTERNATIVES } else { MAX_ALTERNATIVES };
            match options[at].len() {
                1 => {}
                several if several * count <= max => count *= several,
                _ => options[at] = vec![vec![&parts[at]]],
            }
        }
    }
    let mut product = vec![Vec::new()];
    for option in options {
        if let [only] = option.as_slice() {
            product.iter_mut().for_each(|conjuncts| conjuncts.extend(only));
        } else {
            let pairs = product.iter().flat_map(|old| option.iter().map(move |new| [&old[..], new]));
            product = pairs.map(|pair| pair.concat()).collect();
        }
    }
    product
}

/// For each part, whether only some of its branches bind a variable that another part waits for, as in
/// `(a(X) | b) & ~c(X)`. A helper would answer with that variable unbound, so these are multiplied out first.
fn partly_binding_disjunctions(terms: &Terms, parts: &[Condition], options: &[Alternatives]) -> Vec<bool> {
    let mut mentions: IdMap<Variable, usize> = IdMap::default();
    for Occurrence { variable, .. } in parts.iter().flat_map(|part| part.occurrences(terms)) {
        *mentions.entry(variable).or_default() += 1;
    }
    let mut always_bound = IdSet::default();
    let mut sometimes_bound = Vec::new();
    for option in options {
        let mut branches: IdMap<Variable, usize> = IdMap::default();
        for branch in option {
            let binders = branch.iter().filter(|conjunct| conjunct.can_bind());
            let bound: IdSet<_> =
                binders.flat_map(|conjunct| conjunct.occurrences(terms)).map(|it| it.variable).collect();
            for variable in bound {
                *branches.entry(variable).or_default() += 1;
            }
        }
        always_bound
            .extend(branches.extract_if(|_, count| *count == option.len()).map(|(variable, _)| variable));
        sometimes_bound.push(branches);
    }
    let is_awaited = |variable: &Variable| mentions[variable] > 1 && !always_bound.contains(variable);
    sometimes_bound.iter().map(|variables| variables.keys().any(is_awaited)).collect()
}
