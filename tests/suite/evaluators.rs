//! Every way of running a circuit for one state at a time gives the prover's answers, in any state.

use hornet::{Engine, Evaluation, Game, Move, Options, Reasoner, Source, State};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::support::small_games;

const CIRCUITS: [(&str, &str); 4] = [
    ("cycles", include_str!("../data/circuits/cycles.kif")),
    ("callers", include_str!("../data/circuits/callers.kif")),
    ("wide", include_str!("../data/circuits/wide.kif")),
    ("rooks", include_str!("../data/circuits/rooks.kif")),
];

fn load(source: &Source, engine: Engine, evaluation: Evaluation) -> Reasoner {
    let mut options = Options::default();
    (options.engine, options.evaluation) = (engine, evaluation);
    options.limits.propnet_time = std::time::Duration::MAX;
    Game::new(source, &options).unwrap().reasoner()
}

/// All that a reasoner says of a state and of one joint move, which `pick` chooses; and the next state, if any.
fn answers(reasoner: &mut Reasoner, state: &State, pick: usize) -> (Vec<String>, Option<State>) {
    let game = reasoner.game().clone();
    let spell = |moves: &[Move]| moves.iter().map(|&mv| game.move_term(mv).unwrap()).collect::<Vec<_>>();
    let (mut said, mut joint_move) =
        (vec![format!("terminal: {}", reasoner.is_terminal(state).unwrap())], Vec::new());
    let all_legal = reasoner.all_legal_moves(state).unwrap();
    for (&role, legal) in game.roles().iter().zip(&all_legal) {
        said.push(format!("legal: {:?}", spell(legal)));
        said.push(format!("goals: {:?}", reasoner.goal_values(state, role).unwrap()));
        let set = reasoner.legal_set(state, role).unwrap();
        assert_eq!((set.len(), set.is_empty()), (legal.len(), legal.is_empty()));
        assert!((0..).map_while(|index| set.get(index)).eq(legal.iter().copied()));
        assert!(all_legal.iter().flatten().all(|mv| set.contains(*mv) == legal.contains(mv)));
        joint_move.extend(legal.get(pick % legal.len().max(1)));
    }
    if joint_move.len() < game.roles().len() {
        return (said, None);
    }
    for &role in game.roles() {
        said.push(format!("sees: {:?}", reasoner.percepts(state, &joint_move, role).unwrap()));
    }
    let mut successors = Vec::new();
    reasoner
        .successors(state, |joint_move, next| successors.push((joint_move.to_vec(), next.clone())))
        .unwrap();
    assert!(
        reasoner.joint_moves(state).unwrap().eq(successors.iter().map(|(joint_move, _)| joint_move.clone()))
    );
    let (last_move, last) = successors.last().unwrap();
    assert_eq!(reasoner.next_state(state, last_move).unwrap(), *last);
    let next = reasoner.next_state(state, &joint_move).unwrap();
    assert!(successors.contains(&(joint_move, next.clone())));
    said.push(format!("next: {}", game.state_text(&next).unwrap()));
    (said, Some(next))
}

/// Plays at random, and compares each state on the way and a copy of it with some fluents flipped.
fn compare(source: &Source, evaluation: Evaluation, steps: usize) {
    let (mut prover, mut propnet) =
        (load(source, Engine::Prover, evaluation), load(source, Engine::Propnet, evaluation));
    let game = propnet.game().clone();
    let (encoding, mut random) = (game.encoding().unwrap(), SplitMix64::seed_from_u64(5));
    let mut check = |state: &State, pick| {
        let text = game.state_text(state).unwrap();
        let ((found, next), same) =
            (answers(&mut propnet, state, pick), prover.game().parse_state(&text).unwrap());
        assert_eq!(found, answers(&mut prover, &same, pick).0, "{source:?} in {text}");
        next
    };
    let mut state = game.initial_state();
    for step in 0..steps {
        let mut bits = encoding.encode(&state).unwrap();
        for _ in 0..1 + step % 12 {
            let fluent = random.next_u32() as usize % encoding.fluents().len();
            bits[fluent / 64] ^= 1 << (fluent % 64);
        }
        check(&encoding.decode(&bits).unwrap(), random.next_u32() as usize);
        state = check(&state, random.next_u32() as usize).unwrap_or_else(|| game.initial_state());
    }
}

