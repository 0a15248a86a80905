//! Free queries against a state. They run on the Earley solver, whichever engine plays the game.

use super::reasoner::Reasoner;
use crate::base::error::Result;
use crate::primitives::{Move, State};
use crate::prover::{Answer, AnswerMode, PreparedQuery};

impl Reasoner {
    /// Whether a query has an answer in a state.
    ///
    /// A query is a formula in either syntax, and may use any symbols. No move has been made, so `does` is
    /// false. The last few queries stay compiled, so asking the same text of many states is cheapest.
    ///
    /// ```
    /// let game = hornet::Game::bundled("tic-tac-toe")?;
    /// let mut reasoner = game.reasoner();
    /// assert!(reasoner.prove(&game.initial_state(), "legal(R, mark(2,2)) & ~terminal")?);
    /// # Ok::<(), hornet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the query cannot be read, reaches a limit or a faulty rule, or tests a variable that nothing binds.
    pub fn prove(&mut self, state: &State, query: &str) -> Result<bool> {
        Ok(self.findone(state, query)?.is_some())
    }

    /// One answer to a query in a state. It is found even if there are infinitely many.
    ///
    /// # Errors
    /// As for [`prove`](Self::prove).
    #[doc(alias("query", "ask"))]
    pub fn findone(&mut self, state: &State, query: &str) -> Result<Option<Answer>> {
        Ok(self.inquiry(state, &[], query)?.answers(AnswerMode::One)?.pop())
    }

    /// All answers to a query in a state, each once, in canonical order.
    ///
    /// ```
    /// let game = hornet::Game::bundled("tic-tac-toe")?;
    /// let answers = game.reasoner().findall(&game.initial_state(), "(legal ?role (mark 1 ?row))")?;
    /// let rows: Vec<_> = answers.iter().map(|answer| answer.get("?row").unwrap().to_string()).collect();
    /// assert_eq!(rows, ["1", "2", "3"]);
    /// # Ok::<(), hornet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`prove`](Self::prove). Infinitely many answers reach a limit.
    #[doc(alias("query", "ask"))]
    pub fn findall(&mut self, state: &State, query: &str) -> Result<Vec<Answer>> {
        self.inquiry(state, &[], query)?.answers(AnswerMode::All)
    }

    /// A query about a state, and about a joint move in it unless that is empty.
    pub(crate) fn inquiry(
        &mut self,
        state: &State,
        joint_move: &[Move],
        query: &str,
    ) -> Result<&mut PreparedQuery> {
        let game = self.game().clone();
        let prepared = self.queries.prepare(game.program(), game.limits(), query)?;
        prepared.set_cancel_token(&self.cancel);
        let terms = prepared.terms_mut();
        let moves = joint_move.iter().map(|&mv| game.move_id(mv, terms)).collect::<Result<Vec<_>>>()?;
        let fluents = game.fluent_ids(state, terms)?;
        prepared.set_inputs(&fluents, &moves);
        Ok(prepared)
    }
}
