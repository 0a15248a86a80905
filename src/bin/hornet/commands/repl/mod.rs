//! `hornet repl`. An entry that fails, or is interrupted, changes nothing.

mod entry;
mod input;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use hornet::query::Session;
use hornet::record::Step;
use hornet::{CancelToken, Error, ErrorKind, Game, Source, State};

use crate::args::after::AfterArgs;
use crate::args::{LimitArgs, read_rules};
use crate::exit::{Exit, Failure, Outcome, exit_for};
use crate::interrupt;
use crate::render::diagnostics;
use crate::render::explanation::{write_answers, write_explanation};
use crate::render::step;
use crate::render::text::{self, counted, cut_short, write_wrapped};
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
        let session = self.after.play_in(Session::new(&source, &limits)?)?;
        let mut input = Input::open(&limits)?;
        let is_interactive = matches!(input, Input::Terminal(_));
        let new_token = if is_interactive { interrupt::catch_next } else { CancelToken::new };
        let mut repl = Repl { session, told: 0 };
        repl.session.set_cancel_token(new_token());
        let mut out = BufWriter::new(io::stdout());
        if is_interactive {
            writeln!(out, "Type `help` for the commands, and Ctrl-D to leave.").and_then(|()| out.flush())?;
        }
        let mut first_failure = None;
        while let Some(text) = input.read()?.filter(|text| Entry::parse(text) != Entry::Quit) {
            repl.session.set_cancel_token(new_token());
            let result = repl.perform(Entry::parse(&text), &mut out);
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
    session: Session,
    /// How many entries have been told and not forgotten.
    told: usize,
}

impl Repl {
    fn perform(&mut self, entry: Entry<'_>, out: &mut dyn Write) -> Result<(), Failure> {
        let session = &mut self.session;
        match entry {
            Entry::Tell(text) => {
                let added = session.tell(&Source::new(format!("<told {}>", self.told + 1), text))?;
                if added > 0 {
                    self.told += 1;
                    writeln!(out, "told {}", counted(added as u64, "sentence", "sentences"))?;
                }
            }
            Entry::Forget => {
                let removed = session.forget()?;
                self.told -= 1;
                writeln!(out, "forgot {}", counted(removed as u64, "sentence", "sentences"))?;
            }
            Entry::Ask(query) => write_answers(out, &session.findall(query)?, session.syntax())?,
            Entry::AskOne(query) => write_answers(out, session.findone(query)?.as_slice(), session.syntax())?,
            Entry::Why(query) => write_explanation(out, &session.explain(query)?, session.syntax())?,
            Entry::State => {
                let (game, state) = position(session)?;
                let label = format!("after {}:", counted(session.steps() as u64, "step", "steps"));
                write_wrapped(out, &label, &text::terms(game, &game.fluents(state)?))?;
            }
            Entry::Legal => write_choices(out, session)?,
            Entry::Play(text) => {
                let game = position(session)?.0.clone();
                let joint_moves = session.play(text)?;
                if joint_moves.is_empty() {
                    return Err(mistake("`play` needs a move; `legal` lists them").into());
                }
                for joint_move in &joint_moves {
                    write_wrapped(out, "played", &text::moves(&game, joint_move)?)?;
                }
                if game.reasoner().is_terminal(position(session)?.1)? {
                    write_choices(out, session)?;
                }
            }
            Entry::Undo => {
                let game = position(session)?.0.clone();
                let joint_move = session.undo().ok_or_else(|| mistake("no move has been played"))?;
                write_wrapped(out, "took back", &text::moves(&game, &joint_move)?)?;
            }
            Entry::Help => writeln!(out, "{}", entry::HELP)?,
            Entry::Unknown(word) => {
                let hint = "`help` lists them, and `tell` before it makes it a fact";
                return Err(
                    mistake(&format!("`{}` is not a command; {hint}", cut_short(word, text::WIDTH))).into()
                );
            }
            Entry::Quit => {}
        }
        Ok(())
    }
}

fn position(session: &Session) -> Result<(&Game, &State), Error> {
    session.position().ok_or_else(|| mistake("there is no game here; start with `hornet repl GAME`"))
}

/// The legal moves, or the scores if the game is over.
fn write_choices(out: &mut dyn Write, session: &Session) -> Result<(), Failure> {
    let (game, state) = position(session)?;
    step::write_choices(out, game, &Step::new(&mut game.reasoner(), state.clone(), session.steps())?)
}

fn mistake(message: &str) -> Error {
    Error::new(ErrorKind::Input, message)
}
