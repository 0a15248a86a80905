//! The built-in players and matches, through the library.

use std::time::Duration;

use hornet::{
    CancelToken, Ending, Error, ErrorKind, Finish, Game, InteractiveMatch, LegalPlayer, Match, MctsPlayer,
    Move, Player, PlayerError, Playouts, RandomPlayer, Result, Turn,
};

/// A player made of a closure.
pub struct Scripted<F>(pub F);

impl<F: FnMut(&Turn) -> Result<Move> + Send> Player for Scripted<F> {
    fn choose(&mut self, turn: &Turn) -> Result<Move> {
        self.0(turn)
    }
}

fn mcts(playouts: u64) -> MctsPlayer {
    MctsPlayer::new().with_playouts(playouts).with_threads(2)
}

fn goals(game: &Game, seed: u64, players: &mut [&mut dyn Player]) -> Vec<i32> {
    Match::new(game).with_seed(seed).play(players).unwrap().goals().iter().map(|goal| goal.unwrap()).collect()
}

#[test]
fn random_players_repeat_the_playout_of_their_seed() {
    let game = Game::bundled("goofspiel").unwrap();
    let report = Match::new(&game)
        .with_seed(5)
        .play(&mut [&mut RandomPlayer::new(), &mut RandomPlayer::new()])
        .unwrap();
    let mut expected = Vec::new();
    let keep = |playout: hornet::Playout| expected.extend(playout.moves().map(<[Move]>::to_vec));
    game.reasoner().playouts(&game.initial_state(), Playouts::new(1, 5).with_moves(), keep).unwrap();
    assert_eq!(report.moves(), expected);
}

#[test]
fn mcts_draws_tic_tac_toe_with_itself_and_does_not_lose_to_random() {
    let game = Game::bundled("tic-tac-toe").unwrap();
    assert_eq!(goals(&game, 0, &mut [&mut mcts(1500), &mut mcts(1500)]), [50, 50]);
    for seed in 0..3 {
        assert!(goals(&game, seed, &mut [&mut RandomPlayer::new(), &mut mcts(1500)])[1] >= 50);
    }
}

#[test]
fn mcts_plays_alone_at_once_and_among_three() {
    let lock = Game::load("tests/data/players/lock.kif").unwrap();
    assert_eq!(goals(&lock, 0, &mut [&mut mcts(200)]), [100]);
    let dilemma = Game::load("tests/data/players/dilemma.kif").unwrap();
    assert_eq!(goals(&dilemma, 0, &mut [&mut mcts(200), &mut mcts(200)]), [30, 30]);
    let three = Game::bundled("three-in-a-row").unwrap();
    let second = |seed| {
        goals(&three, seed, &mut [&mut RandomPlayer::new(), &mut mcts(200), &mut RandomPlayer::new()])[1]
    };
    assert!((0..8).filter(|&seed| second(seed) == 100).count() >= 6);
}

#[test]
fn mcts_steers_clear_of_faults_in_the_rules() {
    let game = Game::load("tests/data/faulty/no-legal-move.kif").unwrap();
    assert_eq!(goals(&game, 0, &mut [&mut mcts(20)]), [100]);
}

#[test]
fn a_player_in_gdl_ii_gets_its_percepts_and_nothing_more() {
    let (game, mut seen) = (Game::bundled("monty-hall").unwrap(), Vec::new());
    let mut spy = Scripted(|turn: &Turn| {
        assert!(turn.state().is_none() && turn.last_joint_move().is_none());
        assert_eq!(turn.last_move().is_some(), turn.step() > 0);
        seen.extend(turn.percepts().iter().map(|percept| (turn.step(), percept.name().to_owned())));
        LegalPlayer::new().choose(turn)
    });
    Match::new(&game).play(&mut [&mut spy]).unwrap();
    assert_eq!(seen, [(2, "opened".to_owned())]);
}

