//! Plays uniform matches at full speed, and picks from their endings the few that deserve a closer look.

use std::ops::Range;

use super::findings::Findings;
use super::trace::is_valid_goal;
use crate::base::error::Result;
use crate::base::hash::hash_ids;
use crate::base::sort::DynSort;
use crate::game::{Ending, Playout, Playouts, Reasoner};

/// How many outcomes are told apart.
const OUTCOMES: usize = 1 << 12;
/// A missing score may stand for any of three faults, so a batch gives this many such matches.
const UNSCORED_SAMPLE: usize = 8;

#[derive(Debug)]
pub(super) struct PlayoutScreen {
    reasoner: Reasoner,
    /// By a hash of its length and goals, whether a match with an outcome has been seen.
    outcomes: Vec<bool>,
    /// The numbers of matches whose outcome was new. The last is the latest, and so likely the rarest.
    pub(super) novelties: Vec<u64>,
}

impl PlayoutScreen {
    pub(super) fn new(reasoner: Reasoner) -> Self {
        Self { reasoner, outcomes: vec![false; OUTCOMES], novelties: Vec::new() }
    }

    /// Plays a batch. Gives some matches that look faulty, in order, among them the shortest suspect of each fault kind.
    pub(super) fn run(
        &mut self,
        seed: u64,
        numbers: Range<u64>,
        findings: &mut Findings,
    ) -> Result<Vec<u64>> {
        let game = self.reasoner.game().clone();
        let chance = game.random_role().map(|role| role.index());
        let is_invalid = |(role, &goal): (usize, &Option<i32>)| {
            !is_valid_goal(goal) && (goal.is_some() || Some(role) != chance)
        };
        // The length and number of the shortest match with no legal move, no end, no score, and a bad score.
        let (mut shortest, mut suspects) = ([None; 4], Vec::new());
        let on_playout = |playout: Playout| {
            findings.matches += 1;
            findings.states += u64::from(playout.steps());
            let (goals, is_over) = (playout.goals(), playout.ending() == Ending::Terminal);
            let invalid = goals.iter().enumerate().position(is_invalid);
            if invalid.is_some() || !is_over {
                let is_scored = invalid.is_some_and(|role| goals[role].is_some());
                let kind = if is_over {
                    2 + usize::from(is_scored)
                } else {
                    usize::from(playout.ending() == Ending::TooLong)
                };
                let rank = (playout.steps(), playout.number());
                shortest[kind] = Some(shortest[kind].map_or(rank, |best| rank.min(best)));
                if is_over && !is_scored && suspects.len() < UNSCORED_SAMPLE {
                    suspects.push(playout.number());
                }
            } else {
                let goals = goals.iter().map(|goal| goal.map_or(u32::MAX, i32::cast_unsigned));
                let outcome = hash_ids(goals.chain([playout.steps()])) as usize % OUTCOMES;
                if !std::mem::replace(&mut self.outcomes[outcome], true) {
                    self.novelties.push(playout.number());
                }
            }
        };
        let batch = Playouts::new(numbers.end - numbers.start, seed).numbered(numbers.start, 1);
        self.reasoner.playouts(&game.initial_state(), batch, on_playout)?;
        suspects.extend(shortest.iter().flatten().map(|&(_, number)| number));
        suspects.dyn_sort_by(Ord::cmp);
        suspects.dedup();
        Ok(suspects)
    }
}
