//! What `query`, `why` and `repl` talk about: a knowledge base, or a game after some moves.
//!
//! An operation that fails leaves the subject as it was.

use super::knowledge::KnowledgeBase;
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::game::{Engine, Game, Move, Options, Reasoner, State};
use crate::prover::PreparedQuery;
use crate::query::rule_set::RuleSet;
use crate::syntax;
use crate::term::Syntax;

#[derive(Debug)]
pub(crate) enum Session {
    Knowledge(Box<KnowledgeBase>),
    Game(Box<GameSession>),
}

/// A game, and the match so far.
#[derive(Debug)]
pub(crate) struct GameSession {
    told: RuleSet,
    pub(crate) reasoner: Reasoner,
    pub(crate) state: State,
    /// Each joint move, with the state in which it was played.
    history: Vec<(State, Vec<Move>)>,
}

impl Session {
    /// Tells a game from a knowledge base by what the rules define.
    pub(crate) fn new(source: &Source, limits: &Limits) -> Result<Self> {
        let mut told = RuleSet::default();
        tracing::info_span!("parse").in_scope(|| told.push(source, limits).map(drop))?;
        if !told.is_game() {
            return Ok(Self::Knowledge(Box::new(KnowledgeBase::from_told(told, limits)?)));
        }
        let game = compile(&told, limits)?;
        let (reasoner, state) = (game.reasoner(), game.initial_state());
        Ok(Self::Game(Box::new(GameSession { told, reasoner, state, history: Vec::new() })))
    }

    pub(crate) fn syntax(&self) -> Syntax {
        self.told().syntax().unwrap_or(Syntax::Infix)
    }

    fn told(&self) -> &RuleSet {
        match self {
            Self::Knowledge(knowledge) => &knowledge.told,
            Self::Game(playthrough) => &playthrough.told,
        }
    }

    /// Compiles a query, which will end early if the token is cancelled.
    pub(crate) fn inquiry(
        &mut self,
        query: &str,
        cancel: &crate::base::cancel::CancelToken,
    ) -> Result<&mut PreparedQuery> {
        let inquiry = match self {
            Self::Knowledge(knowledge) => knowledge.inquiry(query)?,
            Self::Game(playthrough) => playthrough.reasoner.inquiry(&playthrough.state, query)?,
        };
        inquiry.set_cancel_token(cancel);
        Ok(inquiry)
    }

    /// Returns the number of sentences. A text without any does not count as told.
    pub(crate) fn tell(&mut self, source: &Source, limits: &Limits) -> Result<usize> {
        let new = syntax::read(source, limits)?.whole()?;
        let sentences = new.rules.len() + new.operations.len();
        match self {
            _ if sentences == 0 => {}
            Self::Knowledge(knowledge) => knowledge.tell_source(source)?,
            Self::Game(playthrough) => {
                let mut told = playthrough.told.clone();
                told.push(source, limits)?;
                playthrough.replay_under(told)?;
            }
        }
        Ok(sentences)
    }

    /// Takes back what was told last.
    pub(crate) fn forget(&mut self) -> Result<()> {
        match self {
            Self::Knowledge(knowledge) => knowledge.forget(),
            Self::Game(playthrough) => {
                let mut told = playthrough.told.clone();
                told.pop();
                playthrough.replay_under(told)?;
            }
        }
        Ok(())
    }
}

impl GameSession {
    pub(crate) fn play(&mut self, joint_moves: Vec<Vec<Move>>) -> Result<()> {
        let (mut state, mut played) = (self.state.clone(), Vec::new());
        for joint_move in joint_moves {
            let next = self.reasoner.next_state(&state, &joint_move)?;
            played.push((std::mem::replace(&mut state, next), joint_move));
        }
        self.history.append(&mut played);
        self.state = state;
        Ok(())
    }

    /// Takes back the last joint move, if there is one, and returns it.
    pub(crate) fn undo(&mut self) -> Option<Vec<Move>> {
        let (state, joint_move) = self.history.pop()?;
        self.state = state;
        Some(joint_move)
    }

    pub(crate) fn steps(&self) -> usize {
        self.history.len()
    }

    /// Changes the rules and plays the same moves again, so that the state is one that they lead to.
    fn replay_under(&mut self, told: RuleSet) -> Result<()> {
        let old = self.reasoner.game();
        let game = compile(&told, old.limits())?;
        let mut new =
            Self { told, reasoner: game.reasoner(), state: game.initial_state(), history: Vec::new() };
        for ((_, joint_move), step) in self.history.iter().zip(1..) {
            let texts = joint_move.iter().map(|&mv| Ok(old.move_term(mv)?.to_string()));
            let joint_move: Result<_> = texts.map(|text: Result<String>| game.parse_move(&text?)).collect();
            joint_move.and_then(|joint_move| new.play(vec![joint_move])).map_err(|error| {
                let message = format!("step {step} could not be played under those rules, so undo it first");
                Error::new(error.kind(), format!("{message}: {}", error.message()))
            })?;
        }
        *self = new;
        Ok(())
    }
}

/// A few moves and queries never pay for a propnet.
fn compile(told: &RuleSet, limits: &Limits) -> Result<Game> {
    let options = Options { engine: Engine::Prover, limits: limits.clone(), ..Options::default() };
    let (source, description) = told.whole();
    Game::from_description(&source, description, &options)
}
