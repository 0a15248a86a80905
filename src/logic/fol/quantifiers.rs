//! The steps to clause form that remove quantifiers from a negation normal form.

use super::{Formula, Signature};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::hash::{IdMap, IdSet};
use crate::syntax::first_order::{Junction, Quantifier};
use crate::term::{TermId, Terms, Variable};

/// The variables that no quantifier binds, in order of first occurrence.
pub(super) fn free_variables(terms: &Terms, formula: &Formula) -> Vec<Variable> {
    fn visit(terms: &Terms, formula: &Formula, known: &mut IdSet<Variable>, free: &mut Vec<Variable>) {
        match formula {
            Formula::Atom(atom) => {
                free.extend(terms.variables(*atom).into_iter().filter(|&v| known.insert(v)))
            }
            Formula::Quantified(_, variable, inner) if known.insert(*variable) => {
                visit(terms, inner, known, free);
                known.remove(variable);
            }
            _ => formula.parts().iter().for_each(|part| visit(terms, part, known, free)),
        }
    }
    let mut free = Vec::new();
    visit(terms, formula, &mut IdSet::default(), &mut free);
    free
}

fn replace(terms: &mut Terms, term: TermId, values: &IdMap<Variable, TermId>) -> TermId {
    terms.substitute(term, |terms, old| values.get(&old).copied().unwrap_or_else(|| terms.variable(old)))
}

/// Gives each quantifier a variable that is neither free nor another quantifier's.
pub(super) fn rename_apart(signature: &mut Signature, formula: &mut Formula) {
    let used = free_variables(&signature.terms, formula).into_iter().collect();
    Renaming { signature, used, values: IdMap::default() }.visit(formula);
}

struct Renaming<'a> {
    signature: &'a mut Signature,
    used: IdSet<Variable>,
    values: IdMap<Variable, TermId>,
}

impl Renaming<'_> {
    fn visit(&mut self, formula: &mut Formula) {
        match formula {
            Formula::Atom(atom) => *atom = replace(&mut self.signature.terms, *atom, &self.values),
            Formula::Quantified(_, variable, inner) if !self.used.insert(*variable) => {
                let old = std::mem::replace(variable, self.signature.fresh_variable(*variable));
                let itself = self.signature.terms.variable(old);
                let outer = self.values.insert(old, self.signature.terms.variable(*variable));
                self.visit(inner);
                self.values.insert(old, outer.unwrap_or(itself));
            }
            _ => formula.parts_mut().iter_mut().for_each(|part| self.visit(part)),
        }
    }
}

/// Moves quantifiers as far in as they go, so that Skolem functions get fewer arguments. The variables must
/// have been renamed apart.
pub(super) fn narrow_scopes(terms: &Terms, formula: &mut Formula, budget: &mut Budget) -> Result<()> {
    for part in formula.parts_mut() {
        narrow_scopes(terms, part, budget)?;
    }
    if let Formula::Quantified(quantifier, variable, inner) = formula {
        let mut narrowing = Narrowing { terms, budget, quantifier: *quantifier, variable: *variable };
        *formula = std::mem::take(&mut **inner);
        if narrowing.occurs_in(formula)? {
            narrowing.bind(formula)?;
        }
    }
    Ok(())
}

struct Narrowing<'a> {
    terms: &'a Terms,
    budget: &'a mut Budget,
    quantifier: Quantifier,
    variable: Variable,
}

impl Narrowing<'_> {
    fn occurs_in(&mut self, formula: &Formula) -> Result<bool> {
        for part in formula.preorder() {
            let Formula::Atom(atom) = *part else { continue };
            self.budget.spend(self.terms.size(atom) as usize)?;
            if self.terms.variables(atom).contains(&self.variable) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Quantifies a formula in which the variable occurs.
    fn bind(&mut self, formula: &mut Formula) -> Result<()> {
        let Formula::Join(junction, parts) = formula else {
            *formula = std::mem::take(formula).quantified(self.quantifier, self.variable);
            return Ok(());
        };
        let junction = *junction;
        let mut holders = Vec::new();
        for (n, part) in parts.iter().enumerate() {
            if self.occurs_in(part)? {
                holders.push(n);
            }
        }
        let distributes = (self.quantifier == Quantifier::All) == (junction == Junction::And);
        if distributes || holders.len() == 1 {
            return holders.into_iter().try_for_each(|n| self.bind(&mut parts[n]));
        }
        let scope = Formula::join(junction, holders.iter().map(|&n| std::mem::take(&mut parts[n])));
        parts[holders[0]] = scope.quantified(self.quantifier, self.variable);
        // Taking a part leaves `⊤` in its place. No part was `⊤` before, so exactly those are dropped.
        *formula = Formula::join(junction, parts.drain(..).filter(|part| part.truth().is_none()));
        Ok(())
    }
}

/// Replaces each existential variable with a new function of some universal ones.
pub(super) struct Skolemiser<'a> {
    signature: &'a mut Signature,
    /// With a budget for finding them, only the variables that the subformula uses are arguments. Without, all
    /// those in scope are, as textbooks have it.
    budget: Option<&'a mut Budget>,
    in_scope: Vec<Variable>,
    values: IdMap<Variable, TermId>,
}

impl<'a> Skolemiser<'a> {
    /// The variables must have been renamed apart.
    pub(super) fn run(
        signature: &'a mut Signature,
        formula: &mut Formula,
        budget: Option<&'a mut Budget>,
    ) -> Result<()> {
        let in_scope = free_variables(&signature.terms, formula);
        Self { signature, budget, in_scope, values: IdMap::default() }.visit(formula)
    }

    fn visit(&mut self, formula: &mut Formula) -> Result<()> {
        match formula {
            Formula::Atom(atom) => *atom = replace(&mut self.signature.terms, *atom, &self.values),
            Formula::Quantified(Quantifier::All, variable, inner) => {
                self.in_scope.push(*variable);
                self.visit(inner)?;
                self.in_scope.pop();
            }
            Formula::Quantified(Quantifier::Exists, variable, inner) => {
                self.choose(*variable, inner)?;
                self.visit(inner)?;
                *formula = std::mem::take(&mut **inner);
            }
            _ => {
                for part in formula.parts_mut() {
                    self.visit(part)?;
                }
            }
        }
        Ok(())
    }

    fn choose(&mut self, variable: Variable, scope: &Formula) -> Result<()> {
        let terms = &self.signature.terms;
        let mut arguments = self.in_scope.clone();
        if let Some(budget) = &mut self.budget {
            budget.spend(scope.preorder().count() + arguments.len())?;
            let mut used = IdSet::default();
            for free in free_variables(terms, scope).into_iter().filter(|&free| free != variable) {
                used.extend(self.values.get(&free).map_or(vec![free], |&value| terms.variables(value)));
            }
            arguments.retain(|argument| used.contains(argument));
        }
        let stems: &[&str] = if arguments.is_empty() { &["c", "d", "e"] } else { &["f", "g", "h"] };
        self.values.insert(variable, self.signature.fresh_term(stems, &arguments));
        Ok(())
    }
}

/// Drops the quantifiers that Skolemising has left, which are all universal.
pub(super) fn drop_universals(formula: &mut Formula) {
    formula.rewrite(&mut |formula| match formula {
        Formula::Quantified(_, _, inner) => *inner,
        other => other,
    });
}
