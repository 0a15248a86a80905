//! Visits every reachable state once, depth first.

use std::ops::ControlFlow;

use super::choices::Choices;
use super::step_work;
use super::table::{Fingerprint, StateTable};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::game::{Move, Reasoner, State};

#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    /// A new state that is not terminal, with each role's legal moves.
    Turn(&'a [Vec<Move>]),
    Terminal(&'a State),
    /// The last move has led back to a state of the path.
    Cycle,
}

/// Sees an event, with the number of states so far and a way to get the joint moves that lead to it.
type Visitor<'a> =
    dyn FnMut(&mut Reasoner, Event, u64, &dyn Fn() -> Vec<Vec<Move>>) -> Result<ControlFlow<()>> + 'a;

struct Frame {
    state: State,
    key: Fingerprint,
    choices: Choices,
    /// How many joint moves have been played from here.
    played: usize,
}

/// Returns the number of states, or `None` if the visitor has stopped the search.
pub(crate) fn explore(
    reasoner: &mut Reasoner,
    start: &State,
    budget: &mut Budget,
    visit: &mut Visitor,
) -> Result<Option<u64>> {
    let (digits, work) = (Vec::from_iter(0..reasoner.game().roles().len()), step_work(reasoner.game()));
    // Whether each state is on the path. The frames past `depth` are kept for their memory.
    let (mut table, mut frames, mut depth) = (StateTable::<16>::new(), Vec::<Frame>::new(), 0);
    let (mut state, mut joint_move, mut frame_bytes) = (start.clone(), Vec::new(), 0);
    loop {
        let key = Fingerprint::of(&state);
        let (on_path, is_new) = table.entry(key)?;
        let event = if !is_new {
            (on_path[0] == 1).then_some(Event::Cycle)
        } else if reasoner.is_terminal(&state)? {
            Some(Event::Terminal(&state))
        } else {
            on_path[0] = 1;
            let is_deepest = depth == frames.len();
            frames.extend(is_deepest.then(|| Frame {
                state: state.clone(),
                key,
                choices: Choices::default(),
                played: 0,
            }));
            let frame = &mut frames[depth];
            frame.state.clone_from(&state);
            frame.choices.load(reasoner, &state)?;
            (frame.key, frame.played, depth) = (key, 0, depth + 1);
            if is_deepest {
                frame_bytes += 2 * size_of::<Frame>() + size_of_val(state.words()) + frame.choices.memory();
            }
            Some(Event::Turn(&frames[depth - 1].choices.0))
        };
        let path = || {
            let last_move = |frame: &Frame| {
                let mut joint_move = Vec::new();
                frame.choices.get(frame.played.checked_sub(1)?, &digits, &mut joint_move);
                Some(joint_move)
            };
            frames[..depth].iter().filter_map(last_move).collect()
        };
        if let Some(event) = event
            && visit(reasoner, event, table.len(), &path)?.is_break()
        {
            return Ok(None);
        }
        while depth > 0 && frames[depth - 1].played == frames[depth - 1].choices.len() {
            depth -= 1;
            table.entry(frames[depth].key)?.0[0] = 0;
        }
        let Some(frame) = frames[..depth].last_mut() else { return Ok(Some(table.len())) };
        budget.set_memory(table.memory() + frame_bytes);
        budget.spend(work)?;
        frame.choices.get(frame.played, &digits, &mut joint_move);
        frame.played += 1;
        state.clone_from(&frame.state);
        reasoner.advance(&mut state, &joint_move)?;
    }
}
