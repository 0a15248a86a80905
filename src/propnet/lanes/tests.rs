//! Each width must play the prover's matches. The build script detects which widths this processor has, and the
//! tests of the others show as ignored.

use std::sync::LazyLock;

use super::Width;
use crate::{CancelToken, Ending, Engine, Game, Limits, Options, Playout, Playouts, Source, Term};

/// More than the widest vector holds, so that lanes are refilled.
const COUNT: u64 = 600;
/// The prover is slow, so it plays only every so many.
const STRIDE: u64 = 9;
const SEED: u64 = 11;
/// Low enough that some matches reach it.
const MAX_STEPS: u32 = 24;

const GAMES: [(&str, &str); 3] = [
    ("cycles", include_str!("../../../tests/data/circuits/cycles.kif")),
    ("callers", include_str!("../../../tests/data/circuits/callers.kif")),
    ("wide", include_str!("../../../tests/data/circuits/wide.kif")),
];

/// A match's moves, how it stopped, the index of the role that had no move, and its goals.
type Played = (Vec<Term>, Option<Ending>, Option<usize>, Vec<Option<i32>>);

fn played(game: &Game, playout: Playout<'_>) -> Played {
    assert_eq!(playout.steps() as usize, playout.moves().len());
    let moves = playout.moves().flatten().map(|&mv| game.move_term(mv).unwrap()).collect();
    match playout.ending() {
        Ending::NoLegalMove(role) => (moves, None, Some(role.index()), playout.goals().to_vec()),
        ending => (moves, Some(ending), None, playout.goals().to_vec()),
    }
}

/// Plays each match in a batch of its own, which never goes to the lanes.
fn one_by_one(game: &Game, stride: u64) -> Vec<Played> {
    let (mut reasoner, mut matches) = (game.reasoner(), Vec::new());
    for number in (0..COUNT).step_by(stride as usize) {
        let one = Playouts::new(1, SEED).numbered(number, 1).with_moves();
        reasoner.playouts(&game.initial_state(), one, |playout| matches.push(played(game, playout))).unwrap();
    }
    matches
}

/// Each game on the propnet, with its matches.
static EXPECTED: LazyLock<[(Game, Vec<Played>); GAMES.len()]> = LazyLock::new(|| {
    GAMES.map(|(name, text)| {
        let [prover, propnet] = [Engine::Prover, Engine::Propnet].map(|engine| {
            let limits = Limits { match_steps: MAX_STEPS, ..Limits::default() };
            Game::new(&Source::new(name, text), &Options { engine, limits, ..Options::default() }).unwrap()
        });
        let matches = one_by_one(&propnet, 1);
        assert!(matches.iter().step_by(STRIDE as usize).eq(&one_by_one(&prover, STRIDE)), "{name}");
        (propnet, matches)
    })
});

fn check(width: Width, lanes: usize) {
    assert_eq!(super::kernels::Slots::new(width.kernels(), 0).lanes(), lanes);
    for (game, expected) in &*EXPECTED {
        let mut matches = vec![None; COUNT as usize];
        let keep = &mut |playout: Playout<'_>| {
            assert!(matches[playout.number() as usize].replace(played(game, playout)).is_none());
        };
        let mut lanes = game.propnet().unwrap().lanes().with_width(width);
        let playouts = Playouts::new(COUNT, SEED).with_moves();
        lanes.play(game.initial_state().words(), playouts, MAX_STEPS, &CancelToken::new(), keep).unwrap();
        for (number, (found, expected)) in matches.iter().zip(expected).enumerate() {
            assert_eq!(found.as_ref(), Some(expected), "match {number} of {game:?}");
        }
        check_chosen_moves(game, width, expected);
    }
}

/// Plays the first joint move of each match in a lane of its own, and passes the states out and in again.
fn check_chosen_moves(game: &Game, width: Width, matches: &[Played]) {
    let (encoding, mut reasoner, start) = (game.encoding().unwrap(), game.reasoner(), game.initial_state());
    let (mut actions, mut expected, mut found) = (Vec::new(), Vec::new(), Vec::new());
    for (moves, ..) in matches {
        let joint_move: Vec<_> =
            moves[..game.roles().len()].iter().map(|mv| game.parse_move(&mv.to_string()).unwrap()).collect();
        actions.extend(
            game.roles().iter().zip(&joint_move).map(|(&role, &mv)| encoding.move_index(role, mv).unwrap()),
        );
        expected.extend_from_slice(reasoner.next_state(&start, &joint_move).unwrap().words());
    }
    let mut states = game.propnet().unwrap().lane_states();
    states.resize_at(matches.len(), width);
    states.load(&expected);
    states.states(&mut found);
    assert!(found == expected, "{game:?}");
    states.load(&start.words().repeat(matches.len()));
    states.step(&actions);
    states.states(&mut found);
    assert!(found == expected, "{game:?}");
}

#[test]
fn one_word_plays_the_provers_matches() {
    check(Width::Word, 64);
}

#[test]
fn portable_vectors_play_the_provers_matches() {
    check(Width::Portable, 256);
}

#[test]
#[cfg_attr(not(host_has_avx2), ignore = "this processor lacks AVX2")]
fn avx2_plays_the_provers_matches() {
    #[cfg(target_arch = "x86_64")]
    assert!(super::program::Program::new(Vec::new(), super::op::Slot(1)).machine_code(256).is_some());
    check(Width::Avx2, 256);
    check(Width::NativeAvx2, 256);
}

#[test]
#[cfg_attr(not(host_has_avx512), ignore = "this processor lacks AVX-512")]
fn avx512_plays_the_provers_matches() {
    check(Width::Avx512, 512);
}

#[test]
#[cfg_attr(not(host_has_avx512), ignore = "this processor lacks AVX-512")]
fn machine_code_plays_the_provers_matches() {
    #[cfg(target_arch = "x86_64")]
    assert!(super::program::Program::new(Vec::new(), super::op::Slot(1)).machine_code(512).is_some());
    check(Width::Native, 512);
}

/// These circuits have more live values than there are registers, and more slots than short offsets reach.
#[test]
#[cfg_attr(not(host_has_avx512), ignore = "this processor lacks AVX-512")]
fn avx512_code_agrees_with_the_interpreter_on_the_bundled_games() {
    check_machine_code([Width::Native, Width::Avx512]);
}

#[test]
#[cfg_attr(not(host_has_avx2), ignore = "this processor lacks AVX2")]
fn avx2_code_agrees_with_the_interpreter_on_the_bundled_games() {
    check_machine_code([Width::NativeAvx2, Width::Avx2]);
}

fn check_machine_code(widths: [Width; 2]) {
    for name in Source::bundled_names() {
        let options = Options { engine: Engine::Propnet, ..Options::default() };
        let game = Game::new(&Source::bundled(name).unwrap(), &options).unwrap();
        let [native, interpreted] = widths.map(|width| {
            let (mut lanes, mut matches) = (game.propnet().unwrap().lanes().with_width(width), Vec::new());
            let keep = &mut |playout: Playout<'_>| {
                let moves: Vec<_> = playout.moves().flatten().copied().collect();
                matches.push((playout.number(), moves, playout.ending(), playout.goals().to_vec()));
            };
            let playouts = Playouts::new(COUNT, SEED).with_moves();
            lanes.play(game.initial_state().words(), playouts, u32::MAX, &CancelToken::new(), keep).unwrap();
            matches
        });
        assert!(native == interpreted && native.len() as u64 == COUNT, "{name}");
    }
}
