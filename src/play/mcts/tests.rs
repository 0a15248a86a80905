//! What only the inside shows: proofs, the kept tree and the cap on memory.

use super::tree::ROOT;
use super::*;
use crate::play::match_state::MatchState;

/// The turn of the role that has a choice after these moves.
fn turn_after(game: &Game, moves: &str) -> Turn {
    let (mut reasoner, mut position) = (game.reasoner(), MatchState::new(game, Random::for_match(1, 0)));
    position.state = reasoner.play_text(&game.initial_state(), moves).unwrap().1;
    let turns =
        game.roles().iter().map(|&role| position.turn(&mut reasoner, role, Deadline::default()).unwrap());
    turns.max_by_key(|turn| turn.legal_moves().len()).unwrap()
}

fn advice(game: &Game, moves: &str) -> (String, Option<f64>, bool) {
    let advice = MctsPlayer::new().with_playouts(5000).best_move(&turn_after(game, moves)).unwrap();
    (game.move_term(advice.best).unwrap().to_string(), advice.goal, advice.proved)
}

#[test]
fn it_proves_wins_draws_and_losses() {
    let game = Game::bundled("tic-tac-toe").unwrap();
    let at_once = advice(&game, "(mark 1 1) (mark 2 1) (mark 1 2) (mark 2 2)");
    assert_eq!(at_once, ("(mark 1 3)".to_owned(), Some(100.0), true));
    let block = advice(&game, "(mark 1 1) (mark 2 2) (mark 1 2)");
    assert_eq!(block, ("(mark 1 3)".to_owned(), Some(50.0), true));
    // The block only puts off a fork, but it is still the move to make.
    let lost = advice(&game, "(mark 1 1) (mark 1 2) (mark 2 2)");
    assert_eq!(lost, ("(mark 3 3)".to_owned(), Some(0.0), true));
}

#[test]
fn chance_is_averaged() {
    let game = Game::parse(include_str!("../../../tests/data/players/gamble.kif")).unwrap();
    assert_eq!(advice(&game, ""), ("(take coin)".to_owned(), Some(50.0), true));
}

#[test]
fn the_subtree_of_the_moves_played_is_kept() {
    let (game, mut player) = (Game::bundled("tic-tac-toe").unwrap(), MctsPlayer::new().with_playouts(300));
    player.best_move(&turn_after(&game, "")).unwrap();
    let (tree, state) = (player.tree.take().unwrap(), turn_after(&game, "(mark 2 2)").view.state.unwrap());
    let visits = tree.nodes.iter().find(|node| node.state == state).unwrap().visits;
    let kept = tree.rooted_at(&state).unwrap();
    assert!(visits > 10 && kept.node(ROOT).visits == visits && kept.nodes.len() as u64 == visits + 1);
    assert_eq!(kept.children.len() + 1, kept.nodes.len());
    let mut reasoner = game.reasoner();
    for node in &kept.nodes {
        let moves: Vec<Move> = kept.arms[node.arms(1)].iter().map(|arm| arm.mv).collect();
        assert_eq!(moves, reasoner.legal_moves(&node.state, game.roles()[1]).unwrap());
    }
    player.tree = Some(kept);
    player.best_move(&turn_after(&game, "(mark 2 2)")).unwrap();
    assert_eq!(player.tree.unwrap().node(ROOT).visits, visits + 300);
}

#[test]
fn a_full_tree_stops_growing_and_the_search_goes_on() {
    let (game, mut player) =
        (Game::bundled("tic-tac-toe").unwrap(), MctsPlayer::new().with_playouts(300).with_memory(10_000));
    player.best_move(&turn_after(&game, "")).unwrap();
    let tree = player.tree.unwrap();
    assert!((10..30).contains(&tree.nodes.len()), "{}", tree.nodes.len());
    assert_eq!(tree.node(ROOT).visits, 300);
}

#[test]
fn a_search_with_no_time_leaves_no_visits_and_still_moves() {
    let (game, mut player) =
        (Game::bundled("nim").unwrap(), MctsPlayer::new().with_threads(3).with_move_time(Duration::ZERO));
    let turn = turn_after(&game, "");
    assert!(turn.legal_moves().contains(&player.choose(&turn).unwrap()));
    assert!(player.tree.unwrap().arms.iter().all(|arm| arm.visits == 0));
}

#[test]
fn counted_playouts_give_the_same_values_on_any_engine_and_threads() {
    let source = crate::Source::bundled("goofspiel").unwrap();
    let totals = [(Engine::Prover, 1), (Engine::Prover, 3), (Engine::Propnet, 4)].map(|(engine, threads)| {
        let game = Game::new(&source, &crate::Options { engine, ..Default::default() }).unwrap();
        let mut player = MctsPlayer::new().with_playouts(800).with_threads(threads);
        player.best_move(&turn_after(&game, "")).unwrap();
        player.tree.unwrap().arms.iter().map(|arm| (arm.visits, arm.total)).collect::<Vec<_>>()
    });
    assert!(totals[0] == totals[1] && totals[1] == totals[2]);
}
