//! Entailment: the premises and the negated goal become clauses, and a search tries to refute them.
//!
//! A witness takes a second search, in which the goal's clauses carry the values of its variables, and two
//! clauses resolve only if those unify. The first search is free of that burden, so it can saturate, and it
//! also proves goals that have no single witness.

use super::clause::{Clause, ClauseId, ClauseSource, Literal, Origin};
use super::definitions::name_subformulas;
use super::quantifiers::{self, Skolemiser, free_variables};
use super::saturate::saturate;
use super::{Formula, Signature, nnf};
use crate::base::budget::{Budget, Exhausted};
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, Result};
use crate::base::hash::IdMap;
use crate::base::limits::Limits;
use crate::base::sort::DynSort;
use crate::syntax::first_order::Quantifier;
use crate::term::{SymbolId, TermId, Variable};

/// A derivation of the empty clause.
#[derive(Debug)]
pub(crate) struct Refutation {
    /// Inputs first. Parents are indices of earlier steps.
    pub(crate) steps: Vec<(Vec<Literal>, Origin<usize>)>,
    /// The goal's free and leading existential variables, which occur in no step.
    pub(crate) asked: Vec<TermId>,
    /// A value for each of those, if one instance of the goal was proved.
    pub(crate) witness: Option<Vec<TermId>>,
}

/// Refutes the negated goal, or returns `None` if the premises do not entail the goal. The goal's free variables
/// are existential. After a refutation, the signature names the variables of its steps.
pub(crate) fn refute(
    signature: &mut Signature,
    premises: Vec<Formula>,
    mut goal: Formula,
    limits: &Limits,
    cancel: &CancelToken,
) -> Result<Option<Refutation>> {
    let _span = tracing::info_span!("refute").entered();
    let budget = Budget::new(cancel, undecided)
        .with_work(limits.query_work)
        .with_memory(limits.query_memory)
        .with_time(limits.proof_time);
    let mut problem = Problem { signature, limits, budget, clauses: Vec::new(), bytes: 0 };
    for (index, premise) in premises.into_iter().enumerate() {
        problem.add(premise, ClauseSource::Premise(index))?;
    }
    let asked = open(problem.signature, &mut goal);
    // A Skolem term of the goal stands for a supposed counterexample, and so is no witness.
    let answer_symbols = problem.signature.next_symbol();
    problem.add(goal.negated(), ClauseSource::NegatedGoal)?;

    let Problem { signature, mut budget, clauses, .. } = problem;
    let terms = &mut signature.terms;
    let Some(mut proof) = saturate(terms, clauses.clone(), answer_symbols, limits, &mut budget)? else {
        return Ok(None);
    };
    if !asked.is_empty() && proof.iter().any(|(_, clause)| is_goal(clause)) {
        let variables: Vec<TermId> = asked.iter().map(|&variable| terms.variable(variable)).collect();
        // Only the arguments of this term are ever read, so any symbol will do.
        let answer = terms.apply(SymbolId::default(), &variables);
        let asking = clauses.into_iter().map(|old| Clause { answer: is_goal(&old).then_some(answer), ..old });
        // The second search is optional, so it gets only a few times the work so far, and a little more.
        let work = budget.spent().saturating_mul(10).saturating_add(100_000);
        budget = budget.with_work(work.min(limits.query_work));
        // Running out here loses only the witness: the goal is proved.
        if let Ok(Some(with_witness)) = saturate(terms, asking.collect(), answer_symbols, limits, &mut budget)
        {
            proof = with_witness;
        }
    }
    Ok(Some(Refutation::new(signature, proof, &asked)))
}

fn undecided(exhausted: Exhausted) -> Error {
    Error::limit(exhausted.query_limit(), format!("neither a proof nor saturation within {exhausted}"))
}

fn is_goal(clause: &Clause) -> bool {
    matches!(clause.origin, Origin::Input(ClauseSource::NegatedGoal))
}

/// Takes the leading existential quantifiers off a goal, and returns the variables that are then free.
fn open(signature: &mut Signature, goal: &mut Formula) -> Vec<Variable> {
    quantifiers::rename_apart(signature, goal);
    while let Formula::Quantified(Quantifier::Exists, _, inner) = goal {
        *goal = std::mem::take(&mut **inner);
    }
    let mut variables = free_variables(&signature.terms, goal);
    variables.retain(|&variable| !signature.spelling(variable).starts_with('_'));
    variables
}

struct Problem<'a> {
    signature: &'a mut Signature,
    limits: &'a Limits,
    budget: Budget,
    clauses: Vec<Clause>,
    bytes: usize,
}

impl Problem<'_> {
    fn add(&mut self, mut formula: Formula, input: ClauseSource) -> Result<()> {
        nnf::remove_constants(&mut formula);
        let definitions = name_subformulas(self.signature, &mut formula);
        self.add_clauses(&formula, input)?;
        definitions.iter().try_for_each(|definition| self.add_clauses(definition, ClauseSource::Definition))
    }

    /// Free variables keep their identity, which the answer relies on.
    fn add_clauses(&mut self, formula: &Formula, input: ClauseSource) -> Result<()> {
        self.budget.spend(nnf::expanded_size(&self.signature.terms, formula) as usize)?;
        let mut formula = nnf::negation_normal(formula, true);
        quantifiers::rename_apart(self.signature, &mut formula);
        quantifiers::narrow_scopes(&self.signature.terms, &mut formula, &mut self.budget)?;
        Skolemiser::run(self.signature, &mut formula, Some(&mut self.budget))?;
        quantifiers::drop_universals(&mut formula);
        for literals in nnf::distribute(&self.signature.terms, &formula, self.limits)? {
            self.bytes += 2 * size_of::<Clause>() + size_of::<Literal>() * literals.capacity();
            self.clauses.push(Clause { literals, answer: None, origin: Origin::Input(input) });
        }
        self.budget.check_memory(self.bytes)
    }
}

impl Refutation {
    fn new(signature: &mut Signature, mut proof: Vec<(ClauseId, Clause)>, asked: &[Variable]) -> Self {
        let variables = proof.iter_mut().map(|(_, clause)| clause.renumber(&mut signature.terms)).max();
        let asked = signature.respell_variables(variables.unwrap_or_default(), asked);
        let answer = proof.last().and_then(|(_, empty)| empty.answer);
        let witness = answer.map(|answer| signature.terms.arguments(answer).to_vec());

        proof.dyn_sort_by_key(|(id, clause)| (!clause.origin.parents().is_empty(), *id));
        let index: IdMap<ClauseId, usize> = proof.iter().map(|(id, _)| *id).zip(0..).collect();
        let step = |(_, clause): (_, Clause)| (clause.literals, clause.origin.map_parents(|id| index[&id]));
        Self { steps: proof.into_iter().map(step).collect(), asked, witness }
    }
}
