//! Typed terms and queries, and the properties that hold for any text.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::ast::{Formula, Rule, Term};
use super::print::Printer;
use super::*;
use crate::base::error::{ErrorKind, Result};
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::term::Syntax;

/// Formulas as KIF.
fn spelled(body: Vec<Formula>) -> String {
    let rule =
        Rule { head: Term::apply("q", Vec::new(), Default::default()), body, span: Default::default() };
    let text = Printer::new(Syntax::Kif, std::iter::once(&rule)).rule(&rule, usize::MAX);
    text.strip_prefix("(<= q ").and_then(|rest| rest.strip_suffix(')')).unwrap_or_default().to_owned()
}

fn typed_as<T>(parse: fn(&Source, &Limits) -> Result<T>, text: &str) -> Result<T> {
    parse(&Source::new("typed", text), &Limits::default())
}

#[test]
fn terms_are_read_in_either_syntax() {
    for (text, expected) in [
        ("", ""),
        ("NOOP", "NOOP"),
        ("+ < a~b", "+ < a~b"),
        ("noop (mark 1 1)", "noop (mark 1 1)"),
        ("(noop (mark 1 1))", "(noop (mark 1 1))"),
        ("(noop(mark 1 1))", "(noop (mark 1 1))"),
        ("((mark 1 1) noop)", "(mark 1 1) noop"),
        ("( mark 1 1 ) ; first", "(mark 1 1)"),
        ("(place a,b,c)", "(place a,b,c)"),
        ("mark(1,1), noop", "(mark 1 1) noop"),
        ("noop mark(1, 1)", "noop (mark 1 1)"),
        ("(mark(1,1), noop)", "(mark 1 1) noop"),
        ("MARK(A,-1), NOOP", "(MARK A -1) NOOP"),
        ("go(<=>,'+'), ++", "(go <=> +) ++"),
        ("drop(3).", "(drop 3)"),
    ] {
        let terms = typed_as(parse_terms, text).unwrap();
        assert_eq!(spelled(terms.into_iter().map(Formula::Atom).collect()), expected, "{text}");
    }
}

#[test]
fn queries_are_read_in_either_syntax() {
    for (text, expected) in [
        ("terminal", "terminal"),
        ("cell(1,1,X).", "(cell 1 1 ?x)"),
        ("(cell 1 1 ?x) (not (p ?x))", "(cell 1 1 ?x) (not (p ?x))"),
        ("(not(true(p ?x)))", "(not (true (p ?x)))"),
        ("(or (p) (q))", "(or (p) (q))"),
        ("p ; q", "(or p q)"),
        ("not p", "(not p)"),
        ("(p(X) | q) & ~r(X)", "(or (p ?x) q) (not (r ?x))"),
        ("(+ 1 ?x)", "(+ 1 ?x)"),
    ] {
        assert_eq!(spelled(typed_as(parse_query, text).unwrap()), expected, "{text}");
    }
}

#[test]
fn a_slip_in_infix_is_not_read_as_kif() {
    for text in ["", "cell(1 1 X)", "p(X) &", "(p(X) & q(X) r)", "p(X", "p(X), X < a"] {
        assert_eq!(typed_as(parse_query, text).unwrap_err().kind(), ErrorKind::Input, "{text}");
    }
    assert_eq!(typed_as(parse_terms, "mark(1 1)").unwrap_err().kind(), ErrorKind::Input);
}

