//! The `hornet` command: arguments, rendering and exit codes. It uses only the library's public API, and has no logic
//! of its own.
#![deny(unsafe_code)]

mod allocator;
mod args;
mod commands;
mod exit;
mod help;
mod interrupt;
mod render;
mod stack;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use tracing_subscriber::fmt::format::FmtSpan;

use commands::{
    bench, check, cnf, completions, convert, entails, fuzz, games, inspect, legal, match_, perft, play,
    query, repl, replay, serve, simulate, solve, unify, verify, why,
};
use exit::{Exit, Outcome};

/// A rules reasoner for General Game Playing.
#[derive(Debug, Parser)]
#[command(name = "hornet", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Log each stage and its time to standard error; twice for more
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
}

#[derive(Debug, Subcommand)]
enum Command {
    Simulate(simulate::Args),
    Legal(legal::Args),
    Perft(perft::Args),
    Bench(bench::Args),
    Fuzz(fuzz::Args),
    Verify(verify::Args),
    Solve(solve::Args),
    Games(games::Args),
    Completions(completions::Args),
    Replay(replay::Args),
    Check(check::Args),
    Convert(convert::Args),
    Unify(unify::Args),
    Cnf(cnf::Args),
    Entails(entails::Args),
    Inspect(inspect::Args),
    Play(play::Args),
    Serve(serve::Args),
    Match(match_::Args),
    Query(query::Args),
    Why(why::Args),
    Repl(repl::Args),
}

impl Command {
    fn run(self) -> Outcome {
        match self {
            Self::Simulate(args) => args.run(),
            Self::Legal(args) => args.run(),
            Self::Perft(args) => args.run(),
            Self::Fuzz(args) => args.run(),
            Self::Verify(args) => args.run(),
            Self::Solve(args) => args.run(),
            Self::Games(args) => args.run(),
            Self::Completions(args) => args.run(Cli::command()),
            Self::Bench(args) => args.run(),
            Self::Replay(args) => args.run(),
            Self::Check(args) => args.run(),
            Self::Convert(args) => args.run(),
            Self::Unify(args) => args.run(),
            Self::Cnf(args) => args.run(),
            Self::Entails(args) => args.run(),
            Self::Inspect(args) => args.run(),
            Self::Play(args) => args.run(),
            Self::Serve(args) => args.run(),
            Self::Match(args) => args.run(),
            Self::Query(args) => args.run(),
            Self::Why(args) => args.run(),
            Self::Repl(args) => args.run(),
        }
    }
}

fn print_help(help: &clap::Error) -> Outcome {
    help.print()?;
    std::io::stdout().flush()?;
    Ok(Exit::Done)
}

/// Runs the command that the process's arguments name.
fn main() -> ExitCode {
    hornet::limit_arenas();
    let matches = match help::arrange(Cli::command()).try_get_matches() {
        Ok(matches) => matches,
        // The help or the version was asked for. Clap itself would not notice a failure to write it.
        Err(shown) if !shown.use_stderr() => {
            return exit::exit_code(print_help(&shown));
        }
        Err(error) => error.exit(),
    };
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let log =
        tracing_subscriber::fmt().with_target(false).with_writer(std::io::stderr).log_internal_errors(false);
    if cli.verbose > 0 {
        log.with_max_level(if cli.verbose > 1 { tracing::Level::DEBUG } else { tracing::Level::INFO })
            .with_span_events(FmtSpan::CLOSE)
            .with_timer(tracing_subscriber::fmt::time::uptime())
            .init();
    } else if std::io::IsTerminal::is_terminal(&std::io::stderr()) {
        // The library warns of a long wait, which only a person needs to hear of.
        log.with_max_level(tracing::Level::WARN).with_level(false).without_time().init();
    }
    exit::exit_code(stack::run_with_stack(&matches, Box::new(|| cli.command.run())))
}
