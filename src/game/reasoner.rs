//! One thread's way of asking about a game: the checks that both engines share.

use std::ops::ControlFlow;

use super::joint_moves::{Choices, JointMoves};
use super::legal_set::LegalSet;
use super::loaded::Game;
use super::machine::Machine;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::random::Random;
use crate::primitives::{Ending, GameId, Move, Playout, Playouts, Role, Rollout, State, Version, play_out};
use crate::propnet::Lanes;
use crate::prover::QueryCache;
use crate::term::Term;

/// Sees a state of a playout with the joint move made in it, and says whether to go on.
type MoveObserver<'a> = dyn FnMut(&State, &[Move]) -> Result<ControlFlow<()>> + 'a;

/// Answers questions about the states of one [`Game`]. It holds the scratch space of one thread.
///
/// Any state may be asked about at any time. Asking about the last state again, or the one that it just led
/// to, is cheapest.
///
/// Every method fails if it is given a state, move or role of another game. It also fails if the rules leave a
/// variable unbound, or if the prover reaches a limit and the propnet cannot take over.
///
/// ```
/// let game = hornet::Game::bundled("tic-tac-toe")?;
/// let mut reasoner = game.reasoner();
/// let mut state = game.initial_state();
/// while !reasoner.is_terminal(&state)? {
///     let mut joint_move = Vec::new();
///     for &role in game.roles() {
///         joint_move.push(reasoner.legal_moves(&state, role)?[0]);
///     }
///     reasoner.advance(&mut state, &joint_move)?;
/// }
/// assert_eq!(reasoner.goal(&state, game.roles()[0])?, 100);
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Debug)]
pub struct Reasoner {
    game: Game,
    /// A copy of the game's, which every call checks.
    id: GameId,
    machine: Machine,
    lanes: Option<Lanes>,
    /// The version of the state in which the machine stands, if it is known.
    version: Version,
    goals: Vec<Option<i32>>,
    moves: Vec<Move>,
    /// Kept for its memory.
    spare_choices: Choices,
    pub(super) cancel: CancelToken,
    pub(super) queries: QueryCache,
}

impl Game {
    /// A new reasoner for this game. It keeps what it learns, so make one for each thread and reuse it.
    pub fn reasoner(&self) -> Reasoner {
        Reasoner {
            game: self.clone(),
            id: self.id(),
            machine: Machine::new(self),
            lanes: None,
            version: Version::NONE,
            goals: vec![None; self.roles().len()],
            moves: Vec::new(),
            spare_choices: Choices::default(),
            cancel: CancelToken::new(),
            queries: QueryCache::default(),
        }
    }
}

/// A clone is a new reasoner for the same game, with the same cancel token. It gives the same answers, but shares
/// nothing that this one has learnt.
impl Clone for Reasoner {
    fn clone(&self) -> Self {
        self.for_game(&self.game)
    }
}

impl Reasoner {
    /// A new reasoner with this one's cancel token.
    pub(crate) fn for_game(&self, game: &Game) -> Self {
        let mut new = game.reasoner();
        new.set_cancel_token(self.cancel.clone());
        new
    }

    /// Lets a token stop what can take long: playouts, queries, and any question on the prover. These then fail with
    /// [`ErrorKind::Cancelled`], until another token is set.
    ///
    /// ```
    /// use hornet::{CancelToken, ErrorKind, Game, Playouts};
    ///
    /// let (game, token) = (Game::bundled("nim")?, CancelToken::new());
    /// let mut reasoner = game.reasoner();
    /// reasoner.set_cancel_token(token.clone());
    /// let stopped = reasoner.playouts(&game.initial_state(), Playouts::new(u64::MAX, 1), |_| token.cancel());
    /// assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
    /// # Ok::<(), hornet::Error>(())
    /// ```
    pub fn set_cancel_token(&mut self, token: CancelToken) {
        self.machine.set_cancel_token(&token);
        self.cancel = token;
    }

    /// Lets a token stop only a build of the propnet that a question waits for.
    pub(crate) fn set_build_token(&mut self, token: &CancelToken) {
        self.machine.build_cancel = token.clone();
    }

