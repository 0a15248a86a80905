//! One seed gives the same matches on either engine, on any number of threads and in any shards.

use std::fs;

use serde_json::Value;

use crate::support::{hornet, json_lines, quoted, small_games};

/// The summary, less the engine, and the record.
fn simulate(arguments: &str) -> (Value, String) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("matches.jsonl");
    let mut summary =
        hornet(&format!("simulate {arguments} --json --record {}", quoted(&path))).exits(0).json();
    summary["engine"].take();
    (summary, fs::read_to_string(path).unwrap())
}

#[test]
fn the_engines_agree_on_every_small_game() {
    for name in small_games() {
        let on = |engine| simulate(&format!("{name} --matches 8 --seed 11 --engine {engine}"));
        let expected = on("prover");
        assert_eq!(on("propnet"), expected, "{name}");
        assert_eq!(on("auto"), expected, "{name}");
    }
}

#[test]
fn threads_and_recording_change_nothing() {
    let run = "nim --matches 1500 --seed 5";
    let expected = simulate(&format!("{run} --engine prover --threads 3"));
    let numbers = json_lines(&expected.1).into_iter().map(|record| record["number"].as_u64().unwrap());
    assert!(numbers.eq(0..1500));
    for threads in [1, 3] {
        assert_eq!(simulate(&format!("{run} --engine propnet --threads {threads}")), expected);
    }
    let mut unrecorded = hornet(&format!("simulate {run} --engine propnet --json")).json();
    unrecorded["engine"].take();
    assert_eq!(unrecorded, expected.0);
}

#[test]
fn shards_interleave_to_the_whole_run() {
    for (matches, parts) in [(50, 3), (2, 4)] {
        let run = format!("goofspiel --matches {matches} --seed 5");
        let (_, whole) = simulate(&run);
        for part in 1..=parts {
            let (summary, record) = simulate(&format!("{run} --shard {part}/{parts}"));
            let expected: Vec<&str> = whole.lines().skip(part - 1).step_by(parts).collect();
            assert_eq!(record.lines().collect::<Vec<_>>(), expected);
            assert_eq!(summary["matches"], expected.len());
        }
    }
}

#[test]
fn a_run_without_a_seed_can_be_repeated_from_the_one_it_prints() {
    let first = simulate("nim --matches 20");
    assert_eq!(simulate(&format!("nim --matches 20 --seed {}", first.0["seed"])), first);
    assert_ne!(simulate("nim --matches 20").1, first.1);
}

/// Stored seeds and stored records must outlive every later version.
#[test]
fn the_record_from_version_0_1_is_still_played_and_read() {
    const STORED: &str = "tests/data/records/0.1-monty-hall.jsonl";
    let stored = json_lines(&fs::read_to_string(STORED).unwrap());
    let played = json_lines(&simulate("monty-hall --matches 8 --seed 2024").1);
    assert_eq!(stored.len(), played.len());
    for (stored, played) in stored.iter().zip(&played) {
        stored.as_object().unwrap().iter().for_each(|(field, value)| assert_eq!(&played[field], value));
    }
    let states = hornet(&format!("replay monty-hall {STORED} --json")).exits(0).json_lines();
    let goals = states.iter().filter_map(|state| state.get("goals"));
    assert!(goals.eq(stored.iter().map(|record| &record["goalValues"])));
}

/// The biased matches hash the names of moves, which must not depend on the size of a pointer or the version of Rust.
#[test]
fn a_counted_fuzz_run_is_the_same_on_every_platform() {
    for (name, states) in [("tic-tac-toe", 808), ("nim", 627)] {
        let report = hornet(&format!("fuzz {name} --matches 100 --seed 1 --json")).exits(0).json();
        assert_eq!(report["states"], states, "{name}");
    }
}
