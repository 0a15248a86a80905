//! The results of many matches. All that is stored is integers, so summaries merge exactly and in any order.

use std::collections::BTreeMap;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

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
#[derive(Clone, Debug, PartialEq, Eq)]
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
        for (ours, theirs) in [(&mut self.roles, &other.roles), (&mut self.players, &other.players)] {
            ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| ours.merge(theirs));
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
        match totals.binary_search_by_key(&value, |known| known.0) {
            Ok(at) => add(&mut totals[at].1, count),
            Err(at) => totals.insert(at, (value, count)),
        }
    }
}

fn lowest<T: Ord + Copy>(one: Option<T>, other: Option<T>) -> Option<T> {
    one.or(other).min(other.or(one))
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
        let (mean, matches) = (self.mean_goal()?, self.sum(&|_| 1.0));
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
struct SummaryFields {
    engine: String,
    roles: Vec<String>,
    seed: u64,
    matches: u64,
    states: u64,
    #[serde(skip_deserializing)]
    mean_goals: Vec<Option<f64>>,
    goal_counts: Vec<Counts<i32>>,
    wins: Vec<u64>,
    draws: u64,
    faulty: u64,
    shortest: Option<u32>,
    longest: Option<u32>,
    #[serde(default)]
    length_counts: Counts<u32>,
    interrupted: bool,
    #[serde(default, skip_serializing_if = "FaultCount::is_zero")]
    no_legal_move: FaultCount,
    #[serde(default, skip_serializing_if = "FaultCount::is_zero")]
    without_goal: FaultCount,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    players: Vec<PlayerFields>,
}

#[derive(Serialize, Deserialize)]
struct PlayerFields {
    name: String,
    wins: u64,
    #[serde(skip_deserializing)]
    win_rate_interval: [f64; 2],
    #[serde(skip_deserializing)]
    mean_goal: Option<f64>,
    #[serde(skip_deserializing)]
    mean_goal_interval: Option<[f64; 2]>,
    goal_counts: Counts<i32>,
}

/// Serialised as a map from each value to its count.
#[derive(Default)]
struct Counts<T>(Vec<(T, u64)>);

impl<T: Serialize + Copy> Serialize for Counts<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().copied())
    }
}

impl<'de, T: Deserialize<'de> + Ord> Deserialize<'de> for Counts<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(Vec::from_iter(BTreeMap::deserialize(deserializer)?)))
    }
}

impl SummaryFields {
    fn new(summary: &Summary) -> Self {
        let (roles, goal_counts) =
            (summary.roles.iter(), |scores: &Scores| Counts(scores.goal_counts.clone()));
        let player = |player: &Scores| PlayerFields {
            name: player.name.clone(),
            wins: player.wins,
            win_rate_interval: player.win_rate_interval(summary.matches),
            mean_goal: player.mean_goal(),
            mean_goal_interval: player
                .mean_goal()
                .zip(player.mean_goal_margin())
                .map(|(mean, margin)| [mean - margin, mean + margin]),
            goal_counts: goal_counts(player),
        };
        Self {
            engine: summary.engine.to_string(),
            roles: roles.clone().map(|role| role.name.clone()).collect(),
            seed: summary.seed,
            matches: summary.matches,
            states: summary.states,
            mean_goals: roles.clone().map(Scores::mean_goal).collect(),
            goal_counts: roles.clone().map(goal_counts).collect(),
            wins: roles.map(|role| role.wins).collect(),
            draws: summary.draws,
            faulty: summary.faulty(),
            shortest: summary.shortest,
            longest: summary.longest,
            length_counts: Counts(summary.length_counts.clone()),
            interrupted: summary.interrupted,
            no_legal_move: summary.no_legal_move,
            without_goal: summary.without_goal,
            players: summary.players.iter().map(player).collect(),
        }
    }

    fn into_summary(self) -> Result<Summary, &'static str> {
        if [self.wins.len(), self.goal_counts.len()] != [self.roles.len(); 2] {
            return Err("`wins` and `goal_counts` need an entry for each role");
        } else if self.no_legal_move.matches.checked_add(self.without_goal.matches) != Some(self.faulty) {
            return Err("`faulty` is not the sum of `no_legal_move` and `without_goal`");
        }
        let engine =
            [Engine::Prover, Engine::Propnet].into_iter().find(|engine| engine.to_string() == self.engine);
        let (mut roles, mut players) = (Vec::new(), Vec::new());
        for ((name, wins), counts) in self.roles.into_iter().zip(self.wins).zip(self.goal_counts) {
            roles.push(Scores { name, wins, goal_counts: counts.0 });
        }
        for PlayerFields { name, wins, goal_counts, .. } in self.players {
            players.push(Scores { name, wins, goal_counts: goal_counts.0 });
        }
        Ok(Summary {
            engine: engine.ok_or("`engine` is neither `prover` nor `propnet`")?,
            seed: self.seed,
            matches: self.matches,
            states: self.states,
            shortest: self.shortest,
            longest: self.longest,
            length_counts: self.length_counts.0,
            roles,
            players,
            draws: self.draws,
            no_legal_move: self.no_legal_move,
            without_goal: self.without_goal,
            interrupted: self.interrupted,
        })
    }
}

impl Serialize for Summary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        SummaryFields::new(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Summary {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SummaryFields::deserialize(deserializer)?.into_summary().map_err(D::Error::custom)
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
