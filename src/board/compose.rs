//! Decides what is drawn: the inferred grids, and with each the other fluents and the static relations on its cells.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use super::axis::{self, Axis};
use super::infer::{self, Quantities, Reading};
use super::layout::{Fluent, Layout, Member, Relation, Squares, content};
use super::links::{ArgumentSlot, Links};
use super::quantity::Motion;
use super::sample::{Sample, Samples, by_relation, determines};
use super::scenery::{self, Cell};
use crate::base::sort::DynSort;
use crate::compile::RelationId;
use crate::game::Game;

/// A relation that was not named joins a grid only with two coordinates and at most one more part. This keeps out
/// adjacencies, which have four.
const MAX_PARTS: usize = 3;

/// The most static relations that are listed for one grid.
const MAX_STATICS: usize = 32;

/// The longest step of a piece that walks about, which is a knight's.
const LONGEST_STEP: i32 = 2;

/// Which relations to draw.
#[derive(Clone, Copy)]
pub(super) enum Choice<'a> {
    Inferred,
    /// These and no others, even if they look like tables.
    Named(&'a [&'a str]),
}

pub(super) fn compose(game: &Game, mut sample: Sample, choice: Choice) -> Reading {
    let quantities = match choice {
        Choice::Inferred => Quantities::Refused,
        Choice::Named(names) => {
            for state in &mut sample.states {
                state.retain(|fluent| names.iter().any(|name| is_same_name(name, fluent.name())));
            }
            Quantities::AsAxes
        }
    };
    let links = Links::new(game.program());
    let complete = |grids, squares| {
        let states = sample.fluents(squares);
        let composer = Composer {
            game,
            sample: &sample,
            states: &states,
            samples: by_relation(&states),
            links: &links,
            choice,
            squares,
        };
        Reading { grids: composer.complete(grids), squares }
    };
    let inferred = infer::read(&sample, quantities);
    if !inferred.grids.is_empty() {
        return complete(inferred.grids, inferred.squares);
    }
    let plain = complete(Vec::new(), Squares::Whole);
    if plain.grids.is_empty() { complete(Vec::new(), Squares::Split) } else { plain }
}

pub(super) fn is_same_name(one: &str, other: &str) -> bool {
    one.to_lowercase() == other.to_lowercase()
}

/// Where a relation's facts come from. Scenery is taken in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    State,
    Stated,
    Derived,
}

/// A relation that might be drawn, with each of its facts that is known.
struct Candidate {
    origin: Origin,
    facts: Vec<Fluent>,
}

impl Candidate {
    fn relation(&self) -> &Relation {
        &self.facts[0].relation
    }

    /// The pairs of neighbouring parts.
    fn runs(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        (2..=self.relation().parts).map(|end| end - 2..end)
    }

    /// The cells of its facts on a grid, unless some lie off the grid's axes.
    fn cells(&self, grid: &Layout, run: &Range<usize>) -> Option<HashSet<Cell>> {
        let mut axes = <[Axis; 2]>::try_from(grid.axes.clone()).ok()?;
        let mut cell = |labels: &[String]| Some([axes[0].admit(&labels[0])?, axes[1].admit(&labels[1])?]);
        self.facts.iter().map(|fact| cell(&fact.parts[run.clone()])).collect()
    }

    fn join(&self, grid: &mut Layout, run: Range<usize>) {
        let shows_name = !grid.members.is_empty() || self.origin != Origin::State;
        self.join_as(grid, Member { relation: self.relation().clone(), run, shows_name });
    }

    fn join_as(&self, grid: &mut Layout, member: Member) {
        if self.origin == Origin::State {
            grid.members.push(member);
            for fact in &self.facts {
                grid.place(fact);
            }
        } else {
            grid.add_scenery(&member, &self.facts);
        }
    }

    /// A grid of this alone.
    fn new_grid(&self, run: Range<usize>) -> Option<Layout> {
        let axes = self.facts[0].parts[run.clone()].iter().map(|label| Axis::at(label));
        let mut grid = Layout::new(axes.collect::<Option<_>>()?);
        self.cells(&grid, &run)?;
        self.join(&mut grid, run);
        Some(grid)
    }
}

