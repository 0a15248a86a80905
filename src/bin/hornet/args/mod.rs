//! The arguments that several commands share, so that each means the same everywhere.

pub(crate) mod after;
pub(crate) mod draw;
pub(crate) mod notation;
pub(crate) mod numbers;
pub(crate) mod players;
pub(crate) mod question;
pub(crate) mod record;
pub(crate) mod state;

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use hornet::{
    Engine, Error, ErrorKind, Evaluation, Game, Limits, Options, PropnetBuild, Result, Source, Workload,
};

use crate::render::diagnostics;
use numbers::{count, mebibytes, seconds, threads};

/// A game, and the engine to run it on.
#[derive(Debug, clap::Args)]
pub(crate) struct GameArgs {
    /// A rule file, `-` for standard input, or the name of a bundled game
    pub(crate) game: PathBuf,

    #[command(flatten)]
    engine: EngineArgs,

    /// Set by the commands that have `--state`.
    #[arg(skip)]
    pub(crate) start: state::StateArgs,
}

#[derive(Debug, clap::Args)]
pub(crate) struct EngineArgs {
    /// The engine; `auto` takes the propnet when building it pays
    #[arg(long, default_value = "auto")]
    #[arg(value_parser = PossibleValuesParser::new(["auto", "prover", "propnet"]).try_map(|name| name.parse::<Engine>()))]
    engine: Engine,

    /// Run the circuit as it was grounded, to test the optimiser; not a stable option
    #[arg(long, hide = true)]
    no_optimise: bool,

    /// Run the circuit in this way, to test that; not a stable option
    #[arg(long, hide = true, value_parser = ["incremental", "interpreted", "native"])]
    evaluation: Option<String>,

    #[command(flatten)]
    limits: LimitArgs,
}

impl EngineArgs {
    pub(crate) fn options(&self, workload: Workload) -> Options {
        let mut options = Options::default().with_engine(self.engine).with_workload(workload);
        options.limits = self.limits.limits();
        options.skips_optimiser = self.no_optimise;
        options.evaluation = match self.evaluation.as_deref() {
            Some("incremental") => Evaluation::Incremental,
            Some("interpreted") => Evaluation::Interpreted,
            Some(_) => Evaluation::Native,
            None => Evaluation::Auto,
        };
        options
    }
}

/// How long a job on single states waits for the propnet. If that comes in time, states take its form from the start, and
/// need no translating at each step.
pub(crate) const SHORT_WAIT: Duration = Duration::from_secs(1);

/// The same for a job that has only this much time in all.
pub(crate) fn short_wait_within(total: Duration) -> Duration {
    SHORT_WAIT.min(total / 5)
}

/// What is left of a command's time for its job. Loading counts, but may take only half.
pub(crate) fn time_after_loading(total: Duration, start: Instant) -> Duration {
    total.saturating_sub(start.elapsed()).max(total / 2)
}

impl GameArgs {
    pub(crate) fn options(&self, workload: Workload) -> Options {
        self.engine.options(workload)
    }

    pub(crate) fn load(&self, workload: Workload) -> Result<Game> {
        self.load_with(&self.options(workload))
    }

    pub(crate) fn load_with(&self, options: &Options) -> Result<Game> {
        let source = read_rules(&self.game, &options.limits)?;
        let game = if self.start.is_given() {
            // The propnet is built once, for the matches from that position.
            let on_prover = Game::new(&source, &options.clone().with_engine(Engine::Prover))?;
            self.start.apply_to(on_prover)?.with_options(options)?
        } else {
            Game::new(&source, options)?
        };
        diagnostics::point_to_check(&game.warnings());
        Ok(game)
    }

    /// Like [`load_with`](Self::load_with), but under `--engine auto` it waits for the propnet no longer than this. A build
    /// that is still running is returned too, and goes on while it is kept.
    pub(crate) fn load_within(
        &self,
        wait: Duration,
        options: &Options,
    ) -> Result<(Game, Option<PropnetBuild>)> {
        if options.engine != Engine::Auto {
            return Ok((self.load_with(options)?, None));
        }
        let on_prover = self.load_with(&options.clone().with_engine(Engine::Prover))?;
        // Without threads there is nothing to do but wait.
        let Ok(build) = PropnetBuild::start(&on_prover, options) else {
            return Ok((on_prover.with_options(options)?, None));
        };
        build.wait(wait);
        Ok((build.game().clone(), Some(build).filter(PropnetBuild::is_running)))
    }

    /// Loads the game on the prover, whatever `--engine` says.
    pub(crate) fn load_on_prover(&self) -> Result<Game> {
        self.load_with(&self.options(Workload::Unknown).with_engine(Engine::Prover))
    }
}

