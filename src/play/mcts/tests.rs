//! What only the inside shows: proofs, the kept tree and the cap on memory.

use super::*;
use crate::base::random::Random;
use crate::game::Engine;
use crate::play::match_state::MatchState;

/// The turn of the role that has a choice after these moves.
fn turn_after(game: &Game, moves: &str) -> Turn {
    let mut reasoner = game.reasoner();
    let mut position = MatchState::new(game, Random::for_match(1, 0));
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

fn searched(game: &Game, mut player: MctsPlayer) -> Tree {
    let turn = turn_after(game, "");
    player
        .search(game, turn.role(), &game.initial_state(), &player.deadline(&turn.deadline), turn.seed())
        .unwrap();
    player.tree.unwrap()
}

fn on_engine(source: &crate::Source, engine: Engine) -> Game {
    Game::new(source, &crate::Options { engine, ..Default::default() }).unwrap()
}

/// Checks every node and edge against the rules. Returns the number of edges, and of nodes that the root reaches.
fn audit(game: &Game, tree: &Tree) -> (usize, usize) {
    let mut reasoner = game.reasoner();
    let mut edges = 0;
    let mut reached = vec![tree.root];
    let state_of = |node| State::new(game.id(), tree.words_of(node));
    let mut next = 0;
    while let Some(&node) = reached.get(next) {
        let state = state_of(node);
        assert_eq!(tree.find(&state), Some(node));
        for (role, legal) in reasoner.all_legal_moves(&state).unwrap().iter().enumerate() {
            let arms = &tree.arms[tree.arms_of(node, role)];
            assert!(arms.iter().map(|arm| &arm.mv).eq(legal) && arms.iter().all(|arm| arm.pending == 0));
            assert_eq!(arms.iter().map(|arm| arm.visits).sum::<u64>(), tree.nodes[node].visits);
        }
        for (moves, joint_move) in reasoner.joint_moves(&state).unwrap().zip(0..) {
            if let Some(edge) = tree.edge(tree::PathStep { node, joint_move }) {
                assert_eq!(state_of(edge.child), reasoner.next_state(&state, &moves).unwrap());
                edges += 1;
                reached.extend((!reached.contains(&edge.child)).then_some(edge.child));
            }
        }
        next += 1;
    }
    (edges, reached.len())
}

#[test]
fn transpositions_share_a_node_and_what_lies_below_the_moves_played_is_kept() {
    for name in ["tic-tac-toe", "goofspiel"] {
        let game = on_engine(&crate::Source::bundled(name).unwrap(), Engine::Propnet);
        let tree = searched(&game, MctsPlayer::new().with_playouts(2000));
        let (edges, nodes) = audit(&game, &tree);
        assert!(nodes == tree.nodes.len() && edges > nodes, "{name}: {edges} edges, {nodes} nodes");

        let below = tree.nodes.entries().skip(1).max_by_key(|(_, node)| node.visits).unwrap().0;
        let state = State::new(game.id(), tree.words_of(below));
        let visits = tree.nodes[below].visits;
        let kept = tree.rooted_at(&state).unwrap();
        assert!(visits > 50 && kept.nodes[kept.root].visits == visits, "{name}");
        assert!(
            audit(&game, &kept).1 == kept.nodes.len() && (50..nodes).contains(&kept.nodes.len()),
            "{name}"
        );
        assert!(kept.rooted_at(&game.initial_state()).is_none());
    }
}

#[test]
fn the_next_search_adds_to_the_kept_tree() {
    let game = Game::bundled("tic-tac-toe").unwrap();
    let mut player = MctsPlayer::new().with_playouts(300);
    player.best_move(&turn_after(&game, "")).unwrap();
    let turn = turn_after(&game, "(mark 2 2)");
    let tree = player.tree.as_ref().unwrap();
    let visits = tree.nodes[tree.find(turn.state().unwrap()).unwrap()].visits;
    player.best_move(&turn).unwrap();
    let tree = player.tree.unwrap();
    assert!(visits > 10 && tree.nodes[tree.root].visits == visits + 300);
}

#[test]
fn a_state_that_recurs_ends_the_descent() {
    let rules = "(role me) (init (at 1)) (next_to 1 2) (next_to 2 1)
                 (<= (legal me (go ?to)) (true (at ?from)) (next_to ?from ?to)) (legal me stay) (legal me stop)
                 (<= (next (at ?to)) (does me (go ?to))) (<= (next (at ?x)) (true (at ?x)) (does me stay))
                 (<= (next over) (does me stop)) (<= terminal (true over)) (goal me 50)";
    let game = Game::parse(rules).unwrap();
    let tree = searched(&game, MctsPlayer::new().with_playouts(300));
    assert_eq!((audit(&game, &tree), tree.nodes[tree.root].visits), ((6, 3), 300));
}

#[test]
fn a_proved_win_leads_to_its_end_although_playouts_were_still_under_way() {
    let steps: String =
        (0..4).map(|number| format!("(near {number} {0}) (near {0} {number})", number + 1)).collect();
    let rules = "(role me) (init (at 0 0)) (<= terminal (true (at 4 4))) (goal me 100)
        (<= (legal me (go ?u ?y)) (true (at ?x ?y)) (near ?x ?u)) (<= (legal me (go ?x ?v)) (true (at ?x ?y)) (near ?y ?v))
        (<= (next (at ?x ?y)) (does me (go ?x ?y)))";
    let game = on_engine(&crate::Source::new("field", &(steps + rules)), Engine::Propnet);
    let mut reasoner = game.reasoner();
    for playouts in [2000, 4000, 8000, 16_000] {
        let mut tree = searched(&game, MctsPlayer::new().with_playouts(playouts).with_threads(1));
        let proved: Vec<_> = tree.nodes.ids().filter(|&node| tree.nodes[node].proof.is_some()).collect();
        assert!(proved.len() > 5);
        for start in proved {
            let mut state = State::new(game.id(), tree.words_of(start));
            let mut visited = Vec::new();
            while !reasoner.is_terminal(&state).unwrap() {
                tree.root = tree.find(&state).unwrap();
                assert!(!visited.contains(&tree.root), "{playouts} playouts");
                visited.push(tree.root);
                reasoner.advance(&mut state, &[tree.result(0, 0).best]).unwrap();
            }
        }
    }
}

#[test]
fn a_full_tree_stops_growing_and_the_search_goes_on() {
    let game = Game::bundled("tic-tac-toe").unwrap();
    let tree = searched(&game, MctsPlayer::new().with_playouts(300).with_memory(10_000));
    assert!((10..30).contains(&tree.nodes.len()), "{}", tree.nodes.len());
    assert_eq!(tree.nodes[tree.root].visits, 300);
}

#[test]
fn a_search_with_no_time_leaves_no_visits_and_still_moves() {
    let game = Game::bundled("nim").unwrap();
    let mut player = MctsPlayer::new().with_threads(3).with_move_time(Duration::ZERO);
    let turn = turn_after(&game, "");
    assert!(turn.legal_moves().contains(&player.choose(&turn).unwrap()));
    assert!(player.tree.unwrap().arms.iter().all(|arm| arm.visits == 0));
}

#[test]
fn a_search_that_its_deadline_cuts_short_leaves_a_sound_tree() {
    for engine in [Engine::Prover, Engine::Propnet] {
        let game = on_engine(&crate::Source::bundled("connect-four").unwrap(), engine);
        let tree =
            searched(&game, MctsPlayer::new().with_threads(3).with_move_time(Duration::from_millis(30)));
        assert_eq!(audit(&game, &tree).1, tree.nodes.len());
    }
}

#[test]
fn counted_playouts_give_the_same_values_on_any_engine_and_threads() {
    let source = crate::Source::bundled("goofspiel").unwrap();
    let [first, others @ ..] =
        [(Engine::Prover, 1), (Engine::Prover, 3), (Engine::Propnet, 4)].map(|(engine, threads)| {
            // Beside the slowest evaluator, this is enough for the propnet to use the lanes.
            let options =
                crate::Options { engine, evaluation: crate::Evaluation::Incremental, ..Default::default() };
            let game = Game::new(&source, &options).unwrap();
            assert_eq!(game.suits_lanes(6400 / 128), engine == Engine::Propnet);
            let tree = searched(&game, MctsPlayer::new().with_playouts(6400).with_threads(threads));
            tree.arms.iter().map(|arm| (arm.visits, arm.mean)).collect::<Vec<_>>()
        });
    assert!(others.iter().all(|other| *other == first));
}
