//! Players as Python describes them, and the `Turn` that one written in Python is given.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hornet::{BuiltinPlayer, ErrorKind, Finish, MctsConfig, Move, Player, Start};
use pyo3::prelude::*;

use crate::compiled::{Compiled, Game};
use crate::error::{Error, Result};
use crate::state::State;
use crate::strings;

/// What a player is told when it must move. In a game with percepts it holds nothing that the role may not know.
#[pyclass(frozen, module = "hornet_gdl")]
pub(crate) struct Turn {
    game: Arc<Compiled>,
    turn: hornet::Turn,
}

#[pymethods]
impl Turn {
    /// The game.
    #[getter]
    fn game(&self) -> Game {
        Game(self.game.clone())
    }

    /// The role to play.
    #[getter]
    fn role(&self) -> &str {
        &self.game.role_names[self.turn.role().index()]
    }

    /// How many joint moves have been played.
    #[getter]
    fn step(&self) -> u32 {
        self.turn.step()
    }

    /// The moves to choose from. There is at least one.
    #[getter]
    fn legal_moves(&self) -> Result<Vec<String>> {
        Ok(self.game.spell(self.turn.legal_moves())?)
    }

    /// The state, or None where it is hidden.
    #[getter]
    fn state(&self) -> Option<State> {
        self.turn.state().map(|state| State::new(&self.game, state.clone()))
    }

    /// The move that the host played for this role at the last step.
    #[getter]
    fn last_move(&self) -> Result<Option<String>> {
        Ok(self.game.spell(self.turn.last_move().as_slice())?.pop())
    }

    /// The joint move that led here, or None at the first step and where it is hidden.
    #[getter]
    fn last_joint_move(&self) -> Result<Option<Vec<String>>> {
        Ok(self.turn.last_joint_move().map(|moves| self.game.spell(moves)).transpose()?)
    }

    /// What this role saw of the last step, in a game with percepts.
    #[getter]
    fn percepts(&self) -> Vec<String> {
        strings(self.turn.percepts())
    }

    /// A random number that depends only on the match's seed, the step and the role.
    #[getter]
    fn seed(&self) -> u64 {
        self.turn.seed()
    }

    /// The seconds left to choose in, or None without clocks.
    #[getter]
    fn time_left(&self) -> Option<f64> {
        self.turn.deadline().map(|end| end.saturating_duration_since(Instant::now()).as_secs_f64())
    }

    /// Whether the time is up or the match was aborted. A search should ask often.
    fn should_stop(&self) -> bool {
        self.turn.should_stop()
    }
}

/// How to make a player.
#[derive(FromPyObject)]
pub(crate) enum Entrant {
    /// Its name, and for `mcts` its time, playouts and threads.
    BuiltIn(String, Option<f64>, Option<u64>, Option<usize>),
    /// A function that returns an object with `start`, `choose` and `finish`.
    Python(Py<PyAny>),
}

pub(crate) type NewPlayer = Box<dyn Fn() -> Box<dyn Player> + Send + Sync>;

pub(crate) fn seconds(value: f64) -> Result<Duration> {
    Duration::try_from_secs_f64(value)
        .map_err(|_| Error::input(format!("{value} is not a number of seconds")))
}

impl Entrant {
    /// `game` is that of every match, unless a host sends the rules.
    pub(crate) fn factory(self, game: Option<&Arc<Compiled>>) -> Result<NewPlayer> {
        Ok(match self {
            Self::BuiltIn(name, move_time, playouts, threads) => {
                let kind = name.parse::<BuiltinPlayer>()?;
                let mut config = MctsConfig::default();
                config.move_time = move_time.map(seconds).transpose()?;
                config.playouts = playouts;
                config.threads = threads.unwrap_or(config.threads);
                Box::new(move || kind.create(&config))
            }
            Self::Python(factory) => {
                let factory = Arc::new(factory);
                let game = game.cloned();
                let is_served = game.is_none();
                Box::new(move || {
                    let factory = factory.clone();
                    Box::new(PythonPlayer { factory, object: None, game: game.clone(), is_served })
                })
            }
        })
    }
}

struct PythonPlayer {
    factory: Arc<Py<PyAny>>,
    /// Made at the first start, which can report an exception.
    object: Option<Py<PyAny>>,
    game: Option<Arc<Compiled>>,
    is_served: bool,
}

impl PythonPlayer {
    fn call<T>(
        &mut self,
        call: impl FnOnce(&Bound<'_, PyAny>, &Arc<Compiled>) -> Result<T>,
    ) -> hornet::Result<T> {
        let attached = Python::try_attach(|py| {
            let object = match self.object.take() {
                Some(object) => object,
                None => self.factory.call0(py)?,
            };
            let game = self.game.as_ref().ok_or_else(|| Error::input("the match has not started"))?;
            call(self.object.insert(object).bind(py), game)
        });
        Ok(attached.ok_or_else(|| hornet::Error::new(ErrorKind::Cancelled, "Python is shutting down"))??)
    }
}

impl Player for PythonPlayer {
    fn start(&mut self, start: &Start) -> hornet::Result<()> {
        if self.is_served {
            self.game = Some(Compiled::adopt(start.game())?);
        }
        self.call(|object, game| {
            object.call_method1("start", (Game(game.clone()), &game.role_names[start.role().index()]))?;
            Ok(())
        })
    }

    fn choose(&mut self, turn: &hornet::Turn) -> hornet::Result<Move> {
        let text: String = self.call(|object, game| {
            let turn = Turn { game: game.clone(), turn: turn.clone() };
            Ok(object.call_method1("choose", (turn,))?.extract()?)
        })?;
        turn.game().parse_move(&text).map_err(|_| hornet::PlayerError::IllegalMove(text).into())
    }

    fn finish(&mut self, finish: &Finish) {
        // The match is over, so an exception can only be shown.
        let _ = self.call(|object, _| {
            if let Err(error) = object.call_method1("finish", (finish.goal(),)) {
                error.write_unraisable(object.py(), Some(object));
            }
            Ok(())
        });
    }
}
