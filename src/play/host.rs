//! One match among [`Player`]s, from start to finish.
//!
//! Under clocks a match behaves as a GGP host: it asks all players at once, and plays a random move for one that is
//! late, illegal or missing. Without clocks it asks them in turn, and anything amiss is an error.

use std::fmt;
use std::sync::Mutex;
use std::time::Duration;

use super::match_state::{MatchState, check_ending};
use super::player::{Clocks, Finish, MAX_CLOCK, Player};
use super::player_error::{PlayerError, timed_call};
use crate::base::cancel::CancelToken;
use crate::base::clock::Deadline;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::random::Random;
use crate::base::threads::{fork_join, lock};
use crate::game::{Ending, Game, Move, Reasoner, Role, State};
use crate::record::Record;

/// The most that is taken off a clock for a player to wind up.
const MAX_WIND_UP: Duration = Duration::from_millis(250);

/// A match among players in this process. The role `random` takes no player.
///
/// ```
/// use hornet::{Game, LegalPlayer, Match, RandomPlayer};
///
/// let game = Game::bundled("connect-four")?;
/// let (mut first, mut second) = (LegalPlayer::new(), RandomPlayer::new());
/// let report = Match::new(&game).with_seed(7).play(&mut [&mut first, &mut second])?;
/// assert_eq!(game.move_term(report.moves()[0][0])?.to_string(), "(drop 1)");
/// # Ok::<(), hornet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is played until `play` is called"]
pub struct Match {
    game: Game,
    seed: u64,
    /// Its number in a seeded run.
    number: u64,
    clocks: Option<Clocks>,
    cancel: CancelToken,
}

/// What happened in a [`Match`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MatchReport {
    moves: Vec<Vec<Move>>,
    goals: Vec<Option<i32>>,
    ending: Option<Ending>,
    errors: Vec<Vec<Option<PlayerError>>>,
}

/// An error that ended a [`Match`], with what had been played by then.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MatchError {
    /// What went wrong.
    pub error: Error,
    /// The match so far.
    pub report: MatchReport,
}

impl fmt::Display for MatchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl std::error::Error for MatchError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.error.source()
    }
}

impl From<MatchError> for Error {
    fn from(failure: MatchError) -> Self {
        failure.error
    }
}

impl MatchReport {
    /// The joint moves that were played.
    pub fn moves(&self) -> &[Vec<Move>] {
        &self.moves
    }

    /// Each role's score. It is `None` if faulty rules gave the role no single integer goal, or kept the match
    /// from reaching a terminal state.
    pub fn goals(&self) -> &[Option<i32>] {
        &self.goals
    }

    /// Why the match ended; `None` if it was cancelled, failed, or is not over yet.
    pub fn ending(&self) -> Option<Ending> {
        self.ending
    }

    /// Turns a fault of the rules into an error that describes it. A match without an [`ending`](Self::ending) passes.
    ///
    /// # Errors
    /// If the match was too long, or ended with a role that had no legal move or a player that had no single goal.
    pub fn check_ending(&self, game: &Game) -> Result<()> {
        self.ending.map_or(Ok(()), |ending| check_ending(game, ending, self.moves.len(), &self.goals))
    }

    /// The answers that were not taken: a row for the start and one for each step, with an entry for each role.
    pub fn errors(&self) -> &[Vec<Option<PlayerError>>] {
        &self.errors
    }

    /// How many of a role's moves were replaced by random ones, for being late or illegal.
    pub fn replaced_moves(&self, role: Role) -> usize {
        self.errors.iter().skip(1).filter(|row| row.get(role.index()).is_some_and(Option::is_some)).count()
    }
}

struct Seat<'a> {
    role: Role,
    player: &'a mut dyn Player,
}

/// A player's move if it was asked for one, or why its answer does not count.
type Answer = Result<Option<Move>, PlayerError>;

impl Match {
    /// A match with the seed 0 and no clocks.
    pub fn new(game: &Game) -> Self {
        Self { game: game.clone(), seed: 0, number: 0, clocks: None, cancel: CancelToken::new() }
    }

