//! Visits every reachable state once, depth first.

use std::ops::ControlFlow;

use super::step_work;
use super::table::{Fingerprint, StateTable};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::game::{Choices, Move, Reasoner, Role, State};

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

/// The states from the start to the one that is being explored.
#[derive(Default)]
struct Path {
    /// Those past `depth` are kept for their memory.
    frames: Vec<Frame>,
    depth: usize,
    bytes: usize,
}

impl Path {
    fn push(&mut self, reasoner: &mut Reasoner, state: &State, key: Fingerprint) -> Result<()> {
        let is_deepest = self.depth == self.frames.len();
        if is_deepest {
            self.frames.push(Frame { state: state.clone(), key, choices: Choices::default(), played: 0 });
        }
        let frame = &mut self.frames[self.depth];
        frame.state.clone_from(state);
        frame.key = key;
        frame.played = 0;
        reasoner.load_choices(state, &mut frame.choices)?;
        self.depth += 1;
        if is_deepest {
            self.bytes += 2 * size_of::<Frame>() + size_of_val(state.words()) + frame.choices.memory();
        }
        Ok(())
    }

    /// Takes off the last state, if all its joint moves have been played.
    fn pop_finished(&mut self) -> Option<Fingerprint> {
        let last = self.frames[..self.depth].last().filter(|frame| frame.played == frame.choices.len())?;
        self.depth -= 1;
        Some(last.key)
    }

    fn joint_moves(&self, roles: &[Role]) -> Vec<Vec<Move>> {
        let last_played = |frame: &Frame| {
            let mut joint_move = Vec::new();
            frame.choices.get(frame.played.checked_sub(1)? as u64, roles, &mut joint_move);
            Some(joint_move)
        };
        self.frames[..self.depth].iter().filter_map(last_played).collect()
    }
}

/// Returns the number of states, or `None` if the visitor has stopped the search.
pub(crate) fn explore(
    reasoner: &mut Reasoner,
    start: &State,
    budget: &mut Budget,
    visit: &mut Visitor,
) -> Result<Option<u64>> {
    // The first byte of a state's value in the table is one of these.
    const OFF_PATH: u8 = 0;
    const ON_PATH: u8 = 1;
    let roles = reasoner.game().roles().to_vec();
    let work = step_work(reasoner.game());
    let mut table = StateTable::<16>::new();
    let mut path = Path::default();
    let mut state = start.clone();
    let mut joint_move = Vec::new();
    loop {
        let key = Fingerprint::of(&state);
        let (mark, is_new) = table.entry(key)?;
        let event = if !is_new {
            (mark[0] == ON_PATH).then_some(Event::Cycle)
        } else if reasoner.is_terminal(&state)? {
            Some(Event::Terminal(&state))
        } else {
            mark[0] = ON_PATH;
            path.push(reasoner, &state, key)?;
            Some(Event::Turn(path.frames[path.depth - 1].choices.by_role()))
        };
        if let Some(event) = event
            && visit(reasoner, event, table.len(), &|| path.joint_moves(&roles))?.is_break()
        {
            return Ok(None);
        }
        while let Some(finished) = path.pop_finished() {
            if let Some(mark) = table.get_mut(finished) {
                mark[0] = OFF_PATH;
            }
        }
        let Some(frame) = path.frames[..path.depth].last_mut() else { return Ok(Some(table.len())) };
        budget.set_memory(table.memory() + path.bytes);
        budget.spend(work)?;
        frame.choices.get(frame.played as u64, &roles, &mut joint_move);
        frame.played += 1;
        state.clone_from(&frame.state);
        reasoner.advance(&mut state, &joint_move)?;
    }
}
