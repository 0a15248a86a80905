//! `hornet play`.

use std::io::{IsTerminal, Write};
use std::time::Duration;

use hornet::board::Board;
use hornet::{
    BuiltinPlayer, Ending, Error, ErrorKind, Game, InteractiveMatch, MctsPlayer, Move, PropnetBuild, Result,
    Role, Term, Turn,
};
use rustyline::error::ReadlineError;

use crate::args::draw::DrawArgs;
use crate::args::players::{InformationArgs, MctsArgs, note_open_chance};
use crate::args::state::StateArgs;
use crate::args::{GameArgs, SHORT_WAIT, SeedArgs, ThreadArgs};
use crate::exit::{Exit, Failure, Outcome};
use crate::render::board::write_state;
use crate::render::progress;
use crate::render::step::write_goals;
use crate::render::text::{self, WIDTH, printable, write_table, write_wrapped};

const DEFAULT_MOVE_TIME: Duration = Duration::from_secs(1);

/// More moves than this would push the board off the screen, so they wait for `moves`.
const MAX_LINES_OF_MOVES: usize = 10;

const HELP: &str = "Type a move or its number; or hint, undo, board, moves [TEXT], help or quit.";

/// Play a game in the terminal
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    state: StateArgs,

    /// The role that you play, by default the first; repeat it for several people
    #[arg(long)]
    role: Vec<String>,

    /// Who plays the other roles: mcts (1 s a move), random or legal
    #[arg(long, default_value = "mcts")]
    player: BuiltinPlayer,

    #[command(flatten)]
    draw: DrawArgs,

    #[command(flatten)]
    information: InformationArgs,

    #[command(flatten)]
    seed: SeedArgs,

    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    game: GameArgs,

    #[command(flatten)]
    mcts: MctsArgs,
}

impl Args {
    pub(crate) fn run(mut self) -> Outcome {
        self.game.start = self.state.clone();
        if self.game.game.as_os_str() == "-" {
            let message = "the rules cannot come from standard input, since your moves do";
            return Err(Failure::Usage(message.into()));
        }
        let mcts = self.mcts.config(Some(DEFAULT_MOVE_TIME), self.threads.threads());
        let waiting = progress::bar(0, "{spinner} preparing the game", None);
        let player = self.player;
        let options = self.information.options(&self.game, mcts.workload(&[player], 1));
        let (game, build) = self.game.load_within(SHORT_WAIT, &options)?;
        let people = self.people(&game)?;
        let play = InteractiveMatch::new(&game, self.seed.seed(), &people, || player.create(&mcts))?;
        let board = self.draw.board(&game)?;
        drop(waiting);
        note_open_chance(&game);
        let mut out = anstream::stdout();
        let who = |&role: &Role| {
            let who = if people.contains(&role) { "you".to_owned() } else { player.to_string() };
            Ok(format!("{}: {who}", text::role(&game, role)?))
        };
        let cast = game.player_roles().iter().map(who).collect::<Result<Vec<_>>>()?;
        writeln!(out, "{}\n{HELP}", cast.join(", "))?;
        let editor = rustyline::DefaultEditor::new().map_err(unreadable)?;
        let build = build.filter(PropnetBuild::is_running);
        if build.is_some() {
            tell_terminal("The propnet is being built while you play.");
        }
        Ui { game, play, board, adviser: mcts.create(), build, editor, out }.run()
    }

    fn people(&self, game: &Game) -> Result<Vec<Role>, Failure> {
        let named = self.role.iter().map(|name| game.parse_role(name)).collect::<Result<Vec<_>>>();
        let named = named.map_err(|error| Failure::Usage(error.to_string()))?;
        if game.random_role().is_some_and(|chance| named.contains(&chance)) {
            return Err(Failure::Usage("the role `random` is played by chance".into()));
        }
        let people = game.player_roles().into_iter().filter(|role| named.is_empty() || named.contains(role));
        Ok(people.take(named.len().max(1)).collect())
    }
}

struct Ui {
    game: Game,
    play: InteractiveMatch,
    board: Board,
    adviser: MctsPlayer,
    /// One that the person has been told is running.
    build: Option<PropnetBuild>,
    editor: rustyline::DefaultEditor,
    out: anstream::Stdout,
}

/// What a person answers at the prompt.
enum Reply {
    Move(Move),
    Undone,
    Quit,
}

