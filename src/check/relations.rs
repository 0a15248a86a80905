//! Relations that are used but never defined, or defined but never used.

use std::collections::{HashMap, HashSet};

use super::report::{Report, arguments};
use crate::base::diagnostic::quoted;
use crate::base::sort::DynSort;
use crate::base::source::Span;
use crate::syntax::ast::{Description, Term, atoms};

/// What is asked from outside the rules.
const ASKED: [(&str, usize); 9] = [
    ("role", 1),
    ("init", 1),
    ("next", 1),
    ("legal", 2),
    ("goal", 2),
    ("terminal", 0),
    ("sees", 2),
    ("base", 1),
    ("input", 2),
];

/// What holds without rules.
const GIVEN: [(&str, usize); 3] = [("true", 1), ("does", 2), ("distinct", 2)];

type Functor = (String, usize);

#[derive(Default)]
struct Relation<'a> {
    /// In the rules that the author wrote.
    heads: Vec<&'a Term>,
    is_defined: bool,
    uses: Vec<&'a Term>,
    calls: Vec<&'a Term>,
}

struct Relations<'a> {
    description: &'a Description,
    /// Sorted by functor.
    all: Vec<(Functor, Relation<'a>)>,
    /// The fluents that `init` and `next` name.
    fluents: HashSet<Functor>,
}

pub(super) fn check(description: &Description, report: &mut Report) {
    let (mut all, mut fluents) = (HashMap::<Functor, Relation>::new(), HashSet::new());
    for (number, rule) in description.rules.iter().chain(&description.translation.implied).enumerate() {
        let calls: Vec<&Term> = atoms(&rule.body).map(|atom| atom.0).collect();
        calls.iter().for_each(|&call| all.entry(call.functor()).or_default().uses.push(call));
        let relation = all.entry(rule.head.functor()).or_default();
        relation.is_defined = true;
        relation.heads.extend((number < description.rules.len()).then_some(&rule.head));
        relation.calls.extend(calls);
        if rule.head.is("init", 1) || rule.head.is("next", 1) {
            fluents.insert(rule.head.arguments()[0].functor());
        }
    }
    let mut all = Vec::from_iter(all);
    all.dyn_sort_by(|a, b| a.0.cmp(&b.0));
    let relations = Relations { description, all, fluents };
    relations.undefined(report);
    relations.unused(report);
    relations.missing_keywords(report);
}

impl Relations<'_> {
    fn get(&self, functor: &Functor) -> Option<&Relation<'_>> {
        self.all.binary_search_by(|entry| entry.0.cmp(functor)).ok().map(|at| &self.all[at].1)
    }

    /// The name that the author gave a relation.
    fn written_name<'a>(&self, atom: &'a Term) -> &'a str {
        self.description.translation.renamed.written(&atom.name)
    }

    fn undefined(&self, report: &mut Report) {
        let refused: HashSet<_> = self.description.translation.refused.iter().map(|it| it.range()).collect();
        for (functor, relation) in self.all.iter().filter(|(_, relation)| !relation.is_defined) {
            let (atom, name) = (relation.uses[0], self.written_name(relation.uses[0]));
            // Each of these has a diagnostic of its own.
            let is_keyword = |&(keyword, _): &(&str, usize)| keyword == functor.0 && !report.is_stanford;
            if GIVEN.iter().any(|it| atom.is(it.0, it.1) || is_keyword(it))
                || atom.is("role", 1)
                || ASKED.iter().any(|it| is_keyword(it) && it.1 != functor.1)
                || refused.contains(&atom.span.range())
                || report.may_be_unread(name)
            {
                continue;
            }
            let hint = self
                .guess(functor, report)
                .unwrap_or_else(|| "it is always false; define it, or remove it".into());
            for atom in &relation.uses {
                let message = format!("{} is used but never defined", quoted(name));
                report.warn("undefined-relation", format!("{functor:?}"), atom.span, message, hint.clone());
            }
        }
    }

    /// What may have been meant by a relation that has no rules.
    fn guess(&self, functor: &Functor, report: &mut Report) -> Option<String> {
        let (name, arity) = functor;
        let first = self.all.partition_point(|(other, _)| other.0 < *name);
        let mut namesakes = self.all[first..].iter().take_while(|(other, _)| other.0 == *name);
        if self.description.translation.renamed.written(name) != name {
            Some("it is always false: in Stanford's dialect it is no keyword, so it needs rules".into())
        } else if self.fluents.contains(functor) {
            Some(format!("{} is a fluent; test it inside `true`", quoted(name)))
        } else if let Some(((_, defined), _)) = namesakes.find(|(_, relation)| relation.is_defined) {
            Some(format!("{} is defined with {}, not {arity}", quoted(name), arguments(*defined)))
        } else {
            let defined = self.all.iter().filter(|(_, relation)| relation.is_defined);
            let names =
                defined.map(|(other, relation)| relation.heads.first().map_or(&*other.0, |head| &head.name));
            report.suggest(name, names.chain(GIVEN.map(|given| given.0)).chain(["not"]))
        }
    }

    fn unused(&self, report: &mut Report) {
        // A keyword at the wrong arity, or a reserved head, has a diagnostic of its own.
        let is_keyword = |name: &str| {
            !report.is_stanford && ASKED.iter().any(|asked| asked.0 == name)
                || ["true", "does", "distinct", "not", "and", "or"].contains(&name)
        };
        let is_root = |(name, arity): &&Functor| {
            ASKED.contains(&(name, *arity)) || is_keyword(name) || report.may_be_unread(name)
        };
        let mut pending: Vec<Functor> =
            self.all.iter().map(|entry| &entry.0).filter(is_root).cloned().collect();
        let mut reached: HashSet<Functor> = pending.iter().cloned().collect();
        while let Some(next) = pending.pop() {
            let calls =
                self.get(&next).map_or(&[][..], |relation| &relation.calls).iter().map(|call| call.functor());
            pending.extend(calls.filter(|call| reached.insert(call.clone())));
        }
        for (functor, relation) in self.all.iter().filter(|(functor, _)| !reached.contains(functor)) {
            let Some(&head) = relation.heads.first() else { continue };
            let name = quoted(self.written_name(head));
            let is_recursive = relation.calls.iter().filter(|call| call.functor() == *functor).count();
            let message = match relation.uses.len() > is_recursive {
                true => format!("{name} is used only by rules that are themselves unused"),
                false => format!("{name} is never used"),
            };
            let wanted = self.all.iter().filter(|(_, other)| !other.is_defined).map(|(other, _)| &*other.0);
            let hint = report.suggest(self.written_name(head), wanted.chain(ASKED.map(|asked| asked.0)));
            let hint = hint.unwrap_or_else(|| "the game does not depend on it; use it, or remove it".into());
            report.warn("unused-rule", format!("{functor:?}"), head.span, message, hint);
        }
    }

    fn missing_keywords(&self, report: &mut Report) {
        let is_defined =
            |name: &str, arity| self.get(&(name.to_owned(), arity)).is_some_and(|it| it.is_defined);
        let needed = [
            ("legal", 2, "no role can move"),
            ("terminal", 0, "no match ends"),
            ("goal", 2, "no role has a score"),
        ];
        for (name, arity, outcome) in needed {
            // With no role, this is no game at all, and that is reported.
            if is_defined("role", 1) && !is_defined(name, arity) && !report.may_be_unread(name) {
                let (message, hint) =
                    (format!("there is no rule for `{name}`, so {outcome}"), format!("define `{name}`"));
                report.warn("missing-keyword", name, Span::default(), message, hint);
            }
        }
    }
}
