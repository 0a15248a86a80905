//! `hornet serve`.

use std::io::Write;

use hornet::protocol::{DEFAULT_PORT, Dialect};
use hornet::{BuiltinPlayer, Error, Server, Workload};

use crate::args::players::MctsArgs;
use crate::args::{EngineArgs, ThreadArgs};
use crate::exit::{Exit, Outcome};
use crate::render::text::printable;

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
    player: BuiltinPlayer,

    /// The name to give to hosts
    #[arg(long, default_value = "hornet")]
    name: String,

    /// The form of PLAY: auto, joint-moves, dresden-2011 or dresden-2013
    #[arg(long, default_value = "auto")]
    dialect: Dialect,

    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    engine: EngineArgs,

    #[command(flatten)]
    mcts: MctsArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let Self { host, port, player, .. } = self;
        let server = Server::bind((host.trim_matches(['[', ']']), port))
            .map_err(|error| Error::new(error.kind(), format!("{host}:{port}: {error}")))?;
        // A player goes on playing when nobody reads what it says.
        let _ = writeln!(std::io::stdout(), "{player} is listening on http://{}", server.local_addr());
        let mcts = self.mcts.config(None, self.threads.threads());
        server
            .with_name(&self.name)
            .with_dialect(self.dialect)
            .with_options(self.engine.options(Workload::Unknown))
            .with_log(|line| drop(writeln!(std::io::stderr(), "{}", printable(line))))
            .run(move || player.create(&mcts))?;
        Ok(Exit::Done)
    }
}
