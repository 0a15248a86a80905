//! `hornet bench`.

use std::io::Write;
use std::time::{Duration, Instant};

use hornet::Workload;
use hornet::analysis::{BenchReport, Benchmark};

use crate::args::GameArgs;
use crate::args::numbers::{seconds, threads};
use crate::exit::{Exit, Outcome, write_json};
use crate::render::text::{counted, grouped, write_table};

/// Measure how many states a second random playouts reach
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// How long to play
    #[arg(long, value_parser = seconds, default_value = "2")]
    seconds: Duration,

    /// Play through the one-state-at-a-time API instead of in batches
    #[arg(long)]
    stepwise: bool,

    /// The number of threads
    #[arg(long, value_name = "N", value_parser = threads, default_value_t = 1)]
    threads: usize,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    game: GameArgs,
}

#[derive(serde::Serialize)]
struct Report {
    engine: String,
    threads: usize,
    setup_seconds: f64,
    #[serde(flatten)]
    measured: BenchReport,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let start = Instant::now();
        let workload =
            if self.stepwise { Workload::Time(self.seconds) } else { Workload::PlayoutTime(self.seconds) };
        let game = self.game.load(workload)?;
        let setup_seconds = start.elapsed().as_secs_f64();
        let benchmark = Benchmark::new(&game, self.seconds).with_threads(self.threads);
        let measured = benchmark.with_stepwise(self.stepwise).run()?;
        let report =
            Report { engine: game.engine().to_string(), threads: self.threads, setup_seconds, measured };
        let mut out = std::io::stdout().lock();
        if self.json {
            write_json(&mut out, &report)?
        } else {
            self.write_text(&mut out, &report)?
        }
        Ok(Exit::Done)
    }

    fn write_text(&self, out: &mut dyn Write, report: &Report) -> std::io::Result<()> {
        let BenchReport { seconds, states, playouts, .. } = report.measured;
        let path = if self.stepwise { "stepwise" } else { "in batches" };
        let threads = counted(self.threads as u64, "thread", "threads");
        writeln!(out, "The {}, {path}, on {threads} for {seconds:.2} s", report.engine)?;
        writeln!(out, "Set-up took {:.3} s\n", report.setup_seconds)?;
        let row =
            |name: &str, count| vec![name.into(), grouped(count), grouped((count as f64 / seconds) as u64)];
        let heading = ["", "in all", "a second"].map(String::from).to_vec();
        write_table(out, "<>>", &[heading, row("states", states), row("playouts", playouts)])
    }
}
