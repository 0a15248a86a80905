//! The results of a simulation, for people.

use std::io::{self, Write};

use hornet::Game;
use hornet::analysis::{Scores, Summary};

use crate::exit::Failure;
use crate::render::diagnostics::print_message;
use crate::render::text::{self, counted, grouped, printable, write_table};

/// The most goals that are listed for one role.
const MAX_LISTED_GOALS: usize = 5;

pub(crate) fn write_text(out: &mut dyn Write, game: &Game, summary: &Summary) -> Result<(), Failure> {
    let name = printable(game.source().name());
    let matches = counted(summary.matches, "match", "matches");
    let cut = if summary.interrupted { ", interrupted" } else { "" };
    writeln!(out, "{name}: {matches}, seed {}{cut}", summary.seed)?;
    let (Some(shortest), Some(longest)) = (summary.shortest, summary.longest) else { return Ok(()) };
    let share = |count: u64| percentage(count, summary.matches);
    let mut rows = vec![["role", "wins", "mean goal", "", "goals"].map(String::from).to_vec()];
    for (&role, scores) in game.roles().iter().zip(&summary.roles) {
        let wins = if game.random_role() == Some(role) { "-".to_owned() } else { share(scores.wins) };
        let [mean, margin] = mean_goal(scores);
        let goals = distribution(&scores.goal_counts, summary.matches);
        rows.push(vec![text::role(game, role)?, wins, mean, margin, goals]);
    }
    writeln!(out)?;
    write_table(out, "<>><<", &rows)?;
    if !summary.players.is_empty() {
        write_players(out, summary)?;
    }
    writeln!(out, "\nNobody wins {}.", share(summary.draws))?;
    if shortest == longest {
        writeln!(out, "A match takes {}.", counted(shortest.into(), "step", "steps"))?;
    } else {
        let mean = summary.states as f64 / summary.matches as f64;
        writeln!(out, "A match takes {shortest} to {longest} steps, {mean:.1} on average.")?;
    }
    Ok(())
}

fn write_players(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let mut rows = vec![["player", "wins", "win rate (95%)", "mean goal", ""].map(String::from).to_vec()];
    for player in &summary.players {
        let [low, high] = player.win_rate_interval(summary.matches).map(|share| share * 100.0);
        let [mean, margin] = mean_goal(player);
        let win_rate = format!("{low:.1}% to {high:.1}%");
        rows.push(vec![player.name.clone(), grouped(player.wins), win_rate, mean, margin]);
    }
    writeln!(out)?;
    write_table(out, "<>>><", &rows)
}

/// The mean and its margin.
fn mean_goal(scores: &Scores) -> [String; 2] {
    [
        scores.mean_goal().map_or("-".to_owned(), |mean| format!("{mean:.2}")),
        scores.mean_goal_margin().map(|margin| format!("±{margin:.2}")).unwrap_or_default(),
    ]
}

/// Never rounds "some" to none, nor "most" to all.
fn percentage(count: u64, total: u64) -> String {
    match format!("{:.1}%", 100.0 * count as f64 / total as f64) {
        none if none == "0.0%" && count > 0 => "<0.1%".to_owned(),
        all if all == "100.0%" && count < total => ">99.9%".to_owned(),
        shown => shown,
    }
}

fn distribution(counts: &[(i32, u64)], matches: u64) -> String {
    match counts {
        [(lowest, _), .., (highest, _)] if counts.len() > MAX_LISTED_GOALS => {
            format!("{} values from {lowest} to {highest}", counts.len())
        }
        _ => {
            let shares =
                counts.iter().map(|&(goal, count)| format!("{goal} in {}", percentage(count, matches)));
            shares.collect::<Vec<_>>().join(", ")
        }
    }
}

/// Tells of the faults of the game that the matches met, and says whether there were any.
pub(crate) fn report_faults(summary: &Summary) -> bool {
    let faults = [
        (summary.no_legal_move, "a role had no legal move"),
        (summary.without_goal, "a role ended without exactly one integer goal"),
    ];
    let mut is_faulty = false;
    for (faulty, what) in faults {
        let Some(first) = faulty.first else { continue };
        let some = grouped(faulty.matches);
        let all = counted(summary.matches, "match", "matches");
        print_message(&format!(
            "{what} in {some} of {all}, first in match {first}; `hornet fuzz` shows the rules"
        ));
        is_faulty = true;
    }
    is_faulty
}
