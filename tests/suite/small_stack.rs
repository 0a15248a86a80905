//! Deep recursions, terms and texts, on threads with little stack. An overflow ends the whole run of tests.

use hornet::logic::{Entailment, Reader, entails};
use hornet::query::{Session, is_incomplete_query, is_incomplete_rules};
use hornet::{Engine, Game, Limits, Source};

use crate::support::on_engine;

/// As deep as the default limit allows, inside a rule.
const NESTING: usize = 990;

fn on_stack_of(kibibytes: usize, work: impl FnOnce() + Send) {
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(kibibytes << 10).spawn_scoped(scope, work).unwrap();
    });
}

fn nested(open: &str, core: &str, close: &str, levels: usize) -> String {
    format!("{}{core}{}", open.repeat(levels), close.repeat(levels))
}

/// The one legal move follows from a recursion along a chain, and is a term as deep as that is long.
fn chain(length: usize) -> Game {
    let links: String = (0..length).map(|from| format!("(link {from} {}) ", from + 1)).collect();
    let rules = format!(
        "(role me) (init (at {length})) (goal me 100) (<= terminal (true over)) (<= (next over) (true (at ?x))) {links}
         (<= (way ?x z) (true (at ?x)))
         (<= (way ?x (s ?rest)) (link ?x ?y) (way ?y ?rest))
         (<= (legal me ?way) (way 0 ?way))
         (<= (reaches ?x) (true (at ?x)))
         (<= (reaches ?x) (link ?x ?y) (reaches ?y))"
    );
    on_engine(&Source::new("chain", &rules), Engine::Prover)
}

#[test]
fn a_deep_recursion_gives_its_answer_and_its_proof() {
    const DEPTH: usize = 20_000;
    let game = chain(DEPTH);
    for kibibytes in [128, 512] {
        on_stack_of(kibibytes, || {
            let (mut reasoner, state) = (game.reasoner(), game.initial_state());
            let moves = reasoner.legal_moves(&state, game.roles()[0]).unwrap().to_vec();
            let term = game.move_term(moves[0]).unwrap();
            assert_eq!(term.to_string(), nested("(s ", "z", ")", DEPTH));
            assert_eq!([game.move_from_term(&term).unwrap()], moves[..]);
        });
    }
    let mut session = Session::new(game.source(), &Limits::default()).unwrap();
    on_stack_of(128, || {
        let explanation = session.explain("(reaches 0)").unwrap();
        assert_eq!(explanation.lines.last().unwrap().depth, DEPTH + 1);
    });
}

#[test]
fn deeply_nested_rules_load_and_play() {
    let (pattern, fluent) = (nested("(s ", "?x", ")", NESTING), nested("(s ", "z", ")", NESTING));
    let condition = nested("(or ", "(true (at ?x))", " never)", NESTING / 10);
    let rules = format!(
        "(role me) (init (at z)) (goal me 100) (<= (legal me {pattern}) {condition})
         (<= (next {pattern}) (does me {pattern})) (<= terminal (true {pattern}))"
    );
    for engine in [Engine::Prover, Engine::Propnet] {
        on_stack_of(128, || {
            let game = on_engine(&Source::new("deep", &rules), engine);
            let mut reasoner = game.reasoner();
            let mv = game.parse_move(&fluent).unwrap();
            let next = reasoner.next_state(&game.initial_state(), &[mv]).unwrap();
            assert_eq!(next, game.parse_state(&fluent).unwrap());
            assert!(reasoner.is_terminal(&next).unwrap());
            assert!(reasoner.prove(&next, &format!("(true {pattern})")).unwrap());
            assert_eq!(game.encoding().unwrap().fluents().len(), 2);
        });
    }
}

#[test]
fn deeply_nested_rules_are_told_asked_about_and_forgotten() {
    let limits = Limits::default();
    let term = nested("(s ", "z", ")", NESTING);
    let rules = format!("(<= (p {term}) (q {term})) (q {term})");
    let query = format!("(p {term})");
    for start in [Source::new("empty", ""), Source::bundled("tic-tac-toe").unwrap()] {
        on_stack_of(128, || {
            let mut session = Session::new(&start, &limits).unwrap();
            assert_eq!(session.tell(&Source::new("rules", &rules)).unwrap(), 2);
            assert_eq!(session.tell(&Source::new("fact", &format!("(r {term})"))).unwrap(), 1);
            assert_eq!(session.forget().unwrap(), 1);
            assert_eq!(session.load(&start).unwrap(), 0);
            assert!(session.query_warnings(&query).unwrap().is_empty());
            assert_eq!(session.explain(&query).unwrap().lines.len(), 2);
        });
    }
    on_stack_of(128, || {
        assert!(!is_incomplete_rules(&rules, &limits));
        assert!(!is_incomplete_query(&nested("(or a ", "b", ")", NESTING), &limits));
    });
}

#[test]
fn a_formula_with_a_deep_term_is_read_and_dropped() {
    let text = nested("f(", "a", ")", NESTING);
    on_stack_of(128, || assert_eq!(Reader::new().formula(&text).unwrap().to_string(), text));
}

#[test]
fn deeply_nested_formulas_are_read_written_and_proved() {
    on_stack_of(256, || {
        let text = nested("¬", "p", "", NESTING);
        let mut reader = Reader::new();
        let formula = reader.formula(&text).unwrap();
        assert_eq!(formula.to_string(), text);
        assert_eq!(formula.clauses(&Limits::default()).unwrap()[0].to_string(), "{p}");
        let goal = reader.formula("p").unwrap();
        assert!(matches!(entails(&[formula], &goal, &Limits::default()), Entailment::Yes(_)));
        assert_eq!(reader.term(&nested("f(", "a", ")", NESTING)).unwrap().name(), "f");
    });
}
