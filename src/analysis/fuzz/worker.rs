//! One thread's search for faults: how it shares its time among the kinds of match.

use std::ops::Range;
use std::time::Duration;

use super::archive::Archive;
use super::coverage::{CoverageTracker, Unreached};
use super::features::{FeatureKind, FeatureTracker};
use super::findings::Findings;
use super::screen::{PlayoutScreen, goal_ids};
use super::swarm::SwarmPolicy;
use crate::analysis::trace::MatchTrace;
use crate::base::cancel::CancelToken;
use crate::base::clock::{Deadline, Instant};
use crate::base::error::{ErrorKind, Result};
use crate::base::hash::hash_ids;
use crate::base::random::Random;
use crate::game::{Game, Reasoner};

/// The time for the archive, as a multiple of that for batches.
const ARCHIVE_SHARE: u32 = 2;

/// When to stop.
#[derive(Clone, Debug)]
pub(super) enum FuzzBudget {
    Until(Deadline),
    Matches(u64),
}

impl FuzzBudget {
    fn is_spent(&self) -> bool {
        matches!(self, Self::Until(deadline) if deadline.has_passed())
    }

    /// Whether to give up a biased match, which may be very long. It reads the clock only at every 16th step.
    fn is_spent_at(&self, step: usize) -> bool {
        step % 16 == 15 && self.is_spent()
    }
}

/// How to choose the moves of a match that is played one state at a time.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Strategy {
    Uniform,
    Swarm,
    /// Like `Swarm`, but it makes any move that this thread has not seen made, and is watched only in part.
    Novelty,
}

pub(super) struct Worker<'a> {
    reasoner: Reasoner,
    budget: FuzzBudget,
    seed: u64,
    cancel: &'a CancelToken,
    screen: PlayoutScreen,
    swarm: SwarmPolicy,
    coverage: CoverageTracker,
    features: FeatureTracker,
    archive: Archive,
    /// The time spent on each kind of work.
    batch_time: Duration,
    coverage_time: Duration,
    novelty_time: Duration,
    archive_time: Duration,
}

impl<'a> Worker<'a> {
    pub(super) fn new(
        game: &Game,
        budget: FuzzBudget,
        seed: u64,
        unreached: Unreached,
        memory: u64,
        cancel: &'a CancelToken,
    ) -> Self {
        let mut reasoner = game.reasoner();
        reasoner.set_cancel_token(cancel.clone());
        Self {
            screen: PlayoutScreen::new(reasoner.clone()),
            reasoner,
            budget,
            seed,
            cancel,
            swarm: SwarmPolicy::new(),
            coverage: CoverageTracker::new(game, unreached),
            features: FeatureTracker::new(game),
            archive: Archive::new(Random::for_match(seed, 0), memory),
            batch_time: Duration::ZERO,
            coverage_time: Duration::ZERO,
            novelty_time: Duration::ZERO,
            archive_time: Duration::ZERO,
        }
    }

    /// Plays the uniform matches with these numbers, and biased ones with as many of them as the budget allows.
    pub(super) fn explore(&mut self, numbers: Range<u64>) -> Result<(Findings, Unreached)> {
        let mut findings = Findings::default();
        match self.budget {
            // A cancelled batch is dropped whole, so that the report is that of a shorter run.
            FuzzBudget::Matches(matches) => {
                let end = numbers.end.saturating_mul(2).min(matches);
                self.play_in_turn(2 * numbers.start..end, &mut findings)?;
            }
            FuzzBudget::Until(_) => match self.share_time(numbers, &mut findings) {
                Err(error) if error.kind() == ErrorKind::Cancelled => {}
                played => played?,
            },
        }
        Ok((findings, self.coverage.unreached.clone()))
    }

    /// Alternates uniform and swarm matches. Screening and novelty depend on what a thread has seen, so a run that must
    /// repeat uses neither.
    fn play_in_turn(&mut self, indices: Range<u64>, findings: &mut Findings) -> Result<()> {
        for index in indices {
            let strategy = if index % 2 == 0 { Strategy::Uniform } else { Strategy::Swarm };
            self.play_and_count(strategy, index / 2, findings)?;
        }
        Ok(())
    }

