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
            let obstacle = "induction needs the game's circuit, which was not built in time";
            judge.note_obstacle(None, obstacle.into());
            return Ok(());
        }
        Err(error) => {
            judge.note_error(&error);
            return Ok(());
        }
    };
    // The other thread's search needs memory too.
    let share = memory.min(memory::available() / 2) / MAX_SOLVERS;
    let model = Model { game, circuit: &propnet.circuit, catalog: &propnet.catalog, cancel, memory: share };
    let step_bytes = Path::bytes_for_one_step(model);
    if step_bytes > share {
        let limit = if step_bytes > memory / MAX_SOLVERS {
            "the limit on memory".to_owned()
        } else {
            judge.note_lack_of_memory();
            Limit::SystemMemory.to_string()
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

/// What the guesses that are being proved are about, in the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Subject {
    Counters,
    Board,
    Pairs,
    Nothing,
}

struct Portfolio<'a> {
    model: Model<'a>,
    judge: &'a Judge,
    deadline: &'a Deadline,
    /// The time for one attempt.
    slice: Duration,
    sampler: Sampler<'a>,
    samples: Vec<Block>,
    subject: Subject,
    counter_guesses: Vec<Invariant>,
    board_guesses: Vec<Invariant>,
    houdini: Option<Houdini<'a>>,
    invariants: Vec<Invariant>,
    bounded: BoundedSearch<'a>,
    ranking: Ranking<'a>,
    /// The positions of the next attempts in [`DEPTHS`] and in [`RANKINGS`].
    next_depth: usize,
    next_ranking: usize,
    deepest: usize,
}

impl<'a> Portfolio<'a> {
    fn new(model: Model<'a>, judge: &'a Judge, deadline: &'a Deadline) -> Result<Self> {
        let mut sampler = Sampler::new(model);
        let groups = Groups::new(model);
        let words = (model.memory / 8).min(MAX_SAMPLE_WORDS) as usize;
        let blocks = (words / model.fluents().max(1)).clamp(1, MAX_BLOCKS);
        let slice = deadline.time_left() / FIRST_SHARE;
        let samples = sampler.sample(&model.game.initial_state(), blocks, &deadline.within(slice))?;
        let ranking = Ranking::new(model, &groups, &samples);
        let [counter_guesses, board_guesses] = groups.claims(model, &samples);
        Ok(Self {
            model,
            judge,
            deadline,
            slice,
            sampler,
            subject: Subject::Counters,
            counter_guesses,
            board_guesses,
            samples,
            houdini: None,
            invariants: Vec::new(),
            bounded: BoundedSearch::new(model),
            ranking,
            next_depth: 0,
            next_ranking: 0,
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
            let mut can_do_more = self.prove_invariants()?;
            can_do_more |= self.induce()?;
            can_do_more |= self.rank();
            if !self.is_busy() {
                break;
            } else if round > 2 {
                let until = self.deadline.within(self.slice / 2);
                self.bounded.run(self.judge, self.model.game.limits().match_steps as usize, &until)?;
                // If the bounded search has not used its time, it has stopped for good.
                if !can_do_more && !until.has_passed() {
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
        if self.houdini.is_none() {
            self.houdini = self.new_houdini()?;
        }
        let Some(houdini) = &mut self.houdini else { return Ok(false) };
        let Some(proved) = houdini.run(&mut self.sampler, &until)? else { return Ok(true) };
        tracing::debug!(subject = ?self.subject, invariants = proved.len(), "Houdini has ended");
        self.houdini = None;
        self.subject = match self.subject {
            Subject::Counters => Subject::Board,
            Subject::Board => Subject::Pairs,
            Subject::Pairs | Subject::Nothing => Subject::Nothing,
        };
        if !proved.is_empty() {
            let until = self.deadline.within(self.slice);
            if let Some(proof) = self.ranking.learn(&proved, &self.samples, &until) {
                self.judge.prove(Property::Terminates, proof);
            }
            self.invariants.extend(proved);
            self.next_depth = 0;
            self.next_ranking = 0;
        }
        Ok(true)
    }

    fn new_houdini(&self) -> Result<Option<Houdini<'a>>> {
        let known = &self.invariants;
        let (guesses, patience) = match self.subject {
            Subject::Counters => (self.counter_guesses.clone(), 2 * self.slice),
            Subject::Board => {
                // What is true of a counter may rest on the board, so it gets a second try.
                let has_failed = |guess: &&Invariant| known.iter().all(|known| known.claim != guess.claim);
                let failed = self.counter_guesses.iter().filter(has_failed);
                (failed.chain(&self.board_guesses).cloned().collect(), 3 * self.slice)
            }
            Subject::Pairs => (candidates::about_pairs(self.model, known, &self.samples), self.slice / 2),
            Subject::Nothing => return Ok(None),
        };
        Houdini::new(self.model, guesses, known, patience).map(Some)
    }

    /// Goes deeper for as long as attempts fail quickly.
    fn induce(&mut self) -> Result<bool> {
        let end = self.deadline.within(self.slice / 4);
        while let Some(&depth) = DEPTHS.get(self.next_depth)
            && !self.deadline.has_passed()
        {
            let until = || self.deadline.within(self.slice);
            if self.bounded.induce(self.judge, &self.invariants, depth, &until)? {
                self.next_depth += 1;
            }
            self.deepest = self.deepest.max(depth);
            if end.has_passed() || self.subject < Subject::Pairs && depth > 1 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn rank(&mut self) -> bool {
        let slices = if open_properties(self.model, self.judge).is_empty() { 6 } else { 1 };
        let end = self.deadline.within(self.slice * slices);
        while let Some(&(steps, is_thorough)) = RANKINGS.get(self.next_ranking)
            && self.judge.is_open(Property::Terminates)
        {
            if end.has_passed() || self.subject < Subject::Pairs && steps > 2 {
                return true;
            }
            match self.ranking.run(&self.invariants, steps, is_thorough, &end) {
                Attempt::Proved(proof) => self.judge.prove(Property::Terminates, proof),
                Attempt::Failed => self.next_ranking += 1,
                Attempt::OutOfTime => {}
            }
            tracing::debug!(steps, "a ranking was sought");
        }
        false
    }

    fn note_obstacles(&self) {
        for property in Property::ALL.into_iter().filter(|&property| self.judge.is_open(property)) {
            let depth = self.deepest;
            let safe = self.bounded.safe_steps[property as usize];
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
