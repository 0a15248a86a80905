//! A compiled game with its caches, and the registry that makes equal games one object.
//!
//! Every lock here is held only for a moment, and only with the GIL. Python forks with the GIL too, so a child never
//! inherits one that is locked.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::Duration;

use hornet::board::Board;
use hornet::{CancelToken, Encoding, Engine, Information, Move, Options, Reasoner, Role, Source};
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::interrupt::interruptible;
use crate::{lock, strings};

/// The last games stay compiled, so that a worker that is sent one again and again compiles it once.
const KEPT_GAMES: usize = 4;

/// All that a game is made from.
#[derive(Clone, PartialEq)]
pub(crate) struct Recipe {
    pub(crate) name: String,
    pub(crate) rules: String,
    pub(crate) engine: String,
    pub(crate) is_hidden: bool,
    /// Those that differ from the defaults, by name.
    pub(crate) limits: Vec<(String, f64)>,
}

/// The compiled rules of a game: `Game("connect-four")`, `Game("rules.kif")` or `Game.parse(text)`.
///
/// `engine` is "auto", "prover" or "propnet". `hidden` tells players only their percepts, even if the rules have no
/// `sees`. Other keywords raise limits: `max_steps`, `max_query_work`, `max_term_size`, `max_propnet_time` in seconds,
/// and `max_query_memory` and `max_propnet_memory` in bytes.
///
/// Games are immutable, and threads can share one. A game pickles as its rules and options.
#[pyclass(frozen, module = "hornet_gdl")]
pub(crate) struct Game(pub(crate) Arc<Compiled>);

pub(crate) struct Compiled {
    pub(crate) game: hornet::Game,
    pub(crate) recipe: Recipe,
    pub(crate) role_names: Vec<String>,
    /// Those that no thread is using.
    reasoners: Mutex<Vec<Reasoner>>,
    encoding: OnceLock<Encoding>,
    /// Taken out while a thread draws with it.
    board: Mutex<Option<Board>>,
}

struct Registry {
    alive: Vec<Weak<Compiled>>,
    kept: VecDeque<Arc<Compiled>>,
}

/// States are equal only within one compiled game, so an unpickled state must find the one that is in use.
static REGISTRY: Mutex<Registry> = Mutex::new(Registry { alive: Vec::new(), kept: VecDeque::new() });

impl Registry {
    fn find(&self, recipe: &Recipe) -> Option<Arc<Compiled>> {
        self.alive.iter().filter_map(Weak::upgrade).find(|game| game.recipe == *recipe)
    }

    /// Returns the game to use, which is an equal one if another thread has compiled that meanwhile.
    fn add(&mut self, game: Arc<Compiled>) -> Arc<Compiled> {
        if let Some(known) = self.find(&game.recipe) {
            return known;
        }
        self.alive.retain(|game| game.strong_count() > 0);
        self.alive.push(Arc::downgrade(&game));
        self.kept.push_front(game.clone());
        self.kept.truncate(KEPT_GAMES);
        game
    }
}

fn options(recipe: &Recipe) -> Result<Options> {
    let mut options = Options::default().with_engine(recipe.engine.parse()?);
    options.information = if recipe.is_hidden { Information::Hidden } else { Information::Auto };
    for (name, value) in &recipe.limits {
        let invalid = || Error::input(format!("{name} cannot be {value}"));
        let time = Duration::try_from_secs_f64(*value).map_err(|_| invalid())?;
        let limits = &mut options.limits;
        match &**name {
            "max_steps" => limits.match_steps = *value as u32,
            "max_query_work" => limits.query_work = *value as u64,
            "max_query_memory" => limits.query_memory = *value as u64,
            "max_term_size" => limits.term_size = *value as u32,
            "max_propnet_time" => limits.propnet_time = time,
            "max_propnet_memory" => limits.propnet_memory = *value as u64,
            _ => return Err(Error::input(format!("there is no option `{name}`"))),
        }
    }
    Ok(options)
}

