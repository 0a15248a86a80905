//! The rule files of `games/`, embedded.

use crate::base::source::Source;

macro_rules! embed {
    ($($name:literal $extension:literal,)*) => {
        &[$(($name, include_str!(concat!("../../games/", $name, $extension))),)*]
    };
}

const GAMES: &[(&str, &str)] = embed![
    "breakthrough" ".kif",
    "checkers" ".kif",
    "chess" ".kif",
    "coins" ".hrf",
    "connect-four" ".kif",
    "go" ".kif",
    "goofspiel" ".kif",
    "hex" ".kif",
    "kuhn-poker" ".kif",
    "monty-hall" ".kif",
    "nim" ".kif",
    "reversi" ".kif",
    "sudoku" ".kif",
    "three-in-a-row" ".kif",
    "tic-tac-toe" ".kif",
];

impl Source {
    /// The rules of a game that comes with Hornet.
    pub fn bundled(name: &str) -> Option<Self> {
        GAMES.iter().find(|game| game.0 == name).map(|&(name, text)| Self::new(name, text))
    }

    /// The names that [`Source::bundled`] knows, in alphabetical order.
    pub fn bundled_names() -> impl Iterator<Item = &'static str> {
        GAMES.iter().map(|game| game.0)
    }
}
