//! Operations as rules: each effect becomes a rule for `next`, for `deleted`, or for the operation it invokes.

use std::collections::HashSet;

use super::{Translator, most_general, not, variable, wrapped};
use crate::syntax::ast::{Effect, Formula, Operation, Rule, Term, atoms};

/// A condition is copied into the rule for each effect, unless that would make more symbols than this.
const MAX_COPIED: usize = 2000;

impl Translator<'_> {
    pub(super) fn operations(&mut self) {
        let operations = &self.reading.operations;
        for Effect { atom, deletes } in operations.iter().flat_map(|operation| &operation.effects) {
            let functor = atom.functor();
            if !deletes
                && self.vocabulary.operations.contains_key(&functor)
                && !self.invoked.contains_key(&functor)
            {
                let name = self.vocabulary.names.fresh(&format!("do_{}", atom.name));
                if self.vocabulary.may_be_legal(atom) {
                    let body = self.played(&most_general(&atom.name, atom));
                    self.translation.implied.push(Rule {
                        head: most_general(&name, atom),
                        body,
                        span: atom.span,
                    });
                }
                self.invoked.insert(functor, name);
            }
        }
        operations.iter().for_each(|operation| self.operation(operation));
    }

    fn operation(&mut self, operation: &Operation) {
        let Operation { action, span, .. } = operation;
        let mut body = match self.invocation(action) {
            Some(invocation) => {
                if !self.vocabulary.always_expands(action) {
                    let head = wrapped(&self.expanded, action.clone());
                    self.translation.implied.push(Rule { head, body: Vec::new(), span: *span });
                }
                vec![Formula::Atom(invocation)]
            }
            None => self.played(action),
        };
        body.extend(self.formulas(&operation.condition));
        let size = atoms(&body).flat_map(|(atom, _)| atom.subterms()).count();
        if size * operation.effects.len().saturating_sub(1) > MAX_COPIED {
            body = vec![Formula::Atom(self.share(operation, body))];
        }
        for Effect { atom, deletes } in &operation.effects {
            let invocation = self.invocation(atom);
            let mut add = |head, last: Option<Formula>| {
                self.rules.push(Rule { head, body: body.iter().cloned().chain(last).collect(), span: *span });
            };
            match invocation {
                _ if *deletes => add(wrapped(&self.deleted, atom.clone()), None),
                None => add(wrapped("next", atom.clone()), None),
                Some(invocation) => {
                    add(invocation, None);
                    if !self.vocabulary.always_expands(atom) {
                        let unmatched = not(Formula::Atom(wrapped(&self.expanded, atom.clone())));
                        add(wrapped("next", atom.clone()), Some(unmatched));
                    }
                }
            }
        }
    }

    /// The atom that holds when an operation fires, if some effect invokes it.
    fn invocation(&self, action: &Term) -> Option<Term> {
        self.invoked.get(&action.functor()).map(|name| Term { name: name.as_str().into(), ..action.clone() })
    }

    /// The literals that hold when the role in control makes this move.
    fn played(&mut self, action: &Term) -> Vec<Formula> {
        // The other roles play `noop`, which must not set off an operation of that name.
        let is_noop = action.is("noop", 0);
        let mover = variable(if is_noop { "Mover" } else { "_Mover" }, action.span);
        let does = Formula::Atom(Term::apply("does", vec![mover.clone(), action.clone()], action.span));
        [does].into_iter().chain(is_noop.then(|| self.literal(&wrapped("control", mover)))).collect()
    }

    /// Gives a large condition a rule of its own, whose head carries the variables that the effects need.
    fn share(&mut self, operation: &Operation, body: Vec<Formula>) -> Term {
        let in_effects = operation.effects.iter().flat_map(|effect| effect.atom.subterms());
        let mut wanted: HashSet<&str> = in_effects.filter_map(Term::key).collect();
        let in_body = atoms(&body).flat_map(|(atom, _)| atom.subterms());
        let carried = in_body.filter(|term| term.key().is_some_and(|key| wanted.remove(key)));
        let head =
            Term::apply(&self.vocabulary.names.fresh("fires"), carried.cloned().collect(), operation.span);
        self.rules.push(Rule { head: head.clone(), body, span: operation.span });
        head
    }
}
