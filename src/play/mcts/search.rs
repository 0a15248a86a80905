//! One search. The calling thread owns the tree, so a descent takes no lock; other threads only play out.
//!
//! The search goes in *rounds*. A round makes some descents, hands their leaves out as jobs, and backs up the results
//! of an earlier round in the order of its descents. A leaf's playouts are numbered by that order too. So if the size
//! of a round is fixed, the tree sees the same events however the jobs are cut and whichever threads do them, which is
//! what makes a search reproducible.

use std::sync::Mutex;
use std::time::Duration;

use super::leaf::{Evaluator, Leaves};
use super::outcome::Values;
use super::policy::Paths;
use super::tree::Tree;
use crate::base::clock::{Deadline, Instant};
use crate::base::error::{Error, Result};
use crate::base::queue::Queue;
use crate::base::random::Random;
use crate::base::threads::lock;
use crate::game::Game;
use crate::propnet::MAX_LANES;

/// A descent that ends in a proved node needs no playouts, so a job may take this many times its leaves in descents.
const MAX_DESCENTS_PER_LEAF: usize = 4;

/// The playouts from a leaf on the lanes, under a clock: at first, and at least. With fewer, a job's leaves would be
/// too many to choose without knowing each other's results.
const FIRST_PLAYOUTS: usize = 16;
const MIN_PLAYOUTS: usize = 4;

/// About the ratio of a playout's standard deviation to the error that the mean of very many would still have.
const NOISE_OVER_BIAS: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct SearchConfig {
    playouts_per_leaf: u64,
    leaves_per_round: usize,
    leaves_per_job: usize,
    /// Whether a round is backed up only after the descents of the next, which keeps other threads busy meanwhile.
    overlaps: bool,
    max_descents: u64,
    /// Whether the sizes above follow the measured times.
    adapts: bool,
    threads: usize,
}

impl SearchConfig {
    /// For a search that runs until its deadline.
    pub(super) fn timed(game: &Game, threads: usize) -> Self {
        let adapts = game.suits_lanes(MAX_LANES as u64);
        let config = Self {
            playouts_per_leaf: 1,
            leaves_per_round: threads,
            leaves_per_job: 1,
            overlaps: threads > 1,
            max_descents: u64::MAX,
            adapts,
            threads,
        };
        if adapts { config.sharing_lanes(FIRST_PLAYOUTS) } else { config }
    }

    /// For a search with a number of playouts. Only `leaves_per_job` may depend on the engine or the threads.
    pub(super) fn counted(game: &Game, threads: usize, playouts: u64) -> Self {
        // A small budget is best spent on many nodes, and on few leaves in a round.
        let playouts_per_leaf = (playouts / 8192).clamp(1, 8);
        let max_descents = playouts / playouts_per_leaf;
        let leaves_per_round = (max_descents / 128).clamp(1, 1024) as usize;
        let sharing = leaves_per_round.min(MAX_LANES / playouts_per_leaf as usize);
        let on_lanes = game.suits_lanes(sharing as u64 * playouts_per_leaf);
        Self {
            playouts_per_leaf,
            leaves_per_round,
            leaves_per_job: if on_lanes { sharing } else { leaves_per_round.div_ceil(threads) },
            overlaps: leaves_per_round > 1,
            max_descents,
            adapts: false,
            threads,
        }
    }

    /// Gives each thread a job that fills the lanes, with about this many playouts from each leaf.
    fn sharing_lanes(self, playouts: usize) -> Self {
        let leaves_per_job = MAX_LANES / playouts.clamp(MIN_PLAYOUTS, MAX_LANES);
        let playouts_per_leaf = MAX_LANES / leaves_per_job;
        Self {
            playouts_per_leaf: playouts_per_leaf as u64,
            leaves_per_job,
            leaves_per_round: leaves_per_job * self.threads,
            ..self
        }
    }

