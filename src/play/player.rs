//! The [`Player`] trait, and what a player is told.
//!
//! The contexts own their contents, so that a host can hand them to another thread. In a game with percepts they
//! never hold the state or another role's move.

use std::time::Duration;

use super::history::History;
use crate::base::cancel::CancelToken;
use crate::base::clock::{Deadline, Instant, SystemTime};
use crate::base::error::Result;
use crate::game::{Game, Move, Role, State};
use crate::term::Term;

/// Something that picks moves for one role. A [`Match`](crate::Match) runs players in this process, and a
/// [`Server`](crate::Server) enters one in matches over HTTP.
///
/// ```
/// use hornet::{Game, Match, Move, Player, RandomPlayer, Result, Turn};
///
/// struct LastMove;
///
/// impl Player for LastMove {
///     fn choose(&mut self, turn: &Turn) -> Result<Move> {
///         Ok(turn.legal_moves()[turn.legal_moves().len() - 1])
///     }
/// }
///
/// let report = Match::new(&Game::bundled("nim")?).play(&mut [&mut LastMove, &mut RandomPlayer::new()])?;
/// assert!(report.goals().contains(&Some(100)));
/// # Ok::<(), hornet::Error>(())
/// ```
pub trait Player: Send {
    /// Prepares for a match.
    ///
    /// # Errors
    /// To refuse the match.
    fn start(&mut self, start: &Start) -> Result<()> {
        let _ = start;
        Ok(())
    }

    /// Picks one of [`Turn::legal_moves`]. It is called at every step, also when there is only one.
    ///
    /// The host may play another move in its place, so follow the match from what the next turn says.
    ///
    /// # Errors
    /// If the player cannot go on. A [`Server`](crate::Server) then sends a random move, and asks again at the
    /// next step. A [`Match`](crate::Match) ends, unless it has clocks and the error is of a kind that
    /// [`PlayerError`](crate::PlayerError) covers.
    fn choose(&mut self, turn: &Turn) -> Result<Move>;

    /// Learns that the game's propnet has become ready in the middle of a match. The states, moves and roles so far stay
    /// valid, so a player that wants to keep what it has prepared can do nothing here.
    ///
    /// By default this calls [`start`](Self::start) again. Its deadline has already passed.
    ///
    /// # Errors
    /// If the player cannot go on.
    fn switch_game(&mut self, start: &Start) -> Result<()> {
        self.start(start)
    }

    /// Learns that the match is over.
    fn finish(&mut self, finish: &Finish) {
        let _ = finish;
    }
}

impl<P: Player + ?Sized> Player for Box<P> {
    fn start(&mut self, start: &Start) -> Result<()> {
        (**self).start(start)
    }

    fn choose(&mut self, turn: &Turn) -> Result<Move> {
        (**self).choose(turn)
    }

    fn switch_game(&mut self, start: &Start) -> Result<()> {
        (**self).switch_game(start)
    }

    fn finish(&mut self, finish: &Finish) {
        (**self).finish(finish);
    }
}

/// A longer clock could not be added to the present time.
pub(crate) const MAX_CLOCK: Duration = Duration::from_secs(1 << 30);

/// The time that a host allows before the first move, and for each move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Clocks {
    pub(crate) start: Duration,
    pub(crate) play: Duration,
}

/// What one role may know of the match so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct View {
    pub(crate) step: u32,
    pub(crate) state: Option<State>,
    pub(crate) last_joint_move: Option<Vec<Move>>,
    pub(crate) last_move: Option<Move>,
    /// Empty where the state is given.
    pub(crate) history: History,
}

/// What [`Player::start`] is told.
#[derive(Clone, Debug)]
#[doc(alias = "meta_game")]
pub struct Start {
    pub(crate) game: Game,
    pub(crate) role: Role,
    pub(crate) clocks: Option<Clocks>,
    pub(crate) deadline: Deadline,
    pub(crate) seed: u64,
    /// When the match began. It is the same for every role, so it can name the match.
    pub(crate) began: SystemTime,
}

