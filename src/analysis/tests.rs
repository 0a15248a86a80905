//! Jobs that can start no thread; and jobs that change engine midway, with the build held back until they have made some
//! progress.

use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::{Benchmark, Fuzzer, Property, Simulation, Solver, Verdict, Verifier};
use crate::record::RecordWriter;
use crate::{
    Engine, ErrorKind, Game, InteractiveMatch, Limits, Match, MctsPlayer, Move, Options, Player,
    PropnetBuild, RandomPlayer, Result, Source, Start, Turn,
};

fn on_prover(source: &Source) -> Game {
    Game::new(source, &Options::on_prover(&Limits::default())).unwrap()
}

fn bundled(name: &str) -> Game {
    on_prover(&Source::bundled(name).unwrap())
}

#[test]
fn every_job_gives_the_same_on_the_calling_thread_alone() {
    let run_jobs = || {
        let options = Options { engine: Engine::Propnet, ..Options::default() };
        let game = Game::new(&Source::bundled("nim").unwrap(), &options).unwrap();
        let mcts = || MctsPlayer::new().with_playouts(300).with_threads(3);
        let minute = Duration::from_secs(60);
        let hosted =
            Match::new(&game).with_clocks(minute, minute).play(&mut [&mut mcts(), &mut mcts()]).unwrap();
        assert!(Benchmark::new(&game, Duration::ZERO).with_threads(3).run().unwrap().states > 0);
        serde_json::json!({
            "simulate": Simulation::new(&game, 0..3000).with_threads(3).run().unwrap(),
            "fuzz": Fuzzer::new(&game).with_matches(20).with_threads(3).run().unwrap(),
            "verify": Verifier::new(&game).with_time(minute).run().unwrap().is_sound(),
            "prove": Verifier::new(&game).with_time(minute).symbolic_only().run().unwrap().is_sound(),
            "solve": Solver::new(&game).run().unwrap(),
            "match": hosted.goals(),
        })
    };
    let with_threads = run_jobs();
    crate::base::threads::IS_ALONE.set(true);
    assert!(crate::base::threads::spawn(Box::new(|| ())).is_err());
    assert_eq!(run_jobs(), with_threads);
}

/// A build that does not begin until it is released.
struct Held {
    build: PropnetBuild,
    gate: Sender<()>,
}

impl Held {
    fn new(game: &Game, propnet_memory: u64) -> Self {
        let turn = Arc::new(Mutex::new(()));
        let (gate, opened) = channel();
        let (report, is_held) = channel();
        let holder = turn.clone();
        std::thread::spawn(move || {
            let _held = holder.lock();
            report.send(()).unwrap();
            let _ = opened.recv();
        });
        is_held.recv().unwrap();
        let limits = Limits { propnet_memory, ..Limits::default() };
        let options = Options::default().with_engine(Engine::Propnet).with_limits(limits);
        Self { build: PropnetBuild::start_in_turn(game, &options, turn).unwrap(), gate }
    }

    fn finish(&self) {
        let _ = self.gate.send(());
        self.build.wait(Duration::MAX);
    }
}

#[test]
fn a_simulation_is_the_same_whether_the_build_succeeds_or_is_declined_midway() {
    for players in [0, 2] {
        let run = |propnet_memory: Option<u64>| {
            let game = bundled("nim");
            let held = propnet_memory.map(|bytes| Held::new(&game, bytes));
            let mut file = Vec::new();
            // A thread may play five batches before the first is delivered, of at most 1 + 4 + 16 + 64 + 256 matches.
            let mut simulation =
                Simulation::new(&game, 0..400).with_threads(2).with_records(RecordWriter::new("", &mut file));
            for _ in 0..players {
                simulation = simulation.with_player("random", RandomPlayer::new);
            }
            if let Some(held) = &held {
                simulation = simulation.with_build(held.build.clone());
            }
            let mut summary = simulation.run_with_progress(|_| held.iter().for_each(Held::finish)).unwrap();
            (std::mem::take(&mut summary.engine), summary, file)
        };
        let (_, summary, file) = run(None);
        assert_eq!(run(Some(1 << 30)), (Engine::Propnet, summary.clone(), file.clone()));
        assert_eq!(run(Some(1)), (Engine::Prover, summary, file));
    }
}

