//! `hornet replay`.

use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::iter::Zip;
use std::ops::RangeFrom;
use std::path::{Path, PathBuf};

use hornet::board::Board;
use hornet::record::{Page, Record, RecordReader, Step};
use hornet::{Error, ErrorKind, Game, PlayerError, Workload};

use crate::args::GameArgs;
use crate::args::draw::DrawArgs;
use crate::args::record::is_same_input;
use crate::exit::{Exit, Failure, Outcome, write_json};
use crate::render::board::write_state;
use crate::render::diagnostics::print_warning;
use crate::render::step::{write_by_role, write_goals};
use crate::render::text::{self, counted, printable};

/// About how much of a match file one joint move takes.
const BYTES_PER_STEP: u64 = 24;

/// The most matches on a page, and its greatest size.
const MAX_PAGE_MATCHES: usize = 100;
const MAX_PAGE_MIB: usize = 16;

/// Print every state of recorded matches
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Print JSON, one state a line
    #[arg(long, conflicts_with = "draw")]
    json: bool,

    /// Write a web page that steps through the matches, instead of printing them
    #[arg(long, value_name = "FILE", conflicts_with = "json")]
    html: Option<PathBuf>,

    /// Replay only the match at this position in the file, from 0
    #[arg(long = "match", value_name = "N", conflicts_with = "only")]
    position: Option<u64>,

    /// In an archive of several games, replay the matches of this one; by default those of the first match's game
    ///
    /// It is the name in a match's `gameMetaURL`, such as `ticTacToe`, or that whole URL for one version.
    #[arg(long, value_name = "NAME")]
    only: Option<String>,

    #[command(flatten)]
    draw: DrawArgs,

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

/// The matches of a file that the options ask for.
struct Selection {
    records: Zip<RangeFrom<u64>, RecordReader<'static>>,
    position: Option<u64>,
    /// In an archive, the name or the URL of the game.
    game: Option<String>,
    taken: u64,
    skipped: u64,
}

impl Selection {
    /// The next one, with its position in the file.
    fn next_match(&mut self) -> Result<Option<(u64, Record)>, Error> {
        while (self.position.is_none() || self.taken == 0)
            && let Some((index, record)) = self.records.next()
        {
            let record = record?;
            let is_wanted = match (self.position, record.game_name().zip(record.game_url.as_ref())) {
                (Some(position), _) => index == position,
                (None, Some((name, url))) => {
                    let wanted = self.game.get_or_insert_with(|| name.to_owned());
                    wanted.eq_ignore_ascii_case(name) || wanted == url
                }
                (None, None) => true,
            };
            if is_wanted {
                self.taken += 1;
                return Ok(Some((index, record)));
            }
            self.skipped += 1;
        }
        Ok(None)
    }
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let MatchFile { name, input, workload } = self.open()?;
        let game = self.game.load(workload)?;
        let mut matches = Selection {
            records: (0..).zip(RecordReader::new(&name, input, game.limits())?),
            position: self.position,
            game: self.only.clone(),
            taken: 0,
            skipped: 0,
        };
        match &self.html {
            Some(path) => self.write_page(&game, &mut matches, path)?,
            None => self.print(&game, &mut matches)?,
        }
        let Selection { game, taken, skipped, .. } = matches;
        let left_out = counted(skipped, "match", "matches");
        match (self.position, game) {
            (Some(position), _) if taken == 0 => {
                let problem = format!("{name} has {left_out}, so there is no match {position}");
                return Err(Failure::Usage(problem));
            }
            _ if taken + skipped == 0 => print_warning(&format!("{name} has no matches")),
            (None, Some(game)) if skipped > 0 && (self.only.is_none() || taken == 0) => {
                let advice = "`--only NAME` picks the game";
                print_warning(&format!("left out {left_out} of other games than `{game}`; {advice}"));
            }
            _ => {}
        }
        Ok(Exit::Done)
    }

    fn print(&self, game: &Game, matches: &mut Selection) -> Result<(), Failure> {
        let mut reasoner = game.reasoner();
        let mut out = BufWriter::new(self.output());
        let mut board = if self.json { None } else { Some(self.draw.board(game)?) };
        let mut is_first = true;
        while let Some((index, record)) = matches.next_match()? {
            for step in record.replay(&mut reasoner) {
                let step = &step?;
                match &mut board {
                    Some(board) => {
                        if !is_first {
                            writeln!(out)?;
                        }
                        is_first = false;
                        write_step(&mut out, game, board, index, &record, step)?;
                    }
                    None => write_json(&mut out, &Line { r#match: index, step })?,
                }
                if step.played.is_none() || !step.warnings.is_empty() {
                    out.flush()?;
                }
                for warning in &step.warnings {
                    print_warning(warning);
                }
            }
        }
        Ok(())
    }

    /// A match that cannot be replayed is the last on the page, with its error.
    fn write_page(&self, game: &Game, matches: &mut Selection, path: &Path) -> Result<(), Failure> {
        if is_same_input(&self.game.game, path) || is_same_input(&self.matches, path) {
            return Err(Failure::Usage(format!("`--html` would overwrite the input {}", path.display())));
        }
        let mut page =
            Page::with_board(self.draw.board(game)?).with_limits(MAX_PAGE_MATCHES, MAX_PAGE_MIB << 20);
        let mut outcome = Ok(());
        while outcome.is_ok()
            && page.cut_at().is_none()
            && let Some((index, record)) = matches.next_match()?
        {
            outcome = page.add(&format!("Match {index}"), &record);
            if let Some(step) = page.cut_at() {
                print_warning(&cut_warning(index, step, matches.taken));
            }
        }
        if matches.taken > 0 {
            let failed =
                |error| Error::new(ErrorKind::Io, format!("cannot write {}: {error}", path.display()));
            std::fs::write(path, page.to_html()).map_err(failed)?;
        }
        Ok(outcome?)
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

/// Says where a limit ended the page, and how to see the rest.
fn cut_warning(index: u64, step: usize, matches_taken: u64) -> String {
    let place = if step == 0 { format!("match {index}") } else { format!("step {step} of match {index}") };
    let advice = if matches_taken == 1 {
        format!("it may take {MAX_PAGE_MIB} MiB, but without `--html` every step is printed")
    } else {
        "`--match N` picks any one".to_owned()
    };
    format!("the page ends before {place}; {advice}")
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
