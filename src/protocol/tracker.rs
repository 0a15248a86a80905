//! Follows a match from what its host says.
//!
//! Joint moves give the position. Percepts do not, but GDL-II requires that they determine the role's legal moves.
//! So the tracker finds one history that fits all that it has been told, by depth-first search over the other roles'
//! moves, and takes the legal moves from that. The player never sees the guessed state.
//!
//! Plain backtracking takes exponential time to undo an early wrong guess, so the search tries moves in a random
//! order, and now and then starts again from a random earlier step. It does so ever less often, and stays complete.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use super::message::LastStep;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::random::Random;
use crate::game::{Game, Move, Reasoner, Role, State};
use crate::play::match_state::MatchState;
use crate::play::player::{Clocks, Deadline, Finish, Start, Turn, View};
use crate::term::Term;

/// Bounds the memory of the search.
const MAX_DEAD_ENDS: usize = 200_000;

#[derive(Debug)]
pub(super) struct Tracker {
    reasoner: Reasoner,
    role: Role,
    /// The start, and each step for which a consistent joint move has been found.
    history: Vec<Guess>,
    /// Each step as the host sent it, and as it was parsed.
    observed: Vec<(LastStep, Observation)>,
    /// States that fit the past at their step, but not what came later. Later steps cannot revive them.
    dead_ends: HashSet<(u32, State)>,
    random: Random,
}

#[derive(Debug)]
struct Guess {
    match_state: MatchState,
    /// Seeds the order in which joint moves are tried from here.
    order: Random,
    tried: u64,
}

impl Guess {
    fn new(match_state: MatchState, random: &mut Random) -> Self {
        Self { match_state, order: Random::for_match(random.next(), 0), tried: 0 }
    }

    /// The next legal joint move in which one role's move is given.
    fn next_joint_move(&mut self, reasoner: &mut Reasoner, own: (Role, Move)) -> Result<Option<Vec<Move>>> {
        let (mut joint_move, mut digits, mut order) = (Vec::new(), self.tried, self.order);
        self.tried += 1;
        for &role in self.match_state.game.roles() {
            let legal = reasoner.legal_moves(&self.match_state.state, role)?;
            if legal.is_empty() || (role == own.0 && !legal.contains(&own.1)) {
                return Ok(None);
            } else if role == own.0 {
                joint_move.push(own.1);
            } else {
                let count = legal.len() as u64;
                joint_move.push(legal[((digits + order.below(legal.len()) as u64) % count) as usize]);
                digits /= count;
            }
        }
        Ok((digits == 0).then_some(joint_move))
    }
}

#[derive(Debug)]
enum Observation {
    Known(Vec<Move>),
    Hidden { own: Move, percepts: Vec<Term> },
}

impl Tracker {
    pub(super) fn new(game: &Game, role: &str) -> Result<Self> {
        let mut random = Random::for_match(RandomState::new().hash_one(()), 0);
        let start = MatchState::new(game, Random::for_match(random.next(), 0));
        let (reasoner, role, history) =
            (game.reasoner(), game.parse_role(role)?, vec![Guess::new(start, &mut random)]);
        Ok(Self { reasoner, role, history, observed: Vec::new(), dead_ends: HashSet::new(), random })
    }

    /// The same match in another game with the same rules.
    pub(super) fn with_game(&self, game: &Game) -> Result<Self> {
        let mut tracker = Self::new(game, &self.reasoner.game().role_term(self.role)?.to_string())?;
        self.observed.iter().try_for_each(|(last_step, _)| tracker.observe(last_step))?;
        Ok(tracker)
    }

    pub(super) fn start(&self, clocks: Clocks, deadline: Deadline) -> Start {
        self.latest().start(self.role, Some(clocks), deadline)
    }

    /// Takes in one more step. On an error nothing has changed.
    pub(super) fn observe(&mut self, last_step: &LastStep) -> Result<()> {
        let game = self.reasoner.game().clone();
        let step = match last_step {
            LastStep::Moves(moves) if moves.is_empty() => return Ok(()),
            LastStep::Percepts { step, .. } if *step as usize == self.observed.len() => return Ok(()),
            LastStep::Moves(moves) => {
                Observation::Known(moves.iter().map(|mv| game.parse_move(mv)).collect::<Result<_>>()?)
            }
            LastStep::Percepts { step, own, percepts } if *step as usize == self.observed.len() + 1 => {
                let percepts = percepts.iter().map(|percept| game.move_term(game.parse_move(percept)?));
                Observation::Hidden { own: game.parse_move(own)?, percepts: percepts.collect::<Result<_>>()? }
            }
            LastStep::Percepts { step, .. } => {
                let message = format!("turn {step} cannot follow turn {}", self.observed.len());
                return Err(Error::new(ErrorKind::Input, message));
            }
        };
        let is_known = |step: &Observation| matches!(step, Observation::Known(_));
        if self.observed.first().is_some_and(|(_, first)| is_known(first) != is_known(&step)) {
            return Err(Error::new(ErrorKind::Input, "a match cannot mix joint moves and percepts"));
        } else if let Observation::Known(joint_move) = &step {
            let next = self.latest().after(&mut self.reasoner, joint_move)?;
            self.history.push(Guess::new(next, &mut self.random));
        }
        self.observed.push((last_step.clone(), step));
        Ok(())
    }

