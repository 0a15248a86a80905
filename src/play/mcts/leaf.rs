//! The part of the search that asks the rules: making a new node, and valuing it by playouts. It does not touch the
//! tree, so threads do it side by side.
//!
//! Where faulty rules give no goal, or a match cannot go on, the goal counts as 0.

use std::ops::ControlFlow;

use smallvec::{SmallVec, smallvec};

use super::outcome::Values;
use super::tree::Expansion;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Ending, Engine, Move, Playouts, Reasoner, State};
use crate::play::player::Deadline;

/// What a descent found at the edge of the tree.
#[derive(Debug)]
pub(super) enum Task {
    Known(Values),
    Explore { from: State, joint_move: SmallVec<[Move; 4]>, seed: u64 },
}

#[derive(Debug)]
pub(super) struct Leaf {
    pub(super) values: Values,
    pub(super) expansion: Option<Expansion>,
}

pub(super) fn expand(reasoner: &mut Reasoner, state: State) -> Result<Expansion> {
    let (mut moves, mut ends, mut ended) = (Vec::new(), SmallVec::new(), false);
    for index in 0..reasoner.game().roles().len() {
        let legal = reasoner.legal_moves(&state, reasoner.game().roles()[index])?;
        ended |= legal.is_empty();
        moves.extend_from_slice(legal);
        ends.push(moves.len() as u32);
    }
    let mut goals = ended.then(|| smallvec![0.0; ends.len()]);
    if let Some(goals) = &mut goals
        && reasoner.is_terminal(&state)?
    {
        add(goals, reasoner.goals(&state)?);
    }
    Ok(Expansion { state, moves, ends, goals })
}

/// Does a task with `batch` playouts. Returns `None` if the time ran out first.
pub(super) fn evaluate(
    reasoner: &mut Reasoner,
    task: Task,
    batch: u64,
    deadline: &Deadline,
) -> Result<Option<Leaf>> {
    let (expansion, seed) = match task {
        Task::Known(values) => return Ok(Some(Leaf { values, expansion: None })),
        Task::Explore { mut from, joint_move, seed } => {
            reasoner.advance(&mut from, &joint_move)?;
            (expand(reasoner, from)?, seed)
        }
    };
    let values = match &expansion.goals {
        Some(goals) => Some(goals.clone()),
        None => mean_goals(reasoner, &expansion.state, batch, seed, deadline)?,
    };
    Ok(values.map(|values| Leaf { values, expansion: Some(expansion) }))
}

fn mean_goals(
    reasoner: &mut Reasoner,
    from: &State,
    batch: u64,
    seed: u64,
    deadline: &Deadline,
) -> Result<Option<Values>> {
    let mut totals: Values = smallvec![0.0; reasoner.game().roles().len()];
    if reasoner.game().engine() == Engine::Propnet {
        reasoner.playouts(from, Playouts::new(batch, seed), |playout| add(&mut totals, playout.goals()))?;
    } else {
        for number in 0..batch {
            if !play_out(reasoner, from, Random::for_match(seed, number), deadline, &mut totals)? {
                return Ok(None);
            }
        }
    }
    totals.iter_mut().for_each(|total| *total /= batch as f64);
    Ok(Some(totals))
}

/// The match that [`Reasoner::playouts`] would play, but with an eye on the time, since on the prover one match can
/// outlast a clock. Returns whether it got to the end.
fn play_out(
    reasoner: &mut Reasoner,
    from: &State,
    random: Random,
    deadline: &Deadline,
    totals: &mut Values,
) -> Result<bool> {
    let mut watch_clock = |_: &State, _: &[Move]| {
        Ok(if deadline.has_passed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    };
    let (state, ending) = reasoner.follow_playout(from, random, &mut watch_clock)?;
    if ending == Ending::TooLong && deadline.has_passed() {
        return Ok(false);
    }
    if reasoner.is_terminal(&state)? {
        add(totals, reasoner.goals(&state)?);
    }
    Ok(true)
}

/// Sums of integers are exact, so the order in which playouts end does not matter.
fn add(totals: &mut Values, goals: &[Option<i32>]) {
    totals.iter_mut().zip(goals).for_each(|(total, goal)| *total += f64::from(goal.unwrap_or(0)));
}