    /// The threads beside the tree's owner for which there can be a job.
    fn helpers(&self) -> usize {
        let jobs = self.leaves_per_round.div_ceil(self.leaves_per_job);
        (self.threads - 1).min(if self.overlaps { 2 * jobs - 1 } else { jobs - 1 })
    }
}

/// UCB1's constant for goals from 0 to 1. The mean of several playouts is less noisy than one, so it needs less exploring.
pub(super) fn exploration(playouts_per_leaf: u64) -> f64 {
    0.12 + 0.42 / (playouts_per_leaf as f64).sqrt()
}

/// Leaves on their way to a thread and back, with the paths that led to them.
#[derive(Debug, Default)]
struct PlayoutJob {
    leaves: Leaves,
    paths: Paths,
    /// How long the playouts took; `None` if there was not the time for them.
    time: Option<Duration>,
    error: Option<Error>,
}

/// The owner's side of a search.
struct TreeSearch<'a> {
    tree: &'a mut Tree,
    evaluator: &'a mut Evaluator,
    queue: &'a Queue<PlayoutJob>,
    config: SearchConfig,
    deadline: &'a Deadline,
    seed: u64,
    random: Random,
    /// Jobs that have been backed up, for their memory.
    spare: Vec<PlayoutJob>,
    descents: u64,
    playouts: u64,
    is_out_of_time: bool,
    /// The owner's total time on descents.
    descent_time: Duration,
    /// The total time of the jobs that have come back, and their playouts.
    playout_time: Duration,
    playouts_timed: u64,
}

fn work(evaluator: &mut Evaluator, job: &mut PlayoutJob, seed: u64, deadline: &Deadline) {
    match evaluator.evaluate(&mut job.leaves, seed, deadline) {
        Ok(in_time) => job.time = in_time.then_some(evaluator.last_time),
        Err(error) => job.error = Some(error),
    }
}

/// Searches until the playouts are spent, the time is up or the root is proved. There is an evaluator for each thread.
/// Returns the number of playouts. After an error the tree must be dropped.
pub(super) fn run(
    tree: &mut Tree,
    evaluators: &mut [Evaluator],
    config: SearchConfig,
    deadline: &Deadline,
    seed: u64,
) -> Result<u64> {
    for evaluator in &mut *evaluators {
        evaluator.last_time = Duration::ZERO;
    }
    let (own, others) = evaluators.split_at_mut(1);
    let others: Vec<_> = others.iter_mut().map(Mutex::new).collect();
    let mut random = Random::for_match(seed, 0);
    let seed = random.next();
    let help = |helper: usize, queue: &Queue<PlayoutJob>| {
        queue.serve(&mut |job| work(&mut lock(&others[helper]), job, seed, deadline));
    };
    let mut playouts = 0;
    Queue::run(config.helpers(), &help, &mut |queue| {
        let mut search = TreeSearch {
            tree,
            evaluator: &mut own[0],
            queue,
            config,
            deadline,
            seed,
            random,
            spare: Vec::new(),
            descents: 0,
            playouts: 0,
            is_out_of_time: false,
            descent_time: Duration::ZERO,
            playout_time: Duration::ZERO,
            playouts_timed: 0,
        };
        search.run()?;
        playouts = search.playouts;
        Ok(())
    })?;
    Ok(playouts)
}

