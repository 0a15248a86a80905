//! From text to a [`Game`]: parse, compile, find the roles and the initial state, and prepare the engine.

use std::path::Path;
use std::sync::Arc;

use super::context::Context;
use super::forms::write_terms;
use super::loaded::Game;
use super::options::Options;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::Limits;
use crate::base::source::Source;
use crate::base::stack;
use crate::compile::{self, Program};
use crate::prover::{GameQuery, Prover};
use crate::syntax::{self, ast};

impl Game {
    /// Compiles rules, in any syntax.
    ///
    /// # Errors
    /// If the rules are at fault or pass a limit, or if the engine that was asked for declines them, or if
    /// [`Options::cancel`] stops the load.
    pub fn new(source: &Source, options: &Options) -> Result<Self> {
        stack::with_room(options.limits.max_levels_in(source.text()), || {
            let description =
                tracing::info_span!("parse").in_scope(|| syntax::parse_rules(source, &options.limits))?;
            Self::from_description(source, description, options)
        })
    }

    pub(crate) fn from_description(
        source: &Source,
        description: ast::Description,
        options: &Options,
    ) -> Result<Self> {
        let program = compile::compile_game(source, &description, &options.limits)?;
        drop(description);
        Self::from_program(program, options)
    }

    /// Goes on from rules that have been compiled as a game.
    pub(crate) fn from_program(program: Program, options: &Options) -> Result<Self> {
        Self::start(&with_roles(program, options)?, options)
    }

    pub(super) fn start(program: &Arc<Program>, options: &Options) -> Result<Self> {
        let context = Context::new(program.clone(), initial_state(program, options)?);
        let game = Self::of(Arc::new(context), options.clone());
        game.prepare_engine(&options.cancel_token())?;
        Ok(game)
    }

    /// Compiles rules from text, with the default options.
    ///
    /// # Errors
    /// As for [`Game::new`].
    pub fn parse(rules: &str) -> Result<Self> {
        Self::new(&Source::new("<rules>", rules), &Options::default())
    }

    /// Compiles a rule file, with the default options.
    ///
    /// # Errors
    /// As for [`Source::from_file`] and [`Game::new`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(&Source::from_file(path, &Limits::default())?, &Options::default())
    }

    /// One of the games that come with Hornet, with the default options.
    ///
    /// # Errors
    /// If [`Source::bundled`] has no game of that name.
    pub fn bundled(name: &str) -> Result<Self> {
        let missing = || Error::new(ErrorKind::Io, format!("there is no bundled game named `{name}`"));
        Self::new(&Source::bundled(name).ok_or_else(missing)?, &Options::default())
    }

    /// The same rules under other options, without compiling them again. The result is another game: states
    /// and moves pass between the two as text.
    ///
    /// # Errors
    /// If the engine that was asked for declines the rules.
    pub fn with_options(&self, options: &Options) -> Result<Self> {
        Self::start(self.program(), &options.over(self.options()))
    }
}

fn prover(program: &Arc<Program>, options: &Options) -> Prover {
    let mut prover = Prover::new(program.clone(), &options.limits);
    prover.set_cancel_token(&options.cancel_token());
    prover
}

/// Asks the rules for their roles, and records them in the program.
fn with_roles(program: Program, options: &Options) -> Result<Arc<Program>> {
    let mut program = Arc::new(program);
    let mut prover = prover(&program, options);
    let mut roles = Vec::new();
    prover.ask(GameQuery::Roles, &mut roles)?;
    if roles.is_empty() {
        return Err(Error::diagnosed(ErrorKind::Rules, vec![compile::no_role(&program.source)]));
    }
    let terms = std::mem::take(prover.terms_mut());
    drop(prover);
    let unshared = Arc::make_mut(&mut program);
    unshared.terms = terms;
    unshared.roles = roles;
    Ok(program)
}

/// The initial state, as terms.
fn initial_state(program: &Arc<Program>, options: &Options) -> Result<Vec<u64>> {
    let mut prover = prover(program, options);
    let mut fluents = Vec::new();
    prover.ask(GameQuery::Initial, &mut fluents)?;
    let mut words = Vec::new();
    write_terms(program, prover.terms(), &fluents, &mut Vec::new(), &mut words);
    Ok(words)
}
