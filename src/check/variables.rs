//! Variables that occur only once, or only inside negations. A name that starts with `_` says that this is meant.
//!
//! Published games are full of harmless single-use variables, as in `open :- true(cell(X,Y,b))`. So one is
//! reported only if something else makes it look like a slip. One that is alone in a head, a negation or a
//! `distinct` changes the rule's meaning, and has a warning of its own.

use std::collections::{HashMap, HashSet};

use super::report::{Report, did_you_mean};
use crate::base::diagnostic::{Rank, quoted};
use crate::base::source::Span;
use crate::base::spelling::{edit_distance, typo_distance};
use crate::syntax::ast::{Formula, Term, atoms, subformulas};
use crate::syntax::{ParsedFile, Sentence};

/// A variable is compared with this many others of its rule, at most.
const MAX_COMPARED: usize = 100;

const SINGLE_USE: &str = "single-use-variable";

struct Uses<'a> {
    first: &'a Term,
    /// The atom of each use.
    atoms: Vec<Span>,
    /// Whether a positive literal has it.
    is_bound: bool,
    /// Whether the first use is one that matches anything.
    is_wildcard: bool,
    /// The first and the last negation that it occurs in; `None` if it also occurs outside them.
    negations: Option<(Span, Span)>,
}

struct WrittenAtom<'a> {
    atom: &'a Term,
    /// Whether a variable that is new here matches anything.
    is_wildcard: bool,
    /// The negation that it is in.
    negation: Option<Span>,
}

pub(super) fn check(file: &ParsedFile, report: &mut Report) {
    // An operation with conditional effects is read as several, which share its span.
    let sentences = Vec::from_iter(file.sentences());
    let rules: Vec<Vec<Uses>> = sentences.chunk_by(|one, next| one.span == next.span).map(uses).collect();
    let mut singles = Vec::new();
    let mut marked = 0;
    let mut linking_names = HashSet::new();
    for variables in &rules {
        for variable in variables {
            if bare(variable.first).starts_with('_') {
                marked += 1;
            } else if let Some(negations) = variable.negations {
                only_in_negation(variable.first, negations, report);
            } else if variable.atoms.len() > 1 {
                linking_names.insert(variable.first.key());
            } else if variable.is_wildcard {
                singles.push((variable, variables));
            }
        }
    }
    // The only one in the file stands out, and so does any in a file whose author marks most of them.
    let are_unusual = singles.len() <= marked.max(1) && file.skipped.is_empty();
    for (single, variables) in singles {
        let variable = single.first;
        let is_usual_name = linking_names.contains(&variable.key());
        let others = variables.iter().take(MAX_COMPARED);
        let mut others = others.filter(|other| may_be_meant(single, other, is_usual_name)).map(|it| it.first);
        let message = format!("{} occurs only once in this rule", quoted(&variable.name));
        let mark_it = format!("if any value will do, call it {}", marked_name(variable));
        let span = variable.span;
        if let Some(near) = others.clone().find(|other| is_misspelling(variable, other)) {
            report.warn(SINGLE_USE, span.start, span, message, did_you_mean(&near.name)).rank(Rank::Slip);
        } else if are_unusual {
            report.warn(SINGLE_USE, span.start, span, message, mark_it).rank(Rank::Gap);
        } else if let Some(near) = others.find(|other| differs_by_a_letter(variable, other)) {
            let hint = format!("{mark_it}; if not, {}", did_you_mean(&near.name));
            report.warn(SINGLE_USE, span.start, span, message, hint).only_if_play_breaks();
        }
    }
}

/// Whether `other` may have been meant where `single` stands. It may if nothing binds it. If something does, the rule
/// is sound as it is, and joining the two would break it wherever the author told them apart on purpose: by a name that
/// other rules use too, by a prefix as in `?x` and `?wx`, or by having both in one atom.
fn may_be_meant(single: &Uses, other: &Uses, is_usual_name: bool) -> bool {
    let (mine, theirs) = (bare(single.first), bare(other.first));
    let (short, long) = if mine.len() < theirs.len() { (mine, theirs) } else { (theirs, mine) };
    let is_doubled = long.starts_with(short);
    let has_prefix = long.ends_with(short) && !is_doubled;
    let shares_an_atom = other.atoms.contains(&single.atoms[0]);
    !other.is_bound || !(is_usual_name || has_prefix || shares_an_atom)
}

