//! `hornet repl`. An entry that fails, or is interrupted, changes nothing.

mod entry;
mod input;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use crate::base::diagnostic::quoted;
use crate::cli::args::after::AfterArgs;
use crate::cli::args::{LimitArgs, read_rules};
use crate::cli::commands::legal;
use crate::cli::commands::query::{after_moves, write_answers};
use crate::cli::commands::why::write_explanation;
use crate::cli::exit::{Exit, Failure, Outcome, exit_for};
use crate::cli::interrupt;
use crate::cli::render::diagnostics;
use crate::cli::render::text::{self, counted, write_wrapped};
use crate::game::move_input::read_moves;
use crate::query::{GameSession, Session};
use crate::record::replay::Step;
use crate::{CancelToken, Error, ErrorKind, Limits, Move, Source};
use entry::Entry;
use input::Input;

/// Tell facts and rules, ask queries and see why; in a game, also play and undo
///
/// Type `help` at the prompt for the commands. If standard input is not a terminal, it is run as a script, and
/// the exit code is that of the first entry that fails.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A game or a knowledge base to start from: a rule file, or the name of a bundled game
    file: Option<PathBuf>,

    #[command(flatten)]
    after: AfterArgs,

    #[command(flatten)]
    limits: LimitArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let limits = self.limits.limits();
        let source = self.file.map_or_else(|| Ok(Source::new("", "")), |path| read_rules(&path, &limits))?;
        let subject = after_moves(Session::new(&source, &limits)?, &self.after)?;
        let mut input = Input::open(&limits)?;
        let is_interactive = matches!(input, Input::Terminal(_));
        let new_token = if is_interactive { interrupt::catch_next } else { CancelToken::new };
        let mut session = Repl { subject, limits, told: Vec::new(), cancel: new_token() };
        let mut out = BufWriter::new(io::stdout());
        if is_interactive {
            writeln!(out, "Type `help` for the commands, and Ctrl-D to leave.").and_then(|()| out.flush())?;
        }
        let mut first_failure = None;
        while let Some(text) = input.read()?.filter(|text| Entry::parse(text) != Entry::Quit) {
            session.cancel = new_token();
            let result = session.perform(Entry::parse(&text), &mut out);
            out.flush()?;
            match result {
                Err(Failure::Library(error)) => {
                    diagnostics::print_error(&error);
                    first_failure.get_or_insert(exit_for(&error));
                }
                other => other?,
            }
        }
        Ok(first_failure.filter(|_| !is_interactive).unwrap_or(Exit::Done))
    }
}

struct Repl {
    subject: Session,
    limits: Limits,
    /// How many sentences each entry that was told has added.
    told: Vec<usize>,
    cancel: CancelToken,
}

impl Repl {
    fn perform(&mut self, entry: Entry<'_>, out: &mut impl Write) -> Result<(), Failure> {
        match entry {
            Entry::Tell(text) => {
                let added = self
                    .subject
                    .tell(&Source::new(format!("<told {}>", self.told.len() + 1), text), &self.limits)?;
                if added > 0 {
                    self.told.push(added);
                    writeln!(out, "told {}", counted(added as u64, "sentence", "sentences"))?;
                }
            }
            Entry::Forget => {
                let added = *self.told.last().ok_or_else(|| mistake("nothing has been told"))?;
                self.subject.forget()?;
                self.told.pop();
                writeln!(out, "forgot {}", counted(added as u64, "sentence", "sentences"))?;
            }
            Entry::Ask(query, wanted) => {
                let answers = self.subject.inquiry(query, &self.cancel)?.answers(wanted)?;
                write_answers(out, &answers, self.subject.syntax())?;
            }
            Entry::Why(query) => {
                let explanation = self.subject.inquiry(query, &self.cancel)?.explain()?;
                write_explanation(out, &explanation, self.subject.syntax())?;
            }
            Entry::State => {
                let playthrough = self.playthrough()?;
                let game = playthrough.reasoner.game();
                let label = format!("after {}:", counted(playthrough.steps() as u64, "step", "steps"));
                write_wrapped(out, &label, &text::terms(game, &game.fluents(&playthrough.state)?))?;
            }
            Entry::Legal => write_choices(out, self.playthrough()?)?,
            Entry::Play(text) => {
                let playthrough = self.playthrough()?;
                let (joint_moves, _) = read_moves(&mut playthrough.reasoner, &playthrough.state, text)?;
                if joint_moves.is_empty() {
                    return Err(mistake("`play` needs a move; `legal` lists them").into());
                }
                playthrough.play(joint_moves.clone())?;
                joint_moves
                    .iter()
                    .try_for_each(|joint_move| write_joint_move(out, playthrough, "played", joint_move))?;
                if playthrough.reasoner.is_terminal(&playthrough.state)? {
                    write_choices(out, playthrough)?;
                }
            }
            Entry::Undo => {
                let playthrough = self.playthrough()?;
                let joint_move = playthrough.undo().ok_or_else(|| mistake("no move has been played"))?;
                write_joint_move(out, playthrough, "took back", &joint_move)?;
            }
            Entry::Help => writeln!(out, "{}", entry::HELP)?,
            Entry::Unknown(word) => {
                let hint = "`help` lists them, and `tell` before it makes it a fact";
                return Err(mistake(&format!("{} is not a command; {hint}", quoted(word))).into());
            }
            Entry::Quit => {}
        }
        Ok(())
    }

    fn playthrough(&mut self) -> Result<&mut GameSession, Error> {
        match &mut self.subject {
            Session::Game(playthrough) => Ok(playthrough),
            Session::Knowledge(_) => Err(mistake("there is no game here; start with `hornet repl GAME`")),
        }
    }
}

/// The legal moves, or the scores if the game is over.
fn write_choices(out: &mut impl Write, playthrough: &mut GameSession) -> Result<(), Failure> {
    let steps = playthrough.steps();
    let step = Step::at(&mut playthrough.reasoner, playthrough.state.clone(), steps)?;
    legal::write_choices(out, playthrough.reasoner.game(), &step)
}

fn write_joint_move(
    out: &mut impl Write,
    playthrough: &GameSession,
    verb: &str,
    moves: &[Move],
) -> Result<(), Failure> {
    let game = playthrough.reasoner.game();
    Ok(write_wrapped(out, verb, &text::moves(game, moves)?)?)
}

fn mistake(message: &str) -> Error {
    Error::new(ErrorKind::Input, message)
}
