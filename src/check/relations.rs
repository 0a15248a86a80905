//! Relations that are used but never defined, or defined but never used.

use std::collections::{BTreeMap, HashSet};

use super::report::{Report, did_you_mean};
use crate::base::diagnostic::{Diagnostic, Rank, quoted};
use crate::base::sort::DynSort;
use crate::base::source::Span;
use crate::compile::{Hints, Program};
use crate::syntax::ast::{Description, Functor, Term, atoms};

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

/// The names that no rule may define.
const RESERVED: [&str; 6] = ["true", "does", "distinct", "not", "and", "or"];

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
    all: BTreeMap<Functor, Relation<'a>>,
}

/// `problems` are those that the compiler found.
pub(super) fn check(
    description: &Description,
    program: &Program,
    problems: &[Diagnostic],
    report: &mut Report,
) {
    let mut all = BTreeMap::<Functor, Relation>::new();
    for (number, rule) in description.rules.iter().chain(&description.translation.implied).enumerate() {
        let calls: Vec<&Term> = atoms(&rule.body).map(|(atom, _)| atom).collect();
        for &call in &calls {
            all.entry(call.functor()).or_default().uses.push(call);
        }
        let relation = all.entry(rule.head.functor()).or_default();
        relation.is_defined = true;
        if number < description.rules.len() {
            relation.heads.push(&rule.head);
        }
        relation.calls.extend(calls);
    }
    let relations = Relations { description, all };
    let meant = relations.undefined(Hints::new(program), problems, report);
    relations.unused(meant, report);
    relations.missing_keywords(report);
}

impl Relations<'_> {
    /// The name that the author gave a relation.
    fn written_name<'a>(&self, atom: &'a Term) -> &'a str {
        self.description.translation.renamed.written(&atom.name)
    }

    /// Returns the relations that misspelt uses were meant to name.
    fn undefined(&self, mut hints: Hints, problems: &[Diagnostic], report: &mut Report) -> Vec<Functor> {
        let refused = self.description.translation.refused.iter();
        let refused = refused.chain(problems.iter().filter(|it| it.code() == "built-in"));
        let refused: HashSet<_> = refused.map(|it| it.range()).collect();
        let mut meant = Vec::new();
        // In the order of the text, since a hint about arithmetic may refer to an earlier one.
        let mut undefined = Vec::from_iter(self.all.iter().filter(|(_, relation)| !relation.is_defined));
        undefined.dyn_sort_by_key(|(_, relation)| relation.uses[0].span);
        for (functor, relation) in undefined {
            let &(ref lower_case, arity) = functor;
            let atom = relation.uses[0];
            let name = self.written_name(relation.uses[0]);
            // Each of these has a diagnostic of its own.
            let is_keyword = |keyword: &str| keyword == lower_case && !report.is_stanford;
            if GIVEN.iter().any(|&(given, count)| atom.is(given, count) || is_keyword(given))
                || atom.is("role", 1)
                || hints.is_defined(&atom.name, arity)
                || ASKED.iter().any(|&(asked, count)| is_keyword(asked) && count != arity)
                || refused.contains(&atom.span.range())
                || report.may_be_unread(name)
            {
                continue;
            }
            let defined = self.all.iter().filter(|(_, it)| it.is_defined).map(|(other, _)| other);
            let near = report.nearest(name, &mut names_of_arity(defined, arity).chain(RESERVED));
            let near = near.filter(|near| !report.is_rarer(near, name));
            meant.extend(near.map(|near| (near.to_owned(), arity)));
            let is_slip = near.is_some() || hints.is_fluent(name, arity);
            let hint = hints.for_undefined(&atom.name, arity);
            for atom in &relation.uses {
                let message = format!("{} is used but never defined", hints.quote(name));
                let warning =
                    report.warn("undefined-relation", format!("{functor:?}"), atom.span, message, &hint);
                warning.rank(if is_slip { Rank::Slip } else { Rank::Gap });
            }
        }
        meant
    }

    fn unused(&self, meant: Vec<Functor>, report: &mut Report) {
        // A keyword at the wrong arity, or a reserved head, has a diagnostic of its own.
        let is_keyword = |name: &str| {
            !report.is_stanford && ASKED.iter().any(|&(asked, _)| asked == name) || RESERVED.contains(&name)
        };
        let is_root = |(name, arity): &&Functor| {
            ASKED.contains(&(name, *arity)) || is_keyword(name) || report.may_be_unread(name)
        };
        let mut pending: Vec<Functor> = self.all.keys().filter(is_root).cloned().chain(meant).collect();
        let mut reached: HashSet<Functor> = pending.iter().cloned().collect();
        while let Some(next) = pending.pop() {
            let Some(relation) = self.all.get(&next) else { continue };
            let calls = relation.calls.iter().map(|call| call.functor());
            pending.extend(calls.filter(|call| reached.insert(call.clone())));
        }
        for (functor, relation) in self.all.iter().filter(|(functor, _)| !reached.contains(functor)) {
            let Some(&head) = relation.heads.first() else { continue };
            let name = quoted(self.written_name(head));
            let own_calls = relation.calls.iter().filter(|call| call.functor() == *functor).count();
            let message = match relation.uses.len() > own_calls {
                true => format!("{name} is used only by rules that are themselves unused"),
                false => format!("{name} is never used"),
            };
            let &(_, arity) = functor;
            let wanted = self.all.keys().filter(|other| reached.contains(other));
            let asked = ASKED.iter().filter(|&&(_, count)| count == arity).map(|&(name, _)| name);
            let near =
                report.nearest(self.written_name(head), &mut names_of_arity(wanted, arity).chain(asked));
            let is_slip = near.is_some() && relation.heads.len() == 1 && relation.uses.len() == own_calls;
            let hint =
                near.map_or("the game does not depend on it; use it, or remove it".into(), did_you_mean);
            let warning = report.warn("unused-rule", format!("{functor:?}"), head.span, message, hint);
            warning.rank(if is_slip { Rank::Slip } else { Rank::Suspect });
        }
    }

    fn missing_keywords(&self, report: &mut Report) {
        let is_defined =
            |name: &str, arity| self.all.get(&(name.to_owned(), arity)).is_some_and(|it| it.is_defined);
        let needed = [
            ("legal", 2, "no role can move"),
            ("terminal", 0, "no match ends"),
            ("goal", 2, "no role has a score"),
        ];
        for (name, arity, outcome) in needed {
            // With no role, this is no game at all, and that is reported.
            if is_defined("role", 1) && !is_defined(name, arity) && !report.may_be_unread(name) {
                let message = format!("there is no rule for `{name}`, so {outcome}");
                report.warn("missing-keyword", name, Span::default(), message, format!("define `{name}`"));
            }
        }
    }
}

fn names_of_arity<'a>(
    functors: impl Iterator<Item = &'a Functor>,
    arity: usize,
) -> impl Iterator<Item = &'a str> {
    functors.filter(move |&&(_, count)| count == arity).map(|(name, _)| name.as_str())
}
