//! The solver, against minimax over the whole tree, and on games whose values are known.

use std::collections::HashMap;
use std::time::Duration;

use hornet::analysis::{Solution, Solver};
use hornet::{CancelToken, Engine, ErrorKind, Game, Limit, Match, MctsPlayer, RandomPlayer, Source, State};
use proptest::prelude::*;

use crate::support::{on_both_engines, on_engine, seeded};

/// A game on a graph whose states are numbers. In each, every role has one to three moves.
#[derive(Clone, Debug)]
struct Graph {
    roles: Vec<&'static str>,
    /// For each state that is not terminal, each role's number of moves, and the successor for each joint move.
    turns: Vec<(Vec<usize>, Vec<usize>)>,
    /// For each of the states after those, each role's goal.
    ends: Vec<Vec<u32>>,
}

fn graphs() -> impl Strategy<Value = Graph> {
    let lineups =
        [&["a"][..], &["a", "b"], &["a", "b"], &["a", "random"], &["random", "a", "b"], &["a", "b", "c"]];
    let numbers = prop::collection::vec(0..1000_usize, 600);
    (prop::sample::select(lineups.to_vec()), any::<[bool; 3]>(), numbers).prop_map(
        |(roles, flags, numbers)| {
            let ([has_cycles, takes_turns, is_zero_sum], mut numbers) = (flags, numbers.into_iter());
            let mut below = |count: usize| numbers.next().unwrap() % count;
            let (inner, all) = (12, 18);
            let turn = |state: usize| {
                let mover = below(roles.len());
                let counts = Vec::from_iter(
                    (0..roles.len()).map(|role| if takes_turns && role != mover { 1 } else { 1 + below(3) }),
                );
                let first = if has_cycles { 0 } else { state + 1 };
                let successors = (0..counts.iter().product()).map(|_| first + below(all - first)).collect();
                (counts, successors)
            };
            let turns = (0..inner).map(turn).collect();
            let end = |_| {
                let mut goals = Vec::from_iter(roles.iter().map(|_| [0, 10, 50, 51, 100][below(5)]));
                if let ([.., one, other], true) = (&mut goals[..], is_zero_sum) {
                    *other = 100 - *one;
                }
                goals
            };
            Graph { roles: roles.to_vec(), turns, ends: (inner..all).map(end).collect() }
        },
    )
}

impl Graph {
    fn joint_move(counts: &[usize], mut number: usize) -> Vec<usize> {
        let digit = |&count: &usize| {
            let digit = number % count;
            number /= count;
            digit
        };
        counts.iter().map(digit).collect()
    }

    fn rules(&self) -> String {
        let mut rules: String = self.roles.iter().map(|role| format!("(role {role})")).collect();
        rules += "(init (at 0))";
        for (state, (counts, successors)) in self.turns.iter().enumerate() {
            for (role, &count) in self.roles.iter().zip(counts) {
                rules.extend((0..count).map(|mv| format!("(<= (legal {role} m{mv}) (true (at {state})))")));
            }
            for (number, next) in successors.iter().enumerate() {
                let moves = self.roles.iter().zip(Self::joint_move(counts, number));
                let does: String = moves.map(|(role, mv)| format!("(does {role} m{mv})")).collect();
                rules += &format!("(<= (next (at {next})) (true (at {state})) {does})\n");
            }
        }
        for (state, goals) in (self.turns.len()..).zip(&self.ends) {
            rules += &format!("(<= terminal (true (at {state})))");
            rules.extend(
                self.roles
                    .iter()
                    .zip(goals)
                    .map(|(role, goal)| format!("(<= (goal {role} {goal}) (true (at {state})))")),
            );
        }
        rules
    }

