//! Proofs, against a search of all states that shares no code with them.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use hornet::analysis::{ProofMethod, Property, Verdict, Verification, Verifier};
use hornet::{CancelToken, Engine, Game, Source, State};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::generated;
use crate::slips::mutants;
use crate::support::{on_engine, options_for, seeded};

/// Long enough that only giving up ends a run on these small games.
const AMPLE: Duration = Duration::from_secs(120);

const ALL: [Property; 5] =
    [Property::Playable, Property::Goals, Property::Terminates, Property::TurnTaking, Property::ConstantSum];

/// The properties that fail, by breadth-first search on the prover; `None` if there are too many states.
fn violations(game: &Game, max_states: usize) -> Option<HashSet<Property>> {
    let (mut reasoner, mut failing, mut sums) = (game.reasoner(), HashSet::new(), HashSet::new());
    let (mut states, mut successors) = (vec![game.initial_state()], Vec::<HashSet<usize>>::new());
    let mut numbers: HashMap<State, usize> = HashMap::from([(game.initial_state(), 0)]);
    while let Some(state) = states.get(successors.len()).cloned() {
        let legal = reasoner.all_legal_moves(&state).ok()?;
        if reasoner.is_terminal(&state).ok()? {
            let goals = reasoner.goals(&state).ok()?.to_vec();
            failing
                .extend(goals.iter().any(|goal| !matches!(goal, Some(0..=100))).then_some(Property::Goals));
            sums.insert(goals.into_iter().sum::<Option<i32>>());
        } else {
            failing.extend(legal.iter().any(Vec::is_empty).then_some(Property::Playable));
            failing
                .extend((legal.iter().filter(|it| it.len() > 1).count() > 1).then_some(Property::TurnTaking));
        }
        let mut next = HashSet::new();
        for joint_move in reasoner.joint_moves(&state).ok()? {
            let state = reasoner.next_state(&state, &joint_move).ok()?;
            next.insert(
                *numbers.entry(state.clone()).or_insert_with(|| (states.push(state), states.len() - 1).1),
            );
            (states.len() <= max_states).then_some(())?;
        }
        successors.push(next);
    }
    let mut ending = vec![false; states.len()];
    while let Some(state) =
        (0..states.len()).rev().find(|&it| !ending[it] && successors[it].iter().all(|&next| ending[next]))
    {
        ending[state] = true;
    }
    failing.extend((!ending[0]).then_some(Property::Terminates));
    failing.extend((sums.len() > 1 || sums.contains(&None)).then_some(Property::ConstantSum));
    Some(failing)
}

/// How many verdicts of each kind have been compared.
#[derive(Debug, Default)]
struct Tally {
    induction: usize,
    ranking: usize,
    refuted: usize,
}

impl Tally {
    /// The symbolic methods run alone, so that no refutation can come before a false proof.
    fn compare(&mut self, rules: &str, max_states: usize) {
        let source = Source::new("game", rules);
        let [Ok(prover), Ok(propnet)] =
            [Engine::Prover, Engine::Propnet].map(|it| Game::new(&source, &options_for(it)))
        else {
            return;
        };
        let Some(failing) = violations(&prover, max_states) else { return };
        let symbolic =
            Verifier::new(&propnet).with_time(Duration::from_millis(400)).symbolic_only().run().unwrap();
        let whole = Verifier::new(&propnet).with_time(AMPLE).run().unwrap();
        assert!(
            whole.properties.iter().all(|it| !matches!(it.1, Verdict::Unknown(_))),
            "{whole:?} for {rules}"
        );
        for (property, verdict) in symbolic.properties.iter().chain(&whole.properties) {
            match verdict {
                Verdict::Proved(ProofMethod::Induction { .. }) => self.induction += 1,
                Verdict::Proved(ProofMethod::Ranking { .. }) => self.ranking += 1,
                Verdict::Refuted(_) => self.refuted += 1,
                _ => {}
            }
            let is_wrong = matches!(
                (verdict, failing.contains(property)),
                (Verdict::Proved(_), true) | (Verdict::Refuted(_), false)
            );
            assert!(!is_wrong, "{property} is {verdict:?} for\n{rules}");
        }
    }
}

/// `VERIFY_CASES` in the environment multiplies the number of games.
fn scale() -> usize {
    std::env::var("VERIFY_CASES").map_or(1, |scale| scale.parse().unwrap())
}

#[test]
fn verdicts_on_generated_games_are_those_of_a_search() {
    let (mut runner, mut tally) = (TestRunner::new(seeded(1)), Tally::default());
    for _ in 0..25 * scale() {
        let bytes = prop::collection::vec(any::<u8>(), 1500).new_tree(&mut runner).unwrap().current();
        tally.compare(&generated::rules(&bytes), 200);
    }
    assert!(tally.induction > 10 && tally.refuted > 10, "{tally:?}");
}

