//! `State`.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use hornet::{Answer, Ending, Move, Playouts};
use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::compiled::{Compiled, Game};
use crate::error::{Error, Result};
use crate::strings;

/// A state of a game. It is immutable, hashable and picklable, and a notebook draws it.
#[pyclass(frozen, module = "hornet_gdl")]
pub(crate) struct State {
    pub(crate) game: Arc<Compiled>,
    pub(crate) state: hornet::State,
}

impl State {
    pub(crate) fn new(game: &Arc<Compiled>, state: hornet::State) -> Self {
        Self { game: game.clone(), state }
    }

    fn joint_move(&self, moves: &[String]) -> hornet::Result<Vec<Move>> {
        moves.iter().map(|mv| self.game.game.parse_move(mv)).collect()
    }
}

fn bindings(answer: Answer) -> BTreeMap<String, String> {
    answer.iter().map(|(variable, value)| (variable.to_owned(), value.to_string())).collect()
}

#[pymethods]
impl State {
    /// The game.
    #[getter]
    fn game(&self) -> Game {
        Game(self.game.clone())
    }

    /// The fluents that are true, in canonical order.
    #[getter]
    fn fluents<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyTuple>> {
        Ok(PyTuple::new(py, strings(self.game.game.fluents(&self.state)?))?)
    }

    /// Whether the game is over.
    #[getter]
    fn is_terminal(&self, py: Python<'_>) -> Result<bool> {
        self.game.ask(py, |reasoner| reasoner.is_terminal(&self.state))
    }

    /// Each role's score, or None where the rules give it no single integer. Most give one only at the end.
    #[getter]
    fn goals<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyTuple>> {
        Ok(PyTuple::new(py, self.game.ask(py, |reasoner| Ok(reasoner.goals(&self.state)?.to_vec()))?)?)
    }

    /// A role's legal moves, in canonical order. There are none in a terminal state.
    fn legal_moves(&self, py: Python<'_>, role: &str) -> Result<Vec<String>> {
        let role = self.game.role(role)?;
        self.game.ask(py, |reasoner| self.game.spell(reasoner.legal_moves(&self.state, role)?))
    }

    /// The same moves, as numbers in `game.actions(role)`.
    fn legal_actions(&self, py: Python<'_>, role: &str) -> Result<Vec<usize>> {
        let role = self.game.role(role)?;
        let encoding = self.game.encoding(py)?;
        let moves = self.game.ask(py, |reasoner| Ok(reasoner.legal_moves(&self.state, role)?.to_vec()))?;
        let actions = moves.iter().map(|&mv| encoding.move_index(role, mv)).collect::<Option<_>>();
        actions.ok_or_else(|| Error::input("no match reaches this state, and one of its moves has no number"))
    }

    /// The state after a joint move, which has a move for each role.
    fn next(&self, py: Python<'_>, moves: Vec<String>) -> Result<Self> {
        let next =
            self.game.ask(py, |reasoner| reasoner.next_state(&self.state, &self.joint_move(&moves)?))?;
        Ok(Self::new(&self.game, next))
    }

    /// What a role sees when a joint move is made here (GDL-II).
    fn percepts(&self, py: Python<'_>, moves: Vec<String>, role: &str) -> Result<Vec<String>> {
        let role = self.game.role(role)?;
        let joint_move = self.joint_move(&moves)?;
        self.game.ask(py, |reasoner| reasoner.percepts(&self.state, &joint_move, role)).map(strings)
    }

    /// Whether each of `game.fluents` is true.
    fn to_array<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyArray1<bool>>> {
        let encoding = self.game.encoding(py)?;
        let words = encoding.encode(&self.state)?;
        let is_true = |fluent: usize| words[fluent / 64] >> (fluent % 64) & 1 == 1;
        Ok(PyArray1::from_iter(py, (0..encoding.fluents().len()).map(is_true)))
    }

    /// Plays random matches from here, and gives their goals as an array of shape (count, roles).
    ///
    /// A goal that faulty rules do not give is NaN. The seed gives the same matches on every machine.
    #[pyo3(signature = (count, seed = 0))]
    fn playouts<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> Result<Bound<'py, PyArray2<f64>>> {
        let roles = self.game.role_names.len();
        let mut goals = hornet::try_vec(f64::NAN, count.saturating_mul(roles))
            .map_err(|_| Error::input(format!("there is no room for {count} playouts")))?;
        self.game.ask_at_length(py, |reasoner| {
            reasoner.playouts(&self.state, Playouts::new(count as u64, seed), |playout| {
                let first = playout.number() as usize * roles;
                let found = playout.goals().iter().filter(|_| playout.ending() == Ending::Terminal);
                for (goal, found) in goals[first..].iter_mut().zip(found) {
                    *goal = found.map_or(f64::NAN, f64::from);
                }
            })
        })?;
        Ok(PyArray1::from_vec(py, goals).reshape([count, roles])?)
    }

    /// Whether a query, in either syntax, has an answer in this state.
    fn prove(&self, py: Python<'_>, query: &str) -> Result<bool> {
        self.game.ask_at_length(py, |reasoner| reasoner.prove(&self.state, query))
    }

    /// One answer to a query, as a dict from each variable to its value, or None.
    fn findone(&self, py: Python<'_>, query: &str) -> Result<Option<BTreeMap<String, String>>> {
        self.game.ask_at_length(py, |reasoner| Ok(reasoner.findone(&self.state, query)?.map(bindings)))
    }

    /// All answers to a query, in canonical order.
    fn findall(&self, py: Python<'_>, query: &str) -> Result<Vec<BTreeMap<String, String>>> {
        self.game.ask_at_length(py, |reasoner| {
            Ok(reasoner.findall(&self.state, query)?.into_iter().map(bindings).collect())
        })
    }

    /// An SVG image of the board, if Hornet finds one, and of the other fluents.
    fn to_svg(&self, py: Python<'_>) -> Result<String> {
        self.game.svg(py, &self.state)
    }

    fn _repr_svg_(&self, py: Python<'_>) -> Result<String> {
        self.to_svg(py)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Result<(Bound<'py, PyAny>, (Bound<'py, PyTuple>,))> {
        Ok((Bound::new(py, self.game())?.getattr("state")?, (self.fluents(py)?,)))
    }

    fn __deepcopy__<'py>(this: Bound<'py, Self>, _memo: Bound<'py, PyAny>) -> Bound<'py, Self> {
        this
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.state == other.state
    }

    fn __hash__(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.state.hash(&mut hasher);
        hasher.finish()
    }

    fn __str__(&self) -> Result<String> {
        Ok(self.game.game.state_text(&self.state)?)
    }

    fn __repr__(&self) -> Result<String> {
        Ok(format!("<State {}>", self.__str__()?))
    }
}
