//! Stanford's current dialect, translated into ordinary rules.
//!
//! A literal about the state becomes `true(...)`, [`operations`] become rules for `next`, and [`implicit_rules`] adds
//! what the dialect takes for granted. Every rule made has the span of the sentence that it stands for.

mod implicit_rules;
mod operations;
mod plus;
mod vocabulary;

use std::collections::HashMap;

use super::ast::{Description, Formula, Renamed, Rule, Term, TermKind, Translation, atoms};
use super::error::SyntaxError;
use super::{ParsedFile, Sentence};
use crate::base::diagnostic::quoted;
use crate::base::sort::DynSort;
use crate::base::source::Span;
use vocabulary::{Functor, Vocabulary};

/// What the rules are wanted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Every relation of the file can still be asked for by its own name.
    Run,
    /// Only what the game needs, in a form that other reasoners accept.
    Print,
}

/// The relations that mean something else in GDL, and what to call them instead. The default score must tell
/// the file's goals from its own.
const RENAMED: [(&str, usize, &str); 7] = [
    ("goal", 2, "stated_goal"),
    ("true", 1, "true_"),
    ("does", 2, "does_"),
    ("next", 1, "next_"),
    ("legal", 2, "legal_"),
    ("sees", 2, "sees_"),
    ("input", 2, "input_"),
];

const BUILT_INS: [&str; 10] =
    ["countofall", "setofall", "evaluate", "plus", "minus", "times", "leq", "symleq", "member", "mutex"];

/// The refusal of `name`, if it is one of the dialect's built-ins.
pub(super) fn refuse(name: &str, span: Span) -> Option<SyntaxError> {
    BUILT_INS.contains(&name).then(|| {
        SyntaxError::new("built-in", format!("the built-in {} is not supported", quoted(name)), span)
            .with_hint("state what it computes as facts and rules, such as a table of `succ`")
    })
}

pub(super) fn translate(reading: &ParsedFile, purpose: Purpose) -> Description {
    let mut vocabulary = Vocabulary::new(reading);
    // Other reasoners refuse `legal` at two arities.
    let for_print = (purpose == Purpose::Print).then_some(("legal", 1, "allowed"));
    let renamed = RENAMED.into_iter().chain(for_print);
    let renamed = renamed.map(|(name, arity, wish)| (name, arity, vocabulary.names.fresh(wish))).collect();
    let mut translator = Translator {
        reading,
        purpose,
        deleted: vocabulary.names.fresh("deleted"),
        expanded: vocabulary.names.fresh("expanded"),
        invoked: HashMap::new(),
        sum: None,
        vocabulary,
        rules: Vec::new(),
        translation: Translation { renamed: Renamed(renamed), ..Translation::default() },
    };
    translator.tabulate_sums();
    reading.rules.iter().for_each(|rule| translator.rule(rule));
    translator.operations();
    translator.add_implied();

    let Translator { mut rules, mut translation, .. } = translator;
    rules.dyn_sort_by_key(|rule| rule.span.start);
    translation.refused.dyn_sort_by_key(|refusal| refusal.range().start);
    Description { syntax: reading.syntax, rules, translation }
}

