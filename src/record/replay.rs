//! Follows a recorded match through the rules, one state at a time.

use crate::base::error::{Error, Result};
use crate::game::move_input::refusal;
use crate::game::{Move, Reasoner, State};
use crate::record::Entry;
use crate::term::Term;

/// One state of a match.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) number: usize,
    pub(crate) state: State,
    /// Each role's moves; none in a terminal state.
    pub(crate) legal: Vec<Vec<Move>>,
    /// There if the state is terminal.
    pub(crate) goals: Option<Vec<Option<i32>>>,
    /// The joint move made in this state, if there was one and it is legal.
    pub(crate) played: Option<Vec<Move>>,
    /// What each role sees of that move, in a game with percepts.
    pub(crate) sees: Option<Vec<Vec<Term>>>,
    /// What is amiss here, each with its place.
    pub(crate) warnings: Vec<String>,
}

impl Step {
    /// A state from which no move is made.
    pub(crate) fn at(reasoner: &mut Reasoner, state: State, number: usize) -> Result<Self> {
        let game = reasoner.game().clone();
        let legal = reasoner.all_legal_moves(&state)?;
        let goals = if reasoner.is_terminal(&state)? { Some(reasoner.goals(&state)?.to_vec()) } else { None };
        let mut warnings = Vec::new();
        for &role in game.roles() {
            match &goals {
                Some(goals) if goals[role.index()].is_none() => {
                    warnings.extend(reasoner.goal(&state, role).err().map(|error| error.to_string()));
                }
                None if legal[role.index()].is_empty() => {
                    warnings.push(refusal(&game, role, None, &[])?.to_string());
                }
                _ => {}
            }
        }
        Ok(Self { number, state, legal, goals, played: None, sees: None, warnings })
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
                    return Err(refusal(&game, role, Some(mv), legal)?);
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

/// Gives every state of a match to `each`. The state in which an illegal move is made is the last.
pub(crate) fn replay<E: From<Error>>(
    reasoner: &mut Reasoner,
    entry: &Entry,
    mut each: impl FnMut(&Step) -> Result<(), E>,
) -> Result<(), E> {
    let mut state = reasoner.game().initial_state();
    for number in 0..=entry.moves.len() {
        let placed = |what: &str| format!("{}, step {number}: {what}", entry.place);
        let place = |error: Error| {
            if error.diagnostics().is_empty() {
                Error::new(error.kind(), placed(error.message()))
            } else {
                error
            }
        };
        let mut step = Step::at(reasoner, state.clone(), number).map_err(place)?;
        let next = entry.moves.get(number).map(|texts| step.play(reasoner, texts));
        if next.is_none() {
            step.warnings.extend(disagreement(entry.goal_values.as_deref(), step.goals.as_deref()));
        }
        step.warnings.iter_mut().for_each(|warning| *warning = placed(warning));
        each(&step)?;
        if let Some(next) = next {
            state = next.map_err(place)?;
        }
    }
    Ok(())
}

/// A record whose goals are not the rules' was likely made with other rules.
fn disagreement(recorded: Option<&[Option<i32>]>, found: Option<&[Option<i32>]>) -> Option<String> {
    let recorded = recorded.filter(|&goals| !goals.is_empty() && Some(goals) != found)?;
    let rules = found.map_or("the game is not over".to_owned(), |goals| {
        format!("the rules give {}", serde_json::json!(goals))
    });
    Some(format!("the record has the goals {}, but {rules}", serde_json::json!(recorded)))
}
