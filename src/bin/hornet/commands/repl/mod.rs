//! `hornet repl`. An entry that fails, or is interrupted, changes nothing.

mod entry;
mod input;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use hornet::query::Session;
use hornet::record::Step;
use hornet::{CancelToken, Error, ErrorKind, Game, Limits, Source, State};

use crate::args::after::AfterArgs;
use crate::args::notation::NotationArgs;
use crate::args::{LimitArgs, read_rules};
use crate::exit::{Exit, Failure, Outcome, exit_for};
use crate::interrupt;
use crate::render::diagnostics;
use crate::render::explanation::{write_answers, write_explanation};
use crate::render::step;
use crate::render::text::{self, counted, cut_short, printable, printable_lines, write_wrapped};
use crate::render::warnings::Warnings;
use entry::{Entry, may_be_question};
use input::EntrySource;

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
    notation: NotationArgs,

    #[command(flatten)]
    limits: LimitArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let limits = self.limits.limits();
        let source =
            if let Some(path) = &self.file { read_rules(path, &limits)? } else { Source::new("", "") };
        let session = self.after.play_in(Session::new(&self.notation.apply_to(source), &limits)?)?;
        let mut input = EntrySource::open(&limits)?;
        let is_interactive = matches!(input, EntrySource::Terminal(_));
        let new_token = if is_interactive { interrupt::catch_next } else { CancelToken::new };
        let mut repl = Repl {
            session,
            limits,
            file: self.file,
            warnings: Warnings::default(),
            has_told_question: false,
        };
        repl.warnings.about_rules(&repl.session);
        repl.session.set_cancel_token(new_token());
        let mut out = BufWriter::new(io::stdout());
        if is_interactive {
            writeln!(out, "Type `help` for the commands, and Ctrl-D to leave.")?;
            out.flush()?;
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
    limits: Limits,
    /// What `reload` reads.
    file: Option<PathBuf>,
    warnings: Warnings,
    /// Whether the last change was a fact that may have been meant as a question.
    has_told_question: bool,
}

impl Repl {
    fn perform(&mut self, entry: Entry<'_>, out: &mut dyn Write) -> Result<(), Failure> {
        let session = &mut self.session;
        match entry {
            Entry::Tell(text) => self.tell(text, false, out)?,
            Entry::Sentences(text) => {
                let is_game = session.position().is_some();
                self.tell(text, may_be_question(text, is_game), out)?;
            }
            Entry::Undo
                if self.has_told_question || session.steps() == 0 && session.told().next().is_some() =>
            {
                self.perform(Entry::Forget, out)?;
            }
            Entry::Forget => {
                let forgotten = session.forget()?;
                writeln!(out, "forgot {}", counted(forgotten as u64, "sentence", "sentences"))?;
                self.has_told_question = false;
            }
            Entry::List if session.told().next().is_none() => writeln!(out, "nothing has been told")?,
            Entry::List => {
                session.told().try_for_each(|told| writeln!(out, "{}", printable_lines(told.text())))?
            }
            Entry::Load("") => {
                return Err(mistake("`load` needs a file, or the name of a bundled game").into());
            }
            Entry::Load(path) => self.load(path.trim_matches(['"', '\'']).into(), out)?,
            Entry::Reload => {
                let path = self.file.clone().ok_or_else(|| mistake("no file has been loaded"))?;
                self.load(path, out)?;
            }
            Entry::Ask(query) | Entry::AskOne(query) => {
                let answers = if entry == Entry::Ask(query) {
                    session.findall(query)?
                } else {
                    Vec::from_iter(session.findone(query)?)
                };
                write_answers(out, &answers, session.syntax())?;
                out.flush()?;
                self.warnings.about_query(session, query)?;
            }
            Entry::Why(query) => {
                let explanation = session.explain(query)?;
                write_explanation(out, &explanation, session.syntax())?;
                out.flush()?;
                self.warnings.about_explained(session, query, &explanation)?;
            }
            Entry::Does(text) => {
                let game = game(session)?;
                session.set_joint_move(text)?;
                match session.joint_move() {
                    [] => writeln!(out, "no move is being made")?,
                    joint_move => write_wrapped(out, "queries are about", &text::moves(&game, joint_move)?)?,
                }
            }
            Entry::State => {
                let (game, state) = position(session)?;
                let label = format!("after {}:", counted(session.steps() as u64, "step", "steps"));
                write_wrapped(out, &label, &text::terms(game, &game.fluents(state)?))?;
            }
            Entry::Legal => write_choices(out, session)?,
            Entry::Play(text) => {
                let game = game(session)?;
                let joint_moves = session.play(text)?;
                if joint_moves.is_empty() {
                    return Err(mistake("`play` needs a move; `legal` lists them").into());
                }
                self.has_told_question = false;
                for joint_move in &joint_moves {
                    write_wrapped(out, "played", &text::moves(&game, joint_move)?)?;
                }
                let (_, state) = position(session)?;
                if game.reasoner().is_terminal(state)? {
                    write_choices(out, session)?;
                }
            }
            Entry::Undo => {
                let game = game(session)?;
                let joint_move = session.undo().ok_or_else(|| mistake("no move has been played"))?;
                write_wrapped(out, "took back", &text::moves(&game, &joint_move)?)?;
            }
            Entry::Help => writeln!(out, "{}", entry::HELP)?,
            Entry::Unknown(word) => {
                let word = cut_short(word, text::WIDTH);
                let hint = "`help` lists them, and `tell` before it makes it a fact";
                return Err(mistake(&format!("`{word}` is not a command; {hint}")).into());
            }
            Entry::Quit => {}
        }
        Ok(())
    }

