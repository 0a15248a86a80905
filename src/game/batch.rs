//! Many states of one game, stepped together on the lanes.

use super::loaded::Game;
use super::reasoner::Reasoner;
use crate::base::bits;
use crate::base::cancel::CancelToken;
use crate::base::clock::Deadline;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limit;
use crate::base::memory::{self, try_vec};
use crate::base::random::Random;
use crate::primitives::{Playout, Playouts, Role, State};
use crate::propnet::{BitMatrix, Catalog, GoalFinder, LaneStates, Lanes, NO_MOVE, Starts};

/// Many states of one [`Game`], which are stepped and asked about together. One pass over the game's circuit serves
/// up to 512 of them, so this suits a learner's environments, a solver's frontier or a search's leaves.
///
/// An *entry* is a position in the batch. An *action* is the number that the game's [`Encoding`](crate::Encoding)
/// gives to a move of a role. Answers go into the caller's buffers, in row-major order with the entry first.
///
/// Every method fails, and changes nothing, if it is given a buffer of the wrong length, an entry that does not exist,
/// or a state or role of another game.
///
/// ```
/// let mut batch = hornet::Game::bundled("tic-tac-toe")?.batch(1000)?;
/// let (mut actions, mut is_over, mut goals) = ([0; 2000], [false; 1000], [None; 2000]);
/// let mut wins = 0;
/// for seed in 0..9 {
///     batch.sample_actions(seed, &mut actions)?;
///     batch.step(&actions)?;
///     batch.goals(&mut goals)?;
///     wins += goals.chunks(2).filter(|goals| goals[0] == Some(100)).count();
///     batch.terminal(&mut is_over)?;
///     batch.restart(&is_over)?;
/// }
/// assert!((540..640).contains(&wins));
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Batch {
    game: Game,
    states: LaneStates,
    lanes: Lanes,
    /// Answers the goals, if the circuit omits them.
    prover: Option<Reasoner>,
    cancel: CancelToken,
    /// Room for a row of words for each entry.
    rows: Vec<u64>,
    /// The most entries that it has had, and so has the memory for.
    capacity: usize,
}

impl Game {
    /// A batch of this many entries, all in the initial state. It [builds the propnet](Self::build_propnet) if need be.
    ///
    /// # Errors
    /// If that fails, or the game was loaded with [`Engine::Prover`](crate::Engine::Prover); or if the batch would take more than
    /// [`Limits::propnet_memory`](crate::Limits::propnet_memory) or than the system gives.
    pub fn batch(&self, len: usize) -> Result<Batch> {
        let propnet = self.require_propnet("a batch", &Deadline::default())?;
        let mut batch = Batch {
            game: self.clone(),
            states: propnet.lane_states(),
            lanes: propnet.lanes(),
            prover: propnet.catalog.propositions.omits_goals.then(|| self.reasoner()),
            cancel: CancelToken::new(),
            rows: Vec::new(),
            capacity: 0,
        };
        batch.make_room(len)?;
        batch.resize(len);
        batch.states.restart(&try_vec(true, len)?);
        Ok(batch)
    }
}

impl Batch {
    /// In place of every role's action, leaves an entry as it is.
    pub const NO_ACTION: usize = NO_MOVE;

    /// The game that this batch is for.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.states.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The most actions that any role has, which is the length of each [mask](Self::legal_masks).
    pub fn max_actions(&self) -> usize {
        self.catalog().propositions.moves.roles.iter().map(ExactSizeIterator::len).max().unwrap_or(0)
    }

    /// Lets a token stop playouts, and goals that the prover answers, as for [`Reasoner::set_cancel_token`].
    pub fn set_cancel_token(&mut self, token: CancelToken) {
        if let Some(prover) = &mut self.prover {
            prover.set_cancel_token(token.clone());
        }
        self.cancel = token;
    }

    /// Replaces the entries with one for each of these states.
    ///
    /// # Errors
    /// If they would take too much memory, as for [`Game::batch`]; or if one has a fluent that no match can reach.
    pub fn set_states(&mut self, states: &[State]) -> Result<()> {
        self.make_room(states.len())?;
        self.rows.clear();
        for state in states {
            self.game.id().check_owns(state.game, "state")?;
            self.rows.extend_from_slice(&self.game.require_bits(state)?);
        }
        self.resize(states.len());
        self.states.load(&self.rows);
        Ok(())
    }

    /// Puts each entry whose flag is set in the initial state.
    pub fn restart(&mut self, chosen: &[bool]) -> Result<()> {
        self.check_shape("flags", chosen.len(), &[])?;
        self.states.restart(chosen);
        Ok(())
    }

    /// One entry's state. To read many, [`states`](Self::states) is far faster.
    pub fn state(&self, entry: usize) -> Result<State> {
        self.check_entry(entry)?;
        Ok(self.game.state_from_bits(&self.states.state(entry)))
    }