impl TreeSearch<'_> {
    fn run(&mut self) -> Result<()> {
        let mut held_back = 0;
        while self.goes_on() {
            let mut jobs = self.start_round()?;
            if self.config.overlaps {
                jobs = std::mem::replace(&mut held_back, jobs);
            }
            self.back_up(jobs)?;
            if self.config.adapts {
                self.adapt();
            }
        }
        self.back_up(held_back)
    }

    fn goes_on(&mut self) -> bool {
        self.is_out_of_time = self.is_out_of_time || self.deadline.has_passed();
        !self.is_out_of_time
            && self.descents < self.config.max_descents
            && self.tree.nodes[self.tree.root].proof.is_none()
    }

    /// Makes a round's descents, and returns the number of its jobs.
    fn start_round(&mut self) -> Result<usize> {
        let config = self.config;
        let began = Instant::now();
        let last_descent = self.descents + (config.leaves_per_round * MAX_DESCENTS_PER_LEAF) as u64;
        let exploration = exploration(config.playouts_per_leaf);
        let mut job = self.new_job();
        let mut jobs = 0;
        let mut leaves = 0;
        let mut values = Values::new();
        while leaves < config.leaves_per_round && self.descents < last_descent && self.goes_on() {
            let PlayoutJob { leaves: Leaves { states, count, .. }, paths, .. } = &mut job;
            if states.len() == *count {
                states.push(self.evaluator.reasoner.game().initial_state());
            }
            self.descents += 1;
            let reasoner = &mut self.evaluator.reasoner;
            match self.tree.descend(reasoner, paths, &mut states[*count], exploration, &mut self.random)? {
                Some(proof) => {
                    values.clear();
                    values.extend_from_slice(self.tree.outcomes.values(proof));
                    self.tree.backpropagate(paths, paths.len() - 1, &mut values, Some(proof));
                    paths.pop(self.tree.roles().len());
                }
                None => {
                    *count += 1;
                    leaves += 1;
                    self.playouts += config.playouts_per_leaf;
                }
            }
            if *count == config.leaves_per_job {
                self.queue.submit(std::mem::replace(&mut job, self.new_job()));
                jobs += 1;
            }
        }
        if job.leaves.count > 0 {
            self.queue.submit(job);
            jobs += 1;
        } else {
            self.spare.push(job);
        }
        self.descent_time += began.elapsed();
        Ok(jobs)
    }

    fn new_job(&mut self) -> PlayoutJob {
        let mut job = self.spare.pop().unwrap_or_default();
        job.paths.clear();
        job.leaves.count = 0;
        job.leaves.playouts_each = self.config.playouts_per_leaf;
        job.leaves.first_playout = self.playouts;
        job
    }

    /// Backs up the oldest jobs, and helps with the playouts while it waits for them.
    fn back_up(&mut self, jobs: usize) -> Result<()> {
        for _ in 0..jobs {
            let help = &mut |job: &mut PlayoutJob| work(self.evaluator, job, self.seed, self.deadline);
            let Some(mut job) = self.queue.collect(help) else {
                // Another thread has panicked, and joining it will pass that on.
                self.is_out_of_time = true;
                break;
            };
            if let Some(error) = job.error {
                return Err(error);
            }
            if let Some(time) = job.time {
                for (path, values) in job.leaves.means.chunks_exact_mut(self.tree.roles().len()).enumerate() {
                    self.tree.backpropagate(&job.paths, path, values, None);
                }
                self.playout_time += time;
                self.playouts_timed += job.leaves.count as u64 * job.leaves.playouts_each;
            } else {
                self.tree.undo_virtual_loss(&job.paths);
                self.is_out_of_time = true;
            }
            self.spare.push(job);
        }
        Ok(())
    }

    /// Balances the time on descents and on playouts. With `k` playouts, a leaf's squared error is `bias² + noise² / k`
    /// and its time is `descent + k * playout`; their product is least at `k = noise / bias * √(descent / playout)`. It
    /// takes more playouts than that if the owner could not otherwise keep the other threads busy.
    fn adapt(&mut self) {
        if self.playouts_timed > 0 {
            let descent = self.descent_time.as_secs_f64() / self.descents as f64;
            let ratio = descent / (self.playout_time.as_secs_f64() / self.playouts_timed as f64);
            let playouts = (NOISE_OVER_BIAS * ratio.sqrt()).max(ratio * (self.config.threads - 1) as f64);
            self.config = self.config.sharing_lanes(playouts as usize);
        }
    }
}
