//! `hornet fuzz` on small games with known faults.

use serde_json::{Value, json};

use crate::support::{hornet, hornet_reading, quoted};

/// The report, less the engine, which must be the same on both engines and on any number of threads.
fn fuzz(game: &str, options: &str, code: i32) -> Value {
    let [first, second] = ["--engine prover --threads 1", "--engine propnet --threads 3"].map(|how| {
        let mut report = hornet(&format!("fuzz {game} --seed 1 --json {options} {how}")).exits(code).json();
        report["engine"].take();
        report
    });
    assert_eq!(first, second);
    first
}

fn field(list: &Value, name: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[name].clone()).collect()
}

/// Each fault's kind, moves and lines of the rules concerned.
fn faults(report: &Value) -> Value {
    let faults = report["faults"].as_array().unwrap().iter();
    faults.map(|fault| json!([fault["kind"], fault["moves"], field(&fault["rules"], "line")])).collect()
}

#[test]
fn each_kind_of_fault_comes_with_its_shortest_match_and_its_rules() {
    let found = |game| faults(&fuzz(&format!("tests/data/faulty/{game}"), "-n 40", 1));
    assert_eq!(
        found("no-legal-move.kif"),
        json!([["no-legal-move", [["step"], ["step"], ["swerve"]], [5, 6]]])
    );
    assert_eq!(
        found("endless.kif"),
        json!([["endless", [["(go east)"], ["(go west)"], ["(go east)"]], [9]]])
    );
    let goals = json!([
        ["no-goal", [["forgotten"]], [6, 7, 8, 9, 10]],
        ["many-goals", [["double"]], [8, 9]],
        ["bad-goal", [["huge"]], [10]],
    ]);
    assert_eq!(found("goals.kif"), goals);
}

#[test]
fn a_timed_run_plays_and_judges_at_least_one_match() {
    let rules = "(role a) (legal a go) (<= (next end) (does a go)) (<= terminal (true end)) (goal a high)";
    for engine in ["prover", "propnet"] {
        let report =
            hornet_reading(&format!("fuzz - --seconds 0.01 --json --engine {engine}"), rules).exits(1).json();
        assert_eq!(faults(&report), json!([["bad-goal", [["go"]], [1]]]));
    }
}

#[test]
fn biased_play_finds_what_uniform_play_would_not() {
    let report = fuzz("tests/data/faulty/rare.kif", "-n 200", 1);
    assert_eq!(report["faults"][0]["moves"], json!(vec![["heads"]; 24]));
}

#[test]
fn a_match_that_outlasts_the_limit_is_endless() {
    let report = fuzz("tests/data/faulty/rare.kif", "-n 2 --max-steps 10", 1);
    assert_eq!(report["faults"][0]["message"], "the match has not ended after 10 steps");
}

#[test]
fn what_is_never_reached_is_listed_exactly_and_is_no_fault() {
    let report = fuzz("tests/data/faulty/unreached.kif", "-n 4", 0);
    assert_eq!(field(&report["never_fired"], "line"), json!([11, 12]));
    assert_eq!(report["never_legal"], json!(["(go 3)", "fly"]));
}

#[test]
fn a_sound_game_has_nothing_to_report() {
    for game in ["tic-tac-toe", "monty-hall"] {
        let report = fuzz(game, "-n 101", 0);
        assert_eq!(report["matches"], 101);
        assert_eq!(
            [&report["faults"], &report["never_fired"], &report["never_legal"]],
            [&json!([]); 3],
            "{game}"
        );
    }
}

#[test]
fn replay_shows_the_recorded_faults() {
    let directory = tempfile::tempdir().unwrap();
    let path = quoted(&directory.path().join("faults.jsonl"));
    hornet(&format!("fuzz tests/data/faulty/goals.kif -n 40 --seed 1 --record {path}")).exits(1);
    hornet(&format!("replay tests/data/faulty/goals.kif {path}"))
        .exits(0)
        .says("match 0, step 1: `picker` has no goal")
        .says("match 1, step 1: `picker` has several goals");
}

#[test]
fn the_shortest_run_still_watches_a_match() {
    let report = hornet("fuzz tests/data/faulty/unreached.kif --seconds 0.000001 --json").exits(0).json();
    assert_eq!(field(&report["never_fired"], "line"), json!([11, 12]));
}
