//! Termination, by a lexicographic ranking that is found one measure at a time.
//!
//! A *measure* is the number of true fluents in a set, which may be a single fluent. There are finitely many states, so a
//! match that never ends has a cycle. A measure that can never rise, or never fall, is constant on every cycle. Assuming
//! that rules out some steps, which can make other measures constant. If no step is left, there is no cycle.
//!
//! Take a counter that goes from `(step 1)` to `(step 3)`, where the game ends:
//!
//! | The solver finds no step in which | So on a cycle | Which rules out |
//! |---|---|---|
//! | `(step 1)` rises | `(step 1)` is constant | the step from 1 to 2 |
//! | `(step 2)` rises, of those left | `(step 2)` is constant | the step from 2 to 3, which was the last |

use super::candidates::Groups;
use super::invariants::{Claim, Invariant};
use super::report::ProofMethod;
use super::samples::Block;
use super::sat::{Lit, Sat};
use super::unroll::{Model, Path};
use crate::base::clock::Deadline;
use crate::base::hash::IdSet;
use crate::base::index::Id;
use crate::base::sort::DynSort;
use crate::circuit::FluentId;

/// So many of the longest counters are each tried by their own rules alone, which takes no time to speak of.
const MAX_COUNTERS: usize = 3;

/// So many classes of fluents are counted.
const MAX_CLASSES: usize = 32;

/// So many blocks of samples show how a measure changes.
const MAX_BLOCKS: usize = 32;

/// The fluents that a step adds to a set, and those that it takes, are counted up to this.
const MAX_CHANGES: usize = 10;

/// The cheap stages come first: the samples show which measures are worth trying, and sets that need counting cost most.
const STAGES: [Stage; 4] = [
    Stage { trusts_samples: true, counts: false },
    Stage { trusts_samples: true, counts: true },
    Stage { trusts_samples: false, counts: false },
    Stage { trusts_samples: false, counts: true },
];

/// Which measures are tried.
#[derive(Clone, Copy)]
struct Stage {
    /// Whether a measure is taken to move on a cycle in each direction in which it moves in the samples.
    trusts_samples: bool,
    /// Whether sets with several true fluents are tried too.
    counts: bool,
}

/// How an attempt at a ranking has ended.
pub(super) enum Attempt {
    Proved(ProofMethod),
    /// It has found all the constant measures that it can, and a step is left.
    Failed,
    OutOfTime,
}

/// What has been shown about cycles so far.
pub(super) struct Ranking<'a> {
    model: Model<'a>,
    /// The first are the single fluents, in their order.
    measures: Vec<Measure>,
    /// That of the attempt that ran out of time.
    paused: Option<Stretch<'a>>,
}

struct Measure {
    fluents: Vec<FluentId>,
    /// Whether at most one of them is true.
    is_exclusive: bool,
    is_constant: bool,
    falls_in_samples: bool,
    rises_in_samples: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    Fall,
    Rise,
}

/// What a measure does in one step. It may do either if there are more changes than are counted.
struct Change {
    may_fall: Lit,
    may_rise: Lit,
    is_certain: Lit,
}

/// Some steps of a supposed cycle.
struct Stretch<'a> {
    path: Path<'a>,
    /// By measure and step. A measure has none until it is first tried.
    changes: Vec<Vec<Change>>,
    /// How many of the [`STAGES`] are done.
    stages_done: usize,
}

/// A solution for a stretch. It stays one until a measure that changes in it turns out to be constant.
struct Witness {
    changing: Vec<usize>,
    /// How measures may move in its middle step.
    moves: Vec<(usize, Direction)>,
}

impl<'a> Ranking<'a> {
    pub(super) fn new(model: Model<'a>, groups: &Groups, samples: &[Block]) -> Self {
        let fluents = model.catalog.propositions.fluents.ids();
        let singles = fluents.map(|fluent| Measure::exclusive(&[fluent], samples));
        let classes = groups.classes().filter(|class| class.len() > 1);
        let counted = classes.map(|class| Measure::counted(class, samples));
        let monotone = counted.filter(|it| it.falls_in_samples != it.rises_in_samples).take(MAX_CLASSES);
        Self { model, measures: singles.chain(monotone).collect(), paused: None }
    }