impl Compiled {
    fn new(game: hornet::Game, recipe: Recipe) -> hornet::Result<Arc<Self>> {
        let roles = game.roles().iter().map(|&role| game.role_term(role));
        let role_names = strings(roles.collect::<hornet::Result<Vec<_>>>()?);
        let (reasoners, encoding, board) = Default::default();
        Ok(Arc::new(Self { game, recipe, role_names, reasoners, encoding, board }))
    }

    /// Wraps a game that a server has compiled.
    pub(crate) fn adopt(game: &hornet::Game) -> hornet::Result<Arc<Self>> {
        let recipe = Recipe {
            name: game.source().name().to_owned(),
            rules: game.source().text().to_owned(),
            engine: Engine::Auto.to_string(),
            is_hidden: game.has_percepts(),
            limits: Vec::new(),
        };
        Self::new(game.clone(), recipe)
    }

    /// Call it without the GIL. No thread waits for another, so two may compile the same game; the first to finish wins.
    pub(crate) fn load(recipe: Recipe, cancel: &CancelToken) -> Result<Arc<Self>> {
        if let Some(known) = Python::attach(|_| lock(&REGISTRY).find(&recipe)) {
            return Ok(known);
        }
        let options = options(&recipe)?.with_cancel_token(cancel.clone());
        let game = hornet::Game::new(&Source::new(&recipe.name, &recipe.rules), &options)?;
        let game = Self::new(game, recipe)?;
        Ok(Python::attach(|_| lock(&REGISTRY).add(game)))
    }

    pub(crate) fn encoding(&self, py: Python<'_>) -> Result<&Encoding> {
        if let Some(known) = self.encoding.get() {
            return Ok(known);
        }
        let encoding = interruptible(py, None, |job| {
            self.game.build_propnet(&job.cancel)?;
            Ok(self.game.encoding()?)
        })?;
        Ok(self.encoding.get_or_init(|| encoding))
    }

    /// Asks a question. On the propnet that is too quick to be worth releasing the GIL.
    pub(crate) fn ask<T: Send>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&mut Reasoner) -> hornet::Result<T> + Send,
    ) -> Result<T> {
        let is_quick = self.game.engine() == Engine::Propnet;
        Ok(self.with_reasoner(py, |reasoner| {
            if is_quick { question(reasoner) } else { py.detach(|| question(reasoner)) }
        })?)
    }

    /// Asks a question that Ctrl-C can stop.
    pub(crate) fn ask_at_length<T: Send>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&mut Reasoner) -> hornet::Result<T> + Send,
    ) -> Result<T> {
        self.with_reasoner(py, |reasoner| {
            interruptible(py, None, |job| {
                reasoner.set_cancel_token(job.cancel.clone());
                let answer = question(reasoner);
                reasoner.set_cancel_token(CancelToken::new());
                Ok(answer?)
            })
        })
    }

    fn with_reasoner<T>(&self, _with_gil: Python<'_>, work: impl FnOnce(&mut Reasoner) -> T) -> T {
        let spare = lock(&self.reasoners).pop();
        let mut reasoner = spare.unwrap_or_else(|| self.game.reasoner());
        let result = work(&mut reasoner);
        lock(&self.reasoners).push(reasoner);
        result
    }

    pub(crate) fn svg(&self, py: Python<'_>, state: &hornet::State) -> Result<String> {
        let known = lock(&self.board).take();
        let mut board = known.unwrap_or_else(|| py.detach(|| Board::new(&self.game)));
        let svg = py.detach(|| board.picture(state).map(|picture| picture.to_svg(None)));
        *lock(&self.board) = Some(board);
        Ok(svg?)
    }

    pub(crate) fn role(&self, name: &str) -> Result<Role> {
        let known = self.role_names.iter().position(|role| role == name);
        Ok(known.map_or_else(|| self.game.parse_role(name), |at| Ok(self.game.roles()[at]))?)
    }

    pub(crate) fn spell(&self, moves: &[Move]) -> hornet::Result<Vec<String>> {
        moves.iter().map(|&mv| Ok(self.game.move_term(mv)?.to_string())).collect()
    }
}
