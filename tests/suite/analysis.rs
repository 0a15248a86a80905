//! The jobs of `hornet::analysis`, as a library user runs them.

use std::ops::Range;
use std::time::Duration;

use hornet::analysis::{Benchmark, FaultKind, Fuzzer, Inspection, Perft, Shard, Simulation, Summary};
use hornet::record::{RecordReader, RecordWriter};
use hornet::{CancelToken, Engine, Error, ErrorKind, Game, LegalPlayer, Player, RandomPlayer, Turn};
use serde_json::json;

use crate::players::Scripted;
use crate::support::on_both_engines;

/// One role, and every kind of ending: no legal move, no goal, and goals in and out of the usual range.
const UNEVEN: &str = "(role r) (init start) (way stuck) (way none) (way -5) (way 7) (way 100) (way 300)
    (<= (legal r ?way) (true start) (way ?way)) (<= (next (took ?way)) (does r ?way))
    (<= terminal (true (took ?way)) (distinct ?way stuck))
    (<= (goal r ?way) (true (took ?way)) (distinct ?way none))";

fn through_json(summary: &Summary) -> Summary {
    serde_json::from_str(&serde_json::to_string(summary).unwrap()).unwrap()
}

fn cancelled() -> CancelToken {
    let token = CancelToken::new();
    token.cancel();
    token
}

#[test]
fn the_parts_of_a_run_merge_into_the_whole_in_any_order() {
    for (game, players) in [(Game::parse(UNEVEN).unwrap(), 0), (Game::bundled("three-in-a-row").unwrap(), 3)]
    {
        let run = |numbers: Range<u64>, shard| {
            let mut simulation =
                Simulation::new(&game, numbers).with_seed(3).with_shard(shard).with_rotation();
            for player in 0..players {
                simulation = simulation.with_player(&format!("p{player}"), RandomPlayer::new);
            }
            simulation.run().unwrap()
        };
        let whole = run(0..90, Shard::default());
        assert_eq!((whole.matches, whole.players.len()), (90, players));
        assert!(players > 0 || whole.no_legal_move.matches * whole.without_goal.matches > 0);
        let mut merged = through_json(&run(0..0, Shard::default()));
        for numbers in [41..90, 0..1, 1..41] {
            for part in [2, 3, 1] {
                merged.merge(&through_json(&run(numbers.clone(), Shard::new(part, 3).unwrap()))).unwrap();
            }
        }
        assert_eq!(merged, whole);
    }
}

#[test]
fn summaries_that_do_not_fit_are_refused() {
    let game = Game::bundled("nim").unwrap();
    let mut summary = Simulation::new(&game, 0..5).run().unwrap();
    let other_seed = Simulation::new(&game, 5..9).with_seed(1).run().unwrap();
    assert_eq!((summary.merge(&other_seed).unwrap_err().kind(), summary.matches), (ErrorKind::Input, 5));
    for (field, value) in [("wins", json!([5])), ("faulty", json!(1)), ("engine", json!("auto"))] {
        let mut fields = json!(summary);
        fields[field] = value;
        assert!(serde_json::from_value::<Summary>(fields).unwrap_err().to_string().contains(field));
    }
}

#[test]
fn the_highest_match_numbers_can_be_played() {
    let last = Simulation::new(&Game::bundled("nim").unwrap(), u64::MAX - 10..u64::MAX);
    assert_eq!(last.with_shard(Shard::new(2, 5).unwrap()).run().unwrap().matches, 2);
}

#[test]
fn a_cancelled_simulation_is_a_prefix_and_reports_on_the_calling_thread() {
    let (game, token, mut file) = (Game::bundled("nim").unwrap(), CancelToken::new(), Vec::new());
    let caller = std::thread::current().id();
    let simulation = Simulation::new(&game, 0..u64::MAX).with_threads(3).with_cancel_token(token.clone());
    let mut summary = simulation
        .with_records(RecordWriter::new("memory", &mut file))
        .run_with_progress(|_| {
            assert_eq!(std::thread::current().id(), caller);
            token.cancel();
        })
        .unwrap();
    assert!(std::mem::take(&mut summary.interrupted) && summary.matches > 0);
    assert_eq!(summary, Simulation::new(&game, 0..summary.matches).run().unwrap());
    let records = RecordReader::new("memory", &file[..], game.limits()).unwrap();
    assert!(records.map(|record| record.unwrap().number.unwrap()).eq(0..summary.matches));
}

