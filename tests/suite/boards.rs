//! `hornet::board`, as a library user has it.

use hornet::board::Board;
use hornet::{ErrorKind, Game};

use crate::support::on_both_engines;

#[test]
fn a_picture_has_every_fluent_once_and_is_the_same_on_both_engines() {
    let [on_prover, on_propnet] = on_both_engines("connect-four").map(|game| {
        let (_, state) = game.reasoner().play_text(&game.initial_state(), "(drop 1) (drop 1)").unwrap();
        let picture = Board::new(&game).picture(&state).unwrap();
        let rows = &picture.grids[0].layers[0][0].cells;
        let placed = rows.iter().flatten().flatten().count();
        assert_eq!(placed + picture.other_fluents.len(), game.fluents(&state).unwrap().len());
        assert_eq!([&rows[rows.len() - 1][0][0], &rows[rows.len() - 2][0][0]], ["red", "yellow"]);
        picture
    });
    assert_eq!(on_prover, on_propnet);
}

#[test]
fn a_game_without_a_grid_has_only_fluents() {
    let game = Game::bundled("nim").unwrap();
    let (mut board, state) = (Board::new(&game), game.initial_state());
    let picture = board.picture(&state).unwrap();
    assert_eq!((picture.grids, picture.other_fluents), (vec![], game.fluents(&state).unwrap()));
    let foreign = Game::bundled("coins").unwrap().initial_state();
    assert_eq!(board.picture(&foreign).unwrap_err().kind(), ErrorKind::OtherGame);
}
