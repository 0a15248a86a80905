//! Follows a match from what its host says, and works out which [`Dialect`] that is.
//!
//! Joint moves give the position. Percepts do not, so the legal moves then come from a [`Belief`]. GDL-II requires all
//! its states to agree on them. Where real games break that rule, the player gets the moves that are legal in the most.

use std::hash::{BuildHasher, RandomState};

use super::dialect::Dialect;
use super::message::LastStep;
use crate::base::clock::Deadline;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::hash::IdMap;
use crate::base::random::Random;
use crate::game::{Game, Move, Reasoner, Role};
use crate::play::belief::Belief;
use crate::play::history::{History, Observation};
use crate::play::match_state::MatchState;
use crate::play::player::{Clocks, Finish, Start, Turn, View};

/// More messages than this in a row are not taken to have been lost.
const MAX_LOST_STEPS: usize = 100;

#[derive(Debug)]
pub(super) struct Tracker {
    reasoner: Reasoner,
    role: Role,
    /// As far as it was given, or the messages have settled it.
    dialect: Dialect,
    /// Each message that was taken in, with the move that had gone out before it.
    messages: Vec<(LastStep, Option<String>)>,
    /// The match by its joint moves. It stays at the start in Dresden's forms.
    position: MatchState,
    /// What the role has seen, in those forms.
    history: History,
    last_move: Option<Move>,
    belief: Belief,
    random: Random,
}

fn refusal(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Input, message.into())
}

impl Tracker {
    pub(super) fn new(game: &Game, role: Role, dialect: Dialect) -> Self {
        let mut random = Random::for_match(RandomState::new().hash_one(()), 0);
        Self {
            reasoner: game.reasoner(),
            role,
            dialect,
            messages: Vec::new(),
            position: MatchState::new(game, Random::for_match(random.next(), 0)),
            history: History::default(),
            last_move: None,
            belief: Belief::new(game, role),
            random,
        }
    }

    /// The same messages, read in another dialect.
    fn replayed(&self, dialect: Dialect) -> Result<Self> {
        let mut tracker = Self::new(self.reasoner.game(), self.role, dialect);
        for (last_step, sent) in &self.messages {
            tracker.take(last_step, sent.as_deref())?;
        }
        Ok(tracker)
    }

    pub(super) fn start(&self, clocks: Clocks, deadline: Deadline) -> Start {
        self.position.start(self.role, Some(clocks), deadline)
    }

    /// Takes in a PLAY. `sent` is the move that answered the last one. On an error nothing has changed.
    pub(super) fn observe(
        &mut self,
        last_step: &LastStep,
        sent: Option<&str>,
        deadline: &Deadline,
    ) -> Result<()> {
        self.reasoner.set_build_token(deadline.cancel_token());
        let Err(error) = self.take(last_step, sent) else { return Ok(()) };
        // A list that is no legal joint move is percepts, and so were those before it, if some match gives them.
        let LastStep::List(list) = last_step else { return Err(error) };
        if self.dialect != Dialect::Auto || !(list.is_empty() || self.reasoner.game().defines_sees()) {
            return Err(error);
        }
        let mut other = self.replayed(Dialect::Dresden2011)?;
        other.take(last_step, sent)?;
        other.belief.update(&mut other.reasoner, &other.history, deadline, &mut other.random)?;
        let is_readable = other.history.last_percepts().len() == list.len();
        if other.belief.is_contradicted() && self.position.step > 0 || !is_readable {
            return Err(error);
        }
        *self = other;
        Ok(())
    }