/// Text made of the pieces of one syntax, with parentheses that match.
fn rule_text() -> impl Strategy<Value = String> {
    let pick =
        |words: &'static str| prop::sample::select(words.split(' ').map(String::from).collect::<Vec<_>>());
    let join = |parts: Vec<String>, between| parts.join(between);
    let kif = pick("a B _c + 'q' % not true false ?x ?X ?_ ?x+ ?x_ -1 é ¬").prop_recursive(
        3,
        12,
        3,
        move |inner| {
            (pick("<= <= p Q and or not ++"), prop::collection::vec(inner, 0..4))
                .prop_map(move |(name, parts)| format!("({name} {})", join(parts, " ")))
        },
    );
    let infix = pick("a p(X) P(_,_) ?f(Xa,XA) '+'(?x) 'f(;)'('') true true() init(a) goal(r,1) plus(1,2,X)")
        .prop_recursive(3, 8, 2, move |inner| {
            (inner.clone(), pick("& | , ; &~ |\\+"), inner)
                .prop_map(|(left, sign, right)| format!("({left} {sign} {right})"))
        });
    let sentence = (pick("a p(X) legal(a) goal(R,0) next(X)"), pick(":- :- ::"), infix)
        .prop_map(|(a, b, c)| format!("{a} {b} {c}"));
    let file = |sentence: BoxedStrategy<String>| {
        prop::collection::vec(sentence, 1..4).prop_map(move |all| join(all, "\n"))
    };
    prop_oneof![file(kif.boxed()), file(sentence.boxed())]
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn what_is_printed_reads_back_the_same(text in rule_text()) {
        let convert = |text: &str, to| convert(&Source::new("text", text), to, &Limits::default());
        for to in [Syntax::Kif, Syntax::Infix] {
            // The first pass may splice a conjunction into the body, or drop a connective with one part.
            let Ok(printed) = convert(&text, to) else { continue };
            let settled = convert(&printed, to).unwrap();
            prop_assert_eq!(&convert(&settled, to).unwrap(), &settled);
            let count = |text: &str| parse_rules(&Source::new("text", text), &Limits::default()).unwrap().rules.len();
            prop_assert!(text.contains("::") || count(&printed) == count(&text), "{}", printed);
        }
    }

    #[test]
    fn any_text_is_read_or_blamed_at_a_real_place(text in "([()?a-cX_ ,.;%'~&|\n¬é]|<=|:-|::|==>|not|/\\*|\\*/|```|table |/1|It is a ){0,24}") {
        let source = Source::new("text", &text);
        let errors = [
            parse_rules(&source, &Limits::default()).err(),
            parse_terms(&source, &Limits::default()).err(),
            parse_query(&source, &Limits::default()).err(),
        ];
        for error in errors.into_iter().flatten() {
            prop_assert!(!error.diagnostics().is_empty());
            prop_assert!(error.diagnostics().iter().all(|found| text.get(found.range()).is_some()));
        }
    }
}

#[test]
fn a_constructed_term_prints_and_reads_back() {
    use crate::term::Term;
    for name in ["a", "Big", "-1.5", "a,b", "it's", "~", "%", "é", "not", "x?"] {
        let constant = Term::constant(name).unwrap();
        let term = Term::compound(name, [constant, Term::variable("x_1").unwrap()]).unwrap();
        let term = Term::compound("f", [term]).unwrap();
        let mut facts = crate::KnowledgeBase::new();
        facts.tell(&format!("(p {term})")).unwrap();
        let answer = facts.findone("(p ?t)").unwrap().unwrap().get("?t").unwrap();
        assert_eq!(answer.to_string(), term.to_string().replace("?x_1", "?_0"));
        assert_eq!(answer.arguments().next().unwrap().arguments().next(), Term::constant(name).ok());
    }
    for name in ["", "a b", "?x", "f(", ")", "a;b", "a\n"] {
        assert_eq!(Term::constant(name).unwrap_err().kind(), ErrorKind::Input, "{name}");
        assert!(
            Term::compound(name, Term::constant("a")).is_err() && Term::variable(name).is_err(),
            "{name}"
        );
    }
    assert!(Term::variable("n-1").is_err() && Term::variable("1.5").is_err());
}

#[test]
fn a_printed_fact_is_never_read_back_as_prose() {
    let limits = crate::Limits::default();
    let convert =
        |text: &str| crate::convert(&crate::Source::new("facts", text), crate::Syntax::Kif, &limits).unwrap();
    let printed = convert("(a) Title: #b Word c");
    assert_eq!(printed, "(a)\n(Title:)\n(#b)\n(Word)\nc\n");
    assert_eq!(convert(&printed), printed);
}
