//! States as boards. What forms a grid is inferred from the fluents of a few random matches, never from names of
//! games or relations. A fluent that fits no grid is handed back, so a picture loses nothing.

mod axis;
mod infer;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Game, State};
use crate::term::Term;
use axis::Axis;

const SAMPLE_MATCHES: u64 = 12;
const SAMPLE_STEPS: u64 = 150;
/// A slow game makes do with fewer samples.
const SAMPLING_TIME: Duration = Duration::from_secs(1);

/// A name, and the number of parts.
type Relation = (String, usize);

/// A fluent's arguments as text. A pair such as `(at 1 2)` is two parts, and any other term its words.
#[derive(Debug)]
struct Fluent {
    relation: Relation,
    parts: Vec<String>,
}

impl Fluent {
    /// With `squares`, a name such as `e4` is two parts as well.
    fn new(term: &Term, squares: bool) -> Self {
        let mut parts = Vec::new();
        for argument in term.arguments() {
            let text = argument.to_string().replace(['(', ')'], "");
            let inner: Vec<String> = argument.arguments().map(|part| part.to_string()).collect();
            if inner.len() == 2 && inner.iter().all(|part| axis::is_label(part)) {
                parts.extend(inner);
            } else if let Some((file, rank)) = text.split_at_checked(1).filter(|&(file, rank)| {
                squares && file.starts_with(char::is_alphabetic) && rank.parse::<u8>().is_ok()
            }) {
                parts.extend([file.to_owned(), rank.to_owned()]);
            } else {
                parts.push(text);
            }
        }
        Self { relation: (term.name().to_owned(), parts.len()), parts }
    }
}

/// The parts that are not coordinates.
fn content(parts: &[String], run: &Range<usize>) -> String {
    [&parts[..run.start], &parts[run.end..]].concat().join(" ")
}

#[derive(Debug)]
struct Grid {
    /// More than one only if they have no contents, and their names then serve.
    relations: Vec<Relation>,
    /// The parts that are coordinates. The last two are the column and the row, and any before them the layer.
    run: Range<usize>,
    axes: Vec<Axis>,
    blank: Option<String>,
    contents: BTreeSet<String>,
}

/// What stands in each cell, by its coordinates.
type Cells = BTreeMap<Vec<i32>, Vec<String>>;

impl Grid {
    /// The cell and the content of a fluent that belongs here.
    fn place(&mut self, fluent: &Fluent) -> Option<(Vec<i32>, String)> {
        let (name, _) = self.relations.iter().find(|&relation| *relation == fluent.relation)?;
        let labels = self.axes.iter_mut().zip(&fluent.parts[self.run.clone()]);
        let cell = labels.map(|(axis, label)| axis.admit(label)).collect::<Option<_>>()?;
        let content = Some(content(&fluent.parts, &self.run)).filter(|content| !content.is_empty());
        let content = content.unwrap_or_else(|| name.clone());
        if !self.contents.contains(&content) {
            self.contents.insert(content.clone());
        }
        Some((cell, content))
    }

    fn picture(&self, cells: &Cells) -> GridPicture {
        let (outer, [across, up]) = self.axes.split_last_chunk().expect("a grid has two axes or more");
        let layer = |outer_places: Vec<i32>| {
            let cell = |x, y| cells.get(&[&outer_places[..], &[x, y]].concat()).cloned().unwrap_or_default();
            Layer {
                coordinates: outer
                    .iter()
                    .zip(&outer_places)
                    .map(|(axis, &place)| axis.label(place))
                    .collect(),
                cells: up.places().rev().map(|y| across.places().map(|x| cell(x, y)).collect()).collect(),
            }
        };
        let layers = match outer {
            [] => vec![vec![layer(Vec::new())]],
            [only] => vec![only.places().map(|z| layer(vec![z])).collect()],
            [x, y, ..] => y.places().rev().map(|y| x.places().map(|x| layer(vec![x, y])).collect()).collect(),
        };
        GridPicture {
            name: self.relations.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", "),
            columns: across.places().map(|x| across.label(x)).collect(),
            rows: up.places().rev().map(|y| up.label(y)).collect(),
            layers,
            blank: self.blank.clone(),
            contents: self.contents.clone(),
        }
    }
}

/// One state of one grid.
#[derive(Debug)]
pub(crate) struct GridPicture {
    pub(crate) name: String,
    /// The labels, from the left and from the top.
    pub(crate) columns: Vec<String>,
    pub(crate) rows: Vec<String>,
    /// In rows, from the top.
    pub(crate) layers: Vec<Vec<Layer>>,
    /// The content that means an empty cell, on a board where every cell has a fluent.
    pub(crate) blank: Option<String>,
    /// All that has ever been seen on this grid, so that signs for them can stay the same.
    pub(crate) contents: BTreeSet<String>,
}

#[derive(Debug)]
pub(crate) struct Layer {
    pub(crate) coordinates: Vec<String>,
    /// By row and column, what stands there.
    pub(crate) cells: Vec<Vec<Vec<String>>>,
}

/// The grids of one game; perhaps none.
#[derive(Debug)]
pub(crate) struct Board {
    game: Game,
    grids: Vec<Grid>,
    /// Whether cells have names such as `e4`.
    squares: bool,
}

impl Board {
    pub(crate) fn new(game: &Game) -> Result<Self> {
        let mut samples = Vec::new();
        // A fault of the rules is for the real match to report, if it gets that far.
        let _ = sample(game, &mut samples);
        let roles = game.roles().iter().map(|&role| Ok(game.role_term(role)?.to_string()));
        let roles = roles.collect::<Result<Vec<_>>>()?;
        let read = |squares| {
            let fluents = |state: &Vec<Term>| state.iter().map(|term| Fluent::new(term, squares)).collect();
            let states: Vec<Vec<Fluent>> = samples.iter().map(fluents).collect();
            let mut grids = infer::grids(&states, &roles);
            for fluent in states.iter().flatten() {
                grids.iter_mut().find_map(|grid| grid.place(fluent));
            }
            Self { game: game.clone(), grids, squares }
        };
        Ok(Some(read(false)).filter(|board| !board.grids.is_empty()).unwrap_or_else(|| read(true)))
    }

    /// The grids, and the fluents that are on none.
    pub(crate) fn picture(&mut self, state: &State) -> Result<(Vec<GridPicture>, Vec<Term>)> {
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
        Ok((self.grids.iter().zip(&cells).map(|(grid, cells)| grid.picture(cells)).collect(), rest))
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