#[test]
fn a_tournament_takes_the_users_own_players() {
    let game = Game::load("tests/data/players/dilemma.kif").unwrap();
    let last = || Scripted(|turn: &Turn| Ok(*turn.legal_moves().last().unwrap()));
    let lineup = || Simulation::new(&game, 0..4).with_player("last", last);
    let summary = lineup().with_player("first", LegalPlayer::new).with_rotation().run().unwrap();
    let wins = |scores: &[hornet::analysis::Scores]| Vec::from_iter(scores.iter().map(|scores| scores.wins));
    assert_eq!((wins(&summary.players), wins(&summary.roles)), (vec![4, 0], vec![2, 2]));

    assert_eq!(lineup().run().unwrap_err().kind(), ErrorKind::Input);
    let failing = || Scripted(|_: &Turn| Err(Error::new(ErrorKind::Io, "my own trouble")));
    assert_eq!(lineup().with_player("failing", failing).run().unwrap_err().message(), "my own trouble");

    let token = CancelToken::new();
    let stopping = || {
        Scripted(|turn: &Turn| {
            token.cancel();
            LegalPlayer::new().choose(turn)
        })
    };
    let stopped = lineup().with_player("stopping", stopping).with_cancel_token(token.clone()).run().unwrap();
    assert!(stopped.interrupted && stopped.matches == 0);
}

#[test]
fn the_fuzzer_gives_each_fault_with_its_rules_and_a_match_that_replays() {
    let (game, mut seen) = (Game::parse(UNEVEN).unwrap(), Vec::new());
    let report =
        Fuzzer::new(&game).with_matches(80).run_with_progress(|so_far| seen = so_far.faults.clone()).unwrap();
    assert_eq!(seen, [FaultKind::NoLegalMove, FaultKind::NoGoal, FaultKind::BadGoal]);
    assert_eq!((report.matches, &report.faults[0].moves[..]), (80, &[vec!["stuck".to_owned()]][..]));
    assert!(report.faults[0].failing[0].text().starts_with("(<= (legal r ?way)"));
    let last = report.records()[1].replay(&mut game.reasoner()).last().unwrap().unwrap();
    assert_eq!(last.goals, Some(vec![None]));
    assert!(
        Fuzzer::new(&game).with_time(Duration::MAX).with_cancel_token(cancelled()).run().unwrap().interrupted
    );
}

#[test]
fn perft_counts_on_both_engines_and_can_be_cancelled() {
    for game in on_both_engines("tic-tac-toe") {
        assert_eq!(Perft::new(&game, 3).run().unwrap().nodes, [1, 9, 72, 504]);
        assert_eq!(Perft::new(&game, 3).workload().unwrap(), hornet::Workload::States(586));
    }
    let token = CancelToken::new();
    let deep = Perft::new(&Game::bundled("connect-four").unwrap(), 40).with_cancel_token(token.clone());
    assert_eq!(deep.run_with_progress(|_| token.cancel()).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_benchmark_plays_the_matches_of_seed_zero_until_it_is_cancelled() {
    let game = Game::bundled("nim").unwrap();
    for is_stepwise in [false, true] {
        let token = CancelToken::new();
        let endless =
            Benchmark::new(&game, Duration::MAX).with_stepwise(is_stepwise).with_cancel_token(token.clone());
        let report = endless.run_with_progress(|_| token.cancel()).unwrap();
        assert!(report.playouts > 0);
        assert_eq!(report.states, Simulation::new(&game, 0..report.playouts).run().unwrap().states);
    }
}

#[test]
fn an_inspection_has_a_circuit_only_on_the_propnet() {
    for game in on_both_engines("nim") {
        let inspection = Inspection::new(&game);
        assert_eq!(inspection.circuits.is_empty(), game.engine() == Engine::Prover);
        assert_eq!(
            inspection.clauses.len(),
            inspection.relations.iter().map(|relation| relation.clauses).sum::<usize>()
        );
    }
}

#[test]
fn the_fuzzer_plays_on_from_rare_states() {
    // The tower falls at all but one move in four, so no match from the start will ever top it out.
    let floors: String =
        (0..30).map(|n| format!("(above {n} {}) (safe {n} {})", n + 1, n * n % 7 % 4)).collect();
    let rules = format!(
        "(role r) (init (height 0)) {floors} (<= (legal r ?m) (true (height ?n)) (above ?n ?_up) (above ?m ?_any) (side ?m))
         (side 0) (side 1) (side 2) (side 3) (<= terminal (not (true (height ?_n)))) (goal r 0)
         (<= (next (height ?up)) (true (height ?n)) (safe ?n ?m) (does r ?m) (above ?n ?up))"
    );
    let (game, token) = (Game::parse(&rules).unwrap(), CancelToken::new());
    let fuzzer =
        Fuzzer::new(&game).with_time(std::time::Duration::from_secs(600)).with_cancel_token(token.clone());
    let report = fuzzer.run_with_progress(|found| found.faults.iter().for_each(|_| token.cancel())).unwrap();
    assert_eq!((report.faults[0].kind, report.faults[0].moves.len()), (FaultKind::NoLegalMove, 30));
}

#[test]
fn a_run_of_few_matches_is_inconclusive() {
    let game = Game::bundled("nim").unwrap();
    assert_eq!(
        [10, 100].map(|count| Fuzzer::new(&game).with_matches(count).run().unwrap().is_inconclusive()),
        [true, false]
    );
}