impl Start {
    /// The game.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// The role to play.
    pub fn role(&self) -> Role {
        self.role
    }

    /// The time that the host allows for each move, if the match has clocks.
    pub fn play_clock(&self) -> Option<Duration> {
        self.clocks.map(|clocks| clocks.play)
    }

    /// When to be ready, if the match has clocks. The time to send the reply is already taken off.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline.time()
    }

    /// Whether the deadline has passed or the match was aborted.
    pub fn should_stop(&self) -> bool {
        self.deadline.has_passed()
    }

    /// A random number that depends only on the match's seed and the role.
    pub fn seed(&self) -> u64 {
        self.seed
    }
}

/// What [`Player::choose`] is told.
#[derive(Clone, Debug)]
#[doc(alias = "select_move")]
pub struct Turn {
    pub(crate) game: Game,
    pub(crate) role: Role,
    pub(crate) view: View,
    pub(crate) legal_moves: Vec<Move>,
    pub(crate) deadline: Deadline,
    pub(crate) seed: u64,
}

impl Turn {
    /// The game.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// The role to play.
    pub fn role(&self) -> Role {
        self.role
    }

    /// How many joint moves have been played.
    pub fn step(&self) -> u32 {
        self.view.step
    }

    /// The moves to choose from, in canonical order. There is at least one.
    pub fn legal_moves(&self) -> &[Move] {
        &self.legal_moves
    }

    /// The current state; `None` in a game that [has percepts](Game::has_percepts), or if its host sends percepts.
    pub fn state(&self) -> Option<&State> {
        self.view.state.as_ref()
    }

    /// The joint move that led here; `None` at the first step, and in a game that has percepts.
    pub fn last_joint_move(&self) -> Option<&[Move]> {
        self.view.last_joint_move.as_deref()
    }

    /// The move that the host played for this role at the last step; `None` at the first.
    pub fn last_move(&self) -> Option<Move> {
        self.view.last_move
    }

    /// What this role saw of the last step, in a game that has percepts.
    pub fn percepts(&self) -> &[Term] {
        self.view.history.last_percepts()
    }

    /// When to have chosen, if the match has clocks. The time to send the reply is already taken off.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline.time()
    }

    /// Whether the deadline has passed or the match was aborted. A search should ask often.
    pub fn should_stop(&self) -> bool {
        self.deadline.has_passed()
    }

    /// A token that is cancelled when the match is aborted, to pass on to a [`Reasoner`](crate::Reasoner) or to other
    /// long work.
    pub fn cancel_token(&self) -> &CancelToken {
        self.deadline.cancel_token()
    }

    /// A random number that depends only on the match's seed, the step and the role.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The move that a random playout with the match's seed makes here.
    pub(crate) fn random_move(&self) -> Move {
        self.legal_moves[crate::base::random::scale(self.seed, self.legal_moves.len() as u32) as usize]
    }
}

/// What [`Player::finish`] is told.
#[derive(Clone, Debug)]
#[doc(alias = "stop")]
pub struct Finish {
    pub(crate) view: View,
    pub(crate) completed: bool,
    pub(crate) goal: Option<i32>,
}

impl Finish {
    pub(crate) fn aborted() -> Self {
        Self { view: View::default(), completed: false, goal: None }
    }

    /// Whether the match was played to its end, and not aborted.
    pub fn is_completed(&self) -> bool {
        self.completed
    }

    /// The last state; `None` if the match was aborted, and in a game that has percepts.
    pub fn state(&self) -> Option<&State> {
        self.view.state.as_ref()
    }

    /// This role's score, if it has one and it is known.
    pub fn goal(&self) -> Option<i32> {
        self.goal
    }
}

/// Compiles the manual's example.
#[cfg(doctest)]
#[doc = include_str!("../../docs/writing-a-player.md")]
struct Manual;