    /// Takes the groups of some invariants as measures: a disc that is flipped stays on its cell. Returns the proof, if
    /// a counter alone gives one.
    pub(super) fn learn(
        &mut self,
        invariants: &[Invariant],
        samples: &[Block],
        deadline: &Deadline,
    ) -> Option<ProofMethod> {
        self.paused = None;
        let mut counters = Vec::new();
        for invariant in invariants {
            let Claim::AtMostOne(group) = &invariant.claim else { continue };
            self.measures.push(Measure::exclusive(group, samples));
            if group.iter().all(|&fluent| self.model.arity(fluent) == 1) {
                counters.push(group);
            }
        }
        counters.dyn_sort_by_key(|counter| std::cmp::Reverse(counter.len()));
        for counter in counters.into_iter().take(MAX_COUNTERS) {
            let mut stretch = Stretch::new(self.step_of_counter(counter, invariants), self.measures.len());
            let values = Vec::from_iter(counter.iter().map(|fluent| fluent.index()));
            match self.narrow(&mut stretch, &values, Stage { trusts_samples: false, counts: false }, deadline)
            {
                Attempt::Proved(proof) => return Some(proof),
                Attempt::Failed => {}
                Attempt::OutOfTime => break,
            }
        }
        None
    }

    /// One step that obeys only the rules of a counter.
    fn step_of_counter(&self, counter: &[FluentId], invariants: &[Invariant]) -> Path<'a> {
        let mut path = Path::from_anywhere(self.model);
        path.extend_loosely(counter);
        let is_never_empty =
            invariants.iter().any(|it| matches!(&it.claim, Claim::AtLeastOne(group) if group == counter));
        for values in [0, 1].map(|step| path.fluents(step, counter)) {
            path.sat.require_at_most_one(&values, path.sat.constant(false));
            if is_never_empty {
                path.sat.require(&values);
            }
        }
        path
    }

    /// Goes on, with paths of this many steps. Unless `is_thorough`, it only tries the measures that are monotone in the
    /// samples.
    pub(super) fn run(
        &mut self,
        invariants: &[Invariant],
        steps: usize,
        is_thorough: bool,
        deadline: &Deadline,
    ) -> Attempt {
        let mut stretch = match self.paused.take().filter(|paused| paused.path.steps() == steps) {
            Some(paused) => paused,
            None => match Path::assuming(self.model, invariants, steps) {
                Some(path) => Stretch::new(path, self.measures.len()),
                None => return Attempt::Failed,
            },
        };
        let terminal = stretch.path.terminal(steps);
        stretch.path.sat.require(&[!terminal]);
        let stages = STAGES.into_iter().filter(|stage| is_thorough || stage.trusts_samples);
        for stage in stages.skip(stretch.stages_done) {
            let tried = Vec::from_iter((0..self.measures.len()).filter(|&at| self.measures[at].is_in(stage)));
            match self.narrow(&mut stretch, &tried, stage, deadline) {
                Attempt::Proved(proof) => return Attempt::Proved(proof),
                Attempt::Failed => stretch.stages_done += 1,
                Attempt::OutOfTime => {
                    self.paused = Some(stretch);
                    return Attempt::OutOfTime;
                }
            }
        }
        Attempt::Failed
    }

    /// Makes constant all of the `tried` measures that it can.
    fn narrow(
        &mut self,
        stretch: &mut Stretch,
        tried: &[usize],
        stage: Stage,
        deadline: &Deadline,
    ) -> Attempt {
        for &number in tried {
            stretch.encode(number, &self.measures[number]);
        }
        let mut witnesses: Vec<Witness> = Vec::new();
        loop {
            witnesses.retain(|witness| witness.changing.iter().all(|&it| !self.measures[it].is_constant));
            if witnesses.is_empty() {
                let Some(has_path) = stretch.path.sat.solve(&[], deadline) else { return Attempt::OutOfTime };
                if !has_path {
                    let measures = self.measures.iter().filter(|it| it.is_constant).count();
                    return Attempt::Proved(ProofMethod::Ranking { measures });
                }
            }
            let mut possible: IdSet<_> = witnesses.iter().flat_map(|it| &it.moves).copied().collect();
            let mut has_narrowed = false;
            for &number in tried {
                let measure = &mut self.measures[number];
                for direction in [Direction::Rise, Direction::Fall] {
                    let is_seen = stage.trusts_samples && measure.moves_in_samples(direction);
                    if measure.is_constant || is_seen || possible.contains(&(number, direction)) {
                        continue;
                    }
                    let moves = stretch.may_move(number, direction);
                    let Some(can_move) = stretch.path.sat.solve(&[moves], deadline) else {
                        return Attempt::OutOfTime;
                    };
                    if can_move {
                        let witness = stretch.witness(tried);
                        possible.extend(&witness.moves);
                        witnesses.push(witness);
                    } else {
                        stretch.require_constant(number);
                        measure.is_constant = true;
                        has_narrowed = true;
                    }
                }
            }
            if !has_narrowed {
                return Attempt::Failed;
            }
        }
    }
}

