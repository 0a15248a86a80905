//! `hornet serve`.

use std::io::Write;

use crate::cli::args::players::EffortArgs;
use crate::cli::args::{EngineArgs, ThreadArgs};
use crate::cli::exit::{Exit, Outcome};
use crate::play::builtin::Builtin;
use crate::protocol::DEFAULT_PORT;
use crate::{Error, Server, Workload};

/// Play in GGP matches, as an HTTP server
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The port to listen on; 0 takes any that is free
    #[arg(long, default_value_t = DEFAULT_PORT)]
    port: u16,

    /// The address to listen on; 0.0.0.0 lets other machines connect
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    host: String,

    /// Who plays: mcts, random or legal
    #[arg(long, default_value = "mcts")]
    player: Builtin,

    /// The name to give to hosts
    #[arg(long, default_value = "hornet")]
    name: String,

    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    engine: EngineArgs,

    #[command(flatten)]
    effort: EffortArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let Self { host, port, player, .. } = self;
        let server = Server::bind((host.trim_matches(['[', ']']), port))
            .map_err(|error| Error::new(error.kind(), format!("{host}:{port}: {error}")))?;
        // A player goes on playing when nobody reads what it says.
        let _ = writeln!(std::io::stdout(), "{player} is listening on http://{}", server.local_addr());
        let effort = self.effort.effort(None, self.threads.threads());
        server
            .with_name(&self.name)
            .with_options(self.engine.options(Workload::Unknown))
            .with_log(|line| drop(writeln!(std::io::stderr(), "{line}")))
            .run(move || player.player(&effort))?;
        Ok(Exit::Done)
    }
}
