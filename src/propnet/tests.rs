//! The prover is the oracle: every evaluator, under every choice of passes, must play its matches.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::bitboard::{Mover, Planes};
use super::build::{Circuits, op_cost};
use super::lanes::{Kernels, LaneCode, Program, Width};
use super::{Catalog, Evaluation, Propnet, STEP_COST, Settings};
use crate::base::clock::Deadline;
use crate::base::random::Random;
use crate::circuit::optimise::{PASSES, Pass};
use crate::codegen::cpu::Isa;
use crate::codegen::ir::SlotSize;
use crate::codegen::jit_isa;
use crate::codegen::tests::instructions;
use crate::ground::Grounded;
use crate::primitives::{Rollout, play_out};
use crate::term::Terms;
use crate::{CancelToken, Ending, Engine, Game, Limits, Move, Options, Playouts, Source, Term, ground};

const SEED: u64 = 11;
/// More matches than the widest vector holds, so that lanes are refilled.
const MANY: u64 = 600;
/// Low enough that some matches reach it.
const MAX_STEPS: u32 = 24;

const CIRCUITS: [(&str, &str); 3] = [
    ("cycles", include_str!("../../tests/data/circuits/cycles.kif")),
    ("callers", include_str!("../../tests/data/circuits/callers.kif")),
    ("wide", include_str!("../../tests/data/circuits/wide.kif")),
];

/// A match's moves, how it stopped and its goals, by its number.
type Matches = BTreeMap<u64, (Vec<Term>, Ending, Vec<Option<i32>>)>;

fn on_prover(source: &Source, match_steps: u32) -> Game {
    let limits = Limits { match_steps, ..Limits::default() };
    Game::new(source, &Options { engine: Engine::Prover, limits, ..Options::default() }).unwrap()
}

fn proved(game: &Game, count: u64) -> Matches {
    let mut matches = Matches::new();
    let keep = |playout: crate::Playout| {
        let moves = playout.moves().flatten().map(|&mv| game.move_term(mv).unwrap()).collect();
        matches.insert(playout.number(), (moves, playout.ending(), playout.goals().to_vec()));
    };
    game.reasoner().playouts(&game.initial_state(), Playouts::new(count, SEED).with_moves(), keep).unwrap();
    matches
}

/// A propnet under the id of the game on the prover, so that their roles are equal.
struct Built {
    game: Game,
    propnet: Propnet,
    terms: Terms,
}

impl Built {
    fn new(game: &Game, passes: &[Pass], evaluation: Evaluation) -> Self {
        let budget = &mut ground::budget(game.limits(), std::time::Duration::MAX, &Deadline::default());
        let grounded = ground::ground(game.program(), game.limits(), budget).unwrap();
        let terms = grounded.terms.clone();
        let settings = Settings { passes, evaluation, single_steps: u64::MAX };
        let propnet = Propnet::new(game.id(), game.program(), grounded, settings, budget).unwrap();
        Self { game: game.clone(), propnet, terms }
    }

    fn spell(&self, mv: Move) -> Term {
        self.game.export(&self.terms, mv.term)
    }

    fn on_lanes(&self, kernels: Kernels, count: u64) -> Matches {
        let (state, max_steps) = (self.propnet.catalog.initial_state(), self.game.limits().match_steps);
        let (batch, mut matches) = (Playouts::new(count, SEED).with_moves(), Matches::new());
        let keep = &mut |playout: crate::Playout| {
            assert_eq!(playout.steps() as usize, playout.moves().len());
            let moves = playout.moves().flatten().map(|&mv| self.spell(mv)).collect();
            assert!(
                matches
                    .insert(playout.number(), (moves, playout.ending(), playout.goals().to_vec()))
                    .is_none()
            );
        };
        self.propnet
            .lanes()
            .with_kernels(kernels)
            .play(&state, batch, max_steps, &CancelToken::new(), keep)
            .unwrap();
        matches
    }

    fn stepwise(&self, count: u64) -> Matches {
        let (catalog, max_steps) = (&self.propnet.catalog, self.game.limits().match_steps);
        let mut evaluator = self.propnet.evaluator();
        let play = |number| {
            let mut moves = Vec::new();
            evaluator.set_state(&catalog.initial_state());
            let (_, ending) =
                play_out(&mut evaluator, Random::for_match(SEED, number), max_steps, |evaluator| {
                    moves.extend(evaluator.joint_move().map(|mv| self.spell(mv)));
                    Ok(std::ops::ControlFlow::Continue(()))
                })
                .unwrap();
            let goals =
                (0..catalog.roles()).map(|role| evaluator.goal(role).filter(|_| ending == Ending::Terminal));
            (number, (moves, ending, goals.collect()))
        };
        (0..count).map(play).collect()
    }

