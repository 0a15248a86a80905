//! Stanford's current dialect, translated into ordinary rules.
//!
//! A literal about the state becomes `true(...)`, operations become rules for `next`, and [`implied`] rules state
//! what the dialect takes for granted. Every rule made has the span of the sentence that it stands for.

mod build;
mod built_ins;
mod count;
mod evaluate;
mod expand;
mod first_answer;
mod implied;
mod plus;
mod vocabulary;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

pub(super) use built_ins::QUANTIFIERS;
pub(crate) use built_ins::{Part, is_built_in, parts};
pub(crate) use expand::expand_query;

use super::ast::{
    Description, Effect, Formula, Functor, Operation, Renamed, Renaming, Rule, Term, Translation, atoms,
    body_terms,
};
use super::error::SyntaxError;
use super::parsed_file::{ParsedFile, Sentence};
use crate::base::diagnostic::quoted;
use crate::base::sort::DynSort;
use build::{constant, most_general, not, variable, wrapped};
use expand::Expander;

use vocabulary::Vocabulary;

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

/// The relations that mean something else in GDL, and what to call them instead. `goal` is among them so that the rule
/// for the default score can ask whether the file gives a score.
const RENAMED: [(&str, usize, &str); 7] = [
    ("goal", 2, "stated_goal"),
    ("true", 1, "true_"),
    ("does", 2, "does_"),
    ("next", 1, "next_"),
    ("legal", 2, "legal_"),
    ("sees", 2, "sees_"),
    ("input", 2, "input_"),
];

pub(super) fn translate(file: &ParsedFile, purpose: Purpose) -> Description {
    let vocabulary = Vocabulary::new(file);
    let mut scope = vocabulary.scope(file);
    // Other reasoners refuse `legal` at two arities.
    let for_print = (purpose == Purpose::Print).then_some(("legal", 1, "allowed"));
    let renamed = RENAMED.into_iter().chain(for_print);
    let renamed = renamed
        .map(|(written, arity, wish)| Renaming { written, arity, translated: scope.names.fresh(wish) })
        .collect();
    let mut translator = Translator {
        file,
        purpose,
        deleted: scope.names.fresh("deleted"),
        expanded: scope.names.fresh("expanded"),
        invoked: HashMap::new(),
        sum: None,
        vocabulary,
        expander: Expander::new(scope),
        rules: Vec::new(),
        translation: Translation { renamed: Renamed(renamed), ..Translation::default() },
    };
    if purpose == Purpose::Print {
        translator.tabulate_sums();
    }
    for rule in &file.rules {
        translator.rule(rule);
    }
    translator.operations();
    translator.expander.define(&file.definitions);
    translator.add_implied();

    translator.finish()
}

struct Translator<'a> {
    file: &'a ParsedFile,
    purpose: Purpose,
    vocabulary: Vocabulary<'a>,
    expander: Expander,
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
    /// Collects the rules and the refusals, each in the order of the file.
    fn finish(self) -> Description {
        let Self { file, purpose, mut rules, mut translation, mut expander, sum, .. } = self;
        if purpose == Purpose::Print {
            let is_tabulated = |name: &str| name == "plus" && sum.is_some();
            for (name, span) in expander.computed.iter().filter(|(name, _)| !is_tabulated(name)) {
                let message = format!("the built-in {} has no ordinary rules", quoted(name));
                let hint = "for other reasoners, state what it computes as facts and rules, such as a table of `succ`";
                expander.refused.push(SyntaxError::new("built-in", message, *span).with_hint(hint));
            }
        }
        translation.refused.extend(expander.refused.into_iter().map(|it| it.diagnostic(&file.source)));
        translation.refused.dyn_sort_by_key(|refusal| refusal.range().start);
        translation.refused.dedup_by_key(|refusal| refusal.range());
        translation.scope = Some(Arc::new(expander.scope));
        rules.dyn_sort_by_key(|rule| rule.span.start);
        Description { syntax: file.syntax, rules, dynamic: file.dynamic.clone(), translation }
    }

    fn tabulate_sums(&mut self) {
        let is_sum = |atom: &Term| self.vocabulary.is_sum(atom);
        let Some(first) = self.file.sentences().flat_map(Sentence::atoms).find(|atom| is_sum(atom)) else {
            return;
        };
        let Some(pairs) = plus::pairs(self.file, is_sum) else { return };
        let name = self.expander.scope.names.fresh("sum");
        for (a, b) in pairs {
            let row = [a, b, a + b].map(|number| constant(number, first.span));
            self.imply(Term::apply(&name, row.into(), first.span), []);
        }
        self.sum = Some(name);
    }

    fn rule(&mut self, rule: &Rule) {
        let expanded = self.expander.body(&[&rule.head], &rule.body);
        let mut body = self.formulas(&expanded);
        // Under its new name, `goal` would not range over the roles by itself.
        if rule.head.is("goal", 2)
            && let role = &rule.head.arguments()[0]
            && role.is_variable()
            && !atoms(&rule.body).any(|(atom, negation)| {
                negation.is_none()
                    && !atom.is("distinct", 2)
                    && !is_built_in(&atom.name.to_lowercase())
                    && atom.subterms().any(|t| t.key() == role.key())
            })
        {
            body.insert(0, Formula::Atom(Term::apply("role", vec![role.clone()], role.span)));
        }
        self.rules.push(Rule { head: self.relation(&rule.head), body, span: rule.span });
    }

    fn formulas(&mut self, formulas: &[Formula]) -> Vec<Formula> {
        Formula::replace_atoms(formulas, &mut |atom| self.literal(atom))
    }

    /// A relation that has both state facts and rules is reached through an implied rule.
    fn literal(&mut self, atom: &Term) -> Formula {
        let functor = atom.functor();
        if !self.vocabulary.defined.contains_key(&functor) {
            if self.vocabulary.state.contains_key(&functor) {
                return Formula::Atom(wrapped("true", atom.clone()));
            } else if let Some(table) = self.sum.as_ref().filter(|_| self.vocabulary.is_sum(atom)) {
                return plus::added_in_pairs(table, atom);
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
                let name = self.expander.scope.names.fresh(&format!("do_{}", atom.name));
                if self.vocabulary.may_be_legal(atom) {
                    let body = self.played(&most_general(&atom.name, atom));
                    self.imply(most_general(&name, atom), body);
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
        let outside = Vec::from_iter(operation.effects.iter().map(|effect| &effect.atom).chain([action]));
        let condition = self.expander.body(&outside, &operation.condition);
        body.extend(self.formulas(&condition));
        let size = body_terms(&body).count();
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
        let is_noop = action.is("noop", 0) || action.is_variable();
        let mover = variable(if is_noop { "Mover" } else { "_Mover" }, action.span);
        let does = Formula::Atom(Term::apply("does", vec![mover.clone(), action.clone()], action.span));
        if is_noop { vec![does, self.literal(&wrapped("control", mover))] } else { vec![does] }
    }

    /// Gives a large condition a rule of its own, whose head carries the variables that the effects need.
    fn share(&mut self, operation: &Operation, body: Vec<Formula>) -> Term {
        let in_effects = operation.effects.iter().flat_map(|effect| effect.atom.subterms());
        let mut wanted: HashSet<&str> = in_effects.filter_map(Term::key).collect();
        let in_body = body_terms(&body);
        let carried = in_body.filter(|term| term.key().is_some_and(|key| wanted.remove(key)));
        let name = self.expander.scope.names.fresh("fires");
        let head = Term::apply(&name, carried.cloned().collect(), operation.span);
        self.rules.push(Rule { head: head.clone(), body, span: operation.span });
        head
    }
}
