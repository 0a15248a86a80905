//! `--state`, for the commands that can start from a typed position.

use hornet::query::Session;
use hornet::{Game, Result};

use super::after::require_game;
use crate::exit::Failure;

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct StateArgs {
    /// Start from the position with these fluents, instead of the initial state
    ///
    /// They are in either syntax and any order: `--state '(heap a 2) (control first)'`.
    #[arg(long, value_name = "FLUENTS")]
    state: Option<String>,
}

impl StateArgs {
    pub(crate) fn is_given(&self) -> bool {
        self.state.is_some()
    }

    pub(crate) fn apply_to(&self, game: Game) -> Result<Game> {
        match &self.state {
            Some(text) => game.starting_from(&game.parse_state(text)?),
            None => Ok(game),
        }
    }

    pub(crate) fn apply_in(&self, mut session: Session) -> Result<Session, Failure> {
        if let Some(text) = &self.state {
            require_game(&session, "--state")?;
            session.start_from(text)?;
        }
        Ok(session)
    }
}