    /// Plays a random joint move from the initial state in each of many lanes, and passes the states out and in again.
    fn check_chosen_moves(&self, kernels: Kernels) {
        let catalog = &self.propnet.catalog;
        let start = catalog.initial_state();
        let mut evaluator = self.propnet.evaluator();
        let (mut actions, mut expected, mut found) = (Vec::new(), Vec::new(), Vec::new());
        for number in 0..MANY {
            evaluator.set_state(&start);
            assert_eq!(evaluator.set_random_joint_move(&mut Random::for_match(SEED, number)).unwrap(), None);
            for (role, mv) in evaluator.joint_move().enumerate() {
                actions.push(
                    catalog.move_id(role, mv).0 as usize - catalog.propositions.moves.roles[role].start,
                );
            }
            evaluator.advance().unwrap();
            expected.extend_from_slice(evaluator.state());
        }
        let mut states = self.propnet.lane_states();
        states.resize_for(MANY as usize, kernels);
        states.load(&expected);
        states.states(&mut found);
        assert!(found == expected, "{kernels:?}");
        states.load(&start.repeat(MANY as usize));
        states.step(&actions);
        states.states(&mut found);
        assert!(found == expected, "{kernels:?}");
    }
}

/// The bundled games but chess and go, which take too long in a debug build.
fn small_games() -> impl Iterator<Item = &'static str> {
    Source::bundled_names().filter(|name| !["chess", "go"].contains(name))
}

fn circuits() -> impl Iterator<Item = Game> {
    CIRCUITS.into_iter().map(|(name, text)| on_prover(&Source::new(name, text), MAX_STEPS))
}

/// Each width that this processor has, interpreted and as machine code.
fn all_kernels() -> Vec<Kernels> {
    let mut all = Vec::new();
    for width in Width::ALL {
        let Some(mut kernels) = width.try_kernels() else { continue };
        all.push(kernels);
        kernels.machine_code = Some(width);
        all.extend(width.slot_size().map(|_| kernels));
    }
    all
}

#[test]
fn every_width_plays_the_provers_matches() {
    for game in circuits() {
        let built = Built::new(&game, PASSES, Evaluation::Auto);
        // The prover is slow, so it vouches only for the first.
        let expected = built.stepwise(MANY);
        assert!(proved(&game, 70).iter().eq(expected.iter().take(70)), "{game:?}");
        for kernels in all_kernels() {
            assert!(built.on_lanes(kernels, MANY) == expected, "{game:?} on {kernels:?}");
            built.check_chosen_moves(kernels);
        }
    }
}

/// These circuits have more live values than there are registers, and more slots than short offsets reach.
#[test]
fn the_lanes_machine_code_plays_the_small_games() {
    for name in small_games() {
        let built =
            Built::new(&on_prover(&Source::bundled(name).unwrap(), 10_000), PASSES, Evaluation::Incremental);
        let expected = built.on_lanes(Width::Word.kernels(), 64);
        for kernels in all_kernels() {
            let Some(width) = kernels.machine_code else { continue };
            let is_compiled = |program: &Program| program.machine_code(width).is_some();
            assert!(built.propnet.lanes.usual_programs().all(is_compiled) == jit_isa().is_some(), "{name}");
            assert!(built.on_lanes(kernels, 64) == expected, "{name} on {width:?}");
        }
    }
}

#[test]
fn the_wide_game_ends_in_every_way() {
    let game = circuits().last().unwrap();
    let matches = Built::new(&game, PASSES, Evaluation::Auto).stepwise(70);
    for stop in [Ending::Terminal, Ending::NoLegalMove(game.roles()[1]), Ending::TooLong] {
        assert!(matches.values().any(|played| played.1 == stop), "{stop:?}");
    }
}

#[test]
fn each_pass_alone_keeps_the_matches() {
    for game in circuits() {
        let expected = proved(&game, 70);
        for passes in PASSES.chunks(1).chain([&[][..]]) {
            let (built, names) =
                (Built::new(&game, passes, Evaluation::Incremental), passes.first().map(|pass| pass.0));
            assert!(built.on_lanes(Width::Word.kernels(), 70) == expected, "{game:?} after {names:?}");
            assert!(built.stepwise(70) == expected, "{game:?} after {names:?}, stepwise");
        }
    }
}

