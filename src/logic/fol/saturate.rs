//! The given-clause loop, in its DISCOUNT form: only active clauses take part in inferences and simplification.
//!
//! Every inference between active clauses has been made, and every other clause waits for its turn or is
//! redundant. So if none is left waiting, and none was dropped for its size, the clauses have a model.

use super::active_set::ActiveSet;
use super::clause::{Clause, ClauseId, Literal, Origin, merge};
use super::ordering::eligible;
use super::passive_set::PassiveSet;
use super::subsume::{Effect, condense, effect};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::hash::IdSet;
use crate::base::index::IdVec;
use crate::base::limits::{Limit, Limits};
use crate::term::{Bindings, SymbolId, TermId, Terms};

/// Added to the given clause's variables. No clause that fits in memory has as many.
const APART: u32 = 1 << 30;

/// Why the loop ends early.
enum Stop {
    /// This clause is empty.
    Refuted(ClauseId),
    Spent(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Spent(error)
    }
}

/// The empty clause and its ancestors, parents first; `None` if the clauses have a model.
///
/// An answer may use only symbols below `answer_symbols`.
pub(super) fn saturate(
    terms: &mut Terms,
    inputs: Vec<Clause>,
    answer_symbols: SymbolId,
    limits: &Limits,
    budget: &mut Budget,
) -> Result<Option<Vec<(ClauseId, Clause)>>> {
    let passive = PassiveSet::default();
    let active = ActiveSet::default();
    let mut search = Saturation { terms, limits, budget, answer_symbols, passive, active };
    let end = search.run(inputs);
    tracing::info!(clauses = search.passive.clauses.len(), turns = search.passive.turns, "searched");
    match end {
        Err(Stop::Refuted(empty)) => Ok(Some(search.passive.ancestry(empty))),
        Err(Stop::Spent(error)) => Err(error),
        Ok(()) if search.passive.lost_clauses => {
            let what = format!("a proof may need a clause of more than {} symbols", limits.term_size);
            Err(Error::limit(Limit::TermSize, what))
        }
        Ok(()) => Ok(None),
    }
}

struct Saturation<'a> {
    terms: &'a mut Terms,
    limits: &'a Limits,
    budget: &'a mut Budget,
    answer_symbols: SymbolId,
    passive: PassiveSet,
    active: ActiveSet,
}

