//! Names that are out of place among the others at their argument position.
//!
//! This is type inference by unification: two positions have one *domain* if a variable joins them. A domain's names
//! are those written at any of its positions. One that is written once, and is close to a common name of the domain or
//! to a variable of its rule, is likely a slip.

use std::collections::{BTreeMap, HashMap};

use super::report::{Report, did_you_mean};
use crate::base::diagnostic::{Rank, quoted};
use crate::base::graph::{component_numbers, components};
use crate::base::spelling::{edit_distance, typo_distance};
use crate::syntax::ast::{Description, Functor, Rule, Term, atoms};
use crate::term::Syntax;

/// After this many comparisons of names, the rest are taken to be sound.
const MAX_COMPARISONS: usize = 200_000;

/// A domain with no name from a head among its first so many is taken to have none.
const MAX_LOOKED_AT: usize = 100;

/// An argument position. Relations and functions of one name have separate ones.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Position {
    Role,
    Fluent,
    Move,
    OfRelation(Functor, usize),
    OfFunction(Functor, usize),
    /// Both sides of the `distinct` that starts at this byte.
    Compared(u32),
}

impl Position {
    fn of_atom(atom: &Term, index: usize) -> Self {
        let (name, arity) = atom.functor();
        match (&*name, arity, index) {
            ("true" | "init" | "next" | "base", 1, _) => Self::Fluent,
            ("role", 1, _) | ("legal" | "does" | "input" | "goal" | "sees", 2, 0) => Self::Role,
            ("legal" | "does" | "input", 2, _) => Self::Move,
            ("distinct", 2, _) => Self::Compared(atom.span.start),
            _ => Self::OfRelation((name, arity), index),
        }
    }
}

/// A term at an argument position.
#[derive(Clone, Copy)]
struct Occurrence<'a> {
    term: &'a Term,
    /// The number of the position, and later of its domain.
    domain: u32,
    is_in_head: bool,
}

/// Where each name of a domain is written. It is sorted, so that ties go the same way in every run.
type Domain<'a> = BTreeMap<Functor, Vec<Occurrence<'a>>>;

pub(super) fn check(description: &Description, report: &mut Report) {
    let all: Vec<&Rule> = description.rules.iter().chain(&description.translation.implied).collect();
    let rules = infer(&all);
    let mut domains: HashMap<u32, Domain> = HashMap::new();
    for &occurrence in rules.iter().flatten().filter(|it| !it.term.is_variable()) {
        let names = domains.entry(occurrence.domain).or_default();
        names.entry(occurrence.term.functor()).or_default().push(occurrence);
    }
    let mut lints = DomainLints { domains, syntax: description.syntax, comparisons: 0, report };
    for (rule, occurrences) in description.rules.iter().zip(&rules) {
        lints.rule(rule, occurrences);
    }
}

/// The occurrences in each rule, with their domains.
fn infer<'a>(rules: &[&'a Rule]) -> Vec<Vec<Occurrence<'a>>> {
    let mut numbers = HashMap::<Position, u32>::new();
    let mut joined = Vec::<Vec<u32>>::new();
    let mut found = Vec::new();
    for rule in rules {
        let mut occurrences = Vec::new();
        let mut variables = HashMap::new();
        for atom in [&rule.head].into_iter().chain(atoms(&rule.body).map(|(atom, _)| atom)) {
            let is_in_head = std::ptr::eq(atom, &rule.head);
            let arguments = atom.arguments().iter().enumerate().rev();
            let mut pending: Vec<_> =
                arguments.map(|(index, term)| (Position::of_atom(atom, index), term)).collect();
            while let Some((position, term)) = pending.pop() {
                let domain = *numbers.entry(position).or_insert(joined.len() as u32);
                joined.resize(numbers.len(), Vec::new());
                if let Some(key) = term.key() {
                    let first = *variables.entry(key).or_insert(domain);
                    joined[first as usize].push(domain);
                    joined[domain as usize].push(first);
                }
                occurrences.push(Occurrence { term, domain, is_in_head });
                let arguments = term.arguments().iter().enumerate().rev();
                pending.extend(
                    arguments.map(|(index, inner)| (Position::OfFunction(term.functor(), index), inner)),
                );
            }
        }
        found.push(occurrences);
    }
    let domains = component_numbers(&components(&joined));
    for it in found.iter_mut().flatten() {
        it.domain = domains[it.domain as usize];
    }
    found
}

struct DomainLints<'a> {
    domains: HashMap<u32, Domain<'a>>,
    syntax: Syntax,
    comparisons: usize,
    report: &'a mut Report,
}