    /// By value iteration from 0, straight from the definition.
    fn value(&self, role: usize) -> f64 {
        let chance = self.roles.iter().position(|&name| name == "random");
        let mut values =
            [vec![0.0; self.turns.len()], self.ends.iter().map(|goals| f64::from(goals[role])).collect()]
                .concat();
        loop {
            let mut has_risen = false;
            for (state, (counts, successors)) in self.turns.iter().enumerate().rev() {
                let mut means: HashMap<Vec<usize>, f64> = HashMap::new();
                for (number, &next) in successors.iter().enumerate() {
                    let mut moves = Self::joint_move(counts, number);
                    chance.iter().for_each(|&chance| moves[chance] = 0);
                    *means.entry(moves).or_default() +=
                        values[next] / chance.map_or(1, |it| counts[it]) as f64;
                }
                let worst = |own| {
                    means.iter().filter(|it| it.0[role] == own).map(|it| *it.1).fold(f64::MAX, f64::min)
                };
                let value = (0..counts[role]).map(worst).fold(0.0, f64::max);
                has_risen |= value > std::mem::replace(&mut values[state], value) + 1e-13;
            }
            if !has_risen {
                return values[0];
            }
        }
    }
}

/// The goals at the end of a solution's match, which starts in `state`.
fn goals_of_best_play(game: &Game, mut state: State, solution: &Solution) -> Vec<Option<f64>> {
    let mut reasoner = game.reasoner();
    for joint_move in solution.moves.as_ref().unwrap() {
        let joint_move = Vec::from_iter(joint_move.iter().map(|mv| game.parse_move(mv).unwrap()));
        reasoner.advance(&mut state, &joint_move).unwrap();
    }
    assert!(reasoner.is_terminal(&state).unwrap());
    reasoner.goals(&state).unwrap().iter().map(|goal| goal.map(f64::from)).collect()
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn values_are_those_of_value_iteration(graph in graphs(), on_propnet: bool) {
        let engine = if on_propnet { Engine::Propnet } else { Engine::Prover };
        let game = on_engine(&Source::new("graph", &graph.rules()), engine);
        let solution = Solver::new(&game).run().unwrap();
        for (role, value) in solution.values().into_iter().enumerate() {
            match value {
                Some(value) => prop_assert!((value - graph.value(role)).abs() < 1e-6, "{value} for {}", graph.value(role)),
                None => prop_assert_eq!(graph.roles[role], "random"),
            }
        }
        if solution.moves.is_some() && !solution.faulty {
            prop_assert_eq!(goals_of_best_play(&game, game.initial_state(), &solution)[0], solution.values()[0]);
        }
        prop_assert!(solution.moves.is_some() || graph.roles != ["a"] || solution.values()[0] == Some(0.0));
    }
}

#[test]
fn known_games_have_their_values_and_counts() {
    for (name, values, states) in [
        ("tic-tac-toe", &[50.0, 50.0][..], Some(5478)),
        ("nim", &[100.0, 0.0], None),
        ("coins", &[100.0], None),
    ] {
        for game in on_both_engines(name) {
            let solution = Solver::new(&game).with_count().run().unwrap();
            let values = Vec::from_iter(values.iter().copied().map(Some));
            assert_eq!(solution.values(), values, "{name}");
            assert_eq!(goals_of_best_play(&game, game.initial_state(), &solution), values, "{name}");
            assert!(states.is_none() || solution.states == states);
        }
    }
}

#[test]
fn any_position_can_be_solved_and_a_loser_resists() {
    let game = Game::bundled("tic-tac-toe").unwrap();
    let solve_after = |moves: &str| {
        let state = game.reasoner().play_text(&game.initial_state(), moves).unwrap().1;
        let solution = Solver::new(&game).with_state(state.clone()).run().unwrap();
        assert_eq!(goals_of_best_play(&game, state, &solution), solution.values());
        solution
    };
    // An edge beside the centre loses, but only to a fork.
    let lost = solve_after("mark(2,2) mark(1,2) mark(1,1)");
    assert_eq!(
        (lost.values(), lost.best[1].as_ref().unwrap().to_string()),
        (vec![Some(100.0), Some(0.0)], "(mark 3 3)".into())
    );
    assert_eq!(solve_after("mark(1,1) mark(2,1) mark(1,2) mark(2,2) mark(1,3)").moves, Some(Vec::new()));
}

