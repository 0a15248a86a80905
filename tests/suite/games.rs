//! The bundled games against known figures, on both engines.

use std::collections::HashMap;

use hornet::{Ending, Game, Move, Playouts, Reasoner, State};

use crate::support::on_both_engines;

fn joint_moves(reasoner: &mut Reasoner, state: &State) -> Vec<Vec<Move>> {
    let game = reasoner.game().clone();
    game.roles().iter().fold(vec![vec![]], |starts, &role| {
        let legal = reasoner.legal_moves(state, role).unwrap();
        starts.iter().flat_map(|start| legal.iter().map(move |&mv| [&start[..], &[mv]].concat())).collect()
    })
}

#[test]
fn joint_moves_come_with_the_last_role_changing_fastest() {
    let roles = "(role a) (role b) (role c) (role d) (legal a 1) (legal a 2) (legal b 1)";
    for (rest, total) in
        [("(legal ?r 3) (legal ?r 4)", 48), ("(legal c 1) (legal c 2) (legal d 1)", 4), ("", 0)]
    {
        let game = Game::parse(&format!("{roles} {rest}")).unwrap();
        let mut reasoner = game.reasoner();
        let found = reasoner.joint_moves(&game.initial_state()).unwrap();
        assert_eq!(found.total(), Some(total));
        assert_eq!(Vec::from_iter(found), joint_moves(&mut reasoner, &game.initial_state()));
    }
}

/// For each depth from 0, the states there and the number of paths to each.
fn layers(game: &Game, depth: usize) -> Vec<HashMap<State, u64>> {
    let mut reasoner = game.reasoner();
    let mut layers = vec![HashMap::from([(game.initial_state(), 1)])];
    for above in 0..depth {
        let mut below = HashMap::new();
        for (state, paths) in &layers[above] {
            for joint_move in joint_moves(&mut reasoner, state) {
                *below.entry(reasoner.next_state(state, &joint_move).unwrap()).or_default() += paths;
            }
        }
        layers.push(below);
    }
    layers
}

/// The first role's goal in each state, if `combine` gives a state's value from those of its successors.
fn values(game: &Game, depth: usize, combine: impl Fn(&State, &[f64]) -> f64) -> HashMap<State, f64> {
    let (mut reasoner, mut values) = (game.reasoner(), HashMap::new());
    for state in layers(game, depth).into_iter().rev().flat_map(HashMap::into_keys) {
        let moves = joint_moves(&mut reasoner, &state);
        let below: Vec<f64> =
            moves.iter().map(|mv| values[&reasoner.next_state(&state, mv).unwrap()]).collect();
        let value = match below[..] {
            [] => reasoner.goal(&state, game.roles()[0]).unwrap().into(),
            _ => combine(&state, &below),
        };
        values.insert(state, value);
    }
    values
}

fn mean(_: &State, values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn path_counts_are_the_known_ones() {
    let known: &[(&str, &[u64])] = &[
        ("breakthrough", &[1, 22, 484]),
        ("coins", &[1, 10, 44, 60, 16, 0]),
        ("connect-four", &[1, 7, 49, 343, 2401]),
        // Each player orders five cards freely.
        ("goofspiel", &[1, 25, 25 * 16, 25 * 16 * 9, 120 * 120, 120 * 120, 0]),
        ("hex", &[1, 49, 49 * 48]),
        ("reversi", &[1, 4, 12, 56, 244, 1396]),
        ("three-in-a-row", &[1, 25, 25 * 24]),
    ];
    for &(name, expected) in known {
        for game in on_both_engines(name) {
            let paths: Vec<u64> =
                layers(&game, expected.len() - 1).iter().map(|layer| layer.values().sum()).collect();
            assert_eq!(paths, expected, "{game:?}");
        }
    }
}

#[test]
fn tic_tac_toe_has_5478_positions_and_255168_games() {
    for game in on_both_engines("tic-tac-toe") {
        let (mut reasoner, mut games) = (game.reasoner(), HashMap::new());
        let states: Vec<(State, u64)> = layers(&game, 9).into_iter().flatten().collect();
        for (state, paths) in &states {
            if reasoner.is_terminal(state).unwrap() {
                *games.entry(reasoner.goal(state, game.roles()[0]).unwrap()).or_insert(0) += paths;
            }
        }
        assert_eq!(states.len(), 5478);
        assert_eq!(games, [(100, 131_184), (0, 77_904), (50, 46_080)].into());
    }
}

/// The other engine plays the same matches; see `seeds`.
#[test]
fn random_tic_tac_toe_is_unbiased() {
    const MATCHES: u64 = 40_000;
    let [_, game] = on_both_engines("tic-tac-toe");
    let (mut wins, mut draws) = (0, 0);
    let count = |playout: hornet::Playout| {
        wins += u32::from(playout.goals()[0] == Some(100));
        draws += u32::from(playout.goals()[0] == Some(50));
    };
    game.reasoner().playouts(&game.initial_state(), Playouts::new(MATCHES, 1), count).unwrap();
    for (seen, expected) in [(wins, 737.0 / 1260.0), (draws, 8.0 / 63.0_f64)] {
        let deviation = (expected * (1.0 - expected) / MATCHES as f64).sqrt();
        assert!(
            (f64::from(seen) / MATCHES as f64 - expected).abs() < 4.0 * deviation,
            "{seen} for {expected}"
        );
    }
}

#[test]
fn nim_follows_boutons_theorem() {
    for game in on_both_engines("nim") {
        let is_firsts_turn = |state: &State| game.state_text(state).unwrap().contains("(control first)");
        let minimax = |state: &State, values: &[f64]| {
            values.iter().copied().reduce(if is_firsts_turn(state) { f64::max } else { f64::min }).unwrap()
        };
        for (state, value) in values(&game, 12, minimax) {
            let heaps = game.fluents(&state).unwrap().into_iter().filter(|fluent| fluent.name() == "heap");
            let sizes = heaps.map(|heap| heap.arguments().last().unwrap().name().parse::<u32>().unwrap());
            let mover_wins = sizes.fold(0, |sum, size| sum ^ size) != 0;
            assert_eq!(value == 100.0, mover_wins == is_firsts_turn(&state), "{:?}", game.state_text(&state));
        }
    }
}

#[test]
fn goofspiel_is_fair() {
    for game in on_both_engines("goofspiel") {
        assert!((values(&game, 5, mean)[&game.initial_state()] - 50.0).abs() < 1e-9);
    }
}

#[test]
fn switching_doors_wins_two_times_in_three() {
    for game in on_both_engines("monty-hall") {
        // In canonical order `stick` comes before `switch`.
        for (choice, expected) in [(0, 100.0 / 3.0), (1, 200.0 / 3.0)] {
            let decide = |state: &State, values: &[f64]| {
                let is_deciding = game.state_text(state).unwrap().contains("(phase deciding)");
                if is_deciding { values[choice] } else { mean(state, values) }
            };
            assert!((values(&game, 3, decide)[&game.initial_state()] - expected).abs() < 1e-9);
        }
    }
}

#[test]
fn hex_has_no_draws() {
    for game in on_both_engines("hex") {
        let check = |playout: hornet::Playout| {
            assert_eq!(playout.ending(), Ending::Terminal);
            // Whoever moved last has joined their sides.
            let expected = if playout.steps() % 2 == 1 { [100, 0] } else { [0, 100] };
            assert_eq!(playout.goals(), expected.map(Some));
        };
        game.reasoner().playouts(&game.initial_state(), Playouts::new(20, 1), check).unwrap();
    }
}
