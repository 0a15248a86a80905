//! A match in which people play some of the roles: it moves one step at a time, and can go back.

use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Ending, Game, Move, Reasoner, Role};
use crate::play::match_state::{MatchState, seats};
use crate::play::player::{Deadline, Player, Turn};

pub(crate) struct Sitting {
    reasoner: Reasoner,
    people: Vec<Role>,
    machines: Vec<(Role, Box<dyn Player>)>,
    pub(crate) position: MatchState,
    /// The earlier positions, each with whether a person had a choice there.
    past: Vec<(MatchState, bool)>,
}

impl Sitting {
    /// The roles that no person takes, other than chance, get a player from `new_player`.
    pub(crate) fn new(
        game: &Game,
        seed: u64,
        people: &[Role],
        new_player: impl Fn() -> Box<dyn Player>,
    ) -> Result<Self> {
        let position = MatchState::new(game, Random::for_match(seed, 0));
        let mut machines = Vec::new();
        for role in seats(game).into_iter().filter(|role| !people.contains(role)) {
            let mut player = new_player();
            player.start(&position.start(role, None, Deadline::default()))?;
            machines.push((role, player));
        }
        Ok(Self { reasoner: game.reasoner(), people: people.to_vec(), machines, position, past: Vec::new() })
    }

    pub(crate) fn ending(&mut self) -> Result<Option<Ending>> {
        self.position.ending(&mut self.reasoner)
    }

    pub(crate) fn goals(&mut self) -> Result<Vec<Option<i32>>> {
        Ok(self.reasoner.goals(&self.position.state)?.to_vec())
    }

    /// The turns of those people who have a choice.
    pub(crate) fn choices(&mut self) -> Result<Vec<Turn>> {
        let mut turns = self.turns()?;
        turns.retain(|turn| self.people.contains(&turn.role()) && turn.legal_moves().len() > 1);
        Ok(turns)
    }

    /// Plays a step with the people's choices. Returns the moves worth telling: those that were chosen, or all if
    /// every one was forced.
    pub(crate) fn advance(&mut self, chosen: &[(Role, Move)]) -> Result<Vec<(Role, Move)>> {
        let turns = self.turns()?;
        let mut joint_move: Vec<Move> = turns.iter().map(Turn::random_move).collect();
        chosen.iter().for_each(|&(role, mv)| joint_move[role.index()] = mv);
        for (role, player) in &mut self.machines {
            joint_move[role.index()] = player.choose(&turns[role.index()])?;
        }
        let next = self.position.after(&mut self.reasoner, &joint_move)?;
        self.past.push((std::mem::replace(&mut self.position, next), !chosen.is_empty()));
        let all_forced = turns.iter().all(|turn| turn.legal_moves().len() == 1);
        let is_hidden = |turn: &Turn| turn.game().has_percepts() && !self.people.contains(&turn.role());
        let told =
            turns.iter().filter(|turn| !is_hidden(turn) && (all_forced || turn.legal_moves().len() > 1));
        Ok(told.map(|turn| (turn.role(), joint_move[turn.role().index()])).collect())
    }

    /// Goes back to the last choice that a person made, if there is one.
    pub(crate) fn undo(&mut self) -> bool {
        let last = self.past.iter().rposition(|&(_, was_choice)| was_choice);
        let earlier = last.and_then(|last| self.past.drain(last..).next());
        earlier.map(|(position, _)| self.position = position).is_some()
    }

    fn turns(&mut self) -> Result<Vec<Turn>> {
        let roles = self.position.game.roles().iter();
        roles.map(|&role| self.position.turn(&mut self.reasoner, role, Deadline::default())).collect()
    }
}

/// Whether the moves are listed with numbers: not if some are numbers themselves.
pub(crate) fn is_numbered(turn: &Turn) -> bool {
    let is_number = |&mv| turn.game().move_term(mv).is_ok_and(|term| term.name().parse::<u64>().is_ok());
    !turn.legal_moves().iter().any(is_number)
}

/// The legal move that a person means: by its number from 1, by its text in either syntax with or without the
/// punctuation, or by its arguments alone if no other move has them.
pub(crate) fn find_move(turn: &Turn, typed: &str) -> Option<Move> {
    let (game, legal) = (turn.game(), turn.legal_moves());
    if let Some(number) = typed.parse::<usize>().ok().filter(|_| is_numbered(turn)) {
        return legal.get(number.checked_sub(1)?).copied();
    }
    let words = |text: &str| -> Vec<String> {
        let words = text.split(|c: char| c.is_whitespace() || "(),".contains(c));
        words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
    };
    let typed_words = words(typed);
    let only_match = |skipped: usize| {
        let fits = |mv: &&Move| {
            game.move_term(**mv)
                .is_ok_and(|term| words(&term.to_string()).get(skipped..) == Some(&typed_words))
        };
        let mut fitting = legal.iter().filter(fits);
        fitting.next().filter(|_| fitting.next().is_none() && !typed_words.is_empty()).copied()
    };
    game.parse_move(typed)
        .ok()
        .filter(|mv| legal.contains(mv))
        .or_else(|| only_match(0))
        .or_else(|| only_match(1))
}
