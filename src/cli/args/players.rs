//! The options of the built-in players, for every command that has them.

use std::time::Duration;

use crate::cli::args::seconds;
use crate::cli::exit::Failure;
use crate::play::builtin::{Builtin, Effort};
use crate::play::host::check_player_count;
use crate::{Game, MctsPlayer};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Search")]
pub(crate) struct EffortArgs {
    /// The most time that `mcts` takes for a move
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    move_time: Option<Duration>,

    /// The most playouts that `mcts` takes for a move; its moves then follow from the seed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    playouts: Option<u64>,

    /// The most memory for the tree of each `mcts`
    #[arg(long, value_name = "MIB", hide_short_help = true, default_value_t = MctsPlayer::DEFAULT_MEMORY >> 20)]
    max_tree_memory: u64,
}

impl EffortArgs {
    /// `usual` is the time for a move if no option limits it.
    pub(crate) fn effort(&self, usual: Option<Duration>, threads: usize) -> Effort {
        Effort {
            move_time: self.move_time.or(usual.filter(|_| self.playouts.is_none())),
            playouts: self.playouts,
            threads,
            memory: self.max_tree_memory.saturating_mul(1 << 20),
        }
    }

    pub(crate) fn limits_the_search(&self) -> bool {
        self.move_time.is_some() || self.playouts.is_some()
    }
}

/// Refuses `--players` with the wrong count, or with a built-in player that cannot play the game.
pub(crate) fn check_lineup(game: &Game, count: usize, built_in: &[Builtin]) -> Result<(), Failure> {
    check_player_count(game, count).map_err(|error| Failure::Usage(error.to_string()))?;
    built_in
        .iter()
        .try_for_each(|player| player.check(game))
        .map_err(|error| Failure::Usage(error.to_string()))
}
