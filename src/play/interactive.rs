//! A match in which people play some of the roles: it moves one step at a time, and can go back.

use std::fmt;
use std::time::Duration;

use super::match_state::{MatchState, check_ending};
use super::mcts::{MctsPlayer, SearchResult};
use super::player::{Player, Turn};
use crate::base::clock::Deadline;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::random::Random;
use crate::game::move_input::illegal_move;
use crate::game::{Ending, Game, Move, PropnetBuild, Reasoner, Role, State};
use crate::term::Term;

/// A match that its caller drives, choosing the moves of some roles while [`Player`]s take the others.
///
/// ```
/// use hornet::{Game, InteractiveMatch, RandomPlayer};
///
/// let game = Game::bundled("tic-tac-toe")?;
/// let mut play = InteractiveMatch::new(&game, 7, &game.roles()[..1], RandomPlayer::new)?;
/// while play.ending()?.is_none() {
///     let chosen: Vec<_> = play.choices()?.iter().map(|turn| (turn.role(), turn.legal_moves()[0])).collect();
///     play.advance(&chosen)?;
/// }
/// assert!(play.undo() && play.ending()?.is_none());
/// # Ok::<(), hornet::Error>(())
/// ```
pub struct InteractiveMatch {
    reasoner: Reasoner,
    people: Vec<Role>,
    players: Vec<(Role, Box<dyn Player>)>,
    current: MatchState,
    /// The earlier steps, each with whether a person made a choice there.
    past: Vec<(MatchState, bool)>,
    build: Option<PropnetBuild>,
}