    /// Reads a message in the dialect so far, with joint moves for [`Dialect::Auto`].
    fn take(&mut self, last_step: &LastStep, sent: Option<&str>) -> Result<()> {
        let is_first = self.messages.is_empty();
        match (self.dialect, last_step) {
            (Dialect::Dresden2011, LastStep::Nil) if !is_first => self.add_step(sent, &[]),
            (_, LastStep::Nil) => {}
            (dialect, LastStep::List(list))
                if list.is_empty() && (is_first || dialect == Dialect::JointMoves) => {}
            (Dialect::Auto | Dialect::JointMoves, LastStep::List(moves)) => {
                let joint_move =
                    moves.iter().map(|mv| self.reasoner.game().parse_move(mv)).collect::<Result<Vec<_>>>()?;
                self.position = self.position.after(&mut self.reasoner, &joint_move)?;
            }
            (Dialect::Dresden2011, LastStep::List(percepts)) => self.add_step(sent, percepts),
            (Dialect::Auto | Dialect::Dresden2013, LastStep::Numbered { step, own, percepts }) => {
                let step = *step as usize;
                let known = self.history.len() + self.position.step as usize;
                let may_be_lost = if self.dialect == Dialect::Auto { 0 } else { MAX_LOST_STEPS };
                if self.position.step > 0 || !(known..=known + 1 + may_be_lost).contains(&step) {
                    return Err(refusal(format!("turn {step} cannot follow turn {known}")));
                }
                self.dialect = Dialect::Dresden2013;
                for _lost in known + 1..step {
                    self.history = self.history.then(Observation::default());
                }
                if step > known {
                    self.add_step(Some(own), percepts);
                }
            }
            (dialect, _) => {
                return Err(refusal(format!("this PLAY is not in the match's dialect, {dialect}")));
            }
        }
        self.messages.push((last_step.clone(), sent.map(str::to_owned)));
        Ok(())
    }

    /// What cannot be read counts as unknown, so that the match can go on.
    fn add_step(&mut self, own_move: Option<&str>, percepts: &[String]) {
        let game = self.reasoner.game();
        self.last_move = own_move.and_then(|mv| game.parse_move(mv).ok());
        let percepts =
            percepts.iter().map(|percept| game.move_term(game.parse_move(percept)?)).collect::<Result<_>>();
        let own_move = self.last_move.and_then(|mv| game.move_term(mv).ok());
        self.history = self.history.then(Observation { own_move, percepts: percepts.ok() });
    }

    fn has_joint_moves(&self) -> bool {
        matches!(self.dialect, Dialect::Auto | Dialect::JointMoves)
    }

    /// The turn to play.
    pub(super) fn turn(&mut self, deadline: &Deadline) -> Result<Turn> {
        if self.reasoner.is_terminal(&self.position.state)? {
            return Err(Error::game_over());
        }
        let mut turn = self.position.turn(&mut self.reasoner, self.role, deadline.clone())?;
        if !self.has_joint_moves() {
            let step = self.history.len() as u32;
            let history = self.history.clone();
            turn.view = View { step, last_move: self.last_move, history, ..View::default() };
            turn.legal_moves = self.likely_legal_moves(deadline)?;
            turn.seed = self.random.next();
        }
        Ok(turn)
    }

    /// Whether the last turn's legal moves are only a guess, since no state was found that fits the percepts.
    pub(super) fn is_lost(&self) -> bool {
        !self.belief.is_current() || self.belief.is_contradicted()
    }

    fn likely_legal_moves(&mut self, deadline: &Deadline) -> Result<Vec<Move>> {
        self.belief.update(&mut self.reasoner, &self.history, deadline, &mut self.random)?;
        let mut counts = IdMap::<Move, usize>::default();
        let half = deadline.time_left() / 2;
        for (state, _) in self.belief.states() {
            for &mv in self.reasoner.legal_moves(state, self.role)? {
                *counts.entry(mv).or_default() += 1;
            }
            if !counts.is_empty() && deadline.time().is_some() && deadline.passes_within(half) {
                break;
            }
        }
        let most = counts
            .values()
            .max()
            .ok_or_else(|| refusal("the rules give no legal move after these percepts"))?;
        let mut moves = Vec::from_iter(counts.keys().copied().filter(|mv| counts[mv] == *most));
        self.reasoner.game().sort_moves(&mut moves);
        Ok(moves)
    }

    /// What the player is told after the host's last message. Percepts do not determine a goal.
    pub(super) fn finish(&mut self, last_step: &LastStep) -> Finish {
        let is_known = self.take(last_step, None).is_ok() && self.has_joint_moves();
        let end = &self.position;
        if is_known && self.reasoner.is_terminal(&end.state).unwrap_or(false) {
            end.finish(self.role, self.reasoner.goal(&end.state, self.role).ok())
        } else {
            Finish { completed: true, ..Finish::aborted() }
        }
    }
}
