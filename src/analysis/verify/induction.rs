//! Properties of single states: bounded model checking from the initial state, and k-induction on top of that.

use super::invariants::Invariant;
use super::judge::Judge;
use super::report::{ProofMethod, Property};
use super::unroll::{Model, Path};
use crate::base::clock::Deadline;
use crate::base::error::Result;

/// The properties of single states that are open, and that the circuit can speak of.
pub(super) fn open_properties(model: Model, judge: &Judge) -> Vec<Property> {
    let has_goals = !model.catalog.propositions.omits_goals;
    let is_known = |property| match property {
        Property::Playable | Property::TurnTaking => true,
        Property::Goals | Property::ConstantSum => has_goals,
        Property::Terminates => false,
    };
    Property::ALL.into_iter().filter(|&property| is_known(property) && judge.is_open(property)).collect()
}

/// Looks for a violation in all matches of one length after another.
pub(super) struct BoundedSearch<'a> {
    model: Model<'a>,
    path: Path<'a>,
    /// For each property, the number of steps before which no match violates it.
    pub(super) safe_steps: [usize; 5],
    /// The sum that `safe_steps` of the constant sum is about.
    sum: Option<i64>,
    /// The step case that ran out of time, with its number of invariants. It goes on with what its solver has learnt.
    paused: Option<(Path<'a>, usize)>,
}

impl<'a> BoundedSearch<'a> {
    pub(super) fn new(model: Model<'a>) -> Self {
        Self { model, path: Path::from_start(model), safe_steps: [0; 5], sum: None, paused: None }
    }

    /// Goes on until the matches of fewer than `steps` steps are done, or the time or the memory runs out.
    pub(super) fn run(&mut self, judge: &Judge, steps: usize, deadline: &Deadline) -> Result<()> {
        // With no sum, every terminal state is a violation, so what was safe stays safe under any.
        self.sum = judge.sum();
        while self.path.steps() < steps && !deadline.has_passed() {
            let step = self.path.steps();
            let mut goes_on = false;
            for property in open_properties(self.model, judge) {
                while self.safe_steps[property as usize] == step {
                    let violation = self.path.violates(step, property, self.sum);
                    match self.path.sat.solve(&[violation], deadline) {
                        None => return self.model.cancel.check(),
                        Some(true) => {
                            judge.refute(property, &self.path.moves())?;
                            if judge.sum() == self.sum {
                                break;
                            }
                            // The match has only shown the first sum, so look for one that differs from it.
                            self.sum = judge.sum();
                        }
                        Some(false) => {
                            self.path.sat.require(&[!violation]);
                            self.safe_steps[property as usize] += 1;
                        }
                    }
                }
                goes_on |= self.safe_steps[property as usize] > step;
            }
            if !goes_on || !self.path.can_extend() {
                break;
            }
            self.path.extend();
            if self.path.sat.is_plainly_unsatisfiable() {
                for property in Property::ALL {
                    if property == Property::Terminates || self.safe_steps[property as usize] > step {
                        judge.prove(property, ProofMethod::BoundedSearch { steps: step });
                    }
                }
                break;
            }
        }
        Ok(())
    }

    /// Tries to prove each open property from the invariants and from its holding in the `depth` states before.
    /// `until` gives the deadline for one attempt. Returns whether none ran out of time.
    pub(super) fn induce(
        &mut self,
        judge: &Judge,
        invariants: &[Invariant],
        depth: usize,
        until: &dyn Fn() -> Deadline,
    ) -> Result<bool> {
        self.run(judge, depth, &until())?;
        let mut properties = open_properties(self.model, judge);
        properties.retain(|&property| self.safe_steps[property as usize] >= depth);
        if properties.is_empty() {
            return Ok(true);
        }
        let paused =
            self.paused.take().filter(|(path, known)| path.steps() == depth && *known == invariants.len());
        let path = paused.map(|(path, _)| path).or_else(|| Path::assuming(self.model, invariants, depth));
        let Some(mut path) = path else { return Ok(true) };
        let mut is_exhausted = true;
        for property in properties.into_iter().filter(|&property| judge.is_open(property)) {
            let mut assumptions =
                Vec::from_iter((0..=depth).map(|step| !path.violates(step, property, self.sum)));
            assumptions[depth] = !assumptions[depth];
            let answer = path.sat.solve(&assumptions, &until());
            tracing::debug!(%property, depth, is_inductive = ?answer.map(|fails| !fails));
            is_exhausted &= answer.is_some();
            if answer == Some(false) {
                judge.prove(property, ProofMethod::Induction { depth, invariants: invariants.len() });
            }
        }
        self.paused = (!is_exhausted).then_some((path, invariants.len()));
        Ok(is_exhausted)
    }
}
