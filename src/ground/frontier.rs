//! Proves that no match reaches the *frontier*: the fluents whose successors the circuit lacks.
//!
//! The method is ternary simulation, in which each wire is false, true or unknown. One [`Cube`] for each step holds all
//! states that a match can then be in, until the match must be over or the cubes repeat. Unknown moves would make a step
//! counter unknown too, and so would an unknown score in the same rule. So each step is split into cases, 64 at a time:
//! by a role's move, and by the value of each *counter*, which is a set of fluents that differ only in their integers.

use std::ops::Range;
use std::sync::Arc;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::hash::{IdMap, IdSet};
use crate::base::index::{Id, IdVec};
use crate::circuit::propositions::{Cube, May};
use crate::circuit::{Circuit, FluentId, MoveId, Node, NodeId, Propositions, Wire};
use crate::compile::Program;
use crate::term::{TermId, Terms};

/// The lanes in which a wire may be false, and those in which it may be true.
type Ternary = May<u64>;

const FALSE: Ternary = May { be_false: u64::MAX, be_true: 0 };
const TRUE: Ternary = May { be_false: 0, be_true: u64::MAX };
const UNKNOWN: Ternary = May { be_false: u64::MAX, be_true: u64::MAX };

/// A counter that would make more cases than this in one step is left unknown.
const MAX_CASES: usize = 4096;

#[derive(Default)]
pub(super) struct Frontier {
    fluents: Vec<FluentId>,
    /// Those that have a fluent of the frontier.
    counters: Vec<Arc<[FluentId]>>,
}

impl Frontier {
    pub(super) fn new(
        program: &Program,
        terms: &Terms,
        propositions: &Propositions,
        frontier: &[TermId],
    ) -> Self {
        if frontier.is_empty() {
            return Self::default();
        }
        let all = &propositions.fluents;
        let shape = |fluent: FluentId| {
            let unless_integer =
                |&argument: &TermId| program.integer(terms, argument).is_none().then_some(argument);
            let arguments = Vec::from_iter(terms.arguments(all[fluent]).iter().map(unless_integer));
            (terms.functor(all[fluent]), arguments)
        };
        let frontier: IdSet<TermId> = frontier.iter().copied().collect();
        let fluents = Vec::from_iter(all.ids().filter(|&fluent| frontier.contains(&all[fluent])));
        let mut counters: IdMap<_, Vec<FluentId>> =
            fluents.iter().map(|&it| (shape(it), Vec::new())).collect();
        for fluent in all.ids() {
            counters.entry(shape(fluent)).and_modify(|counter| counter.push(fluent));
        }
        let counters =
            fluents.iter().filter_map(|&fluent| counters.remove(&shape(fluent))).map(Arc::from).collect();
        Self { fluents, counters }
    }

    /// Cubes that hold every reachable state and no fluent of the frontier, or none if that is empty. `None` if a match
    /// may reach it.
    pub(super) fn cubes_within(
        &self,
        circuit: &Circuit,
        initial: &[FluentId],
        budget: &mut Budget,
    ) -> Result<Option<Vec<Cube>>> {
        if self.fluents.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let fluents = circuit.outputs.next.len();
        let mut cubes = Vec::<Cube>::new();
        let mut next = Some(Cube::of_state(fluents, initial));
        let mut simulator = Simulator::new(circuit);
        while let Some(cube) = next.filter(|cube| !cubes.iter().any(|earlier| earlier.contains(cube))) {
            if self.fluents.iter().any(|&fluent| cube.fluents[fluent].be_true) {
                return Ok(None);
            }
            budget.charge_memory(2 * fluents);
            budget.spend(cubes.len())?;
            next = simulator.successors(&cube, &self.counters, budget)?;
            cubes.push(cube);
        }
        Ok(Some(cubes))
    }
}

struct Simulator<'a> {
    circuit: &'a Circuit,
    /// Those that play depends on, in order.
    nodes: Vec<NodeId>,
    values: IdVec<NodeId, Ternary>,
    /// The work of one pass.
    work: usize,
}

#[derive(Clone)]
struct TernaryInputs {
    fluents: IdVec<FluentId, Ternary>,
    moves: IdVec<MoveId, Ternary>,
}

impl<'a> Simulator<'a> {
    fn new(circuit: &'a Circuit) -> Self {
        let uses = circuit.uses(circuit.outputs.playing());
        let (gates, inputs) = circuit.size(circuit.outputs.playing());
        Self {
            circuit,
            nodes: circuit.nodes.ids().filter(|&node| uses[node] > 0).collect(),
            values: circuit.per_node(FALSE),
            work: 1 + (gates + inputs + 2 * circuit.outputs.next.len() + circuit.outputs.legal.len()) / 8,
        }
    }

