//! `mcts` where the state is hidden.

use std::collections::HashMap;

use hornet::{
    Engine, Game, Information, InteractiveMatch, LegalPlayer, Match, MctsPlayer, Player, RandomPlayer,
    Source, Turn,
};

use crate::players::Scripted;
use crate::support::{on_both_engines, options_for};

const TIC_TAC_TOE: &str = include_str!("../../games/tic-tac-toe.kif");

fn mcts(playouts: u64) -> MctsPlayer {
    MctsPlayer::new().with_threads(1).with_playouts(playouts)
}

fn spelled(game: &Game, mv: hornet::Move) -> String {
    game.move_term(mv).unwrap().to_string()
}

#[test]
fn it_switches_in_monty_hall() {
    for game in on_both_engines("monty-hall") {
        for seed in 0..10 {
            let report = Match::new(&game).with_seed(seed).play(&mut [&mut mcts(500)]).unwrap();
            assert_eq!(spelled(&game, report.moves()[2][0]), "switch");
        }
    }
}

/// The other role hides a card, of which the searcher is told only whether it is high. Then it guesses three times.
#[test]
fn matches_that_look_the_same_get_the_same_moves() {
    let rules = "role(seeker) role(hider) init(step(0)) succ(0,1) succ(1,2) succ(2,3) succ(3,4)
        card(1) card(2) card(3) card(4) card(5) card(6) high(4) high(5) high(6)
        legal(hider,C) :- true(step(0)) & card(C)      legal(seeker,noop) :- true(step(0))
        legal(seeker,C) :- ~true(step(0)) & card(C)    legal(hider,noop) :- ~true(step(0))
        sees(seeker,high) :- does(hider,C) & high(C)
        next(held(C)) :- does(hider,C) & card(C) | true(held(C))
        next(hit) :- true(hit) | does(seeker,C) & true(held(C))
        next(step(N)) :- true(step(M)) & succ(M,N)     terminal :- true(step(4))
        goal(seeker,100) :- true(hit)   goal(seeker,0) :- ~true(hit)   goal(hider,0)";
    let mut by_view = HashMap::new();
    for engine in [Engine::Prover, Engine::Propnet] {
        let game = Game::new(&Source::new("cards", rules), &options_for(engine)).unwrap();
        for card in 0..6 {
            let mut hider = Scripted(|turn: &Turn| Ok(turn.legal_moves()[card % turn.legal_moves().len()]));
            let report = Match::new(&game).with_seed(3).play(&mut [&mut mcts(2000), &mut hider]).unwrap();
            let guesses =
                Vec::from_iter(report.moves().iter().map(|joint_move| spelled(&game, joint_move[0])));
            assert_eq!(*by_view.entry(card >= 3).or_insert(guesses.clone()), guesses);
            assert_eq!(report.goals()[0], Some(100), "three guesses cover three cards: {guesses:?}");
        }
    }
    assert_ne!(by_view[&true], by_view[&false]);
}

#[test]
fn percepts_that_show_every_move_get_the_search_of_an_open_game() {
    let shown = format!("{TIC_TAC_TOE} (<= (sees ?r (did ?p ?m)) (role ?r) (does ?p ?m))");
    let [open, shown] = [TIC_TAC_TOE, &shown].map(|rules| {
        let (game, mut searcher, mut results) = (Game::parse(rules).unwrap(), mcts(2000), Vec::new());
        let mut watcher = Scripted(|turn: &Turn| {
            let result = searcher.best_move(turn)?;
            results.push((spelled(turn.game(), result.best), result.goal, result.proved));
            Ok(result.best)
        });
        Match::new(&game).play(&mut [&mut watcher, &mut LegalPlayer::new()]).unwrap();
        results
    });
    assert!(open == shown && shown.iter().any(|result| result.2), "{open:?} {shown:?}");
}

#[test]
fn a_game_with_chance_and_no_sees_is_open_unless_it_is_hidden() {
    let open = Game::load("tests/data/players/coin.kif").unwrap();
    let mut options = options_for(Engine::Prover);
    options.information = Information::Hidden;
    let hidden = open.with_options(&options).unwrap().with_options(&options_for(Engine::Propnet)).unwrap();
    let [open, hidden] = [open, hidden].map(|game| {
        let goals = |seed| Match::new(&game).with_seed(seed).play(&mut [&mut mcts(50)]).unwrap().goals()[0];
        (0..100).filter(|&seed| goals(seed) == Some(100)).count()
    });
    assert!(open == 100 && (35..65).contains(&hidden), "{open} {hidden}");
}

#[test]
fn a_hint_follows_what_the_person_has_seen_even_after_an_undo() {
    let (game, mut adviser) = (Game::bundled("monty-hall").unwrap(), mcts(2000));
    let mut play = InteractiveMatch::new(&game, 1, &game.player_roles(), RandomPlayer::new).unwrap();
    for pick in ["(pick 1)", "(pick 2)"] {
        play.advance(&[(game.roles()[0], game.parse_move(pick).unwrap())]).unwrap();
        play.advance(&[]).unwrap();
        let turn = play.choices().unwrap().remove(0);
        let hint = play.hint(&mut adviser, &turn).unwrap();
        assert!(
            spelled(&game, hint.best) == "switch" && (60.0..73.0).contains(&hint.goal.unwrap()),
            "{hint:?}"
        );
        assert_eq!(adviser.choose(&turn).unwrap(), hint.best);
        assert!(play.undo());
    }
}
