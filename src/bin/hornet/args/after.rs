//! `--after`, for the commands that ask about one state of a game.

use hornet::query::Session;
use hornet::{Error, Game, Move, Result, State};

use crate::exit::Failure;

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
        let mut reasoner = game.reasoner();
        let mut state = game.initial_state();
        let mut played = Vec::new();
        for text in &self.after {
            let (moves, next) = reasoner.play_text(&state, text).map_err(|error| placed(error, text))?;
            played.extend(moves);
            state = next;
        }
        Ok((played, state))
    }

    /// Plays the moves in a session.
    pub(crate) fn play_in(&self, mut session: Session) -> Result<Session, Failure> {
        for text in &self.after {
            require_game(&session, "--after")?;
            session.play(text).map_err(|error| placed(error, text))?;
        }
        Ok(session)
    }
}

pub(super) fn require_game(session: &Session, option: &str) -> Result<(), Failure> {
    let refusal = || Failure::Usage(format!("`{option}` needs a game, and these rules are a knowledge base"));
    session.position().map(drop).ok_or_else(refusal)
}

/// Says which value an error is about, unless its diagnostics show that.
pub(crate) fn placed(error: Error, text: &str) -> Error {
    if error.diagnostics().is_empty() {
        Error::new(error.kind(), format!("in `{text}`: {error}"))
    } else {
        error
    }
}
