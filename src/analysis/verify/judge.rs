//! Keeps the verdicts that the threads reach. It takes a counterexample only if the prover finds the same in it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::Duration;

use super::report::{Counterexample, ProofMethod, Property, Verdict, Verification};
use crate::analysis::fuzz::{diagnose, shrink};
use crate::analysis::trace::{FaultKind, MatchTrace, is_valid_goal};
use crate::base::cancel::CancelToken;
use crate::base::clock::Deadline;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::{Limit, Limits};
use crate::base::threads::lock;
use crate::game::{Game, Move, Options, Reasoner, Role};
use crate::record::Record;

const MAX_SHRINK_TIME: Duration = Duration::from_millis(300);

pub(super) struct Judge {
    prover: Game,
    /// Cancelled when nothing is left to settle.
    done: CancelToken,
    /// A bit for each property that has no verdict, so that asking takes no lock.
    open: AtomicU8,
    docket: Mutex<Docket>,
}

#[derive(Default)]
struct Docket {
    verdicts: [Option<Verdict>; 5],
    /// What has stopped a method, with the property if it concerns only one.
    obstacles: Vec<(Option<Property>, String)>,
    lacked_memory: bool,
    /// The first sum of goals that was seen, and its match.
    sum: Option<(i64, Vec<Vec<Move>>)>,
}

/// The goals of all roles but chance.
fn of_players(game: &Game, goals: &[Option<i32>]) -> impl Iterator<Item = Option<i32>> {
    let chance = game.random_role().map(Role::index);
    goals.iter().enumerate().filter(move |&(role, _)| Some(role) != chance).map(|(_, &goal)| goal)
}

/// The sum of the players' goals, if each has one.
pub(super) fn sum_of(game: &Game, goals: &[Option<i32>]) -> Option<i64> {
    of_players(game, goals).map(|goal| goal.map(i64::from)).sum()
}

pub(super) fn are_valid(game: &Game, goals: &[Option<i32>]) -> bool {
    of_players(game, goals).all(is_valid_goal)
}

impl Judge {
    pub(super) fn new(game: &Game, done: CancelToken) -> Self {
        // A counterexample may be longer than a match is allowed to be.
        let limits = Limits { match_steps: u32::MAX, ..game.limits().clone() };
        let prover = game.view(Options::on_prover(&limits));
        Self { prover, done, open: AtomicU8::new(0b11111), docket: Mutex::default() }
    }

    #[inline]
    pub(super) fn is_open(&self, property: Property) -> bool {
        self.open.load(Ordering::Relaxed) >> property as u8 & 1 == 1
    }

    pub(super) fn prove(&self, property: Property, method: ProofMethod) {
        self.settle(property, Verdict::Proved(method));
    }

    fn settle(&self, property: Property, verdict: Verdict) {
        let known = &mut lock(&self.docket).verdicts[property as usize];
        let is_proof = |verdict: &Verdict| matches!(verdict, Verdict::Proved(_));
        debug_assert!(known.as_ref().is_none_or(|known| is_proof(known) == is_proof(&verdict)), "{property}");
        // If two methods ever disagreed, the match would be the evidence.
        if known.as_ref().is_none_or(|known| is_proof(known) && !is_proof(&verdict)) {
            tracing::info!(%property, is_proved = is_proof(&verdict));
            *known = Some(verdict);
        }
        let bit = 1 << property as u8;
        if self.open.fetch_and(!bit, Ordering::Relaxed) & !bit == 0 {
            self.done.cancel();
        }
    }

    pub(super) fn note_obstacle(&self, property: Option<Property>, obstacle: String) {
        lock(&self.docket).obstacles.push((property, obstacle));
    }

    /// Notes an error that has stopped a family of methods.
    pub(super) fn note_error(&self, error: &Error) {
        self.note_obstacle(None, error.to_string());
        if error.kind() == ErrorKind::Limit(Limit::SystemMemory) {
            self.note_lack_of_memory();
        }
    }

    pub(super) fn note_lack_of_memory(&self) {
        lock(&self.docket).lacked_memory = true;
    }

    /// The sum of goals that a constant sum would be, if a match has shown one.
    pub(super) fn sum(&self) -> Option<i64> {
        lock(&self.docket).sum.as_ref().map(|&(sum, _)| sum)
    }

    /// Takes the sum of a match as the first, unless there is one. Returns the first.
    pub(super) fn first_sum(&self, sum: i64, moves: Vec<Vec<Move>>) -> i64 {
        let (first, _) = *lock(&self.docket).sum.get_or_insert((sum, moves));
        first
    }

    /// Replays a match whose last state is said to violate a property, and returns whether it does.
    pub(super) fn refute(&self, property: Property, moves: &[Vec<Move>]) -> Result<bool> {
        let mut reasoner = self.prover.reasoner();
        let Some(trace) = self.replay(&mut reasoner, moves)? else { return Ok(false) };
        let found = match property {
            Property::TurnTaking => self.two_choices(&mut reasoner, &trace)?,
            Property::ConstantSum => self.other_sum(&mut reasoner, &trace)?,
            _ => self.fault(&mut reasoner, property, trace)?,
        };
        let Some(counterexample) = found else { return Ok(false) };
        self.settle(property, Verdict::Refuted(Box::new(counterexample)));
        Ok(true)
    }

