//! Moves as a person types them: in either syntax, several steps at once, and with forced moves left out.

use super::loaded::Game;
use super::reasoner::Reasoner;
use crate::base::error::{Error, ErrorKind, Result};
use crate::primitives::{Move, Role, State};

impl Reasoner {
    /// Reads moves as a person types them, and plays them from a state. Returns the joint moves and the last state.
    ///
    /// The text is in either syntax, and may hold several steps. Each is a move for every role, or else for just those
    /// roles that have a choice. JSON, as in a record's `moves`, is read too.
    ///
    /// ```
    /// let game = hornet::Game::bundled("tic-tac-toe")?;
    /// let (moves, state) = game.reasoner().play_text(&game.initial_state(), "mark(1,1) mark(2,2)")?;
    /// assert_eq!(moves[1], [game.parse_move("noop")?, game.parse_move("(mark 2 2)")?]);
    /// assert!(game.state_text(&state)?.contains("(cell 2 2 o)"));
    /// # Ok::<(), hornet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the text cannot be read, or a move is illegal or missing. The message lists the moves that would do.
    pub fn play_text(&mut self, state: &State, text: &str) -> Result<(Vec<Vec<Move>>, State)> {
        let mut state = state.clone();
        let mut joint_moves = Vec::new();
        for text in json_steps(text).unwrap_or_else(|| vec![text.to_owned()]) {
            let typed = self.game().parse_moves(&text)?;
            let mut rest = typed.as_slice();
            while !rest.is_empty() {
                let joint_move = take_joint_move(self, &state, &mut rest)?;
                self.advance(&mut state, &joint_move)?;
                joint_moves.push(joint_move);
            }
        }
        Ok((joint_moves, state))
    }
}

/// The text of each step in a JSON list of joint moves, or in one joint move.
fn json_steps(text: &str) -> Option<Vec<String>> {
    let steps = serde_json::from_str::<Vec<Vec<String>>>(text);
    let steps = steps.or_else(|_| serde_json::from_str::<Vec<String>>(text).map(|step| vec![step])).ok()?;
    Some(steps.iter().map(|step| step.join(" ")).collect())
}

/// Takes one step's moves, at least one, from the front of `typed`, which is not empty.
fn take_joint_move(reasoner: &mut Reasoner, state: &State, typed: &mut &[Move]) -> Result<Vec<Move>> {
    let game = reasoner.game().clone();
    let first = typed[0];
    let after_first = &typed[1..];
    if reasoner.is_terminal(state)? {
        let mv = game.quote_move(first)?;
        return Err(Error::new(ErrorKind::IllegalMove, format!("the game is over before {mv}")));
    }
    let legal = reasoner.all_legal_moves(state)?;
    let fits = |moves: &[Move]| {
        moves.len() == legal.len() && moves.iter().zip(&legal).all(|(mv, legal)| legal.contains(mv))
    };
    if let Some((whole, rest)) = typed.split_at_checked(legal.len()).filter(|(whole, _)| fits(whole)) {
        *typed = rest;
        return Ok(whole.to_vec());
    }
    if let Some(whole) = as_list(&game, first).filter(|whole| fits(whole)) {
        *typed = after_first;
        return Ok(whole);
    }
    if legal.iter().all(|legal| legal.len() == 1) {
        // Nobody has a choice, so any one of the forced moves stands for the step.
        let forced = legal.concat();
        if !forced.contains(&first) {
            let mv = game.quote_move(first)?;
            let forced = listed(&game, &forced)?;
            let message = format!("{mv} is not a legal move; the only joint move is {forced}");
            return Err(Error::new(ErrorKind::IllegalMove, message));
        }
        *typed = after_first;
        return Ok(forced);
    }
    take_choices(&game, &legal, typed)
}

/// Takes a move for each role that has a choice, and fills in the others.
fn take_choices(game: &Game, legal: &[Vec<Move>], typed: &mut &[Move]) -> Result<Vec<Move>> {
    let mut joint_move = Vec::new();
    for (&role, legal_here) in game.roles().iter().zip(legal) {
        if let [forced] = legal_here[..] {
            joint_move.push(forced);
            continue;
        }
        // If the forced moves before this one were typed too, the fault is in the move after them.
        let was_typed = |mv: &&Move| !legal_here.contains(mv) && joint_move.contains(mv);
        *typed = &typed[typed.iter().take_while(was_typed).count()..];
        match typed.split_first() {
            Some((mv, rest)) if legal_here.contains(mv) => {
                joint_move.push(*mv);
                *typed = rest;
            }
            other => return Err(illegal_move(game, role, other.map(|(&mv, _)| mv), legal_here)?),
        }
    }
    Ok(joint_move)
}

/// The match protocol writes a joint move as `(noop (mark 1 1))`, which reads as one term.
fn as_list(game: &Game, mv: Move) -> Option<Vec<Move>> {
    let term = game.move_term(mv).ok()?;
    let texts = std::iter::once(term.name().to_owned()).chain(term.arguments().map(|part| part.to_string()));
    texts.map(|text| game.parse_move(&text).ok()).collect()
}

/// The error for a move that is illegal or missing, with the moves that would do.
pub(crate) fn illegal_move(game: &Game, role: Role, mv: Option<Move>, legal: &[Move]) -> Result<Error> {
    let role = game.quote_role(role)?;
    let message = match mv {
        _ if legal.is_empty() => format!("{role} has no legal move"),
        Some(mv) => {
            let mv = game.quote_move(mv)?;
            format!("{mv} is not a legal move for {role}, who can play {}", listed(game, legal)?)
        }
        None => format!("{role} needs a move too, and can play {}", listed(game, legal)?),
    };
    Ok(Error::new(ErrorKind::IllegalMove, message))
}

fn listed(game: &Game, moves: &[Move]) -> Result<String> {
    const MAX_SHOWN: usize = 8;
    let shown = moves.iter().take(MAX_SHOWN).map(|&mv| game.quote_move(mv));
    let shown = shown.collect::<Result<Vec<_>>>()?.join(", ");
    Ok(if moves.len() > MAX_SHOWN { format!("{shown} and {} more", moves.len() - MAX_SHOWN) } else { shown })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<String> {
        let game = Game::bundled("tic-tac-toe")?;
        let (moves, _) = game.reasoner().play_text(&game.initial_state(), text)?;
        Ok(crate::record::Record::new(&game, &moves)?.moves.concat().join(" "))
    }

    #[test]
    fn every_way_of_typing_two_steps_reads_the_same() {
        let whole = "(mark 1 1) noop noop (mark 2 2)";
        for text in [
            whole,
            "(MARK 1 1) (mark 2 2)",
            "(mark 1 1) noop (mark 2 2)",
            "(mark 1 1) (noop (mark 2 2))",
            r#"[["(mark 1 1)", "noop"], ["noop", "(mark 2 2)"]]"#,
        ] {
            assert_eq!(read(text).unwrap(), whole, "{text}");
        }
    }

    #[test]
    fn a_refusal_names_the_move_at_fault() {
        for (text, expected) in [
            ("(mark 1 1) (mark 1 1)", "`(mark 1 1)` is not a legal move for"),
            ("(mark 1 1) noop noop (mark 1 1)", "`(mark 1 1)` is not a legal move for"),
            ("(mark 1 1) (mark 2 1) (mark 1 2) (mark 2 2) (mark 1 3) (mark 3 3)", "the game is over"),
        ] {
            let error = read(text).unwrap_err();
            assert!(error.message().starts_with(expected), "{error}");
        }
    }
}
