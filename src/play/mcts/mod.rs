//! Monte Carlo tree search: UCT with a separate choice for each role, transpositions, and a solver.
//!
//! [`tree`] stores, [`policy`] chooses, [`solver`] proves and [`leaf`] plays out. [`search`] runs them in rounds, and
//! shares the playouts between threads. A small [`endgame`] is solved outright.
//! Where the state is hidden, [`information_set`] searches instead.

mod endgame;
mod information_set;
mod leaf;
mod outcome;
mod policy;
mod search;
mod solver;
mod tree;

use std::time::Duration;

use super::belief::{Belief, reveals_the_state};
use super::player::{Finish, Player, Start, Turn};
use crate::base::clock::Deadline;
use crate::base::error::Result;
use crate::base::memory;
use crate::base::random::Random;
use crate::base::threads::{affordable, cores};
use crate::game::{Game, Move, Role, State};
use endgame::Endgame;
use leaf::Evaluator;
pub use policy::SearchResult;
use search::SearchConfig;
use tree::Tree;

/// The time for a move when nothing else limits it.
const DEFAULT_MOVE_TIME: Duration = Duration::from_secs(1);

const DEFAULT_MEMORY: u64 = 1 << 30;

/// The exact search may take one part in this many of the memory, beside the tree.
const ENDGAME_SHARE: u64 = 8;

/// The settings of an [`MctsPlayer`], as a value from which any number of them can be made.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct MctsConfig {
    /// See [`MctsPlayer::with_move_time`].
    pub move_time: Option<Duration>,
    /// See [`MctsPlayer::with_playouts`].
    pub playouts: Option<u64>,
    /// See [`MctsPlayer::with_threads`].
    pub threads: usize,
    /// See [`MctsPlayer::with_memory`].
    pub memory: u64,
}

/// The settings of [`MctsPlayer::new`].
impl Default for MctsConfig {
    fn default() -> Self {
        Self { move_time: None, playouts: None, threads: cores(), memory: DEFAULT_MEMORY }
    }
}

impl MctsConfig {
    /// A player with these settings.
    pub fn create(&self) -> MctsPlayer {
        MctsPlayer { config: self.clone(), ..MctsPlayer::new() }.with_threads(self.threads)
    }
}

/// Monte Carlo tree search, for any number of roles, simultaneous moves, chance and hidden information.
///
/// It keeps its tree between turns, solves a small endgame exactly, and stops early once it has proved a win. It thinks until the turn's
/// deadline, its [time](Self::with_move_time) or its [playouts](Self::with_playouts), whichever comes first, and
/// for one second if there is none of these.
///
/// In a game that [has percepts](Game::has_percepts) it searches, on one thread, from the states that fit its own moves
/// and percepts.
///
/// ```
/// use hornet::{Game, Match, MctsPlayer, RandomPlayer};
///
/// let mut mcts = MctsPlayer::new().with_playouts(1000);
/// let report = Match::new(&Game::bundled("tic-tac-toe")?).play(&mut [&mut mcts, &mut RandomPlayer::new()])?;
/// assert!(report.goals()[0] >= Some(50));
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct MctsPlayer {
    config: MctsConfig,
    /// One for each thread.
    evaluators: Vec<Evaluator>,
    tree: Option<Tree>,
    endgame: Option<Endgame>,
    belief: Option<Belief>,
    /// Whether its percepts seem always to tell it the state; `None` until that has been tried.
    sees_all: Option<bool>,
}

impl MctsPlayer {
    /// A player that uses all cores and up to 1 GiB.
    pub fn new() -> Self {
        Self::default()
    }

    /// Thinks for at most this long on a move.
    #[must_use]
    pub fn with_move_time(self, time: Duration) -> Self {
        Self { config: MctsConfig { move_time: Some(time), ..self.config }, ..self }
    }

