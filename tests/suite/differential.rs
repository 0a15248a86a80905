//! The VM, the Earley solver and the propnet agree with a naive evaluator, and on seeded matches.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use hornet::{Engine, Game, Options, Playouts, Source};

use crate::generated::{Coverage, Effort, compare};
use crate::support::on_engine;

const GAMES: usize = 40;

#[test]
fn generated_games_mean_the_same_everywhere() {
    let effort = Effort { max_steps: 5, queries_a_step: 1, batch_sizes: &[1, 7, 9, 70, 530] };
    let (mut random, mut bytes, mut coverage) =
        (SplitMix64::seed_from_u64(1), [0; 1500], Coverage::default());
    for _ in 0..GAMES {
        random.fill_bytes(&mut bytes);
        compare(&bytes, &effort, &mut coverage, |_, _, _| {});
    }
    // Games that end at once, or that the propnet declines, would pass without showing anything.
    let Coverage { steps, answers, propnets, .. } = coverage;
    assert!(steps > 2 * GAMES && answers > GAMES && propnets > GAMES * 9 / 10, "{coverage:?}");
}

/// Tables and indexes outlive a state, so some faults show only after many steps.
#[test]
fn long_matches_mean_the_same_everywhere() {
    let effort = Effort { max_steps: 20, queries_a_step: 0, batch_sizes: &[3] };
    let (mut random, mut bytes, mut coverage) =
        (SplitMix64::seed_from_u64(2), [0; 2500], Coverage::default());
    for _ in 0..GAMES / 2 {
        random.fill_bytes(&mut bytes);
        compare(&bytes, &effort, &mut coverage, |_, _, _| {});
    }
    assert!(coverage.late_changes > GAMES, "{coverage:?}");
}

/// Each is cut down from a game that a fuzzer found, and is over at the start.
#[test]
fn past_disagreements_stay_settled() {
    for rules in ["d  d :- true(never)  terminal :- true(on) & ~goal(a,1)  goal(a,1) :- ~d"] {
        for engine in [Engine::Prover, Engine::Propnet] {
            let game =
                on_engine(&Source::new("rules", &format!("role(a) init(on) legal(a,go) {rules}")), engine);
            assert!(game.reasoner().is_terminal(&game.initial_state()).unwrap(), "{rules} on the {engine}");
        }
    }
}

/// The moves and the goals of some seeded matches, played by one reasoner.
fn matches(game: &Game, count: u64) -> Vec<String> {
    let mut played = Vec::new();
    let keep = |playout: hornet::Playout| {
        let moves: Vec<_> = playout.moves().flatten().map(|&mv| game.move_term(mv).unwrap()).collect();
        played.push(format!("{} {moves:?} {:?}", playout.number(), playout.goals()));
    };
    game.reasoner().playouts(&game.initial_state(), Playouts::new(count, 1).with_moves(), keep).unwrap();
    played.sort();
    played
}

/// The prover keeps a table until something that it read changes. In each of these, that is easy to miss.
#[test]
fn tables_that_outlive_a_state_stay_right() {
    let numbers =
        |count| (0..count).map(|n| format!("n({n}) edge({n},{}) ", (n * 3 + 1) % count)).collect::<String>();
    let cases = [
        // More calls read `true(on)` than a table lists as its readers.
        (150, "ok(X) :- n(X) & true(on) & ~true(set(X))  ok(X) :- n(X) & true(set(X))"),
        // A call in a loop is proved while others of the loop are unfinished.
        (
            7,
            "ok(X) :- edge(X,Y) & ok(Y) & ~true(set(Y))  ok(X) :- edge(Y,X) & ok(Y) & true(on)  ok(X) :- true(set(X))",
        ),
        // The same with answers, and under a negation.
        (
            7,
            "ok(X) :- n(X) & ~near(X)  near(X) :- far(X,Y) & true(set(Y))  far(X,Y) :- edge(X,Y) & true(on)
             far(X,Z) :- far(X,Y) & ~true(set(Y)) & edge(Y,Z)",
        ),
    ];
    for (count, rules) in cases {
        let rules = format!(
            "role(r) init(time(0)) legal(r,wait) legal(r,flip(0)) legal(r,flip(X)) :- n(X) & ok(X)
             next(on) :- does(r,wait) & ~true(on)  next(on) :- true(time(3))  next(on) :- true(on) & ~does(r,wait) & ~true(time(6))
             next(set(X)) :- does(r,flip(X)) & ~true(set(X))  next(set(X)) :- true(set(X)) & ~does(r,flip(X))
             next(time(U)) :- true(time(T)) & then(T,U)  terminal :- true(time(9))  goal(r,1)
             then(0,1) then(1,2) then(2,3) then(3,4) then(4,5) then(5,6) then(6,7) then(7,8) then(8,9)
             {} {rules}",
            numbers(count)
        );
        let play = |engine| matches(&on_engine(&Source::new("rules", &rules), engine), 40);
        assert_eq!(play(Engine::Prover), play(Engine::Propnet), "{rules}");
    }
}

/// Joined in a poor order, the four cells of a line take millions of steps.
#[test]
fn a_long_join_is_ordered_by_cost() {
    let rules = "role(r) n(1) n(2) n(3) n(4) inc(1,2) inc(2,3) inc(3,4) goal(r,100)
        go(same,A,A) :- n(A)  go(up,A,B) :- inc(A,B)  go(down,A,B) :- inc(B,A)
        way(same,same,up) way(same,up,same) way(up,same,same) way(up,down,same) way(same,up,up) way(up,up,up)
        init(cube(X,Y,Z,free)) :- n(X) & n(Y) & n(Z)  legal(r,take(X,Y,Z)) :- true(cube(X,Y,Z,free))
        next(cube(X,Y,Z,mine)) :- does(r,take(X,Y,Z))  next(cube(X,Y,Z,K)) :- true(cube(X,Y,Z,K)) & ~does(r,take(X,Y,Z))
        run(K) :- true(cube(X0,Y0,Z0,K)) & way(U,V,W)
            & go(U,X0,X1) & go(V,Y0,Y1) & go(W,Z0,Z1) & true(cube(X1,Y1,Z1,K))
            & go(U,X1,X2) & go(V,Y1,Y2) & go(W,Z1,Z2) & true(cube(X2,Y2,Z2,K))
            & go(U,X2,X3) & go(V,Y2,Y3) & go(W,Z2,Z3) & true(cube(X3,Y3,Z3,K))
        terminal :- run(mine)";
    let (source, mut options) = (Source::new("cube", rules), Options::default());
    (options.engine, options.limits.query_work) = (Engine::Prover, 30_000);
    assert_eq!(
        matches(&Game::new(&source, &options).unwrap(), 5),
        matches(&on_engine(&source, Engine::Propnet), 5)
    );
}
