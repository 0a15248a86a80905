//! Clause form by the steps that textbooks give, one after the other.

use super::clause::{merge, sorted};
use super::nnf::{self, check_size, expanded_size};
use super::quantifiers::{self, Skolemiser};
use super::{Formula, Literal, Signature};
use crate::base::error::Result;
use crate::base::hash::{IdMap, IdSet};
use crate::base::limits::Limits;
use crate::syntax::first_order::{Junction, Notation};

/// The result of a step.
pub(crate) enum Stage<'a> {
    Formula(&'a Formula),
    Clauses(&'a [Vec<Literal>]),
}

/// Clauses that are satisfiable exactly when the formula is. `observe` sees the name and the result of each
/// step, which is never larger than [`Limits::term_size`].
pub(crate) fn clause_form(
    signature: &mut Signature,
    mut formula: Formula,
    notation: &Notation,
    limits: &Limits,
    mut observe: impl FnMut(&Signature, &str, Stage),
) -> Result<Vec<Vec<Literal>>> {
    let Notation { not, and, or, implies, iff, all, truth, falsity, .. } = notation;
    if formula.preorder().any(|part| part.truth().is_some()) {
        nnf::remove_constants(&mut formula);
        observe(signature, &format!("remove {truth} and {falsity}"), Stage::Formula(&formula));
    }
    check_size(expanded_size(&signature.terms, &formula), limits)?;
    nnf::remove_equivalences(&mut formula);
    observe(signature, &format!("remove {iff}"), Stage::Formula(&formula));
    nnf::remove_implications(&mut formula);
    observe(signature, &format!("remove {implies}"), Stage::Formula(&formula));
    formula = nnf::negation_normal(&formula, true);
    observe(signature, &format!("push {not} inwards"), Stage::Formula(&formula));
    quantifiers::rename_apart(signature, &mut formula);
    observe(signature, "rename variables apart", Stage::Formula(&formula));
    Skolemiser::run(signature, &mut formula, None)?;
    check_size(expanded_size(&signature.terms, &formula), limits)?;
    observe(signature, "Skolemise", Stage::Formula(&formula));
    quantifiers::drop_universals(&mut formula);
    observe(signature, &format!("drop {}", all.trim_end()), Stage::Formula(&formula));

    let clauses = nnf::distribute(&signature.terms, &formula, limits)?;
    let disjunction = |clause: &Vec<Literal>| Formula::join(Junction::Or, clause.iter().map(|l| l.formula()));
    formula = Formula::join(Junction::And, clauses.iter().map(disjunction));
    observe(signature, &format!("distribute {or} over {and}"), Stage::Formula(&formula));
    let mut seen = IdSet::default();
    let mut clauses: Vec<_> =
        clauses.into_iter().filter_map(merge).filter(|clause| seen.insert(sorted(clause))).collect();
    observe(signature, "collect the clauses", Stage::Clauses(&clauses));
    rename_clauses_apart(signature, &mut clauses);
    observe(signature, "rename the clauses apart", Stage::Clauses(&clauses));
    Ok(clauses)
}

/// A variable keeps its name in the first clause that has it.
fn rename_clauses_apart(signature: &mut Signature, clauses: &mut [Vec<Literal>]) {
    let mut used = IdSet::default();
    for clause in clauses {
        let mut renamed = IdMap::default();
        for Literal { atom, .. } in clause {
            for old in signature.terms.variables(*atom) {
                let new = || if used.insert(old) { old } else { signature.fresh_variable(old) };
                renamed.entry(old).or_insert_with(new);
            }
            *atom = signature.terms.substitute(*atom, |terms, old| terms.variable(renamed[&old]));
        }
    }
}
