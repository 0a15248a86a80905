//! Text that reads as something other than it seems to: signs from another syntax, and rules that end early.

use std::collections::{HashMap, HashSet};

use super::nonstandard::KEYWORDS;
use super::report::Report;
use crate::base::diagnostic::{Rank, quoted};
use crate::base::sort::DynSort;
use crate::base::source::Span;
use crate::syntax::ast::{Formula, Term};
use crate::syntax::{ParsedFile, Sentence, indentation};
use crate::term::Syntax;

/// A file with more repeated literals than this was probably written by a program.
const MAX_REPEATS: usize = 2;

pub(super) fn check(file: &ParsedFile, report: &mut Report) {
    for &sign in &file.foreign_comments {
        let message =
            format!("{} does not start a comment in KIF", quoted(&file.source.text()[sign.range()]));
        let hint = "Hornet skips the rest of the line, but other reasoners read it as rules; write `;`";
        report.warn("comment-sign", "", sign, message, hint).rank(Rank::Slip);
    }
    match file.syntax {
        Syntax::Infix => missing_connectives(file, report),
        _ => file.sentences().for_each(|sentence| odd_symbols(sentence, report)),
    }
    mixed_case(file, report);
    let repeats = Vec::from_iter(file.sentences().flat_map(|sentence| repeated_literals(sentence.body)));
    for &span in &repeats {
        let message = "this literal repeats an earlier one of its rule";
        let warning =
            report.warn("repeated-literal", "", span, message, "was one of the two meant to differ?");
        if repeats.len() > MAX_REPEATS { warning.only_if_play_breaks() } else { warning.rank(Rank::Suspect) }
    }
}

fn odd_symbols(sentence: Sentence, report: &mut Report) {
    for sign in sentence.atoms().filter(|atom| atom.name.starts_with("/*") && atom.arguments().is_empty()) {
        let hint = "what follows it is read as rules; start each line of the comment with `;`";
        report
            .warn("comment-sign", "/*", sign.span, "`/*` does not start a comment in KIF", hint)
            .rank(Rank::Slip);
    }
    // A comma by itself names a tuple.
    let is_tuple = |term: &Term| &*term.name == "," && !term.arguments().is_empty();
    for term in sentence.atoms().flat_map(Term::subterms).filter(|term| !is_tuple(term)) {
        let (what, hint) = match term.name.chars().find(|c| ",“”‘’„«»".contains(*c)) {
            Some(',') => ("a comma", "in KIF only spaces separate arguments; remove the comma"),
            Some(_) => (
                "curly quotes",
                "they are part of the name, which thus differs from the plain one; remove them",
            ),
            None => continue,
        };
        let message = format!("the symbol {} has {what} in it", quoted(&term.name));
        report.warn("odd-symbol", what, term.span, message, hint).rank(Rank::Slip);
        report.explain(sentence.span);
    }
}

/// Since the full stop is optional, a literal with no connective before it is silently a new fact.
fn missing_connectives(file: &ParsedFile, report: &mut Report) {
    let text = file.source.text();
    let after = |span: Span| text[span.end as usize..].trim_start_matches([' ', '\t']);
    let mut sentences: Vec<Sentence> = file.sentences().collect();
    sentences.dyn_sort_by_key(|sentence| sentence.span);
    for pair in sentences.windows(2) {
        let (rule, fact) = (pair[0], pair[1]);
        if rule.span == rule.head.span || fact.span != fact.head.span || after(rule.span).starts_with('.') {
            continue;
        }
        let margin = indentation(text, rule.span);
        let ends_line = after(fact.span).chars().next().is_none_or(|next| ".%\n".contains(next));
        let message = match indentation(text, fact.span) {
            Some(indent) if margin.is_some_and(|margin| indent > margin) => {
                "this is indented like part of the rule above, but is read as a new fact"
            }
            None if shares_a_variable(rule, fact.head) || margin.is_some() && ends_line => {
                "nothing joins this to the rule before it, so it is read as a new fact"
            }
            _ => continue,
        };
        let hint = "join it to the rule with `&`, or end the rule with a full stop";
        report.warn("missing-connective", fact.span.start, fact.span, message, hint).rank(Rank::Slip);
        report.mark_unread(&fact.head.name);
        report.explain(Span { start: rule.span.start, end: fact.span.end });
    }
}

fn shares_a_variable(rule: Sentence, fact: &Term) -> bool {
    let variables: HashSet<&str> = fact.subterms().filter_map(Term::key).collect();
    rule.atoms().flat_map(Term::subterms).filter_map(Term::key).any(|key| variables.contains(key))
}

/// Blames each spelling of a name but the commonest. Keywords may have any case in every reasoner.
fn mixed_case(file: &ParsedFile, report: &mut Report) {
    let mut names: HashMap<String, HashMap<&str, Vec<Span>>> = HashMap::new();
    for term in file.sentences().flat_map(Sentence::atoms).flat_map(Term::subterms) {
        if !term.is_variable() && !KEYWORDS.iter().any(|(name, _)| term.name.eq_ignore_ascii_case(name)) {
            names.entry(term.name.to_lowercase()).or_default().entry(&term.name).or_default().push(term.span);
        }
    }
    for spellings in names.values().filter(|spellings| spellings.len() > 1) {
        let usual = spellings.iter().min_by_key(|(_, places)| (std::cmp::Reverse(places.len()), places[0]));
        let usual = usual.map_or("", |(name, _)| name);
        for (name, places) in spellings.iter().filter(|(name, _)| **name != usual) {
            let message = format!("{} is spelt {} elsewhere", quoted(name), quoted(usual));
            let other = if file.is_stanford { "Stanford's interpreter" } else { "ggp-base" };
            let hint =
                format!("Hornet ignores letter case, but to {other} these are two names; use one spelling");
            for &place in places {
                report.warn("mixed-case", "", place, &message, &hint).rank(Rank::Style);
            }
        }
    }
}

/// Looks in every conjunction and disjunction of a body.
fn repeated_literals(body: &[Formula]) -> Vec<Span> {
    let mut lists = vec![body];
    let mut found = Vec::new();
    while let Some(list) = lists.pop() {
        let mut seen = HashSet::new();
        for formula in list {
            let (inner, is_negated) =
                if let Formula::Not(inner, _) = formula { (&**inner, true) } else { (formula, false) };
            match inner {
                Formula::Atom(atom) if list.len() > 1 => {
                    let parts = atom.subterms().map(|term| (term.key(), term.functor()));
                    if !seen.insert((is_negated, Vec::from_iter(parts))) {
                        found.push(formula.span());
                    }
                }
                Formula::Atom(_) => {}
                Formula::Not(..) => lists.push(std::slice::from_ref(inner)),
                Formula::And(parts, _) | Formula::Or(parts, _) => lists.push(parts),
            }
        }
    }
    found
}
