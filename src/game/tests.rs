//! A game gives the same answers whenever its propnet comes, and whichever form its states have.

use std::collections::HashSet;
use std::time::Duration;

use crate::analysis::{Perft, Solver};
use crate::base::random::Random;
use crate::{
    CancelToken, Engine, ErrorKind, Game, Limit, Limits, Move, Options, Playouts, Source, State, Workload,
};

/// Its fluents take one word or several, and `(count 3)` is in no match.
const SHAPES: &str = "role(r) n(1) n(2) succ(0,1) succ(1,2) succ(3,0) init(count(0)) legal(r,flip(N)) :- n(N)
    next(count(Y)) :- true(count(X)) & succ(X,Y)  terminal :- true(count(2))  goal(r,100)
    next(deep(f(g(N)),N)) :- does(r,flip(N))  next(wide(N,N,N,N,N,N,N,N,N)) :- true(deep(X,N))";

fn sources() -> impl Iterator<Item = Source> {
    let bundled = ["tic-tac-toe", "monty-hall", "goofspiel"].map(|name| Source::bundled(name).unwrap());
    bundled.into_iter().chain([Source::new("shapes", SHAPES)])
}

fn on_prover(source: &Source) -> Game {
    Game::new(source, &Options::on_prover(&Limits::default())).unwrap()
}

/// A game under these options that has no propnet yet, and whose states are terms.
fn unbuilt(source: &Source, options: Options) -> Game {
    let game = on_prover(source).view(options);
    game.initial_state();
    game
}

/// The states of a random match, and all that is said of them as text. `before_step` is told each step's number.
fn play(game: &Game, mut before_step: impl FnMut(usize)) -> (Vec<State>, Vec<String>) {
    let mut reasoner = game.reasoner();
    let mut random = Random::for_match(1, 0);
    let mut states = vec![game.initial_state()];
    let mut said = Vec::new();
    while let Some(state) = states.last().cloned().filter(|state| !reasoner.is_terminal(state).unwrap()) {
        before_step(states.len() - 1);
        let joint_move = random.pick_each(&reasoner.all_legal_moves(&state).unwrap());
        let percepts = reasoner.percepts(&state, &joint_move, game.roles()[0]).unwrap();
        let mut next = state.clone();
        let keep_next = |played: &[Move], successor: &State| {
            if played == joint_move {
                next.clone_from(successor);
            }
        };
        reasoner.successors(&state, keep_next).unwrap();
        assert_eq!(reasoner.next_state(&state, &joint_move).unwrap(), next);
        said.push(format!("{percepts:?} {} {:?}", game.state_text(&next).unwrap(), reasoner.goals(&next)));
        states.push(next);
    }
    (states, said)
}

fn playouts(game: &Game, from: &State, count: u64, mut on_playout: impl FnMut()) -> Vec<String> {
    let mut played = Vec::new();
    let keep = |one: crate::Playout| {
        let moves = Vec::from_iter(one.moves().flatten().map(|&mv| game.move_term(mv).unwrap().to_string()));
        played.push(format!("{} {moves:?} {:?}", one.number(), one.goals()));
        on_playout();
    };
    game.reasoner().playouts(from, Playouts::new(count, 2).numbered(5, 3).with_moves(), keep).unwrap();
    played.sort();
    played
}

fn build(game: &Game) {
    game.build_propnet(&CancelToken::new()).unwrap();
}

#[test]
fn a_propnet_that_comes_in_the_middle_of_a_match_changes_no_state() {
    for source in sources() {
        let game = unbuilt(&source, Options::default().with_engine(Engine::Propnet));
        let early = play(&game, |_| {});
        let seen: HashSet<State> = early.0.iter().cloned().collect();
        assert_eq!(game.engine(), Engine::Prover);
        let late = play(&game, |step| {
            if step == 1 {
                build(&game);
            }
        });
        assert_eq!(game.engine(), Engine::Propnet);
        assert_eq!(late, early);
        assert!(play(&game, |_| {}).0.iter().all(|state| seen.contains(state)));
    }
}

