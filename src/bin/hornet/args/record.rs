//! `--record`, for the commands that play matches.

use std::path::{Path, PathBuf};

use hornet::record::RecordWriter;
use same_file::Handle;

use crate::args::GameArgs;
use crate::exit::Failure;

#[derive(Debug, clap::Args)]
pub(crate) struct RecordArgs {
    /// Write the matches to this file, one a line, for `replay`
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
}

impl RecordArgs {
    /// Opens the file, if one was asked for.
    pub(crate) fn create(&self, game: &GameArgs) -> Result<Option<RecordWriter<'static>>, Failure> {
        let Some(path) = &self.record else { return Ok(None) };
        if path.as_os_str() == "-" {
            return Err(Failure::Usage(
                "`--record` needs a file, since standard output has the results".into(),
            ));
        }
        if is_same_input(&game.game, path) {
            return Err(Failure::Usage(format!(
                "`--record` would overwrite the rules in {}",
                path.display()
            )));
        }
        Ok(Some(RecordWriter::create(path)?))
    }
}

/// Whether an output would go to the file that an argument names, or to the one on standard input for `-`.
pub(crate) fn is_same_input(input: &Path, output: &Path) -> bool {
    // Opening a named pipe to look at it would block.
    output.is_file()
        && if input.as_os_str() == "-" {
            Handle::stdin().and_then(|input| Ok(input == Handle::from_path(output)?)).unwrap_or(false)
        } else {
            input.is_file() && same_file::is_same_file(input, output).unwrap_or(false)
        }
}
