//! Clause form by the steps that textbooks give, one after the other.

use super::clause::{merge, sorted};
use super::normal::{self, check_size, expanded_size};
use super::quantifiers::{self, Skolemiser};
use super::{Formula, Literal, Vocabulary};
use crate::base::error::Result;
use crate::base::hash::{IdMap, IdSet};
use crate::base::limits::Limits;
use crate::syntax::first_order::{Junction, Signs};

/// The result of a step.
pub(crate) enum Stage<'a> {
    Formula(&'a Formula),
    Clauses(&'a [Vec<Literal>]),
}

/// Clauses that are satisfiable exactly when the formula is. `observe` sees the name and the result of each
/// step, which is never larger than [`Limits::term_size`].
pub(crate) fn clause_form(
    vocabulary: &mut Vocabulary,
    mut formula: Formula,
    signs: &Signs,
    limits: &Limits,
    mut observe: impl FnMut(&Vocabulary, &str, Stage),
) -> Result<Vec<Vec<Literal>>> {
    let Signs { not, and, or, implies, iff, all, truth, falsity, .. } = signs;
    if formula.preorder().any(|part| part.truth().is_some()) {
        normal::remove_constants(&mut formula);
        observe(vocabulary, &format!("remove {truth} and {falsity}"), Stage::Formula(&formula));
    }
    check_size(expanded_size(&vocabulary.terms, &formula), limits)?;
    normal::remove_equivalences(&mut formula);
    observe(vocabulary, &format!("remove {iff}"), Stage::Formula(&formula));
    normal::remove_implications(&mut formula);
    observe(vocabulary, &format!("remove {implies}"), Stage::Formula(&formula));
    formula = normal::negation_normal(&formula, true);
    observe(vocabulary, &format!("push {not} inwards"), Stage::Formula(&formula));
    quantifiers::rename_apart(vocabulary, &mut formula);
    observe(vocabulary, "rename variables apart", Stage::Formula(&formula));
    Skolemiser::run(vocabulary, &mut formula, None)?;
    check_size(expanded_size(&vocabulary.terms, &formula), limits)?;
    observe(vocabulary, "Skolemise", Stage::Formula(&formula));
    quantifiers::drop_universals(&mut formula);
    observe(vocabulary, &format!("drop {}", all.trim_end()), Stage::Formula(&formula));

    let clauses = normal::distribute(&vocabulary.terms, &formula, limits)?;
    let disjunction = |clause: &Vec<Literal>| Formula::join(Junction::Or, clause.iter().map(|l| l.formula()));
    formula = Formula::join(Junction::And, clauses.iter().map(disjunction));
    observe(vocabulary, &format!("distribute {or} over {and}"), Stage::Formula(&formula));
    let mut seen = IdSet::default();
    let mut clauses: Vec<_> =
        clauses.into_iter().filter_map(merge).filter(|clause| seen.insert(sorted(clause))).collect();
    observe(vocabulary, "collect the clauses", Stage::Clauses(&clauses));
    rename_clauses_apart(vocabulary, &mut clauses);
    observe(vocabulary, "rename the clauses apart", Stage::Clauses(&clauses));
    Ok(clauses)
}

/// A variable keeps its name in the first clause that has it.
fn rename_clauses_apart(vocabulary: &mut Vocabulary, clauses: &mut [Vec<Literal>]) {
    let mut used = IdSet::default();
    for clause in clauses {
        let mut renamed = IdMap::default();
        for Literal { atom, .. } in clause {
            for old in vocabulary.terms.variables(*atom) {
                let new = || if used.insert(old) { old } else { vocabulary.fresh_variable(old) };
                renamed.entry(old).or_insert_with(new);
            }
            *atom = vocabulary.terms.substitute(*atom, |terms, old| terms.variable(renamed[&old]));
        }
    }
}