/// The variables of a sentence, in order of first occurrence.
fn uses<'a>(sentence: &[Sentence<'a>]) -> Vec<Uses<'a>> {
    let formulas = sentence.iter().flat_map(|part| subformulas(part.body)).map(|(formula, _)| formula);
    // A negated `distinct` is an equality, which binds.
    let equalities: HashSet<Span> = formulas.filter(|it| it.is_equality()).map(Formula::span).collect();
    let head = sentence[0].head;
    let mut written =
        vec![WrittenAtom { atom: head, is_wildcard: sentence[0].effects.is_some(), negation: None }];
    for (atom, negation) in sentence.iter().flat_map(|part| atoms(part.body)) {
        let is_distinct = atom.is("distinct", 2);
        let negation = negation.filter(|not| !(is_distinct && equalities.contains(not)));
        written.push(WrittenAtom { atom, is_wildcard: !is_distinct, negation });
    }
    let effects = sentence.iter().filter_map(|part| part.effects).flatten();
    written.extend(effects.map(|it| WrittenAtom { atom: &it.atom, is_wildcard: false, negation: None }));

    let mut found = Vec::new();
    let mut numbers = HashMap::new();
    let mut places = HashSet::new();
    for WrittenAtom { atom, is_wildcard, negation } in written {
        let variables = atom.subterms().filter_map(|term| Some((term.key()?, term)));
        for (key, term) in variables.filter(|(_, term)| places.insert(term.span)) {
            let number = *numbers.entry(key).or_insert(found.len());
            if number == found.len() {
                let negations = negation.zip(negation);
                found.push(Uses { first: term, atoms: Vec::new(), is_bound: false, is_wildcard, negations });
            }
            let uses = &mut found[number];
            uses.atoms.push(atom.span);
            uses.is_bound |= is_wildcard && negation.is_none();
            uses.negations = uses.negations.map(|(first, _)| first).zip(negation);
        }
    }
    found
}

fn only_in_negation(variable: &Term, (first, last): (Span, Span), report: &mut Report) {
    let name = quoted(&variable.name);
    let (message, hint) = if first == last {
        let hint = format!("it is read as \"there is none\"; if so, call it {}", marked_name(variable));
        (format!("{name} occurs only inside a negation"), hint)
    } else {
        let hint =
            "each is read as \"there is none\" by itself; bind it with a positive literal to link them";
        (format!("{name} occurs only inside negations"), hint.to_owned())
    };
    report.warn("unbound-in-negation", variable.span.start, variable.span, message, hint);
}

fn bare(variable: &Term) -> &str {
    variable.name.trim_start_matches('?')
}

fn marked_name(variable: &Term) -> String {
    quoted(format!("{}_{}", if variable.name.starts_with('?') { "?" } else { "" }, bare(variable)))
}

/// Whether one name looks like a slip for another. Authors make families on purpose, by a digit or by a letter
/// at either end, as in `?x1`, `?fromx` or `?ptype`, so those do not count.
fn is_misspelling(variable: &Term, other: &Term) -> bool {
    const LONG: usize = 4;
    let (one, other) = (bare(variable), bare(other));
    if one == other
        || one.len().max(other.len()) < LONG
        || typo_distance(one, other).is_none_or(|edits| edits > 1)
    {
        return false;
    }
    let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
    let (mine, theirs) = (letters(one), letters(other));
    let is_family = mine == theirs
        || mine.ends_with(&theirs)
        || theirs.ends_with(&mine)
        || strsim::hamming(&mine, &theirs) == Ok(1)
            && (mine.chars().next() != theirs.chars().next() || mine.chars().last() != theirs.chars().last());
    !is_family || one.eq_ignore_ascii_case(other)
}

/// Whether one name has a letter more than the other, or is long and has a letter changed.
fn differs_by_a_letter(variable: &Term, other: &Term) -> bool {
    let letters = |term| bare(term).replace(|c: char| !c.is_alphabetic(), "");
    let (one, other) = (letters(variable), letters(other));
    edit_distance(&one, &other, 1) == Some(1) && (one.len() != other.len() || one.len() > 2)
}
