//! A knowledge base, or a game after some moves, that can be told more and asked about.

use super::knowledge::KnowledgeBase;
use super::rule_set::RuleSet;
use crate::base::cancel::CancelToken;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::game::{Game, Move, Options, Reasoner, State};
use crate::prover::{Answer, AnswerMode, Explanation, PreparedQuery};
use crate::syntax;
use crate::term::Syntax;

/// Rules that are being explored: they can be added to and asked about, and if they are a game, played. It is what
/// `hornet repl` works on; see [the module](super) for an example.
///
/// An operation that fails or is cancelled leaves the session as it was.
#[derive(Debug)]
pub struct Session {
    subject: Subject,
    limits: Limits,
    /// How many sentences each call of `tell` has added.
    told: Vec<usize>,
    cancel: CancelToken,
}

#[derive(Debug)]
enum Subject {
    Knowledge(Box<KnowledgeBase>),
    Game(Box<GameSession>),
}

/// A game, and the match so far.
#[derive(Debug)]
struct GameSession {
    rule_set: RuleSet,
    reasoner: Reasoner,
    state: State,
    /// Each joint move, with the state in which it was played.
    history: Vec<(State, Vec<Move>)>,
}

impl Session {
    /// Starts from some rules, which may be none. They are a game if they have a role and a way to start or move, and
    /// state no position with `true` or `does`. Otherwise they are a [`KnowledgeBase`].
    ///
    /// # Errors
    /// If the rules are at fault or pass a limit.
    pub fn new(source: &Source, limits: &Limits) -> Result<Self> {
        let (mut rule_set, cancel) = (RuleSet::default(), CancelToken::new());
        tracing::info_span!("parse").in_scope(|| rule_set.push(source, limits).map(drop))?;
        let subject = if rule_set.is_game() {
            Subject::Game(Box::new(GameSession::new(rule_set, limits, &cancel)?))
        } else {
            Subject::Knowledge(Box::new(KnowledgeBase::from_rule_set(rule_set, limits)?))
        };
        Ok(Self { subject, limits: limits.clone(), told: Vec::new(), cancel })
    }

    /// Lets a token stop what can take long. That then fails with [`ErrorKind::Cancelled`], until another token is set.
    pub fn set_cancel_token(&mut self, token: CancelToken) {
        match &mut self.subject {
            Subject::Knowledge(knowledge) => knowledge.set_cancel_token(token.clone()),
            Subject::Game(game) => game.reasoner.set_cancel_token(token.clone()),
        }
        self.cancel = token;
    }

    /// The syntax of the first rule; infix if there is none.
    pub fn syntax(&self) -> Syntax {
        let rule_set = match &self.subject {
            Subject::Knowledge(knowledge) => &knowledge.rule_set,
            Subject::Game(game) => &game.rule_set,
        };
        rule_set.syntax().unwrap_or(Syntax::Infix)
    }

    /// Adds facts and rules, and returns how many. A game is compiled anew and its moves are played again, so states
    /// and moves from before then belong to another [`Game`].
    ///
    /// # Errors
    /// If the rules are at fault, or would make a move that has been played illegal.
    pub fn tell(&mut self, source: &Source) -> Result<usize> {
        let new = syntax::read(source, &self.limits)?.whole()?;
        let sentences = new.rules.len() + new.operations.len();
        match &mut self.subject {
            _ if sentences == 0 => return Ok(0),
            Subject::Knowledge(knowledge) => knowledge.tell_source(source)?,
            Subject::Game(game) => {
                let mut rule_set = game.rule_set.clone();
                rule_set.push(source, &self.limits)?;
                game.replay_under(rule_set, &self.cancel)?;
            }
        }
        self.told.push(sentences);
        Ok(sentences)
    }

    /// Takes back the last [`tell`](Self::tell) that added something, and returns how many sentences that was.
    ///
    /// # Errors
    /// If nothing has been told, or a move that has been played would become illegal.
    pub fn forget(&mut self) -> Result<usize> {
        let sentences =
            *self.told.last().ok_or_else(|| Error::new(ErrorKind::Input, "nothing has been told"))?;
        match &mut self.subject {
            Subject::Knowledge(knowledge) => knowledge.forget(),
            Subject::Game(game) => {
                let mut rule_set = game.rule_set.clone();
                rule_set.pop();
                game.replay_under(rule_set, &self.cancel)?;
            }
        }
        self.told.pop();
        Ok(sentences)
    }

