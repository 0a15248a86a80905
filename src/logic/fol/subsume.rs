//! When one clause makes another, or one of its literals, redundant.
//!
//! Subsumption is NP-complete, and missing a case costs only time. So each test gives up after a fixed number
//! of steps, and large clauses, over which matching would recurse too deeply, are never the general one.

use smallvec::SmallVec;

use super::Literal;
use super::clause::Clause;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::term::{TermId, Terms, Variable, matches};

const MAX_GENERAL_CLAUSE_SIZE: u64 = 256;
const STEPS_PER_TEST: u64 = 4096;

/// What a general clause does to a specific one.
#[derive(Clone, Copy, Debug)]
pub(super) enum Effect {
    /// An instance of it is part of the specific clause.
    Subsumes,
    /// The same, but for the sign of the literal at this position, which resolving therefore cuts away.
    Cuts(usize),
}

/// A summary that rules out most pairs of clauses at a glance: a bit for each relation, by sign.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FeatureMask {
    relations: [u64; 2],
    length: usize,
    large: bool,
}

impl FeatureMask {
    pub(super) fn new(terms: &Terms, clause: &Clause) -> Self {
        let mut relations = [0; 2];
        for literal in &clause.literals {
            let symbol = terms.functor(literal.atom).map_or(0, |(symbol, _)| symbol.0);
            relations[usize::from(literal.positive)] |= 1 << (symbol % 64);
        }
        Self {
            relations,
            length: clause.literals.len(),
            large: clause.weight(terms) > MAX_GENERAL_CLAUSE_SIZE,
        }
    }

    pub(super) fn may_affect(&self, specific: &Self) -> bool {
        let [negative, positive] = self.relations;
        let [has_negative, has_positive] = specific.relations;
        let flipped = (negative & !has_negative).count_ones() + (positive & !has_positive).count_ones();
        let all_present = (negative | positive) & !(has_negative | has_positive) == 0;
        all_present && flipped <= 1 && self.length <= specific.length && !self.large
    }
}

/// Tests two clauses whose feature masks allow an effect. No two literals may land on the same one, or a clause
/// would subsume its own factors, which proofs need.
pub(super) fn effect(
    terms: &Terms,
    general: &Clause,
    specific: &Clause,
    budget: &mut Budget,
) -> Result<Option<Effect>> {
    let mut matcher = Matcher::new(terms);
    let answers_match = match (general.answer, specific.answer) {
        (Some(general), Some(specific)) => matcher.extend(general, specific),
        (general, _) => general.is_none(),
    };
    let effect = if answers_match {
        matcher.embed(&general.literals, &specific.literals, Effect::Subsumes)
    } else {
        None
    };
    budget.spend(matcher.steps as usize + 1)?;
    Ok(effect)
}

/// A factor of a clause that is also part of it, and so can take its place.
pub(super) fn condense(
    terms: &mut Terms,
    clause: &Clause,
    budget: &mut Budget,
) -> Result<Option<Vec<Literal>>> {
    if clause.weight(terms) > MAX_GENERAL_CLAUSE_SIZE {
        return Ok(None);
    }
    let literals = &clause.literals;
    for from in literals {
        for onto in literals.iter().filter(|onto| onto.positive == from.positive && *onto != from) {
            let mut matcher = Matcher::new(terms);
            if !matcher.extend(from.atom, onto.atom) {
                continue;
            }
            budget.spend(literals.len())?;
            let values = matcher.values;
            let mut apply = |term| {
                terms.substitute(term, |terms, old| {
                    value_of(&values, old).unwrap_or_else(|| terms.variable(old))
                })
            };
            let image: Vec<Literal> =
                literals.iter().map(|&l| Literal { atom: apply(l.atom), ..l }).collect();
            if apply(onto.atom) == onto.atom
                && clause.answer.is_none_or(|answer| apply(answer) == answer)
                && image.iter().all(|literal| literals.contains(literal))
            {
                let kept = literals.iter().copied().filter(|literal| image.contains(literal));
                return Ok(Some(kept.collect()));
            }
        }
    }
    Ok(None)
}

fn value_of(values: &[(Variable, TermId)], variable: Variable) -> Option<TermId> {
    values.iter().find(|(bound, _)| *bound == variable).map(|&(_, value)| value)
}

struct Matcher<'a> {
    terms: &'a Terms,
    values: SmallVec<[(Variable, TermId); 8]>,
    /// The positions in the specific clause that are spoken for.
    taken: SmallVec<[usize; 8]>,
    steps: u64,
}

impl<'a> Matcher<'a> {
    fn new(terms: &'a Terms) -> Self {
        Self { terms, values: SmallVec::new(), taken: SmallVec::new(), steps: 0 }
    }

    /// The variables of `instance` count as constants.
    fn extend(&mut self, pattern: TermId, instance: TermId) -> bool {
        let mut bind = |variable, value| {
            let earlier = value_of(&self.values, variable);
            if earlier.is_none() {
                self.values.push((variable, value));
            }
            earlier.is_none_or(|earlier| earlier == value)
        };
        matches(self.terms, pattern, instance, &mut bind)
    }

    fn embed(&mut self, general: &[Literal], specific: &[Literal], so_far: Effect) -> Option<Effect> {
        let Some((first, rest)) = general.split_first() else { return Some(so_far) };
        let bound = self.values.len();
        for (n, target) in specific.iter().enumerate() {
            let effect = match so_far {
                _ if target.positive == first.positive => so_far,
                Effect::Subsumes => Effect::Cuts(n),
                Effect::Cuts(_) => continue,
            };
            if self.terms.functor(first.atom) != self.terms.functor(target.atom) || self.taken.contains(&n) {
                continue;
            }
            self.steps += 1;
            if self.steps > STEPS_PER_TEST {
                return None;
            }
            self.taken.push(n);
            if self.extend(first.atom, target.atom)
                && let Some(effect) = self.embed(rest, specific, effect)
            {
                return Some(effect);
            }
            self.taken.pop();
            self.values.truncate(bound);
        }
        None
    }
}
