//! The grids of one game, found from sample matches.

use super::compose::{Choice, compose, is_same_name};
use super::infer::Reading;
use super::layout::{Cells, Fluent, Grid, Layout, Placement, place_on_any};
use super::sample::Sample;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::spelling;
use crate::game::{Game, State};
use crate::term::Term;

/// A state as grids. Every fluent is either on a grid or among the others.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// The grids; none if the game has no board.
    pub grids: Vec<Grid>,
    /// The fluents that are on no grid, in canonical order.
    pub other_fluents: Vec<Term>,
}

/// The grids of one game; perhaps none.
#[derive(Clone, Debug)]
pub struct Board {
    game: Game,
    reading: Reading,
}

impl Board {
    /// Infers the grids from a few random matches, which take a few seconds at most. The same rules and limits always
    /// give the same grids.
    pub fn new(game: &Game) -> Self {
        Self { game: game.clone(), reading: compose(game, Sample::new(game), Choice::Inferred) }
    }

    /// Like [`new`](Self::new), but draws the fluents and static relations of these names, and no others.
    ///
    /// # Errors
    /// If a name is not that of a fluent or a static relation with two neighbouring coordinates.
    pub fn with_relations(game: &Game, names: &[&str]) -> Result<Self> {
        let reading = compose(game, Sample::new(game), Choice::Named(names));
        let board = Self { game: game.clone(), reading };
        match names.iter().find(|name| !board.names().any(|drawn| is_same_name(drawn, name))) {
            Some(name) => Err(cannot_draw(game, name)),
            None => Ok(board),
        }
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.reading.grids.iter().flat_map(Layout::names)
    }

    pub(crate) fn game(&self) -> &Game {
        &self.game
    }

    /// Lays a state out. A grid grows to take in cells that the samples did not have.
    ///
    /// # Errors
    /// If the state belongs to another game.
    pub fn picture(&mut self, state: &State) -> Result<Picture> {
        let Reading { grids, squares } = &mut self.reading;
        let mut cells = vec![Cells::new(); grids.len()];
        let mut other_fluents = Vec::new();
        for term in self.game.fluents(state)? {
            let fluent = Fluent::new(&term, *squares);
            match place_on_any(grids, &fluent) {
                Some((at, Placement { cell, content })) => cells[at].entry(cell).or_default().push(content),
                None => other_fluents.push(term),
            }
        }
        let grids = grids.iter().zip(&cells).map(|(grid, cells)| grid.picture(cells)).collect();
        Ok(Picture { grids, other_fluents })
    }
}

fn cannot_draw(game: &Game, name: &str) -> Error {
    let symbols = &game.program().symbols;
    let usual = Board::new(game);
    let mut message = format!("cannot draw `{name}`: ");
    if symbols.get(name).is_some() {
        message += "it is not a fluent or a static relation with two neighbouring coordinates";
    } else {
        message += "it does not occur in the rules";
        let mut all_names = symbols.ids().map(|symbol| &**symbols.name(symbol));
        let near = spelling::nearest(name, &mut usual.names()).or(spelling::nearest(name, &mut all_names));
        message.extend(near.map(|near| format!(" (did you mean `{near}`?)")));
    }
    let usual_names = Vec::from_iter(usual.names().map(|name| format!("`{name}`")));
    if usual_names.is_empty() {
        message += "; by default this game has no board";
    } else {
        message += &format!("; by default the board has {}", usual_names.join(", "));
    }
    Error::new(ErrorKind::Input, message)
}
