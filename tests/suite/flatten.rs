//! Random nestings of `and`, `or` and `not`, flattened and run on both engines, against direct evaluation.

use hornet::{Engine, Source};
use proptest::prelude::*;

use crate::support::{on_engine, seeded};

/// A formula about `?x` and `?y`, which range over 0, 1 and 2, with a bit for each pair of which it holds.
#[derive(Clone, Debug)]
struct Formula {
    text: String,
    holds: u16,
}

const FACTS: &str =
    "(role r) (n 0) (n 1) (n 2) (init (low 0)) (init (low 1)) (init (less 0 1)) (init (less 0 2))
    (init (less 1 2)) (<= (next ?f) (true ?f) (not (does r (go 0 0))))";

fn pairs() -> impl Iterator<Item = (u16, u16)> {
    (0..9).map(|pair| (pair / 3, pair % 3))
}

fn literal(text: &str, test: fn(u16, u16) -> bool) -> Formula {
    Formula {
        text: text.into(),
        holds: pairs().filter(|&(x, y)| test(x, y)).map(|(x, y)| 1 << (3 * x + y)).sum(),
    }
}

fn connect(name: &str, parts: &[Formula], holds: u16) -> Formula {
    let parts: Vec<&str> = parts.iter().map(|part| part.text.as_str()).collect();
    Formula { text: format!("({name} {})", parts.join(" ")), holds }
}

fn formula() -> impl Strategy<Value = Formula> {
    let literals = vec![
        literal("(true (low ?x))", |x, _| x < 2),
        literal("(true (low ?y))", |_, y| y < 2),
        literal("(true (less ?x ?y))", |x, y| x < y),
        literal("(distinct ?x ?y)", |x, y| x != y),
        literal("(distinct ?x 1)", |x, _| x != 1),
        literal("(distinct (f ?x 2) (f 0 ?y))", |x, y| (x, y) != (0, 2)),
        literal("(not (true (less ?y ?none)))", |_, y| y == 2),
        literal("(not (and (true (less ?none ?x)) (true (less 0 ?none))))", |x, _| x != 2),
    ];
    prop::sample::select(literals).prop_recursive(4, 60, 6, |inner| {
        let parts = prop::collection::vec(inner.clone(), 0..7);
        prop_oneof![
            inner.prop_map(|part| connect("not", std::slice::from_ref(&part), !part.holds)),
            parts.clone().prop_map(|all| connect(
                "and",
                &all,
                all.iter().fold(!0, |bits, it| bits & it.holds)
            )),
            parts.prop_map(|all| connect("or", &all, all.iter().fold(0, |bits, it| bits | it.holds))),
        ]
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn flattening_keeps_the_meaning(formula in formula()) {
        let rules = format!("{FACTS} (<= (legal r (go ?x ?y)) {} (n ?x) (n ?y))", formula.text);
        let holding = pairs().filter(|(x, y)| formula.holds >> (3 * x + y) & 1 == 1);
        let expected: Vec<String> = holding.map(|(x, y)| format!("(go {x} {y})")).collect();
        for engine in [Engine::Prover, Engine::Propnet] {
            let game = on_engine(&Source::new("formula", &rules), engine);
            let legal = game.reasoner().legal_moves(&game.initial_state(), game.roles()[0]).unwrap().to_vec();
            let found: Vec<String> = legal.iter().map(|&mv| game.move_term(mv).unwrap().to_string()).collect();
            prop_assert_eq!(&found, &expected, "on the {}", engine);
        }
    }
}