#[test]
fn verdicts_on_mutants_are_those_of_a_search() {
    let mut tally = Tally::default();
    let flood = Source::new("flood", include_str!("../data/circuits/flood.kif"));
    for game in [Source::bundled("nim").unwrap(), flood] {
        // Dropping a parenthesis never leaves a game.
        for kind in mutants(game.text()).iter().enumerate().filter(|kind| kind.0 != 1).map(|kind| kind.1) {
            kind.iter().step_by(kind.len().div_ceil(3 * scale())).for_each(|it| tally.compare(&it.text, 600));
        }
    }
    assert!(tally.induction > 10 && tally.ranking > 2 && tally.refuted > 10, "{tally:?}");
}

/// Runs the symbolic methods until some properties are settled.
fn proved_symbolically(source: &Source, wanted: &[Property]) -> Verification {
    let token = CancelToken::new();
    let verifier = Verifier::new(&on_engine(source, Engine::Propnet)).with_time(AMPLE).symbolic_only();
    let stop_when_settled = |so_far: &Verification| {
        if wanted.iter().all(|&it| !matches!(so_far.verdict(it), Some(Verdict::Unknown(_)))) {
            token.cancel();
        }
    };
    verifier.with_cancel_token(token.clone()).run_with_progress(stop_when_settled).unwrap()
}

#[test]
fn games_too_large_to_search_are_proved() {
    for name in ["connect-four", "breakthrough"] {
        let verification = proved_symbolically(&Source::bundled(name).unwrap(), &ALL);
        assert!(
            verification.properties.iter().all(|it| matches!(it.1, Verdict::Proved(_))),
            "{verification:?}"
        );
    }
}

#[test]
fn a_ranking_can_count_pieces_that_move() {
    // Each step adds a stone and turns the ring, so no single fluent is monotone.
    let ring: String = (0..12).map(|n| format!("(after {n} {})", (n + 1) % 12)).collect();
    let rules = format!(
        "(role r) {ring} (<= (legal r (put ?x)) (after ?x ?_y) (not (true (stone ?x)))) (goal r 0)
         (<= (next (stone ?y)) (after ?x ?y) (or (true (stone ?x)) (does r (put ?x)))) (<= terminal (not (legal r ?_m)))"
    );
    let verification = proved_symbolically(&Source::new("ring", &rules), &[Property::Terminates]);
    assert!(matches!(
        verification.verdict(Property::Terminates),
        Some(Verdict::Proved(ProofMethod::Ranking { .. }))
    ));
}

#[test]
fn bounded_search_finds_the_one_way_in_a_billion() {
    let code: String =
        (0..30).map(|n| format!("(succ {n} {}) (code {n} {})", n + 1, ["a", "b", "b"][n % 3])).collect();
    let rules = format!(
        "(role r) (init (at 0)) (legal r a) (legal r b) {code} (<= (next (at ?m)) (true (at ?n)) (succ ?n ?m))
         (<= (next (typed ?n ?k)) (true (at ?n)) (does r ?k)) (<= (next (typed ?n ?k)) (true (typed ?n ?k)))
         (<= terminal (true (at 30))) (<= (goal r 0) (code ?n ?k) (not (true (typed ?n ?k))))"
    );
    let verification = proved_symbolically(&Source::new("lock", &rules), &[Property::Goals]);
    let Some(Verdict::Refuted(counterexample)) = verification.verdict(Property::Goals) else {
        panic!("{verification:?}")
    };
    assert_eq!((counterexample.moves.len(), verification.is_sound()), (30, Some(false)));
}

#[test]
fn a_run_that_is_stopped_says_why() {
    let (game, token) = (on_engine(&Source::bundled("reversi").unwrap(), Engine::Prover), CancelToken::new());
    let cancelled = Verifier::new(&game).with_time(AMPLE).with_cancel_token(token.clone());
    let cancelled = cancelled.run_with_progress(|_| token.cancel()).unwrap();
    assert_eq!((cancelled.interrupted, cancelled.is_sound()), (true, None));
    assert!(
        matches!(cancelled.verdict(Property::Goals), Some(Verdict::Unknown(reason)) if reason.contains("on the prover"))
    );
}

#[cfg(feature = "cli")]
#[test]
fn the_command_has_exit_codes_and_matches_that_replay() {
    use crate::support::{hornet, hornet_reading};

    let sound = hornet("verify goofspiel --seconds 600 --json").exits(0).json();
    let result = |report: &serde_json::Value, name: &str| {
        report["properties"][name]["result"].as_str().unwrap().to_owned()
    };
    assert_eq!(
        ["playable", "goals", "terminates", "turn_taking"].map(|it| result(&sound, it)),
        ["proved", "proved", "proved", "refuted"]
    );
    for (file, name) in [("no-legal-move", "playable"), ("goals", "goals"), ("endless", "terminates")] {
        let report =
            hornet(&format!("verify tests/data/faulty/{file}.kif --seconds 600 --json")).exits(1).json();
        assert_eq!(result(&report, name), "refuted");
        hornet_reading(
            &format!("replay tests/data/faulty/{file}.kif -"),
            report["properties"][name].to_string(),
        )
        .exits(0);
    }
    assert_eq!(
        result(&hornet("verify reversi --engine prover --seconds 0.1 --json").exits(3).json(), "goals"),
        "unknown"
    );
}
