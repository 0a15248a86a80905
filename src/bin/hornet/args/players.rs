//! The options of the built-in players, for every command that has them.

use std::time::Duration;

use hornet::{BuiltinPlayer, Error, Game, Match, MctsConfig};

use crate::args::numbers::{positive_count, seconds};
use crate::exit::Failure;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Search")]
pub(crate) struct MctsArgs {
    /// The most time that `mcts` takes for a move
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    move_time: Option<Duration>,

    /// The most playouts that `mcts` takes for a move; its moves then follow from the seed
    #[arg(long, value_name = "N", value_parser = positive_count)]
    playouts: Option<u64>,

    /// The most memory for the tree of each `mcts`
    #[arg(long, value_name = "MIB", hide_short_help = true, default_value_t = MctsConfig::default().memory >> 20)]
    max_tree_memory: u64,
}

impl MctsArgs {
    /// `default_time` is the time for a move if no option limits it.
    pub(crate) fn config(&self, default_time: Option<Duration>, threads: usize) -> MctsConfig {
        let mut config = MctsConfig::default();
        config.move_time = self.move_time.or(default_time.filter(|_| self.playouts.is_none()));
        (config.playouts, config.threads) = (self.playouts, threads);
        config.memory = self.max_tree_memory.saturating_mul(1 << 20);
        config
    }

    pub(crate) fn limits_the_search(&self) -> bool {
        self.move_time.is_some() || self.playouts.is_some()
    }
}

/// Refuses `--players` with the wrong count, or with a built-in player that cannot play the game.
pub(crate) fn check_players(game: &Game, count: usize, built_in: &[BuiltinPlayer]) -> Result<(), Failure> {
    let usage = |error: Error| Failure::Usage(error.to_string());
    Match::new(game).check_player_count(count).map_err(usage)?;
    built_in.iter().try_for_each(|player| player.check(game)).map_err(usage)
}
