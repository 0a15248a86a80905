//! What each name in a Stanford file is: a state fact, a relation with rules, an operation, or several of these.

use std::collections::{HashMap, HashSet};

use super::built_ins::{Part, is_built_in, is_function, parts};
use crate::syntax::ast::{Functor, Scope, Term};
use crate::syntax::parsed_file::{ParsedFile, Sentence};

#[derive(Default)]
pub(super) struct Vocabulary<'a> {
    /// The first head of each relation that has rules or facts.
    pub(super) defined: HashMap<Functor, &'a Term>,
    /// The first mention of each relation that can be in the state.
    pub(super) state: HashMap<Functor, &'a Term>,
    /// For each operation, whether one of its heads matches any arguments.
    pub(super) operations: HashMap<Functor, bool>,
    /// The moves that `legal` can give; `None` if it may be any.
    legal: Option<HashSet<Functor>>,
    /// One of each kind of move that may match no operation; `None` if any may.
    pub(super) unhandled: Option<Vec<&'a Term>>,
}

impl<'a> Vocabulary<'a> {
    pub(super) fn new(file: &'a ParsedFile) -> Self {
        let mut this = Self::default();
        for rule in &file.rules {
            this.defined.entry(rule.head.functor()).or_insert(&rule.head);
        }
        for operation in &file.operations {
            *this.operations.entry(operation.action.functor()).or_default() |= matches_all(&operation.action);
        }
        let effects = file.operations.iter().flat_map(|operation| &operation.effects);
        let changed = effects.filter(|effect| effect.deletes || !this.always_expands(&effect.atom));
        let declared = arguments_of(file, "init").chain(arguments_of(file, "base"));
        let mut facts: Vec<&Term> = declared.chain(changed.map(|effect| &effect.atom)).collect();
        if arguments_of(file, "init").any(Term::is_variable) {
            // With `init(F) :- start(F)`, any term may be in the state.
            facts.extend(asked_terms(file));
        }
        if !facts.iter().any(|fact| fact.is("legal", 1)) {
            let moves = arguments_of(file, "legal");
            this.legal = moves.map(|mv| (!mv.is_variable()).then(|| mv.functor())).collect();
        }
        // A move that matches no operation is added to the state.
        let mut seen = HashSet::new();
        let unhandled =
            arguments_of(file, "legal").filter(|mv| !this.always_expands(mv) && seen.insert(mv.functor()));
        this.unhandled = this.legal.is_some().then(|| unhandled.collect());
        facts.extend(this.unhandled.clone().unwrap_or_else(|| {
            let is_open =
                |term: &&Term| !this.always_expands(term) && !this.defined.contains_key(&term.functor());
            asked_terms(file).filter(is_open).collect()
        }));
        for fact in facts.into_iter().filter(|fact| !fact.is_variable()) {
            this.state.entry(fact.functor()).or_insert(fact);
        }
        this
    }

    pub(super) fn scope(&self, file: &ParsedFile) -> Scope {
        let mut scope = Scope::default();
        scope.relations.extend(self.defined.keys().chain(self.state.keys()).cloned());
        let in_definitions =
            file.definitions.iter().flat_map(|definition| [&definition.head, &definition.value]);
        let terms = file.sentences().flat_map(Sentence::atoms).chain(in_definitions).flat_map(Term::subterms);
        for term in terms.filter(|term| !term.is_variable()) {
            scope.names.reserve(&term.name);
        }
        for head in file.definitions.iter().map(|definition| &definition.head) {
            let fresh = || scope.names.fresh(&format!("{}_value", head.name));
            scope.functions.entry(head.functor()).or_insert_with(fresh);
        }
        // A fact of the state, such as `(round 1)`, is no expression.
        let is_expression = |term: &Term| {
            (is_function(term) || scope.functions.contains_key(&term.functor()))
                && !self.has(&term.functor())
                && !self.operations.contains_key(&term.functor())
        };
        scope.has_quoted_expression = all_parts(file, Part::Data).any(is_expression);
        scope
    }

    /// Whether an effect matches the head of an operation whatever its arguments are.
    pub(super) fn always_expands(&self, effect: &Term) -> bool {
        self.operations.get(&effect.functor()) == Some(&true)
    }

    /// Whether the file gives a relation any facts, in the state or by rules.
    pub(super) fn has(&self, functor: &Functor) -> bool {
        self.defined.contains_key(functor) || self.state.contains_key(functor)
    }

    /// Whether this is the built-in `plus`, with two or more summands.
    pub(super) fn is_sum(&self, atom: &Term) -> bool {
        &*atom.name == "plus" && atom.arguments().len() > 2 && !self.has(&atom.functor())
    }

    pub(super) fn may_be_legal(&self, action: &Term) -> bool {
        self.legal.as_ref().is_none_or(|legal| legal.contains(&action.functor()))
    }
}

fn all_parts(file: &ParsedFile, wanted: Part) -> impl Iterator<Item = &Term> {
    let all = file.sentences().flat_map(Sentence::atoms).flat_map(parts);
    all.filter(move |(part, term)| *part == wanted && !term.is_variable()).map(|(_, term)| term)
}

/// The terms that would matter as facts of the state, since some literal asks for their like.
fn asked_terms(file: &ParsedFile) -> impl Iterator<Item = &Term> {
    let asked = all_parts(file, Part::Goal).map(Term::functor);
    let asked: HashSet<Functor> = asked.filter(|(name, arity)| !is_built_in(name) || *arity < 2).collect();
    all_parts(file, Part::Data).filter(move |term| term.is("control", 1) || asked.contains(&term.functor()))
}

fn matches_all(action: &Term) -> bool {
    let mut seen = HashSet::new();
    action.arguments().iter().all(|argument| argument.key().is_some_and(|key| seen.insert(key)))
}

/// The argument of each head `relation(...)`.
fn arguments_of<'a>(file: &'a ParsedFile, relation: &'a str) -> impl Iterator<Item = &'a Term> {
    file.rules.iter().filter(move |rule| rule.head.is(relation, 1)).map(|rule| &rule.head.arguments()[0])
}