    /// `None` if no state of the cube has one.
    fn successors(
        &mut self,
        cube: &Cube,
        counters: &[Arc<[FluentId]>],
        budget: &mut Budget,
    ) -> Result<Option<Cube>> {
        let outputs = &self.circuit.outputs;
        let all_if = |is_possible: bool| if is_possible { u64::MAX } else { 0 };
        let fluents = cube
            .fluents
            .iter()
            .map(|may| May { be_false: all_if(may.be_false), be_true: all_if(may.be_true) });
        let mut inputs =
            TernaryInputs { fluents: fluents.collect(), moves: vec![FALSE; outputs.legal.len()].into() };
        self.run(&inputs, budget)?;
        let may_be_legal = |mv: &MoveId| self.value(outputs.legal[*mv]).be_true != 0;
        let legal = |moves: &Range<usize>| moves.clone().map(MoveId::new).filter(may_be_legal).collect();
        let legal: Vec<Vec<MoveId>> = self.circuit.roles.iter().map(legal).collect();
        if self.value(outputs.terminal).be_false == 0 || legal.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        for own in &legal {
            for &mv in own {
                inputs.moves[mv] = if own.len() == 1 { TRUE } else { UNKNOWN };
            }
        }
        // Each role's cases cover all joint moves, so a value that the cases of any one role exclude is impossible.
        let either = May { be_false: true, be_true: true };
        let mut next = Cube { fluents: vec![either; outputs.next.len()].into(), clauses: Vec::new() };
        for (_, own) in legal.iter().enumerate().filter(|(role, own)| *role == 0 || own.len() > 1) {
            let by_role = self.by_cases(cube, &inputs, own, counters, budget)?;
            for (fluent, possible) in next.fluents.iter_mut().zip(by_role.fluents.iter()) {
                fluent.be_false &= possible.be_false;
                fluent.be_true &= possible.be_true;
            }
            next.clauses.extend(by_role.clauses);
        }
        Ok(Some(next))
    }

    /// The next states, from a case for each of a role's `moves` and each value of the counters that must have one.
    fn by_cases(
        &mut self,
        cube: &Cube,
        inputs: &TernaryInputs,
        moves: &[MoveId],
        counters: &[Arc<[FluentId]>],
        budget: &mut Budget,
    ) -> Result<Cube> {
        let outputs = &self.circuit.outputs;
        let mut cases = moves.len();
        let mut splits = Vec::new();
        for counter in counters.iter().filter(|counter| cube.implies(counter)) {
            let values =
                Vec::from_iter(counter.iter().copied().filter(|&fluent| cube.fluents[fluent].be_true));
            if values.len() > 1 && cases * values.len() <= MAX_CASES {
                cases *= values.len();
                splits.push(values);
            }
        }
        let neither = May { be_false: false, be_true: false };
        let mut next = Cube { fluents: vec![neither; outputs.next.len()].into(), clauses: counters.to_vec() };
        for first in (0..cases).step_by(64) {
            let mut inputs = inputs.clone();
            let mut lanes = 0;
            for &mv in moves {
                inputs.moves[mv] = FALSE;
            }
            for (case, lane) in (first..cases).zip((0..64).map(|lane| 1_u64 << lane)) {
                lanes |= lane;
                // The digits of a case, in mixed radix, pick the move and then the true fluent of each counter.
                let mv = &mut inputs.moves[moves[case % moves.len()]];
                mv.be_false &= !lane;
                mv.be_true |= lane;
                let mut rest = case / moves.len();
                for values in &splits {
                    inputs.fluents[values[rest % values.len()]].be_false &= !lane;
                    rest /= values.len();
                }
            }
            self.run(&inputs, budget)?;
            lanes &= self.value(outputs.terminal).be_false;
            for (so_far, &wire) in next.fluents.iter_mut().zip(outputs.next.iter()) {
                so_far.be_false |= self.value(wire).be_false & lanes != 0;
                so_far.be_true |= self.value(wire).be_true & lanes != 0;
            }
            let may_all_fail = |lanes, &fluent: &FluentId| lanes & self.value(outputs.next[fluent]).be_false;
            next.clauses.retain(|counter| counter.iter().fold(lanes, may_all_fail) == 0);
        }
        Ok(next)
    }

    fn run(&mut self, inputs: &TernaryInputs, budget: &mut Budget) -> Result<()> {
        for &node in &self.nodes {
            self.values[node] = match self.circuit.nodes[node] {
                Node::False => FALSE,
                Node::Fluent(fluent) => inputs.fluents[fluent],
                Node::Move(mv) => inputs.moves[mv],
                Node::Loop(_) => UNKNOWN,
                Node::And(..) => {
                    let inputs = self.circuit.inputs(node).iter().map(|&wire| self.value(wire));
                    inputs.fold(TRUE, |all, input| May {
                        be_false: all.be_false | input.be_false,
                        be_true: all.be_true & input.be_true,
                    })
                }
            };
        }
        budget.spend(self.work)
    }

    fn value(&self, wire: Wire) -> Ternary {
        let may = self.values[wire.node()];
        if wire.is_inverted() { May { be_false: may.be_true, be_true: may.be_false } } else { may }
    }
}
