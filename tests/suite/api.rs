//! The library as a game player calls it, on both engines.

use std::collections::HashSet;

use hornet::{ErrorKind, Game, Move, Playouts, Reasoner, State};

use crate::support::on_both_engines;

fn moves(game: &Game, texts: &[&str]) -> Vec<Move> {
    texts.iter().map(|text| game.parse_move(text).unwrap()).collect()
}

/// The tic-tac-toe position after these squares are marked in turn.
fn marked(reasoner: &mut Reasoner, squares: &[&str]) -> State {
    let game = reasoner.game().clone();
    let mut state = game.initial_state();
    for (turn, square) in squares.iter().enumerate() {
        let mut joint_move = moves(&game, &[&format!("(mark {square})"), "noop"]);
        joint_move.rotate_left(turn % 2);
        reasoner.advance(&mut state, &joint_move).unwrap();
    }
    state
}

#[test]
fn an_illegal_move_is_refused_and_changes_nothing() {
    for game in on_both_engines("tic-tac-toe") {
        let mut reasoner = game.reasoner();
        let before = marked(&mut reasoner, &["1 1"]);
        let attempts: [&[&str]; 6] = [
            &["noop", "(mark 1 1)"],
            &["(mark 2 2)", "noop"],
            &["noop", "(mark x (mark 1))"],
            &["noop"],
            &["noop", "(mark 2 2)", "noop"],
            &[],
        ];
        for attempt in attempts {
            let mut state = before.clone();
            let error = reasoner.advance(&mut state, &moves(&game, attempt)).unwrap_err();
            assert_eq!((error.kind(), &state), (ErrorKind::IllegalMove, &before), "{attempt:?}");
        }
        let after = reasoner.next_state(&before, &moves(&game, &["noop", "(mark 2 2)"])).unwrap();
        assert_eq!(game.state_text(&after).unwrap(), "(cell 1 1 x) (cell 2 2 o) (control x)");
    }
}

#[test]
fn a_finished_game_has_goals_and_no_moves() {
    for game in on_both_engines("tic-tac-toe") {
        let mut reasoner = game.reasoner();
        let won = marked(&mut reasoner, &["1 1", "2 1", "1 2", "2 2", "1 3"]);
        assert_eq!(reasoner.goals(&won).unwrap(), [Some(100), Some(0)]);
        assert_eq!(reasoner.legal_moves(&won, game.roles()[1]).unwrap(), []);
        let error = reasoner.next_state(&won, &moves(&game, &["noop", "(mark 3 3)"])).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::IllegalMove);
        let mut ends = Vec::new();
        reasoner.playouts(&won, Playouts::new(3, 0), |end| ends.push((end.steps(), end.goals()[0]))).unwrap();
        assert_eq!(ends, [(0, Some(100)); 3]);
    }
}

#[test]
fn nothing_passes_between_games_even_of_the_same_rules() {
    for (ours, theirs) in on_both_engines("nim").into_iter().zip(on_both_engines("nim")) {
        let (mut reasoner, state, foreign) = (ours.reasoner(), ours.initial_state(), theirs.initial_state());
        let foreign_moves = moves(&theirs, &["(reduce a 0)", "noop"]);
        let errors = [
            reasoner.is_terminal(&foreign).err(),
            reasoner.goals(&foreign).err(),
            reasoner.legal_moves(&foreign, ours.roles()[0]).err(),
            reasoner.legal_moves(&state, theirs.roles()[0]).err(),
            reasoner.goal(&state, theirs.roles()[0]).err(),
            reasoner.next_state(&state, &foreign_moves).err(),
            reasoner.playouts(&foreign, Playouts::new(1, 0), |_| {}).err(),
            ours.fluents(&foreign).err(),
            ours.move_term(foreign_moves[0]).err(),
            ours.role_term(theirs.roles()[0]).err(),
        ];
        assert_eq!(errors.map(|error| error.map(|error| error.kind())), [Some(ErrorKind::OtherGame); 10]);
        assert_ne!(state, foreign);
    }
}

#[test]
fn states_moves_and_roles_survive_a_trip_through_text() {
    for game in ["goofspiel", "monty-hall", "reversi"].into_iter().flat_map(on_both_engines) {
        let (mut reasoner, mut state) = (game.reasoner(), game.initial_state());
        for step in 0..12 {
            assert_eq!(game.parse_state(&game.state_text(&state).unwrap().to_uppercase()).unwrap(), state);
            if reasoner.is_terminal(&state).unwrap() {
                break;
            }
            let mut joint_move = Vec::new();
            for &role in game.roles() {
                assert_eq!(game.parse_role(&game.role_term(role).unwrap().to_string()).unwrap(), role);
                let legal = reasoner.legal_moves(&state, role).unwrap();
                for &mv in legal {
                    assert_eq!(game.parse_move(&game.move_term(mv).unwrap().to_string()).unwrap(), mv);
                }
                joint_move.push(legal[step % legal.len()]);
            }
            reasoner.advance(&mut state, &joint_move).unwrap();
        }
    }
}

#[test]
fn text_that_is_no_move_is_an_error() {
    let game = Game::bundled("tic-tac-toe").unwrap();
    for text in ["", "(mark 1", "(mark ?x 1)", "noop noop", "(jump 1 1)", "()"] {
        assert!(game.parse_move(text).is_err(), "{text}");
    }
    assert_eq!(game.parse_role("z").unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn threads_share_a_game_and_agree_on_its_states() {
    for game in on_both_engines("tic-tac-toe") {
        let orders = [["1 1", "2 2", "3 3", "1 2"], ["3 3", "1 2", "1 1", "2 2"]];
        let states: HashSet<State> = std::thread::scope(|scope| {
            let game = &game;
            let threads = orders.map(|order| scope.spawn(move || marked(&mut game.reasoner(), &order)));
            threads.map(|thread| thread.join().unwrap()).into()
        });
        let [state] = &Vec::from_iter(states)[..] else { panic!("one position became two states") };
        assert_eq!(game.reasoner().legal_moves(state, game.roles()[0]).unwrap().len(), 5);
    }
}

#[test]
fn a_role_sees_only_its_own_percepts() {
    for game in on_both_engines("monty-hall") {
        let mut reasoner = game.reasoner();
        let state =
            reasoner.next_state(&game.initial_state(), &moves(&game, &["(pick 1)", "(hide 2)"])).unwrap();
        let opening = moves(&game, &["noop", "(open 3)"]);
        let mut seen = |role| format!("{:?}", reasoner.percepts(&state, &opening, role).unwrap());
        assert_eq!([seen(game.roles()[0]), seen(game.random_role().unwrap())], ["[(opened 3)]", "[]"]);
    }
}