impl DomainLints<'_> {
    fn rule(&mut self, rule: &Rule, occurrences: &[Occurrence]) {
        // By name, without its `?` and in lower case.
        let mut variables: HashMap<String, Vec<&Term>> = HashMap::new();
        for term in occurrences.iter().map(|it| it.term).filter(|term| term.is_variable()) {
            variables.entry(term.name.trim_start_matches('?').to_lowercase()).or_default().push(term);
        }
        let mut has_slip = false;
        for &occurrence in occurrences {
            let term = occurrence.term;
            let namesakes = variables.get(&term.name.to_lowercase()).map_or(&[][..], Vec::as_slice);
            has_slip |= match namesakes {
                _ if self.report.may_be_unread(&term.name) => false,
                [_] if term.is_variable() => self.capitalised(occurrence),
                _ if term.is_variable() => false,
                [variable, ..] if term.arguments().is_empty() => {
                    self.constant_for_variable(occurrence, variable, namesakes.len())
                }
                _ => {
                    self.misspelt(occurrence);
                    false
                }
            };
        }
        if has_slip {
            self.report.explain(rule.span);
        }
    }

    fn places(&self, Occurrence { term, domain, .. }: Occurrence) -> &[Occurrence<'_>] {
        self.domains.get(&domain).and_then(|it| it.get(&term.functor())).map_or(&[], Vec::as_slice)
    }

    /// A variable that occurs once, and is a constant of its domain but for its capital. A single letter in a body is
    /// more likely a wildcard.
    fn capitalised(&mut self, occurrence: Occurrence) -> bool {
        let Occurrence { term, is_in_head, .. } = occurrence;
        let Some(constant) = self.places(occurrence).first().filter(|_| is_in_head || term.name.len() > 1)
        else {
            return false;
        };
        let message = format!("{} is a variable, since it starts with a capital", quoted(&term.name));
        let hint = did_you_mean(&constant.term.name);
        self.report.warn("capitalised", &term.name, term.span, message, hint).rank(Rank::Slip);
        true
    }

    /// A constant that is spelt like a variable of its rule. If its domain has it elsewhere, it is most likely meant.
    fn constant_for_variable(&mut self, occurrence: Occurrence, variable: &Term, uses: usize) -> bool {
        let term = occurrence.term;
        let is_foreign = self.places(occurrence).len() == 1;
        if !is_foreign && uses > 1 {
            return false;
        }
        let message =
            format!("{} is a constant, though its rule has {}", quoted(&term.name), quoted(&variable.name));
        let hint = match self.syntax {
            Syntax::Kif => format!("a variable starts with `?`; {}", did_you_mean(&variable.name)),
            _ => did_you_mean(&variable.name),
        };
        let warning = self.report.warn("constant-for-variable", term.span.start, term.span, message, hint);
        match is_foreign {
            true => warning.rank(Rank::Slip),
            false => warning.only_if_play_breaks(),
        }
        is_foreign
    }

    /// A name that its domain has nowhere else.
    fn misspelt(&mut self, occurrence: Occurrence) {
        let term = occurrence.term;
        let functor = occurrence.term.functor();
        let names = &self.domains[&occurrence.domain];
        if names[&functor].len() > 1 || self.comparisons > MAX_COMPARISONS {
            return;
        }
        self.comparisons += names.len();
        let (written, arity) = &functor;
        let candidates = names.iter().filter(|((other, count), _)| count == arity && is_near(written, other));
        let near = candidates.map(|(_, places)| places).max_by_key(|places| places.len());
        // Of two names that are written once each, the one in a body finds nothing.
        let near = near.filter(|places| places.len() > 1 || places[0].is_in_head && !occurrence.is_in_head);
        let name = quoted(&term.name);
        match near {
            Some(places) => {
                let other = &places[0].term.name;
                let message =
                    format!("{name} is written only here, where other rules have {}", quoted(other));
                let warning = self.report.warn(
                    "misspelt-name",
                    term.span.start,
                    term.span,
                    message,
                    did_you_mean(other),
                );
                // Authors make families by the first letter, as in `xplayer` and `oplayer`.
                let is_clear = typo_distance(&term.name, other).is_some()
                    && places.len() > 1
                    && !other.contains(|c: char| c.is_ascii_digit())
                    && (term.name.len() != other.len() || term.name.chars().next() == other.chars().next());
                // `fluent-never-true` and its kin already name a slip in a body.
                match is_clear && occurrence.is_in_head {
                    true => warning.rank(Rank::Slip),
                    false => warning.only_if_play_breaks(),
                }
            }
            None if !occurrence.is_in_head
                && names.values().flatten().take(MAX_LOOKED_AT).any(|it| it.is_in_head) =>
            {
                let message = format!("no fact or head has {name} at such a place");
                let hint = "so nothing can match it; check its spelling, and whether it should be a variable";
                self.report
                    .warn("unmatched-name", term.span.start, term.span, message, hint)
                    .only_if_play_breaks();
            }
            None => {}
        }
    }
}

/// Whether two names are one edit apart. Families of names are not: those that differ in a digit, or that are so short
/// that a changed letter is half of them.
fn is_near(one: &str, other: &str) -> bool {
    let letters = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
    edit_distance(one, other, 1) == Some(1)
        && letters(one) != letters(other)
        && (one.len() != other.len() || one.len() > 2)
}
