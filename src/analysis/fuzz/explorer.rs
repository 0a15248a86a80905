//! One thread's search for faults: how it shares its time among the kinds of match.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::Effort;
use super::bias::Bias;
use super::coverage::{Unreached, Watcher};
use super::findings::Findings;
use super::sieve::Sieve;
use super::trial::Trial;
use crate::base::cancel::CancelToken;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::game::{Game, Move, Reasoner};

/// A match to play one state at a time, with its number.
#[derive(Clone, Copy, Debug)]
enum Attempt {
    Uniform(u64),
    Biased(u64),
    /// Biased, but it makes any move that this thread has not seen made, and is watched only in part.
    Scouting(u64),
}

pub(super) struct Explorer<'a> {
    reasoner: Reasoner,
    effort: Effort,
    seed: u64,
    stop: &'a CancelToken,
    sieve: Sieve,
    bias: Bias,
    watcher: Watcher,
    /// The time spent on each kind of work.
    batched: Duration,
    watching: Duration,
    scouting: Duration,
}

impl<'a> Explorer<'a> {
    pub(super) fn new(
        game: &Game,
        batched: &Game,
        effort: Effort,
        seed: u64,
        unreached: Unreached,
        stop: &'a CancelToken,
    ) -> Self {
        Self {
            reasoner: game.reasoner(),
            effort,
            seed,
            stop,
            sieve: Sieve::new(batched),
            bias: Bias::new(),
            watcher: Watcher::new(game, unreached),
            batched: Duration::ZERO,
            watching: Duration::ZERO,
            scouting: Duration::ZERO,
        }
    }

    /// Plays the uniform matches with these numbers, and biased ones with as many of them as the effort allows.
    pub(super) fn explore(&mut self, numbers: Range<u64>) -> Result<(Findings, Unreached)> {
        let mut findings = Findings::default();
        match self.effort {
            // Sifting and scouting depend on what a thread has seen, so a run that must repeat watches all.
            Effort::Matches(matches) => {
                for index in 2 * numbers.start..numbers.end.saturating_mul(2).min(matches) {
                    let which = if index % 2 == 0 { Attempt::Uniform } else { Attempt::Biased };
                    self.play_anew(which(index / 2), &mut findings)?;
                }
            }
            Effort::Until(_) => self.share_time(numbers, &mut findings)?,
        }
        Ok((findings, self.watcher.unreached.clone()))
    }

    /// Half of the time goes to batches, and a quarter each to watching and scouting.
    fn share_time(&mut self, mut numbers: Range<u64>, findings: &mut Findings) -> Result<()> {
        let start = Instant::now();
        let mut suspects = self.sieve.sift(self.seed, numbers.clone(), findings)?;
        // However short the time, one match is watched: empty lists must mean that all was reached.
        suspects.extend(numbers.contains(&0).then_some(0));
        let sifted = Instant::now();
        self.batched += sifted - start;
        for number in suspects {
            self.play(Attempt::Uniform(number), findings)?;
        }
        self.watching += sifted.elapsed();
        while self.watching.min(self.scouting) < self.batched / 2 && !is_over(self.effort, self.stop) {
            let (start, Some(number)) = (Instant::now(), numbers.next()) else { break };
            if self.scouting < self.watching {
                self.play_anew(Attempt::Scouting(number), findings)?;
                self.scouting += start.elapsed();
                continue;
            }
            match self.sieve.novelties.pop() {
                Some(novelty) => _ = self.play(Attempt::Uniform(novelty), findings)?,
                None => self.play_anew(Attempt::Biased(number), findings)?,
            }
            self.watching += start.elapsed();
        }
        Ok(())
    }

    /// Plays and counts a match that no batch has played.
    fn play_anew(&mut self, which: Attempt, findings: &mut Findings) -> Result<()> {
        findings.states += self.play(which, findings)?;
        findings.matches += 1;
        Ok(())
    }

    /// Plays a match under the watcher's eye, notes its faults, and gives its length.
    fn play(&mut self, which: Attempt, findings: &mut Findings) -> Result<u64> {
        let Self { reasoner, bias, watcher, effort, stop, seed, .. } = self;
        let (Attempt::Uniform(number) | Attempt::Biased(number) | Attempt::Scouting(number)) = which;
        let (is_uniform, is_scouting) =
            (matches!(which, Attempt::Uniform(_)), matches!(which, Attempt::Scouting(_)));
        // These draws are those of the match with this number in a batch.
        let mut random = Random::for_match(*seed, number);
        bias.start_match(reasoner.game(), *seed, number);
        let trial = Trial::play(reasoner, |reasoner, turn| {
            let untried = watcher.see_legal(turn.legal);
            let mut joint_move: Vec<Move> = if is_uniform {
                turn.legal.iter().map(|legal| legal[random.below(legal.len())]).collect()
            } else if turn.step % 16 == 15 && is_over(*effort, stop) {
                // A habit can make a match very long.
                return Ok(None);
            } else {
                bias.choose(reasoner, &turn)?
            };
            if let Some((role, mv)) = untried.filter(|_| is_scouting) {
                joint_move[role] = mv;
            }
            watcher.see_turn(&turn, &joint_move, !is_scouting)?;
            Ok(Some(joint_move))
        })?;
        watcher.see_legal(&reasoner.all_legal_moves(&trial.last)?);
        watcher.try_rules(&trial.last, &[])?;
        findings.watched += u64::from(!is_scouting);
        trial
            .faults
            .iter()
            .for_each(|&(kind, _)| findings.offer(kind, &trial, 2 * number + u64::from(!is_uniform)));
        Ok(trial.moves.len() as u64)
    }
}

fn is_over(effort: Effort, stop: &CancelToken) -> bool {
    stop.is_cancelled() || matches!(effort, Effort::Until(deadline) if Instant::now() >= deadline)
}