#[test]
fn a_propnet_that_comes_in_the_middle_of_a_batch_changes_no_playout() {
    for source in sources() {
        let game = unbuilt(&source, Options::default().with_engine(Engine::Propnet));
        let expected = playouts(&game, &game.initial_state(), 100, || {});
        assert_eq!(playouts(&game, &game.initial_state(), 100, || build(&game)), expected);
        assert!(game.suits_lanes(99));
    }
}

#[test]
fn the_prover_answers_for_states_that_are_bits() {
    for source in sources() {
        let game = Game::new(&source, &Options::default().with_engine(Engine::Propnet)).unwrap();
        assert_eq!(play(&game.view(Options::on_prover(game.limits())), |_| {}), play(&game, |_| {}));
    }
}

#[test]
fn a_batch_and_an_encoding_build_the_propnet_and_take_the_states_from_before() {
    for source in sources() {
        let game = unbuilt(&source, Options::default());
        let (states, _) = play(&game, |_| {});
        let mut batch = game.batch(0).unwrap();
        batch.set_states(&states).unwrap();
        let mut returned = Vec::new();
        batch.states(&mut returned);
        assert_eq!(returned, states);
        assert_eq!(batch.state(1).unwrap(), states[1]);

        let game = on_prover(&source);
        let encoding = game.encoding().unwrap();
        let (states, _) = play(&game, |_| {});
        assert_eq!(encoding.decode(&encoding.encode(&states[1]).unwrap()).unwrap(), states[1]);
        assert_eq!(game.engine(), Engine::Prover);
        assert_eq!(game.batch(1).unwrap_err().kind(), ErrorKind::Unsupported);
    }
}

#[test]
fn a_state_that_no_match_reaches_can_be_asked_about_whatever_answers() {
    let source = Source::new("shapes", SHAPES);
    let late = unbuilt(&source, Options::default());
    build(&late);
    let early = Game::new(&source, &Options::default()).unwrap();
    assert!(early.catalog_of_states().is_some() && late.catalog_of_states().is_none());
    let answers = [on_prover(&source), early, late].map(|game| {
        let outside = game.parse_state("count(3)").unwrap();
        let next = game.reasoner().next_state(&outside, &[game.parse_move("flip(1)").unwrap()]).unwrap();
        assert_eq!(next, game.parse_state("count(0) deep(f(g(1)),1)").unwrap());
        if let Ok(mut batch) = game.batch(2) {
            assert!(
                batch
                    .set_states(std::slice::from_ref(&outside))
                    .unwrap_err()
                    .message()
                    .starts_with("`count(3)` is true in no")
            );
            assert_eq!(batch.len(), 2);
        }
        let solution = Solver::new(&game).with_state(outside.clone()).with_count().run().unwrap();
        let solution = serde_json::json!(solution);
        (playouts(&game, &outside, 100, || {}), solution["values"].clone(), game.fluents(&outside).unwrap())
    });
    assert_eq!(answers[1], answers[0]);
    assert_eq!(answers[2], answers[0]);
}

/// The limits are such that the prover fails at the first question, or only at a later one of some kind.
#[test]
fn the_propnet_takes_over_where_the_prover_reaches_a_limit() {
    for source in sources().filter(|source| source.name() != "shapes") {
        let unlimited = on_prover(&source);
        let (_, said) = play(&unlimited, |_| {});
        let played = playouts(&unlimited, &unlimited.initial_state(), 3, || {});
        let mut takeovers = 0;
        for query_work in [8, 12, 20, 30, 50, 80, 120, 200] {
            let limited = Options::default().with_limits(Limits { query_work, ..Limits::default() });
            let game = unbuilt(&source, limited.clone());
            if unbuilt(&source, limited.clone()).build_propnet(&CancelToken::new()).is_ok() {
                assert_eq!(play(&game, |_| {}).1, said, "{query_work}");
                takeovers += usize::from(game.propnet().is_some());
                let game = unbuilt(&source, limited);
                assert_eq!(playouts(&game, &game.initial_state(), 3, || {}), played, "{query_work}");
            }
        }
        assert!(takeovers > 0, "{}", source.name());
    }
}

