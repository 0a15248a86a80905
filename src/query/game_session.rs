//! A game with the match so far, as a [`Session`](super::Session) explores it.

use super::rule_set::RuleSet;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limits;
use crate::base::stack;
use crate::game::{Game, Move, Options, Reasoner, State};
use crate::prover::{Change, Explanation, FluentHistory, PreparedQuery, Reason};
use crate::term::Term;

#[derive(Debug)]
pub(super) struct GameSession {
    pub(super) rule_set: RuleSet,
    pub(super) reasoner: Reasoner,
    pub(super) state: State,
    /// What `does` is true of in queries; empty if no move is being made.
    pub(super) joint_move: Vec<Move>,
    /// Each joint move, with the state in which it was played.
    pub(super) history: Vec<(State, Vec<Move>)>,
}

impl GameSession {
    pub(super) fn new(rule_set: RuleSet, limits: &Limits, cancel: &CancelToken) -> Result<Self> {
        // A few moves and queries never pay for a propnet.
        let options = Options::on_prover(limits).with_cancel_token(cancel.clone());
        let game = stack::with_room(rule_set.max_levels(limits), || {
            let (source, description) = rule_set.whole();
            Game::from_description(&source, description, &options)
        })?;
        let mut reasoner = game.reasoner();
        reasoner.set_cancel_token(cancel.clone());
        Ok(Self {
            rule_set,
            reasoner,
            state: game.initial_state(),
            joint_move: Vec::new(),
            history: Vec::new(),
        })
    }

    pub(super) fn prepare(&mut self, query: &str) -> Result<&mut PreparedQuery> {
        self.reasoner.inquiry(&self.state, &self.joint_move, query)
    }

    pub(super) fn play(&mut self, joint_moves: Vec<Vec<Move>>) -> Result<()> {
        let mut state = self.state.clone();
        let mut played = Vec::new();
        for joint_move in joint_moves {
            let next = self.reasoner.next_state(&state, &joint_move)?;
            played.push((std::mem::replace(&mut state, next), joint_move));
            self.joint_move.clear();
        }
        self.history.append(&mut played);
        self.state = state;
        Ok(())
    }

    pub(super) fn undo(&mut self) -> Option<Vec<Move>> {
        let (state, joint_move) = self.history.pop()?;
        self.state = state;
        self.joint_move.clear();
        Some(joint_move)
    }

    /// Makes a state the initial one, with no moves played.
    pub(super) fn start_from(&mut self, state: &State) -> Result<()> {
        let game = self.reasoner.game().starting_from(state)?;
        self.reasoner = self.reasoner.for_game(&game);
        self.state = game.initial_state();
        self.joint_move.clear();
        self.history.clear();
        Ok(())
    }

    /// Plays another session's moves, from its start. It stops with an error at the first that it cannot play.
    pub(super) fn follow(&mut self, other: &Self) -> Result<()> {
        let old = other.reasoner.game();
        if old.program().start.is_some() {
            let fluents = old.fluents(&old.initial_state())?;
            self.start_from(&self.reasoner.game().state_from_fluents(&fluents)?)?;
        }
        let game = self.reasoner.game().clone();
        let in_these_rules = |joint_move: &[Move]| -> Result<Vec<Move>> {
            joint_move.iter().map(|&mv| game.move_from_term(&old.move_term(mv)?)).collect()
        };
        for (_, joint_move) in &other.history {
            self.play(vec![in_these_rules(joint_move)?])?;
        }
        let joint_move = in_these_rules(&other.joint_move).unwrap_or_default();
        if self.reasoner.next_state(&self.state, &joint_move).is_ok() {
            self.joint_move = joint_move;
        }
        Ok(())
    }

    /// Changes the rules and plays the same moves again, so that the state is one that they lead to.
    pub(super) fn replay_under(&mut self, rule_set: RuleSet, cancel: &CancelToken) -> Result<()> {
        let mut new = Self::new(rule_set, self.reasoner.game().limits(), cancel)?;
        if let Err(error) = new.follow(self) {
            cancel.check()?;
            let message = format!(
                "step {} could not be played under those rules, so undo it first",
                new.history.len() + 1
            );
            return Err(Error::new(error.kind(), format!("{message}: {}", error.message())));
        }
        *self = new;
        Ok(())
    }

    /// Sets the joint move of queries, written as one step; or none, if the text has no move.
    pub(super) fn set_joint_move(&mut self, text: &str) -> Result<()> {
        let (mut steps, _) = self.reasoner.play_text(&self.state, text)?;
        if steps.len() > 1 {
            return Err(Error::new(
                ErrorKind::Input,
                format!("these moves are {} steps, not one", steps.len()),
            ));
        }
        self.joint_move = steps.pop().unwrap_or_default();
        Ok(())
    }

    /// Follows a fluent back through the match. `query` is one atom, and `now` is its explanation; the result is `None`
    /// unless that atom tests the state.
    pub(super) fn fluent_history(&mut self, query: &str, now: &Explanation) -> Result<Option<FluentHistory>> {
        let Some((mut fluent, is_true)) = self.tested_fluent(now) else { return Ok(None) };
        let mut change = if is_true { Change::Initial } else { Change::NeverTrue };
        let mut step = if is_true { 0 } else { self.history.len() };
        for at in (0..self.history.len()).rev() {
            let before = &self.history[at].0;
            if is_true && !self.reasoner.game().fluents(before)?.contains(&fluent) {
                change = Change::Added;
                step = at + 1;
                break;
            } else if !is_true && self.reasoner.prove(before, query)? {
                let then = self.reasoner.inquiry(before, &[], query)?.explain()?;
                fluent = self.tested_fluent(&then).map_or(fluent, |instance| instance.0);
                change = Change::Lost;
                step = at + 1;
                break;
            }
        }
        let game = self.reasoner.game().clone();
        let (keyword, (state, moves)) = match step.checked_sub(1) {
            Some(at) => ("next", self.history[at].clone()),
            None => ("init", (game.initial_state(), Vec::new())),
        };
        let cause = format!("{keyword}({})", fluent.to_quoted_infix());
        // No rule is the cause of a position that was given.
        let is_given = step == 0 && game.program().start.is_some();
        let lines = if is_given {
            Vec::new()
        } else {
            self.reasoner.inquiry(&state, &moves, &cause)?.explain()?.lines
        };
        let moves = moves.iter().map(|&mv| game.move_term(mv)).collect::<Result<_>>()?;
        Ok(Some(FluentHistory { fluent, change, step, moves, lines }))
    }

    /// The fluent that an explanation starts by looking for in the state, and whether it is there.
    fn tested_fluent(&self, explanation: &Explanation) -> Option<(Term, bool)> {
        let line =
            explanation.lines.first().filter(|it| matches!(it.reason, Reason::State | Reason::NotInState))?;
        // Stanford's dialect tests a fluent without `true`.
        let is_bare = !self.reasoner.game().program().renamed.is_empty();
        let fluent = if is_bare { line.atom()?.clone() } else { line.atom()?.arguments().next()? };
        Some((fluent, line.reason == Reason::State))
    }
}
