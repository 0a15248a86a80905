//! Stanford's arithmetic and counting, against Rust's own and across the engines.

use hornet::{Engine, ErrorKind, Game, Playouts, Source};
use proptest::prelude::*;

use crate::support::{on_engine, seeded};

/// Scores drift by up to 7 in each of 20 steps, far past the numbers that the rules spell.
const DRIFT: &str = "role(r) control(r) init(score(0)) init(step(0)) by(-7) by(2) by(5)
    legal(add(N)) :- by(N)
    add(N) :: score(S) & plus(S,N,T) ==> ~score(S) & score(T) & seen(T)
    add(_) :: step(M) & plus(M,1,N) ==> ~step(M) & step(N)
    terminal :- step(20)
    goal(r,G) :- score(S) & evaluate(min(100,abs(S)),G)";

fn both(rules: &str) -> [Game; 2] {
    [Engine::Prover, Engine::Propnet].map(|engine| on_engine(&Source::new("rules", rules), engine))
}

#[test]
fn the_engines_play_the_same_matches_with_computed_numbers() {
    let [on_prover, on_propnet] = both(DRIFT).map(|game| {
        let mut goals = vec![None; 100];
        let note = |playout: hornet::Playout| goals[playout.number() as usize] = playout.goals()[0];
        game.reasoner().playouts(&game.initial_state(), Playouts::new(100, 1), note).unwrap();
        // The lowest score that there is.
        let (mut reasoner, mut state) = (game.reasoner(), game.initial_state());
        (0..20).for_each(|_| reasoner.advance(&mut state, &[game.parse_move("add(-7)").unwrap()]).unwrap());
        assert!(game.state_text(&state).unwrap().starts_with("(score -140) (seen -140) (seen -133)"));
        goals
    });
    assert!(on_prover == on_propnet && on_prover.iter().any(|&goal| goal > Some(20)));
}

#[test]
fn the_propnet_refuses_a_state_whose_numbers_could_leave_its_range() {
    let [on_prover, on_propnet] = both(DRIFT);
    assert!(on_prover.parse_state("score(-140) step(1)").is_ok());
    assert_eq!(on_propnet.parse_state("score(-140) step(1)").unwrap_err().kind(), ErrorKind::Input);
    assert!(on_propnet.parse_state("score(-140) seen(-140) step(20)").is_ok());
}

#[test]
fn a_query_has_the_built_ins_too() {
    let game = Game::parse(&format!("{DRIFT} twice(X) := times(2,X)")).unwrap();
    let ask = |query: &str| {
        let answers = game.reasoner().findall(&game.initial_state(), query)?;
        Ok::<_, hornet::Error>(Vec::from_iter(answers.iter().map(ToString::to_string)))
    };
    assert_eq!(
        ask("countofall(X, by(X) & less(0,X), N) & evaluate(twice(plus(N,440)),M)").unwrap(),
        ["N = 2, M = 884"]
    );
    assert_eq!(ask("member(X,[884,3]) & plus(883,1,X)").unwrap(), ["X = 884"]);
    assert!(ask("sqrt(4,X)").unwrap_err().message().contains("`sqrt` is not supported"));
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_count_is_the_size_of_the_set(cells in prop::collection::btree_set(0..12, 0..12)) {
        let rules = "role(r) control(r) legal(go) go :: done  terminal :- done
            base_cell(X) :- member(X,[0,1,2,3,4,5,6,7,8,9,10,11])
            legal(put(X)) :- base_cell(X)
            put(X) :: cell(X)
            goal(r,N) :- countofall(X,cell(X),N)";
        for game in both(rules) {
            let state = game.parse_state(&String::from_iter(cells.iter().map(|cell| format!("(cell {cell}) ")))).unwrap();
            prop_assert_eq!(game.reasoner().goal(&state, game.roles()[0]).unwrap(), cells.len() as i32);
        }
    }

    #[test]
    fn a_result_is_exact_or_an_error(a in -40_000..40_000_i64, b in prop_oneof![-3..4_i64, -40_000..40_000_i64]) {
        let game = on_engine(&Source::new("rules", "role(r) go :: done"), Engine::Prover);
        let exact = a.checked_div(b).filter(|quotient| quotient * b == a);
        for (name, value) in [("minus", Some(a - b)), ("times", Some(a * b)), ("quotient", exact), ("remainder", a.checked_rem(b))] {
            let found = game.reasoner().findall(&game.initial_state(), &format!("{name}({a},{b},X)"));
            match value.filter(|value| value.abs() < 1_000_000_000) {
                Some(value) => prop_assert_eq!(found.unwrap()[0].to_string(), format!("X = {value}")),
                None => prop_assert!(found.unwrap_err().diagnostics()[0].code() == "arithmetic"),
            }
        }
    }
}
