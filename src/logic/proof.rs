//! Entailment, and the proofs that show it.

use std::fmt;
use std::sync::Arc;

use super::formula::{Clause, Formula};
use super::substitution::Substitution;
use crate::base::cancel::CancelToken;
use crate::base::error::Error;
use crate::base::limits::Limits;
use crate::base::stack;
use crate::logic::fol::{self, ClauseSource, Origin, Refutation, Signature};
use crate::syntax::first_order::Notation;
use crate::term::{Term, TermId};

/// A longer clause pushes its own reason to the right, and not those of the others.
const MAX_COLUMN_WIDTH: usize = 60;

/// Whether premises entail a goal.
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub enum Entailment {
    /// They do.
    Yes(Proof),
    /// They do not: every inference has been made, and none gave a contradiction.
    No,
    /// The search reached the limit that this error names, or was cancelled.
    Unknown(Error),
}

/// Decides by resolution, as far as the limits allow, whether the goal holds wherever all the premises do.
///
/// Free variables are universal in a premise, and existential in the goal, as in a query. The limits are
/// [`proof_time`](Limits::proof_time), [`query_work`](Limits::query_work),
/// [`query_memory`](Limits::query_memory), and [`term_size`](Limits::term_size) for one clause.
pub fn entails(premises: &[Formula], goal: &Formula, limits: &Limits) -> Entailment {
    entails_cancellable(premises, goal, limits, &CancelToken::new())
}

/// Like [`entails`], but a token can stop the search. The result is then [`Entailment::Unknown`], with an error of the
/// kind [`Cancelled`](crate::ErrorKind::Cancelled).
pub fn entails_cancellable(
    premises: &[Formula],
    goal: &Formula,
    limits: &Limits,
    cancel: &CancelToken,
) -> Entailment {
    let levels =
        premises.iter().map(|premise| premise.sentence.levels()).fold(goal.sentence.levels(), usize::max);
    stack::with_room(levels, || decide(premises, goal, limits, cancel))
}

fn decide(premises: &[Formula], goal: &Formula, limits: &Limits, cancel: &CancelToken) -> Entailment {
    let mut signature = Signature::new();
    let lowered = premises.iter().map(|premise| premise.lower(&mut signature)).collect();
    let lowered_goal = goal.lower(&mut signature);
    match fol::refute(&mut signature, lowered, lowered_goal, limits, cancel) {
        Ok(Some(refutation)) => {
            let ascii = premises.iter().chain([goal]).all(|formula| formula.sentence.ascii);
            Entailment::Yes(Proof::new(signature, refutation, Notation::new(ascii)))
        }
        Ok(None) => Entailment::No,
        Err(error) => Entailment::Unknown(error),
    }
}

/// A derivation of the empty clause from the premises and the negated goal.
///
/// `Display` writes the steps, numbered from 1, one a line.
#[derive(Clone, Debug)]
pub struct Proof {
    steps: Vec<Step>,
    /// The goal's existential variables, and if there is a witness, their values.
    asked: Vec<TermId>,
    values: Option<Vec<TermId>>,
    signature: Arc<Signature>,
}

impl Proof {
    fn new(signature: Signature, refutation: Refutation, notation: &'static Notation) -> Self {
        let signature = Arc::new(signature);
        let clause = |literals| Clause { signature: signature.clone(), literals, notation };
        let steps =
            refutation.steps.into_iter().map(|(literals, origin)| Step { clause: clause(literals), origin });
        Self { steps: steps.collect(), asked: refutation.asked, values: refutation.witness, signature }
    }

    /// The steps, each after its parents. The last has the empty clause.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Values of the goal's free and leading existential variables for which it holds.
    ///
    /// `None` if it has no such variables, or no one choice was found: `p(a) ∨ p(b)` entails `∃x p(x)` without
    /// a witness. A value may have Skolem terms of the premises, and new variables, which stand for anything.
    pub fn witness(&self) -> Option<Substitution> {
        let export = |&term: &TermId| -> Term { self.signature.export(term) };
        let values = self.values.as_ref()?.iter().map(export);
        Some(Substitution::of_distinct(self.asked.iter().map(export).zip(values)))
    }

    /// What the proof shows besides the goal, as a line for people: the witness, or that the premises contradict each
    /// other.
    pub fn remark(&self) -> Option<String> {
        let uses = |input: fn(ClauseSource) -> bool| {
            self.steps.iter().any(|step| matches!(step.origin, Origin::Input(used) if input(used)))
        };
        if uses(|input| matches!(input, ClauseSource::Premise(_)))
            && !uses(|input| input == ClauseSource::NegatedGoal)
        {
            return Some("the premises contradict each other, so they entail anything".to_owned());
        }
        let text = |&term: &TermId| self.signature.term_text(term);
        let names: Vec<String> = self.asked.iter().map(text).collect();
        let Some(values) = &self.values else {
            return (!names.is_empty()).then(|| format!("found no single witness for {}", names.join(", ")));
        };
        let pairs: Vec<_> =
            names.iter().zip(values).map(|(name, value)| format!("{name} = {}", text(value))).collect();
        let open = values.iter().any(|&value| !self.signature.terms.is_ground(value));
        let note = if open { " (a variable there may be anything)" } else { "" };
        Some(format!("witness: {}{note}", pairs.join(", ")))
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.steps.len().to_string().len();
        let widths = self.steps.iter().map(|step| step.clause.to_string().chars().count());
        let width = widths.filter(|&width| width <= MAX_COLUMN_WIDTH).max().unwrap_or_default();
        for (step, number) in self.steps.iter().zip(1..) {
            writeln!(f, "{number:digits$}. {:width$}  {}", step.clause, step.reason())?;
        }
        Ok(())
    }
}

/// One clause of a [`Proof`].
#[derive(Clone, Debug)]
pub struct Step {
    clause: Clause,
    origin: Origin<usize>,
}

impl Step {
    /// The clause.
    pub fn clause(&self) -> &Clause {
        &self.clause
    }

    /// Where in [`Proof::steps`] the clauses that this one follows from are: two for a resolvent, one for a
    /// factor, and none for a clause of the problem.
    pub fn parents(&self) -> &[usize] {
        self.origin.parents()
    }

    /// The kind of step: `premise`, `negated goal`, `definition`, `resolve` or `factor`.
    pub fn rule(&self) -> &'static str {
        match self.origin {
            Origin::Input(ClauseSource::Premise(_)) => "premise",
            Origin::Input(ClauseSource::NegatedGoal) => "negated goal",
            Origin::Input(ClauseSource::Definition) => "definition",
            Origin::Resolvent { .. } => "resolve",
            Origin::Factor(_) => "factor",
        }
    }

    fn reason(&self) -> String {
        let rule = self.rule();
        match self.origin {
            Origin::Input(ClauseSource::Premise(n)) | Origin::Factor(n) => format!("{rule} {}", n + 1),
            Origin::Input(_) => rule.to_owned(),
            Origin::Resolvent { parents: [one, other], on, factored } => {
                let (first, second) = (one.min(other) + 1, one.max(other) + 1);
                let on = self.clause.signature.term_text(on);
                let more = if factored { ", and factor" } else { "" };
                format!("{rule} {first}, {second} on {on}{more}")
            }
        }
    }
}
