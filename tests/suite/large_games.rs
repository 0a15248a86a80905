//! Chess, go, checkers and sudoku: published counts of moves, and the endings that random play seldom reaches.
//!
//! `python/tests/test_bundled_games.py` compares whole matches with OpenSpiel.

use std::collections::HashMap;

use hornet::{Engine, Game, Move, Reasoner, Source, State};

use crate::support::{on_both_engines, on_engine};

/// The largest count of chess moves that is checked on the propnet. `PERFT` in the environment overrides it.
const MAX_PROPNET_PATHS: u64 = 250_000;
const MAX_PROVER_PATHS: u64 = 3_000;

/// Aart Bik's counts of the sequences of 1, 2, ... turns of checkers. Multiple jumps first change the seventh.
const CHECKERS_PATHS: [u64; 7] = [7, 49, 302, 1469, 7361, 36_768, 179_740];

fn on_prover(name: &str) -> Game {
    on_engine(&Source::bundled(name).unwrap(), Engine::Prover)
}

/// Counts the sequences of turns in a game of two roles. A turn lasts while the other role can only play `noop`.
struct Perft {
    reasoner: Reasoner,
    noop: Move,
    known: HashMap<(State, u32), u64>,
    /// Without such turns, the last moves of a sequence can be counted without being played.
    has_long_turns: bool,
}

impl Perft {
    fn new(game: &Game, has_long_turns: bool) -> Self {
        let noop = game.parse_move("noop").unwrap();
        Self { reasoner: game.reasoner(), noop, known: HashMap::new(), has_long_turns }
    }

    fn legal_moves(&mut self, state: &State, role: usize) -> Vec<Move> {
        let role = self.reasoner.game().roles()[role];
        self.reasoner.legal_moves(state, role).unwrap().to_vec()
    }

    fn mover(&mut self, state: &State) -> usize {
        let is_first_waiting = self.legal_moves(state, 0) == [self.noop];
        usize::from(is_first_waiting)
    }

    fn paths(&mut self, state: &State, turns: u32) -> u64 {
        if turns == 0 {
            return 1;
        }
        let key = (state.clone(), turns);
        if let Some(&paths) = self.known.get(&key) {
            return paths;
        }
        let mover = self.mover(state);
        let moves = self.legal_moves(state, mover);
        if turns == 1 && !self.has_long_turns {
            return moves.len() as u64;
        }
        let mut paths = 0;
        for mv in moves {
            let mut joint_move = [self.noop; 2];
            joint_move[mover] = mv;
            let next = self.reasoner.next_state(state, &joint_move).unwrap();
            let goes_on = self.has_long_turns && self.mover(&next) == mover;
            paths += self.paths(&next, if goes_on { turns } else { turns - 1 });
        }
        self.known.insert(key, paths);
        paths
    }
}

/// The fluents, but for the counters, of the first four fields of a FEN.
fn chess_position(fields: &[&str]) -> String {
    let &[rows, mover, rights, en_passant] = fields else { panic!("{fields:?} is not a position") };
    let owner = |letter: char| if letter.is_uppercase() { "white" } else { "black" };
    let mut fluents = vec![format!("(control {})", if mover == "w" { "white" } else { "black" })];
    for (letters, row) in rows.split('/').zip((1..=8).rev()) {
        let mut column = b'a';
        for letter in letters.chars() {
            let piece = match letter.to_ascii_lowercase() {
                'p' => "pawn",
                'n' => "knight",
                'b' => "bishop",
                'r' => "rook",
                'q' => "queen",
                'k' => "king",
                gap => {
                    column += gap.to_digit(10).unwrap() as u8;
                    continue;
                }
            };
            fluents.push(format!("(cell {} {row} {} {piece})", char::from(column), owner(letter)));
            column += 1;
        }
    }
    for letter in rights.trim_matches('-').chars() {
        let side = if letter.eq_ignore_ascii_case(&'k') { "kingside" } else { "queenside" };
        fluents.push(format!("(may_castle {} {side})", owner(letter)));
    }
    if en_passant != "-" {
        fluents.push(format!("(en_passant {})", &en_passant[..1]));
    }
    fluents.join(" ")
}

#[test]
fn chess_has_the_published_counts() {
    let max_propnet_paths = std::env::var("PERFT").map_or(MAX_PROPNET_PATHS, |paths| paths.parse().unwrap());
    for (game, max_paths) in on_both_engines("chess").into_iter().zip([MAX_PROVER_PATHS, max_propnet_paths]) {
        let mut checked = 0;
        let lines = include_str!("../data/chess-perft.txt").lines();
        for line in lines.filter(|line| !line.is_empty() && !line.starts_with(';')) {
            let fields = Vec::from_iter(line.split(' '));
            let (position, counts) = fields.split_at(4);
            let state = game.parse_state(&chess_position(position)).unwrap();
            let mut perft = Perft::new(&game, false);
            for count in counts {
                let (depth, expected) = count.split_once('=').unwrap();
                let expected: u64 = expected.parse().unwrap();
                if expected <= max_paths {
                    assert_eq!(perft.paths(&state, depth.parse().unwrap()), expected, "{game:?}: {line}");
                    checked += 1;
                }
            }
        }
        assert!(checked > 0);
    }
}

