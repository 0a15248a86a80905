//! Counts the paths of each length through a game's tree.
//!
//! Paths that meet in a state are followed once, with their number as a weight. A layer that outgrows its share
//! of memory is followed to the bottom before the rest of it is made, so the counts are exact at any size.

use std::collections::HashMap;

use serde::Serialize;

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limit;
use crate::base::random::Random;
use crate::game::{Game, Move, Reasoner, State};

/// About how many states are held at once, in all layers.
const HELD_STATES: usize = 1 << 19;

/// Indexed by the length of the path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Paths {
    pub(crate) nodes: Vec<u128>,
    /// Those that end the game.
    pub(crate) terminals: Vec<u128>,
}

pub(crate) fn perft(game: &Game, depth: u32) -> Result<Paths> {
    if depth > game.limits().match_steps {
        let what = format!("the depth {depth} is more than {}", game.limits().match_steps);
        return Err(Error::limit(Limit::MatchSteps, what));
    }
    count(game, depth as usize, HELD_STATES / (depth as usize + 1) + 1)
}

fn count(game: &Game, depth: usize, layer_size: usize) -> Result<Paths> {
    let mut reasoner = game.reasoner();
    let mut paths = Paths { nodes: vec![0; depth + 1], terminals: vec![0; depth + 1] };
    // A layer for each length so far, with the states whose successors are still to be counted.
    let mut layers = Vec::new();
    if paths.reach(&mut reasoner, &game.initial_state(), 0, 1)? {
        layers.push(vec![(game.initial_state(), 1)]);
    }
    let mut next = game.initial_state();
    while let (length @ 1.., Some(layer)) = (layers.len(), layers.last_mut()) {
        let mut below: HashMap<State, u128> = HashMap::new();
        while below.len() < layer_size
            && let Some((state, weight)) = layer.pop()
        {
            for_each_joint_move(&reasoner.all_legal_moves(&state)?, |joint_move| {
                next.clone_from(&state);
                reasoner.advance(&mut next, joint_move)?;
                if paths.reach(&mut reasoner, &next, length, weight)? {
                    // No more than the count of nodes, which did not overflow.
                    *below.entry(next.clone()).or_default() += weight;
                }
                Ok(())
            })?;
        }
        if below.is_empty() {
            layers.pop();
        } else {
            layers.push(below.into_iter().collect());
        }
    }
    Ok(paths)
}

impl Paths {
    /// Counts `weight` paths to a state, and says whether to follow them further.
    fn reach(&mut self, reasoner: &mut Reasoner, state: &State, length: usize, weight: u128) -> Result<bool> {
        self.nodes[length] = self.nodes[length].checked_add(weight).ok_or_else(|| {
            Error::new(
                ErrorKind::Unsupported,
                format!("the paths of length {length} are too many for 128 bits"),
            )
        })?;
        let is_terminal = reasoner.is_terminal(state)?;
        if is_terminal {
            self.terminals[length] += weight;
        }
        Ok(!is_terminal && length + 1 < self.nodes.len())
    }
}

/// Visits every way to take one move from each list.
fn for_each_joint_move(legal: &[Vec<Move>], mut visit: impl FnMut(&[Move]) -> Result<()>) -> Result<()> {
    let Some(mut joint_move) = legal.iter().map(|moves| moves.first().copied()).collect::<Option<Vec<_>>>()
    else {
        return Ok(());
    };
    if legal.iter().try_fold(1_u64, |count, moves| count.checked_mul(moves.len() as u64)).is_none() {
        return Err(Error::new(
            ErrorKind::Unsupported,
            "a state has over 2^64 joint moves, too many to play",
        ));
    }
    let mut digits = vec![0; legal.len()];
    loop {
        visit(&joint_move)?;
        let Some(role) = (0..legal.len()).rfind(|&role| digits[role] + 1 < legal[role].len()) else {
            return Ok(());
        };
        digits[role] += 1;
        digits[role + 1..].fill(0);
        (role..legal.len()).for_each(|role| joint_move[role] = legal[role][digits[role]]);
    }
}

/// Knuth's estimate of the number of nodes, from the branching along one random path.
pub(crate) fn estimate(game: &Game, depth: u32) -> Result<u64> {
    let (mut reasoner, mut state, mut random) =
        (game.reasoner(), game.initial_state(), Random::for_match(0, 0));
    let (mut total, mut layer) = (1_u64, 1_u64);
    for _ in 0..depth.min(game.limits().match_steps) {
        let legal = reasoner.all_legal_moves(&state)?;
        layer = legal.iter().fold(layer, |paths, moves| paths.saturating_mul(moves.len() as u64));
        total = total.saturating_add(layer);
        if layer == 0 || total == u64::MAX {
            break;
        }
        let joint_move: Vec<Move> = legal.iter().map(|moves| moves[random.below(moves.len())]).collect();
        reasoner.advance(&mut state, &joint_move)?;
    }
    Ok(total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counts_do_not_depend_on_how_many_states_are_held() {
        let game = Game::bundled("nim").unwrap();
        assert_eq!(count(&game, 4, 1).unwrap(), count(&game, 4, 1000).unwrap());
    }
}
