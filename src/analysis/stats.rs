//! Counts matches as fast as the lanes finish them, for a [`Summary`].

use super::summary::{FaultCount, Scores, Summary};
use crate::base::hash::IdMap;
use crate::base::sort::DynSort;
use crate::game::{Ending, Game};

/// Goals and lengths below these are counted in arrays.
const TYPICAL_GOALS: usize = 101;
const TYPICAL_STEPS: usize = 256;

#[derive(Debug)]
pub(super) struct MatchStats {
    matches: u64,
    /// By steps, for the matches that are not too long for that.
    short_lengths: Vec<u64>,
    long_lengths: IdMap<u32, u64>,
    roles: Vec<RoleStats>,
    /// The matches that each role won, and last those that nobody did.
    outcomes: Vec<u64>,
    /// What it takes to win: 100 in a game for one, and otherwise just more than the others.
    goal_to_beat: i64,
    no_legal_move: FaultCount,
    /// Matches that ended with a role that had not exactly one integer goal.
    without_goal: FaultCount,
    pub(super) too_long: FaultCount,
}

#[derive(Debug)]
struct RoleStats {
    typical: [u64; TYPICAL_GOALS],
    other: IdMap<i32, u64>,
    /// The role `random` neither wins nor stops another from winning.
    competes: bool,
}

impl MatchStats {
    pub(super) fn new(game: &Game) -> Self {
        let chance = game.random_role();
        let role = |&role| RoleStats {
            typical: [0; TYPICAL_GOALS],
            other: IdMap::default(),
            competes: Some(role) != chance,
        };
        let roles: Vec<RoleStats> = game.roles().iter().map(role).collect();
        Self {
            matches: 0,
            short_lengths: vec![0; TYPICAL_STEPS],
            long_lengths: IdMap::default(),
            outcomes: vec![0; roles.len() + 1],
            goal_to_beat: if roles.iter().filter(|role| role.competes).count() == 1 { 99 } else { i64::MIN },
            roles,
            no_legal_move: FaultCount::default(),
            without_goal: FaultCount::default(),
            too_long: FaultCount::default(),
        }
    }

    /// Counts a match. This runs tens of millions of times a second, so it does not branch on who won.
    #[inline]
    pub(super) fn add(&mut self, number: u64, steps: u32, ending: Ending, goals: &[Option<i32>]) {
        self.matches += 1;
        match self.short_lengths.get_mut(steps as usize) {
            Some(count) => *count += 1,
            None => *self.long_lengths.entry(steps).or_default() += 1,
        }
        match ending {
            Ending::Terminal => {}
            Ending::NoLegalMove(_) => return self.no_legal_move.add(number),
            Ending::TooLong => return self.too_long.add(number),
        }
        let nobody = self.roles.len();
        let mut best = self.goal_to_beat;
        let mut winner = nobody;
        let mut is_scored = true;
        for (index, (role, &goal)) in self.roles.iter_mut().zip(goals).enumerate() {
            let Some(goal) = goal else {
                is_scored &= !role.competes;
                continue;
            };
            match role.typical.get_mut(goal as usize) {
                Some(count) => *count += 1,
                None => *role.other.entry(goal).or_default() += 1,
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

    /// Puts the counts in a summary of no matches.
    pub(super) fn summarise(&self, summary: &mut Summary) {
        summary.matches = self.matches;
        summary.draws = self.outcomes[self.roles.len()];
        let lengths = &mut summary.length_counts;
        lengths.extend((0..).zip(self.short_lengths.iter().copied()).filter(|&(_, count)| count > 0));
        lengths.extend(self.long_lengths.iter().map(|(&steps, &count)| (steps, count)));
        lengths.dyn_sort_by_key(|&(steps, _)| steps);
        summary.states = lengths.iter().map(|&(steps, count)| u64::from(steps) * count).sum();
        summary.shortest = lengths.first().map(|&(steps, _)| steps);
        summary.longest = lengths.last().map(|&(steps, _)| steps);
        summary.no_legal_move = self.no_legal_move;
        summary.without_goal = self.without_goal;
        for (role, scores) in summary.roles.iter_mut().enumerate() {
            self.score(role, scores);
        }
    }

    /// Puts one role's counts in scores that have none.
    pub(super) fn score(&self, role: usize, scores: &mut Scores) {
        scores.wins = self.outcomes[role];
        scores.goal_counts.extend((0..).zip(self.roles[role].typical).filter(|&(_, count)| count > 0));
        scores.goal_counts.extend(self.roles[role].other.iter().map(|(&goal, &count)| (goal, count)));
        scores.goal_counts.dyn_sort_by_key(|&(goal, _)| goal);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary_of(roles: &str, matches: &[&[Option<i32>]]) -> Summary {
        let game = Game::parse(roles).unwrap();
        let (mut stats, mut summary) = (MatchStats::new(&game), Summary::new(&game, 0, &[]).unwrap());
        (0..).zip(matches).for_each(|(number, goals)| stats.add(number, 3, Ending::Terminal, goals));
        stats.summarise(&mut summary);
        summary
    }

    fn wins(summary: &Summary) -> Vec<u64> {
        summary.roles.iter().map(|role| role.wins).collect()
    }

    #[test]
    fn a_win_is_the_highest_goal_unshared() {
        let goals = [[50, 50, 70], [70, 50, 70], [-5, -9, -7], [0, 200, 0]].map(|goals| goals.map(Some));
        let summary = summary_of("(role a) (role b) (role c)", &goals.each_ref().map(|goals| &goals[..]));
        assert_eq!((wins(&summary), summary.draws), (vec![1, 1, 1], 1));
        assert_eq!(summary.roles[1].goal_counts, [(-9, 1), (50, 2), (200, 1)]);
        assert_eq!(summary.roles[0].mean_goal(), Some(28.75));
    }

    #[test]
    fn chance_does_not_compete_and_needs_no_goal() {
        let matches: [&[_]; 3] = [&[Some(100), Some(100)], &[Some(99), None], &[None, Some(0)]];
        let summary = summary_of("(role a) (role random)", &matches);
        assert_eq!((wins(&summary), summary.draws), (vec![1, 0], 1));
        assert_eq!(summary.without_goal, FaultCount { matches: 1, first: Some(2) });
    }
}
