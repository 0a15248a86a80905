//! One state of a match, as `replay` and `legal` print it.

use std::io::Write;

use hornet::record::Step;
use hornet::{Game, Result, Term};

use crate::exit::Failure;
use crate::render::diagnostics::print_warning;
use crate::render::text::{self, move_terms, write_wrapped};

/// Each role's legal moves, or the scores if the game is over.
pub(crate) fn write_choices(out: &mut dyn Write, game: &Game, step: &Step) -> Result<(), Failure> {
    if let Some(goals) = &step.goals {
        write_goals(out, game, goals)?;
    } else {
        let legal = step.legal.iter().map(|moves| move_terms(game, moves)).collect::<Result<Vec<_>>>()?;
        write_by_role(out, game, "can play", &legal)?;
    }
    for warning in &step.warnings {
        print_warning(warning);
    }
    Ok(())
}

/// Writes a line for each role that has terms: its name, a verb and those terms.
pub(crate) fn write_by_role(
    out: &mut dyn Write,
    game: &Game,
    verb: &str,
    terms: &[Vec<Term>],
) -> Result<(), Failure> {
    for (role, terms) in text::roles(game)?.iter().zip(terms).filter(|(_, terms)| !terms.is_empty()) {
        write_wrapped(out, &format!("{role} {verb}"), &text::terms(game, terms))?;
    }
    Ok(())
}

pub(crate) fn write_goals(out: &mut dyn Write, game: &Game, goals: &[Option<i32>]) -> Result<(), Failure> {
    let mut scores = Vec::new();
    for (&role, goal) in game.roles().iter().zip(goals) {
        let name = text::role(game, role)?;
        match goal {
            Some(goal) => scores.push(format!("{name} scores {goal}")),
            // Chance needs no goal.
            None if Some(role) == game.random_role() => {}
            None => scores.push(format!("{name} has no score")),
        }
    }
    Ok(writeln!(out, "The game is over: {}", scores.join(", "))?)
}
