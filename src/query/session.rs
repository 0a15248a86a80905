//! A knowledge base, or a game after some moves, that can be told more and asked about.

use std::sync::Arc;

use super::game_session::GameSession;
use super::knowledge::KnowledgeBase;
use super::rule_set::RuleSet;
use super::warnings;
use crate::base::cancel::CancelToken;
use crate::base::diagnostic::Diagnostic;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::compile::{Hints, Program};
use crate::game::{Game, Move, State};
use crate::prover::{Answer, AnswerMode, Explanation, PreparedQuery};
use crate::syntax::{self, Deep, ast::Formula};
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

impl Session {
    /// Starts from some rules, which may be none. They are a game if they have a role and a way to start or move, and
    /// state no position with `true` or `does`. Otherwise they are a [`KnowledgeBase`].
    ///
    /// # Errors
    /// If the rules are at fault or pass a limit.
    pub fn new(source: &Source, limits: &Limits) -> Result<Self> {
        let mut rule_set = RuleSet::default();
        let file = tracing::info_span!("parse").in_scope(|| rule_set.read(source, limits))?;
        rule_set.push(file)?;
        let cancel = CancelToken::new();
        let is_game = rule_set.is_game();
        let subject = Subject::new(rule_set, is_game, limits, &cancel)?;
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
        self.subject.rule_set().syntax().unwrap_or(Syntax::Infix)
    }

    /// Replaces the rules that the session started from, as after editing their file. What has been told is kept, and
    /// so are the moves, as far as they can still be played. Returns how many steps that leaves out.
    ///
    /// # Errors
    /// If the rules are at fault or pass a limit, alone or with what has been told.
    pub fn load(&mut self, source: &Source) -> Result<usize> {
        let mut rule_set = RuleSet::default();
        rule_set.push(self.subject.rule_set().read(source, &self.limits)?)?;
        let is_game = rule_set.is_game();
        for told in self.told() {
            rule_set.push(rule_set.read(told, &self.limits)?)?;
        }
        let mut subject = Subject::new(rule_set, is_game, &self.limits, &self.cancel)?;
        if let (Subject::Game(new), Subject::Game(old)) = (&mut subject, &self.subject) {
            // The moves that can no longer be played are left out, so only a cancellation is an error.
            if new.follow(old).is_err() {
                self.cancel.check()?;
            }
        }
        let steps = self.steps();
        self.subject = subject;
        Ok(steps - self.steps())
    }

    /// The texts that have been [told](Self::tell) and not forgotten, oldest first.
    pub fn told(&self) -> impl Iterator<Item = &Source> {
        self.subject.rule_set().sources().skip(1)
    }

