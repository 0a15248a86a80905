//! Follows a recorded match through the rules, one state at a time.

use serde::ser::{Error as _, Serialize, SerializeMap, Serializer};

use super::format::Record;
use crate::base::error::{Error, Result};
use crate::game::move_input::illegal_move;
use crate::game::{Game, Move, Reasoner, State};
use crate::term::Term;

/// One state of a match, and what happens in it.
///
/// It serialises as `hornet replay --json` prints it: `step`, `state` and `terminal`, then `legal` or `goals`, and
/// `sees` if there are percepts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// How many joint moves led here.
    pub number: usize,
    /// The state.
    pub state: State,
    /// Each role's legal moves; none in a terminal state.
    pub legal: Vec<Vec<Move>>,
    /// Each role's score, if the state is terminal.
    pub goals: Option<Vec<Option<i32>>>,
    /// The joint move made in this state, if there was one and it is legal.
    pub played: Option<Vec<Move>>,
    /// What each role sees of that move, in a game with percepts.
    pub sees: Option<Vec<Vec<Term>>>,
    /// What is amiss here, such as a player without a goal.
    pub warnings: Vec<String>,
    game: Game,
}

impl Step {
    /// Looks at a state in which no move is made.
    ///
    /// # Errors
    /// If the reasoner fails.
    pub fn new(reasoner: &mut Reasoner, state: State, number: usize) -> Result<Self> {
        let game = reasoner.game().clone();
        let legal = reasoner.all_legal_moves(&state)?;
        let goals = if reasoner.is_terminal(&state)? { Some(reasoner.goals(&state)?.to_vec()) } else { None };
        let mut warnings = Vec::new();
        for &role in game.roles() {
            match &goals {
                // Chance needs no goal.
                Some(goals) if goals[role.index()].is_none() && Some(role) != game.random_role() => {
                    warnings.extend(reasoner.goal(&state, role).err().map(|error| error.to_string()));
                }
                None if legal[role.index()].is_empty() => {
                    warnings.push(illegal_move(&game, role, None, &[])?.to_string());
                }
                _ => {}
            }
        }
        Ok(Self { number, state, legal, goals, played: None, sees: None, warnings, game })
    }

    fn legal_terms(&self) -> Result<Vec<Vec<Term>>> {
        self.legal.iter().map(|moves| moves.iter().map(|&mv| self.game.move_term(mv)).collect()).collect()
    }

    /// Makes a recorded joint move here, and gives the next state.
    fn play(&mut self, reasoner: &mut Reasoner, texts: &[String]) -> Result<State> {
        let game = reasoner.game().clone();
        let parse = |text: &String| {
            // A diagnostic would point into the move alone, not into the file.
            game.parse_move(text).map_err(|error| {
                Error::new(error.kind(), format!("`{text}` is not a move of this game: {}", error.message()))
            })
        };
        let joint_move = texts.iter().map(parse).collect::<Result<Vec<Move>>>()?;
        if self.goals.is_none() && joint_move.len() == self.legal.len() {
            for ((&role, &mv), legal) in game.roles().iter().zip(&joint_move).zip(&self.legal) {
                if !legal.contains(&mv) {
                    return Err(illegal_move(&game, role, Some(mv), legal)?);
                }
            }
        }
        if game.has_percepts() {
            let sees = game.roles().iter().map(|&role| reasoner.percepts(&self.state, &joint_move, role));
            self.sees = Some(sees.collect::<Result<_>>()?);
        }
        let next = reasoner.next_state(&self.state, &joint_move)?;
        self.played = Some(joint_move);
        Ok(next)
    }
}

impl Serialize for Step {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_map(None)?;
        fields.serialize_entry("step", &self.number)?;
        fields.serialize_entry("state", &self.game.fluents(&self.state).map_err(S::Error::custom)?)?;
        fields.serialize_entry("terminal", &self.goals.is_some())?;
        match &self.goals {
            Some(goals) => fields.serialize_entry("goals", goals)?,
            None => fields.serialize_entry("legal", &self.legal_terms().map_err(S::Error::custom)?)?,
        }
        if let Some(sees) = &self.sees {
            fields.serialize_entry("sees", sees)?;
        }
        fields.end()
    }
}

impl Record {
    /// Follows the match through the rules of the reasoner's game.
    pub fn replay<'a>(&'a self, reasoner: &'a mut Reasoner) -> Replay<'a> {
        Replay { next: Some(Ok(reasoner.game().initial_state())), record: self, reasoner, number: 0 }
    }
}

/// The states of a recorded match, from [`Record::replay`].
///
/// The state in which an illegal move is made is the last, and the error follows it. Errors and warnings name the
/// file, the match and the step.
#[derive(Debug)]
#[must_use = "nothing is replayed until the iterator is advanced"]
pub struct Replay<'a> {
    record: &'a Record,
    reasoner: &'a mut Reasoner,
    /// The number of the next step, and its state or the reason why there is none.
    number: usize,
    next: Option<Result<State>>,
}

impl Replay<'_> {
    fn step(&mut self, state: State) -> Result<Step> {
        let record = self.record;
        let number = self.number;
        let placed = |what: &str| format!("{}, step {number}: {what}", record.place);
        let place = |error: Error| {
            if error.diagnostics().is_empty() {
                Error::new(error.kind(), placed(error.message()))
            } else {
                error
            }
        };
        let mut step = Step::new(self.reasoner, state, number).map_err(place)?;
        match record.moves.get(number) {
            Some(texts) => self.next = Some(step.play(self.reasoner, texts).map_err(place)),
            None => step.warnings.extend(disagreement(&record.goals, step.goals.as_deref())),
        }
        step.warnings = step.warnings.iter().map(|warning| placed(warning)).collect();
        self.number += 1;
        Ok(step)
    }
}

impl Iterator for Replay<'_> {
    type Item = Result<Step>;

    fn next(&mut self) -> Option<Result<Step>> {
        Some(self.next.take()?.and_then(|state| self.step(state)))
    }
}

/// A record whose goals are not the rules' was likely made with other rules.
fn disagreement(recorded: &[Option<i32>], found: Option<&[Option<i32>]>) -> Option<String> {
    if recorded.is_empty() || Some(recorded) == found {
        return None;
    }
    let rules = found.map_or("the game is not over".to_owned(), |goals| {
        format!("the rules give {}", serde_json::json!(goals))
    });
    Some(format!("the record has the goals {}, but {rules}", serde_json::json!(recorded)))
}
