//! The arguments of a question: the rules, the query and the moves before it.

use std::path::PathBuf;

use hornet::query::Session;

use crate::args::after::{AfterArgs, placed, require_game};
use crate::args::notation::NotationArgs;
use crate::args::state::StateArgs;
use crate::args::{LimitArgs, read_rules};
use crate::exit::Failure;

/// What `query` and `why` share.
#[derive(Debug, clap::Args)]
pub(crate) struct QuestionArgs {
    /// A game or a knowledge base: a rule file, `-` for standard input, or the name of a bundled game
    file: PathBuf,

    /// A formula in either syntax, such as `legal(R,M) & ~terminal` or `(legal ?r ?m)`
    pub(crate) query: String,

    #[command(flatten)]
    state: StateArgs,

    #[command(flatten)]
    after: AfterArgs,

    /// Ask about this joint move in that state, so that `does`, `next` and `sees` can hold
    ///
    /// It is one step, written as for `--after`, and is not played.
    #[arg(long, value_name = "MOVES")]
    does: Option<String>,

    #[command(flatten)]
    notation: NotationArgs,

    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,

    #[command(flatten)]
    limits: LimitArgs,
}

impl QuestionArgs {
    pub(crate) fn load(&self) -> Result<Session, Failure> {
        let limits = self.limits.limits();
        let source = self.notation.apply_to(read_rules(&self.file, &limits)?);
        let session = self.state.apply_in(Session::new(&source, &limits)?)?;
        let mut session = self.after.play_in(session)?;
        if let Some(text) = &self.does {
            require_game(&session, "--does")?;
            session.set_joint_move(text).map_err(|error| placed(error, text))?;
        }
        Ok(session)
    }
}
