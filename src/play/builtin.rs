//! The built-in players by name, and how hard they think.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::threads::cores;
use crate::game::Workload;
use crate::play::baselines::{LegalPlayer, RandomPlayer};
use crate::play::mcts::MctsPlayer;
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
    /// `mcts`, an [`MctsPlayer`].
    Mcts,
    /// `random`, a [`RandomPlayer`].
    Random,
    /// `legal`, a [`LegalPlayer`].
    Legal,
}

const NAMES: [(BuiltinPlayer, &str); 3] =
    [(BuiltinPlayer::Mcts, "mcts"), (BuiltinPlayer::Random, "random"), (BuiltinPlayer::Legal, "legal")];

/// The settings of an [`MctsPlayer`], as a value from which any number of them can be made.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct MctsConfig {
    /// See [`MctsPlayer::with_move_time`].
    pub move_time: Option<Duration>,
    /// See [`MctsPlayer::with_playouts`].
    pub playouts: Option<u64>,
    /// See [`MctsPlayer::with_threads`].
    pub threads: usize,
    /// See [`MctsPlayer::with_memory`].
    pub memory: u64,
}

/// The settings of [`MctsPlayer::new`].
impl Default for MctsConfig {
    fn default() -> Self {
        Self { move_time: None, playouts: None, threads: cores(), memory: MctsPlayer::DEFAULT_MEMORY }
    }
}

impl MctsConfig {
    /// A player with these settings.
    pub fn create(&self) -> MctsPlayer {
        let mut player = MctsPlayer::new().with_threads(self.threads).with_memory(self.memory);
        if let Some(time) = self.move_time {
            player = player.with_move_time(time);
        }
        if let Some(count) = self.playouts {
            player = player.with_playouts(count);
        }
        player
    }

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
        let known = NAMES.iter().find(|(_, name)| text.trim().eq_ignore_ascii_case(name));
        known.map(|known| known.0).ok_or_else(|| {
            Error::new(ErrorKind::Input, format!("the players are {}", NAMES.map(|known| known.1).join(", ")))
        })
    }
}

impl fmt::Display for BuiltinPlayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        NAMES.iter().filter(|known| known.0 == *self).try_for_each(|known| f.pad(known.1))
    }
}