#[test]
fn a_job_that_is_stopped_has_bounds() {
    let game = on_engine(&Source::bundled("reversi").unwrap(), Engine::Prover);
    let token = CancelToken::new();
    let cancelled =
        Solver::new(&game).with_cancel_token(token.clone()).run_with_progress(|_| token.cancel()).unwrap();
    assert!(cancelled.interrupted && !cancelled.is_solved());
    assert_eq!(Solver::new(&game).with_time(Duration::ZERO).run().unwrap().limit, Some(Limit::SearchTime));
    let cramped = Solver::new(&game).with_memory(1000).run().unwrap();
    assert_eq!(
        (cramped.limit, cramped.bounds[0], cramped.values()),
        (Some(Limit::SearchMemory), Some((0.0, 100.0)), vec![None; 2])
    );
}

#[test]
fn hidden_information_and_foreign_states_are_refused() {
    let hidden = Solver::new(&Game::bundled("monty-hall").unwrap()).run().unwrap_err();
    assert!(hidden.kind() == ErrorKind::Unsupported && hidden.message().contains("hidden information"));
    let [one, other] = on_both_engines("nim");
    assert_eq!(
        Solver::new(&one).with_state(other.initial_state()).run().unwrap_err().kind(),
        ErrorKind::OtherGame
    );
}

#[test]
fn a_dead_end_counts_as_nothing_and_is_reported() {
    let rules = "(role r) (init start) (<= (legal r stuck) (true start)) (<= (legal r end) (true start))
        (<= (next over) (does r end)) (<= terminal (true over)) (goal r 30)";
    let solution = Solver::new(&Game::parse(rules).unwrap()).run().unwrap();
    assert_eq!((solution.values(), solution.faulty), (vec![Some(30.0)], true));
}

#[test]
fn mcts_plays_a_small_game_perfectly_where_its_playouts_could_not() {
    // Only one of 2^12 sequences opens the lock, and the states are far fewer than the sequences.
    let digits: String =
        (0..12).map(|n| format!("(succ {n} {}) (code {n} {})", n + 1, ["a", "b", "b"][n % 3])).collect();
    let rules = format!(
        "(role r) (init (at 0)) (init open) (legal r a) (legal r b) {digits}
         (<= (next (at ?m)) (true (at ?n)) (succ ?n ?m)) (<= (next open) (true open) (true (at ?n)) (code ?n ?k) (does r ?k))
         (<= terminal (true (at 12))) (<= (goal r 100) (true open)) (<= (goal r 0) (not (true open)))"
    );
    let (game, mut player) = (Game::parse(&rules).unwrap(), MctsPlayer::new().with_playouts(20));
    let report = Match::new(&game).play(&mut [&mut player]).unwrap();
    assert_eq!(report.goals(), [Some(100)]);
    let nim = Game::bundled("nim").unwrap();
    for seed in 0..10 {
        let mut player = MctsPlayer::new().with_playouts(500);
        let report =
            Match::new(&nim).with_seed(seed).play(&mut [&mut player, &mut RandomPlayer::new()]).unwrap();
        assert_eq!(report.goals()[0], Some(100));
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_command_gives_a_whole_match_and_exit_codes() {
    use crate::support::{hornet, hornet_reading};

    let report = hornet("solve tic-tac-toe --after 'mark(2,2) mark(1,2)' --count --json").exits(0).json();
    assert_eq!((&report["solved"], &report["values"]), (&true.into(), &serde_json::json!([100, 0])));
    assert_eq!(report["moves"][0][0], "(mark 2 2)");
    let replayed = hornet_reading("replay tic-tac-toe - --json", report.to_string()).exits(0).json_lines();
    assert_eq!(replayed.last().unwrap()["goals"], report["values"]);
    let stopped =
        hornet("solve reversi --engine prover --max-memory 0 --json").exits(3).says("--max-memory").json();
    assert_eq!((&stopped["solved"], &stopped["bounds"][0]), (&false.into(), &serde_json::json!([0, 100])));
    hornet("solve monty-hall").exits(3).says("hidden information");
}
