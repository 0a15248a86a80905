//! The grids of one game, found from sample matches.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::infer;
use super::layout::{Cells, Fluent, Grid, Layout};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Game, State};
use crate::term::Term;

const SAMPLE_MATCHES: u64 = 12;
const SAMPLE_STEPS: u64 = 150;
/// A slow game makes do with fewer samples.
const SAMPLING_TIME: Duration = Duration::from_secs(1);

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
    pub(super) game: Game,
    pub(super) grids: Vec<Layout>,
    /// Whether cells have names such as `e4`.
    pub(super) squares: bool,
}

impl Board {
    /// Infers the grids from a few random matches, which take up to about a second.
    pub fn new(game: &Game) -> Self {
        let mut samples = Vec::new();
        // A fault of the rules is for the real match to report, if it gets that far.
        let _ = sample(game, &mut samples);
        let roles: Vec<_> =
            game.roles().iter().flat_map(|&role| game.role_term(role)).map(|role| role.to_string()).collect();
        let read = |squares| {
            let fluents = |state: &Vec<Term>| state.iter().map(|term| Fluent::new(term, squares)).collect();
            let states: Vec<Vec<Fluent>> = samples.iter().map(fluents).collect();
            let mut grids = infer::grids(&states, &roles);
            for fluent in states.iter().flatten() {
                grids.iter_mut().find_map(|grid| grid.place(fluent));
            }
            Self { game: game.clone(), grids, squares }
        };
        Some(read(false)).filter(|board| !board.grids.is_empty()).unwrap_or_else(|| read(true))
    }

    /// Lays a state out. A grid grows to take in cells that the samples did not have.
    ///
    /// # Errors
    /// If the state belongs to another game.
    pub fn picture(&mut self, state: &State) -> Result<Picture> {
        let (mut cells, mut rest) = (vec![Cells::new(); self.grids.len()], Vec::new());
        for term in self.game.fluents(state)? {
            let fluent = Fluent::new(&term, self.squares);
            match self
                .grids
                .iter_mut()
                .zip(&mut cells)
                .find_map(|(grid, cells)| Some((grid.place(&fluent)?, cells)))
            {
                Some(((cell, content), cells)) => cells.entry(cell).or_default().push(content),
                None => rest.push(term),
            }
        }
        let grids = self.grids.iter().zip(&cells).map(|(grid, cells)| grid.picture(cells)).collect();
        Ok(Picture { grids, other_fluents: rest })
    }
}

/// Keeps the first and last state of each match, and some between.
fn sample(game: &Game, samples: &mut Vec<Vec<Term>>) -> Result<()> {
    let (mut reasoner, began) = (game.reasoner(), Instant::now());
    for number in 0..SAMPLE_MATCHES {
        let mut step = 0;
        let (last, _) = reasoner.follow_playout(
            &game.initial_state(),
            Random::for_match(0, number),
            &mut |state, _| {
                if step == 0 || number == 0 || step % 4 == number % 4 {
                    samples.push(game.fluents(state)?);
                }
                step += 1;
                let is_enough = step >= SAMPLE_STEPS || began.elapsed() > SAMPLING_TIME;
                Ok(if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            },
        )?;
        samples.push(game.fluents(&last)?);
        if began.elapsed() > SAMPLING_TIME {
            break;
        }
    }
    Ok(())
}
