//! A SAT solver that takes gates, in Tseitin's encoding, and answers to a deadline.

use std::cell::Cell;

pub(super) use batsat::Lit;
use batsat::{Callbacks, Solver, SolverInterface, SolverOpts, lbool};

use crate::base::cancel::CancelToken;
use crate::base::clock::Deadline;
use crate::base::hash::IdMap;

/// About what the solver needs for each literal of a clause, learnt clauses included.
pub(super) const BYTES_PER_LITERAL: u64 = 64;

/// The clock is read once in this many decisions.
const STRIDE: u32 = 256;

struct Stop {
    deadline: Deadline,
    calls: Cell<u32>,
}

impl Callbacks for Stop {
    fn stop(&self) -> bool {
        // The solver asks twice before it gives up, so the answer must not change back.
        let is_due = self.calls.get().is_multiple_of(STRIDE);
        let stops = is_due && self.deadline.has_passed();
        if !stops {
            self.calls.set(self.calls.get().wrapping_add(1));
        }
        stops
    }
}

pub(super) struct Sat {
    solver: Solver<Stop>,
    /// Each gate, by its sorted inputs.
    gates: IdMap<Box<[Lit]>, Lit>,
    truth: Lit,
    literals: u64,
    clause: Vec<Lit>,
}

impl Sat {
    pub(super) fn new(cancel: &CancelToken) -> Self {
        let stop = Stop { deadline: Deadline::on_cancel(cancel), calls: Cell::new(0) };
        let mut solver = Solver::new(SolverOpts::default(), stop);
        let truth = Lit::new(solver.new_var_default(), true);
        solver.add_clause_reuse(&mut vec![truth]);
        Self { solver, gates: IdMap::default(), truth, literals: 0, clause: Vec::new() }
    }

    pub(super) fn constant(&self, value: bool) -> Lit {
        if value { self.truth } else { !self.truth }
    }

    pub(super) fn fresh(&mut self) -> Lit {
        Lit::new(self.solver.new_var_default(), true)
    }

    pub(super) fn memory(&self) -> u64 {
        self.literals * BYTES_PER_LITERAL
    }

    /// Requires one of these to be true.
    pub(super) fn require(&mut self, clause: &[Lit]) {
        self.literals += clause.len() as u64;
        clause.clone_into(&mut self.clause);
        self.solver.add_clause_reuse(&mut self.clause);
    }

    pub(super) fn and(&mut self, inputs: &[Lit]) -> Lit {
        let mut inputs = Vec::from_iter(
            inputs.iter().copied().filter(|&input| self.solver.value_lvl_0(input) != lbool::TRUE),
        );
        inputs.sort_unstable();
        inputs.dedup();
        let is_false = |&input: &Lit| self.solver.value_lvl_0(input) == lbool::FALSE;
        match inputs[..] {
            [] => return self.truth,
            _ if inputs.iter().any(is_false) || inputs.windows(2).any(|pair| pair[0] == !pair[1]) => {
                return !self.truth;
            }
            [only] => return only,
            _ => {}
        }
        if let Some(&known) = self.gates.get(&inputs[..]) {
            return known;
        }
        let gate = self.fresh();
        for &input in &inputs {
            self.require(&[!gate, input]);
        }
        self.require(&Vec::from_iter(inputs.iter().map(|&input| !input).chain([gate])));
        self.gates.insert(inputs.into(), gate);
        gate
    }

    pub(super) fn or(&mut self, inputs: &[Lit]) -> Lit {
        !self.and(&Vec::from_iter(inputs.iter().map(|&input| !input)))
    }

    /// Whether at least one of these is true, and whether at least two are.
    pub(super) fn count(&mut self, inputs: &[Lit]) -> (Lit, Lit) {
        let mut conflicts = Vec::new();
        let any = self.any_of(inputs, &mut conflicts);
        let both = Vec::from_iter(conflicts.iter().map(|pair| self.and(pair)));
        (any, self.or(&both))
    }

