//! The methods that reason about the circuit, taken in turns with ever more time, depth and invariants.

use std::time::Duration;

use super::candidates::{self, Groups};
use super::induction::{BoundedSearch, open_properties};
use super::invariants::{Houdini, Invariant};
use super::judge::Judge;
use super::ranking::{Attempt, Ranking};
use super::report::Property;
use super::samples::{Block, Sampler};
use super::unroll::{Model, Path};
use crate::base::cancel::CancelToken;
use crate::base::clock::Deadline;
use crate::base::error::{ErrorKind, Result};
use crate::base::limits::Limit;
use crate::base::memory::{self, Allowance};
use crate::game::Game;

/// How many solvers are alive at once.
const MAX_SOLVERS: u64 = 4;

/// The most blocks of sample states, and the most words that they may have in all.
const MAX_BLOCKS: usize = 512;
const MAX_SAMPLE_WORDS: u64 = 1 << 21;

/// The steps of induction that are tried one after another.
const DEPTHS: [usize; 8] = [1, 2, 3, 4, 6, 8, 12, 16];

/// The same for the paths of a ranking, each with whether the attempt is thorough.
const RANKINGS: [(usize, bool); 9] =
    [(1, false), (2, false), (1, true), (3, false), (2, true), (4, true), (6, true), (8, true), (16, true)];

/// An attempt gets one part in this many of the whole time at first, and more from round to round.
const FIRST_SHARE: u32 = 30;

pub(super) fn run(
    game: &Game,
    judge: &Judge,
    deadline: &Deadline,
    memory: u64,
    cancel: &CancelToken,
) -> Result<()> {
    let propnet = match game.require_propnet("induction", &deadline.clone().with_cancel_token(cancel)) {
        Ok(propnet) => propnet,
        Err(error) if error.kind() == ErrorKind::Cancelled => {
            judge.note_obstacle(
                None,
                "induction needs the game's circuit, which was not built in time".into(),
            );
            return Ok(());
        }
        Err(error) => {
            judge.note_obstacle(None, error.to_string());
            return Ok(());
        }
    };
    // The other thread's search needs memory too.
    let share = memory.min(memory::available() / 2) / MAX_SOLVERS;
    let model = Model { game, circuit: &propnet.circuit, catalog: &propnet.catalog, cancel, memory: share };
    let step_bytes = Path::bytes_for_one_step(model);
    if step_bytes > share {
        let limit = match step_bytes > memory / MAX_SOLVERS {
            true => "the limit on memory".to_owned(),
            false => Limit::SystemMemory.to_string(),
        };
        judge.note_obstacle(None, format!("the circuit is too large for induction within {limit}"));
        return Ok(());
    }
    // A path asks for room only from its second step on.
    let _first_steps = Allowance::set_aside(MAX_SOLVERS * step_bytes);
    let mut portfolio = Portfolio::new(model, judge, deadline)?;
    let outcome = portfolio.run();
    portfolio.note_obstacles();
    outcome
}

struct Portfolio<'a> {
    model: Model<'a>,
    judge: &'a Judge,
    deadline: &'a Deadline,
    /// The time for one attempt.
    slice: Duration,
    sampler: Sampler<'a>,
    samples: Vec<Block>,
    /// The guesses about counters, about the board and about pairs are proved in three stages.
    stage: usize,
    guesses: [Vec<Invariant>; 2],
    houdini: Option<Houdini<'a>>,
    invariants: Vec<Invariant>,
    bounded: BoundedSearch<'a>,
    ranking: Ranking<'a>,
    /// For induction and for the ranking, the number of the next attempt.
    levels: [usize; 2],
    deepest: usize,
}

impl<'a> Portfolio<'a> {
    fn new(model: Model<'a>, judge: &'a Judge, deadline: &'a Deadline) -> Result<Self> {
        let (mut sampler, groups) = (Sampler::new(model), Groups::new(model));
        let words = (model.memory / 8).min(MAX_SAMPLE_WORDS) as usize;
        let blocks = (words / model.fluents().max(1)).clamp(1, MAX_BLOCKS);
        let slice = deadline.time_left() / FIRST_SHARE;
        let samples = sampler.sample(&model.game.initial_state(), blocks, &deadline.within(slice))?;
        let ranking = Ranking::new(model, &groups, &samples);
        Ok(Self {
            model,
            judge,
            deadline,
            slice,
            sampler,
            stage: 0,
            guesses: groups.claims(model, &samples),
            samples,
            houdini: None,
            invariants: Vec::new(),
            bounded: BoundedSearch::new(model),
            ranking,
            levels: [0; 2],
            deepest: 0,
        })
    }