/// Goals that hang on a chain of 500 gates, deeper than the packer recurses.
fn deep_chain() -> Source {
    let links: String = (0..250).map(|n| format!("(after {n} {}) ", n + 1)).collect();
    let rules = "(role r) (init (on 0)) (<= (legal r (flip ?n)) (after ?n ?m))
        (<= (next (on ?n)) (does r (flip ?n)) (not (true (on ?n))))
        (<= (next (on ?n)) (true (on ?n)) (not (does r (flip ?n))))
        (<= (odd ?m) (after ?n ?m) (odd ?n) (not (true (on ?n))))
        (<= (odd ?m) (after ?n ?m) (even ?n) (true (on ?n)))
        (<= (even ?m) (after ?n ?m) (odd ?n) (true (on ?n)))
        (<= (even ?m) (after ?n ?m) (even ?n) (not (true (on ?n))))
        (even 0) (<= (goal r 100) (odd 250)) (<= (goal r 0) (even 250))";
    Source::new("chain", &(links + rules))
}

fn compare_all(evaluation: Evaluation) {
    small_games().for_each(|name| compare(&Source::bundled(name).unwrap(), evaluation, 64));
    CIRCUITS.into_iter().for_each(|(name, text)| compare(&Source::new(name, text), evaluation, 40));
    compare(&deep_chain(), evaluation, 6);
}

#[test]
fn incremental_evaluation_agrees_with_the_prover() {
    compare_all(Evaluation::Incremental);
}

#[test]
fn interpreted_bitboards_agree_with_the_prover() {
    compare_all(Evaluation::Interpreted);
}

#[test]
#[cfg_attr(
    not(any(target_arch = "aarch64", target_arch = "x86_64")),
    ignore = "there is no machine code for this processor"
)]
fn native_bitboards_agree_with_the_prover() {
    if has_machine_code() {
        compare_all(Evaluation::Native);
    }
}

/// Says why not, since the test harness cannot know beforehand.
fn has_machine_code() -> bool {
    #[cfg(target_arch = "x86_64")]
    if !is_x86_feature_detected!("bmi2") {
        eprintln!("this processor lacks BMI2");
        return false;
    }
    cfg!(any(target_arch = "aarch64", target_arch = "x86_64"))
}

#[test]
#[cfg(feature = "cli")]
fn a_variable_turns_generated_code_off_and_changes_no_match() {
    use crate::support::{Ran, command};
    let run = |line, value| Ran::from(command(line).env("HORNET_NO_JIT", value).output().unwrap());
    for (value, is_on) in [("1", false), ("0", true), ("", true)] {
        let inspection = run("inspect connect-four", value).exits(0).stdout;
        assert_eq!(inspection.contains("in machine code"), is_on && has_machine_code(), "{value:?}");
    }
    let simulate = "simulate connect-four -n 600 --seed 1 --engine propnet --json";
    let [off, on] = ["1", "0"].map(|value| run(simulate, value).exits(0));
    assert_eq!((off.json(), off.stderr), (on.json(), on.stderr));
}

#[test]
fn a_state_that_is_changed_in_place_is_not_taken_for_its_old_self() {
    let game = Game::bundled("nim").unwrap();
    let (mut first, mut second, mut state) = (game.reasoner(), game.reasoner(), game.initial_state());
    let before = first.all_legal_moves(&state).unwrap();
    second.advance(&mut state, &[before[0][0], before[1][0]]).unwrap();
    assert_eq!(first.all_legal_moves(&state).unwrap(), second.all_legal_moves(&state).unwrap());
    assert_ne!(first.all_legal_moves(&state).unwrap(), before);
    state.clone_from(&game.initial_state());
    assert_eq!(first.all_legal_moves(&state).unwrap(), before);
}
