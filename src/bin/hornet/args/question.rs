//! The arguments of a question: the rules, the query and the moves before it.

use std::path::PathBuf;

use hornet::query::Session;

use crate::args::after::AfterArgs;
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
    after: AfterArgs,

    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,

    #[command(flatten)]
    limits: LimitArgs,
}

impl QuestionArgs {
    pub(crate) fn load(&self) -> Result<Session, Failure> {
        let limits = self.limits.limits();
        self.after.play_in(Session::new(&read_rules(&self.file, &limits)?, &limits)?)
    }
}
