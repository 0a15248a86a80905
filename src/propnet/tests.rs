//! The prover is the oracle: every evaluator, under every choice of passes, must play its matches.

use std::collections::BTreeMap;

use super::lanes::Width;
use super::{Batch, Lanes, PASSES, Pass, Propnet, Stop};
use crate::base::random::Random;
use crate::{Ending, Engine, Game, Limits, Options, Playouts, Source, Term};

const SEED: u64 = 11;
/// Low enough that some matches reach it.
const MAX_STEPS: u32 = 24;

const CIRCUITS: [(&str, &str); 3] = [
    ("cycles", include_str!("../../tests/data/circuits/cycles.kif")),
    ("callers", include_str!("../../tests/data/circuits/callers.kif")),
    ("wide", include_str!("../../tests/data/circuits/wide.kif")),
];

/// A match's moves, how it stopped and its goals, by its number.
type Matches = BTreeMap<u64, (Vec<Term>, Stop, Vec<Option<i32>>)>;

fn on_prover(source: &Source, match_steps: u32) -> Game {
    let limits = Limits { match_steps, ..Limits::default() };
    Game::new(source, &Options { engine: Engine::Prover, limits, ..Options::default() }).unwrap()
}

fn proved(game: &Game, count: u64) -> Matches {
    let mut matches = Matches::new();
    let keep = |playout: crate::Playout| {
        let moves = playout.moves().flatten().map(|&mv| game.move_term(mv).unwrap()).collect();
        let stop = match playout.ending() {
            Ending::Terminal => Stop::Terminal,
            Ending::NoLegalMove(role) => Stop::NoLegalMove(role.index()),
            Ending::TooLong => Stop::TooLong,
        };
        matches.insert(playout.number(), (moves, stop, playout.goals().to_vec()));
    };
    game.reasoner().playouts(&game.initial_state(), Playouts::new(count, SEED).with_moves(), keep).unwrap();
    matches
}

struct Built {
    propnet: Propnet,
    moves: Vec<Term>,
    max_steps: u32,
}

impl Built {
    fn new(game: &Game, passes: &[Pass]) -> Self {
        let program = game.program();
        let (propnet, terms) =
            Propnet::with_passes(program, game.limits(), std::time::Duration::MAX, passes).unwrap();
        let moves =
            propnet.legend.moves.terms.iter().map(|&mv| Term::from_store(&terms, &program.symbols, mv));
        Self { moves: moves.collect(), propnet, max_steps: game.limits().match_steps }
    }

    fn spell(&self, moves: &[u32]) -> Vec<Term> {
        moves.iter().map(|&number| self.moves[number as usize].clone()).collect()
    }

    fn on_lanes(&self, width: Width, count: u64) -> Matches {
        let (state, max_steps) = (&self.propnet.legend.initial_state(), self.max_steps);
        let batch = Batch { state, seed: SEED, count, first: 0, stride: 1, max_steps, with_moves: true };
        let mut matches = Matches::new();
        Lanes::default().play_on(width, &self.propnet, batch, &mut |finished| {
            let played = (self.spell(finished.moves), finished.stop, finished.goals.to_vec());
            assert_eq!(finished.steps as usize * finished.goals.len(), finished.moves.len());
            assert!(matches.insert(finished.number, played).is_none());
        });
        matches
    }

    fn stepwise(&self, count: u64) -> Matches {
        let (legend, mut stepwise) = (&self.propnet.legend, self.propnet.stepwise());
        let mut joint_move = vec![0; legend.moves.roles.len()];
        let play = |number| {
            let (mut random, mut moves) = (Random::for_match(SEED, number), Vec::new());
            stepwise.load(&legend.initial_state());
            let stop = loop {
                if stepwise.playing().is_terminal() {
                    break Stop::Terminal;
                } else if moves.len() == self.max_steps as usize * joint_move.len() {
                    break Stop::TooLong;
                } else if let Some(role) = stepwise.playing().choose_randomly(&mut random, &mut joint_move) {
                    break Stop::NoLegalMove(role);
                }
                stepwise.advance(&joint_move);
                moves.extend(&joint_move);
            };
            let goal = |role: usize| match stepwise.goals(role).collect::<Vec<_>>()[..] {
                [only] if stop == Stop::Terminal => {
                    self.propnet.scores[legend.goals.roles[role].start + only]
                }
                _ => None,
            };
            (number, (self.spell(&moves), stop, (0..joint_move.len()).map(goal).collect()))
        };
        (0..count).map(play).collect()
    }
}

fn circuits() -> impl Iterator<Item = Game> {
    CIRCUITS.into_iter().map(|(name, text)| on_prover(&Source::new(name, text), MAX_STEPS))
}

#[test]
fn every_width_plays_the_provers_matches() {
    // More than the widest vector holds, so that lanes are used again.
    const COUNT: u64 = 600;
    for game in circuits() {
        let built = Built::new(&game, PASSES);
        let expected = built.stepwise(COUNT);
        for width in [Width::Word, Width::Portable, Width::Avx2, Width::Avx512] {
            assert!(built.on_lanes(width, COUNT) == expected, "{game:?} on {width:?}");
        }
        assert!(expected.into_iter().take(70).eq(proved(&game, 70)), "{game:?}, stepwise");
    }
}

#[test]
fn the_wide_game_ends_in_every_way() {
    let matches = Built::new(&circuits().last().unwrap(), PASSES).stepwise(70);
    for stop in [Stop::Terminal, Stop::NoLegalMove(1), Stop::TooLong] {
        assert!(matches.values().any(|played| played.1 == stop), "{stop:?}");
    }
}

#[test]
fn each_pass_alone_keeps_the_matches() {
    for game in circuits() {
        let expected = proved(&game, 70);
        for passes in PASSES.chunks(1).chain([&[][..]]) {
            let (built, names) = (Built::new(&game, passes), passes.first().map(|pass| pass.0));
            assert!(built.on_lanes(Width::Word, 70) == expected, "{game:?} after {names:?}");
            assert!(built.stepwise(70) == expected, "{game:?} after {names:?}, stepwise");
        }
    }
}

#[test]
fn the_bundled_games_agree_with_the_optimiser_on_and_off() {
    for name in Source::bundled_names() {
        let game = on_prover(&Source::bundled(name).unwrap(), 10_000);
        let expected = proved(&game, 4);
        for passes in [PASSES, &[]] {
            let built = Built::new(&game, passes);
            assert!(built.on_lanes(Width::Word, 4) == expected, "{name} after {} passes", passes.len());
            assert!(built.stepwise(4) == expected, "{name} after {} passes, stepwise", passes.len());
        }
    }
}

#[test]
fn a_frame_rule_that_lists_moves_shrinks_and_turns_get_circuits_of_their_own() {
    let history = Built::new(&circuits().last().unwrap(), PASSES).propnet.history;
    let (grounded, optimised) = (&history[0], &history[PASSES.len()]);
    assert!(optimised.inputs * 3 < grounded.inputs * 2, "{grounded:?} became {optimised:?}");
    assert!(history[PASSES.len() + 1..].iter().any(|mode| mode.moves < optimised.moves / 10), "{history:?}");
}