    fn is_busy(&self) -> bool {
        let is_open =
            self.judge.is_open(Property::Terminates) || !open_properties(self.model, self.judge).is_empty();
        is_open && !self.deadline.has_passed()
    }

    fn run(&mut self) -> Result<()> {
        for round in 0.. {
            let is_unfinished = [self.prove_invariants()?, self.induce()?, self.rank()];
            if !self.is_busy() {
                break;
            } else if round > 2 {
                let until = self.deadline.within(self.slice / 2);
                self.bounded.run(self.judge, self.model.game.limits().match_steps as usize, &until)?;
                // If the bounded search has not used its time, it has stopped for good.
                if is_unfinished == [false; 3] && !until.has_passed() {
                    break;
                }
            }
            self.model.cancel.check()?;
            self.slice = (self.slice + self.slice / 6).min(self.deadline.time_left());
        }
        Ok(())
    }

    /// Like the next two, it takes one turn and returns whether another could do more.
    fn prove_invariants(&mut self) -> Result<bool> {
        let until = self.deadline.within(4 * self.slice);
        let [counters, board] = &self.guesses;
        let houdini = match &mut self.houdini {
            Some(houdini) => houdini,
            None => {
                let (guesses, patience) = match self.stage {
                    0 => (counters.clone(), 2 * self.slice),
                    // What is true of a counter may rest on the board, so it gets a second try.
                    1 => {
                        let failed = counters
                            .iter()
                            .filter(|it| self.invariants.iter().all(|known| known.claim != it.claim));
                        (failed.chain(board).cloned().collect(), 3 * self.slice)
                    }
                    2 => {
                        (candidates::about_pairs(self.model, &self.invariants, &self.samples), self.slice / 2)
                    }
                    _ => return Ok(false),
                };
                self.houdini.insert(Houdini::new(self.model, guesses, &self.invariants, patience)?)
            }
        };
        if let Some(proved) = houdini.run(&mut self.sampler, &until)? {
            tracing::debug!(stage = self.stage, invariants = proved.len(), "Houdini has ended");
            (self.houdini, self.stage) = (None, self.stage + 1);
            if !proved.is_empty() {
                if let Some(proof) =
                    self.ranking.learn(&proved, &self.samples, &self.deadline.within(self.slice))
                {
                    self.judge.prove(Property::Terminates, proof);
                }
                self.invariants.extend(proved);
                self.levels = [0; 2];
            }
        }
        Ok(true)
    }

    /// Goes deeper for as long as attempts fail quickly.
    fn induce(&mut self) -> Result<bool> {
        let end = self.deadline.within(self.slice / 4);
        while let Some(&depth) = DEPTHS.get(self.levels[0]).filter(|_| !self.deadline.has_passed()) {
            let until = || self.deadline.within(self.slice);
            self.levels[0] +=
                usize::from(self.bounded.induce(self.judge, &self.invariants, depth, &until)?);
            self.deepest = self.deepest.max(depth);
            if end.has_passed() || self.stage < 2 && depth > 1 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn rank(&mut self) -> bool {
        let end = self
            .deadline
            .within(self.slice * if open_properties(self.model, self.judge).is_empty() { 6 } else { 1 });
        while let Some(&(steps, is_thorough)) =
            RANKINGS.get(self.levels[1]).filter(|_| self.judge.is_open(Property::Terminates))
        {
            if end.has_passed() || self.stage < 2 && steps > 2 {
                return true;
            }
            match self.ranking.run(&self.invariants, steps, is_thorough, &end) {
                Attempt::Proved(proof) => self.judge.prove(Property::Terminates, proof),
                Attempt::Failed => self.levels[1] += 1,
                Attempt::OutOfTime => {}
            }
            tracing::debug!(steps, "a ranking was sought");
        }
        false
    }

    fn note_obstacles(&self) {
        for property in Property::ALL.into_iter().filter(|&property| self.judge.is_open(property)) {
            let (depth, safe) = (self.deepest, self.bounded.safe_steps[property as usize]);
            let obstacle = match property {
                Property::Terminates => "no ranking was found".to_owned(),
                _ if !open_properties(self.model, self.judge).contains(&property) => {
                    "the goals are too large for the circuit".to_owned()
                }
                _ if safe == 0 => "there was no time for induction".to_owned(),
                _ => {
                    format!("induction failed at depths up to {depth}, but it holds up to step {}", safe - 1)
                }
            };
            self.judge.note_obstacle(Some(property), obstacle);
        }
    }
}
