//! Unification with the occurs check.
//!
//! Bindings are triangular and each pair of subterms is compared once, so deciding takes polynomial time
//! even where the unifier, written out, is exponential.

use smallvec::SmallVec;

use super::store::{Node, Rewrite, TermId, Terms, Variable};
use crate::base::hash::{IdMap, IdSet};

/// Up to this many steps, repeating one costs less than remembering it.
const SMALL: u32 = 16;

/// Two terms do not unify.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mismatch;

/// Variables bound to terms, which may hold bound variables in turn but never form a cycle.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bindings {
    values: IdMap<Variable, TermId>,
    /// The bindings followed and the subterms searched so far. Over many unifications that can be quadratic.
    work: u64,
}

impl Bindings {
    /// Extends the bindings so that both terms become equal, binding the left one's variable where there is a
    /// choice. After a mismatch they keep what was bound up to it.
    pub(crate) fn unify(&mut self, terms: &Terms, left: TermId, right: TermId) -> Result<(), Mismatch> {
        let mut compared = IdSet::default();
        let mut steps = 0;
        let mut pending: SmallVec<[_; 8]> = SmallVec::from_slice(&[(left, right)]);
        while let Some((left, right)) = pending.pop() {
            let (left, right) = (self.follow_counting(terms, left), self.follow_counting(terms, right));
            match (terms.node(left), terms.node(right)) {
                _ if left == right => {}
                (Node::Variable(variable), _) => self.bind(terms, variable, right)?,
                (_, Node::Variable(variable)) => self.bind(terms, variable, left)?,
                _ if terms.is_ground(left) && terms.is_ground(right) => return Err(Mismatch),
                (Node::Apply(f, lefts), Node::Apply(g, rights)) if f == g && lefts.len() == rights.len() => {
                    steps += 1;
                    if steps < SMALL || compared.insert((left, right)) {
                        pending.extend(lefts.iter().copied().zip(rights.iter().copied()).rev());
                    }
                }
                _ => return Err(Mismatch),
            }
        }
        Ok(())
    }

    /// Forgets all bindings and unifies two terms, for a caller that does so very often.
    pub(crate) fn unify_afresh(&mut self, terms: &Terms, left: TermId, right: TermId) -> bool {
        self.values.clear();
        self.values.shrink_to(SMALL as usize);
        self.unify(terms, left, right).is_ok()
    }

    /// The term with every bound variable replaced, all the way down.
    pub(crate) fn resolve(&self, terms: &mut Terms, term: TermId) -> TermId {
        terms.rewrite(term, &mut |terms, variable| match self.values.get(&variable) {
            Some(&value) => Rewrite::Through(value),
            None => Rewrite::To(terms.variable(variable)),
        })
    }

    pub(crate) fn work(&self) -> u64 {
        self.work
    }

    pub(super) fn follow(&self, terms: &Terms, term: TermId) -> TermId {
        self.chain(terms, term).last().unwrap_or(term)
    }

    fn follow_counting(&mut self, terms: &Terms, term: TermId) -> TermId {
        let (steps, last) = (0..).zip(self.chain(terms, term)).last().unwrap_or((0, term));
        self.work += steps;
        last
    }

    /// The term, the value that it is bound to, and so on.
    fn chain(&self, terms: &Terms, term: TermId) -> impl Iterator<Item = TermId> {
        std::iter::successors(Some(term), |&term| match terms.node(term) {
            Node::Variable(variable) => self.values.get(&variable).copied(),
            Node::Apply(..) => None,
        })
    }

    pub(super) fn bind(&mut self, terms: &Terms, variable: Variable, value: TermId) -> Result<(), Mismatch> {
        if terms.open_size(value) > 1 && self.occurs(terms, variable, value) {
            return Err(Mismatch);
        }
        self.values.insert(variable, value);
        Ok(())
    }

    fn occurs(&mut self, terms: &Terms, variable: Variable, term: TermId) -> bool {
        let mut seen = IdSet::default();
        let mut pending = vec![term];
        while let Some(next) = pending.pop() {
            self.work += 1;
            if terms.is_ground(next) || !seen.insert(next) {
                continue;
            }
            match terms.node(next) {
                Node::Variable(other) if other == variable => return true,
                Node::Variable(other) => pending.extend(self.values.get(&other)),
                Node::Apply(_, arguments) => pending.extend(arguments),
            }
        }
        false
    }
}

/// Matches a pattern from the rules against a ground term. `bind` takes each occurrence of a variable with its
/// value, and may refuse it. This recurses, but no deeper than the pattern.
pub(crate) fn matches(
    terms: &Terms,
    pattern: TermId,
    ground: TermId,
    bind: &mut impl FnMut(Variable, TermId) -> bool,
) -> bool {
    match (terms.node(pattern), terms.node(ground)) {
        _ if terms.is_ground(pattern) => pattern == ground,
        (Node::Variable(variable), _) => bind(variable, ground),
        (Node::Apply(f, patterns), Node::Apply(g, grounds)) if f == g && patterns.len() == grounds.len() => {
            patterns.iter().zip(grounds).all(|(&pattern, &ground)| matches(terms, pattern, ground, bind))
        }
        _ => false,
    }
}
