//! Counts the paths of each length through a game's tree.
//!
//! Paths that meet in a state are followed once, with their number as a weight. A layer that outgrows its share
//! of memory is followed to the bottom before the rest of it is made, so the counts are exact at any size.

use std::collections::HashMap;

use serde::Serialize;

use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limit;
use crate::base::memory::{self, Allowance};
use crate::game::{Game, Reasoner, State, Workload};
use crate::search::probe_branching;

/// About how many bytes of states are held at once, in all layers.
const HELD_BYTES: u64 = 256 << 20;

/// How many joint moves are played between two reports of progress.
const PROGRESS_INTERVAL: u32 = 1 << 14;

/// Counts the paths of each length from the initial state. Two reasoners that agree on them very likely agree on the
/// rules.
///
/// ```
/// let counts = hornet::analysis::Perft::new(&hornet::Game::bundled("tic-tac-toe")?, 5).run()?;
/// assert_eq!((counts.nodes[2], counts.terminals[5]), (72, 1440));
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is counted until `run` is called"]
pub struct Perft {
    game: Game,
    depth: u32,
    cancel: CancelToken,
}

/// What [`Perft`] counted. Both lists are indexed by the length of the path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PathCounts {
    /// All paths.
    pub nodes: Vec<u128>,
    /// Those that end the game.
    pub terminals: Vec<u128>,
}

impl Perft {
    /// For paths of up to `depth` joint moves.
    pub fn new(game: &Game, depth: u32) -> Self {
        Self { game: game.clone(), depth, cancel: CancelToken::new() }
    }

    /// Lets a token stop the count, which then fails with [`ErrorKind::Cancelled`].
    pub fn with_cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: token, ..self }
    }

    /// The size of this job, for [`Game::with_options`] to choose an engine by. It is Knuth's estimate, from the
    /// branching along one random path.
    ///
    /// # Errors
    /// If the rules reach a limit.
    pub fn workload(&self) -> Result<Workload> {
        let mut total = 1_u64;
        let mut layer = 1_u64;
        let mut steps = 0;
        probe_branching(&mut self.reasoner(), self.game.initial_state(), &mut |choices| {
            if steps == self.depth || total == u64::MAX || self.cancel.is_cancelled() {
                return false;
            }
            layer = layer.saturating_mul(choices.total().unwrap_or(u64::MAX));
            total = total.saturating_add(layer);
            steps += 1;
            true
        })?;
        self.cancel.check()?;
        Ok(Workload::States(total))
    }

    /// Counts the paths.
    ///
    /// # Errors
    /// If the depth passes [`Limits::match_steps`](crate::Limits::match_steps), the rules reach a limit, or a count does
    /// not fit in 128 bits.
    pub fn run(self) -> Result<PathCounts> {
        self.run_with_progress(|_| {})
    }

    /// Like [`run`](Self::run), and now and then shows `on_progress` the counts so far.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_with_progress(self, mut on_progress: impl FnMut(&PathCounts)) -> Result<PathCounts> {
        let max_steps = self.game.limits().match_steps;
        if self.depth > max_steps {
            let what = format!("the depth {} is more than {max_steps}", self.depth);
            return Err(Error::limit(Limit::MatchSteps, what));
        }
        let lengths = self.depth as usize + 1;
        memory::check_room(2 * size_of::<u128>() as u64 * lengths as u64)?;
        let held_bytes = HELD_BYTES.min(memory::available() / 2) as usize;
        self.count(held_bytes / lengths + 1, &mut on_progress)
    }

    fn reasoner(&self) -> Reasoner {
        let mut reasoner = self.game.reasoner();
        reasoner.set_cancel_token(self.cancel.clone());
        reasoner
    }

    fn count(&self, layer_bytes: usize, on_progress: &mut dyn FnMut(&PathCounts)) -> Result<PathCounts> {
        // One stays in a state while the other looks at its successors.
        let mut parents = self.reasoner();
        let mut reasoner = self.reasoner();
        let lengths = self.depth as usize + 1;
        let mut paths = PathCounts { nodes: vec![0; lengths], terminals: vec![0; lengths] };
        let initial = self.game.initial_state();
        let mut played = 0_u32;
        // A layer for each length so far, with the states whose successors are still to be counted.
        let mut layers = Vec::new();
        let mut allowance = Allowance::new();
        if paths.reach(&mut reasoner, &initial, 0, 1)? {
            layers.push(vec![(initial, 1)]);
        }
        while let Some(mut layer) = layers.pop() {
            let length = layers.len() + 1;
            let mut below: HashMap<State, u128> = HashMap::new();
            let mut bytes = 0;
            while bytes < layer_bytes
                && let Some((state, weight)) = layer.pop()
            {
                parents.try_successors(&state, |_, next| {
                    if paths.reach(&mut reasoner, next, length, weight)? {
                        let total = below.entry(next.clone()).or_insert_with(|| {
                            bytes += bytes_to_hold(next);
                            0
                        });
                        // No more than the count of nodes, which did not overflow.
                        *total += weight;
                        // One state may have more successors than a layer should hold.
                        allowance.cover(bytes as u64)?;
                    }
                    played = (played + 1) % PROGRESS_INTERVAL;
                    if played == 0 {
                        on_progress(&paths);
                    }
                    Ok(())
                })?;
            }
            if !below.is_empty() {
                layers.extend([layer, below.into_iter().collect()]);
            }
        }
        Ok(paths)
    }
}

/// A state's place in a table that may be doubling, and its words.
fn bytes_to_hold(state: &State) -> usize {
    4 * size_of::<(State, u128)>() + size_of_val(state.words())
}

impl PathCounts {
    /// Counts `weight` paths to a state, and says whether to follow them further.
    fn reach(&mut self, reasoner: &mut Reasoner, state: &State, length: usize, weight: u128) -> Result<bool> {
        self.nodes[length] = self.nodes[length].checked_add(weight).ok_or_else(|| {
            let message = format!("the paths of length {length} are too many for 128 bits");
            Error::new(ErrorKind::Unsupported, message)
        })?;
        let is_terminal = reasoner.is_terminal(state)?;
        if is_terminal {
            self.terminals[length] += weight;
        }
        Ok(!is_terminal && length + 1 < self.nodes.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counts_do_not_depend_on_how_many_states_are_held() {
        let perft = Perft::new(&Game::bundled("nim").unwrap(), 4);
        assert_eq!(perft.count(1, &mut |_| {}).unwrap(), perft.count(1 << 20, &mut |_| {}).unwrap());
    }
}
