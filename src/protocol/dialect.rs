//! The forms in which hosts tell a player of the last step.

use std::fmt;
use std::str::FromStr;

use crate::base::error::{Error, ErrorKind, Result};

/// The form of PLAY and STOP. Nothing in START tells it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// `auto`. A player tells the forms apart as they come. A host sends joint moves, or the form of 2013 in a game that
    /// [has percepts](crate::Game::has_percepts).
    #[default]
    Auto,
    /// `joint-moves`, as in ggp-base: `(PLAY id (move ...))`.
    JointMoves,
    /// `dresden-2011`: `(PLAY id (percept ...))`.
    Dresden2011,
    /// `dresden-2013`: `(PLAY id turn own-move (percept ...))`.
    Dresden2013,
}

const NAMES: [(Dialect, &str); 4] = [
    (Dialect::Auto, "auto"),
    (Dialect::JointMoves, "joint-moves"),
    (Dialect::Dresden2011, "dresden-2011"),
    (Dialect::Dresden2013, "dresden-2013"),
];

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        NAMES.iter().find(|known| known.1 == text).map(|known| known.0).ok_or_else(|| {
            Error::new(
                ErrorKind::Input,
                format!("the dialects are {}", NAMES.map(|known| known.1).join(", ")),
            )
        })
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        NAMES.iter().filter(|known| known.0 == *self).try_for_each(|known| f.pad(known.1))
    }
}