    /// Replaces the contents of `states` with the entries' states, reusing its memory.
    pub fn states(&mut self, states: &mut Vec<State>) {
        let id = self.game.id();
        let words = self.states.state_words();
        self.states.states(&mut self.rows);
        states.resize_with(self.len(), || State::new(id, &[]));
        for (entry, state) in states.iter_mut().enumerate() {
            state.game = id;
            state.set_words(&self.game.words_from_bits(&self.rows[entry * words..][..words]));
        }
    }

    /// Says for each entry whether each of the [encoding's fluents](crate::Encoding::fluents) is true.
    pub fn fluents(&mut self, fluents: &mut [bool]) -> Result<()> {
        let count = self.catalog().propositions.fluents.len();
        self.check_shape("fluents", fluents.len(), &[count])?;
        self.states.fluents(&mut self.rows);
        BitMatrix::new(&self.rows, count.div_ceil(64)).unpack(fluents, count);
        Ok(())
    }

    /// Says for each entry whether the game is over.
    pub fn terminal(&mut self, terminal: &mut [bool]) -> Result<()> {
        self.check_shape("flags", terminal.len(), &[])?;
        self.states.terminal(terminal);
        Ok(())
    }

    /// Gives for each entry each role's score. It is `None` if the entry is not terminal, or if the role has not
    /// exactly one integer goal.
    ///
    /// # Errors
    /// If the goals were too large for the circuit, and the prover reaches a limit on them.
    pub fn goals(&mut self, goals: &mut [Option<i32>]) -> Result<()> {
        let roles = self.game.roles().len();
        self.check_shape("goals", goals.len(), &[roles])?;
        goals.fill(None);
        let Some(prover) = &mut self.prover else {
            self.states.goals(goals);
            return Ok(());
        };
        let mut terminal = try_vec(false, self.states.len())?;
        self.states.terminal(&mut terminal);
        for entry in (0..terminal.len()).filter(|&entry| terminal[entry]) {
            prove_goals(prover, &self.states.state(entry), &mut goals[entry * roles..][..roles])?;
        }
        Ok(())
    }

    /// Says for each entry, for each role, whether each of [`max_actions`](Self::max_actions) actions is legal. None
    /// is in a terminal state.
    pub fn legal_masks(&mut self, masks: &mut [bool]) -> Result<()> {
        let actions = self.max_actions();
        self.check_shape("masks", masks.len(), &[self.game.roles().len(), actions])?;
        self.states.legal().unpack(masks, actions);
        Ok(())
    }