impl InteractiveMatch {
    /// The caller moves for the roles in `people`. Every other role but chance gets a player from `new_player`.
    ///
    /// # Errors
    /// If a role belongs to another game, or a player refuses the match.
    pub fn new<P: Player + 'static>(
        game: &Game,
        seed: u64,
        people: &[Role],
        mut new_player: impl FnMut() -> P,
    ) -> Result<Self> {
        Self::start(game, seed, people, &mut || Box::new(new_player()))
    }

    fn start(
        game: &Game,
        seed: u64,
        people: &[Role],
        new_player: &mut dyn FnMut() -> Box<dyn Player>,
    ) -> Result<Self> {
        people.iter().try_for_each(|role| game.id().check_owns(role.game, "role"))?;
        let current = MatchState::new(game, Random::for_match(seed, 0));
        let mut players = Vec::new();
        for role in game.player_roles().into_iter().filter(|role| !people.contains(role)) {
            let mut player = new_player();
            player.start(&current.start(role, None, Deadline::default()))?;
            players.push((role, player));
        }
        let people = people.to_vec();
        Ok(Self { reasoner: game.reasoner(), people, players, current, past: Vec::new(), build: None })
    }

    /// Changes to the propnet when a build has ended, and tells the players by [`Player::switch_game`].
    ///
    /// # Errors
    /// If the build was not started from this match's game.
    pub fn with_build(mut self, build: PropnetBuild) -> Result<Self> {
        let game = self.game().following(Some(&build))?;
        self.reasoner = game.reasoner();
        for step in self.past.iter_mut().map(|(earlier, _)| earlier).chain([&mut self.current]) {
            step.game = game.clone();
        }
        Ok(Self { build: Some(build), ..self })
    }

    /// The game.
    pub fn game(&self) -> &Game {
        self.reasoner.game()
    }

    /// The roles that the caller moves for.
    pub fn people(&self) -> &[Role] {
        &self.people
    }

    /// The true state. In a game that [has percepts](Game::has_percepts), the people are not meant to see it.
    pub fn state(&self) -> &State {
        &self.current.state
    }

    /// What a role saw of the last step, in a game that has percepts.
    pub fn percepts(&self, role: Role) -> &[Term] {
        self.current.percepts(role)
    }

    /// Why the match is over; `None` while it goes on.
    ///
    /// # Errors
    /// If the rules reach a limit.
    pub fn ending(&mut self) -> Result<Option<Ending>> {
        self.current.ending(&mut self.reasoner)
    }

    /// Each role's score in the current state, as [`Reasoner::goals`] gives it.
    ///
    /// # Errors
    /// If the rules reach a limit.
    pub fn goals(&mut self) -> Result<Vec<Option<i32>>> {
        Ok(self.reasoner.goals(&self.current.state)?.to_vec())
    }

    /// Turns a fault of the rules into an error that describes it.
    ///
    /// # Errors
    /// As for [`MatchReport::check_ending`](crate::MatchReport::check_ending).
    pub fn check_ending(&mut self) -> Result<()> {
        let Some(ending) = self.ending()? else { return Ok(()) };
        let goals = self.goals()?;
        check_ending(self.game(), ending, self.current.step as usize, &goals)
    }

    /// The turns of those people who have more than one legal move.
    ///
    /// # Errors
    /// If the match is over, or the rules reach a limit.
    pub fn choices(&mut self) -> Result<Vec<Turn>> {
        let mut turns = self.turns()?;
        turns.retain(|turn| self.people.contains(&turn.role()) && turn.legal_moves().len() > 1);
        Ok(turns)
    }

    /// Searches for the best move in one of the [`choices`](Self::choices).
    ///
    /// # Errors
    /// As for [`MctsPlayer::best_move`].
    pub fn hint(&self, adviser: &mut MctsPlayer, turn: &Turn) -> Result<SearchResult> {
        adviser.best_move(turn)
    }

    /// Plays a step, with a move for each of the [`choices`](Self::choices).
    ///
    /// Returns the moves worth telling the people of: those that were a choice, or all if every one was forced. In a
    /// game that has percepts, that is only their own.
    ///
    /// # Errors
    /// If a move is illegal, missing or not a person's, or if a player fails. The match then stays where it was.
    pub fn advance(&mut self, chosen: &[(Role, Move)]) -> Result<Vec<(Role, Move)>> {
        let turns = self.turns()?;
        let mut joint_move: Vec<Move> = turns.iter().map(Turn::random_move).collect();
        for &(role, mv) in chosen {
            if !self.people.contains(&role) {
                let message = format!("{} is not played by a person", self.game().quote_role(role)?);
                return Err(Error::new(ErrorKind::Input, message));
            }
            joint_move[role.index()] = mv;
        }
        for &role in &self.people {
            let legal = turns[role.index()].legal_moves();
            if legal.len() > 1 && chosen.iter().all(|&(chooser, _)| chooser != role) {
                return Err(illegal_move(self.game(), role, None, legal)?);
            }
        }
        self.announce_propnet()?;
        for (role, player) in &mut self.players {
            joint_move[role.index()] = player.choose(&turns[role.index()])?;
        }
        let next = self.current.after(&mut self.reasoner, &joint_move)?;
        let left = std::mem::replace(&mut self.current, next);
        self.past.push((left, !chosen.is_empty()));
        let all_forced = turns.iter().all(|turn| turn.legal_moves().len() == 1);
        let is_hidden = |turn: &Turn| turn.game().has_percepts() && !self.people.contains(&turn.role());
        let told =
            turns.iter().filter(|turn| !is_hidden(turn) && (all_forced || turn.legal_moves().len() > 1));
        Ok(told.map(|turn| (turn.role(), joint_move[turn.role().index()])).collect())
    }

    /// Goes back to the last choice that a person made, and says whether there was one.
    pub fn undo(&mut self) -> bool {
        let Some(last) = self.past.iter().rposition(|&(_, was_choice)| was_choice) else { return false };
        (self.current, _) = self.past.swap_remove(last);
        self.past.truncate(last);
        true
    }

    /// Tells the players of the propnet, if a build has just given one.
    fn announce_propnet(&mut self) -> Result<()> {
        let ended = self.build.take_if(|build| !build.is_running());
        if ended.and_then(|build| build.propnet()).is_some() {
            for (role, player) in &mut self.players {
                player.switch_game(&self.current.start(*role, None, Deadline::after(Duration::ZERO)))?;
            }
        }
        Ok(())
    }

    fn turns(&mut self) -> Result<Vec<Turn>> {
        if self.reasoner.is_terminal(&self.current.state)? {
            return Err(Error::game_over());
        }
        self.current.turns(&mut self.reasoner, &Deadline::default())
    }
}

impl fmt::Debug for InteractiveMatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("InteractiveMatch").field("step", &self.current.step).finish_non_exhaustive()
    }
}