    /// The game that this reasoner is for.
    #[inline]
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// Whether the game is over.
    #[inline(always)]
    pub fn is_terminal(&mut self, state: &State) -> Result<bool> {
        self.load(state)?;
        self.machine.is_terminal()
    }

    /// The moves that a role may make, in canonical order: by name, then by arguments, with integers by value.
    /// There are none in a terminal state.
    #[inline(always)]
    pub fn legal_moves(&mut self, state: &State, role: Role) -> Result<&[Move]> {
        self.id.check_owns(role.game, "role")?;
        if self.is_terminal(state)? { Ok(&[]) } else { self.machine.legal_moves(role.index()) }
    }

    /// The same moves as [`legal_moves`](Self::legal_moves), as a set that is not listed.
    #[inline]
    pub fn legal_set(&mut self, state: &State, role: Role) -> Result<LegalSet<'_>> {
        self.id.check_owns(role.game, "role")?;
        if self.is_terminal(state)? {
            Ok(LegalSet::from_list(&[]))
        } else {
            self.machine.legal_set(role.index())
        }
    }

    /// Every role's [legal moves](Self::legal_moves), in the order of the roles.
    pub fn all_legal_moves(&mut self, state: &State) -> Result<Vec<Vec<Move>>> {
        let roles = 0..self.game.roles().len();
        roles.map(|role| Ok(self.legal_moves(state, self.game.roles()[role])?.to_vec())).collect()
    }

    /// The joint moves of a state: every way to take one legal move for each role. A terminal state has none.
    ///
    /// ```
    /// let game = hornet::Game::bundled("tic-tac-toe")?;
    /// let (mut reasoner, state) = (game.reasoner(), game.initial_state());
    /// let joint_moves = reasoner.joint_moves(&state)?;
    /// assert_eq!(joint_moves.total(), Some(9));
    /// for joint_move in joint_moves {
    ///     assert_ne!(reasoner.next_state(&state, &joint_move)?, state);
    /// }
    /// # Ok::<(), hornet::Error>(())
    /// ```
    pub fn joint_moves(&mut self, state: &State) -> Result<JointMoves> {
        let mut choices = std::mem::take(&mut self.spare_choices);
        self.load_choices(state, &mut choices)?;
        Ok(JointMoves::new(choices, self.game.roles()))
    }

    /// Replaces `choices` with every role's legal moves.
    #[inline]
    pub(crate) fn load_choices(&mut self, state: &State, choices: &mut Choices) -> Result<()> {
        for (index, moves) in choices.lists(self.game.roles().len()).iter_mut().enumerate() {
            self.legal_moves(state, self.game.roles()[index])?.clone_into(moves);
        }
        Ok(())
    }

    /// The state after a joint move, which has one move for each role, in order.
    ///
    /// # Errors
    /// If a move is illegal or missing, or if the game is over.
    pub fn next_state(&mut self, state: &State, joint_move: &[Move]) -> Result<State> {
        let mut next = state.clone();
        self.advance(&mut next, joint_move)?;
        Ok(next)
    }

    /// Like [`next_state`](Self::next_state), but in place, so that it need not allocate.
    ///
    /// # Errors
    /// As for `next_state`; the state is then unchanged.
    #[inline]
    pub fn advance(&mut self, state: &mut State, joint_move: &[Move]) -> Result<()> {
        self.set_joint_move(state, joint_move)?;
        if let Err(error) = self.machine.advance() {
            self.version = Version::NONE;
            return Err(error);
        }
        self.machine.write_state(state);
        self.version = state.version();
        Ok(())
    }

    /// Hands each joint move of a state to `on_successor`, with the state that it leads to, in the order of
    /// [`joint_moves`](Self::joint_moves). This is faster than asking for each, since the state is looked at only once.
    ///
    /// ```
    /// let game = hornet::Game::bundled("connect-four")?;
    /// let mut children = Vec::new();
    /// game.reasoner().successors(&game.initial_state(), |_joint_move, next| children.push(next.clone()))?;
    /// assert_eq!(children.len(), 7);
    /// # Ok::<(), hornet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the state has over 2^64 joint moves, or the reasoner's [token](Self::set_cancel_token) is cancelled.
    #[doc(alias("children", "expand"))]
    pub fn successors(&mut self, state: &State, mut on_successor: impl FnMut(&[Move], &State)) -> Result<()> {
        self.try_successors(state, |joint_move, next| {
            on_successor(joint_move, next);
            Ok(())
        })
    }

    /// Like [`successors`](Self::successors), and stops at the callback's error.
    pub(crate) fn try_successors(
        &mut self,
        state: &State,
        mut on_successor: impl FnMut(&[Move], &State) -> Result<()>,
    ) -> Result<()> {
        let mut joint_moves = self.joint_moves(state)?;
        if joint_moves.total().is_none() {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "a state has over 2^64 joint moves, too many to play",
            ));
        }
        let mut next = state.clone();
        while joint_moves.next_into(&mut self.moves) {
            self.cancel.check()?;
            self.machine.set_joint_move(&self.moves)?;
            self.machine.peek(&mut next)?;
            on_successor(&self.moves, &next)?;
        }
        self.spare_choices = joint_moves.into_choices();
        Ok(())
    }

    /// What a role sees when a joint move is played in a state (GDL-II), in canonical order.
    ///
    /// # Errors
    /// As for [`next_state`](Self::next_state).
    pub fn percepts(&mut self, state: &State, joint_move: &[Move], role: Role) -> Result<Vec<Term>> {
        self.id.check_owns(role.game, "role")?;
        self.set_joint_move(state, joint_move)?;
        self.machine.percepts(role.index())
    }

    /// A role's score.
    ///
    /// # Errors
    /// If the rules give it no goal, several, or one that is not an integer.
    pub fn goal(&mut self, state: &State, role: Role) -> Result<i32> {
        self.id.check_owns(role.game, "role")?;
        self.load(state)?;
        if let Some(score) = self.machine.goal(role.index())? {
            return Ok(score);
        }
        let values: Vec<String> =
            self.goal_values(state, role)?.iter().map(|value| self.game.quote(value)).collect();
        let problem = match values.as_slice() {
            [] => "no goal".to_owned(),
            [only] => format!("the goal {only}, which is not a 32-bit integer"),
            _ => format!("several goals: {}", values.join(", ")),
        };
        Err(Error::new(ErrorKind::Rules, format!("{} has {problem}", self.game.quote_role(role)?)))
    }

    /// Every role's score, with `None` where [`goal`](Self::goal) would blame the rules.
    pub fn goals(&mut self, state: &State) -> Result<&[Option<i32>]> {
        self.load(state)?;
        self.find_goals()?;
        Ok(&self.goals)
    }

    /// All that the rules give as a role's goal, in canonical order. Sound rules give one integer in a terminal state.
    pub fn goal_values(&mut self, state: &State, role: Role) -> Result<Vec<Term>> {
        self.id.check_owns(role.game, "role")?;
        self.load(state)?;
        self.machine.goal_values(role.index())
    }

    /// Plays a batch of random matches from a state, and hands each to `on_playout` as it ends, in no set order.
    ///
    /// The propnet plays up to 512 matches at once, so a batch of hundreds costs little more than one of ten.
    ///
    /// ```
    /// use hornet::{Game, Playouts};
    ///
    /// let game = Game::bundled("connect-four")?;
    /// let mut wins = 0;
    /// game.reasoner().playouts(&game.initial_state(), Playouts::new(1000, 7), |playout| {
    ///     wins += u32::from(playout.goals()[0] == Some(100));
    /// })?;
    /// assert!((500..620).contains(&wins));
    /// # Ok::<(), hornet::Error>(())
    /// ```
    #[doc(alias("depth_charge", "rollout"))]
    pub fn playouts(
        &mut self,
        state: &State,
        batch: Playouts,
        mut on_playout: impl FnMut(Playout<'_>),
    ) -> Result<()> {
        self.play_batch(state, batch, &mut on_playout)
    }

    fn play_batch(
        &mut self,
        state: &State,
        batch: Playouts,
        on_playout: &mut dyn FnMut(Playout<'_>),
    ) -> Result<()> {
        self.id.check_owns(state.game, "state")?;
        let max_steps = self.game.limits().match_steps;
        for (played, number) in (0..).zip(batch.numbers()) {
            // The propnet may come in the middle of a batch.
            let rest = Playouts { first: number, count: batch.count - played, ..batch };
            if self.game.suits_lanes(rest.count)
                && let (Some(propnet), Some(bits)) = (self.game.propnet(), self.game.bits_of(state.words()))
            {
                let lanes = self.lanes.get_or_insert_with(|| propnet.lanes());
                return lanes.play(&bits, rest, max_steps, &self.cancel, on_playout);
            }
            self.cancel.check()?;
            self.load_to_play(state)?;
            self.moves.clear();
            let random = Random::for_match(batch.seed, number);
            let (steps, ending) = play_out(&mut self.machine, random, max_steps, |machine| {
                if batch.with_moves {
                    machine.append_joint_move(&mut self.moves);
                }
                self.cancel.check().map(ControlFlow::Continue)
            })?;
            if ending == Ending::Terminal {
                self.find_goals()?
            } else {
                self.goals.fill(None)
            }
            on_playout(Playout { number, steps, ending, goals: &self.goals, moves: &self.moves });
        }
        Ok(())
    }

    /// Plays one random match, and returns its last state and why it ended. `on_move` sees each state before that,
    /// with the joint move made in it; if it breaks, the match counts as too long.
    pub(crate) fn follow_playout(
        &mut self,
        state: &State,
        random: Random,
        on_move: &mut MoveObserver<'_>,
    ) -> Result<(State, Ending)> {
        self.load_to_play(state)?;
        let mut state = state.clone();
        let (_, ending) = play_out(&mut self.machine, random, self.game.limits().match_steps, |machine| {
            self.cancel.check()?;
            machine.write_state(&mut state);
            self.moves.clear();
            machine.append_joint_move(&mut self.moves);
            on_move(&state, &self.moves)
        })?;
        self.machine.write_state(&mut state);
        Ok((state, ending))
    }

    #[inline(always)]
    fn load(&mut self, state: &State) -> Result<()> {
        if state.version() == self.version { Ok(()) } else { self.load_other(state) }
    }

    #[inline(never)]
    fn load_other(&mut self, state: &State) -> Result<()> {
        self.id.check_owns(state.game, "state")?;
        self.machine.set_state(state.words());
        self.version = state.version();
        Ok(())
    }

    /// Like `load`, for a caller that will move the machine on.
    fn load_to_play(&mut self, state: &State) -> Result<()> {
        self.load(state)?;
        self.version = Version::NONE;
        Ok(())
    }

    fn find_goals(&mut self) -> Result<()> {
        for (role, goal) in self.goals.iter_mut().enumerate() {
            *goal = self.machine.goal(role)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn set_joint_move(&mut self, state: &State, joint_move: &[Move]) -> Result<()> {
        let mut illegal = None;
        if !self.is_terminal(state)? && joint_move.len() == self.goals.len() {
            illegal = self.machine.set_joint_move(joint_move)?;
            if illegal.is_none() {
                return Ok(());
            }
        }
        self.refuse(state, joint_move, illegal)
    }

    /// Says what is wrong with a joint move. `illegal` is the first role whose move is, if that has been found.
    #[cold]
    fn refuse(&mut self, state: &State, joint_move: &[Move], illegal: Option<usize>) -> Result<()> {
        joint_move.iter().try_for_each(|mv| self.id.check_owns(mv.game, "move"))?;
        let Some(role) = illegal else {
            return if self.is_terminal(state)? {
                Err(Error::game_over())
            } else {
                self.game.check_one_move_each(joint_move.len())
            };
        };
        let mv = self.game.quote_move(joint_move[role])?;
        let role = self.game.quote_role(self.game.roles()[role])?;
        Err(Error::new(ErrorKind::IllegalMove, format!("{mv} is not a legal move for {role}")))
    }
}
