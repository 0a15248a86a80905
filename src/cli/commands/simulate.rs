//! `hornet simulate`.

use std::io::Write;
use std::time::Instant;

use crate::Workload;
use crate::analysis::simulate::{Shard, Simulation};
use crate::analysis::stats::Tally;
use crate::analysis::tournament::Series;
use crate::cli::args::players::check_lineup;
use crate::cli::args::record::RecordArgs;
use crate::cli::args::tournament::{self, SeriesArgs};
use crate::cli::args::{GameArgs, SeedArgs, ThreadArgs};
use crate::cli::exit::{Exit, Outcome, write_json};
use crate::cli::interrupt;
use crate::cli::render::progress;
use crate::cli::render::summary::{self, Summary};
use crate::cli::render::text::grouped;
use crate::record::RecordWriter;

/// Play many matches and summarise them
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// How many matches to play, in all shards together; by default 10,000, or 100 with `--players`
    #[arg(short = 'n', long, value_name = "N")]
    matches: Option<u64>,

    #[command(flatten)]
    seed: SeedArgs,

    #[command(flatten)]
    threads: ThreadArgs,

    /// Play only the Kth of N parts: the matches numbered K-1, K-1+N, and so on
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    #[command(flatten)]
    record: RecordArgs,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    game: GameArgs,

    #[command(flatten)]
    series: SeriesArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let (seed, shard) = (self.seed.seed(), self.shard.unwrap_or(Shard::WHOLE));
        let (players, threads) = (&self.series.players, self.threads.threads());
        let matches = self.matches.unwrap_or(if players.is_empty() { 10_000 } else { 100 });
        let (share, effort) = (shard.share_of(matches), self.series.effort(threads)?);
        let workload =
            if players.is_empty() { Workload::Playouts(share) } else { effort.workload(players, share) };
        let game = self.game.load(workload)?;
        if !players.is_empty() {
            check_lineup(&game, players.len(), players)?;
        }
        let stop = &interrupt::catch();
        let mut record = self.record.create(&self.game)?;
        let simulation = Simulation { matches, seed, shard, threads, recorded: record.is_some() };

        let (start, bar) = (Instant::now(), progress::matches(share));
        let each = |tally: &Tally, lines: &[u8]| {
            bar.set_position(tally.matches);
            record.as_mut().map_or(Ok(()), |record| record.write_lines(lines))
        };
        let results = if players.is_empty() {
            simulation.run(&game, stop, each).map(|tally| (tally, Vec::new()))
        } else {
            let series = Series { simulation, players: players.clone(), rotate: self.series.rotate, effort };
            series
                .run(&game, stop, each)
                .map(|scores| (scores.by_role.clone(), tournament::summarise(players, &scores)))
        };
        let seconds = start.elapsed().as_secs_f64();
        drop(bar);
        let (tally, players) = results?;
        record.as_mut().map(RecordWriter::take_over).transpose()?;

        let summary = Summary::new(&game, &tally, seed, tally.matches < share, players)?;
        let mut out = std::io::stdout().lock();
        if self.json {
            write_json(&mut out, &summary)?;
        } else {
            summary::write_text(&mut out, &game, &tally, &summary)?;
            // Beside the results, not among them: those depend on the seed alone.
            let (engine, speed) = (game.engine(), grouped((tally.states as f64 / seconds) as u64));
            let speed = if self.series.players.is_empty() {
                format!(": {speed} states a second")
            } else {
                String::new()
            };
            let _ = writeln!(std::io::stderr(), "Played on the {engine} in {seconds:.2} s{speed}");
        }
        let is_faulty = summary::report_faults(&tally);
        Ok(match (tally.matches < share, is_faulty) {
            (true, _) => Exit::Interrupted,
            (false, true) => Exit::No,
            (false, false) => Exit::Done,
        })
    }
}
