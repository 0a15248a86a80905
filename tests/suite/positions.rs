//! Starting from a typed position.

use hornet::analysis::{Perft, Simulation};
use hornet::query::Session;
use hornet::{Engine, ErrorKind, Game, Limits, Source};

use crate::support::on_engine;

/// From its own start, a match never counts above 2.
const COUNTDOWN: &str = "role(r) init(left(2)) succ(0,1) succ(1,2) succ(2,3) succ(3,4) legal(r,one) legal(r,two) :- true(left(X)) & succ(Y,X) & succ(Z,Y)
    next(left(Y)) :- true(left(X)) & does(r,one) & succ(Y,X)
    next(left(Z)) :- true(left(X)) & does(r,two) & succ(Y,X) & succ(Z,Y)
    terminal :- true(left(0))  goal(r,100) :- init(left(2))";

#[test]
fn both_engines_play_from_a_position_that_the_rules_own_start_never_reaches() {
    let game = on_engine(&Source::new("countdown", COUNTDOWN), Engine::Prover);
    let started = game.starting_from(&game.parse_state("left(4)").unwrap()).unwrap();
    for engine in [Engine::Prover, Engine::Propnet] {
        let game = started.with_options(&crate::support::options_for(engine)).unwrap();
        assert_eq!(game.state_text(&game.initial_state()).unwrap(), "(left 4)");
        assert_eq!(Perft::new(&game, 4).run().unwrap().terminals, [0, 0, 1, 3, 1], "{engine}");
        assert_eq!(Simulation::new(&game, 0..100).run().unwrap().roles[0].wins, 100, "{engine}");
    }
}

#[test]
fn a_fluent_of_a_kind_that_the_rules_do_not_know_is_refused() {
    let game = Game::bundled("nim").unwrap();
    for slip in ["heap a 2", "heap(a)", "control(first) reduce(a,1)"] {
        let error = game.starting_from(&game.parse_state(slip).unwrap()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input, "{slip}");
    }
    let open = Game::parse("role(r) init(X) :- first(X)  first(a) other(b) legal(r,go)").unwrap();
    assert!(open.starting_from(&open.parse_state("b").unwrap()).is_ok());
}

#[test]
fn a_session_keeps_its_start_when_the_rules_change() {
    let mut session = Session::new(&Source::new("countdown", COUNTDOWN), &Limits::default()).unwrap();
    session.play("one").unwrap();
    session.start_from("left(4)").unwrap();
    assert_eq!(session.steps(), 0);
    assert_eq!(session.explain("true(left(4))").unwrap().history.unwrap().lines.len(), 0);
    session.play("one").unwrap();
    session.tell(&Source::new("more", "odd(3)")).unwrap();
    assert!(session.findone("true(left(X)) & odd(X)").unwrap().is_some());
}

#[cfg(feature = "cli")]
#[test]
fn the_commands_take_a_position() {
    use serde_json::json;

    use crate::support::{hornet, hornet_reading};

    let from_there = |command: &str| format!("{command} --state 'heap(a,2) heap(b,1) control(first)'");
    let report = |command: &str| hornet(&from_there(&format!("{command} --json"))).exits(0).json();
    assert_eq!(report("legal nim --after 'reduce(a,0)'")["legal"], json!([["noop"], ["(reduce b 0)"]]));
    assert_eq!(report("perft nim 1")["nodes"], json!([1, 3]));
    assert_eq!(report("simulate nim -n 200 --seed 1")["longest"], 3);
    assert_eq!(report("simulate nim -n 9 --players mcts,mcts --playouts 500")["wins"], json!([9, 0]));
    assert_eq!(report("solve nim --engine propnet")["best"], json!(["(reduce a 1)", "noop"]));
    assert_eq!(report("query nim 'true(heap(b,N))'")["answers"], json!([{"N": "1"}]));
    let played = hornet_reading(&from_there("play nim"), "reduce(a,1)\n").exits(0).stdout;
    assert!(played.contains("first scores 100"), "{played}");
    hornet(&from_there("simulate nim --record unwritten.jsonl")).exits(2).says("cannot be used with");
}
