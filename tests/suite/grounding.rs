//! Games that get a circuit only because the grounder avoids part of the work.

use hornet::analysis::Inspection;
use hornet::{Engine, ErrorKind, Game, Playouts, Source};

use crate::support::{on_engine, options_for};

fn on_propnet(rules: &str) -> hornet::Result<Game> {
    let mut options = options_for(Engine::Propnet);
    options.limits.propnet_memory = 16 << 20;
    Game::new(&Source::new("rules", rules), &options)
}

/// Each match of one seed with its goals, and what the first role sees at its first step.
fn matches(game: &Game) -> Vec<String> {
    let (mut reasoner, start, mut found) = (game.reasoner(), game.initial_state(), Vec::new());
    reasoner
        .playouts(&start, Playouts::new(40, 1), |it| {
            found.push(format!("{:02}: {} steps, {:?}", it.number(), it.steps(), it.goals()));
        })
        .unwrap();
    found.sort();
    let joint_move = reasoner.joint_moves(&start).unwrap().next().unwrap();
    found.push(format!("{:?}", reasoner.percepts(&start, &joint_move, game.roles()[0]).unwrap()));
    found
}

fn plays_as_on_the_prover(rules: &str) -> Game {
    let game = on_propnet(rules).unwrap();
    assert_eq!(matches(&game), matches(&on_engine(&Source::new("rules", rules), Engine::Prover)));
    game
}

fn numbers(count: usize) -> String {
    (0..count).map(|number| format!("n({number}) ")).collect()
}

#[test]
fn the_end_of_the_match_bounds_a_counter() {
    let game = plays_as_on_the_prover(
        "role(r) init(clock(z)) legal(r,tick) legal(r,jump) goal(r,100) :- true(clock(s(s(s(z)))))
         next(clock(s(T))) :- true(clock(T))  next(high) :- does(r,jump)  terminal :- true(clock(s(s(s(z)))))",
    );
    assert_eq!(game.encoding().unwrap().fluents().len(), 5);
}

#[test]
fn a_fluent_that_ends_the_match_only_without_another_bounds_nothing() {
    let rules = "role(r) init(clock(z)) init(on) legal(r,tick) goal(r,100) next(on) :- true(on)
        next(clock(s(T))) :- true(clock(T))  terminal :- true(clock(s(z))) & ~true(on)";
    assert!(matches!(on_propnet(rules).unwrap_err().kind(), ErrorKind::Limit(_)));
}

#[test]
fn a_relation_is_grounded_only_for_the_arguments_that_it_is_called_with() {
    let game = plays_as_on_the_prover(&format!(
        "role(r) {} init(at(0)) legal(r,go(N)) :- n(N) & row(0,1,2,3,N)  next(at(N)) :- does(r,go(N))
         row(A,B,C,D,E) :- n(A) & n(B) & n(C) & n(D) & n(E) & ~true(at(A)) | n(A) & n(B) & n(C) & n(D) & n(E) & true(at(A))
         terminal :- true(at(7))  goal(r,100)",
        numbers(60)
    ));
    assert!(Inspection::new(&game).circuits[0].gates < 500);
}

#[test]
fn goals_and_percepts_too_large_for_a_circuit_are_left_to_the_prover() {
    let game = plays_as_on_the_prover(&format!(
        "role(r) {} slot(a) slot(b) slot(c) slot(d) slot(e) init(at(S,0)) :- slot(S)
         legal(r,put(S,N)) :- slot(S) & n(N)  next(at(S,N)) :- does(r,put(S,N))  moved(S) :- does(r,put(S,N))
         next(at(S,N)) :- true(at(S,N)) & ~moved(S)  terminal :- ~true(at(a,0))
         all(f(A,B,C,D,E)) :- true(at(a,A)) & true(at(b,B)) & true(at(c,C)) & true(at(d,D)) & true(at(e,E))
         goal(r,100) :- all(X) & flat(X)  goal(r,0) :- all(X) & ~flat(X)  flat(f(A,0,0,D,E)) :- n(A) & n(D) & n(E)
         sees(r,X) :- all(X)",
        numbers(40)
    ));
    assert!(Inspection::new(&game).circuits[0].gates < 5000);
    let (mut batch, mut won) = (game.batch(1).unwrap(), 0);
    batch.playouts(Playouts::new(40, 1), |_, it| won += usize::from(it.goals() == [Some(100)])).unwrap();
    assert_eq!(won, matches(&game).iter().filter(|it| it.ends_with("[Some(100)]")).count());
    assert!((1..40).contains(&won));
}

#[test]
fn a_term_that_equalities_double_forty_times_is_grounded() {
    let chain: String = (0..40).map(|n| format!("(not (distinct ?x{n} (f ?x{0} ?x{0})))", n + 1)).collect();
    plays_as_on_the_prover(&format!(
        "(role r) (init (n z)) (goal r 100) (<= (next done) (does r go)) (<= terminal (true done))
         (<= (legal r go) (true (n ?x40)) {chain} (distinct ?x0 a))"
    ));
}
