//! Plays uniform matches at full speed, and picks from their endings the few that deserve a closer look.

use std::ops::Range;

use super::findings::Findings;
use crate::analysis::trace::is_valid_goal;
use crate::base::error::Result;
use crate::base::hash::hash_ids;
use crate::base::sort::DynSort;
use crate::game::{Ending, Playout, Playouts, Reasoner, Role};

/// How many outcomes are told apart.
const OUTCOMES: usize = 1 << 12;
/// A missing score may stand for any of three faults, so a batch gives this many such matches.
const UNSCORED_SAMPLE: usize = 8;

/// What the ending of a match shows to be wrong.
#[derive(Clone, Copy, PartialEq)]
enum Symptom {
    NoLegalMove,
    TooLong,
    NoScore,
    BadScore,
}

fn symptom(playout: Playout, chance: Option<usize>) -> Option<Symptom> {
    match playout.ending() {
        Ending::NoLegalMove(_) => Some(Symptom::NoLegalMove),
        Ending::TooLong => Some(Symptom::TooLong),
        Ending::Terminal => playout.goals().iter().enumerate().find_map(|(role, &goal)| match goal {
            None if Some(role) != chance => Some(Symptom::NoScore),
            Some(_) if !is_valid_goal(goal) => Some(Symptom::BadScore),
            _ => None,
        }),
    }
}

/// Goals in a form that can be hashed.
pub(super) fn goal_ids(goals: &[Option<i32>]) -> impl Iterator<Item = u32> {
    goals.iter().map(|goal| goal.map_or(u32::MAX, i32::cast_unsigned))
}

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
        let chance = game.random_role().map(Role::index);
        // By symptom, the length and the number of the shortest match with it.
        let mut shortest = [None; 4];
        let mut suspects = Vec::new();
        let on_playout = |playout: Playout| {
            findings.matches += 1;
            findings.states += u64::from(playout.steps());
            if let Some(symptom) = symptom(playout, chance) {
                let rank = (playout.steps(), playout.number());
                let best = shortest[symptom as usize].get_or_insert(rank);
                *best = rank.min(*best);
                if symptom == Symptom::NoScore && suspects.len() < UNSCORED_SAMPLE {
                    suspects.push(playout.number());
                }
            } else {
                let outcome =
                    hash_ids(goal_ids(playout.goals()).chain([playout.steps()])) as usize % OUTCOMES;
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