    /// Spends at most this many playouts on a move. Unless time or memory runs out first, the moves then depend
    /// only on the match's seed: not on the engine, the machine or the number of threads.
    #[must_use]
    pub fn with_playouts(self, count: u64) -> Self {
        Self { config: MctsConfig { playouts: Some(count), ..self.config }, ..self }
    }

    /// Searches on this many threads, and at least one.
    #[must_use]
    pub fn with_threads(self, count: usize) -> Self {
        Self { config: MctsConfig { threads: count.max(1), ..self.config }, ..self }
    }

    /// Stops the tree from growing past this many bytes. The search goes on within it.
    #[must_use]
    pub fn with_memory(self, bytes: u64) -> Self {
        Self { config: MctsConfig { memory: bytes, ..self.config }, ..self }
    }

    /// Searches, even if there is only one legal move. This serves as a hint for a person.
    ///
    /// # Errors
    /// If the rules reach a limit.
    pub fn best_move(&mut self, turn: &Turn) -> Result<SearchResult> {
        let deadline = self.deadline(&turn.deadline);
        if let Some(state) = turn.state() {
            return self.best_move_in(state, turn, deadline);
        }
        let belief = self.updated_belief(turn, &deadline)?;
        let states = if belief.is_current() { belief.states() } else { &[] };
        let result = match states {
            [(state, _)] if self.can_trust(state, turn, &deadline)? => {
                self.best_move_in(state, turn, deadline)
            }
            _ => {
                let memory = self.config.memory.min(memory::available() / 4);
                information_set::run(
                    &mut self.evaluators[0],
                    turn,
                    states,
                    self.config.playouts,
                    memory,
                    &deadline,
                )
            }
        };
        self.belief = Some(belief);
        result
    }

    /// Whether the one state that fits the percepts can be searched as if nothing were hidden.
    fn can_trust(&mut self, state: &State, turn: &Turn, deadline: &Deadline) -> Result<bool> {
        let reasoner = &mut self.evaluators[0].reasoner;
        if self.sees_all.is_none() {
            self.sees_all = reveals_the_state(reasoner, turn.role(), &deadline.share(2))?;
        }
        Ok(self.sees_all == Some(true) && reasoner.legal_moves(state, turn.role())? == turn.legal_moves())
    }

    fn updated_belief(&mut self, turn: &Turn, deadline: &Deadline) -> Result<Belief> {
        self.prepare(turn.game(), deadline);
        let kept = self.belief.take().filter(|belief| belief.role() == turn.role());
        if kept.is_none() {
            self.sees_all = None;
        }
        let mut belief = kept.unwrap_or_else(|| Belief::new(turn.game(), turn.role()));
        let mut random = Random::for_match(turn.seed(), 1);
        belief.update(&mut self.evaluators[0].reasoner, &turn.view.history, deadline, &mut random)?;
        Ok(belief)
    }

    fn best_move_in(&mut self, state: &State, turn: &Turn, deadline: Deadline) -> Result<SearchResult> {
        let game = turn.game();
        let role = turn.role();
        self.prepare(game, &deadline);
        self.endgame.take_if(|endgame| !endgame.is_for(game, role));
        if !self.is_endgame(state, role, &deadline) {
            return self.best_in_tree(state, turn, &deadline);
        }
        let mut endgame =
            self.endgame.take().unwrap_or_else(|| Endgame::new(game, role, self.config.playouts));
        let result = match endgame.solve(state, &deadline, self.config.memory / ENDGAME_SHARE)? {
            Some(solution) if endgame.leaves_a_choice(&solution) => {
                let halfway = deadline.share(2);
                let trickiest = self.best_in_tree(state, turn, &halfway)?.best;
                endgame.prefer(state, solution, trickiest, &deadline)?
            }
            Some(solution) => solution,
            None => self.best_in_tree(state, turn, &deadline)?,
        };
        self.endgame = Some(endgame);
        Ok(result)
    }

    fn best_in_tree(&mut self, state: &State, turn: &Turn, deadline: &Deadline) -> Result<SearchResult> {
        let tree = self.search(turn.game(), turn.role(), state, deadline, turn.seed())?;
        Ok(tree.result(turn.role().index(), turn.seed()))
    }

