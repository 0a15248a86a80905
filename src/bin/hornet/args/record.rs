//! `--record`, for the commands that play matches.

use std::path::{Path, PathBuf};

use hornet::record::{Record, RecordWriter};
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
            let message = "`--record` needs a file, since standard output has the results";
            return Err(Failure::Usage(message.into()));
        }
        if is_same_input(&game.game, path) {
            let message = format!("`--record` would overwrite the rules in {}", path.display());
            return Err(Failure::Usage(message));
        }
        Ok(Some(RecordWriter::create(path)?))
    }
}

/// Writes a whole file, if one was asked for.
pub(crate) fn write_records(writer: Option<RecordWriter>, records: &[Record]) -> hornet::Result<()> {
    let Some(mut writer) = writer else { return Ok(()) };
    records.iter().try_for_each(|record| writer.write(record))?;
    writer.finish()
}

/// Whether an output would go to the file that an argument names, or to the one on standard input for `-`.
pub(crate) fn is_same_input(input: &Path, output: &Path) -> bool {
    // Opening a named pipe to look at it would block.
    if !output.is_file() {
        return false;
    }
    if input.as_os_str() != "-" {
        return input.is_file() && same_file::is_same_file(input, output).unwrap_or(false);
    }
    matches!((Handle::stdin(), Handle::from_path(output)), (Ok(input), Ok(output)) if input == output)
}
