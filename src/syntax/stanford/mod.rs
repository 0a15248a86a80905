//! Stanford's current dialect, translated into ordinary rules.
//!
//! A literal about the state becomes `true(...)`, operations become rules for `next`, and implicit rules state
//! what the dialect takes for granted. Every rule made has the span of the sentence that it stands for.

mod plus;
mod vocabulary;

use std::collections::{HashMap, HashSet};

use super::ast::{
    Description, Effect, Formula, Operation, Renamed, Rule, Term, TermKind, Translation, atoms,
};
use super::error::SyntaxError;
use super::parsed_file::{ParsedFile, Sentence};
use crate::base::diagnostic::quoted;
use crate::base::sort::DynSort;
use crate::base::source::Span;
use vocabulary::{Functor, Vocabulary};

/// A condition is copied into the rule for each effect, unless that would make more symbols than this.
const MAX_COPIED: usize = 2000;

/// What the rules are wanted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Every relation of the file can still be asked for by its own name.
    Run,
    /// Only what the game needs, in a form that other reasoners accept.
    Print,
}

/// The relations that mean something else in GDL, and what to call them instead. The default score must tell
/// the file's goals from its own.
const RENAMED: [(&str, usize, &str); 7] = [
    ("goal", 2, "stated_goal"),
    ("true", 1, "true_"),
    ("does", 2, "does_"),
    ("next", 1, "next_"),
    ("legal", 2, "legal_"),
    ("sees", 2, "sees_"),
    ("input", 2, "input_"),
];

const BUILT_INS: [&str; 10] =
    ["countofall", "setofall", "evaluate", "plus", "minus", "times", "leq", "symleq", "member", "mutex"];

/// The refusal of `name`, if it is one of the dialect's built-ins.
pub(super) fn refuse(name: &str, span: Span) -> Option<SyntaxError> {
    BUILT_INS.contains(&name).then(|| {
        SyntaxError::new("built-in", format!("the built-in {} is not supported", quoted(name)), span)
            .with_hint("state what it computes as facts and rules, such as a table of `succ`")
    })
}

pub(super) fn translate(file: &ParsedFile, purpose: Purpose) -> Description {
    let mut vocabulary = Vocabulary::new(file);
    // Other reasoners refuse `legal` at two arities.
    let for_print = (purpose == Purpose::Print).then_some(("legal", 1, "allowed"));
    let renamed = RENAMED.into_iter().chain(for_print);
    let renamed = renamed.map(|(name, arity, wish)| (name, arity, vocabulary.names.fresh(wish))).collect();
    let mut translator = Translator {
        file,
        purpose,
        deleted: vocabulary.names.fresh("deleted"),
        expanded: vocabulary.names.fresh("expanded"),
        invoked: HashMap::new(),
        sum: None,
        vocabulary,
        rules: Vec::new(),
        translation: Translation { renamed: Renamed(renamed), ..Translation::default() },
    };
    translator.tabulate_sums();
    file.rules.iter().for_each(|rule| translator.rule(rule));
    translator.operations();
    translator.add_implied();

    let Translator { mut rules, mut translation, .. } = translator;
    rules.dyn_sort_by_key(|rule| rule.span.start);
    translation.refused.dyn_sort_by_key(|refusal| refusal.range().start);
    Description { syntax: file.syntax, rules, translation }
}

struct Translator<'a> {
    file: &'a ParsedFile,
    purpose: Purpose,
    vocabulary: Vocabulary<'a>,
    /// `deleted(F)`: this step deletes the fact `F`.
    deleted: String,
    /// `expanded(E)`: the effect `E` matches the head of an operation.
    expanded: String,
    /// For each operation that is also an effect, the relation that holds when it fires.
    invoked: HashMap<Functor, String>,
    /// `sum(A,B,C)`: the table that stands for `plus`, if there is one.
    sum: Option<String>,
    rules: Vec<Rule>,
    translation: Translation,
}

