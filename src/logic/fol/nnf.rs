//! The steps to clause form that concern connectives. Each gives an equivalent formula.

use super::{Formula, Literal};
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::syntax::first_order::Junction;
use crate::term::Terms;

/// Leaves `⊤` or `⊥` only where it is the whole formula.
pub(super) fn remove_constants(formula: &mut Formula) {
    let negate = |formula: Formula| match formula.truth() {
        Some(value) => Formula::constant(!value),
        None => formula.negated(),
    };
    formula.rewrite(&mut |formula| match formula {
        Formula::Not(inner) => negate(*inner),
        Formula::Quantified(_, _, inner) if inner.truth().is_some() => *inner,
        Formula::Join(junction, parts) => {
            let deciding = junction == Junction::Or;
            if parts.iter().any(|part| part.truth() == Some(deciding)) {
                return Formula::constant(deciding);
            }
            Formula::join(junction, parts.into_iter().filter(|part| part.truth().is_none()))
        }
        Formula::Implies(sides) => match (sides[0].truth(), sides[1].truth(), *sides) {
            (Some(false), _, _) | (_, Some(true), _) => Formula::constant(true),
            (Some(true), _, [_, conclusion]) => conclusion,
            (_, Some(false), [condition, _]) => condition.negated(),
            (None, None, [condition, conclusion]) => condition.implies(conclusion),
        },
        Formula::Iff(sides) => match (sides[0].truth(), sides[1].truth(), *sides) {
            (Some(value), _, [_, other]) | (_, Some(value), [other, _]) => {
                if value {
                    other
                } else {
                    negate(other)
                }
            }
            (None, None, [left, right]) => left.iff(right),
        },
        other => other,
    });
}

/// Doubles both sides, so check [`expanded_size`] first.
pub(super) fn remove_equivalences(formula: &mut Formula) {
    formula.rewrite(&mut |formula| match formula {
        Formula::Iff(sides) => {
            let [left, right] = *sides;
            Formula::join(Junction::And, [left.clone().implies(right.clone()), right.implies(left)])
        }
        other => other,
    });
}

pub(super) fn remove_implications(formula: &mut Formula) {
    formula.rewrite(&mut |formula| match formula {
        Formula::Implies(sides) => {
            let [condition, conclusion] = *sides;
            Formula::join(Junction::Or, [condition.negated(), conclusion])
        }
        other => other,
    });
}

/// The formula, or if not `positive` its negation, with `¬` on atoms only and without `⇒` and `⇔`.
pub(super) fn negation_normal(formula: &Formula, positive: bool) -> Formula {
    let join = |junction: Junction| if positive { junction } else { junction.dual() };
    match formula {
        Formula::Atom(atom) => Literal { atom: *atom, positive }.formula(),
        Formula::Not(inner) => negation_normal(inner, !positive),
        Formula::Join(junction, parts) => joined(join(*junction), parts, |_| positive),
        Formula::Implies(sides) => joined(join(Junction::Or), &sides[..], |n| [!positive, positive][n]),
        // A conjunction of disjunctions under either sign, since the other way multiplies out into tautologies.
        Formula::Iff(sides) => {
            let either = |signs: [bool; 2]| joined(Junction::Or, &sides[..], |n| signs[n]);
            Formula::join(Junction::And, [either([false, positive]), either([true, !positive])])
        }
        Formula::Quantified(quantifier, variable, inner) => {
            let quantifier = if positive { *quantifier } else { quantifier.dual() };
            negation_normal(inner, positive).quantified(quantifier, *variable)
        }
    }
}

fn joined(junction: Junction, parts: &[Formula], positive: impl Fn(usize) -> bool) -> Formula {
    let mut normal = Vec::with_capacity(parts.len());
    for (n, part) in parts.iter().enumerate() {
        normal.push(negation_normal(part, positive(n)));
    }
    Formula::join(junction, normal)
}

/// The number of symbols in a formula once its equivalences are removed. Saturates.
pub(super) fn expanded_size(terms: &Terms, formula: &Formula) -> u64 {
    let mut size = if let Formula::Atom(atom) = formula { terms.size(*atom).into() } else { 1_u64 };
    for part in formula.parts() {
        size = size.saturating_add(expanded_size(terms, part));
    }
    size.saturating_mul(if matches!(formula, Formula::Iff(_)) { 2 } else { 1 })
}

pub(super) fn check_size(size: u64, limits: &Limits) -> Result<()> {
    if size <= limits.term_size.into() {
        return Ok(());
    }
    let what = format!("the clause form would have more than {} symbols", limits.term_size);
    Err(Error::limit(Limit::TermSize, what))
}

/// Distributes `∨` over `∧` in a negation normal form without quantifiers, if the result is not too large.
pub(super) fn distribute(terms: &Terms, formula: &Formula, limits: &Limits) -> Result<Vec<Vec<Literal>>> {
    let (_, symbols) = distributed_size(terms, formula);
    check_size(symbols, limits)?;
    Ok(multiply_out(formula))
}

/// How many clauses and symbols [`multiply_out`] would make. Saturates.
fn distributed_size(terms: &Terms, formula: &Formula) -> (u64, u64) {
    let Formula::Join(junction, parts) = formula else { return (1, expanded_size(terms, formula)) };
    let mut clauses = u64::from(*junction == Junction::Or);
    let mut symbols = 0_u64;
    for part in parts {
        let (more_clauses, more_symbols) = distributed_size(terms, part);
        (clauses, symbols) = match junction {
            Junction::And => (clauses.saturating_add(more_clauses), symbols.saturating_add(more_symbols)),
            Junction::Or => (
                clauses.saturating_mul(more_clauses),
                symbols.saturating_mul(more_clauses).saturating_add(more_symbols.saturating_mul(clauses)),
            ),
        };
    }
    (clauses, symbols)
}

fn multiply_out(formula: &Formula) -> Vec<Vec<Literal>> {
    let Formula::Join(junction, parts) = formula else { return vec![Vec::from_iter(Literal::of(formula))] };
    let mut clauses = vec![Vec::new(); usize::from(*junction == Junction::Or)];
    for part in parts {
        let more = multiply_out(part);
        match (junction, more.as_slice()) {
            (Junction::And, _) => clauses.extend(more),
            // In place, or one long disjunction would take quadratic time.
            (Junction::Or, [only]) => clauses.iter_mut().for_each(|clause| clause.extend(only)),
            (Junction::Or, _) => {
                let with_each = |left| more.iter().map(move |right| [left, right.as_slice()].concat());
                clauses = clauses.iter().map(Vec::as_slice).flat_map(with_each).collect();
            }
        }
    }
    clauses
}
