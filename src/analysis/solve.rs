//! The exact values of a game, and best play.

use std::cmp::Reverse;
use std::ops::ControlFlow;
use std::time::Duration;

use serde::Serialize;

use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limit;
use crate::game::{Game, Playouts, Reasoner, Role, State};
use crate::propnet::MAX_LANES;
use crate::record::Record;
use crate::search::{self, BestPlay, Bounds, Effort, Halt, JointMove, Minimax, Ordering};
use crate::term::Term;

const DEFAULT_TIME: Duration = Duration::from_secs(60);

/// The steps of the first slice of a search, and of the longest. Progress is reported after each.
const FIRST_SLICE: u64 = 1 << 10;
const MAX_SLICE: u64 = 1 << 21;

/// On a circuit, a step of the search takes about this many plain ones, since it waits for its table.
const SEARCH_STEP_COST: f64 = 5.0;

/// Finds the most that each role can guarantee, whatever the others do, in expectation over chance.
///
/// Where players move at once, that is what a role gets if the others know its move. Mixed strategies may get more.
///
/// ```
/// let solution = hornet::analysis::Solver::new(&hornet::Game::bundled("tic-tac-toe")?).with_count().run()?;
/// assert_eq!(solution.values(), [Some(50.0), Some(50.0)]);
/// assert_eq!((solution.moves.unwrap().len(), solution.states), (9, Some(5478)));
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is solved until `run` is called"]
pub struct Solver {
    game: Game,
    state: State,
    time: Duration,
    memory: u64,
    counts: bool,
    cancel: CancelToken,
}

/// What a [`Solver`] has found. It serialises to the JSON of `hornet solve`.
#[derive(Clone, Debug, Serialize)]
#[serde(into = "SolutionJson")]
#[non_exhaustive]
pub struct Solution {
    /// For each role, the least and the most that its value can be; `None` for chance.
    pub bounds: Vec<Option<(f64, f64)>>,
    /// For each role, a move that guarantees its value; `None` if that is not known, or if the game is over.
    pub best: Vec<Option<Term>>,
    /// Best play from the position to the end, as in a [`Record`]: in a puzzle, or in a game of turns between two roles
    /// if it ends in their values, as it does where the goals have a constant sum. For a puzzle that is not solved, it
    /// is the best match that was found.
    pub moves: Option<Vec<Vec<String>>>,
    /// The number of reachable states, terminal ones included, if they were counted.
    pub states: Option<u64>,
    /// How many joint moves have been played.
    pub steps: u64,
    /// Whether two players had a choice at once in some state.
    pub simultaneous: bool,
    /// Whether the search met a match that cannot go on, cannot be scored or never ends. Such a match counts as 0.
    pub faulty: bool,
    /// The limit that stopped the job.
    pub limit: Option<Limit>,
    /// Whether the job was cancelled.
    pub interrupted: bool,
}

impl Solution {
    fn unknown(game: &Game) -> Self {
        let range = search::goal_range(game);
        let bounds_of = |&role| (Some(role) != game.random_role()).then_some((range.lower, range.upper));
        Self {
            bounds: game.roles().iter().map(bounds_of).collect(),
            best: vec![None; game.roles().len()],
            moves: None,
            states: None,
            steps: 0,
            simultaneous: false,
            faulty: false,
            limit: None,
            interrupted: false,
        }
    }

    /// Whether every role's value is known.
    pub fn is_solved(&self) -> bool {
        self.bounds.iter().flatten().all(|(lower, upper)| lower >= upper)
    }

    /// Each role's value; `None` for chance, and where it is not known.
    pub fn values(&self) -> Vec<Option<f64>> {
        let exact = |(lower, upper): (f64, f64)| (lower >= upper).then_some(lower);
        self.bounds.iter().map(|bounds| bounds.and_then(exact)).collect()
    }
}

impl Solver {
    /// From the initial state, for up to a minute and in up to 4 GiB.
    pub fn new(game: &Game) -> Self {
        Self {
            game: game.clone(),
            state: game.initial_state(),
            time: DEFAULT_TIME,
            memory: search::DEFAULT_MEMORY,
            counts: false,
            cancel: CancelToken::new(),
        }
    }

    /// Solves from this state instead.
    pub fn with_state(self, state: State) -> Self {
        Self { state, ..self }
    }

    /// Stops after about this long.
    pub fn with_time(self, time: Duration) -> Self {
        Self { time, ..self }
    }

    /// Stops when the table of states passes this many bytes.
    pub fn with_memory(self, bytes: u64) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Also counts the reachable states, which can take far longer than solving.
    pub fn with_count(self) -> Self {
        Self { counts: true, ..self }
    }

