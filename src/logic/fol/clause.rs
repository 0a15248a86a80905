//! Literals, and clauses with the record of where they came from.

use super::Formula;
use crate::base::hash::{IdMap, IdSet};
use crate::base::index::id_type;
use crate::base::sort::DynSort;
use crate::term::{TermId, Terms, Variable};

id_type! {
    /// A clause of one search. Parents have lower ids than their children.
    ClauseId
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Literal {
    pub(crate) atom: TermId,
    pub(crate) positive: bool,
}

impl Literal {
    /// The literal that a formula is, if it is one.
    pub(super) fn of(formula: &Formula) -> Option<Self> {
        match formula {
            Formula::Atom(atom) => Some(Self { atom: *atom, positive: true }),
            Formula::Not(inner) => Self::of(inner).map(Self::negated),
            _ => None,
        }
    }

    pub(super) fn negated(self) -> Self {
        Self { positive: !self.positive, ..self }
    }

    pub(super) fn formula(self) -> Formula {
        if self.positive { Formula::Atom(self.atom) } else { Formula::Atom(self.atom).negated() }
    }
}

/// Keeps the first of equal literals. `None` for a tautology.
pub(super) fn merge(mut literals: Vec<Literal>) -> Option<Vec<Literal>> {
    let mut seen = IdSet::default();
    literals.retain(|&literal| seen.insert(literal));
    literals.iter().all(|literal| !seen.contains(&literal.negated())).then_some(literals)
}

/// A key on which clauses that differ only in order agree.
pub(super) fn sorted(literals: &[Literal]) -> Box<[Literal]> {
    let mut key: Box<[Literal]> = literals.into();
    key.dyn_sort_by(Ord::cmp);
    key
}

/// What a clause of the problem comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClauseSource {
    /// The premise with this index.
    Premise(usize),
    NegatedGoal,
    /// The meaning of a name for a subformula.
    Definition,
}

/// How a clause came to be. `P` refers to a parent.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Origin<P> {
    Input(ClauseSource),
    /// `on` is the atom resolved upon, unified, and shares its variables with the resolvent.
    Resolvent {
        parents: [P; 2],
        on: TermId,
        factored: bool,
    },
    Factor(P),
}

impl<P: Copy> Origin<P> {
    pub(crate) fn parents(&self) -> &[P] {
        match self {
            Self::Input(_) => &[],
            Self::Resolvent { parents, .. } => parents,
            Self::Factor(parent) => std::slice::from_ref(parent),
        }
    }

    pub(super) fn map_parents<Q>(self, map: impl Fn(P) -> Q) -> Origin<Q> {
        match self {
            Self::Input(input) => Origin::Input(input),
            Self::Resolvent { parents, on, factored } => {
                Origin::Resolvent { parents: parents.map(map), on, factored }
            }
            Self::Factor(parent) => Origin::Factor(map(parent)),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Clause {
    pub(super) literals: Vec<Literal>,
    /// In a search for a witness: the one instance of the goal's variables that this clause rests on.
    pub(super) answer: Option<TermId>,
    pub(super) origin: Origin<ClauseId>,
}

impl Clause {
    /// The number of symbols, written out.
    pub(super) fn weight(&self, terms: &Terms) -> u64 {
        let atoms = self.literals.iter().map(|literal| literal.atom);
        atoms.chain(self.answer).map(|term| u64::from(terms.size(term))).sum()
    }

    /// Replaces every term that the clause holds, the literals first.
    pub(super) fn map_terms(&mut self, mut map: impl FnMut(TermId) -> TermId) {
        let on = if let Origin::Resolvent { on, .. } = &mut self.origin { Some(on) } else { None };
        let atoms = self.literals.iter_mut().map(|literal| &mut literal.atom);
        atoms.chain(&mut self.answer).chain(on).for_each(|term| *term = map(*term));
    }

    /// Numbers the variables from 0 in order of first occurrence, and returns how many there are.
    pub(super) fn renumber(&mut self, terms: &mut Terms) -> usize {
        let mut numbers = IdMap::default();
        self.map_terms(|term| {
            terms.substitute(term, |terms, old| {
                let next = Variable(numbers.len() as u32);
                terms.variable(*numbers.entry(old).or_insert(next))
            })
        });
        numbers.len()
    }
}
