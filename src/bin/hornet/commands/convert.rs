//! `hornet convert`.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use hornet::Syntax;

use crate::args::{LimitArgs, read_rules};
use crate::exit::{Exit, Outcome};
use crate::render::text::printable_lines;

/// Print a rule file in another syntax
///
/// The game plays the same, with the same moves and fluents, and keeps its comments. Stanford's dialect comes out
/// as ordinary rules.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A rule file, `-` for standard input, or the name of a bundled game
    game: PathBuf,

    /// The syntax to print
    #[arg(long, value_enum, value_name = "SYNTAX")]
    to: Target,

    #[command(flatten)]
    limits: LimitArgs,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Target {
    Kif,
    Infix,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let limits = self.limits.limits();
        let to = match self.to {
            Target::Kif => Syntax::Kif,
            Target::Infix => Syntax::Infix,
        };
        let text = hornet::convert(&read_rules(&self.game, &limits)?, to, &limits)?;
        // A file must keep its symbols as they are, but a terminal would obey some.
        let mut out = std::io::stdout().lock();
        let text = if out.is_terminal() { printable_lines(&text) } else { text };
        out.write_all(text.as_bytes())?;
        Ok(Exit::Done)
    }
}
