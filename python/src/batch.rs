//! The native part of `Batch`: the library's environment, with NumPy arrays for its buffers.

use std::sync::Arc;

use hornet::learn::Environment;
use hornet::{Engine, try_vec};
use numpy::ndarray::{Array, IntoDimension};
use numpy::{Element, PyArray, PyArray1, PyArray2, PyArrayDyn, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::compiled::{Compiled, Game};
use crate::error::Result;
use crate::exclusive::Exclusive;
use crate::interrupt::interruptible;
use crate::state::State;

/// A smaller batch answers faster than the GIL can be handed over and back.
const MIN_DETACHED_SIZE: usize = 64;

type Flags<'py> = Bound<'py, PyArrayDyn<bool>>;

/// `terminated`, `truncated` and `goals`.
type Transition<'py> = (Bound<'py, PyArray1<bool>>, Bound<'py, PyArray1<bool>>, Bound<'py, PyArray2<i32>>);

#[pyclass(frozen, module = "hornet_gdl._core")]
pub(crate) struct Batch {
    game: Arc<Compiled>,
    size: usize,
    environment: Exclusive<Environment>,
}

impl Batch {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Environment) -> Result<T> + Send,
    ) -> Result<T> {
        if self.size < MIN_DETACHED_SIZE {
            self.environment.with_gil(py, work)
        } else {
            self.environment.without_gil(py, work)?
        }
    }

    /// A new array, with an axis for the entries and then those that `shape` gives.
    fn flags<'py>(
        &self,
        py: Python<'py>,
        shape: fn(&mut Environment, usize) -> hornet::Result<Vec<usize>>,
        fill: fn(&mut Environment, &mut [bool]) -> hornet::Result<()>,
    ) -> Result<Flags<'py>> {
        let (shape, flags) = self.with(py, |environment| {
            let shape = [vec![self.size], shape(environment, self.game.role_names.len())?].concat();
            let mut flags = try_vec(false, shape.iter().product())?;
            fill(environment, &mut flags)?;
            Ok((shape, flags))
        })?;
        Ok(array(py, shape, flags))
    }
}

#[pymethods]
impl Batch {
    #[new]
    fn new(py: Python<'_>, game: &Game, size: usize, seed: u64, restarts: bool) -> Result<Self> {
        interruptible(py, None, |job| {
            if game.0.recipe.engine.parse::<Engine>()? == Engine::Auto {
                // Ctrl-C can stop this build. If it fails in another way, the environment says why.
                let built = game.0.game.build_propnet(&job.cancel);
                if job.cancel.is_cancelled() {
                    built?;
                }
            }
            let environment = Environment::new(&game.0.game, size, seed)?;
            let environment =
                Exclusive::new(if restarts { environment } else { environment.without_restarts() });
            Ok(Self { game: game.0.clone(), size, environment })
        })
    }

    fn observations<'py>(&self, py: Python<'py>) -> Result<Flags<'py>> {
        self.flags(py, |environment, _| Ok(environment.observation_shape()), Environment::observations)
    }

    fn masks<'py>(&self, py: Python<'py>) -> Result<Flags<'py>> {
        self.flags(py, |environment, roles| Ok(vec![roles, environment.max_actions()]), Environment::masks)
    }

    fn planes<'py>(&self, py: Python<'py>) -> Result<Flags<'py>> {
        let shape = |environment: &mut Environment, _| {
            environment.plane_layout().map(|(names, [rows, columns])| vec![names.len(), rows, columns])
        };
        self.flags(py, shape, Environment::planes)
    }

    fn plane_names(&self, py: Python<'_>) -> Result<Vec<String>> {
        self.with(py, |environment| Ok(environment.plane_layout().map(|(names, _)| names.to_vec())?))
    }

    fn feature_names(&self, py: Python<'_>, role: &str) -> Result<Vec<String>> {
        self.with(py, |environment| Ok(environment.feature_names(self.game.role(role)?)?))
    }

    fn actions(&self, py: Python<'_>, role: &str) -> Result<Vec<String>> {
        self.with(py, |environment| {
            Ok(self.game.spell(environment.encoding().moves(self.game.role(role)?)?)?)
        })
    }

    fn sample_actions<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyArray2<i64>>> {
        let roles = self.game.role_names.len();
        let mut actions = try_vec(0, self.size * roles)?;
        self.with(py, |environment| Ok(environment.sample_actions(&mut actions)?))?;
        // `RANDOM_ACTION` becomes -1. The vector is reused.
        let actions = actions.into_iter().map(|action| action as isize as i64).collect();
        Ok(array(py, [self.size, roles], actions))
    }

    fn step<'py>(&self, py: Python<'py>, actions: PyReadonlyArray2<'py, i64>) -> Result<Transition<'py>> {
        let actions = actions.as_slice().map_err(PyErr::from)?;
        if let Some(action) = actions.iter().find(|&&action| action < -1) {
            let message = format!("there is no action {action}; -1 stands for a random one");
            return Err(hornet::Error::new(hornet::ErrorKind::IllegalMove, message).into());
        }
        let mut numbers = try_vec(0, actions.len())?;
        for (number, &action) in numbers.iter_mut().zip(actions) {
            *number = action as usize;
        }
        // The results get their memory first, so that a step is not played and then lost.
        let roles = self.game.role_names.len();
        let mut terminated = try_vec(false, self.size)?;
        let mut truncated = try_vec(false, self.size)?;
        let mut goals = try_vec(0, self.size * roles)?;
        self.with(py, |environment| {
            let transition = environment.step(&numbers)?;
            terminated.copy_from_slice(&transition.terminated);
            truncated.copy_from_slice(&transition.truncated);
            goals.copy_from_slice(&transition.goals);
            Ok(())
        })?;
        let goals = array(py, [self.size, roles], goals);
        Ok((PyArray1::from_vec(py, terminated), PyArray1::from_vec(py, truncated), goals))
    }

    fn reset(&self, py: Python<'_>, seed: Option<u64>) -> Result<()> {
        self.with(py, |environment| Ok(environment.reset(seed)?))
    }

    fn state(&self, py: Python<'_>, entry: usize) -> Result<State> {
        let state = self.with(py, |environment| Ok(environment.state(entry)?))?;
        Ok(State::new(&self.game, state))
    }
}

/// Hands a vector to NumPy without copying it.
fn array<T: Element, S: IntoDimension>(
    py: Python<'_>,
    shape: S,
    values: Vec<T>,
) -> Bound<'_, PyArray<T, S::Dim>> {
    let values =
        Array::from_shape_vec(shape.into_dimension(), values).expect("the vector was made for this shape");
    PyArray::from_owned_array(py, values)
}
