//! Stanford's interpreter takes the first answer to `goal`, so an earlier rule outranks a later one.
//!
//! The same goes for a relation that only hands the score on, as `score` does in `goal(R,S) :- score(R,S)`. With `K` for
//! the other arguments, and `i` for the number of a rule:
//!
//! ```text
//! option(K,S,i)  :- the body of rule i
//! outranked(K,I) :- follows(J,I) & option(K,S,J)
//! outranked(K,I) :- follows(J,I) & outranked(K,J)
//! first(K,S)     :- option(K,S,I) & ~outranked(K,I)
//! ```
//!
//! Several answers from one rule all stay, since their order comes from that of literals and of facts in the state.

use std::collections::{HashMap, HashSet};

use super::build::{constant, extended, most_general, not, variable};
use crate::syntax::ast::{Formula, Functor, Rule, Term, body_terms};
use crate::syntax::names::Names;

/// A longer chain of relations that hand the score on is not followed further.
const MAX_DEPTH: usize = 16;

pub(super) struct FirstAnswers<'a> {
    /// Those of the relations that are not in the state too.
    rules: HashMap<Functor, Vec<&'a Rule>>,
    names: &'a mut Names,
    made: HashMap<(Functor, usize), Option<String>>,
    pub(super) implied: Vec<Rule>,
}

impl<'a> FirstAnswers<'a> {
    pub(super) fn new(all: impl Iterator<Item = &'a Rule>, names: &'a mut Names) -> Self {
        let mut rules: HashMap<Functor, Vec<&Rule>> = HashMap::new();
        for rule in all {
            rules.entry(rule.head.functor()).or_default().push(rule);
        }
        Self { rules, names, made: HashMap::new(), implied: Vec::new() }
    }

    /// The atom that has only the first values of one argument; `None` if `atom` has no others.
    pub(super) fn of(&mut self, atom: &Term, position: usize, depth: usize) -> Option<Term> {
        let key = (atom.functor(), position);
        if depth < MAX_DEPTH && !self.made.contains_key(&key) {
            // A recursive call keeps all its answers.
            self.made.insert(key.clone(), None);
            let name = self.make(&atom.functor(), position, depth);
            self.made.insert(key.clone(), name);
        }
        Some(Term { name: self.made.get(&key)?.as_deref()?.into(), ..atom.clone() })
    }

    fn make(&mut self, relation: &Functor, position: usize, depth: usize) -> Option<String> {
        let rules = self.rules.get(relation)?.clone();
        let bodies: Vec<_> = rules.iter().map(|rule| self.narrowed_body(rule, position, depth)).collect();
        let without_score =
            |atom: &Term| [&atom.arguments()[..position], &atom.arguments()[position + 1..]].concat();
        let mut keys = HashSet::new();
        let has_own_key = |rule: &&Rule| {
            let key = without_score(&rule.head);
            let parts = key.iter().flat_map(Term::subterms);
            !parts.clone().any(Term::is_variable) && keys.insert(Vec::from_iter(parts.map(Term::functor)))
        };
        if bodies.iter().all(Option::is_none) && (rules.len() == 1 || rules.iter().all(has_own_key)) {
            return None;
        }
        let [option, follows, outranked, first] = ["option", "follows", "outranked", "first"]
            .map(|wish| self.names.fresh(&format!("{wish}_score")));
        for ((rule, body), number) in rules.iter().zip(bodies).zip(1..) {
            let span = rule.span;
            let this = constant(number, rule.span);
            let head = extended(&option, rule.head.arguments(), &[&this], span);
            self.implied.push(Rule { head, body: body.unwrap_or_else(|| rule.body.clone()), span });
            let head = extended(&follows, &[constant(number - 1, span), this], &[], span);
            self.implied.push(Rule { head, body: Vec::new(), span });
        }
        let head = most_general(&first, &rules[0].head);
        let span = rules[0].span;
        let key = without_score(&head);
        let [this, before] = ["Rule", "Before"].map(|name| variable(name, span));
        let option = |rule| Formula::Atom(extended(&option, head.arguments(), &[rule], span));
        let outranked = |rule| extended(&outranked, &key, &[rule], span);
        for earlier in [option(&before), Formula::Atom(outranked(&before))] {
            let body = vec![Formula::Atom(extended(&follows, &[], &[&before, &this], span)), earlier];
            self.implied.push(Rule { head: outranked(&this), body, span });
        }
        let body = vec![option(&this), not(Formula::Atom(outranked(&this)))];
        self.implied.push(Rule { head, body, span });
        Some(first)
    }

    /// A rule's body with only the first scores of the literal that gives them, if nothing else looks at the score.
    fn narrowed_body(&mut self, rule: &Rule, position: usize, depth: usize) -> Option<Vec<Formula>> {
        let score = rule.head.arguments()[position].key()?;
        let is_score = |term: &Term| term.key() == Some(score);
        if body_terms(&rule.body).chain(rule.head.subterms()).filter(|term| is_score(term)).count() != 2 {
            return None;
        }
        for (at, formula) in rule.body.iter().enumerate() {
            if let Formula::Atom(atom) = formula
                && let Some(argument) = atom.arguments().iter().position(is_score)
            {
                let mut body = rule.body.clone();
                body[at] = Formula::Atom(self.of(atom, argument, depth + 1)?);
                return Some(body);
            }
        }
        None
    }
}