#[test]
fn an_illegal_move_is_an_error_without_clocks_and_replaced_with_them() {
    let game = Game::load("tests/data/players/lock.kif").unwrap();
    let mut cheat = Scripted(|turn: &Turn| turn.game().parse_move("thief"));
    assert_eq!(Match::new(&game).play(&mut [&mut cheat]).unwrap_err().kind(), ErrorKind::IllegalMove);
    let report = Match::new(&game).with_clocks(Duration::MAX, Duration::MAX).play(&mut [&mut cheat]).unwrap();
    assert_eq!(report.replaced_moves(game.roles()[0]), 4);
    assert_eq!(Match::new(&game).play(&mut []).unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn players_hear_how_a_match_ended() {
    struct Listener(Vec<(bool, Option<i32>)>);
    impl Player for Listener {
        fn choose(&mut self, turn: &Turn) -> Result<Move> {
            LegalPlayer::new().choose(turn)
        }
        fn finish(&mut self, finish: &Finish) {
            self.0.push((finish.is_completed(), finish.goal()));
        }
    }
    let (game, mut listener) = (Game::load("tests/data/players/dilemma.kif").unwrap(), Listener(Vec::new()));
    Match::new(&game).play(&mut [&mut listener, &mut LegalPlayer::new()]).unwrap();
    let mut broken = Scripted(|turn: &Turn| turn.game().parse_move("?"));
    Match::new(&game).play(&mut [&mut listener, &mut broken]).unwrap_err();
    assert_eq!(listener.0, [(true, Some(60)), (false, None)]);
}

#[test]
fn only_a_player_error_is_taken_for_a_lost_connection_or_a_move() {
    let game = Game::load("tests/data/players/lock.kif").unwrap();
    let host = Match::new(&game).with_clocks(Duration::MAX, Duration::MAX);
    let failing = |kind| {
        Scripted(move |turn: &Turn| match turn.step() {
            0 => LegalPlayer::new().choose(turn),
            _ => Err(Error::new(kind, "my own trouble")),
        })
    };
    for kind in [ErrorKind::Io, ErrorKind::IllegalMove] {
        let report = host.play(&mut [&mut failing(kind)]).unwrap();
        assert_eq!(report.errors()[2], [Some(PlayerError::Failed("my own trouble".to_owned()))]);
        let code = &host.record(&report, &["me".to_owned()]).unwrap().errors[2][0];
        assert_eq!(PlayerError::from_code(code), report.errors()[2][0]);
    }
    let failure = host.play_with_progress(&mut [&mut failing(ErrorKind::Input)], |_, _| {}).unwrap_err();
    assert_eq!(
        (failure.error.kind(), failure.report.moves().len(), failure.report.ending()),
        (ErrorKind::Input, 1, None)
    );
    let reported = PlayerError::IllegalMove("(kick door)".to_owned());
    let report = host.play(&mut [&mut Scripted(|_: &Turn| Err(reported.clone().into()))]).unwrap();
    assert_eq!((report.ending(), &report.errors()[1][..]), (Some(Ending::Terminal), &[Some(reported)][..]));
    assert_eq!(host.record(&report, &["me".to_owned()]).unwrap().errors[1], ["IL (kick door)"]);
}

#[test]
fn a_report_says_why_its_match_ended() {
    let stuck = Game::parse("(role r)").unwrap();
    let report = Match::new(&stuck).play(&mut [&mut LegalPlayer::new()]).unwrap();
    assert_eq!(report.ending(), Some(Ending::NoLegalMove(stuck.roles()[0])));
    assert_eq!(report.check_ending(&stuck).unwrap_err().kind(), ErrorKind::Rules);

    let (game, token) = (Game::load("tests/data/players/lock.kif").unwrap(), CancelToken::new());
    let host = Match::new(&game).with_cancel_token(token.clone());
    let report = host.play_with_progress(&mut [&mut LegalPlayer::new()], |so_far, _| {
        if so_far.moves().len() == 2 {
            token.cancel();
        }
    });
    assert_eq!(report.map(|report| (report.moves().len(), report.ending())).unwrap(), (2, None));
}

#[test]
fn an_interactive_match_takes_hints_and_refuses_what_is_not_the_persons_move() {
    let game = Game::bundled("tic-tac-toe").unwrap();
    let [x, o] = game.roles().try_into().unwrap();
    let mut play = InteractiveMatch::new(&game, 0, &[x], LegalPlayer::new).unwrap();
    let noop = game.parse_move("noop").unwrap();
    for wrong in [&[][..], &[(x, noop)], &[(o, noop)]] {
        play.advance(wrong).unwrap_err();
    }
    assert!(!play.undo() && *play.state() == game.initial_state());
    while play.ending().unwrap().is_none() {
        let hint = |turn: &Turn| (turn.role(), mcts(1500).best_move(turn).unwrap().best);
        let chosen: Vec<_> = play.choices().unwrap().iter().map(hint).collect();
        play.advance(&chosen).unwrap();
    }
    assert_eq!(play.goals().unwrap(), [Some(100), Some(0)]);
    assert_eq!(play.choices().unwrap_err().kind(), ErrorKind::IllegalMove);
}
