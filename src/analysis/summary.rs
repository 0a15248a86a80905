//! The results of many matches. All that is stored is integers, so summaries merge exactly and in any order.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, ErrorKind, Result};
use crate::game::{Engine, Game};

/// The standard deviations on each side of a 95% confidence interval.
const Z: f64 = 1.96;

/// What a [`Simulation`](super::Simulation) found.
///
/// It serialises to the JSON of `hornet simulate`, and deserialises from it without loss. So the parts of a run can be
/// played in other processes, and [merged](Self::merge) into just the summary of the whole.
///
/// ```
/// use hornet::analysis::{Simulation, Summary};
///
/// let game = hornet::Game::bundled("nim")?;
/// let run = |numbers| Simulation::new(&game, numbers).with_seed(7).run();
/// let sent = serde_json::to_string(&run(40..100)?).unwrap();
/// let mut summary = run(0..40)?;
/// summary.merge(&serde_json::from_str::<Summary>(&sent).unwrap())?;
/// assert_eq!(summary, run(0..100)?);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "SummaryJson", try_from = "SummaryJson")]
#[non_exhaustive]
pub struct Summary {
    /// The propnet if it played any of the matches, and otherwise the prover. No other field depends on it.
    pub engine: Engine,
    /// The seed of the run.
    pub seed: u64,
    /// How many matches were played.
    pub matches: u64,
    /// How many joint moves were played.
    pub states: u64,
    /// The steps of the shortest match, if there was a match.
    pub shortest: Option<u32>,
    /// The steps of the longest match, if there was a match.
    pub longest: Option<u32>,
    /// Each length of a match with the number of such matches, from the shortest up.
    pub length_counts: Vec<(u32, u64)>,
    /// How each role did, under its name in KIF.
    pub roles: Vec<Scores>,
    /// How each player did, whichever roles it took; empty if all played at random.
    pub players: Vec<Scores>,
    /// The matches without a fault that nobody won.
    pub draws: u64,
    /// The matches that stopped because a role had no legal move.
    pub no_legal_move: FaultCount,
    /// The matches that ended with a role that had not exactly one integer goal.
    pub without_goal: FaultCount,
    /// Whether the run was cancelled before all its matches were played.
    pub interrupted: bool,
}

/// How one role or one player did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scores {
    /// The name of the role or the player.
    pub name: String,
    /// The matches in which it scored more than every other; or 100, if it plays alone. Chance never wins.
    pub wins: u64,
    /// Each goal that it got with the number of times, from the lowest goal up.
    pub goal_counts: Vec<(i32, u64)>,
}

/// The matches with one kind of fault.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FaultCount {
    /// How many there were.
    pub matches: u64,
    /// The lowest of their numbers.
    pub first: Option<u64>,
}

impl Summary {
    /// A summary of no matches.
    pub(super) fn new(game: &Game, seed: u64, players: &[String]) -> Result<Self> {
        let scores = |name: String| Scores { name, wins: 0, goal_counts: Vec::new() };
        let roles = game.roles().iter().map(|&role| Ok(scores(game.role_term(role)?.to_string())));
        Ok(Self {
            engine: game.engine(),
            seed,
            matches: 0,
            states: 0,
            shortest: None,
            longest: None,
            length_counts: Vec::new(),
            roles: roles.collect::<Result<_>>()?,
            players: players.iter().cloned().map(scores).collect(),
            draws: 0,
            no_legal_move: FaultCount::default(),
            without_goal: FaultCount::default(),
            interrupted: false,
        })
    }

    /// How many matches showed a fault of the rules.
    pub fn faulty(&self) -> u64 {
        self.no_legal_move.matches.saturating_add(self.without_goal.matches)
    }

