//! `--after`, for the commands that ask about one state of a game.

use crate::game::move_input::read_moves;
use crate::{Error, Game, Move, Result, State};

#[derive(Debug, clap::Args)]
pub(crate) struct AfterArgs {
    /// Play these moves first; forced moves may be left out
    ///
    /// Moves are in either syntax. For each step give one for every role, or only those of the roles that have
    /// a choice: `--after '(mark 1 1) noop'` and `--after 'mark(1,1)'` are the same. One value may hold several
    /// steps, and the option may be repeated.
    #[arg(long, value_name = "MOVES")]
    pub(crate) after: Vec<String>,
}

impl AfterArgs {
    /// The joint moves that were given, and the state after them.
    pub(crate) fn play(&self, game: &Game) -> Result<(Vec<Vec<Move>>, State)> {
        let (mut reasoner, mut state, mut played) = (game.reasoner(), game.initial_state(), Vec::new());
        for text in &self.after {
            let (moves, next) = read_moves(&mut reasoner, &state, text).map_err(|error| {
                let has_place = !error.diagnostics().is_empty();
                if has_place { error } else { Error::new(error.kind(), format!("in `{text}`: {error}")) }
            })?;
            played.extend(moves);
            state = next;
        }
        Ok((played, state))
    }
}