struct Composer<'a> {
    game: &'a Game,
    sample: &'a Sample,
    states: &'a [Vec<Fluent>],
    samples: BTreeMap<&'a Relation, Samples<'a>>,
    links: &'a Links,
    choice: Choice<'a>,
    squares: Squares,
}

impl Composer<'_> {
    fn complete(&self, grids: Vec<Layout>) -> Vec<Layout> {
        let fluents = self.fluent_candidates();
        let mut grids = self.merge_pieces(grids, &fluents);
        match self.choice {
            Choice::Named(names) => self.add_named(&mut grids, fluents, names),
            Choice::Inferred if grids.is_empty() => {
                grids.extend(fluents.iter().find_map(|piece| self.grid_around(piece, &fluents)));
            }
            Choice::Inferred => {
                for at in 0..grids.len() {
                    let undrawn = fluents.iter().filter(|it| !is_drawn(&grids, it.relation())).collect();
                    self.furnish(&mut grids[at], undrawn, &fluents);
                }
            }
        }
        grids
    }

    fn fluent_candidates(&self) -> Vec<Candidate> {
        let mut relations: BTreeMap<&Relation, BTreeMap<&[String], &Fluent>> = BTreeMap::new();
        for fluent in self.states.iter().flatten() {
            relations.entry(&fluent.relation).or_default().insert(&fluent.parts, fluent);
        }
        let facts = relations.into_values().map(|facts| facts.into_values().cloned().collect());
        facts.map(|facts| Candidate { origin: Origin::State, facts }).collect()
    }

    fn static_candidate(&self, id: RelationId) -> Option<Candidate> {
        let terms = scenery::facts(self.game, id).ok()?;
        let facts = Vec::from_iter(terms.iter().map(|term| Fluent::new(term, self.squares)));
        let relation = &facts.first()?.relation;
        let is_uniform = facts.iter().all(|fact| fact.relation == *relation);
        let origin =
            if self.game.program().relations[id].is_stored() { Origin::Stated } else { Origin::Derived };
        is_uniform.then_some(Candidate { origin, facts })
    }

    /// The slots that hold the coordinates of a flat grid's fluents.
    fn slots(&self, grid: &Layout, fluents: &[Candidate]) -> HashSet<ArgumentSlot> {
        let slot = |member: &Member| {
            let candidate = fluents.iter().find(|it| *it.relation() == member.relation)?;
            ArgumentSlot::of(self.game.program(), &candidate.facts[0], &member.run)
        };
        let members = grid.members.iter().filter(|member| member.run.len() == 2);
        members.filter_map(slot).flat_map(|slot| self.links.reach(slot)).collect()
    }

    /// The parts of a candidate that are in one of these slots.
    fn linked_run(&self, candidate: &Candidate, slots: &HashSet<ArgumentSlot>) -> Option<Range<usize>> {
        let slot = |run: &Range<usize>| ArgumentSlot::of(self.game.program(), &candidate.facts[0], run);
        candidate.runs().find(|run| slot(run).is_some_and(|slot| slots.contains(&slot)))
    }

    /// Whether each of a member's contents is in at most one place, as with `(at robot 2 3)`.
    fn is_pieces(&self, member: &Member) -> bool {
        let name = Vec::from_iter((0..member.relation.parts).filter(|part| !member.run.contains(part)));
        determines(&self.samples[&member.relation], &name)
    }

    /// Moves a grid that has only single pieces onto another grid of the same cells.
    fn merge_pieces(&self, grids: Vec<Layout>, fluents: &[Candidate]) -> Vec<Layout> {
        let is_pieces = |grid: &Layout| matches!(&grid.members[..], [only] if only.run.len() == 2 && self.is_pieces(only));
        let (pieces, mut merged): (Vec<Layout>, Vec<Layout>) = grids.into_iter().partition(is_pieces);
        for grid in pieces {
            let member = &grid.members[0];
            let Some(piece) = fluents.iter().find(|it| *it.relation() == member.relation) else { continue };
            let is_host = |host: &&mut Layout| {
                let is_linked =
                    self.linked_run(piece, &self.slots(host, fluents)) == Some(member.run.clone());
                let is_plain = host.members[0].relation.parts.max(member.relation.parts) <= MAX_PARTS;
                is_linked && is_plain && piece.cells(host, &member.run).is_some()
            };
            match merged.iter_mut().find(is_host) {
                Some(host) => {
                    let shows_name = grid.contents.iter().any(|content| host.contents.contains(content));
                    piece.join_as(host, Member { shows_name, ..member.clone() });
                }
                None => merged.push(grid),
            }
        }
        merged.dyn_sort_by(|one, other| one.members[0].relation.cmp(&other.members[0].relation));
        merged
    }

    /// Adds to a grid those of the undrawn fluents, and of the static relations, that are on its cells.
    fn furnish(&self, grid: &mut Layout, undrawn: Vec<&Candidate>, fluents: &[Candidate]) {
        let slots = self.slots(grid, fluents);
        for candidate in undrawn {
            if let Some(run) = self.linked_run(candidate, &slots)
                && candidate.cells(grid, &run).is_some()
                && self.is_marks(candidate, grid, &run)
            {
                candidate.join(grid, run);
            }
        }
        self.add_scenery(grid, &slots);
    }

    /// Adds the static relations on a grid's cells, but not the tables that the rules compute with.
    fn add_scenery(&self, grid: &mut Layout, slots: &HashSet<ArgumentSlot>) {
        let placed = self.states.iter().flatten().filter_map(|fluent| grid.place(fluent));
        let visited: HashSet<Cell> = placed.filter_map(|placement| placement.cell.try_into().ok()).collect();
        let is_placed = |fluent: &&Fluent| grid.members.iter().any(|it| it.relation == fluent.relation);
        let is_sparse =
            self.states.iter().any(|state| state.iter().filter(is_placed).count() * 2 <= visited.len());
        let bare = grid.clone();
        let mut covered = HashSet::new();
        for candidate in self.linked_statics(slots) {
            let Some(run) = self.linked_run(&candidate, slots) else { continue };
            let Some(cells) = candidate.cells(grid, &run) else { continue };
            let is_repeat = candidate.origin == Origin::Derived && cells.is_subset(&covered);
            let is_table = scenery::is_arithmetic(&cells, &bare) || self.is_zones(&candidate, &bare, &run);
            let is_drawn = if is_everywhere(&candidate, &cells, &visited) {
                is_sparse && is_terrain(&candidate, &cells, &run)
            } else {
                !is_repeat && !is_table
            };
            if is_drawn {
                candidate.join(grid, run);
                covered.extend(cells);
            }
        }
    }

    /// Whether facts give whole regions to roles, such as the sides that each must connect.
    fn is_zones(&self, candidate: &Candidate, grid: &Layout, run: &Range<usize>) -> bool {
        let [across, up] = grid.size();
        let is_owned = |fact: &Fluent| self.sample.roles.contains(&content(&fact.parts, run));
        candidate.facts.len() >= across.max(up) && candidate.facts.iter().all(is_owned)
    }

    /// Whether fluents mark cells, and neither say that they are empty nor give each column's height.
    fn is_marks(&self, candidate: &Candidate, grid: &Layout, run: &Range<usize>) -> bool {
        let Relation { name, parts } = candidate.relation();
        let samples = &self.samples[candidate.relation()];
        let most_at_once = samples.iter().map(Vec::len).max().unwrap_or(0);
        let is_table =
            |(part, length): (usize, usize)| most_at_once >= length && determines(samples, &[part]);
        let is_blank = infer::BLANKS.iter().any(|blank| is_same_name(blank, name));
        *parts <= MAX_PARTS && !is_blank && !run.clone().zip(grid.size()).any(is_table)
    }

    /// With the stated ones first, and then the smaller, so that a mere union of others comes after them.
    fn linked_statics(&self, slots: &HashSet<ArgumentSlot>) -> Vec<Candidate> {
        let program = self.game.program();
        let mut ids = Vec::from_iter(slots.iter().filter_map(|slot| slot.relation(program)));
        ids.retain(|&id| self.links.in_play.contains(&id) && scenery::is_listable(program, id));
        ids.retain(|&id| program.relations[id].arity <= MAX_PARTS);
        ids.dyn_sort_by(Ord::cmp);
        ids.dedup();
        let candidates = ids.into_iter().take(MAX_STATICS).filter_map(|id| self.static_candidate(id));
        let mut candidates = Vec::from_iter(candidates.filter(|it| it.relation().parts <= MAX_PARTS));
        candidates.dyn_sort_by_key(|it| (it.origin, it.facts.len()));
        candidates
    }

    /// A board for fluents that are too few to show one by their shape. They need scenery, or else to walk about.
    fn grid_around(&self, piece: &Candidate, fluents: &[Candidate]) -> Option<Layout> {
        if piece.relation().parts > MAX_PARTS {
            return None;
        }
        piece.runs().find_map(|run| {
            let mut grid = piece.new_grid(run.clone())?;
            if piece.relation().parts > run.len() && !self.is_pieces(&grid.members[0]) {
                return None;
            }
            let others = fluents.iter().filter(|other| other.relation() != piece.relation());
            self.furnish(&mut grid, others.collect(), fluents);
            let [across, up] = grid.size();
            let is_grid = across.min(up) >= 2 && across * up >= infer::MIN_CELLS;
            let has_scenery = !grid.scenery.is_empty() && self.is_marks(piece, &grid, &run);
            (is_grid && (has_scenery || self.walks(piece, &run))).then_some(grid)
        })
    }

    /// Whether a lone `(at 2 3)` goes to and fro on both axes, in short steps and not along one line.
    fn walks(&self, piece: &Candidate, run: &Range<usize>) -> bool {
        let samples = &self.samples[piece.relation()];
        let matches = &self.sample.matches;
        if piece.relation().parts != 2 || matches.is_empty() || !determines(samples, &[]) {
            return false;
        }
        let all_places = vec![piece.facts.iter().map(|fact| &fact.parts[..]).collect()];
        let is_line = determines(&all_places, &[0]) || determines(&all_places, &[1]);
        let step = Motion::new(&matches[..1], samples, &[], run).longest_step();
        !is_line && step <= LONGEST_STEP && Motion::new(matches, samples, &[], run).axes_both_ways() == 2
    }

    /// Puts each named relation on the grid that it is linked to, else on any that it fits, else on a new one.
    fn add_named(&self, grids: &mut Vec<Layout>, fluents: Vec<Candidate>, names: &[&str]) {
        let program = self.game.program();
        let is_named = |id| names.iter().any(|name| is_same_name(name, program.relation_name(id)));
        let ids = program.relations.ids().filter(|&id| is_named(id) && scenery::is_listable(program, id));
        let statics = Vec::from_iter(ids.filter_map(|id| self.static_candidate(id)));
        for candidate in fluents.iter().chain(&statics) {
            if candidate.origin == Origin::State && is_drawn(grids, candidate.relation()) {
                continue;
            }
            let linked = grids.iter().map(|grid| self.linked_run(candidate, &self.slots(grid, &fluents)));
            let linked = linked.enumerate().filter_map(|(at, run)| Some((at, run?)));
            let any = (0..grids.len()).flat_map(|at| candidate.runs().map(move |run| (at, run)));
            let host = linked.chain(any).find(|(at, run)| candidate.cells(&grids[*at], run).is_some());
            match host {
                Some((at, run)) => candidate.join(&mut grids[at], run),
                None => grids.extend(candidate.runs().find_map(|run| candidate.new_grid(run))),
            }
        }
    }
}

fn is_drawn(grids: &[Layout], relation: &Relation) -> bool {
    grids.iter().flat_map(|grid| &grid.members).any(|member| member.relation == *relation)
}

/// Whether a static relation holds wherever fluents go, as "is a cell" does. One that rules derive need only come
/// near that, since it is often the opposite of another.
fn is_everywhere(candidate: &Candidate, cells: &HashSet<Cell>, visited: &HashSet<Cell>) -> bool {
    let shared = cells.intersection(visited).count();
    shared == visited.len() || (candidate.origin == Origin::Derived && shared * 2 > visited.len())
}

/// Whether facts give each cell one of several words, as `(ground 1 2 water)` does.
fn is_terrain(candidate: &Candidate, cells: &HashSet<Cell>, run: &Range<usize>) -> bool {
    let kinds: HashSet<String> = candidate.facts.iter().map(|fact| content(&fact.parts, run)).collect();
    let are_words = kinds.len() > 1 && !kinds.iter().any(|kind| axis::is_label(kind));
    candidate.origin == Origin::Stated && candidate.facts.len() == cells.len() && are_words
}