    /// A quarter of the time goes to batches, an eighth each to coverage and novelty, and half to the archive.
    fn share_time(&mut self, mut numbers: Range<u64>, findings: &mut Findings) -> Result<()> {
        self.archive.random = Random::for_match(!self.seed, !numbers.start);
        let start = Instant::now();
        let mut suspects = self.screen.run(self.seed, numbers.clone(), findings)?;
        // However short the time, one match is watched: empty lists must mean that all was reached.
        if numbers.contains(&0) && !suspects.contains(&0) {
            suspects.insert(0, 0);
        }
        let screened = Instant::now();
        self.batch_time += screened - start;
        for number in suspects {
            self.play(Strategy::Uniform, number, findings)?;
        }
        self.coverage_time += screened.elapsed();
        while self.coverage_time.min(self.novelty_time) < self.batch_time / 2 && !self.budget.is_spent() {
            let Some(number) = numbers.next() else { break };
            let start = Instant::now();
            if self.novelty_time < self.coverage_time {
                self.play_and_count(Strategy::Novelty, number, findings)?;
                self.novelty_time += start.elapsed();
                continue;
            }
            match self.screen.novelties.pop() {
                Some(novelty) => _ = self.play(Strategy::Uniform, novelty, findings)?,
                None => self.play_and_count(Strategy::Swarm, number, findings)?,
            }
            self.coverage_time += start.elapsed();
        }
        while self.archive_time < ARCHIVE_SHARE * self.batch_time && !self.budget.is_spent() {
            let start = Instant::now();
            self.play_on_from_archive(findings)?;
            self.archive_time += start.elapsed();
        }
        Ok(())
    }

    /// Follows a known way to a rare feature, and plays on from there.
    fn play_on_from_archive(&mut self, findings: &mut Findings) -> Result<()> {
        let Self { reasoner, swarm, features, archive, budget, cancel, seed, .. } = self;
        let way = archive.pick();
        let roles = reasoner.game().roles().len();
        // Most matches are cut short, since what is new lies near the start.
        let length = [4, 8, 16, usize::MAX][archive.random.below(4)];
        swarm.start_match(reasoner.game(), *seed, archive.random.next());
        let is_uniform = archive.random.below(2) == 0;
        let trace = MatchTrace::play(reasoner, &mut |reasoner, turn| {
            cancel.check()?;
            match turn.step.checked_sub(way.steps) {
                None => return Ok(Some(way.moves[turn.step * roles..][..roles].to_vec())),
                Some(0) => features.start_at(turn.state)?,
                Some(_) => features
                    .observe(turn.state, turn.legal, &mut |feature| archive.see(feature, turn.step))?,
            }
            if turn.step - way.steps >= length || budget.is_spent_at(turn.step) {
                Ok(None)
            } else if is_uniform {
                Ok(Some(archive.random.pick_each(turn.legal)))
            } else {
                swarm.choose(reasoner, &turn).map(Some)
            }
        })?;
        if reasoner.is_terminal(&trace.last)? {
            let goals = hash_ids(goal_ids(reasoner.goals(&trace.last)?));
            archive.see(FeatureKind::Event.of(goals), trace.moves.len().saturating_sub(1));
            findings.matches += 1;
        }
        archive.finish(&trace.moves);
        findings.states += trace.moves.len() as u64;
        findings.note_faults(&trace, u64::MAX);
        Ok(())
    }

    /// Plays and counts a match that no batch has played.
    fn play_and_count(&mut self, strategy: Strategy, number: u64, findings: &mut Findings) -> Result<()> {
        findings.states += self.play(strategy, number, findings)?;
        findings.matches += 1;
        Ok(())
    }

    /// Plays a match with coverage tracked, notes its faults, and gives its length.
    fn play(&mut self, strategy: Strategy, number: u64, findings: &mut Findings) -> Result<u64> {
        let Self { reasoner, swarm, coverage, archive, budget, cancel, seed, .. } = self;
        let is_uniform = strategy == Strategy::Uniform;
        let seeks_novelty = strategy == Strategy::Novelty;
        // These draws are those of the match with this number in a batch.
        let mut random = Random::for_match(*seed, number);
        swarm.start_match(reasoner.game(), *seed, number);
        let trace = MatchTrace::play(reasoner, &mut |reasoner, turn| {
            cancel.check()?;
            let untried = coverage.observe_legal(turn.legal);
            let mut joint_move = if is_uniform {
                random.pick_each(turn.legal)
            } else if budget.is_spent_at(turn.step) {
                return Ok(None);
            } else {
                swarm.choose(reasoner, &turn)?
            };
            if let Some((role, mv)) = untried.filter(|_| seeks_novelty) {
                joint_move[role] = mv;
            }
            let unfired = coverage.unreached.rules_left();
            let is_new = coverage.observe_made(&joint_move);
            if is_new || !seeks_novelty {
                coverage.try_rules(turn.state, &joint_move)?;
            }
            if coverage.unreached.rules_left() < unfired {
                archive.see(FeatureKind::Event.of(unfired as u64), turn.step);
            }
            Ok(Some(joint_move))
        })?;
        archive.finish(&trace.moves);
        coverage.observe_legal(&reasoner.all_legal_moves(&trace.last)?);
        coverage.try_rules(&trace.last, &[])?;
        findings.watched += u64::from(!seeks_novelty);
        findings.note_faults(&trace, 2 * number + u64::from(!is_uniform));
        Ok(trace.moves.len() as u64)
    }
}
