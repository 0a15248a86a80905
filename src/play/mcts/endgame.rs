//! Exact search, where the rest of the game is small enough for it.

use std::time::Duration;

use super::policy::{SearchResult, log};
use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::clock::Deadline;
use crate::base::error::Result;
use crate::base::hash::IdSet;
use crate::game::{Engine, Game, Move, Reasoner, Role, State};
use crate::search::{self, Effort, Fingerprint, Minimax, Ordering, Question, has_ended};

/// The exact search gets one part in this many of a move's time.
const TIME_SHARE: u32 = 5;

/// If playouts are counted, it gets this many steps for each.
const STEPS_PER_PLAYOUT: u64 = 4;

/// A tree with N leaves is taken to need N^(1/3) steps, since pruning and transpositions skip most of it.
const REDUCTION: f64 = 3.0;

/// Keeps its table from move to move, so that a proof is made once.
#[derive(Debug)]
pub(super) struct Endgame {
    search: Minimax,
    ordering: Ordering,
    /// The steps for one question.
    max_steps: u64,
    budget: Budget,
    /// The states that it has been asked about, and whether one has come twice.
    asked: IdSet<Fingerprint>,
    has_repeated: bool,
}

impl Endgame {
    /// If `playouts` are counted, it takes the same steps on either engine.
    pub(super) fn new(game: &Game, role: Role, playouts: Option<u64>) -> Self {
        let ordering = if playouts.is_some() { Ordering::SameOnBothEngines } else { Ordering::ForEngine };
        Self {
            search: Minimax::new(game.reasoner(), role, ordering),
            ordering,
            max_steps: playouts.map_or(u64::MAX, |playouts| playouts.saturating_mul(STEPS_PER_PLAYOUT)),
            budget: search::budget(Duration::ZERO, 0, &CancelToken::new()),
            asked: IdSet::default(),
            has_repeated: false,
        }
    }

    pub(super) fn is_for(&self, game: &Game, role: Role) -> bool {
        self.search.game().is_same_view(game) && self.search.role() == role
    }

    /// Whether an earlier search has proved a state's value.
    pub(super) fn knows(&self, state: &State) -> bool {
        self.search.known(state).is_exact()
    }

    /// The move that guarantees the most, if that is found in time and is best play.
    ///
    /// A guarantee assumes that all others play against the role and know its move. So it is best play only for a role
    /// that is alone, for one of two rivals who take turns, or if it is a win.
    pub(super) fn solve(
        &mut self,
        state: &State,
        deadline: &Deadline,
        memory: u64,
    ) -> Result<Option<SearchResult>> {
        let role = self.search.role();
        self.has_repeated |= !self.asked.insert(Fingerprint::of(state));
        self.search.reasoner().set_cancel_token(deadline.cancel_token().clone());
        self.budget = search::budget(deadline.time_left() / TIME_SHARE, memory, deadline.cancel_token());
        let mut bounds = self.search.known(state);
        if !bounds.is_exact() {
            let mut effort = Effort::new(self.max_steps, &mut self.budget);
            if !has_ended(self.search.solve(state, &mut bounds, &mut effort))? {
                if self.budget.memory_left() == 0 {
                    self.search = Minimax::new(self.search.game().reasoner(), role, self.ordering);
                }
                return Ok(None);
            }
            // The value is proved, so the tree search needs little time, and half goes to finding a shorter way.
            self.budget = self.budget.clone().with_time(deadline.time_left() / 2);
            let mut effort = Effort::new(self.max_steps.saturating_mul(TIME_SHARE.into()), &mut self.budget);
            has_ended(self.search.hasten(state, &mut effort))?;
        }
        let is_alone = self.search.game().player_roles().len() == 1;
        let is_win = bounds.lower >= self.search.range().upper;
        if !(is_alone || is_win || self.search.rival().is_some()) {
            return Ok(None);
        }
        let best = self.search.best_move(state, role)?;
        Ok(best.map(|best| SearchResult { best, goal: Some(bounds.lower), proved: true }))
    }

    /// Whether another move may be as good as a solution's, and set the rival harder problems. Where states can recur,
    /// only the solution's own is sure to make progress.
    pub(super) fn leaves_a_choice(&self, solution: &SearchResult) -> bool {
        let game = self.search.game();
        game.roles().len() == 2
            && game.random_role().is_none()
            && !self.search.seen().has_cycles
            && !self.has_repeated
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
        let joint_move = self.search.reasoner().joint_moves(state)?.next();
        let (Some(mut joint_move), Some(goal)) = (joint_move, solution.goal) else { return Ok(solution) };
        joint_move[self.search.role().index()] = other;
        let next = self.search.reasoner().next_state(state, &joint_move)?;
        self.budget = self.budget.clone().with_time(deadline.time_left());
        let mut effort = Effort::new(self.max_steps, &mut self.budget);
        let mut bounds = self.search.range();
        has_ended(self.search.ask(&next, Question::AtLeast(goal), &mut bounds, &mut effort))?;
        Ok(if bounds.lower >= goal { SearchResult { best: other, ..solution } } else { solution })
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
    let share = deadline.time_left() / TIME_SHARE;
    let steps_per_second = if reasoner.game().engine() == Engine::Prover { 1e5 } else { 5e6 };
    let steps = match playouts {
        Some(playouts) => playouts.saturating_mul(STEPS_PER_PLAYOUT),
        None => (share.as_secs_f64() * steps_per_second) as u64,
    };
    // The logarithm of the size of tree that is left to afford.
    let mut room = REDUCTION * log(steps);
    let deadline = deadline.share(2 * TIME_SHARE);
    search::probe_branching(reasoner, state.clone(), &mut |choices| {
        for legal in choices.by_role() {
            room -= log(legal.len() as u64);
        }
        room >= 0.0 && !deadline.has_passed()
    })
}
