//! The rules that Stanford's dialect takes for granted: persistence, turns, `noop` and the default score.

use super::{Purpose, Translator, most_general, not, variable, wrapped};
use crate::base::source::Span;
use crate::syntax::ast::{Formula, Rule, Term};

impl Translator<'_> {
    pub(super) fn add_implied(&mut self) {
        self.state_relations();
        self.persistence();
        self.moves();
        self.goals();
    }

    fn imply(&mut self, head: Term, body: impl IntoIterator<Item = Formula>) {
        self.translation.implied.push(Rule { span: head.span, head, body: body.into_iter().collect() });
    }

    /// The first head of a relation, or else the first operation: where a rule about that relation belongs.
    fn place_of(&self, name: &str, arity: usize) -> Span {
        let head = self.vocabulary.defined.get(&(name.to_owned(), arity)).copied();
        let action = self.reading.operations.first().map(|operation| &operation.action);
        head.or(action).map(|term| term.span).unwrap_or_default()
    }

    fn mentions(&self, name: &str, arity: usize) -> bool {
        self.vocabulary.has(&(name.to_owned(), arity))
    }

    /// `cell(X1,X2) :- true(cell(X1,X2))`, for queries, and for a relation that has rules too.
    fn state_relations(&mut self) {
        for (functor, mention) in self.vocabulary.state.clone() {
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
        let mut effects = self.reading.operations.iter().flat_map(|operation| &operation.effects);
        let kept = effects
            .any(|effect| effect.deletes)
            .then(|| not(Formula::Atom(wrapped(&self.deleted, fact.clone()))));
        self.imply(
            wrapped("next", fact.clone()),
            [Formula::Atom(wrapped("true", fact))].into_iter().chain(kept),
        );
    }

    fn moves(&mut self) {
        let mut roles = self.reading.rules.iter().filter(|rule| rule.head.is("role", 1));
        let has_others = roles.next().is_some_and(|first| !first.body.is_empty()) || roles.next().is_some();
        for (own, keyword) in [("legal", "legal"), ("action", "input")] {
            if keyword == "input" && !self.mentions(own, 1) {
                continue;
            }
            let span = self.place_of(own, 1);
            let (role, mv) = (variable("Role", span), variable("Move", span));
            let head = |mv: Term| Term::apply(keyword, vec![role.clone(), mv], span);
            let is_role = Formula::Atom(wrapped("role", role.clone()));
            let turn = (keyword == "legal").then(|| self.literal(&wrapped("control", role.clone())));
            let offered = self.literal(&wrapped(own, mv.clone()));
            self.imply(head(mv), [turn.clone().unwrap_or_else(|| is_role.clone()), offered]);
            if has_others {
                self.imply(
                    head(Term::apply("noop", Vec::new(), span)),
                    [is_role].into_iter().chain(turn.map(not)),
                );
            }
        }
    }

    fn goals(&mut self) {
        let span = self.place_of("goal", 2);
        let role = variable("Role", span);
        let goal = |score: Term| Term::apply("goal", vec![role.clone(), score], span);
        let is_role = Formula::Atom(wrapped("role", role.clone()));
        let mut unscored = None;
        if self.mentions("goal", 2) {
            let stated = self.literal(&goal(variable("Score", span)));
            self.imply(goal(variable("Score", span)), [is_role.clone(), stated]);
            let mut scored = self.literal(&goal(variable("_Score", span)));
            if self.purpose == Purpose::Print {
                // Other reasoners refuse a variable that occurs only inside a negation.
                let has_goal = wrapped(&self.vocabulary.names.fresh("has_goal"), role.clone());
                self.imply(has_goal.clone(), [scored]);
                scored = Formula::Atom(has_goal);
            }
            unscored = Some(not(scored));
        }
        self.imply(goal(Term::apply("0", Vec::new(), span)), [is_role].into_iter().chain(unscored));
    }
}