    /// Where the rules, with what has been told, may not mean what their author meant: a capital makes a variable of
    /// what looks like a constant, a relation is used but never defined, or prose round the rules was left out.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let rule_set = self.subject.rule_set();
        let mut found = warnings::about_capitals(rule_set.rules(), &rule_set.joined_source());
        found.extend(match &self.subject {
            Subject::Knowledge(knowledge) => knowledge.warnings(),
            Subject::Game(game) => game.reasoner.game().warnings(),
        });
        found.extend(rule_set.prose_warnings());
        found
    }

    /// Where a query may not mean what its author meant. That includes each undefined relation in the rules that it
    /// leads to. They matter whatever the answer is, since a slip under a negation gives a yes.
    ///
    /// # Errors
    /// If the query cannot be read.
    pub fn query_warnings(&mut self, query: &str) -> Result<Vec<Diagnostic>> {
        let program = self.program()?;
        let (source, formulas) = self.parse(&program, query)?;
        Ok(warnings::about_query(&program, &source, &formulas, !self.joint_move().is_empty()))
    }

    /// Adds facts and rules, and returns how many. A game is compiled anew and its moves are played again, so states
    /// and moves from before then belong to another [`Game`].
    ///
    /// # Errors
    /// If the rules are at fault, or would make a move that has been played illegal.
    pub fn tell(&mut self, source: &Source) -> Result<usize> {
        let new = self.subject.rule_set().read(source, &self.limits)?;
        let sentences = new.rules.len() + new.operations.len() + new.dynamic.len();
        match &mut self.subject {
            _ if sentences == 0 => return Ok(0),
            Subject::Knowledge(knowledge) => knowledge.add(new)?,
            Subject::Game(game) => {
                let mut rule_set = game.rule_set.clone();
                rule_set.push(new)?;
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

    /// A proof of one answer to a query, or else where each rule for it fails. If the query tests one fluent, with or
    /// without `true`, the explanation also has its [`history`](Explanation::history).
    ///
    /// # Errors
    /// As for [`KnowledgeBase::prove`].
    #[doc(alias = "why")]
    pub fn explain(&mut self, query: &str) -> Result<Explanation> {
        let program = self.program()?;
        let (_, formulas) = self.parse(&program, query)?;
        let (Subject::Game(game), [Formula::Atom(atom)]) = (&mut self.subject, &formulas[..]) else {
            return self.prepare(query)?.explain();
        };
        let hints = Hints::new(&program);
        let arity = atom.arguments().len();
        let text = query.trim().trim_end_matches('.');
        let query = match !hints.is_defined(&atom.name, arity) && hints.is_fluent(&atom.name, arity) {
            true if text.starts_with('(') => &format!("(true {text}\n)"),
            true => &format!("true({text}\n)"),
            false => query,
        };
        let explanation = game.prepare(query)?.explain()?;
        Ok(Explanation { history: game.fluent_history(query, &explanation)?, ..explanation })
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

    /// Plays moves, written as for [`Reasoner::play_text`](crate::Reasoner::play_text), and returns the joint moves.
    ///
    /// # Errors
    /// As for `play_text`, or if the rules are not a game.
    pub fn play(&mut self, moves: &str) -> Result<Vec<Vec<Move>>> {
        let game = self.subject.game()?;
        let (joint_moves, _) = game.reasoner.play_text(&game.state, moves)?;
        game.play(joint_moves.clone())?;
        Ok(joint_moves)
    }

    /// Starts the match again from the position with these fluents, written as for [`Game::parse_state`]. States and
    /// moves from before then belong to another [`Game`].
    ///
    /// # Errors
    /// As for `parse_state` and [`Game::starting_from`], or if the rules are not a game.
    pub fn start_from(&mut self, fluents: &str) -> Result<()> {
        let game = self.subject.game()?;
        game.start_from(&game.reasoner.game().parse_state(fluents)?)
    }

    /// Takes back the last joint move, if there is one, and returns it.
    pub fn undo(&mut self) -> Option<Vec<Move>> {
        self.subject.game().ok()?.undo()
    }

    /// Makes `does` true of a joint move in queries, so that they can ask about `next` and `sees`. The move is written
    /// as for [`play`](Self::play), but is not played. It lasts until the state changes; an empty text ends it too.
    ///
    /// ```
    /// # use hornet::{Limits, Source, query::Session};
    /// let mut session = Session::new(&Source::bundled("tic-tac-toe").unwrap(), &Limits::default())?;
    /// session.set_joint_move("mark(1,2)")?;
    /// assert_eq!(session.findall("next(cell(X,Y,x))")?[0].to_string(), "X = 1, Y = 2");
    /// # Ok::<(), hornet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for `play`, or if the moves are more than one step.
    pub fn set_joint_move(&mut self, moves: &str) -> Result<()> {
        self.subject.game()?.set_joint_move(moves)
    }

    /// The joint move that queries are about; empty if there is none.
    pub fn joint_move(&self) -> &[Move] {
        match &self.subject {
            Subject::Knowledge(_) => &[],
            Subject::Game(game) => &game.joint_move,
        }
    }

    fn program(&mut self) -> Result<Arc<Program>> {
        match &mut self.subject {
            Subject::Knowledge(knowledge) => knowledge.program(),
            Subject::Game(game) => Ok(game.reasoner.game().program().clone()),
        }
    }

    /// A query as it is written, before it is compiled.
    fn parse(&self, program: &Program, query: &str) -> Result<(Source, Deep<Vec<Formula>>)> {
        let source = Source::new("<query>", query).read_like(&program.source);
        let levels = self.limits.max_levels_in(query);
        let formulas = Deep::read(levels, || syntax::parse_query(&source, &self.limits))?;
        Ok((source, formulas))
    }

    fn prepare(&mut self, query: &str) -> Result<&mut PreparedQuery> {
        match &mut self.subject {
            Subject::Knowledge(knowledge) => knowledge.prepare(query),
            Subject::Game(game) => game.prepare(query),
        }
    }
}

impl Subject {
    fn new(rule_set: RuleSet, is_game: bool, limits: &Limits, cancel: &CancelToken) -> Result<Self> {
        if is_game {
            return Ok(Self::Game(Box::new(GameSession::new(rule_set, limits, cancel)?)));
        }
        let mut knowledge = KnowledgeBase::from_rule_set(rule_set, limits)?;
        knowledge.set_cancel_token(cancel.clone());
        Ok(Self::Knowledge(Box::new(knowledge)))
    }

    fn rule_set(&self) -> &RuleSet {
        match self {
            Self::Knowledge(knowledge) => &knowledge.rule_set,
            Self::Game(game) => &game.rule_set,
        }
    }

    fn game(&mut self) -> Result<&mut GameSession> {
        match self {
            Self::Knowledge(_) => {
                Err(Error::new(ErrorKind::Input, "these rules are a knowledge base, not a game"))
            }
            Self::Game(game) => Ok(game),
        }
    }
}
