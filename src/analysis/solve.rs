//! The exact values of a game, and best play.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::base::budget::Budget;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limit;
use crate::game::{Engine, Game, Move, Playouts, Reasoner, State};
use crate::propnet::MAX_LANES;
use crate::record::Record;
use crate::search::{self, Bounds, Minimax};
use crate::term::Term;

const DEFAULT_TIME: Duration = Duration::from_secs(60);

/// The steps of the first slice of a search, and of the longest. Progress is reported after each.
const FIRST_SLICE: u64 = 1 << 10;
const MAX_SLICE: u64 = 1 << 21;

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
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// For each role, the least and the most that its value can be; `None` for chance.
    pub bounds: Vec<Option<(f64, f64)>>,
    /// For each role, a move that guarantees its value; `None` if that is not known, or if the game is over.
    pub best: Vec<Option<Term>>,
    /// Best play from the position to the end, as in a [`Record`]: in a puzzle, or in a game of turns between two roles with
    /// a constant sum. For a puzzle that is not solved, it is the best match that was found.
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
    /// Whether every role's value is known.
    pub fn is_solved(&self) -> bool {
        self.bounds.iter().flatten().all(|(lower, upper)| lower >= upper)
    }

    /// Each role's value; `None` for chance, and where it is not known.
    pub fn values(&self) -> Vec<Option<f64>> {
        self.bounds
            .iter()
            .map(|bounds| bounds.filter(|(lower, upper)| lower >= upper).map(|it| it.0))
            .collect()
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
        let range = Minimax::new(reasoner.clone(), self.game.roles()[0], false).range();
        let is_player = |&role| Some(role) != self.game.random_role();
        let solution = Solution {
            bounds: self
                .game
                .roles()
                .iter()
                .map(|role| is_player(role).then_some((range.lower, range.upper)))
                .collect(),
            best: vec![None; self.game.roles().len()],
            moves: None,
            states: None,
            steps: 0,
            simultaneous: false,
            faulty: false,
            limit: None,
            interrupted: false,
        };
        let budget = search::budget(self.time, self.memory, &self.cancel);
        let mut job = Job { reasoner, state: &self.state, budget, solution, plan: None, on_progress };
        match job.solve().and_then(|()| if self.counts { job.count() } else { Ok(()) }) {
            Err(error) if !search::is_stop(&error) => return Err(error),
            Err(error) => match error.kind() {
                ErrorKind::Limit(limit) => job.solution.limit = Some(limit),
                _ => job.solution.interrupted = true,
            },
            Ok(()) => {}
        }
        job.solution.moves =
            job.plan.map(|plan| Record::new(&self.game, &plan)).transpose()?.map(|it| it.moves);
        Ok(job.solution)
    }
}

struct Job<'a> {
    reasoner: Reasoner,
    state: &'a State,
    budget: Budget,
    solution: Solution,
    /// Best play so far.
    plan: Option<Vec<Vec<Move>>>,
    on_progress: &'a mut dyn FnMut(&Solution),
}

