//! The commands and the library under a low limit on address space.

use std::process::Command;

use hornet::learn::Environment;
use hornet::{Engine, ErrorKind, Limit, Source};

use crate::support::{Ran, on_engine, quoted};

const SHORTAGE: &str = "the memory that the system gives";

/// What the command says if no budget has stopped it in time.
const LAST_RESORT: &str = "an allocation has failed";

fn capped(mebibytes: u32, program: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("ulimit -v {} && exec \"$0\" \"$@\"", mebibytes << 10), program]);
    command
}

/// Runs the command within 80 MiB. `FILE` in the line stands for a file with this text.
fn hornet_capped(line: &str, text: &str) -> Ran {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let arguments = shlex::split(&line.replace("FILE", &quoted(file.path()))).unwrap();
    capped(80, env!("CARGO_BIN_EXE_hornet")).args(arguments).output().unwrap().into()
}

/// A game with a hundred million legal moves, each of many symbols.
fn many_moves() -> String {
    let numbers: String = (0..100).map(|number| format!("(n {number}) ")).collect();
    let arguments = "?a ?b ?c ?d ".repeat(20);
    format!(
        "(role me) (init open) (<= (next over) (true open)) (<= terminal (true over)) (goal me 100) {numbers}
         (<= (legal me (m {arguments})) (true open) (n ?a) (n ?b) (n ?c) (n ?d))"
    )
}

#[test]
fn a_budget_stops_each_job_that_outgrows_the_system() {
    for line in [
        "legal FILE --engine prover",
        "legal FILE --engine propnet",
        "simulate FILE --threads 4",
        "perft FILE 2",
        "query FILE '(legal me ?move)'",
        "fuzz FILE --threads 2",
        "verify FILE",
    ] {
        let ran = hornet_capped(line, &many_moves()).exits(3);
        let said = ran.stdout + &ran.stderr;
        assert!(said.contains(SHORTAGE) && !said.contains(LAST_RESORT), "{line}: {said}");
        assert!(!said.contains("`--"), "no option would help {line}: {said}");
        assert_eq!(
            said.contains("the system gave it too little memory"),
            line.starts_with("verify"),
            "{said}"
        );
    }
}

#[test]
fn a_lower_limit_of_the_users_is_still_the_one_that_is_named() {
    let ran = hornet_capped("legal FILE --engine prover --max-query-memory 2", &many_moves());
    ran.exits(3).says("`--max-query-memory` raises this limit");
}

#[test]
fn a_file_too_large_to_read_ends_with_the_limit() {
    let facts = "(a b)".repeat(2_000_000);
    for line in ["check FILE", "convert FILE --to infix", "legal FILE"] {
        hornet_capped(line, &facts).exits(3).says(SHORTAGE);
    }
    hornet_capped("legal nim --max-nesting 1000000", "").exits(3).says("the system has no room");
}

#[test]
fn a_job_takes_only_the_threads_that_fit_and_gives_the_same_result() {
    let line = "simulate tic-tac-toe --engine prover --matches 1000 --seed 1 --json --threads";
    let [one, many] =
        [1, 1000].map(|threads| hornet_capped(&format!("{line} {threads}"), "").exits(0).json());
    assert_eq!(one, many);
    hornet_capped("verify nim", "").exits(0);
}

#[test]
fn a_batch_is_refused_or_works() {
    const IS_CAPPED: &str = "HORNET_TEST_IS_CAPPED";
    if std::env::var_os(IS_CAPPED).is_none() {
        let mut this_test = capped(250, std::env::current_exe().unwrap().to_str().unwrap());
        this_test.args(["--exact", "low_memory::a_batch_is_refused_or_works"]).env(IS_CAPPED, "1");
        assert!(Ran::from(this_test.output().unwrap()).exits(0).stdout.contains("1 passed"));
        return;
    }
    let game = on_engine(&Source::bundled("nim").unwrap(), Engine::Propnet);
    let shortage = ErrorKind::Limit(Limit::SystemMemory);
    assert_eq!(game.batch(20_000_000).unwrap_err().kind(), shortage);
    // The batch alone would fit, but not with the environment's own arrays.
    assert_eq!(Environment::new(&game, 3_000_000, 0).unwrap_err().kind(), shortage);
    let mut environment = Environment::new(&game, 10_000, 0).unwrap();
    environment.step(&[Environment::RANDOM_ACTION; 20_000]).unwrap();
}