impl Ui {
    fn run(&mut self) -> Outcome {
        'steps: loop {
            if let Some(ending) = self.play.ending()? {
                self.show()?;
                if ending == Ending::Terminal {
                    write_goals(&mut self.out, &self.game, &self.play.goals()?)?;
                }
                self.play.check_ending()?;
                return Ok(Exit::Done);
            }
            let turns = self.play.choices()?;
            let mut chosen = Vec::new();
            if !turns.is_empty() {
                self.show()?;
            }
            for turn in turns {
                match self.ask(&turn)? {
                    Reply::Move(mv) => chosen.push((turn.role(), mv)),
                    Reply::Undone => continue 'steps,
                    Reply::Quit => return Ok(Exit::Done),
                }
            }
            self.follow_build();
            for (role, mv) in self.play.advance(&chosen)? {
                writeln!(self.out, "{} plays {}", text::role(&self.game, role)?, self.spell(mv)?)?;
            }
            for &role in self.play.people() {
                let percepts = text::terms(&self.game, self.play.percepts(role));
                if !percepts.is_empty() {
                    let label = format!("{} sees", text::role(&self.game, role)?);
                    write_wrapped(&mut self.out, &label, &percepts)?;
                }
            }
        }
    }

    /// Called before a search, to tell if the build has ended.
    fn follow_build(&mut self) {
        let Some(ended) = self.build.take_if(|build| !build.is_running()) else { return };
        let has_propnet = ended.propnet().is_some();
        tell_terminal(if has_propnet { "The propnet is ready." } else { "The game stays on the prover." });
    }

    /// A hidden state is shown only when the game is over.
    fn show(&mut self) -> Result<(), Failure> {
        writeln!(self.out)?;
        if !self.game.has_percepts() || self.play.ending()?.is_some() {
            write_state(&mut self.out, &self.game, &mut self.board, self.play.state())?;
            writeln!(self.out)?;
        }
        Ok(())
    }

    fn ask(&mut self, turn: &Turn) -> Result<Reply, Failure> {
        self.list_moves(turn, "", MAX_LINES_OF_MOVES)?;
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
                ("undo", "", _) | ("u", "", None) => match self.play.undo() {
                    true => return Ok(Reply::Undone),
                    false => writeln!(self.out, "There is nothing to undo.")?,
                },
                ("hint", "", _) | ("h", "", None) => self.hint(turn)?,
                (_, _, Some(mv)) => return Ok(Reply::Move(mv)),
                ("board", "", _) if self.game.has_percepts() => writeln!(self.out, "The state is hidden.")?,
                ("board", "", _) => self.show()?,
                ("moves", text, _) => self.list_moves(turn, text.trim(), usize::MAX)?,
                ("" | "help" | "?", ..) => writeln!(self.out, "{HELP}")?,
                _ => {
                    let typed = printable(line);
                    writeln!(self.out, "`{typed}` is not one of your moves. Try again, or type help.")?;
                }
            }
        }
    }

    fn hint(&mut self, turn: &Turn) -> Result<(), Failure> {
        self.follow_build();
        let result = self.play.hint(&mut self.adviser, turn)?;
        let outlook = match (result.goal, result.proved) {
            (Some(goal), true) => format!(": with best play you score {}", (goal * 10.0).round() / 10.0),
            (Some(goal), false) => format!(": expect to score about {goal:.0}"),
            (None, _) => String::new(),
        };
        let number =
            turn.legal_moves().iter().position(|&mv| mv == result.best).filter(|_| is_numbered(turn));
        let number = number.map(|at| format!("{}. ", at + 1)).unwrap_or_default();
        Ok(writeln!(self.out, "Try {number}{}{outlook}", self.spell(result.best)?)?)
    }

    /// Lists the moves that contain a text, in columns.
    fn list_moves(&mut self, turn: &Turn, containing: &str, max_lines: usize) -> Result<(), Failure> {
        let moves = text::moves(&self.game, turn.legal_moves())?;
        let digits = moves.len().to_string().len();
        let is_numbered = is_numbered(turn);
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
            let advice = "`moves` lists all, and `moves TEXT` those that contain TEXT";
            writeln!(self.out, "and {more} more: {advice}")?;
        }
        Ok(())
    }

    fn spell(&self, mv: Move) -> Result<String> {
        Ok(text::term(&self.game, &self.game.move_term(mv)?))
    }
}

/// Whether the moves are listed with numbers: not if some are numbers themselves.
fn is_numbered(turn: &Turn) -> bool {
    let is_number = |&mv| turn.game().move_term(mv).is_ok_and(|term| term.name().parse::<u64>().is_ok());
    !turn.legal_moves().iter().any(is_number)
}

/// The legal move that a person means: by its number from 1, by its text in either syntax with or without the
/// punctuation, or by its arguments alone if no other move has them.
fn find_move(turn: &Turn, typed: &str) -> Option<Move> {
    let game = turn.game();
    let legal = turn.legal_moves();
    if let Some(number) = typed.parse::<usize>().ok().filter(|_| is_numbered(turn)) {
        return legal.get(number.checked_sub(1)?).copied();
    }
    let words = |text: &str| -> Vec<String> {
        let words = text.split(|c: char| c.is_whitespace() || "(),".contains(c));
        words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
    };
    let typed_words = words(typed);
    let only_match = |skipped: usize| {
        let has_words = |term: Term| words(&term.to_string()).get(skipped..) == Some(&typed_words);
        let fitting = Vec::from_iter(legal.iter().filter(|&&mv| game.move_term(mv).is_ok_and(has_words)));
        match fitting[..] {
            [&only] if !typed_words.is_empty() => Some(only),
            _ => None,
        }
    };
    let parsed = game.parse_move(typed).ok().filter(|mv| legal.contains(mv));
    parsed.or_else(|| only_match(0)).or_else(|| only_match(1))
}

/// When things happen depends on the machine, so a script is not told.
fn tell_terminal(message: &str) {
    if std::io::stderr().is_terminal() {
        let _ = writeln!(std::io::stderr(), "{message}");
    }
}

fn unreadable(error: ReadlineError) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read your move: {error}"))
}
