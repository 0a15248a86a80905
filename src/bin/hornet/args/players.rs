//! The options of the built-in players, for every command that has them.

use std::io::Write;
use std::time::Duration;

use hornet::{Game, Information, Match, MctsConfig, Options, Workload};

use crate::args::GameArgs;
use crate::args::numbers::{mebibytes, positive_count, seconds};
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
        config.playouts = self.playouts;
        config.threads = threads;
        config.memory = mebibytes(self.max_tree_memory);
        config
    }

    pub(crate) fn limits_the_search(&self) -> bool {
        self.move_time.is_some() || self.playouts.is_some()
    }
}

/// Refuses `--players` with the wrong count.
pub(crate) fn check_players(game: &Game, count: usize) -> Result<(), Failure> {
    Match::new(game).check_player_count(count).map_err(|error| Failure::Usage(error.to_string()))
}

#[derive(Debug, clap::Args)]
pub(crate) struct InformationArgs {
    /// Tell players only their own moves and their percepts, even if the rules have no `sees`
    #[arg(long)]
    pub(crate) hidden: bool,
}

impl InformationArgs {
    pub(crate) fn options(&self, game: &GameArgs, workload: Workload) -> Options {
        let information = if self.hidden { Information::Hidden } else { Information::Auto };
        game.options(workload).with_information(information)
    }
}

/// Hosts differ on what players see in a game with `random` but no `sees`, so this says what Hornet shows them.
pub(crate) fn note_open_chance(game: &Game) {
    if game.random_role().is_some() && !game.has_percepts() {
        let note = "note: the rules have `random` but no `sees`, so players see every move; `--hidden` shows them none";
        let _ = writeln!(std::io::stderr(), "{note}");
    }
}
