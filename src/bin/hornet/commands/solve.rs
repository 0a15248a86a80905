//! `hornet solve`.

use std::io::Write;
use std::time::{Duration, Instant};

use hornet::analysis::{Solution, Solver};
use hornet::record::Record;
use hornet::{Game, Limit, Workload};

use crate::args::after::AfterArgs;
use crate::args::numbers::seconds;
use crate::args::record::{RecordArgs, write_records};
use crate::args::state::StateArgs;
use crate::args::{GameArgs, SearchMemoryArgs, time_after_loading};
use crate::exit::{Exit, Failure, Outcome, PipeTolerantStdout, write_json};
use crate::interrupt;
use crate::render::diagnostics::print_warning;
use crate::render::fault::write_match;
use crate::render::progress;
use crate::render::text::{self, counted, write_table};

/// Find what each role can guarantee, and best play
///
/// It solves puzzles, games of turns and games with chance. Out of time or memory, it prints the bounds that it has,
/// and the exit code is 3.
#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("start_or_record").args(["state", "record"]))]
pub(crate) struct Args {
    #[command(flatten)]
    state: StateArgs,

    #[command(flatten)]
    after: AfterArgs,

    /// The most time to take
    #[arg(long, value_parser = seconds, default_value = "60")]
    seconds: Duration,

    /// Also count the reachable states
    #[arg(long)]
    count: bool,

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
    pub(crate) fn run(mut self) -> Outcome {
        self.game.start = self.state.clone();
        let start = Instant::now();
        let game = self.game.load(Workload::Time(self.seconds))?;
        let (played, state) = self.after.play(&game)?;
        let solver = Solver::new(&game)
            .with_state(state)
            .with_time(time_after_loading(self.seconds, start))
            .with_memory(self.memory.bytes())
            .with_cancel_token(interrupt::catch());
        let bar = progress::bar(self.seconds.as_millis() as u64, "{bar:30} {msg}", None);
        let solver = if self.count { solver.with_count() } else { solver };
        let solution = solver.run_with_progress(|so_far| {
            let values =
                Vec::from_iter(so_far.bounds.iter().flatten().map(|&bounds| value(bounds))).join(", ");
            bar.set_message(format!("{values} after {}", counted(so_far.steps, "step", "steps")));
            bar.set_position(start.elapsed().as_millis() as u64);
        });
        drop(bar);
        let mut solution = solution?;
        // A whole match starts at the initial state.
        let mut record = Record::new(&game, &played)?;
        solution.moves = solution.moves.map(|rest| [record.moves.clone(), rest].concat());
        let records = self.record.create(&self.game)?;
        if let Some(moves) = &solution.moves {
            record.moves.clone_from(moves);
            record.is_completed = true;
            write_records(records, &[record])?;
        }

        let mut out = PipeTolerantStdout;
        if self.json {
            write_json(&mut out, &solution)?;
        } else {
            write_text(&mut out, &game, &solution, &self.state)?;
        }
        if solution.faulty {
            print_warning(
                "some matches cannot go on, cannot be scored or never end, and count as 0; `hornet verify` shows one",
            );
        }
        let job = if solution.is_solved() && self.count { "the count" } else { "the search" };
        match solution.limit {
            Some(Limit::SearchTime) => {
                print_warning(&format!("{job} ran out of time; `--seconds` gives it longer"))
            }
            Some(limit @ Limit::SystemMemory) => print_warning(&format!("{job} ran out of {limit}")),
            Some(_) => print_warning(&format!("{job} ran out of memory; `--max-memory` gives it more")),
            None if solution.interrupted => return Ok(Exit::Interrupted),
            None => return Ok(Exit::Done),
        }
        Ok(Exit::Limit)
    }
}

/// To four decimals. Bounds are rounded outwards, so that they still hold.
fn value((lower, upper): (f64, f64)) -> String {
    const SCALE: f64 = 1e4;
    if lower >= upper {
        ((lower * SCALE).round() / SCALE).to_string()
    } else {
        format!("{} to {}", (lower * SCALE).floor() / SCALE, (upper * SCALE).ceil() / SCALE)
    }
}

fn write_text(
    out: &mut dyn Write,
    game: &Game,
    solution: &Solution,
    start: &StateArgs,
) -> Result<(), Failure> {
    let mut rows = vec![["role", "value", "best move"].map(String::from).to_vec()];
    for ((role, bounds), best) in text::roles(game)?.into_iter().zip(&solution.bounds).zip(&solution.best) {
        let best = best.as_ref().map(|best| text::term(game, best)).unwrap_or_default();
        rows.extend(bounds.map(|bounds| vec![role, value(bounds), best]));
    }
    write_table(out, "<><", &rows)?;
    if solution.simultaneous {
        writeln!(
            out,
            "\nRoles move at once here. Each value is what a role gets even if the others know its move."
        )?;
    }
    if let Some(moves) = &solution.moves {
        let title = if solution.is_solved() { "\nBest play" } else { "\nThe best match so far" };
        if start.is_given() {
            writeln!(
                out,
                "{title}, for `--after`:\n    {}",
                text::printable(&serde_json::json!(moves).to_string())
            )?;
        } else {
            write_match(out, title, moves)?;
        }
    }
    if let Some(states) = solution.states {
        writeln!(out, "\n{} can be reached.", counted(states, "state", "states"))?;
    }
    Ok(())
}
