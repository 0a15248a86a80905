//! One thread's way of asking about a game: the checks that both engines share.

use super::netted::Netted;
use super::proving::Proving;
use super::{Ending, Game, Move, Playout, Playouts, Role, State};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::random::Random;
use crate::prover::QueryCache;
use crate::term::Term;

/// An engine that stands in one state at a time. Roles are given by index.
pub(super) trait Stepper {
    /// Goes to a state; free if it is there already.
    fn load(&mut self, words: &[u64]);
    fn words(&self) -> &[u64];
    fn is_terminal(&mut self) -> Result<bool>;
    /// In canonical order.
    fn legal_moves(&mut self, role: usize) -> Result<&[Move]>;
    /// Sets the joint move, or returns the first role whose move is illegal.
    fn choose(&mut self, moves: &[Move]) -> Result<Option<usize>>;
    /// Sets a random joint move and appends it to `record`, or returns the first role that has no move.
    fn choose_randomly(
        &mut self,
        random: &mut Random,
        record: Option<&mut Vec<Move>>,
    ) -> Result<Option<usize>>;
    /// Plays the chosen joint move.
    fn advance(&mut self) -> Result<()>;
    /// The role's goal, if it has exactly one and that is an integer.
    fn score(&mut self, role: usize) -> Result<Option<i32>>;
    fn goal_values(&mut self, role: usize) -> Result<Vec<Term>>;
    /// For the chosen joint move.
    fn percepts(&mut self, role: usize) -> Result<Vec<Term>>;
}

#[derive(Debug)]
enum Backend {
    Prover(Box<Proving>),
    Propnet(Box<Netted>),
}

/// Runs the same code on either engine, without a dynamic call.
macro_rules! with_stepper {
    ($reasoner:ident, $stepper:ident => $body:expr) => {
        match &mut $reasoner.backend {
            Backend::Prover($stepper) => $body,
            Backend::Propnet($stepper) => $body,
        }
    };
}

/// Answers questions about the states of one [`Game`]. It holds the scratch space of one thread.
///
/// Any state may be asked about at any time. Asking about the last state again, or the one that it just led
/// to, is cheapest.
///
/// Every method fails if it is given a state, move or role of another game. On the prover, every method also
/// fails if the rules reach a limit or leave a variable unbound.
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
    backend: Backend,
    goals: Vec<Option<i32>>,
    moves: Vec<Move>,
    pub(crate) queries: QueryCache,
}

impl Reasoner {
    pub(super) fn new(game: Game) -> Self {
        let backend = match game.propnet() {
            Some(propnet) => Backend::Propnet(Box::new(Netted::new(game.clone(), propnet.clone()))),
            None => Backend::Prover(Box::new(Proving::new(game.clone()))),
        };
        Self {
            backend,
            goals: vec![None; game.roles().len()],
            moves: Vec::new(),
            queries: QueryCache::default(),
            game,
        }
    }

    /// The game that this reasoner is for.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// Whether the game is over.
    pub fn is_terminal(&mut self, state: &State) -> Result<bool> {
        self.load(state)?;
        with_stepper!(self, stepper => stepper.is_terminal())
    }

    /// The moves that a role may make, in canonical order: by name, then by arguments, with integers by value.
    /// There are none in a terminal state.
    pub fn legal_moves(&mut self, state: &State, role: Role) -> Result<&[Move]> {
        self.game.check_owns(role.game, "role")?;
        self.load(state)?;
        with_stepper!(self, stepper => if stepper.is_terminal()? { Ok(&[]) } else { stepper.legal_moves(role.index()) })
    }

    /// Every role's [legal moves](Self::legal_moves), in the order of the roles.
    pub fn all_legal_moves(&mut self, state: &State) -> Result<Vec<Vec<Move>>> {
        let roles = 0..self.game.roles().len();
        roles.map(|role| Ok(self.legal_moves(state, self.game.roles()[role])?.to_vec())).collect()
    }

    /// The state after a joint move, which has one move for each role, in order.
    ///
    /// # Errors
    /// If a move is illegal or missing, or if the game is over.
    pub fn next_state(&mut self, state: &State, joint_move: &[Move]) -> Result<State> {
        let mut next = state.clone();
        self.advance(&mut next, joint_move).map(|()| next)
    }

    /// Like [`next_state`](Self::next_state), but in place, so that it need not allocate.
    ///
    /// # Errors
    /// As for `next_state`; the state is then unchanged.
    pub fn advance(&mut self, state: &mut State, joint_move: &[Move]) -> Result<()> {
        self.choose(state, joint_move)?;
        with_stepper!(self, stepper => stepper.advance().map(|()| state.set_words(stepper.words())))
    }

