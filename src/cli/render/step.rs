//! One state of a match, as `replay` and `legal` print it.

use std::io::Write;

use serde::Serialize;

use crate::cli::exit::Failure;
use crate::cli::render::text::{self, move_terms, write_wrapped};
use crate::record::replay::Step;
use crate::{Game, Result, Term};

#[derive(Debug, Serialize)]
pub(crate) struct StepJson<'a> {
    step: usize,
    state: Vec<Term>,
    terminal: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    legal: Option<Vec<Vec<Term>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    goals: Option<&'a [Option<i32>]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sees: Option<&'a [Vec<Term>]>,
}

impl<'a> StepJson<'a> {
    pub(crate) fn new(game: &Game, step: &'a Step) -> Result<Self> {
        let legal = || step.legal.iter().map(|moves| move_terms(game, moves)).collect::<Result<_>>();
        Ok(Self {
            step: step.number,
            state: game.fluents(&step.state)?,
            terminal: step.goals.is_some(),
            legal: step.goals.is_none().then(legal).transpose()?,
            goals: step.goals.as_deref(),
            sees: step.sees.as_deref(),
        })
    }
}

/// Writes a line for each role that has terms: its name, a verb and those terms.
pub(crate) fn write_by_role(
    out: &mut impl Write,
    game: &Game,
    verb: &str,
    terms: &[Vec<Term>],
) -> Result<(), Failure> {
    for (role, terms) in text::roles(game)?.iter().zip(terms).filter(|(_, terms)| !terms.is_empty()) {
        write_wrapped(out, &format!("{role} {verb}"), &text::terms(game, terms))?;
    }
    Ok(())
}

pub(crate) fn write_goals(out: &mut impl Write, game: &Game, goals: &[Option<i32>]) -> Result<(), Failure> {
    let roles = text::roles(game)?;
    let scores = roles.iter().zip(goals).map(|(role, goal)| match goal {
        Some(goal) => format!("{role} scores {goal}"),
        None => format!("{role} has no score"),
    });
    Ok(writeln!(out, "The game is over: {}", scores.collect::<Vec<_>>().join(", "))?)
}