    /// Whether to try the exact search in a state.
    ///
    /// Each kind of search makes progress towards a win that it has proved. Taking turns, they could undo each other's
    /// moves for ever, so the one that has a proof keeps the lead.
    fn is_endgame(&mut self, state: &State, role: Role, deadline: &Deadline) -> bool {
        if self.endgame.as_ref().is_some_and(|endgame| endgame.knows(state)) {
            return true;
        }
        if self.tree.as_ref().is_some_and(|tree| tree.has_proved_win(state, role)) {
            return false;
        }
        // A rule that fails in play is for the tree search to report.
        endgame::is_small(&mut self.evaluators[0].reasoner, state, deadline, self.config.playouts)
            .unwrap_or(false)
    }

    fn forget_match(&mut self) {
        self.tree = None;
        self.endgame = None;
        self.belief = None;
    }

    /// Makes an evaluator of this game for each thread.
    fn prepare(&mut self, game: &Game, deadline: &Deadline) {
        if self.evaluators.first().is_some_and(|known| !known.reasoner.game().is_same_view(game)) {
            self.evaluators.clear();
        }
        if self.evaluators.is_empty() {
            self.config.threads = affordable(self.config.threads);
        }
        self.evaluators.resize_with(self.config.threads, || Evaluator::new(game));
        for evaluator in &mut self.evaluators {
            evaluator.reasoner.set_build_token(deadline.cancel_token());
        }
    }

    /// When to stop thinking about a move that is due at `deadline`.
    fn deadline(&self, deadline: &Deadline) -> Deadline {
        let unlimited = self.config.playouts.is_none() && deadline.time().is_none();
        let time = self.config.move_time.or(unlimited.then_some(DEFAULT_MOVE_TIME));
        deadline.within(time.unwrap_or(Duration::MAX))
    }

    fn search(
        &mut self,
        game: &Game,
        role: Role,
        state: &State,
        deadline: &Deadline,
        seed: u64,
    ) -> Result<&Tree> {
        self.prepare(game, deadline);
        let mut tree = match self.tree.take().and_then(|tree| tree.rooted_at(state)) {
            Some(kept) => kept,
            None => Tree::new(&mut self.evaluators[0].reasoner, role, state, self.config.memory)?,
        };
        let config = match self.config.playouts {
            Some(playouts) => SearchConfig::counted(game, self.config.threads, playouts),
            None => SearchConfig::timed(game, self.config.threads),
        };
        let playouts = search::run(&mut tree, &mut self.evaluators, config, deadline, seed)?;
        tracing::info!(playouts, nodes = tree.nodes.len(), "searched");
        Ok(self.tree.insert(tree))
    }
}

impl Player for MctsPlayer {
    fn start(&mut self, start: &Start) -> Result<()> {
        let game = start.game();
        self.forget_match();
        // A search that counts playouts leaves the start clock alone, so that clocks do not change its moves.
        let uses_clock = start.deadline().is_some() && self.config.playouts.is_none();
        if uses_clock && !start.should_stop() && !game.has_percepts() {
            // A rule that fails in this search may never fail in the match, so that is no reason to refuse it.
            let deadline = self.deadline(&start.deadline);
            let _ = self.search(game, start.role(), &game.initial_state(), &deadline, start.seed());
        }
        Ok(())
    }

    fn choose(&mut self, turn: &Turn) -> Result<Move> {
        let [only] = *turn.legal_moves() else { return Ok(self.best_move(turn)?.best) };
        if turn.state().is_none() {
            self.belief = Some(self.updated_belief(turn, &self.deadline(&turn.deadline))?);
        }
        Ok(only)
    }

    /// There is nothing to do, since its tree serves on either engine.
    fn switch_game(&mut self, _: &Start) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self, _: &Finish) {
        self.forget_match();
    }
}

#[cfg(test)]
mod tests;
