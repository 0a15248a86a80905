//! `hornet fuzz`.

use std::io::Write;
use std::time::{Duration, Instant};

use hornet::analysis::{FuzzReport, Fuzzer};
use hornet::{Game, Workload};

use crate::args::numbers::{mebibytes, positive_count, seconds};
use crate::args::record::{RecordArgs, write_records};
use crate::args::{GameArgs, SeedArgs, ThreadArgs, short_wait_within, time_after_loading};
use crate::exit::{Exit, Failure, Outcome, PipeTolerantStdout, write_json};
use crate::interrupt;
use crate::render::fault::{MAX_LISTED, write_fault_rules, write_match, write_omitted, write_rules};
use crate::render::progress;
use crate::render::text::{self, counted, printable, write_wrapped};

/// A guess at the length of a match.
const TYPICAL_STEPS: u64 = 50;

/// Play-test a game for faults, and for rules that never fire
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// How long to play
    #[arg(long, value_parser = seconds, default_value = "5")]
    seconds: Duration,

    /// Play this many matches instead: slower, but the report depends on the seed alone
    #[arg(short = 'n', long, value_name = "N", conflicts_with = "seconds")]
    #[arg(value_parser = positive_count)]
    matches: Option<u64>,

    #[command(flatten)]
    seed: SeedArgs,

    #[command(flatten)]
    threads: ThreadArgs,

    /// The most memory for the archive of rare states
    #[arg(long, value_name = "MIB", default_value = "256")]
    max_memory: u64,

    #[command(flatten)]
    record: RecordArgs,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    game: GameArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let start = Instant::now();
        let stepped = |matches: u64| Workload::States(matches.saturating_mul(TYPICAL_STEPS));
        let workload = self.matches.map_or(Workload::PlayoutTime(self.seconds), stepped);
        let (game, build) =
            self.game.load_within(short_wait_within(self.seconds), &self.game.options(workload))?;
        let fuzzer = Fuzzer::new(&game)
            .with_seed(self.seed.seed())
            .with_memory(mebibytes(self.max_memory))
            .with_threads(self.threads.threads())
            .with_cancel_token(interrupt::catch());
        let fuzzer = match self.matches {
            Some(matches) => fuzzer.with_matches(matches),
            None => fuzzer.with_time(time_after_loading(self.seconds, start)),
        };
        let records = self.record.create(&self.game)?;

        let length = self.matches.unwrap_or(self.seconds.as_millis() as u64);
        let bar = progress::bar(length, "{bar:30} {msg}", build.clone());
        let report = fuzzer.run_with_progress(|found| {
            bar.set_position(self.matches.map_or(start.elapsed().as_millis() as u64, |_| found.matches));
            let matches = counted(found.matches, "match", "matches");
            bar.set_message(found.faults.iter().fold(matches, |text, kind| format!("{text}, {kind}")));
        });
        drop(bar);
        let report = report?;

        write_records(records, &report.records())?;
        let mut out = PipeTolerantStdout;
        if self.json {
            write_json(&mut out, &report)?;
        } else {
            write_text(&mut out, &game, &report)?;
        }
        Ok(match (report.faults.is_empty(), report.interrupted) {
            (false, _) => Exit::No,
            (true, true) => Exit::Interrupted,
            (true, false) => Exit::Done,
        })
    }
}

fn write_text(out: &mut dyn Write, game: &Game, report: &FuzzReport) -> Result<(), Failure> {
    for fault in &report.faults {
        writeln!(out, "{}: {}", fault.kind, printable(&fault.message))?;
        write_fault_rules(out, fault)?;
        write_match(out, "  The match", &fault.moves)?;
        writeln!(out)?;
    }
    let watched = counted(report.watched, "watched match", "watched matches");
    if !report.never_fired.is_empty() {
        let rules = counted(report.never_fired.len() as u64, "rule", "rules");
        write_rules(out, &format!("{rules} never fired in {watched}:"), &report.never_fired)?;
        writeln!(out)?;
    }
    if !report.never_legal.is_empty() {
        let moves = counted(report.never_legal.len() as u64, "move was", "moves were");
        writeln!(out, "{moves} never legal in {watched}:")?;
        let listed = &report.never_legal[..report.never_legal.len().min(MAX_LISTED)];
        write_wrapped(out, "   ", &text::terms(game, listed))?;
        write_omitted(out, report.never_legal.len())?;
        writeln!(out)?;
    }
    if !report.never_fired.is_empty() || !report.never_legal.is_empty() {
        writeln!(
            out,
            "What was never reached is no fault: it is either impossible, or rare enough to need a longer run."
        )?;
    }
    let found = match report.faults.len() {
        0 => "no fault".to_owned(),
        kinds => counted(kinds as u64, "kind of fault", "kinds of fault"),
    };
    let name = printable(game.source().name());
    let matches = counted(report.matches, "match", "matches");
    writeln!(out, "{name}: {found} in {matches}, seed {}", report.seed)?;
    if report.is_inconclusive() {
        writeln!(out, "That is too few matches to mean much; run it for longer.")?;
    }
    Ok(())
}
