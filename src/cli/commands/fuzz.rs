//! `hornet fuzz`.

use std::io::Write;

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::analysis::fuzz::{Effort, Fault, Report, fuzz};
use crate::base::diagnostic::cut_short;
use crate::base::source::Span;
use crate::cli::args::record::RecordArgs;
use crate::cli::args::{GameArgs, SeedArgs, ThreadArgs, seconds};
use crate::cli::exit::{Exit, Failure, Outcome, VerdictOutput, write_json};
use crate::cli::interrupt;
use crate::cli::render::progress;
use crate::cli::render::text::{self, counted, grouped, printable, write_wrapped};
use crate::{Engine, Game, Result, Workload};

/// The most rules or moves in one list, and the longest match, in the text for people.
const LISTED: usize = 20;
const PRINTED_STEPS: usize = 300;
/// A guess at the length of a match.
const TYPICAL_STEPS: u64 = 50;
/// The most characters of a rule in a list.
const RULE_WIDTH: usize = 90;

/// Play-test a game for faults, and for rules that never fire
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// How long to play
    #[arg(long, value_parser = seconds, default_value = "5")]
    seconds: Duration,

    /// Play this many matches instead: slower, but the report depends on the seed alone
    #[arg(short = 'n', long, value_name = "N", conflicts_with = "seconds")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    matches: Option<u64>,

    #[command(flatten)]
    seed: SeedArgs,

    #[command(flatten)]
    threads: ThreadArgs,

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
        let (start, seed) = (Instant::now(), self.seed.seed());
        let stepped = |matches: u64| Workload::States(matches.saturating_mul(TYPICAL_STEPS));
        let workload = self.matches.map_or(Workload::PlayoutTime(self.seconds), stepped);
        let batched = self.game.load(workload)?;
        let is_free = self.game.options(workload).engine == Engine::Auto;
        let game = if is_free { batched.fastest_for_single_states()? } else { batched.clone() };
        // Loading counts towards the time, but may not take all of it.
        let deadline = (start + self.seconds).max(Instant::now() + self.seconds / 2);
        let effort = self.matches.map_or(Effort::Until(deadline), Effort::Matches);
        let stop = &interrupt::catch();
        let record = self.record.create(&self.game)?;

        let bar = progress::bar(self.matches.unwrap_or(self.seconds.as_millis() as u64), "{bar:30} {msg}");
        let report = fuzz(&game, &batched, effort, seed, self.threads.threads(), stop, |found| {
            bar.set_position(self.matches.map_or(start.elapsed().as_millis() as u64, |_| found.matches));
            let parts = [counted(found.matches, "match", "matches")].into_iter();
            bar.set_message(
                parts.chain(found.kinds().map(|kind| kind.name().into())).collect::<Vec<_>>().join(", "),
            );
        });
        drop(bar);
        let (report, interrupted) = (report?, stop.is_cancelled());

        if let Some(mut record) = record {
            record.take_over()?;
            for (number, fault) in (0..).zip(&report.faults) {
                record.write(&fault.record(&game, number, seed)?)?;
            }
        }
        let mut out = VerdictOutput;
        if self.json {
            write_json(&mut out, &to_json(&game, batched.engine(), &report, seed, interrupted)?)?;
        } else {
            write_text(&mut out, &game, &report, seed)?;
        }
        Ok(match (report.faults.is_empty(), interrupted) {
            (false, _) => Exit::No,
            (true, true) => Exit::Interrupted,
            (true, false) => Exit::Done,
        })
    }
}

fn to_json(game: &Game, engine: Engine, report: &Report, seed: u64, interrupted: bool) -> Result<Value> {
    let rule = |span: &Span| {
        let (line, column) = game.source().position(*span);
        json!({"line": line, "column": column, "text": game.source().text()[span.range()]})
    };
    let fault = |fault: &Fault| {
        let concerned =
            [(&fault.holding, true), (&fault.failing, false)].into_iter().flat_map(|(spans, holds)| {
                spans.iter().map(rule).map(move |mut rule| {
                    rule["holds"] = holds.into();
                    rule
                })
            });
        Ok(json!({
            "kind": fault.kind.name(),
            "role": fault.role.map(|role| game.role_term(role)).transpose()?,
            "message": fault.message,
            "moves": fault.spell_moves(game)?,
            "rules": Value::from_iter(concerned),
        }))
    };
    Ok(json!({
        "engine": engine.to_string(),
        "seed": seed,
        "matches": report.matches,
        "states": report.states,
        "faults": report.faults.iter().map(fault).collect::<Result<Vec<Value>>>()?,
        "watched": report.watched,
        "never_fired": Value::from_iter(report.never_fired.iter().map(rule)),
        "never_legal": report.never_legal,
        "interrupted": interrupted,
    }))
}

fn write_text(out: &mut impl Write, game: &Game, report: &Report, seed: u64) -> Result<(), Failure> {
    for fault in &report.faults {
        writeln!(out, "{}: {}", fault.kind.name(), printable(&fault.message))?;
        write_rules(out, game, "  These rules hold there:", &fault.holding)?;
        write_rules(out, game, "  None of these holds there:", &fault.failing)?;
        if fault.moves.len() <= PRINTED_STEPS {
            let record = json!({"moves": fault.spell_moves(game)?}).to_string();
            writeln!(out, "  The match, for `hornet replay`:\n    {}\n", printable(&record))?;
        } else {
            writeln!(out, "  `--record FILE` saves the match for `hornet replay`.\n")?;
        }
    }
    let watched = counted(report.watched, "watched match", "watched matches");
    if !report.never_fired.is_empty() {
        let rules = counted(report.never_fired.len() as u64, "rule", "rules");
        write_rules(out, game, &format!("{rules} never fired in {watched}:"), &report.never_fired)?;
        writeln!(out)?;
    }
    if !report.never_legal.is_empty() {
        let moves = counted(report.never_legal.len() as u64, "move was", "moves were");
        writeln!(out, "{moves} never legal in {watched}:")?;
        write_wrapped(
            out,
            "   ",
            &text::terms(game, &report.never_legal[..report.never_legal.len().min(LISTED)]),
        )?;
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
    let (name, matches) = (printable(game.source().name()), counted(report.matches, "match", "matches"));
    Ok(writeln!(out, "{name}: {found} in {matches}, seed {seed}")?)
}

/// Each rule on a line, after its place in the form that editors follow.
fn write_rules(out: &mut impl Write, game: &Game, heading: &str, rules: &[Span]) -> std::io::Result<()> {
    if !rules.is_empty() {
        writeln!(out, "{heading}")?;
    }
    let source = game.source();
    for &span in rules.iter().take(LISTED) {
        let rule = source.text()[span.range()].split_whitespace().collect::<Vec<_>>().join(" ");
        let rule = cut_short(rule.chars(), RULE_WIDTH);
        writeln!(
            out,
            "    {}",
            printable(&format!("{}:{}: {rule}", source.name(), source.position(span).0))
        )?;
    }
    write_omitted(out, rules.len())
}

fn write_omitted(out: &mut impl Write, items: usize) -> std::io::Result<()> {
    match items.saturating_sub(LISTED) {
        0 => Ok(()),
        more => writeln!(out, "    and {} more, which `--json` lists", grouped(more as u64)),
    }
}
