//! `--record`, for the commands that play matches.

use std::path::PathBuf;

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
        // Opening a named pipe to look at it would block.
        if path.is_file() {
            let is_rules = if game.game.as_os_str() == "-" {
                Handle::stdin().and_then(|rules| Ok(rules == Handle::from_path(path)?)).unwrap_or(false)
            } else {
                game.game.is_file() && same_file::is_same_file(&game.game, path).unwrap_or(false)
            };
            if is_rules {
                return Err(Failure::Usage(format!(
                    "`--record` would overwrite the rules in {}",
                    path.display()
                )));
            }
        }
        Ok(Some(RecordWriter::create(path)?))
    }
}
