//! The most general unifier of terms, or the reason why there is none.
//!
//! Deciding takes polynomial time. Only writing the result out can be exponential, so sizes are checked first.

use std::collections::HashSet;

use super::substitution::Substitution;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::logic::fol::Signature;
use crate::term::{self, Bindings, Term, TermId, Terms};

/// Bindings may grow a term of a trace or of a reason to this many symbols. Past that, it is shown as given.
const READABLE_SIZE: u32 = 200;

/// What [`unify`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
#[non_exhaustive]
pub enum Unification {
    /// The most general unifier. No value has a variable that it binds.
    Unifier(Substitution),
    /// The terms unify, but the unifier passes [`Limits::term_size`]. In these pairs of a variable and a value,
    /// a variable in a value stands for its own value in turn. They form no cycle.
    Shared(Vec<(Term, Term)>),
    /// These terms would have to be equal, but differ in name or in number of arguments.
    Clash(Vec<Term>),
    /// A variable would have to equal a term in which it occurs.
    Occurs {
        /// The variable.
        variable: Term,
        /// The term that it occurs in.
        value: Term,
    },
}

/// The steps of a unification, as far as together they stay within [`Limits::term_size`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnificationTrace {
    /// The steps, in order.
    pub steps: Vec<Disagreement>,
    /// How many more there were.
    pub left_out: usize,
}

/// One step of a unification.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Disagreement {
    /// The subterms at the first place where the terms differ.
    #[serde(rename = "disagreement")]
    pub members: Vec<Term>,
    /// The variable and the value that remove the difference, if some can.
    pub binding: Option<(Term, Term)>,
}

/// Finds the most general substitution that makes all the terms equal. They share their variables.
///
/// ```
/// use hornet::Limits;
/// use hornet::logic::{Reader, Unification, unify};
///
/// let mut reader = Reader::new();
/// let terms = [reader.term("P(a,Y,f(Y))")?, reader.term("P(Z,Z,U)")?];
/// let Unification::Unifier(unifier) = unify(&terms, &Limits::default())? else { panic!() };
/// assert_eq!(unifier.to_string(), "{?Z = a, ?Y = a, ?U = (f a)}");
/// # Ok::<(), hornet::Error>(())
/// ```
///
/// # Errors
/// If the terms unify, but even the shared form passes [`Limits::term_size`].
pub fn unify(terms: &[Term], limits: &Limits) -> Result<Unification> {
    solve(terms, None, limits)
}

/// Like [`unify`], and also lists the steps.
///
/// # Errors
/// As for `unify`.
pub fn unify_traced(terms: &[Term], limits: &Limits) -> Result<(Unification, UnificationTrace)> {
    let mut trace = UnificationTrace::default();
    let unification = solve(terms, Some(&mut trace), limits)?;
    Ok((unification, trace))
}

fn solve(given: &[Term], mut trace: Option<&mut UnificationTrace>, limits: &Limits) -> Result<Unification> {
    let mut signature = Signature::new();
    let all: Vec<TermId> = given.iter().map(|term| signature.import(term)).collect();
    let mut terms = std::mem::take(&mut signature.terms);
    let mut bindings = Bindings::default();
    let mut bound = Vec::new();
    let mut room = limits.term_size as usize;
    let outcome = bindings.unify_all(&mut terms, &all, |bindings, terms, disagreement| {
        bound.extend(disagreement.binding.map(|(variable, value)| (terms.variable(variable), value)));
        let Some(trace) = &mut trace else { return };
        if room == 0 {
            trace.left_out += 1;
            return;
        }
        let step = show(&signature, bindings, terms, disagreement);
        // Each step may also have looked through all the bindings before it.
        let cost = bound.len() + step.members.iter().map(|member| member.nodes().count()).sum::<usize>();
        room = room.saturating_sub(cost);
        trace.steps.push(step);
    });
    let Err(failure) = outcome else { return solved(&signature, &bindings, &mut terms, &bound, limits) };
    if let Some(last) = trace.filter(|trace| trace.left_out == 0).and_then(|trace| trace.steps.last_mut()) {
        last.binding = None;
    }
    Ok(match show(&signature, &bindings, &mut terms, &failure) {
        Disagreement { binding: Some((variable, value)), .. } => Unification::Occurs { variable, value },
        Disagreement { members, .. } => Unification::Clash(members),
    })
}

/// The bindings that were made, in the fullest form that the limit allows.
fn solved(
    signature: &Signature,
    bindings: &Bindings,
    terms: &mut Terms,
    bound: &[(TermId, TermId)],
    limits: &Limits,
) -> Result<Unification> {
    // As the arguments of one term, the values are resolved in one pass over all that they share.
    let values: Vec<TermId> = bound.iter().map(|&(_, value)| value).collect();
    let shared = terms.apply(Default::default(), &values);
    let resolved = bindings.resolve(terms, shared);
    let pairs = |values| {
        let export = |(&(variable, _), &value)| {
            (signature.export_from(terms, variable), signature.export_from(terms, value))
        };
        (terms.size(values) < limits.term_size).then(|| bound.iter().zip(terms.arguments(values)).map(export))
    };
    if let Some(pairs) = pairs(resolved) {
        return Ok(Unification::Unifier(Substitution::of_distinct(pairs)));
    }
    pairs(shared).map(|pairs| Unification::Shared(pairs.collect())).ok_or_else(|| {
        let what =
            format!("the terms do unify, but the unifier does not fit in {} symbols", limits.term_size);
        Error::limit(Limit::TermSize, what)
    })
}

/// A disagreement under the bindings so far.
fn show(
    signature: &Signature,
    bindings: &Bindings,
    terms: &mut Terms,
    set: &term::Disagreement,
) -> Disagreement {
    let binding = set.binding.map(|(variable, value)| (terms.variable(variable), value));
    let mut show = |given| {
        let resolved = bindings.resolve(terms, given);
        let readable = terms.size(resolved) <= terms.size(given).max(READABLE_SIZE);
        signature.export_from(terms, if readable { resolved } else { given })
    };
    let mut seen = HashSet::new();
    let members =
        set.members.iter().map(|&member| show(member)).filter(|new| seen.insert(new.clone())).collect();
    Disagreement { members, binding: binding.map(|(variable, value)| (show(variable), show(value))) }
}
