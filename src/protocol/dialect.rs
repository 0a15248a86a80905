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

impl Dialect {
    const ALL: [Self; 4] = [Self::Auto, Self::JointMoves, Self::Dresden2011, Self::Dresden2013];

    fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::JointMoves => "joint-moves",
            Self::Dresden2011 => "dresden-2011",
            Self::Dresden2013 => "dresden-2013",
        }
    }
}

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|dialect| dialect.name() == text).ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            Error::new(ErrorKind::Input, format!("the dialects are {names}"))
        })
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