    /// One answer to a query. It is found even if there are infinitely many.
    ///
    /// # Errors
    /// As for [`KnowledgeBase::prove`].
    #[doc(alias("query", "ask"))]
    pub fn findone(&mut self, query: &str) -> Result<Option<Answer>> {
        Ok(self.prepare(query)?.answers(AnswerMode::One)?.pop())
    }

    /// All answers to a query, in canonical order.
    ///
    /// # Errors
    /// As for [`KnowledgeBase::findall`].
    #[doc(alias("query", "ask"))]
    pub fn findall(&mut self, query: &str) -> Result<Vec<Answer>> {
        self.prepare(query)?.answers(AnswerMode::All)
    }

    /// A proof of one answer to a query, or else where each rule for it fails.
    ///
    /// # Errors
    /// As for [`KnowledgeBase::prove`].
    #[doc(alias = "why")]
    pub fn explain(&mut self, query: &str) -> Result<Explanation> {
        self.prepare(query)?.explain()
    }

    /// The game under the rules so far, and the state that queries are about; `None` in a knowledge base.
    pub fn position(&self) -> Option<(&Game, &State)> {
        match &self.subject {
            Subject::Knowledge(_) => None,
            Subject::Game(game) => Some((game.reasoner.game(), &game.state)),
        }
    }

    /// How many joint moves have been played.
    pub fn steps(&self) -> usize {
        match &self.subject {
            Subject::Knowledge(_) => 0,
            Subject::Game(game) => game.history.len(),
        }
    }

    /// Plays moves, written as for [`Reasoner::play_text`], and returns the joint moves.
    ///
    /// # Errors
    /// As for `play_text`, or if the rules are not a game.
    pub fn play(&mut self, moves: &str) -> Result<Vec<Vec<Move>>> {
        let Subject::Game(game) = &mut self.subject else {
            return Err(Error::new(ErrorKind::Input, "these rules are a knowledge base, not a game"));
        };
        let (joint_moves, _) = game.reasoner.play_text(&game.state, moves)?;
        game.play(joint_moves.clone()).map(|()| joint_moves)
    }

    /// Takes back the last joint move, if there is one, and returns it.
    pub fn undo(&mut self) -> Option<Vec<Move>> {
        let Subject::Game(game) = &mut self.subject else { return None };
        let (state, joint_move) = game.history.pop()?;
        game.state = state;
        Some(joint_move)
    }

    fn prepare(&mut self, query: &str) -> Result<&mut PreparedQuery> {
        match &mut self.subject {
            Subject::Knowledge(knowledge) => knowledge.prepare(query),
            Subject::Game(game) => game.reasoner.inquiry(&game.state, query),
        }
    }
}

impl GameSession {
    fn new(rule_set: RuleSet, limits: &Limits, cancel: &CancelToken) -> Result<Self> {
        // A few moves and queries never pay for a propnet.
        let options = Options { cancel: Some(cancel.clone()), ..Options::on_prover(limits) };
        let (source, description) = rule_set.whole();
        let game = Game::from_description(&source, description, &options)?;
        let mut reasoner = game.reasoner();
        reasoner.set_cancel_token(cancel.clone());
        Ok(Self { rule_set, reasoner, state: game.initial_state(), history: Vec::new() })
    }

    fn play(&mut self, joint_moves: Vec<Vec<Move>>) -> Result<()> {
        let (mut state, mut played) = (self.state.clone(), Vec::new());
        for joint_move in joint_moves {
            let next = self.reasoner.next_state(&state, &joint_move)?;
            played.push((std::mem::replace(&mut state, next), joint_move));
        }
        self.history.append(&mut played);
        self.state = state;
        Ok(())
    }

    /// Changes the rules and plays the same moves again, so that the state is one that they lead to.
    fn replay_under(&mut self, rule_set: RuleSet, cancel: &CancelToken) -> Result<()> {
        let old = self.reasoner.game();
        let mut new = Self::new(rule_set, old.limits(), cancel)?;
        let game = new.reasoner.game().clone();
        for ((_, joint_move), step) in self.history.iter().zip(1..) {
            game.transfer_moves(old, joint_move).and_then(|joint_move| new.play(vec![joint_move])).map_err(
                |error| {
                    let message =
                        format!("step {step} could not be played under those rules, so undo it first");
                    cancel.check().err().unwrap_or_else(|| {
                        Error::new(error.kind(), format!("{message}: {}", error.message()))
                    })
                },
            )?;
        }
        *self = new;
        Ok(())
    }
}
