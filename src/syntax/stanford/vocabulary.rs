//! What each name in a Stanford file is: a state fact, a relation with rules, an operation, or several of these.

use std::collections::{HashMap, HashSet};

use crate::syntax::ast::Term;
use crate::syntax::names::Names;
use crate::syntax::parsed_file::{ParsedFile, Sentence};

/// A name in lower case, and an arity.
pub(super) type Functor = (String, usize);

pub(super) struct Vocabulary<'a> {
    /// The first head of each relation that has rules or facts.
    pub(super) defined: HashMap<Functor, &'a Term>,
    /// The first mention of each relation that can be in the state.
    pub(super) state: HashMap<Functor, &'a Term>,
    /// For each operation, whether one of its heads matches any arguments.
    pub(super) operations: HashMap<Functor, bool>,
    /// The moves that `legal` can give; `None` if it may be any.
    legal: Option<HashSet<Functor>>,
    pub(super) names: Names,
}

impl<'a> Vocabulary<'a> {
    pub(super) fn new(file: &'a ParsedFile) -> Self {
        let mut this = Self {
            defined: HashMap::new(),
            state: HashMap::new(),
            operations: HashMap::new(),
            legal: None,
            names: Names::default(),
        };
        for rule in &file.rules {
            this.defined.entry(rule.head.functor()).or_insert(&rule.head);
        }
        for operation in &file.operations {
            *this.operations.entry(operation.action.functor()).or_default() |= matches_all(&operation.action);
        }
        let terms = file.sentences().flat_map(Sentence::atoms).flat_map(Term::subterms);
        terms.filter(|term| !term.is_variable()).for_each(|term| this.names.reserve(&term.name));
        this.find_state(file);
        if !this.state.contains_key(&("legal".into(), 1)) {
            let moves = arguments_of(file, "legal");
            this.legal = moves.map(|mv| (!mv.is_variable()).then(|| mv.functor())).collect();
        }
        this
    }

    fn find_state(&mut self, file: &'a ParsedFile) {
        let effects = file.operations.iter().flat_map(|operation| &operation.effects);
        let changed = effects.filter(|effect| effect.deletes || !self.always_expands(&effect.atom));
        let declared = arguments_of(file, "init").chain(arguments_of(file, "base"));
        let mut facts: Vec<&Term> = declared.chain(changed.map(|effect| &effect.atom)).collect();
        if arguments_of(file, "init").any(Term::is_variable) {
            // With `init(F) :- start(F)`, any term may be in the state. Those that are asked for matter.
            let asked: HashSet<Functor> =
                file.sentences().flat_map(Sentence::atoms).map(Term::functor).collect();
            let terms = file.sentences().flat_map(Sentence::atoms).flat_map(|atom| atom.subterms().skip(1));
            facts.extend(terms.filter(|term| term.is("control", 1) || asked.contains(&term.functor())));
        }
        for fact in facts.into_iter().filter(|fact| !fact.is_variable()) {
            self.state.entry(fact.functor()).or_insert(fact);
        }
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

fn matches_all(action: &Term) -> bool {
    let mut seen = HashSet::new();
    action.arguments().iter().all(|argument| argument.key().is_some_and(|key| seen.insert(key)))
}

/// The argument of each head `relation(...)`.
fn arguments_of<'a>(file: &'a ParsedFile, relation: &'a str) -> impl Iterator<Item = &'a Term> {
    file.rules.iter().filter(move |rule| rule.head.is(relation, 1)).map(|rule| &rule.head.arguments()[0])
}
