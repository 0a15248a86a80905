//! Prints rules in either syntax, so that reading them back gives rules that mean the same.
//!
//! Infix quotes the symbols that it cannot spell, so moves and fluents keep their names. Variables are renamed
//! as the syntax demands, and kept apart within each rule.

use std::collections::HashMap;

use super::ast::{Formula, Rule, Term, TermKind, body_terms};
use super::names::Names;
use crate::term::{Syntax, infix_name, looks_like_variable};

pub(super) struct Printer {
    syntax: Syntax,
    /// By name in lower case: the symbols such as `?f` in `?f(a)`, which only infix can have.
    replaced: HashMap<String, String>,
}

impl Printer {
    pub(super) fn new<'a>(syntax: Syntax, rules: impl Iterator<Item = &'a Rule> + Clone) -> Self {
        let symbols = rules.flat_map(terms).filter(|term| !term.is_variable());
        let mut names = Names::default();
        let mut replaced = HashMap::new();
        let unspellable: Vec<&Term> = symbols.clone().filter(|term| term.name.starts_with('?')).collect();
        if !unspellable.is_empty() {
            symbols.for_each(|term| names.reserve(&term.name));
        }
        for Term { name, .. } in unspellable {
            replaced.entry(name.to_lowercase()).or_insert_with(|| names.fresh(&name.replacen('?', "q_", 1)));
        }
        Self { syntax, replaced }
    }

    /// A rule on one line; or with a line for each literal, if it is wider than `max_width`.
    pub(super) fn rule(&self, rule: &Rule, max_width: usize) -> String {
        let mut writer = Writer { printer: self, variables: self.variable_names(rule), text: String::new() };
        writer.atom(&rule.head);
        let head = std::mem::take(&mut writer.text);
        let literal = |formula| {
            writer.formula(formula, rule.body.len() > 1);
            std::mem::take(&mut writer.text)
        };
        let body: Vec<String> = rule.body.iter().map(literal).collect();
        let width = head.len() + body.iter().map(|literal| literal.len() + 3).sum::<usize>();
        let gap = if width > max_width { "\n    " } else { " " };
        match self.syntax {
            _ if body.is_empty() => head,
            Syntax::Kif => format!("(<= {head}{gap}{})", body.join(gap)),
            Syntax::Infix => format!("{head} :-{gap}{}", body.join(&format!(" &{gap}"))),
        }
    }

    fn variable_names<'a>(&self, rule: &'a Rule) -> HashMap<&'a str, String> {
        let mut names = Names::default();
        let mut chosen = HashMap::new();
        // A lone `_` is fresh each time in infix, so no other variable may become one.
        names.reserve("_");
        for (key, name) in terms(rule).filter_map(|term| Some((term.key()?, &*term.name))) {
            chosen.entry(key).or_insert_with(|| match self.syntax {
                Syntax::Kif if name.starts_with('?') => names.fresh(name),
                Syntax::Kif => names.fresh(&format!("?{}", name.to_lowercase())),
                Syntax::Infix if name == "_" => name.to_owned(),
                Syntax::Infix => names.fresh(&capitalised(name.trim_start_matches('?'))),
            });
        }
        chosen
    }
}

fn terms(rule: &Rule) -> impl Iterator<Item = &Term> + Clone {
    Vec::from_iter(rule.head.subterms().chain(body_terms(&rule.body))).into_iter()
}

/// The nearest name that infix reads as a variable.
fn capitalised(name: &str) -> String {
    let mut name: String = name.chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
    if let Some(initial) = name.get_mut(..1) {
        initial.make_ascii_uppercase();
    }
    if looks_like_variable(&name) { name } else { format!("V{name}") }
}

struct Writer<'a> {
    printer: &'a Printer,
    variables: HashMap<&'a str, String>,
    text: String,
}

impl Writer<'_> {
    /// `is_operand` asks for parentheses around an infix chain.
    fn formula(&mut self, formula: &Formula, is_operand: bool) {
        let is_kif = self.printer.syntax == Syntax::Kif;
        let (parts, [keyword, operator, if_empty]) = match formula {
            Formula::Atom(atom) => return self.atom(atom),
            Formula::Not(inner, _) if !is_kif => {
                self.text.push('~');
                return self.formula(inner, true);
            }
            Formula::Not(inner, _) => (std::slice::from_ref(&**inner), ["not", "", ""]),
            Formula::And(parts, _) => (&parts[..], ["and", " & ", "true"]),
            Formula::Or(parts, _) => (&parts[..], ["or", " | ", "false"]),
        };
        if !is_kif && parts.is_empty() {
            return self.text.push_str(if_empty);
        }
        let is_enclosed = is_kif || is_operand;
        self.text.push_str(if is_enclosed { "(" } else { "" });
        self.text.push_str(if is_kif { keyword } else { "" });
        for (position, part) in parts.iter().enumerate() {
            self.text.push_str(match position {
                _ if is_kif => " ",
                0 => "",
                _ => operator,
            });
            let binds_tighter = matches!((formula, part), (Formula::Or(..), Formula::And(..)));
            self.formula(part, !binds_tighter);
        }
        self.text.push_str(if is_enclosed { ")" } else { "" });
    }

    fn atom(&mut self, atom: &Term) {
        let is_bare = matches!(atom.kind, TermKind::Constant);
        let looks_like_markup = super::kif::comment_sign_length(&atom.name) > 0 || atom.name.contains("```");
        if self.printer.syntax == Syntax::Kif && is_bare && looks_like_markup {
            return self.text.extend(["(", &atom.name, ")"]);
        }
        self.term(atom);
        // In infix, these two alone are truth values.
        if self.printer.syntax == Syntax::Infix && (atom.is("true", 0) || atom.is("false", 0)) {
            self.text.push_str("()");
        }
    }

    fn term(&mut self, term: &Term) {
        let is_kif = self.printer.syntax == Syntax::Kif;
        let arguments = term.arguments();
        let is_list = !arguments.is_empty() || is_kif && matches!(term.kind, TermKind::Compound(_));
        self.text.push_str(if is_list && is_kif { "(" } else { "" });
        self.name(term);
        for (position, argument) in arguments.iter().enumerate() {
            self.text.push(match position {
                _ if is_kif => ' ',
                0 => '(',
                _ => ',',
            });
            self.term(argument);
        }
        self.text.push_str(if is_list { ")" } else { "" });
    }

    fn name(&mut self, term: &Term) {
        let name = match term.key() {
            Some(key) => return self.text.push_str(&self.variables[key]),
            None if term.name.starts_with('?') => &self.printer.replaced[&term.name.to_lowercase()],
            None => &*term.name,
        };
        if self.printer.syntax == Syntax::Kif {
            return self.text.push_str(name);
        }
        // Letter case does not matter in a symbol, but a capital would make it a variable.
        let name = if looks_like_variable(name) { name.to_lowercase() } else { name.to_owned() };
        // Only Stanford's dialect has strings.
        let must_quote = looks_like_variable(&name) || name == "not" || name.starts_with('"');
        self.text.push_str(&infix_name(&name, must_quote));
    }
}
