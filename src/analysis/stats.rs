//! The counts that summarise many matches. They are all integers, so they add up the same in any order.

use std::collections::BTreeMap;

use crate::game::{Ending, Game};

/// The standard deviations on each side of a 95% confidence interval.
pub(super) const Z: f64 = 1.96;

/// Goals from 0 to 100 are counted in an array.
const TYPICAL_GOALS: usize = 101;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tally {
    pub(crate) matches: u64,
    /// Joint moves played.
    pub(crate) states: u64,
    pub(crate) shortest: u32,
    pub(crate) longest: u32,
    roles: Vec<RoleTally>,
    /// The matches that each role won, and last those that nobody did.
    outcomes: Vec<u64>,
    /// What it takes to win: 100 in a game for one, and otherwise just more than the others.
    goal_to_beat: i64,
    pub(crate) no_legal_move: Faulty,
    /// Matches that ended with a role that had not exactly one integer goal.
    pub(crate) without_goal: Faulty,
    pub(crate) too_long: Faulty,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct RoleTally {
    usual: [u64; TYPICAL_GOALS],
    unusual: BTreeMap<i32, u64>,
    /// The role `random` neither wins nor stops another from winning.
    competes: bool,
}

/// The matches with one kind of fault.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Faulty {
    pub(crate) matches: u64,
    /// The lowest of their numbers.
    pub(crate) first: Option<u64>,
}

impl Faulty {
    #[cold]
    fn add(&mut self, number: u64) {
        self.merge(Self { matches: 1, first: Some(number) });
    }

    fn merge(&mut self, other: Self) {
        self.matches += other.matches;
        self.first = self.first.into_iter().chain(other.first).min();
    }
}

impl Tally {
    pub(crate) fn new(game: &Game) -> Self {
        let chance = game.random_role();
        let role = |&role| RoleTally {
            usual: [0; TYPICAL_GOALS],
            unusual: BTreeMap::new(),
            competes: Some(role) != chance,
        };
        let roles: Vec<RoleTally> = game.roles().iter().map(role).collect();
        Self {
            matches: 0,
            states: 0,
            shortest: u32::MAX,
            longest: 0,
            outcomes: vec![0; roles.len() + 1],
            goal_to_beat: if roles.iter().filter(|role| role.competes).count() == 1 { 99 } else { i64::MIN },
            roles,
            no_legal_move: Faulty::default(),
            without_goal: Faulty::default(),
            too_long: Faulty::default(),
        }
    }

    /// Counts a match. This runs tens of millions of times a second, so it does not branch on who won.
    #[inline]
    pub(crate) fn add(&mut self, number: u64, steps: u32, ending: Ending, goals: &[Option<i32>]) {
        self.matches += 1;
        self.states += u64::from(steps);
        self.shortest = self.shortest.min(steps);
        self.longest = self.longest.max(steps);
        match ending {
            Ending::Terminal => {}
            Ending::NoLegalMove(_) => return self.no_legal_move.add(number),
            Ending::TooLong => return self.too_long.add(number),
        }
        let nobody = self.roles.len();
        let (mut best, mut winner, mut is_scored) = (self.goal_to_beat, nobody, true);
        for (index, (role, &goal)) in self.roles.iter_mut().zip(goals).enumerate() {
            let Some(goal) = goal else {
                is_scored &= !role.competes;
                continue;
            };
            match role.usual.get_mut(goal as usize) {
                Some(count) => *count += 1,
                None => *role.unusual.entry(goal).or_default() += 1,
            }
            if role.competes {
                let goal = i64::from(goal);
                winner = std::hint::select_unpredictable(goal == best, nobody, winner);
                winner = std::hint::select_unpredictable(goal > best, index, winner);
                best = best.max(goal);
            }
        }
        if is_scored { self.outcomes[winner] += 1 } else { self.without_goal.add(number) }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        let add = |(ours, theirs): (&mut u64, &u64)| *ours += theirs;
        self.matches += other.matches;
        self.states += other.states;
        self.shortest = self.shortest.min(other.shortest);
        self.longest = self.longest.max(other.longest);
        self.outcomes.iter_mut().zip(&other.outcomes).for_each(add);
        for (ours, theirs) in self.roles.iter_mut().zip(&other.roles) {
            ours.usual.iter_mut().zip(&theirs.usual).for_each(add);
            theirs
                .unusual
                .iter()
                .for_each(|(&goal, count)| add((ours.unusual.entry(goal).or_default(), count)));
        }
        self.no_legal_move.merge(other.no_legal_move);
        self.without_goal.merge(other.without_goal);
        self.too_long.merge(other.too_long);
    }

    /// For each role, the matches in which it scored more than every other; or 100, if it plays alone.
    pub(crate) fn wins(&self) -> &[u64] {
        &self.outcomes[..self.roles.len()]
    }

    /// The matches without a fault that nobody won.
    pub(crate) fn draws(&self) -> u64 {
        self.outcomes[self.roles.len()]
    }

    /// How often a role got each goal.
    pub(crate) fn goal_counts(&self, role: usize) -> BTreeMap<i32, u64> {
        let usual = (0..).zip(self.roles[role].usual).filter(|&(_, count)| count > 0);
        usual.chain(self.roles[role].unusual.clone()).collect()
    }

    /// A role's mean goal, over the matches in which it had one.
    pub(crate) fn mean_goal(&self, role: usize) -> Option<Mean> {
        let counts = self.goal_counts(role);
        let matches = counts.values().sum::<u64>() as f64;
        let sum = |of: &dyn Fn(f64) -> f64| -> f64 {
            counts.iter().map(|(&goal, &count)| of(f64::from(goal)) * count as f64).sum()
        };
        let value = sum(&|goal| goal) / matches;
        let variance = sum(&|goal| (goal - value).powi(2)) / (matches - 1.0);
        let margin = (matches > 1.0).then(|| Z * (variance / matches).sqrt());
        (matches > 0.0).then_some(Mean { value, margin })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mean {
    pub(crate) value: f64,
    /// Half the width of its 95% confidence interval, by the normal approximation.
    pub(crate) margin: Option<f64>,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tally_of(roles: &str, matches: &[&[Option<i32>]]) -> Tally {
        let mut tally = Tally::new(&Game::parse(roles).unwrap());
        (0..).zip(matches).for_each(|(number, goals)| tally.add(number, 3, Ending::Terminal, goals));
        tally
    }

    #[test]
    fn a_win_is_the_highest_goal_unshared() {
        let goals = [[50, 50, 70], [70, 50, 70], [-5, -9, -7], [0, 200, 0]].map(|goals| goals.map(Some));
        let tally = tally_of("(role a) (role b) (role c)", &goals.each_ref().map(|goals| &goals[..]));
        assert_eq!((tally.wins(), tally.draws()), (&[1, 1, 1][..], 1));
        assert_eq!(tally.goal_counts(1), [(-9, 1), (50, 2), (200, 1)].into());
        assert_eq!(tally.mean_goal(0).unwrap().value, 28.75);
    }

    #[test]
    fn chance_does_not_compete_and_needs_no_goal() {
        let matches: [&[_]; 3] = [&[Some(100), Some(100)], &[Some(99), None], &[None, Some(0)]];
        let tally = tally_of("(role a) (role random)", &matches);
        assert_eq!((tally.wins(), tally.draws()), (&[1, 0][..], 1));
        assert_eq!(tally.without_goal, Faulty { matches: 1, first: Some(2) });
    }
}