impl Saturation<'_> {
    fn run(&mut self, inputs: Vec<Clause>) -> Result<(), Stop> {
        inputs.into_iter().try_for_each(|clause| self.add(clause))?;
        while let Some(given) = self.passive.next_given() {
            let Some(given) = self.simplify(given)? else { continue };
            self.simplify_others(given)?;
            self.activate(given)?;
        }
        Ok(())
    }

    /// Puts a new clause in the queue, unless it is redundant.
    fn add(&mut self, clause: Clause) -> Result<(), Stop> {
        if let Some(id) = self.record(clause)?
            && let Some(id) = self.simplify(id)?
        {
            self.passive.enqueue(id, self.passive.clauses[id].weight(self.terms));
        }
        Ok(())
    }

    /// Stores a clause in its normal form, if it is new and of any use.
    fn record(&mut self, clause: Clause) -> Result<Option<ClauseId>, Stop> {
        self.budget.check_memory(self.passive.bytes + 2 * self.terms.memory())?;
        let Some(literals) = merge(clause.literals) else { return Ok(None) };
        let mut clause = Clause { literals, ..clause };
        let weight = clause.weight(self.terms);
        let max_size = u64::from(self.limits.term_size);
        self.budget.spend(weight.min(max_size) as usize)?;
        // A size of `u32::MAX` has saturated, so it is too large whatever the limit is.
        if weight > max_size.min(u64::from(u32::MAX - 1)) {
            self.passive.lost_clauses = true;
            return Ok(None);
        }
        let answer_parts = clause.answer.iter().flat_map(|&answer| self.terms.preorder(answer).skip(1));
        if answer_parts.filter_map(|part| self.terms.functor(part)).any(|(f, _)| f >= self.answer_symbols) {
            return Ok(None);
        }
        clause.renumber(self.terms);
        match self.passive.insert(clause) {
            Some(id) if self.passive.clauses[id].literals.is_empty() => Err(Stop::Refuted(id)),
            id => Ok(id),
        }
    }

    /// What is left of a clause after the active ones have cut all they can; `None` if it is redundant.
    fn simplify(&mut self, mut id: ClauseId) -> Result<Option<ClauseId>, Stop> {
        loop {
            let clause = &self.passive.clauses[id];
            let mut cut = None;
            for general in self.active.more_general(self.terms, clause, self.budget)? {
                match effect(self.terms, &self.passive.clauses[general], clause, self.budget)? {
                    Some(Effect::Subsumes) => return Ok(None),
                    Some(Effect::Cuts(position)) => cut = Some((general, position)),
                    None => {}
                }
            }
            let shorter = if let Some((general, position)) = cut {
                self.cut(general, id, position)
            } else if let Some(literals) = condense(self.terms, clause, self.budget)? {
                Clause { literals, origin: Origin::Factor(id), ..*clause }
            } else {
                return Ok(Some(id));
            };
            let Some(shorter) = self.record(shorter)? else { return Ok(None) };
            id = shorter;
        }
    }

    fn cut(&self, general: ClauseId, specific: ClauseId, position: usize) -> Clause {
        let mut clause = self.passive.clauses[specific].clone();
        let on = clause.literals.remove(position).atom;
        // Unless the literal resolved upon fixes every variable, the others merge only by factoring.
        let literals = &self.passive.clauses[general].literals;
        let variables = |literal: &Literal| self.terms.variables(literal.atom);
        let all: IdSet<_> = literals.iter().flat_map(variables).collect();
        let mut pivots = literals.iter().filter(|l| self.terms.functor(l.atom) == self.terms.functor(on));
        let factored = pivots.any(|pivot| variables(pivot).len() < all.len());
        Clause { origin: Origin::Resolvent { parents: [general, specific], on, factored }, ..clause }
    }

    /// Retires the active clauses that the given one subsumes or shortens.
    fn simplify_others(&mut self, given: ClauseId) -> Result<(), Stop> {
        for (slot, other) in
            self.active.more_specific(self.terms, &self.passive.clauses[given], self.budget)?
        {
            let clauses = &self.passive.clauses;
            let Some(effect) = effect(self.terms, &clauses[given], &clauses[other], self.budget)? else {
                continue;
            };
            self.active.remove(slot);
            if let Effect::Cuts(position) = effect {
                self.add(self.cut(given, other, position))?;
            }
        }
        Ok(())
    }

    /// Makes a clause active, and draws its factors and its resolvents with the other active clauses.
    fn activate(&mut self, id: ClauseId) -> Result<(), Stop> {
        let mut given = self.passive.clauses[id].clone();
        let eligible = eligible(self.terms, &given.literals, self.budget)?;
        self.active.insert(self.terms, id, &given, &eligible);
        self.passive.bytes += 200 * given.weight(self.terms).min(16 * given.literals.len() as u64) as usize;
        given.map_terms(|term| self.terms.shift(term, APART));
        for n in eligible {
            let literal = given.literals[n];
            for (m, twin) in given.literals.iter().enumerate() {
                if literal.positive && twin.positive && m != n {
                    let factor = |_: &_| Clause { origin: Origin::Factor(id), ..given.clone() };
                    self.infer([(literal.atom, twin.atom)], factor)?;
                }
            }
            for (partner, m) in self.active.partners(self.terms, literal) {
                let other = &self.passive.clauses[partner];
                let atoms = (literal.atom, other.literals[m].atom);
                let origin = Origin::Resolvent { parents: [id, partner], on: literal.atom, factored: false };
                self.infer([atoms].into_iter().chain(given.answer.zip(other.answer)), |clauses| {
                    let other = &clauses[partner];
                    let (mine, theirs) = (&given.literals, &other.literals);
                    let literals = [&mine[..n], &mine[n + 1..], &theirs[..m], &theirs[m + 1..]].concat();
                    Clause { literals, answer: given.answer.or(other.answer), origin }
                })?;
            }
        }
        Ok(())
    }

    /// If the pairs of terms unify, adds the instance of a conclusion under their unifier.
    fn infer(
        &mut self,
        equations: impl IntoIterator<Item = (TermId, TermId)>,
        conclusion: impl FnOnce(&IdVec<ClauseId, Clause>) -> Clause,
    ) -> Result<(), Stop> {
        let mut bindings = Bindings::default();
        for (left, right) in equations {
            self.budget.spend(self.terms.size(left).min(self.terms.size(right)) as usize)?;
            if bindings.unify(self.terms, left, right).is_err() {
                return Ok(());
            }
        }
        let mut clause = conclusion(&self.passive.clauses);
        self.budget.spend(clause.literals.len())?;
        clause.map_terms(|term| bindings.resolve(self.terms, term));
        self.add(clause)
    }
}