#[test]
fn a_fuzzer_finds_the_same_when_the_propnet_comes_midway() {
    let game = on_prover(&Source::new("goals", include_str!("../../tests/data/faulty/goals.kif")));
    let (fuzzer, held) = (Fuzzer::new(&game).with_matches(600).with_threads(1), Held::new(&game, 1 << 30));
    let expected = fuzzer.clone().run().unwrap();
    let once_found = |so_far: &super::FuzzProgress| {
        if !so_far.faults.is_empty() {
            held.finish();
        }
    };
    let mut report = fuzzer.with_build(held.build.clone()).run_with_progress(once_found).unwrap();
    assert_eq!(std::mem::replace(&mut report.engine, Engine::Prover), Engine::Propnet);
    assert_eq!(serde_json::json!(report), serde_json::json!(expected));
}

#[test]
fn a_job_that_ends_first_cancels_its_build() {
    let game = bundled("nim");
    let turn = Arc::new(Mutex::new(()));
    let held = turn.lock().unwrap();
    let build = PropnetBuild::start_in_turn(&game, &Options::default(), turn.clone()).unwrap();
    let following = build.game().clone();
    assert_eq!(Simulation::new(&game, 0..3).with_build(build).run().unwrap().engine, Engine::Prover);
    drop(held);
    while Arc::strong_count(&turn) > 1 {
        std::thread::yield_now();
    }
    assert_eq!(following.engine(), Engine::Prover);
}

#[test]
fn a_job_refuses_the_build_of_another_game() {
    let foreign = Simulation::new(&bundled("nim"), 0..1).with_build(Held::new(&bundled("nim"), 1).build);
    assert_eq!(foreign.run().unwrap_err().kind(), ErrorKind::OtherGame);
}

#[test]
fn a_proof_builds_the_circuit() {
    let game = bundled("tic-tac-toe").view(Options::default());
    game.initial_state();
    let verification = Verifier::new(&game).with_time(Duration::from_secs(600)).symbolic_only();
    let cancel = crate::CancelToken::new();
    let until_proved = |so_far: &super::Verification| {
        if matches!(so_far.verdict(Property::Playable), Some(Verdict::Proved(_))) {
            cancel.cancel();
        }
    };
    let verification =
        verification.with_cancel_token(cancel.clone()).run_with_progress(until_proved).unwrap();
    assert!(matches!(verification.verdict(Property::Playable), Some(Verdict::Proved(_))));
}

#[test]
fn the_players_of_an_interactive_match_are_told_of_the_propnet() {
    /// Checks that each turn is in the game that it was last told of.
    struct Witness(Sender<Engine>, Option<crate::Reasoner>);
    impl Player for Witness {
        fn start(&mut self, start: &Start) -> Result<()> {
            self.0.send(start.game().engine()).unwrap();
            self.1 = Some(start.game().reasoner());
            Ok(())
        }

        fn choose(&mut self, turn: &Turn) -> Result<Move> {
            let legal = self.1.as_mut().unwrap().legal_moves(turn.state().unwrap(), turn.role())?;
            assert_eq!(legal, turn.legal_moves());
            Ok(legal[0])
        }
    }

    let (game, (sender, engines)) = (bundled("tic-tac-toe"), channel());
    let (held, mut adviser) =
        (Held::new(&game, 1 << 30), MctsPlayer::new().with_playouts(500).with_threads(1));
    let play = InteractiveMatch::new(&game, 0, &game.roles()[..1], move || Witness(sender.clone(), None));
    let mut play = play.unwrap().with_build(held.build.clone()).unwrap();
    while play.ending().unwrap().is_none() {
        let choices = play.choices().unwrap();
        let chosen = Vec::from_iter(
            choices.iter().map(|turn| (turn.role(), play.hint(&mut adviser, turn).unwrap().best)),
        );
        play.advance(&chosen).unwrap();
        held.finish();
    }
    assert_eq!(game.reasoner().goals(play.state()).unwrap(), [Some(100), Some(0)]);
    drop(play);
    assert_eq!(Vec::from_iter(engines), [Engine::Prover, Engine::Propnet]);
}
