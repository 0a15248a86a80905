//! The methods that look at states one by one: random matches, a search of all states, and fuzzing.

use std::ops::ControlFlow;
use std::time::Duration;

use super::judge::{Judge, are_valid, sum_of, violated_by};
use super::report::{ProofMethod, Property};
use crate::analysis::fuzz::Fuzzer;
use crate::analysis::trace::{FaultKind, MatchTrace};
use crate::base::cancel::CancelToken;
use crate::base::clock::Deadline;
use crate::base::error::{ErrorKind, Result};
use crate::base::limits::Limit;
use crate::base::random::Random;
use crate::game::{Game, Move, Reasoner};
use crate::search::{self, Event};

const SAMPLE_MATCHES: u64 = 300;

/// A search of this many states is tried before any fuzzing, since it takes no time to speak of.
const FEW_STATES: u64 = 20_000;

pub(super) struct Explicit<'a> {
    pub(super) game: &'a Game,
    pub(super) judge: &'a Judge,
    pub(super) deadline: &'a Deadline,
    pub(super) memory: u64,
    pub(super) seed: u64,
    pub(super) cancel: &'a CancelToken,
}

/// Checks the events of matches against the properties that are open.
struct Monitor<'a> {
    game: &'a Game,
    judge: &'a Judge,
    sum: Option<i64>,
    /// Whether the prover has rejected a counterexample, so that finding no other proves nothing.
    is_in_doubt: bool,
}

