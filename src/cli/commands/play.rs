//! `hornet play`.

use std::io::Write;
use std::time::Duration;

use rustyline::error::ReadlineError;

use crate::board::Board;
use crate::cli::args::players::EffortArgs;
use crate::cli::args::{GameArgs, SeedArgs, ThreadArgs};
use crate::cli::exit::{Exit, Failure, Outcome};
use crate::cli::render::board::write_state;
use crate::cli::render::progress;
use crate::cli::render::step::write_goals;
use crate::cli::render::text::{self, WIDTH, printable, write_table, write_wrapped};
use crate::play::builtin::Builtin;
use crate::play::interactive::{Sitting, find_move, is_numbered};
use crate::play::match_state::{check_ending, seats};
use crate::{Ending, Error, ErrorKind, Game, MctsPlayer, Move, Result, Role, Turn};

const DEFAULT_MOVE_TIME: Duration = Duration::from_secs(1);

/// More moves than this would push the board off the screen, so they wait for `moves`.
const LINES_OF_MOVES: usize = 10;

const HELP: &str = "Type a move or its number; or hint, undo, board, moves [TEXT], help or quit.";

/// Play a game in the terminal
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The role that you play, by default the first; repeat it for several people
    #[arg(long)]
    role: Vec<String>,

    /// Who plays the other roles: mcts (1 s a move), random or legal; by default mcts, or random in GDL-II
    #[arg(long)]
    player: Option<Builtin>,

    #[command(flatten)]
    seed: SeedArgs,

    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    game: GameArgs,

    #[command(flatten)]
    effort: EffortArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        if self.game.game.as_os_str() == "-" {
            return Err(Failure::Usage(
                "the rules cannot come from standard input, since your moves do".into(),
            ));
        }
        let effort = self.effort.effort(Some(DEFAULT_MOVE_TIME), self.threads.threads());
        let waiting = progress::bar(0, "{spinner} preparing the game");
        let game = self.game.load(effort.workload(&[self.player.unwrap_or(Builtin::Mcts)], 1))?;
        let player = self.player.unwrap_or(if game.has_percepts() { Builtin::Random } else { Builtin::Mcts });
        let people = self.people(&game)?;
        let sitting = Sitting::new(&game, self.seed.seed(), &people, || player.player(&effort))?;
        let board = Board::new(&game)?;
        drop(waiting);
        let mut out = anstream::stdout();
        let who = |&role: &Role| {
            let who = if people.contains(&role) { "you".to_owned() } else { player.to_string() };
            Ok(format!("{}: {who}", text::role(&game, role)?))
        };
        writeln!(out, "{}\n{HELP}", seats(&game).iter().map(who).collect::<Result<Vec<_>>>()?.join(", "))?;
        let editor = rustyline::DefaultEditor::new().map_err(unreadable)?;
        Table { game, people, sitting, board, adviser: effort.mcts(), editor, out }.run()
    }

    fn people(&self, game: &Game) -> Result<Vec<Role>, Failure> {
        let named = self.role.iter().map(|name| game.parse_role(name)).collect::<Result<Vec<_>>>();
        let named = named.map_err(|error| Failure::Usage(error.to_string()))?;
        if game.random_role().is_some_and(|chance| named.contains(&chance)) {
            return Err(Failure::Usage("the role `random` is played by chance".into()));
        }
        let people = seats(game).into_iter().filter(|role| named.is_empty() || named.contains(role));
        Ok(people.take(named.len().max(1)).collect())
    }
}

struct Table {
    game: Game,
    people: Vec<Role>,
    sitting: Sitting,
    board: Board,
    adviser: MctsPlayer,
    editor: rustyline::DefaultEditor,
    out: anstream::Stdout,
}

/// What a person answers at the prompt.
enum Reply {
    Move(Move),
    Undone,
    Quit,
}

