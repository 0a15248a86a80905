//! The same rules, with matches that start in another position.

use std::sync::Arc;

use super::loaded::Game;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::hash::IdSet;
use crate::compile::Program;
use crate::primitives::State;
use crate::term::TermId;

impl Game {
    /// The same rules under the same options, with this state as the initial one. The result is another game, as for
    /// [`with_options`](Self::with_options). Its propnet is built for the matches from there, so the state may have
    /// fluents that no match of this game reaches. Rules that ask about `init` still see the written ones.
    ///
    /// ```
    /// use hornet::{Game, analysis::Perft};
    ///
    /// let game = Game::bundled("tic-tac-toe")?;
    /// let opened = game.reasoner().play_text(&game.initial_state(), "(mark 2 2)")?.1;
    /// assert_eq!(Perft::new(&game.starting_from(&opened)?, 2).run()?.nodes, [1, 8, 56]);
    /// # Ok::<(), hornet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the state belongs to another game, or has a kind of fluent that the rules neither make nor read; or if the
    /// engine that was asked for declines the rules.
    pub fn starting_from(&self, state: &State) -> Result<Self> {
        let mut program = Program::clone(self.program());
        let fluents = self.fluent_ids(state, &mut program.terms)?;
        if let Some(stranger) = first_stranger(&program, &fluents) {
            let fluent = self.quote(&self.export(&program.terms, stranger));
            let message =
                format!("no rule makes or reads a fluent like {fluent}; check its name and its arguments");
            return Err(Error::new(ErrorKind::Input, message));
        }
        program.start = Some(fluents);
        Self::start(&Arc::new(program), self.options())
    }
}

/// A fluent whose name and number of arguments the rules do not know. It is a slip, and would silently do nothing.
fn first_stranger(program: &Program, fluents: &[TermId]) -> Option<TermId> {
    let functor_in = |atom: TermId| program.terms.functor(program.terms.arguments(atom)[0]);
    let keywords = &program.keywords;
    let mut known = IdSet::from_iter(program.fluents.iter().copied());
    for clause in program.clauses.iter() {
        if [keywords.init, keywords.next].contains(&clause.relation) && functor_in(clause.head).is_none() {
            // Its head is a variable, so it may make any fluent.
            return None;
        }
        let tests = clause.calls().filter(|&(relation, _)| relation == keywords.true_);
        known.extend(tests.filter_map(|(_, atom)| functor_in(atom)));
    }
    fluents
        .iter()
        .copied()
        .find(|&fluent| program.terms.functor(fluent).is_none_or(|kind| !known.contains(&kind)))
}
