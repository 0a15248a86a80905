//! `hornet legal`.

use hornet::record::Step;
use hornet::{Term, Workload};

use crate::args::GameArgs;
use crate::args::after::AfterArgs;
use crate::args::state::StateArgs;
use crate::exit::{Exit, Outcome, write_json};
use crate::render::diagnostics::print_warning;
use crate::render::step::write_choices;
use crate::render::text::role_terms;

/// List the legal moves, at the start or after some moves
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    state: StateArgs,

    #[command(flatten)]
    after: AfterArgs,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    game: GameArgs,

    /// The same as `--after`
    #[arg(help_heading = None, conflicts_with = "after")]
    moves: Vec<String>,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    roles: Vec<Term>,
    #[serde(flatten)]
    step: &'a Step,
}

impl Args {
    pub(crate) fn run(mut self) -> Outcome {
        self.game.start = self.state.clone();
        self.after.after.append(&mut self.moves);
        let game = self.game.load(Workload::States(1 + self.after.after.len() as u64))?;
        let (played, state) = self.after.play(&game)?;
        let step = Step::new(&mut game.reasoner(), state, played.len())?;
        let mut out = std::io::stdout().lock();
        if self.json {
            write_json(&mut out, &Report { roles: role_terms(&game)?, step: &step })?;
            step.warnings.iter().for_each(|warning| print_warning(warning));
        } else {
            write_choices(&mut out, &game, &step)?;
        }
        Ok(Exit::Done)
    }
}