#[test]
fn the_small_games_agree_with_the_optimiser_on_and_off() {
    for name in small_games() {
        let game = on_prover(&Source::bundled(name).unwrap(), 10_000);
        let expected = proved(&game, 4);
        for (passes, evaluation) in [(PASSES, Evaluation::Auto), (&[], Evaluation::Incremental)] {
            let built = Built::new(&game, passes, evaluation);
            assert!(
                built.on_lanes(Width::Word.kernels(), 4) == expected,
                "{name} after {} passes",
                passes.len()
            );
            assert!(built.stepwise(4) == expected, "{name} after {} passes, stepwise", passes.len());
        }
    }
}

#[test]
fn a_frame_rule_that_lists_moves_shrinks_and_turns_get_circuits_of_their_own() {
    let history = Built::new(&circuits().last().unwrap(), PASSES, Evaluation::Auto).propnet.stats;
    let (grounded, optimised) = (&history[0], &history[PASSES.len()]);
    assert!(optimised.inputs * 3 < grounded.inputs * 2, "{grounded:?} became {optimised:?}");
    assert!(
        history[PASSES.len() + 1..].iter().any(|phase| phase.moves < optimised.moves / 10),
        "{history:?}"
    );
}

#[test]
fn a_line_on_a_board_takes_a_few_operations_and_not_one_for_each_gate() {
    for (name, gates_per_op) in [("connect-four", 3), ("reversi", 2)] {
        let propnet =
            Built::new(&on_prover(&Source::bundled(name).unwrap(), 100), PASSES, Evaluation::Interpreted)
                .propnet;
        let (gates, ops) =
            (propnet.stats.last().unwrap().gates, (propnet.step_cost - STEP_COST) / op_cost(None) as usize);
        assert!(ops * gates_per_op <= gates, "{name} takes {ops} ops for {gates} gates");
    }
}

/// The instructions of generated code for a step of the bitboards, and for a pass of the lanes; on x86-64, then on AArch64.
fn instruction_counts(source: &Source) -> [[f64; 2]; 2] {
    let game = on_prover(source, 10_000);
    let budget = &mut ground::budget(game.limits(), std::time::Duration::MAX, &Deadline::default());
    let Grounded { circuit: grounded, propositions, terms } =
        ground::ground(game.program(), game.limits(), budget).unwrap();
    let catalog = Arc::new(Catalog::new(game.id(), propositions, game.program(), &terms));
    let (circuits, _) = Circuits::new(grounded, &catalog, PASSES, budget).unwrap();
    let bitboards = [(Isa::Avx2, Mover::Shuffles), (Isa::Neon, Mover::Tables)].map(|(isa, mover)| {
        let planes =
            Planes::new(&catalog.propositions, circuits.phases.fluents(), &terms, &game.program().symbols);
        let compiled = circuits.compiler(planes, None, mover).compile(usize::MAX, budget);
        compiled.unwrap().unwrap().code.instructions(isa)
    });
    let code = LaneCode::new(catalog, &circuits.optimised, &circuits.phases, &circuits.by_phase);
    let lanes = [(Isa::Avx2, SlotSize::Bits256), (Isa::Neon, SlotSize::Bits128)].map(|(isa, size)| {
        let counts =
            Vec::from_iter(code.usual_programs().map(|program| instructions(&program.module(size), 0, isa)));
        counts.iter().sum::<usize>() as f64 / (counts.len() / 2) as f64
    });
    [bitboards, lanes]
}

/// The bitboards are judged by their mean, since nothing matches `pdep` in a game that does little else.
#[test]
fn aarch64_takes_few_more_instructions_than_x86() {
    let mut log_ratios = Vec::new();
    for name in small_games() {
        let [bitboards, lanes] = instruction_counts(&Source::bundled(name).unwrap());
        println!("{name}: bitboards {bitboards:.0?}, lanes {lanes:.0?}");
        let [bitboards, lanes] = [bitboards, lanes].map(|[x86, aarch64]| aarch64 / x86);
        assert!(bitboards <= 2.1 && lanes <= 1.3, "{name}");
        log_ratios.push(bitboards.ln());
    }
    let mean = (log_ratios.iter().sum::<f64>() / log_ratios.len() as f64).exp();
    assert!(mean <= 1.15, "{mean}");
}
