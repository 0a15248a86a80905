//! The rules that Stanford's dialect takes for granted: facts persist, only the role in control moves, and a role
//! without a score has 0.

use std::collections::HashSet;

use super::build::{constant, most_general, not, variable, wrapped};
use super::first_answer::FirstAnswers;
use super::{Purpose, Translator};
use crate::base::sort::DynSort;
use crate::base::source::Span;
use crate::syntax::ast::{Formula, Functor, Operation, Rule, Term};

impl Translator<'_> {
    pub(super) fn add_implied(&mut self) {
        for Rule { head, body, span } in std::mem::take(&mut self.expander.helpers) {
            let body = self.formulas(&body);
            self.translation.implied.push(Rule { head, body, span });
        }
        self.state_relations();
        self.persistence();
        self.unhandled_moves();
        self.moves();
        self.goals();
    }

    pub(super) fn imply(&mut self, head: Term, body: impl IntoIterator<Item = Formula>) {
        self.translation.implied.push(Rule::new(head, body));
    }

    /// The first head of a relation, or else the first operation: where a rule about that relation belongs.
    fn place_of(&self, name: &str, arity: usize) -> Span {
        let head = self.vocabulary.defined.get(&(name.to_owned(), arity)).copied();
        let action = self.file.operations.first().map(|operation| &operation.action);
        head.or(action).map(|term| term.span).unwrap_or_default()
    }

    fn mentions(&self, name: &str, arity: usize) -> bool {
        self.vocabulary.has(&(name.to_owned(), arity))
    }

    /// `cell(X1,X2) :- true(cell(X1,X2))`, for queries, and for a relation that has rules too.
    fn state_relations(&mut self) {
        let mut state = Vec::from_iter(self.vocabulary.state.clone());
        state.dyn_sort_by(|(a, _), (b, _)| a.cmp(b));
        for (functor, mention) in state {
            let is_needed = self.vocabulary.defined.contains_key(&functor) || mention.is("terminal", 0);
            if is_needed || self.purpose == Purpose::Run {
                let fact = most_general(&mention.name, mention);
                self.imply(self.relation(&fact), [Formula::Atom(wrapped("true", fact))]);
            }
        }
    }

    /// A fact that is both added and deleted stays, since the rule that adds it does not look at this one.
    fn persistence(&mut self) {
        let fact = variable("Fact", self.place_of("init", 1));
        let mut effects = self.file.operations.iter().flat_map(|operation| &operation.effects);
        let mut body = vec![Formula::Atom(wrapped("true", fact.clone()))];
        if effects.any(|effect| effect.deletes) {
            body.push(not(Formula::Atom(wrapped(&self.deleted, fact.clone()))));
        }
        self.imply(wrapped("next", fact), body);
    }

    /// A move that matches the head of no operation is itself added to the state.
    fn unhandled_moves(&mut self) {
        let handled = self.expander.scope.names.fresh("handled");
        let span = self.place_of("legal", 1);
        let moves = match &self.vocabulary.unhandled {
            Some(moves) => moves.iter().map(|mv| most_general(&mv.name, mv)).collect(),
            None => vec![variable("Move", span)],
        };
        let kinds: HashSet<Functor> = moves.iter().map(Term::functor).collect();
        let is_any = self.vocabulary.unhandled.is_none();
        for Operation { action, .. } in &self.file.operations {
            if is_any || kinds.contains(&action.functor()) {
                let body = self.played(action);
                self.imply(wrapped(&handled, action.clone()), body);
            }
        }
        for mv in moves {
            let may_match = mv.is_variable() || self.vocabulary.operations.contains_key(&mv.functor());
            let unmatched = may_match.then(|| not(Formula::Atom(wrapped(&handled, mv.clone()))));
            let body = self.played(&mv);
            self.imply(wrapped("next", mv), body.into_iter().chain(unmatched));
        }
    }

    fn moves(&mut self) {
        let mut roles = self.file.rules.iter().filter(|rule| rule.head.is("role", 1));
        let has_others = roles.next().is_some_and(|first| !first.body.is_empty()) || roles.next().is_some();
        for (own, keyword) in [("legal", "legal"), ("action", "input")] {
            if keyword == "input" && !self.mentions(own, 1) {
                continue;
            }
            let span = self.place_of(own, 1);
            let role = variable("Role", span);
            let mv = variable("Move", span);
            let head = |mv: Term| Term::apply(keyword, vec![role.clone(), mv], span);
            let is_role = Formula::Atom(wrapped("role", role.clone()));
            let turn = (keyword == "legal").then(|| self.literal(&wrapped("control", role.clone())));
            let offered = self.literal(&wrapped(own, mv.clone()));
            self.imply(head(mv), [turn.clone().unwrap_or_else(|| is_role.clone()), offered]);
            if has_others {
                self.imply(head(constant("noop", span)), [is_role].into_iter().chain(turn.map(not)));
            }
        }
    }

    /// The literal that keeps only a role's first scores, if it can have others.
    fn first_answers(&mut self, goal: &Term) -> Option<Formula> {
        let renamed = &self.translation.renamed;
        let in_state = |head: &Term| {
            let name = renamed.written(&head.name).to_lowercase();
            self.vocabulary.state.contains_key(&(name, head.arguments().len()))
        };
        let rules = self.rules.iter().filter(|rule| !in_state(&rule.head));
        let mut answers = FirstAnswers::new(rules, &mut self.expander.scope.names);
        let first = answers.of(goal, 1, 0);
        self.translation.implied.extend(answers.implied);
        first.map(Formula::Atom)
    }

    fn goals(&mut self) {
        let span = self.place_of("goal", 2);
        let role = variable("Role", span);
        let goal = |score: Term| Term::apply("goal", vec![role.clone(), score], span);
        let is_role = Formula::Atom(wrapped("role", role.clone()));
        let mut unscored = None;
        if self.mentions("goal", 2) {
            let stated = self.literal(&goal(variable("Score", span)));
            let first = self.first_answers(&self.relation(&goal(variable("Score", span))));
            self.imply(goal(variable("Score", span)), [is_role.clone(), stated].into_iter().chain(first));
            let mut scored = self.literal(&goal(variable("_Score", span)));
            if self.purpose == Purpose::Print {
                // Other reasoners refuse a variable that occurs only inside a negation.
                let has_goal = wrapped(&self.expander.scope.names.fresh("has_goal"), role.clone());
                self.imply(has_goal.clone(), [scored]);
                scored = Formula::Atom(has_goal);
            }
            unscored = Some(not(scored));
        }
        self.imply(goal(constant(0, span)), [is_role].into_iter().chain(unscored));
    }
}