    /// The turn to play. If time runs out before a history fits the percepts, its legal moves are a guess.
    pub(super) fn turn(&mut self, deadline: &Deadline) -> Result<Turn> {
        self.find_consistent_history(deadline)?;
        let match_state = self.latest();
        if self.reasoner.is_terminal(&match_state.state)? {
            return Err(Error::game_over());
        }
        let mut turn = match_state.turn(&mut self.reasoner, self.role, deadline.clone())?;
        if let Some((_, Observation::Hidden { own, percepts })) = self.observed.last() {
            let step = self.observed.len() as u32;
            turn.view = View { step, last_move: Some(*own), percepts: percepts.clone(), ..View::default() };
        }
        Ok(turn)
    }

    /// What the player is told after the host's last message. Percepts do not determine a goal.
    pub(super) fn finish(&mut self, last_step: &LastStep) -> Finish {
        let is_known = matches!(last_step, LastStep::Moves(_)) && self.observe(last_step).is_ok();
        let end = self.latest();
        if is_known && self.reasoner.is_terminal(&end.state).unwrap_or(false) {
            end.finish(self.role, self.reasoner.goal(&end.state, self.role).ok())
        } else {
            Finish { completed: true, ..Finish::aborted() }
        }
    }

    fn latest(&self) -> MatchState {
        self.history[self.history.len() - 1].match_state.clone()
    }

    /// Searches until the history fits every step or the time is up. A later call goes on from there.
    fn find_consistent_history(&mut self, deadline: &Deadline) -> Result<()> {
        let (mut retreats, mut restarts) = (0, 0);
        while let Some((_, Observation::Hidden { own, percepts })) = self.observed.get(self.history.len() - 1)
            && !deadline.has_passed()
        {
            let Some(guess) = self.history.last_mut() else { break };
            if let Some(joint_move) = guess.next_joint_move(&mut self.reasoner, (self.role, *own))? {
                let seen = self.reasoner.percepts(&guess.match_state.state, &joint_move, self.role)?;
                let is_within =
                    |some: &[Term], all: &[Term]| some.iter().all(|percept| all.contains(percept));
                if !is_within(&seen, percepts) || !is_within(percepts, &seen) {
                    continue;
                }
                let next = guess.match_state.after(&mut self.reasoner, &joint_move)?;
                // The host would have stopped the match in a terminal state.
                let is_dead = self.dead_ends.contains(&(next.step, next.state.clone()));
                if !is_dead && !self.reasoner.is_terminal(&next.state)? {
                    self.history.push(Guess::new(next, &mut self.random));
                }
                continue;
            } else if guess.match_state.step == 0 {
                return Err(Error::new(
                    ErrorKind::Input,
                    "no match by these rules gives the percepts that were sent",
                ));
            } else if self.dead_ends.len() < MAX_DEAD_ENDS {
                self.dead_ends.insert((guess.match_state.step, guess.match_state.state.clone()));
            }
            self.history.pop();
            retreats += 1;
            if retreats > self.observed.len() + restarts {
                (retreats, restarts) = (0, restarts + 1);
                let step = self.random.below(self.history.len());
                self.history.truncate(step + 1);
                self.history[step] = Guess::new(self.latest(), &mut self.random);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Chance picks a digit at each of eight steps. Only at the last does the guest see the first.
    const MEMORY: &str = "(role guest) (role random) (init (step 0)) (legal guest noop)
        (after 0 1) (after 1 2) (after 2 3) (after 3 4) (after 4 5) (after 5 6) (after 6 7) (after 7 8) (after 8 9)
        (<= (legal random ?digit) (after ?digit ?_))
        (<= (next (step ?later)) (true (step ?step)) (after ?step ?later))
        (<= (next (picked ?step ?digit)) (true (step ?step)) (does random ?digit))
        (<= (next (picked ?step ?digit)) (true (picked ?step ?digit)))
        (<= (sees guest (was ?digit)) (true (step 7)) (true (picked 0 ?digit)))
        (<= (legal guest (name ?digit)) (true (step 8)) (true (picked 0 ?digit)))
        (<= terminal (true (step 9)))";

    fn hearing(rules: &str, last_step: u32, percept: &str) -> Result<Turn> {
        let mut tracker = Tracker::new(&Game::parse(rules).unwrap(), "guest").unwrap();
        for step in 1..=last_step {
            let percepts = Vec::from_iter((step == last_step).then(|| percept.to_owned()));
            tracker.observe(&LastStep::Percepts { step, own: "noop".to_owned(), percepts }).unwrap();
        }
        tracker.turn(&Deadline::default())
    }

    #[test]
    fn an_early_wrong_guess_is_undone_without_trying_all_that_follows_it() {
        let turn = hearing(MEMORY, 8, "(was 5)").unwrap();
        assert_eq!(turn.game().move_term(turn.legal_moves()[0]).unwrap().to_string(), "(name 5)");
    }

    #[test]
    fn impossible_percepts_are_an_error() {
        let error = hearing(include_str!("../../tests/data/players/doors.kif"), 2, "(prize 4)").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
    }
}