    /// Adds the matches of another part of the same run. The parts must not overlap, which this cannot check.
    ///
    /// # Errors
    /// If the two differ in their seed, roles or players. This summary is then unchanged.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        let same_names = |ours: &[Scores], theirs: &[Scores]| {
            ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| a.name == b.name)
        };
        if self.seed != other.seed
            || !same_names(&self.roles, &other.roles)
            || !same_names(&self.players, &other.players)
        {
            let message = "these summaries are not of one run: their seeds, roles or players differ";
            return Err(Error::new(ErrorKind::Input, message));
        }
        if other.engine == Engine::Propnet {
            self.engine = other.engine;
        }
        add(&mut self.matches, other.matches);
        add(&mut self.states, other.states);
        add(&mut self.draws, other.draws);
        self.shortest = lowest(self.shortest, other.shortest);
        self.longest = self.longest.max(other.longest);
        add_counts(&mut self.length_counts, &other.length_counts);
        let ours = self.roles.iter_mut().chain(&mut self.players);
        for (ours, theirs) in ours.zip(other.roles.iter().chain(&other.players)) {
            ours.merge(theirs);
        }
        self.no_legal_move.merge(other.no_legal_move);
        self.without_goal.merge(other.without_goal);
        self.interrupted |= other.interrupted;
        Ok(())
    }
}

/// No run can overflow a count, but one that was deserialised may be anything.
fn add(total: &mut u64, more: u64) {
    *total = total.saturating_add(more);
}

fn add_counts<T: Ord + Copy>(totals: &mut Vec<(T, u64)>, more: &[(T, u64)]) {
    for &(value, count) in more {
        match totals.binary_search_by_key(&value, |&(known, _)| known) {
            Ok(at) => add(&mut totals[at].1, count),
            Err(at) => totals.insert(at, (value, count)),
        }
    }
}

fn lowest<T: Ord + Copy>(one: Option<T>, other: Option<T>) -> Option<T> {
    one.into_iter().chain(other).min()
}

impl FaultCount {
    #[cold]
    pub(super) fn add(&mut self, number: u64) {
        self.merge(Self { matches: 1, first: Some(number) });
    }

    fn merge(&mut self, other: Self) {
        add(&mut self.matches, other.matches);
        self.first = lowest(self.first, other.first);
    }

    fn is_zero(&self) -> bool {
        self.matches == 0
    }
}

impl Scores {
    /// The mean goal, over the matches in which it had one.
    pub fn mean_goal(&self) -> Option<f64> {
        let matches = self.sum(&|_| 1.0);
        (matches > 0.0).then(|| self.sum(&|goal| goal) / matches)
    }

    /// Half the width of the mean goal's 95% confidence interval, by the normal approximation. It takes two goals.
    pub fn mean_goal_margin(&self) -> Option<f64> {
        let mean = self.mean_goal()?;
        let matches = self.sum(&|_| 1.0);
        let variance = self.sum(&|goal| (goal - mean).powi(2)) / (matches - 1.0);
        (matches > 1.0).then(|| Z * (variance / matches).sqrt())
    }

    /// The 95% confidence interval of its share of wins in [`Summary::matches`]. This is Wilson's interval, which
    /// unlike the normal approximation stays honest when every match is won.
    pub fn win_rate_interval(&self, matches: u64) -> [f64; 2] {
        let (wins, others) = (self.wins as f64, matches.saturating_sub(self.wins) as f64);
        let spread = Z * (wins * others / matches.max(1) as f64 + Z * Z / 4.0).sqrt();
        [-spread, spread].map(|side| ((wins + Z * Z / 2.0 + side) / (matches as f64 + Z * Z)).clamp(0.0, 1.0))
    }

    fn sum(&self, of: &dyn Fn(f64) -> f64) -> f64 {
        self.goal_counts.iter().map(|&(goal, count)| of(f64::from(goal)) * count as f64).sum()
    }

    fn merge(&mut self, other: &Self) {
        add(&mut self.wins, other.wins);
        add_counts(&mut self.goal_counts, &other.goal_counts);
    }
}

/// A summary as it is serialised. Means and intervals follow from the counts, so they are not read back.
#[derive(Serialize, Deserialize)]
struct SummaryJson {
    engine: String,
    roles: Vec<String>,
    seed: u64,
    matches: u64,
    states: u64,
    #[serde(skip_deserializing)]
    mean_goals: Vec<Option<f64>>,
    goal_counts: Vec<BTreeMap<i32, u64>>,
    wins: Vec<u64>,
    draws: u64,
    faulty: u64,
    shortest: Option<u32>,
    longest: Option<u32>,
    #[serde(default)]
    length_counts: BTreeMap<u32, u64>,
    interrupted: bool,
    #[serde(default, skip_serializing_if = "FaultCount::is_zero")]
    no_legal_move: FaultCount,
    #[serde(default, skip_serializing_if = "FaultCount::is_zero")]
    without_goal: FaultCount,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    players: Vec<PlayerJson>,
}