    /// Sets the seed, from which chance and the players take their random numbers.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Gives the players deadlines, and asks them all at once. A random move then replaces one that is illegal, or
    /// late by more than a second. A late player is still waited for.
    pub fn with_clocks(self, start: Duration, play: Duration) -> Self {
        Self { clocks: Some(Clocks { start: start.min(MAX_CLOCK), play: play.min(MAX_CLOCK) }), ..self }
    }

    /// Lets a token abort the match. The players are told, and the report has the steps so far and no
    /// [`ending`](MatchReport::ending).
    pub fn with_cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: token, ..self }
    }

    pub(crate) fn with_number(self, number: u64) -> Self {
        Self { number, ..self }
    }

    /// Checks the number of players ahead of the match.
    ///
    /// # Errors
    /// If it is not that of the game's [`player_roles`](Game::player_roles).
    pub fn check_player_count(&self, players: usize) -> Result<()> {
        let roles = self.game.player_roles();
        if roles.len() == players {
            return Ok(());
        }
        let names =
            roles.iter().map(|&role| self.game.quote_role(role)).collect::<Result<Vec<_>>>()?.join(", ");
        let message = format!("this game needs a player for each of {names}: {}, not {players}", roles.len());
        Err(Error::new(ErrorKind::Input, message))
    }

    /// Plays the match, with one player for each role in order.
    ///
    /// # Errors
    /// If the number of players is wrong, if a player fails, if the rules reach a limit, or if a player makes an
    /// illegal move in a match without clocks.
    pub fn play(&self, players: &mut [&mut dyn Player]) -> Result<MatchReport> {
        Ok(self.play_with_progress(players, |_, _| {})?)
    }

    /// Like [`play`](Self::play), and shows `on_step` the report so far and the state, at the start and after each
    /// step. It is called on this thread, and sees the true state even in a game with percepts.
    ///
    /// # Errors
    /// As for `play`, with what had been played.
    pub fn play_with_progress(
        &self,
        players: &mut [&mut dyn Player],
        mut on_step: impl FnMut(&MatchReport, &State),
    ) -> Result<MatchReport, MatchError> {
        self.host(&mut self.game.reasoner(), players, &mut on_step)
    }

    /// The match as a file holds it. `names` has one for each player.
    ///
    /// # Errors
    /// If the number of names is wrong, or the report is of another game.
    pub fn record(&self, report: &MatchReport, names: &[String]) -> Result<Record> {
        self.check_player_count(names.len())?;
        let mut record = Record::new(&self.game, &report.moves)?;
        record.number = Some(self.number);
        record.seed = Some(self.seed);
        record.player_names = names.to_vec();
        if let Some(chance) = self.game.random_role() {
            record.player_names.insert(chance.index(), "random".to_owned());
        }
        if report.ending == Some(Ending::Terminal) {
            record.is_completed = true;
            record.goals = report.goals.clone();
        }
        if self.clocks.is_some() {
            let code =
                |error: &Option<PlayerError>| error.as_ref().map(PlayerError::code).unwrap_or_default();
            record.errors = report.errors.iter().map(|row| row.iter().map(code).collect()).collect();
        }
        Ok(record)
    }

    /// Plays on a reasoner of this game, which a series of matches can share.
    pub(crate) fn host(
        &self,
        reasoner: &mut Reasoner,
        players: &mut [&mut dyn Player],
        on_step: &mut dyn FnMut(&MatchReport, &State),
    ) -> Result<MatchReport, MatchError> {
        let goals = vec![None; self.game.roles().len()];
        let mut report = MatchReport { moves: Vec::new(), goals, ending: None, errors: Vec::new() };
        if let Err(error) = self.check_player_count(players.len()) {
            return Err(MatchError { error, report });
        }
        let mut seats: Vec<Seat> = Vec::new();
        for (role, player) in self.game.player_roles().into_iter().zip(players) {
            seats.push(Seat { role, player: &mut **player });
        }
        reasoner.set_cancel_token(self.cancel.clone());
        let played = self.play_steps(reasoner, &mut seats, &mut report, on_step);
        let end = played.as_ref().ok().filter(|_| report.ending == Some(Ending::Terminal));
        let finished = self.ask_all(&mut seats, &|role, player| {
            let goal = report.goals[role.index()];
            player.finish(&end.map_or_else(Finish::aborted, |end| end.finish(role, goal)));
            Ok(Ok(None))
        });
        match played.and(finished) {
            Err(error) if error.kind() != ErrorKind::Cancelled || !self.cancel.is_cancelled() => {
                Err(MatchError { error, report })
            }
            _ => Ok(report),
        }
    }

    /// Fills in the report, and returns where the match ended.
    fn play_steps(
        &self,
        reasoner: &mut Reasoner,
        seats: &mut [Seat],
        report: &mut MatchReport,
        on_step: &mut dyn FnMut(&MatchReport, &State),
    ) -> Result<MatchState> {
        let mut current = MatchState::new(&self.game, Random::for_match(self.seed, self.number));
        let clock = self.clocks.map(|clocks| clocks.start);
        let deadline = self.deadline(clock);
        let mut answers = self.ask_all(seats, &|role, player| {
            timed_call(clock, || {
                player.start(&current.start(role, self.clocks, deadline.clone()))?;
                Ok(None)
            })
        })?;
        loop {
            // Answers that were cut short are not the players' own, so their step is not reported.
            self.cancel.check()?;
            report.errors.push(answers.into_iter().map(Result::err).collect());
            if current.step > 0 {
                report.moves.push(current.last_joint_move.clone());
            }
            let ending = current.ending(reasoner)?;
            if ending == Some(Ending::Terminal) {
                report.goals = reasoner.goals(&current.state)?.to_vec();
            }
            report.ending = ending;
            on_step(report, &current.state);
            if ending.is_some() {
                return Ok(current);
            }
            self.cancel.check()?;
            let joint_move;
            (joint_move, answers) = self.collect_moves(reasoner, &current, seats)?;
            current = current.after(reasoner, &joint_move)?;
        }
    }

    /// The joint move, with a random move for chance and for each answer that does not count.
    fn collect_moves(
        &self,
        reasoner: &mut Reasoner,
        current: &MatchState,
        seats: &mut [Seat],
    ) -> Result<(Vec<Move>, Vec<Answer>)> {
        let mut turns = current.turns(reasoner, &self.deadline(None))?;
        // The clock starts only once every role's moves are known.
        let clock = self.clocks.map(|clocks| clocks.play);
        if clock.is_some() {
            let deadline = self.deadline(clock);
            for turn in &mut turns {
                turn.deadline.clone_from(&deadline);
            }
        }
        let answers = self.ask_all(seats, &|role, player| {
            let turn = &turns[role.index()];
            Ok(match timed_call(clock, || player.choose(turn))? {
                Ok(mv) if clock.is_some() && !turn.legal_moves().contains(&mv) => {
                    Err(PlayerError::IllegalMove(self.game.move_term(mv)?.to_string()))
                }
                answer => answer.map(Some),
            })
        })?;
        let joint_move = turns.iter().zip(&answers).map(|(turn, answer)| match answer {
            Ok(Some(mv)) => *mv,
            _ => turn.random_move(),
        });
        Ok((joint_move.collect(), answers))
    }

    /// Leaves the players a little time to wind up.
    fn deadline(&self, clock: Option<Duration>) -> Deadline {
        let untimed = Deadline::on_cancel(&self.cancel);
        match clock {
            Some(clock) => untimed.within(clock - (clock / 20).min(MAX_WIND_UP)),
            None => untimed,
        }
    }

    /// Asks every player, at once if there are clocks. Returns the answers by role, or the first role's error.
    fn ask_all(
        &self,
        seats: &mut [Seat],
        ask: &(dyn Fn(Role, &mut dyn Player) -> Result<Answer> + Sync),
    ) -> Result<Vec<Answer>> {
        let slots: Vec<_> = seats.iter_mut().map(|seat| Mutex::new((seat, Ok(Ok(None))))).collect();
        let ask_one = |index: usize| {
            let (seat, answer) = &mut *lock(&slots[index]);
            *answer = ask(seat.role, seat.player);
        };
        if self.clocks.is_some() {
            fork_join(slots.len(), &ask_one, &mut |started| {
                (started..slots.len()).for_each(ask_one);
                Ok(())
            })?;
        } else {
            (0..slots.len()).for_each(ask_one);
        }
        let mut answers = vec![Ok(None); self.game.roles().len()];
        for slot in &slots {
            let (seat, answer) = &*lock(slot);
            answers[seat.role.index()] = answer.clone()?;
        }
        Ok(answers)
    }
}
