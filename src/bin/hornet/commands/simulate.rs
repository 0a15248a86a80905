//! `hornet simulate`.

use std::io::Write;
use std::time::{Duration, Instant};

use hornet::analysis::{Shard, Simulation};
use hornet::{BuiltinPlayer, Engine, MctsConfig, Workload};

use crate::args::numbers::count;
use crate::args::players::{InformationArgs, MctsArgs, check_players, note_open_chance};
use crate::args::record::RecordArgs;
use crate::args::state::StateArgs;
use crate::args::{GameArgs, SHORT_WAIT, SeedArgs, ThreadArgs};
use crate::exit::{Exit, Failure, Outcome, write_json};
use crate::interrupt;
use crate::render::diagnostics::print_warning;
use crate::render::progress;
use crate::render::summary;
use crate::render::text::grouped;

const DEFAULT_MOVE_TIME: Duration = Duration::from_millis(100);

/// Play many matches and summarise them
#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("start_or_record").args(["state", "record"]))]
pub(crate) struct Args {
    #[command(flatten)]
    state: StateArgs,

    /// How many matches to play, in all shards together; by default 10,000, or 100 with `--players`
    #[arg(short = 'n', long, value_name = "N", value_parser = count::<u64>)]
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
    tournament: TournamentArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Players")]
struct TournamentArgs {
    /// Who plays each role, in order: mcts, random or legal; `mcts` takes 0.1 s a move unless told otherwise
    #[arg(long, value_name = "PLAYER,...", value_delimiter = ',')]
    players: Vec<BuiltinPlayer>,

    /// Move every player on by one role after each match
    #[arg(long, requires = "players")]
    rotate: bool,

    #[command(flatten)]
    information: InformationArgs,

    #[command(flatten)]
    mcts: MctsArgs,
}

impl TournamentArgs {
    fn mcts(&self, threads: usize) -> Result<MctsConfig, Failure> {
        if self.players.is_empty() && self.mcts.limits_the_search() {
            return Err(Failure::Usage("`--move-time` and `--playouts` are for `--players`".to_owned()));
        }
        Ok(self.mcts.config(Some(DEFAULT_MOVE_TIME), threads))
    }
}

impl Args {
    pub(crate) fn run(mut self) -> Outcome {
        self.game.start = self.state.clone();
        let shard = self.shard.unwrap_or_default();
        let players = &self.tournament.players;
        let threads = self.threads.threads();
        if self.shard.is_some() && !self.seed.is_given() {
            let warning =
                "without `--seed`, each shard draws its own, so the shards are not parts of one run";
            print_warning(warning);
        }
        let numbers = 0..self.matches.unwrap_or(if players.is_empty() { 10_000 } else { 100 });
        let share = shard.share_of(numbers.clone());
        // Whole matches side by side use the cores best; a search gets those that are left over.
        let mcts = &self.tournament.mcts(threads / share.clamp(1, threads as u64) as usize)?;
        let workload =
            if players.is_empty() { Workload::Playouts(share) } else { mcts.workload(players, share) };
        let wait = if players.is_empty() { Duration::ZERO } else { SHORT_WAIT };
        let options = self.tournament.information.options(&self.game, workload);
        let (game, build) = self.game.load_within(wait, &options)?;
        if !players.is_empty() {
            check_players(&game, players.len())?;
            note_open_chance(&game);
        }
        let mut simulation = Simulation::new(&game, numbers)
            .with_seed(self.seed.seed())
            .with_shard(shard)
            .with_threads(threads)
            .with_cancel_token(interrupt::catch());
        for player in players {
            simulation = simulation.with_player(&player.to_string(), move || player.create(mcts));
        }
        if self.tournament.rotate {
            simulation = simulation.with_rotation();
        }
        if let Some(records) = self.record.create(&self.game)? {
            simulation = simulation.with_records(records);
        }

        let start = Instant::now();
        let bar = progress::matches(share, build.clone());
        let summary = simulation.run_with_progress(|so_far| bar.set_position(so_far.matches));
        let seconds = start.elapsed().as_secs_f64();
        drop(bar);
        let summary = summary?;

        let mut out = std::io::stdout().lock();
        if self.json {
            write_json(&mut out, &summary)?;
        } else {
            summary::write_text(&mut out, &game, &summary)?;
            // The time goes to standard error, so that standard output depends on the seed alone.
            let engine = summary.engine;
            let speed = grouped((summary.states as f64 / seconds) as u64);
            let speed = if players.is_empty() { format!(": {speed} states a second") } else { String::new() };
            let build =
                if build.is_some() && engine == Engine::Propnet { ", its build included" } else { "" };
            let _ = writeln!(std::io::stderr(), "Played on the {engine} in {seconds:.2} s{build}{speed}");
        }
        let is_faulty = summary::report_faults(&summary);
        Ok(match (summary.interrupted, is_faulty) {
            (true, _) => Exit::Interrupted,
            (false, true) => Exit::No,
            (false, false) => Exit::Done,
        })
    }
}
