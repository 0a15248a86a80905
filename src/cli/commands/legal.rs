//! `hornet legal`.

use std::io::Write;

use crate::cli::args::GameArgs;
use crate::cli::args::after::AfterArgs;
use crate::cli::exit::{Exit, Failure, Outcome, write_json};
use crate::cli::render::diagnostics::print_warning;
use crate::cli::render::step::{StepJson, write_by_role, write_goals};
use crate::cli::render::text::{move_terms, role_terms};
use crate::record::replay::Step;
use crate::{Game, Result, Term, Workload};

/// List the legal moves, at the start or after some moves
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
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
    step: StepJson<'a>,
}

impl Args {
    pub(crate) fn run(mut self) -> Outcome {
        self.after.after.append(&mut self.moves);
        let game = self.game.load(Workload::States(1 + self.after.after.len() as u64))?;
        let (played, state) = self.after.play(&game)?;
        let step = Step::at(&mut game.reasoner(), state, played.len())?;
        let mut out = std::io::stdout().lock();
        if self.json {
            write_json(&mut out, &Report { roles: role_terms(&game)?, step: StepJson::new(&game, &step)? })?;
            step.warnings.iter().for_each(|warning| print_warning(warning));
        } else {
            write_choices(&mut out, &game, &step)?;
        }
        Ok(Exit::Done)
    }
}

/// Each role's legal moves, or the scores if the game is over.
pub(crate) fn write_choices(out: &mut impl Write, game: &Game, step: &Step) -> Result<(), Failure> {
    if let Some(goals) = &step.goals {
        write_goals(out, game, goals)?;
    } else {
        let legal = step.legal.iter().map(|moves| move_terms(game, moves)).collect::<Result<Vec<_>>>()?;
        write_by_role(out, game, "can play", &legal)?;
    }
    step.warnings.iter().for_each(|warning| print_warning(warning));
    Ok(())
}
