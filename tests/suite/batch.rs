//! A batch against the prover, move for move.

use hornet::{
    Batch, CancelToken, Encoding, Engine, ErrorKind, Game, Limit, Move, Options, Playouts, Source, State,
};

use crate::support::small_games;

fn load(source: &Source, engine: Engine) -> Game {
    let mut options = Options::default();
    (options.engine, options.limits.match_steps) = (engine, 100);
    Game::new(source, &options).unwrap()
}

fn bundled(name: &str) -> Game {
    load(&Source::bundled(name).unwrap(), Engine::Propnet)
}

fn states(batch: &mut Batch) -> Vec<State> {
    let mut states = Vec::new();
    batch.states(&mut states);
    states
}

fn actions_of(encoding: &Encoding, game: &Game, moves: &[Move]) -> Vec<usize> {
    let roles = game.roles().iter().cycle();
    moves.iter().zip(roles).map(|(&mv, &role)| encoding.move_index(role, mv).unwrap()).collect()
}

/// Steps a batch at random, restarting some entries and leaving some, while the prover follows every `stride`th.
fn follow(game: &Game, len: usize, stride: usize, steps: u64) {
    let prover = load(game.source(), Engine::Prover);
    let (encoding, mut reasoner) = (game.encoding().unwrap(), prover.reasoner());
    // Grounding for the prover's own numbers could be declined, so its terms are numbered through the circuit's.
    let own_move = |mv| game.parse_move(&prover.move_term(mv).unwrap().to_string()).unwrap();
    let mut batch = game.batch(len).unwrap();
    let (roles, count, width) = (game.roles().len(), encoding.fluents().len(), batch.max_actions());
    let (mut fluents, mut masks) = (vec![true; len * count], vec![true; len * roles * width]);
    let (mut terminal, mut goals) = (vec![true; len], vec![Some(-1); len * roles]);
    let (mut actions, mut expected) = (vec![0; len * roles], vec![prover.initial_state(); len]);
    for seed in 0..steps {
        batch.fluents(&mut fluents).unwrap();
        batch.terminal(&mut terminal).unwrap();
        batch.goals(&mut goals).unwrap();
        batch.legal_masks(&mut masks).unwrap();
        batch.sample_actions(seed, &mut actions).unwrap();
        actions[seed as usize * stride % len * roles..][..roles].fill(Batch::NO_ACTION);
        let found = states(&mut batch);
        for entry in (0..len).step_by(stride) {
            let (state, place) = (&mut expected[entry], format!("{game:?}, entry {entry}, step {seed}"));
            let true_fluents = prover.fluents(state).unwrap();
            assert_eq!(game.fluents(&found[entry]).unwrap(), true_fluents, "{place}");
            assert_eq!(batch.state(entry).unwrap(), found[entry], "{place}");
            let flagged = (0..count).filter(|fluent| fluents[entry * count + fluent]);
            assert!(flagged.map(|fluent| &encoding.fluents()[fluent]).eq(&true_fluents), "{place}");
            assert_eq!(terminal[entry], reasoner.is_terminal(state).unwrap(), "{place}");
            let scores =
                if terminal[entry] { reasoner.goals(state).unwrap().to_vec() } else { vec![None; roles] };
            assert_eq!(goals[entry * roles..][..roles], scores, "{place}");
            let mut joint_move = Vec::new();
            for (index, moves) in reasoner.all_legal_moves(state).unwrap().iter().enumerate() {
                let (role, at) = (game.roles()[index], entry * roles + index);
                let legal: Vec<_> =
                    moves.iter().map(|&mv| encoding.move_index(role, own_move(mv)).unwrap()).collect();
                assert_eq!(batch.legal_actions(entry, role).unwrap().collect::<Vec<_>>(), legal, "{place}");
                assert!((0..width).filter(|action| masks[at * width + action]).eq(legal.clone()), "{place}");
                joint_move.extend(legal.iter().position(|&action| action == actions[at]).map(|at| moves[at]));
            }
            if actions[entry * roles] != Batch::NO_ACTION {
                reasoner.advance(state, &joint_move).unwrap();
            } else if terminal[entry] && seed % 2 == 0 {
                *state = prover.initial_state();
            }
        }
        batch.step(&actions).unwrap();
        if seed % 2 == 0 {
            batch.restart(&terminal).unwrap();
        }
        if seed % 3 == 0 {
            let all = states(&mut batch);
            batch = game.batch(0).unwrap();
            batch.set_states(&all).unwrap();
        }
    }
}

/// From states some steps into the game, a batch must play the reasoner's matches.
fn play_out(game: &Game, len: usize, count: u64) {
    let (mut batch, mut reasoner) = (game.batch(len).unwrap(), game.reasoner());
    let mut actions = vec![0; len * game.roles().len()];
    for seed in 0..5 {
        batch.sample_actions(seed, &mut actions).unwrap();
        batch.step(&actions).unwrap();
    }
    let (before, mut played) = (states(&mut batch), Vec::new());
    let check = |entry: usize, playout: hornet::Playout| {
        played.push((entry, playout.number()));
        let one = Playouts::new(1, 3).numbered(playout.number(), 1).with_moves();
        reasoner.playouts(&before[entry], one, |expected| assert_eq!(playout, expected, "{game:?}")).unwrap();
    };
    batch.playouts(Playouts::new(count, 3).numbered(10, 2).with_moves(), check).unwrap();
    played.sort_unstable();
    assert!(played.into_iter().eq((0..len as u64 * count).map(|n| ((n / count) as usize, 10 + 2 * n))));
    assert_eq!(states(&mut batch), before);
}

