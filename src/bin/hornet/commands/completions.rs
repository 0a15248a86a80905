//! `hornet completions`.

use std::io::Write;

use clap_complete::Shell;

use crate::exit::{Exit, Outcome};

/// Print a completion script for a shell
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The shell that will read the script
    shell: Shell,
}

impl Args {
    pub(crate) fn run(self, mut command: clap::Command) -> Outcome {
        // Not straight to the output: the generator panics if a write fails.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "hornet", &mut script);
        std::io::stdout().write_all(&script)?;
        Ok(Exit::Done)
    }
}
