//! Plays uniform matches at full speed, and picks from their endings the few that deserve a closer look.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::findings::Findings;
use super::trial::is_sound;
use crate::base::error::Result;
use crate::base::hash::hash_ids;
use crate::game::{Ending, Game, Playout, Playouts, Reasoner};

/// How many outcomes are told apart.
const OUTCOMES: usize = 1 << 12;
/// A missing score may stand for any of three faults, so a batch gives this many such matches.
const UNSCORED_SAMPLE: usize = 8;

#[derive(Debug)]
pub(super) struct Sieve {
    reasoner: Reasoner,
    /// By a hash of its length and goals, whether a match with an outcome has been seen.
    outcomes: Vec<bool>,
    /// The numbers of matches whose outcome was new. The last is the latest, and so likely the rarest.
    pub(super) novelties: Vec<u64>,
}

impl Sieve {
    pub(super) fn new(game: &Game) -> Self {
        Self { reasoner: game.reasoner(), outcomes: vec![false; OUTCOMES], novelties: Vec::new() }
    }

    /// Plays a batch. Gives some matches that look faulty, with the shortest of each look among them.
    pub(super) fn sift(
        &mut self,
        seed: u64,
        numbers: Range<u64>,
        findings: &mut Findings,
    ) -> Result<BTreeSet<u64>> {
        let game = self.reasoner.game().clone();
        let chance = game.random_role().map(|role| role.index());
        let is_odd = |(role, &goal): (usize, &Option<i32>)| {
            !is_sound(goal) && (goal.is_some() || Some(role) != chance)
        };
        let (mut shortest, mut suspects) = (BTreeMap::new(), BTreeSet::new());
        let sift = |playout: Playout| {
            findings.matches += 1;
            findings.states += u64::from(playout.steps());
            let (goals, is_over) = (playout.goals(), playout.ending() == Ending::Terminal);
            let odd = goals.iter().enumerate().position(is_odd);
            if odd.is_some() || !is_over {
                let is_scored = odd.is_some_and(|role| goals[role].is_some());
                let look = (is_over, is_scored, playout.ending() == Ending::TooLong);
                let rank = (playout.steps(), playout.number());
                shortest.entry(look).and_modify(|best| *best = rank.min(*best)).or_insert(rank);
                if is_over && !is_scored && suspects.len() < UNSCORED_SAMPLE {
                    suspects.insert(playout.number());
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
        self.reasoner.playouts(&game.initial_state(), batch, sift)?;
        suspects.extend(shortest.into_values().map(|(_, number)| number));
        Ok(suspects)
    }
}
