//! Many matches among built-in players, on many threads, with scores by role and by player.
//!
//! Match *i* draws the same random numbers as in a plain simulation, so `random` against `random` repeats that.

use std::ops::{ControlFlow, Range};

use crate::analysis::parallel::Batches;
use crate::analysis::simulate::Simulation;
use crate::analysis::stats::{Mean, Tally, Z};
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, Result};
use crate::game::{Ending, Game, Reasoner, Role};
use crate::play::builtin::{Builtin, Effort};
use crate::play::host::Match;
use crate::play::match_state::seats;
use crate::play::player::Player;

#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub(crate) simulation: Simulation,
    /// One for each role but chance.
    pub(crate) players: Vec<Builtin>,
    /// Whether each match moves every player on by one role.
    pub(crate) rotate: bool,
    pub(crate) effort: Effort,
}

#[derive(Clone, Debug)]
pub(crate) struct Scores {
    pub(crate) by_role: Tally,
    /// As if each player had kept its first role.
    by_player: Tally,
    seats: Vec<Role>,
}

/// How one player did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Standing {
    pub(crate) wins: u64,
    /// The 95% confidence interval of its share of wins.
    pub(crate) win_interval: [f64; 2],
    pub(crate) goal: Option<Mean>,
}

impl Scores {
    pub(crate) fn standings(&self) -> impl Iterator<Item = Standing> {
        self.seats.iter().map(|role| {
            let wins = self.by_player.wins()[role.index()];
            let win_interval = wilson_interval(wins, self.by_player.matches);
            Standing { wins, win_interval, goal: self.by_player.mean_goal(role.index()) }
        })
    }
}

/// Unlike the normal approximation, Wilson's interval stays honest when a player wins every match.
fn wilson_interval(successes: u64, trials: u64) -> [f64; 2] {
    let (successes, failures) = (successes as f64, (trials - successes) as f64);
    let spread = Z * (successes * failures / trials.max(1) as f64 + Z * Z / 4.0).sqrt();
    [-spread, spread].map(|side| ((successes + Z * Z / 2.0 + side) / (trials as f64 + Z * Z)).clamp(0.0, 1.0))
}

/// A finished match.
struct Played {
    number: u64,
    steps: u32,
    ending: Ending,
    goals: Vec<Option<i32>>,
    line: Vec<u8>,
}

impl Series {
    /// Plays until done or stopped; a match that is stopped midway does not count. After each match, in order,
    /// `each` gets the tally by role so far, and the match's line if the simulation is recorded.
    pub(crate) fn run(
        &self,
        game: &Game,
        stop: &CancelToken,
        mut each: impl FnMut(&Tally, &[u8]) -> Result<()>,
    ) -> Result<Scores> {
        let Simulation { matches, shard, threads, .. } = self.simulation;
        let share = shard.share_of(matches);
        // Whole matches side by side use the cores best; a search gets those that are left over.
        let effort = Effort { threads: threads / share.clamp(1, threads as u64) as usize, ..self.effort };
        let worker = || {
            let mut reasoner = game.reasoner();
            let mut players: Vec<_> = self.players.iter().map(|player| player.player(&effort)).collect();
            move |indices: Range<u64>| -> Result<Vec<_>> {
                indices
                    .map(|index| self.play(&mut reasoner, &mut players, shard.number(index), stop))
                    .collect()
            }
        };
        let mut scores =
            Scores { by_role: Tally::new(game), by_player: Tally::new(game), seats: seats(game) };
        let flow = Batches { most: 1024, ..Batches::new(share, threads, stop) }.run(worker, |batch| {
            for played in batch {
                let Some(played) = played else { return ControlFlow::Break(Ok(())) };
                self.count(&played, &mut scores);
                if let Err(error) = each(&scores.by_role, &played.line) {
                    return ControlFlow::Break(Err(error));
                } else if played.ending == Ending::TooLong {
                    return ControlFlow::Break(Err(crate::play::too_long(game, played.number)));
                }
            }
            ControlFlow::Continue(())
        })?;
        flow.break_value().unwrap_or(Ok(())).map(|()| scores)
    }

    /// By how many roles the players have moved on in a match.
    fn shift(&self, number: u64) -> usize {
        if self.rotate { (number % self.players.len() as u64) as usize } else { 0 }
    }

    fn play(
        &self,
        reasoner: &mut Reasoner,
        players: &mut [Box<dyn Player>],
        number: u64,
        stop: &CancelToken,
    ) -> Result<Option<Played>> {
        let mut seated: Vec<&mut dyn Player> = players.iter_mut().map(|player| player as _).collect();
        seated.rotate_right(self.shift(number));
        let mut contest = Match::new(reasoner.game()).with_seed(self.simulation.seed);
        (contest.number, contest.cancel) = (number, stop.clone());
        let mut report = contest.blank_report();
        contest.referee(reasoner, &mut seated, &mut report, |_, _| Ok::<_, Error>(()))?;
        let Some(ending) = report.ending else { return Ok(None) };
        let mut names: Vec<String> = self.players.iter().map(Builtin::to_string).collect();
        names.rotate_right(self.shift(number));
        let mut line = Vec::new();
        if self.simulation.recorded {
            contest.record(&report, &names)?.append_to(&mut line)?;
        }
        Ok(Some(Played {
            number,
            steps: report.moves().len() as u32,
            ending,
            goals: report.goals().to_vec(),
            line,
        }))
    }

    fn count(&self, played: &Played, scores: &mut Scores) {
        let mut by_player = played.goals.clone();
        let taken = scores.seats.iter().cycle().skip(self.shift(played.number));
        for (first, taken) in scores.seats.iter().zip(taken) {
            by_player[first.index()] = played.goals[taken.index()];
        }
        scores.by_role.add(played.number, played.steps, played.ending, &played.goals);
        scores.by_player.add(played.number, played.steps, played.ending, &by_player);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wilson_intervals_match_the_tables() {
        let rounded = |wins, matches| wilson_interval(wins, matches).map(|end| (end * 1000.0).round());
        assert_eq!(
            [rounded(20, 20), rounded(50, 100), rounded(0, 0)],
            [[839.0, 1000.0], [404.0, 596.0], [0.0, 1000.0]]
        );
    }
}
