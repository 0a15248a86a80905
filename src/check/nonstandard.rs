//! Lints for non-standard GDL that Hornet accepts.

use std::collections::HashMap;

use super::report::Report;
use crate::base::diagnostic::{Rank, arguments, quoted};
use crate::syntax::ast::{Formula, Term, TermKind, subformulas};
use crate::syntax::{ParsedFile, Part, Sentence, parts};

pub(super) const KEYWORDS: [(&str, usize); 12] = [
    ("role", 1),
    ("init", 1),
    ("true", 1),
    ("does", 2),
    ("next", 1),
    ("legal", 2),
    ("goal", 2),
    ("terminal", 0),
    ("sees", 2),
    ("distinct", 2),
    ("base", 1),
    ("input", 2),
];

const STANFORD_KEYWORDS: [(&str, usize); 8] = [
    ("role", 1),
    ("init", 1),
    ("legal", 1),
    ("goal", 2),
    ("terminal", 0),
    ("distinct", 2),
    ("base", 1),
    ("action", 1),
];

/// What a game is asked, rather than what its rules are meant to ask each other.
const ANSWERS: [(&str, usize); 5] = [("legal", 2), ("goal", 2), ("terminal", 0), ("init", 1), ("next", 1)];

pub(super) fn check(file: &ParsedFile, report: &mut Report) {
    let keywords = if file.is_stanford { &STANFORD_KEYWORDS[..] } else { &KEYWORDS };
    let mut forms = Forms { keywords, report, relations: Arities::default(), functions: Arities::default() };
    for sentence in file.sentences() {
        forms.head(sentence);
        for (formula, _) in subformulas(sentence.body) {
            forms.formula(formula);
        }
        for atom in sentence.atoms() {
            forms.terms(atom);
        }
    }
    forms.relations.report("relation", forms.report);
    forms.functions.report("function", forms.report);
}

struct Forms<'a> {
    keywords: &'a [(&'a str, usize)],
    report: &'a mut Report,
    relations: Arities<'a>,
    functions: Arities<'a>,
}

impl<'a> Forms<'a> {
    fn keyword_arity(&self, term: &Term) -> Option<usize> {
        self.keywords.iter().find(|(name, _)| term.name.eq_ignore_ascii_case(name)).map(|&(_, arity)| arity)
    }

    fn head(&mut self, Sentence { head, body, effects, span }: Sentence<'a>) {
        if effects.is_some() {
            return self.functions.add(head);
        }
        if !self.check_keyword(head) {
            self.relations.add(head);
        }
        if body.is_empty() && span != head.span {
            let hint = "it is read as a fact; write the head alone";
            self.report.warn("empty-body", "", span, "this rule has no body", hint).rank(Rank::Style);
        }
        if head.is("goal", 2)
            && let score = &head.arguments()[1]
            && !score.is_variable()
        {
            let message = match score.name.parse::<i32>().ok().filter(|_| score.arguments().is_empty()) {
                Some(0..=100) => return,
                Some(value) => format!("the goal {value} is outside 0 to 100"),
                None => format!("the goal {} is not an integer", quoted(&score.name)),
            };
            self.report.warn("goal-range", &score.name, score.span, message, "use an integer from 0 to 100");
        }
    }

    /// Returns whether the atom has a keyword's name.
    fn check_keyword(&mut self, atom: &Term) -> bool {
        let Some(arity) = self.keyword_arity(atom) else { return false };
        let found = atom.arguments().len();
        if found != arity {
            let message = format!("the keyword `{}` takes {}, not {found}", atom.name, arguments(arity));
            let hint = "with this many it is an ordinary relation; correct the arguments, or rename it";
            self.report
                .warn("keyword-arity", atom.name.to_lowercase(), atom.span, message, hint)
                .rank(Rank::Slip);
        }
        true
    }

    fn formula(&mut self, formula: &Formula) {
        match formula {
            // The reader spells an infix `=` in this way too.
            Formula::Not(inner, span) if formula.is_equality() && inner.span() != *span => {
                let hint = "it is read as equality; use the same variable in both places instead";
                self.report
                    .warn("negated-distinct", "", *span, "`distinct` is negated", hint)
                    .rank(Rank::Style);
            }
            Formula::Atom(atom) => {
                self.check_keyword(atom);
                if !self.report.is_stanford && ANSWERS.iter().any(|&(name, arity)| atom.is(name, arity)) {
                    let message = format!("`{}` is used in the body of a rule", atom.name);
                    let hint =
                        "some reasoners refuse this; move the condition to a relation that both rules use";
                    self.report
                        .warn("keyword-in-body", atom.name.to_lowercase(), atom.span, message, hint)
                        .rank(Rank::Style);
                }
            }
            _ => {}
        }
    }

    fn terms(&mut self, atom: &'a Term) {
        for (position, (part, term)) in parts(atom).enumerate() {
            if self.report.is_stanford && position > 0 && part != Part::Data {
                continue;
            }
            let TermKind::Compound(arguments) = &term.kind else { continue };
            if arguments.is_empty() {
                let message = format!("{} has parentheses but no arguments", quoted(&term.name));
                let hint = "leave them out: some reasoners take it for another term than the bare name";
                self.report.warn("empty-parentheses", "", term.span, message, hint).rank(Rank::Style);
            } else if position > 0 && (self.keyword_arity(term).is_some() || term.is("not", 1)) {
                let message = format!("the keyword `{}` is used as a function", term.name);
                let hint = "inside a term it is an ordinary name, with no meaning of its own; rename it";
                self.report
                    .warn("keyword-as-function", term.name.to_lowercase(), term.span, message, hint)
                    .rank(Rank::Style);
            } else if position > 0 {
                self.functions.add(term);
            }
        }
    }
}

/// The uses of each name, by arity.
#[derive(Default)]
struct Arities<'a>(HashMap<String, HashMap<usize, Vec<&'a Term>>>);

impl<'a> Arities<'a> {
    fn add(&mut self, term: &'a Term) {
        let (name, arity) = term.functor();
        self.0.entry(name).or_default().entry(arity).or_default().push(term);
    }

    /// Blames the rarer arities.
    fn report(&self, kind: &str, report: &mut Report) {
        for (name, arities) in self.0.iter().filter(|(_, arities)| arities.len() > 1) {
            let usual = arities.iter().min_by_key(|(_, uses)| (std::cmp::Reverse(uses.len()), uses[0].span));
            let usual = usual.map_or(0, |(&arity, _)| arity);
            for term in arities.iter().filter(|(arity, _)| **arity != usual).flat_map(|(_, uses)| uses) {
                let found = arguments(term.arguments().len());
                let message =
                    format!("the {kind} {} has {found} here, and {usual} elsewhere", quoted(&term.name));
                let hint = format!("these are two unrelated {kind}s; correct the arguments, or rename one");
                report
                    .warn("mixed-arity", format!("{kind} {name}"), term.span, message, hint)
                    .rank(Rank::Suspect);
            }
        }
    }
}
