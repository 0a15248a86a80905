//! `hornet replay`.

use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::path::PathBuf;

use hornet::board::Board;
use hornet::record::{Record, RecordReader, Step};
use hornet::{Error, ErrorKind, Game, PlayerError, Workload};

use crate::args::GameArgs;
use crate::exit::{Exit, Failure, Outcome, write_json};
use crate::render::board::write_state;
use crate::render::diagnostics::print_warning;
use crate::render::step::{write_by_role, write_goals};
use crate::render::text::{self, counted, printable};

/// About how much of a match file one joint move takes.
const BYTES_PER_STEP: u64 = 24;

/// Print every state of recorded matches
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Print JSON, one state a line
    #[arg(long)]
    json: bool,

    /// In an archive of several games, replay the matches of this one; by default those of the first match's game
    ///
    /// It is the name in a match's `gameMetaURL`, such as `ticTacToe`, or that whole URL for one version.
    #[arg(long, value_name = "NAME")]
    only: Option<String>,

    #[command(flatten)]
    game: GameArgs,

    /// A file from `--record`, ggp-base or ggp.org's archive, perhaps compressed with gzip; or `-` for standard input
    #[arg(help_heading = None)]
    matches: PathBuf,
}

#[derive(serde::Serialize)]
struct Line<'a> {
    r#match: u64,
    #[serde(flatten)]
    step: &'a Step,
}

struct MatchFile {
    name: String,
    input: Box<dyn Read + Send>,
    /// Judged from its size, if that is known.
    workload: Workload,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let MatchFile { name, input, workload } = self.open()?;
        let game = self.game.load(workload)?;
        let (mut reasoner, mut out) = (game.reasoner(), BufWriter::new(self.output()));
        let mut board = (!self.json).then(|| Board::new(&game));
        let mut records = RecordReader::new(&name, input, game.limits())?.peekable();
        if records.peek().is_none() {
            print_warning(&format!("{name} has no matches"));
        }
        let (mut wanted, mut replayed, mut skipped) = (self.only.clone(), 0_u64, 0);
        for (index, record) in (0..).zip(records) {
            let record = record?;
            if let (Some(name), Some(url)) = (record.game_name(), &record.game_url) {
                let wanted = wanted.get_or_insert_with(|| name.to_owned());
                if !wanted.eq_ignore_ascii_case(name) && wanted != url {
                    skipped += 1;
                    continue;
                }
            }
            replayed += 1;
            for step in record.replay(&mut reasoner) {
                let step = &step?;
                match &mut board {
                    Some(board) if replayed > 1 || step.number > 0 => {
                        writeln!(out)?;
                        write_step(&mut out, &game, board, index, &record, step)?;
                    }
                    Some(board) => write_step(&mut out, &game, board, index, &record, step)?,
                    None => write_json(&mut out, &Line { r#match: index, step })?,
                }
                if step.played.is_none() || !step.warnings.is_empty() {
                    out.flush()?;
                }
                step.warnings.iter().for_each(|warning| print_warning(warning));
            }
        }
        if let Some(wanted) = wanted.filter(|_| skipped > 0 && (self.only.is_none() || replayed == 0)) {
            let skipped = counted(skipped, "match", "matches");
            print_warning(&format!(
                "left out {skipped} of other games than `{wanted}`; `--only NAME` picks the game"
            ));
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
            let file = File::open(&self.matches)
                .map_err(|error| Error::new(ErrorKind::Io, format!("cannot read {name}: {error}")))?;
            let size = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
            let workload = size.map_or(Workload::Unknown, |size| Workload::States(size / BYTES_PER_STEP));
            Ok(MatchFile { name, input: Box::new(file), workload })
        } else if self.game.game.as_os_str() != "-" {
            Ok(MatchFile {
                name: "<stdin>".to_owned(),
                input: Box::new(std::io::stdin()),
                workload: Workload::Unknown,
            })
        } else {
            Err(Failure::Usage("the rules and the matches cannot both come from standard input".to_owned()))
        }
    }
}

fn write_step(
    out: &mut dyn Write,
    game: &Game,
    board: &mut Board,
    index: u64,
    record: &Record,
    step: &Step,
) -> Result<(), Failure> {
    let number = record.number.filter(|&number| number != index).map(|number| format!(" (number {number})"));
    writeln!(out, "Match {index}{}, step {}", number.unwrap_or_default(), step.number)?;
    write_state(out, game, board, &step.state)?;
    if let Some(played) = &step.played {
        // The first row of errors is for the start of the match.
        let errors = record.errors.get(step.number + 1);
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
        None if step.number == record.moves.len() => {
            Ok(writeln!(out, "The record ends before the game does")?)
        }
        None => Ok(()),
    }
}

/// Spells out one of ggp-base's codes for a player's error.
fn explain(code: &str) -> String {
    printable(&PlayerError::from_code(code).map_or_else(|| code.to_owned(), |error| error.to_string()))
}
