//! Exact search, where the rest of the game is small enough for it.

use std::time::{Duration, Instant};

use super::policy::SearchResult;
use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Engine, Game, Move, Reasoner, Role, State};
use crate::play::player::Deadline;
use crate::search::{self, Minimax};

/// The exact search gets one part in this many of a move's time.
const TIME_SHARE: u32 = 5;

/// If playouts are counted, it gets this many steps for each.
const STEPS_PER_PLAYOUT: u64 = 4;

/// Pruning and transpositions leave about the cube root of a tree.
const REDUCTION: f64 = 3.0;

/// Keeps its table from move to move, so that a proof is made once.
#[derive(Debug)]
pub(super) struct Endgame {
    search: Minimax,
    budget: Budget,
}

impl Endgame {
    /// With `is_counted`, it takes the same steps on either engine.
    pub(super) fn new(game: &Game, role: Role, is_counted: bool) -> Self {
        let budget = search::budget(Duration::ZERO, 0, &CancelToken::new());
        Self { search: Minimax::new(game.reasoner(), role, !is_counted), budget }
    }

    pub(super) fn is_for(&self, game: &Game, role: Role) -> bool {
        self.search.game().id() == game.id() && self.search.role() == role
    }

    /// The move that guarantees the most, if that is found in time and is best play. It is not where a rival may share an
    /// interest with the role, or does not see its move: there the guarantee is too timid, unless it is a win.
    pub(super) fn solve(
        &mut self,
        state: &State,
        deadline: &Deadline,
        playouts: Option<u64>,
        memory: u64,
    ) -> Result<Option<SearchResult>> {
        let game = self.search.game().clone();
        self.search.reasoner().set_cancel_token(deadline.cancel.clone());
        self.budget = search::budget(deadline.time_left() / TIME_SHARE, memory, &deadline.cancel);
        let counted = playouts.map(|playouts| playouts.saturating_mul(STEPS_PER_PLAYOUT));
        self.search.max_steps = counted.map_or(u64::MAX, |steps| self.search.steps.saturating_add(steps));
        let mut bounds = self.search.range();
        if let Err(error) = self.search.solve(state, &mut bounds, &mut self.budget) {
            if self.budget.memory_left() == 0 {
                *self = Self::new(&game, self.search.role(), playouts.is_some());
            }
            return if search::is_stop(&error) { Ok(None) } else { Err(error) };
        }
        let players = game.player_roles().len();
        let is_best_play = players == 1 || players == 2 && self.search.shape.constant_sum().is_some();
        let best = self
            .search
            .best_move(state)?
            .filter(|_| is_best_play || bounds.lower >= self.search.range().upper);
        Ok(best.map(|best| SearchResult { best, goal: Some(bounds.lower), proved: true }))
    }

    /// Whether another move may be as good as a solution's, and set the rival harder problems.
    pub(super) fn leaves_a_choice(&self, solution: &SearchResult) -> bool {
        let game = self.search.game();
        game.roles().len() == 2
            && game.random_role().is_none()
            && !self.search.shape.has_cycles
            && solution.goal < Some(self.search.range().upper)
    }

    /// Another move, if it is shown by `deadline` to keep the solution's value; and else the solution's own.
    pub(super) fn prefer(
        &mut self,
        state: &State,
        solution: SearchResult,
        other: Move,
        deadline: &Deadline,
    ) -> Result<SearchResult> {
        let (role, reasoner) = (self.search.role(), self.search.reasoner());
        let Some(mut joint_move) = reasoner.joint_moves(state)?.next() else { return Ok(solution) };
        joint_move[role.index()] = other;
        let (next, mut bounds) = (reasoner.next_state(state, &joint_move)?, self.search.range());
        self.budget = self.budget.clone().with_time(deadline.time_left());
        match self.search.test(&next, solution.goal, &mut bounds, &mut self.budget) {
            Err(error) if !search::is_stop(&error) => Err(error),
            _ if Some(bounds.lower) >= solution.goal => Ok(SearchResult { best: other, ..solution }),
            _ => Ok(solution),
        }
    }
}

/// Whether the exact search may end within its share, by Knuth's estimate of the tree from the branching along a random
/// match.
pub(super) fn is_small(
    reasoner: &mut Reasoner,
    state: &State,
    deadline: &Deadline,
    playouts: Option<u64>,
) -> Result<bool> {
    let (game, share) = (reasoner.game().clone(), deadline.time_left() / TIME_SHARE);
    let timed = share.as_secs_f64() * if game.engine() == Engine::Prover { 1e5 } else { 5e6 };
    let steps = playouts.map_or(timed, |playouts| playouts as f64 * STEPS_PER_PLAYOUT as f64);
    let (mut room, start) = (REDUCTION * steps.max(1.0).ln(), Instant::now());
    let (mut state, mut random, mut joint_move) = (state.clone(), Random::for_match(0, 0), Vec::new());
    for _ in 0..game.limits().match_steps {
        if room < 0.0 || deadline.has_passed() || start.elapsed() > share / 2 {
            break;
        }
        joint_move.clear();
        for &role in game.roles() {
            let legal = reasoner.legal_moves(&state, role)?;
            let Some(&mv) = legal.get(random.below(legal.len())) else { return Ok(true) };
            room -= (legal.len() as f64).ln();
            joint_move.push(mv);
        }
        reasoner.advance(&mut state, &joint_move)?;
    }
    Ok(false)
}
