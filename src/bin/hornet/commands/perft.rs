//! `hornet perft`.

use hornet::analysis::Perft;

use crate::args::GameArgs;
use crate::args::state::StateArgs;
use crate::exit::{Exit, Outcome, write_json};
use crate::render::text::{grouped, write_table};

/// Count the paths of each length from the initial state, or another
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    state: StateArgs,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    game: GameArgs,

    /// The length of the longest paths, in joint moves
    #[arg(help_heading = None)]
    depth: u32,
}

impl Args {
    pub(crate) fn run(mut self) -> Outcome {
        self.game.start = self.state.clone();
        let on_prover = self.game.load_on_prover()?;
        let workload = Perft::new(&on_prover, self.depth).workload()?;
        let game = on_prover.with_options(&self.game.options(workload))?;
        let paths = Perft::new(&game, self.depth).run()?;
        let mut out = std::io::stdout().lock();
        if self.json {
            write_json(&mut out, &paths)?;
        } else {
            let mut rows = vec![["depth", "paths", "terminal"].map(String::from).to_vec()];
            for (depth, (&nodes, &terminals)) in paths.nodes.iter().zip(&paths.terminals).enumerate() {
                rows.push(vec![depth.to_string(), grouped(nodes), grouped(terminals)]);
            }
            write_table(&mut out, ">>>", &rows)?;
        }
        Ok(Exit::Done)
    }
}
