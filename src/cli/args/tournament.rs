//! `hornet simulate --players`: its options, and the scores by player.

use std::io::{self, Write};
use std::time::Duration;

use serde::Serialize;

use crate::analysis::tournament::Scores;
use crate::cli::args::players::EffortArgs;
use crate::cli::exit::Failure;
use crate::cli::render::text::{grouped, write_table};
use crate::play::builtin::{Builtin, Effort};

const DEFAULT_MOVE_TIME: Duration = Duration::from_millis(100);

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Players")]
pub(crate) struct SeriesArgs {
    /// Who plays each role, in order: mcts, random or legal; `mcts` takes 0.1 s a move unless told otherwise
    #[arg(long, value_name = "PLAYER,...", value_delimiter = ',')]
    pub(crate) players: Vec<Builtin>,

    /// Move every player on by one role after each match
    #[arg(long, requires = "players")]
    pub(crate) rotate: bool,

    #[command(flatten)]
    effort: EffortArgs,
}

impl SeriesArgs {
    pub(crate) fn effort(&self, threads: usize) -> Result<Effort, Failure> {
        if self.players.is_empty() && self.effort.limits_the_search() {
            return Err(Failure::Usage("`--move-time` and `--playouts` are for `--players`".to_owned()));
        }
        Ok(self.effort.effort(Some(DEFAULT_MOVE_TIME), threads))
    }
}

/// One player's results. The intervals are at 95% confidence.
#[derive(Debug, Serialize)]
pub(crate) struct PlayerSummary {
    name: String,
    wins: u64,
    win_rate_interval: [f64; 2],
    mean_goal: Option<f64>,
    mean_goal_interval: Option<[f64; 2]>,
}

pub(crate) fn summarise(players: &[Builtin], scores: &Scores) -> Vec<PlayerSummary> {
    let summaries = players.iter().zip(scores.standings()).map(|(player, standing)| PlayerSummary {
        name: player.to_string(),
        wins: standing.wins,
        win_rate_interval: standing.win_interval,
        mean_goal: standing.goal.map(|mean| mean.value),
        mean_goal_interval: standing
            .goal
            .and_then(|mean| Some([mean.value - mean.margin?, mean.value + mean.margin?])),
    });
    summaries.collect()
}

pub(crate) fn write_text(out: &mut impl Write, players: &[PlayerSummary]) -> io::Result<()> {
    let mut rows = vec![["player", "wins", "win rate (95%)", "mean goal", ""].map(String::from).to_vec()];
    for player in players {
        let [low, high] = player.win_rate_interval.map(|share| share * 100.0);
        rows.push(vec![
            player.name.clone(),
            grouped(player.wins),
            format!("{low:.1}% to {high:.1}%"),
            player.mean_goal.map_or("-".to_owned(), |mean| format!("{mean:.2}")),
            player
                .mean_goal_interval
                .map(|[low, high]| format!("±{:.2}", (high - low) / 2.0))
                .unwrap_or_default(),
        ]);
    }
    writeln!(out)?;
    write_table(out, "<>>><", &rows)
}