impl Translator<'_> {
    fn tabulate_sums(&mut self) {
        let is_sum = |atom: &Term| self.vocabulary.is_sum(atom);
        let Some(first) = self.file.sentences().flat_map(Sentence::atoms).find(|atom| is_sum(atom)) else {
            return;
        };
        let Some(pairs) = plus::pairs(self.file, is_sum) else { return };
        let (name, span) = (self.sum.insert(self.vocabulary.names.fresh("sum")), first.span);
        for (a, b) in pairs {
            let row = [a, b, a + b].map(|number| Term::apply(&number.to_string(), Vec::new(), span));
            self.translation.implied.push(Rule {
                head: Term::apply(name, row.into(), span),
                body: Vec::new(),
                span,
            });
        }
    }

    fn rule(&mut self, rule: &Rule) {
        let mut body = self.formulas(&rule.body);
        // Under its new name, `goal` would not range over the roles by itself.
        if rule.head.is("goal", 2)
            && let role = &rule.head.arguments()[0]
            && role.is_variable()
            && !atoms(&rule.body).any(|(atom, negation)| {
                negation.is_none()
                    && !atom.is("distinct", 2)
                    && atom.subterms().any(|t| t.key() == role.key())
            })
        {
            body.insert(0, Formula::Atom(Term::apply("role", vec![role.clone()], role.span)));
        }
        self.rules.push(Rule { head: self.relation(&rule.head), body, span: rule.span });
    }

    fn formulas(&mut self, formulas: &[Formula]) -> Vec<Formula> {
        let mut translated = Vec::with_capacity(formulas.len());
        for formula in formulas {
            translated.push(self.formula(formula));
        }
        translated
    }

    fn formula(&mut self, formula: &Formula) -> Formula {
        match formula {
            Formula::Atom(atom) => self.literal(atom),
            Formula::Not(inner, span) => Formula::Not(Box::new(self.formula(inner)), *span),
            Formula::And(parts, span) => Formula::And(self.formulas(parts), *span),
            Formula::Or(parts, span) => Formula::Or(self.formulas(parts), *span),
        }
    }

    /// A relation that has both state facts and rules is reached through an implied rule.
    fn literal(&mut self, atom: &Term) -> Formula {
        let functor = atom.functor();
        if !self.vocabulary.defined.contains_key(&functor) {
            if self.vocabulary.state.contains_key(&functor) {
                return Formula::Atom(wrapped("true", atom.clone()));
            } else if atom.is("same", 2) {
                return not(Formula::Atom(Term::apply("distinct", atom.arguments().to_vec(), atom.span)));
            } else if let Some(table) = self.sum.as_ref().filter(|_| self.vocabulary.is_sum(atom)) {
                return added_in_pairs(table, atom);
            } else if let Some(refusal) = refuse(&functor.0, atom.span) {
                self.translation.refused.push(refusal.diagnostic(&self.file.source));
            }
        }
        Formula::Atom(self.relation(atom))
    }

    /// An atom of the file, under the name that its relation has in the translation.
    fn relation(&self, atom: &Term) -> Term {
        Term { name: self.translation.renamed.translated(atom).into(), ..atom.clone() }
    }

    fn operations(&mut self) {
        let operations = &self.file.operations;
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

    fn add_implied(&mut self) {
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
        let action = self.file.operations.first().map(|operation| &operation.action);
        head.or(action).map(|term| term.span).unwrap_or_default()
    }

    fn mentions(&self, name: &str, arity: usize) -> bool {
        self.vocabulary.has(&(name.to_owned(), arity))
    }

    /// `cell(X1,X2) :- true(cell(X1,X2))`, for queries, and for a relation that has rules too.
    fn state_relations(&mut self) {
        let mut state = Vec::from_iter(self.vocabulary.state.clone());
        state.dyn_sort_by(|a, b| a.0.cmp(&b.0));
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
        let kept = effects
            .any(|effect| effect.deletes)
            .then(|| not(Formula::Atom(wrapped(&self.deleted, fact.clone()))));
        self.imply(
            wrapped("next", fact.clone()),
            [Formula::Atom(wrapped("true", fact))].into_iter().chain(kept),
        );
    }

    fn moves(&mut self) {
        let mut roles = self.file.rules.iter().filter(|rule| rule.head.is("role", 1));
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

/// `plus(A,B,C,D)` as `table(A,B,Part) & table(Part,C,D)`.
fn added_in_pairs(table: &str, plus: &Term) -> Formula {
    let (arguments, span) = (plus.arguments(), plus.span);
    let last = arguments.len() - 2;
    let up_to = |summand: usize| match summand {
        0 => arguments[0].clone(),
        _ if summand == last => arguments[last + 1].clone(),
        _ => Term { name: "Part".into(), ..variable(&format!("{}+{summand}", span.start), span) },
    };
    let step = |n: usize| {
        Formula::Atom(Term::apply(table, vec![up_to(n - 1), arguments[n].clone(), up_to(n)], span))
    };
    Formula::And((1..=last).map(step).collect(), span)
}

/// A variable of the translation's own. No variable of the file has a `;` in its key.
fn variable(name: &str, span: Span) -> Term {
    Term { name: name.into(), kind: TermKind::Variable { key: format!(";{name}").into() }, span }
}

/// `name(term)`.
fn wrapped(name: &str, term: Term) -> Term {
    let span = term.span;
    Term::apply(name, vec![term], span)
}

fn not(formula: Formula) -> Formula {
    let span = formula.span();
    Formula::Not(Box::new(formula), span)
}

/// `name(X1,...,Xn)`, with the arity and the span of `like`.
fn most_general(name: &str, like: &Term) -> Term {
    let arguments = (1..=like.arguments().len()).map(|n| variable(&format!("X{n}"), like.span));
    Term::apply(name, arguments.collect(), like.span)
}
