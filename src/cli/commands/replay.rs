//! `hornet replay`.

use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::path::PathBuf;

use crate::base::input::unreadable;
use crate::board::Board;
use crate::cli::args::GameArgs;
use crate::cli::exit::{Exit, Failure, Outcome, write_json};
use crate::cli::render::board::write_state;
use crate::cli::render::diagnostics::print_warning;
use crate::cli::render::step::{StepJson, write_by_role, write_goals};
use crate::cli::render::text::{self, printable};
use crate::play::player_error::Foul;
use crate::record::replay::{Step, replay};
use crate::record::{Entry, RecordReader};
use crate::{Game, Workload};

/// About how much of a match file one joint move takes.
const BYTES_PER_STEP: u64 = 24;

/// Print every state of recorded matches
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Print JSON, one state a line
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    game: GameArgs,

    /// A file from `--record` or from ggp-base, or `-` for standard input
    #[arg(help_heading = None)]
    matches: PathBuf,
}

#[derive(serde::Serialize)]
struct Line<'a> {
    r#match: u64,
    #[serde(flatten)]
    step: StepJson<'a>,
}

struct MatchFile {
    name: String,
    input: Box<dyn Read>,
    /// Judged from its size, if that is known.
    workload: Workload,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let MatchFile { name, input, workload } = self.open()?;
        let game = self.game.load(workload)?;
        let (mut reasoner, mut out) = (game.reasoner(), BufWriter::new(self.output()));
        let mut board = (!self.json).then(|| Board::new(&game)).transpose()?;
        let mut entries = RecordReader::new(&name, input, game.limits())?.peekable();
        if entries.peek().is_none() {
            print_warning(&format!("{name} has no matches"));
        }
        for entry in entries {
            let entry = entry?;
            replay(&mut reasoner, &entry, |step| -> Result<(), Failure> {
                if let Some(board) = &mut board {
                    write_step(&mut out, &game, board, &entry, step)?;
                } else {
                    write_json(
                        &mut out,
                        &Line { r#match: entry.place.index, step: StepJson::new(&game, step)? },
                    )?;
                }
                if step.played.is_none() || !step.warnings.is_empty() {
                    out.flush()?;
                }
                step.warnings.iter().for_each(|warning| print_warning(warning));
                Ok(())
            })?;
        }
        Ok(Exit::Done)
    }

    /// Only boards have colours to strip.
    fn output(&self) -> Box<dyn Write> {
        if self.json { Box::new(std::io::stdout().lock()) } else { Box::new(anstream::stdout().lock()) }
    }

    fn open(&self) -> Result<MatchFile, Failure> {
        if self.matches.as_os_str() != "-" {
            let name = self.matches.display().to_string();
            let file = File::open(&self.matches).map_err(|error| unreadable(&name, error))?;
            let size = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
            let workload = size.map_or(Workload::Unknown, |size| Workload::States(size / BYTES_PER_STEP));
            Ok(MatchFile { name, input: Box::new(file), workload })
        } else if self.game.game.as_os_str() != "-" {
            Ok(MatchFile {
                name: "<stdin>".to_owned(),
                input: Box::new(std::io::stdin().lock()),
                workload: Workload::Unknown,
            })
        } else {
            Err(Failure::Usage("the rules and the matches cannot both come from standard input".to_owned()))
        }
    }
}

fn write_step(
    out: &mut impl Write,
    game: &Game,
    board: &mut Board,
    entry: &Entry,
    step: &Step,
) -> Result<(), Failure> {
    let index = entry.place.index;
    if index > 0 || step.number > 0 {
        writeln!(out)?;
    }
    let number = entry.number.filter(|&number| number != index).map(|number| format!(" (number {number})"));
    writeln!(out, "Match {index}{}, step {}", number.unwrap_or_default(), step.number)?;
    write_state(out, game, board, &step.state)?;
    if let Some(played) = &step.played {
        // The first row of errors is for the start of the match.
        let errors = entry.errors.as_ref().and_then(|errors| errors.get(step.number + 1));
        let roles = text::roles(game)?;
        for (at, mv) in text::moves(game, played)?.iter().enumerate() {
            let error = errors.and_then(|errors| errors.get(at)).filter(|error| !error.is_empty());
            let remark = error.map(|error| format!("  (chosen by the host: {})", explain(error)));
            writeln!(out, "{} plays {mv}{}", roles[at], remark.unwrap_or_default())?;
        }
    }
    if let Some(sees) = &step.sees {
        write_by_role(out, game, "sees", sees)?;
    }
    match &step.goals {
        Some(goals) => write_goals(out, game, goals),
        None if step.number == entry.moves.len() => {
            Ok(writeln!(out, "The record ends before the game does")?)
        }
        None => Ok(()),
    }
}

/// Spells out one of ggp-base's codes for a player's error.
fn explain(error: &str) -> String {
    match Foul::from_code(error) {
        Some(Foul::Late) => "the player was late".to_owned(),
        Some(Foul::Connection(_)) => "the connection failed".to_owned(),
        Some(Foul::Illegal(mv)) => format!("{} is illegal", printable(&mv)),
        None => printable(error),
    }
}