impl Table {
    fn run(&mut self) -> Outcome {
        'steps: loop {
            if let Some(ending) = self.sitting.ending()? {
                self.show(true)?;
                let goals = self.sitting.goals()?;
                if ending == Ending::Terminal {
                    write_goals(&mut self.out, &self.game, &goals)?;
                }
                check_ending(&self.game, ending, self.sitting.position.step as usize, &goals)?;
                return Ok(Exit::Done);
            }
            let (turns, mut chosen) = (self.sitting.choices()?, Vec::new());
            if !turns.is_empty() {
                self.show(false)?;
            }
            for turn in turns {
                match self.ask(&turn)? {
                    Reply::Move(mv) => chosen.push((turn.role(), mv)),
                    Reply::Undone => continue 'steps,
                    Reply::Quit => return Ok(Exit::Done),
                }
            }
            for (role, mv) in self.sitting.advance(&chosen)? {
                writeln!(self.out, "{} plays {}", text::role(&self.game, role)?, self.spell(mv)?)?;
            }
            for &role in &self.people {
                let percepts = text::terms(&self.game, self.sitting.position.percepts(role));
                if !percepts.is_empty() {
                    write_wrapped(
                        &mut self.out,
                        &format!("{} sees", text::role(&self.game, role)?),
                        &percepts,
                    )?;
                }
            }
        }
    }

    /// A hidden state is shown only when the game is over.
    fn show(&mut self, is_over: bool) -> Result<(), Failure> {
        writeln!(self.out)?;
        if is_over || !self.game.has_percepts() {
            write_state(&mut self.out, &self.game, &mut self.board, &self.sitting.position.state)?;
            writeln!(self.out)?;
        }
        Ok(())
    }

    fn ask(&mut self, turn: &Turn) -> Result<Reply, Failure> {
        self.list_moves(turn, "", LINES_OF_MOVES)?;
        let prompt = format!("{}> ", text::role(&self.game, turn.role())?);
        loop {
            let line = match self.editor.readline(&prompt) {
                Ok(line) => line,
                Err(ReadlineError::Eof | ReadlineError::Interrupted) => return Ok(Reply::Quit),
                Err(error) => return Err(unreadable(error).into()),
            };
            // History is a convenience.
            let _ = self.editor.add_history_entry(&line);
            let line = line.trim();
            // A game may have a move named `quit`; it can be played by its number.
            let (command, rest) = line.split_once(' ').unwrap_or((line, ""));
            match (command.to_lowercase().as_str(), rest, find_move(turn, line)) {
                ("quit" | "exit", "", _) | ("q", "", None) => return Ok(Reply::Quit),
                ("undo", "", _) | ("u", "", None) => match self.sitting.undo() {
                    true => return Ok(Reply::Undone),
                    false => writeln!(self.out, "There is nothing to undo.")?,
                },
                ("hint", "", _) | ("h", "", None) => self.hint(turn)?,
                (_, _, Some(mv)) => return Ok(Reply::Move(mv)),
                ("board", "", _) if self.game.has_percepts() => writeln!(self.out, "The state is hidden.")?,
                ("board", "", _) => self.show(false)?,
                ("moves", text, _) => self.list_moves(turn, text.trim(), usize::MAX)?,
                ("" | "help" | "?", ..) => writeln!(self.out, "{HELP}")?,
                _ => writeln!(
                    self.out,
                    "`{}` is not one of your moves. Try again, or type help.",
                    printable(line)
                )?,
            }
        }
    }

    fn hint(&mut self, turn: &Turn) -> Result<(), Failure> {
        if self.game.has_percepts() {
            return Ok(writeln!(
                self.out,
                "There are no hints in this game: they would give away what is hidden."
            )?);
        }
        let advice = self.adviser.best_move(turn)?;
        let outlook = match (advice.goal, advice.proved) {
            (Some(goal), true) => format!(": with best play you score {}", (goal * 10.0).round() / 10.0),
            (Some(goal), false) => format!(": expect to score about {goal:.0}"),
            (None, _) => String::new(),
        };
        let number =
            turn.legal_moves().iter().position(|&mv| mv == advice.best).filter(|_| is_numbered(turn));
        let number = number.map(|at| format!("{}. ", at + 1)).unwrap_or_default();
        Ok(writeln!(self.out, "Try {number}{}{outlook}", self.spell(advice.best)?)?)
    }

    /// Lists the moves that contain a text, in columns.
    fn list_moves(&mut self, turn: &Turn, containing: &str, max_lines: usize) -> Result<(), Failure> {
        let moves = text::moves(&self.game, turn.legal_moves())?;
        let (digits, is_numbered) = (moves.len().to_string().len(), is_numbered(turn));
        let wanted =
            (1..).zip(moves).filter(|(_, mv)| mv.to_lowercase().contains(&containing.to_lowercase()));
        let entry = |(number, mv)| if is_numbered { format!("{number:digits$}. {mv}") } else { mv };
        let entries: Vec<String> = wanted.map(entry).collect();
        let Some(widest) = entries.iter().map(|entry| entry.chars().count()).max() else {
            return Ok(writeln!(self.out, "No move contains `{}`.", printable(containing))?);
        };
        let columns = (WIDTH / (widest + 2)).max(1);
        let rows: Vec<Vec<String>> = entries.chunks(columns).take(max_lines).map(<[_]>::to_vec).collect();
        write_table(&mut self.out, &"<".repeat(columns), &rows)?;
        if let Some(more @ 1..) = entries.len().checked_sub(rows.len() * columns) {
            writeln!(
                self.out,
                "and {more} more: `moves` lists all, and `moves TEXT` those that contain TEXT"
            )?;
        }
        Ok(())
    }

    fn spell(&self, mv: Move) -> Result<String> {
        Ok(text::term(&self.game, &self.game.move_term(mv)?))
    }
}

fn unreadable(error: ReadlineError) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read your move: {error}"))
}