    /// Lets a token end the job early, with the bounds so far.
    pub fn with_cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: token, ..self }
    }

    /// Solves the game, or as much as the time and the memory allow.
    ///
    /// # Errors
    /// If the game has hidden information, the state is another game's, or the rules reach a limit.
    pub fn run(self) -> Result<Solution> {
        self.run_with_progress(|_| {})
    }

    /// Like [`run`](Self::run), and now and then shows `on_progress` the bounds so far.
    ///
    /// # Errors
    /// As for `run`.
    pub fn run_with_progress(self, mut on_progress: impl FnMut(&Solution)) -> Result<Solution> {
        self.solve(&mut on_progress)
    }

    fn solve(&self, on_progress: &mut dyn FnMut(&Solution)) -> Result<Solution> {
        if self.game.has_percepts() {
            let message = "a game with hidden information (GDL-II's `sees`) cannot be solved: its players do not know the state";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let mut reasoner = self.game.reasoner();
        reasoner.set_cancel_token(self.cancel.clone());
        let mut job = SolverRun {
            reasoner,
            state: &self.state,
            budget: search::budget(self.time, self.memory, &self.cancel),
            solution: Solution::unknown(&self.game),
            plan: None,
            on_progress,
        };
        let mut outcome = job.solve();
        if outcome.is_ok() && self.counts {
            outcome = job.count();
        }
        let SolverRun { mut solution, plan, .. } = job;
        if let Err(error) = outcome {
            match error.kind() {
                _ if !search::is_stop(&error) => return Err(error),
                ErrorKind::Limit(limit) => solution.limit = Some(limit),
                _ => solution.interrupted = true,
            }
        }
        if let Some(plan) = plan {
            solution.moves = Some(Record::new(&self.game, &plan.moves)?.moves);
        }
        Ok(solution)
    }
}

/// A match from the position to its end.
struct PlannedMatch {
    moves: Vec<JointMove>,
    /// That of the first role.
    goal: f64,
}

struct SolverRun<'a> {
    reasoner: Reasoner,
    state: &'a State,
    budget: Budget,
    solution: Solution,
    /// Best play or, until a puzzle is solved, the best match so far.
    plan: Option<PlannedMatch>,
    on_progress: &'a mut dyn FnMut(&Solution),
}