    /// A role's legal actions in one entry, in ascending order.
    pub fn legal_actions(&mut self, entry: usize, role: Role) -> Result<impl Iterator<Item = usize> + '_> {
        self.game.id().check_owns(role.game, "role")?;
        self.check_entry(entry)?;
        Ok(bits::ones(self.states.legal().row(entry * self.game.roles().len() + role.index())))
    }

    /// Hands over each entry once for each role that has no legal move in it, as none has in a terminal state.
    pub(crate) fn for_each_without_move(&mut self, mut on_entry: impl FnMut(usize)) {
        let roles = self.game.roles().len();
        self.states.legal().for_each_empty(|row| on_entry(row / roles));
    }

    /// Picks for each entry a legal action for each role, uniformly. They are the first joint move of the playout with
    /// this seed whose number is the entry, so pass a new seed at each step.
    ///
    /// An entry that is terminal, or in which some role has no legal move, gets [`NO_ACTION`](Self::NO_ACTION).
    pub fn sample_actions(&mut self, seed: u64, actions: &mut [usize]) -> Result<()> {
        let roles = self.game.roles().len();
        self.check_shape("actions", actions.len(), &[roles])?;
        for (entry, joint) in actions.chunks_exact_mut(roles).enumerate() {
            let mut random = Random::for_match(seed, entry as u64);
            joint.fill_with(|| (random.next() >> 32) as usize);
        }
        let is_any_stuck = self.states.legal().pick(actions);
        if is_any_stuck {
            for stuck in actions.chunks_exact_mut(roles).filter(|joint| joint.contains(&Self::NO_ACTION)) {
                stuck.fill(Self::NO_ACTION);
            }
        }
        Ok(())
    }

    /// Plays a joint move in each entry. `actions` has for each entry an action for each role.
    ///
    /// # Errors
    /// If an action is not legal. No entry is then changed.
    pub fn step(&mut self, actions: &[usize]) -> Result<()> {
        let roles = self.game.roles().len();
        self.check_shape("actions", actions.len(), &[roles])?;
        // An entry that is left as it is has no legal action either, so the search goes on past it.
        let mut start = 0;
        while let Some(row) = self.states.legal().first_without(actions, start) {
            let (entry, role) = (row / roles, row % roles);
            if actions[entry * roles..][..roles].iter().any(|&any| any != Self::NO_ACTION) {
                let reason = self.why_illegal(entry, role, actions[row])?;
                return Err(Error::new(ErrorKind::IllegalMove, format!("in entry {entry}, {reason}")));
            }
            start = (entry + 1) * roles;
        }
        self.states.step(actions);
        Ok(())
    }

    /// Plays the given number of random matches from *each* entry, and hands each to `on_playout` with its entry as it
    /// ends, in no set order. The entries do not change.
    ///
    /// The first entry's matches are numbered as `playouts` says, and the numbering runs on through the others. A
    /// match is the one that [`Reasoner::playouts`] plays from that state, with that seed and number.
    ///
    /// ```
    /// # let game = hornet::Game::bundled("tic-tac-toe")?;
    /// // Rank the nine openings.
    /// let (mut batch, noop) = (game.batch(9)?, 9);
    /// batch.step(&(0..9).flat_map(|mark| [mark, noop]).collect::<Vec<_>>())?;
    /// let mut totals = [0; 9];
    /// batch.playouts(hornet::Playouts::new(1000, 7), |entry, playout| {
    ///     totals[entry] += playout.goals()[0].unwrap_or(0);
    /// })?;
    /// assert_eq!((0..9).max_by_key(|&entry| totals[entry]), Some(4));
    /// # Ok::<(), hornet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If it is cancelled, or as for [`goals`](Self::goals).
    pub fn playouts(
        &mut self,
        playouts: Playouts,
        mut on_playout: impl FnMut(usize, Playout<'_>),
    ) -> Result<()> {
        self.play(playouts, &mut on_playout)
    }

    fn play(&mut self, playouts: Playouts, on_playout: &mut dyn FnMut(usize, Playout<'_>)) -> Result<()> {
        self.states.states(&mut self.rows);
        let mut prover =
            self.prover.as_mut().map(|prover| |state: &_, goals: &mut _| prove_goals(prover, state, goals));
        let find_goals = prover.as_mut().map(|find| find as &mut GoalFinder<'_>);
        let starts = Starts::Each { states: &self.rows, count: self.states.len(), on_playout, find_goals };
        self.lanes.play_from(starts, playouts, self.game.limits().match_steps, &self.cancel)
    }

    fn catalog(&self) -> &Catalog {
        self.states.catalog()
    }

    /// Fails unless there is the memory for this many entries. It leaves the entries as they are.
    fn make_room(&mut self, len: usize) -> Result<()> {
        let most =
            (self.game.limits().propnet_memory / self.states.bytes_per_entry() as u64).min(u32::MAX.into());
        if len as u64 > most {
            let what = format!("a batch of this game holds at most {most} entries, not {len}");
            return Err(Error::limit(Limit::PropnetMemory, what));
        }
        if len > self.capacity {
            memory::check_room(len as u64 * self.states.bytes_per_entry() as u64)?;
            self.rows = try_vec(0, len * self.states.state_words())?;
        }
        Ok(())
    }

    fn resize(&mut self, len: usize) {
        self.states.resize(len);
        if len > self.capacity {
            // The legal moves take their memory now, while it is known to be there.
            self.states.legal();
            self.capacity = len;
        }
    }

    fn check_entry(&self, entry: usize) -> Result<()> {
        if entry < self.len() {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Input, format!("a batch of {} entries has no entry {entry}", self.len())))
    }

    /// Fails unless `found` is the size of an array with an axis for the entries and then these.
    fn check_shape(&self, what: &str, found: usize, axes: &[usize]) -> Result<()> {
        if found == axes.iter().fold(self.len(), |size, &axis| size.saturating_mul(axis)) {
            return Ok(());
        }
        let shape = axes.iter().fold(self.len().to_string(), |shape, axis| format!("{shape} x {axis}"));
        Err(Error::new(ErrorKind::Input, format!("the buffer of {what} must hold {shape}, not {found}")))
    }

    #[cold]
    fn why_illegal(&self, entry: usize, role: usize, action: usize) -> Result<String> {
        let catalog = self.catalog();
        let name = self.game.quote_role(self.game.roles()[role])?;
        let moves = &(*catalog.moves)[catalog.propositions.moves.roles[role].clone()];
        Ok(match moves.get(action) {
            _ if self.game.reasoner().is_terminal(&self.state(entry)?)? => {
                "the game is over, so no move is legal".to_owned()
            }
            Some(&mv) => {
                format!("{} (action {action}) is not a legal move for {name}", self.game.quote_move(mv)?)
            }
            None if action == Self::NO_ACTION => format!("{name} has no action, but another role has one"),
            None => format!("{name} has {} actions, so there is no action {action}", moves.len()),
        })
    }
}

fn prove_goals(prover: &mut Reasoner, state: &[u64], goals: &mut [Option<i32>]) -> Result<()> {
    let state = prover.game().state_from_bits(state);
    goals.copy_from_slice(prover.goals(&state)?);
    Ok(())
}