struct Translator<'a> {
    reading: &'a ParsedFile,
    purpose: Purpose,
    vocabulary: Vocabulary<'a>,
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
    fn tabulate_sums(&mut self) {
        let is_sum = |atom: &Term| self.vocabulary.is_sum(atom);
        let Some(first) = self.reading.sentences().flat_map(Sentence::atoms).find(|atom| is_sum(atom)) else {
            return;
        };
        let Some(pairs) = plus::pairs(self.reading, is_sum) else { return };
        let (name, span) = (self.sum.insert(self.vocabulary.names.fresh("sum")), first.span);
        for (a, b) in pairs {
            let row = [a, b, a + b].map(|number| Term::apply(&number.to_string(), Vec::new(), span));
            self.translation.implied.push(Rule {
                head: Term::apply(name, row.into(), span),
                body: Vec::new(),
                span,
            });
        }
    }

    fn rule(&mut self, rule: &Rule) {
        let mut body = self.formulas(&rule.body);
        // Under its new name, `goal` would not range over the roles by itself.
        if rule.head.is("goal", 2)
            && let role = &rule.head.arguments()[0]
            && role.is_variable()
            && !atoms(&rule.body).any(|(atom, negation)| {
                negation.is_none()
                    && !atom.is("distinct", 2)
                    && atom.subterms().any(|t| t.key() == role.key())
            })
        {
            body.insert(0, Formula::Atom(Term::apply("role", vec![role.clone()], role.span)));
        }
        self.rules.push(Rule { head: self.relation(&rule.head), body, span: rule.span });
    }

    fn formulas(&mut self, formulas: &[Formula]) -> Vec<Formula> {
        let mut translated = Vec::with_capacity(formulas.len());
        for formula in formulas {
            translated.push(self.formula(formula));
        }
        translated
    }

    fn formula(&mut self, formula: &Formula) -> Formula {
        match formula {
            Formula::Atom(atom) => self.literal(atom),
            Formula::Not(inner, span) => Formula::Not(Box::new(self.formula(inner)), *span),
            Formula::And(parts, span) => Formula::And(self.formulas(parts), *span),
            Formula::Or(parts, span) => Formula::Or(self.formulas(parts), *span),
        }
    }

    /// A relation that has both state facts and rules is reached through an implied rule.
    fn literal(&mut self, atom: &Term) -> Formula {
        let functor = atom.functor();
        if !self.vocabulary.defined.contains_key(&functor) {
            if self.vocabulary.state.contains_key(&functor) {
                return Formula::Atom(wrapped("true", atom.clone()));
            } else if atom.is("same", 2) {
                return not(Formula::Atom(Term::apply("distinct", atom.arguments().to_vec(), atom.span)));
            } else if let Some(table) = self.sum.as_ref().filter(|_| self.vocabulary.is_sum(atom)) {
                return added_in_pairs(table, atom);
            } else if let Some(refusal) = refuse(&functor.0, atom.span) {
                self.translation.refused.push(refusal.diagnostic(&self.reading.source));
            }
        }
        Formula::Atom(self.relation(atom))
    }

    /// An atom of the file, under the name that its relation has in the translation.
    fn relation(&self, atom: &Term) -> Term {
        Term { name: self.translation.renamed.translated(atom).into(), ..atom.clone() }
    }
}

/// `plus(A,B,C,D)` as `table(A,B,Part) & table(Part,C,D)`.
fn added_in_pairs(table: &str, plus: &Term) -> Formula {
    let (arguments, span) = (plus.arguments(), plus.span);
    let last = arguments.len() - 2;
    let up_to = |summand: usize| match summand {
        0 => arguments[0].clone(),
        _ if summand == last => arguments[last + 1].clone(),
        _ => Term { name: "Part".into(), ..variable(&format!("{}+{summand}", span.start), span) },
    };
    let step = |n: usize| {
        Formula::Atom(Term::apply(table, vec![up_to(n - 1), arguments[n].clone(), up_to(n)], span))
    };
    Formula::And((1..=last).map(step).collect(), span)
}

/// A variable of the translation's own. No variable of the file has a `;` in its key.
fn variable(name: &str, span: Span) -> Term {
    Term { name: name.into(), kind: TermKind::Variable { key: format!(";{name}").into() }, span }
}

/// `name(term)`.
fn wrapped(name: &str, term: Term) -> Term {
    let span = term.span;
    Term::apply(name, vec![term], span)
}

fn not(formula: Formula) -> Formula {
    let span = formula.span();
    Formula::Not(Box::new(formula), span)
}

/// `name(X1,...,Xn)`, with the arity and the span of `like`.
fn most_general(name: &str, like: &Term) -> Term {
    let arguments = (1..=like.arguments().len()).map(|n| variable(&format!("X{n}"), like.span));
    Term::apply(name, arguments.collect(), like.span)
}
