//! Where a match stands, and what each role may be told of it. Every host builds its players' contexts here, so
//! this is the one place that hides the state of a game with percepts.

use crate::base::clock::{Deadline, SystemTime};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limit;
use crate::base::random::{Random, mix};
use crate::game::{Ending, Game, Move, Reasoner, Role, State};
use crate::play::history::{History, Observation};
use crate::play::player::{Clocks, Finish, Start, Turn, View};
use crate::term::Term;

#[derive(Clone, Debug)]
pub(crate) struct MatchState {
    pub(crate) game: Game,
    pub(crate) state: State,
    pub(crate) step: u32,
    /// Empty at the first step.
    pub(crate) last_joint_move: Vec<Move>,
    /// By role; empty in a game without percepts.
    histories: Vec<History>,
    /// This step's number for each role, drawn as a playout draws them.
    draws: Vec<u64>,
    random: Random,
    began: SystemTime,
}

impl MatchState {
    /// The start of the match that draws from `random`.
    pub(crate) fn new(game: &Game, mut random: Random) -> Self {
        Self {
            game: game.clone(),
            state: game.initial_state(),
            step: 0,
            last_joint_move: Vec::new(),
            histories: vec![History::default(); if game.has_percepts() { game.roles().len() } else { 0 }],
            draws: game.roles().iter().map(|_| random.next()).collect(),
            random,
            began: SystemTime::now(),
        }
    }

    /// The match after a joint move.
    pub(crate) fn after(&self, reasoner: &mut Reasoner, joint_move: &[Move]) -> Result<Self> {
        let mut histories = Vec::new();
        for (history, &role) in self.histories.iter().zip(self.game.roles()) {
            let percepts = Some(reasoner.percepts(&self.state, joint_move, role)?);
            let own_move = Some(self.game.move_term(joint_move[role.index()])?);
            histories.push(history.then(Observation { own_move, percepts }));
        }
        let mut random = self.random;
        Ok(Self {
            game: self.game.clone(),
            histories,
            state: reasoner.next_state(&self.state, joint_move)?,
            step: self.step + 1,
            last_joint_move: joint_move.to_vec(),
            draws: self.draws.iter().map(|_| random.next()).collect(),
            random,
            began: self.began,
        })
    }

    /// Why the match cannot go on from here, if it cannot.
    pub(crate) fn ending(&self, reasoner: &mut Reasoner) -> Result<Option<Ending>> {
        if reasoner.is_terminal(&self.state)? {
            return Ok(Some(Ending::Terminal));
        } else if self.step >= self.game.limits().match_steps {
            return Ok(Some(Ending::TooLong));
        }
        for &role in self.game.roles() {
            if reasoner.legal_moves(&self.state, role)?.is_empty() {
                return Ok(Some(Ending::NoLegalMove(role)));
            }
        }
        Ok(None)
    }

    /// What a role saw of the last step.
    pub(crate) fn percepts(&self, role: Role) -> &[Term] {
        self.histories.get(role.index()).map_or(&[], History::last_percepts)
    }

    pub(crate) fn start(&self, role: Role, clocks: Option<Clocks>, deadline: Deadline) -> Start {
        let seed = mix(self.draws[role.index()]);
        Start { game: self.game.clone(), role, clocks, deadline, seed, began: self.began }
    }

    /// Fails if the role has no legal move.
    pub(crate) fn turn(&self, reasoner: &mut Reasoner, role: Role, deadline: Deadline) -> Result<Turn> {
        let legal_moves = reasoner.legal_moves(&self.state, role)?.to_vec();
        if legal_moves.is_empty() {
            return Err(lacks(&self.game, role, "legal move", self.step as usize)?);
        }
        let seed = self.draws[role.index()];
        Ok(Turn { game: self.game.clone(), role, view: self.view(role), legal_moves, deadline, seed })
    }

    /// Every role's turn.
    pub(crate) fn turns(&self, reasoner: &mut Reasoner, deadline: &Deadline) -> Result<Vec<Turn>> {
        self.game.roles().iter().map(|&role| self.turn(reasoner, role, deadline.clone())).collect()
    }

    /// What a role is told of a match that ended here.
    pub(crate) fn finish(&self, role: Role, goal: Option<i32>) -> Finish {
        Finish { view: self.view(role), completed: true, goal }
    }

    fn view(&self, role: Role) -> View {
        let open = !self.game.has_percepts();
        View {
            step: self.step,
            state: open.then(|| self.state.clone()),
            last_joint_move: (open && self.step > 0).then(|| self.last_joint_move.clone()),
            last_move: self.last_joint_move.get(role.index()).copied(),
            history: self.histories.get(role.index()).cloned().unwrap_or_default(),
        }
    }
}

/// The error for a match that has passed the limit on steps.
pub(crate) fn too_long(game: &Game, number: u64) -> Error {
    let what = format!("match {number} has not ended after {} steps", game.limits().match_steps);
    Error::limit(Limit::MatchSteps, what)
}

/// Fails if a match ended in a fault of the rules.
pub(super) fn check_ending(game: &Game, ending: Ending, steps: usize, goals: &[Option<i32>]) -> Result<()> {
    let unscored = game.player_roles().into_iter().find(|role| goals.get(role.index()) == Some(&None));
    match (ending, unscored) {
        (Ending::TooLong, _) => Err(too_long(game, 0)),
        (Ending::NoLegalMove(role), _) => Err(lacks(game, role, "legal move", steps)?),
        (Ending::Terminal, Some(role)) => Err(lacks(game, role, "single integer goal", steps)?),
        (Ending::Terminal, None) => Ok(()),
    }
}

fn lacks(game: &Game, role: Role, what: &str, step: usize) -> Result<Error> {
    let role = game.quote_role(role)?;
    Ok(Error::new(ErrorKind::Rules, format!("the rules give {role} no {what} at step {step}")))
}