#[derive(Serialize, Deserialize)]
struct PlayerJson {
    name: String,
    wins: u64,
    #[serde(skip_deserializing)]
    win_rate_interval: [f64; 2],
    #[serde(skip_deserializing)]
    mean_goal: Option<f64>,
    #[serde(skip_deserializing)]
    mean_goal_interval: Option<[f64; 2]>,
    goal_counts: BTreeMap<i32, u64>,
}

impl PlayerJson {
    fn new(player: Scores, matches: u64) -> Self {
        let mean_goal = player.mean_goal();
        let interval = |(mean, margin)| [mean - margin, mean + margin];
        Self {
            wins: player.wins,
            win_rate_interval: player.win_rate_interval(matches),
            mean_goal,
            mean_goal_interval: mean_goal.zip(player.mean_goal_margin()).map(interval),
            goal_counts: player.goal_counts.into_iter().collect(),
            name: player.name,
        }
    }
}

impl From<Summary> for SummaryJson {
    fn from(summary: Summary) -> Self {
        Self {
            engine: summary.engine.to_string(),
            roles: summary.roles.iter().map(|role| role.name.clone()).collect(),
            seed: summary.seed,
            matches: summary.matches,
            states: summary.states,
            mean_goals: summary.roles.iter().map(Scores::mean_goal).collect(),
            wins: summary.roles.iter().map(|role| role.wins).collect(),
            draws: summary.draws,
            faulty: summary.faulty(),
            goal_counts: summary
                .roles
                .into_iter()
                .map(|role| BTreeMap::from_iter(role.goal_counts))
                .collect(),
            shortest: summary.shortest,
            longest: summary.longest,
            length_counts: summary.length_counts.into_iter().collect(),
            interrupted: summary.interrupted,
            no_legal_move: summary.no_legal_move,
            without_goal: summary.without_goal,
            players: summary.players.into_iter().map(|it| PlayerJson::new(it, summary.matches)).collect(),
        }
    }
}

impl TryFrom<SummaryJson> for Summary {
    type Error = &'static str;

    fn try_from(json: SummaryJson) -> Result<Self, &'static str> {
        if json.wins.len() != json.roles.len() || json.goal_counts.len() != json.roles.len() {
            return Err("`wins` and `goal_counts` need an entry for each role");
        } else if json.no_legal_move.matches.checked_add(json.without_goal.matches) != Some(json.faulty) {
            return Err("`faulty` is not the sum of `no_legal_move` and `without_goal`");
        }
        let engine = json.engine.parse().ok().filter(|&engine: &Engine| engine != Engine::Auto);
        let scores = |name, wins, counts| Scores { name, wins, goal_counts: Vec::from_iter(counts) };
        let roles = json.roles.into_iter().zip(json.wins).zip(json.goal_counts);
        Ok(Self {
            engine: engine.ok_or("`engine` is neither `prover` nor `propnet`")?,
            seed: json.seed,
            matches: json.matches,
            states: json.states,
            shortest: json.shortest,
            longest: json.longest,
            length_counts: json.length_counts.into_iter().collect(),
            roles: roles.map(|((name, wins), counts)| scores(name, wins, counts)).collect(),
            players: json.players.into_iter().map(|it| scores(it.name, it.wins, it.goal_counts)).collect(),
            draws: json.draws,
            no_legal_move: json.no_legal_move,
            without_goal: json.without_goal,
            interrupted: json.interrupted,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wilson_intervals_match_the_tables() {
        let rounded = |wins, matches| {
            let scores = Scores { name: String::new(), wins, goal_counts: Vec::new() };
            scores.win_rate_interval(matches).map(|end| (end * 1000.0).round())
        };
        assert_eq!(
            [rounded(20, 20), rounded(50, 100), rounded(0, 0)],
            [[839.0, 1000.0], [404.0, 596.0], [0.0, 1000.0]]
        );
    }
}