    fn tell(&mut self, text: &str, may_be_question: bool, out: &mut dyn Write) -> Result<(), Failure> {
        let source = Source::new(format!("<told {}>", self.session.told().count() + 1), text);
        let added = self.session.tell(&source)?;
        if added > 0 {
            writeln!(out, "told {}", counted(added as u64, "sentence", "sentences"))?;
            self.has_told_question = may_be_question && added == 1;
            if self.has_told_question {
                writeln!(out, "That is now a fact; `undo` takes it back. To ask, end it with `?`.")?;
            }
            // Looking at all the rules after each of many plain facts would take quadratic time.
            if self.session.position().is_some()
                || text.starts_with(char::is_uppercase) && !self.warnings.has_explained_capitals()
            {
                self.warnings.about_rules(&self.session);
            }
        }
        Ok(())
    }

    fn load(&mut self, path: PathBuf, out: &mut dyn Write) -> Result<(), Failure> {
        if path.as_os_str() == "-" {
            return Err(mistake("standard input holds the entries, so it cannot be loaded").into());
        }
        // A file with a mistake is remembered too, so that `reload` can follow its repair.
        let source = read_rules(&path, &self.limits)?;
        self.file = Some(path);
        let left_out = self.session.load(&source)?;
        writeln!(out, "loaded {}", printable(source.name()))?;
        if left_out > 0 {
            let steps = counted(left_out as u64, "step", "steps");
            writeln!(out, "took back {steps}, which these rules do not allow")?;
        }
        self.warnings.about_rules(&self.session);
        Ok(())
    }
}

fn position(session: &Session) -> Result<(&Game, &State), Error> {
    session.position().ok_or_else(|| mistake("there is no game here; `load` one"))
}

fn game(session: &Session) -> Result<Game, Error> {
    position(session).map(|(game, _)| game.clone())
}

/// The legal moves, or the scores if the game is over.
fn write_choices(out: &mut dyn Write, session: &Session) -> Result<(), Failure> {
    let (game, state) = position(session)?;
    step::write_choices(out, game, &Step::new(&mut game.reasoner(), state.clone(), session.steps())?)
}

fn mistake(message: &str) -> Error {
    Error::new(ErrorKind::Input, message)
}