    /// For each number from 1 to `most`, whether at least so many of these are true (a totalizer).
    pub(super) fn tally(&mut self, inputs: &[Lit], most: usize) -> Vec<Lit> {
        let (left, right) = match inputs {
            [] | [_] => return (0..most).map(|at| inputs.get(at).copied().unwrap_or(!self.truth)).collect(),
            _ => inputs.split_at(inputs.len() / 2),
        };
        let [left, right] = [left, right].map(|half| [vec![self.truth], self.tally(half, most)].concat());
        let at_least = |total: usize| {
            let ways = Vec::from_iter((0..=total).map(|part| self.and(&[left[part], right[total - part]])));
            self.or(&ways)
        };
        (1..=most).map(at_least).collect()
    }

    pub(super) fn require_at_most_one(&mut self, inputs: &[Lit], unless: Lit) {
        let mut conflicts = Vec::new();
        self.any_of(inputs, &mut conflicts);
        for &[one, other] in &conflicts {
            self.require(&[!one, !other, unless]);
        }
    }

    /// The root of a tree of ORs. Two inputs are true exactly if one of the pairs of siblings in `conflicts` is.
    fn any_of(&mut self, inputs: &[Lit], conflicts: &mut Vec<[Lit; 2]>) -> Lit {
        const FAN_IN: usize = 4;
        let parts = match inputs.len() {
            ..=FAN_IN => inputs.to_vec(),
            count => inputs.chunks(count.div_ceil(FAN_IN)).map(|part| self.any_of(part, conflicts)).collect(),
        };
        for (at, &one) in parts.iter().enumerate() {
            conflicts.extend(parts[..at].iter().map(|&other| [one, other]));
        }
        self.or(&parts)
    }

    /// Whether the clauses and the assumptions can all be true; `None` if the time runs out or the job is cancelled.
    pub(super) fn solve(&mut self, assumptions: &[Lit], deadline: &Deadline) -> Option<bool> {
        let stop = self.solver.cb_mut();
        stop.deadline = deadline.clone().with_cancel_token(stop.deadline.cancel_token());
        stop.calls.set(0);
        let answer = self.solver.solve_limited(assumptions);
        (answer != lbool::UNDEF).then_some(answer == lbool::TRUE)
    }

    /// The assumptions that the last answer of "no" rests on.
    pub(super) fn failed_assumptions(&self) -> Vec<Lit> {
        self.solver.unsat_core().iter().map(|&literal| !literal).collect()
    }

    /// Whether the clauses contradict each other, as far as that has shown so far.
    pub(super) fn is_plainly_unsatisfiable(&self) -> bool {
        !self.solver.is_ok()
    }

    /// A literal's value in the last solution.
    pub(super) fn value(&self, literal: Lit) -> bool {
        self.solver.value_lit(literal) == lbool::TRUE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solve(sat: &mut Sat, assumptions: &[Lit]) -> bool {
        sat.solve(assumptions, &Deadline::default()).unwrap()
    }

    #[test]
    fn counting_and_at_most_one_agree_with_every_assignment() {
        let mut sat = Sat::new(&CancelToken::new());
        let (inputs, unless) = ([(); 9].map(|()| sat.fresh()), sat.fresh());
        let (any, several) = sat.count(&inputs);
        let tally = sat.tally(&inputs, 4);
        sat.require_at_most_one(&inputs, unless);
        for bits in 0..512_u32 {
            let values =
                Vec::from_iter((0..9).map(|at| if bits >> at & 1 == 1 { inputs[at] } else { !inputs[at] }));
            assert!(solve(&mut sat, &values));
            assert_eq!((sat.value(any), sat.value(several)), (bits > 0, bits.count_ones() > 1));
            assert!((1..).zip(&tally).all(|(count, &it)| sat.value(it) == (bits.count_ones() >= count)));
            assert_eq!(solve(&mut sat, &[values, vec![!unless]].concat()), bits.count_ones() <= 1);
        }
    }

    #[test]
    fn the_failed_assumptions_are_those_that_were_given() {
        let mut sat = Sat::new(&CancelToken::new());
        let [a, b, c] = [(); 3].map(|()| sat.fresh());
        sat.require(&[!a, c]);
        assert!(!solve(&mut sat, &[a, b, !c]));
        let failed = sat.failed_assumptions();
        assert!(failed.len() == 2 && failed.contains(&a) && failed.contains(&!c));
    }
}
