//! The built-in players by name, and how hard they think.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::base::error::{Error, ErrorKind, Result};
use crate::game::Workload;
use crate::play::baselines::{LegalPlayer, RandomPlayer};
use crate::play::mcts::MctsConfig;
use crate::play::player::{MAX_CLOCK, Player};

/// The moves that a match is taken to have, in judging what a propnet is worth.
const TYPICAL_MOVES: u32 = 30;

impl Workload {
    /// The job of searching through one match under these clocks.
    pub fn for_clocks(start: Duration, play: Duration) -> Self {
        Self::PlayoutTime(start.min(MAX_CLOCK) + play.min(MAX_CLOCK) * TYPICAL_MOVES)
    }
}

/// The name of a player that comes with Hornet.
///
/// ```
/// use hornet::{BuiltinPlayer, Game, Match, MctsConfig};
///
/// let mut player = "legal".parse::<BuiltinPlayer>()?.create(&MctsConfig::default());
/// Match::new(&Game::bundled("coins")?).play(&mut [&mut player])?;
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BuiltinPlayer {
    /// `mcts`, an [`MctsPlayer`](crate::MctsPlayer).
    Mcts,
    /// `random`, a [`RandomPlayer`].
    Random,
    /// `legal`, a [`LegalPlayer`].
    Legal,
}

impl MctsConfig {
    /// The job of playing this many matches among these players, for [`Options::workload`](crate::Options::workload).
    pub fn workload(&self, players: &[BuiltinPlayer], matches: u64) -> Workload {
        let moves = matches.saturating_mul(TYPICAL_MOVES.into());
        match (players.contains(&BuiltinPlayer::Mcts), self.playouts, self.move_time) {
            (false, ..) => Workload::States(moves),
            (true, Some(playouts), _) => Workload::Playouts(moves.saturating_mul(playouts)),
            (true, None, Some(time)) => Workload::PlayoutTime(time.saturating_mul(moves.min(1 << 20) as u32)),
            (true, None, None) => Workload::Unknown,
        }
    }
}

impl BuiltinPlayer {
    /// A new player of this kind. Only `mcts` reads the settings.
    pub fn create(self, config: &MctsConfig) -> Box<dyn Player> {
        match self {
            Self::Mcts => Box::new(config.create()),
            Self::Random => Box::new(RandomPlayer::new()),
            Self::Legal => Box::new(LegalPlayer::new()),
        }
    }
}

impl FromStr for BuiltinPlayer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut all = [Self::Mcts, Self::Random, Self::Legal].into_iter();
        let known = all.find(|player| text.trim().eq_ignore_ascii_case(&player.to_string()));
        known.ok_or_else(|| Error::new(ErrorKind::Input, "the players are mcts, random, legal"))
    }
}

impl fmt::Display for BuiltinPlayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mcts => "mcts",
            Self::Random => "random",
            Self::Legal => "legal",
        })
    }
}