/// Reads a path, `-` or the name of a bundled game. A file wins over a bundled game of the same name.
pub(crate) fn read_rules(path: &Path, limits: &Limits) -> Result<Source> {
    let name = path.to_string_lossy();
    if let Some(bundled) = Source::bundled(&name).filter(|_| !path.is_file()) {
        return Ok(bundled);
    }
    if name != "-" && !path.exists() && !name.contains(['/', '\\', '.']) {
        let games = Source::bundled_names().collect::<Vec<_>>().join(", ");
        let message = format!("`{name}` is neither a file nor a bundled game; those are {games}");
        return Err(Error::new(ErrorKind::Io, message));
    }
    read_file(path, limits)
}

/// Reads a path, or standard input for `-`.
pub(crate) fn read_file(path: &Path, limits: &Limits) -> Result<Source> {
    if path.as_os_str() == "-" {
        Source::from_reader("<stdin>", std::io::stdin().lock(), limits)
    } else {
        Source::from_file(path, limits)
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct SeedArgs {
    /// The seed of the random choices; by default a new one
    #[arg(long)]
    seed: Option<u64>,
}

impl SeedArgs {
    pub(crate) fn is_given(&self) -> bool {
        self.seed.is_some()
    }

    /// Call it once. A seed that is made up is short, to be typed again and to survive JSON's floating point.
    pub(crate) fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(|| RandomState::new().hash_one(()) % 1_000_000_000)
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct SearchMemoryArgs {
    /// The most memory for the search
    #[arg(long, value_name = "MIB", default_value = "4096")]
    max_memory: u64,
}

impl SearchMemoryArgs {
    pub(crate) fn bytes(&self) -> u64 {
        mebibytes(self.max_memory)
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct ThreadArgs {
    /// The number of threads; by default one for each core
    #[arg(long, value_name = "N", value_parser = threads)]
    threads: Option<usize>,
}

impl ThreadArgs {
    pub(crate) fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct LimitArgs {
    /// The largest file to read
    #[arg(long, value_name = "MIB", hide_short_help = true, default_value_t = Limits::default().file_size >> 20)]
    max_file_size: u64,

    /// The deepest nesting in the source
    #[arg(long, value_name = "LEVELS", hide_short_help = true, default_value_t = Limits::default().nesting)]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(..=crate::stack::MAX_LEVELS))]
    max_nesting: usize,

    /// The most steps in one match
    #[arg(long, value_name = "STEPS", hide_short_help = true, default_value_t = Limits::default().match_steps)]
    #[arg(value_parser = count::<u32>)]
    max_steps: u32,

    /// The most inference steps for one query
    #[arg(long, value_name = "STEPS", hide_short_help = true, default_value_t = Limits::default().query_work)]
    #[arg(value_parser = count::<u64>)]
    max_query_work: u64,

    /// The most memory for one query
    #[arg(long, value_name = "MIB", hide_short_help = true, default_value_t = Limits::default().query_memory >> 20)]
    max_query_memory: u64,

    /// The most symbols in one state or one answer
    #[arg(long, value_name = "SYMBOLS", hide_short_help = true, default_value_t = Limits::default().term_size)]
    #[arg(value_parser = count::<u32>)]
    max_term_size: u32,

    /// The most time for building a propnet
    #[arg(long, value_name = "SECONDS", hide_short_help = true, value_parser = seconds)]
    #[arg(default_value = "10")]
    max_propnet_time: Duration,

    /// The most memory for building a propnet
    #[arg(long, value_name = "MIB", hide_short_help = true, default_value_t = Limits::default().propnet_memory >> 20)]
    max_propnet_memory: u64,

    /// The most time for `entails` to search
    #[arg(long, value_name = "SECONDS", hide_short_help = true, value_parser = seconds)]
    #[arg(default_value = "8")]
    max_proof_time: Duration,
}

impl LimitArgs {
    pub(crate) fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.file_size = mebibytes(self.max_file_size);
        limits.nesting = self.max_nesting;
        limits.match_steps = self.max_steps;
        limits.query_work = self.max_query_work;
        limits.query_memory = mebibytes(self.max_query_memory);
        limits.term_size = self.max_term_size;
        limits.propnet_time = self.max_propnet_time;
        limits.propnet_memory = mebibytes(self.max_propnet_memory);
        limits.proof_time = self.max_proof_time;
        limits
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::*;

    #[test]
    fn the_default_limits_are_those_of_the_library() {
        let matches = LimitArgs::augment_args(Command::new("hornet")).get_matches_from(["hornet"]);
        assert_eq!(LimitArgs::from_arg_matches(&matches).unwrap().limits(), Limits::default());
    }
}