impl Monitor<'_> {
    #[inline]
    fn observe(
        &mut self,
        reasoner: &mut Reasoner,
        event: Event,
        path: &dyn Fn() -> Vec<Vec<Move>>,
    ) -> Result<()> {
        match event {
            Event::Cycle => self.refute(Property::Terminates, path)?,
            Event::Turn(legal) => {
                if legal.iter().any(Vec::is_empty) {
                    self.refute(Property::Playable, path)?;
                }
                if legal.iter().filter(|moves| moves.len() > 1).count() > 1 {
                    self.refute(Property::TurnTaking, path)?;
                }
            }
            Event::Terminal(state) => {
                let goals = reasoner.goals(state)?;
                let sum = sum_of(self.game, goals);
                if let (None, Some(sum)) = (self.sum, sum) {
                    self.sum = Some(self.judge.first_sum(sum, path()));
                }
                if !are_valid(self.game, goals) {
                    self.refute(Property::Goals, path)?;
                }
                if sum.is_none() || sum != self.sum {
                    self.refute(Property::ConstantSum, path)?;
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn refute(&mut self, property: Property, path: &dyn Fn() -> Vec<Vec<Move>>) -> Result<()> {
        if self.judge.is_open(property) {
            self.is_in_doubt |= !self.judge.refute(property, &path())?;
        }
        Ok(())
    }
}

impl Explicit<'_> {
    pub(super) fn run(&self) -> Result<()> {
        let mut reasoner = self.game.reasoner();
        let mut monitor = Monitor { game: self.game, judge: self.judge, sum: None, is_in_doubt: false };
        reasoner.set_cancel_token(self.cancel.clone());
        let time = self.deadline.time_left();
        self.sample(&mut reasoner, &mut monitor, time / 20)?;
        self.search(&mut reasoner, &mut monitor, time / 20, FEW_STATES)?;
        let mut matches = self.fuzz((time / 30).min(Duration::from_secs(1)), self.seed)?;
        let stopped =
            self.search(&mut reasoner, &mut monitor, self.deadline.time_left() / 5 * 3, u64::MAX)?;
        if let Some(obstacle) = stopped {
            self.judge.note_obstacle(None, obstacle);
        }
        matches += self.fuzz(self.deadline.time_left(), self.seed.wrapping_add(1))?;
        for property in Property::ALL.into_iter().filter(|property| property.is_required()) {
            self.judge.note_obstacle(Some(property), format!("{matches} matches of fuzzing showed no fault"));
        }
        Ok(())
    }

    /// Random matches show the common violations, with shorter paths than those of a depth-first search.
    fn sample(&self, reasoner: &mut Reasoner, monitor: &mut Monitor, time: Duration) -> Result<()> {
        let last_start = Deadline::after(time);
        let last_step = Deadline::after(4 * time);
        for number in (0..SAMPLE_MATCHES).take_while(|_| !last_start.has_passed()) {
            let mut random = Random::for_match(self.seed, number);
            let mut moves = Vec::<Vec<Move>>::new();
            let trace = MatchTrace::play(reasoner, &mut |reasoner, turn| {
                self.cancel.check()?;
                monitor.observe(reasoner, Event::Turn(turn.legal), &|| moves.clone())?;
                moves.push(random.pick_each(turn.legal));
                Ok(moves.last().filter(|_| !last_step.has_passed()).cloned())
            })?;
            let legal = reasoner.all_legal_moves(&trace.last)?;
            let event = match trace.repeats {
                Some(_) => Event::Cycle,
                None if reasoner.is_terminal(&trace.last)? => Event::Terminal(&trace.last),
                None => Event::Turn(&legal),
            };
            monitor.observe(reasoner, event, &|| trace.moves.clone())?;
        }
        Ok(())
    }

    /// Searches all states, unless they are too many. It then says what stopped it.
    fn search(
        &self,
        reasoner: &mut Reasoner,
        monitor: &mut Monitor,
        time: Duration,
        max_states: u64,
    ) -> Result<Option<String>> {
        let mut budget = search::budget(time, self.memory, self.cancel);
        let mut seen = 0;
        let searched = search::explore(
            reasoner,
            &self.game.initial_state(),
            &mut budget,
            &mut |reasoner, event, states, path| {
                seen = states;
                monitor.observe(reasoner, event, path)?;
                Ok(if states > max_states { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            },
        );
        if searched.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit(Limit::SystemMemory)) {
            self.judge.note_lack_of_memory();
        }
        let lacking = match searched {
            Ok(Some(_)) if monitor.is_in_doubt => {
                return Ok(Some("the engines disagree, which is a bug in Hornet".into()));
            }
            Ok(Some(states)) => {
                for property in Property::ALL.into_iter().filter(|&property| self.judge.is_open(property)) {
                    self.judge.prove(property, ProofMethod::Search { states });
                }
                return Ok(None);
            }
            Ok(None) => return Ok(None),
            Err(error) => match error.kind() {
                ErrorKind::Limit(Limit::SearchMemory) => "memory".to_owned(),
                ErrorKind::Limit(Limit::SystemMemory) => Limit::SystemMemory.to_string(),
                ErrorKind::Limit(Limit::SearchTime) => "time".to_owned(),
                _ => return Err(error),
            },
        };
        Ok(Some(format!("a search of all states ran out of {lacking} after {seen} of them")))
    }

    /// Returns the number of matches. A fault is taken as soon as it is seen, and the run then starts afresh.
    fn fuzz(&self, time: Duration, seed: u64) -> Result<u64> {
        let deadline = Deadline::after(time);
        let mut matches = 0;
        let mut seen = Vec::new();
        let is_wanted = |kind: FaultKind, seen: &[FaultKind]| {
            self.judge.is_open(violated_by(kind)) && !seen.contains(&kind)
        };
        while !deadline.has_passed()
            && Property::ALL.iter().any(|&it| it.is_required() && self.judge.is_open(it))
        {
            self.cancel.check()?;
            let token = self.cancel.child();
            let fuzzer = Fuzzer::new(self.game).with_seed(seed).with_threads(1).with_memory(self.memory);
            let fuzzer = fuzzer.with_time(deadline.time_left()).with_cancel_token(token.clone());
            let report = fuzzer.run_with_progress(|found| {
                if found.faults.iter().any(|&kind| is_wanted(kind, &seen)) {
                    token.cancel();
                }
            })?;
            matches += report.matches;
            for fault in report.faults.iter().filter(|fault| self.judge.is_open(violated_by(fault.kind))) {
                let parse =
                    |joint_move: &Vec<String>| joint_move.iter().map(|mv| self.game.parse_move(mv)).collect();
                let moves: Vec<Vec<Move>> = fault.moves.iter().map(parse).collect::<Result<_>>()?;
                self.judge.refute(violated_by(fault.kind), &moves)?;
                if violated_by(fault.kind) == Property::Goals && self.judge.is_open(Property::ConstantSum) {
                    self.judge.refute(Property::ConstantSum, &moves)?;
                }
                seen.push(fault.kind);
            }
        }
        Ok(matches)
    }
}
