//! How formulas are read and written.

use hornet::logic::{Entailment, Reader, entails};
use hornet::{ErrorKind, Limit, Limits, Source};

use super::{formula, textbook, untimed};

#[test]
fn formulas_are_read_as_meant_and_written_plainly() {
    for (text, written) in [
        ("((p ∧ q) ∨ (¬(r))) ⇒ (s ⇒ [t ⇔ p])", "p ∧ q ∨ ¬r ⇒ s ⇒ (t ⇔ p)"),
        ("((p ⇒ q) ⇒ r) ∧ (p ∧ (q ∨ r))", "((p ⇒ q) ⇒ r) ∧ p ∧ (q ∨ r)"),
        ("p->q<->!p||q&&-r", "p => q <=> ~p | q & ~r"),
        ("p → q ↔ ⊤ ∨ ⊥", "p ⇒ q ⇔ ⊤ ∨ ⊥"),
        ("not p AND q or false implies true(and(a,not))", "~p & q | false => true(and(a,not))"),
        (r"p /\ q \/ is-a(b') % why", "p & q | is-a(b')"),
        ("p(X) <= q(X) & r(?y).", "q(X) & r(?y) => p(X)"),
        ("forall x exists y R(x,y)", "forall x exists y R(x,y)"),
        ("forall x y R(x,y)", "forall x forall y R(x,y)"),
        ("forall x y (R(x,y))", "forall x forall y R(x,y)"),
        ("∀x,y(R(x,y))", "∀x ∀y R(x,y)"),
        ("(∀x)(∃y)[R(x,y) ∨ p]", "∀x ∃y (R(x,y) ∨ p)"),
        ("∀x∃yR(x,y)", "∀x ∃y R(x,y)"),
        ("∀x P(x) ⇒ p", "∀x P(x) ⇒ p"),
        ("q ∧ ¬∀x y. P(x) ⇒ P(y)", "q ∧ ¬∀x ∀y (P(x) ⇒ P(y))"),
        ("∀x p.", "∀x p"),
        ("größer(α,x₁) & p", "größer(α,x₁) & p"),
    ] {
        assert_eq!(formula(text).to_string(), written, "{text}");
        assert_eq!(formula(written).to_string(), written);
    }
}

#[test]
fn faults_have_their_place() {
    for (text, code, column) in [
        ("", "syntax", 1),
        ("p ∧", "syntax", 4),
        ("p q", "syntax", 3),
        ("p, q", "syntax", 2),
        ("p ; q", "syntax", 3),
        ("p @ q", "syntax", 3),
        ("[p ∨ q)", "syntax", 7),
        ("p <= q => r", "syntax", 8),
        ("∀ (p)", "syntax", 1),
        ("¬(p ∨ q", "unclosed", 2),
        ("p)", "unopened", 2),
        ("∀x (f(x) = x)", "equality", 10),
        ("a ≠ b", "equality", 3),
        ("a != b", "equality", 3),
        ("∀p (p ∨ ¬p)", "not-first-order", 5),
        ("∃f P(f(a))", "not-first-order", 6),
        ("?x", "not-first-order", 1),
    ] {
        let error = Reader::new().formula(text).unwrap_err();
        let found = &error.diagnostics()[0];
        assert_eq!((error.kind(), found.code(), found.column()), (ErrorKind::Input, code, column), "{text}");
    }
    for text in ["", "f(", "f(a,)", "a b", "(f a) b", "()", "(?f a)", "?f(a)", "f(a) & b"] {
        assert_eq!(Reader::new().term(text).unwrap_err().diagnostics().len(), 1, "{text}");
    }
}

#[test]
fn a_file_has_a_formula_a_line() {
    let read = |text| Reader::new().formulas(&Source::new("file", text));
    let formulas = read("\u{feff}% one\r\n\r\np. # two\r\n ; three\r\n// four\r\n¬q").unwrap();
    assert_eq!(format!("{formulas:?}"), "[p, ¬q]");
    let error = read("p & & q\nq\n(r\n").unwrap_err();
    assert_eq!(error.diagnostics().iter().map(|fault| fault.line()).collect::<Vec<_>>(), [1, 3]);
}

#[test]
fn formulas_are_read_as_notes_print_them() {
    let clauses =
        |text| format!("{:?}", formula(text).clauses(&Limits::default()).unwrap()).replace('~', "¬");
    for text in
        [r"\forall x\, (P(x) \rightarrow Q(x))", r"$\forall x.\; \text{P}(x) \to Q(x)$", "∀x, P(x) → Q(x)"]
    {
        assert_eq!(clauses(text), clauses("∀x (P(x) ⇒ Q(x))"), "{text}");
    }
    let text = "∀x (P(x) ⇒\n    Q(x))\np ∧\nq\nr\n  ∨ s\n∃y,\n  R(y)";
    let formulas = Reader::new().formulas(&Source::new("file", text)).unwrap();
    assert_eq!(format!("{formulas:?}"), "[∀x (P(x) ⇒ Q(x)), p ∧ q, r ∨ s, ∃y R(y)]");
}

#[test]
fn doubtful_names_draw_a_warning() {
    let warnings = |mut reader: Reader, texts: &[&str]| {
        texts.iter().for_each(|text| drop(reader.formula(text).unwrap()));
        reader.warnings().iter().map(|warning| warning.code().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(warnings(Reader::new(), &["∀x man(x) ⇒ mortal(x)"]), ["outside-scope"]);
    assert_eq!(warnings(Reader::new(), &["man(x) ⇒ mortal(x)", "man(y)"]), ["constant"]);
    let capitals = ["Man(Socrates)", "∀x (Man(x) ⇒ Mortal(x))"];
    assert_eq!(warnings(Reader::new(), &capitals), ["capitalised"]);
    assert!(warnings(textbook(), &capitals).is_empty());
    assert!(warnings(Reader::new(), &["P ⇒ Q", "man(X) ⇒ mortal(X)", "∀X cell(X,x)"]).is_empty());
}

/// Formulas of each shape that nests, this many levels deep.
fn nested(depth: usize) -> [String; 8] {
    let around =
        |open: &str, core: &str, close: &str, times| open.repeat(times) + core + &close.repeat(times);
    [
        around("¬", "p", "", depth),
        around("(", "p", ")", depth),
        around("p ⇒ ", "q", "", depth),
        around("p ⇔ ", "q", "", depth),
        around("∃x ", "p(x)", "", depth),
        around("f(", "X", ")", depth),
        around("∀x. q ∧ ", "p(x)", "", depth),
        around("¬(p ∨ q ∧ ", "r", ")", depth),
    ]
}

#[test]
fn nesting_works_up_to_the_limit_and_is_refused_past_it() {
    let most = Limits::default().nesting;
    for text in nested(most) {
        let deep = formula(&text);
        assert!(!deep.to_string().is_empty());
        assert!(deep.clauses(&Limits::default()).is_ok() || text.contains('⇔'));
        assert!(!matches!(entails(std::slice::from_ref(&deep), &deep, &untimed(20_000)), Entailment::No));
    }
    for text in nested(most + 1).into_iter().chain(nested(10 * most)) {
        assert_eq!(Reader::new().formula(&text).unwrap_err().kind(), ErrorKind::Limit(Limit::Nesting));
    }
}

#[test]
fn anonymous_variables_and_a_relation_named_true_print_as_they_read() {
    let text = "p(X,_) | p(_,x1) & true() & true => q(X)";
    assert_eq!(formula(text).to_string(), text);
}
