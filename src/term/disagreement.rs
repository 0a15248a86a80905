//! Unification of any number of terms, in the order that textbooks teach: Robinson's disagreement sets.

use super::store::{Node, TermId, Terms, Variable};
use super::unify::Bindings;
use crate::base::hash::IdSet;

/// The distinct subterms at the leftmost place where the terms still differ.
#[derive(Clone, Debug)]
pub(crate) struct Disagreement {
    pub(crate) members: Vec<TermId>,
    /// The first variable of the set and the first other member. Without a variable, the set is a clash.
    pub(crate) binding: Option<(Variable, TermId)>,
}

impl Bindings {
    /// Extends the bindings so that all the terms become equal, or returns the disagreement that cannot be
    /// removed. `observe` sees each disagreement before it is dealt with, and may add terms to the store.
    pub(crate) fn unify_all(
        &mut self,
        terms: &mut Terms,
        all: &[TermId],
        mut observe: impl FnMut(&Self, &mut Terms, &Disagreement),
    ) -> Result<(), Disagreement> {
        // No pair of subterms is taken apart twice, which keeps the time polynomial.
        let mut compared = IdSet::default();
        let mut pending = vec![all.to_vec()];
        while let Some(mut members) = pending.pop() {
            for member in &mut members {
                *member = self.follow(terms, *member);
            }
            let Some(&first) = members.first() else { continue };
            let mut seen = IdSet::default();
            members.retain(|&member| seen.insert(member) && !compared.contains(&(first, member)));
            if members.len() == 1 {
                continue;
            }
            if members.iter().all(|&member| terms.functor(member) == terms.functor(first))
                && let Some((_, arity)) = terms.functor(first)
            {
                compared.extend(members[1..].iter().map(|&member| (first, member)));
                let column = |n: usize| members.iter().map(|&member| terms.arguments(member)[n]).collect();
                pending.extend((0..arity).rev().map(column));
                continue;
            }
            let binding = members.iter().find_map(|&member| match terms.node(member) {
                Node::Variable(variable) if member == first => Some((variable, members[1])),
                Node::Variable(variable) => Some((variable, first)),
                Node::Apply(..) => None,
            });
            let disagreement = Disagreement { members, binding };
            observe(self, terms, &disagreement);
            let Some((variable, value)) = binding else { return Err(disagreement) };
            if self.bind(terms, variable, value).is_err() {
                return Err(disagreement);
            }
            pending.push(disagreement.members);
        }
        Ok(())
    }
}
