//! Proves guessed invariants by Houdini's algorithm: assume them all in one state, drop those that can fail in the next,
//! and repeat until none can.

use std::time::Duration;

use super::samples::{Block, Sampler};
use super::sat::Lit;
use super::unroll::{Model, Path};
use crate::base::clock::Deadline;
use crate::base::error::{Error, Result};
use crate::base::hash::IdSet;
use crate::circuit::FluentId;

/// The blocks of states that are played from each counterexample. They refute many other guesses without the solver.
const BLOCKS_PER_COUNTEREXAMPLE: usize = 8;
const MAX_SAMPLE_TIME: Duration = Duration::from_millis(5);

/// A fluent with a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Literal {
    pub(super) fluent: FluentId,
    pub(super) value: bool,
}

impl Literal {
    pub(super) fn both(fluent: FluentId) -> [Self; 2] {
        [false, true].map(|value| Self { fluent, value })
    }

    /// The states of a block in which it is true.
    fn states(self, block: &Block) -> u64 {
        if self.value { block.fluents[self.fluent] } else { !block.fluents[self.fluent] }
    }

    fn at(self, path: &Path, step: usize) -> Lit {
        if self.value { path.fluent(step, self.fluent) } else { !path.fluent(step, self.fluent) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Claim {
    AtMostOne(Vec<FluentId>),
    AtLeastOne(Vec<FluentId>),
    /// Where the first literal is true, or everywhere if there is none, none of the others is.
    Excludes(Option<Literal>, Vec<Literal>),
}

/// A claim about every reachable state that is not terminal.
#[derive(Clone, Debug)]
pub(super) struct Invariant {
    pub(super) claim: Claim,
    /// Whether it is about the terminal states too.
    pub(super) holds_at_end: bool,
}

impl Invariant {
    /// Gives up as much of the claim as these states refute, and returns whether any is left.
    pub(super) fn weaken(&mut self, block: &Block) -> bool {
        let states = |literal: Literal| literal.states(block);
        let mut violating = 0;
        match &mut self.claim {
            Claim::AtLeastOne(group) => {
                violating = !group.iter().fold(0, |any, &fluent| any | block.fluents[fluent])
            }
            Claim::AtMostOne(group) => {
                let mut any = 0;
                for &fluent in group.iter() {
                    violating |= any & block.fluents[fluent];
                    any |= block.fluents[fluent];
                }
            }
            Claim::Excludes(condition, literals) => {
                let within = condition.map_or(block.all, states) & block.all;
                if within != 0 {
                    literals.retain(|&literal| states(literal) & within & block.ongoing == 0);
                    violating = literals.iter().fold(0, |any, &literal| any | states(literal)) & within;
                }
                if literals.is_empty() {
                    return false;
                }
            }
        }
        self.holds_at_end &= violating & block.all == 0;
        violating & block.ongoing == 0
    }

    /// It shrinks whenever the invariant is weakened.
    fn strength(&self) -> usize {
        let parts = if let Claim::Excludes(_, literals) = &self.claim { literals.len() } else { 1 };
        parts + usize::from(self.holds_at_end)
    }

    /// What makes the claim not apply to a state.
    fn exemption(&self, path: &mut Path, step: usize) -> Lit {
        if self.holds_at_end { path.sat.constant(false) } else { path.terminal(step) }
    }

    fn assume_unless(&self, path: &mut Path, step: usize, unless: Lit) {
        match &self.claim {
            Claim::AtMostOne(group) => {
                let group = path.fluents(step, group);
                path.sat.require_at_most_one(&group, unless);
            }
            Claim::AtLeastOne(group) => {
                let clause = [path.fluents(step, group), vec![unless]].concat();
                path.sat.require(&clause);
            }
            Claim::Excludes(condition, literals) => {
                let condition = condition.map_or(path.sat.constant(true), |it| it.at(path, step));
                for &other in literals {
                    path.sat.require(&[!condition, !other.at(path, step), unless]);
                }
            }
        }
    }

    /// Literals that are all true if the claim fails in a state.
    fn violation(&self, path: &mut Path, step: usize) -> [Lit; 3] {
        let applies = !self.exemption(path, step);
        let truth = path.sat.constant(true);
        match &self.claim {
            Claim::AtMostOne(group) => {
                let group = path.fluents(step, group);
                let (_, several) = path.sat.count(&group);
                [applies, several, truth]
            }
            Claim::AtLeastOne(group) => {
                let group = path.fluents(step, group);
                [applies, !path.sat.or(&group), truth]
            }
            Claim::Excludes(condition, literals) => {
                let others = Vec::from_iter(literals.iter().map(|&it| it.at(path, step)));
                [applies, condition.map_or(truth, |it| it.at(path, step)), path.sat.or(&others)]
            }
        }
    }
}

impl<'a> Path<'a> {
    /// A path of some steps through states in which the invariants hold; `None` if it is too large, or on cancellation.
    pub(super) fn assuming(model: Model<'a>, invariants: &[Invariant], steps: usize) -> Option<Self> {
        let mut path = Self::from_anywhere(model);
        path.assume(invariants, 0);
        for step in 1..=steps {
            if step > 1 && !path.can_extend() || model.cancel.is_cancelled() {
                return None;
            }
            path.extend();
            path.assume(invariants, step);
        }
        Some(path)
    }

    fn assume(&mut self, invariants: &[Invariant], step: usize) {
        for invariant in invariants {
            let unless = invariant.exemption(self, step);
            invariant.assume_unless(self, step, unless);
        }
    }
}

struct Guess {
    /// `None` once it has been refuted or given up.
    invariant: Option<Invariant>,
    /// The literal that makes it hold before the step.
    switch: Option<Lit>,
    /// The invariant's [strength](Invariant::strength) when the switch was made.
    switched_strength: usize,
    /// If the step keeps it, the switches that the proof needs.
    support: Option<Vec<Lit>>,
}

/// A proof of guesses that can be paused. They must all hold in the initial state.
pub(super) struct Houdini<'a> {
    model: Model<'a>,
    guesses: Vec<Guess>,
    step: Path<'a>,
    /// A guess that takes longer than this to prove is given up.
    patience: Duration,
}

impl<'a> Houdini<'a> {
    /// The `known` invariants help the proofs.
    pub(super) fn new(
        model: Model<'a>,
        guesses: Vec<Invariant>,
        known: &[Invariant],
        patience: Duration,
    ) -> Result<Self> {
        let step = Path::assuming(model, known, 1).ok_or_else(Error::cancelled)?;
        let guesses = guesses.into_iter().map(|it| Guess {
            invariant: Some(it),
            switch: None,
            switched_strength: 0,
            support: None,
        });
        Ok(Self { model, guesses: guesses.collect(), step, patience })
    }

    /// Returns the guesses that are true, unless the time runs out first.
    pub(super) fn run(
        &mut self,
        sampler: &mut Sampler,
        deadline: &Deadline,
    ) -> Result<Option<Vec<Invariant>>> {
        loop {
            let switches = self.update_switches();
            if self.guesses.iter().all(|guess| guess.support.is_some()) {
                return Ok(Some(self.guesses.drain(..).filter_map(|guess| guess.invariant).collect()));
            }
            // The switches of refuted guesses stay on until the next round. That only delays a counterexample.
            for at in 0..self.guesses.len() {
                while self.guesses[at].support.is_none() && self.guesses[at].invariant.is_some() {
                    self.model.cancel.check()?;
                    if deadline.has_passed() {
                        return Ok(None);
                    }
                    self.try_guess(at, &switches, sampler)?;
                }
            }
        }
    }

    /// Makes the assumptions match the guesses, and forgets the proofs that rest on old ones. Returns the switches.
    fn update_switches(&mut self) -> Vec<Lit> {
        let mut withdrawn = IdSet::default();
        for Guess { invariant, switch, switched_strength, .. } in &mut self.guesses {
            let is_weakened = invariant.as_ref().is_none_or(|it| it.strength() != *switched_strength);
            if is_weakened && let Some(old) = switch.take() {
                self.step.sat.require(&[!old]);
                withdrawn.insert(old);
            }
            if let (Some(invariant), None) = (invariant, &switch) {
                let new = self.step.sat.fresh();
                invariant.assume_unless(&mut self.step, 0, !new);
                *switch = Some(new);
                *switched_strength = invariant.strength();
            }
        }
        self.guesses.retain(|guess| guess.invariant.is_some());
        for guess in &mut self.guesses {
            guess.support.take_if(|support| support.iter().any(|switch| withdrawn.contains(switch)));
        }
        self.guesses.iter().filter_map(|guess| guess.switch).collect()
    }

    fn try_guess(&mut self, at: usize, switches: &[Lit], sampler: &mut Sampler) -> Result<()> {
        let Some(invariant) = &self.guesses[at].invariant else { return Ok(()) };
        let violation = invariant.violation(&mut self.step, 1);
        let terminal = self.step.terminal(1);
        match self.step.sat.solve(&[switches, &violation].concat(), &Deadline::after(self.patience)) {
            Some(false) => self.guesses[at].support = Some(self.step.sat.failed_assumptions()),
            None => self.guesses[at].invariant = None,
            Some(true) => {
                let mut blocks = sampler.sample(
                    &self.step.state(1),
                    BLOCKS_PER_COUNTEREXAMPLE,
                    &Deadline::after(MAX_SAMPLE_TIME),
                )?;
                // With recursive rules the solver may take a terminal state for one that goes on. The sample must agree with
                // it, or the guess would survive and meet the same counterexample for ever.
                blocks[0].ongoing |= u64::from(!self.step.sat.value(terminal));
                for guess in &mut self.guesses {
                    guess.invariant.take_if(|it| !blocks.iter().all(|block| it.weaken(block)));
                }
            }
        }
        Ok(())
    }
}
