use super::*;
use crate::play::history::Observation;

/// Chance picks a digit at each of eight steps. Only after the last does the guest see three of them.
const MEMORY: &str = "(role guest) (role random) (init (step 0)) (legal guest noop)
    (after 0 1) (after 1 2) (after 2 3) (after 3 4) (after 4 5) (after 5 6) (after 6 7) (after 7 8) (after 8 9)
    (<= (legal random ?digit) (after ?digit ?_))
    (<= (next (step ?later)) (true (step ?step)) (after ?step ?later))
    (<= (next (picked ?step ?digit)) (true (step ?step)) (does random ?digit))
    (<= (next (picked ?step ?digit)) (true (picked ?step ?digit)))
    (<= (sees guest (was ?step ?digit)) (true (step 7)) (true (picked ?step ?digit)) (early ?step))
    (early 0) (early 5) (early 6)
    (<= terminal (true (step 9)))";

/// Each step is the first role's move and then its percepts.
fn belief(game: &Game, steps: &[&[&str]]) -> Belief {
    let term = |text: &&str| game.move_term(game.parse_move(text).unwrap()).unwrap();
    let (mut belief, mut history) = (Belief::new(game, game.roles()[0]), History::default());
    for step in steps {
        let percepts = Some(step[1..].iter().map(term).collect());
        history = history.then(Observation { own_move: Some(term(&step[0])), percepts });
        belief
            .update(&mut game.reasoner(), &history, &Deadline::default(), &mut Random::for_match(1, 0))
            .unwrap();
    }
    belief
}

/// The probability of a fluent, in thousandths.
fn chance(game: &Game, belief: &Belief, fluent: &str) -> u32 {
    let states = belief.states().iter().filter(|(state, _)| game.state_text(state).unwrap().contains(fluent));
    (1000.0 * states.map(|(_, weight)| weight).sum::<f64>()).round() as u32
}

#[test]
fn few_states_get_their_exact_probabilities() {
    let game = Game::bundled("monty-hall").unwrap();
    let belief = belief(&game, &[&["(pick 1)"], &["noop", "(opened 3)"]]);
    assert_eq!(["(car 1)", "(car 2)", "(car 3)"].map(|car| chance(&game, &belief, car)), [333, 667, 0]);
}

#[test]
fn a_sample_that_runs_low_is_topped_up() {
    let game = Game::parse(MEMORY).unwrap();
    let mut steps = vec![&["noop"][..]; 7];
    steps.push(&["noop", "(was 6 2)", "(was 0 5)", "(was 5 0)"]);
    let belief = belief(&game, &steps);
    assert!(belief.is_current() && !belief.is_contradicted() && !belief.is_exact);
    assert_eq!(["(picked 0 5)", "(picked 6 2)"].map(|pick| chance(&game, &belief, pick)), [1000; 2]);
}

#[test]
fn a_sample_that_has_lost_the_true_state_recovers() {
    let game = Game::parse(&MEMORY.replace("(early 5) (early 6)", "")).unwrap();
    let mut belief = belief(&game, &[&["noop"][..]; 7]);
    belief.states.retain(|(state, _)| !game.state_text(state).unwrap().contains("(picked 0 5)"));
    let percepts = Some(vec![game.move_term(game.parse_move("(was 0 5)").unwrap()).unwrap()]);
    let history = belief.history.then(Observation { own_move: None, percepts });
    belief
        .update(&mut game.reasoner(), &history, &Deadline::default(), &mut Random::for_match(1, 0))
        .unwrap();
    assert!(belief.is_current() && belief.states().len() > 1);
    assert_eq!(chance(&game, &belief, "(picked 0 5)"), 1000);
}

#[test]
fn an_impossible_history_is_doubted_in_part() {
    let game = Game::bundled("monty-hall").unwrap();
    // The host never opens the door that was picked, so it must have replaced the move.
    let replaced = belief(&game, &[&["(pick 1)"], &["noop", "(opened 1)"]]);
    assert!(replaced.is_current() && !replaced.is_contradicted());
    assert_eq!(chance(&game, &replaced, "(car 1)"), 0);
    let nonsense = belief(&game, &[&["(pick 1)"], &["noop", "(opened noop)"]]);
    assert!(nonsense.is_current() && nonsense.is_contradicted());
}

#[test]
fn percepts_that_show_every_move_reveal_the_state() {
    let reveals =
        |game: Game| reveals_the_state(&mut game.reasoner(), game.roles()[0], &Deadline::default()).unwrap();
    let rules = include_str!("../../../games/tic-tac-toe.kif");
    let shown =
        |moves: &str| Game::parse(&format!("{rules} (<= (sees x (did ?m)) (does ?_r ?m) {moves})")).unwrap();
    assert_eq!(reveals(shown("")), Some(true));
    assert_eq!(reveals(shown("(distinct ?m (mark 1 1)) (distinct ?m (mark 3 3))")), Some(false));
    assert_eq!(reveals(Game::bundled("monty-hall").unwrap()), Some(false));
}