    /// What a role sees when a joint move is played in a state (GDL-II), in canonical order.
    ///
    /// # Errors
    /// As for [`next_state`](Self::next_state).
    pub fn percepts(&mut self, state: &State, joint_move: &[Move], role: Role) -> Result<Vec<Term>> {
        self.game.check_owns(role.game, "role")?;
        self.choose(state, joint_move)?;
        with_stepper!(self, stepper => stepper.percepts(role.index()))
    }

    /// A role's score.
    ///
    /// # Errors
    /// If the rules give it no goal, several, or one that is not an integer.
    pub fn goal(&mut self, state: &State, role: Role) -> Result<i32> {
        self.game.check_owns(role.game, "role")?;
        self.load(state)?;
        if let Some(score) = with_stepper!(self, stepper => stepper.score(role.index())?) {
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
        self.find_goals().map(|()| &self.goals[..])
    }

    /// All that the rules give as a role's goal, in canonical order.
    pub(crate) fn goal_values(&mut self, state: &State, role: Role) -> Result<Vec<Term>> {
        self.load(state)?;
        with_stepper!(self, stepper => stepper.goal_values(role.index()))
    }

    /// Plays a batch of random matches from a state, and hands each to `each` as it ends, in no set order.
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
    pub fn playouts(
        &mut self,
        state: &State,
        batch: Playouts,
        mut each: impl FnMut(Playout<'_>),
    ) -> Result<()> {
        self.game.check_owns(state.game, "state")?;
        if let Backend::Propnet(netted) = &mut self.backend
            && netted.lanes_pay_for(batch.count)
        {
            netted.play_on_lanes(&state.words, batch, each);
            return Ok(());
        }
        for number in batch.numbers() {
            self.load(state)?;
            let (steps, ending) = self.play_out(Random::for_match(batch.seed, number), batch.with_moves)?;
            if ending == Ending::Terminal {
                self.find_goals()?
            } else {
                self.goals.fill(None)
            }
            each(Playout { number, steps, ending, goals: &self.goals, moves: &self.moves });
        }
        Ok(())
    }

    /// Plays one random joint move, unless the game is over or a role has no move.
    pub(crate) fn advance_randomly(&mut self, state: &mut State, random: &mut Random) -> Result<bool> {
        self.load(state)?;
        with_stepper!(self, stepper => {
            if stepper.is_terminal()? || stepper.choose_randomly(random, None)?.is_some() {
                return Ok(false);
            }
            stepper.advance().map(|()| state.set_words(stepper.words()))?;
        });
        Ok(true)
    }

    fn play_out(&mut self, mut random: Random, with_moves: bool) -> Result<(u32, Ending)> {
        self.moves.clear();
        let mut steps = 0;
        with_stepper!(self, stepper => loop {
            if stepper.is_terminal()? {
                return Ok((steps, Ending::Terminal));
            } else if steps >= self.game.limits().match_steps {
                return Ok((steps, Ending::TooLong));
            } else if let Some(role) = stepper.choose_randomly(&mut random, with_moves.then_some(&mut self.moves))? {
                return Ok((steps, Ending::NoLegalMove(self.game.roles()[role])));
            }
            stepper.advance()?;
            steps += 1;
        })
    }

    #[inline(always)]
    fn load(&mut self, state: &State) -> Result<()> {
        self.game.check_owns(state.game, "state")?;
        with_stepper!(self, stepper => stepper.load(&state.words));
        Ok(())
    }

    fn find_goals(&mut self) -> Result<()> {
        for (role, goal) in self.goals.iter_mut().enumerate() {
            *goal = with_stepper!(self, stepper => stepper.score(role)?);
        }
        Ok(())
    }

    #[inline(always)]
    fn choose(&mut self, state: &State, joint_move: &[Move]) -> Result<()> {
        joint_move.iter().try_for_each(|mv| self.game.check_owns(mv.game, "move"))?;
        if self.is_terminal(state)? {
            return Err(Error::new(ErrorKind::IllegalMove, "the game is over, so no move is legal"));
        }
        self.game.check_one_move_each(joint_move.len())?;
        match with_stepper!(self, stepper => stepper.choose(joint_move)?) {
            None => Ok(()),
            Some(role) => self.refuse(joint_move[role], self.game.roles()[role]),
        }
    }

    #[cold]
    fn refuse(&self, mv: Move, role: Role) -> Result<()> {
        let (mv, role) = (self.game.quote_move(mv)?, self.game.quote_role(role)?);
        Err(Error::new(ErrorKind::IllegalMove, format!("{mv} is not a legal move for {role}")))
    }
}
