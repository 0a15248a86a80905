//! The built-in players by name, and how hard they think.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::base::error::Result;
use crate::game::{Game, Workload};
use crate::play::baselines::{LegalPlayer, RandomPlayer};
use crate::play::mcts::MctsPlayer;
use crate::play::player::{Clocks, Player};

/// The moves that a match is taken to have, in judging what a propnet is worth.
const TYPICAL_MOVES: u32 = 30;

/// The size of the job of searching through one match.
pub(crate) fn search_under(clocks: Clocks) -> Workload {
    Workload::PlayoutTime(clocks.start + clocks.play * TYPICAL_MOVES)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Builtin {
    Mcts,
    Random,
    Legal,
}

const NAMES: [(Builtin, &str); 3] =
    [(Builtin::Mcts, "mcts"), (Builtin::Random, "random"), (Builtin::Legal, "legal")];

/// The settings of `mcts`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    pub(crate) move_time: Option<Duration>,
    pub(crate) playouts: Option<u64>,
    pub(crate) threads: usize,
    pub(crate) memory: u64,
}

impl Effort {
    pub(crate) fn mcts(&self) -> MctsPlayer {
        let mut player = MctsPlayer::new().with_threads(self.threads).with_memory(self.memory);
        if let Some(time) = self.move_time {
            player = player.with_move_time(time);
        }
        if let Some(count) = self.playouts {
            player = player.with_playouts(count);
        }
        player
    }

    /// The size of a job of this many matches.
    pub(crate) fn workload(&self, players: &[Builtin], matches: u64) -> Workload {
        let moves = matches.saturating_mul(TYPICAL_MOVES.into());
        match (players.contains(&Builtin::Mcts), self.playouts, self.move_time) {
            (false, ..) => Workload::States(moves),
            (true, Some(playouts), _) => Workload::Playouts(moves.saturating_mul(playouts)),
            (true, None, Some(time)) => Workload::PlayoutTime(time.saturating_mul(moves.min(1 << 20) as u32)),
            (true, None, None) => Workload::Unknown,
        }
    }
}

impl Builtin {
    pub(crate) fn player(self, effort: &Effort) -> Box<dyn Player> {
        match self {
            Self::Mcts => Box::new(effort.mcts()),
            Self::Random => Box::new(RandomPlayer::new()),
            Self::Legal => Box::new(LegalPlayer::new()),
        }
    }

    /// Fails if the player would refuse the game.
    pub(crate) fn check(self, game: &Game) -> Result<()> {
        if self == Self::Mcts { MctsPlayer::check(game) } else { Ok(()) }
    }
}

impl FromStr for Builtin {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = NAMES.iter().find(|(_, name)| text.trim().eq_ignore_ascii_case(name));
        known
            .map(|known| known.0)
            .ok_or_else(|| format!("the players are {}", NAMES.map(|known| known.1).join(", ")))
    }
}

impl fmt::Display for Builtin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        NAMES.iter().filter(|known| known.0 == *self).try_for_each(|known| f.pad(known.1))
    }
}
