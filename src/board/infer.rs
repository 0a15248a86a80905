//! Finds the grids of a game from the shape of the fluents in some sample states.
//!
//! A grid is a relation with two to four neighbouring arguments that are coordinates. The other arguments are what
//! stands there. Of several readings the best has the fewest coordinates that give each cell one content.
//!
//! Learners' planes are the grids that this gives with [`Quantities::AsAxes`], so those must never change.

use std::collections::HashSet;
use std::ops::Range;

use super::axis::Axis;
use super::layout::{Fluent, Layout, Member, Relation, Squares, content, place_on_any};
use super::quantity::Proposal;
use super::sample::{Sample, Samples, by_relation, determines};

const MAX_LAYERS: usize = 16;
pub(super) const MIN_CELLS: usize = 6;

/// Names for an empty cell, the surest first: `b` also stands for black.
pub(super) const BLANKS: [&str; 10] =
    ["blank", "empty", "none", "nothing", "free", "nil", "e", "b", "0", "-"];

/// How sure a reading must be. A loose one is taken only for a game that has no other board.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    Strict,
    Loose,
}

/// Whether an argument that behaves like a score or a count may be a coordinate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantities {
    AsAxes,
    Refused,
}

/// The grids of a game; perhaps none.
#[derive(Clone, Debug)]
pub(super) struct Reading {
    pub(super) grids: Vec<Layout>,
    pub(super) squares: Squares,
}

pub(super) fn read(sample: &Sample, quantities: Quantities) -> Reading {
    let read_with = |squares| {
        let states = sample.fluents(squares);
        let mut grids = grids(sample, &states, quantities);
        for fluent in states.iter().flatten() {
            place_on_any(&mut grids, fluent);
        }
        Reading { grids, squares }
    };
    let plain = read_with(Squares::Whole);
    if plain.grids.is_empty() { read_with(Squares::Split) } else { plain }
}

fn grids(sample: &Sample, states: &[Vec<Fluent>], quantities: Quantities) -> Vec<Layout> {
    let mut relations = by_relation(states);
    // What is seldom true, such as `(check white 3 4)`, is an event and not a board.
    relations
        .retain(|_, samples| samples.iter().filter(|state| !state.is_empty()).count() * 3 >= states.len());
    let find = |fit| {
        let grids =
            relations.iter().map(|(relation, samples)| grid(sample, relation, samples, fit, quantities));
        Vec::from_iter(grids.flatten())
    };
    let strict = find(Fit::Strict);
    let found = if strict.is_empty() { find(Fit::Loose) } else { strict };
    let (filled, marked): (Vec<Layout>, Vec<Layout>) =
        found.into_iter().partition(|grid| grid.members[0].relation.parts > grid.axes.len());
    if !filled.is_empty() {
        return filled;
    }
    // Relations with nothing but coordinates, such as `(wall 1 2)` and `(queen 3 4)`, share a board.
    let mut merged: Vec<Layout> = Vec::new();
    for grid in marked {
        match merged.iter_mut().find(|known| known.axes.iter().zip(&grid.axes).all(|(a, b)| a.is_like(b))) {
            Some(known) => known.members.extend(grid.members),
            None => merged.push(grid),
        }
    }
    merged
}

fn grid(
    sample: &Sample,
    relation: &Relation,
    samples: &Samples,
    fit: Fit,
    quantities: Quantities,
) -> Option<Layout> {
    let parts = relation.parts;
    let is_role = |value: &&str| sample.roles.iter().any(|role| role == value);
    let axis = |at: usize| {
        let values: HashSet<&str> = samples.iter().flatten().map(|parts| parts[at].as_str()).collect();
        if values.iter().all(is_role) { None } else { Axis::through(&Vec::from_iter(values)) }
    };
    let axes: Vec<Option<Axis>> = (0..parts).map(axis).collect();
    let axis_count = axes.iter().flatten().count();
    let runs = (2..=4).flat_map(|length| (length..=parts).map(move |end| end - length..end));
    let runs = runs.filter(|run| axes[run.clone()].iter().all(Option::is_some) && parts - run.len() <= 3);
    let is_single = samples.iter().all(|state| state.len() <= 1);
    let mut fitting = runs.filter(|run| {
        let layers: usize = axes[run.start..run.end - 2].iter().flatten().map(Axis::len).product();
        if fit == Fit::Loose {
            // Cells with several contents; or one mark in each line of a square board, as with eight queens.
            let sides: Vec<usize> = axes[run.clone()].iter().flatten().map(Axis::len).collect();
            !is_single && matches!(sides[..], [across, up] if parts > 2 || (across == up && up >= 5))
        } else if run.len() == parts {
            // `(heap a 3)` is a table and not a grid, since a heap has one size.
            parts == 2 && !determines(samples, &[0]) && !determines(samples, &[1])
        } else if axis_count == 2 {
            true
        } else {
            !is_single && layers <= MAX_LAYERS && determines(samples, &Vec::from_iter(run.clone()))
        }
    });
    let run = fitting.find(|run| {
        let proposal = Proposal { sample, states: samples, axes: &axes, run: run.clone() };
        quantities == Quantities::AsAxes || !proposal.has_quantity()
    })?;
    let axes: Vec<Axis> = axes[run.clone()].iter().flatten().cloned().collect();
    if axes.iter().map(Axis::len).product::<usize>() < MIN_CELLS {
        return None;
    }
    let mut layout = Layout::new(axes);
    layout.blank = blank(samples, &run);
    layout.members.push(Member { relation: relation.clone(), run, shows_name: false });
    Some(layout)
}

/// The content that stands for an empty cell. There is one only if at least half of the cells nearly always have a fluent.
fn blank<'a>(samples: &Samples<'a>, run: &Range<usize>) -> Option<String> {
    let cells =
        |state: &[&'a [String]]| state.iter().map(|parts| &parts[run.clone()]).collect::<HashSet<_>>();
    let fewest = cells(samples.iter().min_by_key(|state| state.len())?);
    let all = cells(&samples.concat());
    let keeps = |state: &Vec<_>| cells(state).intersection(&fewest).count() * 10 >= fewest.len() * 9;
    if fewest.len() * 2 < all.len() || !samples.iter().all(keeps) {
        return None;
    }
    let contents: HashSet<String> = samples.iter().flatten().map(|parts| content(parts, run)).collect();
    let is_named = |content: &str, name| content.split(' ').all(|word| word.eq_ignore_ascii_case(name));
    BLANKS.iter().find_map(|name| contents.iter().filter(|content| is_named(content, name)).min()).cloned()
}
