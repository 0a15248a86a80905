//! One match among [`Player`]s, from start to finish.
//!
//! Under clocks the referee is a GGP host: it asks all players at once, and plays a random move for one that is
//! late, illegal or missing. Without clocks it asks them in turn, and anything amiss is an error.

use std::time::{Duration, Instant};

use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::random::Random;
use crate::game::{Ending, Game, Move, Reasoner, Role};
use crate::play::match_state::{MatchState, seats};
use crate::play::player::{Clocks, Deadline, Finish, Player};
use crate::play::player_error::{Foul, GRACE, judge};
use crate::record::{Record, spell};

/// A longer clock could not be added to the present time.
pub(crate) const MAX_CLOCK: Duration = Duration::from_secs(1 << 30);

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
    pub(crate) number: u64,
    pub(crate) clocks: Option<Clocks>,
    pub(crate) cancel: CancelToken,
}

/// What happened in a [`Match`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MatchReport {
    moves: Vec<Vec<Move>>,
    goals: Vec<Option<i32>>,
    /// `None` if the match was called off, or is not over yet.
    pub(crate) ending: Option<Ending>,
    /// A row for the start and one for each step, by role.
    pub(crate) fouls: Vec<Vec<Option<Foul>>>,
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

    /// How many of a role's moves were replaced by random ones, for being late or illegal.
    pub fn replaced_moves(&self, role: Role) -> usize {
        self.fouls.iter().skip(1).filter(|row| row.get(role.index()).is_some_and(Option::is_some)).count()
    }
}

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
    /// late by more than a quarter of a second. A late player is still waited for.
    pub fn with_clocks(self, start: Duration, play: Duration) -> Self {
        Self { clocks: Some(Clocks { start: start.min(MAX_CLOCK), play: play.min(MAX_CLOCK) }), ..self }
    }

    /// Plays the match, with one player for each role in order.
    ///
    /// # Errors
    /// If the number of players is wrong, if a player fails, if the rules reach a limit, or if a player makes an
    /// illegal move in a match without clocks.
    pub fn play(&self, players: &mut [&mut dyn Player]) -> Result<MatchReport> {
        let mut report = self.blank_report();
        self.referee(&mut self.game.reasoner(), players, &mut report, |_, _| Ok::<_, Error>(()))?;
        Ok(report)
    }

    pub(crate) fn blank_report(&self) -> MatchReport {
        let goals = vec![None; self.game.roles().len()];
        MatchReport { moves: Vec::new(), goals, ending: None, fouls: Vec::new() }
    }

    /// Fills in a blank report, which on an error has the match so far. `watch` sees the start and every step.
    pub(crate) fn referee<E: From<Error>>(
        &self,
        reasoner: &mut Reasoner,
        players: &mut [&mut dyn Player],
        report: &mut MatchReport,
        watch: impl FnMut(&MatchState, &MatchReport) -> Result<(), E>,
    ) -> Result<(), E> {
        check_player_count(&self.game, players.len())?;
        let mut seated: Vec<Seated> = Vec::new();
        for (role, player) in seats(&self.game).into_iter().zip(players) {
            seated.push((role, &mut **player));
        }
        let played = self.play_steps(reasoner, &mut seated, report, watch);
        let end = played.as_ref().ok().filter(|_| report.ending == Some(Ending::Terminal));
        self.ask_all(&mut seated, |role, player| {
            player.finish(
                &end.map_or_else(Finish::aborted, |end| end.finish(role, report.goals[role.index()])),
            );
        });
        played.map(drop)
    }

    fn play_steps<E: From<Error>>(
        &self,
        reasoner: &mut Reasoner,
        seated: &mut [Seated],
        report: &mut MatchReport,
        mut watch: impl FnMut(&MatchState, &MatchReport) -> Result<(), E>,
    ) -> Result<MatchState, E> {
        let mut position = MatchState::new(&self.game, Random::for_match(self.seed, self.number));
        let mut fouls = vec![None; self.game.roles().len()];
        let clock = self.clocks.map(|clocks| clocks.start);
        let deadline = self.deadline(clock);
        let ask = |role, player: &mut dyn Player| {
            judge(clock, || player.start(&position.start(role, self.clocks, deadline.clone())))
        };
        for (role, answer) in self.ask_all(seated, ask) {
            fouls[role.index()] = answer?.err();
        }
        while !self.cancel.is_cancelled() {
            report.fouls.push(fouls);
            if position.step > 0 {
                report.moves.push(position.last_joint_move.clone());
            }
            report.ending = position.ending(reasoner)?;
            if report.ending == Some(Ending::Terminal) {
                report.goals = reasoner.goals(&position.state)?.to_vec();
            }
            watch(&position, report)?;
            if report.ending.is_some() {
                break;
            }
            fouls = vec![None; self.game.roles().len()];
            let joint_move = self.collect_moves(reasoner, &position, seated, &mut fouls)?;
            position = position.after(reasoner, &joint_move)?;
        }
        Ok(position)
    }

    fn collect_moves(
        &self,
        reasoner: &mut Reasoner,
        position: &MatchState,
        seated: &mut [Seated],
        fouls: &mut [Option<Foul>],
    ) -> Result<Vec<Move>> {
        let turns = self.game.roles().iter().map(|&role| position.turn(reasoner, role, Deadline::default()));
        let mut turns = turns.collect::<Result<Vec<_>>>()?;
        let clock = self.clocks.map(|clocks| clocks.play);
        let deadline = self.deadline(clock);
        turns.iter_mut().for_each(|turn| turn.deadline = deadline.clone());
        let mut joint_move: Vec<Move> = turns.iter().map(|turn| turn.random_move()).collect();
        let ask = |role: Role, player: &mut dyn Player| judge(clock, || player.choose(&turns[role.index()]));
        for (role, answer) in self.ask_all(seated, ask) {
            match answer? {
                Ok(mv) if clock.is_some() && !turns[role.index()].legal_moves().contains(&mv) => {
                    fouls[role.index()] = Some(Foul::Illegal(self.game.move_term(mv)?.to_string()));
                }
                Ok(mv) => joint_move[role.index()] = mv,
                Err(foul) => fouls[role.index()] = Some(foul),
            }
        }
        Ok(joint_move)
    }

    /// Leaves the players a little time to wind up.
    fn deadline(&self, clock: Option<Duration>) -> Deadline {
        Deadline::new(clock.map(|clock| Instant::now() + clock - (clock / 20).min(GRACE)), &self.cancel)
    }

    fn ask_all<T: Send>(
        &self,
        seated: &mut [Seated],
        ask: impl Fn(Role, &mut dyn Player) -> T + Sync,
    ) -> Vec<(Role, T)> {
        let ask = |(role, player): &mut Seated| (*role, ask(*role, *player));
        if self.clocks.is_none() {
            return seated.iter_mut().map(ask).collect();
        }
        std::thread::scope(|scope| {
            let threads: Vec<_> = seated.iter_mut().map(|seat| scope.spawn(|| ask(seat))).collect();
            let join = threads.into_iter().map(|thread| thread.join());
            join.map(|answer| answer.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
        })
    }

    /// The match as a file holds it. `names` has one for each player.
    pub(crate) fn record(&self, report: &MatchReport, names: &[String]) -> Result<Record> {
        let is_completed = report.ending == Some(Ending::Terminal);
        let code = |foul: &Option<Foul>| foul.as_ref().map(Foul::to_string).unwrap_or_default();
        let rows = report.fouls.iter().filter(|_| self.clocks.is_some());
        let mut player_names_from_host = names.to_vec();
        if let Some(chance) = self.game.random_role() {
            player_names_from_host.insert(chance.index(), "random".to_owned());
        }
        Ok(Record {
            number: self.number,
            seed: self.seed,
            player_names_from_host,
            moves: report
                .moves
                .iter()
                .map(|joint_move| spell(&self.game, joint_move))
                .collect::<Result<_>>()?,
            is_completed,
            goal_values: if is_completed { report.goals.clone() } else { Vec::new() },
            errors: rows.map(|row| row.iter().map(code).collect()).collect(),
            ..Record::default()
        })
    }
}

type Seated<'a> = (Role, &'a mut dyn Player);

pub(crate) fn check_player_count(game: &Game, players: usize) -> Result<()> {
    let seats = seats(game);
    if seats.len() == players {
        return Ok(());
    }
    let roles = seats.iter().map(|&role| game.quote_role(role)).collect::<Result<Vec<_>>>()?;
    let message =
        format!("this game needs a player for each of {}: {}, not {players}", roles.join(", "), roles.len());
    Err(Error::new(ErrorKind::Input, message))
}
