//! The results of a simulation, for people and as JSON.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use crate::analysis::stats::Tally;
use crate::cli::args::tournament::{self, PlayerSummary};
use crate::cli::render::diagnostics::print_message;
use crate::cli::render::text::{self, counted, grouped, printable, role_terms, write_table};
use crate::{Game, Result, Term};

/// The most goals that are listed for one role.
const LISTED_GOALS: usize = 5;

#[derive(Debug, Serialize)]
pub(crate) struct Summary<'a> {
    engine: String,
    roles: Vec<Term>,
    seed: u64,
    matches: u64,
    states: u64,
    mean_goals: Vec<Option<f64>>,
    goal_counts: Vec<BTreeMap<i32, u64>>,
    wins: &'a [u64],
    draws: u64,
    faulty: u64,
    shortest: Option<u32>,
    longest: Option<u32>,
    interrupted: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    players: Vec<PlayerSummary>,
}

impl<'a> Summary<'a> {
    pub(crate) fn new(
        game: &Game,
        tally: &'a Tally,
        seed: u64,
        interrupted: bool,
        players: Vec<PlayerSummary>,
    ) -> Result<Self> {
        let roles = 0..game.roles().len();
        Ok(Self {
            engine: game.engine().to_string(),
            roles: role_terms(game)?,
            seed,
            matches: tally.matches,
            states: tally.states,
            mean_goals: roles.clone().map(|role| tally.mean_goal(role).map(|mean| mean.value)).collect(),
            goal_counts: roles.map(|role| tally.goal_counts(role)).collect(),
            wins: tally.wins(),
            draws: tally.draws(),
            faulty: tally.no_legal_move.matches + tally.without_goal.matches,
            shortest: (tally.matches > 0).then_some(tally.shortest),
            longest: (tally.matches > 0).then_some(tally.longest),
            interrupted,
            players,
        })
    }
}

pub(crate) fn write_text(
    out: &mut impl Write,
    game: &Game,
    tally: &Tally,
    summary: &Summary,
) -> io::Result<()> {
    let (name, matches) = (printable(game.source().name()), counted(tally.matches, "match", "matches"));
    let cut = if summary.interrupted { ", interrupted" } else { "" };
    writeln!(out, "{name}: {matches}, seed {}{cut}", summary.seed)?;
    if tally.matches == 0 {
        return Ok(());
    }
    let share = |count: u64| percentage(count, tally.matches);
    let mut rows = vec![["role", "wins", "mean goal", "", "goals"].map(String::from).to_vec()];
    for (role, name) in summary.roles.iter().enumerate() {
        let mean = tally.mean_goal(role);
        let is_chance = game.random_role().is_some_and(|chance| chance.index() == role);
        rows.push(vec![
            text::term(game, name),
            if is_chance { "-".to_owned() } else { share(summary.wins[role]) },
            mean.map_or("-".to_owned(), |mean| format!("{:.2}", mean.value)),
            mean.and_then(|mean| mean.margin).map(|margin| format!("±{margin:.2}")).unwrap_or_default(),
            distribution(&summary.goal_counts[role], tally.matches),
        ]);
    }
    writeln!(out)?;
    write_table(out, "<>><<", &rows)?;
    if !summary.players.is_empty() {
        tournament::write_text(out, &summary.players)?;
    }
    writeln!(out, "\nNobody wins {}.", share(summary.draws))?;
    let mean = tally.states as f64 / tally.matches as f64;
    match (tally.shortest, tally.longest) {
        (only, longest) if only == longest => {
            writeln!(out, "A match takes {}.", counted(only.into(), "step", "steps"))
        }
        (shortest, longest) => {
            writeln!(out, "A match takes {shortest} to {longest} steps, {mean:.1} on average.")
        }
    }
}

/// Never rounds "some" to none, nor "most" to all.
fn percentage(count: u64, total: u64) -> String {
    match format!("{:.1}%", 100.0 * count as f64 / total as f64) {
        none if none == "0.0%" && count > 0 => "<0.1%".to_owned(),
        all if all == "100.0%" && count < total => ">99.9%".to_owned(),
        shown => shown,
    }
}

fn distribution(counts: &BTreeMap<i32, u64>, matches: u64) -> String {
    match (counts.keys().next(), counts.keys().last()) {
        (Some(lowest), Some(highest)) if counts.len() > LISTED_GOALS => {
            format!("{} values from {lowest} to {highest}", counts.len())
        }
        _ => {
            let shares =
                counts.iter().map(|(goal, &count)| format!("{goal} in {}", percentage(count, matches)));
            shares.collect::<Vec<_>>().join(", ")
        }
    }
}

/// Tells of the faults of the game that the matches met, and says whether there were any.
pub(crate) fn report_faults(tally: &Tally) -> bool {
    let faults = [
        (tally.no_legal_move, "a role had no legal move"),
        (tally.without_goal, "a role ended without exactly one integer goal"),
    ];
    let mut is_faulty = false;
    for (faulty, what) in faults {
        let Some(first) = faulty.first else { continue };
        let (some, all) = (grouped(faulty.matches), counted(tally.matches, "match", "matches"));
        print_message(&format!(
            "{what} in {some} of {all}, first in match {first}; `hornet fuzz` shows the rules"
        ));
        is_faulty = true;
    }
    is_faulty
}
