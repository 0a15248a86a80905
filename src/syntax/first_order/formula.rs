//! The tree of a first-order formula, over any kind of atom and variable.

use std::slice;

use crate::syntax::ast::Term;

/// A formula as it was written. A quantifier's variable is a term too, for its name and place.
pub(crate) type Written = Formula<Term, Term>;

/// A formula with atoms `A` and bound variables `V`.
#[derive(Clone, Debug)]
pub(crate) enum Formula<A, V> {
    Atom(A),
    Not(Box<Self>),
    /// Never of one part. With none, `And` is true and `Or` is false.
    Join(Junction, Vec<Self>),
    Implies(Box<[Self; 2]>),
    Iff(Box<[Self; 2]>),
    Quantified(Quantifier, V, Box<Self>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Junction {
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    All,
    Exists,
}

impl Junction {
    pub(crate) fn dual(self) -> Self {
        if self == Self::And { Self::Or } else { Self::And }
    }
}

impl Quantifier {
    pub(crate) fn dual(self) -> Self {
        if self == Self::All { Self::Exists } else { Self::All }
    }
}

impl<A, V> Default for Formula<A, V> {
    fn default() -> Self {
        Self::constant(true)
    }
}

impl<A, V> Formula<A, V> {
    pub(crate) fn constant(value: bool) -> Self {
        Self::Join(if value { Junction::And } else { Junction::Or }, Vec::new())
    }

    /// The value of `⊤` or `⊥`.
    pub(crate) fn truth(&self) -> Option<bool> {
        match self {
            Self::Join(junction, parts) if parts.is_empty() => Some(*junction == Junction::And),
            _ => None,
        }
    }

    pub(crate) fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub(crate) fn implies(self, conclusion: Self) -> Self {
        Self::Implies(Box::new([self, conclusion]))
    }

    pub(crate) fn iff(self, other: Self) -> Self {
        Self::Iff(Box::new([self, other]))
    }

    pub(crate) fn quantified(self, quantifier: Quantifier, variable: V) -> Self {
        Self::Quantified(quantifier, variable, Box::new(self))
    }

    /// Joins formulas, taking in the parts of those that are joined in the same way.
    pub(crate) fn join(junction: Junction, formulas: impl IntoIterator<Item = Self>) -> Self {
        let mut parts = Vec::new();
        for formula in formulas {
            match formula {
                Self::Join(inner, more) if inner == junction && !more.is_empty() => parts.extend(more),
                other => parts.push(other),
            }
        }
        if parts.len() == 1 { parts.remove(0) } else { Self::Join(junction, parts) }
    }

    /// The immediate subformulas.
    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::Atom(_) => &[],
            Self::Not(inner) | Self::Quantified(_, _, inner) => slice::from_ref(inner),
            Self::Join(_, parts) => parts,
            Self::Implies(sides) | Self::Iff(sides) => &sides[..],
        }
    }

    pub(crate) fn parts_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Atom(_) => &mut [],
            Self::Not(inner) | Self::Quantified(_, _, inner) => slice::from_mut(inner),
            Self::Join(_, parts) => parts,
            Self::Implies(sides) | Self::Iff(sides) => &mut sides[..],
        }
    }

    /// Every subformula from left to right, starting with the formula itself.
    pub(crate) fn preorder(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.parts().iter().rev());
            Some(next)
        })
    }

    /// Replaces each subformula, innermost first.
    pub(crate) fn rewrite(&mut self, replace: &mut impl FnMut(Self) -> Self) {
        for part in self.parts_mut() {
            part.rewrite(replace);
        }
        *self = replace(std::mem::take(self));
    }
}