#[test]
fn it_follows_the_prover_on_the_small_games() {
    for name in small_games() {
        follow(&bundled(name), 70, 69, 66);
    }
}

#[test]
fn it_follows_the_prover_in_several_chunks_and_on_faulty_rules() {
    for name in
        ["circuits/cycles", "circuits/callers", "circuits/wide", "faulty/no-legal-move", "faulty/goals"]
    {
        let source = Source::from_file(format!("tests/data/{name}.kif"), &Default::default()).unwrap();
        let game = load(&source, Engine::Propnet);
        follow(&game, 1100, 157, 14);
        play_out(&game, 90, 7);
    }
}

#[test]
fn a_game_without_fluents_has_a_batch() {
    let game = load(&Source::new("still", "(role me) (legal me wait) (goal me 0)"), Engine::Propnet);
    follow(&game, 3, 1, 3);
    play_out(&game, 3, 2);
}

#[test]
fn sampled_actions_start_the_playouts_of_their_seed() {
    let game = bundled("goofspiel");
    let (mut batch, encoding, roles) =
        (game.batch(40).unwrap(), game.encoding().unwrap(), game.roles().len());
    let mut actions = vec![0; 40 * roles];
    batch.sample_actions(8, &mut actions).unwrap();
    let check = |playout: hornet::Playout| {
        let first = actions_of(&encoding, &game, playout.moves().next().unwrap());
        assert_eq!(actions[playout.number() as usize * roles..][..roles], first);
    };
    game.reasoner().playouts(&game.initial_state(), Playouts::new(40, 8).with_moves(), check).unwrap();
}

#[test]
fn an_illegal_action_is_named_and_changes_nothing() {
    let (game, noop, none) = (bundled("tic-tac-toe"), 9, Batch::NO_ACTION);
    let mut batch = game.batch(2).unwrap();
    let refused = |batch: &mut Batch, actions: [usize; 4]| {
        let before = states(batch);
        let error = batch.step(&actions).unwrap_err();
        assert_eq!((error.kind(), states(batch)), (ErrorKind::IllegalMove, before));
        error.to_string()
    };
    let out_of_turn = refused(&mut batch, [0, noop, 0, 1]);
    assert_eq!(out_of_turn, "in entry 1, `(mark 1 2)` (action 1) is not a legal move for `o`");
    assert_eq!(
        refused(&mut batch, [0, noop, 64, noop]),
        "in entry 1, `x` has 10 actions, so there is no action 64"
    );
    assert_eq!(
        refused(&mut batch, [none, noop, 0, noop]),
        "in entry 0, `x` has no action, but another role has one"
    );
    for [x, o] in [[0, noop], [noop, 3], [1, noop], [noop, 4], [2, noop]] {
        batch.step(&[none, none, x, o]).unwrap();
    }
    assert_eq!(refused(&mut batch, [0, noop, noop, 8]), "in entry 1, the game is over, so no move is legal");
}

#[test]
fn misuse_is_an_error() {
    let (game, other) = (bundled("nim"), bundled("nim"));
    let mut batch = game.batch(3).unwrap();
    assert_eq!(batch.step(&[0; 5]).unwrap_err().to_string(), "the buffer of actions must hold 3 x 2, not 5");
    let wrong = [
        batch.fluents(&mut []),
        batch.legal_masks(&mut []),
        batch.terminal(&mut []),
        batch.goals(&mut []),
        batch.sample_actions(0, &mut []),
        batch.restart(&[]),
        batch.state(3).map(drop),
        batch.legal_actions(3, game.roles()[0]).map(drop),
    ];
    assert_eq!(wrong.map(|result| result.unwrap_err().kind()), [ErrorKind::Input; 8]);
    assert_eq!(batch.set_states(&[other.initial_state()]).unwrap_err().kind(), ErrorKind::OtherGame);
    assert_eq!(batch.legal_actions(0, other.roles()[0]).map(drop).unwrap_err().kind(), ErrorKind::OtherGame);
    assert_eq!(states(&mut batch), vec![game.initial_state(); 3]);
    assert_eq!(game.batch(usize::MAX).unwrap_err().kind(), ErrorKind::Limit(Limit::PropnetMemory));
    assert_eq!(load(game.source(), Engine::Prover).batch(1).unwrap_err().kind(), ErrorKind::Unsupported);

    let token = CancelToken::new();
    batch.set_cancel_token(token.clone());
    let stopped = batch.playouts(Playouts::new(u64::MAX, 0), |_, _| token.cancel());
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
}