impl<'a> Stretch<'a> {
    fn new(path: Path<'a>, measures: usize) -> Self {
        Self { path, changes: (0..measures).map(|_| Vec::new()).collect(), stages_done: 0 }
    }

    fn encode(&mut self, number: usize, measure: &Measure) {
        if self.changes[number].is_empty() {
            let steps = 0..self.path.steps();
            self.changes[number] = steps.map(|step| measure.change(&mut self.path, step)).collect();
            if measure.is_constant {
                self.require_constant(number);
            }
        }
    }

    fn require_constant(&mut self, measure: usize) {
        for change in &self.changes[measure] {
            self.path.sat.require(&[!change.is_certain]);
        }
    }

    /// Every step of a cycle has steps before and after it, so the middle one can stand for all.
    fn may_move(&self, measure: usize, direction: Direction) -> Lit {
        let change = &self.changes[measure][self.path.steps() / 2];
        if direction == Direction::Fall { change.may_fall } else { change.may_rise }
    }

    /// What these measures do in the solver's last solution.
    fn witness(&self, measures: &[usize]) -> Witness {
        let holds = |literal| self.path.sat.value(literal);
        let is_changing = |&measure: &usize| self.changes[measure].iter().any(|step| holds(step.is_certain));
        let moves = measures.iter().flat_map(|&it| [(it, Direction::Fall), (it, Direction::Rise)]);
        Witness {
            changing: measures.iter().copied().filter(is_changing).collect(),
            moves: moves.filter(|&(measure, direction)| holds(self.may_move(measure, direction))).collect(),
        }
    }
}

impl Measure {
    fn counted(fluents: &[FluentId], samples: &[Block]) -> Self {
        let changes = Vec::from_iter(samples.iter().take(MAX_BLOCKS).map(|block| block.changes(fluents)));
        Self {
            fluents: fluents.to_vec(),
            is_exclusive: false,
            is_constant: false,
            falls_in_samples: changes.iter().any(|&[falls, _]| falls),
            rises_in_samples: changes.iter().any(|&[_, rises]| rises),
        }
    }

    fn exclusive(fluents: &[FluentId], samples: &[Block]) -> Self {
        Self { is_exclusive: true, ..Self::counted(fluents, samples) }
    }

    fn moves_in_samples(&self, direction: Direction) -> bool {
        if direction == Direction::Fall { self.falls_in_samples } else { self.rises_in_samples }
    }

    /// A constant measure is in every stage, since it rules out steps.
    fn is_in(&self, stage: Stage) -> bool {
        let is_hopeless = stage.trusts_samples && self.falls_in_samples && self.rises_in_samples;
        self.is_constant || (stage.counts || self.is_exclusive) && !is_hopeless
    }

    /// It compares the fluents that a step adds with those that it takes, which is far easier than comparing two totals.
    fn change(&self, path: &mut Path, step: usize) -> Change {
        let mut before = path.fluents(step, &self.fluents);
        let mut after = path.fluents(step + 1, &self.fluents);
        let sat = &mut path.sat;
        if self.is_exclusive {
            before = vec![sat.or(&before)];
            after = vec![sat.or(&after)];
        }
        let most = before.len().min(MAX_CHANGES);
        let mut tally_lost = |from: &[Lit], to: &[Lit]| {
            let lost = only_in_first(sat, from, to);
            sat.tally(&lost, most)
        };
        let taken = tally_lost(&before, &after);
        let added = tally_lost(&after, &before);
        let mut exceeds = |more: &[Lit], fewer: &[Lit]| {
            let surplus = only_in_first(sat, more, fewer);
            sat.or(&surplus)
        };
        let falls = exceeds(&taken, &added);
        let rises = exceeds(&added, &taken);
        let is_beyond_count = sat.and(&[taken[most - 1], added[most - 1]]);
        Change {
            may_fall: sat.or(&[falls, is_beyond_count]),
            may_rise: sat.or(&[rises, is_beyond_count]),
            is_certain: sat.or(&[falls, rises]),
        }
    }
}

/// For each position, whether the first list is true there and the second false.
fn only_in_first(sat: &mut Sat, first: &[Lit], second: &[Lit]) -> Vec<Lit> {
    first.iter().zip(second).map(|(&first, &second)| sat.and(&[first, !second])).collect()
}
