//! Names for subformulas, where distribution would multiply clauses (after Plaisted and Greenbaum).
//!
//! A named subformula gives way to a new atom over its free variables, defined only in the direction that its
//! polarity needs. Every model of the formula extends to the definitions, and the clause form stays linear.

use super::quantifiers::free_variables;
use super::{Formula, Signature};
use crate::syntax::first_order::Junction;

/// The most clauses that one connective may multiply its parts into.
const MAX_CLAUSES: u64 = 8;

/// A value for a formula as it stands, and one for its negation.
#[derive(Clone, Copy)]
struct BySign<T> {
    asserted: T,
    denied: T,
}

/// Under which signs a subformula will be turned into clauses.
type Polarity = BySign<bool>;
/// How many clauses a subformula gives.
type Counts = BySign<u64>;

const ATOM: Counts = BySign { asserted: 1, denied: 1 };
const BOTH: Polarity = BySign { asserted: true, denied: true };

impl<T> BySign<T> {
    fn flipped_if(self, flip: bool) -> Self {
        if flip { Self { asserted: self.denied, denied: self.asserted } } else { self }
    }
}

/// Names parts of a formula that has no `⊤` or `⊥` inside, and returns their definitions.
pub(super) fn name_subformulas(signature: &mut Signature, formula: &mut Formula) -> Vec<Formula> {
    let mut naming = Naming { signature, definitions: Vec::new() };
    naming.visit(formula, BySign { asserted: true, denied: false });
    naming.definitions
}

struct Naming<'a> {
    signature: &'a mut Signature,
    definitions: Vec<Formula>,
}

impl Naming<'_> {
    fn visit(&mut self, formula: &mut Formula, polarity: Polarity) -> Counts {
        match formula {
            Formula::Atom(_) => ATOM,
            Formula::Not(inner) => self.visit(inner, polarity.flipped_if(true)).flipped_if(true),
            Formula::Quantified(_, _, inner) => self.visit(inner, polarity),
            Formula::Join(Junction::Or, parts) => self.disjunction(parts, polarity, |_| false),
            Formula::Join(Junction::And, parts) => {
                self.disjunction(parts, polarity.flipped_if(true), |_| true).flipped_if(true)
            }
            Formula::Implies(sides) => self.disjunction(&mut sides[..], polarity, |n| n == 0),
            Formula::Iff(sides) => self.equivalence(sides),
        }
    }

    /// Visits the disjunction of these parts, of which some stand negated.
    fn disjunction(
        &mut self,
        parts: &mut [Formula],
        polarity: Polarity,
        negated: fn(usize) -> bool,
    ) -> Counts {
        let mut total = BySign { asserted: 1_u64, denied: 0_u64 };
        for (n, part) in parts.iter_mut().enumerate() {
            let own = polarity.flipped_if(negated(n));
            let mut counts = self.visit(part, own).flipped_if(negated(n));
            if polarity.asserted && total.asserted.saturating_mul(counts.asserted) > MAX_CLAUSES {
                counts = self.name(part, own);
            }
            total.asserted = total.asserted.saturating_mul(counts.asserted);
            total.denied = total.denied.saturating_add(counts.denied);
        }
        total
    }

    fn equivalence(&mut self, sides: &mut [Formula; 2]) -> Counts {
        let mut counts = [self.visit(&mut sides[0], BOTH), self.visit(&mut sides[1], BOTH)];
        loop {
            let [left, right] = counts;
            let total = BySign {
                asserted: left.denied * right.asserted + left.asserted * right.denied,
                denied: left.asserted * right.asserted + left.denied * right.denied,
            };
            if total.asserted.max(total.denied) <= MAX_CLAUSES {
                return total;
            }
            let larger = usize::from(right.asserted + right.denied > left.asserted + left.denied);
            counts[larger] = self.name(&mut sides[larger], BOTH);
        }
    }

    fn name(&mut self, formula: &mut Formula, polarity: Polarity) -> Counts {
        let variables = free_variables(&self.signature.terms, formula);
        let name = Formula::Atom(self.signature.fresh_term(&["def"], &variables));
        let named = std::mem::replace(formula, name.clone());
        self.definitions.push(match (polarity.asserted, polarity.denied) {
            (true, true) => name.iff(named),
            (true, false) => name.implies(named),
            (false, _) => named.implies(name),
        });
        ATOM
    }
}
