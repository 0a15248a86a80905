//! `hornet verify`.

use std::io::Write;
use std::time::{Duration, Instant};

use hornet::Workload;
use hornet::analysis::{Verdict, Verification, Verifier};

use crate::args::numbers::seconds;
use crate::args::record::{RecordArgs, write_records};
use crate::args::{GameArgs, SearchMemoryArgs, short_wait_within, time_after_loading};
use crate::exit::{Exit, Outcome, PipeTolerantStdout, write_json};
use crate::interrupt;
use crate::render::fault::{write_fault_rules, write_match};
use crate::render::progress;
use crate::render::text::printable;

/// Prove or refute that a game is playable, has goals and ends
///
/// It also tells whether the roles take turns, and whether their goals have a constant sum. The exit code is 0 if the
/// game is proved sound, 1 if it has a fault, and 3 if that is not known.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The most time to take
    #[arg(long, value_parser = seconds, default_value = "10")]
    seconds: Duration,

    /// The seed of the random matches
    #[arg(long, default_value = "0")]
    seed: u64,

    #[command(flatten)]
    memory: SearchMemoryArgs,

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
        // Proofs need the circuit whatever it takes to build.
        let options = self.game.options(Workload::States(u64::MAX));
        let (game, build) = self.game.load_within(short_wait_within(self.seconds), &options)?;
        let records = self.record.create(&self.game)?;
        let verifier = Verifier::new(&game)
            .with_time(time_after_loading(self.seconds, start))
            .with_seed(self.seed)
            .with_memory(self.memory.bytes())
            .with_cancel_token(interrupt::catch());
        let bar = progress::bar(self.seconds.as_millis() as u64, "{bar:30} {msg}", build.clone());
        let verification = verifier.run_with_progress(|so_far| {
            let open = so_far.properties.iter().filter(|(_, verdict)| matches!(verdict, Verdict::Unknown(_)));
            bar.set_message(Vec::from_iter(open.map(|(property, _)| format!("{property}?"))).join(" "));
            bar.set_position(start.elapsed().as_millis() as u64);
        });
        drop(bar);
        let verification = verification?;

        write_records(records, &verification.records())?;
        let mut out = PipeTolerantStdout;
        if self.json {
            write_json(&mut out, &verification)?;
        } else {
            write_text(&mut out, game.source().name(), &verification)?;
        }
        Ok(match verification.is_sound() {
            Some(true) => Exit::Done,
            Some(false) => Exit::No,
            None if verification.interrupted => Exit::Interrupted,
            None => Exit::Limit,
        })
    }
}

fn write_text(out: &mut dyn Write, name: &str, verification: &Verification) -> std::io::Result<()> {
    for (property, verdict) in &verification.properties {
        match verdict {
            Verdict::Proved(method) => writeln!(out, "{property:12}  proved {method}")?,
            Verdict::Unknown(reasons) => {
                writeln!(out, "{property:12}  unknown")?;
                for reason in reasons.split_terminator("; ") {
                    writeln!(out, "  {}", printable(reason))?;
                }
            }
            Verdict::Refuted(counterexample) => {
                let word = if property.is_required() { "refuted" } else { "does not hold" };
                writeln!(out, "{property:12}  {word}: {}", printable(&counterexample.message))?;
                if let Some(fault) = &counterexample.fault {
                    write_fault_rules(out, fault)?;
                    write_match(out, "  The match", &fault.moves)?;
                }
            }
        }
    }
    let summary = match verification.is_sound() {
        Some(true) => "sound",
        Some(false) => "not sound",
        None if verification.lacked_memory => {
            "no fault found, but not proved sound; the system gave it too little memory"
        }
        None => "no fault found, but not proved sound; `--seconds` gives it longer",
    };
    writeln!(out, "\n{}: {summary}", printable(name))
}