impl Job<'_> {
    fn solve(&mut self) -> Result<()> {
        let game = self.reasoner.game().clone();
        let (players, has_chance) = (game.player_roles(), game.random_role().is_some());
        for &role in &players {
            let mut search = Minimax::new(self.reasoner.clone(), role, true);
            let mut bounds = search.range();
            // A match that the playouts found is best play if the search finds no better.
            let played = self.narrow(&mut search, &mut bounds)?;
            let (shape, value) = (search.shape, bounds.lower);
            let is_duel = players.len() == 2 && shape.constant_sum().is_some();
            if played != Some(value) && !has_chance && (players.len() == 1 || is_duel && role == players[0]) {
                self.plan =
                    search.best_play(self.state, value, is_duel && !shape.has_cycles, &mut self.budget)?;
            }
            let first = self.plan.as_ref().and_then(|plan| plan.first());
            let best =
                first.map_or_else(|| search.best_move(self.state), |first| Ok(Some(first[role.index()])))?;
            self.solution.best[role.index()] = best.map(|mv| game.move_term(mv)).transpose()?;
            // The proof of one role's value is then also that of the other's.
            if is_duel
                && shape.constant_sum() == Some(100)
                && search.range().upper == 100.0
                && !shape.is_faulty
                && let Some(first) = first
            {
                let other = players[0].index() + players[1].index() - role.index();
                self.solution.bounds[other] = Some((100.0 - value, 100.0 - value));
                self.solution.best[other] = Some(game.move_term(first[other])?);
                break;
            }
        }
        Ok(())
    }

    /// Searches in slices until a role's value is exact. Returns the goal of `plan`, if that came from playouts.
    fn narrow(&mut self, search: &mut Minimax, bounds: &mut Bounds) -> Result<Option<f64>> {
        let (mut slice, mut played) = (FIRST_SLICE, None);
        while bounds.exact().is_none() {
            let (before, start) = (search.steps, Instant::now());
            search.max_steps = before + slice;
            let mut outcome = search.solve(self.state, bounds, &mut self.budget);
            if search.steps >= search.max_steps
                && outcome.as_ref().is_err_and(|it| it.kind() == ErrorKind::Limit(Limit::SearchTime))
            {
                outcome = self
                    .budget
                    .check()
                    .and_then(|()| self.play_out(start.elapsed() / 4, bounds, &mut played));
            }
            (search.max_steps, self.solution.steps) = (u64::MAX, self.solution.steps + search.steps - before);
            self.solution.bounds[search.role().index()] = Some((bounds.lower, bounds.upper));
            self.solution.simultaneous |= search.shape.is_simultaneous;
            self.solution.faulty |= search.shape.is_faulty || search.shape.has_cycles;
            tracing::debug!(steps = self.solution.steps, ?bounds);
            outcome?;
            (self.on_progress)(&self.solution);
            // A slice starts again from the root, so it must outgrow that way down, and a pass through cycles.
            slice = if slice < MAX_SLICE || search.shape.has_cycles { slice * 2 } else { slice };
        }
        Ok(played)
    }

    /// In a puzzle, random matches on the lanes try far more states than the search does, and may hit on a plan.
    fn play_out(&mut self, time: Duration, bounds: &mut Bounds, played: &mut Option<f64>) -> Result<()> {
        let (game, start) = (self.reasoner.game().clone(), Instant::now());
        let count = if game.engine() == Engine::Propnet { 8 * MAX_LANES as u64 } else { 1 };
        let mut first = 0;
        while game.roles().len() == 1
            && start.elapsed() < time.min(self.budget.time_left())
            && bounds.exact().is_none()
        {
            let (seed, mut best) = (self.solution.steps, None);
            self.reasoner.playouts(self.state, Playouts::new(count, seed).numbered(first, 1), |playout| {
                best = best
                    .max(playout.goals()[0].map(|goal| (goal, u32::MAX - playout.steps(), playout.number())));
            })?;
            first += count;
            let Some((goal, _, number)) = best else { continue };
            if played.is_none_or(|known| f64::from(goal) > known)
                && (0.0..=bounds.upper).contains(&f64::from(goal))
            {
                let again = Playouts::new(1, seed).numbered(number, 1).with_moves();
                self.reasoner.playouts(self.state, again, |it| {
                    self.plan = Some(it.moves().map(Vec::from).collect())
                })?;
                (*played, bounds.lower) = (Some(goal.into()), bounds.lower.max(goal.into()));
            }
        }
        Ok(())
    }

    fn count(&mut self) -> Result<()> {
        let Self { reasoner, state, budget, solution, on_progress, .. } = self;
        let states = search::explore(reasoner, state, budget, &mut |_, _, states, _| {
            if states.is_multiple_of(1 << 18) {
                on_progress(solution);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        solution.states = states;
        Ok(())
    }
}

/// A value that prints without a fraction if it has none.
struct Value(f64);

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.fract() == 0.0 {
            serializer.serialize_i64(self.0 as i64)
        } else {
            serializer.serialize_f64(self.0)
        }
    }
}

impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let bounds =
            self.bounds.iter().map(|bounds| bounds.map(|(lower, upper)| [Value(lower), Value(upper)]));
        let mut fields = serializer.serialize_struct("Solution", 9)?;
        fields.serialize_field("solved", &self.is_solved())?;
        fields
            .serialize_field("values", &Vec::from_iter(self.values().into_iter().map(|it| it.map(Value))))?;
        fields.serialize_field("bounds", &Vec::from_iter(bounds))?;
        fields.serialize_field("best", &self.best)?;
        fields.serialize_field("moves", &self.moves)?;
        match self.states {
            Some(states) => fields.serialize_field("states", &states)?,
            None => fields.skip_field("states")?,
        }
        fields.serialize_field("simultaneous", &self.simultaneous)?;
        fields.serialize_field("faulty", &self.faulty)?;
        fields.serialize_field("interrupted", &self.interrupted)?;
        fields.end()
    }
}
