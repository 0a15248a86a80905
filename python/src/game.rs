//! The methods of `Game`.

use std::path::PathBuf;
use std::sync::Arc;

use hornet::{ErrorKind, Limits, Source};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::compiled::{Compiled, Game, Recipe};
use crate::error::Result;
use crate::interrupt::interruptible;
use crate::state::State;
use crate::strings;

/// A file wins over a bundled game of the same name.
pub(crate) fn read_rules(path: &std::path::Path) -> Result<Source> {
    let name = path.to_string_lossy();
    match Source::bundled(&name).filter(|_| !path.is_file()) {
        Some(bundled) => Ok(bundled),
        None if !path.exists() && !name.contains(['/', '\\', '.']) => {
            let message =
                format!("`{name}` is neither a file nor a bundled game; those are {}", games().join(", "));
            Err(hornet::Error::new(ErrorKind::Io, message).into())
        }
        None => Ok(Source::from_file(path, &Limits::default())?),
    }
}

/// The engine, whether moves are hidden, and the limits, as a pickle holds them. So this tuple cannot change.
type Settings = (String, bool, Vec<(String, f64)>);

type LimitsByName = std::collections::BTreeMap<String, f64>;

fn settings(engine: &str, hidden: bool, limits: Option<LimitsByName>) -> Settings {
    (engine.to_owned(), hidden, limits.into_iter().flatten().collect())
}

#[pymethods]
impl Game {
    #[new]
    #[pyo3(signature = (game, *, engine = "auto", hidden = false, **limits))]
    fn new(
        py: Python<'_>,
        game: PathBuf,
        engine: &str,
        hidden: bool,
        limits: Option<LimitsByName>,
    ) -> Result<Self> {
        let source = py.detach(|| read_rules(&game))?;
        restore_game(py, source.name().to_owned(), source.text().to_owned(), settings(engine, hidden, limits))
    }

    /// Compiles rules from text, in any syntax. Messages call them `name`.
    #[staticmethod]
    #[pyo3(signature = (text, *, name = "<rules>", engine = "auto", hidden = false, **limits))]
    fn parse(
        py: Python<'_>,
        text: String,
        name: &str,
        engine: &str,
        hidden: bool,
        limits: Option<LimitsByName>,
    ) -> Result<Self> {
        restore_game(py, name.to_owned(), text, settings(engine, hidden, limits))
    }

    /// The path or the bundled name of the rules.
    #[getter]
    fn name(&self) -> &str {
        &self.0.recipe.name
    }

    /// The text of the rules.
    #[getter]
    fn rules(&self) -> &str {
        &self.0.recipe.rules
    }

    /// What answers for single states now: "prover" or "propnet". Under "auto" the propnet may come later.
    #[getter]
    fn engine(&self) -> String {
        self.0.game.engine().to_string()
    }

    /// The roles, in the order of a joint move.
    #[getter]
    fn roles<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, &self.0.role_names)
    }

    /// The roles but `random`, which stands for chance.
    #[getter]
    fn players<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.0.game.player_roles().iter().map(|role| &self.0.role_names[role.index()]))
    }

    /// Whether players are told only their percepts, and not the state (GDL-II).
    #[getter]
    fn has_percepts(&self) -> bool {
        self.0.game.has_percepts()
    }

    /// The most joint moves that a match may have.
    #[getter]
    fn max_steps(&self) -> u32 {
        self.0.game.limits().match_steps
    }

    /// The state in which every match starts.
    #[getter]
    fn initial_state(&self) -> State {
        State::new(&self.0, self.0.game.initial_state())
    }

    /// Every fluent that can be true, at its number in an observation.
    #[getter]
    fn fluents<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyTuple>> {
        Ok(PyTuple::new(py, strings(self.0.encoding(py)?.fluents()))?)
    }

    /// Every move that a role can make, at its number as an action. The numbers are the same in every process.
    fn actions<'py>(&self, py: Python<'py>, role: &str) -> Result<Bound<'py, PyTuple>> {
        Ok(PyTuple::new(py, self.0.spell(self.0.encoding(py)?.moves(self.0.role(role)?)?)?)?)
    }

    /// The state in which just these fluents are true.
    fn state(&self, fluents: Vec<String>) -> Result<State> {
        let game = &self.0.game;
        // One at a time, since a name such as `a,b` would read as two in a longer text.
        let terms = fluents.iter().map(|fluent| game.move_term(game.parse_move(fluent)?));
        Ok(State::new(&self.0, game.state_from_fluents(&terms.collect::<hornet::Result<Vec<_>>>()?)?))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (String, String, Settings))> {
        let Recipe { name, rules, engine, is_hidden, limits } = self.0.recipe.clone();
        let settings = (engine, is_hidden, limits);
        Ok((py.import("hornet_gdl._core")?.getattr("restore_game")?, (name, rules, settings)))
    }

    fn __deepcopy__<'py>(this: Bound<'py, Self>, _memo: Bound<'py, PyAny>) -> Bound<'py, Self> {
        this
    }

    fn __eq__(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    fn __hash__(&self) -> usize {
        Arc::as_ptr(&self.0).addr() >> 4
    }

    fn __repr__(&self) -> String {
        format!("<Game {} for {}, on the {}>", self.name(), self.0.role_names.join(", "), self.engine())
    }
}

/// Makes the game that was pickled.
#[pyfunction]
pub(crate) fn restore_game(py: Python<'_>, name: String, text: String, settings: Settings) -> Result<Game> {
    let (engine, is_hidden, limits) = settings;
    let recipe = Recipe { name, rules: text, engine, is_hidden, limits };
    interruptible(py, None, |job| Compiled::load(recipe, &job.cancel)).map(Game)
}

/// The names of the games that come with Hornet.
#[pyfunction]
pub(crate) fn games() -> Vec<&'static str> {
    Source::bundled_names().collect()
}