#[test]
fn checkers_has_the_published_counts() {
    for (game, depth) in on_both_engines("checkers").into_iter().zip([4, CHECKERS_PATHS.len() as u32]) {
        let mut perft = Perft::new(&game, true);
        let paths = Vec::from_iter((1..=depth).map(|turns| perft.paths(&game.initial_state(), turns)));
        assert_eq!(paths, CHECKERS_PATHS[..paths.len()], "{game:?}");
    }
}

/// The goals after a joint move, if it ends the game.
fn goals_after(game: &Game, fluents: &str, joint_move: [&str; 2]) -> Option<[i32; 2]> {
    let mut reasoner = game.reasoner();
    let joint_move = joint_move.map(|mv| game.parse_move(mv).unwrap());
    let state = reasoner.next_state(&game.parse_state(fluents).unwrap(), &joint_move).unwrap();
    let is_over = reasoner.is_terminal(&state).unwrap();
    is_over.then(|| [0, 1].map(|role| reasoner.goal(&state, game.roles()[role]).unwrap()))
}

#[test]
fn chess_is_drawn_by_its_counters_unless_the_last_move_mates() {
    let game = on_prover("chess");
    let position = chess_position(&["7k/8/6K1/8/8/n7/7P/RR6", "w", "-", "-"]);
    let [quiet, mate, capture, push] =
        ["(move a 1 a 2)", "(move b 1 b 8)", "(move a 1 a 3)", "(move h 2 h 3)"];
    for (counters, mv, expected) in [
        ("(quiet_steps 98)", quiet, None),
        ("(quiet_steps 99)", quiet, Some([50, 50])),
        ("(quiet_steps 99)", mate, Some([100, 0])),
        ("(quiet_steps 99)", capture, None),
        ("(quiet_steps 99)", push, None),
        ("(hundreds_of_steps 18) (steps 99)", push, None),
        ("(hundreds_of_steps 19) (steps 98)", push, None),
        ("(hundreds_of_steps 19) (steps 99)", push, Some([50, 50])),
    ] {
        let goals = goals_after(&game, &format!("{position} {counters}"), [mv, "noop"]);
        assert_eq!(goals, expected, "{mv} after {counters}");
    }
}

#[test]
fn checkers_is_drawn_after_forty_moves_each_without_a_jump() {
    let game = on_prover("checkers");
    let kings = "(control black) (cell a 1 black king) (cell h 8 white king)";
    for (more, mv, expected) in [
        ("(quiet_steps 78)", "(move a 1 b 2)", None),
        ("(quiet_steps 79)", "(move a 1 b 2)", Some([50, 50])),
        ("(quiet_steps 79) (cell b 2 white man)", "(jump a 1 c 3)", None),
    ] {
        assert_eq!(goals_after(&game, &format!("{kings} {more}"), [mv, "noop"]), expected, "{more}");
    }
}

#[test]
fn black_needs_eight_points_more_to_win_at_go() {
    let game = on_prover("go");
    let wall = |column: u32, player: &str| -> String {
        (1..=9).map(|row| format!("(cell {column} {row} {player}) ")).collect()
    };
    // Each wall owns four columns, and the stones on the column between them decide.
    let walls = wall(4, "black") + &wall(6, "white");
    for (lead, expected) in [(7, [0, 100]), (8, [100, 0])] {
        let stones: String = (1..=lead).map(|row| format!("(cell 5 {row} black) ")).collect();
        let fluents = format!("{walls} {stones} (control black) (passes 1)");
        assert_eq!(goals_after(&game, &fluents, ["pass", "noop"]), Some(expected), "{lead}");
    }
}

/// Every way to fill the grid, found by trying each digit of the cell that has the fewest.
fn sudoku_solutions(reasoner: &mut Reasoner, state: &State) -> Vec<State> {
    let game = reasoner.game().clone();
    let solver = game.roles()[0];
    if reasoner.is_terminal(state).unwrap() {
        let is_solved = reasoner.goal(state, solver).unwrap() == 100;
        return Vec::from_iter(is_solved.then(|| state.clone()));
    }
    let cell = |mv: Move| {
        let term = game.move_term(mv).unwrap();
        Vec::from_iter(term.arguments().take(2).map(|coordinate| coordinate.to_string()))
    };
    let moves = reasoner.legal_moves(state, solver).unwrap().to_vec();
    let fewest = moves.chunk_by(|&one, &other| cell(one) == cell(other)).min_by_key(|moves| moves.len());
    let mut solutions = Vec::new();
    for &mv in fewest.unwrap() {
        let next = reasoner.next_state(state, &[mv]).unwrap();
        solutions.extend(sudoku_solutions(reasoner, &next));
    }
    solutions
}

#[test]
fn the_sudoku_has_one_solution() {
    const ROWS_FROM_THE_TOP: &str =
        "867159243 491372568 523648917 715283496 936415782 248967135 154826379 382794651 679531824";
    let mut cells = String::new();
    for (digits, row) in ROWS_FROM_THE_TOP.split(' ').zip((1..=9).rev()) {
        cells.extend(digits.chars().zip(1..).map(|(digit, column)| format!("(cell {column} {row} {digit})")));
    }
    for game in on_both_engines("sudoku") {
        let solutions = sudoku_solutions(&mut game.reasoner(), &game.initial_state());
        assert_eq!(solutions, [game.parse_state(&cells).unwrap()], "{game:?}");
    }
}