impl SolverRun<'_> {
    fn game(&self) -> &Game {
        self.reasoner.game()
    }

    fn solve(&mut self) -> Result<()> {
        let players = self.game().player_roles();
        let may_have_best_play = (1..=2).contains(&players.len()) && self.game().random_role().is_none();
        // The searches that best play is read from.
        let mut searches: Vec<Minimax> = Vec::new();
        for role in players {
            let mut search = Minimax::new(self.reasoner.clone(), role, Ordering::ForEngine);
            if let Some(first) = searches.first() {
                search = search.beside(first);
            }
            let value = self.find_value(&mut search)?;
            self.note_best_move(&mut search, role)?;
            let rival = search.rival();
            if let Some(rival) = rival {
                let rest = search.range().upper - value;
                self.solution.bounds[rival.index()] = Some((rest, rest));
                self.note_best_move(&mut search, rival)?;
            }
            if may_have_best_play && !self.solution.simultaneous {
                searches.push(search);
            }
            if rival.is_some() {
                break;
            }
        }
        if may_have_best_play && !self.solution.simultaneous {
            self.find_best_play(&mut searches)?;
        }
        Ok(())
    }

    fn note_best_move(&mut self, search: &mut Minimax, role: Role) -> Result<()> {
        // The playouts' match may be better than any that the search has met.
        let planned = self.plan.as_ref().and_then(|plan| plan.moves.first());
        let best = match planned {
            Some(joint_move) => Some(joint_move[role.index()]),
            None => search.best_move(self.state, role)?,
        };
        self.solution.best[role.index()] = best.map(|best| self.game().move_term(best)).transpose()?;
        Ok(())
    }

    /// Searches in slices until a role's value is exact.
    fn find_value(&mut self, search: &mut Minimax) -> Result<f64> {
        let steps_before = self.solution.steps;
        let mut bounds = search.range();
        let mut slice = FIRST_SLICE;
        while !bounds.is_exact() {
            let mut effort = Effort::new(slice, &mut self.budget);
            let outcome = match search.solve(self.state, &mut bounds, &mut effort) {
                Ok(()) => Ok(()),
                Err(Halt::OutOfSteps) => self.play_out(slice, &mut bounds),
                Err(Halt::Failed(error)) => Err(error),
            };
            let seen = search.seen();
            self.solution.steps = steps_before + search.steps();
            self.solution.bounds[search.role().index()] = Some((bounds.lower, bounds.upper));
            self.solution.simultaneous |= seen.is_simultaneous;
            self.solution.faulty |= seen.is_faulty || seen.has_cycles;
            tracing::debug!(steps = self.solution.steps, ?bounds);
            self.update_puzzle_plan(search, bounds.lower)?;
            outcome?;
            (self.on_progress)(&self.solution);
            // Each slice starts again from the root. To get further, it needs more steps than the way back to where the
            // last one stopped, and in a game with cycles more than a whole pass over them.
            if slice < MAX_SLICE || slice < 4 * search.steps_to_resume() || seen.has_cycles {
                slice = slice.saturating_mul(2);
            }
        }
        Ok(bounds.lower)
    }

    /// In a puzzle, takes the search's match with this goal if there is no other yet.
    fn update_puzzle_plan(&mut self, search: &mut Minimax, goal: f64) -> Result<()> {
        let best_so_far = self.plan.as_ref().map_or(0.0, |plan| plan.goal);
        if self.game().roles().len() == 1 && goal > best_so_far {
            // A worse match must not pass for best play if this is cancelled.
            self.plan = None;
            let moves = BestPlay::new(std::slice::from_mut(search), &[goal]).from(self.state)?;
            self.plan = moves.map(|moves| PlannedMatch { moves, goal });
        }
        Ok(())
    }

    fn find_best_play(&mut self, searches: &mut [Minimax]) -> Result<()> {
        for search in searches.iter_mut() {
            let outcome = search.hasten(self.state, &mut Effort::new(u64::MAX, &mut self.budget));
            // Running out of time is no error here, since a longer way to the same goal is best play too.
            search::has_ended(outcome)?;
        }
        let goals: Vec<f64> = self.solution.values().into_iter().flatten().collect();
        // If the playouts found the puzzle's value, the search may know no way to it.
        let is_in_table = searches[0].known(self.state).lower == goals[0];
        if self.plan.is_some() && !is_in_table {
            return Ok(());
        }
        let Some(moves) = BestPlay::new(searches, &goals).from(self.state)? else { return Ok(()) };
        if self.plan.as_ref().is_none_or(|known| moves.len() < known.moves.len()) {
            for (role, &first) in moves.first().into_iter().flatten().enumerate() {
                self.solution.best[role] = Some(self.game().move_term(first)?);
            }
            self.plan = Some(PlannedMatch { moves, goal: goals[0] });
        }
        Ok(())
    }

    /// In a puzzle, random matches on the lanes try far more states than the search does, and may hit on a plan. They get
    /// a quarter of the time that the search's steps took, as nominal costs have it, and at least one batch.
    fn play_out(&mut self, search_steps: u64, bounds: &mut Bounds) -> Result<()> {
        if self.game().roles().len() > 1 {
            return Ok(());
        }
        let has_lanes = search::has_lanes(self.game());
        let gain = if has_lanes { search::NOMINAL_GAIN_OF_LANES * SEARCH_STEP_COST } else { 1.0 };
        let count = if has_lanes { 8 * MAX_LANES as u64 } else { 1 };
        let mut steps_left = (search_steps as f64 * gain / 4.0) as u64;
        let seed = self.solution.steps;
        let mut first = 0;
        while steps_left > 0 && !bounds.is_exact() {
            self.budget.check()?;
            let mut best = None;
            self.reasoner.playouts(self.state, Playouts::new(count, seed).numbered(first, 1), |playout| {
                steps_left = steps_left.saturating_sub(1 + u64::from(playout.steps()));
                let rank = playout.goals()[0].map(|goal| (goal, Reverse(playout.steps()), playout.number()));
                best = best.max(rank);
            })?;
            first += count;
            let Some((goal, _, number)) = best else { continue };
            let goal = f64::from(goal);
            let is_better = self.plan.as_ref().is_none_or(|plan| goal > plan.goal);
            if is_better && (bounds.lower..=bounds.upper).contains(&goal) {
                let again = Playouts::new(1, seed).numbered(number, 1).with_moves();
                self.reasoner.playouts(self.state, again, |playout| {
                    self.plan = Some(PlannedMatch { moves: playout.moves().map(Vec::from).collect(), goal });
                })?;
                bounds.lower = goal;
            }
        }
        Ok(())
    }

    fn count(&mut self) -> Result<()> {
        const STATES_BETWEEN_REPORTS: u64 = 1 << 18;
        let Self { reasoner, state, budget, solution, on_progress, .. } = self;
        let states = search::explore(reasoner, state, budget, &mut |_, _, states, _| {
            if states.is_multiple_of(STATES_BETWEEN_REPORTS) {
                on_progress(solution);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        solution.states = states;
        Ok(())
    }
}

/// A solution as it is serialised.
#[derive(Serialize)]
struct SolutionJson {
    solved: bool,
    values: Vec<Option<Number>>,
    bounds: Vec<Option<[Number; 2]>>,
    best: Vec<Option<Term>>,
    moves: Option<Vec<Vec<String>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    states: Option<u64>,
    simultaneous: bool,
    faulty: bool,
    interrupted: bool,
}

impl From<Solution> for SolutionJson {
    fn from(solution: Solution) -> Self {
        let both = |(lower, upper)| [Number::new(lower), Number::new(upper)];
        Self {
            solved: solution.is_solved(),
            values: solution.values().into_iter().map(|value| value.map(Number::new)).collect(),
            bounds: solution.bounds.iter().map(|bounds| bounds.map(both)).collect(),
            best: solution.best,
            moves: solution.moves,
            states: solution.states,
            simultaneous: solution.simultaneous,
            faulty: solution.faulty,
            interrupted: solution.interrupted,
        }
    }
}

/// A value that prints without a fraction if it has none.
#[derive(Serialize)]
#[serde(untagged)]
enum Number {
    Whole(i64),
    Fractional(f64),
}

impl Number {
    fn new(value: f64) -> Self {
        if value.fract() == 0.0 { Self::Whole(value as i64) } else { Self::Fractional(value) }
    }
}