#[test]
fn a_limit_of_the_prover_stands_if_there_can_be_no_propnet() {
    let source = Source::bundled("tic-tac-toe").unwrap();
    let limits = Limits { query_work: 20, ..Limits::default() };
    let declined = Options::default().with_limits(Limits { propnet_memory: 1, ..limits.clone() });
    for options in [Options::on_prover(&limits), declined] {
        let game = unbuilt(&source, options);
        assert_eq!(Perft::new(&game, 2).run().unwrap_err().kind(), ErrorKind::Limit(Limit::QueryWork));
    }
}

#[test]
fn threads_share_one_build_and_its_refusal() {
    let limits = Limits { propnet_time: Duration::from_micros(50), ..Limits::default() };
    let game = unbuilt(&Source::bundled("connect-four").unwrap(), Options::default().with_limits(limits));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert!(game.batch(1).unwrap_err().message().contains("it needs over 50.00µs")));
        }
    });
    assert_eq!(game.context().builds.read().refusals.len(), 1);

    let cancelled = CancelToken::new();
    cancelled.cancel();
    let game = game.view(Options::default());
    assert_eq!(game.build_propnet(&cancelled).unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(game.batch(1).is_ok());
}

/// The prover looks up one sum, while the circuit has a gate for each.
#[test]
fn each_kind_of_question_goes_to_the_engine_that_costs_less() {
    const SIZE: usize = 150;
    let sum = |pair: usize| {
        format!("plus({},{},{}) ", pair / SIZE, pair % SIZE, (pair / SIZE + pair % SIZE + 1) % SIZE)
    };
    let mut rules: String = (0..SIZE * SIZE).map(sum).collect();
    rules += "role(r) init(at(1)) goal(r,100) terminal :- true(at(0))  legal(r,add(X)) :- true(at(X))
        next(at(Z)) :- true(at(X)) & does(r,add(Y)) & plus(X,Y,Z)";
    let mut options = Options::default().with_workload(Workload::Playouts(u64::MAX));
    options.evaluation = crate::Evaluation::Incremental;
    let game = Game::new(&Source::new("sums", &rules), &options).unwrap();
    assert_eq!(
        [game.stepper(), game.engine()],
        [Engine::Prover, Engine::Propnet],
        "{}",
        game.reason_for_engine()
    );
}

/// Its goals take longer to ground than a job of one state repays, and more work than the prover is allowed.
#[test]
fn a_short_build_never_leaves_a_propnet_that_answers_less() {
    let numbers: String = (0..64).map(|n| format!("n({n}) ")).collect();
    let rules = "role(r) init(p(X)) :- n(X)  next(p(X)) :- true(p(X)) & ~does(r,drop(X))  legal(r,drop(X)) :- true(p(X))
        bad :- true(p(A)) & true(p(B)) & true(p(C)) & ~fine(A,B,C)  fine(A,B,C) :- n(A) & n(B) & n(C) & true(p(A))
        goal(r,100) :- ~bad";
    let limits = Limits { query_work: 20_000, ..Limits::default() };
    let options = Options::default().with_limits(limits).with_workload(Workload::States(0));
    let game = Game::new(&Source::new("triples", &(numbers + rules)), &options).unwrap();
    assert!(
        game.reason_for_engine().contains("its goals or percepts need over"),
        "{}",
        game.reason_for_engine()
    );
    assert_eq!(game.reasoner().goal(&game.initial_state(), game.roles()[0]).unwrap(), 100);
}

#[test]
fn a_build_that_a_question_waits_for_can_be_cancelled_alone() {
    let limits = Limits { query_work: 20, ..Limits::default() };
    let game = unbuilt(&Source::bundled("tic-tac-toe").unwrap(), Options::default().with_limits(limits));
    let cancelled = CancelToken::new();
    cancelled.cancel();
    let mut reasoner = game.reasoner();
    reasoner.set_build_token(&cancelled);
    assert_eq!(reasoner.all_legal_moves(&game.initial_state()).unwrap_err().kind(), ErrorKind::Cancelled);
}
