//! The VM, the Earley solver and the propnet agree with a naive evaluator, and on seeded matches.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use hornet::{Engine, Source};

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
