//! `countofall(T,Q,N)` as stratified rules, which number the instances in the canonical order of terms.
//!
//! `G` stands for the variables that `T` and `Q` share with the rest of their rule. The others are local.
//!
//! ```text
//! instance(G,T)  :- Q
//! follows(G,A,B) :- instance(G,A) & instance(G,B) & A < B & ~(instance(G,C) & A < C & C < B)
//! rank(G,B,1)    :- instance(G,B) & ~(instance(G,A) & A < B)
//! rank(G,B,N)    :- rank(G,A,M) & follows(G,A,B) & plus(M,1,N)
//! count(G,N)     :- rank(G,A,N) & ~(instance(G,B) & A < B)
//! count(G,0)     :- ~instance(G,A)
//! ```

use std::collections::HashSet;

use super::build::{constant, extended, not, variable};
use super::expand::Expander;
use crate::syntax::ast::{Formula, Rule, Term, atoms};
use crate::term::BuiltIn;

fn is_count(atom: &Term) -> bool {
    atom.name.strip_suffix(BuiltIn::RESERVED) == Some("countofall")
}

impl Expander {
    /// Replaces the counts in a body whose other built-ins have been rewritten.
    pub(super) fn expand_counts(&mut self, heads: &[&Term], mut body: Vec<Formula>) -> Vec<Formula> {
        if atoms(&body).any(|(atom, _)| is_count(atom)) {
            let in_heads = heads.iter().flat_map(|head| head.subterms()).filter_map(Term::key);
            self.outer_variables = in_heads.map(|key| (key.to_owned(), 1)).collect();
            self.in_conjunction(&mut body);
        }
        body
    }

    fn in_conjunction(&mut self, parts: &mut [Formula]) {
        let before = self.outer_variables.clone();
        parts.iter().for_each(|part| self.tally(part, 1));
        for part in parts {
            self.in_part(part);
        }
        self.outer_variables = before;
    }

    /// For a formula whose variables have been tallied.
    fn in_part(&mut self, formula: &mut Formula) {
        if !atoms(std::slice::from_ref(formula)).any(|(atom, _)| is_count(atom)) {
            return;
        }
        // One branch of a disjunction binds nothing for another.
        let is_disjunction = matches!(formula, Formula::Or(..));
        if is_disjunction {
            self.tally(formula, -1);
        }
        match formula {
            Formula::Atom(atom) => *atom = self.count(atom),
            Formula::Not(inner, _) => self.in_conjunction(std::slice::from_mut(inner)),
            Formula::And(parts, _) => parts.iter_mut().for_each(|part| self.in_part(part)),
            Formula::Or(parts, _) => parts.chunks_mut(1).for_each(|branch| self.in_conjunction(branch)),
        }
        if is_disjunction {
            self.tally(formula, 1);
        }
    }

    /// Adds to the tally of each variable that a formula can bind.
    fn tally(&mut self, formula: &Formula, change: i32) {
        let mut pending = vec![formula];
        while let Some(next) = pending.pop() {
            let terms = match next {
                Formula::Atom(atom) if is_count(atom) => &atom.arguments()[2..],
                Formula::Atom(atom) => atom.arguments(),
                Formula::Not(inner, _) => {
                    if next.is_equality() {
                        pending.push(inner);
                    }
                    continue;
                }
                Formula::And(parts, _) | Formula::Or(parts, _) => {
                    pending.extend(parts);
                    continue;
                }
            };
            for key in terms.iter().flat_map(Term::subterms).filter_map(Term::key) {
                *self.outer_variables.entry(key.to_owned()).or_default() += change;
            }
        }
    }

    /// Makes the rules for one count, and returns the atom that calls them.
    fn count(&mut self, atom: &Term) -> Term {
        let (template, goal) = (&atom.arguments()[0], &atom.arguments()[1]);
        let mut seen = HashSet::new();
        let is_shared = |key: &str| self.outer_variables.get(key).is_some_and(|&uses| uses > 0);
        let inside = template.subterms().chain(goal.subterms());
        let shared: Vec<Term> = inside
            .filter(|term| term.key().is_some_and(|key| is_shared(key) && seen.insert(key)))
            .cloned()
            .collect();
        let mut body = vec![self.goal(goal)];
        self.in_conjunction(&mut body);
        self.counting_rules(atom, &shared, body)
    }

    #[inline(never)]
    fn counting_rules(&mut self, atom: &Term, shared: &[Term], body: Vec<Formula>) -> Term {
        let template = &atom.arguments()[0];
        let result = &atom.arguments()[2];
        let span = atom.span;
        let names = ["instance", "follows", "rank", "count"].map(|wish| self.scope.names.fresh(wish));
        let [instance, follows, rank, count] =
            names.each_ref().map(|name| move |more: &[&Term]| extended(name, shared, more, span));
        let [a, b, c, m, n] = &["_A", "_B", "_C", "_M", "_N"].map(|name| variable(name, span));
        let (zero, one) = (constant(0, span), constant(1, span));
        let [a_b, a_c, c_b] = [[a, b], [a, c], [c, b]]
            .map(|pair| self.computed("precedes", pair.map(Term::clone).into(), span));
        let successor = self.computed("plus", vec![m.clone(), one.clone(), n.clone()], span);
        let all = |atoms: Vec<Term>| Vec::from_iter(atoms.into_iter().map(Formula::Atom));
        let unless = |some: Vec<Term>, none| [all(some), vec![not(Formula::And(all(none), span))]].concat();
        let rules = [
            (instance(&[template]), body),
            (
                follows(&[a, b]),
                unless(vec![instance(&[a]), instance(&[b]), a_b.clone()], vec![instance(&[c]), a_c, c_b]),
            ),
            (rank(&[b, &one]), unless(vec![instance(&[b])], vec![instance(&[a]), a_b.clone()])),
            (rank(&[b, n]), all(vec![rank(&[a, m]), follows(&[a, b]), successor])),
            (count(&[n]), unless(vec![rank(&[a, n])], vec![instance(&[b]), a_b])),
            (count(&[&zero]), unless(Vec::new(), vec![instance(&[a])])),
        ];
        self.helpers.extend(rules.map(|(head, body)| Rule { head, body, span }));
        count(&[result])
    }
}
