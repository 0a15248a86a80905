//! Which literals of a clause may be resolved upon: ordered resolution with selection (Bachmair and Ganzinger).
//!
//! Resolution stays complete if a clause offers either any one negative literal, or at least all its maximal
//! ones. So it is always safe for the ordering to call two atoms incomparable.

use std::cmp::{Ordering, Reverse};

use super::Literal;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::hash::IdMap;
use crate::term::{Node, TermId, Terms};

/// The positions of the literals to resolve upon: one negative literal, or only positive ones.
///
/// A negative literal is chosen only if it is maximal. A rule whose conclusion is larger than its conditions
/// then runs backwards, and so does not build ever larger facts.
pub(super) fn eligible(terms: &Terms, literals: &[Literal], budget: &mut Budget) -> Result<Vec<usize>> {
    let mut maximal: Vec<usize> = Vec::new();
    'literals: for (n, literal) in literals.iter().enumerate() {
        let mut kept = Vec::with_capacity(maximal.len() + 1);
        for &other in &maximal {
            match compare(terms, literal.atom, literals[other].atom, budget)? {
                Some(Ordering::Less) => continue 'literals,
                Some(Ordering::Greater) => {}
                _ => kept.push(other),
            }
        }
        kept.push(n);
        maximal = kept;
    }
    let negative = maximal.iter().copied().filter(|&n| !literals[n].positive);
    // A large atom with few variables has the fewest partners.
    let selected = negative
        .min_by_key(|&n| (Reverse(terms.size(literals[n].atom)), terms.variables(literals[n].atom).len()));
    Ok(selected.map_or(maximal, |n| vec![n]))
}

/// The Knuth-Bendix ordering, in which every symbol weighs one and older symbols are greater. It holds for every
/// instance of the two terms.
fn compare(
    terms: &Terms,
    mut left: TermId,
    mut right: TermId,
    budget: &mut Budget,
) -> Result<Option<Ordering>> {
    // A term can be the greater only if it has each variable at least as often, at every level of the descent.
    let (mut may_be_greater, mut may_be_less) = (true, true);
    loop {
        let mut balance: IdMap<TermId, i64> = IdMap::default();
        for (term, sign) in [(left, 1), (right, -1)] {
            budget.spend(terms.size(term) as usize)?;
            for variable in terms.preorder(term).filter(|&subterm| terms.functor(subterm).is_none()) {
                *balance.entry(variable).or_default() += sign;
            }
        }
        may_be_greater &= balance.values().all(|&surplus| surplus >= 0);
        may_be_less &= balance.values().all(|&surplus| surplus <= 0);
        let mut order = terms.size(left).cmp(&terms.size(right));
        if order.is_eq() {
            let (Node::Apply(f, lefts), Node::Apply(g, rights)) = (terms.node(left), terms.node(right))
            else {
                return Ok(None);
            };
            order = (g, rights.len()).cmp(&(f, lefts.len()));
            if order.is_eq()
                && let Some((&a, &b)) = lefts.iter().zip(rights).find(|(left, right)| left != right)
            {
                (left, right) = (a, b);
                continue;
            }
        }
        return Ok(Some(order).filter(|order| if order.is_gt() { may_be_greater } else { may_be_less }));
    }
}
