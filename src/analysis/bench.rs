//! Times whole random matches from the initial state, through the calls that a library user has.
//!
//! Both paths play the matches of seed 0, so for the same number of playouts they count the same states.

use std::hint::black_box;
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::analysis::parallel::Batches;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Ending, Game, Playouts, Reasoner};

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Measured {
    pub(crate) seconds: f64,
    pub(crate) states: u64,
    pub(crate) playouts: u64,
}

/// Plays for about `time`, and at least one match. A match in which a role has no legal move ends there.
pub(crate) fn bench(game: &Game, time: Duration, threads: usize, stepwise: bool) -> Result<Measured> {
    let (start, never) = (Instant::now(), CancelToken::new());
    let batches = Batches { deadline: Some(start + time), ..Batches::new(u64::MAX, threads, &never) };
    let batches = if stepwise { batches } else { batches.of_playouts(game) };
    let play = if stepwise { play_stepwise } else { play_batch };
    let worker = || {
        let mut reasoner = game.reasoner();
        move |numbers: Range<u64>| Ok((numbers.end - numbers.start, play(&mut reasoner, numbers)?))
    };
    let mut measured = Measured::default();
    let _: ControlFlow<()> = batches.run(worker, |(playouts, states)| {
        measured.playouts += playouts;
        measured.states += states;
        ControlFlow::Continue(())
    })?;
    Ok(Measured { seconds: start.elapsed().as_secs_f64(), ..measured })
}

fn play_batch(reasoner: &mut Reasoner, numbers: Range<u64>) -> Result<u64> {
    let batch = Playouts::new(numbers.end - numbers.start, 0).numbered(numbers.start, 1);
    let (mut states, mut too_long) = (0, None);
    reasoner.playouts(&reasoner.game().initial_state(), batch, |playout| {
        states += u64::from(playout.steps());
        black_box(playout.goals());
        if playout.ending() == Ending::TooLong {
            too_long = Some(playout.number());
        }
    })?;
    too_long.map_or(Ok(states), |number| Err(crate::play::too_long(reasoner.game(), number)))
}

fn play_stepwise(reasoner: &mut Reasoner, numbers: Range<u64>) -> Result<u64> {
    let game = reasoner.game().clone();
    let (roles, max_steps) = (game.roles(), u64::from(game.limits().match_steps));
    let (initial, mut state, mut joint_move) = (game.initial_state(), game.initial_state(), Vec::new());
    let mut states = 0;
    'matches: for number in numbers {
        let (mut random, too_many) = (Random::for_match(0, number), states + max_steps);
        state.clone_from(&initial);
        while !reasoner.is_terminal(&state)? {
            if states == too_many {
                return Err(crate::play::too_long(&game, number));
            }
            joint_move.clear();
            for &role in roles {
                let legal = reasoner.legal_moves(&state, role)?;
                let Some(&mv) = legal.get(random.below(legal.len())) else { continue 'matches };
                joint_move.push(mv);
            }
            reasoner.advance(&mut state, &joint_move)?;
            states += 1;
        }
        black_box(reasoner.goals(&state)?);
    }
    Ok(states)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_paths_play_the_same_matches() {
        let mut reasoner = Game::bundled("nim").unwrap().reasoner();
        assert_eq!(play_stepwise(&mut reasoner, 5..60).unwrap(), play_batch(&mut reasoner, 5..60).unwrap());
    }
}