    /// `None` if the prover does not allow a move.
    fn replay(&self, reasoner: &mut Reasoner, moves: &[Vec<Move>]) -> Result<Option<MatchTrace>> {
        let mut is_legal = true;
        let trace = MatchTrace::play(reasoner, &mut |_, turn| {
            let Some(joint_move) = moves.get(turn.step) else { return Ok(None) };
            is_legal = joint_move.iter().zip(turn.legal).all(|(mv, legal)| legal.contains(mv));
            Ok(is_legal.then(|| joint_move.clone()))
        })?;
        Ok(is_legal.then_some(trace))
    }

    fn counterexample(&self, message: String, trace: &MatchTrace) -> Result<Counterexample> {
        let moves = Record::new(&self.prover, &trace.moves)?.moves;
        Ok(Counterexample { message, moves, other_moves: None, fault: None })
    }

    fn fault(
        &self,
        reasoner: &mut Reasoner,
        property: Property,
        trace: MatchTrace,
    ) -> Result<Option<Counterexample>> {
        let chance = self.prover.random_role();
        let shown = |trace: &MatchTrace| {
            let faults =
                trace.faults.iter().filter(|(_, role)| property != Property::Goals || *role != chance);
            faults.map(|&(kind, _)| kind).find(|&kind| violated_by(kind) == property)
        };
        let Some(kind) = shown(&trace) else { return Ok(None) };
        let shorter = shrink(reasoner, kind, trace.clone(), &Deadline::after(MAX_SHRINK_TIME))?;
        let trace = if shown(&shorter) == Some(kind) { shorter } else { trace };
        let fault = diagnose(reasoner, kind, &trace)?;
        Ok(Some(Counterexample { fault: Some(fault.clone()), ..self.counterexample(fault.message, &trace)? }))
    }

    fn two_choices(&self, reasoner: &mut Reasoner, trace: &MatchTrace) -> Result<Option<Counterexample>> {
        let legal = reasoner.all_legal_moves(&trace.last)?;
        let mut choosers = self.prover.roles().iter().filter(|role| legal[role.index()].len() > 1);
        let (Some(&one), Some(&other)) = (choosers.next(), choosers.next()) else { return Ok(None) };
        let (one, other) = (self.prover.quote_role(one)?, self.prover.quote_role(other)?);
        let step = trace.moves.len();
        self.counterexample(format!("at step {step}, both {one} and {other} have a choice"), trace).map(Some)
    }

    fn other_sum(&self, reasoner: &mut Reasoner, trace: &MatchTrace) -> Result<Option<Counterexample>> {
        if !reasoner.is_terminal(&trace.last)? {
            return Ok(None);
        }
        let Some(sum) = sum_of(&self.prover, reasoner.goals(&trace.last)?) else {
            let message = "a match ends without a score for each role";
            return self.counterexample(message.into(), trace).map(Some);
        };
        let (_, first) = lock(&self.docket).sum.get_or_insert_with(|| (sum, trace.moves.clone())).clone();
        let Some(first) = self.replay(reasoner, &first)? else { return Ok(None) };
        if !reasoner.is_terminal(&first.last)? {
            return Ok(None);
        }
        let other = sum_of(&self.prover, reasoner.goals(&first.last)?);
        let Some(other) = other.filter(|&other| other != sum) else { return Ok(None) };
        let message = format!("the goals add up to {sum} in one match, and to {other} in another");
        let other_moves = Some(Record::new(&self.prover, &first.moves)?.moves);
        Ok(Some(Counterexample { other_moves, ..self.counterexample(message, trace)? }))
    }

    pub(super) fn report(&self, interrupted: bool) -> Verification {
        let docket = lock(&self.docket);
        let verdict = |property: Property| {
            let obstacles =
                docket.obstacles.iter().filter(|(only, _)| only.is_none_or(|only| only == property));
            let reasons = Vec::from_iter(obstacles.map(|(_, reason)| reason.as_str()));
            let reason = || match reasons[..] {
                [] if interrupted => "it was interrupted".to_owned(),
                [] => "the time ran out".to_owned(),
                _ => reasons.join("; "),
            };
            docket.verdicts[property as usize].clone().unwrap_or_else(|| Verdict::Unknown(reason()))
        };
        let properties = Property::ALL.map(|property| (property, verdict(property))).into();
        Verification { properties, interrupted, lacked_memory: docket.lacked_memory }
    }
}

pub(super) fn violated_by(kind: FaultKind) -> Property {
    match kind {
        FaultKind::NoLegalMove => Property::Playable,
        FaultKind::NoGoal | FaultKind::ManyGoals | FaultKind::BadGoal => Property::Goals,
        FaultKind::Endless => Property::Terminates,
    }
}
